//! `hexwarp from-hex` to a `.ang` file: a square grid whose points copy whole records.

use anyhow::{Context, Result};
use ndarray::{Array1, ArrayD};
use resample::{LatticeFit, Method, Options, PixelGrid, Plan};

use super::lattice_fit::fit_lattice;
use crate::args::{FromHex, only_if};
use crate::array::sample_count;
use crate::files::{InFile, Output};
use crate::report::{Report, Stage};
use crate::table::ang::{self, Grid, Scan};
use crate::table::{Table, points};

/// How far the rounding of a file's positions may move a point, as a fraction of the pitch.
const SLACK: f64 = 0.02;

pub fn run(
    args: &FromHex,
    table: &mut Table,
    output: &Output,
    method: Method,
    report: &mut Report,
) -> Result<()> {
    let asked = &args.conversion;
    let value_options = [
        (&*format!("--method {method}"), method != Method::Nearest),
        ("--value", !args.value.is_empty()),
        ("--join", args.join.is_some()),
        ("--fill", asked.fill.is_some()),
        ("--dtype", asked.dtype.is_some()),
        ("--range", asked.range.is_some()),
    ];
    only_if(
        false,
        ".ang output, which copies whole records",
        &value_options,
    )?;
    let position = points::position_columns(
        &table.columns,
        args.positions.names(),
        &[],
        &mut report.notes,
    );
    let scan = position
        .and_then(|position| Scan::read(table, position, &mut report.notes))
        .in_file(&asked.input)?;

    report.enter(Stage::Computing);
    let fit = fit_lattice(&scan.points, report).in_file(&asked.input)?;
    let grid = grid(args, &scan.points.positions, fit.pitch())?;
    let nearest = nearest_rows(&fit, &grid)?;

    report.enter(Stage::Writing);
    let nearest = nearest.iter().map(|row| row.map(|row| row as usize));
    output.write(|writer| Ok(scan.write(writer, &grid, nearest)?))?;
    let (rows, columns) = grid.shape;
    report.fact("size", [columns, rows]);
    report.line(format!(
        "wrote {}: {columns}x{rows} points",
        output.path.display()
    ));
    report.window(grid.origin, [grid.step; 2]);
    Ok(())
}

/// The usual window, but on numbers that the file's decimals hold exactly, so that the header's
/// step agrees with the positions.
fn grid(args: &FromHex, positions: &[[f64; 2]], pitch: f64) -> Result<Grid> {
    let [step, height] = args.pixel.unwrap_or([pitch / 2.0; 2]);
    anyhow::ensure!(
        step == height,
        "a scan is written on a square grid; give --pixel one number"
    );
    crate::args::only_if(
        false,
        "a scan that is written as one",
        &[
            ("--scattered", args.scattered),
            ("--missing", args.conversion.missing.is_some()),
        ],
    )?;
    let unit = 10f64.powi(ang::decimals(step) as i32);
    let round = |value: f64| (value * unit).round() / unit + 0.0;
    let extreme = |pick: fn(f64, f64) -> f64| {
        [0, 1].map(|axis| positions.iter().map(|at| at[axis]).fold(f64::NAN, pick))
    };
    let (step, origin) = (
        round(step),
        args.origin.unwrap_or_else(|| extreme(f64::min)).map(round),
    );
    let most = extreme(f64::max);
    let count = |axis: usize| {
        ((most[axis] - origin[axis] + SLACK * pitch / 2.0) / step + 1.0).max(1.0) as usize
    };
    let shape = args.size.unwrap_or((count(1), count(0)));
    sample_count(&[shape.0, shape.1]).with_context(|| format!("--pixel {step:?}"))?;
    Ok(Grid {
        shape,
        origin,
        step,
    })
}

/// For each point of the grid, the row of the scan whose cell holds it.
fn nearest_rows(fit: &LatticeFit, grid: &Grid) -> Result<ArrayD<Option<u32>>> {
    let rows = Array1::from_iter((0..fit.sites().len() as u32).map(Some));
    let pick = |offset: f64| {
        let window = PixelGrid::new()
            .pixel(grid.step)
            .origin(grid.origin.map(|at| at + offset))
            .shape(grid.shape);
        Plan::from_points(fit, None, &window, &Options::new().method(Method::Nearest))?
            .pick(rows.view(), None)
    };
    // The grid's outer columns run along the edges of cells, where rounding must not cost a point.
    let mut nearest = pick(0.0)?;
    for offset in [SLACK, -SLACK] {
        if nearest.iter().any(Option::is_none) {
            nearest.zip_mut_with(&pick(offset * fit.pitch())?, |row, nearby| {
                *row = row.or(*nearby)
            });
        }
    }
    Ok(nearest)
}
