//! A separable job that leaves fewer rows, done down the columns first: that reads the caller's
//! rows where they lie, interleaved channels too, and leaves less for the other steps.

use lanes::prelude::*;
use lanes::{Aligned, QUAD, dispatch, prefetch_at, transpose, transpose_quads};
use lattice::Boundary;
use ndarray::{ArrayView2, Axis};

use super::Separable;
use super::bands::{Bands, CHUNK, Term, sum_four};
use super::separable::continue_across;
use crate::Result;
use crate::arrays::{Element, Input, with_view};
use crate::fit::{Plane, pitch_for};

/// The rows of a band. In its strip, each column of each channel is one chunk.
const HEIGHT: usize = CHUNK;
const GROUPS: usize = HEIGHT / QUAD;

/// Rows that are not contiguous are copied so many columns at a time.
const BLOCK: usize = 256;

impl Separable {
    /// Whether to start down the columns. Rounding errors then meet the last filters of both axes,
    /// which costs nothing in the low orders that `f32` is used for.
    pub(super) fn shrinks<W>(&self) -> bool {
        let first = &self.down[0];
        size_of::<W>() == 4
            && first.len >= 4 * first.filter.margin().max(16)
            && 4 * first.taps.rows() <= 3 * first.len
    }

    /// Each channel after the first pass down and all those across.
    pub(super) fn shrink(&self, samples: Input) -> Result<Vec<Plane<f32>>> {
        let (rows, channels, width) = (self.down[0].taps.rows(), samples.dim().2, self.width());
        let pad = |passes: &[super::Pass]| passes.get(1).map_or(0, |next| next.pad);
        let planes = (0..channels).map(|_| Plane::new((rows, width), (pad(&self.down), 0)));
        let mut planes = planes.collect::<Result<Vec<_>>>()?;
        let pitch = planes[0].pitch;
        let mut bands: Vec<_> = (0..rows.div_ceil(HEIGHT)).map(|_| Vec::new()).collect();
        for plane in &mut planes {
            let parts = plane.rows_mut().chunks_mut(HEIGHT * pitch);
            (bands.iter_mut().zip(parts)).for_each(|(band, part)| band.push(part));
        }
        let [down, across] = [&self.down[0], &self.across[0]].map(Bands::new);
        // A line of a strip holds a column of the band, channel after channel.
        let (line, interleaved) = (channels * HEIGHT, samples.interleaved().filter(has_rows));
        let bands = bands.into_iter().enumerate();
        let scratch = <[Aligned<f32>; 4]>::default;
        lanes::for_each_with(bands, scratch, |[strip, spare, space @ ..], (i, band)| {
            strip.grow_recycled(self.longest_line() * line);
            spare.grow_recycled(self.longest_line() * line);
            let groups = std::array::from_fn(|k| down.terms(GROUPS * i + k));
            match interleaved {
                Some(values) => down_band(groups, values, space, spare, HEIGHT),
                None => (0..channels).for_each(|k| {
                    let (plane, to) = (samples.channels(k..k + 1), &mut spare[k * HEIGHT..]);
                    down_band(groups, plane, space, to, line);
                }),
            }
            let to = &mut strip[pad(&self.across) * line..][..self.across[0].taps.rows() * line];
            dispatch!(simd => across_strip(simd, &across, spare, to, channels));
            if let Some(next) = self.across.get(1) {
                next.filter_lines(strip, line);
                continue_across(&self.across[1..], strip, spare, line);
            }
            for (k, part) in band.into_iter().enumerate() {
                let shape = (width, part.len() / pitch);
                transpose(&strip[k * HEIGHT..], line, part, pitch, shape);
            }
        });
        Ok(planes)
    }
}

/// Whether chunks can be loaded from its rows.
fn has_rows(samples: &Input) -> bool {
    with_view!(Input, samples, view => view.strides()[1] == 1 && view.dim().1 >= CHUNK)
}

