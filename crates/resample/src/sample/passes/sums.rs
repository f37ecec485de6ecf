//! Weighted sums of the lines of an array: a banded matrix, times that array.
//!
//! Four consecutive sums share their loads, so the matrix is stored by fours of rows.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::OnceLock;

use lanes::prelude::*;
use lanes::{Aligned, List, QUAD, Real, Vector, Wide, cast_slice, dispatch, prefetch_at};

use super::convolution::Convolution;
use super::sliding::Sliding;
use crate::Result;
use crate::arrays::{Kind, Number, View};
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
    /// Whether most lines count for only one sum, as under cells, so that there is no load to share.
    are_apart: bool,
    /// Its sums have no terms here.
    sliding: Option<Sliding>,
    convolution: OnceLock<Option<Convolution>>,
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
        Self::around(None, count, len, &mut row)
    }

    /// Puts lines at these places among `count`, and zeros at the others.
    pub fn between_zeros(places: &Range<usize>, count: usize) -> Result<Self> {
        Self::new(count, places.len(), |k, entries| {
            entries.extend(places.contains(&k).then(|| (k - places.start, 1.0)));
        })
    }

    /// As [`Self::new`], but `row` is not asked for the sums that slide.
    pub fn around(
        sliding: Option<Sliding>,
        count: usize,
        len: usize,
        row: &mut dyn FnMut(usize, &mut Entries),
    ) -> Result<Self> {
        let skipped = sliding.as_ref().map_or(0..0, |own| own.sums.clone());
        let mut sums = Self {
            count,
            len,
            starts: vec![0],
            lines: Vec::new(),
            weights: Vec::new(),
            singles: OnceLock::new(),
            are_apart: false,
            sliding: sliding.filter(|_| !skipped.is_empty()),
            convolution: OnceLock::new(),
        };
        let (mut rows, mut terms) = (<[Entries; QUAD]>::default(), Vec::new());
        for first in (0..skipped.start)
            .step_by(QUAD)
            .chain((skipped.end..count).step_by(QUAD))
        {
            sums.starts.resize(first / QUAD + 1, sums.lines.len());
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
        sums.starts
            .resize(count.div_ceil(QUAD) + 1, sums.lines.len());
        let weights = sums.weights.as_flattened().iter();
        sums.are_apart =
            2 * weights.filter(|&&weight| weight != 0.0).count() < 3 * sums.lines.len();
        Ok(sums)
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The lines and the weights of one sum.
    pub fn row(&self, index: usize) -> List<(usize, f64)> {
        let counts = |entry: &(usize, f64)| entry.1 != 0.0;
        if let Some((sliding, _)) = self.sliding_among(&(index..index + 1)) {
            let mut weights = Vec::new();
            let first = sliding.weigh(index, &mut weights);
            return (first..).zip(weights).filter(counts).collect();
        }
        let terms = self.starts[index / QUAD]..self.starts[index / QUAD + 1];
        let entry = |term: usize| (self.lines[term] as usize, self.weights[term][index % QUAD]);
        terms.map(entry).filter(counts).collect()
    }

    /// Those of some sums that slide, if any do.
    fn sliding_among(&self, sums: &Range<usize>) -> Option<(&Sliding, Range<usize>)> {
        let sliding = self.sliding.as_ref()?;
        let own = sums.start.max(sliding.sums.start)..sums.end.min(sliding.sums.end);
        (!own.is_empty()).then_some((sliding, own))
    }

    pub fn transposed(&self) -> Result<Self> {
        let mut ends = lanes::zeroed::<usize>(self.len + 1)?;
        (0..self.count).for_each(|row| {
            self.row(row)
                .iter()
                .for_each(|(line, _)| ends[line + 1] += 1)
        });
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
                entries.extend(
                    self.row(row)
                        .into_iter()
                        .map(|(line, weight)| (line, share * weight)),
                );
            }
        })
    }

    pub(super) fn convolution(&self) -> Option<&Convolution> {
        let find = || self.sliding.is_none().then(|| Convolution::of(self))?;
        self.convolution.get_or_init(find).as_ref()
    }

    /// The lines that some sums draw on, if they start a four.
    pub(super) fn lines_of(&self, sums: Range<usize>) -> Range<usize> {
        let fours = self.starts[sums.start / QUAD..=sums.end.div_ceil(QUAD)].windows(2);
        let ends = fours.filter(|terms| terms[0] < terms[1]);
        let ends =
            ends.map(|terms| self.lines[terms[0]] as usize..self.lines[terms[1] - 1] as usize + 1);
        let sliding = self.sliding_among(&sums);
        let ends = ends.chain(sliding.map(|(sliding, own)| sliding.lines_of(&own)));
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
        let mut skipped = sums.end..sums.end;
        if let Some((sliding, own)) = self.sliding_among(&sums) {
            let to = &mut to[(own.start - sums.start) * pitch..];
            slide(sliding, own.clone(), lines, to, pitch);
            skipped = own;
        }
        let firsts = (sums.start..skipped.start).step_by(QUAD);
        dispatch!(simd => for first in firsts.chain((skipped.end..sums.end).step_by(QUAD)) {
            let terms = self.starts[first / QUAD]..self.starts[first / QUAD + 1];
            let four = Four {
                lines: &self.lines[terms.clone()],
                known: terms.start.checked_sub(1).map_or(0, |before| self.lines[before]),
                weights: &weights[terms],
                to: to[(first - sums.start) * pitch..].as_mut_ptr(),
                pitch,
                rows: 0..QUAD.min(sums.end - first),
            };
            let mut ends = four.lines.first().into_iter().chain(four.lines.last());
            assert!(ends.all(|&line| lines.held.contains(&(line as usize))));
            // SAFETY: the lines of a four ascend, so the two assertions cover every load and store.
            unsafe { four.sum(simd, lines, self.are_apart) };
        });
    }
}

