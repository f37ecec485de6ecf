//! Holds every job to its definition, computed the slow way.

mod colours;
mod control;
mod covering;
mod frames;
mod hexagons;
mod labels;
mod least_squares;
mod loops;
mod matrices;
mod missing;
mod opacity;
mod overlaps;
mod plans;
mod point_splines;
mod recipes;
mod reference;
mod refusals;
mod rims;
mod shrinking;
mod sites;
mod smoothing;
mod volumes;
mod warps;
mod windows;

use ndarray::{Array, ArrayView, Dimension, ShapeBuilder};
use resample::{Fill, HexKernel, Options, Order};

fn noise<S: ShapeBuilder>(shape: S) -> Array<f64, S::Dim> {
    let mut rng = fastrand::Rng::with_seed(7);
    Array::from_shape_simple_fn(shape, || 2.0 * rng.f64() - 1.0)
}

fn checkerboard(shape: (usize, usize)) -> ndarray::Array2<f64> {
    Array::from_shape_fn(shape, |(r, c)| if (r + c) % 2 == 0 { 1.0 } else { -1.0 })
}

fn single<D: Dimension>(values: &Array<f64, D>) -> Array<f32, D> {
    values.mapv(|value| value as f32)
}

fn order(n: usize) -> Options {
    Options::new().order(Order::new(n).unwrap())
}

fn extended(n: usize) -> Options {
    order(n).fill(Fill::Extend)
}

fn kernel(name: &str) -> HexKernel {
    name.parse().unwrap()
}

const KERNELS: [&str; 10] = [
    "box1", "box2", "box3", "box4", "hex1", "hex2", "hex3", "hex4", "hex5", "hex6",
];

/// The largest difference, or infinity if NaN is in different places.
fn distance<A: Copy + Into<f64>, B: Copy + Into<f64>, D: Dimension, E: Dimension>(
    a: ArrayView<A, D>,
    b: ArrayView<B, E>,
) -> f64 {
    assert_eq!(a.shape(), b.shape());
    let difference = |(&a, &b): (&A, &B)| match (a.into(), b.into()) {
        (a, b) if a.is_nan() != b.is_nan() => f64::INFINITY,
        (a, b) => (a - b).abs(),
    };
    a.iter().zip(&b).map(difference).fold(0.0, f64::max)
}

macro_rules! assert_close {
    ($got:expr, $want:expr, $tolerance:expr $(, $($context:tt)+)?) => {{
        let error = $crate::distance($got.view(), $want.view());
        assert!(error <= $tolerance, "off by {error:e} {}", String::new() $(+ &format!($($context)+))?);
    }};
}
pub(crate) use assert_close;
