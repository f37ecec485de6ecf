//! `hexwarp info`.

use anyhow::Result;
use formats::array::{Channels, Raster};
use formats::table::points::{self, Request};
use formats::table::{Columns, Table, scan};
use resample::LatticeFit;
use serde_json::json;

use super::lattice_fit::fit_lattice;
use crate::args::{Info, only_if};
use crate::files::{self, Format, InFile, Input, Slide};
use crate::readers::Counts;
use crate::readers::columns::position_columns;
use crate::report::{Report, Stage, short};

pub fn run(args: &Info, report: &mut Report) -> Result<()> {
    match files::read(&args.input, &mut report.notes)? {
        Input::Raster(raster, format) => {
            only_if(false, "an array or image", &args.positions.given())?;
            describe_raster(&raster, format, report);
            Ok(())
        }
        Input::Table(mut table) => {
            describe_table(args, &mut table, None, report).in_file(&args.input)
        }
        Input::Slide(slide) => describe_slide(args, &slide, report),
    }
}

fn describe_slide(args: &Info, slide: &Slide, report: &mut Report) -> Result<()> {
    let mut table = files::read_table(&slide.positions)?;
    describe_table(args, &mut table, Some("Space Ranger folder"), report)
        .in_file(&slide.positions)?;
    if let Some(counts) = Counts::find(&slide.folder)? {
        let matrix = counts
            .path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy();
        tell(report, "matrix", &*matrix, &matrix);
        tell(report, "genes", counts.ids.len(), counts.ids.len());
        tell(
            report,
            "barcodes",
            counts.barcodes.len(),
            counts.barcodes.len(),
        );
    }
    let mut images = Vec::new();
    for size in ["hires", "lowres"] {
        images.extend(files::tissue_image(&slide.positions, size)?.map(|_| size));
    }
    tell(report, "images", &images[..], images.join(", "));
    Ok(())
}

/// Reports one thing, to people and to programs.
fn tell(
    report: &mut Report,
    key: &str,
    value: impl Into<serde_json::Value>,
    text: impl std::fmt::Display,
) {
    report.fact(key, value);
    report.line(format!("{:<11}{text}", key.replace('_', " ")));
}

fn describe_raster(raster: &Raster, format: Format, report: &mut Report) {
    report.enter(Stage::Computing);
    let array = &raster.array;
    let ((rows, columns), count, dtype) = (array.plane(), array.channels(), raster.stored_dtype());
    let meaning = match (raster.channels, count) {
        (Channels::Colour { .. }, 1) => " (grey)",
        (Channels::Colour { .. }, 2) => " (grey and alpha)",
        (Channels::Colour { .. }, 3) => " (RGB)",
        (Channels::Colour { .. }, _) => " (RGB and alpha)",
        (Channels::ColourAndBands, _) => " (RGB and other bands)",
        (Channels::Complex { .. }, _) => " (real and imaginary parts)",
        (Channels::Plain | Channels::Planes, _) => "",
    };
    tell(report, "format", format.to_string(), format);
    tell(
        report,
        "size",
        [columns, rows],
        format_args!("{columns}x{rows}"),
    );
    tell(report, "channels", count, format_args!("{count}{meaning}"));
    tell(report, "dtype", dtype.to_string(), dtype);
    let survey = array.survey(count - usize::from(raster.has_alpha()));
    if let Some([low, high]) = survey.range {
        tell(
            report,
            "range",
            [low, high],
            format_args!("{} to {}", short(low), short(high)),
        );
    }
    tell(report, "missing", survey.missing, survey.missing);
    if let Some(profile) = &raster.profile {
        tell(
            report,
            "profile",
            true,
            format_args!("ICC, {} bytes", profile.len()),
        );
    }
}

fn describe_table(
    args: &Info,
    table: &mut Table,
    container: Option<&str>,
    report: &mut Report,
) -> Result<()> {
    let columns = table.columns.clone();
    let given = args.positions.names();
    let position = match position_columns(&columns, given, &[], &mut report.notes) {
        // A table of values for --join has no positions, and is worth describing all the same.
        Err(error) if given == [None; 2] => {
            let rows = table.count_rows()?;
            report.note(format!("no lattice was looked for: {error}"));
            describe_columns("table", &columns, report);
            tell(report, "rows", rows, rows);
            return Ok(());
        }
        position => position?,
    };
    let request = Request {
        position,
        values: &[],
        key: None,
        verbatim: false,
    };
    let points = points::read(table, &request, &mut report.notes)?;
    report.enter(Stage::Computing);
    let fit = fit_lattice(&points, true, report)?;

    let format = match (scan::angles(&columns), &points.in_tissue) {
        (Some(_), _) => "EBSD scan",
        (None, Some(_)) => "Visium positions",
        (None, None) => "table",
    };
    describe_columns(container.unwrap_or(format), &columns, report);
    for (key, column) in ["x", "y"].into_iter().zip(position) {
        tell(report, key, &*columns.names[column], &columns.names[column]);
    }
    let sites = points.positions.len();
    tell(report, "sites", sites, sites);
    if let Some(flags) = &points.in_tissue {
        let count = flags.iter().filter(|&&flag| flag).count();
        tell(report, "in_tissue", count, count);
    }
    if let Some(flags) = &points.unindexed {
        let count = flags.iter().filter(|&&flag| flag).count();
        tell(report, "unindexed", count, count);
    }
    describe_lattice(&fit, report);
    Ok(())
}

fn describe_columns(format: &str, columns: &Columns, report: &mut Report) {
    tell(report, "format", format, format);
    tell(
        report,
        "columns",
        &columns.names[..],
        columns.list(0..columns.len()),
    );
}

fn describe_lattice(fit: &LatticeFit, report: &mut Report) {
    tell(report, "pitch", fit.pitch(), short(fit.pitch()));
    let degrees = (fit.rotation() * 1e4).round() / 1e4;
    tell(
        report,
        "rotation",
        fit.rotation(),
        format_args!(
            "{} degrees, counter-clockwise with y downwards",
            short(degrees)
        ),
    );
    let basis = fit.lattice().basis();
    // Far below the pitch, a component is rounding error.
    let component = |value: f64| {
        short(if value.abs() < 1e-7 * fit.pitch() {
            0.0
        } else {
            value
        })
    };
    let [[ax, ay], [bx, by]] = basis.map(|vector| vector.map(component));
    tell(
        report,
        "basis",
        json!(basis),
        format_args!("({ax}, {ay}) and ({bx}, {by})"),
    );
    let residual = fit.residual();
    tell(
        report,
        "residual",
        residual,
        format_args!("{residual:.1e} (the largest misfit, over the pitch)"),
    );
}
