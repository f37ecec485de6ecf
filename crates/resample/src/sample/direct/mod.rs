//! Samples an image by its nearest or its four nearest samples, where it lies and in its own type.
//!
//! A long batch goes through a few plain loops: its positions become offsets, the samples there are
//! copied side by side, and those are weighed as vectors, with their channels still interleaved.
#![allow(unsafe_code)]

mod corners;

use std::ops::Range;

use lanes::simd::f64x8;
use lanes::{Real, dispatch, prelude::*};
use lattice::Boundary;

use super::batch::store_whole;
use super::{Finish, Points};
use crate::arrays::{View, ViewMut, with_kind};
use crate::geometry::{Axis, Beyond, rounding};
use corners::{BYTES, Corner, Pixels, SLACK, mix, pairs, pixels, repeat, triples};

/// The outputs of a batch.
const OUTPUTS: usize = 512;

/// An image of more bytes is not in cache when it is sampled.
const CACHED: usize = 1 << 19;

/// What one thread needs to sample an image.
#[repr(C, align(64))]
pub(crate) struct Direct<W> {
    at: [[f64; OUTPUTS + 8]; 3],
    offsets: [i64; OUTPUTS],
    /// Down and across, for each output and then for each of its values.
    fractions: [[W; OUTPUTS]; 2],
    spread: [[W; 4 * OUTPUTS]; 2],
    values: [W; 4 * OUTPUTS],
    /// Top left, top right, bottom left and bottom right, each after some slack.
    corners: [Corner; 4],
    outside: [u8; OUTPUTS / 8],
}

// SAFETY: it holds only numbers.
unsafe impl<W: Real> lanes::Zeroable for Direct<W> {}

/// Whether the samples around each position of an axis follow each other in the array.
pub(crate) fn suits_direct(axis: &Axis, is_nearest: bool) -> bool {
    let held = axis.held();
    let continues = match axis.rim.beyond {
        Beyond::Fill { .. } => true,
        Beyond::Blend(_) => false,
        // Which way a tie falls in a mirror image is left to the general rule.
        Beyond::Extend | Beyond::Wrap => !is_nearest,
    };
    let is_whole = held == (0..axis.len as i64);
    continues
        && held.end - held.start >= 2
        && (axis.rim.boundary != Boundary::Periodic || is_nearest && is_whole)
}

impl<W: Real> Direct<W> {
    pub fn new() -> Box<Self> {
        lanes::zeroed_box()
    }

    /// Gives each output its nearest pixel, bit for bit if the types are the same.
    pub fn copy(&mut self, input: &View, points: &Points, output: &mut ViewMut) {
        let ahead = ahead(input, points);
        for mut batch in output.pixels().split(OUTPUTS) {
            let count = batch.range().len();
            self.locate::<true>(input, points, batch.range(), ahead);
            // SAFETY: `locate` gives only offsets of elements.
            unsafe { batch.copy(0, input, &self.offsets[..count]) };
            runs(&self.outside, count).for_each(|part| batch.fill(part, points.outside));
        }
        lanes::advance(output.view().len());
    }

    /// Gives each output the linear interpolation of the four pixels around it.
    pub fn blend(&mut self, input: &View, points: &Points, finish: Finish, output: &mut ViewMut) {
        self.by_corners::<false>(input, points, finish, output);
        lanes::advance(output.view().len());
    }

    /// Holds each output within the range of those four, or of two if it lies on their line.
    pub fn hold(&mut self, input: &View, points: &Points, output: &mut ViewMut) {
        self.by_corners::<true>(input, points, Finish::NOTHING, output);
    }

