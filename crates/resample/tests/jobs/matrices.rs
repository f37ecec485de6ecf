//! A plan's matrix and variance are what it makes of one impulse at a time.

use std::sync::LazyLock;

use ndarray::{Array1, Array2, Array3, ArrayD, Axis};
use resample::{Boundary, Epsilon, Error, Fill, HexGrid, Homography, LatticeFit, Layout, Method};
use resample::{Missing, Options, Order, PixelGrid, Plan, SparseMatrix};

use crate::sites::bundle;
use crate::{assert_close, noise, order};

const METHODS: [Method; 4] = [
    Method::Interpolate,
    Method::Nearest,
    Method::LeastSquares,
    Method::Conserve,
];

/// Plans of every kind that are larger than their windows, by one method.
fn plans(method: Method) -> Vec<Plan> {
    let (options, pixels) = (Options::new().method(method), PixelGrid::new().pixel(0.9));
    let (hexagons, points) = (
        HexGrid::new().layout(Layout::OddQ),
        bundle(19, 1.0, [0.0; 2]),
    );
    let wrapped = options.boundary(Boundary::Periodic).fill(Fill::Extend);
    let tilt = Homography::new([[0.9, 0.2, -4.0], [-0.1, 0.8, 3.0], [0.002, 0.004, 1.0]]).unwrap();
    let zoom = Homography::new([[0.6, 0.0, 2.3], [0.0, 1.1, -4.2], [0.0, 0.0, 1.0]]).unwrap();
    let jumps = noise((9, 11, 2)).mapv(|x| if x > 0.97 { f64::NAN } else { 60.0 * x });
    let scattered: Vec<_> = noise((500, 2))
        .rows()
        .into_iter()
        .map(|at| [20.0 * at[0], 9.0 * at[1]])
        .collect();
    let plans = [
        Plan::resize((70, 90), (17, 21), &options),
        Plan::resize((9, 80), (20, 31), &wrapped),
        Plan::resize((40, 2), (3, 9), &options.boundary(Boundary::Edge)),
        Plan::resize((300, 8), (200, 5), &options)
            .and_then(|plan| Ok(plan.tile(0..9, 1..4)?.plan().clone())),
        Plan::from_hex((44, 46), &hexagons, &pixels, &wrapped),
        Plan::to_hex(
            (50, 40),
            &hexagons.spacing(2.5).rotation(11.0),
            &options.fill(Fill::Value(7.0)),
        ),
        Plan::from_points(&LatticeFit::new(&points).unwrap(), None, &pixels, &options),
        Plan::to_points((48, 50), &bundle(9, 2.7, [30.0, 20.0]), &options),
        Plan::warp(
            (20, 30),
            &zoom,
            (25, 22),
            &options.fill(Fill::Value(f64::NAN)),
        ),
        Plan::warp((20, 30), &zoom, (25, 22), &options.fill(Fill::Extend)),
        Plan::warp((45, 50), &tilt, (40, 44), &wrapped),
        Plan::remap((45, 50), jumps.view(), &options.fill(Fill::Extend)),
        Plan::resize_axes(&[20, 3, 14], &[6, 5, 9], &options),
    ];
    let mut plans = Vec::from(plans);
    if matches!(method, Method::Interpolate | Method::LeastSquares) {
        plans.push(Plan::from_scattered(&scattered, None, &pixels, &options));
    }
    if matches!(method, Method::Interpolate | Method::Nearest) {
        let (matrix, points) = (noise((3, 2)), 9.0 * noise((40, 3)));
        plans.push(Plan::affine(
            &[9, 10, 11],
            matrix.view(),
            &[4.0; 3],
            &[7, 8],
            &options,
        ));
        plans.push(Plan::sample(&[9, 10, 11], points.view(), &wrapped));
    }
    plans.into_iter().map(Result::unwrap).collect()
}

/// Shared, because they take long to make.
static MATRICES: LazyLock<Vec<(Method, Plan, SparseMatrix)>> = LazyLock::new(|| {
    let with_matrices = |method| {
        plans(method).into_iter().map(move |plan| {
            let matrix = plan.matrix().unwrap();
            (method, plan, matrix)
        })
    };
    METHODS.into_iter().flat_map(with_matrices).collect()
});

fn frames(plan: &Plan, values: Array2<f64>) -> ArrayD<f64> {
    let shape = [plan.input_shape(), &[values.ncols()]].concat();
    values.into_shape_with_order(shape).unwrap()
}

fn lines(values: ArrayD<f64>) -> Array2<f64> {
    let channels = values.shape()[values.ndim() - 1];
    let shape = (values.len() / channels, channels);
    values.into_shape_with_order(shape).unwrap()
}

#[test]
fn the_matrix_gives_what_the_plan_does() {
    for (method, plan, matrix) in MATRICES.iter() {
        let values = noise((matrix.shape.1, 3));
        let fill = lines(plan.apply(frames(plan, 0.0 * &values).view()).unwrap());
        let want = lines(plan.apply(frames(plan, values.clone()).view()).unwrap());
        let product = Array2::from_shape_fn(want.dim(), |(row, i)| {
            matrix
                .row(row)
                .map(|(column, weight)| weight * values[[column, i]])
                .sum::<f64>()
        });
        let tolerance = if *method == Method::LeastSquares {
            1e-4
        } else {
            1e-6
        };
        assert_close!(&product + &fill, want, tolerance, "for {plan:?}");
        for row in 0..matrix.shape.0 {
            assert!(
                matrix
                    .row(row)
                    .map(|entry| entry.0)
                    .is_sorted_by(|a, b| a < b)
            );
            assert!(fill[[row, 0]] == 0.0 || matrix.row(row).count() == 0);
        }
    }
}

