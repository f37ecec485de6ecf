//! Jobs that go by kept weights: for one frame and for many, in both types and memory orders.

use lanes::{Level, with_level};
use ndarray::{Array3, ArrayD, Axis, ShapeBuilder};
use resample::{
    Boundary, Fill, HexGrid, LatticeFit, Layout, Method, Options, PixelGrid, Plan, Prefilter,
};

use crate::reference::camera;
use crate::{KERNELS, assert_close, kernel, noise, order, single};

const METHODS: [Method; 4] = [
    Method::Interpolate,
    Method::Nearest,
    Method::LeastSquares,
    Method::Conserve,
];

fn table(rings: i64, pixels: PixelGrid, options: Options) -> Plan {
    let fit = LatticeFit::new(&camera(rings, 19.0)).unwrap();
    Plan::from_points(&fit, None, &pixels, &options).unwrap()
}

fn frames(plan: &Plan, count: usize) -> ArrayD<f64> {
    noise([plan.input_shape(), &[count]].concat())
}

/// Each frame by itself.
fn one_by_one(
    frames: &ArrayD<f64>,
    job: impl Fn(ndarray::ArrayViewD<f64>) -> ArrayD<f64>,
) -> ArrayD<f64> {
    let results: Vec<_> = frames.axis_iter(Axis(frames.ndim() - 1)).map(job).collect();
    let views: Vec<_> = results.iter().map(|result| result.view()).collect();
    ndarray::stack(Axis(results[0].ndim()), &views).unwrap()
}

#[test]
fn many_frames_give_what_each_gives_alone_at_every_level() {
    for method in METHODS {
        let options = order(1).method(method).kernel(kernel("box2"));
        let turned = HexGrid::new().rotation(25.0).layout(Layout::EvenQ);
        for plan in [
            table(3, PixelGrid::new().pixel(0.8), options),
            Plan::from_hex(
                (6, 4),
                &turned,
                &PixelGrid::new().pixel(0.8),
                &options.boundary(Boundary::Periodic).fill(Fill::Extend),
            )
            .unwrap(),
        ] {
            let mut values = frames(&plan, 19);
            for dead in [3, 4, 5, 19 * 7 + 4] {
                values.as_slice_mut().unwrap()[dead] = f64::NAN;
            }
            let want = one_by_one(&values, |frame| plan.apply(frame).unwrap());
            for level in Level::available() {
                with_level(level, || {
                    assert_close!(
                        plan.apply(values.view()).unwrap(),
                        want,
                        1e-10,
                        "{plan:?} {level:?}"
                    );
                    let by_frames = single(&values)
                        .reversed_axes()
                        .as_standard_layout()
                        .into_owned();
                    assert_close!(plan.apply(by_frames.t()).unwrap(), want, 2e-5, "{plan:?}");
                    let mut out = Array3::<f32>::zeros((19, plan.shape().0, plan.shape().1));
                    plan.apply_into(by_frames.t(), out.view_mut().permuted_axes([1, 2, 0]))
                        .unwrap();
                    assert_close!(
                        out.permuted_axes([1, 2, 0]),
                        want,
                        2e-5,
                        "{plan:?} {level:?}"
                    );
                    let first = by_frames.t().index_axis_move(Axis(values.ndim() - 1), 0);
                    assert_close!(
                        plan.apply(first).unwrap(),
                        want.index_axis(Axis(2), 0),
                        2e-5,
                        "{plan:?} {level:?}"
                    );
                });
            }
        }
    }
}

#[test]
fn packets_of_any_size_land_in_their_own_frames() {
    for method in METHODS {
        let plan = table(4, PixelGrid::new(), order(2).method(method));
        for count in [2, 7, 8, 65, 300] {
            let values = frames(&plan, count);
            let want = one_by_one(&values, |frame| plan.apply(frame).unwrap());
            let mut by_columns = Array3::<f64>::zeros((plan.shape().0, plan.shape().1, count).f());
            plan.apply_into(values.view(), by_columns.view_mut())
                .unwrap();
            assert_close!(by_columns, want, 1e-12, "{method} {count}");
            assert_close!(
                plan.apply(single(&values).view()).unwrap(),
                want,
                2e-5,
                "{method} {count}"
            );
        }
    }
}

