//! Bridging, clamping, coarse outputs, scattered points and oblong pixels.

use ndarray::{Array1, Array2, ArrayD, Axis, Ix2, s};
use resample::{
    Boundary, Error, HexGrid, Homography, LatticeFit, Method, Missing, Options, PixelGrid, Plan,
    Prefilter,
};

use crate::reference::camera;
use crate::{assert_close, kernel, noise, order};

fn wave([x, y]: [f64; 2]) -> f64 {
    (0.4 * x + 0.3 * y + 1.0).cos()
}

fn at_outputs(plan: &Plan, field: impl Fn([f64; 2]) -> f64) -> Array2<f64> {
    plan.positions()
        .unwrap()
        .map_axis(Axis(2), |at| field([at[0], at[1]]))
}

fn table(points: &[[f64; 2]], options: Options) -> Plan {
    Plan::from_points(
        &LatticeFit::new(points).unwrap(),
        None,
        &PixelGrid::new().pixel(0.3),
        &options,
    )
    .unwrap()
}

fn plane(values: ArrayD<f64>) -> Array2<f64> {
    values.into_dimensionality::<Ix2>().unwrap()
}

/// The greatest error within a distance of the origin, where NaN is infinitely wrong.
fn error_within(plan: &Plan, values: &Array1<f64>, radius: f64) -> f64 {
    let errors = plane(plan.apply(values.view()).unwrap()) - at_outputs(plan, wave);
    let distances = at_outputs(plan, |[x, y]| x.hypot(y));
    let inner = errors
        .iter()
        .zip(&distances)
        .filter(|pair| *pair.1 < radius);
    inner.fold(0.0, |most, (e, _)| {
        if e.is_nan() {
            f64::INFINITY
        } else {
            e.abs().max(most)
        }
    })
}

/// Lone holes, a crowd, a sieve and a wide hole.
fn riddled(shape: (usize, usize), field: impl Fn(usize, usize) -> f64) -> Array2<f64> {
    let chance = noise(shape);
    Array2::from_shape_fn(shape, |(r, c)| {
        let share = [0.02, 0.3, 0.6, 0.95, 1.0, 0.1][(r / 37 + c / 41) % 6];
        if chance[[r, c]].abs() < share {
            f64::NAN
        } else {
            field(r, c)
        }
    })
}

#[test]
fn dead_and_absent_pixels_are_bridged_at_every_level() {
    let points = camera(11, 19.0);
    let is_dead = |i: usize| i.is_multiple_of(9) && points[i][0].hypot(points[i][1]) < 7.0;
    let values = Array1::from_shape_fn(points.len(), |i| {
        if is_dead(i) {
            f64::NAN
        } else {
            wave(points[i])
        }
    });
    let alive: Vec<_> = (0..points.len())
        .filter(|&i| !is_dead(i))
        .map(|i| points[i])
        .collect();
    let (bridge, others) = (
        order(3).missing(Missing::Bridge),
        alive.iter().map(|&at| wave(at)).collect(),
    );
    for level in lanes::Level::available() {
        lanes::with_level(level, || {
            assert!(error_within(&table(&points, bridge), &values, 8.0) < 3e-3);
            assert!(error_within(&table(&alive, bridge), &others, 8.0) < 3e-3);
        });
    }
    assert_eq!(table(&alive, bridge).sieve(), None);
    let sieve: Vec<_> = alive
        .iter()
        .enumerate()
        .filter(|(i, _)| i % 7 > 0)
        .map(|pair| *pair.1)
        .collect();
    assert!(
        table(&sieve, order(3))
            .sieve()
            .is_some_and(|count| count > 40)
    );
    assert!(error_within(&table(&alive, order(3)), &others, 8.0).is_infinite());
}

#[test]
fn a_bay_is_not_enclosed() {
    let mut points = camera(9, 0.0);
    points.retain(|&[x, y]| x < -0.1 || y.abs() > 0.1);
    let values = Array1::<f64>::ones(points.len());
    let [marked, bridged] = [Missing::Mark, Missing::Bridge].map(|how| {
        table(&points, order(3).missing(how))
            .apply(values.view())
            .unwrap()
    });
    assert_close!(marked, bridged, 1e-12);
}