/// Writes some sums that slide to lines that are `pitch` apart.
fn slide<T: Number, W: Real>(
    sliding: &Sliding,
    sums: Range<usize>,
    lines: &Lines<T>,
    to: &mut [W],
    pitch: usize,
) {
    let (used, width) = (sliding.lines_of(&sums), lines.width);
    assert!(lines.held.start <= used.start && used.end <= lines.held.end);
    // SAFETY: by the assertion above, if these lines follow each other.
    let held = |line: usize, count: usize| unsafe {
        std::slice::from_raw_parts(
            lines.origin.wrapping_offset(line as isize * lines.pitch),
            count * width,
        )
    };
    let (mut copy, at_once) = (
        Aligned::<W>::default(),
        if lines.pitch == width as isize {
            used.len()
        } else {
            1
        },
    );
    let values: &[W] = if T::KIND == Kind::of::<W>() && at_once == used.len() {
        let own = held(used.start, at_once);
        // SAFETY: the two types are the same.
        unsafe { std::slice::from_raw_parts(own.as_ptr().cast(), own.len()) }
    } else {
        copy.grow_recycled(used.len() * width);
        dispatch!(_ => for (line, to) in used.clone().step_by(at_once).zip(copy.chunks_exact_mut(at_once * width)) {
            for (to, from) in to.iter_mut().zip(held(line, at_once)) {
                *to = from.to_real();
            }
        });
        &copy
    };
    let together = if pitch == width { sums.len() } else { 1 };
    for (first, to) in sums.step_by(together).zip(to.chunks_mut(together * pitch)) {
        let to = &mut to[..together * width];
        sliding.apply(first..first + together, (values, used.start), width, to);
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

/// The terms of four sums, of which these `rows` are wanted, and where the first sum goes.
struct Four<'a, W> {
    lines: &'a [u32],
    /// The last line of the four before it.
    known: u32,
    weights: &'a [[W; QUAD]],
    to: *mut W,
    pitch: usize,
    rows: Range<usize>,
}

impl<W: Real> Four<'_, W> {
    /// # Safety
    ///
    /// `lines` holds all the lines of the terms, and each sum has room for one.
    #[inline(always)]
    unsafe fn sum<T: Number, S: Simd>(&self, simd: S, lines: &Lines<T>, are_apart: bool) {
        let (lanes, width) = (Wide::<W, S>::LEN, lines.width);
        // SAFETY: the caller vouches for it, and no column is past the width.
        unsafe {
            if width < lanes {
                return (0..width).for_each(
                    #[inline(always)]
                    |column| self.sum_column(simd, lines, column),
                );
            }
            if are_apart && width >= 4 * lanes {
                for row in self.rows.clone() {
                    self.alone(row).sum_all::<T, S, 1, 4>(simd, lines);
                }
            // Many registers of sums keep the multipliers busy, if the CPU has them.
            } else if Vector::<W, S>::LEN == lanes && width >= 3 * lanes {
                match width % (3 * lanes) < width % (4 * lanes) || width < 4 * lanes {
                    true => self.sum_all::<T, S, QUAD, 3>(simd, lines),
                    false => self.sum_all::<T, S, QUAD, 4>(simd, lines),
                }
            } else {
                self.sum_all::<T, S, QUAD, 1>(simd, lines);
            }
        }
    }

    /// One of the sums, with only the terms from its first to its last.
    #[inline(always)]
    fn alone(&self, row: usize) -> Self {
        let counts = |weights: &[W; QUAD]| weights[row % QUAD] != W::zero();
        let first = self.weights.iter().position(counts).unwrap_or(0);
        let end = self.weights.iter().rposition(counts).map_or(0, |i| i + 1);
        Self {
            lines: &self.lines[first..end],
            weights: &self.weights[first..end],
            rows: row..row + 1,
            ..*self
        }
    }

    /// Makes `ROWS` sums, `N` vectors at a time, and what is left of their lines one at a time.
    #[inline(always)]
    unsafe fn sum_all<T: Number, S: Simd, const ROWS: usize, const N: usize>(
        &self,
        simd: S,
        lines: &Lines<T>,
    ) {
        let (lanes, width, mut left) = (Wide::<W, S>::LEN, lines.width, 0);
        // SAFETY: the caller vouches for it, and no column is past the width.
        unsafe {
            while N > 1 && left + N * lanes <= width {
                self.sum_vectors::<T, S, ROWS, N>(simd, lines, left);
                left += N * lanes;
            }
            while left < width {
                // The last vector overlaps the one before it.
                self.sum_vectors::<T, S, ROWS, 1>(simd, lines, left.min(width - lanes));
                left += lanes;
            }
        }
    }

    #[inline(always)]
    unsafe fn sum_vectors<T: Number, S: Simd, const ROWS: usize, const N: usize>(
        &self,
        simd: S,
        lines: &Lines<T>,
        left: usize,
    ) {
        let first_row = if ROWS == QUAD {
            0
        } else {
            self.rows.start % QUAD
        };
        let lanes = Wide::<W, S>::LEN;
        let at = |line: u32| {
            lines
                .origin
                .wrapping_offset(line as isize * lines.pitch)
                .wrapping_add(left)
        };
        if lines.is_cold && (left * size_of::<T>()) % 64 < N * lanes * size_of::<T>() {
            // The later lines are new, and too many at once for the CPU to follow.
            for &line in self
                .lines
                .iter()
                .rev()
                .take_while(|&&line| line > self.known)
            {
                for i in 0..(N * lanes * size_of::<T>()).div_ceil(64) {
                    prefetch_at(at(line).wrapping_add((512 + 64 * i) / size_of::<T>()));
                }
            }
        }
        let mut sums = [[Wide::<W, S>::splat(simd, W::zero()); N]; ROWS];
        for (&line, weights) in self.lines.iter().zip(self.weights) {
            for vector in 0..N {
                let (from, mut values) = (at(line).wrapping_add(vector * lanes), [W::zero(); 16]);
                for (i, value) in values[..lanes].iter_mut().enumerate() {
                    // SAFETY: the caller vouches for it.
                    *value = unsafe { *from.add(i) }.to_real();
                }
                let values = Wide::<W, S>::from_slice(simd, &values[..lanes]);
                for (sums, &weight) in sums.iter_mut().zip(&weights[first_row..]) {
                    sums[vector] = values.mul_add(weight, sums[vector]);
                }
            }
        }
        for (row, sums) in (first_row..).zip(&sums) {
            for (vector, sum) in sums.iter().enumerate() {
                if row < self.rows.end {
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
        for row in 0..self.rows.end.min(QUAD) {
            // SAFETY: likewise.
            unsafe { *self.to.add(row * self.pitch + column) = sums[row] };
        }
    }
}
