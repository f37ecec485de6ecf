use ndarray::{Array1, Axis, s};
use resample::{
    Boundary, Fill, HexGrid, Homography, LatticeFit, Layout, Method, PixelGrid, Plan, Prefilter,
    with_threads,
};

use crate::reference::{ROW, camera};
use crate::{assert_close, kernel, noise, order};

const METHODS: [Method; 4] = [
    Method::Interpolate,
    Method::Nearest,
    Method::LeastSquares,
    Method::Conserve,
];

/// Every kind of plan from an array of `shape`.
fn plans(
    shape: (usize, usize),
    (method, boundary): (Method, Boundary),
    options: resample::Options,
    ratio: f64,
) -> Vec<Plan> {
    let options = options.method(method).boundary(boundary);
    let scaled = |len: usize| (len as f64 / ratio) as usize + 1;
    let turn = Homography::rotation(shape, 30.0)
        .unwrap()
        .then(&Homography::new([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1e-3, 0.0, 1.0]]).unwrap());
    let (pixels, hexagons) = (
        PixelGrid::new().pixel(ratio).origin([-4.3, -2.2]),
        HexGrid::new().spacing(ratio).origin([-2.0, 0.4]),
    );
    let map = ndarray::Array3::from_shape_fn((30, 20, 2), |(r, c, axis)| {
        [c, r][axis] as f64 * 1.7 + (r as f64).sin()
    });
    let all = [
        Plan::warp(shape, &turn.unwrap(), shape, &options),
        Plan::warp(
            shape,
            &Homography::shift([0.3 * shape.1 as f64, -7.5]).unwrap(),
            shape,
            &options,
        ),
        Plan::remap(shape, map.view(), &options),
        Plan::resize(shape, (scaled(shape.0), scaled(shape.1) + 3), &options),
        Plan::from_hex(shape, &HexGrid::new(), &pixels, &options),
        Plan::from_hex(
            shape,
            &HexGrid::new().layout(Layout::EvenQ).row_spacing(0.7),
            &pixels,
            &options,
        ),
        Plan::to_hex(shape, &hexagons.layout(Layout::EvenR), &options),
        Plan::to_hex(shape, &hexagons.layout(Layout::OddQ), &options),
    ];
    // Only these are refused: hexagons with a boundary that they do not have.
    let pixels_only = matches!(boundary, Boundary::Edge | Boundary::HalfSymmetric);
    let built = |(i, plan): (usize, resample::Result<Plan>)| {
        let refused = (i == 4 || i == 5) && pixels_only;
        assert_eq!(plan.is_err(), refused, "{i} {method} {boundary} {plan:?}");
        plan.ok()
    };
    all.into_iter().enumerate().filter_map(built).collect()
}

#[test]
fn the_adjoint_is_the_transpose() {
    let fit = LatticeFit::new(&camera(4, 11.0)).unwrap();
    let mut count = 0;
    for (method, boundary) in METHODS
        .into_iter()
        .flat_map(|method| Boundary::ALL.map(|boundary| (method, boundary)))
    {
        let options = order(2)
            .method(method)
            .boundary(boundary)
            .kernel(kernel("hex3"));
        let mut plans = plans((8, 10), (method, boundary), options, 1.3);
        plans.push(
            Plan::from_points(
                &fit,
                None,
                &PixelGrid::new(),
                &options.fill(Fill::Value(0.0)),
            )
            .unwrap(),
        );
        plans.push(
            Plan::from_hex(
                (7, 5),
                &HexGrid::new(),
                &PixelGrid::new(),
                &order(3).method(method).prefilter(Prefilter::Quasi),
            )
            .unwrap(),
        );
        for plan in plans {
            let (x, y) = (
                noise([plan.input_shape(), &[2]].concat()),
                noise((plan.shape().0, plan.shape().1, 2)),
            );
            let (forward, backward) = (
                (plan.apply(x.view()).unwrap() * &y).sum(),
                (plan.adjoint(y.view()).unwrap() * &x).sum(),
            );
            // Upright least squares sums ξ by factors one way and by sites the other.
            let exact = method != Method::LeastSquares || plan.input_shape().len() == 1;
            assert!(
                (forward - backward).abs() < if exact { 1e-10 } else { 1e-4 },
                "{plan:?} {boundary}: {forward} {backward}"
            );
            count += 1;
        }
    }
    assert!(count > 100);
}

