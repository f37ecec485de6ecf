//! Each kind of job gets its route, and every route that could serve a job gives the same result.

use bspline1d::{Prefilter, Spline};
use ndarray::{Array2, ArrayD, ArrayViewD, Axis, Dimension, IxDyn};
use resample::{Boundary, Epsilon, Fill, HexGrid, Homography, LatticeFit, Method, Missing};
use resample::{Options, Order, PixelGrid, Plan};

use crate::reference::{hex_model, on_pixels};
use crate::sites::bundle;
use crate::{assert_close, extended, noise, order, single};

#[test]
fn each_kind_of_job_gets_its_route() {
    let (large, small) = ((900, 1200), (60, 70));
    let turn = |shape, options: Options| {
        Plan::warp(
            shape,
            &Homography::rotation(shape, 20.0).unwrap(),
            shape,
            &options,
        )
    };
    let by = |method| Options::new().method(method);
    let (grid, pixels) = (HexGrid::new(), PixelGrid::new());
    let (cube, skew, points) = (
        [200; 3],
        noise((3, 3)) * 0.1 + Array2::<f64>::eye(3),
        noise((3, 3)) * 90.0 + 100.0,
    );
    let table = LatticeFit::new(&bundle(9, 1.0, [0.0; 2])).unwrap();
    for (plan, route) in [
        (Plan::resize(large, small, &by(Method::Nearest)), "copy"),
        (Plan::resize(large, small, &order(3)), "passes"),
        (
            Plan::resize_axes(&[4_000_000], &[1000], &order(3)),
            "passes",
        ),
        (
            Plan::resize_axes(&cube, &[50; 3], &by(Method::Conserve)),
            "passes",
        ),
        (turn(large, by(Method::Nearest)), "direct"),
        (turn(large, order(1)), "direct"),
        (turn(large, order(3)), "tiles"),
        (turn(small, order(3)), "planes"),
        (turn(large, by(Method::LeastSquares)), "quadrature"),
        (turn(large, by(Method::Conserve)), "cells"),
        (
            Plan::affine(&cube, skew.view(), &[0.0; 3], &cube, &order(3)),
            "block",
        ),
        (
            Plan::affine(&cube, skew.view(), &[0.0; 3], &cube, &order(1)),
            "in place",
        ),
        (Plan::sample(&cube, points.view(), &order(3)), "each point"),
        (Plan::from_hex(large, &grid, &pixels, &order(3)), "surface"),
        (
            Plan::from_hex(large, &grid, &pixels.shape((4, 4)), &order(3)),
            "crops",
        ),
        (
            Plan::to_hex(large, &grid.spacing(2.0), &order(3)),
            "low rank",
        ),
        (
            Plan::from_points(&table, None, &pixels, &order(3)),
            "weights",
        ),
    ] {
        let text = plan.unwrap().explain();
        assert!(text.lines().nth(1).unwrap().starts_with(route), "{text}");
    }
}

/// The tensor spline at a point, as one signal's spline across those of all the slabs.
fn model(samples: ArrayViewD<f64>, axes: &[(Order, Boundary)], at: &[f64]) -> f64 {
    let Some(&(order, boundary)) = axes.first() else {
        return samples[[]];
    };
    let line = Vec::from_iter(
        samples
            .outer_iter()
            .map(|slab| model(slab, &axes[1..], &at[1..])),
    );
    let prefilter = Prefilter::new(order)
        .boundary(boundary)
        .epsilon(Epsilon::new(1e-17).unwrap());
    Spline::fit(&line, &prefilter).unwrap().value(at[0])
}

