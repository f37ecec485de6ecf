//! The image that `--over` names, and its grid.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use formats::array::Raster;
use resample::PixelGrid;

use crate::args::{FromHex, only_if};
use crate::files::{self, tissue_image};
use crate::report::Report;

/// `positions` is the file beside which a slide keeps its images.
pub fn read(
    over: &Path,
    positions: &Path,
    args: &FromHex,
    window: PixelGrid,
    report: &mut Report,
) -> Result<(Raster, PixelGrid)> {
    let subject = "--over, which uses its image's grid";
    only_if(false, subject, &[("--size", args.size.is_some())])?;
    let mut scale = 1.0;
    let mut path = over.to_owned();
    if let Some(size @ ("hires" | "lowres")) = over.to_str() {
        only_if(
            false,
            subject,
            &[
                ("--pixel", args.pixel.is_some()),
                ("--origin", args.origin.is_some()),
            ],
        )?;
        (path, scale) = tissue_image(positions, size)?.with_context(|| {
            format!("--over {size}: there is no tissue_{size}_image.png with scalefactors_json.json beside {}; try the other size, or name an image", positions.display())
        })?;
    } else if args.pixel.is_none() {
        match files::own_image_scale(positions, over) {
            Some(own_scale) => scale = own_scale,
            None => report.note("the positions are taken to be in the pixels of --over's image; --pixel and --origin say otherwise"),
        }
    }
    let image = files::read_raster(&path, &mut report.notes).context("--over")?;
    ensure!(
        image.array.channels() <= 4,
        "--over: {} is no picture",
        path.display()
    );
    let window = if args.pixel.is_none() {
        window.pixel(1.0 / scale)
    } else {
        window
    };
    let window = window
        .origin(args.origin.unwrap_or_default())
        .shape(image.array.plane());
    Ok((image, window))
}
