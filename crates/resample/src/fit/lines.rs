//! From the caller's samples to coefficients in lines: one for each site, with frames side by side.

use std::mem::take;

use lanes::{Aligned, QUAD, transpose};
use lattice::{Boundary, Epsilon};
use ndarray::ArrayView3;

use super::Surface;
use super::missing::{self, Bits, Filling};
use super::relaxation::Relaxation;
use crate::arrays::{Input, Output, Survey, Work};
use crate::error::check_shape;
use crate::geometry::{Basis, Numbering, Point, Source};
use crate::recent::Recent;
use crate::{Prefilter, Result};

/// Up to so many sites, the fillings of the last few sets of holes are kept: a dead pixel stays dead
/// in every frame.
const FEW_SITES: usize = 1 << 16;

enum Filtering {
    /// The samples are the coefficients.
    None,
    Passes(Box<Relaxation>),
    /// The prefilter of whole arrays, a frame at a time.
    Surface,
}

pub(crate) struct Fit {
    source: Source,
    epsilon: Epsilon,
    /// Whether holes get values. Otherwise they count as zero.
    mending: bool,
    rim: Option<Filling>,
    holes: Recent<Bits, Filling>,
    filtering: Filtering,
    /// For pixels, the coefficients go on past the edges by so many rows and columns.
    pad: (usize, usize),
    pub numbering: Numbering,
    /// The place of each coefficient of a wider margin, and that of the one which it copies.
    copies: Vec<[u32; 2]>,
    /// The rows and columns of that margin, which include `pad`.
    margin: (usize, usize),
}

/// The coefficients of one frame or several.
pub(crate) struct Fitted<W> {
    pub lines: Aligned<W>,
    /// For each site and frame, whether its sample is missing. Empty if none is.
    pub missing: Vec<bool>,
}

/// Zeros for so many lines, and a few more that vectors may load.
pub(crate) fn blank_lines<W: Work>(count: usize, width: usize) -> Result<Aligned<W>> {
    let mut lines = Aligned::recycled(count.saturating_mul(width).saturating_add(QUAD))?;
    lines.fill(W::zero());
    Ok(lines)
}

impl Fit {
    /// Takes the samples as they are, for a method that has no spline.
    pub fn raw(source: &Source, numbering: Numbering) -> Self {
        Self {
            source: source.clone(),
            epsilon: Epsilon::F64,
            mending: false,
            rim: None,
            holes: Recent::new(),
            filtering: Filtering::None,
            pad: (0, 0),
            copies: Vec::new(),
            margin: (0, 0),
            numbering,
        }
    }

    /// With `by_passes`, a hexagonal array is filtered as a list of points is, across its frames.
    pub fn new(source: &Source, epsilon: Epsilon, by_passes: bool) -> Result<Self> {
        let mut fit = Self {
            epsilon,
            mending: true,
            ..Self::raw(source, Numbering::plain(source))
        };
        let by_passes = by_passes || source.outline.is_some();
        fit.filtering = match (&source.basis, source.prefilter) {
            (_, Prefilter::None) => Filtering::None,
            (Basis::Hex(hex), Prefilter::Interpolate) if hex.sampled.taps().len() == 1 => {
                Filtering::None
            }
            (Basis::Hex(hex), Prefilter::Interpolate) if by_passes => {
                Filtering::Passes(Relaxation::inverse(source, &hex.sampled, epsilon)?.into())
            }
            (Basis::Hex(hex), _) if by_passes => {
                Filtering::Passes(Relaxation::finite(source, &hex.quasi_prefilter()?).into())
            }
            (Basis::Hex(_), _) => Filtering::Surface,
            (Basis::Tensor(order), _) if order.get() < 2 => Filtering::None,
            (Basis::Tensor(order), _) => {
                let (rows, columns) = source.grid.shape;
                let [x, y] = source.along(*order, epsilon).map(|axis| axis.1);
                fit.pad = (y.pad(), x.pad());
                fit.margin = fit.pad;
                check_shape(
                    "extended input",
                    (rows + 2 * y.pad(), columns + 2 * x.pad()),
                )?;
                fit.numbering =
                    Numbering::padded(source, fit.pad, columns + 2 * x.pad(), Some([x, y]));
                Filtering::Surface
            }
        };
        if source.outline.is_some() {
            fit.rim = Some(Filling::new(source, &fit.absent(|_| false)));
        }
        Ok(fit)
    }

