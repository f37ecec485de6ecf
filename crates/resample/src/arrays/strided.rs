//! Arrays of any number of axes, any strides and any primitive type, used where they lie.
//!
//! Elements are numbered in C order.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Range;

use lanes::{Real, dispatch, prefetch_at};
use ndarray::{ArrayView, ArrayViewMut, Dimension};

use super::Element;

trait Number: Copy {
    fn to_real<W: Real>(self) -> W;
    fn rounded<W: Real>(value: W) -> Self;
}

macro_rules! numbers {
    ($($variant:ident $kind:ty, $value:ident => $round:expr;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        enum Kind {
            $($variant),+
        }

        $(impl Number for $kind {
            #[inline(always)]
            #[allow(clippy::cast_lossless, clippy::unnecessary_cast)]
            fn to_real<W: Real>(self) -> W {
                W::of(self as f64)
            }

            #[inline(always)]
            fn rounded<W: Real>($value: W) -> Self {
                $round
            }
        }

        impl<'a, D: Dimension> From<ArrayView<'a, $kind, D>> for View<'a> {
            fn from(view: ArrayView<'a, $kind, D>) -> Self {
                Self::new(view.as_ptr().cast(), Kind::$variant, view.shape(), view.strides())
            }
        }

        impl<'a, D: Dimension> From<ArrayViewMut<'a, $kind, D>> for ViewMut<'a> {
            fn from(mut view: ArrayViewMut<'a, $kind, D>) -> Self {
                let start = view.as_mut_ptr().cast();
                Self(View::new(start, Kind::$variant, view.shape(), view.strides()))
            }
        })+

        /// Evaluates an expression with `T` as the type of this kind.
        macro_rules! with_kind {
            ($of:expr, $T:ident => $body:expr) => {
                match $of {
                    $(Kind::$variant => {
                        type $T = $kind;
                        $body
                    })+
                }
            };
        }
    };
}

numbers! {
    U8 u8, value => Element::from_real(value);
    U16 u16, value => Element::from_real(value);
    U32 u32, value => value.widen().round_ties_even() as u32;
    U64 u64, value => value.widen().round_ties_even() as u64;
    I8 i8, value => i16::from_real(value).clamp(-128, 127) as i8;
    I16 i16, value => Element::from_real(value);
    I32 i32, value => value.widen().round_ties_even() as i32;
    I64 i64, value => value.widen().round_ties_even() as i64;
    F32 f32, value => Element::from_real(value);
    F64 f64, value => Element::from_real(value);
}

/// An array to read: made `from` an `ndarray` view of floats, or of integers of up to 64 bits.
///
/// See [`nd`](crate::nd) for an example.
#[derive(Clone, Debug)]
pub struct View<'a> {
    start: *const u8,
    kind: Kind,
    shape: Vec<usize>,
    /// In elements.
    strides: Vec<isize>,
    life: PhantomData<&'a ()>,
}

// SAFETY: a view stands for a borrow of plain numbers. They are written only through a `Run`,
// which has its elements to itself.
unsafe impl Send for View<'_> {}
// SAFETY: likewise.
unsafe impl Sync for View<'_> {}

/// An array to write: made `from` a mutable `ndarray` view of the types that [`View`] takes.
///
/// See [`nd`](crate::nd) for an example.
#[derive(Debug)]
pub struct ViewMut<'a>(View<'a>);

/// Consecutive elements of a [`ViewMut`].
pub(crate) struct Run<'a> {
    view: &'a View<'a>,
    range: Range<usize>,
}

impl<'a> View<'a> {
    fn new(start: *const u8, kind: Kind, shape: &[usize], strides: &[isize]) -> Self {
        Self {
            start,
            kind,
            shape: shape.to_vec(),
            strides: strides.to_vec(),
            life: PhantomData,
        }
    }

    /// Contiguous values as an array of `shape`.
    pub(crate) fn of_reals<W: Real>(values: &'a [W], shape: &[usize]) -> Self {
        assert_eq!(values.len(), shape.iter().product());
        let strides: Vec<isize> = (1..=shape.len())
            .map(|next| shape[next..].iter().product::<usize>() as isize)
            .collect();
        Self::new(values.as_ptr().cast(), kind_of::<W>(), shape, &strides)
    }

    pub(crate) fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub(crate) fn strides(&self) -> &[isize] {
        &self.strides
    }

    pub(crate) fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// Whether `f32` would lose digits of this type.
    pub(crate) fn is_double(&self) -> bool {
        self.kind != Kind::F32 && self.item_size() > 2
    }

