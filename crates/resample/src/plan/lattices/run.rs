//! Follows the recipe of a job on lattices.

use std::sync::Arc;

use lanes::Aligned;

use super::LatticeJob;
use super::packets::Linear;
use super::sites::Sites;
use crate::arrays::{Input, Output, Survey, View, ViewMut, Work, each_frame, steps_of, try_each};
use crate::finish::LatticeClamp;
use crate::fit::{CHANNELS_AT_ONCE, Fit, Plane, Prepared, Surface, blank_lines, hexagonal_pad};
use crate::geometry::Basis;
use crate::plan::recipe::{self, Data, Recipe, Route};
use crate::sample::{lookup, spread_box2};
use crate::{Epsilon, Fill, Method, Result};

impl LatticeJob {
    /// Both arrays may have any further axes, which must be alike.
    pub fn apply(&self, input: &View, output: ViewMut) -> Result<()> {
        let axes = [self.input_shape.len(), self.output_axes()];
        each_frame((input.clone(), output), axes, false, &|input, output| {
            let mut arrays = (
                self.as_grid(input.clone()),
                self.as_target(output.reborrow()),
            );
            if self.method == Method::Majority {
                return self.run_votes(&arrays.0, &mut arrays.1);
            }
            // `f64` would lose digits of 64-bit labels.
            if self.method == Method::Nearest && Input::of(&arrays.0).is_none() {
                let fill = self.placement().outside_value();
                output
                    .pixels()
                    .copy_numbered(input, &self.nearest_numbers()?, fill);
                return Ok(());
            }
            typed(arrays, &|input, output| match &self.points.sites {
                Some(Sites(picks)) => self.run_to_sites(picks, input, output),
                None => self.run_on_grid(input, output),
            })
        })
    }

    pub fn adjoint(&self, values: &View, result: ViewMut) -> Result<()> {
        let axes = [self.output_axes(), self.input_shape.len()];
        each_frame((values.clone(), result), axes, false, &|values, result| {
            let arrays = (
                self.as_target(values.clone()),
                self.as_grid(result.reborrow()),
            );
            typed(arrays, &|values, result| {
                self.run_transposed(values, result)
            })
        })
    }

    fn output_axes(&self) -> usize {
        2 - usize::from(self.points.sites.is_some())
    }

    /// An array of the input's shape and channels, as the source's grid has it.
    pub(super) fn as_grid<A: Oriented>(&self, array: A) -> A {
        array.oriented(self.input_shape.len() == 1, self.source.grid.transposed)
    }

    fn as_target<A: Oriented>(&self, array: A) -> A {
        array.oriented(self.points.sites.is_some(), self.target.transposed)
    }

    /// From the caller's samples to the target's grid.
    pub(super) fn run_on_grid(&self, input: Input, output: Output) -> Result<()> {
        match self.fits_first() {
            true => self.run_fitted(input, output),
            false => self.run_on_sites(input, output),
        }
    }

