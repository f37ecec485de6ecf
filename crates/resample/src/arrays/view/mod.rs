//! Arrays of any number of axes, any strides and any primitive type, used where they lie.
//!
//! Elements are numbered in C order.
#![allow(unsafe_code)]

mod labels;
mod read;
mod write;

use std::marker::PhantomData;
use std::ops::Range;

use lanes::Real;
use ndarray::{ArrayView, ArrayView3, ArrayViewMut, ArrayViewMut3, Axis, Dimension, ShapeBuilder};

pub(crate) use labels::{Compared, Labels};
pub(crate) use write::{Run, Strip};

use super::{Kind, Number};
use crate::geometry::{PerAxis, Region};

/// An array to read: made `from` an `ndarray` view of floats, or of integers of up to 64 bits.
///
/// ```
/// use resample::{nd::View, ndarray::Array3};
///
/// let labels = Array3::<u32>::zeros((4, 5, 6));
/// let view = View::from(labels.view());
/// ```
#[derive(Clone, Debug)]
pub struct View<'a> {
    start: *const u8,
    kind: Kind,
    shape: PerAxis<usize>,
    /// In elements.
    strides: PerAxis<isize>,
    life: PhantomData<&'a ()>,
}

// SAFETY: a view stands for a borrow of plain numbers. They are written only through a `Run`,
// which has its elements to itself.
unsafe impl Send for View<'_> {}
// SAFETY: likewise.
unsafe impl Sync for View<'_> {}

/// An array to write: made `from` a mutable `ndarray` view of the types that [`View`] takes.
///
/// ```
/// use resample::{nd::ViewMut, ndarray::Array3};
///
/// let mut volume = Array3::<f32>::zeros((4, 5, 6));
/// let view = ViewMut::from(volume.view_mut());
/// ```
#[derive(Debug)]
pub struct ViewMut<'a>(View<'a>);

macro_rules! conversions {
    ($($kind:ty),+) => {$(
        impl<'a, D: Dimension> From<ArrayView<'a, $kind, D>> for View<'a> {
            fn from(view: ArrayView<'a, $kind, D>) -> Self {
                Self::of(view)
            }
        }

        impl<'a, D: Dimension> From<ArrayViewMut<'a, $kind, D>> for ViewMut<'a> {
            fn from(view: ArrayViewMut<'a, $kind, D>) -> Self {
                Self::of(view)
            }
        }
    )+};
}

conversions!(u8, u16, u32, u64, i8, i16, i32, i64, f32, f64);

/// The strides of an array of `shape` that lies in C order.
pub(crate) fn steps_of(shape: &[usize]) -> PerAxis<usize> {
    let after = |next: usize| shape[next..].iter().product();
    (1..=shape.len()).map(after).collect()
}

impl<'a> View<'a> {
    fn new(start: *const u8, kind: Kind, shape: &[usize], strides: &[isize]) -> Self {
        Self {
            start,
            kind,
            shape: PerAxis::from_slice(shape),
            strides: PerAxis::from_slice(strides),
            life: PhantomData,
        }
    }

    pub(crate) fn of<T: Number, D: Dimension>(view: ArrayView<'a, T, D>) -> Self {
        Self::new(view.as_ptr().cast(), T::KIND, view.shape(), view.strides())
    }

    /// Contiguous values as an array of `shape`.
    pub(crate) fn of_reals<W: Real>(values: &'a [W], shape: &[usize]) -> Self {
        Self::of_spaced(values, shape, &steps_of(shape))
    }

    /// Values as an array of `shape` with these strides.
    pub(crate) fn of_spaced<W: Real>(values: &'a [W], shape: &[usize], steps: &[usize]) -> Self {
        let spans = shape.iter().zip(steps);
        let last: usize = spans.map(|(len, step)| len.saturating_sub(1) * step).sum();
        assert!(shape.len() == steps.len() && (last < values.len() || shape.contains(&0)));
        let strides: PerAxis<isize> = steps.iter().map(|&step| step as isize).collect();
        Self::new(values.as_ptr().cast(), Kind::of::<W>(), shape, &strides)
    }

