//! Loads quads from places that a list names, and adds to them, without a check for each.
#![allow(unsafe_code)]

use fearless_simd::prelude::*;

use crate::{List, QUAD, Real, Wide, quad_columns};

/// Places in a slice, each with a quad after it.
#[derive(Clone, Debug, Default)]
pub struct QuadStarts {
    starts: List<u32>,
    /// No start is past this one.
    last: u32,
}

impl QuadStarts {
    /// Has `fill` write so many places.
    #[inline(always)]
    pub fn refill(&mut self, len: usize, fill: impl FnOnce(&mut [u32])) {
        // Emptied first, so that the bound also holds if `fill` unwinds.
        let mut starts = std::mem::take(&mut self.starts);
        starts.resize(len, 0);
        fill(&mut starts);
        self.last = crate::dispatch!(_ => largest(&starts));
        self.starts = starts;
    }

    /// The places.
    pub fn as_slice(&self) -> &[u32] {
        &self.starts
    }

    #[inline(always)]
    fn check<T>(&self, values: &[T]) {
        assert!(self.last as u64 + QUAD as u64 <= values.len() as u64);
    }

    /// The quads of `values` at the places from `first` on, side by side.
    #[inline(always)]
    pub fn quads<T: Real, S: Simd>(&self, simd: S, values: &[T], first: usize) -> Wide<T, S> {
        self.check(values);
        let starts = &self.starts[first..first + 16 / size_of::<T>()];
        T::from_quads(
            simd,
            #[inline(always)]
            |i| {
                // SAFETY: no start is past `last`, from which `values` has a quad.
                unsafe { &*values.as_ptr().add(starts[i] as usize).cast() }
            },
        )
    }

    /// Adds a quad to `values` at each of these places, by their numbers.
    #[inline(always)]
    pub fn add<T: Real, S: Simd>(
        &self,
        simd: S,
        values: &mut [T],
        terms: impl Iterator<Item = (usize, T::Quad<S>)>,
    ) {
        self.check(values);
        let starts = &self.starts[..];
        for (number, term) in terms {
            // SAFETY: no start is past `last`, from which `values` has a quad.
            let to = unsafe {
                &mut *values
                    .as_mut_ptr()
                    .add(starts[number] as usize)
                    .cast::<[T; QUAD]>()
            };
            (T::Quad::<S>::from_slice(simd, to) + term).store_slice(to);
        }
    }

    /// [`quad_columns`] of the quads of `values` at the places from `first` on.
    #[inline(always)]
    pub fn columns<T: Real, S: Simd>(
        &self,
        simd: S,
        values: &[T],
        first: usize,
    ) -> [Wide<T, S>; QUAD] {
        self.check(values);
        let starts = &self.starts[first..first + 64 / size_of::<T>()];
        quad_columns(
            simd,
            #[inline(always)]
            |lane| {
                // SAFETY: no start is past `last`, from which `values` has a quad.
                unsafe {
                    &*values
                        .as_ptr()
                        .add(starts[lane] as usize)
                        .cast::<[T; QUAD]>()
                }
            },
        )
    }
}

#[inline(always)]
fn largest(values: &[u32]) -> u32 {
    let mut largest = 0;
    for &value in values {
        largest = largest.max(value);
    }
    largest
}
