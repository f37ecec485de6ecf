//! Chooses the steps for a job in any number of axes, and the type that they compute in.

use std::ops::Range;
use std::sync::Mutex;

use bspline1d::internal::{LineFilter, Poles};
use bspline1d::{BSpline, Order};

use super::pick;
use crate::arrays::{Survey, View, ViewMut};
use crate::fit::{Block, Precision, Windows, filtered_order, window, window_for_holes};
use crate::geometry::{Beyond, Rim, floor};
use crate::sample::nd::{Points, Positions};
use crate::{Error, Method, Options, Result};

/// With fewer lines along an axis, its table of taps costs more than it saves.
const LEAST_LINES: usize = 24;

/// Setting up a fit costs as much as fitting so many samples.
pub(super) const SETUP: usize = 2000;

/// From so many outputs on, a block is shared among threads rather than given to one.
const LARGE_BLOCK: usize = 1 << 17;

/// The first position and the step along an axis, or nothing if it is carried along.
pub(super) type Line = Option<(f64, f64)>;

#[derive(Clone, Copy)]
pub(super) struct Job {
    pub rim: Rim,
    pub method: Method,
    pub order: Order,
    /// The order of the prefilter: 0 if there is none.
    pub filtered: Order,
    pub precision: Precision,
}

impl Job {
    pub fn new(
        rim: Rim,
        method: Method,
        options: &Options,
        input: &View,
        double: bool,
    ) -> Result<Self> {
        let huge = matches!(rim.beyond, Beyond::Blend(value) if value.abs() > 1e30);
        let precision = Precision::new(options.epsilon, double || huge || input.is_double());
        let (zero, filtered) = (Order::new(0)?, filtered_order(options)?);
        let (method, order, filtered) = match method {
            Method::Interpolate if options.order == zero => (Method::Nearest, zero, zero),
            Method::Conserve => (method, zero, zero),
            _ => (method, options.order, filtered),
        };
        Ok(Self {
            rim,
            method,
            order,
            filtered,
            precision,
        })
    }

    /// Whether the spline passes through the samples.
    pub fn interpolates(&self) -> bool {
        self.copies() || self.order.get() < 2 || self.filtered == self.order
    }

    pub fn copies(&self) -> bool {
        self.method == Method::Nearest
    }

    pub fn copy_only(&mut self) {
        self.method = Method::Nearest;
    }

    /// Takes the axes `from` of the input to the axes `to` of the output.
    pub fn transform(
        &self,
        input: &View,
        from: &[usize],
        positions: &Positions,
        output: &mut ViewMut,
        to: &[usize],
    ) -> Result<()> {
        if let Some(lines) = self.lines(input.shape(), from, positions, output.layout().0)
            && self.separable(input, &lines, output)?
        {
            return Ok(());
        }
        let counts = pick(output.layout().0, to);
        // The last axis should be the one along which the input lies.
        let mut order: Vec<usize> = (0..from.len()).collect();
        order.sort_by_key(|&i| {
            let (len, stride) = (input.shape()[from[i]], input.strides()[from[i]]);
            (!self.copies()).then_some((len > 1, std::cmp::Reverse(stride.abs())))
        });
        let positions = match positions {
            Positions::Affine(matrix) => Positions::Affine(pick(matrix, &order)),
            Positions::Map(planes) => Positions::Map(pick(planes, &order)),
        };
        each_block(input, &pick(from, &order), output, to, &|input, output| {
            let points = Points {
                positions: &positions,
                shape: &counts,
                lens: input.shape(),
                rim: self.rim,
            };
            self.scattered(input, points, &mut output.run())
        })
    }

