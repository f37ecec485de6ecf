//! Fit once, sample anywhere.

mod hexagons;
mod image;
mod points;
mod sampling;
mod volume;

use std::sync::Arc;

use lattice::{Epsilon, Filter};
use ndarray::{ArrayView, ArrayViewMut, Dimension};

pub use hexagons::HexSpline;
pub use image::Spline;
pub use points::{Noise, PointSpline};
pub use volume::NdSpline;

use crate::arrays::{Input, Output, Sample, plane_shape, with_channels};
use crate::fit::{CHANNELS_AT_ONCE, Precision, Prepared, Surface};
use crate::geometry::{Grid, Mapping, Placement, Point, Source};
use crate::{Error, Fill, Options, Result};

/// The spline of a two-dimensional array, in lattice coordinates.
#[derive(Clone)]
struct Model {
    source: Source,
    fill: Fill,
    epsilon: Epsilon,
    channels: usize,
    groups: Arc<[Group]>,
}

enum Group {
    Single(Surface<f32>),
    Double(Surface<f64>),
}

macro_rules! with_surface {
    ($group:expr, $surface:ident => $body:expr) => {
        match $group {
            Group::Single($surface) => $body,
            Group::Double($surface) => $body,
        }
    };
}

// It follows the macro, which it uses.
mod one_point;

impl Model {
    fn fit<T: Sample, D: Dimension>(
        samples: ArrayView<T, D>,
        grid: Grid,
        options: &Options,
    ) -> Result<Self> {
        let shape = <[usize; 2]>::from(grid.oriented(grid.shape));
        Self::fit_erased(
            T::input(with_channels("input", samples, &shape, grid.transposed)?),
            grid,
            options,
        )
    }

    fn fit_erased(input: Input, grid: Grid, options: &Options) -> Result<Self> {
        let (mut source, channels) = (Source::array(grid, options)?, input.dim().2);
        // A spline on hexagons can be filtered further.
        source.caution.everywhere |= grid.layout.is_some();
        let precision = Precision::new(options.epsilon, matches!(input, Input::F64(_)));
        let (epsilon, gain) = (precision.epsilon, source.gain(precision.epsilon)?);
        let group = |first: usize| {
            let input = input.channels(first..channels.min(first + CHANNELS_AT_ONCE));
            let survey = input.survey();
            Ok(if precision.allows_single(survey, gain, 1.0) {
                Group::Single(Surface::fit(
                    &source,
                    Prepared::on_lattice(&source, input, survey)?,
                    epsilon,
                )?)
            } else {
                Group::Double(Surface::fit(
                    &source,
                    Prepared::on_lattice(&source, input, survey)?,
                    epsilon,
                )?)
            })
        };
        let groups = (0..channels)
            .step_by(CHANNELS_AT_ONCE)
            .map(group)
            .collect::<Result<_>>()?;
        Ok(Self {
            source,
            fill: options.fill.unwrap_or(Fill::Value(0.0)),
            epsilon,
            channels,
            groups,
        })
    }

    fn sample_into<T: Sample, D: Dimension>(
        &self,
        mapping: &Mapping,
        output: ArrayViewMut<T, D>,
    ) -> Result<()> {
        let shape = match mapping {
            Mapping::Table(table) => (table.dim().0, table.dim().1),
            Mapping::Projective(_) => plane_shape("output", output.shape())?,
        };
        self.paint(
            mapping,
            None,
            T::output(with_channels("output", output, &[shape.0, shape.1], false)?),
        )
    }

    /// Writes values, or slopes along a direction in lattice coordinates.
    fn paint(&self, mapping: &Mapping, direction: Option<Point>, output: Output) -> Result<()> {
        let (rows, columns, channels) = output.dim();
        if channels != self.channels {
            return Err(Error::shape(
                "output",
                &[rows, columns, channels],
                format!("a last axis of {}", self.channels),
            ));
        }
        let target = Grid::image("output", (rows, columns))?;
        let fill = match self.fill {
            Fill::Value(value) if direction.is_some() && !value.is_nan() => Fill::Value(0.0),
            fill => fill,
        };
        let placement = Placement::new(&self.source, &target, mapping, fill);
        lanes::counting(rows * columns * channels, || {
            for (group, (_, output)) in self.groups.iter().zip(output.split(2, CHANNELS_AT_ONCE)) {
                with_surface!(group, surface => surface.paint(&placement, direction, output));
            }
        });
        Ok(())
    }

    /// This new model, with the cells marked as missing that are in `other`.
    fn marked_like(mut self, other: &Self) -> Self {
        let groups = Arc::get_mut(&mut self.groups).expect("a new model is not shared");
        for (group, other) in groups.iter_mut().zip(&*other.groups) {
            let holes = with_surface!(group, surface => &mut surface.holes);
            let marks = with_surface!(other, surface => surface.holes.clone());
            holes.scale = std::mem::replace(holes, marks).scale;
        }
        self
    }

    fn filtered(&self, numerator: &Filter, denominator: Option<&Filter>) -> Result<Self> {
        let (source, epsilon) = (&self.source, self.epsilon);
        let filter = |group: &Group| {
            Ok(match group {
                Group::Single(surface) => {
                    Group::Single(surface.filtered(source, numerator, denominator, epsilon)?)
                }
                Group::Double(surface) => {
                    Group::Double(surface.filtered(source, numerator, denominator, epsilon)?)
                }
            })
        };
        Ok(Self {
            source: source.clone(),
            groups: self.groups.iter().map(filter).collect::<Result<_>>()?,
            ..*self
        })
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let shape = self.source.input_shape();
        f.debug_struct("Model")
            .field("shape", &shape)
            .field("channels", &self.channels)
            .finish_non_exhaustive()
    }
}
