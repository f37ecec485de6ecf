//! Copies the four pixels around each output of a batch side by side, and combines them as vectors.

use lanes::{Real, Wide, prelude::*};

use crate::arrays::Number;
use crate::geometry::TOLERANCE;

/// The bytes that a batch may have at each corner.
pub(super) const BYTES: usize = 4096;

/// Room for the last vector, and for a copy that is wider than its pixel.
pub(super) const SLACK: usize = 128;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Corner([u8; SLACK + BYTES + SLACK]);

/// An image, with the bytes of an element and of a step along each axis.
#[derive(Clone, Copy)]
pub(super) struct Pixels {
    pub start: *const u8,
    pub size: isize,
    pub down: isize,
    pub across: isize,
}

/// From one corner's room to the next.
const APART: usize = size_of::<Corner>();

#[inline(always)]
unsafe fn copy<const LEN: usize>(from: *const u8, to: *mut u8) {
    // SAFETY: the caller vouches for it.
    unsafe {
        to.cast::<[u8; LEN]>()
            .write(from.cast::<[u8; LEN]>().read())
    };
}

/// Copies the two samples of each row as one. The pairs fill the room of two corners.
pub(super) unsafe fn pairs<const SIZE: usize, const PAIR: usize>(
    source: Pixels,
    offsets: &[i64],
    to: *mut u8,
) {
    for (i, &offset) in offsets.iter().enumerate() {
        // SAFETY: the caller vouches for it.
        unsafe {
            let from = source.start.offset(offset as isize * SIZE as isize);
            copy::<PAIR>(from, to.add(i * PAIR));
            copy::<PAIR>(from.offset(source.down), to.add(2 * APART + i * PAIR));
        }
    }
}

/// Copies the four pixels around each output.
pub(super) unsafe fn pixels<const PIXEL: usize>(source: Pixels, offsets: &[i64], to: *mut u8) {
    let steps = [0, source.across, source.down, source.down + source.across];
    for (i, &offset) in offsets.iter().enumerate() {
        for (corner, step) in steps.into_iter().enumerate() {
            // SAFETY: the caller vouches for it.
            unsafe {
                let from = source.start.offset(offset as isize * source.size + step);
                copy::<PIXEL>(from, to.add(corner * APART + i * PIXEL));
            }
        }
    }
}

/// The same for three channels, four elements at a time. The odd one belongs to the pixel's partner
/// in its row, and is overwritten by the next copy, so those on the right go backwards.
pub(super) unsafe fn triples<const SIZE: usize, const FOUR: usize>(
    source: Pixels,
    offsets: &[i64],
    to: *mut u8,
) {
    let at = |offset: i64| {
        source
            .start
            .wrapping_offset(offset as isize * SIZE as isize)
    };
    // SAFETY: the caller vouches for it, and each corner has slack at both ends.
    unsafe {
        for (i, &offset) in offsets.iter().enumerate() {
            copy::<FOUR>(at(offset), to.add(3 * SIZE * i));
            copy::<FOUR>(
                at(offset).offset(source.down),
                to.add(2 * APART + 3 * SIZE * i),
            );
        }
        for (i, &offset) in offsets.iter().enumerate().rev() {
            copy::<FOUR>(at(offset + 2), to.add(APART - SIZE + 3 * SIZE * i));
            copy::<FOUR>(
                at(offset + 2).offset(source.down),
                to.add(3 * APART - SIZE + 3 * SIZE * i),
            );
        }
    }
}

#[inline(always)]
pub(super) fn repeat<W: Real, const TIMES: usize>(from: &[W], to: &mut [W]) {
    for (to, &from) in to.as_chunks_mut::<TIMES>().0.iter_mut().zip(from) {
        *to = [from; TIMES];
    }
}

/// Weighs the corners, which is exact where a fraction is 0 or 1. With `HOLDS`, it holds the values
/// within the range of those corners that are finite and have a weight.
#[inline(always)]
pub(super) unsafe fn mix<T: Number, W: Real, S: Simd, const PAIRED: bool, const HOLDS: bool>(
    simd: S,
    corners: *const T,
    [down, across]: [&[W]; 2],
    values: &mut [W],
) {
    let (lanes, one) = (Wide::<W, S>::LEN, Wide::<W, S>::splat(simd, W::one()));
    let fractions = down.chunks_exact(lanes).zip(across.chunks_exact(lanes));
    for (i, (to, (down, across))) in values.chunks_exact_mut(lanes).zip(fractions).enumerate() {
        let (down, across) = (
            Wide::<W, S>::from_slice(simd, down),
            Wide::<W, S>::from_slice(simd, across),
        );
        // SAFETY: the caller vouches for it.
        let [top, bottom] = unsafe {
            [
                sides::<T, W, S, PAIRED>(simd, corners, i),
                sides::<T, W, S, PAIRED>(simd, corners.byte_add(2 * APART), i),
            ]
        };
        let (down, across) = ([one - down, down], [one - across, across]);
        if !HOLDS {
            let (top, bottom) = (
                top[1].mul_add(across[1], top[0] * across[0]),
                bottom[1].mul_add(across[1], bottom[0] * across[0]),
            );
            bottom.mul_add(down[1], top * down[0]).store_slice(to);
            continue;
        }
        let (mut low, mut high) = (one * W::infinity(), one * W::neg_infinity());
        for corner in 0..4 {
            let sample = [top, bottom][corner / 2][corner % 2];
            let counts = down[corner / 2]
                .min(across[corner % 2])
                .simd_gt(W::of(TOLERANCE))
                & sample.abs().simd_lt(W::infinity());
            (low, high) = (
                counts.select(low.min(sample), low),
                counts.select(high.max(sample), high),
            );
        }
        let (value, is_range) = (Wide::<W, S>::from_slice(simd, to), low.simd_le(high));
        let raised = (is_range & value.simd_lt(low)).select(low, value);
        (is_range & value.simd_gt(high))
            .select(high, raised)
            .store_slice(to);
    }
}

/// The left and the right samples of a row, for the vector of outputs with this number.
#[inline(always)]
unsafe fn sides<T: Number, W: Real, S: Simd, const PAIRED: bool>(
    simd: S,
    row: *const T,
    number: usize,
) -> [Wide<W, S>; 2] {
    let lanes = Wide::<W, S>::LEN;
    let mut sides = [Wide::<W, S>::splat(simd, W::zero()); 2];
    for (side, vector) in sides.iter_mut().enumerate() {
        let (mut samples, first) = match PAIRED {
            true => ([W::zero(); 16], (2 * number + side) * lanes),
            false => (
                [W::zero(); 16],
                side * APART / size_of::<T>() + number * lanes,
            ),
        };
        for (lane, sample) in samples[..lanes].iter_mut().enumerate() {
            // SAFETY: the caller vouches for it.
            *sample = unsafe { *row.add(first + lane) }.to_real();
        }
        *vector = Wide::<W, S>::from_slice(simd, &samples[..lanes]);
    }
    if PAIRED {
        sides[0].deinterleave(sides[1]).into()
    } else {
        sides
    }
}
