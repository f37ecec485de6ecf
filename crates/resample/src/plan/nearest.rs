//! Copies the nearest sample, whatever its type.

use ndarray::{ArrayD, ArrayView, ArrayView3, ArrayViewMut3, Axis, Dimension, Zip};

use super::Plan;
use crate::arrays::{Element, Input, Output, with_channels, with_view};
use crate::geometry::Outline;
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
        let (columns, channels, width) = (output.dim().1, output.dim().2, input.dim().1);
        let (flat, placement) = (input.as_slice(), self.placement());
        let bands = (0..)
            .step_by(BAND)
            .zip(output.axis_chunks_iter_mut(Axis(0), BAND));
        lanes::for_each_with(
            bands,
            || vec![Outline::NONE; columns],
            |sources, (top, mut band)| {
                for (row, mut line) in (top..).zip(band.outer_iter_mut()) {
                    placement.owners_of_row(row, sources);
                    self.sites_to_elements(sources);
                    for (channel, mut line) in line.columns_mut().into_iter().enumerate() {
                        Zip::from(&mut line)
                            .and(&sources[..])
                            .for_each(|to, &source| {
                                to.clone_from(match (source as usize, flat) {
                                    _ if source == Outline::NONE => fill,
                                    (source, Some(flat)) => &flat[source * channels + channel],
                                    (source, None) => {
                                        &input[[source / width, source % width, channel]]
                                    }
                                });
                            });
                    }
                }
            },
        );
    }

    /// Turns the numbers of sites into those of the input's elements, which differ for a list of points.
    fn sites_to_elements(&self, elements: &mut [u32]) {
        if let Some(outline) = &self.source.outline {
            for element in elements.iter_mut().filter(|owner| **owner != Outline::NONE) {
                *element = outline
                    .point(*element as usize)
                    .map_or(Outline::NONE, |point| point as u32);
            }
        }
    }
}
