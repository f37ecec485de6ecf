//! Where in the source each output lies, a batch at a time.

use std::ops::Range;

use lanes::simd::f64x8;
use lanes::{dispatch, prelude::*};

use super::BATCH;
use crate::arrays::View;
use crate::geometry::{Beyond, Rim};

/// Values are prefetched so many output rows before their use.
const ROWS_AHEAD: f64 = 3.0;

/// One coordinate of a batch, with room for the last vector of a row.
pub(super) type Coordinates = [f64; BATCH + 8];

#[derive(Clone, Debug)]
pub(crate) enum Positions<'a> {
    /// For each axis of the source, a factor for each index of the output, and then the offset.
    Affine(Vec<Vec<f64>>),
    /// For each axis of the source, an array of the output's shape.
    Map(Vec<View<'a>>),
}

impl Positions<'_> {
    /// The first position and the step along each axis, if none depends on another.
    pub fn lines(&self) -> Option<Vec<(f64, f64)>> {
        let Self::Affine(matrix) = self else {
            return None;
        };
        let line = |(axis, row): (usize, &Vec<f64>)| {
            let (&start, steps) = row.split_last()?;
            let alone = (0..steps.len()).all(|other| other == axis || steps[other] == 0.0);
            (alone && steps.len() == matrix.len()).then(|| (start, steps[axis]))
        };
        matrix.iter().enumerate().map(line).collect()
    }
}

/// The outputs of `shape`, laid over a source whose axes have the lengths `lens`.
#[derive(Clone, Copy)]
pub(crate) struct Points<'a> {
    pub positions: &'a Positions<'a>,
    pub shape: &'a [usize],
    pub lens: &'a [usize],
    pub rim: Rim,
}

impl Points<'_> {
    pub(super) fn scratch(&self) -> Vec<Coordinates> {
        vec![[0.0; _]; self.lens.len()]
    }

    /// From an output's place in an array to that of one a few rows below it. A map is taken to
    /// keep its rows.
    pub(super) fn ahead(&self, strides: &[isize]) -> isize {
        let down = |axis: usize| match (self.positions, self.shape.len().checked_sub(2)) {
            (Positions::Affine(matrix), Some(rows)) => matrix[axis][rows],
            _ => f64::from(axis + 2 == self.lens.len()),
        };
        let steps = |axis| (ROWS_AHEAD * down(axis)).clamp(-9.0, 9.0).round() as isize;
        (0..strides.len())
            .map(|axis| strides[axis] * steps(axis))
            .sum()
    }

    /// The coordinates of up to a batch of outputs, as they are given.
    pub(super) fn given(&self, outputs: Range<usize>, to: &mut [Coordinates]) {
        match self.positions {
            Positions::Map(planes) => {
                for (plane, to) in planes.iter().zip(to) {
                    plane.read(outputs.start, &mut to[..outputs.len()]);
                }
            }
            Positions::Affine(matrix) => {
                dispatch!(simd => self.along_rows(simd, matrix, outputs, to));
            }
        }
    }

    /// The same, as the rim places them, but for those that are simply beyond its limits.
    pub(super) fn placed(&self, outputs: Range<usize>, to: &mut [Coordinates]) {
        self.given(outputs.clone(), to);
        if matches!(self.rim.beyond, Beyond::Fill { .. }) {
            return;
        }
        for (&len, to) in self.lens.iter().zip(to) {
            self.rim
                .place(len, &mut to[..outputs.len().next_multiple_of(8)]);
        }
    }

    #[inline(always)]
    fn along_rows<S: Simd>(
        &self,
        simd: S,
        matrix: &[Vec<f64>],
        outputs: Range<usize>,
        to: &mut [Coordinates],
    ) {
        let (last, lanes) = (
            self.shape.len() - 1,
            f64x8::from_fn(simd, |lane| lane as f64),
        );
        let (width, height) = (self.shape[last], self.shape[last.saturating_sub(1)]);
        let (mut done, mut column) = (0, outputs.start % width);
        let mut row = outputs.start / width;
        // The rows of one plane at a time, so that short rows cost no divisions.
        while done < outputs.len() {
            let (plane, top) = (row / height, row % height);
            let end = outputs.len().min(done + (height - top) * width - column);
            for (factors, to) in matrix.iter().zip(to.iter_mut()) {
                let (mut corner, mut rest) = (factors[last + 1], plane);
                for axis in (0..last.saturating_sub(1)).rev() {
                    corner += factors[axis] * (rest % self.shape[axis]) as f64;
                    rest /= self.shape[axis];
                }
                let (down, step) = (factors[last.saturating_sub(1)], factors[last]);
                let (mut at, mut left, mut y) = (done, column, top as f64);
                while at < end {
                    let (stop, start) = (end.min(at + width - left), corner + down * y);
                    let mut x = lanes + left as f64;
                    while at < stop {
                        x.mul_add(step, start).store_slice(&mut to[at..at + 8]);
                        (at, x) = (at + 8, x + 8.0);
                    }
                    (at, left, y) = (stop, 0, y + 1.0);
                }
            }
            (done, column, row) = (end, 0, (plane + 1) * height);
        }
    }

    /// The least and the greatest placed coordinate along each axis, if any output has a place.
    pub fn bounds(&self, outputs: Range<usize>) -> Option<Vec<[f64; 2]>> {
        let mut bounds = vec![[f64::INFINITY, f64::NEG_INFINITY]; self.lens.len()];
        let mut batch = self.scratch();
        for first in outputs.clone().step_by(BATCH) {
            let count = BATCH.min(outputs.end - first);
            self.placed(first..first + count, &mut batch);
            for (([low, high], along), &len) in bounds.iter_mut().zip(&batch).zip(self.lens) {
                let [least, most] = self.rim.limits(len);
                for &x in &along[..count] {
                    if (x < *low || x > *high) && x >= least && x <= most {
                        (*low, *high) = (low.min(x), high.max(x));
                    }
                }
            }
        }
        bounds
            .iter()
            .all(|[low, high]| low <= high)
            .then_some(bounds)
    }
}