    pub(crate) fn is_float(&self) -> bool {
        matches!(self.kind, Kind::F32 | Kind::F64)
    }

    /// The first element, if the type is `W`.
    pub(crate) fn as_ptr<W: Real>(&self) -> Option<*const W> {
        (self.kind == kind_of::<W>()).then_some(self.start.cast())
    }

    /// All elements, if the type is `W` and they follow each other in C order.
    pub(crate) fn as_slice<W: Real>(&self) -> Option<&'a [W]> {
        let mut len = 1;
        for (&count, &stride) in self.shape.iter().zip(&self.strides).rev() {
            len = (stride == len as isize).then_some(len * count)?;
        }
        // SAFETY: with these strides, the elements are those of the slice.
        Some(unsafe { std::slice::from_raw_parts(self.as_ptr()?, len) })
    }

    /// Starts to fetch what lies at any offsets.
    pub(crate) fn prefetch(&self, offsets: impl Iterator<Item = isize>) {
        let size = self.item_size() as isize;
        offsets.for_each(|offset| prefetch_at(self.start.wrapping_offset(offset * size)));
    }

    fn item_size(&self) -> usize {
        with_kind!(self.kind, T => size_of::<T>())
    }

    /// Keeps a part of an axis.
    pub(crate) fn narrow(&mut self, axis: usize, part: Range<usize>) {
        assert!(part.start <= part.end && part.end <= self.shape[axis]);
        let bytes = part.start as isize * self.strides[axis] * self.item_size() as isize;
        (self.start, self.shape[axis]) = (self.start.wrapping_offset(bytes), part.len());
    }

    /// The arrays along `axes`, in that order, for each index of the other axes.
    pub(crate) fn blocks(&self, axes: &[usize]) -> impl Iterator<Item = Self> + use<'a> {
        let others: Vec<usize> = (0..self.shape.len())
            .filter(|axis| !axes.contains(axis))
            .collect();
        assert_eq!(axes.len() + others.len(), self.shape.len());
        let (block, others) = (self.along(axes), self.along(&others));
        let item = self.item_size() as isize;
        (0..others.len()).map(move |number| Self {
            start: block.start.wrapping_offset(others.offset(number) * item),
            ..block.clone()
        })
    }

    fn along(&self, axes: &[usize]) -> Self {
        Self {
            shape: axes.iter().map(|&axis| self.shape[axis]).collect(),
            strides: axes.iter().map(|&axis| self.strides[axis]).collect(),
            ..*self
        }
    }

    fn offset(&self, mut number: usize) -> isize {
        let mut offset = 0;
        for (&len, &stride) in self.shape.iter().zip(&self.strides).rev() {
            if number < len {
                return offset + number as isize * stride;
            }
            offset += (number % len) as isize * stride;
            number /= len;
        }
        offset
    }

    /// Cuts `count` elements from `first` on into evenly spaced rows. Visits the offset and the
    /// stride of each, and which of the `count` it holds.
    fn rows(&self, first: usize, count: usize, visit: &mut dyn FnMut(isize, isize, Range<usize>)) {
        assert!(first + count <= self.len());
        let axes = self.shape.iter().zip(&self.strides).rev();
        let mut axes = axes.filter(|axis| *axis.0 > 1);
        let (&(mut row), &stride) = axes.next().unwrap_or((&1, &1));
        for (&len, &outer) in axes {
            if outer != row as isize * stride {
                break;
            }
            row *= len;
        }
        if first + count <= row && count > 0 {
            return visit(first as isize * stride, stride, 0..count);
        }
        let mut done = 0;
        while done < count {
            let left = row - if done == 0 { first % row } else { 0 };
            let end = count.min(done + left);
            visit(self.offset(first + done), stride, done..end);
            done = end;
        }
    }

    /// Fills `to` with the elements from `first` on.
    pub(crate) fn read<W: Real>(&self, first: usize, to: &mut [W]) {
        with_kind!(self.kind, T => self.read_as::<T, W>(first, to));
    }

    fn read_as<T: Number, W: Real>(&self, first: usize, to: &mut [W]) {
        self.rows(first, to.len(), &mut |offset, stride, part| {
            let (from, to) = (
                self.start.cast::<T>().wrapping_offset(offset),
                &mut to[part],
            );
            if stride == 1 {
                // SAFETY: `rows` names only elements of the array.
                let from = unsafe { std::slice::from_raw_parts(from, to.len()) };
                return convert(from, to, Number::to_real);
            }
            for (i, to) in (0..).zip(to) {
                // SAFETY: likewise.
                *to = unsafe { *from.offset(i * stride) }.to_real();
            }
        });
    }

    /// Reads the elements at the sums of two offsets.
    ///
    /// # Safety
    ///
    /// Each sum is the offset of an element.
    pub(crate) unsafe fn gather<W: Real>(&self, outer: &[i64], inner: &[i64], to: &mut [W]) {
        with_kind!(self.kind, T => for ((to, outer), inner) in to.iter_mut().zip(outer).zip(inner) {
            // SAFETY: the caller vouches for it.
            *to = unsafe { *self.start.cast::<T>().offset((outer + inner) as isize) }.to_real();
        });
    }
}

