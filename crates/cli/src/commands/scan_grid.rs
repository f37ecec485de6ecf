//! A `.ang` or `.ctf` output: a square or hexagonal grid whose points copy whole records of a scan.

use std::collections::HashMap;

use anyhow::{Result, anyhow};
use formats::fits::Part;
use formats::meta::Meta;
use formats::table::{Grid, Scan, Table, decimals};
use resample::{LatticeFit, Method};

use super::lattice_fit::fit_lattice;
use crate::args::{Conversion, check_size, only_if};
use crate::files::{InFile, Output};
use crate::readers::columns::position_columns;
use crate::report::{Report, Stage, short};

/// How far the rounding of a file's positions may move a point, as a fraction of the pitch.
const SLACK: f64 = 0.02;
/// A step that differs from the scan's by less than this fraction is the scan's, rounded.
const ROUNDED_STEP: f64 = 0.003;

/// As much of the output's grid as the user has chosen.
pub struct Target<'a> {
    pub is_hexagonal: bool,
    pub step: Option<f64>,
    pub row_step: Option<f64>,
    pub origin: Option<[f64; 2]>,
    pub shape: Option<(usize, usize)>,
    /// The columns of x and y.
    pub positions: [Option<&'a str>; 2],
    /// The command's own options that have no meaning here.
    pub refused: &'a [(&'a str, bool)],
}

pub fn run(
    table: &mut Table,
    target: &Target,
    asked: &Conversion,
    method: Option<Method>,
    output: &Output,
    report: &mut Report,
) -> Result<Grid> {
    let method = method.unwrap_or(Method::Nearest);
    let value_options = [
        (&*format!("--method {method}"), method != Method::Nearest),
        ("--fill", asked.fill.is_some()),
        ("--gamma", asked.gamma.is_some()),
        ("--missing", asked.missing.is_some()),
        ("--variance", asked.variance.is_some()),
        ("--dtype", asked.dtype.is_some()),
        ("--range", asked.range.is_some()),
        ("--colormap", asked.colormap.is_some()),
        ("--legend", asked.legend),
    ];
    let subject = format!("{} output, which copies whole records", output.format);
    only_if(false, &subject, &[&value_options, target.refused].concat())?;
    let notes = &mut report.notes;
    let scan = position_columns(&table.columns, target.positions, &[], notes)
        .and_then(|position| Scan::read(table, position, output.format, notes))
        .in_file(&asked.input)?;
    let mut meta = Meta::default();
    table.add_to(&mut meta);
    meta.keep_for(output.format, notes);
    notes.extend(Part::notes_on_unread(&meta.parts));

    report.enter(Stage::Computing);
    let fit = fit_lattice(&scan.points, false, report).in_file(&asked.input)?;
    let grid = grid(target, &scan.points.positions, &fit, report)?;
    if grid.origin != [0.0; 2] {
        let [x, y] = grid.origin;
        report.note(format!("the output's positions start at 0,0, as its readers expect; that is {x},{y} in the input"));
    }
    let rows: HashMap<_, _> = fit.sites().iter().copied().zip(0..).collect();
    let nearest = |[x, y]: [f64; 2]| {
        // The grid's outer columns run along the edges of cells, where rounding must not cost a point.
        [0.0, SLACK, -SLACK].into_iter().find_map(|slack| {
            let [left, top] = fit.origin().map(|at| at - slack * fit.pitch());
            rows.get(&fit.lattice().nearest_site([x - left, y - top]))
                .copied()
        })
    };

    report.enter(Stage::Writing);
    output.write(|writer| Ok(scan.write(writer, &grid, nearest)?))?;
    let (rows, columns) = grid.shape;
    report.fact("size", [columns, rows]);
    let path = output.path.display();
    report.line(format!("wrote {path}: {columns}x{rows} points"));
    Ok(grid)
}

/// The usual window, but on numbers that the file's decimals hold exactly, so that the header's
/// step agrees with the positions.
fn grid(
    target: &Target,
    positions: &[[f64; 2]],
    fit: &LatticeFit,
    report: &mut Report,
) -> Result<Grid> {
    let (pitch, row_ratio) = (
        fit.pitch(),
        if target.is_hexagonal {
            0.75f64.sqrt()
        } else {
            1.0
        },
    );
    let step = target.step.unwrap_or(match target.is_hexagonal {
        true => (fit.lattice().area() / row_ratio).sqrt(),
        false => pitch / 2.0,
    });
    let mut steps = [step, target.row_step.unwrap_or(step * row_ratio)];
    let unit = 10f64.powi(decimals(step.min(steps[1])) as i32);
    let round = |value: f64| (value * unit).round() / unit + 0.0;
    let extreme = |pick: fn(f64, f64) -> f64| {
        [0, 1].map(|axis| positions.iter().map(|at| at[axis]).fold(f64::NAN, pick))
    };
    let origin = target
        .origin
        .unwrap_or_else(|| extreme(f64::min))
        .map(round);
    let most = extreme(f64::max);
    let reach = [0, 1].map(|axis| most[axis] - origin[axis] + SLACK * pitch / 2.0);

    // Over many columns a rounded step drifts from the scan's, and would pass one by.
    let mut counted = steps.map(round);
    if !target.is_hexagonal && (step / pitch - 1.0).abs() < ROUNDED_STEP {
        counted = [pitch; 2];
        if (step - pitch).abs() * reach[0].max(reach[1]) / pitch > 0.4 * pitch {
            steps = counted;
            let pitch = short(pitch);
            report.note(format!("--pixel {step} is taken for the scan's own step, {pitch}, so that each point is copied once"));
        }
    }
    let count =
        |axis: usize, start: f64| (reach[axis] / counted[axis] - start + 1.0).max(1.0) as usize;
    let shape = target.shape.unwrap_or((count(1, 0.0), count(0, 0.0)));
    let option = if target.is_hexagonal {
        "--spacing"
    } else {
        "--pixel"
    };
    check_size(&[shape.1, shape.0]).map_err(|reason| anyhow!("{option}: {reason}"))?;
    let shifted_columns = target.shape.map_or(count(0, 0.5), |(_, columns)| columns);
    Ok(Grid {
        shape,
        origin,
        steps: steps.map(round),
        shifted_columns: target.is_hexagonal.then_some(shifted_columns),
    })
}
