//! The samples of one channel, for holes that get their values without keeping any weights.

use lanes::simd::f64x4;
use lanes::{Real, Simd, cast_slice, prelude::*};

use super::bits::ones;
use super::surroundings::Surroundings;

/// One channel, in either precision.
#[derive(Clone, Copy)]
pub(super) enum Values<'a> {
    Single(&'a [f32]),
    Double(&'a [f64]),
}

impl<'a> Values<'a> {
    pub fn of<W: Real>(values: &'a [W]) -> Self {
        match size_of::<W>() {
            4 => Self::Single(cast_slice(values)),
            _ => Self::Double(cast_slice(values)),
        }
    }

    #[inline(always)]
    pub fn at(self, number: u32) -> f64 {
        match self {
            Self::Single(values) => values[number as usize].into(),
            Self::Double(values) => values[number as usize],
        }
    }

    /// The values of `N` sites from (x, y) on, with zeros for those not `wanted` or without a sample.
    #[inline(always)]
    pub fn samples<const N: usize>(
        self,
        around: &Surroundings,
        [x, y]: [usize; 2],
        wanted: u64,
    ) -> [f64; N] {
        let (mut row, present) = ([0.0; N], around.present[y] >> x & wanted);
        let (first, factors) = (around.in_stretch(x, y), spread_bits::<N>(present));
        let first = first.unwrap_or(usize::MAX);
        match self {
            Self::Single(values) if first < values.len().saturating_sub(N) => {
                (0..N).for_each(|i| row[i] = f64::from(values[first..first + N][i]) * factors[i]);
            }
            Self::Double(values) if first < values.len().saturating_sub(N) => {
                (0..N).for_each(|i| row[i] = values[first..first + N][i] * factors[i]);
            }
            _ => row = self.one_by_one(around, [x, y], present),
        }
        row
    }

    #[inline(never)]
    fn one_by_one<const N: usize>(
        self,
        around: &Surroundings,
        [x, y]: [usize; 2],
        sites: u64,
    ) -> [f64; N] {
        let mut row = [0.0; N];
        for i in ones(sites) {
            row[i] = self.at(around.number(x + i, y));
        }
        row
    }

    /// The mean of the samples next to a hole.
    #[inline(always)]
    pub fn mean_around<S: Simd>(self, simd: S, around: &Surroundings, [x, y]: [usize; 2]) -> f64 {
        let (mut sum, mut count) = (f64x4::splat(simd, 0.0), 0);
        for (y, beside) in (y - 1..).zip(around.beside()) {
            sum += f64x4::load_array(simd, self.samples(around, [x - 1, y], beside));
            count += (around.present[y] >> (x - 1) & beside).count_ones();
        }
        (sum[0] + sum[2] + sum[1]) / f64::from(count)
    }
}

/// The lowest bits, as zeros and ones.
#[inline(always)]
pub(super) fn spread_bits<const N: usize>(bits: u64) -> [f64; N] {
    const NIBBLES: [[f64; 4]; 16] = {
        let (mut table, mut i) = ([[0.0; 4]; 16], 0);
        while i < 64 {
            table[i / 4][i % 4] = ((i / 4) >> (i % 4) & 1) as f64;
            i += 1;
        }
        table
    };
    let mut spread = [0.0; N];
    for (i, four) in spread.as_chunks_mut().0.iter_mut().enumerate() {
        *four = (&NIBBLES)[(bits >> (4 * i)) as usize % 16];
    }
    spread
}