    pub(crate) fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub(crate) fn strides(&self) -> &[isize] {
        &self.strides
    }

    pub(crate) fn kind(&self) -> Kind {
        self.kind
    }

    pub(crate) fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// The same elements as codes of sRGB, if they are of `u8` or `u16`.
    pub(crate) fn as_srgb(&self) -> Option<Self> {
        let kind = match self.kind {
            Kind::U8 => Kind::Srgb8,
            Kind::U16 => Kind::Srgb16,
            _ => return None,
        };
        Some(Self {
            kind,
            ..self.clone()
        })
    }

    /// The length of the last axis.
    pub(crate) fn channels(&self) -> usize {
        self.shape[self.shape.len() - 1]
    }

    /// The offset of the element that lies last in memory.
    pub(crate) fn last_offset(&self) -> i64 {
        let spans = self.shape.iter().zip(&self.strides);
        spans
            .map(|(&len, &stride)| (len as i64 - 1) * stride.max(0) as i64)
            .sum()
    }

    pub(crate) fn first_byte(&self) -> *const u8 {
        self.start
    }

    /// The first element, if the type is `T`.
    pub(crate) fn as_ptr<T: Number>(&self) -> Option<*const T> {
        (self.kind == T::KIND).then_some(self.start.cast())
    }