#[test]
fn the_adjoint_of_many_frames_is_the_transpose_for_every_kernel() {
    let mut plans = Vec::new();
    for name in KERNELS {
        let options = Options::new().kernel(kernel(name)).fill(Fill::Value(0.0));
        plans.push(table(3, PixelGrid::new(), options));
        plans.push(
            Plan::from_hex(
                (1, 9),
                &HexGrid::new(),
                &PixelGrid::new().shape((2, 9)),
                &options,
            )
            .unwrap(),
        );
    }
    let options = order(2).fill(Fill::Value(0.0));
    plans.push(table(
        3,
        PixelGrid::new(),
        options.prefilter(Prefilter::Quasi),
    ));
    plans.extend(METHODS.map(|method| table(3, PixelGrid::new(), options.method(method))));
    plans.push(Plan::to_hex((9, 8), &HexGrid::new().rotation(31.0), &options).unwrap());
    plans.push(Plan::resize((9, 8), (4, 13), &order(5)).unwrap());
    for plan in plans {
        let (x, y) = (
            frames(&plan, 17),
            noise((plan.shape().0, plan.shape().1, 17)),
        );
        let forward = (plan.apply(x.view()).unwrap() * &y).sum();
        let backward = (plan.adjoint(y.view()).unwrap() * &x).sum();
        assert!(
            (forward - backward).abs() < 1e-9,
            "{plan:?}: {forward} {backward}"
        );
    }
}

#[test]
fn single_precision_holds_at_any_ratio() {
    for (method, pixel) in [Method::LeastSquares, Method::Conserve]
        .into_iter()
        .flat_map(|method| [0.01, 0.07, 1.0, 7.5, 30.0].map(|pixel| (method, pixel)))
    {
        let pixels = PixelGrid::new()
            .pixel(pixel)
            .origin([0.3, 0.1])
            .shape((5, 6));
        let plan = table(12, pixels, order(1).method(method).fill(Fill::Value(0.0)));
        let values = noise(plan.input_shape());
        let scale = if method == Method::Conserve {
            pixel * pixel
        } else {
            1.0
        };
        let (got, want) = (
            plan.apply(single(&values).view()).unwrap(),
            plan.apply(values.view()).unwrap(),
        );
        assert_close!(got, want, 1e-5 * scale, "{method} {pixel}");
    }
}

#[test]
fn what_is_kept_and_what_is_lost_add_up() {
    let options = Options::new()
        .method(Method::Conserve)
        .fill(Fill::Value(0.0));
    for (pixel, corner) in [(0.31, [-2.2, -9.0]), (2.7, [0.4, -3.0]), (1.0, [40.0, 0.0])] {
        let pixels = PixelGrid::new().pixel(pixel).origin(corner).shape((21, 4));
        let hexagons = HexGrid::new().spacing(pixel).origin(corner).shape((9, 12));
        for plan in [
            table(6, pixels, options),
            Plan::from_hex(
                (11, 14),
                &HexGrid::new().layout(Layout::OddQ),
                &pixels,
                &options,
            )
            .unwrap(),
            Plan::to_hex(
                (11, 14),
                &hexagons.layout(Layout::EvenR).rotation(-40.0),
                &options,
            )
            .unwrap(),
            Plan::hex_to_hex(
                (11, 14),
                &HexGrid::new(),
                &hexagons.layout(Layout::EvenQ),
                &options,
            )
            .unwrap(),
        ] {
            let values = frames(&plan, 2) + 1.0;
            let (kept, lost) = (
                plan.apply(values.view()).unwrap().sum(),
                plan.flux_outside(values.view()).unwrap(),
            );
            assert!(
                lost > 0.01 && (kept + lost - values.sum()).abs() < 1e-9,
                "{plan:?} {pixel}: {kept} {lost}"
            );
        }
    }
}

/// With a period of six, the quad of columns 4, 5, 0 and 1 has the ends of a mirrored one.
#[test]
fn narrow_arrays_wrap_and_mirror_in_many_frames_as_in_one() {
    for (boundary, columns) in [Boundary::WholeSymmetric, Boundary::Periodic]
        .into_iter()
        .flat_map(|b| (1..9).map(move |n| (b, n)))
    {
        let options = Options::new().boundary(boundary).fill(Fill::Extend);
        let pixels = PixelGrid::new().pixel(0.7);
        let plan = Plan::from_hex((4, columns), &HexGrid::new(), &pixels, &options).unwrap();
        let values = frames(&plan, 16);
        let want = one_by_one(&values, |frame| plan.apply(frame).unwrap());
        assert_close!(
            plan.apply(values.view()).unwrap(),
            want,
            1e-10,
            "{boundary} {columns}"
        );
    }
}

#[test]
fn the_adjoint_of_many_frames_reaches_a_source_shorter_than_a_quad() {
    for (method, shape) in METHODS
        .into_iter()
        .flat_map(|m| [(1, 1), (1, 3)].map(|s| (m, s)))
    {
        let options = order(0).method(method).fill(Fill::Value(0.0));
        let plan =
            Plan::to_hex(shape, &HexGrid::new().rotation(20.0).spacing(0.8), &options).unwrap();
        let values = noise((plan.shape().0, plan.shape().1, 16)).into_dyn();
        let want = one_by_one(&values, |frame| plan.adjoint(frame).unwrap());
        assert_close!(
            plan.adjoint(values.view()).unwrap(),
            want,
            1e-10,
            "{method} {shape:?}"
        );
    }
}
