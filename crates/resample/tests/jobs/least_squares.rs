use ndarray::{Array2, s};
use resample::{
    Boundary, HexGrid, HexSpline, Lattice, Layout, Method, Options, PixelGrid, Plan, Spline,
    from_hex, resize, to_hex,
};

use crate::reference::{ROW, beta, on_pixels};
use crate::{KERNELS, assert_close, checkerboard, extended, kernel, noise, order, single};

/// The midpoints of a fine grid over a square, turned so that no kink runs along its lines.
fn quadrature([x, y]: [f64; 2], reach: f64) -> Vec<[f64; 2]> {
    let (sin, cos) = 0.37_f64.sin_cos();
    let along = |k: i32| reach * (f64::from(k) + 0.5) / 150.0;
    (-150..150)
        .flat_map(|i| {
            (-150..150).map(move |j| {
                [
                    x + cos * along(i) - sin * along(j),
                    y + sin * along(i) + cos * along(j),
                ]
            })
        })
        .collect()
}

/// The mean of `source - projection` under a kernel, which is 0 if the residual is orthogonal to it.
fn mean_residual(
    source: &Array2<f64>,
    projection: &Array2<f64>,
    weights: impl Iterator<Item = f64>,
) -> f64 {
    let (sum, total) = (source - projection)
        .iter()
        .zip(weights)
        .fold((0.0, 0.0), |(sum, total), (r, w)| (sum + r * w, total + w));
    (sum / total).abs()
}

fn projecting(name: &str, n: usize) -> Options {
    extended(n)
        .kernel(kernel(name))
        .method(Method::LeastSquares)
}

#[test]
fn the_residual_is_orthogonal_to_the_hexagons() {
    let samples = noise((20, 22));
    let cases = [
        ("box2", 3, 2.3, 0.0),
        ("hex2", 1, 1.7, 0.0),
        ("hex3", 2, 0.6, 25.0),
        ("box1", 5, 3.1, -70.0),
        ("box3", 0, 1.2, 0.0),
    ];
    for (name, n, spacing, degrees) in cases {
        let (options, grid) = (
            projecting(name, n),
            HexGrid::new()
                .spacing(spacing)
                .rotation(degrees)
                .origin([-8.0, -6.0])
                .shape((41, 41)),
        );
        let (sin, cos) = f64::to_radians(degrees).sin_cos();
        let turn =
            |[x, y]: [f64; 2]| [spacing * (cos * x + sin * y), spacing * (cos * y - sin * x)];
        let [a, b] = Lattice::regular().basis().map(turn);
        let (phi, [x, y]) = (
            kernel(name).on(Lattice::new(a, b).unwrap()).unwrap(),
            turn([20.0, 20.0 * ROW]),
        );
        let points = quadrature(
            [x - 8.0, y - 6.0],
            phi.support()
                .iter()
                .map(|p| p[0].hypot(p[1]))
                .fold(0.0, f64::max),
        );
        let weights: Vec<f64> = points
            .iter()
            .map(|p| phi.value([p[0] - x + 8.0, p[1] - y + 6.0]))
            .collect();
        let check = |source: Array2<f64>, projected: ndarray::ArrayD<f64>| {
            let projection = HexSpline::fit(projected.view(), &grid, &options)
                .unwrap()
                .values(&points)
                .unwrap();
            let residual = mean_residual(&source, &projection, weights.iter().copied());
            // The quadrature itself converges slowly on the steps of order 0.
            assert!(
                residual < if n == 0 { 3e-4 } else { 1e-5 },
                "{name} {n} {spacing}: {residual}"
            );
        };
        let of_pixels = Spline::fit(samples.view(), &options)
            .unwrap()
            .values(&points)
            .unwrap();
        check(
            of_pixels,
            Plan::to_hex((20, 22), &grid, &options)
                .unwrap()
                .apply(samples.view())
                .unwrap(),
        );
        let from = HexGrid::new().layout(Layout::EvenQ);
        let of_hexagons = HexSpline::fit(samples.view(), &from, &options)
            .unwrap()
            .values(&points)
            .unwrap();
        check(
            of_hexagons,
            Plan::hex_to_hex((20, 22), &from, &grid, &options)
                .unwrap()
                .apply(samples.view())
                .unwrap(),
        );
    }
}

