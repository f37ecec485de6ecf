//! The smoothing spline of a table.

use std::f64::consts::TAU;

use fastrand::Rng;
use ndarray::{Array2, Axis, s};
use resample::{Error, Lattice, Noise, PointSpline, Result, with_threads};

use crate::{assert_close, noise};

pub type Point = [f64; 2];

/// The sites of a turned lattice within a radius.
pub fn disc(radius: f64) -> Vec<Point> {
    let (reach, (sin, cos)) = ((1.2 * radius) as i64 + 1, 0.3_f64.sin_cos());
    let sites = (-reach..=reach).flat_map(|r| (-reach..=reach).map(move |q| [q, r]));
    let points = sites.map(|site| Lattice::regular().position(site));
    let turned = points.map(|[x, y]| [cos * x - sin * y, sin * x + cos * y]);
    turned.filter(|[x, y]| x.hypot(*y) < radius).collect()
}

pub fn dithered(radius: f64) -> Vec<Point> {
    let moved = |[dx, dy]: Point| disc(radius).into_iter().map(move |[x, y]| [x + dx, y + dy]);
    [[0.0, 0.0], [0.5, 0.29], [0.02, 0.58]]
        .into_iter()
        .flat_map(moved)
        .collect()
}

pub fn column(points: &[Point], mut field: impl FnMut(Point) -> f64) -> Array2<f64> {
    Array2::from_shape_fn((points.len(), 1), |(i, _)| field(points[i]))
}

pub fn fit(
    points: &[Point],
    values: &Array2<f64>,
    noise: Noise,
    length: Option<f64>,
) -> Result<PointSpline> {
    let [x, y] = [0, 1].map(|axis| column(points, |point| point[axis]));
    PointSpline::fit(
        x.view(),
        y.view(),
        values.view(),
        noise,
        length.as_ref().map(std::slice::from_ref),
    )
}

fn rms(values: Array2<f64>) -> f64 {
    values.pow2().mean().unwrap().sqrt()
}

fn poisson(rng: &mut Rng, mean: f64) -> f64 {
    let (mut count, mut left) = (-1.0, mean);
    while left > 0.0 {
        (count, left) = (count + 1.0, left + (1.0 - rng.f64()).ln());
    }
    count
}

#[test]
fn a_wave_of_the_length_is_halved_and_a_plane_is_kept() {
    let at = Vec::from_iter(disc(30.0).into_iter().map(|point| point.map(|x| 0.31 * x)));
    for points in [disc(28.0), dithered(28.0)] {
        for length in [3.0, 7.0, 14.0] {
            for (times, gain) in [(1.0, 0.5), (2.0, 16.0 / 17.0)] {
                let wave = |[x, y]: Point| (TAU * (0.6 * x + 0.8 * y) / (times * length)).cos();
                let spline =
                    fit(&points, &column(&points, wave), Noise::Equal, Some(length)).unwrap();
                assert_close!(
                    spline.values(&at).unwrap(),
                    gain * column(&at, wave),
                    0.03,
                    "{length}"
                );
            }
        }
        let plane = |[x, y]: Point| 5.0 + x - 2.0 * y;
        for length in [1.5, 9.0, 1e9] {
            let spline = fit(&points, &column(&points, plane), Noise::Equal, Some(length)).unwrap();
            assert_close!(
                spline.values(&points).unwrap(),
                column(&points, plane),
                1e-5
            );
            let slopes = spline.gradients(&points).unwrap().remove_axis(Axis(1));
            assert_close!(
                slopes,
                Array2::from_shape_fn(slopes.dim(), |(_, i)| [1.0, -2.0][i]),
                1e-5
            );
        }
    }
}

