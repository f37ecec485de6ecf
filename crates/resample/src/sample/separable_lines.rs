//! Separable passes on lines of frames, and their adjoint, which is separable passes too.

use bspline1d::internal::{LineFilter, STRIP_BYTES, filter_columns};
use lanes::{Aligned, Real, transpose};

use super::{Pass, Separable};
use crate::Result;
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

    /// Runs down a matrix whose rows have `pitch` values.
    fn down<W: Real>(&self, mut rows: Aligned<W>, pitch: usize) -> Result<Aligned<W>> {
        let padded = (self.len + 2 * self.pad) * pitch;
        if self.pad > 0 {
            let mut wider = Aligned::recycled(padded)?;
            wider[self.pad * pitch..][..self.len * pitch]
                .copy_from_slice(&rows[..self.len * pitch]);
            rows = wider;
        }
        filter_columns(&self.filter, &mut rows[..padded], pitch, self.pad);
        let (mut sums, band) = (
            Aligned::recycled(self.taps.rows() * pitch)?,
            LEAST_TASK.div_ceil(pitch),
        );
        lanes::for_each(
            (0..).step_by(band).zip(sums.chunks_mut(band * pitch)),
            |(top, out)| {
                self.taps.apply(top, Lines::new(&rows, pitch), out, pitch);
            },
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
    pub fn apply_to_lines<W: Real>(
        &self,
        mut lines: Aligned<W>,
        width: usize,
    ) -> Result<Aligned<W>> {
        let (columns, wanted) = (
            self.across[0].len,
            self.across[self.across.len() - 1].taps.rows(),
        );
        for pass in &self.down {
            lines = pass.down(lines, columns * width)?;
        }
        let rows = self.down[self.down.len() - 1].taps.rows();
        // Frames side by side are vectors already. A single frame's rows are turned into them.
        let strip = if width == 1 {
            STRIP_BYTES / size_of::<W>()
        } else {
            1
        };
        let (mut result, band) = (
            Aligned::recycled(rows * wanted * width)?,
            LEAST_TASK.div_ceil(columns * width).next_multiple_of(strip),
        );
        let longest = self
            .across
            .iter()
            .map(|pass| pass.len + 2 * pass.pad)
            .fold(wanted, usize::max);
        let bands = lines
            .chunks_mut(band * columns * width)
            .zip(result.chunks_mut(band * wanted * width));
        let scratch = <[Aligned<W>; 2]>::default;
        lanes::for_each_with(bands, scratch, |[line, spare], (from, to)| {
            for (from, to) in from
                .chunks_mut(strip * columns * width)
                .zip(to.chunks_mut(strip * wanted * width))
            {
                let pitch = to.len() / wanted;
                if let [pass @ Pass { pad: 0, .. }] = &self.across[..]
                    && width > 1
                {
                    filter_columns(&pass.filter, from, pitch, 0);
                    pass.taps.apply(0, Lines::new(from, pitch), to, pitch);
                    continue;
                }
                line.grow(longest * pitch.max(strip));
                spare.grow(longest * pitch.max(strip));
                let start = &mut line[self.across[0].pad * pitch..];
                match width {
                    1 => transpose(from, columns, start, pitch, (pitch, columns)),
                    _ => start[..from.len()].copy_from_slice(from),
                }
                for (i, pass) in self.across.iter().enumerate() {
                    filter_columns(
                        &pass.filter,
                        &mut line[..(pass.len + 2 * pass.pad) * pitch],
                        pitch,
                        pass.pad,
                    );
                    let next = self.across.get(i + 1).map_or(0, |next| next.pad);
                    pass.taps.apply(
                        0,
                        Lines::new(line, pitch),
                        &mut spare[next * pitch..][..pass.taps.rows() * pitch],
                        pitch,
                    );
                    std::mem::swap(line, spare);
                }
                match width {
                    1 => transpose(line, pitch, to, wanted, (wanted, pitch)),
                    _ => to.copy_from_slice(&line[..to.len()]),
                }
            }
        });
        Ok(result)
    }
}
