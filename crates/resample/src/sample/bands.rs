//! A pass as one banded matrix: its filter is worked into its taps.
//!
//! A wide kernel damps the ringing of the prefilter, so when a pass shrinks, this adds only a few
//! taps and saves the recursions over all the samples.

use std::ops::Range;

use lanes::prelude::*;
use lanes::simd::f32x16;
use lanes::{QUAD, Real};
use lattice::Epsilon;

use super::Pass;
use crate::arrays::Element;

/// Lines are summed so many values at a time.
pub(super) const CHUNK: usize = 16;

/// A line, and its weight in each of four consecutive outputs, which then share its loads.
pub(super) type Term<Line> = (Line, [f32; QUAD]);

pub(super) struct Bands {
    starts: Vec<usize>,
    terms: Vec<Term<usize>>,
}

impl Bands {
    pub fn new(pass: &Pass) -> Self {
        let (response, count) = (impulse_response(pass), pass.taps.rows());
        let (mut starts, mut terms) = (vec![0], Vec::new());
        let (mut taps, mut weights) = (Vec::new(), Vec::new());
        for first in (0..count).step_by(QUAD) {
            let rows = first..count.min(first + QUAD);
            let columns = pass.taps.columns_of(rows.clone());
            taps.clear();
            taps.resize(columns.len(), [0.0; QUAD]);
            for row in rows {
                for (column, weight) in pass.taps.row(row) {
                    taps[column - columns.start][row - first] += weight;
                }
            }
            convolve(&taps, &response, &mut weights);
            let start = columns.start as i64 - (pass.pad + response.len() / 2) as i64;
            for i in trim(&mut weights).filter(|&i| weights[i] != [0.0; QUAD]) {
                let line = pass.filter.boundary().fold(start + i as i64, pass.len);
                terms.push((line, weights[i].map(f32::of)));
            }
            starts.push(terms.len());
        }
        Self { starts, terms }
    }

    /// The terms of the outputs from `QUAD * group` on: none, past the last.
    pub fn terms(&self, group: usize) -> &[Term<usize>] {
        match self.starts.get(group..group + 2) {
            Some(&[start, end]) => &self.terms[start..end],
            _ => &[],
        }
    }
}

fn impulse_response(pass: &Pass) -> Vec<f64> {
    let margin = pass.filter.margin();
    let mut values = vec![0.0; 4 * margin + 1];
    values[2 * margin] = 1.0;
    (pass.filter).run_extended(&mut values.chunks_mut(1).collect::<Vec<_>>());
    values[margin..=3 * margin].to_vec()
}

fn convolve(taps: &[[f64; QUAD]], response: &[f64], weights: &mut Vec<[f64; QUAD]>) {
    weights.clear();
    weights.resize(taps.len() + response.len() - 1, [0.0; QUAD]);
    for (i, tap) in taps.iter().enumerate() {
        for (sums, share) in weights[i..].iter_mut().zip(response) {
            *sums = std::array::from_fn(|k| sums[k] + share * tap[k]);
        }
    }
    // What the response lost at its ends would keep a constant from staying constant.
    let scale = response.iter().sum::<f64>().recip();
    (weights.as_flattened_mut().iter_mut()).for_each(|weight| *weight *= scale);
}

/// The weights to keep. Those at each end that together are too small to count move inwards.
fn trim(weights: &mut [[f64; QUAD]]) -> Range<usize> {
    let (mut kept, allowed) = (0..weights.len(), Epsilon::F32.get() / 4.0);
    for at_start in [true, false] {
        let mut lost = [0.0; QUAD];
        while kept.len() > 1 {
            let [outer, inner] = match at_start {
                true => [kept.start, kept.start + 1],
                false => [kept.end - 1, kept.end - 2],
            };
            lost = std::array::from_fn(|k| lost[k] + weights[outer][k].abs());
            if lost.iter().any(|&lost| lost > allowed) {
                break;
            }
            weights[inner] = std::array::from_fn(|k| weights[inner][k] + weights[outer][k]);
            kept = if at_start {
                inner..kept.end
            } else {
                kept.start..outer
            };
        }
    }
    kept
}

/// Four weighted sums of the chunks that `chunk` finds in the lines.
#[inline(always)]
pub(super) fn sum_four<'a, S: Simd, T: Element, Line: Copy>(
    simd: S,
    terms: &[Term<Line>],
    chunk: impl Fn(Line) -> &'a [T; CHUNK],
) -> [f32x16<S>; QUAD] {
    let mut sums = [f32x16::splat(simd, 0.0); QUAD];
    for (line, weights) in terms {
        let (chunk, mut values) = (chunk(*line), [0.0; CHUNK]);
        for i in 0..CHUNK {
            values[i] = f32::of(chunk[i].into());
        }
        let values = f32x16::from_slice(simd, &values);
        for (sum, &weight) in sums.iter_mut().zip(weights) {
            *sum = values.mul_add(weight, *sum);
        }
    }
    sums
}
