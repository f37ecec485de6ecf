//! Jobs that sample a Cartesian array of any number of axes, or project it axis by axis.

mod adjoint;
mod axis_job;
mod motion;
mod passes;
mod points;
mod run;
mod votes;

use std::ops::Range;
use std::sync::Arc;

use lattice::Epsilon;

pub(super) use axis_job::{AxisJob, forget_passes};
pub(super) use motion::{Map, Motion};
pub(super) use points::window;

use super::BRIDGED_DEPTH;
use super::recipe::Route;
use crate::arrays::{View, ViewMut, each_frame};
use crate::finish::OutputCell;
use crate::fit::missing::{Felt, Filler};
use crate::geometry::{Axis, Line, Linear, PerAxis, Region, Window, shape_of, share_of};
use crate::sample::Points;
use crate::{Error, Method, Missing, Options, Result};

/// The resampling of the axes that move. Its arrays have those axes, and a last one of channels.
#[derive(Clone)]
pub(super) struct CartesianJob<'a> {
    pub axes: PerAxis<Axis>,
    /// From the indices of the whole output to positions in the whole input.
    pub motion: Motion<'a>,
    /// The shape of the whole output, and the part of it that this job makes.
    pub whole: PerAxis<usize>,
    pub region: Region,
    pub method: Method,
    pub missing: Missing,
    pub clamp: bool,
    pub epsilon: Option<Epsilon>,
    /// What an output gets that has no place in the input.
    pub outside: f64,
    /// The corners of a hexagonal output's cell about its centre, in rows and columns of the input.
    pub hexagon: Option<Vec<[f64; 2]>>,
    pub forced: Option<Route>,
    kept: Arc<axis_job::Kept>,
}

/// A Cartesian job on the caller's axes, some of which it may only carry along.
#[derive(Clone)]
pub(super) struct Carrier<'a> {
    pub job: CartesianJob<'a>,
    /// Which of the input's axes the job has, and which of the output's.
    pub from: PerAxis<usize>,
    pub to: PerAxis<usize>,
    /// The part of the whole output that is made. Along a carried axis, the input is the same part.
    pub region: Region,
}

impl<'a> Carrier<'a> {
    /// From an array of `input` to one of `output`, neither of which may be empty.
    pub fn new(
        input: &[usize],
        mut motion: Motion<'a>,
        output: &[usize],
        method: Method,
        options: &Options,
    ) -> Result<Self> {
        options.check_bridge(method)?;
        let mut axes = Axis::all(input, options, matches!(motion, Motion::Linear(_)))?;
        if output.contains(&0) {
            return Err(Error::Empty("output"));
        }
        if method.copies() || method == Method::Conserve {
            axes.iter_mut().for_each(|axis| *axis = axis.of_cells());
        }
        let [mut from, mut to] = [input, output].map(|shape| PerAxis::from_iter(0..shape.len()));
        if let Motion::Linear(linear) = &mut motion {
            let moving = moving_axes(linear, &axes, output, options.missing);
            if moving.len() < from.len() {
                *linear = linear.along(&moving);
                (from, to) = (moving.clone(), moving);
            }
        }
        let whole: PerAxis<usize> = to.iter().map(|&axis| output[axis]).collect();
        let job = CartesianJob {
            outside: motion.outside_value(axes[0].rim),
            axes: from.iter().map(|&axis| axes[axis]).collect(),
            motion,
            region: whole.iter().map(|&len| 0..len).collect(),
            whole,
            method,
            missing: options.missing,
            // The mean of a cell is within the range of its samples already.
            clamp: options.clamp && axes.iter().any(|axis| axis.order.get() > 0),
            epsilon: options.epsilon,
            hexagon: None,
            forced: None,
            kept: Arc::default(),
        };
        let region = output.iter().map(|&len| 0..len).collect();
        Ok(Self {
            job,
            from,
            to,
            region,
        })
    }

    /// Resamples each axis along its line.
    pub fn along(
        input: &[usize],
        lines: &[Line],
        output: &[usize],
        method: Method,
        options: &Options,
    ) -> Result<Self> {
        Self::new(
            input,
            Motion::Linear(Linear::diagonal(lines)),
            output,
            method,
            options,
        )
    }

    /// The same job for an input whose two axes are swapped, as a quarter turn makes them.
    pub fn with_input_turned(mut self) -> Self {
        self.from.iter_mut().for_each(|axis| *axis = 1 - *axis);
        self
    }

    /// The same job by `nearest`, with this fill.
    pub fn copying(&self, fill: f64) -> Self {
        let mut carrier = self.clone();
        let job = &mut carrier.job;
        (job.method, job.outside, job.clamp, job.forced) = (Method::Nearest, fill, false, None);
        carrier
    }

    pub fn output_shape(&self) -> PerAxis<usize> {
        self.region.iter().map(Range::len).collect()
    }