#[test]
fn any_mask_keeps_a_constant_and_tiles_agree_with_the_whole() {
    let (shape, turn) = ((230, 250), Homography::shift([0.3, -0.2]).unwrap());
    let (ones, rough) = (
        riddled(shape, |_, _| 1.0),
        riddled(shape, |r, c| ((r * r + 3 * c * c) % 17) as f64 / 17.0),
    );
    let loose = order(3).epsilon(resample::Epsilon::new(1e-7).unwrap());
    for options in [
        loose,
        loose.boundary(Boundary::Periodic),
        loose.missing(Missing::Bridge).clamp(true),
        order(1),
    ] {
        let pixels = PixelGrid::new().pixel(0.97).origin([0.5, 0.1]);
        for plan in [
            Plan::warp(shape, &turn, shape, &options).unwrap(),
            Plan::from_hex(shape, &HexGrid::new(), &pixels.shape((200, 250)), &options).unwrap(),
            Plan::resize(shape, (100, 110), &options).unwrap(),
        ] {
            let flat = plan.apply(ones.view()).unwrap();
            assert!(
                flat.iter().all(|v| v.is_nan() || (v - 1.0).abs() < 1e-6),
                "{options:?} {plan:?}"
            );
            let whole = plane(plan.apply(rough.view()).unwrap());
            for (rows, columns) in [(0..9, 0..11), (87..99, 93..107)] {
                let tile = plan.tile(rows.clone(), columns.clone()).unwrap();
                let part = rough
                    .select(Axis(0), tile.rows())
                    .select(Axis(1), tile.columns());
                assert_close!(
                    tile.plan().apply(part.view()).unwrap(),
                    whole.slice(s![rows, columns]),
                    1e-6,
                    "{options:?} {plan:?}"
                );
            }
        }
    }
}

#[test]
fn a_tile_far_past_an_edge_fills_its_holes_as_the_whole_does() {
    let image = noise((30, 40)).mapv(|v| if v > 0.8 { f64::NAN } else { v });
    let options = order(3)
        .boundary(Boundary::Edge)
        .fill(resample::Fill::Extend);
    let shift = Homography::shift([0.0, 0.4]).unwrap();
    let plan = Plan::warp((30, 40), &shift, (30, 300), &options).unwrap();
    let tile = plan.tile(0..30, 290..300).unwrap();
    let part = image
        .select(Axis(0), tile.rows())
        .select(Axis(1), tile.columns());
    let whole = plane(plan.apply(image.view()).unwrap());
    assert_close!(
        tile.plan().apply(part.view()).unwrap(),
        whole.slice(s![.., 290..]),
        1e-11
    );
}

#[test]
fn positive_kernels_stay_in_range_beside_holes_and_rims() {
    let in_range = |values: ArrayD<f64>| {
        values
            .iter()
            .all(|v| v.is_nan() || (-1e-12..1.0 + 1e-12).contains(v))
    };
    let (image, points) = (
        riddled((90, 200), |r, c| f64::from((r + c * c) % 3 == 0)),
        camera(6, 5.0),
    );
    let (counts, turn) = (
        noise(points.len()).mapv(|v| f64::from(v > 0.3)),
        Homography::rotation((90, 200), 9.0).unwrap(),
    );
    let (box1, hex2) = (
        order(1).kernel(kernel("box1")),
        order(1).kernel(kernel("hex2")),
    );
    for options in [
        box1,
        hex2,
        order(3).prefilter(Prefilter::None),
        order(5).clamp(true),
    ] {
        for options in [options, options.missing(Missing::Bridge)] {
            assert!(in_range(
                Plan::warp((90, 200), &turn, (90, 200), &options)
                    .unwrap()
                    .apply(image.view())
                    .unwrap()
            ));
            assert!(in_range(
                table(&points, options).apply(counts.view()).unwrap()
            ));
            let scattered =
                Plan::from_scattered(&points, None, &PixelGrid::new(), &options).unwrap();
            assert!(in_range(scattered.apply(counts.view()).unwrap()));
        }
    }
}

#[test]
fn clamp_holds_each_output_to_its_square_or_to_what_it_covers() {
    let (image, shift) = (noise((24, 24)), Homography::shift([-0.3, -0.6]).unwrap());
    let held = |value: f64, around: ndarray::ArrayView2<f64>| {
        value.clamp(
            around.fold(9.0, |a, &b| b.min(a)),
            around.fold(-9.0, |a, &b| b.max(a)),
        )
    };
    let [free, clamped] = [false, true]
        .map(|clamp| resample::warp(image.view(), &shift, &order(3).clamp(clamp)).unwrap());
    let want = Array2::from_shape_fn((23, 23), |(r, c)| {
        held(free[[r, c]], image.slice(s![r..r + 2, c..c + 2]))
    });
    assert_close!(clamped.slice(s![..23, ..23]), want, 0.0);

    let spikes = image.mapv(|v| f64::from(v > 0.9));
    let [free, clamped] = [false, true]
        .map(|clamp| resample::resize(spikes.view(), (6, 6), &order(3).clamp(clamp)).unwrap());
    let want = Array2::from_shape_fn((6, 6), |(r, c)| {
        held(
            free[[r, c]],
            spikes.slice(s![4 * r..4 * r + 4, 4 * c..4 * c + 4]),
        )
    });
    assert_close!(clamped, want, 0.0);
    assert_ne!(clamped, free);

    let plan = Plan::resize((24, 24), (6, 6), &order(3).clamp(true)).unwrap();
    assert_eq!(plan.adjoint(free.view()), Err(Error::NotLinear));
}

