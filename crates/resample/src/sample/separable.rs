//! Resampling that treats the two axes one after the other: shifts, zooms and resizes.
//!
//! Each axis is finished before the next begins, so the rounding errors of high orders are
//! amplified by one axis's filters, not by both.

use bspline1d::internal::{LineFilter, column_blocks, filter_columns, filter_strip};
use lanes::{Aligned, Real, transpose};

use super::render::{Painter, WHOLE_ROWS, render};
use crate::Result;
use crate::arrays::{Input, Output};
use crate::fit::{Holes, Plane, pitch_for, strip_rows};
use crate::geometry::Placement;
use crate::sparse::{Lines, Sparse};

/// A recursive filter along an axis, and then weighted sums of its result.
#[derive(Clone)]
pub(crate) struct Pass {
    pub filter: LineFilter,
    pub len: usize,
    pub pad: usize,
    /// Its columns count from the start of the padding.
    pub taps: Sparse,
}

impl Pass {
    pub(super) fn padded(&self) -> usize {
        self.len + 2 * self.pad
    }

    /// Filters a strip whose lines have `line` values each.
    pub(super) fn filter_lines<W: Real>(&self, strip: &mut [W], line: usize) {
        let lines = strip[..self.padded() * line].chunks_exact_mut(line);
        for mut block in column_blocks(lines, line) {
            self.filter.run(&mut block, self.pad);
        }
    }
}

/// One or two passes for each axis.
pub(crate) struct Separable {
    pub across: Vec<Pass>,
    pub down: Vec<Pass>,
}

impl Separable {
    pub fn paint<W: Real>(
        &self,
        samples: Input,
        holes: &Holes,
        placement: &Placement,
        output: Output,
    ) -> Result<()> {
        if self.shrinks::<W>() {
            let rest = |plane| all_but_last_taps(&self.down[1..], plane);
            let planes = self.shrink(samples)?.into_iter().map(rest);
            let taps = self.down[1..].last().map(|pass| &pass.taps);
            paint_sums(
                taps,
                &planes.collect::<Result<Vec<_>>>()?,
                holes,
                placement,
                output,
            );
            return Ok(());
        }
        let planes =
            (0..samples.dim().2).map(|channel| self.all_but_last_taps::<W>(samples, channel));
        self.finish(
            &planes.collect::<Result<Vec<_>>>()?,
            holes,
            placement,
            output,
        );
        Ok(())
    }

    pub fn finish<W: Real>(
        &self,
        planes: &[Plane<W>],
        holes: &Holes,
        placement: &Placement,
        output: Output,
    ) {
        let taps = &self.down[self.down.len() - 1].taps;
        paint_sums(Some(taps), planes, holes, placement, output);
    }

    pub fn all_but_last_taps<W: Real>(&self, samples: Input, channel: usize) -> Result<Plane<W>> {
        all_but_last_taps(&self.down, self.across::<W>(samples, channel)?)
    }

    /// The number of columns that come out.
    pub(super) fn width(&self) -> usize {
        self.across[self.across.len() - 1].taps.rows()
    }

    /// The most columns that a row has on its way.
    pub(super) fn longest_line(&self) -> usize {
        self.across
            .iter()
            .map(Pass::padded)
            .fold(self.width(), usize::max)
    }

    fn across<W: Real>(&self, samples: Input, channel: usize) -> Result<Plane<W>> {
        let (first, width) = (&self.across[0], self.width());
        let mut plane = Plane::new((self.down[0].len, width), (self.down[0].pad, 0))?;
        let (lines, pitch, read_pitch) = (
            strip_rows::<W>(plane.shape.0),
            plane.pitch,
            pitch_for::<W>(first.len),
        );
        let longest = self.longest_line().max(read_pitch);
        let bands = (0..)
            .step_by(lines)
            .zip(plane.rows_mut().chunks_mut(lines * pitch));
        let scratch = || {
            [
                Aligned::<W>::new(longest * lines),
                Aligned::new(longest * lines),
            ]
        };
        lanes::for_each_with(bands, scratch, |[strip, spare], (top, band)| {
            let rows = band.len() / pitch;
            samples.read_rows(top..top + rows, channel, spare, read_pitch);
            let filtered = &mut strip[..first.padded() * rows];
            filter_strip(
                &first.filter,
                &spare[..rows * read_pitch],
                read_pitch,
                first.len,
                first.pad,
                filtered,
            );
            continue_across(&self.across, strip, spare, rows);
            transpose(strip, rows, band, pitch, (width, rows));
        });
        Ok(plane)
    }
}

/// Does to a strip all that follows the filter of the first of these passes.
pub(super) fn continue_across<W: Real>(
    passes: &[Pass],
    strip: &mut Aligned<W>,
    spare: &mut Aligned<W>,
    line: usize,
) {
    for (i, pass) in passes.iter().enumerate() {
        let next = passes.get(i + 1);
        let summed =
            &mut spare[next.map_or(0, |next| next.pad) * line..][..pass.taps.rows() * line];
        pass.taps.apply(0, Lines::new(strip, line), summed, line);
        std::mem::swap(strip, spare);
        if let Some(next) = next {
            next.filter_lines(strip, line);
        }
    }
}

/// Runs passes down a plane that has the first one's padding.
fn all_but_last_taps<W: Real>(passes: &[Pass], mut plane: Plane<W>) -> Result<Plane<W>> {
    let pitch = plane.pitch;
    for (i, pass) in passes.iter().enumerate() {
        filter_columns(&pass.filter, plane.padded_mut(), pitch, pass.pad);
        if let Some(next) = passes.get(i + 1) {
            let mut summed = Plane::new((next.len, plane.shape.1), (next.pad, 0))?;
            let bands = (0..)
                .step_by(32)
                .zip(summed.rows_mut().chunks_mut(32 * pitch));
            lanes::for_each(bands, |(top, band)| {
                pass.taps.apply(top, plane.lines(0), band, pitch)
            });
            plane = summed;
        }
    }
    Ok(plane)
}

/// Paints the weighted sums of the planes' rows, or without taps the rows themselves.
fn paint_sums<W: Real>(
    taps: Option<&Sparse>,
    planes: &[Plane<W>],
    holes: &Holes,
    placement: &Placement,
    output: Output,
) {
    let painter = || -> Painter<W> {
        Box::new(|mut row| {
            let (index, columns) = (row.index, row.span.needed.clone());
            for (channel, plane) in planes.iter().enumerate() {
                let (lines, out) = (plane.lines(columns.start), row.channel(channel));
                match taps {
                    Some(taps) => taps.apply(index, lines, out, columns.len()),
                    None => {
                        out.copy_from_slice(&lines.values[index * lines.pitch..][..columns.len()])
                    }
                }
            }
        })
    };
    render(placement, holes, output, WHOLE_ROWS, &painter);
}
