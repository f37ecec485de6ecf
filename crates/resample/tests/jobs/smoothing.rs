//! Plans that smooth, repeated exposures, and `HexSpline::smooth` beside holes.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::rc::Rc;

use ndarray::{Array1, Array2, ArrayD, Axis, s};
use resample::{Boundary, Error, HexGrid, HexSpline, LatticeFit, Layout, Method, Missing, Noise};
use resample::{Options, PixelGrid, Plan, with_progress, with_threads};

use crate::point_splines::{Point, column, disc, dithered, fit};
use crate::{assert_close, noise};

fn middle() -> PixelGrid {
    PixelGrid::new()
        .pixel(0.4)
        .origin([-2.0; 2])
        .shape((10, 10))
}

fn positions(plan: &Plan) -> Vec<Point> {
    plan.positions()
        .unwrap()
        .as_slice()
        .unwrap()
        .as_chunks()
        .0
        .to_vec()
}

fn assert_is_adjoint(plan: &Plan) {
    let (u, v) = (noise(plan.input_shape()), noise(plan.output_shape()));
    let there = (plan.apply(u.view()).unwrap() * &v).mapv(|x| if x.is_nan() { 0.0 } else { x });
    assert!((there.sum() - (plan.adjoint(v.view()).unwrap() * u).sum()).abs() < 1e-9);
}

#[test]
fn a_smoothed_table_is_its_point_spline() {
    let (lattice, dithers, options) = (disc(12.0), dithered(12.0), Options::new());
    for (points, plan) in [
        (
            &lattice,
            Plan::from_points(
                &LatticeFit::new(&lattice).unwrap(),
                None,
                &middle(),
                &options,
            ),
        ),
        (
            &dithers,
            Plan::from_scattered(&dithers, None, &middle(), &options),
        ),
    ] {
        let variances = noise((points.len(), 1)).exp();
        let weights = Vec::from_iter(variances.iter().map(|variance| variance.recip()));
        let plan = plan.unwrap().smoothed(3.0, Some(&weights)).unwrap();
        let (values, at) = (column(points, |[x, y]| (x * y).sin()), positions(&plan));
        let spline = fit(
            points,
            &values,
            Noise::Variance(variances.view()),
            Some(3.0),
        )
        .unwrap();
        let flat = |image: ArrayD<f64>| image.into_shape_with_order((100, 1)).unwrap();
        assert_close!(
            flat(plan.apply(values.view()).unwrap()),
            spline.values(&at).unwrap(),
            1e-6
        );
        assert_close!(
            flat(plan.variance(variances.view()).unwrap()),
            spline.variances(&at).unwrap(),
            1e-5
        );
        assert_is_adjoint(&plan);
    }
}

#[test]
fn a_missing_value_has_no_weight_and_is_marked_unless_bridged() {
    let points = disc(6.0);
    let (lattice, dead) = (LatticeFit::new(&points).unwrap(), points.len() / 2);
    let plan = |options: Options, weights: Option<&[f64]>| {
        let plan = Plan::from_points(&lattice, None, &middle(), &options).unwrap();
        plan.smoothed(4.0, weights).unwrap()
    };
    let (mut values, mut weights) = (noise((points.len(), 3)), vec![1.0; points.len()]);
    (values[[dead, 1]], weights[dead]) = (f64::NAN, 0.0);
    let [marked, bridged, weighted] = [
        plan(Options::new(), None),
        plan(Options::new().missing(Missing::Bridge), None),
        plan(Options::new(), Some(&weights)),
    ]
    .map(|plan| plan.apply(values.view()).unwrap());
    assert!(marked[[5, 5, 1]].is_nan() && marked[[5, 5, 0]].is_finite());
    assert_close!(
        bridged.index_axis(Axis(2), 1),
        weighted.index_axis(Axis(2), 1),
        1e-9
    );
}

#[test]
fn a_smoothed_array_has_tiles_and_an_adjoint() {
    for (shape, length, layout) in [
        ((200, 190), 3.0, Layout::EvenQ),
        ((150, 140), 13.0, Layout::OddR),
    ] {
        let (grid, pixels) = (HexGrid::new().layout(layout), PixelGrid::new().pixel(1.1));
        let plan = Plan::from_hex(shape, &grid, &pixels, &Options::new()).unwrap();
        let (plan, mut samples) = (plan.smoothed(length, None).unwrap(), noise(shape));
        assert_is_adjoint(&plan);
        samples.slice_mut(s![10..14, 9..12]).fill(f64::NAN);
        let tile = plan.tile(3..20, 5..18).unwrap();
        let part = samples
            .select(Axis(0), tile.rows())
            .select(Axis(1), tile.columns());
        let whole = plan.apply(samples.view()).unwrap();
        assert_close!(
            tile.plan().apply(part.view()).unwrap(),
            whole.slice(s![3..20, 5..18]),
            1e-5
        );
    }
}