    /// All elements, if the type is `T` and they follow each other in C order.
    pub(crate) fn as_slice<T: Number>(&self) -> Option<&'a [T]> {
        let start = (self.as_ptr()).filter(|_| self.even_stride(0..self.shape.len()) == Some(1))?;
        // SAFETY: with these strides, the elements are those of the slice.
        Some(unsafe { std::slice::from_raw_parts(start, self.len()) })
    }

    /// The stride of the elements of these axes, if they are evenly spaced in C order.
    pub(crate) fn even_stride(&self, axes: Range<usize>) -> Option<isize> {
        let all = self.shape[axes.clone()].iter().zip(&self.strides[axes]);
        let mut all = all.rev().filter(|axis| *axis.0 > 1);
        let Some((&len, &stride)) = all.next() else {
            return Some(1);
        };
        let follows = |span: isize, (&len, &outer): (&usize, &isize)| {
            (outer == span).then_some(span * len as isize)
        };
        all.try_fold(stride * len as isize, follows).map(|_| stride)
    }

    /// The array of three axes, if the type is `T`.
    pub(crate) fn typed<T: Number>(&self) -> Option<ArrayView3<'a, T>> {
        let (start, shape) = self.upright::<T>()?;
        // SAFETY: these are the elements of the view.
        let mut view = unsafe { ArrayView3::from_shape_ptr(shape, start) };
        self.reversed().for_each(|axis| view.invert_axis(axis));
        Some(view)
    }

    /// The lowest address and the shape without negative strides, as `ndarray` wants them.
    fn upright<T: Number>(&self) -> Option<(*const T, ndarray::StrideShape<ndarray::Ix3>)> {
        let shape: [usize; 3] = self.shape[..].try_into().ok()?;
        let last = |Axis(axis)| (shape[axis] as isize - 1) * self.strides[axis];
        let start = (self.as_ptr::<T>()?).wrapping_offset(self.reversed().map(last).sum());
        let strides = [0, 1, 2].map(|axis| self.strides[axis].unsigned_abs());
        Some((start, shape.strides(strides)))
    }

    fn reversed(&self) -> impl Iterator<Item = Axis> {
        let axes = (0..self.shape.len()).filter(|&axis| self.strides[axis] < 0);
        axes.map(Axis)
    }

    /// Keeps a part of an axis.
    pub(crate) fn narrow(&mut self, axis: usize, part: Range<usize>) {
        assert!(part.start <= part.end && part.end <= self.shape[axis]);
        let bytes = part.start as isize * self.strides[axis] * self.kind.size() as isize;
        (self.start, self.shape[axis]) = (self.start.wrapping_offset(bytes), part.len());
    }

    /// A part of each of the first axes.
    pub(crate) fn part(&self, region: &[Range<usize>]) -> Self {
        let mut part = self.clone();
        (0..region.len()).for_each(|axis| part.narrow(axis, region[axis].clone()));
        part
    }

    /// The array at one index of an axis, without that axis.
    pub(crate) fn at(&self, axis: usize, index: usize) -> Self {
        let mut part = self.clone();
        part.narrow(axis, index..index + 1);
        part.shape.remove(axis);
        part.strides.remove(axis);
        part
    }

    /// One index of the last axis.
    pub(crate) fn channel(&self, channel: usize) -> Self {
        self.at(self.shape.len() - 1, channel)
    }

    /// A part of the last axis.
    pub(crate) fn some_channels(&self, channels: Range<usize>) -> Self {
        let mut part = self.clone();
        part.narrow(self.shape.len() - 1, channels);
        part
    }

    /// The same elements with an axis in reverse.
    pub(crate) fn flipped(mut self, axis: usize) -> Self {
        let bytes = self.shape[axis].saturating_sub(1) as isize
            * self.strides[axis]
            * self.kind.size() as isize;
        (self.start, self.strides[axis]) = (self.start.wrapping_offset(bytes), -self.strides[axis]);
        self
    }

    /// The same elements with an axis of one inserted.
    pub(crate) fn with_axis(mut self, axis: usize) -> Self {
        self.shape.insert(axis, 1);
        self.strides.insert(axis, 1);
        self
    }

    /// The same elements with these axes first, and the others after them in their order.
    pub(crate) fn with_first(&self, axes: &[usize]) -> Self {
        let others = (0..self.shape.len()).filter(|axis| !axes.contains(axis));
        let order: PerAxis<usize> = axes.iter().copied().chain(others).collect();
        assert_eq!(order.len(), self.shape.len());
        Self {
            shape: order.iter().map(|&axis| self.shape[axis]).collect(),
            strides: order.iter().map(|&axis| self.strides[axis]).collect(),
            ..*self
        }
    }

    /// Joins an axis with the next, whose elements it must continue evenly.
    pub(crate) fn join(&mut self, axis: usize) {
        let stride = self.even_stride(axis..axis + 2);
        self.strides[axis] = stride.expect("the caller has checked the strides");
        self.shape[axis] *= self.shape.remove(axis + 1);
        self.strides.remove(axis + 1);
    }

    /// The offset of an element of the first `axes`.
    fn offset(&self, axes: usize, mut number: usize) -> isize {
        let mut offset = 0;
        for (&len, &stride) in self.shape[..axes].iter().zip(&self.strides).rev() {
            if number < len {
                return offset + number as isize * stride;
            }
            offset += (number % len) as isize * stride;
            number /= len;
        }
        offset
    }

    /// Cuts some elements of the first `axes` into evenly spaced rows. Visits the offset and the
    /// stride of each row, and which of those elements it holds, counted from their first.
    #[inline]
    fn rows(
        &self,
        axes: usize,
        elements: Range<usize>,
        visit: &mut dyn FnMut(isize, isize, Range<usize>),
    ) {
        let (shape, first, count) = (&self.shape[..axes], elements.start, elements.len());
        assert!(elements.end <= shape.iter().product());
        let all = shape.iter().zip(&self.strides).rev();
        let mut all = all.filter(|axis| *axis.0 > 1);
        let (&(mut row), &stride) = all.next().unwrap_or((&1, &1));
        for (&len, &outer) in all {
            if outer != row as isize * stride {
                break;
            }
            row *= len;
        }
        if elements.end <= row && count > 0 {
            return visit(first as isize * stride, stride, 0..count);
        }
        let mut done = 0;
        while done < count {
            let left = row - if done == 0 { first % row } else { 0 };
            let end = count.min(done + left);
            visit(self.offset(axes, first + done), stride, done..end);
            done = end;
        }
    }
}