    fn by_corners<const HOLDS: bool>(
        &mut self,
        input: &View,
        points: &Points,
        finish: Finish,
        output: &mut ViewMut,
    ) {
        let (channels, size) = (input.channels(), input.kind().size());
        let is_packed = |view: &View| view.strides().ends_with(&[channels as isize, 1]);
        let together = match channels {
            2..=4 if is_packed(input) && is_packed(output.view()) => channels,
            _ => 1,
        };
        let (len, ahead) = (points.len(), ahead(input, points));
        let batch = OUTPUTS.min(BYTES / (together * size).next_power_of_two());
        let mut shape = crate::geometry::PerAxis::from_slice(output.shape());
        shape[points.shape.len()] = together;
        let mut parts: crate::geometry::PerAxis<_> = output.tiles(&shape).collect();
        for first in (0..len).step_by(batch) {
            let count = batch.min(len - first);
            self.locate::<false>(input, points, first..first + count, ahead);
            let is_outside = runs(&self.outside, count).next() == Some(0..count);
            for (channel, (_, part)) in (0..).step_by(together).zip(&mut parts) {
                if !is_outside {
                    if HOLDS {
                        part.view()
                            .read(first * together, &mut self.values[..count * together]);
                    }
                    self.gather(input, channel, together, count);
                    self.combine::<HOLDS>(input, together, count);
                    finish.apply(&mut self.values[..count * together]);
                }
                for run in runs(&self.outside, count) {
                    self.values[run.start * together..run.end * together]
                        .fill(W::of(points.outside));
                }
                part.run()
                    .write(first * together, &self.values[..count * together]);
            }
        }
    }

    /// Finds the offset of each output's first sample, its fractions, and whether it is outside.
    fn locate<const NEAREST: bool>(
        &mut self,
        input: &View,
        points: &Points,
        outputs: Range<usize>,
        ahead: Option<isize>,
    ) {
        let (held, count) = ([0, 1].map(|axis| points.axes[axis].held()), outputs.len());
        assert!((0..2).all(
            |i| held[i].end - held[i].start == input.shape()[i] as i64 && input.shape()[i] >= 2
        ));
        points.placed(outputs, &held, &mut self.at);
        let lines = [0, 1].map(|i| Indexing::new(&points.axes[i], input.strides()[i], NEAREST));
        let origin = -lines
            .iter()
            .map(|line| line.first * line.stride)
            .sum::<f64>();
        let mirrors = !NEAREST && lines.iter().any(|line| line.mirror.is_finite());
        dispatch!(simd => match mirrors {
            true => self.locate_eights::<_, NEAREST, true>(simd, lines, origin, count),
            false => self.locate_eights::<_, NEAREST, false>(simd, lines, origin, count),
        });
        // A slanted row leaves each line of the source too soon for the CPU to see a stream.
        if let Some(ahead) = ahead {
            let bytes = input.strides()[1].unsigned_abs() * input.kind().size();
            let some = self.offsets[..count]
                .iter()
                .step_by((16 / bytes.max(1)).clamp(1, 8));
            input.prefetch(some.map(|&offset| offset as isize + ahead));
        }
    }

    #[inline(always)]
    fn locate_eights<S: Simd, const NEAREST: bool, const MIRRORS: bool>(
        &mut self,
        simd: S,
        lines: [Indexing; 2],
        origin: f64,
        count: usize,
    ) {
        for i in 0..count.div_ceil(8).min(OUTPUTS / 8) {
            let (mut offset, mut inside) = (f64x8::splat(simd, origin), 0xff);
            for (axis, line) in lines.iter().enumerate() {
                let mut x = f64x8::from_slice(simd, &self.at[axis][8 * i..][..8]);
                inside &=
                    (x.simd_ge(line.limits[0]) & x.simd_le(line.limits[1])).to_bitmask() as u8;
                if NEAREST {
                    x += line.half;
                } else if MIRRORS && line.mirror.is_finite() {
                    x = x.abs().min(-x.abs() + line.mirror);
                }
                // This clamp, which also catches NaN, is what makes the unchecked loads safe.
                let x = x
                    .simd_ge(line.first)
                    .select(x.min(line.last), f64x8::splat(simd, line.first));
                let index = if NEAREST {
                    x.floor()
                } else {
                    x.floor().min(line.last - 1.0)
                };
                offset = index.mul_add(line.stride, offset);
                if !NEAREST {
                    for (to, &from) in self.fractions[axis][8 * i..][..8]
                        .iter_mut()
                        .zip((x - index).as_slice())
                    {
                        *to = W::of(from);
                    }
                }
            }
            store_whole(offset, &mut self.offsets[8 * i..][..8]);
            self.outside[i] = !inside;
        }
    }

