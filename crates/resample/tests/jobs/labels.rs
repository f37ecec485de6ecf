//! The method `majority`, against the shares that linear methods give to one label at a time.

use ndarray::{
    Array, Array1, Array2, Array3, ArrayD, Axis, Dimension, IxDyn, ShapeBuilder, array, s,
};
use resample::nd::{self, View, ViewMut};
use resample::{
    Boundary, Error, Fill, HexGrid, Homography, LatticeFit, Layout, Method, Missing, Options,
    PixelGrid, Plan, resize,
};

use crate::{kernel, noise, order};

const LABELS: usize = 4;
const FILL: f64 = 9.0;

fn majority() -> Options {
    Options::new().method(Method::Majority)
}

/// Labels at random, so that nearly every output is contested.
fn labels<S: ShapeBuilder>(shape: S) -> Array<f64, S::Dim> {
    noise(shape).mapv(|x| ((x + 1.0) / 2.0 * LABELS as f64).floor())
}

/// Whether the shares are areas or linear weights.
#[derive(Clone, Copy, Debug)]
enum By {
    Area,
    Weights,
}

/// Checks the plan that `make` gives by `majority`, and its tiles.
fn check(by: By, options: Options, make: impl Fn(&Options) -> resample::Result<Plan>) {
    let linear = match by {
        By::Area => options.method(Method::LeastSquares).kernel(kernel("hex1")),
        By::Weights => options.method(Method::Interpolate).kernel(kernel("box1")),
    };
    let linear = make(&linear.order(resample::Order::new(by as usize).unwrap())).unwrap();
    let plan = make(&options.method(Method::Majority)).unwrap();
    let input = labels(IxDyn(plan.input_shape()));
    let (got, nearest) = (
        plan.apply(input.view()).unwrap(),
        plan.pick(input.view(), FILL).unwrap(),
    );
    let share = |label| linear.apply(input.mapv(|x| f64::from(x == label as f64)).view());
    let shares = Vec::from_iter((0..LABELS).map(|label| share(label).unwrap()));
    let mut changed = 0;
    for (index, &label) in got.indexed_iter() {
        assert_eq!(label == FILL, nearest[&index] == FILL, "{plan:?} {index:?}");
        if label != FILL {
            let best = shares.iter().map(|all| all[&index]).fold(0.0, f64::max);
            let own = shares[label as usize][&index];
            assert!(own > best - 1e-5, "{plan:?} {index:?}: {own} of {best}");
            changed += usize::from(label != nearest[&index]);
        }
    }
    assert!(changed > 0, "{plan:?} is no test of the votes");
    check_tiles(&plan, &input, &got);
}

fn check_tiles(plan: &Plan, input: &ArrayD<f64>, whole: &ArrayD<f64>) {
    for thirds in [0..1, 1..2, 2..3] {
        let part = |len: &usize| len * thirds.start / 3..len * thirds.end / 3;
        let region = Vec::from_iter(whole.shape().iter().map(part));
        let tile = plan.tile_of(&region).unwrap();
        let select = |part: ArrayD<f64>, axis| part.select(Axis(axis), tile.indices(axis));
        let held = (0..input.ndim()).fold(input.clone(), select);
        let want = whole.slice_each_axis(|axis| region[axis.axis.0].clone().into());
        assert_eq!(tile.plan().apply(held.view()).unwrap(), want, "{plan:?}");
    }
}

fn filled() -> Options {
    Options::new().fill(Fill::Value(FILL))
}

#[test]
fn a_resize_goes_by_areas_or_by_linear_weights_in_any_number_of_axes() {
    let cases: [(By, &[usize], &[usize]); 6] = [
        (By::Area, &[200], &[37]),
        (By::Area, &[40, 1500], &[17, 611]),
        (By::Area, &[20, 18, 25], &[7, 18, 9]),
        (By::Area, &[8, 9, 10, 11], &[3, 4, 5, 3]),
        (By::Weights, &[13, 17], &[31, 40]),
        (By::Weights, &[7, 8, 9], &[16, 11, 25]),
    ];
    for (i, (by, from, to)) in cases.into_iter().enumerate() {
        let options = filled().boundary(Boundary::ALL[i % 4]);
        check(by, options, |options| Plan::resize_axes(from, to, options));
    }
}

