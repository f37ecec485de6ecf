//! Turns the positions of a batch into offsets of pixels and fractions.

use std::ops::Range;

use lanes::simd::{f32x16, f64x8, i32x16, i64x8, u32x16};
use lanes::{Real, dispatch, prelude::*};
use lattice::Boundary;

use super::OUTPUTS;
use crate::arrays::View;
use crate::geometry::{Beyond, rounding};
use crate::sample::Points;
use crate::sample::batch::store_whole;

/// A position below this, added to it, has its whole part in the high word and its fraction in the low.
const SMALL: f64 = (1 << 20) as f64;

/// The fractions of a step that the quick way tells apart.
const FRACTIONS: f64 = (1_u64 << 31) as f64;

/// A bit for each output of a batch.
pub(super) type Bits = [u16; OUTPUTS / 16];

#[repr(C, align(64))]
pub(super) struct Places<W> {
    at: [[f64; OUTPUTS + 8]; 2],
    /// Of each output's nearest pixel, or of its top left one. It is 0 outside.
    pub offsets: [i64; OUTPUTS],
    /// Down and across.
    pub fractions: [[W; OUTPUTS]; 2],
    pub outside: Bits,
    /// Those whose offset is past the last that can be loaded as a vector.
    pub awkward: Bits,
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

/// The y and the x of sixteen outputs.
type Group<S> = [[f64x8<S>; 2]; 2];

/// Walks the outputs of an affine map. Their positions then need no trip through memory.
#[derive(Clone, Copy)]
struct Rows {
    /// For y and for x: the step from row to row, that from column to column, and the first position.
    factors: [[f64; 3]; 2],
    width: f64,
    row: f64,
    column: f64,
}

impl Rows {
    /// From this output on, if a group spans at most two rows, and no position needs folding.
    fn of(points: &Points, first: usize) -> Option<Self> {
        let (linear, width) = (points.linear()?, points.shape[points.shape.len() - 1]);
        let factors = [
            linear.row(0).try_into().ok()?,
            linear.row(1).try_into().ok()?,
        ];
        let is_filled =
            (points.axes.iter()).all(|axis| matches!(axis.rim.beyond, Beyond::Fill { .. }));
        (linear.is_affine() && is_filled && width >= 16).then(|| Self {
            factors,
            width: width as f64,
            row: (first / width) as f64,
            column: (first % width) as f64,
        })
    }

    #[inline(always)]
    fn next<S: Simd>(&mut self, simd: S) -> Group<S> {
        let early = f64x8::from_fn(
            simd,
            #[inline(always)]
            |lane| lane as f64,
        ) + self.column;
        let (columns, mut group) = ([early, early + 8.0], [[early; 2]; 2]);
        for (halves, [down, step, start]) in group.iter_mut().zip(self.factors) {
            *halves = [
                columns[0].mul_add(step, start + down * self.row),
                columns[1].mul_add(step, start + down * self.row),
            ];
        }
        self.column += 16.0;
        if self.column >= self.width {
            (self.row, self.column) = (self.row + 1.0, self.column - self.width);
            for (halves, [down, step, start]) in group.iter_mut().zip(self.factors) {
                for (half, columns) in halves.iter_mut().zip(columns) {
                    let below = (columns - self.width).mul_add(step, start + down * self.row);
                    *half = columns.simd_ge(self.width).select(below, *half);
                }
            }
        }
        group
    }
}

pub(super) struct Locator {
    axes: [Indexing; 2],
    held: [Range<i64>; 2],
    last_loadable: i64,
    /// Whether indices and offsets fit the words of the quick way.
    is_small: bool,
}

impl Locator {
    /// An output whose offset is past the last loadable one is awkward.
    pub fn new(input: &View, points: &Points, last_loadable: i64) -> Self {
        let (held, shape, strides) = (
            [0, 1].map(|i| points.axes[i].held()),
            input.shape(),
            input.strides(),
        );
        assert!((0..2).all(|i| held[i].end - held[i].start == shape[i] as i64 && shape[i] >= 2));
        let along = |i: usize| Indexing {
            limits: points.axes[i].rim.limits(points.axes[i].len),
            first: held[i].start as f64,
            last: (held[i].end - 1) as f64,
            half: 0.5 + rounding(points.axes[i].len),
            mirror: match points.axes[i].rim.boundary {
                Boundary::WholeSymmetric => 2.0 * (points.axes[i].len - 1) as f64,
                _ => f64::INFINITY,
            },
            stride: strides[i] as f64,
        };
        let is_small = |i: usize| {
            held[i].end < SMALL as i64
                && strides[i].unsigned_abs().saturating_mul(shape[i]) < 1 << 30
        };
        Self {
            axes: [along(0), along(1)],
            last_loadable,
            is_small: is_small(0) && is_small(1),
            held,
        }
    }

