//! How well a warp that moves no sample off the grid gives the samples back (section 6.2).

use anyhow::Result;
use bspline1d::BSpline;
use resample::{Boundary, Epsilon, Homography, Options, Order};

use super::all_orders;
use crate::measure::largest;
use crate::output::{Report, row, scientific};
use crate::scene::{Image, middle};

const SIDE: usize = 128;

pub fn run(scene: &Image, report: &mut Report) -> Result<()> {
    let (crop, mut rows) = (middle(scene, SIDE), Vec::new());
    for epsilon in [1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12] {
        let of_order = |order| errors(&[&crop], order, epsilon);
        let by_order = all_orders().map(of_order).collect::<Result<Vec<_>>>()?;
        let worst = [0, 1].map(|path| largest(by_order.iter().map(|errors| &errors[path])));
        rows.push(row(format!("{epsilon:e}"), worst, scientific));
    }
    report.table("epsilon", &["ε", "Zero shift", "Transposition"], &rows)?;

    let mut random = fastrand::Rng::with_seed(2);
    let noise = Image::from_shape_simple_fn((SIDE, SIDE), || 2.0 * random.f64() - 1.0);
    // The prefilter amplifies this pattern most. The modulation makes each sample round differently.
    let checkerboard = Image::from_shape_fn((SIDE, SIDE), |(row, column)| {
        let sign = if (row + column) % 2 == 0 { 1.0 } else { -1.0 };
        sign * (0.9 + 0.1 * (0.07 * row as f64 + 0.11 * column as f64).sin())
    });
    let floor = |order| {
        let [shift, transposition] = errors(&[&noise, &checkerboard], order, 1e-18)?;
        let gain = BSpline::new(order).rho().powi(-2);
        Ok(row(
            order,
            [shift, transposition, gain * f64::EPSILON / 2.0],
            scientific,
        ))
    };
    let rows = all_orders().map(floor).collect::<Result<Vec<_>>>()?;
    report.table(
        "floor",
        &["Order", "Zero shift", "Transposition", "2⁻⁵³/ρ²"],
        &rows,
    )
}

/// The largest errors of a zero shift and of a transposition, at any boundary, over the largest sample.
fn errors(images: &[&Image], order: Order, epsilon: f64) -> Result<[f64; 2]> {
    let shift = Homography::shift([0.0; 2])?;
    let transposition = Homography::new([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])?;
    let options = Options::new().order(order).epsilon(Epsilon::new(epsilon)?);
    let mut errors = [Vec::new(), Vec::new()];
    for &image in images {
        for boundary in Boundary::ALL {
            let cases = [(&shift, image.view()), (&transposition, image.t())];
            for ((homography, expected), errors) in cases.into_iter().zip(&mut errors) {
                let warped = resample::warp(image.view(), homography, &options.boundary(boundary))?;
                errors.push(largest(&(warped - expected)) / largest(image));
            }
        }
    }
    Ok(errors.map(|errors| largest(&errors)))
}
