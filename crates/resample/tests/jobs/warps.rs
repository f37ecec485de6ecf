use bspline1d::BSpline;
use lanes::{Level, with_level};
use ndarray::{Array, Array2, Array3, Axis, s};
use resample::{
    Boundary, Epsilon, Fill, Homography, Method, NdSpline, Order, Plan, Spline, warp, with_threads,
};

use crate::reference::{image_model, on_pixels};
use crate::{assert_close, checkerboard, extended, noise, order, single};

fn tilt() -> Homography {
    Homography::new([[1.1, 0.07, -2.3], [-0.04, 0.93, 1.6], [4e-4, -7e-4, 1.0]]).unwrap()
}

fn zoom() -> Homography {
    Homography::new([[0.77, 0.0, 5.3], [0.0, -1.3, 9.1], [0.0, 0.0, 1.0]]).unwrap()
}

/// The documented rounding floor of f64.
fn floor(n: usize) -> f64 {
    1e-15 / BSpline::new(Order::new(n).unwrap()).rho().powi(2)
}

#[test]
fn every_order_boundary_and_level_matches_the_scalar_model() {
    let image = noise((9, 21));
    for (n, boundary) in (0..=16).flat_map(|n| Boundary::ALL.map(|boundary| (n, boundary))) {
        let (model, options) = (
            image_model(&image, n, boundary),
            extended(n).boundary(boundary),
        );
        for h in [tilt(), zoom()] {
            let want = on_pixels(image.dim(), [0.0; 2], 1.0, |p| model(h.inverse().apply(p)));
            for level in Level::available() {
                with_level(level, || {
                    assert_close!(
                        warp(image.view(), &h, &options).unwrap(),
                        want,
                        floor(n).max(1e-12),
                        "{n} {boundary} {level:?}"
                    );
                    assert_close!(
                        warp(single(&image).view(), &h, &options).unwrap(),
                        want,
                        1e-5,
                        "{n} {boundary} {level:?}"
                    );
                });
            }
        }
    }
}

#[test]
fn the_identity_is_within_epsilon_or_the_rounding_floor() {
    let swap = Homography::new([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]]).unwrap();
    let rough = checkerboard((24, 24)) * noise((24, 24)).mapv(|v| 0.9 + 0.1 * v);
    for (n, boundary) in (0..=16).flat_map(|n| Boundary::ALL.map(|boundary| (n, boundary))) {
        for epsilon in (2..=12).map(|digits| 0.1_f64.powi(digits)) {
            let options = order(n)
                .boundary(boundary)
                .epsilon(Epsilon::new(epsilon).unwrap());
            let tolerance = epsilon.max(floor(n));
            assert_close!(
                warp(
                    rough.view(),
                    &Homography::shift([0.0; 2]).unwrap(),
                    &options
                )
                .unwrap(),
                rough,
                tolerance
            );
            assert_close!(
                warp(rough.view(), &swap, &options).unwrap(),
                rough.t(),
                tolerance,
                "{n} {boundary} {epsilon}"
            );
        }
    }
}

#[test]
fn single_precision_holds_on_a_checkerboard_of_any_size_of_value() {
    for (n, scale) in (0..=16).flat_map(|n| [1.0, 3e37, 1e-38].map(|scale| (n, scale))) {
        let (board, options) = (
            single(&(checkerboard((37, 45)) * scale)),
            extended(n).boundary(Boundary::WholeSymmetric),
        );
        let want = warp(board.mapv(f64::from).view(), &tilt(), &options).unwrap();
        assert_close!(
            warp(board.view(), &tilt(), &options).unwrap(),
            want,
            2e-5 * scale,
            "{n} {scale}"
        );
    }
    let (board, options) = (checkerboard((9, 9)), extended(11));
    let want = warp(board.view(), &tilt(), &options).unwrap();
    assert_close!(
        warp((&board * 1e307).view(), &tilt(), &options).unwrap() / 1e307,
        want,
        1e-11
    );
}

#[test]
fn random_shapes_strides_and_threads_change_nothing() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..40 {
        let side = |rng: &mut fastrand::Rng| {
            if rng.bool() {
                rng.usize(1..4)
            } else {
                rng.usize(4..300)
            }
        };
        let (rows, columns, channels) = (side(&mut rng), side(&mut rng), rng.usize(1..7));
        let options = order(rng.usize(0..8)).boundary(Boundary::ALL[rng.usize(0..4)]);
        let h = if rng.bool() {
            Homography::rotation((rows, columns), 360.0 * rng.f64()).unwrap()
        } else {
            zoom()
        };
        let store = single(&noise((channels, 2 * columns, rows)));
        let image = store.slice(s![.., ..;2, ..;-1]).reversed_axes();
        let want =
            with_threads(1, || warp(image.as_standard_layout().view(), &h, &options)).unwrap();
        assert_eq!(with_threads(3, || warp(image, &h, &options)).unwrap(), want);
        let last = warp(image.index_axis(Axis(2), channels - 1), &h, &options).unwrap();
        assert_eq!(last, want.index_axis(Axis(2), channels - 1));
        let mut by_columns = Array3::<f32>::zeros((channels, columns, rows)).reversed_axes();
        Plan::warp((rows, columns), &h, (rows, columns), &options)
            .unwrap()
            .apply_into(image, by_columns.view_mut())
            .unwrap();
        assert_eq!(by_columns, want);
    }
}

