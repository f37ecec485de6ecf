//! What becomes of positions and indices beyond the ends of one axis of an array.

use std::ops::Range;

use lanes::simd::f64x8;
use lanes::{dispatch, prelude::*};
use lattice::Boundary;

use super::TOLERANCE;
use crate::job::Mode;
use crate::{Fill, Options};

/// So far past an edge, the spline of every order is constant.
const SETTLED: f64 = 1000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Beyond {
    /// The spline of the continued samples.
    Extend,
    /// `value`, from `margin` past the outer samples on.
    Fill { value: f64, margin: f64 },
    /// The spline of the samples continued by this value.
    Blend(f64),
    /// Positions repeat with the distance between the outer samples.
    Wrap,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rim {
    pub boundary: Boundary,
    pub beyond: Beyond,
    /// Whether positions were computed, so that rounding must not put one outside.
    pub tolerant: bool,
}

impl Rim {
    /// By the options' mode, or else by their fill and the boundary.
    pub fn new(options: &Options, boundary: Option<Boundary>, tolerant: bool) -> Self {
        let past_cells = |value| Beyond::Fill { value, margin: 0.5 };
        let (boundary, beyond) = match options.mode {
            Some(Mode::Constant(value)) => (
                Boundary::WholeSymmetric,
                Beyond::Fill { value, margin: 0.0 },
            ),
            Some(Mode::GridConstant(value)) if value.is_finite() => {
                (Boundary::Edge, Beyond::Blend(value))
            }
            Some(Mode::GridConstant(value)) => (Boundary::Edge, past_cells(value)),
            Some(Mode::Nearest) => (Boundary::Edge, Beyond::Extend),
            Some(Mode::Mirror) => (Boundary::WholeSymmetric, Beyond::Extend),
            Some(Mode::Reflect) => (Boundary::HalfSymmetric, Beyond::Extend),
            Some(Mode::Wrap) => (Boundary::WholeSymmetric, Beyond::Wrap),
            Some(Mode::GridWrap) => (Boundary::Periodic, Beyond::Extend),
            None => (
                boundary.unwrap_or(Boundary::HalfSymmetric),
                match options.fill.unwrap_or(Fill::Value(0.0)) {
                    Fill::Value(value) => past_cells(value),
                    Fill::Extend => Beyond::Extend,
                },
            ),
        };
        Self {
            boundary,
            beyond,
            tolerant,
        }
    }

    /// Whether it blends in a value of more than this size.
    pub fn blends_beyond(self, size: f64) -> bool {
        matches!(self.beyond, Beyond::Blend(value) if value.abs() > size)
    }

    /// Moves positions on an axis of `len`, which come in eights, to where the spline is the same
    /// and the samples of `window` are near. Those that have no such place become NaN.
    pub fn place(self, len: usize, window: &Range<i64>, positions: &mut [f64]) {
        let is_cut = window.end - window.start < len as i64;
        if is_cut && (self.boundary, self.beyond) == (Boundary::Periodic, Beyond::Extend) {
            let (start, period) = (window.start as f64, len as f64);
            return dispatch!(_ => for x in positions {
                *x -= ((*x - start) / period).floor() * period;
            });
        }
        dispatch!(simd => self.place_each(simd, len, positions));
    }

    /// The least and the greatest place of the positions from `low` to `high`, by a mirror.
    pub(super) fn folded(self, len: usize, [low, high]: [f64; 2]) -> [f64; 2] {
        let last = len as f64 - 1.0;
        let (start, half) = match self.boundary {
            Boundary::HalfSymmetric => (-0.5, last + 1.0),
            _ => (0.0, last),
        };
        let ([least, most], all) = (self.unmoved(len), [start, start + half]);
        if low >= least && high <= most {
            return [low, high];
        }
        // So far out, or on so short an axis, a position can be anywhere.
        if !(high - low < half && low.abs() < 1e9) {
            return all;
        }
        let [low, high] = [low - start - 1e-6, high - start + 1e-6];
        let [first, second] = [low, high].map(|x| (x / half).floor());
        let is_mirrored = |image: f64| self.beyond != Beyond::Wrap && image % 2.0 != 0.0;
        let [a, b] = [(low, first), (high, second)].map(|(x, image)| match is_mirrored(image) {
            true => start + (image + 1.0) * half - x,
            false => start + x - image * half,
        });
        match second - first {
            0.0 => [a.min(b), a.max(b)],
            1.0 if is_mirrored(first) => [start, a.max(b)],
            1.0 if is_mirrored(second) => [a.min(b), start + half],
            _ => all,
        }
    }

    /// The least and the greatest position that has a place.
    pub fn limits(self, len: usize) -> [f64; 2] {
        match self.beyond {
            Beyond::Fill { .. } => self.unmoved(len),
            _ => [f64::MIN, f64::MAX],
        }
    }

    fn unmoved(self, len: usize) -> [f64; 2] {
        let reach = match self.beyond {
            Beyond::Fill { margin, .. } if margin > 0.0 => margin + rounding(len),
            Beyond::Fill { .. } | Beyond::Wrap => self.slack(len),
            _ => 0.0,
        };
        [-reach, len as f64 - 1.0 + reach]
    }

    fn slack(self, len: usize) -> f64 {
        if self.tolerant { rounding(len) } else { 0.0 }
    }

    #[inline(always)]
    fn place_each<S: Simd>(self, simd: S, len: usize, positions: &mut [f64]) {
        let ([low, high], slack) = (self.unmoved(len), self.slack(len));
        for eight in positions.as_chunks_mut::<8>().0 {
            let x = f64x8::from_slice(simd, eight);
            let inside = x.simd_ge(low) & x.simd_le(high);
            if !inside.all_true() {
                *eight = *inside.select(x, self.bring_near(simd, len, slack, x));
            }
        }
    }

    #[inline(always)]
    fn bring_near<S: Simd>(self, simd: S, len: usize, slack: f64, x: f64x8<S>) -> f64x8<S> {
        let (last, nan) = (len as f64 - 1.0, f64x8::splat(simd, f64::NAN));
        let near = match (self.beyond, self.boundary) {
            (Beyond::Fill { .. }, _) => return nan,
            (_, Boundary::WholeSymmetric) if len == 1 => x * 0.0,
            (Beyond::Wrap, _) => {
                let turns = ((x.abs() + slack) / last).floor();
                x - x.simd_lt(0.0).select(-turns - 1.0, turns) * last
            }
            (_, Boundary::Edge) => x,
            (_, Boundary::WholeSymmetric) => {
                // Just past the end SciPy rounds before it mirrors, which decides a tie.
                let phase = modulo(x, 2.0 * last);
                let kept = x.simd_gt(0.0) & phase.simd_lt(last + 1.0);
                kept.select(phase, -(phase - last).abs() + last)
            }
            (_, boundary) => fold(boundary, len, x),
        };
        let held = near.max(-SETTLED).min(last + SETTLED);
        x.abs().simd_lt(f64::INFINITY).select(held, nan)
    }
}

/// How far rounding can have moved a position on an axis of `len`.
pub(crate) fn rounding(len: usize) -> f64 {
    TOLERANCE + len as f64 * 1e-15
}

/// The index of the sample that `boundary` puts at each whole `index`. It is in range whatever
/// comes in, NaN too.
#[inline(always)]
pub(crate) fn fold_index<S: Simd>(boundary: Boundary, len: usize, index: f64x8<S>) -> f64x8<S> {
    let last = (len as i64 - 1) as f64;
    if (index.simd_ge(0.0) & index.simd_le(last)).all_true() {
        return index;
    }
    let folded = fold(boundary, len, index);
    let zero = f64x8::splat(index.simd, 0.0);
    folded.simd_ge(0.0).select(folded.min(last), zero)
}

#[inline(always)]
fn fold<S: Simd>(boundary: Boundary, len: usize, x: f64x8<S>) -> f64x8<S> {
    let len = len as f64;
    let (start, half) = match boundary {
        Boundary::Periodic => return modulo(x, len),
        Boundary::HalfSymmetric => (-0.5, len),
        Boundary::WholeSymmetric => (0.0, (len - 1.0).max(0.5)),
        _ => return x,
    };
    -(modulo(x - start, 2.0 * half) - half).abs() + (half + start)
}

#[inline(always)]
fn modulo<S: Simd>(x: f64x8<S>, period: f64) -> f64x8<S> {
    (x / period).floor().mul_add(-period, x)
}
