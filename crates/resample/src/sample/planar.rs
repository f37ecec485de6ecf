//! Samples the spline of an image at any points, from padded planes of coefficients.

use std::ops::Range;

use lanes::{Aligned, Boxed, List, Real, dispatch};
use lattice::Boundary;

use super::batch::{BATCH, Coordinates, Flags, flagged};
use super::squares::{Frame, ROW_BATCH};
use super::tensor::{Channel, Sampler};
use super::{Finish, Points};
use crate::arrays::ViewMut;
use crate::fit::Planes;
use crate::geometry::{Axis, Beyond, PerAxis, Ray, columns_within};

/// The most outputs that are held before they are written.
const PIECE: usize = 2048;

/// Shorter rows are sampled together, rather than each along its ray.
const LEAST_ROW: usize = 16;

/// What one thread needs to sample planes.
pub(crate) struct Planar<W> {
    sampler: Boxed<Sampler<W>>,
    at: Boxed<[Coordinates; 2]>,
    values: Aligned<W>,
    /// The first output of each batch that has some outside, and their flags.
    outside: List<(usize, Flags)>,
}

/// Some outputs that follow each other, and the planes that they come from.
struct Piece<'a, W> {
    points: &'a Points<'a>,
    planes: &'a Planes<W>,
    channels: &'a [Channel<'a, W>],
    frame: Frame,
    outputs: Range<usize>,
    /// The positions that need neither a fill nor folding, unless all outputs have such.
    limits: Option<[[f64; 2]; 2]>,
}

impl<W: Real> Planar<W> {
    pub fn new(axes: &[Axis]) -> Self {
        Self {
            sampler: Sampler::new(axes[0].order),
            at: lanes::boxed([[0.0; _]; 2]),
            values: Aligned::default(),
            outside: List::new(),
        }
    }

    /// Fills all of `output`. Planes that are `far` from the cache are fetched ahead.
    pub fn paint(
        &mut self,
        planes: &Planes<W>,
        points: &Points,
        (finish, far): (Finish, bool),
        output: &mut ViewMut,
    ) {
        let channels: PerAxis<_> = planes
            .planes()
            .iter()
            .map(|plane| plane.values())
            .enumerate()
            .collect();
        let frame =
            Frame::of(&planes.planes()[0]).moved([1, 0].map(|axis| planes.window[axis].start));
        let last_row = (points.axes[0].kernel().taps() - 1) * frame.pitch;
        let ahead = points.ahead(&[frame.pitch as isize, 1]) + last_row as isize;
        let (width, len) = (points.shape[points.shape.len() - 1], points.len());
        let row_len = if width < LEAST_ROW { len } else { width };
        let limits = [0, 1].map(|i| match (&points.axes[i], points.axes[0].rim.beyond) {
            (axis, Beyond::Fill { .. }) => axis.rim.limits(axis.len),
            (axis, _) => [0.0, axis.len as f64 - 1.0],
        });
        let bounds = points
            .linear()
            .and_then(|linear| linear.bounds(&points.shape));
        let is_within = |bounds: PerAxis<[f64; 2]>| {
            (0..2).all(|i| bounds[i][0] >= limits[i][0] && bounds[i][1] <= limits[i][1])
        };
        let limits = Some(limits).filter(|_| !bounds.is_some_and(is_within));
        let mut values = std::mem::take(&mut self.values);
        let (depth, count) = (frame.depth, frame.depth * channels.len());
        values.grow_recycled(count * PIECE.min(row_len));
        let mut output = if depth > 1 {
            output.run()
        } else {
            output.pixels()
        };
        for row in 0..len / row_len {
            self.sampler.prefetch = far.then_some((ahead, row));
            let ray = points
                .linear()
                .filter(|_| width >= LEAST_ROW)
                .and_then(|linear| linear.ray(row));
            for left in (0..row_len).step_by(PIECE) {
                let outputs = row * row_len + left..row * row_len + row_len.min(left + PIECE);
                let piece = Piece {
                    points,
                    planes,
                    channels: &channels,
                    frame,
                    outputs: outputs.clone(),
                    limits,
                };
                let ray =
                    ray.map(|ray| ray.map(|[step, start]| [step, start + step * left as f64]));
                let outputs = outputs.start * depth..outputs.end * depth;
                // Written in place, the output's cache misses overlap with the arithmetic.
                if let Some(values) = output.as_slice(outputs.clone()) {
                    self.compute(&piece, ray, finish, values);
                    continue;
                }
                let values = &mut values[..channels.len() * outputs.len()];
                self.compute(&piece, ray, finish, values);
                output.write_channels(outputs.clone(), values, outputs.len());
            }
        }
        lanes::advance(len * count);
        self.values = values;
    }

