//! Runs the passes of Richardson's iteration over a block, all on the same few lines.
//!
//! A band of samples is read, and each pass then advances by a band, trailing the one before by
//! the stencil's reach. So two planes are enough for all the iterates: what a pass overwrites, the
//! pass before it has just finished with.

use std::ops::Range;

use lanes::{Aligned, Real, Vector, dispatch, prelude::*};
use ndarray::ArrayViewMut2;

use super::arrays::{Block, Route, Scalar, Source, even_share};
use super::convolve::{GRAIN, combine};
use super::stencil::Stencil;
use crate::Result;

/// The lines that a pass advances by. Those of three planes stay in the first-level cache.
const BAND: usize = 8;
/// The lines that are read, and written, at once: a cache line of a transposed array.
const BATCH: usize = 16;
/// The most [lines, places] in a block.
const BLOCK: [usize; 2] = [256, 256];

/// x ← own·x − step·Sx + sample·b.
#[derive(Clone, Copy, Debug)]
struct Pass {
    own: f64,
    step: f64,
    sample: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Pipeline {
    stencil: Stencil,
    reach: [usize; 2],
    seven_point: Option<[f64; 3]>,
    passes: Vec<Pass>,
}

/// The samples between the two planes of iterates, so that either plane and the samples form one
/// slice to read. Each has a spare line before and after, which the taps of the rim may touch.
struct Planes<T> {
    values: Aligned<T>,
    pitch: usize,
    len: usize,
    spare: Vec<T>,
}

const SAMPLES: usize = 1;

impl<T: Real> Planes<T> {
    fn new(lines: usize, pitch: usize) -> Self {
        let len = (lines + 3) * pitch;
        Self {
            values: Aligned::new(3 * len),
            pitch,
            len,
            spare: Vec::new(),
        }
    }

    fn start(&self, plane: usize, line: usize) -> usize {
        plane * self.len + (line + 1) * self.pitch
    }
}

/// The plane that holds the iterate after so many passes.
fn plane_after(passes: usize) -> usize {
    if passes == 0 {
        SAMPLES
    } else {
        2 * (passes % 2)
    }
}

impl Pipeline {
    pub fn new(stencil: Stencil, steps: &[f64]) -> Self {
        // The first step only scales the samples, which the second takes in its stride.
        let pass = |own, step| Pass {
            own,
            step: own * step,
            sample: step,
        };
        let mut passes = vec![pass(steps[0], steps.get(1).copied().unwrap_or(0.0))];
        passes.extend(steps.iter().skip(2).map(|&step| pass(1.0, step)));
        Self {
            reach: stencil.reach(),
            seven_point: stencil.seven_point(),
            stencil,
            passes,
        }
    }

    /// The [lines, places] around a block that it depends on.
    pub fn halo(&self) -> [usize; 2] {
        self.reach.map(|reach| reach * self.passes.len())
    }

    /// The time in nanoseconds for an array of this shape, with a seven-point stencil.
    pub fn cost<T>(&self, shape: [usize; 2]) -> f64 {
        let halo = self.halo();
        let [lines, places] = [0, 1]
            .map(|axis| (shape[axis] + shape[axis].div_ceil(BLOCK[axis]) * halo[axis]) as f64);
        lines * places * size_of::<T>() as f64 * (0.1 + 0.017 * self.passes.len() as f64)
    }

    fn run_block<T: Real>(&self, source: &Source<T>, mut block: Block<T>, planes: &mut Planes<T>) {
        let (halo, pitch) = (self.halo(), planes.pitch);
        let [top, left] = [0, 1].map(|axis| block.corner[axis] - halo[axis] as i64);
        let height = block.out.nrows().next_multiple_of(2) + 2 * halo[0];
        let width = block.out.ncols() + 2 * halo[1];
        for first in (0..height).step_by(BATCH) {
            let end = height.min(first + BATCH);
            let start = planes.start(SAMPLES, first);
            source.read(
                [top + first as i64, left],
                [end - first, width],
                &mut planes.values[start..],
                pitch,
                &mut planes.spare,
            );
            for band in (first..end).step_by(BAND) {
                for index in 0..self.passes.len() {
                    let [lag, rim] = self.reach.map(|reach| reach * (index + 1));
                    let lines = band.max(2 * lag) - lag..end.min(band + BAND).saturating_sub(lag);
                    if lines.is_empty() {
                        break;
                    }
                    let shifted = source.is_shifted(top + lines.start as i64);
                    self.advance(index, lines, rim..width - rim, shifted, planes);
                }
            }
            let [from, to] =
                [first, end].map(|line| line.saturating_sub(2 * halo[0]).min(block.out.nrows()));
            let start = planes.start(plane_after(self.passes.len()), from + halo[0]) + halo[1];
            block.write(from..to, &planes.values[start..], pitch, &mut planes.spare);
        }
    }

