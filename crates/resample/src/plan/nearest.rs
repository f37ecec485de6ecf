//! Copies the nearest sample, whatever its type.

use std::sync::Arc;

use ndarray::{ArrayD, ArrayView, ArrayView3, ArrayViewMut3, Axis, Dimension, Zip};

use super::Plan;
use super::packets::{Packing, parts, read_inside};
use crate::arrays::{Element, Input, Output, as_one_row, with_channels, with_view};
use crate::geometry::Outline;
use crate::sample::{ahead, lookup};
use crate::{Error, Result};

const BAND: usize = 32;

/// A lookup is kept for a list of points, for up to so many outputs from hexagons, and for more than
/// so many channels.
const FEW_OUTPUTS: usize = 1 << 18;
const FEW_CHANNELS: usize = 4;

impl Plan {
    /// Gives each output a copy of its nearest sample, or `fill` outside, whatever the plan's method.
    ///
    /// Elements can be of any type: 64-bit labels, row numbers, whole records.
    ///
    /// It fails if the input has another shape, and for scattered points. See [`Plan`] for an
    /// example.
    pub fn pick<T: Clone + Send + Sync, D: Dimension>(
        &self,
        input: ArrayView<T, D>,
        fill: T,
    ) -> Result<ArrayD<T>> {
        if self.points.scattered.is_some() {
            return Err(super::points::no_cells(crate::Method::Nearest));
        }
        if let Some(super::sites::Sites::Picked(_)) = self.points.sites {
            return self.at_the_sites()?.pick(input, fill);
        }
        let shape = self.result_shape(input.view())?;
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
                &self.output_shape(),
                self.target.transposed,
            )?,
            &fill,
        )?;
        Ok(output)
    }

    pub(super) fn run_nearest(&self, input: Input, output: Output) -> Result<()> {
        with_view!(Output, output, output => self.convert_and_copy(input, output))
    }

    /// Each sample gets the sum of the outputs that copy it.
    pub(super) fn nearest_adjoint(&self, values: Input, result: Output) -> Result<()> {
        let (lookup, count) = (self.lookup()?, self.source.grid.len());
        let packing = Packing::new::<f64>(values.dim().2, count.max(lookup.len()), true);
        packing.each::<f64>(values, result, &|values, mut result, width| {
            for frames in parts(values.dim().2, width) {
                let lines = read_inside::<f64>(values.channels(frames.clone()), None, width)?;
                let mut sums = lanes::zeroed::<f64>(count * width)?;
                for (line, &element) in lines.chunks_exact(width).zip(&*lookup) {
                    let to = sums
                        .chunks_exact_mut(width)
                        .nth(element as usize)
                        .unwrap_or_default();
                    to.iter_mut()
                        .zip(line)
                        .for_each(|(sum, value)| *sum += value);
                }
                result.write_lines([0, frames.start], &sums, width, &mut Vec::new());
            }
            Ok(())
        })
    }

    /// For each output, the element of the input that it copies.
    fn lookup(&self) -> Result<Arc<Vec<u32>>> {
        self.kept.lookup.get_or_make((), || {
            let mut elements = self.placement().all_owners()?;
            for owner in elements.iter_mut().filter(|owner| **owner != Outline::NONE) {
                *owner = self
                    .source
                    .element(*owner as usize)
                    .map_or(Outline::NONE, |element| element as u32);
            }
            Ok(elements)
        })
    }

    fn convert_and_copy<T: Element>(&self, input: Input, output: ArrayViewMut3<T>) -> Result<()> {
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
    ) -> Result<()> {
        let (grid, samples) = (&self.source.grid, as_one_row(input));
        let worth_keeping = grid.layout.is_some() && self.target.len() <= FEW_OUTPUTS
            || input.dim().2 > FEW_CHANNELS;
        if self.source.outline.is_some() || worth_keeping && samples.dim().0 == 1 {
            lookup::copy(
                &self.lookup()?,
                samples.index_axis_move(Axis(0), 0),
                output,
                fill,
            );
            return Ok(());
        }
        let (columns, channels, width) = (output.dim().1, output.dim().2, input.dim().1);
        let (flat, placement) = (input.as_slice(), self.placement());
        let ahead = ahead(&placement, 1, width);
        let bands = (0..)
            .step_by(BAND)
            .zip(output.axis_chunks_iter_mut(Axis(0), BAND));
        lanes::for_each_with(
            bands,
            || vec![Outline::NONE; columns],
            |sources, (top, mut band)| {
                for (row, mut line) in (top..).zip(band.outer_iter_mut()) {
                    placement.owners_of_row(row, sources);
                    if let (Some(flat), Some(line), 1..=4) = (flat, line.as_slice_mut(), channels) {
                        let copy = match channels {
                            1 => lookup::copy_pixels::<T, 1>,
                            2 => lookup::copy_pixels::<T, 2>,
                            3 => lookup::copy_pixels::<T, 3>,
                            _ => lookup::copy_pixels::<T, 4>,
                        };
                        copy(sources, flat, line, fill, ahead);
                        continue;
                    }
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
        Ok(())
    }
}
