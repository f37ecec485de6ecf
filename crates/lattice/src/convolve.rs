//! A finite filter applied to a hexagonal array.
//!
//! Away from the rim, a tap reads the element at a fixed distance in memory. That distance depends
//! only on whether the output's line is even or odd.

use std::ops::Range;

use ndarray::{Array2, ArrayView2};

use crate::{Boundary, Filter, Layout};

/// The outputs that are summed side by side, in registers.
const RUN: usize = 16;

struct Tap {
    weight: f64,
    /// The rows and columns from an output to its sample, in an even line and in an odd one.
    steps: [[i64; 2]; 2],
    /// The same steps as distances in memory.
    offsets: [isize; 2],
}

struct Convolution<'a> {
    taps: Vec<Tap>,
    /// Row by row.
    samples: &'a [f64],
    shape: (usize, usize),
    layout: Layout,
    boundary: Boundary,
}

/// The array must have passed [`Layout::check_boundary`].
pub(crate) fn convolve(
    filter: &Filter,
    samples: ArrayView2<f64>,
    layout: Layout,
    boundary: Boundary,
) -> Array2<f64> {
    let (shape, samples) = (samples.dim(), samples.as_standard_layout());
    let offset =
        |[down, right]: [i64; 2]| down.wrapping_mul(shape.1 as i64).wrapping_add(right) as isize;
    let tap = |(site, &weight): ([i64; 2], &f64)| {
        let step = |line: i64| {
            let [q, r] = layout.to_axial([line; 2]);
            let source = layout.from_axial([q.wrapping_sub(site[0]), r.wrapping_sub(site[1])]);
            source.map(|index| index.wrapping_sub(line))
        };
        let steps = [0, 1].map(step);
        Tap {
            weight,
            steps,
            offsets: steps.map(offset),
        }
    };
    let convolution = Convolution {
        taps: filter.taps().map(tap).collect(),
        samples: samples.as_slice().expect("the layout is standard"),
        shape,
        layout,
        boundary,
    };
    Array2::from_shape_vec(shape, convolution.outputs()).expect("each sample has an output")
}

impl Convolution<'_> {
    fn outputs(&self) -> Vec<f64> {
        let (rows, columns) = self.shape;
        let (inner_rows, inner_columns) = (self.inner(0, rows), self.inner(1, columns));
        let mut outputs = vec![0.0; rows * columns];
        for (row, line) in outputs.chunks_exact_mut(columns).enumerate() {
            let mut done = 0..0;
            if inner_rows.contains(&row) && inner_columns.len() >= RUN {
                done = inner_columns.clone();
                // The last run overlaps the one before it, so that none is short.
                let last = done.end - RUN;
                for column in (done.start..last).step_by(RUN).chain([last]) {
                    line[column..column + RUN].copy_from_slice(&self.run([row, column]));
                }
            }
            for column in (0..done.start).chain(done.end..columns) {
                line[column] = self.anywhere([row as i64, column as i64]);
            }
        }
        outputs
    }

    /// The outputs along an axis whose taps all fall inside the array.
    fn inner(&self, axis: usize, len: usize) -> Range<usize> {
        let steps = self.taps.iter().flat_map(|tap| tap.steps);
        let reach = steps.map(|step| step[axis].unsigned_abs()).max();
        let reach = reach.unwrap_or(0).min(len as u64) as usize;
        reach..len - reach
    }

    /// A run of inner outputs, from this one to the right.
    #[inline]
    fn run(&self, [row, column]: [usize; 2]) -> [f64; RUN] {
        let start = row * self.shape.1 + column;
        let samples = |offset| &self.samples[start.wrapping_add_signed(offset)..][..RUN];
        let mut sums = [0.0; RUN];
        if self.layout.is_transposed() {
            for tap in &self.taps {
                let first = samples(tap.offsets[column % 2]);
                let second = samples(tap.offsets[1 - column % 2]);
                for pair in 0..RUN / 2 {
                    sums[2 * pair] += tap.weight * first[2 * pair];
                    sums[2 * pair + 1] += tap.weight * second[2 * pair + 1];
                }
            }
        } else {
            for tap in &self.taps {
                for (sum, sample) in sums.iter_mut().zip(samples(tap.offsets[row % 2])) {
                    *sum += tap.weight * sample;
                }
            }
        }
        sums
    }

    /// One output, whose taps can reach past the edges.
    fn anywhere(&self, index: [i64; 2]) -> f64 {
        let (rows, columns) = self.shape;
        let line = index[usize::from(self.layout.is_transposed())];
        self.taps.iter().fold(0.0, |sum, tap| {
            let [down, right] = tap.steps[line as usize % 2];
            let source = [index[0].wrapping_add(down), index[1].wrapping_add(right)];
            let inside = (source[0] as u64) < rows as u64 && (source[1] as u64) < columns as u64;
            let [row, column] = if inside {
                source.map(|index| index as usize)
            } else {
                self.layout.fold(source, self.shape, self.boundary)
            };
            sum + tap.weight * self.samples[row * columns + column]
        })
    }
}