#[test]
fn epsilon_sets_how_much_is_left_out() {
    let turn = Homography::rotation((60, 60), 20.0).unwrap();
    let plan = |options| Plan::warp((60, 60), &turn, (60, 60), &options).unwrap();
    let mut impulse = Array2::zeros((60, 60));
    impulse[[30, 29]] = 1.0;
    let exact = plan(Options::new()).adjoint(impulse.view()).unwrap();
    let counts = [1e-3, 1e-6, 1e-11].map(|epsilon| {
        let matrix = plan(Options::new().epsilon(Epsilon::new(epsilon).unwrap()))
            .matrix()
            .unwrap();
        let mut errors = Array1::from_iter(exact.iter().copied());
        matrix
            .row(30 * 60 + 29)
            .for_each(|(column, weight)| errors[column] -= weight);
        assert!(errors.mapv(f64::abs).sum() < 1.5 * epsilon, "at {epsilon}");
        matrix.row(30 * 60 + 29).count()
    });
    assert!(
        counts[0] < 200 && 2 * counts[0] < counts[1] && 2 * counts[1] < counts[2],
        "{counts:?}"
    );
}

#[test]
fn variance_is_the_sum_of_squared_weights() {
    for (_, plan, matrix) in MATRICES.iter() {
        let variances = noise((matrix.shape.1, 2)) + 1.0;
        let fill = lines(plan.apply(frames(plan, 0.0 * &variances).view()).unwrap());
        let want = Array2::from_shape_fn(fill.dim(), |(row, i)| {
            let terms = matrix
                .row(row)
                .map(|(column, w)| w * w * variances[[column, i]]);
            terms.sum::<f64>() + 0.0 * fill[[row, i]]
        });
        let got = lines(plan.variance(frames(plan, variances).view()).unwrap());
        assert_close!(got, want, 2e-5, "for {plan:?}");
    }
}

#[test]
fn variance_follows_the_weights_around_each_channels_holes() {
    let fit = LatticeFit::new(&bundle(9, 1.0, [0.0; 2])).unwrap();
    let bridged = Options::new().missing(Missing::Bridge);
    for plan in [
        Plan::from_points(&fit, None, &PixelGrid::new(), &Options::new()),
        Plan::from_points(&fit, None, &PixelGrid::new(), &bridged),
        Plan::resize((12, 60), (5, 19), &Options::new()),
        Plan::resize((12, 60), (5, 19), &Options::new().method(Method::Conserve)),
    ] {
        let plan = plan.unwrap();
        let count = plan.input_shape().iter().product();
        let variances = noise((count, 3)).mapv(|x| if x > 0.93 { f64::NAN } else { x + 1.0 });
        let got = lines(
            plan.variance(frames(&plan, variances.clone()).view())
                .unwrap(),
        );
        for (got, variances) in got.columns().into_iter().zip(variances.columns()) {
            let deviations = |(i, j)| variances[i].sqrt() * f64::from(i == j);
            let impulses = frames(&plan, Array2::from_shape_fn((count, count), deviations));
            let want = lines(plan.apply(impulses.view()).unwrap()).mapv(|w| w * w);
            assert_close!(got, want.sum_axis(Axis(1)), 1e-5, "for {plan:?}");
        }
    }
}

#[test]
fn what_has_no_matrix_is_refused() {
    let plan = |options| Plan::resize((9, 9), (4, 4), &options).unwrap();
    let variances = Array3::<f32>::ones((9, 9, 2));
    for options in [Options::new().clamp(true), Options::new().alpha(true)] {
        assert_eq!(plan(options).matrix(), Err(Error::NotLinear));
        assert_eq!(
            plan(options).variance(variances.view()),
            Err(Error::NotLinear)
        );
    }
    let negative = plan(Options::new()).variance((-variances).view());
    assert_eq!(
        negative.unwrap_err().to_string(),
        "the variance must be 0 or more, not -1.0"
    );
    let (shape, options) = (
        (30_000, 30_000),
        Options::new().order(Order::new(1).unwrap()),
    );
    let shift = Plan::warp(
        shape,
        &Homography::shift([0.5; 2]).unwrap(),
        shape,
        &options,
    );
    assert_eq!(
        shift.unwrap().matrix(),
        Err(Error::MatrixTooLarge(3_600_000_000))
    );
}

#[test]
fn xi_is_the_convolution_of_the_two_kernels() {
    let grid = HexGrid::new().spacing(1.7);
    for (n, name) in [(0, "hex1"), (1, "hex2")] {
        let kernel = crate::kernel(name);
        let plan = Plan::to_hex((9, 9), &grid, &order(n).kernel(kernel)).unwrap();
        let eta = kernel.on(resample::Lattice::regular()).unwrap();
        let beta = |x: f64| match n {
            0 => f64::from(x.abs() < 0.5),
            _ => (1.0 - x.abs()).max(0.0),
        };
        let offsets = [[0.0, 0.0], [0.7, -0.4], [-1.1, 0.9], [9.0, 0.0]];
        let want = offsets.map(|[x, y]| {
            let at = |k: usize| (k as f64 + 0.5) / 200.0 - 1.0;
            let term = |k: usize| {
                let (u, v) = (at(k % 400), at(k / 400));
                beta(u) * beta(v) * eta.value([(x - u) / 1.7, (y - v) / 1.7])
            };
            (0..400 * 400).map(term).sum::<f64>() / 200.0 / 200.0 / (1.7 * 1.7 * 0.75_f64.sqrt())
        });
        let got = Array1::from(plan.xi(&offsets).unwrap());
        assert_close!(got, Array1::from_iter(want), [5e-4, 2e-5][n], "for {name}");
    }
}