    /// Copies the corners of `count` outputs, for so many channels `together` from one on.
    fn gather(&mut self, input: &View, channel: usize, together: usize, count: usize) {
        let size = input.kind().size();
        let [down, across, apart] = [0, 1, 2].map(|axis| input.strides()[axis] * size as isize);
        let start = input.first_byte().wrapping_offset(channel as isize * apart);
        let gather = match (
            size,
            if is_paired(input, together) {
                0
            } else {
                together
            },
        ) {
            (1, 0) => pairs::<1, 2>,
            (2, 0) => pairs::<2, 4>,
            (4, 0) => pairs::<4, 8>,
            (_, 0) => pairs::<8, 16>,
            (1, 3) => triples::<1, 4>,
            (2, 3) => triples::<2, 8>,
            (4, 3) => triples::<4, 16>,
            (_, 3) => triples::<8, 32>,
            _ => match together * size {
                1 => pixels::<1>,
                2 => pixels::<2>,
                4 => pixels::<4>,
                8 => pixels::<8>,
                16 => pixels::<16>,
                _ => pixels::<32>,
            },
        };
        assert!(count * together * size <= BYTES);
        let to = self.corners.as_mut_ptr().cast::<u8>().wrapping_add(SLACK);
        // SAFETY: each offset has a pixel after it along both axes, and the corners have room.
        unsafe {
            gather(
                Pixels {
                    start,
                    size: size as isize,
                    down,
                    across,
                },
                &self.offsets[..count],
                to,
            )
        };
    }

    /// Makes the values of those outputs from their corners.
    fn combine<const HOLDS: bool>(&mut self, input: &View, together: usize, count: usize) {
        let corners = self.corners.as_ptr().cast::<u8>().wrapping_add(SLACK);
        for (from, to) in self.fractions.iter().zip(&mut self.spread) {
            match together {
                2 => dispatch!(_ => repeat::<W, 2>(&from[..count], to)),
                3 => dispatch!(_ => repeat::<W, 3>(&from[..count], to)),
                4 => dispatch!(_ => repeat::<W, 4>(&from[..count], to)),
                _ => {}
            }
        }
        let fractions = [0, 1].map(|axis| {
            if together == 1 {
                &self.fractions[axis][..]
            } else {
                &self.spread[axis]
            }
        });
        let values = &mut self.values[..(count * together).next_multiple_of(16)];
        // SAFETY: the corners are aligned bytes, of which any are a number, with a vector of slack.
        with_kind!(input.kind(), T => dispatch!(simd => unsafe {
            match is_paired(input, together) {
                true => mix::<T, W, _, true, HOLDS>(simd, corners.cast(), fractions, values),
                false => mix::<T, W, _, false, HOLDS>(simd, corners.cast(), fractions, values),
            }
        }));
    }
}

/// Whether the two samples of a row are copied as one.
fn is_paired(input: &View, together: usize) -> bool {
    together == 1 && input.strides()[1] == 1
}

/// From a pixel to the one that is needed a few rows of outputs later, if it is worth fetching.
fn ahead(input: &View, points: &Points) -> Option<isize> {
    let is_far = input.len() * input.kind().size() > CACHED;
    is_far.then(|| points.ahead(input.strides()))
}

/// How a position along one axis leads to an index.
#[derive(Clone, Copy)]
struct Indexing {
    limits: [f64; 2],
    /// The least and the greatest index that the array holds.
    first: f64,
    last: f64,
    half: f64,
    /// Twice the last index, if the samples are mirrored about the outer ones.
    mirror: f64,
    stride: f64,
}

impl Indexing {
    fn new(axis: &Axis, stride: isize, is_nearest: bool) -> Self {
        debug_assert!(suits_direct(axis, is_nearest));
        Self {
            limits: axis.rim.limits(axis.len),
            first: axis.held().start as f64,
            last: (axis.held().end - 1) as f64,
            half: 0.5 + rounding(axis.len),
            mirror: match axis.rim.boundary {
                Boundary::WholeSymmetric => 2.0 * (axis.len - 1) as f64,
                _ => f64::INFINITY,
            },
            stride: stride as f64,
        }
    }
}

/// The runs of bits that are set, among the first `count`.
fn runs(bits: &[u8; OUTPUTS / 8], count: usize) -> impl Iterator<Item = Range<usize>> {
    let (words, mut end) = (bits.as_chunks::<8>().0, 0);
    let next = move |mut at: usize, flip: u64| {
        while at < count {
            let rest = (u64::from_le_bytes(words[at / 64]) ^ flip) >> (at % 64);
            if rest != 0 {
                return count.min(at + rest.trailing_zeros() as usize);
            }
            at = (at + 1).next_multiple_of(64);
        }
        count
    };
    std::iter::from_fn(move || {
        let start = next(end, 0);
        end = next(start, u64::MAX);
        (start < count).then_some(start..end)
    })
}
