//! Where in a Cartesian input each output lies, a batch at a time.

use std::ops::Range;

use lanes::simd::f64x8;
use lanes::{List, dispatch, prelude::*};

use super::batch::{BATCH, Coordinates, Flags, TASK};
use crate::arrays::View;
use crate::geometry::{Axis, Beyond, Linear, PerAxis, count_of, index_of};

/// Values are prefetched so many output rows before their use.
const ROWS_AHEAD: f64 = 3.0;

#[derive(Clone, Debug)]
pub(crate) enum Positions<'a> {
    Linear(Linear),
    /// For each axis of the input, an array of the output's shape.
    Map(List<View<'a>>),
}

/// The outputs of `shape`, laid over an input. They are numbered in C order.
#[derive(Clone)]
pub(crate) struct Points<'a> {
    pub positions: Positions<'a>,
    pub shape: PerAxis<usize>,
    pub axes: &'a [Axis],
    /// What an output gets that has no place in the input.
    pub outside: f64,
}

impl Points<'_> {
    pub fn len(&self) -> usize {
        count_of(&self.shape)
    }

    pub fn linear(&self) -> Option<&Linear> {
        match &self.positions {
            Positions::Linear(linear) => Some(linear),
            Positions::Map(_) => None,
        }
    }

    /// The outputs of a region, numbered from its first.
    pub fn part(&self, region: &[Range<usize>]) -> Self {
        Self {
            positions: match &self.positions {
                Positions::Linear(linear) => Positions::Linear(linear.starting_at(region)),
                Positions::Map(map) => {
                    Positions::Map(map.iter().map(|at| at.part(region)).collect())
                }
            },
            shape: region.iter().map(Range::len).collect(),
            ..*self
        }
    }

    /// The outputs of a task. Under a strong rotation, only a compact one finds its source in cache.
    pub fn task_shape(&self) -> PerAxis<usize> {
        let (shape, len) = (&self.shape, self.len());
        let width = shape[shape.len() - 1];
        // A map need not be straight between two self.
        let height = |i: usize| self.position(len / width / 2 * width + (width - 1) * i / 13)[0];
        let is_straight = || {
            (0..13)
                .map(|i| (height(i + 1) - height(i)).abs())
                .sum::<f64>()
                < 128.0
        };
        let (mut left, widest) = match len <= TASK || shape.len() == 1 || is_straight() {
            true => (TASK.max(32 * width.min(TASK / 2)), TASK),
            false => (TASK, 256),
        };
        let mut task = shape.clone();
        for (axis, side) in task.iter_mut().rev().enumerate() {
            *side = left
                .min(*side)
                .min(if axis == 0 { widest } else { left })
                .max(1);
            left /= *side;
        }
        task
    }

    /// Room for the coordinates of a batch.
    pub fn scratch(&self) -> List<Coordinates> {
        List::filled([0.0; _], self.axes.len())
    }

    /// The position of one output, as it is given.
    pub fn position(&self, number: usize) -> PerAxis<f64> {
        let read = |plane: &View| {
            let mut x = [0.0];
            plane.read(number, &mut x);
            x[0]
        };
        match &self.positions {
            Positions::Linear(linear) => linear.position(&index_of(number, &self.shape)),
            Positions::Map(planes) => planes.iter().map(read).collect(),
        }
    }

    /// Whether a position has a place in the input, so that it does not get the fill.
    pub fn is_inside(&self, position: &[f64]) -> bool {
        position.iter().zip(self.axes).all(|(x, axis)| {
            let [least, most] = axis.rim.limits(axis.len);
            (least..=most).contains(x)
        })
    }

    /// A quick look at whether no output gets the fill.
    pub fn are_surely_inside(&self) -> bool {
        let bounds = self.linear().and_then(|linear| linear.bounds(&self.shape));
        bounds.is_some_and(|bounds| {
            (0..2)
                .all(|end| self.is_inside(&PerAxis::from_iter(bounds.iter().map(|ends| ends[end]))))
        })
    }

    /// From an output's place in an array to that of one a few rows below it. A map is taken to
    /// keep its rows.
    pub fn ahead(&self, strides: &[isize]) -> isize {
        let down = |axis: usize| match (self.linear(), self.shape.len().checked_sub(2)) {
            (Some(linear), Some(rows)) => {
                linear.row(axis)[rows] / linear.divisor.map_or(1.0, |w| w[2])
            }
            _ => f64::from(axis + 2 == self.axes.len()),
        };
        let steps = |axis| (ROWS_AHEAD * down(axis)).clamp(-9.0, 9.0).round() as isize;
        (0..self.axes.len())
            .map(|axis| strides[axis] * steps(axis))
            .sum()
    }

    /// The coordinates of up to a batch of outputs, as they are given.
    pub fn given<const N: usize>(&self, outputs: Range<usize>, to: &mut [[f64; N]]) {
        match &self.positions {
            Positions::Map(planes) => {
                if let ([ys, xs], [to_y, to_x, ..]) = (&planes[..], &mut *to) {
                    let (to_y, to_x) = (&mut to_y[..outputs.len()], &mut to_x[..outputs.len()]);
                    if xs.read_in_turns(ys, outputs.start, [to_x, to_y])
                        || ys.read_in_turns(xs, outputs.start, [to_y, to_x])
                    {
                        return;
                    }
                }
                for (plane, to) in planes.iter().zip(to) {
                    plane.read(outputs.start, &mut to[..outputs.len()]);
                }
            }
            Positions::Linear(linear) if linear.divisor.is_some() => {
                dispatch!(simd => self.in_perspective(simd, linear, outputs, to));
            }
            Positions::Linear(linear) => {
                dispatch!(simd => self.along_rows(simd, linear, outputs, to));
            }
        }
    }

    /// The same, as the rims place them near the samples of a window. Those that are simply beyond
    /// the limits of a fill stay where they are.
    pub fn placed<const N: usize>(
        &self,
        outputs: Range<usize>,
        window: &[Range<i64>],
        to: &mut [[f64; N]],
    ) {
        self.given(outputs.clone(), to);
        for ((axis, window), to) in self.axes.iter().zip(window).zip(to) {
            if !matches!(axis.rim.beyond, Beyond::Fill { .. }) {
                let to = &mut to[..outputs.len().next_multiple_of(8)];
                axis.rim.place(axis.len, window, to);
            }
        }
    }

    /// Flags those of `count` positions that have no place.
    pub fn flag_outside(&self, at: &[Coordinates], count: usize) -> Flags {
        let mut flags = [0_u8; BATCH / 8];
        dispatch!(simd => for (axis, at) in self.axes.iter().zip(at) {
            let [least, most] = axis.rim.limits(axis.len);
            for i in 0..count.min(BATCH).div_ceil(8) {
                let x = f64x8::from_slice(simd, &at[8 * i..][..8]);
                flags[i] |= !(x.simd_ge(least) & x.simd_le(most)).to_bitmask() as u8;
            }
        });
        Flags::from_le_bytes(flags)
    }

    #[inline(always)]
    fn along_rows<S: Simd, const N: usize>(
        &self,
        simd: S,
        linear: &Linear,
        outputs: Range<usize>,
        to: &mut [[f64; N]],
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
            for (axis, (factors, to)) in linear.rows().zip(to.iter_mut()).enumerate() {
                let (mut corner, mut rest) = (factors[last + 1], plane);
                for axis in (0..last.saturating_sub(1)).rev() {
                    corner += factors[axis] * (rest % self.shape[axis]) as f64;
                    rest /= self.shape[axis];
                }
                let (down, step) = (factors[last.saturating_sub(1)], factors[last]);
                let (mut at, mut left, mut y) = (done, column, top);
                while at < end {
                    let stop = end.min(at + width - left);
                    let mut start = f64x8::splat(simd, corner + down * y as f64);
                    if let Some((staggered, shift)) = linear.stagger {
                        let is_odd = |lane: usize| [y, left + lane][staggered] % 2;
                        start += f64x8::from_fn(simd, |lane| is_odd(lane) as f64) * shift[axis];
                    }
                    let mut x = lanes + left as f64;
                    // All but the first vector are stored on cache lines, unless that upsets a stagger.
                    let head = if linear.stagger.is_some() {
                        8
                    } else {
                        8 - at % 8
                    };
                    x.mul_add(step, start).store_slice(&mut to[at..][..8]);
                    x += head as f64;
                    let rest = stop.saturating_sub(at + head).next_multiple_of(8);
                    for to in to[at + head..][..rest].chunks_exact_mut(8) {
                        x.mul_add(step, start).store_slice(to);
                        x += 8.0;
                    }
                    (at, left, y) = (stop, 0, y + 1);
                }
            }
            (done, column, row) = (end, 0, (plane + 1) * height);
        }
    }

    /// The same for a perspective, which has two axes in and out.
    #[inline(always)]
    fn in_perspective<S: Simd, const N: usize>(
        &self,
        simd: S,
        linear: &Linear,
        outputs: Range<usize>,
        to: &mut [[f64; N]],
    ) {
        let ([ys, xs, ..], width) = (to, self.shape[1]) else {
            return;
        };
        let (lanes, nan) = (
            f64x8::from_fn(simd, |lane| lane as f64),
            f64x8::splat(simd, f64::NAN),
        );
        let (mut done, mut row, mut left) = (0, outputs.start / width, outputs.start % width);
        let ([y, x], w) = (
            [linear.row(0), linear.row(1)],
            linear.divisor.unwrap_or([0.0, 0.0, 1.0]),
        );
        while done < outputs.len() {
            let (stop, mut column) = (outputs.len().min(done + width - left), lanes + left as f64);
            let [y, x, w] = [
                [y[1], y[2] + y[0] * row as f64],
                [x[1], x[2] + x[0] * row as f64],
                [w[1], w[2] + w[0] * row as f64],
            ];
            let len = (stop - done).next_multiple_of(8);
            for (ys, xs) in ys[done..][..len]
                .chunks_exact_mut(8)
                .zip(xs[done..][..len].chunks_exact_mut(8))
            {
                let depth = column.mul_add(w[0], w[1]);
                let scale = f64x8::splat(simd, 1.0) / depth.simd_gt(0.0).select(depth, nan);
                (column.mul_add(y[0], y[1]) * scale).store_slice(ys);
                (column.mul_add(x[0], x[1]) * scale).store_slice(xs);
                column += 8.0;
            }
            (done, row, left) = (stop, row + 1, 0);
        }
    }

    /// The least and the greatest position along each axis that has a place, if any may.
    pub fn bounds(&self) -> Option<PerAxis<[f64; 2]>> {
        let known = self.linear().and_then(|linear| linear.bounds(&self.shape));
        let clipped = |([low, high], axis): ([f64; 2], &Axis)| {
            let [least, most] = axis.rim.limits(axis.len);
            let [low, high] = [low.max(least), high.min(most)];
            (low <= high).then_some([low, high])
        };
        let bounds = known.unwrap_or_else(|| self.bounds_of_each());
        bounds.into_iter().zip(self.axes).map(clipped).collect()
    }

    fn bounds_of_each(&self) -> PerAxis<[f64; 2]> {
        const NONE: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];
        let mut bounds: PerAxis<_> = self.axes.iter().map(|_| NONE).collect();
        let (mut batch, len) = (self.scratch(), self.len());
        for first in (0..len).step_by(BATCH) {
            lanes::checkpoint_at(first / BATCH);
            let count = BATCH.min(len - first);
            self.given(first..first + count, &mut batch);
            dispatch!(simd => for ((bounds, at), axis) in bounds.iter_mut().zip(&mut batch).zip(self.axes) {
                let [least, most] = axis.rim.limits(axis.len);
                let [mut low, mut high] = [f64x8::splat(simd, bounds[0]), f64x8::splat(simd, bounds[1])];
                at[count..count + 8].fill(f64::NAN);
                for i in 0..count.div_ceil(8) {
                    let x = f64x8::from_slice(simd, &at[8 * i..][..8]);
                    let is_inside = x.simd_ge(least) & x.simd_le(most);
                    (low, high) = (is_inside.select(x.min(low), low), is_inside.select(x.max(high), high));
                }
                for lane in 0..8 {
                    bounds[0] = if low[lane] < bounds[0] { low[lane] } else { bounds[0] };
                    bounds[1] = if high[lane] > bounds[1] { high[lane] } else { bounds[1] };
                }
            });
        }
        bounds
    }
}
