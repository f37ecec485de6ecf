//! Chooses the steps of a job and the type that they compute in, and runs them.

use std::sync::Arc;

use lattice::Epsilon;

use super::Plan;
use super::packets::{Linear, Packing, read_inside};
use super::warp::{Projector, Way};
use crate::arrays::{Input, Output, Survey, Work};
use crate::fit::{CHANNELS_AT_ONCE, Precision, Prepared, Surface};
use crate::geometry::Basis;
use crate::project::{LowRank, PostFilter};
use crate::sample::{Separable, Windows};
use crate::{Method, Result};

/// From so many channels on, a hexagonal array of up to so many sites is vectorised across them.
const MANY_CHANNELS: usize = 16;
const FEW_SITES: usize = 1 << 12;

/// The order, times the ratio of a coarser target, at which weights and separable steps cost the same.
const WIDE_PROJECTION: f64 = 4.0;

/// Beyond these ratios of the spacings, `f32` loses overlaps to rounding, or sums too many taps.
const SINGLE_RATIOS: std::ops::RangeInclusive<f64> = 1.0 / 16.0..=8.0;

/// What the choice depends on, beside the plan.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Demand {
    epsilon: Epsilon,
    need: Need,
}

#[derive(Clone, Copy, PartialEq)]
enum Need {
    /// An array's values, a few channels at a time.
    Planes,
    Adjoint,
    /// Kept weights: in `f32` or not, and for many frames of an array or not.
    Weights {
        single: bool,
        frames: bool,
    },
}

pub(super) enum Recipe {
    /// Fit the spline, then sample it along the rows of the output.
    Surface,
    /// Along one axis, then the other.
    Separable(Separable),
    /// Fit the spline, then project it as a short sum of separable steps.
    LowRank(Box<LowRank>),
    /// Fit the spline, sample its warp finely, and project that.
    Quadrature(Box<Projector>),
    /// Overlap the warped cells with the pixels.
    Cells,
    /// No steps run along these rows. The weights have a recipe for each type.
    ByWeights,
    Weights(Box<dyn Linear>),
}

impl Plan {
    /// The one place where steps are chosen.
    fn recipe(&self, epsilon: Epsilon, need: Need) -> Result<Arc<Recipe>> {
        self.kept.recipes.get_or_make(Demand { epsilon, need }, || {
            Ok(match (need, self.method, self.axes(), &self.source.basis) {
                (
                    Need::Weights {
                        single: true,
                        frames,
                    },
                    ..,
                ) => Recipe::Weights(self.packets::<f32>(epsilon, frames)?),
                (Need::Weights { frames, .. }, ..) => {
                    Recipe::Weights(self.packets::<f64>(epsilon, frames)?)
                }
                _ if self.source.outline.is_some() => Recipe::ByWeights,
                _ if self.way() == Some(Way::Cells) => Recipe::Cells,
                _ if self.way() == Some(Way::Quadrature) => {
                    Recipe::Quadrature(Box::new(self.projector(epsilon)?))
                }
                (_, Method::Conserve, ..) if !self.is_resize() => Recipe::ByWeights,
                (_, _, Some(axes), Basis::Tensor(order)) => {
                    let passes = self.separable(*order, axes, epsilon)?;
                    Recipe::Separable(if need == Need::Adjoint {
                        passes.transposed()
                    } else {
                        passes
                    })
                }
                (Need::Adjoint, ..) => Recipe::ByWeights,
                (_, Method::LeastSquares, ..) => {
                    let projection = self.projection(epsilon)?;
                    let post = PostFilter::new(&projection, epsilon)?;
                    LowRank::new(&self.placement(), &projection, post, epsilon)
                        .map_or(Recipe::ByWeights, |terms| Recipe::LowRank(Box::new(terms)))
                }
                _ => Recipe::Surface,
            })
        })
    }

    pub(super) fn run_linear(&self, input: Input, mut output: Output) -> Result<()> {
        if self.method == Method::Nearest {
            return self.run_nearest(input, output);
        }
        if self.run_cropped(input, &mut output)? {
            return Ok(());
        }
        let precision = self.precision(&input, &output);
        let epsilon = precision.epsilon;
        let (source, frames) = (&self.source, self.has_many_frames(input.dim().2));
        let recipe = (!frames || self.projects_widely())
            .then(|| self.recipe(epsilon, Need::Planes))
            .transpose()?;
        // Which outputs holes leave without any flux is not a matter of one axis.
        let holed =
            || self.method == Method::Conserve && self.warp.is_none() && !input.survey().complete;
        let Some(recipe) =
            recipe.filter(|recipe| !matches!(**recipe, Recipe::ByWeights) && !holed())
        else {
            let survey = input.survey();
            return self.by_weights(precision, survey, frames, |steps| {
                steps.apply(input, survey, output)
            });
        };
        let placement = self.placement();
        let windows = matches!(*recipe, Recipe::Surface)
            .then(|| Windows::new(&placement, epsilon))
            .flatten();
        for (first, output) in output.split(2, CHANNELS_AT_ONCE) {
            let input = input.channels(first..first + output.dim().2);
            let survey = input.survey();
            if let Some(windows) = &windows {
                if precision.allows_single(survey, 1.0, 1.0) {
                    windows.paint(&Prepared::<f32>::new(source, input, survey)?, output);
                } else {
                    windows.paint(&Prepared::<f64>::new(source, input, survey)?, output);
                }
            } else if self.allows_single(precision, survey)? {
                self.run_planes::<f32>(&recipe, input, survey, epsilon, output)?;
            } else {
                self.run_planes::<f64>(&recipe, input, survey, epsilon, output)?;
            }
        }
        Ok(())
    }