#[test]
fn inside_is_the_closed_cell_and_nothing_comes_from_behind_the_horizon() {
    let (ones, options) = (
        Array2::<f64>::ones((100, 100)),
        order(3).fill(Fill::Value(-1.0)),
    );
    for (dx, first) in [(0.5, 1.0), (0.500_000_000_5, 1.0), (0.500_000_002, -1.0)] {
        let got = warp(
            ones.view(),
            &Homography::shift([dx, -0.5]).unwrap(),
            &options,
        )
        .unwrap();
        assert_close!(got.slice(s![99, ..2]), ndarray::arr1(&[first, 1.0]), 1e-12);
    }
    let back = [[1.0, -1.0, 0.0], [0.0, -1.0, 40.0], [0.0, -0.02, 1.0]];
    for sign in [1.0, -3.0] {
        let h = Homography::new(back.map(|row| row.map(|entry| sign * entry)))
            .unwrap()
            .inverse();
        let inside = |p: [f64; 2]| {
            p[1] < 50.0
                && h.inverse()
                    .apply(p)
                    .iter()
                    .all(|x| (x - 49.5).abs() <= 50.0 + 1e-9)
        };
        let want = on_pixels((100, 100), [0.0; 2], 1.0, |p| {
            if inside(p) { 1.0 } else { -1.0 }
        });
        assert_close!(warp(ones.view(), &h, &options).unwrap(), want, 1e-12);
        assert!(
            warp(ones.view(), &h, &extended(3))
                .unwrap()
                .slice(s![51.., ..])
                .iter()
                .all(|&v| v == 0.0)
        );
    }
}

#[test]
fn wild_positions_are_outside_or_fold_back() {
    let image = noise((5, 6));
    let points = [
        [f64::NAN, 1.0],
        [1.0, f64::INFINITY],
        [-1e300, 2.0],
        [12e9 + 2.0, -1e10 + 1.0],
    ];
    let map = Array::from_shape_vec((1, 4, 2), points.concat()).unwrap();
    for method in [Method::Interpolate, Method::Nearest] {
        let run = |options: resample::Options| {
            Plan::remap((5, 6), map.view(), &options.method(method))
                .unwrap()
                .apply(image.view())
                .unwrap()
        };
        assert!(run(order(4)).iter().all(|&v| v == 0.0));
        let got = run(extended(4));
        assert!(got[[0, 0]].is_nan() && got[[0, 1]].is_nan() && got[[0, 2]].is_finite());
        assert!((got[[0, 3]] - image[[1, 2]]).abs() < 1e-12);
    }
}

#[test]
fn positions_keep_their_precision_in_a_wide_single_precision_image() {
    let stripes = Array2::from_shape_fn((2, 40_000), |(_, c)| (c % 2) as f32);
    let sheared = Homography::new([[1.0, 0.0, -0.001], [1e-9, 1.0, 0.0], [0.0, 0.0, 1.0]]).unwrap();
    assert!((warp(stripes.view(), &sheared, &order(1)).unwrap()[[0, 39_000]] - 0.001).abs() < 1e-6);
}

#[test]
fn integers_round_and_saturate_and_nearest_copies_bits() {
    let step = Array2::from_shape_fn((1, 16), |(_, c)| if c < 8 { 0_u8 } else { 255 });
    let got = warp(
        step.view(),
        &Homography::shift([-0.5, 0.0]).unwrap(),
        &order(3),
    )
    .unwrap();
    assert_eq!((got[[0, 6]], got[[0, 8]]), (0, 255));
    let deep = noise((20, 30, 3)).mapv(|v| (v.abs() * 65535.0) as u16);
    for n in 0..=16 {
        let turned = warp(
            deep.view(),
            &Homography::rotation((20, 30), 180.0).unwrap(),
            &order(n),
        )
        .unwrap();
        assert_eq!(turned, deep.slice(s![..;-1, ..;-1, ..]));
    }
    let labels = Array2::from_shape_fn((4, 4), |(r, c)| i64::MAX - (4 * r + c) as i64);
    let plan = Plan::warp(
        (4, 4),
        &Homography::rotation((4, 4), 90.0).unwrap(),
        (4, 5),
        &order(3),
    )
    .unwrap();
    let got = plan.pick(labels.view(), -1).unwrap();
    assert_eq!(got.slice(s![.., ..4]), labels.t().slice(s![..;-1, ..]));
    assert!(got.slice(s![.., 4]).iter().all(|&v| v == -1));
}