    pub fn locate<W: Real, const NEAREST: bool>(
        &self,
        points: &Points,
        outputs: Range<usize>,
        to: &mut Places<W>,
    ) {
        let groups = outputs.len().div_ceil(16).min(OUTPUTS / 16);
        let is_quick = self.is_small && (NEAREST || size_of::<W>() == 4);
        let rows = Rows::of(points, outputs.start).filter(|_| is_quick);
        if rows.is_none() {
            points.placed(outputs, &self.held, &mut to.at);
        }
        dispatch!(simd => {
            let mut left = match rows {
                Some(mut rows) => self.within::<W, _, NEAREST>(simd, groups, to, #[inline(always)] |_, _| rows.next(simd)),
                None if is_quick => self.within::<W, _, NEAREST>(simd, groups, to, #[inline(always)] |[ys, xs], first| {
                    let (ys, xs) = (&ys[first..first + 16], &xs[first..first + 16]);
                    [[f64x8::from_slice(simd, &ys[..8]), f64x8::from_slice(simd, &ys[8..])], [f64x8::from_slice(simd, &xs[..8]), f64x8::from_slice(simd, &xs[8..])]]
                }),
                None => u64::MAX >> (64 - groups),
            };
            while left != 0 {
                self.anywhere::<W, _, NEAREST>(simd, left.trailing_zeros() as usize, to);
                left &= left - 1;
            }
        });
    }

    /// Does the groups of sixteen that lie well within the image, and gives a bit for each of the others,
    /// whose positions it stores.
    #[inline(always)]
    fn within<W: Real, S: Simd, const NEAREST: bool>(
        &self,
        simd: S,
        groups: usize,
        to: &mut Places<W>,
        mut positions: impl FnMut(&[[f64; OUTPUTS + 8]; 2], usize) -> Group<S>,
    ) -> u64 {
        // Whether an output in the cell of an outer pixel is inside depends on the rim.
        let inset = f64::from(NEAREST);
        let shifts = self
            .axes
            .map(|axis| SMALL - axis.first - inset + inset * axis.half);
        let spans = self
            .axes
            .map(|axis| (axis.last - axis.first - inset) as u32);
        let strides = self.axes.map(|axis| axis.stride as i32);
        let (high, origin) = (
            (SMALL.to_bits() >> 32) as u32,
            i32::from(NEAREST) * (strides[0] + strides[1]),
        );
        let (last, mut left) = (
            self.last_loadable.clamp(i32::MIN.into(), i32::MAX.into()) as i32,
            0,
        );
        for i in 0..groups.min(OUTPUTS / 16) {
            let (at, mut offset) = (positions(&to.at, 16 * i), i32x16::splat(simd, origin));
            let mut is_within = offset.simd_eq(offset);
            for axis in 0..2 {
                let early: u32x16<S> = (at[axis][0] + shifts[axis]).bitcast();
                let late: u32x16<S> = (at[axis][1] + shifts[axis]).bitcast();
                let (fraction, index) = early.deinterleave(late);
                is_within &= (index - high).simd_lt(spans[axis]);
                offset += (index - high).bitcast::<i32x16<S>>() * strides[axis];
                if !NEAREST {
                    let fraction = (fraction >> 1)
                        .bitcast::<i32x16<S>>()
                        .to_float::<f32x16<S>>()
                        * FRACTIONS.recip() as f32;
                    for (to, &from) in to.fractions[axis][16 * i..][..16]
                        .iter_mut()
                        .zip(fraction.as_slice())
                    {
                        *to = W::of(from.into());
                    }
                }
            }
            let (early, late): (i64x8<S>, i64x8<S>) = offset.widen();
            early.store_slice(&mut to.offsets[16 * i..][..8]);
            late.store_slice(&mut to.offsets[16 * i + 8..][..8]);
            // These comparisons, which NaN fails, are what make the unchecked loads safe.
            if !(is_within & offset.simd_le(last)).all_true() {
                left |= 1 << i;
                for (to, [early, late]) in to.at.iter_mut().zip(at) {
                    early.store_slice(&mut to[16 * i..][..8]);
                    late.store_slice(&mut to[16 * i + 8..][..8]);
                }
            }
        }
        (to.outside, to.awkward) = ([0; _], [0; _]);
        left
    }