#[test]
fn each_axis_of_a_resize_has_its_own_rule() {
    let input = labels((30, 9));
    let got = resize(input.view(), (7, 20), &majority()).unwrap();
    let share = |label: f64| {
        let marks = input.mapv(|x| f64::from(x == label));
        let rows = resize(marks.view(), (7, 9), &order(0)).unwrap();
        resize(rows.view(), (7, 20), &order(1).method(Method::Interpolate)).unwrap()
    };
    let shares = [0.0, 1.0, 2.0, 3.0].map(share);
    for (index, &label) in got.indexed_iter() {
        let own = shares[label as usize][index];
        assert!(shares.iter().all(|other| own > other[index] - 1e-5));
    }
}

#[test]
fn warps_and_maps_vote_with_every_boundary() {
    let shape = (50, 60);
    let cases = [
        (
            By::Weights,
            [[1.0, 0.0, 3.4], [0.0, 1.0, -2.45], [0.0, 0.0, 1.0]],
        ),
        (
            By::Weights,
            [[0.8, 0.6, -9.3], [-0.6, 0.8, 20.1], [0.0, 0.0, 1.0]],
        ),
        (
            By::Weights,
            [[1.7, 0.3, 4.2], [-0.2, 1.5, 9.1], [1e-3, 0.0, 1.0]],
        ),
        (
            By::Area,
            [[0.0, 0.4, 3.1], [-0.3, 0.0, 29.2], [0.0, 0.0, 1.0]],
        ),
        (
            By::Area,
            [[0.3, 0.2, 4.1], [-0.2, 0.3, 19.2], [0.0, 0.0, 1.0]],
        ),
        (
            By::Area,
            [[0.4, 0.1, 4.1], [-0.1, 0.3, 9.2], [2e-3, 1e-3, 1.0]],
        ),
    ];
    for (by, matrix) in cases {
        let motion = Homography::new(matrix).unwrap();
        let warp = |options: &Options| Plan::warp(shape, &motion, (36, 42), options);
        let map = warp(&Options::new()).unwrap().positions().unwrap();
        let extended = Boundary::ALL.map(|rule| Options::new().boundary(rule).fill(Fill::Extend));
        for options in extended.into_iter().chain([filled()]) {
            check(by, options, warp);
            check(by, options, |options| {
                Plan::remap(shape, map.view(), options)
            });
        }
    }
}

#[test]
fn hexagons_vote_in_every_direction() {
    let shape = (30, 36);
    for (layout, degrees) in [(Layout::OddR, 0.0), (Layout::EvenQ, 17.0)] {
        let grid = HexGrid::new().layout(layout).rotation(degrees);
        for (by, step) in [(By::Area, 2.7), (By::Weights, 0.63)] {
            let (pixels, to) = (PixelGrid::new().pixel(step), grid.spacing(step).fit());
            for options in [filled(), Options::new().fill(Fill::Extend)] {
                check(by, options, |options| Plan::to_hex(shape, &to, options));
                check(by, options, |options| {
                    Plan::from_hex(shape, &grid, &pixels, options)
                });
                check(by, options, |options| {
                    Plan::hex_to_hex(shape, &HexGrid::new(), &to, options)
                });
            }
        }
    }
}

fn disc(pitch: f64) -> Vec<[f64; 2]> {
    let sites = (-9..=9).flat_map(|r| (-14..=14).map(move |q| [f64::from(q), f64::from(r)]));
    let points = sites.map(|[q, r]| [q + r / 2.0, r * 0.75_f64.sqrt()]);
    let inside = points.filter(|[x, y]| x.hypot(*y) < 7.5);
    inside
        .map(|point| point.map(|x| 20.1 + pitch * x))
        .collect()
}