    /// The line of each axis, if passes along the axes are the faster way.
    fn lines(
        &self,
        lens: &[usize],
        axes: &[usize],
        positions: &Positions,
        counts: &[usize],
    ) -> Option<Vec<Line>> {
        if self.copies() {
            return None;
        }
        let (found, outputs) = (positions.lines()?, counts.iter().product::<usize>());
        let (mut lines, mut read) = (vec![None; lens.len()], 1.0);
        for (&axis, (start, step)) in axes.iter().zip(found) {
            if counts[axis] * LEAST_LINES > outputs {
                return None;
            }
            lines[axis] = Some((start, step));
            read *= step.abs().max(1.0);
        }
        // Passes read all that lies between the outputs, which only a prefilter needs.
        (self.filtered.get() > 1 || read <= 8.0).then_some(lines)
    }

    /// The samples in `f32`, if that keeps the precision.
    pub fn single(
        &self,
        input: &View,
        windows: &Windows,
        gain: f64,
        projector: f64,
    ) -> Result<Option<Block<f32>>> {
        let allowed = |survey| self.precision.allows_single(survey, gain, projector);
        if !allowed(Survey::of_reals(&[1.0_f32])) {
            return Ok(None);
        }
        Ok(Some(Block::read(input, windows, self.rim)?).filter(|block| allowed(block.survey)))
    }

    /// The precision for each of so many axes.
    pub fn share(&self, axes: usize) -> f64 {
        Poles::of(self.filtered).share(self.precision.epsilon.get() / 2.0, axes)
    }

    pub fn filter(&self, share: f64) -> LineFilter {
        LineFilter::new(Poles::of(self.filtered), share, self.rim.boundary)
    }

    /// How far from a position the samples count.
    pub fn reach(&self, axes: usize) -> usize {
        Poles::of(self.filtered).radius(self.share(axes)) + self.order.get() / 2 + 2
    }

    pub fn window(&self, [low, high]: [f64; 2], len: usize, reach: usize) -> Range<i64> {
        let needed = floor(low) - reach as i64..floor(high) + reach as i64 + 2;
        window(needed, len, self.rim, BSpline::new(self.order).taps())
    }

    /// Widens the windows of an image with holes, so that these are filled as in the whole image.
    pub fn around_holes(&self, input: &View, windows: &mut Windows) -> Result<()> {
        let (lens, rim) = (input.shape(), self.rim);
        let is_whole = (windows.iter().zip(lens)).all(|(w, &len)| w.end - w.start >= len as i64);
        if lens.len() != 2
            || is_whole
            || !input.is_float()
            || self.filtered.get() < 2
            || Block::<f32>::read(input, windows, rim)?.survey.complete
        {
            return Ok(());
        }
        for (window, &len) in windows.iter_mut().zip(lens) {
            *window = window_for_holes(window.clone(), self.reach(2), len, rim);
        }
        Ok(())
    }
}

pub(super) fn volume(windows: &Windows) -> usize {
    windows.iter().fold(1, |volume, w| {
        volume.saturating_mul((w.end - w.start) as usize)
    })
}

/// Works on each pair of blocks along these axes.
pub(super) fn each_block(
    input: &View,
    from: &[usize],
    output: &mut ViewMut,
    to: &[usize],
    work: &(dyn Fn(&View, &mut ViewMut) -> Result<()> + Sync),
) -> Result<()> {
    let size = |shape, axes: &[usize]| pick(shape, axes).iter().product::<usize>();
    let size = size(input.shape(), from).max(size(output.layout().0, to));
    let mut pairs = input.blocks(from).zip(output.blocks(to));
    if from.len() == input.shape().len() || size >= LARGE_BLOCK || input.len() < LARGE_BLOCK / 8 {
        return pairs.try_for_each(|(input, mut output)| work(&input, &mut output));
    }
    try_each(pairs, |(input, mut output)| work(&input, &mut output))
}

pub(super) fn try_each<T: Send>(
    tasks: impl Iterator<Item = T>,
    work: impl Fn(T) -> Result<()> + Sync,
) -> Result<()> {
    let failure = Mutex::new(None::<Error>);
    lanes::for_each(tasks, |task| {
        if let (Err(error), Ok(mut failure)) = (work(task), failure.lock()) {
            *failure = Some(error);
        }
    });
    failure.into_inner().ok().flatten().map_or(Ok(()), Err)
}