#[test]
fn homographies_compose_invert_and_fit() {
    let corners = [[25.0, 13.0], [480.0, 12.0], [468.0, 482.0], [11.0, 500.0]];
    let h = Homography::from_corners((512, 400), corners).unwrap();
    let near = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]) < 1e-10;
    for (from, to) in [[0.0, 0.0], [399.0, 0.0], [399.0, 511.0], [0.0, 511.0]]
        .into_iter()
        .zip(corners)
    {
        assert!(near(h.apply(from), to) && near(h.inverse().apply(to), from));
        assert!(near(h.then(&tilt()).unwrap().apply(from), tilt().apply(to)));
    }
    let image = noise((5, 8));
    let (fitted, shape) = Homography::rotation((5, 8), 90.0)
        .unwrap()
        .fit((5, 8))
        .unwrap();
    let got = Plan::warp((5, 8), &fitted, shape, &order(3))
        .unwrap()
        .apply(image.view())
        .unwrap();
    assert_close!(got, image.t().slice(s![..;-1, ..]), 1e-12);
}

#[test]
fn a_model_gives_values_and_gradients_anywhere() {
    let image = noise((7, 9));
    let points: Vec<[f64; 2]> = noise((40, 2))
        .rows()
        .into_iter()
        .map(|p| [30.0 * p[0], 30.0 * p[1]])
        .collect();
    for (n, boundary) in [1, 2, 3, 8]
        .into_iter()
        .flat_map(|n| Boundary::ALL.map(|boundary| (n, boundary)))
    {
        let (spline, model) = (
            Spline::fit(image.view(), &extended(n).boundary(boundary)).unwrap(),
            image_model(&image, n, boundary),
        );
        let (values, slopes) = (
            spline.values(&points).unwrap(),
            spline.gradients(&points).unwrap(),
        );
        for (i, &[x, y]) in points.iter().enumerate() {
            assert!((values[[i, 0]] - model([x, y])).abs() < 1e-11);
            assert!(
                (slopes[[i, 0, 0]] - (model([x + 1e-6, y]) - model([x - 1e-6, y])) / 2e-6).abs()
                    < 1e-6
            );
            assert!(
                (slopes[[i, 0, 1]] - (model([x, y + 1e-6]) - model([x, y - 1e-6])) / 2e-6).abs()
                    < 1e-6
            );
        }
    }
}

#[test]
fn a_volume_is_the_product_of_its_factors() {
    let (image, signal) = (noise((6, 7)), noise((1, 5)));
    let mut volume = Array3::from_shape_fn((5, 6, 7), |(z, y, x)| signal[[0, z]] * image[[y, x]]);
    let points = noise((30, 3)) * 9.0;
    for boundary in Boundary::ALL {
        let got = NdSpline::fit(volume.view(), &extended(4).boundary(boundary))
            .unwrap()
            .values(points.view())
            .unwrap();
        let (plane, line) = (
            image_model(&image, 4, boundary),
            image_model(&signal, 4, boundary),
        );
        assert_close!(
            got,
            points.map_axis(Axis(1), |p| line([p[0], 0.0]) * plane([p[2], p[1]])),
            1e-11
        );
    }
    volume[[2, 3, 4]] = f64::NAN;
    let points = ndarray::array![[2.2, 3.0, 3.8], [2.0, 3.0, 3.0], [4.6, 0.0, 0.0]];
    let got = NdSpline::fit(volume.view(), &order(3))
        .unwrap()
        .values(points.view())
        .unwrap();
    assert_close!(
        got,
        ndarray::arr1(&[f64::NAN, volume[[2, 3, 3]], 0.0]),
        1e-12
    );
}

#[test]
fn an_image_of_many_bands_has_no_seams() {
    let image = noise((700, 6));
    let turn = Homography::rotation(image.dim(), 0.3).unwrap();
    for (n, boundary) in [2, 3, 7]
        .into_iter()
        .flat_map(|n| Boundary::ALL.map(|b| (n, b)))
    {
        let (model, options) = (
            image_model(&image, n, boundary),
            extended(n).boundary(boundary),
        );
        let want = on_pixels(image.dim(), [0.0; 2], 1.0, |p| {
            model(turn.inverse().apply(p))
        });
        assert_close!(
            warp(image.view(), &turn, &options).unwrap(),
            want,
            1e-12,
            "{n} {boundary}"
        );
        assert_close!(
            warp(single(&image).view(), &turn, &options).unwrap(),
            want,
            1e-5,
            "{n} {boundary}"
        );
    }
}

#[test]
fn one_wild_sample_is_noticed_wherever_it_is() {
    let shape = (300, 900);
    let swap = Homography::new([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]]).unwrap();
    for (boundary, at) in Boundary::ALL
        .into_iter()
        .zip([[0, 0], [299, 899], [150, 899], [96, 450]])
    {
        let plan = Plan::warp(shape, &swap, (900, 300), &order(3).boundary(boundary)).unwrap();
        for wild in [f64::NAN, f64::NEG_INFINITY, 1.7e308] {
            let mut image = Array2::ones(shape);
            image[at] = wild;
            let want = image.t().mapv(|v| if v.is_finite() { v } else { f64::NAN });
            let peak = if wild.is_finite() { wild } else { 1.0 };
            assert_close!(
                plan.apply(image.view()).unwrap(),
                want,
                1e-12 * peak,
                "{wild} {boundary}"
            );
        }
    }
}
