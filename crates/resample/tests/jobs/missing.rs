use ndarray::{Array1, Array2, Axis, s};
use resample::{
    Fill, HexGrid, Homography, LatticeFit, Layout, Method, PixelGrid, Plan, from_hex, warp,
};

use crate::reference::{camera, on_pixels, on_sites};
use crate::{KERNELS, assert_close, kernel, noise, order, single};

fn holed(mut values: Array2<f64>) -> Array2<f64> {
    values.slice_mut(s![..25, 30..]).fill(f64::NAN);
    values.slice_mut(s![40, ..]).fill(f64::NAN);
    (values[[10, 10]], values[[0, 0]], values[[33, 7]]) =
        (f64::NAN, f64::INFINITY, f64::NEG_INFINITY);
    values
}

fn finite_or_nan(values: &Array2<f64>) -> Array2<f64> {
    values.mapv(|v| if v.is_finite() { v } else { f64::NAN })
}

#[test]
fn a_hole_costs_its_own_cell_and_the_model_keeps_the_other_samples() {
    let (ones, samples) = (holed(Array2::ones((50, 60))), holed(noise((50, 60))));
    let nudge = Homography::new([[1.0, 1e-4, 0.25], [0.0, 1.0, 0.25], [0.0, 0.0, 1.0]]).unwrap();
    for n in [0, 1, 3, 5, 11] {
        assert_close!(
            warp(ones.view(), &nudge, &order(n)).unwrap(),
            finite_or_nan(&ones),
            1e-11,
            "{n}"
        );
        assert_close!(
            warp(single(&ones).view(), &nudge, &order(n)).unwrap(),
            finite_or_nan(&ones),
            1e-5,
            "{n}"
        );
        assert_close!(
            warp(
                samples.view(),
                &Homography::shift([0.0; 2]).unwrap(),
                &order(n)
            )
            .unwrap(),
            finite_or_nan(&samples),
            1e-10
        );
        let moved = warp(samples.view(), &nudge, &order(n)).unwrap();
        assert!(moved.iter().all(|v| v.is_nan() || v.abs() < 2.5), "{n}");
    }
    for name in KERNELS {
        let options = order(3).kernel(kernel(name));
        let plan = Plan::hex_to_hex((50, 60), &HexGrid::new(), &HexGrid::new(), &options).unwrap();
        assert_close!(
            plan.apply(samples.view()).unwrap(),
            finite_or_nan(&samples),
            1e-10,
            "{name}"
        );
        let pixels = PixelGrid::new().pixel(0.41).origin([0.01, 0.02]);
        let want = from_hex(
            ones.view(),
            &HexGrid::new(),
            &pixels,
            &options.method(Method::Nearest),
        )
        .unwrap();
        assert_close!(
            from_hex(ones.view(), &HexGrid::new(), &pixels, &options).unwrap(),
            finite_or_nan(&want),
            1e-10,
            "{name}"
        );
    }
    assert!(
        warp(
            Array2::from_elem((4, 4), f64::NAN).view(),
            &nudge,
            &order(3)
        )
        .unwrap()
        .iter()
        .all(|v| v.is_nan())
    );
}

#[test]
fn a_smooth_field_is_as_good_beside_a_hole() {
    let field = |[x, y]: [f64; 2]| (0.11 * x).cos() * (0.07 * y + 1.0).sin();
    let samples = holed(on_sites((50, 60), Layout::OddR, 1.0, field));
    let got = from_hex(
        samples.view(),
        &HexGrid::new(),
        &PixelGrid::new().origin([8.0, 8.0]).shape((60, 80)),
        &order(3),
    )
    .unwrap();
    let errors = got - on_pixels((60, 80), [8.0, 8.0], 0.5, field);
    assert!(
        errors
            .iter()
            .all(|error| error.is_nan() || error.abs() < 1e-3)
    );
}

fn camera_plan(points: &[[f64; 2]], options: resample::Options) -> Plan {
    Plan::from_points(
        &LatticeFit::new(points).unwrap(),
        None,
        &PixelGrid::new()
            .pixel(0.4)
            .origin([-14.0; 2])
            .shape((71, 71)),
        &options,
    )
    .unwrap()
}