    /// Does any group of sixteen.
    #[inline(always)]
    fn anywhere<W: Real, S: Simd, const NEAREST: bool>(
        &self,
        simd: S,
        group: usize,
        to: &mut Places<W>,
    ) {
        let (group, zero) = (group % (OUTPUTS / 16), f64x8::splat(simd, 0.0));
        let (mut inside, mut awkward) = (0, 0);
        for half in 0..2 {
            let (first, mut offset, mut is_inside) =
                (16 * group + 8 * half, zero, zero.simd_eq(zero));
            for (number, axis) in self.axes.iter().enumerate() {
                let x = f64x8::from_slice(simd, &to.at[number][first..][..8]);
                is_inside &= x.simd_ge(axis.limits[0]) & x.simd_le(axis.limits[1]);
            }
            for (number, axis) in self
                .axes
                .iter()
                .enumerate()
                .filter(|_| is_inside.any_true())
            {
                let mut x = f64x8::from_slice(simd, &to.at[number][first..][..8]);
                if NEAREST {
                    x += axis.half;
                } else if axis.mirror.is_finite() {
                    x = x.abs().min(-x.abs() + axis.mirror);
                }
                // This clamp, which also catches NaN, is what makes the unchecked loads safe.
                let x = x
                    .simd_ge(axis.first)
                    .select(x.min(axis.last), zero + axis.first);
                // Rounded as in the quick way, a fraction does not depend on which way it has taken.
                let x = match !NEAREST && size_of::<W>() == 4 {
                    true => {
                        (((x + (SMALL - axis.first)) - (SMALL - axis.first)) * FRACTIONS).floor()
                            * FRACTIONS.recip()
                    }
                    false => x,
                };
                let index = if NEAREST {
                    x.floor()
                } else {
                    x.floor().min(axis.last - 1.0)
                };
                offset = (index - axis.first).mul_add(axis.stride, offset);
                if !NEAREST {
                    for (to, &from) in to.fractions[number][first..][..8]
                        .iter_mut()
                        .zip((x - index).as_slice())
                    {
                        *to = W::of(from);
                    }
                }
            }
            store_whole(
                is_inside.select(offset, zero),
                &mut to.offsets[first..][..8],
            );
            inside |= (is_inside.to_bitmask() as u16) << (8 * half);
            awkward |= ((is_inside & offset.simd_gt(self.last_loadable as f64)).to_bitmask()
                as u16)
                << (8 * half);
        }
        (to.outside[group], to.awkward[group]) = (!inside, awkward);
    }
}

#[inline]
pub(super) fn any(bits: &Bits) -> bool {
    bits.iter().fold(0, |any, &some| any | some) != 0
}

/// The runs of bits that have this value, among the first `count`.
#[inline]
pub(super) fn runs(bits: &Bits, value: bool, count: usize) -> impl Iterator<Item = Range<usize>> {
    let (words, mut end) = (bits.as_chunks::<4>().0, 0);
    let next = move |mut at: usize, value: bool| {
        while at < count {
            let word = words[at / 64]
                .iter()
                .rfold(0, |word, &part| word << 16 | u64::from(part));
            let rest = (if value { word } else { !word }) >> (at % 64);
            if rest != 0 {
                return count.min(at + rest.trailing_zeros() as usize);
            }
            at = (at + 1).next_multiple_of(64);
        }
        count
    };
    std::iter::from_fn(move || {
        let start = next(end, value);
        end = next(start, !value);
        (start < count).then_some(start..end)
    })
}