#[test]
fn the_residual_is_orthogonal_to_the_pixels() {
    let samples = noise((9, 8));
    let cases = [
        ("box2", 3, 0.7, Layout::OddR, 0.0),
        ("hex2", 1, 2.5, Layout::EvenQ, 0.0),
        ("hex4", 2, 1.3, Layout::EvenR, 40.0),
    ];
    for (name, n, pixel, layout, degrees) in cases {
        let (options, grid) = (
            projecting(name, n),
            HexGrid::new().layout(layout).rotation(degrees),
        );
        let pixels = PixelGrid::new()
            .pixel(pixel)
            .origin([0.3 - 20.0 * pixel, 0.2 - 20.0 * pixel])
            .shape((41, 41));
        let projected = from_hex(samples.view(), &grid, &pixels, &options).unwrap();
        let points = quadrature([20.0, 20.0], 0.7 * (n + 1) as f64);
        let in_source: Vec<_> = points
            .iter()
            .map(|p| [0.3 + pixel * (p[0] - 20.0), 0.2 + pixel * (p[1] - 20.0)])
            .collect();
        let source = HexSpline::fit(samples.view(), &grid, &options)
            .unwrap()
            .values(&in_source)
            .unwrap();
        let projection = Spline::fit(projected.view(), &options)
            .unwrap()
            .values(&points)
            .unwrap();
        let residual = mean_residual(
            &source,
            &projection,
            points
                .iter()
                .map(|p| beta(n, p[0] - 20.0) * beta(n, p[1] - 20.0)),
        );
        assert!(residual < 1e-5, "{name} {n}: {residual}");
    }
}

#[test]
fn a_resize_is_orthogonal_and_never_further_from_the_source_than_interpolation() {
    let image = noise((60, 70));
    for (n, boundary, (rows, columns)) in [
        (1, Boundary::Edge, (31, 33)),
        (3, Boundary::HalfSymmetric, (29, 41)),
        (4, Boundary::WholeSymmetric, (77, 45)),
    ] {
        let (options, centre) = (
            extended(n).boundary(boundary),
            [(columns / 2) as f64, (rows / 2) as f64],
        );
        let points = quadrature(centre, 0.7 * (n + 1) as f64);
        let back = |p: &[f64; 2]| {
            [
                (p[0] + 0.5) * 70.0 / columns as f64 - 0.5,
                (p[1] + 0.5) * 60.0 / rows as f64 - 0.5,
            ]
        };
        let source = Spline::fit(image.view(), &options)
            .unwrap()
            .values(&points.iter().map(back).collect::<Vec<_>>())
            .unwrap();
        let [projection, interpolation] =
            [Method::LeastSquares, Method::Interpolate].map(|method| {
                let resized =
                    resize(image.view(), (rows, columns), &options.method(method)).unwrap();
                Spline::fit(resized.view(), &options)
                    .unwrap()
                    .values(&points)
                    .unwrap()
            });
        let weights = points
            .iter()
            .map(|p| beta(n, p[0] - centre[0]) * beta(n, p[1] - centre[1]));
        assert!(mean_residual(&source, &projection, weights) < 1e-5);
        assert!((&source - &projection).pow2().sum() < (&source - &interpolation).pow2().sum());
    }
}

#[test]
fn a_function_of_the_targets_space_comes_back_unchanged() {
    let rough = checkerboard((12, 10)) * noise((12, 10)).mapv(|v| 0.9 + 0.1 * v);
    for (n, boundary) in (0..=16).flat_map(|n| Boundary::ALL.map(|boundary| (n, boundary))) {
        // Three times as many pixels keep the knots, whatever the order.
        let options = extended(n).boundary(boundary);
        let want = resize(rough.view(), (36, 30), &options.method(Method::Interpolate)).unwrap();
        assert_close!(
            resize(rough.view(), (36, 30), &options).unwrap(),
            want,
            1e-11 * 3_f64.powi(n as i32 - 3).max(1.0),
            "{n} {boundary}"
        );
        assert_close!(
            resize(single(&rough).view(), (36, 30), &options).unwrap(),
            want,
            5e-5,
            "{n} {boundary}"
        );
    }
    for (name, spacing) in [
        ("box1", 0.5),
        ("box2", 0.5),
        ("hex1", 1.0),
        ("hex2", 1.0),
        ("hex3", 1.0),
    ] {
        let (options, grid) = (
            projecting(name, 3),
            HexGrid::new().spacing(spacing).shape((9, 9)),
        );
        let run = |options| {
            Plan::hex_to_hex((12, 10), &HexGrid::new(), &grid, &options)
                .unwrap()
                .apply(rough.view())
                .unwrap()
        };
        assert_close!(
            run(options),
            run(options.method(Method::Interpolate)),
            1e-4,
            "{name}"
        );
    }
}

