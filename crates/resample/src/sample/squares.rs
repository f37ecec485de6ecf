//! Finds the square of coefficients under each pixel, and sums it with unchecked loads.
//!
//! A vector holds four neighbours in a row for each of several pixels. These are summed down the
//! rows, and the sums are transposed once, so nothing is gathered.
#![allow(unsafe_code)]

use lanes::prelude::*;
use lanes::simd::{f32x8, f32x16, f64x8, i32x8, u32x8, u32x16, u64x8};
use lanes::{
    QUAD, Real, Vector, Wide, by_lanes, load, prefetch_at, prefetch_near, spread_in_quads,
    transpose_quads,
};

use super::polynomials::WEIGHED_AT_ONCE;
use crate::fit::Plane;
use crate::geometry::LOW_BITS;

/// Pixels whose positions are worked out together, within the first-level cache.
pub(crate) const ROW_BATCH: usize = 256;

/// How coefficients lie in memory.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    /// The x and y of the first.
    pub corner: [i64; 2],
    /// These two count pixels, each of `depth` values.
    pub pitch: usize,
    pub len: usize,
    pub depth: usize,
}

const SMALL: usize = 1 << 20;

impl Frame {
    pub fn of<W: Real>(plane: &Plane<W>) -> Self {
        Self {
            corner: [plane.pad.1, plane.pad.0].map(|pad| -(pad as i64)),
            pitch: plane.pitch / plane.depth,
            len: (plane.values().len() - QUAD) / plane.depth,
            depth: plane.depth,
        }
    }

    /// The same for a plane whose first element has this x and y.
    pub fn moved(self, [x, y]: [i64; 2]) -> Self {
        Self {
            corner: [self.corner[0] + x, self.corner[1] + y],
            ..self
        }
    }

    pub fn is_small(self) -> bool {
        self.pitch < SMALL && self.len / self.pitch < SMALL && self.len <= u32::MAX as usize
    }
}

/// An order of eight pixels that [`words`] undoes without moving a value out of its quad.
pub(super) const WOVEN: [usize; 8] = [0, 1, 4, 5, 2, 3, 6, 7];

/// The low and the high words of woven values.
#[inline(always)]
fn words<S: Simd>(values: f64x8<S>) -> [u32x8<S>; 2] {
    let words: u32x16<S> = values.bitcast();
    [
        u32x8::from_fn(
            values.simd,
            #[inline(always)]
            |i| words[2 * WOVEN[i]],
        ),
        u32x8::from_fn(
            values.simd,
            #[inline(always)]
            |i| words[2 * WOVEN[i] + 1],
        ),
    ]
}

/// Short of AVX-512, the sums for a cache line of pixels spill from the registers. Narrow squares then
/// use only the first half of each wide vector, and the compiler drops the other.
#[inline(always)]
fn pixels_at_once<W: Real, S: Simd, const QUADS: usize>() -> usize {
    let wide = Wide::<W, S>::LEN;
    if QUADS <= 2 {
        Vector::<W, S>::LEN.max(wide / 2)
    } else {
        wide
    }
}

/// The first of these values, for as many pixels as are summed at once.
#[inline(always)]
pub(super) fn for_pixels<W: Real, S: Simd, const QUADS: usize>(
    simd: S,
    values: &[W],
) -> Wide<W, S> {
    let (mut all, len) = ([W::zero(); 16], pixels_at_once::<W, S, QUADS>());
    all[..len].copy_from_slice(&values[..len]);
    Wide::<W, S>::from_slice(simd, &all[..Wide::<W, S>::LEN])
}

/// From any offset, `taps` rows of whole quads, `pitch` apart, end within `len` values.
pub(super) struct Squares {
    /// Where each pixel's first coefficient is.
    offsets: [u64; ROW_BATCH],
    count: usize,
    taps: usize,
    pitch: usize,
    len: usize,
}

impl Squares {
    pub fn new(taps: usize) -> Self {
        Self {
            offsets: [0; ROW_BATCH],
            count: 0,
            taps,
            pitch: 0,
            len: 0,
        }
    }

