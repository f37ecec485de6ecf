//! What a caller does with a plan.

use ndarray::{ArrayD, ArrayView, ArrayViewMut, Axis, Dimension, Zip};

use super::Plan;
use crate::arrays::{Input, Output, Sample, with_channels, zeros};
use crate::{Error, Method, Result};

impl Plan {
    /// Resamples an array of [`Plan::input_shape`], with or without a last axis of channels.
    ///
    /// Any strides will do. A sample that is not finite is missing: its own cell comes out NaN, and
    /// the spline still passes through the others.
    pub fn apply<T: Sample, D: Dimension>(&self, input: ArrayView<T, D>) -> Result<ArrayD<T>> {
        let mut output = zeros(&self.output_shape(input.view())?)?;
        self.apply_into(input, output.view_mut())?;
        Ok(output)
    }

    /// The same, into the caller's array, which may be of another type.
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
            &<[usize; 2]>::from(self.shape()),
            self.target.transposed,
        )?;
        let (input, output) = (S::input(input), T::output(output));
        same_channels(&input, &output)?;
        self.run(input, output)
    }

    /// Applies the transpose of the plan's matrix to an array of the output's shape: what gradient
    /// descent through the plan needs. Values that are outside or not finite count as 0.
    pub fn adjoint<T: Sample, D: Dimension>(&self, values: ArrayView<T, D>) -> Result<ArrayD<T>> {
        with_channels(
            "array",
            values.view(),
            &<[usize; 2]>::from(self.shape()),
            false,
        )?;
        let mut result = zeros(&[&self.input_shape, &values.shape()[2..]].concat())?;
        self.adjoint_into(values, result.view_mut())?;
        Ok(result)
    }

    /// The same, into the caller's array.
    pub fn adjoint_into<S: Sample, T: Sample, D: Dimension, E: Dimension>(
        &self,
        values: ArrayView<S, D>,
        result: ArrayViewMut<T, E>,
    ) -> Result<()> {
        let values = with_channels(
            "array",
            values,
            &<[usize; 2]>::from(self.shape()),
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
        self.run_adjoint(values, result)
    }

    /// How much of the input's sum, over all channels, `conserve` leaves outside the output. It is
    /// 0 for the other methods, which do not promise a sum.
    pub fn flux_outside<T: Sample, D: Dimension>(&self, input: ArrayView<T, D>) -> Result<f64> {
        let input = with_channels("input", input, &self.input_shape, false)?;
        let Some(lost) = self.shares_outside()? else {
            return Ok(0.0);
        };
        let lost = with_channels("input", lost, &self.input_shape, false)?;
        let amount = |value: T| {
            Some(value.into())
                .filter(|value: &f64| value.is_finite())
                .unwrap_or(0.0)
        };
        let sites = Zip::from(input.rows()).and(lost.index_axis(Axis(2), 0));
        Ok(sites.fold(0.0, |sum, values, &share| {
            sum + values
                .iter()
                .map(|&value| share * amount(value))
                .sum::<f64>()
        }))
    }

    /// The shape of the result for this input.
    pub(super) fn output_shape<T, D: Dimension>(
        &self,
        input: ArrayView<T, D>,
    ) -> Result<Vec<usize>> {
        let channels = input.shape().get(self.input_shape.len()).copied();
        with_channels("input", input, &self.input_shape, false)?;
        Ok([self.shape().0, self.shape().1]
            .into_iter()
            .chain(channels)
            .collect())
    }

    /// For each sample, the part of its cell that no output covers.
    fn shares_outside(&self) -> Result<Option<ArrayD<f64>>> {
        if self.method != Method::Conserve || self.is_resize() {
            return Ok(None);
        }
        let one = ndarray::arr0(1.0_f64);
        let mut shares =
            self.adjoint(one.broadcast(self.shape()).ok_or(Error::Empty("output"))?)?;
        shares.mapv_inplace(|kept| if kept < 1.0 - 1e-10 { 1.0 - kept } else { 0.0 });
        if let Some(outline) = &self.source.outline {
            let absent = shares
                .iter_mut()
                .zip(&outline.slots)
                .filter(|pair| *pair.1 == crate::geometry::Outline::NONE);
            absent.for_each(|(share, _)| *share = 0.0);
        }
        Ok(Some(shares))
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