    /// Holds a whole array's coefficients to so many steps past its edges along each basis vector,
    /// so that wide weights at the rim need no folding. A margin is never much larger than the array.
    pub fn with_margin(mut self, reach: Point) -> Result<Self> {
        let (grid, (rows, columns)) = (self.source.grid, self.source.grid.shape);
        let [left, above] = grid
            .upright(reach)
            .map(|steps| (steps as usize).saturating_add(2).min(256));
        let margin = (above.max(self.pad.0), left.max(self.pad.1));
        let (height, pitch) = (rows + 2 * margin.0, columns + 2 * margin.1);
        if !matches!(self.filtering, Filtering::Surface)
            || rows == 1
            || height * pitch > (4 * rows * columns).clamp(1 << 18, 1 << 30)
        {
            return Ok(self);
        }
        (self.numbering, self.margin) = (self.numbering.with_margin(margin), margin);
        lanes::reserve(&mut self.copies, height * pitch - rows * columns)?;
        for row in 0..height {
            let is_within = (margin.0..margin.0 + rows).contains(&row);
            let after = margin.1 + if is_within { columns } else { 0 };
            for column in (0..margin.1).chain(after..pitch) {
                let index = [
                    row as i64 - margin.0 as i64,
                    column as i64 - margin.1 as i64,
                ];
                let (own, from) = (row * pitch + column, self.numbering.place(grid.site(index)));
                self.copies.extend(
                    from.filter(|&from| from != own)
                        .map(|from| [own as u32, from as u32]),
                );
            }
        }
        Ok(self)
    }

    /// The rows of some lines that the prefilter makes, which are those within `pad`.
    fn filtered_rows(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        let ((rows, columns), (above, left)) = (self.source.grid.shape, self.pad);
        let (pitch, top) = (columns + 2 * self.margin.1, self.margin.0 - above);
        let starts =
            (top..top + rows + 2 * above).map(move |row| row * pitch + self.margin.1 - left);
        starts.map(move |start| start..start + columns + 2 * left)
    }

    /// Whether it can take more than one frame at a time.
    pub fn takes_frames(&self) -> bool {
        !matches!(self.filtering, Filtering::Surface) && self.source.count() <= FEW_SITES
    }

    fn slots(&self) -> Option<&[u32]> {
        self.source
            .outline
            .as_ref()
            .map(|outline| &outline.slots[..])
    }

    /// For each site, whether it has no point or is `missing`.
    fn absent(&self, missing: impl Fn(usize) -> bool) -> Bits {
        let outline = self.source.outline.as_deref();
        let absent =
            |site| missing(site) || outline.is_some_and(|outline| outline.point(site).is_none());
        Bits::from_fn(self.source.count(), absent)
    }

    /// Lines that hold zeros wherever `input` will not be read to.
    fn unread_lines<W: Work>(&self, input: Input, width: usize) -> Result<Aligned<W>> {
        let count = self.source.count();
        if width == 1 || input.dim().2 < width {
            return blank_lines(count, width);
        }
        let mut lines = Aligned::recycled(count * width + QUAD)?;
        for (site, line) in lines.chunks_mut(width).enumerate() {
            if site == count || self.source.element(site).is_none() {
                line.fill(W::zero());
            }
        }
        Ok(lines)
    }

