//! Sums coefficients one by one: at the rim, and from other types or strides.
#![allow(unsafe_code)]

use lanes::simd::f64x8;
use lanes::{Real, dispatch, prelude::*};
use lattice::Boundary;

use super::{Sampler, Scratch};
use crate::arrays::View;
use crate::fit::Ends;
use crate::geometry::{MOST_AXES, fold_index};
use crate::sample::batch::{BATCH, store_whole};

impl<W: Real> Sampler<'_, W> {
    /// Sums any points, from any type and strides.
    pub(super) fn gather(&self, view: &View, scratch: &mut Scratch<W>, values: &mut [W]) {
        let count = values.len().min(BATCH);
        let (values, mut picked) = (&mut values[..count], [W::zero(); BATCH]);
        dispatch!(simd => {
            self.fold_taps(simd, scratch, values);
            self.each_tap(scratch, count, #[inline(always)] |[outer, inner], [factors, weights]| {
                // SAFETY: `fold_taps` gives each axis the offset of an index that it has.
                unsafe { view.gather(outer, inner, &mut picked[..count]) };
                for i in 0..count {
                    values[i] += factors[i] * weights[i] * picked[i];
                }
            });
        });
    }

    /// Visits each tap of `count` points. Its offset is the sum of two, and its weight the product.
    #[inline(always)]
    pub(super) fn each_tap(
        &self,
        scratch: &Scratch<W>,
        count: usize,
        mut visit: impl FnMut([&[i64; BATCH]; 2], [&[W; BATCH]; 2]),
    ) {
        let (last, count) = (self.axes.len() - 1, count.min(BATCH));
        let (mut outer, mut factors, mut taken) = ([0; BATCH], [W::one(); BATCH], [0; MOST_AXES]);
        loop {
            for (axis, &tap) in taken[..last].iter().enumerate() {
                let tap = self.axes[axis].taps.start + tap;
                let (offsets, weights) = (&scratch.offsets[tap], &scratch.weights[tap]);
                if axis == 0 {
                    (outer, factors) = (*offsets, *weights);
                    continue;
                }
                for i in 0..count {
                    outer[i] += offsets[i];
                    factors[i] *= weights[i];
                }
            }
            for tap in self.last().taps.clone() {
                visit(
                    [&outer, &scratch.offsets[tap]],
                    [&factors, &scratch.weights[tap]],
                );
            }
            let goes_on = |&axis: &usize| taken[axis] + 1 < self.axes[axis].taps.len();
            let Some(axis) = (0..last).rfind(goes_on) else {
                break;
            };
            taken[axis] += 1;
            taken[axis + 1..last].fill(0);
        }
    }

    /// Finds the offset of each tap, and starts the sums with what is blended in.
    #[inline(always)]
    pub(super) fn fold_taps<S: Simd>(&self, simd: S, scratch: &mut Scratch<W>, values: &mut [W]) {
        let count = values.len();
        values.fill(W::zero());
        for (axis, along) in self.axes.iter().enumerate() {
            let boundary = match self.ends[axis] {
                Ends::Fold(boundary) => boundary,
                _ => Boundary::Edge,
            };
            let offsets = &mut scratch.offsets[along.taps.clone()];
            let weights = &mut scratch.weights[along.taps.clone()];
            let (len, stride) = (along.len, along.stride);
            let firsts = &scratch.firsts[axis][..count];
            for (tap, offsets) in offsets.iter_mut().enumerate() {
                for (first, to) in firsts.chunks_exact(8).zip(offsets.chunks_exact_mut(8)) {
                    let index = f64x8::from_slice(simd, first) + tap as f64;
                    store_whole(fold_index(boundary, len, index) * stride, to);
                }
            }
            if let Ends::Blend(blended) = self.ends[axis] {
                let mut lost = [W::zero(); BATCH];
                for (tap, weights) in weights.iter_mut().enumerate() {
                    let (low, high) = (-(tap as f64), len as f64 - tap as f64);
                    for ((lost, weight), &first) in lost.iter_mut().zip(weights).zip(firsts) {
                        let outside = if (first < low) | (first >= high) {
                            *weight
                        } else {
                            W::zero()
                        };
                        (*lost, *weight) = (*lost + outside, *weight - outside);
                    }
                }
                for (value, lost) in values.iter_mut().zip(lost) {
                    *value += lost * (W::of(blended) - *value);
                }
            }
        }
    }
}