#[test]
fn clamp_in_a_turned_warp_takes_the_corners_and_the_cell_through_each_boundary() {
    let image = noise((13, 13)).mapv(|v| v.powi(8));
    type Fold = fn(i64) -> i64;
    let folds: [(Boundary, Fold); 3] = [
        (Boundary::Periodic, |k| k.rem_euclid(13)),
        (Boundary::WholeSymmetric, |k| 12 - (12 - k.abs()).abs()),
        (Boundary::HalfSymmetric, |k| k.max(-1 - k).min(25 - k)),
    ];
    for (boundary, fold) in folds {
        for scale in [1.0, 0.9, 0.75, 0.55, 0.3] {
            let (sin, cos) = (scale * 0.37_f64.sin(), scale * 0.37_f64.cos());
            let turn = [[cos, sin, 0.21], [-sin, cos, 3.13], [0.0, 0.0, 1.0]];
            let turn = Homography::new(turn).unwrap();
            let options = |clamp| order(3).boundary(boundary).clamp(clamp);
            let [free, clamped] = [false, true]
                .map(|clamp| resample::warp(image.view(), &turn, &options(clamp)).unwrap());
            for ((row, column), &value) in free.indexed_iter() {
                let (u, v) = (column as f64 - 0.21, row as f64 - 3.13);
                let [x, y] = [cos * u - sin * v, sin * u + cos * v].map(|x| x / (scale * scale));
                if (x - 6.0).abs().max((y - 6.0).abs()) > 6.5 {
                    continue;
                }
                let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
                for (i, j) in (-5..18).flat_map(|i| (-5..18).map(move |j| (i, j))) {
                    let (dx, dy) = (j as f64 - x, i as f64 - y);
                    let offset = (cos * dx + sin * dy).abs().max((cos * dy - sin * dx).abs());
                    if dx.abs().max(dy.abs()) < 1.0 || offset <= 0.5 {
                        let sample = image[[fold(i) as usize, fold(j) as usize]];
                        (least, most) = (least.min(sample), most.max(sample));
                    }
                }
                assert_eq!(
                    clamped[[row, column]],
                    value.clamp(least, most),
                    "{boundary:?} {scale}"
                );
            }
        }
    }
}

#[test]
fn a_coarse_output_of_order_0_is_the_mean_of_what_is_present() {
    let image = riddled((120, 180), |r, c| (r * c % 13) as f64);
    let want = Array2::from_shape_fn((30, 60), |(r, c)| {
        let block = image.slice(s![4 * r..4 * r + 4, 3 * c..3 * c + 3]);
        let present = block.iter().filter(|v| v.is_finite());
        present.clone().sum::<f64>() / present.count() as f64
    });
    assert_close!(
        resample::resize(image.view(), (30, 60), &order(0)).unwrap(),
        want,
        1e-10
    );
    let cubic = resample::resize(image.view(), (30, 60), &order(3)).unwrap();
    assert_eq!(cubic.mapv(f64::is_nan), want.mapv(f64::is_nan));
}

fn dithers() -> Vec<[f64; 2]> {
    let shifts = [[0.0, 0.0], [0.28, 0.484], [0.56, 0.0], [0.0, 0.0]];
    let moved = |[dx, dy]: [f64; 2]| {
        camera(6, 7.0)
            .into_iter()
            .map(move |[x, y]| [x + dx, y + dy])
    };
    shifts.into_iter().flat_map(moved).collect()
}

