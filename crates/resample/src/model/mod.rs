//! Fit once, sample anywhere.

mod hexagons;
mod image;
mod points;
mod volume;

use std::sync::Arc;

use lattice::{Epsilon, Filter};
use ndarray::{Array2, Array3, ArrayView, ArrayViewMut, Axis, Dimension};

pub use hexagons::HexSpline;
pub use image::Spline;
pub use points::{Noise, PointSpline};
pub use volume::NdSpline;

use crate::arrays::{Input, Output, Sample, plane_shape, with_channels, zeros_of};
use crate::fit::{CHANNELS_AT_ONCE, Precision, Prepared, Surface};
use crate::geometry::{Grid, Mapping, Placement, Point, Source, Table, WeightScratch};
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
            T::output(with_channels("output", output, &[shape.0, shape.1], false)?),
        )
    }

    fn paint(&self, mapping: &Mapping, output: Output) -> Result<()> {
        let (rows, columns, channels) = output.dim();
        if channels != self.channels {
            return Err(Error::shape(
                "output",
                &[rows, columns, channels],
                format!("a last axis of {}", self.channels),
            ));
        }
        let target = Grid::image("output", (rows, columns))?;
        let placement = Placement::new(&self.source, &target, mapping, self.fill);
        lanes::counting(rows * columns * channels, || {
            for (group, (_, output)) in self.groups.iter().zip(output.split(2, CHANNELS_AT_ONCE)) {
                with_surface!(group, surface => surface.paint(&placement, output));
            }
        });
        Ok(())
    }

    fn values(&self, points: &[Point]) -> Result<Array2<f64>> {
        let mut values: Array2<f64> = zeros_of((points.len(), self.channels))?;
        if !points.is_empty() {
            self.paint(
                &Mapping::Table(Table::Double(
                    ndarray::aview2(points).insert_axis(Axis(0)).into(),
                )),
                Output::F64(values.view_mut().insert_axis(Axis(0))),
            )?;
        }
        Ok(values)
    }

    /// `to_caller` turns the derivatives along the basis vectors into those along x and y.
    fn gradients(
        &self,
        points: &[Point],
        to_caller: impl Fn(Point) -> Point + Sync,
    ) -> Result<Array3<f64>> {
        const BLOCK: usize = 1024;
        let mut slopes = lanes::zeroed::<Point>(points.len().saturating_mul(self.channels))?;
        let flat = if matches!(self.fill, Fill::Value(value) if !value.is_nan()) {
            0.0
        } else {
            f64::NAN
        };
        let blocks = points
            .chunks(BLOCK)
            .zip(slopes.chunks_mut(BLOCK * self.channels));
        lanes::for_each_with(
            blocks,
            WeightScratch::default,
            |scratch, (points, slopes)| {
                for (&point, slopes) in points.iter().zip(slopes.chunks_mut(self.channels)) {
                    let Some(owner) = self.source.owner(point, self.fill == Fill::Extend) else {
                        slopes.fill([flat; 2]);
                        continue;
                    };
                    for (group, slopes) in
                        self.groups.iter().zip(slopes.chunks_mut(CHANNELS_AT_ONCE))
                    {
                        with_surface!(group, surface => surface.add_slopes(&self.source, point, scratch, slopes));
                        for (slopes, missing) in slopes
                            .iter_mut()
                            .zip(with_surface!(group, surface => &surface.holes.missing))
                        {
                            let gone = missing.as_ref().is_some_and(|missing| missing.holds(owner));
                            *slopes = if gone {
                                [f64::NAN; 2]
                            } else {
                                to_caller(*slopes)
                            };
                        }
                    }
                }
            },
        );
        let slopes =
            Array3::from_shape_vec((points.len(), self.channels, 2), slopes.into_flattened());
        Ok(slopes.expect("it has that length"))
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
