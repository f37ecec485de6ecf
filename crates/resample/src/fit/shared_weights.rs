//! Weights in small dense blocks: a few targets that share their samples.

use std::ops::Range;
use std::sync::OnceLock;

use lanes::{List, Real, combine, dispatch, multiply_add, prelude::*};

/// The most samples that a block can have. It holds a whole number of vectors of them.
pub(super) const MOST_SAMPLES: usize = 64;
const OCTET: usize = 8;

#[derive(Default)]
pub(super) struct SharedWeights {
    /// How many targets and samples each block has.
    shapes: Vec<(u8, u8)>,
    pub targets: Vec<u32>,
    samples: Vec<u32>,
    /// A row for each target.
    weights: Vec<f64>,
    singles: OnceLock<Vec<f32>>,
}

impl SharedWeights {
    /// Starts a block. Its samples must not be empty.
    pub fn begin(&mut self, samples: &[u32]) {
        let len = samples.len().next_multiple_of(OCTET);
        self.shapes.push((0, len as u8));
        self.samples.extend_from_slice(samples);
        self.samples
            .resize(self.samples.len() + len - samples.len(), samples[0]);
    }

    /// Adds a target to the last block, with a weight for each of its samples. What they lack of the
    /// sum 1 is shared evenly, so that a constant stays constant.
    #[inline]
    pub fn push(&mut self, target: u32, weights: &[f64]) {
        let (count, len) = self.shapes.last_mut().expect("a block has begun");
        let share = (1.0 - weights.iter().sum::<f64>()) / weights.len() as f64;
        let end = self.weights.len() + usize::from(*len);
        *count += 1;
        self.targets.push(target);
        self.weights.extend(weights.iter().map(|w| w + share));
        self.weights.resize(end, 0.0);
    }

    /// The samples and the weights of each block.
    #[inline(always)]
    fn each<W: Real>(&self) -> impl Iterator<Item = (&[u32], &[W])> {
        let mut weights: &[W] = if size_of::<W>() == size_of::<f32>() {
            let narrow = || self.weights.iter().map(|&weight| weight as f32).collect();
            lanes::cast_slice(self.singles.get_or_init(narrow))
        } else {
            lanes::cast_slice(&self.weights)
        };
        let mut samples = &self.samples[..];
        self.shapes.iter().map_while(move |&(targets, len)| {
            let (targets, len) = (usize::from(targets), usize::from(len));
            Some((
                samples.split_off(..len)?,
                weights.split_off(..targets * len)?,
            ))
        })
    }

    /// The `lanes` of each target, from lines of `width`.
    pub fn sums<W: Real>(&self, lines: &[W], width: usize, lanes: Range<usize>) -> List<W> {
        let mut sums = List::filled(W::zero(), self.targets.len() * lanes.len());
        let (lines, mut to) = (&lines[lanes.start..], sums.chunks_exact_mut(lanes.len()));
        let mut values = [W::zero(); MOST_SAMPLES];
        dispatch!(simd => for (samples, weights) in self.each::<W>() {
            let starts = samples.iter().map(|&sample| sample as usize * width);
            let rows = weights.chunks_exact(samples.len()).zip(&mut to);
            if lanes.len() > 1 {
                for (row, to) in rows {
                    combine(simd, to, lines, starts.clone().zip(row.iter().copied()));
                }
                continue;
            }
            for (value, start) in values.iter_mut().zip(starts) {
                *value = lines[start];
            }
            for (row, to) in rows {
                let mut sum = W::Octet::splat(simd, W::zero());
                for (weights, values) in row.chunks_exact(OCTET).zip(values.chunks_exact(OCTET)) {
                    let values = W::Octet::from_slice(simd, values);
                    sum = W::Octet::from_slice(simd, weights).mul_add(values, sum);
                }
                let s = sum.as_slice();
                to[0] = (s[0] + s[4] + (s[2] + s[6])) + (s[1] + s[5] + (s[3] + s[7]));
            }
        });
        sums
    }

    /// Puts what [`SharedWeights::sums`] gave into the targets' lines.
    pub fn store<W: Copy>(
        targets: &[u32],
        sums: &[W],
        lines: &mut [W],
        width: usize,
        lanes: Range<usize>,
    ) {
        for (&target, sums) in targets.iter().zip(sums.chunks_exact(lanes.len())) {
            let first = target as usize * width + lanes.start;
            match sums {
                [sum] => lines[first] = *sum,
                _ => lines[first..][..sums.len()].copy_from_slice(sums),
            }
        }
    }

    /// Adds to the samples' lines the transpose applied to `held`, a line for each target in turn.
    pub fn add_adjoint<W: Real>(&self, held: &[W], lines: &mut [W], width: usize) {
        let mut held = held.chunks_exact(width);
        dispatch!(simd => for (samples, weights) in self.each::<W>() {
            for (row, held) in weights.chunks_exact(samples.len()).zip(&mut held) {
                for (&sample, &weight) in samples.iter().zip(row) {
                    let line = &mut lines[sample as usize * width..][..width];
                    multiply_add(simd, line, W::one(), held, weight);
                }
            }
        });
    }
}
