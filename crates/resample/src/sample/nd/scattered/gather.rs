//! Sums coefficients one by one: at the rim, and from other types or strides.
#![allow(unsafe_code)]

use lanes::simd::f64x8;
use lanes::{Real, dispatch, prelude::*};
use lattice::Boundary;

use super::{Sampler, Scratch};
use crate::fit::Ends;
use crate::geometry::fold_index;
use crate::sample::nd::{BATCH, MOST_AXES, store_whole};

impl<W: Real> Sampler<'_, W> {
    /// Sums any points, from any type and strides.
    pub(super) fn gather(&self, scratch: &mut Scratch<W>, values: &mut [W]) {
        let (view, taps, count) = (self.field.coefficients, self.taps, values.len().min(BATCH));
        let (last, values) = (view.shape().len() - 1, &mut values[..count]);
        dispatch!(simd => {
            self.fold_taps(simd, scratch, values);
            let (mut outer, mut factors) = ([0; BATCH], [W::one(); BATCH]);
            let (mut picked, mut taken) = ([W::zero(); BATCH], [0; MOST_AXES]);
            loop {
                for (axis, &tap) in taken[..last].iter().enumerate() {
                    let (offsets, weights) = (&scratch.offsets[axis * taps + tap], &scratch.weights[axis * taps + tap]);
                    if axis == 0 {
                        (outer, factors) = (*offsets, *weights);
                        continue;
                    }
                    for i in 0..count {
                        outer[i] += offsets[i];
                        factors[i] *= weights[i];
                    }
                }
                for (inner, weights) in scratch.offsets.iter().zip(&scratch.weights).skip(last * taps) {
                    // SAFETY: `fold_taps` gives each axis the offset of an index that it has.
                    unsafe { view.gather(&outer, inner, &mut picked[..count]) };
                    for i in 0..count {
                        values[i] += factors[i] * weights[i] * picked[i];
                    }
                }
                let Some(axis) = taken[..last].iter().rposition(|&tap| tap + 1 < taps) else {
                    break;
                };
                taken[axis] += 1;
                taken[axis + 1..last].fill(0);
            }
        });
    }

    /// Finds the offset of each tap, and starts the sums with what is blended in.
    #[inline(always)]
    fn fold_taps<S: Simd>(&self, simd: S, scratch: &mut Scratch<W>, values: &mut [W]) {
        let (view, count) = (self.field.coefficients, values.len());
        let boundary = match self.field.ends {
            Ends::Fold(boundary) => *boundary,
            _ => Boundary::Edge,
        };
        values.fill(W::zero());
        let axes = scratch
            .offsets
            .chunks_mut(self.taps)
            .zip(scratch.weights.chunks_mut(self.taps));
        for (axis, (offsets, weights)) in axes.enumerate() {
            let (len, stride) = (view.shape()[axis], view.strides()[axis] as f64);
            let firsts = &scratch.firsts[axis][..count];
            for (tap, offsets) in offsets.iter_mut().enumerate() {
                for (first, to) in firsts.chunks_exact(8).zip(offsets.chunks_exact_mut(8)) {
                    let index = f64x8::from_slice(simd, first) + tap as f64;
                    store_whole(fold_index(boundary, len, index) * stride, to);
                }
            }
            if let Ends::Blend(blended) = *self.field.ends {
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
