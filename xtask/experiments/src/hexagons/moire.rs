//! A fine pattern on a coarse lattice (section V-D of Van De Ville et al.).

use std::f64::consts::{PI, SQRT_2};

use anyhow::Result;
use resample::{Fill, HexGrid, HexSpline, Method, Options, Order};

use super::render;
use crate::measure::rms;
use crate::output::{GREY_LEVELS, Panel, Report, TILE, decimal, panel_of, row};
use crate::scene::Image;

const SPACING: f64 = 4.0;
const GREY: f64 = 127.5;

pub fn run(report: &mut Report) -> Result<()> {
    // Rings whose frequency grows with the radius, and reaches π a pixel in the corners.
    let half = TILE as f64 / 2.0;
    let chirp = PI / (SQRT_2 * half);
    let frequency = panel_of(half, |[x, y]| chirp * x.hypot(y));
    let rings = frequency.mapv(|omega| GREY + 100.0 * (omega * omega / (2.0 * chirp)).cos());
    let rms_within = |errors: &Image, low: f64, high: f64| {
        let pairs = errors.iter().zip(&frequency);
        rms(pairs
            .filter(|(_, omega)| (low..high).contains(*omega))
            .map(|(error, _)| error))
    };
    // The radius of the largest disc of frequencies that the lattice can hold.
    let nyquist = 2.0 * PI / (3_f64.sqrt() * SPACING);
    // The mirrored rings have a crease at the edges, which is coarse detail and no moiré.
    let clear_of_edges = chirp * (half - 3.0 * SPACING);

    let grid = HexGrid::new().spacing(SPACING);
    let (mut panels, mut rows) = (vec![Panel::new("Input", &rings, GREY_LEVELS)], Vec::new());
    for (method, order, kernel) in [
        (Method::Interpolate, 3, "hex2"),
        (Method::Interpolate, 3, "box2"),
        (Method::LeastSquares, 0, "hex1"),
        (Method::LeastSquares, 1, "hex2"),
        (Method::LeastSquares, 3, "box2"),
    ] {
        let options = Options::new()
            .method(method)
            .order(Order::new(order)?)
            .kernel(kernel.parse()?)
            .fill(Fill::Extend);
        let samples = resample::to_hex(rings.view(), &grid, &options)?;
        let shown = render(&HexSpline::fit(samples.view(), &grid, &options)?, 0.0, 1.0)?;
        let label = format!("{method}, {order} to {kernel}");
        let errors = [
            rms_within(&(&shown - &rings), 0.0, 0.6 * nyquist),
            rms_within(&(&shown - GREY), 1.5 * nyquist, clear_of_edges),
        ];
        rows.push(row(&label, errors, decimal));
        panels.push(Panel::new(label, &shown, GREY_LEVELS));
    }
    report.table(
        "moire",
        &[
            "Method, order and kernel",
            "Error on wide rings",
            "Moiré on fine rings",
        ],
        &rows,
    )?;
    report.gallery("moire", 3, &panels)
}