#[test]
fn a_camera_is_covered_to_its_rim_and_trustworthy_there() {
    let (points, field) = (camera(12, -19.107), |[x, y]: [f64; 2]| {
        (0.15 * x).cos() * (0.1 * y + 1.0).sin()
    });
    let (smooth, rough): (Array1<f64>, _) = (
        points.iter().map(|&p| field(p)).collect(),
        noise(points.len()),
    );
    let gap = on_pixels((71, 71), [-14.0; 2], 0.4, |[x, y]| {
        points
            .iter()
            .map(|p| (p[0] - x).hypot(p[1] - y))
            .fold(9.0, f64::min)
    });
    for (name, method) in [
        ("box2", Method::Interpolate),
        ("hex4", Method::Interpolate),
        ("box4", Method::Interpolate),
        ("box2", Method::LeastSquares),
    ] {
        let plan = camera_plan(&points, order(3).kernel(kernel(name)).method(method));
        let errors =
            plan.apply(smooth.view()).unwrap() - on_pixels((71, 71), [-14.0; 2], 0.4, field);
        assert!(errors.iter().zip(&gap).all(|(e, &gap)| if e.is_nan() {
            gap > 0.5
        } else {
            gap < 0.578
        }));
        let inside: Array1<f64> = errors.into_iter().filter(|e| !e.is_nan()).collect();
        let rms = inside.pow2().mean().unwrap().sqrt();
        assert!(rms < 2e-4, "{name} {method}: {rms}");
        assert!(
            plan.apply(rough.view())
                .unwrap()
                .iter()
                .all(|v| v.is_nan() || v.abs() < 2.5),
            "{name} {method}"
        );
    }
}

#[test]
fn each_channel_has_its_own_holes_in_every_method() {
    let points = camera(5, 8.0);
    let mut values = noise((points.len(), 40)) + 1.0;
    values.slice_mut(s![7, 3..20]).fill(f64::NAN);
    (values[[9, 5]], values[[20, 39]]) = (f64::NAN, f64::INFINITY);
    for method in [Method::Interpolate, Method::LeastSquares, Method::Conserve] {
        let plan = camera_plan(&points, order(1).method(method).fill(Fill::Value(0.0)));
        let all = plan.apply(values.view()).unwrap();
        for channel in [0, 3, 5, 6, 39] {
            let (column, got) = (values.column(channel), all.index_axis(Axis(2), channel));
            assert_close!(got, plan.apply(column).unwrap(), 1e-12);
            assert_eq!(
                got.iter().any(|v| v.is_nan()),
                channel != 0,
                "{method} {channel}"
            );
            let sum = |values: Vec<f64>| values.into_iter().filter(|v| v.is_finite()).sum::<f64>();
            assert!(
                method != Method::Conserve
                    || (sum(got.iter().copied().collect()) - sum(column.to_vec())).abs() < 1e-11
            );
        }
    }
}

#[test]
fn islands_strips_and_absent_points_keep_a_constant() {
    let mut points = camera(3, 0.0);
    let present: Vec<bool> = points
        .iter()
        .map(|p| p[1].abs() < 0.1 || p[0] > 2.2)
        .chain([true])
        .collect();
    points.push([40.0, 0.0]);
    let values: Array1<f64> = present
        .iter()
        .map(|&present| if present { 3.0 } else { 1e9 })
        .collect();
    for (method, pixel) in [
        (Method::Interpolate, 0.5),
        (Method::LeastSquares, 0.5),
        (Method::LeastSquares, 43.0),
        (Method::Nearest, 0.5),
    ] {
        let pixels = PixelGrid::new().pixel(pixel).origin([-3.0, 0.0]);
        let plan = Plan::from_points(
            &LatticeFit::new(&points).unwrap(),
            Some(&present),
            &pixels,
            &order(3).method(method),
        )
        .unwrap();
        let got = plan.apply(values.view()).unwrap();
        assert!(
            got.iter().all(|v| v.is_nan() || (v - 3.0).abs() < 1e-9),
            "{method} {pixel}"
        );
        assert!(got[[0, 0]].is_finite() && got[[0, plan.shape().1 - 1]].is_finite());
    }
}

#[test]
fn a_coarse_projection_does_not_amplify_noise_at_the_rim() {
    let (points, mut rng) = (camera(14, 5.0), fastrand::Rng::with_seed(4));
    let fit = LatticeFit::new(&points).unwrap();
    let values = Array2::from_shape_simple_fn((points.len(), 8), || 2.0 * rng.f64() - 1.0);
    for (name, n, pixel) in [
        ("box2", 3, 0.9),
        ("box2", 3, 1.6),
        ("box2", 3, 2.5),
        ("box2", 1, 5.0),
        ("hex2", 1, 2.0),
    ] {
        let options = order(n).kernel(kernel(name)).method(Method::LeastSquares);
        let got = Plan::from_points(&fit, None, &PixelGrid::new().pixel(pixel), &options)
            .unwrap()
            .apply(values.view())
            .unwrap();
        let peak = got.iter().fold(0.0, |peak, v| v.abs().max(peak));
        assert!(peak < 2.5, "{name} {pixel}: {peak}");
    }
}