#[test]
fn what_cannot_be_smoothed_is_refused() {
    let refusal = |options: Options, weights| {
        let plan = Plan::from_hex((4, 4), &HexGrid::new(), &middle(), &options).unwrap();
        plan.smoothed(4.0, weights).unwrap_err().to_string()
    };
    assert!(refusal(Options::new().method(Method::Conserve), None).contains("not conserve"));
    assert!(refusal(Options::new().boundary(Boundary::Periodic), None).contains("not periodic"));
    assert!(refusal(Options::new(), Some(&[1.0; 16])).contains("a list of points"));
    let resize = Plan::resize((4, 4), (2, 2), &Options::new()).unwrap();
    assert!(
        resize
            .smoothed(4.0, None)
            .unwrap_err()
            .to_string()
            .contains("not pixels")
    );
}

#[test]
fn a_long_fit_shows_its_progress_and_can_be_stopped() {
    let (points, last) = (disc(101.0), Rc::new(Cell::new(0.0)));
    let (values, seen) = (noise((points.len(), 1)), last.clone());
    let observer = move |share| match seen.replace(share) {
        0.2.. => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    let job = || fit(&points, &values, Noise::Equal, Some(4.0));
    assert_eq!(
        with_threads(1, || with_progress(observer, job)).err(),
        Some(Error::Cancelled)
    );
    assert!((0.2..0.8).contains(&last.get()));
}

#[test]
fn near_repeats_are_averaged_and_small_bundles_are_not() {
    let mut rng = fastrand::Rng::with_seed(5);
    let noise_of = |points: &[Point]| {
        let plan = Plan::from_scattered(points, None, &middle(), &Options::new()).unwrap();
        plan.apply(noise((points.len(), 200)).view())
            .unwrap()
            .pow2()
            .mean()
            .unwrap()
            .sqrt()
    };
    for (once, repeats) in [
        (dithered(6.0), 3),
        (disc(7.0), 2),
        (disc(7.0), 10),
        (disc(7.0), 60),
    ] {
        for error in [0.005, 0.05] {
            let mut moved = |_| {
                let [dx, dy] = [(); 2].map(|()| error * (2.0 * rng.f64() - 1.0));
                Vec::from_iter(once.iter().map(|[x, y]| [x + dx, y + dy]))
            };
            let all = Vec::from_iter((0..repeats).flat_map(&mut moved));
            let gain = noise_of(&all) / noise_of(&once) * f64::from(repeats).sqrt();
            assert!(
                (0.9..1.1).contains(&gain),
                "{repeats} repeats within {error}: {gain}"
            );
        }
    }
    for (radius, repeats) in [(1.1, 1), (2.1, 1), (2.1, 3)] {
        let bundles = disc(2.1).into_iter().flat_map(|[x, y]| {
            let fibres = disc(radius)
                .into_iter()
                .map(move |[u, v]| [40.0 * x + u, 40.0 * y + v]);
            fibres.flat_map(move |[x, y]| (0..repeats).map(move |k| [x + 0.01 * f64::from(k), y]))
        });
        let points = Vec::from_iter(bundles);
        let plan = Plan::from_scattered(&points, None, &middle(), &Options::new()).unwrap();
        let ramp = plan
            .apply(Array1::from_iter(points.iter().map(|point| point[0])).view())
            .unwrap();
        assert!(
            (ramp[[5, 6]] - 0.4).abs() < 0.05,
            "{radius}, {repeats}: {}",
            ramp[[5, 6]]
        );
    }
}

/// At the minimum, s − f + λ·L²s is zero at a sample, and λ·L²s is zero in a hole. So filling the
/// holes with s and smoothing that whole array must give s again.
#[test]
fn hex_spline_smoothing_minimises_over_the_samples_present() {
    for (shape, layout, boundary, tolerance) in [
        ((16, 14), Layout::OddR, Boundary::WholeSymmetric, 1e-10),
        ((15, 14), Layout::EvenQ, Boundary::WholeSymmetric, 1e-10),
        ((16, 14), Layout::EvenR, Boundary::Periodic, 1e-10),
        ((260, 260), Layout::OddR, Boundary::Periodic, 1e-5),
        ((261, 260), Layout::EvenR, Boundary::WholeSymmetric, 1e-7),
    ] {
        let (grid, mut samples) = (HexGrid::new().layout(layout), noise(shape));
        // A large array takes one way for deep holes, and another for shallow ones.
        let depth = if shape == (260, 260) { 20 } else { 3 };
        samples.slice_mut(s![..depth, ..depth + 3]).fill(f64::NAN);
        samples.mapv_inplace(|x| if x > 0.8 { f64::NAN } else { x });
        let site =
            |(row, column)| layout.position([row as i64, column as i64], 1.0, 0.75_f64.sqrt());
        let sites = Vec::from_iter(ndarray::indices(shape).into_iter().map(site));
        let smooth = |samples: &Array2<f64>, missing| {
            let options = Options::new().boundary(boundary).missing(missing);
            let spline = HexSpline::fit(samples.view(), &grid, &options)
                .unwrap()
                .smooth(3.0)
                .unwrap();
            spline
                .values(&sites)
                .unwrap()
                .into_shape_with_order(shape)
                .unwrap()
        };
        let bridged = smooth(&samples, Missing::Bridge);
        assert_close!(
            smooth(&samples, Missing::Mark),
            &bridged + 0.0 * &samples,
            1e-10
        );
        samples.zip_mut_with(&bridged, |x, &smooth| {
            *x = if x.is_nan() { smooth } else { *x }
        });
        assert_close!(smooth(&samples, Missing::Mark), bridged, tolerance);
    }
}