    /// For each axis of the input, the axis of the job that it is, or else that of the output.
    pub fn input_axes(&self) -> impl Iterator<Item = Result<usize, usize>> {
        let mut carried = (0..self.region.len()).filter(|axis| !self.to.contains(axis));
        (0..self.from.len() + carried.clone().count()).map(move |axis| {
            let own = self.from.iter().position(|&other| other == axis);
            own.ok_or_else(|| carried.next().unwrap_or(axis))
        })
    }

    /// The indices of the whole input that the caller's array holds.
    pub fn held(&self) -> Window {
        let along = |axis: Result<usize, usize>| match axis {
            Ok(own) => Axis::held(&self.job.axes[own]),
            Err(carried) => self.region[carried].start as i64..self.region[carried].end as i64,
        };
        self.input_axes().map(along).collect()
    }

    /// The job for a region of this output, from only the input that counts for it to `epsilon`.
    pub fn tile(&self, region: &[Range<usize>], epsilon: Epsilon, has_holes: bool) -> Self {
        let own: Region = self.to.iter().map(|&axis| region[axis].clone()).collect();
        let job = self.job.part(&own);
        let first = || job.axes.iter().map(|_| 0..1).collect();
        let window = job.needs(epsilon, has_holes).unwrap_or_else(first);
        Self {
            job: job.holding(&window),
            region: within(&self.region, region),
            ..self.clone()
        }
    }

    /// Gives the position of each output by its number, in the axes of the whole input.
    pub fn locator(&self) -> impl Fn(usize) -> PerAxis<f64> + Sync {
        let (points, shape) = (self.job.points(), self.output_shape());
        move |number| {
            let index = crate::geometry::index_of(number, &shape);
            let own = (self.to.iter()).fold(0, |own, &axis| own * shape[axis] + index[axis]);
            let position = points.position(own);
            let along = |axis: Result<usize, usize>| match axis {
                Ok(own) => position[own],
                Err(carried) => (self.region[carried].start + index[carried]) as f64,
            };
            self.input_axes().map(along).collect()
        }
    }

    /// Whether a position of the locator's has a place in the input, so that it gets no fill.
    pub fn is_inside(&self, position: &[f64]) -> bool {
        self.from.iter().zip(&self.job.axes).all(|(&number, axis)| {
            let [least, most] = axis.rim.limits(axis.len);
            (least..=most).contains(&position[number])
        })
    }

    /// Both arrays may have any further axes, which must be alike.
    pub fn apply(&self, input: &View, output: ViewMut) -> Result<()> {
        let arrays = (input.with_first(&self.from), output.with_first(&self.to));
        let axes = [self.from.len(), self.to.len()];
        each_frame(arrays, axes, false, &|input, output| {
            run::apply(&self.job, input, output)
        })
    }

    pub fn adjoint(&self, values: &View, result: ViewMut) -> Result<()> {
        let arrays = (values.with_first(&self.to), result.with_first(&self.from));
        let axes = [self.to.len(), self.from.len()];
        each_frame(arrays, axes, false, &|values, result| {
            adjoint::apply(&self.job, values, result)
        })
    }

    /// The jobs of one axis whose product this one is, or none for an axis that it carries.
    pub fn factors(&self) -> Option<Vec<Option<Self>>> {
        let (job, lines) = (
            &self.job,
            self.job.lines().filter(|_| self.from == self.to)?,
        );
        let factor = |own: usize| Self {
            job: CartesianJob {
                axes: [job.axes[own]].into_iter().collect(),
                motion: Motion::Linear(Linear::diagonal(&lines[own..=own])),
                whole: PerAxis::from_slice(&job.whole[own..=own]),
                region: job.region[own..=own].into(),
                forced: None,
                ..job.clone()
            },
            from: PerAxis::from_slice(&[0]),
            to: PerAxis::from_slice(&[0]),
            region: job.region[own..=own].into(),
        };
        Some(
            self.input_axes()
                .map(|axis| axis.ok().map(factor))
                .collect(),
        )
    }
}

/// The axes that are not just carried along. An axis that the map leaves alone is carried if it has
/// a single sample. Otherwise an image keeps it, and so does a bridge, for the sake of their holes.
fn moving_axes(
    linear: &Linear,
    axes: &[Axis],
    output: &[usize],
    missing: Missing,
) -> PerAxis<usize> {
    let all = 0..axes.len();
    let is_wide = |&i: &usize| axes[i].len > 1 || output.get(i) != Some(&1);
    let carries = all.clone().filter(is_wide).count() > 2 && missing == Missing::Mark;
    let is_carried = |i: usize| match linear.line(i) {
        Some((0.0, step)) if output[i] == axes[i].len => match axes[i].len {
            1 => step == 1.0 && axes[i].interpolates(),
            _ => step == 1.0 && axes[i].interpolates() && carries,
        },
        _ => false,
    };
    let mut moving: PerAxis<usize> = all.clone().filter(|&i| !is_carried(i)).collect();
    if moving.is_empty() {
        moving.push(all.end - 1);
    }
    moving
}

