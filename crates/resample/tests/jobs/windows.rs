//! Images that are large enough to be done a window or a band at a time.

use lanes::{Level, with_level};
use ndarray::{Array2, Array3, Axis, ShapeBuilder, s};
use resample::{Boundary, Fill, Homography, Method, Plan, Spline, warp, with_threads};

use crate::{assert_close, checkerboard, extended, noise, order, single};

fn tilt() -> Homography {
    Homography::new([[0.93, 0.21, -31.3], [-0.17, 0.88, 52.6], [1e-4, -2e-4, 1.0]]).unwrap()
}

/// The warp from a spline that is fitted whole, in `f64`.
fn whole(image: &Array2<f64>, options: &resample::Options) -> Array2<f64> {
    let mut result = Array2::zeros(image.dim());
    let spline = Spline::fit(image.view(), options).unwrap();
    spline.warp_into(&tilt(), result.view_mut()).unwrap();
    result
}

#[test]
fn windows_have_no_seams_at_every_level() {
    let image = noise((290, 330));
    let cases = [0, 1, 2, 3, 4, 5, 3, 3].into_iter().enumerate();
    for (i, n) in cases {
        let fill = [Fill::Extend, Fill::Value(7.0)][i / 4 % 2];
        let options = order(n).boundary(Boundary::ALL[i % 4]).fill(fill);
        let want = whole(&image, &options);
        for level in Level::available() {
            with_level(level, || {
                let got = warp(image.view(), &tilt(), &options).unwrap();
                assert_close!(got, want, 1e-12, "{n} {level:?}");
                let got = warp(single(&image).view(), &tilt(), &options).unwrap();
                assert_close!(got, want, 5e-6, "{n} {level:?}");
            });
        }
    }
}

#[test]
fn high_orders_keep_their_precision_however_rough_a_channel_is() {
    let shape = (420, 400);
    for n in [6, 7, 9, 11, 14] {
        let rho = bspline1d::BSpline::new(resample::Order::new(n).unwrap()).rho();
        // Coefficients that are far from the limit for f32, just below it, and as large as can be.
        let rough = [0.0, (240.0 * rho * rho).min(0.3), 1.0];
        let options = extended(n).boundary(Boundary::WholeSymmetric);
        let board = checkerboard(shape);
        let image = Array3::from_shape_fn((shape.0, shape.1, 3), |(r, c, k)| {
            (1.0 - rough[k]) * (r as f64 / 9.0 + c as f64 / 7.0).cos() + rough[k] * board[[r, c]]
        });
        let image = single(&image);
        let got = warp(image.view(), &tilt(), &options).unwrap();
        for (k, tolerance) in [2e-6, 6e-5, 6e-5].into_iter().enumerate() {
            let (channel, got) = (image.index_axis(Axis(2), k), got.index_axis(Axis(2), k));
            let want = whole(&channel.mapv(f64::from), &options);
            assert_close!(got, want, tolerance, "{n} {k}");
            assert_eq!(got, warp(channel, &tilt(), &options).unwrap());
        }
    }
}

#[test]
fn shrinking_down_the_columns_first_matches_f64_at_every_level() {
    let (from, to) = ((411, 205), (139, 90));
    let image = noise((from.0, from.1, 3));
    let mut by_columns = Array3::zeros(image.dim().f());
    by_columns.assign(&single(&image));
    let methods = [Method::LeastSquares, Method::Interpolate, Method::Conserve];
    for (i, boundary) in Boundary::ALL.into_iter().enumerate() {
        for method in methods {
            let options = order([3, 1, 2, 3][i]).boundary(boundary).method(method);
            let plan = Plan::resize(from, to, &options).unwrap();
            let want = plan.apply(image.view()).unwrap();
            for level in Level::available() {
                with_level(level, || {
                    let got = with_threads(1, || plan.apply(single(&image).view())).unwrap();
                    assert_close!(got, want, 5e-6, "{method:?} {boundary} {level:?}");
                    assert_eq!(
                        with_threads(3, || plan.apply(by_columns.view())).unwrap(),
                        got
                    );
                    let last = plan.apply(by_columns.slice(s![.., .., 2])).unwrap();
                    assert_eq!(last, got.index_axis(Axis(2), 2));
                });
            }
        }
    }
}