#[test]
fn every_route_of_an_affine_map_gives_the_tensor_spline() {
    let mut rng = fastrand::Rng::with_seed(23);
    for case in 0..90 {
        let count = [1, 2, 2, 2, 3][case % 5];
        let mut lens = |most| Vec::from_iter((0..count).map(|_| rng.usize(2..most)));
        let (from, to) = (lens([0, 90, 26, 8][count]), lens([0, 90, 26, 6][count]));
        let common = rng.usize(1..6);
        let axes = Vec::from_iter((0..count).map(|_| {
            let n = if case % 4 == 0 {
                rng.usize(1..6)
            } else {
                common
            };
            (Order::new(n).unwrap(), Boundary::ALL[rng.usize(..4)])
        }));
        let (is_upright, extends) = (rng.bool(), rng.bool());
        let matrix = Array2::from_shape_fn((count, count), |(i, j)| match i == j {
            true => 0.3 + 1.5 * rng.f64(),
            false if is_upright => 0.0,
            false => rng.f64() - 0.5,
        });
        let offset = Vec::from_iter((0..count).map(|_| 4.0 * rng.f64() - 2.0));
        let (orders, boundaries): (Vec<_>, Vec<_>) = axes.iter().copied().unzip();
        let fill = if extends {
            Fill::Extend
        } else {
            Fill::Value(7.0)
        };
        let options = Options::new()
            .orders(&orders)
            .boundaries(&boundaries)
            .fill(fill);
        let channels = rng.usize(1..6);
        let samples = noise([&from[..], &[channels]].concat());
        let want = ArrayD::from_shape_fn([&to[..], &[channels]].concat(), |index| {
            let along = |i: usize| {
                offset[i]
                    + (0..count)
                        .map(|j| matrix[[i, j]] * index[j] as f64)
                        .sum::<f64>()
            };
            let at = Vec::from_iter((0..count).map(along));
            match extends
                || at
                    .iter()
                    .zip(&from)
                    .all(|(&x, &len)| x >= -0.5 && x <= len as f64 - 0.5)
            {
                true => model(samples.index_axis(Axis(count), index[count]), &axes, &at),
                false => 7.0,
            }
        });
        let plan = Plan::affine(&from, matrix.view(), &offset, &to, &options).unwrap();
        for plan in plan.by_every_route().unwrap() {
            assert_close!(
                plan.apply(samples.view()).unwrap(),
                want,
                1e-11,
                "{case}: {}",
                plan.explain()
            );
            assert_close!(
                plan.apply(single(&samples).view()).unwrap(),
                want,
                2e-5,
                "{case}: {}",
                plan.explain()
            );
        }
    }
}

#[test]
fn every_route_of_nearest_copies_the_sample_of_the_cell() {
    let (labels, turn) = (
        noise((23, 31, 3)),
        Homography::rotation((23, 31), 25.0).unwrap(),
    );
    let plan = Plan::warp((23, 31), &turn, (23, 31), &order(3).method(Method::Nearest)).unwrap();
    let want = ndarray::Array3::from_shape_fn(labels.dim(), |(row, column, k)| {
        let [x, y] = turn
            .inverse()
            .apply([column as f64, row as f64])
            .map(|x| (x + 0.5).floor() as i64 as usize);
        labels.get((y, x, k)).copied().unwrap_or(0.0)
    });
    let plans = plan.by_every_route().unwrap();
    assert_eq!(plans.len(), 2);
    plans
        .iter()
        .for_each(|plan| assert_close!(plan.apply(labels.view()).unwrap(), want, 0.0));
}

#[test]
fn every_route_of_a_mean_gives_the_mean_of_each_block() {
    let samples = noise((24, 18, 20));
    let plan = Plan::resize_axes(&[24, 18, 20], &[6, 6, 10], &order(0)).unwrap();
    let blocks = samples
        .exact_chunks((4, 3, 2))
        .into_iter()
        .map(|block| block.sum() / 24.0);
    let want = ndarray::Array3::from_shape_vec((6, 6, 10), blocks.collect()).unwrap();
    for plan in plan.by_every_route().unwrap() {
        assert_close!(
            plan.apply(samples.view()).unwrap(),
            want,
            1e-14,
            "{}",
            plan.explain()
        );
    }
}

#[test]
fn every_route_of_a_projection_keeps_a_spline_of_the_coarser_grid() {
    // The knots of a grid three times as coarse are among those of the finer one.
    let coarse = noise((40, 50));
    let fine = Plan::resize((40, 50), (120, 150), &order(3).method(Method::Interpolate));
    let fine = fine.unwrap().apply(coarse.view()).unwrap();
    for plan in Plan::resize((120, 150), (40, 50), &order(3))
        .unwrap()
        .by_every_route()
        .unwrap()
    {
        assert_close!(
            plan.apply(fine.view()).unwrap(),
            coarse,
            1e-10,
            "{}",
            plan.explain()
        );
    }
}

