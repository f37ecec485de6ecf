//! A loop over frames, and a spline's value at one point, allocate nothing. It is a program of its
//! own, since it counts with the global allocator.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use resample::ndarray::{Array2, Array3, ArrayD};
use resample::{
    HexGrid, HexKernel, HexSpline, Homography, LatticeFit, Method, Options, Order, PixelGrid, Plan,
    Result, Sample, Spline, with_threads,
};

struct Counting;

thread_local! {
    static COUNT: Cell<usize> = const { Cell::new(0) };
}

// SAFETY: it passes every call on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        COUNT.set(COUNT.get() + 1);
        // SAFETY: the caller vouches for it.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        // SAFETY: likewise.
        unsafe { System.dealloc(start, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// What `work` allocates once it has run a few times.
fn allocations(mut work: impl FnMut()) -> usize {
    with_threads(1, || {
        (0..4).for_each(|_| work());
        let before = COUNT.get();
        work();
        COUNT.get() - before
    })
}

fn of_a_frame<T: Sample + From<u8>>(plan: &Plan, channels: usize) -> usize {
    let shape = |shape: &[usize]| [shape, &[channels]].concat();
    let input =
        ArrayD::from_shape_simple_fn(shape(plan.input_shape()), || T::from(fastrand::u8(..)));
    let (input, mut output) = (input, ArrayD::<T>::default(shape(&plan.output_shape())));
    allocations(|| plan.apply_into(input.view(), output.view_mut()).unwrap())
}

/// One test, as the threads of several would take each other's buffers.
#[test]
fn warm_plans_and_single_points_allocate_nothing() -> Result<()> {
    fastrand::seed(1);
    let (shape, plain) = ((330, 410), Options::new());
    let (turn, shift) = (
        Homography::rotation(shape, 20.0)?,
        Homography::shift([0.3, 0.4])?,
    );
    let order = |order| Order::new(order).map(|order| plain.order(order));
    let [nearest, conserve, projection] = [Method::Nearest, Method::Conserve, Method::LeastSquares]
        .map(|method| plain.method(method));
    let map = Array3::from_shape_fn((330, 410, 2), |(y, x, axis)| [x, y][axis] as f64 * 0.9);
    let (grid, pixels, small) = (HexGrid::new(), PixelGrid::new(), (60, 70));
    let site = |k: usize| {
        [
            (k % 30) as f64 + (k / 30 % 2) as f64 / 2.0,
            (k / 30) as f64 * 0.75_f64.sqrt(),
        ]
    };
    let points = Vec::from_iter((0..900).map(site));
    let fit = LatticeFit::new(&points)?;
    let table = |options| Plan::from_points(&fit, None, &pixels, options);
    let plans = [
        ("cubic", Plan::warp(shape, &turn, shape, &plain)?),
        ("quintic", Plan::warp(shape, &turn, shape, &order(5)?)?),
        ("linear", Plan::warp(shape, &turn, shape, &order(1)?)?),
        ("nearest", Plan::warp(shape, &turn, shape, &nearest)?),
        ("shift", Plan::warp(shape, &shift, shape, &plain)?),
        ("map", Plan::remap(shape, map.view(), &plain)?),
        ("shrink", Plan::resize(shape, (120, 170), &plain)?),
        ("enlarge", Plan::resize(shape, (450, 570), &plain)?),
        ("nearest resize", Plan::resize(shape, (120, 170), &nearest)?),
        (
            "from hexagons",
            Plan::from_hex(shape, &grid, &pixels, &plain)?,
        ),
        (
            "box3",
            Plan::from_hex(
                small,
                &grid,
                &pixels,
                &plain.kernel("box3".parse::<HexKernel>()?),
            )?,
        ),
        (
            "rotated",
            Plan::from_hex(small, &grid.rotation(10.0), &pixels, &plain)?,
        ),
        (
            "to hexagons",
            Plan::to_hex(small, &grid.spacing(2.0), &plain)?,
        ),
        ("table", table(&plain)?),
        ("table by conserve", table(&conserve)?),
        ("table by least squares", table(&projection)?),
    ];
    let counts = plans.iter().map(|(name, plan)| {
        (
            name,
            [of_a_frame::<f32>(plan, 1), of_a_frame::<u8>(plan, 3)],
        )
    });
    assert_eq!(Vec::from_iter(counts.filter(|count| count.1 != [0; 2])), []);

    let image = Array2::from_shape_simple_fn(small, fastrand::f32);
    let (spline, hexagons) = (
        Spline::fit(image.view(), &plain)?,
        HexSpline::fit(image.view(), &grid, &plain)?,
    );
    for point in [[20.3, 30.9], [-0.2, 0.1], [-5.0, 3.0]] {
        assert_eq!(
            allocations(|| assert!(
                spline.value(point, 0).is_ok() && hexagons.value(point, 0).is_ok()
            )),
            0
        );
    }
    Ok(())
}