    /// Sets `values`, which are by planes.
    fn compute(&mut self, piece: &Piece<W>, ray: Option<Ray>, finish: Finish, values: &mut [W]) {
        let (points, len) = (piece.points, piece.outputs.len());
        let depth = piece.frame.depth;
        let is_filled = matches!(points.axes[0].rim.beyond, Beyond::Fill { .. });
        let along = ray.map_or(0..0, |ray| {
            piece
                .limits
                .map_or(0..len, |limits| columns_within(&ray, limits, len))
        });
        for (first, ray) in along.clone().step_by(ROW_BATCH).zip(ray.iter().cycle()) {
            let count = ROW_BATCH.min(along.end - first);
            self.sampler
                .locate_line(piece.frame, *ray, first as f64, count);
            self.sampler
                .sample(piece.channels, count, &mut values[first * depth..], len);
        }
        self.outside.clear();
        let mut made = along.clone();
        if !(is_filled && ray.is_some()) {
            made = 0..len;
            for part in [0..along.start, along.end..len] {
                for first in part.clone().step_by(BATCH) {
                    self.anywhere(piece, first..part.end.min(first + BATCH), values);
                }
            }
        }
        let (len, made) = (len * depth, made.start * depth..made.end * depth);
        for line in values.chunks_mut(len) {
            self.set_outside(line, depth, W::zero());
            finish.apply(&mut line[made.clone()]);
            self.set_outside(line, depth, W::of(points.outside));
        }
        if made.len() < len {
            dispatch!(_ => for line in values.chunks_mut(len) {
                line[..made.start].fill(W::of(points.outside));
                line[made.end..].fill(W::of(points.outside));
            });
        }
    }

    /// Samples a batch of a piece from its positions, wherever they are.
    fn anywhere(&mut self, piece: &Piece<W>, batch: Range<usize>, values: &mut [W]) {
        let (points, start, count) = (piece.points, piece.outputs.start, batch.len());
        points.placed(
            start + batch.start..start + batch.end,
            &piece.planes.window,
            &mut self.at[..],
        );
        let outside = points.flag_outside(&self.at[..], count) & Flags::MAX >> (BATCH - count);
        if outside != 0 {
            self.outside.push((batch.start, outside));
        }
        if outside.count_ones() as usize == count {
            return;
        }
        for ((axis, at), [low, high]) in points
            .axes
            .iter()
            .zip(&mut *self.at)
            .zip(piece.planes.settled)
        {
            if axis.rim.boundary == Boundary::Edge {
                at[..count].iter_mut().for_each(|x| *x = x.clamp(low, high));
            }
        }
        self.sampler
            .locate(piece.frame, [&self.at[1], &self.at[0]], count);
        (self.sampler).sample(
            piece.channels,
            count,
            &mut values[batch.start * piece.frame.depth..],
            piece.outputs.len(),
        );
    }

    fn set_outside(&self, line: &mut [W], depth: usize, value: W) {
        for &(first, flags) in &self.outside {
            for part in flagged(flags, BATCH) {
                line[(first + part.start) * depth..][..part.len() * depth].fill(value);
            }
        }
    }
}