#[test]
fn the_variance_is_the_sum_over_the_impulses() {
    for (points, length) in [(disc(7.0), 3.0), (dithered(4.0), 2.0), (dithered(6.0), 9.0)] {
        let variances = noise((points.len(), 1)).mapv(|x| (2.0 * x).exp());
        let (impulses, at) = (
            Array2::eye(points.len()),
            [[0.1, 0.2], points[0], [-2.0, 1.3]],
        );
        let spline = fit(
            &points,
            &impulses,
            Noise::Variance(variances.view()),
            Some(length),
        )
        .unwrap();
        let want = spline.values(&at).unwrap().pow2().dot(&variances);
        assert_close!(
            &spline.variances(&at).unwrap().slice(s![.., ..1]) / &want,
            Array2::<f64>::ones((3, 1)),
            1e-6
        );
    }
}

#[test]
fn unknown_noise_is_estimated_from_the_residuals() {
    let points = disc(15.0);
    let (values, third) = (noise((points.len(), 40)), column(&points, |_| 1.0 / 3.0));
    for length in [2.0, 10.0] {
        let variances = |noise| {
            fit(&points, &values, noise, Some(length))
                .unwrap()
                .variances(&[[1.0, 2.0]])
                .unwrap()
        };
        let ratios = variances(Noise::Equal) / variances(Noise::Variance(third.view()));
        assert!((ratios.mean().unwrap() - 1.0).abs() < 0.03, "{ratios}");
    }
}

#[test]
fn the_chosen_length_is_nearly_the_best_at_any_scale() {
    let points = disc(20.0);
    let truth = column(&points, |[x, y]| {
        (-(x * x + y * y) / 40.0).exp() + 0.3 * (x / 3.0).sin()
    });
    // The likelihood expects some fine detail, so it smooths so clean a scene too little at low noise.
    for (spread, most) in [(0.03, 1.6), (0.5, 1.25)] {
        let values = &truth + spread * noise((points.len(), 1));
        let error = |length| {
            rms(fit(&points, &values, Noise::Equal, length)
                .unwrap()
                .values(&points)
                .unwrap()
                - &truth)
        };
        let best = (1..9)
            .map(|k| error(Some(1.5 * 1.4_f64.powi(k))))
            .fold(1.0, f64::min);
        assert!(error(None) < most * best, "{} against {best}", error(None));
        let chosen = |scale: f64| {
            fit(&points, &(scale * &values), Noise::Equal, None)
                .unwrap()
                .lengths()[0]
        };
        assert_eq!([chosen(1e-200), chosen(1e200)], [chosen(1.0); 2]);
    }
}

#[test]
fn channels_are_fitted_as_they_would_be_alone() {
    let points = dithered(6.0);
    let shape = (points.len(), 11);
    // Two channels are shifted as a whole, and one has each point shifted by itself.
    let shift = |i: usize, channel| match channel {
        3 | 4 => 0.3,
        7 => 0.1 * (i / 50) as f64,
        _ => 0.0,
    };
    let x = Array2::from_shape_fn(shape, |(i, channel)| points[i][0] + shift(i, channel));
    let y = column(&points, |point| point[1]);
    let mut values = (&x / 2.0).sin() + 0.3 * noise(shape);
    let mut variances = Array2::from_elem(shape, 0.03);
    (values[[5, 1]], variances[[9, 2]], variances[[0, 9]]) = (f64::NAN, f64::INFINITY, 1.0);
    values.column_mut(10).fill(f64::NAN);
    let fit = |part: std::ops::Range<usize>| {
        let [x, values, variances] =
            [&x, &values, &variances].map(|all| all.slice(s![.., part.clone()]));
        PointSpline::fit(x, y.view(), values, Noise::Variance(variances), None)
    };
    let (all, at) = (fit(0..11).unwrap(), disc(8.0));
    let (together, spread) = (all.values(&at).unwrap(), all.variances(&at).unwrap());
    for channel in 0..10 {
        let alone = fit(channel..channel + 1).unwrap();
        assert_close!(
            together.column(channel),
            alone.values(&at).unwrap().column(0),
            1e-9,
            "{channel}"
        );
        assert_close!(
            spread.column(channel),
            alone.variances(&at).unwrap().column(0),
            1e-9
        );
    }
    assert!(all.lengths()[10].is_nan() && together.column(10).iter().all(|x| x.is_nan()));
}

