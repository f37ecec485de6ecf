//! The image that `--over` names, and its grid.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use formats::array::Raster;
use formats::table::points::Points;
use resample::PixelGrid;

use crate::args::{FromHex, only_if};
use crate::files::{self, tissue_image};
use crate::report::Report;

/// `positions` is the file of `points`, beside which a slide keeps its images.
pub fn read(
    over: &Path,
    positions: &Path,
    points: &Points,
    args: &FromHex,
    window: PixelGrid,
    report: &mut Report,
) -> Result<(Raster, PixelGrid)> {
    let subject = "--over, which uses its image's grid";
    only_if(false, subject, &[("--size", args.size.is_some())])?;
    let mut scale = None;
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
        let (own, own_scale) = tissue_image(positions, size)?.with_context(|| {
            format!("--over {size}: there is no tissue_{size}_image.png with scalefactors_json.json beside {}; try the other size, or name an image", positions.display())
        })?;
        (path, scale) = (own, Some(own_scale));
    } else if args.pixel.is_none() {
        match files::own_image_scale(positions, over) {
            Some(own_scale) => scale = Some(own_scale),
            None => report.note("the positions are taken to be in the pixels of --over's image; --pixel and --origin say otherwise"),
        }
    }
    let image = files::read_raster(&path, &mut report.notes).context("--over")?;
    ensure!(
        image.array.channels() <= 4,
        "--over: {} has more than four channels, so it is no picture",
        path.display()
    );
    let pixel = args.pixel.unwrap_or([scale.map_or(1.0, f64::recip); 2]);
    let origin = args.origin.unwrap_or(first_centre(
        pixel,
        scale.is_some() || points.count_from_corner,
    ));
    let (rows, columns) = image.array.plane();
    let is_inside = |at: &[f64; 2]| {
        let [x, y] = [0, 1].map(|i| (at[i] - origin[i]) / pixel[i] + 0.5);
        (0.0..=columns as f64).contains(&x) && (0.0..=rows as f64).contains(&y)
    };
    let holds_values =
        |&(row, _): &(usize, _)| points.in_tissue.as_ref().is_none_or(|flags| flags[row]);
    if !points
        .positions
        .iter()
        .enumerate()
        .filter(holds_values)
        .any(|(_, at)| is_inside(at))
    {
        report.note(format!(
            "every spot lies outside {}; is it this slide's image, at this scale?",
            path.display()
        ));
    }
    Ok((
        image,
        window
            .oblong_pixel(pixel)
            .origin(origin)
            .shape((rows, columns)),
    ))
}

/// The centre of an image's first pixel. Space Ranger measures from the image's corner.
pub fn first_centre(pixel: [f64; 2], from_corner: bool) -> [f64; 2] {
    pixel.map(|side| if from_corner { side / 2.0 } else { 0.0 })
}