/// Sums the rows of one channel to those of a band, as columns that are `line` apart.
fn down_band(
    groups: [&[Term<usize>]; GROUPS],
    samples: Input,
    [window, spare]: &mut [Aligned<f32>; 2],
    to: &mut [f32],
    line: usize,
) {
    if has_rows(&samples) {
        return with_view!(Input, samples, view => {
            down_rows(groups, view.index_axis_move(Axis(2), 0), view.dim().1, to, line)
        });
    }
    let mut rows: Vec<_> = groups
        .iter()
        .copied()
        .flatten()
        .map(|term| term.0)
        .collect();
    rows.sort_unstable();
    rows.dedup();
    let in_window = |&(row, weights): &Term<usize>| (rows.partition_point(|&r| r < row), weights);
    let groups = groups.map(|terms| terms.iter().map(in_window).collect::<Vec<_>>());
    let (columns, pitch) = (samples.dim().1, pitch_for::<f32>(BLOCK));
    window.grow_recycled(rows.len() * pitch);
    for left in (0..columns).step_by(BLOCK) {
        let (count, mut done) = (BLOCK.min(columns - left), 0);
        for run in rows.chunk_by(|a, b| a + 1 == *b) {
            let area = [(left, count.max(CHUNK)), (run[0], run.len())]
                .map(|(first, len)| first as i64..(first + len) as i64);
            let lines = &mut window[done * pitch..];
            samples.read_window(&area, Boundary::Edge, 0, (lines, pitch), spare);
            done += run.len();
        }
        let copy = ArrayView2::from_shape((rows.len(), pitch), &window[..rows.len() * pitch]);
        let (groups, copy) = (groups.each_ref().map(Vec::as_slice), copy.expect("it fits"));
        down_rows(groups, copy, count, &mut to[left * line..], line);
    }
}

/// The same for the first `count` columns of contiguous rows, which are at least a chunk long.
fn down_rows<T: Element>(
    groups: [&[Term<usize>]; GROUPS],
    rows: ArrayView2<T>,
    count: usize,
    to: &mut [f32],
    line: usize,
) {
    let row = |&(row, weights): &Term<usize>| {
        let values = rows.index_axis_move(Axis(0), row).to_slice();
        (values.expect("rows are contiguous"), weights)
    };
    for (group, terms) in groups.into_iter().enumerate() {
        let (terms, to) = (
            terms.iter().map(row).collect::<Vec<_>>(),
            &mut to[group * QUAD..],
        );
        dispatch!(simd => down_group(simd, &terms, count, to, line));
    }
}

#[inline(always)]
fn down_group<T: Element, S: Simd>(
    simd: S,
    terms: &[Term<&[T]>],
    count: usize,
    to: &mut [f32],
    line: usize,
) {
    // The later rows are new, and too many at once for the CPU to follow.
    let (new, turns) = (
        &terms[terms.len() / 2..],
        (64 / size_of::<[T; CHUNK]>()).max(1),
    );
    for chunk in 0..count.div_ceil(CHUNK) {
        // The last chunk overlaps the one before it.
        let left = (chunk * CHUNK).min(count.saturating_sub(CHUNK));
        for i in 0..(new.len() + turns - 1 - chunk % turns) / turns {
            let row = new[chunk % turns + i * turns].0;
            prefetch_at(row.as_ptr().wrapping_add(left + 512 / size_of::<T>()));
        }
        let sums = sum_four(
            simd,
            terms,
            #[inline(always)]
            |row| &row[left..left + CHUNK].as_chunks().0[0],
        );
        let (columns, to) = (
            transpose_quads::<f32, S>(simd, sums),
            &mut to[left * line..],
        );
        for i in 0..CHUNK {
            if count >= CHUNK || i < count {
                let quad = &columns[i % QUAD].as_slice()[i / QUAD * QUAD..][..QUAD];
                to[i * line..][..QUAD].copy_from_slice(quad);
            }
        }
    }
}

#[inline(always)]
fn across_strip<S: Simd>(simd: S, bands: &Bands, from: &[f32], to: &mut [f32], channels: usize) {
    let (from, to) = (from.as_chunks().0, to.as_chunks_mut::<CHUNK>().0);
    for (group, to) in to.chunks_mut(QUAD * channels).enumerate() {
        for k in 0..channels {
            let sums = sum_four(
                simd,
                bands.terms(group),
                #[inline(always)]
                |column| &from[column * channels + k],
            );
            for (i, sum) in sums.iter().enumerate() {
                if let Some(to) = to.get_mut(i * channels + k) {
                    *to = **sum;
                }
            }
        }
    }
}