#[test]
fn tiles_agree_with_the_whole() {
    let complete = noise((300, 280));
    let mut holed = complete.clone();
    holed.slice_mut(s![100..140, 90..200]).fill(f64::NAN);
    holed.slice_mut(s![..3, 5..9]).fill(f64::NAN);
    let mut cropped = 0;
    for (i, (method, boundary)) in METHODS
        .into_iter()
        .flat_map(|method| Boundary::ALL.map(|boundary| (method, boundary)))
        .enumerate()
    {
        let (fill, samples) = (
            if (i + i / 4) % 2 == 0 {
                Fill::Extend
            } else {
                Fill::Value(7.0)
            },
            if i % 3 == 0 { &complete } else { &holed },
        );
        let (n, name, ratio) = if method == Method::LeastSquares {
            (1, "box1", 0.93)
        } else {
            (2, "hex3", 1.7)
        };
        for plan in plans(
            (300, 280),
            (method, boundary),
            order(n).kernel(kernel(name)).fill(fill),
            ratio,
        ) {
            let (whole, (rows, columns)) = (plan.apply(samples.view()).unwrap(), plan.shape());
            for (rows, columns) in [
                (0..9, 0..7),
                (
                    (rows / 2) | 1..(rows / 2) + 10,
                    columns / 3..columns / 3 + 8,
                ),
                (rows - 1..rows, columns - 6..columns),
            ] {
                let tile = plan.tile(rows.clone(), columns.clone()).unwrap();
                let crop = samples
                    .select(Axis(0), tile.rows())
                    .select(Axis(1), tile.columns());
                cropped += usize::from(crop.len() < samples.len() / 2);
                assert_close!(
                    tile.plan().apply(crop.view()).unwrap(),
                    whole.slice(s![rows.clone(), columns.clone()]),
                    3e-12,
                    "{plan:?} {boundary} {rows:?}"
                );
            }
        }
    }
    assert!(cropped > 150, "{cropped}");
}

#[test]
fn points_in_any_order_give_what_the_array_gives_away_from_the_rim() {
    let samples = noise((60, 50));
    let mut order_of_points: Vec<(usize, usize)> = ndarray::indices((60, 50)).into_iter().collect();
    fastrand::Rng::with_seed(2).shuffle(&mut order_of_points);
    let points: Vec<_> = order_of_points
        .iter()
        .map(|&(r, c)| Layout::OddR.position([r as i64, c as i64], 1.0, ROW))
        .collect();
    let values: Array1<f64> = order_of_points
        .iter()
        .map(|&index| samples[index])
        .collect();
    let (fit, pixels) = (
        LatticeFit::new(&points).unwrap(),
        PixelGrid::new()
            .pixel(0.61)
            .origin([22.01, 22.02])
            .shape((9, 9)),
    );
    for method in METHODS {
        let options = order(1).method(method);
        let want = Plan::from_hex((60, 50), &HexGrid::new(), &pixels, &options)
            .unwrap()
            .apply(samples.view())
            .unwrap();
        let plan = Plan::from_points(&fit, None, &pixels, &options).unwrap();
        let got = with_threads(2, || plan.apply(values.view())).unwrap();
        assert_close!(
            got,
            want,
            if method == Method::LeastSquares {
                2e-5
            } else {
                1e-9
            },
            "{method}"
        );
        assert_eq!(got, with_threads(1, || plan.apply(values.view())).unwrap());
    }
}

#[test]
fn plans_and_models_can_be_shared_between_threads() {
    fn shared<T: Send + Sync>(value: T) -> T {
        value
    }
    let (plan, image) = (
        shared(Plan::resize((20, 20), (7, 9), &order(3)).unwrap()),
        noise((20, 20)),
    );
    let spline = shared(resample::Spline::fit(image.view(), &order(3)).unwrap());
    let run = || {
        (
            plan.apply(image.view()).unwrap(),
            spline.values(&[[1.5, 2.5]]).unwrap(),
        )
    };
    std::thread::scope(|scope| assert_eq!(scope.spawn(run).join().unwrap(), run()));
}