/// The result of a plan, put together from tiles of at most `side` along each axis.
fn by_tiles(plan: &Plan, samples: &ArrayD<f64>, side: usize) -> ArrayD<f64> {
    let (shape, mut result) = (
        plan.output_shape(),
        plan.apply(samples.view()).unwrap() * 0.0,
    );
    for corner in ndarray::indices(IxDyn(&Vec::from_iter(
        shape.iter().map(|len| len.div_ceil(side)),
    ))) {
        let region = Vec::from_iter(
            (corner.slice().iter().zip(&shape)).map(|(i, &len)| i * side..len.min(i * side + side)),
        );
        let tile = plan.tile_of(&region).unwrap();
        let part = (0..shape.len()).fold(samples.clone(), |part, axis| {
            part.select(Axis(axis), tile.indices(axis))
        });
        let mut place = result.view_mut();
        (0..shape.len())
            .for_each(|axis| place.slice_axis_inplace(Axis(axis), region[axis].clone().into()));
        place.assign(&tile.plan().apply(part.view()).unwrap());
    }
    result
}

#[test]
fn a_job_is_the_same_in_tiles_beside_any_channel_and_with_an_axis_more() {
    let mut rng = fastrand::Rng::with_seed(5);
    let methods = [
        Method::Interpolate,
        Method::Nearest,
        Method::LeastSquares,
        Method::Conserve,
    ];
    for case in 0..96 {
        let (count, method) = (1 + case % 3, methods[case / 3 % 4]);
        // One axis is long, so that a tile holds only a part of it.
        let long = rng.usize(..count);
        let from = Vec::from_iter((0..count).map(|axis| {
            if axis == long {
                rng.usize(200..400)
            } else {
                rng.usize(1..7)
            }
        }));
        let to = Vec::from_iter(
            from.iter()
                .map(|&len| (len as f64 * (0.3 + 1.4 * rng.f64())).ceil() as usize),
        );
        let bridges =
            rng.u8(..4) == 0 && matches!(method, Method::Interpolate | Method::LeastSquares);
        let options = extended(rng.usize(..4))
            .method(method)
            .boundary(Boundary::ALL[rng.usize(..4)])
            .clamp(rng.bool() && method != Method::Conserve)
            .missing(if bridges {
                Missing::Bridge
            } else {
                Missing::Mark
            });
        let (channels, share) = (rng.usize(1..4), [0.0, 0.003, 0.2][rng.usize(..3)]);
        let samples = noise([&from[..], &[channels]].concat())
            .mapv(|x| if rng.f64() < share { f64::NAN } else { x });
        let plan = Plan::resize_axes(&from, &to, &options).unwrap();
        let (whole, context) = (
            plan.apply(samples.view()).unwrap(),
            format!("{case} {share} {plan:?} {options:?}"),
        );

        assert_close!(
            by_tiles(&plan, &samples, to[long].div_ceil(3).max(9)),
            whole,
            1e-9,
            "{context}"
        );
        let first = plan.apply(samples.index_axis(Axis(count), 0)).unwrap();
        assert_close!(first, whole.index_axis(Axis(count), 0), 1e-12, "{context}");
        let wider = Plan::resize_axes(
            &[&[1], &from[..]].concat(),
            &[&[1], &to[..]].concat(),
            &options,
        );
        let wider = wider
            .unwrap()
            .apply(samples.view().insert_axis(Axis(0)))
            .unwrap();
        assert_close!(wider.index_axis(Axis(0), 0), whole, 1e-12, "{context}");
    }
}

#[test]
fn every_route_from_hexagons_gives_the_box_spline() {
    let (samples, layout) = (noise((14, 17)), resample::Layout::OddR);
    let model = hex_model(
        &samples,
        "box2",
        layout,
        crate::reference::ROW,
        Boundary::WholeSymmetric,
    );
    let pixels = PixelGrid::new()
        .pixel(0.7)
        .origin([0.2, 0.1])
        .shape((15, 22));
    let plan = Plan::from_hex((14, 17), &HexGrid::new(), &pixels, &extended(3)).unwrap();
    let (plans, want) = (
        plan.by_every_route().unwrap(),
        on_pixels((15, 22), [0.2, 0.1], 0.7, model),
    );
    assert_eq!(plans.len(), 3);
    for plan in plans {
        assert_close!(
            plan.apply(samples.view()).unwrap(),
            want,
            1e-11,
            "{}",
            plan.explain()
        );
    }
}
