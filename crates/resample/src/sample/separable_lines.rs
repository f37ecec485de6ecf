//! Separable passes on lines of frames, and their adjoint, which is separable passes too.

use std::ops::Range;

use bspline1d::internal::{LineFilter, STRIP_BYTES, filter_columns};
use lanes::{Aligned, Real, transpose};

use super::separable::continue_across;
use super::{Pass, Separable};
use crate::Result;
use crate::arrays::Output;
use crate::sparse::{Lines, Sparse};

impl Pass {
    /// The filter extends its samples and is then symmetric. So its transpose is the same filter
    /// between zeros, with the result folded back.
    fn transposed(&self) -> [Self; 2] {
        let (margin, boundary) = (self.filter.margin(), self.filter.boundary());
        let (outer, len) = (margin + self.pad, self.len + 2 * (margin + self.pad));
        let extension = Sparse::from_rows(0..len, |k, entries| {
            entries.push((boundary.fold(k as i64 - outer as i64, self.len), 1.0));
        });
        [
            Self {
                filter: LineFilter::identity(boundary),
                len: self.taps.rows(),
                pad: 0,
                taps: self.taps.transposed(margin, len),
            },
            Self {
                filter: self.filter.clone(),
                len,
                pad: 0,
                taps: extension.transposed(0, self.len),
            },
        ]
    }

    /// Runs the filter down a matrix whose rows have `pitch` values.
    fn filter_down<W: Real>(&self, mut rows: Aligned<W>, pitch: usize) -> Result<Aligned<W>> {
        let padded = self.padded() * pitch;
        if self.pad > 0 {
            let mut wider = Aligned::recycled(padded)?;
            wider[self.pad * pitch..][..self.len * pitch]
                .copy_from_slice(&rows[..self.len * pitch]);
            rows = wider;
        }
        filter_columns(&self.filter, &mut rows[..padded], pitch, self.pad);
        Ok(rows)
    }

    fn sum_down<W: Real>(&self, rows: &[W], pitch: usize) -> Result<Aligned<W>> {
        let mut sums = Aligned::recycled(self.taps.rows() * pitch)?;
        let band = LEAST_TASK.div_ceil(pitch);
        lanes::for_each(
            (0..).step_by(band).zip(sums.chunks_mut(band * pitch)),
            |(top, out)| self.taps.apply(top, Lines::new(rows, pitch), out, pitch),
        );
        Ok(sums)
    }
}

/// A smaller task would cost more to hand over than to do.
const LEAST_TASK: usize = 1 << 16;

impl Separable {
    pub fn transposed(&self) -> Self {
        let reversed = |passes: &[Pass]| passes.iter().rev().flat_map(Pass::transposed).collect();
        Self {
            across: reversed(&self.across),
            down: reversed(&self.down),
        }
    }

    /// Resamples an array that lies by rows, with `width` frames side by side.
    pub fn apply_to_lines<W: Real>(&self, lines: Aligned<W>, width: usize) -> Result<Aligned<W>> {
        let (rows, pitch) = (
            self.down[self.down.len() - 1].taps.rows(),
            self.width() * width,
        );
        let mut result = Aligned::recycled(rows * pitch)?;
        let bands = result.chunks_mut(self.band_rows::<W>(width) * pitch);
        self.in_bands(lines, width, bands.collect(), |to, values, _| {
            to.copy_from_slice(values)
        })?;
        Ok(result)
    }

    /// The same into an array. `finish` gets the lines of some of its elements before they go there.
    pub fn write_lines<W: Real>(
        &self,
        lines: Aligned<W>,
        width: usize,
        output: Output,
        finish: &(dyn Fn(Range<usize>, &mut [W]) + Sync),
    ) -> Result<()> {
        let bands = output.split(0, self.band_rows::<W>(width));
        self.in_bands(lines, width, bands, |(top, mut band), values, spare| {
            let first = top * self.width();
            finish(first..first + values.len() / width, values);
            band.write_lines([0, 0], values, width, spare);
        })
    }

    /// Frames side by side are vectors already. So many of a single frame's rows are turned into them.
    fn strip_rows<W>(width: usize) -> usize {
        if width == 1 {
            STRIP_BYTES / size_of::<W>()
        } else {
            1
        }
    }

    fn band_rows<W>(&self, width: usize) -> usize {
        let rows = LEAST_TASK.div_ceil(self.longest_line() * width);
        rows.next_multiple_of(Self::strip_rows::<W>(width))
    }

    /// Hands each band its values. From the last taps down on, a strip does not leave the cache.
    fn in_bands<W: Real, Band: Send>(
        &self,
        mut lines: Aligned<W>,
        width: usize,
        bands: Vec<Band>,
        take: impl Fn(Band, &mut [W], &mut Vec<W>) + Sync,
    ) -> Result<()> {
        let (first, wanted) = (&self.across[0], self.width());
        let (last, earlier) = self.down.split_last().expect("an axis has a pass");
        let pitch = first.len * width;
        for pass in earlier {
            lines = pass.sum_down(&pass.filter_down(lines, pitch)?, pitch)?;
        }
        let lines = last.filter_down(lines, pitch)?;
        let lines = Lines::new(&lines, pitch);
        let (band_rows, strip_rows) = (self.band_rows::<W>(width), Self::strip_rows::<W>(width));
        let bands = (0..).step_by(band_rows).zip(bands);
        let scratch = <([Aligned<W>; 3], Vec<W>)>::default;
        lanes::for_each_with(
            bands,
            scratch,
            |([strip, spare, values], room), (top, band)| {
                let len = band_rows.min(last.taps.rows() - top) * wanted * width;
                values.grow_recycled(len);
                let strips = values[..len].chunks_mut(strip_rows * wanted * width);
                for (top, to) in (top..).step_by(strip_rows).zip(strips) {
                    let line = to.len() / wanted;
                    strip.grow_recycled(self.longest_line() * line);
                    spare.grow_recycled(self.longest_line() * line);
                    let start = &mut strip[first.pad * line..][..first.len * line];
                    if width == 1 {
                        last.taps
                            .apply(top, lines, &mut spare[..start.len()], pitch);
                        transpose(spare, pitch, start, line, (line, pitch));
                    } else {
                        last.taps.apply(top, lines, start, pitch);
                    }
                    first.filter_lines(strip, line);
                    continue_across(&self.across, strip, spare, line);
                    match width {
                        1 => transpose(strip, line, to, wanted, (wanted, line)),
                        _ => to.copy_from_slice(&strip[..to.len()]),
                    }
                }
                take(band, &mut values[..len], room);
            },
        );
        Ok(())
    }
}