    /// Fits up to `width` channels. They come out multiplied by the survey's scale.
    pub fn apply<W: Work>(&self, input: Input, survey: Survey, width: usize) -> Result<Fitted<W>> {
        let count = self.source.count();
        let (mut lines, mut missing) = (self.unread_lines::<W>(input, width)?, Vec::new());
        input.read_lines(self.slots(), &mut lines[..count * width], width);
        if !survey.complete || survey.scale() != 1.0 {
            missing = lines[..count * width]
                .iter()
                .map(|value| !value.is_finite())
                .collect();
            let scale = W::of(survey.scale());
            lines.iter_mut().for_each(|value| {
                *value = if value.is_finite() {
                    *value * scale
                } else {
                    W::zero()
                }
            });
            if !missing.contains(&true) {
                missing.clear();
            }
        }
        if self.mending {
            self.mend(&mut lines, &missing, width)?;
            if !self.source.marks && !missing.is_empty() {
                // Only a frame without any sample stays missing.
                let holds = |site: usize, frame: usize| {
                    self.source.element(site).is_some() && !missing[site * width + frame]
                };
                let empty: Vec<bool> = (0..width)
                    .map(|frame| !(0..count).any(|site| holds(site, frame)))
                    .collect();
                missing = if empty.contains(&true) {
                    empty.repeat(count)
                } else {
                    Vec::new()
                };
            }
        }
        match &self.filtering {
            Filtering::None => {}
            Filtering::Passes(passes) => passes.apply(&mut lines, width)?,
            Filtering::Surface => lines = self.by_surface(&lines)?,
        }
        Ok(Fitted { lines, missing })
    }

    /// Fills the rim, and with it the holes of each run of frames that have the same ones.
    fn mend<W: Work>(&self, lines: &mut [W], missing: &[bool], width: usize) -> Result<()> {
        let (source, count) = (&self.source, self.source.count());
        if !missing.is_empty() && count > FEW_SITES {
            missing::fill(
                source,
                &self.absent(|site| missing[site]),
                usize::MAX,
                &mut lines[..count],
            );
            return Ok(());
        }
        if missing.is_empty() && self.rim.is_none() {
            return Ok(());
        }

        let of = |frame: usize| missing.iter().skip(frame).step_by(width).copied();
        let mut first = 0;
        while first < width {
            let end = (first + 1..width)
                .find(|&frame| !of(frame).eq(of(first)))
                .unwrap_or(width);
            if of(first).any(|gone| gone) {
                let absent = self.absent(|site| missing[site * width + first]);
                let filling = self
                    .holes
                    .get_or_make(absent.clone(), || Ok(Filling::new(source, &absent)))?;
                filling.apply(lines, width, first..end);
            } else if let Some(rim) = &self.rim {
                rim.apply(lines, width, first..end);
            }
            first = end;
        }
        Ok(())
    }

    fn by_surface<W: Work>(&self, samples: &[W]) -> Result<Aligned<W>> {
        let surface = surface_of(&self.source, samples, self.epsilon)?;
        let (plane, (above, left)) = (&surface.planes[0], self.pad);
        let mut lines = blank_lines(self.numbering.len(), 1)?;
        for (row, places) in (-(above as i64)..).zip(self.filtered_rows()) {
            let from = &plane.values()[plane.offset([row, -(left as i64)])..][..places.len()];
            lines[places].copy_from_slice(from);
        }
        for &[to, from] in &self.copies {
            lines[to as usize] = lines[from as usize];
        }
        Ok(lines)
    }

