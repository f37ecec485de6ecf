//! Hexagonal outputs that cover their input, and the sites of a table.

use ndarray::{Array2, Axis};
use resample::{HexGrid, LatticeFit, Layout, Method, Options, PixelGrid, Plan};

#[test]
fn a_fitted_grid_loses_no_flux_and_has_little_to_spare() {
    let (ones, options) = (
        Array2::<f64>::ones((21, 34)),
        Options::new().method(Method::Conserve),
    );
    for layout in [Layout::OddR, Layout::EvenR, Layout::OddQ, Layout::EvenQ] {
        for (degrees, rise) in [(0.0, 0.866), (15.0, 0.3), (45.0, 0.866), (200.0, 2.0)] {
            let grid = HexGrid::new()
                .layout(layout)
                .spacing(3.0)
                .row_spacing(3.0 * rise);
            let grid = grid.origin([100.3, -7.1]).rotation(degrees);
            let from = HexGrid::new().layout(Layout::EvenQ).rotation(-20.0);
            let plans = [
                Plan::to_hex(ones.dim(), &grid.fit(), &options),
                Plan::hex_to_hex(ones.dim(), &from, &grid.fit(), &options),
            ];
            for plan in plans.map(Result::unwrap) {
                let sums = plan.apply(ones.view()).unwrap();
                assert!(
                    (sums.sum() - 21.0 * 34.0).abs() < 1e-8,
                    "{layout} {degrees}"
                );
                // The tip of a corner can pass between the cells of the outer lines.
                for axis in [Axis(0), Axis(1)] {
                    let lines = sums.sum_axis(axis).into_raw_vec_and_offset().0;
                    assert!(
                        lines.iter().filter(|&&sum| sum == 0.0).count() <= 3,
                        "{layout} {degrees}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_fitted_grid_is_a_window_on_the_same_lattice() {
    let options = Options::new();
    for layout in [Layout::OddR, Layout::EvenR, Layout::OddQ, Layout::EvenQ] {
        let grid = HexGrid::new()
            .layout(layout)
            .spacing(4.0)
            .origin([9.0, 8.0])
            .rotation(33.0);
        let positions = |grid: HexGrid| {
            Plan::to_hex((30, 30), &grid, &options)
                .unwrap()
                .positions()
                .unwrap()
        };
        let plan = Plan::to_hex((30, 30), &grid.fit(), &options).unwrap();
        let (fitted, first) = (
            plan.positions().unwrap(),
            positions(grid.fit().shape((1, 1))),
        );
        crate::assert_close!(
            fitted,
            positions(grid.origin(plan.origin()).shape(plan.shape())),
            1e-12
        );
        let is_first =
            |at: ndarray::ArrayView1<f64>| at.iter().zip(&first).all(|(a, b)| (a - b).abs() < 1e-9);
        assert!(fitted.rows().into_iter().any(is_first), "{layout}");
    }
}

#[test]
fn the_sites_of_a_table_are_as_far_apart_as_its_points() {
    let (sin, cos) = 0.4_f64.sin_cos();
    let place = |k: i32| {
        [
            f64::from(k % 7) + f64::from(k / 7) / 2.0,
            f64::from(k / 7) * 0.75_f64.sqrt(),
        ]
    };
    let turned = |[x, y]: [f64; 2]| {
        [
            20.0 + 3.0 * (cos * x - sin * y),
            5.0 + 3.0 * (sin * x + cos * y),
        ]
    };
    let points = Vec::from_iter((0..49).map(|k| turned(place(k * 10 % 49))));
    let (fit, options) = (LatticeFit::new(&points).unwrap(), Options::new());
    let plans = [
        Plan::from_points(&fit, None, &PixelGrid::new(), &options),
        Plan::to_points((40, 40), &points, &options),
    ];
    for plan in plans.map(Result::unwrap) {
        let listed = Vec::from_iter(plan.sites().unwrap().iter().zip(&points));
        assert_eq!(listed.len(), 49);
        for ((a, from), (b, to)) in listed.iter().zip(&listed[1..]) {
            let (q, r) = (a[0] - b[0], a[1] - b[1]);
            let distance = (from[0] - to[0]).hypot(from[1] - to[1]) / 3.0;
            assert!(((q * q + q * r + r * r) as f64 - distance * distance).abs() < 1e-9);
        }
    }
    let scattered = Plan::from_scattered(&points, None, &PixelGrid::new(), &options);
    assert_eq!(scattered.unwrap().sites(), None);
}
