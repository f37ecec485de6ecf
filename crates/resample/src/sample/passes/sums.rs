//! Weighted sums of the lines of an array: a banded matrix, times that array.
//!
//! Four consecutive sums share their loads, so the matrix is stored by fours of rows.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::OnceLock;

use lanes::prelude::*;
use lanes::{QUAD, Real, Vector, Wide, cast_slice, combine, dispatch, prefetch_at};

use crate::Result;
use crate::arrays::{Number, View};
use crate::sparse::Entries;

#[derive(Clone, Debug)]
pub(crate) struct Sums {
    /// How many sums there are, and how many lines they draw on.
    count: usize,
    len: usize,
    /// The first term of each four, and then the number of terms.
    starts: Vec<usize>,
    /// Each term is a line, and its weight in each of the four sums.
    lines: Vec<u32>,
    weights: Vec<[f64; QUAD]>,
    singles: OnceLock<Vec<[f32; QUAD]>>,
    /// The sums in the middle that differ only by where they start, as those of a shift do.
    alike: OnceLock<Range<usize>>,
}

/// Evenly spaced lines of `width` values, whose indices are `held`.
pub(super) struct Lines<'a, T> {
    /// Where the line of index 0 would be.
    origin: *const T,
    pitch: isize,
    held: Range<usize>,
    width: usize,
    /// Whether they come from memory rather than from the cache.
    is_cold: bool,
    life: PhantomData<&'a [T]>,
}

impl<'a, T: Number> Lines<'a, T> {
    /// Lines that follow each other, from the one of index `first` on.
    pub fn of_slice(values: &'a [T], width: usize, first: usize) -> Self {
        Self {
            origin: values.as_ptr().wrapping_sub(first * width),
            pitch: width as isize,
            held: first..first + values.len() / width,
            width,
            is_cold: false,
            life: PhantomData,
        }
    }

    /// A line for each index of the first axis, if the type is `T` and each line is contiguous.
    pub fn of_view(view: &View<'a>) -> Option<Self> {
        (view.even_stride(1..view.shape().len()) == Some(1)).then_some(Self {
            origin: view.as_ptr()?,
            pitch: view.strides()[0],
            held: 0..view.shape()[0],
            width: view.shape()[1..].iter().product(),
            is_cold: true,
            life: PhantomData,
        })
    }
}

