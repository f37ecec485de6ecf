//! Turns the events of a camera with hexagonal pixels into images, and bridges a dead pixel.
//!
//! `cargo run --release -p resample --example camera`

use std::time::Instant;

use resample::ndarray::{Array2, Array3, Axis};
use resample::{Fill, Lattice, LatticeFit, Missing, Options, PixelGrid, Plan};

const EVENTS: usize = 5000;
const RINGS: i64 = 24;

/// A spot of light that wanders from event to event.
fn light(event: usize, [x, y]: [f64; 2]) -> f64 {
    let (sin, cos) = (event as f64).sin_cos();
    (-((x - 5.0 * cos).powi(2) + (y - 5.0 * sin).powi(2)) / 18.0).exp()
}

fn main() -> resample::Result<()> {
    // A real camera lists the centres of its pixels in a table, in any order and rotation.
    let centres: Vec<[f64; 2]> = (-RINGS..=RINGS)
        .flat_map(|q| (-RINGS..=RINGS).map(move |r| [q, r]))
        .filter(|[q, r]| (q + r).abs() <= RINGS)
        .map(|site| Lattice::regular().position(site))
        .collect();
    let alive: Vec<bool> = centres.iter().map(|&centre| centre != [5.0, 0.0]).collect();

    let options = Options::new()
        .missing(Missing::Bridge)
        .fill(Fill::Value(0.0));
    let (fit, pixels) = (LatticeFit::new(&centres)?, PixelGrid::new().pixel(0.8));
    let plan = Plan::from_points(&fit, Some(&alive), &pixels, &options)?;

    let events = Array2::from_shape_fn((EVENTS, centres.len()), |(event, pixel)| {
        light(event, centres[pixel]) as f32
    });
    let (rows, columns) = plan.shape();
    let mut images = Array3::<f32>::zeros((EVENTS, rows, columns));
    let start = Instant::now();
    // Frames are the last axis of a view, wherever they lie in memory.
    plan.apply_into(events.t(), images.view_mut().permuted_axes([1, 2, 0]))?;
    let each = start.elapsed() / EVENTS as u32;

    let positions = plan.positions()?;
    let pairs = images
        .index_axis(Axis(0), 0)
        .into_iter()
        .zip(positions.rows());
    let errors = pairs.map(|(&value, at)| (f64::from(value) - light(0, [at[0], at[1]])).abs());
    println!(
        "{} pixels to {columns}x{rows} in {each:?} an event",
        centres.len()
    );
    println!(
        "largest error, dead pixel included: {:.1e}",
        errors.fold(0.0, f64::max)
    );
    Ok(())
}
