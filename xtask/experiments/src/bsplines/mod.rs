//! Section 6 of Briand and Monasse, "Theory and Practice of Image B-Spline Interpolation".

mod boundaries;
mod cost;
mod orders;
mod precision;

use anyhow::Result;
use resample::{Homography, Order};

use crate::output::{Curve, Report};
use crate::scene::Image;

pub fn run(scene: &Image, report: &mut Report) -> Result<()> {
    cost::run(scene, report)?;
    precision::run(scene, report)?;
    boundaries::run(scene, report)?;
    orders::run(scene, report)
}

fn all_orders() -> impl Iterator<Item = Order> {
    (0..).map_while(|n| Order::new(n).ok())
}

/// The paper's homography (eq. 77), scaled to the scene.
fn homography(scene: &Image) -> Result<Homography> {
    let corners = [[25.0, 13.0], [480.0, 12.0], [468.0, 482.0], [11.0, 500.0]];
    let scale = (scene.nrows() - 1) as f64 / 511.0;
    Ok(Homography::from_corners(
        scene.dim(),
        corners.map(|corner| corner.map(|x| scale * x)),
    )?)
}

/// A curve for each column of measurements, whose rows are the orders.
fn curves<const N: usize>(labels: [&str; N], by_order: &[[f64; N]]) -> Vec<Curve> {
    let column = |index: usize| {
        (0..)
            .map(f64::from)
            .zip(by_order.iter().map(move |values| values[index]))
    };
    labels
        .iter()
        .enumerate()
        .map(|(index, &label)| Curve::new(label, column(index)))
        .collect()
}