impl Sums {
    /// Collects `count` sums of `len` lines. `row` is given an empty list to fill, in which a line
    /// may come more than once.
    pub fn new(count: usize, len: usize, mut row: impl FnMut(usize, &mut Entries)) -> Result<Self> {
        let mut sums = Self {
            count,
            len,
            starts: vec![0],
            lines: Vec::new(),
            weights: Vec::new(),
            singles: OnceLock::new(),
            alike: OnceLock::new(),
        };
        let (mut rows, mut terms) = (<[Entries; QUAD]>::default(), Vec::new());
        for first in (0..count).step_by(QUAD) {
            lanes::checkpoint_at(first / QUAD);
            for (index, entries) in (first..).zip(&mut rows) {
                entries.clear();
                if index < count {
                    row(index, entries);
                }
            }
            collect(&rows, &mut terms);
            terms.retain(|term| term.1 != [0.0; QUAD]);
            assert!(
                terms
                    .last()
                    .is_none_or(|last| last.0 < len.min(u32::MAX as usize))
            );
            lanes::reserve(&mut sums.lines, terms.len())?;
            lanes::reserve(&mut sums.weights, terms.len())?;
            sums.lines.extend(terms.iter().map(|term| term.0 as u32));
            sums.weights.extend(terms.iter().map(|term| term.1));
            sums.starts.push(sums.lines.len());
        }
        Ok(sums)
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The lines and the weights of one sum.
    pub fn row(&self, index: usize) -> impl Iterator<Item = (usize, f64)> {
        let terms = self.starts[index / QUAD]..self.starts[index / QUAD + 1];
        let entry =
            move |term: usize| (self.lines[term] as usize, self.weights[term][index % QUAD]);
        terms.map(entry).filter(|entry| entry.1 != 0.0)
    }

    pub fn transposed(&self) -> Result<Self> {
        let mut ends = lanes::zeroed::<usize>(self.len + 1)?;
        (0..self.count).for_each(|row| self.row(row).for_each(|(line, _)| ends[line + 1] += 1));
        (0..self.len).for_each(|line| ends[line + 1] += ends[line]);
        let total = ends[self.len];
        let (mut rows, mut weights) =
            (lanes::zeroed::<usize>(total)?, lanes::zeroed::<f64>(total)?);
        for row in 0..self.count {
            for (line, weight) in self.row(row) {
                (rows[ends[line]], weights[ends[line]]) = (row, weight);
                ends[line] += 1;
            }
        }
        Self::new(self.len, self.count, |line, entries| {
            let own = line.checked_sub(1).map_or(0, |before| ends[before])..ends[line];
            entries.extend(own.map(|entry| (rows[entry], weights[entry])));
        })
    }

    /// The product that takes these sums, and then `next` of them.
    pub fn then(&self, next: &Self) -> Result<Self> {
        Self::new(next.count, self.len, |index, entries| {
            for (row, share) in next.row(index) {
                entries.extend(self.row(row).map(|(line, weight)| (line, share * weight)));
            }
        })
    }

    fn alike(&self) -> Range<usize> {
        let middle = self.count / 2;
        let moved = |row: usize| {
            self.row(row)
                .map(move |(line, weight)| (line.wrapping_sub(row), weight))
        };
        let is_alike = |&row: &usize| moved(row).eq(moved(middle));
        let find = || {
            middle - (0..middle).rev().take_while(is_alike).count()
                ..middle + (middle..self.count).take_while(is_alike).count()
        };
        self.alike.get_or_init(find).clone()
    }

    /// Whether nearly all of it is a convolution, which [`Self::convolve`] does without a transpose.
    pub(super) fn is_convolution(&self) -> bool {
        8 * self.alike().len() > 7 * self.count && self.count >= 16
    }

    /// Sums along each of the matrices in `from`, whose lines have `width` values.
    pub(super) fn convolve<W: Real>(&self, from: &[W], to: &mut [W], width: usize) {
        let alike = self.alike();
        let terms = |row: usize| {
            Vec::from_iter(
                self.row(row)
                    .map(|(line, weight)| (line * width, W::of(weight))),
            )
        };
        let rim = (0..alike.start)
            .chain(alike.end..self.count)
            .map(|row| (row..row + 1, terms(row)));
        let parts = Vec::from_iter(rim.chain([(alike.clone(), terms(alike.start))]));
        dispatch!(simd => for (from, to) in from.chunks(self.len * width).zip(to.chunks_mut(self.count * width)) {
            for (sums, terms) in &parts {
                combine(simd, &mut to[sums.start * width..sums.end * width], from, terms.iter().copied());
            }
        });
    }

    /// The lines that some sums draw on, if they start a four.
    pub(super) fn lines_of(&self, sums: Range<usize>) -> Range<usize> {
        let fours = self.starts[sums.start / QUAD..=sums.end.div_ceil(QUAD)].windows(2);
        let ends = fours.filter(|terms| terms[0] < terms[1]);
        let ends =
            ends.map(|terms| self.lines[terms[0]] as usize..self.lines[terms[1] - 1] as usize + 1);
        ends.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
            .unwrap_or(0..0)
    }

    /// Writes some sums, which must start a four, to lines that are `pitch` apart.
    pub(super) fn apply<T: Number, W: Real>(
        &self,
        sums: Range<usize>,
        lines: &Lines<T>,
        to: &mut [W],
        pitch: usize,
    ) {
        let weights: &[[W; QUAD]] =
            match size_of::<W>() {
                4 => cast_slice(self.singles.get_or_init(|| {
                    Vec::from_iter(self.weights.iter().map(|four| four.map(f32::of)))
                })),
                _ => cast_slice(&self.weights),
            };
        assert!(
            sums.start.is_multiple_of(QUAD) && (sums.len() - 1) * pitch + lines.width <= to.len()
        );
        dispatch!(simd => for first in sums.clone().step_by(QUAD) {
            let terms = self.starts[first / QUAD]..self.starts[first / QUAD + 1];
            let four = Four {
                lines: &self.lines[terms.clone()],
                weights: &weights[terms],
                to: to[(first - sums.start) * pitch..].as_mut_ptr(),
                pitch,
                count: QUAD.min(sums.end - first),
            };
            let mut ends = four.lines.first().into_iter().chain(four.lines.last());
            assert!(ends.all(|&line| lines.held.contains(&(line as usize))));
            // SAFETY: the lines of a four ascend, so the two assertions cover every load and store.
            unsafe { four.sum(simd, lines) };
        });
    }
}

/// Sets `terms` to the lines of four rows in ascending order, each with its weight in every row.
fn collect(rows: &[Entries; QUAD], terms: &mut Vec<(usize, [f64; QUAD])>) {
    let lines = || rows.iter().flatten().map(|entry| entry.0);
    let (first, last) = (lines().min().unwrap_or(0), lines().max().unwrap_or(0));
    terms.clear();
    // A band is filled in place. Lines that lie far apart, as at a periodic seam, are sought.
    let is_band = last - first <= 2 * rows.iter().map(Vec::len).sum::<usize>();
    if is_band {
        terms.extend((first..=last).map(|line| (line, [0.0; QUAD])));
    } else {
        terms.extend(lines().map(|line| (line, [0.0; QUAD])));
        terms.sort_unstable_by_key(|term| term.0);
        terms.dedup_by_key(|term| term.0);
    }
    for (row, entries) in rows.iter().enumerate() {
        for &(line, weight) in entries {
            let term = match is_band {
                true => line - first,
                false => terms.partition_point(|term| term.0 < line),
            };
            terms[term].1[row] += weight;
        }
    }
}

/// The terms of four sums, and where the first `count` of those go.
struct Four<'a, W> {
    lines: &'a [u32],
    weights: &'a [[W; QUAD]],
    to: *mut W,
    pitch: usize,
    count: usize,
}

