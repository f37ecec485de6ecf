//! Sums that differ only by where they start, as those of a shift or of halving do. Along narrow
//! lines they need no transpose.

use std::ops::Range;

use lanes::prelude::*;
use lanes::{List, QUAD, Real, combine, dispatch, load};

use super::Sums;

#[derive(Clone, Debug)]
pub(super) struct Convolution {
    /// The sums in the middle that are alike.
    alike: Range<usize>,
    /// From the lines of one to those of the next: 1, or 2 if each sums two neighbours.
    step: usize,
}

impl Convolution {
    /// None unless nearly all the sums are alike.
    pub fn of(sums: &Sums) -> Option<Self> {
        let (count, middle) = (sums.count(), sums.count() / 2);
        let lines = |row: usize| Vec::from_iter(sums.row(row).into_iter().map(|entry| entry.0));
        let (own, next) = (count >= 16).then(|| (lines(middle), lines(middle + 1)))?;
        let step = next.first()?.wrapping_sub(*own.first()?);
        if step != 1 && !(step == 2 && own == [own[0], own[0] + 1]) {
            return None;
        }
        let moved = |row: usize| {
            let entries = sums.row(row).into_iter();
            entries.map(move |(line, weight)| (line.wrapping_sub(step * row), weight))
        };
        let pattern = Vec::from_iter(moved(middle));
        let is_alike = |&row: &usize| moved(row).eq(pattern.iter().copied());
        let alike = middle - (0..middle).rev().take_while(is_alike).count()
            ..middle + (middle..count).take_while(is_alike).count();
        (8 * alike.len() > 7 * count).then_some(Self { alike, step })
    }

    /// Whether it can take lines of so many values.
    pub fn suits(&self, width: usize) -> bool {
        self.step == 1 || width <= QUAD
    }

    /// Sums along each of the matrices in `from`, which have `len` lines of `width` values.
    pub fn apply<W: Real>(&self, sums: &Sums, from: &[W], [len, width]: [usize; 2], to: &mut [W]) {
        let terms = |row: usize| {
            let entries = sums.row(row).into_iter();
            List::from_iter(entries.map(|(line, weight)| (line * width, W::of(weight))))
        };
        let rim = (0..self.alike.start).chain(self.alike.end..sums.count());
        let rim = List::from_iter(rim.map(|row| (row * width, terms(row))));
        let (middle, alike) = (
            terms(self.alike.start),
            self.alike.start * width..self.alike.end * width,
        );
        dispatch!(simd => for (from, to) in from.chunks(len * width).zip(to.chunks_mut(sums.count() * width)) {
            for (first, terms) in &rim {
                combine(simd, &mut to[*first..][..width], from, terms.iter().copied());
            }
            let to = &mut to[alike.clone()];
            match self.step {
                1 => combine(simd, to, from, middle.iter().copied()),
                _ => halve(simd, &from[middle[0].0..], [middle[0].1, middle[1].1], width, to),
            }
        });
    }
}

/// Weighs each pair of lines, of up to four values.
#[inline(always)]
fn halve<W: Real, S: Simd>(simd: S, from: &[W], [early, late]: [W; 2], width: usize, to: &mut [W]) {
    let (lanes, from, mut done) = (64 / size_of::<W>(), &from[..2 * to.len()], 0);
    while width == 1 && done + lanes <= to.len() {
        let pairs = &from[2 * done..][..2 * lanes];
        let (even, odd) = load(simd, pairs).deinterleave(load(simd, &pairs[lanes..]));
        (odd.mul_add(late, even * early)).store_slice(&mut to[done..][..lanes]);
        done += lanes;
    }
    // What a quad holds past its line is overwritten by the next.
    while done + QUAD <= to.len() {
        let pair = &from[2 * done..][..2 * QUAD];
        let even = W::Quad::<S>::from_slice(simd, &pair[..QUAD]);
        let odd = W::Quad::<S>::from_slice(simd, &pair[width.min(QUAD)..][..QUAD]);
        (odd.mul_add(late, even * early)).store_slice(&mut to[done..][..QUAD]);
        done += width;
    }
    for (i, sum) in to.iter_mut().enumerate().skip(done) {
        let first = 2 * i - i % width;
        // As a vector, it is rounded as the others are.
        let odd = W::Quad::<S>::splat(simd, from[first + width]);
        *sum = odd.mul_add(late, from[first] * early)[0];
    }
}
