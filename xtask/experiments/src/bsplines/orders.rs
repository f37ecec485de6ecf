//! What a higher order gains (section 6.4).

use std::f64::consts::PI;

use anyhow::Result;
use ndarray::{Array1, Axis};
use plotters::chart::SeriesLabelPosition;
use resample::{Boundary, Homography, Options, Order, Spline};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

use super::{all_orders, curves, homography};
use crate::measure::rms;
use crate::output::{GREY_LEVELS, Panel, Plot, Report, TILE, decimal, row};
use crate::scene::{Image, middle};

const TESTS: [&str; 3] = ["Against Shannon", "Ten shifts and back", "Against order 16"];

pub fn run(scene: &Image, report: &mut Report) -> Result<()> {
    let (homography, side) = (homography(scene)?, scene.nrows());
    let warp = |order| resample::warp(scene.view(), &homography, &Options::new().order(order));
    let highest = warp(Order::MAX)?;
    // The exact sum reads the whole image for each point, so it is taken at every fourth pixel.
    let central = || (side / 4..3 * side / 4).step_by(4).map(|x| x as f64);
    let backward = homography.inverse();
    let points: Vec<_> = central()
        .flat_map(|y| central().map(move |x| [x, y]))
        .map(|point| backward.apply(point))
        .collect();
    let exact: Array1<f64> = points.iter().map(|&point| shannon(scene, point)).collect();

    let (mut errors, mut shifts, mut warps) = (Vec::new(), Vec::new(), Vec::new());
    for order in all_orders() {
        let periodic = Spline::fit(
            scene.view(),
            &Options::new().order(order).boundary(Boundary::Periodic),
        )?;
        let (drift, warped) = (there_and_back(scene, order)? - scene, warp(order)?);
        let gap = &warped - &highest;
        errors.push([
            rms(&(&periodic.values(&points)?.column(0) - &exact)),
            rms(&middle(&drift, side / 2)),
            rms(&middle(&gap, side / 2)),
        ]);
        if [0, 1, 3, 16].contains(&order.get()) {
            shifts.push(difference_panels(format!("Order {order}"), &drift));
        }
        if [1, 3, 11, 15].contains(&order.get()) {
            warps.push(difference_panels(format!("Order {order} less 16"), &gap));
        }
    }
    let rows: Vec<_> = all_orders()
        .zip(&errors)
        .map(|(order, &errors)| row(order, errors, decimal))
        .collect();
    report.table("orders", &[&["Order"], &TESTS[..]].concat(), &rows)?;
    for (name, pairs) in [("shifts", shifts), ("against-16", warps)] {
        let (differences, spectra): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
        report.gallery(
            name,
            differences.len(),
            &Vec::from_iter(differences.into_iter().chain(spectra)),
        )?;
    }
    let views = [
        ("The middle of the scene", scene),
        ("Warped at order 16", &highest),
    ];
    report.gallery(
        "scene",
        2,
        &views.map(|(label, image)| Panel::new(label, &middle(image, TILE), GREY_LEVELS)),
    )?;
    report.plot(
        "orders",
        &Plot {
            title: "Three errors by order",
            x_label: "Order",
            y_label: "RMS, grey levels",
            legend: SeriesLabelPosition::UpperRight,
            curves: curves(TESTS, &errors),
        },
    )
}

/// Ten shifts by 0.1 pixel, then one by -1.
fn there_and_back(scene: &Image, order: Order) -> Result<Image> {
    [0.1; 10]
        .into_iter()
        .chain([-1.0])
        .try_fold(scene.clone(), |image, dx| {
            Ok(resample::warp(
                image.view(),
                &Homography::shift([dx, 0.0])?,
                &Options::new().order(order),
            )?)
        })
}

/// The trigonometric polynomial through a square image of an even side.
fn shannon(image: &Image, point: [f64; 2]) -> f64 {
    let side = image.nrows() as f64;
    let dirichlet = |x: f64| {
        if x == 0.0 {
            1.0
        } else {
            (PI * x).sin() / (side * (PI * x / side).tan())
        }
    };
    let [across, down] =
        point.map(|x| Array1::from_shape_fn(image.nrows(), |k| dirichlet(x - k as f64)));
    down.dot(&image.dot(&across))
}

/// The middle of a difference, and its spectrum, both scaled by its RMS.
fn difference_panels(label: String, difference: &Image) -> (Panel, Panel) {
    let difference = middle(difference, TILE / 2);
    let range = 4.0 * rms(&difference);
    (
        Panel::new(
            format!("{label}, ±{range:.2}"),
            &difference,
            [-range, range],
        ),
        Panel::new(
            "Its spectrum",
            &spectrum(&difference).mapv(f64::sqrt),
            [0.0, range.sqrt()],
        ),
    )
}

/// The magnitudes of the unitary Fourier transform of a square image, with zero in the middle.
fn spectrum(image: &Image) -> Image {
    let side = image.nrows();
    let fft = FftPlanner::new().plan_fft_forward(side);
    let mut values = image.mapv(Complex64::from);
    for axis in [Axis(0), Axis(1)] {
        for mut lane in values.lanes_mut(axis) {
            let mut line = lane.to_vec();
            fft.process(&mut line);
            line.rotate_left(side / 2);
            lane.assign(&Array1::from(line));
        }
    }
    values.mapv(|value| value.norm() / side as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wave([x, y]: [f64; 2]) -> f64 {
        (PI * (7.0 * x - 3.0 * y) / 8.0 + 0.4).cos()
    }

    fn sampled_wave() -> Image {
        Image::from_shape_fn((16, 16), |(row, column)| wave([column as f64, row as f64]))
    }

    #[test]
    fn shannon_is_exact_below_the_nyquist_frequency() {
        for point in [[3.3, 9.71], [4.0, 0.5]] {
            assert!((shannon(&sampled_wave(), point) - wave(point)).abs() < 1e-13);
        }
    }

    #[test]
    fn a_wave_has_its_peak_at_its_frequency_from_the_middle() {
        assert!((spectrum(&sampled_wave())[[8 - 3, 8 + 7]] - 8.0).abs() < 1e-12);
    }
}