#[test]
fn tables_vote_with_the_points_that_they_have() {
    let points = disc(3.1);
    check(By::Area, filled(), |options| {
        Plan::to_points((40, 44), &points, options)
    });

    let (fit, input) = (LatticeFit::new(&points).unwrap(), labels(points.len()));
    let present = Vec::from_iter((0..points.len()).map(|i| i % 17 != 0));
    let plan = |options: Options| {
        let pixels = PixelGrid::new().pixel(7.0).origin([-3.0; 2]).shape((8, 8));
        Plan::from_points(&fit, Some(&present), &pixels, &options).unwrap()
    };
    let (votes, sums) = (plan(majority()), plan(order(0).method(Method::Conserve)));
    let got = votes.apply(input.view()).unwrap();
    let nearest = votes.pick(input.view(), f64::NAN).unwrap();
    assert_eq!(got.mapv(f64::is_nan), nearest.mapv(f64::is_nan));
    let area = |label: f64| sums.apply(input.mapv(|x| f64::from(x == label)).view());
    let areas = [0.0, 1.0, 2.0, 3.0].map(|label| area(label).unwrap());
    for (index, &label) in got.indexed_iter().filter(|output| !output.1.is_nan()) {
        let own = areas[label as usize][&index];
        assert!(areas.iter().all(|other| own > other[&index] - 1e-5));
    }
}

#[test]
fn volumes_vote_under_an_affine_map_and_at_points() {
    let (shape, offset) = ([12, 14, 16], [-1.2, 4.3, 0.4]);
    let turn = array![[0.8, 0.6, 0.0], [-0.6, 0.8, 0.1], [0.0, 0.0, 0.7]];
    let points = noise((300, 3)).mapv(|x| 7.0 + 9.0 * x);
    for options in [filled(), Options::new().fill(Fill::Extend)] {
        check(By::Weights, options, |options| {
            Plan::affine(&shape, turn.view(), &offset, &shape, options)
        });
        check(By::Weights, options, |options| {
            Plan::sample(&shape, points.view(), options)
        });
    }

    // With its axes swapped, a shrink by whole numbers still counts every sample of a cell.
    let (input, swap) = (
        labels((12, 15, 8)),
        array![[0.0, 3.0, 0.0], [3.0, 0.0, 0.0], [0.0, 0.0, 2.0]],
    );
    let swapped = Plan::affine(
        input.shape(),
        swap.view(),
        &[1.0, 1.0, 0.5],
        &[5, 4, 4],
        &majority(),
    );
    let upright = Plan::resize_axes(input.shape(), &[4, 5, 4], &majority());
    let [swapped, upright] =
        [swapped, upright].map(|plan| plan.unwrap().apply(input.view()).unwrap());
    assert_eq!(swapped.permuted_axes(&[1, 0, 2][..]), upright);
}

fn one_of<T: Copy + Default>(labels: &[T]) -> T
where
    for<'a> View<'a>: From<ndarray::ArrayView1<'a, T>>,
    for<'a> ViewMut<'a>: From<ndarray::ArrayViewMut1<'a, T>>,
{
    let mut one = Array1::<T>::default(1);
    nd::resize_into(ndarray::aview1(labels), one.view_mut(), &[0], &majority()).unwrap();
    one[0]
}

#[test]
fn a_tie_goes_to_the_nearest_label_and_else_to_the_least() {
    assert_eq!(one_of(&[1_u8, 1, 5, 5]), 5);
    assert_eq!(one_of(&[8_u8, 8, 5, 3, 3]), 3);
    assert_eq!(one_of(&[-3_i16, -3, 5, 2, 2]), -3);
    assert_eq!(one_of(&[2_i64, 2, 5, i64::MIN, i64::MIN]), i64::MIN);
    assert_eq!(one_of(&[u64::MAX, u64::MAX, 5, u64::MAX - 1, 7]), u64::MAX);
    assert_eq!(one_of(&[-1.0_f32, -1.0, 5.0, -2.5, -2.5]), -2.5);
    assert_eq!(one_of(&[f64::NAN, -f64::NAN, 5.0, 7.0, 7.0]), 7.0);
    assert!(one_of(&[f64::NAN, -f64::NAN, 5.0, 6.0, 7.0]).is_nan());
    assert_eq!(one_of(&[0.0_f64, -0.0, 5.0, -6.0, 7.0]), 0.0);
}

