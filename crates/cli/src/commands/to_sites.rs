//! `hexwarp to-hex --sites`: an image at the sites of a table.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use formats::array::{Array, Channels, DType, Raster};
use formats::fits::Part;
use formats::table::csv;
use resample::{Fill, LatticeFit, Method, Options, Plan};

use super::backdrop::first_centre;
use crate::apply::{apply_as, apply_in_light, vote, with_fills};
use crate::args::{ToHex, only_if};
use crate::files::{self, Format, InFile, Input, Output};
use crate::job::{check_light, with_alpha};
use crate::readers::columns::position_columns;
use crate::readers::read_positions;
use crate::report::{Report, Stage};
use crate::variance;

pub fn run(
    args: &ToHex,
    sites: &Path,
    method: Method,
    options: Options,
    output: &Output,
    report: &mut Report,
) -> Result<()> {
    let asked = &args.conversion;
    check_options(args, output)?;
    let mut image = files::read_image(&asked.input, method, &mut report.notes)?;
    ensure!(
        !matches!(image.channels, Channels::Complex { .. }),
        "CSV cannot hold complex numbers; save their parts as channels"
    );
    check_light(asked, &image)?;
    asked.check_fills(image.array.channels())?;
    let (mut table, path) = match files::read_points(sites, &mut report.notes)? {
        Input::Table(table) => (*table, sites.to_owned()),
        Input::Slide(slide) => (files::read_table(&slide.positions)?, slide.positions),
        Input::Raster(_, format) => bail!("--sites: this is a {format} file, not a table"),
    };
    let names = args.positions.names();
    let points = position_columns(&table.columns, names, &[], &mut report.notes)
        .and_then(|position| read_positions(&mut table, position, None, report))
        .in_file(&path)?;
    let own_pixel = files::own_image_scale(&path, &asked.input).map(|scale| [1.0 / scale; 2]);
    let pixel = args.pixel.or(own_pixel).unwrap_or_else(|| {
        report.note("the positions are taken to be in the image's pixels; --pixel and --origin say otherwise");
        [1.0; 2]
    });
    let from_corner = own_pixel.is_some() || points.count_from_corner;
    let origin = args.origin.unwrap_or(first_centre(pixel, from_corner));
    let in_pixels = |at: &[f64; 2]| [0, 1].map(|i| (at[i] - origin[i]) / pixel[i]);
    let positions: Vec<_> = points.positions.iter().map(in_pixels).collect();

    report.enter(Stage::Computing);
    let options = match asked.fill {
        Some(_) => options,
        None => options.fill(Fill::Value(f64::NAN)),
    };
    let options = with_alpha(options, method, &image);
    if matches!(
        method,
        Method::LeastSquares | Method::Conserve | Method::Majority
    ) {
        ensure!(
            LatticeFit::new(&positions).is_ok(),
            "{}: --method {method} needs the points on a lattice, one on each site; use interpolate or nearest",
            path.display()
        );
    }
    let plan = Plan::to_points(image.array.plane(), &positions, &options)?;
    let shape = [&[positions.len()], &image.array.shape()[2..]].concat();
    let variances = (asked.variance.as_deref())
        .map(|path| variance::propagate(path, &plan, &mut image, &shape, &mut report.notes))
        .transpose()?;
    table.add_to(&mut image.meta);
    report
        .notes
        .extend(Part::notes_on_unread(&image.meta.parts));
    let mut names = channel_names(&image);
    let (count, width) = (positions.len(), names.len());
    let usual = if method == Method::Conserve {
        DType::F64
    } else {
        image.array.dtype().float()
    };
    let dtype = asked.dtype.unwrap_or(usual);
    let fills = asked.fills(f64::NAN);
    let values = match method {
        Method::Majority => vote(
            &plan,
            image.array.cast(dtype)?,
            image.channels,
            &fills,
            &shape,
        )?,
        _ if asked.decodes() => apply_in_light(&plan, &image, &fills, dtype, &shape)?,
        _ => apply_as(&*with_fills(&plan, &fills)?, image.array, dtype, &shape)?,
    };
    let missing = values.survey(1).missing;
    if missing > 0 {
        report.note(format!("{missing} values are left empty: their sites are outside the image, or on missing pixels"));
    }

    report.enter(Stage::Writing);
    let mut arrays = vec![values];
    if let Some(variances) = variances {
        arrays.push(variances.array.cast(dtype)?);
        let own: Vec<_> = names
            .iter()
            .map(|name| format!("{name}_variance"))
            .collect();
        names.extend(own);
    }
    let cells = |row: usize| {
        let indices = row * width..(row + 1) * width;
        let cells = arrays
            .iter()
            .flat_map(|array| indices.clone().map(move |index| spell(array, index)));
        cells.collect()
    };
    let mut table = files::read_table(&path)
        .context("--sites must be a file that can be read twice, not a pipe")?;
    output.write(|writer| csv::write_with(&mut table, writer, &names, count, cells))?;
    report.fact("sites", count);
    report.fact("channels", width);
    report.line(format!("wrote {}: {count} sites", output.path.display()));
    Ok(())
}

fn check_options(args: &ToHex, output: &Output) -> Result<()> {
    ensure!(
        output.format == Format::Csv,
        "--sites writes a table; name an output that ends in .csv"
    );
    let asked = &args.conversion;
    let lattice_options = [
        ("--layout", args.layout.is_some()),
        ("--spacing", args.spacing.is_some()),
        ("--row-spacing", args.row_spacing.is_some()),
        ("--rotation", args.rotation.is_some()),
        ("--size", args.size.is_some()),
    ];
    only_if(
        false,
        "--sites, whose lattice is the table's",
        &lattice_options,
    )?;
    let picture_options = [
        (
            "an integer --dtype",
            asked.dtype.is_some_and(|dtype| !dtype.is_float()),
        ),
        ("--range", asked.range.is_some()),
        ("--colormap", asked.colormap.is_some()),
        ("--legend", asked.legend),
    ];
    only_if(false, "CSV output", &picture_options)
}

fn channel_names(image: &Raster) -> Vec<String> {
    let count = image.array.channels();
    let known: &[&str] = match (image.channels, count) {
        (Channels::Colour { .. }, 3..) | (Channels::ColourAndBands, _) => &["red", "green", "blue"],
        (Channels::Colour { .. }, _) | (_, 1) => &["value"],
        _ => &[],
    };
    let name = |channel: usize| match known.get(channel) {
        Some(name) => name.to_string(),
        None if image.has_alpha() => "alpha".into(),
        None => format!("value{}", channel + 1),
    };
    (0..count).map(name).collect()
}

/// With as many digits as the float holds, and none for a missing value.
fn spell(array: &Array, index: usize) -> String {
    let text = match array.dtype() {
        DType::F32 => format!("{:?}", array.slice::<f32>()[index]),
        _ => format!("{:?}", array.slice::<f64>()[index]),
    };
    if text.ends_with(char::is_alphabetic) {
        String::new()
    } else {
        text
    }
}
