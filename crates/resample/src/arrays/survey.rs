//! Finds out whether samples are missing, and how large they are.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use lanes::{Real, dispatch};

use super::{Kind, View, Work};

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

    /// Compares bit patterns, which order as sizes do and vectorise where floats would not.
    #[inline(always)]
    fn of_bits<T: Copy, B: Ord + Copy + Default>(
        values: &[T],
        size: impl Fn(T) -> B,
        infinity: B,
        value: fn(B) -> f64,
    ) -> Self {
        let (mut peak, mut complete) = (B::default(), true);
        // A part with holes is looked at again while it is in cache.
        for part in values.chunks(2048) {
            let sizes = part.iter().map(|&value| size(value));
            let mut largest = sizes.clone().fold(B::default(), B::max);
            if largest >= infinity {
                let finite = sizes.map(|bits| if bits < infinity { bits } else { B::default() });
                (largest, complete) = (finite.fold(B::default(), B::max), false);
            }
            peak = peak.max(largest);
        }
        Self {
            peak: value(peak),
            complete,
        }
    }

    fn of_singles(values: &[f32]) -> Self {
        let (size, value) = (
            |v: f32| v.abs().to_bits(),
            |bits| f32::from_bits(bits).into(),
        );
        dispatch!(_ => Self::of_bits(values, size, f32::INFINITY.to_bits(), value))
    }

    pub fn of_doubles(values: &[f64]) -> Self {
        let size = |v: f64| v.abs().to_bits();
        dispatch!(_ => Self::of_bits(values, size, f64::INFINITY.to_bits(), f64::from_bits))
    }

    pub fn of_reals<W: Real>(values: &[W]) -> Self {
        match size_of::<W>() {
            4 => Self::of_singles(lanes::cast_slice(values)),
            _ => Self::of_doubles(lanes::cast_slice(values)),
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
        let mut order: Vec<usize> = (0..view.shape().len()).collect();
        order.sort_by_key(|&axis| std::cmp::Reverse(view.strides()[axis].abs()));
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