#[test]
fn one_repeated_label_wins_among_thousands() {
    let mut labels = Vec::from_iter((0..20_000_u64).map(|k| k << 40));
    labels[3] = labels[19_000];
    assert_eq!(one_of(&labels), 19_000 << 40);
}

#[test]
fn channels_vote_apart_whatever_the_strides() {
    let stack = labels((24, 30, 3).f()).mapv(|x| x as u8);
    let (stack, turn) = (
        stack.slice(s![..;-1, .., ..]),
        Homography::rotation((24, 30), 20.0).unwrap(),
    );
    let plans = [
        Plan::resize((24, 30), (9, 41), &majority()),
        Plan::warp((24, 30), &turn, (24, 30), &majority().alpha(true)),
        Plan::to_hex((24, 30), &HexGrid::new().spacing(3.0), &majority()),
    ];
    for plan in plans.map(Result::unwrap) {
        let mut all = Array3::<f32>::zeros((plan.shape().0, plan.shape().1, 3));
        plan.apply_into(stack, all.view_mut()).unwrap();
        for (labels, got) in stack.axis_iter(Axis(2)).zip(all.axis_iter(Axis(2))) {
            let want = plan.apply(labels.as_standard_layout().view()).unwrap();
            assert_eq!(got.into_dyn(), want.mapv(f32::from));
        }
    }
}

#[test]
fn a_vote_has_no_adjoint_no_bridge_and_no_scattered_points() {
    let plan = Plan::resize((4, 4), (2, 2), &majority()).unwrap();
    assert_eq!(
        plan.adjoint(Array2::<f32>::ones((2, 2)).view()),
        Err(Error::NotLinear)
    );
    assert_eq!(plan.matrix().err(), Some(Error::NotLinear));
    assert!(Plan::resize((4, 4), (2, 2), &majority().missing(Missing::Bridge)).is_err());
    let refusal = Plan::from_scattered(&disc(1.0), None, &PixelGrid::new(), &majority());
    assert!(refusal.unwrap_err().to_string().contains("nearest"));
}

#[test]
fn scattered_points_give_each_pixel_the_nearest_that_is_present() {
    let mut points = Vec::from_iter(noise((300, 2)).outer_iter().map(|at| [at[0], at[1]]));
    // A repeat loses to the first, and a near one keeps its own cell.
    (points[20], points[21]) = (points[10], points[11].map(|x| x + 1e-3));
    let present = Vec::from_iter((0..300).map(|i| i % 7 != 6));
    let plan = |options: Options| {
        Plan::from_scattered(&points, Some(&present), &PixelGrid::new(), &options).unwrap()
    };
    let (copies, smooth) = (
        plan(Options::new().method(Method::Nearest)),
        plan(Options::new()),
    );
    let numbers = Array1::range(0.0_f64, 300.0, 1.0);
    let (got, positions) = (
        copies.apply(numbers.view()).unwrap(),
        copies.positions().unwrap(),
    );
    assert_eq!(
        got.mapv(f64::is_nan),
        smooth.apply(numbers.view()).unwrap().mapv(f64::is_nan)
    );
    crate::assert_close!(got, smooth.pick(numbers.view(), f64::NAN).unwrap(), 0.0);
    let mut pixels = Array1::<f64>::zeros(300);
    for (index, &number) in got.indexed_iter().filter(|output| !output.1.is_nan()) {
        let at = positions.slice(s![index.slice()[0], index.slice()[1], ..]);
        let distance = |i: &usize| (points[*i][0] - at[0]).hypot(points[*i][1] - at[1]);
        let nearest = (0..300)
            .filter(|&i| present[i])
            .min_by(|a, b| distance(a).total_cmp(&distance(b)));
        assert_eq!(Some(number as usize), nearest);
        pixels[number as usize] += 1.0;
    }
    assert!(pixels.sum() > 0.8 * got.len() as f64);
    assert_eq!(
        copies.adjoint(got.mapv(|_| 1.0).view()).unwrap(),
        pixels.into_dyn()
    );
}