#[test]
fn scattered_points_give_their_field_and_leave_gaps_empty() {
    let mut points = dithers();
    points.push([30.0, 0.0]);
    let plan_for =
        |options| Plan::from_scattered(&points, None, &PixelGrid::new().pixel(0.25), &options);
    let (plan, mut values) = (
        plan_for(order(3)).unwrap(),
        Array1::from_iter(points.iter().map(|&at| wave(at))),
    );
    assert!(error_within(&plan, &values, 5.0) < 1e-3);
    assert_eq!(plan.outlier(), Some(points.len() - 1));
    let (got, xs) = (
        plane(plan.apply(values.view()).unwrap()),
        at_outputs(&plan, |[x, _]| x),
    );
    assert!(
        got.iter()
            .zip(&xs)
            .all(|(v, x)| v.is_nan() || !(8.0..29.0).contains(x))
    );
    assert!(
        got.iter()
            .zip(&xs)
            .any(|(v, &x)| x > 29.0 && (v - wave([30.0, 0.0])).abs() < 1e-9)
    );

    values.slice_mut(s![..;11]).fill(f64::NAN);
    assert!(error_within(&plan, &values, 4.5).is_infinite());
    assert!(
        error_within(
            &plan_for(order(3).missing(Missing::Bridge)).unwrap(),
            &values,
            4.5
        ) < 1e-3
    );
    assert!(plan_for(order(3).method(Method::Conserve)).is_err());
}

#[test]
fn scattered_plans_have_their_adjoint() {
    let points = dithers();
    for method in [Method::Interpolate, Method::LeastSquares] {
        let plan = Plan::from_scattered(&points, None, &PixelGrid::new(), &order(3).method(method))
            .unwrap();
        let (u, v) = (
            noise((points.len(), 9)),
            noise((plan.shape().0, plan.shape().1, 9)),
        );
        let there: f64 = (plan.apply(u.view()).unwrap() * &v)
            .iter()
            .filter(|x| !x.is_nan())
            .sum();
        let back = (plan.adjoint(v.view()).unwrap() * &u).sum();
        assert!((there - back).abs() < 1e-8, "{method}: {there} {back}");
    }
}

#[test]
fn pixels_are_oblong_when_asked_or_when_the_units_differ() {
    let plan_for = |row_spacing, pixels| {
        Plan::from_hex(
            (9, 9),
            &HexGrid::new().row_spacing(row_spacing),
            &pixels,
            &order(3),
        )
        .unwrap()
    };
    let sides = |plan: Plan| ([plan.pixel(), plan.pixel_height()], plan.shape());
    assert_eq!(
        sides(plan_for(1.0, PixelGrid::new().oblong_pixel([0.5, 2.0]))),
        ([0.5, 2.0], (5, 18))
    );
    assert_eq!(
        sides(plan_for(2.0, PixelGrid::new())),
        ([0.5, 0.5], (33, 18))
    );
    assert_eq!(
        sides(plan_for(20.0, PixelGrid::new())),
        ([0.5, 10.0], (17, 18))
    );
}

#[test]
fn a_coarse_projection_follows_a_smooth_field_to_the_rim() {
    let points = camera(14, 19.0);
    let field = |[x, y]: [f64; 2]| wave([x / 3.0, y / 3.0]);
    let values: Array1<f64> = points.iter().map(|&at| field(at)).collect();
    let (fit, options) = (
        LatticeFit::new(&points).unwrap(),
        order(3).method(Method::LeastSquares),
    );
    for pixel in [1.5, 2.0, 2.5] {
        let plan = Plan::from_points(&fit, None, &PixelGrid::new().pixel(pixel), &options).unwrap();
        let errors = plane(plan.apply(values.view()).unwrap()) - at_outputs(&plan, field);
        let worst = errors.fold(0.0, |most, e| e.abs().max(most));
        assert!(worst < 0.03, "{pixel}: {worst}");
    }
}

#[test]
fn a_table_gives_the_same_wherever_it_lies() {
    // Rounding puts the pitch on either side of 1, and so a round pixel on either side of a limit.
    for (pixel, turn) in [0.75, 1.25, 3.0]
        .into_iter()
        .flat_map(|pixel| (1..9).map(move |turn| (pixel, turn)))
    {
        let ((sin, cos), points) = (
            (0.076 + 0.1 * f64::from(turn)).sin_cos(),
            crate::sites::bundle(7, 1.0, [0.0; 2]),
        );
        let [here, there] = [[0.0; 2], [1000.0, 300.0]].map(|[dx, dy]| {
            let moved = Vec::from_iter(
                points
                    .iter()
                    .map(|[x, y]| [x * cos - y * sin + dx, x * sin + y * cos + dy]),
            );
            let (fit, options) = (
                LatticeFit::new(&moved).unwrap(),
                Options::new().method(Method::LeastSquares),
            );
            let plan =
                Plan::from_points(&fit, None, &PixelGrid::new().pixel(pixel), &options).unwrap();
            plan.apply(noise(points.len()).view()).unwrap()
        });
        assert_close!(here, there, 1e-4, "{pixel} {turn}");
    }
}
