//! The time of each step, by order and ε (section 6.1).

use anyhow::Result;
use bspline1d::{Algorithm, Epsilon, Prefilter};
use ndarray::Axis;
use plotters::chart::SeriesLabelPosition;
use resample::{Options, Spline};

use super::{all_orders, curves, homography};
use crate::measure::milliseconds;
use crate::output::{Plot, Report, decimal, row};
use crate::scene::Image;

const STEPS: [&str; 5] = [
    "Algorithm 4, ε = 1e-2",
    "Algorithm 4, ε = 1e-12",
    "Algorithm 5, ε = 1e-2",
    "Algorithm 5, ε = 1e-12",
    "Evaluation",
];

pub fn run(scene: &Image, report: &mut Report) -> Result<()> {
    let (homography, mut warped) = (homography(scene)?, scene.clone());
    let (coarse, fine) = (Epsilon::new(1e-2)?, Epsilon::new(1e-12)?);
    let mut times = Vec::new();
    for order in all_orders() {
        let prefilter = |algorithm, epsilon| {
            let prefilter = Prefilter::new(order).algorithm(algorithm).epsilon(epsilon);
            milliseconds(|| Ok(prefilter.coefficients(scene.view(), &[Axis(0), Axis(1)], 0)?))
        };
        let spline = Spline::fit(scene.view(), &Options::new().order(order))?;
        times.push([
            prefilter(Algorithm::ExtendedDomain, coarse)?,
            prefilter(Algorithm::ExtendedDomain, fine)?,
            prefilter(Algorithm::Transmitted, coarse)?,
            prefilter(Algorithm::Transmitted, fine)?,
            milliseconds(|| Ok(spline.warp_into(&homography, warped.view_mut())?))?,
        ]);
    }
    let rows = [3, 5, 7, 11, 12, 16].map(|order| row(order, times[order], decimal));
    report.table("cost", &[&["Order"], &STEPS[..]].concat(), &rows)?;
    report.plot(
        "cost",
        &Plot {
            title: "The prefilter and the evaluation of a homography",
            x_label: "Order",
            y_label: "Milliseconds",
            legend: SeriesLabelPosition::UpperLeft,
            curves: curves(STEPS, &times),
        },
    )
}