    /// Returns the last offset that a square can have.
    #[inline(always)]
    fn enter<W>(&mut self, pitch: usize, len: usize, count: usize) -> usize {
        let square = (self.taps - 1) * pitch + self.taps.next_multiple_of(QUAD);
        let last = len
            .checked_sub(square)
            .expect("a frame holds at least one square");
        let count = count.min(ROW_BATCH).next_multiple_of(64 / size_of::<W>());
        (self.count, self.pitch, self.len) = (count, pitch, len);
        last
    }

    /// Takes `count` positions, eight at a time, and tells how far each is from the middle of its
    /// piece. One that is not in the frame gets some square that is.
    #[inline(always)]
    pub fn locate<W: Real, S: Simd>(
        &mut self,
        simd: S,
        Frame {
            corner, pitch, len, ..
        }: Frame,
        mut positions: impl FnMut(usize) -> [f64x8<S>; 2],
        count: usize,
        fractions: &mut [[W; ROW_BATCH]; 2],
    ) {
        let (taps, last) = (
            self.taps,
            self.enter::<W>(pitch, len, count) as f64 + LOW_BITS,
        );
        let [left, top] = corner.map(|k| (k + (taps as i64 - 1) / 2) as f64);
        let start = LOW_BITS - (top * pitch as f64 + left);
        // An odd order has its knots at the samples.
        let middle = if taps.is_multiple_of(2) { 0.5 } else { 0.0 };
        let [least, last, middle, start, pitch] = [LOW_BITS, last, middle, start, pitch as f64]
            .map(
                #[inline(always)]
                |x| f64x8::splat(simd, x),
            );
        for i in (0..self.count.min(ROW_BATCH) / 8).map(|i| i * 8) {
            let mut whole = positions(i);
            for (whole, fractions) in whole.iter_mut().zip(&mut *fractions) {
                let x = *whole - middle;
                *whole = (x + 0.5).floor();
                for (to, &from) in fractions[i..i + 8].iter_mut().zip((x - *whole).as_slice()) {
                    *to = W::of(from);
                }
            }
            let offset = whole[1].mul_add(pitch, whole[0] + start);
            // This clamp, which also catches NaN, is what makes the unchecked loads safe.
            let offset = offset.simd_ge(least).select(offset.min(last), least);
            let bits: u64x8<S> = offset.bitcast();
            (bits - LOW_BITS.to_bits()).store_slice(&mut self.offsets[i..i + 8]);
        }
    }

    /// The same in half the time, for `f32` and a frame that [`Frame::is_small`]: the sum of a
    /// position and 2²⁰ has the whole part in its high word, and 32 bits of fraction in its low one.
    /// `positions` adds what it is given to x and y, and gives them in the order of [`WOVEN`].
    #[inline(always)]
    pub fn locate_in_small<W: Real, S: Simd>(
        &mut self,
        Frame {
            corner, pitch, len, ..
        }: Frame,
        mut positions: impl FnMut(usize, [f64; 2]) -> [f64x8<S>; 2],
        count: usize,
        fractions: &mut [[W; ROW_BATCH]; 2],
    ) {
        let last = self.enter::<W>(pitch, len, count) as u32;
        let before = self.taps as f64 / 2.0 - 1.0;
        let shift = corner.map(|k| SMALL as f64 - k as f64 - before);
        let high = ((SMALL as f64).to_bits() >> 32) as u32;
        let start = high.wrapping_mul(pitch as u32).wrapping_add(high);
        for i in (0..self.count.min(ROW_BATCH) / 8).map(|i| i * 8) {
            let [x, y] = positions(i, shift);
            let ([across, x], [down, y]) = (words(x), words(y));
            for (fractions, bits) in fractions.iter_mut().zip([across, down]) {
                let centred: i32x8<S> = (bits ^ (1 << 31)).bitcast();
                let fraction = centred.to_float::<f32x8<S>>() * 0.5_f32.powi(32);
                for (to, &from) in fractions[i..i + 8].iter_mut().zip(fraction.as_slice()) {
                    *to = W::of(from.into());
                }
            }
            // This clamp is what makes the unchecked loads safe.
            let (low, high) = (y * pitch as u32 + x - start).min(last).widen();
            low.combine(high).store_slice(&mut self.offsets[i..i + 8]);
        }
    }