#[test]
fn a_row_that_leaps_over_the_image_gets_the_fill() {
    let image = single(&noise((300, 300)));
    let leaps = [[1e5, 1e-3, -50.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let h = Homography::new(leaps).unwrap().inverse();
    for n in [1, 3] {
        let plan = Plan::warp((300, 300), &h, (40, 1), &order(n).fill(Fill::Value(7.0))).unwrap();
        assert!(plan.apply(image.view()).unwrap().iter().all(|&v| v == 7.0));
    }
}

#[test]
fn narrow_and_integer_images_shrink_as_doubles_do() {
    for (from, to) in [
        ((200, 1), (7, 3)),
        ((130, 5), (33, 2)),
        ((99, 37), (18, 50)),
    ] {
        let bytes = noise((from.0, from.1, 4)).mapv(|value| (value.abs() * 255.0) as u8);
        let plan = Plan::resize(from, to, &order(3)).unwrap();
        let mut got = Array3::<f32>::zeros((to.0, to.1, 4));
        plan.apply_into(bytes.view(), got.view_mut()).unwrap();
        let want = plan.apply(bytes.mapv(f64::from).view()).unwrap();
        assert_close!(got, want, 255.0 * 5e-6, "{from:?}");
    }
}

#[test]
fn a_few_outputs_of_a_large_image_are_those_of_the_whole() {
    let mut image = noise((700, 640));
    (image[[300, 201]], image[[306, 200]]) = (f64::NAN, f64::NAN);
    let apart = [
        [201.2, 300.3],
        [199.4, 302.6],
        [-2.7, 698.1],
        [f64::NAN, 1.0],
    ];
    let apart = Array3::from_shape_fn((2, 2, 2), |(r, c, i)| apart[2 * r + c][i]);
    let patch = Array3::from_shape_fn((9, 30, 2), |(r, c, i)| {
        [190.3 + c as f64, 298.8 + r as f64][i]
    });
    for (i, boundary) in Boundary::ALL.into_iter().enumerate() {
        let options = order(3)
            .boundary(boundary)
            .fill([Fill::Extend, Fill::Value(7.0)][i % 2]);
        let spline = Spline::fit(image.view(), &options).unwrap();
        for map in [&apart, &patch] {
            let plan = Plan::remap(image.dim(), map.view(), &options).unwrap();
            let got = plan.apply(image.view()).unwrap();
            let want = spline
                .values(map.as_slice().unwrap().as_chunks().0)
                .unwrap();
            assert!(got.iter().any(|value| value.is_nan()));
            for (got, want) in got.iter().zip(&want) {
                let same = (got - want).abs() < 1e-10 || got.is_nan() && want.is_nan();
                assert!(same, "{boundary}: {got} for {want}");
            }
        }
    }
}

#[test]
fn maps_of_any_layout_find_what_is_outside_at_every_level() {
    let image = single(&noise((70, 600)));
    let mut map =
        Array3::from_shape_fn((9, 590, 2), |(r, c, i)| [c as f32 + 0.3, 7.1 * r as f32][i]);
    let strays = [
        ([1, 0, 1], -0.6),
        ([2, 255, 0], 599.6),
        ([3, 300, 1], f32::NAN),
        ([4, 589, 1], 70.0),
    ];
    strays.iter().for_each(|&(at, value)| map[at] = value);
    let mut by_planes = Array3::zeros((2, 9, 590)).permuted_axes([1, 2, 0]);
    by_planes.assign(&map);
    let options = order(3).fill(Fill::Value(7.0));
    let points = map.mapv(f64::from);
    let spline = Spline::fit(image.view(), &options).unwrap();
    let want = spline
        .values(points.as_slice().unwrap().as_chunks().0)
        .unwrap();
    assert_eq!(
        want.iter().filter(|&&value| value == 7.0).count(),
        strays.len()
    );
    let want = want.into_shape_with_order((9, 590)).unwrap();
    for (map, level) in Level::available()
        .into_iter()
        .flat_map(|level| [(&map, level), (&by_planes, level)])
    {
        let mut got = Array2::<f32>::zeros((9, 590));
        with_level(level, || spline.remap_f32_into(map.view(), got.view_mut())).unwrap();
        assert_close!(got, want, 5e-6, "{level:?}");
    }
}