#[test]
fn constants_stay_and_rows_and_frames_agree_at_any_ratio() {
    let cases = KERNELS
        .into_iter()
        .zip([2, 3, 7, 1, 2, 1, 16, 0, 4, 3])
        .zip([0.3, 1.1, 2.0, 0.8, 1.4, 9.0, 0.7, 0.05, 1.0, 1.5]);
    for ((name, n), pixel) in cases {
        let (options, pixels) = (
            projecting(name, n),
            PixelGrid::new().pixel(pixel).shape((5, 6)),
        );
        let mut samples = noise((9, 8, 16));
        samples.slice_mut(s![.., .., 0]).fill(1.0);
        // Two channels go along the rows, and sixteen by kept weights where those are few.
        let many = from_hex(samples.view(), &HexGrid::new(), &pixels, &options).unwrap();
        let few = from_hex(
            samples.slice(s![.., .., ..2]),
            &HexGrid::new(),
            &pixels,
            &options,
        )
        .unwrap();
        assert_close!(few, many.slice(s![.., .., ..2]), 5e-5, "{name} {n}");
        // The adjoint goes by weights however many they are. Of an impulse, it gives one output's.
        let plan = Plan::from_hex((9, 8), &HexGrid::new(), &pixels, &options).unwrap();
        let mut impulse = Array2::<f64>::zeros((5, 6));
        impulse[[0, 0]] = 1.0;
        let weights = plan.adjoint(impulse.view()).unwrap();
        let by_weights = (weights * samples.slice(s![.., .., 1])).sum();
        assert!((by_weights - few[[0, 0, 1]]).abs() < 5e-5, "{name} {n}");
        assert_close!(
            from_hex(
                single(&samples).slice(s![.., .., ..2]),
                &HexGrid::new(),
                &pixels,
                &options
            )
            .unwrap(),
            few,
            5e-5,
            "{name} {n}"
        );
        let hexagons = to_hex(
            samples.slice(s![.., .., 0]),
            &HexGrid::new().spacing(1.0 / pixel).shape((3, 2)),
            &options,
        )
        .unwrap();
        assert!(
            hexagons
                .iter()
                .chain(few.slice(s![.., .., 0]))
                .chain(many.slice(s![.., .., 0]))
                .all(|v| (v - 1.0).abs() < 1e-9),
            "{name} {n}"
        );
    }
}

#[test]
fn single_precision_holds_on_a_checkerboard() {
    let board = checkerboard((50, 60));
    for spacing in [0.4, 0.7, 1.07, 2.0] {
        let (grid, options) = (
            HexGrid::new().spacing(spacing),
            order(3).boundary(Boundary::WholeSymmetric),
        );
        assert_close!(
            to_hex(single(&board).view(), &grid, &options).unwrap(),
            to_hex(board.view(), &grid, &options).unwrap(),
            3e-5
        );
    }
}

#[test]
fn first_order_is_the_exact_overlap_of_cells() {
    let image = noise((6, 9));
    let means = Array2::from_shape_fn((3, 3), |(r, c)| {
        image
            .slice(s![2 * r..2 * r + 2, 3 * c..3 * c + 3])
            .mean()
            .unwrap()
    });
    assert_close!(
        resize(image.view(), (3, 3), &order(0)).unwrap(),
        means,
        1e-15
    );
    assert_close!(
        resize(image.view(), (3, 3), &order(3).method(Method::Conserve)).unwrap(),
        6.0 * means,
        1e-14
    );

    // A unit pixel on a site loses four corners of the hexagon's slanted edges to its neighbours.
    let site = on_pixels((5, 5), [0.0; 2], 1.0, |p| f64::from(p == [2.0, 2.0]));
    let pixels = PixelGrid::new()
        .pixel(1.0)
        .origin([2.0, 2.0 * ROW])
        .shape((1, 1));
    let corner = (0.5 - 0.5 / 3_f64.sqrt()).powi(2) * 3_f64.sqrt() / 2.0;
    let got = from_hex(
        site.view(),
        &HexGrid::new(),
        &pixels,
        &projecting("hex1", 0),
    )
    .unwrap();
    assert!((got[[0, 0]] - (1.0 - 4.0 * corner)).abs() < 1e-15);
}

#[test]
fn flux_is_kept_on_random_geometry() {
    let (mut rng, conserve) = (
        fastrand::Rng::with_seed(5),
        order(3).method(Method::Conserve),
    );
    for _ in 0..30 {
        let shape = (rng.usize(1..9), rng.usize(1..9));
        let (amounts, ratio) = (noise(shape) + 1.0, 8_f64.powf(2.0 * rng.f64() - 1.0));
        let grid = HexGrid::new()
            .layout(Layout::ALL[rng.usize(0..4)])
            .rotation(if rng.bool() { 0.0 } else { 360.0 * rng.f64() });
        let plans = [
            (
                true,
                Plan::from_hex(
                    shape,
                    &grid.row_spacing(0.3 + rng.f64()),
                    &PixelGrid::new().pixel(ratio),
                    &conserve,
                ),
            ),
            (
                true,
                Plan::resize(shape, (rng.usize(1..20), rng.usize(1..20)), &conserve),
            ),
            (false, Plan::to_hex(shape, &grid.spacing(ratio), &conserve)),
            (
                false,
                Plan::hex_to_hex(shape, &HexGrid::new(), &grid.spacing(ratio), &conserve),
            ),
        ];
        for (covers, plan) in plans.map(|(covers, plan)| (covers, plan.unwrap())) {
            let (shared, lost) = (
                plan.apply(amounts.view()).unwrap(),
                plan.flux_outside(amounts.view()).unwrap(),
            );
            assert!(shared.iter().all(|&v| v >= 0.0) && (lost == 0.0 || !covers));
            assert!(
                (shared.sum() + lost - amounts.sum()).abs() < 1e-12 * amounts.sum(),
                "{plan:?}"
            );
        }
    }
}
