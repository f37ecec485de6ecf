//! Notes a window that leaves out much of the input.

use anyhow::Result;
use resample::{HexGrid, Method, Options, PixelGrid, Plan};

use crate::apply::inside;
use crate::report::Report;

/// The ragged rim of a lattice leaves out less than this share of all but the smallest images.
const NOTABLE_SHARE: f64 = 0.1;
/// The share is estimated from a grid of up to so many probes a side.
const PROBES: usize = 100;

fn note(is_left_out: impl Iterator<Item = bool>, advice: &str, report: &mut Report) {
    let (count, left_out) =
        is_left_out.fold((0, 0), |(count, sum), is| (count + 1, sum + u32::from(is)));
    let share = f64::from(left_out) / f64::from(count);
    if share > NOTABLE_SHARE {
        let percent = 100.0 * share;
        report.note(format!(
            "the output leaves out {percent:.0} % of the input; {advice}"
        ));
    }
}

/// For a `plan` from an image to the hexagons of `grid`.
pub fn of_image(plan: &Plan, grid: &HexGrid, report: &mut Report) -> Result<()> {
    let sides = [1, 0].map(|axis| plan.input_shape()[axis]);
    let steps = sides.map(|side| side as f64 / side.min(PROBES) as f64);
    let probes = PixelGrid::new()
        .oblong_pixel(steps)
        .origin(steps.map(|step| 0.5 * step - 0.5))
        .shape((sides[1].min(PROBES), sides[0].min(PROBES)));
    let grid = grid.spacing(plan.pixel()).origin(plan.origin());
    let nearest = Options::new().method(Method::Nearest);
    // A lattice too far away for a plan to reach covers nothing.
    let covered = match Plan::from_hex(plan.shape(), &grid, &probes, &nearest) {
        Ok(back) => inside(&back)?.into_iter().collect(),
        Err(_) => vec![false],
    };
    note(
        covered.into_iter().map(|is| !is),
        "--size fit covers all of it",
        report,
    );
    Ok(())
}

/// The elements of an array of `shape` that stand for all.
pub fn probes((rows, columns): (usize, usize)) -> impl Iterator<Item = (usize, usize)> {
    let along = |len: usize| (0..len).step_by(len.div_ceil(PROBES));
    along(rows).flat_map(move |row| along(columns).map(move |column| (row, column)))
}

/// For a `plan` from samples at `sites` to pixels.
pub fn of_sites(plan: &Plan, sites: impl Iterator<Item = [f64; 2]>, report: &mut Report) {
    let (origin, pixel) = (plan.origin(), [plan.pixel(), plan.pixel_height()]);
    let sides = [plan.shape().1, plan.shape().0];
    // The default window can end up to a pixel before the last site.
    let is_within = |site: [f64; 2], axis: usize| {
        (-1.0..=sides[axis] as f64).contains(&((site[axis] - origin[axis]) / pixel[axis]))
    };
    note(
        sites.map(|site| !(is_within(site, 0) && is_within(site, 1))),
        "--origin and --size choose a window, and --pixel the scale",
        report,
    );
}