impl<'a> ViewMut<'a> {
    pub(crate) fn of<T: Number, D: Dimension>(mut view: ArrayViewMut<'a, T, D>) -> Self {
        let start = view.as_mut_ptr().cast();
        Self(View::new(start, T::KIND, view.shape(), view.strides()))
    }

    /// Contiguous values as an array of `shape`.
    pub(crate) fn of_reals<W: Real>(values: &'a mut [W], shape: &[usize]) -> Self {
        let layout = View::of_reals(values, shape);
        let (shape, strides) = (layout.shape, layout.strides);
        let start = values.as_mut_ptr().cast();
        Self(View::new(start, Kind::of::<W>(), &shape, &strides))
    }

    /// The same elements, to read.
    pub(crate) fn view(&self) -> &View<'_> {
        &self.0
    }

    pub(crate) fn shape(&self) -> &[usize] {
        &self.0.shape
    }

    pub(crate) fn reborrow(&mut self) -> ViewMut<'_> {
        ViewMut(self.0.clone())
    }

    /// As [`View::as_srgb`].
    pub(crate) fn as_srgb(&mut self) -> Option<ViewMut<'_>> {
        self.0.as_srgb().map(ViewMut)
    }

    /// As [`View::typed`].
    pub(crate) fn typed<T: Number>(&mut self) -> Option<ArrayViewMut3<'_, T>> {
        let (start, shape) = self.0.upright::<T>()?;
        // SAFETY: these are the elements of the view, which it has to itself.
        let mut view = unsafe { ArrayViewMut3::from_shape_ptr(shape, start.cast_mut()) };
        self.0.reversed().for_each(|axis| view.invert_axis(axis));
        Some(view)
    }

    /// As [`View::part`].
    pub(crate) fn part(&mut self, region: &[Range<usize>]) -> ViewMut<'_> {
        ViewMut(self.0.part(region))
    }

    /// As [`View::at`].
    pub(crate) fn at(&mut self, axis: usize, index: usize) -> ViewMut<'_> {
        ViewMut(self.0.at(axis, index))
    }

    /// As [`View::channel`].
    pub(crate) fn channel(&mut self, channel: usize) -> ViewMut<'_> {
        ViewMut(self.0.channel(channel))
    }

    /// As [`View::some_channels`].
    pub(crate) fn some_channels(&mut self, channels: Range<usize>) -> ViewMut<'_> {
        ViewMut(self.0.some_channels(channels))
    }

    /// As [`View::with_axis`].
    pub(crate) fn with_axis(self, axis: usize) -> Self {
        Self(self.0.with_axis(axis))
    }

    /// As [`View::with_first`].
    pub(crate) fn with_first(self, axes: &[usize]) -> Self {
        Self(self.0.with_first(axes))
    }

    /// As [`View::join`].
    pub(crate) fn join(&mut self, axis: usize) {
        self.0.join(axis);
    }

    /// Cuts the first axes into tiles of at most `shape`, and gives each with its place.
    pub(crate) fn tiles(&mut self, shape: &[usize]) -> impl Iterator<Item = (Region, ViewMut<'_>)> {
        let (view, shape) = (&self.0, PerAxis::from_slice(shape));
        let along = |(len, side): (&usize, &usize)| len.div_ceil(*side);
        let counts: PerAxis<usize> = view.shape.iter().zip(&shape).map(along).collect();
        (0..counts.iter().product()).map(move |mut number: usize| {
            let mut region: Region = shape.iter().map(|_| 0..0).collect();
            for axis in (0..shape.len()).rev() {
                let first = number % counts[axis] * shape[axis];
                region[axis] = first..view.shape[axis].min(first.saturating_add(shape[axis]));
                number /= counts[axis];
            }
            let tile = ViewMut(view.part(&region));
            (region, tile)
        })
    }
}