/// A part of a region, counted as the region itself is.
fn within(region: &[Range<usize>], part: &[Range<usize>]) -> Region {
    let along =
        |(own, part): (&Range<usize>, &Range<usize>)| own.start + part.start..own.start + part.end;
    region.iter().zip(part).map(along).collect()
}

impl CartesianJob<'_> {
    pub fn shape(&self) -> PerAxis<usize> {
        self.region.iter().map(Range::len).collect()
    }

    pub fn held_shape(&self) -> PerAxis<usize> {
        shape_of(&self.axes.iter().map(Axis::held).collect::<Window>())
    }

    pub fn points(&self) -> Points<'_> {
        Points {
            positions: self.motion.positions(&self.region),
            shape: self.shape(),
            axes: &self.axes,
            outside: self.outside,
        }
    }

    /// The line of each axis of the whole, if none depends on another.
    pub fn lines(&self) -> Option<PerAxis<Line>> {
        self.motion.linear()?.lines()
    }

    /// Whether it goes by the overlaps of kernels, rather than by their values at points.
    pub fn projects(&self) -> bool {
        matches!(self.method, Method::LeastSquares | Method::Conserve)
    }

    /// The most samples that a step of a projection's output spans.
    pub fn ratio(&self) -> Option<f64> {
        let lines = self.lines().filter(|_| self.projects())?;
        Some(lines.iter().map(|line| line.1.abs()).fold(0.0, f64::max))
    }

    /// What the job feels of a hole, if it has a spline that needs values there.
    pub fn felt(&self) -> Option<Felt> {
        match (self.method, self.missing) {
            (Method::LeastSquares, _) => self.ratio().map(Felt::Projected),
            (Method::Interpolate, Missing::Bridge) => Some(Felt::Whole),
            (Method::Interpolate, _) => Some(Felt::Shore),
            _ => None,
        }
    }

    /// The job for a part of this one's output.
    pub fn part(&self, region: &[Range<usize>]) -> Self {
        Self {
            region: within(&self.region, region),
            ..self.clone()
        }
    }

    /// The same job for an array that holds only the real samples of a window.
    pub fn holding(&self, window: &[Range<i64>]) -> Self {
        let axes = self.axes.iter().zip(window);
        Self {
            axes: axes.map(|(axis, window)| axis.holding(window)).collect(),
            ..self.clone()
        }
    }

    /// How many samples from an output's position still count for it, along each axis.
    pub fn reach(&self, epsilon: Epsilon) -> PerAxis<usize> {
        let share = share_of(&self.axes, epsilon);
        let along = |axis: usize| match self.projects() {
            true => AxisJob::of(self, axis, epsilon).reach(),
            false if self.method == Method::Majority => votes::reach(self, axis),
            false => self.axes[axis].reach(share),
        };
        (0..self.axes.len()).map(along).collect()
    }

    /// The samples that count for this job's outputs to `epsilon`, or none if they all get the fill.
    /// This is the one rule for a crop, a tile and a chunk.
    pub fn needs(&self, epsilon: Epsilon, has_holes: bool) -> Option<Window> {
        let mut reach = self.reach(epsilon);
        if has_holes && self.felt().is_some() {
            // A hole that counts is no further from a sample than from the output, in any direction.
            let widest = reach
                .iter()
                .max()
                .map_or(0, |&most| most.min(BRIDGED_DEPTH));
            let depth = Filler::shore(&self.axes, epsilon).max(widest);
            let bridge = if self.missing == Missing::Bridge {
                BRIDGED_DEPTH
            } else {
                0
            };
            let more = Filler::search(&self.axes) + bridge;
            (reach.iter_mut())
                .for_each(|reach| *reach = reach.saturating_add(depth.max(*reach) + more));
        }
        if let Some(cell) = self.output_cell().filter(|_| self.clamp) {
            (reach.iter_mut().zip(cell.half))
                .for_each(|(reach, half)| *reach = (half as usize + 2).max(*reach));
        }
        let along = |((axis, bounds), reach): ((&Axis, _), _)| axis.window(bounds, reach);
        Some(
            self.axes
                .iter()
                .zip(self.points().bounds()?)
                .zip(reach)
                .map(along)
                .collect(),
        )
    }

    /// The samples that an output covers, if they can be more than the corners around it.
    pub fn output_cell(&self) -> Option<OutputCell> {
        match &self.hexagon {
            Some(corners) => OutputCell::of_hexagon(corners),
            None => OutputCell::of_pixel(self.motion.linear()?, self.projects()),
        }
    }
}
