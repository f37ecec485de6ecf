//! From an image to a list of points.

use ndarray::{Array1, Array2, Axis, s};
use resample::{HexGrid, Method, Options, Plan, Spline};

use crate::{assert_close, noise};

/// A round bundle of so many rings, turned, in no order of rows.
pub fn bundle(rings: i32, pitch: f64, centre: [f64; 2]) -> Vec<[f64; 2]> {
    let (sin, cos) = 0.3_f64.sin_cos();
    let all = (-2 * rings..=2 * rings).flat_map(|q| (-2 * rings..=2 * rings).map(move |r| (q, r)));
    all.filter(|(q, r)| q * q + q * r + r * r <= rings * rings)
        .map(|(q, r)| {
            [
                f64::from(q) + f64::from(r) / 2.0,
                f64::from(r) * 0.75_f64.sqrt(),
            ]
        })
        .map(|[x, y]| [cos * x - sin * y, sin * x + cos * y])
        .map(|[x, y]| [centre[0] + pitch * x, centre[1] + pitch * y])
        .collect()
}

#[test]
fn points_get_what_their_hexagonal_array_does() {
    let image = noise((50, 60, 2));
    // It is stretched, and runs off the image.
    let grid = HexGrid::new()
        .spacing(3.1)
        .row_spacing(2.5)
        .rotation(-14.0)
        .origin([9.0, -6.0]);
    for method in [
        Method::Interpolate,
        Method::Nearest,
        Method::LeastSquares,
        Method::Conserve,
    ] {
        let options = Options::new().method(method);
        let array = Plan::to_hex((50, 60), &grid.shape((24, 21)), &options).unwrap();
        let some = |values: Array2<f64>| {
            values.select(
                Axis(0),
                &Vec::from_iter((0..504).rev().filter(|i| i % 7 > 0)),
            )
        };
        let positions = some(
            array
                .positions()
                .unwrap()
                .into_shape_with_order((504, 2))
                .unwrap(),
        );
        let points: Vec<_> = positions
            .rows()
            .into_iter()
            .map(|at| [at[0], at[1]])
            .collect();
        let plan = Plan::to_points((50, 60), &points, &options).unwrap();
        let want = some(
            array
                .apply(image.view())
                .unwrap()
                .into_shape_with_order((504, 2))
                .unwrap(),
        );
        let got = plan.apply(image.view()).unwrap();
        assert_close!(got, want, 1e-4, "by {method}");
        assert_close!(
            plan.positions().unwrap().slice(s![0, .., ..]),
            positions,
            1e-9
        );

        let (values, back) = (noise(got.shape()), |values| plan.adjoint(values).unwrap());
        let sums = [(&got * &values).sum(), (back(values.view()) * &image).sum()];
        assert!((sums[0] - sums[1]).abs() < 1e-3, "by {method}: {sums:?}");

        let tile = plan.tile(0..1, 200..230).unwrap();
        let part = image
            .select(Axis(0), tile.rows())
            .select(Axis(1), tile.columns());
        assert_close!(
            tile.plan().apply(part.view()).unwrap(),
            got.slice(s![200..230, ..]),
            1e-9
        );
    }
}

#[test]
fn flux_that_no_site_takes_is_reported() {
    let (image, points) = (noise((40, 40)) + 1.0, bundle(5, 3.0, [12.0, 20.0]));
    let plan =
        Plan::to_points((40, 40), &points, &Options::new().method(Method::Conserve)).unwrap();
    let lost = plan.flux_outside(image.view()).unwrap();
    let kept = plan.apply(image.view()).unwrap().sum();
    assert!(lost > 500.0 && (kept + lost - image.sum()).abs() < 1e-9);
    let labels = Array2::from_shape_fn((40, 40), |(row, column)| [column, row].map(|k| k as f64));
    for (label, point) in plan
        .pick(labels.view(), [-1.0; 2])
        .unwrap()
        .iter()
        .zip(points)
    {
        assert_eq!(
            *label,
            if point[0] < -0.5 {
                [-1.0; 2]
            } else {
                point.map(f64::round)
            }
        );
    }
}

#[test]
fn only_cells_need_a_lattice() {
    let (image, points) = (noise((20, 20)), [[3.3, 4.1], [17.9, 0.2]]);
    let plan = |method| Plan::to_points((20, 20), &points, &Options::new().method(method));
    let want = Spline::fit(image.view(), &Options::new())
        .unwrap()
        .clone()
        .values(&points)
        .unwrap();
    let got = plan(Method::Interpolate)
        .unwrap()
        .clone()
        .apply(image.view())
        .unwrap();
    assert_close!(got, Array1::from_iter(want), 1e-12);
    assert!(
        plan(Method::LeastSquares)
            .unwrap_err()
            .to_string()
            .contains("3 points")
    );
}
