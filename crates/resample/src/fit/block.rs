//! A window of an array of any number of axes, copied and filtered where it then lies.

use std::ops::Range;

use bspline1d::internal::filter_axis;
use lanes::{Aligned, List, Real};

use super::Ends;
use crate::Result;
use crate::arrays::{View, steps_of};
use crate::geometry::{Axis, Beyond, Region, Window, count_of, shape_of};
use crate::sample::Coefficients;

/// The values that are worth a task.
const TASK: usize = 1 << 16;

/// The coefficients of one channel.
pub(crate) struct Block<W> {
    values: Aligned<W>,
    window: Window,
    ends: List<Ends>,
}

impl<W: Real> Block<W> {
    /// Fits a window of finite samples, with the precision `share` along each axis.
    pub fn fit(samples: &View, axes: &[Axis], window: Window, share: f64) -> Result<Self> {
        let shape = shape_of(&window);
        let (mut values, steps) = (Aligned::recycled(count_of(&shape))?, steps_of(&shape));
        read_window(samples, axes, &window, &mut values, &steps);
        for (axis, (&len, &step)) in axes.iter().zip(shape.iter().zip(&steps)) {
            filter_axis(&axis.filter(share), &mut values, len, step);
        }
        let ends = axes
            .iter()
            .map(|axis| Ends::filtered(axis, share))
            .collect();
        Ok(Self {
            values,
            window,
            ends,
        })
    }

    pub fn coefficients(&self) -> Coefficients<'_> {
        Coefficients {
            values: View::of_reals(&self.values, &shape_of(&self.window)),
            window: &self.window,
            ends: &self.ends,
        }
    }
}

/// Calls `work` with the samples of a window: where they lie if they form a box there, and
/// otherwise in a copy. Axes after those of the window come along whole.
pub(crate) fn with_window<W: Real, R>(
    samples: &View,
    axes: &[Axis],
    window: &[Range<i64>],
    work: impl FnOnce(&View) -> Result<R>,
) -> Result<R> {
    let single = |(axis, window): (&Axis, &Range<i64>)| match &axis.slots(window)[..] {
        [run] => Some(run.clone()),
        _ => None,
    };
    if let Some(region) = axes
        .iter()
        .zip(window)
        .map(single)
        .collect::<Option<Region>>()
    {
        return work(&samples.part(&region));
    }
    let mut shape = shape_of(window);
    shape.extend_from_slice(&samples.shape()[axes.len()..]);
    let mut copy = Aligned::<W>::recycled(count_of(&shape))?;
    read_window(samples, axes, window, &mut copy, &steps_of(&shape));
    work(&View::of_reals(&copy, &shape))
}

/// Copies a window, as the rims continue the samples, to an array with the strides `steps`.
pub(super) fn read_window<W: Real>(
    samples: &View,
    axes: &[Axis],
    window: &[Range<i64>],
    to: &mut [W],
    steps: &[usize],
) {
    let (shape, rows) = (shape_of(window), TASK.div_ceil(steps[0]));
    let end = to.len().min(shape[0] * steps[0]);
    if shape[0] <= 2 * rows {
        return read_band(samples, axes, window, &mut to[..end], steps);
    }
    let bands = window[0]
        .clone()
        .step_by(rows)
        .zip(to[..end].chunks_mut(rows * steps[0]));
    lanes::for_each(bands, |(top, to)| {
        let mut band = Window::from(window);
        band[0] = top..window[0].end.min(top + rows as i64);
        read_band(samples, axes, &band, to, steps);
    });
}

fn read_band<W: Real>(
    samples: &View,
    axes: &[Axis],
    window: &[Range<i64>],
    to: &mut [W],
    steps: &[usize],
) {
    read_runs(samples, axes, window, 0, to, steps);
    let mut shape = shape_of(window);
    shape.extend_from_slice(&samples.shape()[axes.len()..]);
    for (number, (axis, window)) in axes.iter().zip(window).enumerate() {
        let Beyond::Blend(value) = axis.rim.beyond else {
            continue;
        };
        let len = axis.len as i64;
        for index in (window.start..0).chain(len.max(window.start)..window.end) {
            let mut face = shape.clone();
            face[number] = 1;
            let first = (index - window.start) as usize * steps[number];
            fill(&mut to[first..], &face, steps, W::of(value));
        }
    }
}

/// Reads each combination of the runs of slots along the axes from `next` on.
fn read_runs<W: Real>(
    samples: &View,
    axes: &[Axis],
    window: &[Range<i64>],
    next: usize,
    to: &mut [W],
    steps: &[usize],
) {
    let Some(axis) = axes.get(next) else {
        return samples.read_to(to, steps);
    };
    let mut done = 0;
    for run in axis.slots(&window[next]) {
        let (mut part, len) = (samples.clone(), run.len());
        part.narrow(next, run);
        read_runs(
            &part,
            axes,
            window,
            next + 1,
            &mut to[done * steps[next]..],
            steps,
        );
        done += len;
    }
}

fn fill<W: Real>(to: &mut [W], shape: &[usize], steps: &[usize], value: W) {
    match shape {
        [] => to[0] = value,
        [len, inner @ ..] => {
            (0..*len).for_each(|i| fill(&mut to[i * steps[0]..], inner, &steps[1..], value));
        }
    }
}