#[test]
fn the_region_bridges_holes_and_leaves_out_what_is_far_from_every_sample() {
    let mut points = disc(12.0);
    points.retain(|[x, y]| x.hypot(*y) > 0.1);
    let is_masked = |[x, y]: Point| x > 5.0 || (x + 5.0).hypot(y) < 3.0;
    let values = column(
        &points,
        |point| if is_masked(point) { f64::NAN } else { point[0] },
    );
    let at = [
        [0.0, 0.0],
        [-5.0, 0.0],
        [10.0, 0.0],
        [-13.0, 0.0],
        [f64::NAN, 0.0],
        [1e300, 0.0],
    ];
    let want = column(&at, |[x, _]| if x.abs() < 6.0 { x } else { f64::NAN });
    assert_close!(
        fit(&points, &values, Noise::Equal, Some(4.0))
            .unwrap()
            .values(&at)
            .unwrap(),
        want,
        1e-5
    );

    // A lone fibre far away keeps its own value, and its own variance.
    points.push([1e6, 3.0]);
    let spline = fit(
        &points,
        &column(&points, |[x, _]| x.min(20.0)),
        Noise::Equal,
        Some(4.0),
    )
    .unwrap();
    let got = spline.values(&[[1e6, 3.0], [500.0, 0.0]]).unwrap();
    assert!((got[[0, 0]] - 20.0).abs() < 1e-5 && got[[1, 0]].is_nan());
    let ones = column(&points, |_| 1.0);
    for length in [1.5, 4.0, 30.0] {
        let spline = fit(&points, &ones, Noise::Variance(ones.view()), Some(length)).unwrap();
        let variance = spline.variances(&[[1e6 + 0.1, 3.0]]).unwrap()[[0, 0]];
        assert!((variance - 1.0).abs() < 1e-3, "{variance} at {length}");
    }
}

#[test]
fn counts_give_a_positive_rate_that_keeps_their_total() {
    let (points, mut rng) = (disc(16.0), Rng::with_seed(3));
    let exposures = noise((points.len(), 1)).exp();
    let rate = column(&points, |[x, y]| {
        0.1 + 2.0 * (-(x * x + y * y) / 60.0).exp()
    });
    let counts = Array2::from_shape_fn((points.len(), 4), |(i, channel)| match channel {
        0 => poisson(&mut rng, exposures[[i, 0]] * rate[[i, 0]]),
        1 => 0.0,
        // One count on the rim, and a huge one inside.
        2 => f64::from(i == 0),
        _ => 1e9 * f64::from(i == 400),
    });
    let fine = Vec::from_iter(disc(85.0).into_iter().map(|point| point.map(|x| 0.2 * x)));
    for length in [None, Some(1.5), Some(12.0)] {
        let spline = fit(
            &points,
            &counts,
            Noise::Counts(Some(exposures.view())),
            length,
        )
        .unwrap();
        let (got, between) = (
            spline.values(&points).unwrap(),
            spline.values(&fine).unwrap(),
        );
        for channel in 0..4 {
            let (got, total) = (got.column(channel), counts.column(channel).sum());
            assert!((got.dot(&exposures.column(0)) - total).abs() <= 1e-9 * total);
            let most = 1.51 * got.fold(0.0, |most, &rate| rate.max(most));
            assert!(
                between
                    .column(channel)
                    .iter()
                    .all(|rate| rate.is_nan() || (0.0..=most).contains(rate))
            );
        }
        assert!(length.is_some() || rms(&got.slice(s![.., ..1]) - &rate) < 0.12);
    }
}

