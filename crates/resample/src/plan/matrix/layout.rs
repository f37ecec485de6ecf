//! Where in the input's grid each input and each output of a plan lies.

use super::cells::{Cell, Space};
use crate::error::check_shape;
use crate::geometry::{Axis, PerAxis, Point, count_of, floor};
use crate::plan::cartesian::Carrier;
use crate::plan::job::Job;
use crate::plan::lattices::LatticeJob;
use crate::{Boundary, Plan, Result};

/// No window is wider, so that sums of a few cells and radii fit an `i32`.
pub(super) const FARTHEST: i32 = 1 << 27;

pub(super) struct Layout {
    pub space: Space,
    /// The cell of each input, and the cell at the middle of each output's weights.
    pub inputs: Vec<Cell>,
    pub outputs: Vec<Cell>,
}

impl Layout {
    pub fn of(plan: &Plan) -> Result<Self> {
        check_shape("input", (1, count_of(&plan.input_shape)))?;
        check_shape("output", plan.shape())?;
        match &plan.job {
            Job::Cartesian(carrier) => Self::of_axes(carrier, &plan.input_shape),
            Job::Lattices(job) => Self::of_lattice(job),
        }
    }

    fn of_axes(carrier: &Carrier, shape: &[usize]) -> Result<Self> {
        let (columns, held, locate) = (shape[shape.len() - 1], carrier.held(), carrier.locator());
        let cell = |number: usize| {
            [number / columns, number % columns].map(|k| k.min(FARTHEST as usize) as i32)
        };
        let axes: PerAxis<Option<Axis>> = carrier
            .input_axes()
            .map(|axis| Some(carrier.job.axes[axis.ok()?]))
            .collect();
        let slot = |number: usize, x: f64| match &axes[number] {
            Some(axis) => axis.slot(floor(x + 0.5)),
            None => (x as i64 - held[number].start) as usize,
        };
        let mut inputs = lanes::zeroed::<Cell>(count_of(shape))?;
        inputs
            .iter_mut()
            .enumerate()
            .for_each(|(number, to)| *to = cell(number));
        let mut outputs = lanes::zeroed::<Cell>(count_of(&carrier.output_shape()))?;
        lanes::for_each(outputs.chunks_mut(1 << 14).enumerate(), |(part, cells)| {
            for (number, to) in (part << 14..).zip(cells) {
                let position = locate(number).into_iter().enumerate();
                *to = cell(position.fold(0, |own, (axis, x)| own * shape[axis] + slot(axis, x)));
            }
        });
        let along = |(axis, &len): (&Option<Axis>, &usize)| {
            let wraps =
                axis.is_some_and(|axis| axis.rim.boundary == Boundary::Periodic && axis.len == len);
            (len.min(FARTHEST as usize + 1) as i32, wraps)
        };
        // A signal is a single row.
        let row = (shape.len() == 1).then_some((1, false));
        let space = Space(
            row.into_iter()
                .chain(axes.iter().zip(shape).map(along))
                .collect(),
        );
        Ok(Self {
            space,
            inputs,
            outputs,
        })
    }

    fn of_lattice(job: &LatticeJob) -> Result<Self> {
        let (source, grid) = (&job.source, &job.source.grid);
        let is_array = source.outline.is_none();
        let cell = |site| {
            let index = grid.index(site);
            let folded = || source.fold(index).map(|k| k as i64);
            let index = if is_array { folded() } else { index };
            index.map(|k| k.clamp((-FARTHEST).into(), FARTHEST.into()) as i32)
        };
        let nearest = |point: Point| {
            cell(grid.nearest(point.map(|x| {
                if x.is_finite() {
                    x.clamp(-1e15, 1e15)
                } else {
                    0.0
                }
            })))
        };
        let mut inputs = lanes::zeroed::<Cell>(job.input_shape.iter().product())?;
        match &job.points.scattered {
            Some(scattered) => {
                for &(point, position) in &scattered.cloud.members {
                    let position = scattered.cloud.positions[position as usize];
                    inputs[point as usize] = nearest(grid.unit.coordinates(position));
                }
            }
            None if is_array => {
                let columns = job.input_shape[1];
                for (number, cell) in inputs.iter_mut().enumerate() {
                    lanes::checkpoint_at(number);
                    let (row, column) = grid.oriented((number / columns, number % columns));
                    *cell = [row, column].map(|k| k.min(FARTHEST as usize) as i32);
                }
            }
            None => {
                for ([first, r], numbers) in source.runs() {
                    for (q, number) in (first..).zip(numbers) {
                        if let Some(point) = source.element(number) {
                            inputs[point] = cell([q, r]);
                        }
                    }
                }
            }
        }
        let mut outputs = lanes::zeroed::<Cell>(job.output_shape().iter().product())?;
        lanes::for_each(outputs.chunks_mut(1 << 14).enumerate(), |(part, cells)| {
            for (number, cell) in (part << 14..).zip(cells) {
                *cell = nearest(job.position(number));
            }
        });
        let lens = [grid.shape.0, grid.shape.1].map(|len| len.min(FARTHEST as usize + 1) as i32);
        let space = Space(lens.into_iter().zip(source.wraps()).collect());
        Ok(Self {
            space,
            inputs,
            outputs,
        })
    }
}
