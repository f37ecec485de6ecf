//! A set of sites, as one bit for each number.

use std::ops::Range;

use lanes::{Real, Simd, Vector, dispatch, prelude::*};

/// It has a spare word, so that 64 bits can be read from any number on.
#[derive(Clone, PartialEq)]
pub(crate) struct Bits(Vec<u64>);

impl Bits {
    pub fn from_fn(len: usize, holds: impl Fn(usize) -> bool) -> Self {
        let word = |first: usize| {
            (first..len.min(first + 64)).fold(0, |word, i| word | u64::from(holds(i)) << (i % 64))
        };
        Self((0..len + 64).step_by(64).map(word).collect())
    }

    /// The values that are not finite. They become zero.
    pub fn take_missing<W: Real>(values: &mut [W]) -> Self {
        let mut words = vec![0; values.len().div_ceil(64) + 1];
        let parts = values.chunks_mut(64 << 12).zip(words.chunks_mut(1 << 12));
        lanes::for_each(parts, |(values, words)| {
            dispatch!(simd => take_words(simd, values, words));
        });
        Self(words)
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    #[inline(always)]
    pub fn holds(&self, number: usize) -> bool {
        self.0[number / 64] >> (number % 64) & 1 == 1
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, number: usize) {
        self.0[number / 64] &= !(1 << (number % 64));
    }

    /// The bits of from 1 to 64 numbers.
    #[inline(always)]
    pub(super) fn read(&self, first: usize, len: usize) -> u64 {
        let pair = u128::from(self.0[first / 64 + 1]) << 64 | u128::from(self.0[first / 64]);
        (pair >> (first % 64)) as u64 & u64::MAX >> (64 - len)
    }

    /// The least of these numbers that it holds.
    #[inline]
    pub fn first_in(&self, numbers: Range<usize>) -> Option<usize> {
        numbers.clone().step_by(64).find_map(|first| {
            let word = self.read(first, (numbers.end - first).min(64));
            (word != 0).then(|| first + word.trailing_zeros() as usize)
        })
    }
}

#[inline(always)]
fn take_words<W: Real, S: Simd>(simd: S, values: &mut [W], words: &mut [u64]) {
    let (len, zero) = (Vector::<W, S>::LEN, Vector::<W, S>::splat(simd, W::zero()));
    let whole = values.len() / len * len;
    for first in (0..whole).step_by(len) {
        let part = &mut values[first..][..len];
        let vector = Vector::<W, S>::from_slice(simd, part);
        let finite = vector.abs().simd_lt(W::infinity());
        finite.select(vector, zero).store_slice(part);
        words[first / 64] |= (finite.to_bitmask() ^ ((1 << len) - 1)) << (first % 64);
    }
    for (i, value) in values.iter_mut().enumerate().skip(whole) {
        if !value.is_finite() {
            words[i / 64] |= 1 << (i % 64);
            *value = W::zero();
        }
    }
}

/// The places of the bits that are set.
#[inline(always)]
pub(super) fn ones(mut word: u64) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let place = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        place
    })
}
