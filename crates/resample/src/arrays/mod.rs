//! The caller's arrays. Their element type is erased here, so the engines are compiled once.

mod input;
mod lines;
mod output;
mod strided;
mod window;

use lanes::Real;
use ndarray::{ArrayBase, ArrayD, ArrayView3, ArrayViewMut3, Axis, Dimension, Ix3, RawData};

pub use input::Input;
pub(crate) use input::Survey;
pub(crate) use lines::as_one_row;
pub use output::Output;
pub(crate) use strided::Run;
pub use strided::{View, ViewMut};

use crate::geometry::LOW_BITS;
use crate::{Error, Result};

/// An element type that can be resampled: `u8`, `u16`, `i16`, `f32` or `f64`.
///
/// Integer results are rounded and saturated, and NaN becomes 0.
///
/// See [`Plan`](crate::Plan) for an example.
pub trait Sample: Element {}

/// The workings of [`Sample`], which no other crate can name.
pub trait Element: Copy + Default + Into<f64> + Send + Sync + lanes::Zeroable + 'static {
    fn input(view: ArrayView3<'_, Self>) -> Input<'_>;
    fn output(view: ArrayViewMut3<'_, Self>) -> Output<'_>;
    fn view(view: ndarray::ArrayViewD<'_, Self>) -> View<'_>;
    /// The view, if it is of this type.
    fn borrow(input: Input<'_>) -> Option<ArrayView3<'_, Self>>;
    fn from_real<W: Real>(value: W) -> Self;
}

macro_rules! samples {
    ($($kind:ty, $variant:ident, $value:ident => $convert:expr;)+) => {$(
        impl Sample for $kind {}

        impl Element for $kind {
            fn input(view: ArrayView3<'_, Self>) -> Input<'_> {
                Input::$variant(view)
            }

            fn output(view: ArrayViewMut3<'_, Self>) -> Output<'_> {
                Output::$variant(view)
            }

            fn view(view: ndarray::ArrayViewD<'_, Self>) -> View<'_> {
                view.into()
            }

            fn borrow(input: Input<'_>) -> Option<ArrayView3<'_, Self>> {
                if let Input::$variant(view) = input { Some(view) } else { None }
            }

            #[inline(always)]
            fn from_real<W: Real>($value: W) -> Self {
                $convert
            }
        }
    )+};
}

samples! {
    u8, U8, value => rounded(value, 0.0, 255.0) as u8;
    u16, U16, value => rounded(value, 0.0, 65535.0) as u16;
    i16, I16, value => rounded(value, -32768.0, 32767.0) as i16;
    f32, F32, value => value.widen() as f32;
    f64, F64, value => value.widen();
}

/// A number whose low bits are `value`, rounded and held to `least..=most`, or 0 for NaN. Unlike
/// `as`, it vectorises.
#[inline(always)]
fn rounded<W: Real>(value: W, least: f64, most: f64) -> u32 {
    let signed_nan = least < 0.0 && value.is_nan();
    let value = if signed_nan { W::zero() } else { value };
    let (least, most) = (W::of(least), W::of(most));
    let low = if value > least { value } else { least };
    let held = if low < most { low } else { most };
    // Half as much again keeps the exponent of the sum for negative values too.
    match size_of::<W>() {
        4 => (held.widen() as f32 + 1.5 * 8_388_608.0).to_bits(),
        _ => (held.widen() + 1.5 * LOW_BITS).to_bits() as u32,
    }
}

/// A type that the engines compute in.
pub(crate) trait Work: Real + Sample + hexspline::Float {}

impl Work for f32 {}
impl Work for f64 {}

/// Evaluates an expression for whichever view an [`Input`] or an [`Output`] holds.
macro_rules! with_view {
    ($kind:ident, $array:expr, $view:ident => $body:expr) => {
        match $array {
            $kind::U8($view) => $body,
            $kind::U16($view) => $body,
            $kind::I16($view) => $body,
            $kind::F32($view) => $body,
            $kind::F64($view) => $body,
        }
    };
}
pub(crate) use with_view;

/// An array of `shape`, with or without a last axis of channels, as (rows, columns, channels).
/// A list is one row.
pub(crate) fn with_channels<S: RawData, D: Dimension>(
    name: &'static str,
    array: ArrayBase<S, D>,
    shape: &[usize],
    transposed: bool,
) -> Result<ArrayBase<S, Ix3>> {
    let got = array.shape().to_vec();
    let mismatch = || {
        Error::shape(
            name,
            &got,
            format!("{shape:?} with or without a last axis of channels"),
        )
    };
    if !got.starts_with(shape) {
        return Err(mismatch());
    }
    let mut array = array.into_dyn();
    if got.len() == shape.len() {
        array = array.insert_axis(Axis(got.len()));
    }
    if shape.len() == 1 {
        array = array.insert_axis(Axis(0));
    }
    let array = array.into_dimensionality::<Ix3>().map_err(|_| mismatch())?;
    if array.is_empty() {
        return Err(Error::Empty(name));
    }
    Ok(if transposed {
        array.permuted_axes([1, 0, 2])
    } else {
        array
    })
}

/// The rows and columns of an array with two or three axes.
pub(crate) fn plane_shape(name: &'static str, shape: &[usize]) -> Result<(usize, usize)> {
    match *shape {
        [rows, columns] | [rows, columns, _] => Ok((rows, columns)),
        _ => Err(Error::shape(
            name,
            shape,
            "[rows, columns] or [rows, columns, channels]",
        )),
    }
}

pub(crate) fn zeros<T: lanes::Zeroable>(shape: &[usize]) -> Result<ArrayD<T>> {
    let len = shape
        .iter()
        .fold(1_usize, |len, &axis| len.saturating_mul(axis));
    ArrayD::from_shape_vec(shape, lanes::zeroed(len)?).map_err(|_| Error::OutOfMemory(usize::MAX))
}
