//! What a caller does with a plan.

use ndarray::{ArrayD, ArrayView, ArrayViewMut, Dimension};

use super::Plan;
use super::sites::Sites;
use crate::arrays::{Input, Output, Sample, with_channels, zeros};
use crate::{Error, Method, Result};

impl Plan {
    /// Resamples an array of [`Plan::input_shape`], with or without a last axis of channels.
    ///
    /// Any strides will do. A sample that is not finite is missing: its own cell comes out NaN
    /// unless it is [bridged](crate::Missing), and the spline still passes through the others.
    ///
    /// It fails if the input has another shape, if the spacings are [too far apart](Error::Ratio),
    /// and with alpha if there is only one channel. See [`Plan`] for an example.
    pub fn apply<T: Sample, D: Dimension>(&self, input: ArrayView<T, D>) -> Result<ArrayD<T>> {
        let mut output = zeros(&self.result_shape(input.view())?)?;
        self.apply_into(input, output.view_mut())?;
        Ok(output)
    }

    /// The same, into the caller's array, which may be of another type.
    ///
    /// It fails as [`Plan::apply`] does, and if the output has another shape or other channels. See
    /// [`Plan`] for an example.
    pub fn apply_into<S: Sample, T: Sample, D: Dimension, E: Dimension>(
        &self,
        input: ArrayView<S, D>,
        output: ArrayViewMut<T, E>,
    ) -> Result<()> {
        let input = with_channels(
            "input",
            input,
            &self.input_shape,
            self.source.grid.transposed,
        )?;
        let output = with_channels(
            "output",
            output,
            &self.output_shape(),
            self.target.transposed,
        )?;
        let (input, output) = (S::input(input), T::output(output));
        same_channels(&input, &output)?;
        lanes::counting(output.len(), || self.run(input, output, self.alpha))
    }

    /// Every step. With `alpha`, the last channel is opacity.
    pub(super) fn run(&self, input: Input, output: Output, alpha: bool) -> Result<()> {
        let alpha = alpha && self.method != Method::Nearest;
        self.run_to_sites(input, output, alpha, &|input, output| match alpha {
            true => self.run_with_alpha(input, output),
            false => self.run_on_grid(input, output),
        })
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
        self.run_linear(input, output.reborrow())?;
        if self.clamp && matches!(self.method, Method::Interpolate | Method::LeastSquares) {
            self.hold_in_range(input, output.reborrow())?;
        }
        if self.marks_by_cover() && !input.survey().complete {
            self.mark_uncovered(input, output)?;
        }
        Ok(())
    }

    /// Applies the transpose of the plan's matrix to an array of the output's shape: what gradient
    /// descent through the plan needs. Values that are outside or not finite count as 0.
    ///
    /// It fails if the array has another shape, if the spacings are [too far apart](Error::Ratio),
    /// and for a plan with clamp or alpha. See [`Plan`] for an example.
    pub fn adjoint<T: Sample, D: Dimension>(&self, values: ArrayView<T, D>) -> Result<ArrayD<T>> {
        with_channels("array", values.view(), &self.output_shape(), false)?;
        let mut result = zeros(
            &[
                &self.input_shape,
                &values.shape()[self.output_shape().len()..],
            ]
            .concat(),
        )?;
        self.adjoint_into(values, result.view_mut())?;
        Ok(result)
    }

    /// The same, into the caller's array.
    ///
    /// It fails as [`Plan::adjoint`] does, and if the result has another shape or other channels.
    /// See [`Plan`] for an example.
    pub fn adjoint_into<S: Sample, T: Sample, D: Dimension, E: Dimension>(
        &self,
        values: ArrayView<S, D>,
        result: ArrayViewMut<T, E>,
    ) -> Result<()> {
        let values = with_channels(
            "array",
            values,
            &self.output_shape(),
            self.target.transposed,
        )?;
        let result = with_channels(
            "result",
            result,
            &self.input_shape,
            self.source.grid.transposed,
        )?;
        let (values, result) = (S::input(values), T::output(result));
        same_channels(&values, &result)?;
        self.check_linear()?;
        lanes::counting(result.len(), || self.run_transposed(values, result))
    }

    pub(super) fn run_transposed(&self, values: Input, result: Output) -> Result<()> {
        match &self.points.sites {
            _ if self.fits_first() => self.fitted_adjoint(values, result),
            Some(Sites::Picked(picks)) => self.adjoint_of_picks(picks, values, result),
            _ => self.run_adjoint(values, result),
        }
    }

    pub(super) fn check_linear(&self) -> Result<()> {
        match self.clamp || self.alpha {
            true => Err(Error::NotLinear),
            false => Ok(()),
        }
    }

    /// The shape of the result for this input.
    pub(super) fn result_shape<T, D: Dimension>(
        &self,
        input: ArrayView<T, D>,
    ) -> Result<Vec<usize>> {
        let channels = input.shape().get(self.input_shape.len()).copied();
        with_channels("input", input, &self.input_shape, false)?;
        Ok(self.output_shape().into_iter().chain(channels).collect())
    }
}

fn same_channels(input: &Input, output: &Output) -> Result<()> {
    match (input.dim().2, output.dim()) {
        (channels, got) if channels != got.2 => Err(Error::shape(
            "output",
            &<[usize; 3]>::from(got),
            format!("a last axis of {channels}"),
        )),
        _ => Ok(()),
    }
}