#[test]
fn a_rate_has_the_gradient_of_its_values_and_the_variance_of_many_draws() {
    let (points, mut rng) = (disc(8.0), Rng::with_seed(4));
    let draw = |(i, _): (usize, usize)| poisson(&mut rng, 30.0 + 2.0 * points[i][0]);
    let counts = Array2::from_shape_fn((points.len(), 300), draw);
    let spline = fit(&points, &counts, Noise::Counts(None), Some(5.0)).unwrap();
    let ratios = spline.values(&points).unwrap().var_axis(Axis(1), 1.0)
        / spline
            .variances(&points)
            .unwrap()
            .mean_axis(Axis(1))
            .unwrap();
    assert!((ratios.mean().unwrap() - 1.0).abs() < 0.05);
    let near = spline.values(&[[1.3, 0.7001], [1.3, 0.6999]]).unwrap();
    let slopes = spline.gradients(&[[1.3, 0.7]]).unwrap();
    assert_close!(
        slopes.slice(s![0, .., 1]),
        (&near.row(0) - &near.row(1)) / 2e-4,
        1e-6
    );
}

#[test]
fn tiles_agree_with_one_fit_on_any_number_of_threads() {
    let (large, small, at) = (disc(101.0), disc(70.0), disc(45.0));
    let rough = |[x, y]: Point| (2.0 + 2.0 * (x * y).sin()).floor();
    let run = |points: &[Point]| {
        let (values, ones) = (column(points, rough), column(points, |_| 1.0));
        let spline = fit(points, &values, Noise::Variance(ones.view()), Some(5.0)).unwrap();
        let rates = fit(points, &values, Noise::Counts(None), Some(5.0)).unwrap();
        [spline.values(&at), spline.variances(&at), rates.values(&at)].map(Result::unwrap)
    };
    let tiled = with_threads(3, || run(&large));
    assert_eq!(tiled, with_threads(1, || run(&large)));
    // The penalty of counts follows their mean, which differs a little between the tables.
    for ((tiled, whole), tolerance) in tiled.iter().zip(run(&small)).zip([1e-5, 1e-7, 1e-2]) {
        assert_close!(tiled, whole, tolerance);
    }
}

#[test]
fn bad_tables_are_refused_by_their_cause() {
    let (points, line) = (
        disc(3.0),
        Vec::from_iter((0..9).map(|i| [1.0, 3.0].map(|x| x * f64::from(i)))),
    );
    let [ones, zeros, signed] =
        [1.0, 0.0, -1.0].map(|last| column(&points, |[x, _]| if x > 2.0 { last } else { 1.0 }));
    let refusal =
        |values, noise, length| fit(&points, values, noise, length).unwrap_err().to_string();
    assert!(refusal(&signed, Noise::Counts(None), None).contains("count must be zero or more"));
    assert!(refusal(&ones, Noise::Counts(Some(signed.view())), None).contains("exposure must be"));
    assert!(
        refusal(&ones, Noise::Counts(Some(zeros.view())), None).contains("without any exposure")
    );
    assert!(
        refusal(&ones, Noise::Variance(signed.view()), None)
            .contains("never negative, not -1 at point")
    );
    assert!(
        refusal(&ones, Noise::Variance(zeros.view()), None).contains("variance must be positive")
    );
    assert!(
        refusal(&ones, Noise::Variance(ones.slice(s![1.., ..])), None)
            .contains("variance has the shape")
    );
    assert!(refusal(&ones, Noise::Equal, Some(1.4)).ends_with("is 1.5 long"));
    assert!(refusal(&ones, Noise::Equal, Some(f64::NAN)).contains("positive and finite"));
    let of = |points| fit(points, &column(points, |_| 1.0), Noise::Equal, None).unwrap_err();
    assert_eq!(of(&line), Error::OnOneLine);
    assert!(of(&line[..2]).to_string().contains("at least 3, not 2"));
}
