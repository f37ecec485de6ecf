//! The points that are worked on together.

use std::ops::Range;

use lanes::prelude::*;
use lanes::simd::{f64x8, i64x8};

use crate::geometry::LOW_BITS;

/// So many points have their positions and weights in the first-level cache at once.
pub(crate) const BATCH: usize = 128;

/// A bit for each point of a batch.
pub(crate) type Flags = u128;

/// One coordinate of a batch, with room for the last vector of a row.
pub(crate) type Coordinates = [f64; BATCH + 8];

/// The outputs that are worth a task.
pub(crate) const TASK: usize = 1 << 14;

/// Whole numbers as integers. Unlike `as`, it vectorises.
#[inline(always)]
pub(crate) fn store_whole<S: Simd>(whole: f64x8<S>, to: &mut [i64]) {
    const MAGIC: f64 = 1.5 * LOW_BITS;
    let bits: i64x8<S> = (whole + MAGIC).bitcast();
    (bits - MAGIC.to_bits() as i64).store_slice(to);
}

/// The runs of flags that are set, among the first `count`.
pub(crate) fn flagged(flags: Flags, count: usize) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + flags.checked_shr(end)?.trailing_zeros();
        end = start + flags.checked_shr(start)?.trailing_ones();
        ((start as usize) < count).then(|| start as usize..count.min(end as usize))
    })
}