    /// The linear steps, and then those that are not.
    pub(super) fn run_on_sites(&self, input: Input, mut output: Output) -> Result<()> {
        let survey = self.run_linear(input, output.reborrow())?;
        if self.marks_by_cover() && survey.is_some_and(|survey| !survey.complete) {
            self.mark_uncovered(input, output.reborrow())?;
        }
        // The mean of a cell is within the range of its samples already.
        let is_mean = self.basis.is_cell() && self.source.basis.is_cell();
        match self.method {
            Method::LeastSquares if is_mean => {}
            Method::Interpolate | Method::LeastSquares if self.clamp => {
                let warp = self
                    .warp
                    .as_ref()
                    .filter(|_| self.mapping.affine().is_none());
                let cell = |row, column| warp.and_then(|warp| warp.wide_cell(row, column));
                let projects = self.method == Method::LeastSquares;
                LatticeClamp::new(self.placement(), projects, &cell).hold(input, output)?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Tells what it has found out about the samples, if it had to look.
    pub(super) fn run_linear(&self, input: Input, mut output: Output) -> Result<Option<Survey>> {
        let data = Data::of(&input.view(), &output.view());
        match recipe::for_lattices(self, data)?.route {
            Route::Copy => return self.run_nearest(input, output).map(|()| None),
            Route::Crops => return self.run_cropped(input, &mut output).map(|()| None),
            _ => {}
        }
        let survey = input.survey();
        let recipe = recipe::for_lattices(
            self,
            Data {
                survey: Some(survey),
                ..data
            },
        )?;
        if let Route::Weights(frames) = recipe.route {
            self.weights(&recipe, frames)?
                .apply(input, survey, output)?;
            return Ok(Some(survey));
        }
        for (first, output) in output.split(2, CHANNELS_AT_ONCE) {
            let input = input.channels(first..first + output.dim().2);
            let is_own = survey.complete || input.dim().2 == data.channels;
            let survey = if is_own { survey } else { input.survey() };
            match recipe.is_single {
                true => self.run_planes::<f32>(&recipe, input, survey, output)?,
                false => self.run_planes::<f64>(&recipe, input, survey, output)?,
            }
        }
        Ok(Some(survey))
    }

    fn run_planes<W: Work>(
        &self,
        recipe: &Recipe,
        input: Input,
        survey: Survey,
        output: Output,
    ) -> Result<()> {
        if recipe.route == Route::Cells {
            return self.run_cells::<W>(input, survey, output);
        }
        let (prepared, epsilon) = (
            Prepared::<W>::on_lattice(&self.source, input, survey)?,
            recipe.epsilon,
        );
        if recipe.route == Route::Quadrature {
            return self
                .projector(epsilon)?
                .paint(self, prepared, epsilon, output);
        }
        let surface = Surface::fit(&self.source, prepared, epsilon)?;
        let placement = self.placement();
        if !matches!(recipe.route, Route::LowRank | Route::Stencils) {
            surface.paint(&placement, None, output);
            return Ok(());
        }
        const CHOSEN: &str = "the recipe has seen that the route can serve";
        let (post, around) = (self.post_filter(epsilon)?, (&placement, &surface.holes));
        if recipe.route == Route::LowRank {
            let terms = self.low_rank(epsilon)?;
            let terms = Option::as_ref(&terms).expect(CHOSEN);
            let mut products = surface
                .planes
                .into_iter()
                .map(|plane| terms.inner_products(&plane));
            return post.paint(&mut products, around, output);
        }
        let projection = self.projection(epsilon)?;
        let phases = projection.polynomials().expect(CHOSEN);
        let products = projection.inner_products(&phases, &surface, &placement)?;
        drop(surface.planes);
        post.paint(&mut products.into_iter().map(Ok), around, output)
    }

    pub(super) fn run_transposed(&self, values: Input, result: Output) -> Result<()> {
        match &self.points.sites {
            _ if self.fits_first() => self.fitted_adjoint(values, result),
            Some(Sites(picks)) => self.adjoint_of_picks(picks, values, result),
            _ => self.run_adjoint(values, result),
        }
    }

    /// The transpose of [`Self::run_linear`].
    pub(super) fn run_adjoint(&self, values: Input, mut result: Output) -> Result<()> {
        let data = Data::of(&values.view(), &result.view());
        let recipe = recipe::for_lattices(
            self,
            Data {
                survey: Some(values.survey()),
                is_adjoint: true,
                ..data
            },
        )?;
        let epsilon = recipe.epsilon;
        match recipe.route {
            Route::Copy => lookup::add_back(&self.lookup()?, &values.view(), &mut result.view()),
            Route::Quadrature if recipe.is_single => self
                .projector(epsilon)?
                .adjoint::<f32>(self, epsilon, values, result),
            Route::Quadrature => self
                .projector(epsilon)?
                .adjoint::<f64>(self, epsilon, values, result),
            Route::Surface if !self.spreads() => {
                self.weights(&recipe, false)?.adjoint(values, result)
            }
            Route::Surface if recipe.is_single => self.spread::<f32>(epsilon, values, result),
            Route::Surface => self.spread::<f64>(epsilon, values, result),
            Route::Cells => self.cells_adjoint(values, result),
            _ => self.weights(&recipe, false)?.adjoint(values, result),
        }
    }

    /// Whether the adjoint of interpolation can do without kept weights.
    pub fn spreads(&self) -> bool {
        let is_box2 = matches!(&self.source.basis, Basis::Hex(hex) if hex.is_box2());
        let is_held =
            self.source.outline.is_none() && self.source.is_whole() && self.fill != Fill::Extend;
        is_box2 && is_held && self.method == Method::Interpolate
    }

    fn spread<W: Work>(&self, epsilon: Epsilon, values: Input, result: Output) -> Result<()> {
        let (source, fit) = (&self.source, Fit::new(&self.source, epsilon, false)?);
        try_each(result.split(2, 1), |(channel, mut result)| {
            let mut plane = Plane::<W>::new(source.grid.shape, hexagonal_pad(source))?;
            plane.padded_mut().fill(W::zero());
            spread_box2(
                &self.placement(),
                &values.view().channel(channel),
                &mut plane,
            );
            let mut lines = blank_lines(source.grid.len(), 1)?;
            plane.fold_onto(|index| source.fold(index), &mut lines);
            drop(plane);
            fit.adjoint(lines, 1, &mut result)
        })
    }

    fn weights(&self, recipe: &Recipe, frames: bool) -> Result<Arc<Box<dyn Linear>>> {
        let (epsilon, is_single) = (recipe.epsilon, recipe.is_single);
        (self.kept.weights).get_or_make((epsilon, is_single, frames), || match is_single {
            true => self.packets::<f32>(epsilon, frames),
            false => self.packets::<f64>(epsilon, frames),
        })
    }
}

/// A view that can be given the rows and columns of a grid.
pub(super) trait Oriented {
    fn oriented(self, is_list: bool, is_transposed: bool) -> Self;
}

macro_rules! oriented {
    ($($view:ident),+) => {$(
        impl Oriented for $view<'_> {
            fn oriented(self, is_list: bool, is_transposed: bool) -> Self {
                match (is_list, is_transposed) {
                    (true, _) => self.with_axis(0),
                    (_, true) => self.with_first(&[1]),
                    _ => self,
                }
            }
        }
    )+};
}

oriented!(View, ViewMut);

/// Calls `work` with the typed forms of two arrays. The rarer integers go by way of `f64`.
fn typed(
    (input, mut output): (View, ViewMut),
    work: &dyn Fn(Input, Output) -> Result<()>,
) -> Result<()> {
    let Some(from) = Input::of(&input) else {
        let mut copy = Aligned::<f64>::recycled(input.len())?;
        input.read_to(&mut copy, &steps_of(input.shape()));
        return typed((View::of_reals(&copy, input.shape()), output), work);
    };
    if let Some(to) = Output::of(&mut output) {
        return work(from, to);
    }
    let mut results = Aligned::<f64>::recycled(output.view().len())?;
    typed(
        (input, ViewMut::of_reals(&mut results, output.shape())),
        work,
    )?;
    output.run().write(0, &results);
    Ok(())
}