impl<'a> ViewMut<'a> {
    /// The shape and the type.
    pub(crate) fn layout(&self) -> (&[usize], bool) {
        (&self.0.shape, self.0.is_double())
    }

    /// As [`View::blocks`].
    pub(crate) fn blocks(&mut self, axes: &[usize]) -> impl Iterator<Item = ViewMut<'_>> {
        self.0.blocks(axes).map(ViewMut)
    }

    pub(crate) fn run(&mut self) -> Run<'_> {
        Run {
            range: 0..self.0.len(),
            view: &self.0,
        }
    }
}

impl Run<'_> {
    /// The numbers of its elements in the whole array.
    pub fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    pub fn split(&mut self, len: usize) -> impl Iterator<Item = Run<'_>> {
        let (view, end) = (self.view, self.range.end);
        self.range().step_by(len).map(move |start| Run {
            view,
            range: start..end.min(start + len),
        })
    }

    /// Writes `values` from its element `at` on. Integers are rounded and saturated.
    pub fn write<W: Real>(&mut self, at: usize, values: &[W]) {
        lanes::advance(values.len());
        with_kind!(self.view.kind, T => self.write_as::<T, W>(at, values));
    }

    fn write_as<T: Number, W: Real>(&mut self, at: usize, values: &[W]) {
        self.rows::<T>(at, values.len(), |to, stride, part| {
            if stride == 1 {
                // SAFETY: `rows` names only elements of this run.
                let to = unsafe { std::slice::from_raw_parts_mut(to, part.len()) };
                return convert(&values[part], to, T::rounded);
            }
            for (i, &value) in (0..).zip(&values[part]) {
                // SAFETY: likewise.
                unsafe { *to.offset(i * stride) = T::rounded(value) };
            }
        });
    }

    pub fn fill(&mut self, part: Range<usize>, value: f64) {
        with_kind!(self.view.kind, T => {
            let value = T::rounded(value);
            // SAFETY: `rows` names only elements of this run.
            self.rows::<T>(part.start, part.len(), |to, stride, part| unsafe {
                (0..part.len() as isize).for_each(|i| *to.offset(i * stride) = value);
            })
        });
    }

    /// Writes the elements of `source` at `offsets`, bit for bit if the types are the same.
    ///
    /// # Safety
    ///
    /// Each is the offset of an element.
    pub unsafe fn copy<const N: usize>(&mut self, source: &View, offsets: &[i64; N]) {
        let count = self.range.len();
        if source.kind != self.view.kind {
            let values = &mut [0.0_f64; N][..count];
            // SAFETY: the caller vouches for it.
            unsafe { source.gather(offsets, &[0; N], values) };
            return self.write(0, values);
        }
        with_kind!(source.kind, T => self.rows::<T>(0, count, |to, stride, part| {
            let from = source.start.cast::<T>();
            for (i, &offset) in (0..).zip(&offsets[part]) {
                // SAFETY: likewise, and `rows` names only elements of this run.
                unsafe { *to.offset(i * stride) = *from.offset(offset as isize) };
            }
        }));
    }

    fn rows<T>(&self, at: usize, count: usize, mut visit: impl FnMut(*mut T, isize, Range<usize>)) {
        assert!(at + count <= self.range.len());
        let start = self.view.start.cast::<T>().cast_mut();
        self.view
            .rows(self.range.start + at, count, &mut |offset, stride, part| {
                visit(start.wrapping_offset(offset), stride, part);
            });
    }
}

fn kind_of<W: Real>() -> Kind {
    if size_of::<W>() == 4 {
        Kind::F32
    } else {
        Kind::F64
    }
}

#[inline(always)]
fn convert<S: Copy, T>(from: &[S], to: &mut [T], of: impl Fn(S) -> T) {
    #[inline(always)]
    fn each<S: Copy, T>(from: &[S], to: &mut [T], of: impl Fn(S) -> T) {
        for i in 0..from.len().min(to.len()) {
            to[i] = of(from[i]);
        }
    }
    dispatch!(_ => each(from, to, of));
}
