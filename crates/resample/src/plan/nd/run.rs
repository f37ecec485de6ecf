//! Chooses the steps for a job in any number of axes, and the type that they compute in.

use std::ops::Range;
use std::sync::Mutex;

use bspline1d::internal::{LineFilter, MOST_TAPS, Poles};
use bspline1d::{BSpline, Order};
use lanes::Real;

use super::{diagonal, pick};
use crate::arrays::{Run, Survey, View, ViewMut};
use crate::fit::{Block, Ends, Precision, Windows, filtered_order, window};
use crate::geometry::{Beyond, Rim, floor};
use crate::sample::Pass;
use crate::sample::nd::{
    AxisPasses, Field, Points, Positions, Slabs, copy_nearest, mark_missing, run_passes,
};
use crate::sparse::Sparse;
use crate::{Error, Method, Options, Result};

/// With fewer lines along an axis, its table of taps costs more than it saves.
const LEAST_LINES: usize = 24;

/// Setting up a fit costs as much as fitting so many samples.
const SETUP: usize = 2000;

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

    fn scattered(&self, input: &View, points: Points, output: &mut Run) -> Result<()> {
        if self.copies() {
            copy_nearest(input, points, output);
            return Ok(());
        }
        if self.filtered.get() < 2 {
            let (starts, ends) = (vec![0; points.lens.len()], Ends::in_place(self.rim));
            let field = self.field(input, &starts, &ends, 1.0);
            let finite = if self.precision.is_double() {
                field.sample::<f64>(points, output, input.is_float())
            } else {
                field.sample::<f32>(points, output, input.is_float())
            };
            if finite {
                return Ok(());
            }
        }
        let (count, axes) = (output.range().len(), points.lens.len());
        let (reach, whole) = (self.reach(axes), |&len: &usize| [0.0, len as f64]);
        let bounds = match count < input.len() / 2 {
            true => points.bounds(output.range()),
            false => Some(points.lens.iter().map(whole).collect()),
        };
        let Some(bounds) = bounds else {
            output.fill(0..count, self.rim.outside_value());
            return Ok(());
        };
        let along = bounds.into_iter().zip(points.lens);
        let windows: Vec<_> = along
            .map(|(bounds, &len)| self.window(bounds, len, reach))
            .collect();
        let around_one: usize = points
            .lens
            .iter()
            .map(|&len| len.min(2 * reach + 2))
            .product();
        if count > 1 && count.saturating_mul(2 * around_one + SETUP) < volume(&windows) {
            return try_each(output.split(1), |mut one| {
                self.scattered(input, points, &mut one)
            });
        }
        let gain = Poles::of(self.filtered).rho().powi(-(axes as i32));
        match self.single(input, &windows, gain, 1.0)? {
            Some(block) => self.fit_and_sample(block, &windows, points, output),
            None => self.fit_and_sample(
                Block::<f64>::read(input, &windows, self.rim)?,
                &windows,
                points,
                output,
            ),
        }
        Ok(())
    }

    fn fit_and_sample<W: Real>(
        &self,
        mut block: Block<W>,
        windows: &Windows,
        points: Points,
        output: &mut Run,
    ) {
        let (missing, share) = (block.mend(true), self.share(windows.len()));
        block.filter(&self.filter(share));
        let starts: Vec<i64> = windows.iter().map(|window| window.start).collect();
        let ends = Ends::filtered(self.rim.boundary, self.filtered, share);
        self.field(&block.view(), &starts, &ends, block.survey.scale())
            .sample::<W>(points, output, false);
        if let Some(missing) = missing {
            mark_missing(&missing.view().into(), &starts, points, output);
        }
    }

    fn field<'a>(
        &self,
        coefficients: &'a View,
        starts: &'a [i64],
        ends: &'a Ends,
        scale: f64,
    ) -> Field<'a> {
        Field {
            coefficients,
            starts,
            ends,
            kernel: BSpline::new(self.order),
            scale,
            derived: None,
        }
    }

    /// Resamples axis by axis, unless the job is to touch only a few scattered samples.
    pub fn separable(&self, input: &View, lines: &[Line], output: &mut ViewMut) -> Result<bool> {
        let (lens, counts) = (input.shape(), output.layout().0.to_vec());
        let moving: Vec<usize> = (0..lens.len())
            .filter(|&axis| lines[axis].is_some())
            .collect();
        let (reach, outputs) = (self.reach(moving.len()), counts.iter().product::<usize>());
        let placed: Vec<Vec<f64>> = (0..lens.len())
            .map(|axis| match lines[axis] {
                Some(line) if self.method == Method::Interpolate => {
                    self.placed(line, lens[axis], counts[axis])
                }
                _ => Vec::new(),
            })
            .collect();
        let window = |axis: usize| {
            let along = placed[axis].iter().copied();
            let bounds = [f64::min, f64::max].map(|pick| along.clone().fold(f64::NAN, pick));
            match (lines[axis], self.method) {
                (None, _) => 0..lens[axis] as i64,
                (_, Method::Interpolate) => self.window(bounds, lens[axis], reach),
                _ => self.window([0.0, lens[axis] as f64], lens[axis], reach),
            }
        };
        let windows: Vec<_> = (0..lens.len()).map(window).collect();
        let widths: Vec<usize> = windows.iter().map(|w| (w.end - w.start) as usize).collect();
        let around_one = (2 * reach + 2)
            .saturating_pow(moving.len() as u32)
            .saturating_mul(2);
        let around_one = if self.filtered.get() > 1 {
            around_one.saturating_add(SETUP)
        } else {
            64
        };
        if self.method == Method::Interpolate
            && outputs.saturating_mul(around_one) < volume(&windows)
        {
            return Ok(false);
        }
        let again = |axes: &[usize], output: &mut ViewMut| {
            let lines = pick(lines, axes);
            each_block(input, axes, output, axes, &|input, output| {
                if self.separable(input, &lines, output)? {
                    return Ok(());
                }
                self.with_points(input, &lines, output, |points, output| {
                    self.scattered(input, points, output)
                })
            })
            .map(|()| true)
        };
        // An axis that grows must not come before one that shrinks much.
        let between = |done: usize| {
            counts[..done]
                .iter()
                .chain(&widths[done..])
                .map(|&n| n as f64)
                .product::<f64>()
        };
        if (1..lens.len()).any(|done| between(done) > 8.0 * (between(0) + outputs as f64)) {
            let mut order: Vec<usize> = (0..lens.len()).collect();
            order.sort_by(|&a, &b| (counts[a] * widths[b]).cmp(&(counts[b] * widths[a])));
            return again(&order, output);
        }
        let share = self.share(moving.len());
        let passes = |windows: &Windows, ends: &Ends| -> Result<Vec<AxisPasses>> {
            let along = |axis: usize| {
                self.passes(
                    lines[axis],
                    &placed[axis],
                    lens[axis],
                    counts[axis],
                    &windows[axis],
                    ends,
                    share,
                )
            };
            (0..lens.len()).map(along).collect()
        };
        if self.method == Method::Interpolate && self.filtered.get() < 2 {
            let (mut crop, mut windows) = (input.clone(), windows.clone());
            for (axis, (window, &len)) in windows.iter_mut().zip(lens).enumerate() {
                let wraps = self.rim.boundary == crate::Boundary::Periodic;
                *window = match window.start < 0 || window.end > len as i64 {
                    true if wraps => 0..len as i64,
                    _ => window.start.max(0)..window.end.min(len as i64),
                };
                crop.narrow(axis, window.start as usize..window.end as usize);
            }
            let (axes, fill) = (
                passes(&windows, &Ends::in_place(self.rim))?,
                self.rim.outside_value(),
            );
            let finite = match self.precision.is_double() {
                true => {
                    run_passes::<f64>(&axes, Slabs::InPlace(&crop), 1.0, fill, &mut output.run())?
                }
                false => {
                    run_passes::<f32>(&axes, Slabs::InPlace(&crop), 1.0, fill, &mut output.run())?
                }
            };
            if finite {
                return Ok(true);
            }
        }
        let axes = passes(
            &windows,
            &Ends::filtered(self.rim.boundary, self.filtered, share),
        )?;
        // Each axis is finished before the next, so rounding sees the gain of only one.
        let (gain, projector) = (Poles::of(self.filtered).rho().recip(), self.projector());
        let done = match self.single(input, &windows, gain, projector)? {
            Some(block) => self.run_block(block, input, lines, &windows, &axes, output)?,
            None => self.run_block(
                Block::<f64>::read(input, &windows, self.rim)?,
                input,
                lines,
                &windows,
                &axes,
                output,
            )?,
        };
        if done {
            Ok(true)
        } else {
            again(&moving, output)
        }
    }

    /// Declines if holes would be bridged across an axis that is carried along.
    fn run_block<W: Real>(
        &self,
        mut block: Block<W>,
        input: &View,
        lines: &[Line],
        windows: &Windows,
        axes: &[AxisPasses],
        output: &mut ViewMut,
    ) -> Result<bool> {
        if !block.survey.complete && lines.contains(&None) {
            return Ok(false);
        }
        let (missing, fill) = (
            block.mend(self.method != Method::Conserve),
            self.rim.outside_value(),
        );
        run_passes(
            axes,
            Slabs::Copied(&mut block.values),
            block.survey.scale(),
            fill,
            &mut output.run(),
        )?;
        match missing {
            Some(missing) if self.method == Method::Conserve => {
                super::resize::mark_empty(&missing, axes, output)?
            }
            Some(missing) => {
                let starts: Vec<i64> = windows.iter().map(|window| window.start).collect();
                self.with_points(input, lines, output, |points, output| {
                    mark_missing(&missing.view().into(), &starts, points, output)
                });
            }
            None => {}
        }
        Ok(true)
    }

    fn with_points<R>(
        &self,
        input: &View,
        lines: &[Line],
        output: &mut ViewMut,
        work: impl FnOnce(Points, &mut Run) -> R,
    ) -> R {
        let lines: Vec<_> = lines
            .iter()
            .map(|line| line.unwrap_or((0.0, 1.0)))
            .collect();
        let (positions, shape) = (
            Positions::Affine(diagonal(&lines)),
            output.layout().0.to_vec(),
        );
        work(
            Points {
                positions: &positions,
                shape: &shape,
                lens: input.shape(),
                rim: self.rim,
            },
            &mut output.run(),
        )
    }

    fn placed(&self, (start, step): (f64, f64), len: usize, count: usize) -> Vec<f64> {
        let mut positions: Vec<f64> = (0..count.next_multiple_of(8))
            .map(|k| start + step * k as f64)
            .collect();
        self.rim.place(len, &mut positions);
        positions.truncate(count);
        positions
    }

    #[allow(clippy::too_many_arguments)]
    fn passes(
        &self,
        line: Line,
        placed: &[f64],
        len: usize,
        count: usize,
        window: &Range<i64>,
        ends: &Ends,
        share: f64,
    ) -> Result<AxisPasses> {
        let width = (window.end - window.start) as usize;
        let mut axis = AxisPasses {
            len: width,
            count,
            passes: Vec::new(),
            added: Vec::new(),
            nowhere: Vec::new(),
        };
        if let Some(line) = line.filter(|_| self.method != Method::Interpolate) {
            axis.passes = self.projection(line, len, count, window, ends, share)?;
        } else if line.is_some() {
            let (kernel, mut weights) = (BSpline::new(self.order), [0.0; MOST_TAPS]);
            let taps = Sparse::from_rows(0..count, |k, entries| {
                if placed[k].is_nan() {
                    return axis.nowhere.push(k);
                }
                let first = kernel.weights(placed[k], 0, &mut weights) - window.start;
                for (index, &weight) in (first..).zip(&weights[..kernel.taps()]) {
                    match ends {
                        Ends::Blend(value) if !(0..width as i64).contains(&index) => {
                            axis.added.push((k, weight * value))
                        }
                        _ => ends.spread(index, width, |index, share| {
                            entries.push((index, weight * share))
                        }),
                    }
                }
            });
            axis.passes.push(Pass {
                filter: self.filter(share),
                len: width,
                pad: 0,
                taps,
            });
        }
        Ok(axis)
    }

    /// The samples in `f32`, if that keeps the precision.
    fn single(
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
    fn share(&self, axes: usize) -> f64 {
        Poles::of(self.filtered).share(self.precision.epsilon.get() / 2.0, axes)
    }

    pub fn filter(&self, share: f64) -> LineFilter {
        LineFilter::new(Poles::of(self.filtered), share, self.rim.boundary)
    }

    /// How far from a position the samples count.
    fn reach(&self, axes: usize) -> usize {
        Poles::of(self.filtered).radius(self.share(axes)) + self.order.get() / 2 + 2
    }

    fn window(&self, [low, high]: [f64; 2], len: usize, reach: usize) -> Range<i64> {
        let needed = floor(low) - reach as i64..floor(high) + reach as i64 + 2;
        window(needed, len, self.rim, BSpline::new(self.order).taps())
    }
}

fn volume(windows: &Windows) -> usize {
    windows.iter().fold(1, |volume, w| {
        volume.saturating_mul((w.end - w.start) as usize)
    })
}

/// Works on each pair of blocks along these axes.
fn each_block(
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

fn try_each<T: Send>(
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
