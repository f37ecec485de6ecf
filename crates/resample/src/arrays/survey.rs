//! Finds out whether samples are missing, and how large they are.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use lanes::prelude::*;
use lanes::{Real, dispatch, load, splat};

use super::{Kind, View, Work};
use crate::geometry::PerAxis;

/// The values that one thread looks at in one go.
const TASK: usize = 1 << 19;

/// What a look at all the samples tells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Survey {
    /// The largest size of a finite sample.
    pub peak: f64,
    /// Whether all are finite.
    pub complete: bool,
}

impl Survey {
    /// That of ordinary samples.
    pub const TAME: Self = Self {
        peak: 1.0,
        complete: true,
    };

    pub fn of_reals<W: Real>(values: &[W]) -> Self {
        if values.len() < 64 / size_of::<W>() {
            let mut padded = [W::zero(); 16];
            padded[..values.len()].copy_from_slice(values);
            return Self::of_reals(&padded);
        }
        let (mut peak, mut complete) = (W::zero(), true);
        dispatch!(simd => {
            let (lanes, zero) = (64 / size_of::<W>(), splat::<W, _>(simd, 0.0));
            // A part with holes is looked at again while it is in cache.
            for first in (0..values.len()).step_by(2048) {
                let part = &values[first.min(values.len() - lanes)..values.len().min(first + 2048)];
                // Bit patterns order as sizes do, with NaN above them all.
                let mut most = load(simd, &part[part.len() - lanes..]).abs().to_bits();
                for some in part.chunks_exact(lanes) {
                    most = most.max(load(simd, some).abs().to_bits());
                }
                let mut sizes = like(zero, most);
                if !sizes.simd_lt(W::infinity()).all_true() {
                    (sizes, complete) = (zero, false);
                    for some in part.chunks_exact(lanes).chain([&part[part.len() - lanes..]]) {
                        let size = load(simd, some).abs();
                        sizes = sizes.max(size.simd_lt(W::infinity()).select(size, zero));
                    }
                }
                let largest = sizes.reduce_max();
                peak = if largest > peak { largest } else { peak };
            }
        });
        Self {
            peak: peak.widen(),
            complete,
        }
    }

    /// The survey of two parts together.
    pub fn and(self, other: Self) -> Self {
        Self {
            peak: self.peak.max(other.peak),
            complete: self.complete && other.complete,
        }
    }

    /// Integers need no look, as they are neither missing nor extreme.
    pub fn of(view: &View) -> Self {
        if !view.kind().is_float() {
            return Self::TAME;
        }
        // The elements are read in the order in which they lie.
        let mut order: PerAxis<usize> = (0..view.shape().len()).collect();
        order.sort_unstable_by_key(|&axis| std::cmp::Reverse(view.strides()[axis].abs()));
        let (view, lookout) = (view.with_first(&order), Lookout::default());
        lanes::for_each((0..view.len()).step_by(TASK), |first| {
            let part = first..view.len().min(first + TASK);
            lookout.add(match view.kind() {
                Kind::F32 => Self::of_part::<f32>(&view, part),
                _ => Self::of_part::<f64>(&view, part),
            });
        });
        lookout.survey()
    }

    fn of_part<W: Work>(view: &View, part: Range<usize>) -> Self {
        if let Some(values) = view.as_slice::<W>() {
            return Self::of_reals(&values[part]);
        }
        let mut values = [W::zero(); 2048];
        let of_some = |first: usize| {
            let values = &mut values[..(part.end - first).min(2048)];
            view.read(first, values);
            Self::of_reals(values)
        };
        let all = part.clone().step_by(2048).map(of_some);
        all.fold(Self::of_reals::<W>(&[]), Self::and)
    }

    /// Whether `f32` holds values of this size, and what filters make of them.
    pub fn suits_single(self) -> bool {
        self.peak == 0.0 || (1e-25..1e30).contains(&self.peak)
    }

    /// A power of two that keeps the coefficients of these samples from overflowing.
    pub fn scale(self) -> f64 {
        if self.peak > 1e280 {
            0.5_f64.powi(128)
        } else {
            1.0
        }
    }
}

/// The floats with these bits, of the type of another vector.
#[inline(always)]
fn like<S: Simd, V: SimdFloat<S>>(_: V, bits: V::Bits) -> V {
    V::from_bits(bits)
}

/// A survey that several threads add to. A job looks at its results with one, since a missing
/// sample spoils them, and so spares a look at the input.
#[derive(Default)]
pub(crate) struct Lookout {
    /// The bits of the peak, which order as its size does.
    peak: AtomicU64,
    spoiled: AtomicBool,
}

impl Lookout {
    pub fn add(&self, survey: Survey) {
        if survey.peak.to_bits() > self.peak.load(Relaxed) {
            self.peak.fetch_max(survey.peak.to_bits(), Relaxed);
        }
        if !survey.complete {
            self.spoiled.store(true, Relaxed);
        }
    }

    /// Whether a value was not finite, so that further work is in vain.
    pub fn is_spoiled(&self) -> bool {
        self.spoiled.load(Relaxed)
    }

    pub fn survey(&self) -> Survey {
        Survey {
            peak: f64::from_bits(self.peak.load(Relaxed)),
            complete: !self.is_spoiled(),
        }
    }
}