impl<W: Real> Four<'_, W> {
    /// # Safety
    ///
    /// `lines` holds all the lines of the terms, and each sum has room for one.
    #[inline(always)]
    unsafe fn sum<T: Number, S: Simd>(&self, simd: S, lines: &Lines<T>) {
        let (lanes, width) = (Wide::<W, S>::LEN, lines.width);
        // SAFETY: the caller vouches for it, and no column is past the width.
        unsafe {
            if width < lanes {
                return (0..width).for_each(
                    #[inline(always)]
                    |column| self.sum_column(simd, lines, column),
                );
            }
            let mut left = 0;
            // Eight registers of sums keep the multipliers busy.
            while Vector::<W, S>::LEN == lanes && left + 2 * lanes <= width {
                self.sum_vectors::<T, S, 2>(simd, lines, left);
                left += 2 * lanes;
            }
            while left < width {
                // The last vector overlaps the one before it.
                self.sum_vectors::<T, S, 1>(simd, lines, left.min(width - lanes));
                left += lanes;
            }
        }
    }

    #[inline(always)]
    unsafe fn sum_vectors<T: Number, S: Simd, const N: usize>(
        &self,
        simd: S,
        lines: &Lines<T>,
        left: usize,
    ) {
        let lanes = Wide::<W, S>::LEN;
        let at = |line: u32| {
            lines
                .origin
                .wrapping_offset(line as isize * lines.pitch)
                .wrapping_add(left)
        };
        if lines.is_cold && (left * size_of::<T>()) % 64 < N * lanes * size_of::<T>() {
            // The later lines are new, and too many at once for the CPU to follow.
            for &line in &self.lines[self.lines.len() / 2..] {
                for i in 0..(N * lanes * size_of::<T>()).div_ceil(64) {
                    prefetch_at(at(line).wrapping_add((512 + 64 * i) / size_of::<T>()));
                }
            }
        }
        let mut sums = [[Wide::<W, S>::splat(simd, W::zero()); N]; QUAD];
        for (&line, weights) in self.lines.iter().zip(self.weights) {
            for vector in 0..N {
                let (from, mut values) = (at(line).wrapping_add(vector * lanes), [W::zero(); 16]);
                for (i, value) in values[..lanes].iter_mut().enumerate() {
                    // SAFETY: the caller vouches for it.
                    *value = unsafe { *from.add(i) }.to_real();
                }
                let values = Wide::<W, S>::from_slice(simd, &values[..lanes]);
                for (sums, &weight) in sums.iter_mut().zip(weights) {
                    sums[vector] = values.mul_add(weight, sums[vector]);
                }
            }
        }
        for (row, sums) in sums.iter().enumerate() {
            for (vector, sum) in sums.iter().enumerate() {
                if row < self.count {
                    let to = self
                        .to
                        .wrapping_add(row * self.pitch + left + vector * lanes);
                    // SAFETY: likewise.
                    sum.store_slice(unsafe { std::slice::from_raw_parts_mut(to, lanes) });
                }
            }
        }
    }

    /// For lines that fill no vector, the four sums are one.
    #[inline(always)]
    unsafe fn sum_column<T: Number, S: Simd>(&self, simd: S, lines: &Lines<T>, column: usize) {
        let mut sums = W::Quad::<S>::splat(simd, W::zero());
        for (&line, weights) in self.lines.iter().zip(self.weights) {
            let from = lines.origin.wrapping_offset(line as isize * lines.pitch);
            // SAFETY: the caller vouches for it.
            let value: W = unsafe { *from.wrapping_add(column) }.to_real();
            sums = W::Quad::<S>::from_slice(simd, weights).mul_add(value, sums);
        }
        for row in 0..self.count.min(QUAD) {
            // SAFETY: likewise.
            unsafe { *self.to.add(row * self.pitch + column) = sums[row] };
        }
    }
}
