//! The ranges of the samples around many outputs at once, where none is missing and no rim is near.

use std::ops::Range;

use lanes::prelude::*;
use lanes::simd::u32x16;
use lanes::{List, QUAD, Real, Wide, dispatch, load, quad_columns};

use crate::geometry::{Footprint, GROUP, Numbering, Placement, TOLERANCE};

/// So many positions are worked out at once.
const BATCH: usize = 256;

/// A footprint whose samples count, and the most that each of its rows can hold.
pub(super) struct Reach<'a>(&'a Footprint, List<usize>);

impl<'a> Reach<'a> {
    pub fn new(footprint: &'a Footprint) -> Self {
        Self(
            footprint,
            footprint
                .moving_stencil()
                .rows()
                .map(|row| row.len())
                .collect(),
        )
    }
}

/// The offsets of the corners of the triangle or square around a point. On an edge, only its ends count.
pub(super) fn corners_around(is_hexagonal: bool) -> Footprint {
    let polygon: &[_] = match is_hexagonal {
        true => &[
            [1.0, 0.0],
            [0.0, 1.0],
            [-1.0, 1.0],
            [-1.0, 0.0],
            [0.0, -1.0],
            [1.0, -1.0],
        ],
        false => &[[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]],
    };
    Footprint::new(&[[0.0; 2]], polygon).shrunk(TOLERANCE)
}

/// Sets the limits of some columns of a row, which have room for a group more. It adds to `left`
/// the columns that it cannot do. The samples have a quad to spare.
pub(super) fn limits_in_vectors<W: Real>(
    (placement, numbering): (&Placement, &Numbering),
    reaches: &[Reach],
    samples: &[W],
    (row, columns): (usize, Range<usize>),
    [lows, highs]: [&mut [W]; 2],
    left: &mut List<usize>,
) {
    let mut at = [[0.0; BATCH]; 2];
    for start in columns.clone().step_by(BATCH) {
        let count = BATCH.min(columns.end - start);
        let whole = count.next_multiple_of(GROUP);
        (placement.mapping).positions(placement.target, row, start, whole, &mut at);
        dispatch!(simd => for group in 0..whole.min(BATCH) / GROUP {
            let (points, first) = ([at[0].as_chunks().0[group], at[1].as_chunks().0[group]], start + group * GROUP);
            let mut limits = [[W::infinity(); GROUP], [W::neg_infinity(); GROUP]];
            let (mut firsts, mut found, mut places, mut torn) = ([[0; GROUP]; 2], [[W::zero(); GROUP]; 3], [0; GROUP], 0);
            for Reach(footprint, lens) in reaches {
                for (number, &len) in lens.iter().enumerate() {
                    footprint.rows_around(simd, &points, number, &mut firsts, &mut found);
                    numbering.stretches(simd, &firsts, len, &mut places);
                    torn |= u32x16::from_slice(simd, &places).simd_eq(Numbering::TORN).to_bitmask();
                    widen(simd, samples, (&places, &found[2], len), &mut limits);
                }
            }
            lows[first..][..GROUP].copy_from_slice(&limits[0]);
            highs[first..][..GROUP].copy_from_slice(&limits[1]);
            while torn != 0 {
                left.extend(Some(first + torn.trailing_zeros() as usize).filter(|&column| column < columns.end));
                torn &= torn - 1;
            }
        });
    }
}

/// Widens each lane's limits to so many samples from its place on, which are at most `len`.
#[inline(always)]
fn widen<W: Real, S: Simd>(
    simd: S,
    samples: &[W],
    (places, counts, len): (&[u32; GROUP], &[W; GROUP], usize),
    [lows, highs]: &mut [[W; GROUP]; 2],
) {
    let last = samples
        .len()
        .checked_sub(QUAD)
        .expect("there is a quad to spare");
    let lanes = Wide::<W, S>::LEN;
    for first in (0..GROUP / lanes).map(|i| i * lanes) {
        let (mut low, mut high) = (load(simd, &lows[first..]), load(simd, &highs[first..]));
        let counts = load(simd, &counts[first..]);
        for step in (0..len.div_ceil(QUAD)).map(|i| i * QUAD) {
            let columns = quad_columns(
                simd,
                #[inline(always)]
                |lane| {
                    &samples[(places[first + lane] as usize + step).min(last)..]
                        .as_chunks()
                        .0[0]
                },
            );
            for (k, &column) in columns.iter().enumerate() {
                let is_counted = counts.simd_gt(W::of((step + k) as f64));
                (low, high) = (
                    is_counted.select(low.min(column), low),
                    is_counted.select(high.max(column), high),
                );
            }
        }
        low.store_slice(&mut lows[first..][..lanes]);
        high.store_slice(&mut highs[first..][..lanes]);
    }
}
