//! The steps of a job that goes axis by axis.

use std::ops::Range;

use bspline1d::BSpline;
use bspline1d::internal::{MOST_TAPS, Poles};
use lanes::Real;

use super::job::{Job, Line, SETUP, each_block, volume};
use super::{diagonal, pick};
use crate::arrays::{Run, View, ViewMut};
use crate::fit::{Block, Ends, Windows};
use crate::sample::Pass;
use crate::sample::nd::{AxisPasses, Points, Positions, Slabs, mark_missing, run_passes};
use crate::sparse::Sparse;
use crate::{Method, Result};

impl Job {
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
        let mut windows: Vec<_> = (0..lens.len()).map(window).collect();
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
        if !lines.contains(&None) {
            self.around_holes(input, &mut windows)?;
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
            block.mend(
                (self.method != Method::Conserve).then_some((self.filtered, self.rim.boundary)),
            ),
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
}
