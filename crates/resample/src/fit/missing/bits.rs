//! A set of sites, as one bit for each number.

use std::ops::Range;

use lanes::{Real, Simd, Vector, dispatch, prelude::*};

use crate::Result;
use crate::arrays::{View, steps_of};

/// About so many values are read at a time.
const BAND: usize = 1 << 14;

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

    /// Copies an array, with zeros for the values that are not finite, and tells which those are.
    pub fn read_missing<W: Real>(samples: &View, values: &mut [W]) -> Result<Self> {
        let (rows, steps) = (samples.shape()[0], steps_of(samples.shape()));
        // Each band starts a word, and is looked through while it is in cache.
        let band = (BAND / steps[0])
            .max(1)
            .next_multiple_of(64 >> steps[0].trailing_zeros().min(6));
        let mut words = lanes::zeroed(values.len().div_ceil(64) + 1)?;
        let bands = values
            .chunks_mut(band * steps[0])
            .zip(words.chunks_mut(band * steps[0] / 64));
        lanes::for_each((0..).step_by(band).zip(bands), |(top, (values, words))| {
            samples
                .part(std::slice::from_ref(&(top..rows.min(top + band))))
                .read_to(values, &steps);
            dispatch!(simd => take_words(simd, values, words));
        });
        Ok(Self(words))
    }

    /// For each of `len` numbers, 0 if it holds that, and otherwise 1.
    pub fn complement(&self, len: usize) -> Result<Vec<u8>> {
        let mut flags = lanes::zeroed::<u8>(len)?;
        flags.fill(1);
        self.numbers().for_each(|number| flags[number] = 0);
        Ok(flags)
    }

    /// The numbers that it holds, in order.
    pub fn numbers(&self) -> impl Iterator<Item = usize> {
        let words = self.0.iter().enumerate();
        words.flat_map(|(i, &word)| ones(word).map(move |place| 64 * i + place))
    }

    /// Sets to NaN the values whose numbers it holds. A number past its end is none of them.
    pub fn mark<W: Real>(&self, numbers: &[u32], values: &mut [W]) {
        dispatch!(_ => for (numbers, values) in numbers.chunks(64).zip(values.chunks_mut(64)) {
            mark(&self.0, numbers, values);
        });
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
    pub fn read(&self, first: usize, len: usize) -> u64 {
        let pair = u128::from(self.0[first / 64 + 1]) << 64 | u128::from(self.0[first / 64]);
        (pair >> (first % 64)) as u64 & u64::MAX >> (64 - len)
    }

    /// The least of these numbers that it holds.
    #[inline]
    pub(super) fn first_in(&self, numbers: Range<usize>) -> Option<usize> {
        numbers.clone().step_by(64).find_map(|first| {
            let word = self.read(first, (numbers.end - first).min(64));
            (word != 0).then(|| first + word.trailing_zeros() as usize)
        })
    }
}

/// Without a branch, as masks are often random.
#[inline(always)]
fn mark<W: Real>(words: &[u64], numbers: &[u32], values: &mut [W]) {
    let (mut flags, len) = ([0; 64], numbers.len().min(values.len()).min(64));
    let last = words.len().checked_sub(1).expect("there is a spare word");
    for i in 0..len {
        flags[i] = (words[last.min(numbers[i] as usize / 64)] >> (numbers[i] % 64)) as u32;
    }
    for i in 0..len {
        // The product keeps the sign of zero, and no store is conditional.
        values[i] *= if flags[i] & 1 == 1 {
            W::nan()
        } else {
            W::one()
        };
    }
}

#[inline(always)]
fn take_words<W: Real, S: Simd>(simd: S, values: &mut [W], words: &mut [u64]) {
    let (len, (whole, rest)) = (Vector::<W, S>::LEN, values.as_chunks_mut::<64>());
    for (values, word) in whole.iter_mut().zip(&mut *words) {
        let mut finite = 0;
        for first in (0..64 / len).map(|i| i * len) {
            let vector = Vector::<W, S>::from_slice(simd, &values[first..first + len]);
            finite |= vector.abs().simd_lt(W::infinity()).to_bitmask() << first;
        }
        *word = !finite;
        if *word != 0 {
            for first in (0..64 / len).map(|i| i * len) {
                let part = &mut values[first..first + len];
                let vector = Vector::<W, S>::from_slice(simd, part);
                let zero = Vector::<W, S>::splat(simd, W::zero());
                let finite = vector.abs().simd_lt(W::infinity());
                finite.select(vector, zero).store_slice(part);
            }
        }
    }
    for (i, value) in rest.iter_mut().enumerate() {
        if !value.is_finite() {
            words[whole.len()] |= 1 << i;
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

/// How many bits are set below one.
#[inline(always)]
pub(super) fn rank(bits: u64, place: usize) -> usize {
    (bits & ((1 << place) - 1)).count_ones() as usize
}