    pub(super) fn run_adjoint(&self, values: Input, result: Output) -> Result<()> {
        if self.method == Method::Nearest {
            return self.nearest_adjoint(values, result);
        }
        let (precision, survey) = (self.precision(&values, &result), values.survey());
        match &*self.recipe(precision.epsilon, Need::Adjoint)? {
            Recipe::Separable(passes) if self.allows_single(precision, survey)? => {
                self.run_back::<f32>(passes, values, result)
            }
            Recipe::Separable(passes) => self.run_back::<f64>(passes, values, result),
            Recipe::Quadrature(steps) if self.allows_single(precision, survey)? => {
                steps.adjoint::<f32>(self, precision.epsilon, values, result)
            }
            Recipe::Quadrature(steps) => {
                steps.adjoint::<f64>(self, precision.epsilon, values, result)
            }
            Recipe::Cells => self.cells_adjoint(values, result),
            _ => self.by_weights(precision, survey, false, |steps| {
                steps.adjoint(values, result)
            }),
        }
    }

    fn precision(&self, input: &Input, output: &Output) -> Precision {
        Precision::new(
            self.epsilon,
            matches!(input, Input::F64(_)) || matches!(output, Output::F64(_)),
        )
    }

    fn allows_single(&self, precision: Precision, survey: Survey) -> Result<bool> {
        if precision.is_double() || self.way() == Some(Way::Cells) && self.has_tiny_cells() {
            return Ok(false);
        }
        let (prefilter, projector) = match self.method {
            Method::Conserve => (1.0, 1.0),
            Method::LeastSquares => (
                self.source.gain(precision.epsilon)?,
                self.basis.projector(precision.epsilon)?.0,
            ),
            _ => (self.source.gain(precision.epsilon)?, 1.0),
        };
        Ok(precision.allows_single(survey, prefilter, projector))
    }

    fn has_many_frames(&self, frames: usize) -> bool {
        let (source, grid) = (&self.source, &self.source.grid);
        // A single row has no mirror image, which the passes rely on.
        let small =
            grid.shape.0 > 1 && grid.len() <= FEW_SITES && self.target.len() <= 16 * FEW_SITES;
        frames >= MANY_CHANNELS && small && grid.layout.is_some() && source.is_whole()
    }

    /// Whether an output's weights are so many that separable steps win, even over many frames.
    fn projects_widely(&self) -> bool {
        let (Method::LeastSquares, Basis::Tensor(order)) = (self.method, &self.basis) else {
            return false;
        };
        let ratio = self.target.longest_step() / self.source.grid.spacing();
        order.get() as f64 * ratio.max(1.0) > WIDE_PROJECTION
    }

    fn by_weights(
        &self,
        precision: Precision,
        survey: Survey,
        frames: bool,
        run: impl FnOnce(&dyn Linear) -> Result<()>,
    ) -> Result<()> {
        let spacing = self.source.grid.spacing();
        let alike = self.method == Method::Interpolate
            || (self.target.steps().iter()).all(|step| SINGLE_RATIOS.contains(&(step / spacing)));
        let single = alike && self.allows_single(precision, survey)?;
        match &*self.recipe(precision.epsilon, Need::Weights { single, frames })? {
            Recipe::Weights(steps) => run(&**steps),
            _ => unreachable!("weights were asked for"),
        }
    }

    fn run_planes<W: Work>(
        &self,
        recipe: &Recipe,
        input: Input,
        survey: Survey,
        epsilon: Epsilon,
        output: Output,
    ) -> Result<()> {
        if let Recipe::Cells = recipe {
            return self.run_cells::<W>(input, survey, output);
        }
        let (prepared, placement) = (
            Prepared::<W>::new(&self.source, input, survey)?,
            self.placement(),
        );
        match recipe {
            Recipe::Separable(passes) => {
                passes.paint::<W>(prepared.samples(), &prepared.holes, &placement, output)?
            }
            Recipe::Quadrature(steps) => steps.paint(self, prepared, epsilon, output)?,
            Recipe::LowRank(terms) => terms.paint(
                Surface::fit(&self.source, prepared, epsilon)?,
                &placement,
                output,
            )?,
            _ => Surface::fit(&self.source, prepared, epsilon)?.paint(&placement, output),
        }
        Ok(())
    }

    /// Runs transposed passes.
    fn run_back<W: Work>(&self, passes: &Separable, values: Input, result: Output) -> Result<()> {
        let owners = (!self.is_resize()).then(|| self.owners()).transpose()?;
        let lines = self.target.len().max(self.source.grid.len());
        Packing::new::<W>(values.dim().2, lines, true).each::<W>(
            values,
            result,
            &|values, result, width| {
                let owners = owners.as_ref().map(|owners| &owners[..]);
                for (first, result) in result.split(2, width) {
                    let frames = values.channels(first..first + result.dim().2);
                    let lines = read_inside::<W>(frames, owners, width)?;
                    passes.write_lines(lines, width, result, &|_, _| ())?;
                }
                Ok(())
            },
        )
    }
}
