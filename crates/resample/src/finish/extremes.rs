//! The least and the greatest of some lines of an array, for each of a list of outputs.

use std::slice::ChunksExact;

use lanes::prelude::*;
use lanes::{Aligned, List, Wide, dispatch, load};

use crate::Result;
use crate::arrays::{Kind, Number, View, Work, steps_of};

/// The limit that changes nothing, for the lows and for the highs.
pub(super) fn neutral<W: Work>(side: usize) -> W {
    [W::infinity(), W::neg_infinity()][side]
}

#[inline(always)]
pub(super) fn widen<W: Work>(side: usize, limit: &mut W, value: W) {
    let is_beyond = if side == 0 {
        value < *limit
    } else {
        value > *limit
    };
    *limit = if is_beyond & (value.abs() < W::infinity()) {
        value
    } else {
        *limit
    };
}

/// The least and the greatest of `each` slabs along the first axis, where they lie if they can be.
pub(super) fn ranges_of_slabs<W: Work>(
    samples: &View,
    (lines, each): &(List<u32>, usize),
    ends: [&mut [W]; 2],
) -> Result<()> {
    let lines = lines.chunks_exact(*each);
    let is_contiguous = samples.even_stride(1..samples.shape().len()) == Some(1);
    match samples.kind() {
        Kind::U8 if is_contiguous => ranges_in::<u8, W>(samples, lines, [u8::MAX, 0], ends),
        Kind::U16 if is_contiguous => ranges_in::<u16, W>(samples, lines, [u16::MAX, 0], ends),
        kind if is_contiguous && kind == W::KIND => {
            ranges_in::<W, W>(samples, lines, [neutral(0), neutral(1)], ends)
        }
        _ => {
            let mut copy = Aligned::<W>::recycled(samples.len())?;
            samples.read_to(&mut copy, &steps_of(samples.shape()));
            ranges_in::<W, W>(
                &View::of_reals(&copy, samples.shape()),
                lines,
                [neutral(0), neutral(1)],
                ends,
            );
        }
    }
    Ok(())
}

/// It starts from the limits that are `empty`.
fn ranges_in<T: Number + PartialOrd, W: Work>(
    samples: &View,
    lines: ChunksExact<u32>,
    empty: [T; 2],
    [lows, highs]: [&mut [W]; 2],
) {
    #[inline(always)]
    fn widen_all<T: Number + PartialOrd>(
        lows: &mut [T],
        highs: &mut [T],
        values: &[T],
        [top, bottom]: [T; 2],
    ) {
        for i in 0..lows.len().min(highs.len()).min(values.len()) {
            // An infinity is as missing as NaN is.
            let (value, is_whole) = (values[i], !T::KIND.is_float());
            lows[i] = if (value < lows[i]) & (is_whole | (value > bottom)) {
                value
            } else {
                lows[i]
            };
            highs[i] = if (value > highs[i]) & (is_whole | (value < top)) {
                value
            } else {
                highs[i]
            };
        }
    }
    let width = samples.len() / samples.shape()[0];
    let slab = |line: usize| {
        samples
            .at(0, line)
            .as_slice::<T>()
            .expect("a slab is contiguous")
    };
    let slabs = List::from_iter((0..samples.shape()[0]).map(slab));
    let [mut least, mut most] = [0, 1].map(|side| List::filled(empty[side], width));
    dispatch!(_ => for (lines, (lows, highs)) in lines.zip(lows.chunks_mut(width).zip(highs.chunks_mut(width))) {
        least.fill(empty[0]);
        most.fill(empty[1]);
        for slab in lines.iter().filter_map(|&line| slabs.get(line as usize)) {
            widen_all(&mut least, &mut most, slab, empty);
        }
        for (to, from) in [(lows, &least), (highs, &most)] {
            for (to, value) in to.iter_mut().zip(from) {
                *to = value.to_real();
            }
        }
    });
}

/// Sets each line of `to` to the least or the greatest of `each` lines of `from`. One that is not
/// there counts for nothing.
pub(super) fn extremes<W: Work, const SIDE: usize>(
    from: &[W],
    to: &mut [W],
    lines: &[u32],
    each: usize,
) {
    let width = to.len() / (lines.len() / each);
    dispatch!(simd => for (to, lines) in to.chunks_exact_mut(width).zip(lines.chunks_exact(each)) {
        let (lanes, mut done) = (64 / size_of::<W>(), 0);
        if lines[0] == u32::MAX {
            to.fill(neutral(SIDE));
            continue;
        }
        while done + 3 * lanes <= width {
            extremes_of::<W, _, SIDE, 3>(simd, &from[done..], (lines, width), &mut to[done..]);
            done += 3 * lanes;
        }
        while done < width && width >= lanes {
            // The last vector overlaps the one before it.
            done = done.min(width - lanes);
            extremes_of::<W, _, SIDE, 1>(simd, &from[done..], (lines, width), &mut to[done..]);
            done += lanes;
        }
        for (column, limit) in to.iter_mut().enumerate().skip(done) {
            *limit = neutral(SIDE);
            lines.iter().for_each(|&line| widen(SIDE, limit, from[line as usize * width + column]));
        }
    });
}

#[inline(always)]
fn extremes_of<W: Work, S: Simd, const SIDE: usize, const N: usize>(
    simd: S,
    from: &[W],
    (lines, width): (&[u32], usize),
    to: &mut [W],
) {
    let (lanes, mut limits) = (
        Wide::<W, S>::LEN,
        [Wide::<W, S>::splat(simd, neutral(SIDE)); N],
    );
    for &line in lines {
        let parts = from[line as usize * width..][..N * lanes].chunks_exact(lanes);
        for (limit, part) in limits.iter_mut().zip(parts) {
            *limit = if SIDE == 0 {
                limit.min(load(simd, part))
            } else {
                limit.max(load(simd, part))
            };
        }
    }
    for (limit, to) in limits.iter().zip(to[..N * lanes].chunks_exact_mut(lanes)) {
        limit.store_slice(to);
    }
}
