//! Views NumPy arrays, once it is known that this is sound, and makes new ones.
//!
//! As in NumPy itself, the caller keeps other threads from writing to the elements that a call
//! uses. Borrows are not tracked, since that cannot tell two sets of columns of one array apart.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::ptr::null_mut;

use numpy::ndarray::{ArrayView, ArrayViewMut, Dimension};
use numpy::npyffi::{NpyTypes, PY_ARRAY_API, get_type_object, npy_intp};
use numpy::prelude::*;
use numpy::{Element, IxDyn, PyArray, PyReadonlyArray, PyUntypedArray};
use pyo3::exceptions::{PyBufferError, PyValueError};
use pyo3::prelude::*;
use resample::nd::{View, ViewMut};

/// An array of any type.
pub type Array<'py> = Bound<'py, PyUntypedArray>;

/// The most axes that the `numpy` crate can view.
const MOST_AXES: usize = 32;

/// Borrows an array to read, for as long as the guard lives.
pub fn read<'py, T: Element, D: Dimension>(
    array: &Array<'py>,
) -> PyResult<PyReadonlyArray<'py, T, D>> {
    (readable(array)?.try_readonly())
        .map_err(|_| PyValueError::new_err("another call is writing to the input"))
}

/// A view to read.
pub fn typed<'a, T: Element + 'a, D: Dimension + 'a>(
    array: &'a Array,
) -> PyResult<ArrayView<'a, T, D>> {
    // SAFETY: the elements are aligned numbers, and Python gives no call an output that overlaps them.
    Ok(unsafe { readable::<T, D>(array)?.as_array() })
}

/// A view to write. On a `BufferError`, the caller writes to a new array and copies that.
pub fn typed_mut<'a, T: Element + 'a, D: Dimension + 'a>(
    array: &'a Array,
) -> PyResult<ArrayViewMut<'a, T, D>> {
    let typed = array.cast::<PyArray<T, D>>()?;
    if !can_be_viewed(typed) || may_overlap_itself(array) {
        return Err(PyBufferError::new_err(
            "the output cannot be written in place",
        ));
    }
    // SAFETY: as above, and no two elements share memory. Python has refused read-only arrays.
    Ok(unsafe { typed.as_array_mut() })
}

fn readable<'a, 'py, T: Element, D: Dimension>(
    array: &'a Array<'py>,
) -> PyResult<&'a Bound<'py, PyArray<T, D>>> {
    let typed = array.cast::<PyArray<T, D>>()?;
    match can_be_viewed(typed) {
        true => Ok(typed),
        false => Err(PyValueError::new_err(format!(
            "an array must be aligned, with at most {MOST_AXES} axes"
        ))),
    }
}

fn can_be_viewed<T: Element, D: Dimension>(array: &Bound<PyArray<T, D>>) -> bool {
    let whole_steps = steps(array.as_untyped()).all(|(stride, _)| stride % size_of::<T>() == 0);
    array.ndim() <= MOST_AXES && array.data().is_aligned() && whole_steps
}

fn may_overlap_itself(array: &Array) -> bool {
    if array.is_contiguous() {
        return false;
    }
    let mut steps: Vec<_> = steps(array).collect();
    steps.sort_unstable();
    let extent = steps.iter().try_fold(0, |extent, &(stride, len)| {
        (stride > extent).then(|| extent + stride * (len - 1))
    });
    extent.is_none()
}

/// The stride in bytes and the length of each axis that has more than one element.
fn steps<'a>(array: &'a Array) -> impl Iterator<Item = (usize, usize)> + 'a {
    let strides = array.strides().iter().map(|stride| stride.unsigned_abs());
    strides
        .zip(array.shape().iter().copied())
        .filter(|&(_, len)| len > 1)
}

/// Evaluates `$body` with `$T` as the array's element type, which must be a [`resample::Sample`].
macro_rules! with_type {
    ($array:expr, $T:ident => $body:expr) => {
        $crate::arrays::with_type!($array, $T => $body; b'f' f32, b'd' f64, b'B' u8, b'H' u16, b'h' i16)
    };
    ($array:expr, $T:ident => $body:expr; $($code:literal $kind:ty),+) => {{
        let dtype = $array.dtype();
        match dtype.char() {
            $($code => {
                type $T = $kind;
                $body
            })+
            _ => Err(pyo3::exceptions::PyTypeError::new_err(format!("cannot compute in {dtype}"))),
        }
    }};
}
pub(crate) use with_type;

/// Evaluates `$body` with `$view` as a view of the array, of its own element type.
macro_rules! reading {
    ($array:expr, $view:ident => $body:expr) => {
        $crate::arrays::with_type!($array, S => {
            let $view = $crate::arrays::typed::<S, numpy::IxDyn>($array)?;
            $body
        })
    };
}
pub(crate) use reading;

/// As [`with_type`], for every type that a [`View`] takes.
macro_rules! with_number {
    ($array:expr, $T:ident => $body:expr) => {
        with_type!($array, $T => $body; b'f' f32, b'd' f64, b'B' u8, b'H' u16, b'I' u32, b'Q' u64,
            b'L' std::ffi::c_ulong, b'b' i8, b'h' i16, b'i' i32, b'q' i64, b'l' std::ffi::c_long)
    };
}

/// As [`typed`], of the array's own type.
pub fn view<'a>(array: &'a Array) -> PyResult<View<'a>> {
    with_number!(array, T => Ok(typed::<T, IxDyn>(array)?.into()))
}

/// As [`typed_mut`], of the array's own type.
pub fn view_mut<'a>(array: &'a Array) -> PyResult<ViewMut<'a>> {
    with_number!(array, T => Ok(typed_mut::<T, IxDyn>(array)?.into()))
}

/// The value as an array, if it is of NumPy's own class, so that it has no mask or labels.
pub fn plain<'a, 'py>(value: &'a Bound<'py, PyAny>) -> Option<&'a Array<'py>> {
    // SAFETY: this only asks NumPy for its class.
    let class = unsafe { get_type_object(value.py(), NpyTypes::PyArray_Type) };
    // SAFETY: the value is of that class.
    (value.get_type_ptr() == class).then(|| unsafe { value.cast_unchecked() })
}

/// As `numpy.empty`, of the type of `like`.
pub fn empty<'py>(shape: impl Iterator<Item = usize>, like: &Array<'py>) -> PyResult<Array<'py>> {
    let (py, mut lens, mut axes) = (like.py(), [0; 2 * MOST_AXES], 0);
    for (to, len) in lens.iter_mut().zip(shape) {
        (*to, axes) = (npy_intp::try_from(len).unwrap_or(npy_intp::MAX), axes + 1);
    }
    // SAFETY: the call takes over the reference to the type, and gives a new array or an error.
    unsafe {
        let (class, dtype) = (
            get_type_object(py, NpyTypes::PyArray_Type),
            like.dtype().into_dtype_ptr(),
        );
        let (axes, lens): (c_int, _) = (axes, lens.as_mut_ptr());
        let array = PY_ARRAY_API.PyArray_NewFromDescr(
            py,
            class,
            dtype,
            axes,
            lens,
            null_mut(),
            null_mut(),
            0,
            null_mut(),
        );
        Ok(Bound::from_owned_ptr_or_err(py, array)?.cast_into_unchecked())
    }
}
