//! The weights of all the sites around a point at once, on the CPU's vectors.

use lanes::dispatch;
use lanes::prelude::*;
use lanes::simd::f64x8;

use super::monomials::{count, place};
use super::nearest::Nearest;
use super::patch::{LANES, Line};
use super::patches::Pieces;
use super::{Patch, Patches, RowPieces};

/// A term that adds less than this to a weight anywhere on a piece is dropped.
const NEGLIGIBLE: f64 = 1e-19;

/// Calls a method on the CPU's vectors, with the degree plus one as a constant so that loops unroll.
macro_rules! unrolled {
    ($patch:ident.$method:ident($($argument:expr),*)) => {
        match $patch.degree {
            1 => $patch.$method::<2>($($argument),*),
            2 => $patch.$method::<3>($($argument),*),
            4 => $patch.$method::<5>($($argument),*),
            6 => $patch.$method::<7>($($argument),*),
            7 => $patch.$method::<8>($($argument),*),
            8 => $patch.$method::<9>($($argument),*),
            10 => $patch.$method::<11>($($argument),*),
            degree => unreachable!("no tabulated kernel has degree {degree}"),
        }
    };
}

impl Patches {
    /// Writes one weight for each site returned. They sum to one, and some may be zero.
    #[inline]
    pub fn weights(&self, uv: [f64; 2], weights: &mut [f64]) -> &[[i64; 2]] {
        match &*self.pieces {
            Pieces::Polynomial(root) => {
                let patch = root.locate(uv);
                patch.weights(uv, weights);
                &patch.sites
            }
            Pieces::Nearest(nearest) => {
                nearest.weights(uv, weights);
                &nearest.sites
            }
        }
    }

    /// Writes the derivatives of the weights along u and v, for each site returned.
    #[inline]
    pub fn gradients(&self, uv: [f64; 2], gradients: &mut [[f64; 2]]) -> &[[i64; 2]] {
        match &*self.pieces {
            Pieces::Polynomial(root) => {
                let patch = root.locate(uv);
                patch.gradients(uv, gradients);
                &patch.sites
            }
            Pieces::Nearest(nearest) => {
                gradients[..nearest.sites.len()].fill([0.0; 2]);
                &nearest.sites
            }
        }
    }
}

impl Nearest {
    fn weights(&self, uv: [f64; 2], weights: &mut [f64]) {
        let weights = &mut weights[..self.sites.len()];
        for (weight, holds) in weights.iter_mut().zip(self.holders(uv)) {
            *weight = f64::from(holds);
        }
        let share = 1.0 / weights.iter().sum::<f64>();
        weights.iter_mut().for_each(|weight| *weight *= share);
    }
}

impl Patch {
    #[inline]
    fn weights(&self, uv: [f64; 2], weights: &mut [f64]) {
        unrolled!(self.weights_of(self.variables(uv), &mut weights[..self.sites.len()]));
    }

    #[inline]
    fn gradients(&self, uv: [f64; 2], gradients: &mut [[f64; 2]]) {
        unrolled!(self.gradients_of(self.variables(uv), &mut gradients[..self.sites.len()]));
    }

    /// Appends the piece from `start` to `end` of the line at `v`.
    pub(super) fn restrict(&self, v: f64, start: f64, end: f64, row: &mut RowPieces) {
        let centre = self.variables([(start + end) / 2.0, v]);
        unrolled!(self.restrict_of(
            centre,
            (end - start) / 2.0,
            row.push(start, end, &self.sites)
        ));
    }

    fn weights_of<const N: usize>(&self, at: [f64; 2], weights: &mut [f64]) {
        dispatch!(simd => for (targets, group) in weights.chunks_mut(LANES).zip(self.groups::<N>()) {
            let [values] = taylor::<N, 1, _>(simd, group, at, [0.0; 2]);
            copy_few(&values.into(), targets);
        });
    }

    fn gradients_of<const N: usize>(&self, at: [f64; 2], gradients: &mut [[f64; 2]]) {
        dispatch!(simd => for (targets, group) in gradients.chunks_mut(LANES).zip(self.groups::<N>()) {
            for axis in 0..2 {
                let [_, derivatives] = taylor::<N, 2, _>(simd, group, at, self.rates(axis));
                for (target, derivative) in targets.iter_mut().zip(derivatives.as_slice()) {
                    target[axis] = *derivative;
                }
            }
        });
    }

    fn restrict_of<const N: usize>(&self, centre: [f64; 2], radius: f64, polynomials: &mut [f64]) {
        // On a sliver, the negligible terms are the ones that would overflow an f32.
        let least: [f64; N] = std::array::from_fn(|power| NEGLIGIBLE / radius.powi(power as i32));
        let polynomials = polynomials.as_chunks_mut::<N>().0;
        dispatch!(simd => for (targets, group) in polynomials.chunks_mut(LANES).zip(self.groups::<N>()) {
            let series = taylor::<N, N, _>(simd, group, centre, self.rates(0));
            for (power, coefficients) in series.iter().enumerate() {
                for (target, &c) in targets.iter_mut().zip(coefficients.as_slice()) {
                    target[power] = if c.abs() < least[power] { 0.0 } else { c };
                }
            }
        });
    }

    #[inline(always)]
    fn groups<const N: usize>(&self) -> std::slice::ChunksExact<'_, Line> {
        self.coefficients.chunks_exact(count(N - 1))
    }
}

/// The first `TERMS` coefficients in t of a group's polynomials, of degree `N` − 1, on the line
/// `at` + t·`rates`. This is Horner's rule in y around Horner's rule in x, on truncated series.
#[inline(always)]
fn taylor<const N: usize, const TERMS: usize, S: Simd>(
    simd: S,
    group: &[Line],
    at: [f64; 2],
    rates: [f64; 2],
) -> [f64x8<S>; TERMS] {
    let group = &group[..count(N - 1)];
    let zero = f64x8::splat(simd, 0.0);
    let mut outer = [zero; TERMS];
    for j in (0..N).rev() {
        let mut inner = [zero; TERMS];
        for i in (0..N - j).rev() {
            let coefficient = f64x8::from_slice(simd, &group[place(i, j)].0);
            for power in (1..TERMS).rev() {
                inner[power] = inner[power].mul_add(at[0], inner[power - 1] * rates[0]);
            }
            inner[0] = inner[0].mul_add(at[0], coefficient);
        }
        for power in (1..TERMS).rev() {
            outer[power] =
                outer[power].mul_add(at[1], outer[power - 1].mul_add(rates[1], inner[power]));
        }
        outer[0] = outer[0].mul_add(at[1], inner[0]);
    }
    outer
}

/// Fills `targets` from the start of `values`, without the call that `copy_from_slice` makes.
#[inline(always)]
fn copy_few(values: &[f64; LANES], targets: &mut [f64]) {
    let mut done = 0;
    for length in [8, 4, 2, 1] {
        if targets.len() & length != 0 {
            targets[done..done + length].copy_from_slice(&values[done..done + length]);
            done += length;
        }
    }
}
