//! Finds the lattice of an input's points.

use anyhow::{Result, anyhow};
use formats::table::points::Points;
use resample::{LatticeFit, Plan};

use crate::report::Report;

/// Rounded positions and the gaps between a camera's modules stay below this part of the pitch.
const NOTABLE_MISFIT: f64 = 0.1;

/// The lattice of a table's points. A failure names lines of the file, not indices of points.
/// `can_scatter` tells whether the job would accept `--scattered`.
pub fn fit_lattice(points: &Points, can_scatter: bool, report: &mut Report) -> Result<LatticeFit> {
    use lattice::Error;
    let or_scatter = |advice| {
        if can_scatter {
            advice
        } else {
            ", as this method or output needs a lattice"
        }
    };
    let place = |index| place(points, index);
    let fit = LatticeFit::new(&points.positions).map_err(|error| match error {
        Error::CollinearPoints { index } => anyhow!(
            "the points span no lattice: all lie on one straight line, even {}, which is the farthest from it; check --x and --y",
            place(index)
        ),
        Error::NoLattice { index } => anyhow!(
            "the points lie on no lattice: {} does not fit the best one found; check --x and --y{}",
            place(index),
            or_scatter(", or use from-hex --scattered")
        ),
        Error::OffLattice { index } => {
            anyhow!("{} lies off the lattice of the other points; repair or remove it{}", place(index), or_scatter(", or use from-hex --scattered"))
        }
        Error::SharedSite { index, other } => anyhow!(
            "{} and {} lie on the same lattice site; keep one row for each site{}",
            place(other),
            place(index),
            or_scatter(", or average them with from-hex --scattered")
        ),
        error => error.into(),
    })?;
    if fit.residual() > NOTABLE_MISFIT {
        report.note(format!(
            "points lie up to {:.2} of the pitch off the lattice, and are taken to be on it{}",
            fit.residual(),
            or_scatter("; from-hex --scattered takes them where they are")
        ));
    }
    Ok(fit)
}

/// Names what in a list of points may spoil the output.
pub fn note_oddities(plan: &Plan, points: &Points, report: &mut Report) {
    if let Some(count) = plan.sieve() {
        report.note(format!(
            "the points enclose {count} empty sites of their lattice; --missing bridge fills them, and --scattered suits dithers"
        ));
    }
    if let Some(index) = plan.outlier() {
        report.note(format!(
            "{} lies far from all the other points",
            place(points, index)
        ));
    }
}

fn place(points: &Points, index: usize) -> String {
    let [x, y] = points.positions[index];
    format!("line {} (x {x}, y {y})", points.lines[index])
}