    /// Runs one pass over an even number of lines, of which the first is `shifted` or not.
    fn advance<T: Real>(
        &self,
        index: usize,
        lines: Range<usize>,
        places: Range<usize>,
        shifted: bool,
        planes: &mut Planes<T>,
    ) {
        let Pass { own, step, sample } = self.passes[index];
        let pitch = planes.pitch;
        let grain = 64 / size_of::<T>();
        let left = places.start / grain * grain;
        let width = (places.end - left).next_multiple_of(grain);
        let [mut x, mut b, mut at] = [plane_after(index), SAMPLES, plane_after(index + 1)]
            .map(|plane| planes.start(plane, lines.start) + left);
        let (from, to): (&[T], _) = if at < b {
            let (to, from) = planes.values.split_at_mut(planes.len);
            (x, b) = (x - to.len(), b - to.len());
            (from, to)
        } else {
            let (from, to) = planes.values.split_at_mut(2 * planes.len);
            at -= from.len();
            (from, to)
        };
        let to = &mut to[at..][..lines.len() * pitch];

        if let Some([centre, beside, diagonal]) = self.seven_point {
            let weights = [
                own - step * centre,
                -step * beside,
                -step * diagonal,
                sample,
            ]
            .map(T::of);
            let (x, b) = (&from[x - pitch - 1..], &from[b..]);
            return dispatch!(simd => if shifted {
                seven_point::<T, _, true>(simd, x, b, to, pitch, width, weights);
            } else {
                seven_point::<T, _, false>(simd, x, b, to, pitch, width, weights);
            });
        }
        let terms = [shifted, !shifted].map(|shifted| -> Vec<_> {
            let taps = self.stencil.offsets(shifted, pitch);
            let taps = taps.map(|(offset, weight)| (x.wrapping_add_signed(offset), -step * weight));
            taps.chain([(b, sample), (x, own)])
                .map(|(start, weight)| (start, T::of(weight)))
                .collect()
        });
        for (i, line) in to.chunks_mut(pitch).enumerate() {
            combine(&mut line[..width], &from[i * pitch..], &terms[i % 2]);
        }
    }
}

impl Route for Pipeline {
    fn run<T: Scalar>(&self, source: &Source<T>, out: ArrayViewMut2<T>) -> Result<()> {
        let halo = self.halo();
        let shape = [out.nrows(), out.ncols()];
        let size = [0, 1].map(|axis| {
            even_share(shape[axis], BLOCK[axis].max(2 * halo[axis])).next_multiple_of(2)
        });
        let pitch = (size[1] + 2 * halo[1])
            .next_multiple_of(GRAIN)
            .max(2 * GRAIN);
        let planes = || Planes::new(size[0] + 2 * halo[0], pitch);
        lanes::for_each_with(Block::split(out, size), planes, |planes, block| {
            self.run_block(source, block, planes)
        });
        Ok(())
    }
}

/// One pass of a seven-point stencil. `x` starts a line above and a place left of `b` and `to`.
///
/// It walks down one column of vectors after another, so that each line is loaded once, and the sum
/// of two adjacent places serves the lines both above and below.
#[inline(always)]
fn seven_point<T: Real, S: Simd, const SHIFTED: bool>(
    simd: S,
    x: &[T],
    b: &[T],
    to: &mut [T],
    pitch: usize,
    width: usize,
    [centre, beside, diagonal, sample]: [T; 4],
) {
    let len = Vector::<T, S>::LEN;
    let count = to.len();
    let (x, b) = (&x[..count + 2 * pitch + width], &b[..count]);
    for place in (0..width).step_by(len) {
        // A line's part in its own result, and in those of the two adjacent lines.
        macro_rules! parts {
            ($start:expr, $shifted:expr) => {{
                let line = &x[$start + place..][..len + 2];
                let left = Vector::<T, S>::from_slice(simd, &line[..len]);
                let middle = Vector::<T, S>::from_slice(simd, &line[1..=len]);
                let right = Vector::<T, S>::from_slice(simd, &line[2..]);
                (
                    (left + right).mul_add(beside, middle * centre),
                    middle + if $shifted { left } else { right },
                )
            }};
        }
        let (_, mut above) = parts!(0, !SHIFTED);
        let (mut own, mut pair) = parts!(pitch, SHIFTED);
        let mut start = 0;
        while start < count {
            for shifted in [!SHIFTED, SHIFTED] {
                let (next, below) = parts!(start + 2 * pitch, shifted);
                let b = Vector::<T, S>::from_slice(simd, &b[start + place..][..len]);
                let value = (above + below).mul_add(diagonal, b.mul_add(sample, own));
                value.store_slice(&mut to[start + place..][..len]);
                (above, own, pair) = (pair, next, below);
                start += pitch;
            }
        }
    }
}
