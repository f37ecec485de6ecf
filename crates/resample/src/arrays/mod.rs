//! The caller's arrays. Their element type is erased here, so that each step is compiled once.

mod frames;
mod input;
mod lines;
mod number;
mod output;
pub(crate) mod srgb;
mod survey;
mod view;

use lanes::Real;
use ndarray::{ArrayBase, ArrayD, ArrayView3, ArrayViewMut3, Axis, Dimension, Ix3, RawData};

pub(crate) use frames::{each_frame, try_each, try_each_with};
pub use input::Input;
pub(crate) use lines::as_one_row;
pub(crate) use number::with_kind;
pub use number::{Kind, Number};
pub use output::Output;
pub(crate) use survey::{Lookout, Survey};
pub(crate) use view::{Compared, Labels, Run, Strip, steps_of};
pub use view::{View, ViewMut};

use crate::{Error, Result};

/// An element type that can be resampled: `u8`, `u16`, `i16`, `f32` or `f64`.
///
/// Integer results are rounded, with halves to even, and saturated. NaN becomes 0.
///
/// ```
/// use resample::{Options, Sample, ndarray::Array2};
///
/// fn thumbnail<T: Sample>(image: &Array2<T>) -> resample::Result<Array2<T>> {
///     resample::resize(image.view(), (2, 2), &Options::new())
/// }
/// assert_eq!(thumbnail(&Array2::from_elem((8, 8), 7_u8))?[[1, 1]], 7);
/// # Ok::<(), resample::Error>(())
/// ```
pub trait Sample: Element {}

/// The workings of [`Sample`], which no other crate can name.
pub trait Element: Number + Into<f64> + lanes::Zeroable {
    fn input(view: ArrayView3<'_, Self>) -> Input<'_>;
    fn output(view: ArrayViewMut3<'_, Self>) -> Output<'_>;
    /// The view, if it is of this type.
    fn borrow(input: Input<'_>) -> Option<ArrayView3<'_, Self>>;
}

macro_rules! samples {
    ($($kind:ty, $variant:ident;)+) => {$(
        impl Sample for $kind {}

        impl Element for $kind {
            fn input(view: ArrayView3<'_, Self>) -> Input<'_> {
                Input::$variant(view)
            }

            fn output(view: ArrayViewMut3<'_, Self>) -> Output<'_> {
                Output::$variant(view)
            }

            fn borrow(input: Input<'_>) -> Option<ArrayView3<'_, Self>> {
                if let Input::$variant(view) = input { Some(view) } else { None }
            }
        }
    )+};
}

samples! {
    u8, U8;
    u16, U16;
    i16, I16;
    f32, F32;
    f64, F64;
}

/// A type that results are computed in.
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

/// As [`zeros`], for a known number of axes.
pub(crate) fn zeros_of<T: lanes::Zeroable, D: Dimension>(
    shape: impl ndarray::IntoDimension<Dim = D>,
) -> Result<ndarray::Array<T, D>> {
    let array = zeros(shape.into_dimension().slice())?.into_dimensionality();
    Ok(array.expect("the shape has so many axes"))
}
