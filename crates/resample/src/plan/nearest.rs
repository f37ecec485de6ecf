//! Copies the nearest sample, whatever its type.

use ndarray::{ArrayD, ArrayView, ArrayView3, ArrayViewMut3, Axis, Dimension};

use super::Plan;
use crate::arrays::{Element, Input, Output, with_channels, with_view};
use crate::{Error, Result};

const BAND: usize = 32;

impl Plan {
    /// Gives each output a copy of its nearest sample, or `fill` outside, whatever the plan's method.
    ///
    /// Elements can be of any type: 64-bit labels, row numbers, whole records.
    pub fn pick<T: Clone + Send + Sync, D: Dimension>(
        &self,
        input: ArrayView<T, D>,
        fill: T,
    ) -> Result<ArrayD<T>> {
        let shape = self.output_shape(input.view())?;
        let len = shape
            .iter()
            .fold(1_usize, |len, &axis| len.saturating_mul(axis));
        let (mut values, refused) = (Vec::new(), || {
            Error::OutOfMemory(len.saturating_mul(size_of::<T>()))
        });
        values.try_reserve_exact(len).map_err(|_| refused())?;
        values.resize(len, fill.clone());
        let mut output = ArrayD::from_shape_vec(&shape[..], values).map_err(|_| refused())?;
        let input = with_channels(
            "input",
            input,
            &self.input_shape,
            self.source.grid.transposed,
        )?;
        self.copy(
            input,
            with_channels(
                "output",
                output.view_mut(),
                &shape[..2],
                self.target.transposed,
            )?,
            &fill,
        );
        Ok(output)
    }

    pub(super) fn run_nearest(&self, input: Input, output: Output) {
        with_view!(Output, output, output => self.convert_and_copy(input, output));
    }

    fn convert_and_copy<T: Element>(&self, input: Input, output: ArrayViewMut3<T>) {
        let fill = T::from_real(self.placement().outside_value());
        match T::borrow(input) {
            Some(same) => self.copy(same, output, &fill),
            None => self.copy(with_view!(Input, input, view => view.mapv(|value| T::from_real(Into::<f64>::into(value)))).view(), output, &fill),
        }
    }

    fn copy<T: Clone + Send + Sync>(
        &self,
        input: ArrayView3<T>,
        mut output: ArrayViewMut3<T>,
        fill: &T,
    ) {
        let (columns, channels) = (output.dim().1, output.dim().2);
        let bands = (0..)
            .step_by(BAND)
            .zip(output.axis_chunks_iter_mut(Axis(0), BAND));
        lanes::for_each_with(
            bands,
            || vec![None; columns],
            |sources, (top, mut band)| {
                for (row, mut line) in (top..).zip(band.outer_iter_mut()) {
                    self.nearest_elements(row, sources);
                    for (column, source) in sources.iter().enumerate() {
                        for channel in 0..channels {
                            line[[column, channel]] = source
                                .map_or(fill, |[r, c]| &input[[r, c, channel]])
                                .clone();
                        }
                    }
                }
            },
        );
    }

    /// The row and column in the input that each output of a row copies.
    fn nearest_elements(&self, row: usize, elements: &mut [Option<[usize; 2]>]) {
        let (placement, source) = (self.placement(), &self.source);
        let span = placement.span(row, 0..elements.len());
        elements.fill(None);
        for column in span.doubtful().into_iter().flatten() {
            elements[column] =
                placement
                    .owner(row, column)
                    .and_then(|site| match &source.outline {
                        Some(outline) => Some([0, outline.point(site)?]),
                        None => Some(source.grid.element(site).map(|k| k as usize)),
                    });
        }
        for column in span.inside {
            let site = source.grid.nearest(placement.position(row, column));
            elements[column] = Some(source.grid.fold(source.grid.index(site), source.boundary));
        }
    }
}