    /// Starts to fetch what lies `ahead` of a group's squares. The pixels take turns by `phase`.
    #[inline(always)]
    pub fn prefetch<W>(&self, values: &[W], first: usize, ahead: isize, phase: usize) {
        let start = values.as_ptr().wrapping_offset(ahead);
        let fours = self.offsets[first..self.count].as_chunks::<QUAD>().0;
        for (i, four) in fours.iter().take(WEIGHED_AT_ONCE / QUAD).enumerate() {
            prefetch_at(start.wrapping_add(four[phase % QUAD] as usize + i % 2 * self.pitch));
        }
    }

    /// The weighted sums of a group of squares, from the `first` on, which are `QUADS` quads wide.
    /// `across` gives the weights of a column for the vector at a place in the group.
    #[inline(always)]
    pub fn sum<W: Real, S: Simd, const QUADS: usize>(
        &self,
        simd: S,
        values: &[W],
        first: usize,
        across: impl Fn(usize, usize) -> Wide<W, S>,
        down: &[[W; WEIGHED_AT_ONCE]],
        out: &mut [W],
    ) {
        assert!(values.len() >= self.len && down.len() == self.taps);
        assert!(QUADS == self.taps.div_ceil(QUAD));
        let (lanes, zero) = (
            pixels_at_once::<W, S, QUADS>(),
            Wide::<W, S>::splat(simd, W::zero()),
        );
        let (start, pitch) = (values.as_ptr(), self.pitch);
        let vectors = self.offsets[first..self.count].chunks_exact(lanes);
        for (i, offsets) in (0..WEIGHED_AT_ONCE / lanes).map(|i| i * lanes).zip(vectors) {
            let mut sums = [[zero; QUAD]; QUADS];
            // In an upright warp, the next row of pixels needs the row below these squares.
            prefetch_near(start.wrapping_add(offsets[0] as usize + down.len() * pitch));
            // Written out, so that the shuffle's pattern is a constant.
            macro_rules! pixels_of_each_quad {
                ($($pixel:literal)+) => {$(
                    for (row, weights) in down.iter().enumerate() {
                        let weights = for_pixels::<W, S, QUADS>(simd, &weights[i..]);
                        let weights = spread_in_quads::<W, S, $pixel>(simd, weights);
                        for (quad, sums) in sums.iter_mut().enumerate() {
                            let loaded = W::from_quads(simd, #[inline(always)] |four| {
                                let offset = offsets[four * QUAD % lanes + $pixel] as usize + quad * QUAD;
                                // SAFETY: by the assertions above, and what `locate` ensures.
                                unsafe { &*start.add(row * pitch).add(offset).cast() }
                            });
                            sums[$pixel] = if QUADS == 1 && row == 0 {
                                loaded * weights
                            } else {
                                loaded.mul_add(weights, sums[$pixel])
                            };
                        }
                    }
                )+};
            }
            pixels_of_each_quad!(0 1 2 3);
            let mut sum = zero;
            for (quad, &sums) in sums.iter().enumerate() {
                let columns = transpose_quads::<W, S>(simd, sums);
                if down.len() == QUAD {
                    // In the order of `sum_colours`, so that no result depends on the layout.
                    sum = (columns[0] * across(0, i) + columns[2] * across(2, i))
                        + (columns[1] * across(1, i) + columns[3] * across(3, i));
                    continue;
                }
                for (k, column) in columns.iter().enumerate() {
                    if quad * QUAD + k < down.len() {
                        sum = column.mul_add(across(quad * QUAD + k, i), sum);
                    }
                }
            }
            let mut used = [W::zero(); 16];
            used[..lanes].copy_from_slice(&sum.as_slice()[..lanes]);
            match out.get_mut(i..i + lanes) {
                Some(out) => out.copy_from_slice(&used[..lanes]),
                None => {
                    let rest = out.get_mut(i..).unwrap_or_default();
                    rest.copy_from_slice(&used[..rest.len()]);
                }
            }
        }
    }

    /// The same for cubic squares of pixels of `DEPTH` colours, three or four. A row of one is a vector.
    #[inline(always)]
    pub fn sum_colours<S: Simd, const DEPTH: usize>(
        &self,
        simd: S,
        values: &[f32],
        first: usize,
        [across, down]: [&[[f32; WEIGHED_AT_ONCE]; QUAD]; 2],
        out: &mut [f32],
    ) {
        assert!(
            values.len() >= self.len * DEPTH + QUAD
                && self.taps == QUAD
                && (3..=4).contains(&DEPTH)
        );
        let (start, pitch) = (values.as_ptr(), self.pitch * DEPTH);
        // What a vector holds past its colours is overwritten by the next.
        let (mut by_pixel, mut spare) = ([[0.0; QUAD]; 16], [0.0; WEIGHED_AT_ONCE * QUAD]);
        let has_room = out.len() >= WEIGHED_AT_ONCE * DEPTH + QUAD * (QUAD - DEPTH);
        let to = if has_room {
            out.as_mut_ptr()
        } else {
            spare.as_mut_ptr()
        };
        let sixteens = self.offsets[first..self.count].as_chunks::<16>().0;
        for (group, offsets) in (0..WEIGHED_AT_ONCE / 16).map(|i| 16 * i).zip(sixteens) {
            let [a, b, c, d] = across;
            let taps = [
                load(simd, &a[group..]),
                load(simd, &b[group..]),
                load(simd, &c[group..]),
                load(simd, &d[group..]),
            ];
            by_lanes::<f32, S>(taps, &mut by_pixel);
            for four in (0..QUAD).map(|i| QUAD * i) {
                prefetch_near(start.wrapping_add(offsets[four] as usize * DEPTH + QUAD * pitch));
                let weights = load(simd, by_pixel[four..].as_flattened());
                // Written out, so that the shuffles' patterns are constants.
                macro_rules! terms {
                    ($k:literal) => {{
                        let (corner, mut columns) = (offsets[four + $k] as usize * DEPTH, weights);
                        for (row, down) in down.iter().enumerate() {
                            // SAFETY: by the assertion above, and what `locate` ensures.
                            let line = unsafe { &*start.add(row * pitch).add(corner).cast() };
                            let (line, down) =
                                (f32x16::load_array_ref(simd, line), down[group + four + $k]);
                            columns = if row == 0 {
                                line * down
                            } else {
                                line.mul_add(down, columns)
                            };
                        }
                        columns
                            * f32x16::from_fn(
                                simd,
                                #[inline(always)]
                                |i| weights[QUAD * $k + (i / DEPTH).min(3)],
                            )
                    }};
                }
                let halves = [
                    fold_pairs::<S, DEPTH>([terms!(0), terms!(1)]),
                    fold_pairs::<S, DEPTH>([terms!(2), terms!(3)]),
                ];
                let sums = fold_pixels::<S, DEPTH>(halves);
                // SAFETY: either place has room for the last vector of a group.
                sums.store_slice(unsafe {
                    std::slice::from_raw_parts_mut(to.add((group + four) * DEPTH), 16)
                });
            }
        }
        if !has_room {
            let len = out.len().min(WEIGHED_AT_ONCE * DEPTH);
            out[..len].copy_from_slice(&spare[..len]);
        }
    }
}

/// Adds the last two columns of each of two pixels to its first two. Each pixel gets half a vector.
#[inline(always)]
fn fold_pairs<S: Simd, const DEPTH: usize>(terms: [f32x16<S>; 2]) -> f32x16<S> {
    let simd = terms[0].simd;
    f32x16::from_fn(
        simd,
        #[inline(always)]
        |i| terms[i / 8][i % 8],
    ) + f32x16::from_fn(
        simd,
        #[inline(always)]
        |i| terms[i / 8][i % 8 + 2 * DEPTH],
    )
}

/// Adds the two columns that are left of each of four pixels, whose colours then follow each other.
#[inline(always)]
fn fold_pixels<S: Simd, const DEPTH: usize>(halves: [f32x16<S>; 2]) -> f32x16<S> {
    let simd = halves[0].simd;
    f32x16::from_fn(
        simd,
        #[inline(always)]
        |i| halves[i / DEPTH / 2 % 2][i / DEPTH % 2 * 8 + i % DEPTH],
    ) + f32x16::from_fn(
        simd,
        #[inline(always)]
        |i| halves[i / DEPTH / 2 % 2][i / DEPTH % 2 * 8 + i % DEPTH + DEPTH],
    )
}
