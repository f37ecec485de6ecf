//! Copies the nearest hexagon, or the nearest of some scattered points.

use std::sync::Arc;

use ndarray::{ArrayView3, ArrayViewMut3, Axis, Zip};

use super::LatticeJob;
use crate::arrays::{Element, Input, Number, Output, as_one_row, with_view, zeros_of};
use crate::geometry::{Outline, Tree};
use crate::sample::{ahead, lookup};
use crate::{Fill, Result};

const BAND: usize = 32;

/// A lookup is kept for a list of points, for up to so many outputs from hexagons, and for more than
/// so many channels.
const FEW_OUTPUTS: usize = 1 << 18;
const FEW_CHANNELS: usize = 4;

impl LatticeJob {
    /// For each of the caller's outputs, the number of its nearest sample, or [`Outline::NONE`].
    pub fn nearest_numbers(&self) -> Result<Vec<u32>> {
        let ((rows, columns), grid) = (self.shape(), &self.source.grid);
        let lookup = self
            .points
            .sites
            .is_none()
            .then(|| self.lookup())
            .transpose()?;
        let mut numbers = lanes::zeroed::<u32>(rows * columns)?;
        for (number, to) in numbers.iter_mut().enumerate() {
            let (row, column) = self.target.oriented((number / columns, number % columns));
            let element = match &lookup {
                Some(lookup) => Some(lookup[row * self.target.shape.1 + column])
                    .filter(|&own| own != Outline::NONE),
                None => self
                    .source
                    .owner(self.position(number), self.fill == Fill::Extend)
                    .map(|own| own as u32),
            };
            *to = element.map_or(Outline::NONE, |element| {
                let (row, column) = grid.oriented(grid.element(element as usize).into());
                (row * grid.oriented(grid.shape).1 as i64 + column) as u32
            });
        }
        Ok(numbers)
    }

    pub(super) fn run_nearest(&self, input: Input, output: Output) -> Result<()> {
        with_view!(Output, output, output => self.convert_and_copy(input, output))
    }

    /// For each output, the element of the input that it copies.
    pub(super) fn lookup(&self) -> Result<Arc<Vec<u32>>> {
        self.kept.lookup.get_or_make((), || {
            let mut elements = self.placement().all_owners()?;
            if let Some(scattered) = &self.points.scattered {
                self.find_points(&Tree::new(scattered.cloud.points.clone()), &mut elements);
                return Ok(elements);
            }
            for owner in elements.iter_mut().filter(|owner| **owner != Outline::NONE) {
                *owner = self
                    .source
                    .element(*owner as usize)
                    .map_or(Outline::NONE, |element| element as u32);
            }
            Ok(elements)
        })
    }

    /// Gives each output that has an owner its nearest point instead: the first, if several are.
    fn find_points(&self, points: &Tree, owners: &mut [u32]) {
        const TASK: usize = 1 << 10;
        let tasks = (0..).step_by(TASK).zip(owners.chunks_mut(TASK));
        lanes::for_each_with(tasks, Vec::new, |found, (first, owners)| {
            for (number, owner) in (first..).zip(owners) {
                if *owner != Outline::NONE {
                    points.nearest(self.place(number), 1, found);
                    *owner = found.first().map_or(Outline::NONE, |point| point.1);
                }
            }
        });
    }

    fn convert_and_copy<T: Element>(&self, input: Input, output: ArrayViewMut3<T>) -> Result<()> {
        let fill = T::from_real(self.placement().outside_value());
        if let Some(same) = T::borrow(input) {
            return self.copy(same, output, &fill);
        }
        let mut converted = zeros_of::<T, _>(input.dim())?;
        with_view!(Input, input, view => converted.zip_mut_with(&view, |to, &value| *to = T::from_real(value.to_real::<f64>())));
        self.copy(converted.view(), output, &fill)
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