    /// Applies the transpose, for samples that are all there, and writes its result.
    pub fn adjoint<W: Work>(
        &self,
        mut lines: Aligned<W>,
        width: usize,
        result: &mut Output,
    ) -> Result<()> {
        if width > 1 && !self.takes_frames() {
            let (len, frames) = (self.numbering.len(), result.dim().2);
            let mut apart = Aligned::<W>::recycled(frames * len)?;
            transpose(&lines, width, &mut apart, len, (len, frames));
            let mut frames = apart.chunks(len).zip(result.reborrow().split(2, 1));
            return frames.try_for_each(|(sums, (_, mut result))| {
                let mut lines = blank_lines(len, 1)?;
                lines[..len].copy_from_slice(sums);
                self.adjoint(lines, 1, &mut result)
            });
        }
        for &[copy, original] in &self.copies {
            let value = std::mem::replace(&mut lines[copy as usize], W::zero());
            lines[original as usize] += value;
        }
        match &self.filtering {
            Filtering::None => {}
            Filtering::Passes(passes) => passes.adjoint(&mut lines, width)?,
            Filtering::Surface => match (&self.source.basis, self.source.prefilter) {
                (Basis::Hex(hex), Prefilter::Interpolate) if self.source.grid.shape.0 == 1 => {
                    let gain = self.source.gain(self.epsilon)?;
                    Relaxation::transposed_on_a_row(&self.source, &hex.sampled, gain, self.epsilon)
                        .apply(&mut lines, 1)?;
                }
                _ => lines = self.surface_adjoint(&lines)?,
            },
        }
        if let Some(rim) = &self.rim {
            rim.adjoint(&mut lines, width);
        }
        if let Some(slots) = self.slots() {
            let (sites, mut points) = (take(&mut lines), blank_lines(slots.len(), width)?);
            for (to, &slot) in points.chunks_exact_mut(width).zip(slots) {
                let from = sites.chunks_exact(width).nth(slot as usize);
                from.into_iter().for_each(|from| to.copy_from_slice(from));
            }
            lines = points;
        }
        let len = self.source.grid.len() * width;
        result.write_lines([0, 0], &lines[..len], width, &mut lanes::List::new());
        Ok(())
    }

    /// The prefilter extends the samples and then filters them symmetrically. So its transpose is
    /// the same filter between zeros, with the result folded back.
    fn surface_adjoint<W: Work>(&self, lines: &[W]) -> Result<Aligned<W>> {
        let (source, (above, left)) = (&self.source, self.pad);
        let ((rows, columns), radius) = (
            source.grid.shape,
            source.prefilter_radius(self.epsilon)? + 1,
        );
        let grown = |len: usize, pad: usize| -((pad + radius) as i64)..(len + pad + radius) as i64;
        let (rows, columns) = (grown(rows, above), grown(columns, left));
        let mut wider = source.clone();
        wider.grid = source.grid.window(rows.clone(), columns.clone())?.0;
        wider.extent = [0..wider.grid.shape.0 as i64, 0..wider.grid.shape.1 as i64];
        wider.boundaries = [Boundary::WholeSymmetric; 2];

        let pitch = wider.grid.shape.1;
        let mut spread = blank_lines(wider.grid.len(), 1)?;
        let inner = spread[radius * pitch..].chunks_mut(pitch);
        for (to, places) in inner.zip(self.filtered_rows()) {
            to[radius..][..places.len()].copy_from_slice(&lines[places]);
        }
        let surface = surface_of(&wider, &spread, self.epsilon)?;
        let mut folded = blank_lines::<W>(source.grid.len(), 1)?;
        for (row, values) in rows.zip(surface.planes[0].view().rows()) {
            let (values, width) = (
                values.to_slice().expect("a row is contiguous"),
                source.grid.shape.1,
            );
            let own = if (0..source.grid.shape.0 as i64).contains(&row) {
                width
            } else {
                0
            };
            let within = &values[-columns.start as usize..][..own];
            for (to, &value) in folded[row.max(0) as usize * own..].iter_mut().zip(within) {
                *to += value;
            }
            for column in (columns.start..0).chain(own as i64..columns.end) {
                let [r, c] = source.fold([row, column]);
                folded[r * width + c] += values[(column - columns.start) as usize];
            }
        }
        Ok(folded)
    }
}

/// The coefficients of one frame of tame samples.
fn surface_of<W: Work>(source: &Source, samples: &[W], epsilon: Epsilon) -> Result<Surface<W>> {
    let (rows, columns) = source.grid.shape;
    let view = ArrayView3::from_shape((rows, columns, 1), &samples[..rows * columns]);
    let samples = W::input(view.expect("the lines hold the array"));
    Surface::of_tame(source, samples, epsilon)
}
