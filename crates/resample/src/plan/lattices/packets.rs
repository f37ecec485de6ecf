//! Takes packets of frames through a fit, kept weights and a post-filter, and back for the adjoint.
//!
//! Values lie in lines, one for each site. A packet is either a few frames with lines of their own,
//! whose vectors run along the rows, or many side by side, whose vectors run across the frames.

use std::ops::Range;
use std::sync::Arc;

use lanes::{Aligned, List};

use crate::Result;
use crate::arrays::{Input, Output, Survey, Work, try_each};
use crate::fit::missing::Filling;
use crate::fit::{Fit, Fitted, blank_lines};
use crate::geometry::Outline;
use crate::project::PostFilter;
use crate::sample::{Spacing, Weights};

/// From so many frames on, they lie side by side: a cache line of them at least, and at most eight.
const MANY_FRAMES: usize = 8;
const CACHE_LINE: usize = 64;

/// The bytes of a packet's lines: of one set side by side, which should stay in cache; of all such
/// sets, if the frames of the output come last; and of frames apart.
const SIDE_BY_SIDE: usize = 6 << 20;
const BY_SITES: usize = 32 << 20;
const APART: usize = 128 << 20;

/// [`Packets`] of either type.
pub(super) trait Linear: Send + Sync {
    fn apply(&self, input: Input, survey: Survey, output: Output) -> Result<()>;
    fn adjoint(&self, values: Input, result: Output) -> Result<()>;
}

pub(super) struct Packets<W> {
    pub fit: Fit,
    pub weights: Weights<W>,
    /// Past the rings of an outline there is nothing to project, and the nearest values stand in.
    pub beyond: Option<Filling>,
    pub post: Option<Arc<PostFilter>>,
    /// For each output, the site whose cell holds it. Without them, as for `conserve`, an output is
    /// inside if it reaches a site, and missing if all that it reaches is.
    pub owners: Option<Arc<Vec<u32>>>,
    pub outside: f64,
}

/// How frames are packed: so many in a packet, and of those so many side by side.
#[derive(Clone, Copy)]
pub(super) struct Packing {
    pub frames: usize,
    pub width: usize,
}

impl Packing {
    /// For `frames` of at most so many lines each.
    pub fn new<W>(frames: usize, lines: usize, side_by_side: bool) -> Self {
        let (least, bytes) = (
            CACHE_LINE / size_of::<W>(),
            lines.saturating_mul(size_of::<W>()),
        );
        // Taps take four cache lines at a time.
        let room = match SIDE_BY_SIDE / bytes / least {
            few @ ..4 => few * least,
            many => many.min(8) / 4 * 4 * least,
        };
        if side_by_side && frames >= MANY_FRAMES && room > 0 {
            let width = room.min(frames.next_multiple_of(least));
            return Self {
                frames: width,
                width,
            };
        }
        Self {
            frames: (APART / bytes).clamp(1, least),
            width: 1,
        }
    }

    /// Runs `work` on each packet, in parallel, with the width of its lines.
    pub fn each<W>(
        self,
        input: Input,
        output: Output,
        work: &(dyn Fn(Input, Output, usize) -> Result<()> + Sync),
    ) -> Result<()> {
        try_each(output.split(2, self.frames), |(first, output)| {
            let frames = output.dim().2;
            let width = self
                .width
                .min(frames.next_multiple_of(CACHE_LINE / size_of::<W>()));
            work(input.channels(first..first + frames), output, width)
        })
    }
}

/// The channels of each part of a packet that has lines of its own.
pub(super) fn parts(frames: usize, width: usize) -> impl Iterator<Item = Range<usize>> {
    (0..frames)
        .step_by(width)
        .map(move |first| first..frames.min(first + width))
}

/// Reads what an adjoint starts from. Values that are outside or not finite count as 0.
pub(super) fn read_inside<W: Work>(
    values: Input,
    owners: Option<&[u32]>,
    width: usize,
) -> Result<Aligned<W>> {
    let mut lines = blank_lines::<W>(values.dim().0 * values.dim().1, width)?;
    values.read_lines(None, &mut lines, width);
    lines
        .iter_mut()
        .for_each(|value| *value = if value.is_finite() { *value } else { W::zero() });
    set_outside(&mut lines, width, owners.unwrap_or_default(), W::zero());
    Ok(lines)
}

fn set_outside<W: Copy>(lines: &mut [W], width: usize, owners: &[u32], value: W) {
    if width == 1 {
        let outputs = lines.iter_mut().zip(owners);
        return outputs
            .for_each(|(to, &owner)| *to = if owner == Outline::NONE { value } else { *to });
    }
    let outputs = lines.chunks_exact_mut(width).zip(owners);
    outputs
        .filter(|output| *output.1 == Outline::NONE)
        .for_each(|(line, _)| line.fill(value));
}

impl<W: Work> Linear for Packets<W> {
    fn apply(&self, input: Input, survey: Survey, output: Output) -> Result<()> {
        let side_by_side = self.fit.takes_frames();
        self.in_packets(input, output, side_by_side, &|input, output, width| {
            let mut fitted: List<_> = parts(input.dim().2, width)
                .map(|frames| (frames, None))
                .collect();
            let fit = |(frames, to): &mut (Range<usize>, _)| {
                *to = Some(
                    self.fit
                        .apply(input.channels(frames.clone()), survey, width),
                )
            };
            // A frame by itself is large enough for the threads within its fit, or too small for any.
            match width {
                1 => fitted.iter_mut().for_each(fit),
                _ => lanes::for_each(&mut fitted, fit),
            }
            let fitted = fitted
                .into_iter()
                .flat_map(|part| part.1)
                .collect::<Result<List<_>>>()?;
            match &self.post {
                Some(post) => self.project(post, &fitted, survey, width, output),
                None => {
                    self.sample(&fitted, survey, width, output);
                    Ok(())
                }
            }
        })
    }

    fn adjoint(&self, values: Input, result: Output) -> Result<()> {
        // The many taps of least squares are worth spreading for all frames at once, whatever the fit.
        let side_by_side = self.fit.takes_frames() || self.post.is_some();
        self.in_packets(values, result, side_by_side, &|values, result, width| {
            let owners = self.owners.as_ref().map(|owners| &owners[..]);
            let (mut products, mut sums) = (List::new(), List::new());
            for frames in parts(values.dim().2, width) {
                let mut lines = read_inside::<W>(values.channels(frames), owners, width)?;
                if let Some(post) = &self.post {
                    lines = post.adjoint(lines, width)?;
                }
                if let Some(beyond) = &self.beyond {
                    beyond.adjoint(&mut lines, width);
                }
                products.push(lines);
                sums.push(blank_lines(self.fit.numbering.len(), width)?);
            }
            self.weights.add_adjoint(&products, &mut sums, width);
            let mut results = sums.into_iter().zip(result.split(2, width));
            results.try_for_each(|(lines, (_, mut result))| {
                self.fit.adjoint(lines, width, &mut result)
            })
        })
    }
}

impl<W: Work> Packets<W> {
    fn in_packets(
        &self,
        input: Input,
        output: Output,
        side_by_side: bool,
        work: &(dyn Fn(Input, Output, usize) -> Result<()> + Sync),
    ) -> Result<()> {
        // Without a post-filter, the outputs are only held a block at a time.
        let outputs = if self.post.is_some() {
            self.weights.outputs()
        } else {
            0
        };
        let (frames, lines) = (input.dim().2, self.fit.numbering.len().max(outputs));
        let mut packing = Packing::new::<W>(frames, lines, side_by_side);
        if packing.width > 1 && self.post.is_none() && output.is_by_sites() {
            // Fresh pages of the output are in cache once, so each site's frames are written together.
            packing.frames *= (BY_SITES / (lines * packing.width * size_of::<W>())).max(1);
        }
        if frames > packing.frames {
            self.weights.keep();
        }
        packing.each::<W>(input, output, work)?;
        self.weights.keep();
        Ok(())
    }

    /// Writes each block of outputs as soon as it is summed.
    fn sample(&self, fitted: &[Fitted<W>], survey: Survey, width: usize, output: Output) {
        let (blocks, outside) = (self.weights.blocks, W::of(self.outside * survey.scale()));
        let presence = |fitted: &Fitted<W>| -> List<W> {
            let flags = fitted.missing.iter().filter(|_| self.owners.is_none());
            let present: List<W> = flags.map(|&gone| W::of(f64::from(!gone))).collect();
            if present.is_empty() {
                present
            } else {
                present
                    .iter()
                    .chain(&fitted.lines[present.len()..])
                    .copied()
                    .collect()
            }
        };
        let present: List<List<W>> = fitted.iter().map(presence).collect();
        let rows = blocks.task_rows(fitted.len() * width);
        let is_tame = survey.complete && survey.scale() == 1.0;
        let scratch = || (self.weights.cursor(), Aligned::<W>::default(), List::new());
        let bands = output.split(0, rows);
        lanes::for_each_with(
            bands,
            scratch,
            |(cursor, buffer, spare), (top, mut output)| {
                let (start, frames) = (top * output.dim().1, output.dim().2);
                cursor.visit(top, rows, |block, taps| {
                    let first = block.start - start;
                    // What needs no finishing goes straight to an output of the same type.
                    if let Some(values) = output
                        .plain()
                        .filter(|_| is_tame && (width > 1 || frames == 1))
                    {
                        let values = &mut values[first * frames..][..block.len() * frames];
                        taps.fill_gaps(values, frames, outside);
                        for (part, fitted) in parts(frames, width).zip(fitted) {
                            let spacing = Spacing {
                                pitch: frames,
                                len: part.len(),
                            };
                            taps.apply_spaced(
                                &fitted.lines,
                                width,
                                &mut values[part.start..],
                                spacing,
                            );
                            lanes::advance(block.len() * part.len());
                        }
                        return;
                    }
                    buffer.grow_recycled(blocks.len * width);
                    let lines = &mut buffer[..block.len() * width];
                    for (part, (fitted, present)) in fitted.iter().zip(&present).enumerate() {
                        taps.fill_gaps(lines, width, outside);
                        taps.apply(&fitted.lines, lines, width);
                        if !present.is_empty() {
                            spare.clear();
                            spare.resize(lines.len(), W::one());
                            taps.apply(present, spare, width);
                            let empty = lines
                                .iter_mut()
                                .zip(&*spare)
                                .filter(|pair| *pair.1 == W::zero());
                            empty.for_each(|(to, _)| *to = W::nan());
                        }
                        self.finish(block.clone(), fitted, survey, lines, width);
                        output.write_lines([first, part * width], lines, width, spare);
                    }
                });
            },
        );
    }

    /// Sums the whole window, which the post-filter needs.
    fn project(
        &self,
        post: &PostFilter,
        fitted: &[Fitted<W>],
        survey: Survey,
        width: usize,
        output: Output,
    ) -> Result<()> {
        let windows = self.weights.apply(
            &fitted
                .iter()
                .map(|fitted| &fitted.lines[..])
                .collect::<List<_>>(),
            width,
        )?;
        let outside = W::of(self.outside * survey.scale());
        let owners = self.owners.as_ref().map_or(&[][..], |owners| owners);
        for ((mut window, fitted), (_, output)) in
            windows.into_iter().zip(fitted).zip(output.split(2, width))
        {
            if let Some(beyond) = &self.beyond {
                beyond.apply(&mut window, width, 0..width);
            }
            post.write(window, width, output, &|outputs, lines| {
                set_outside(lines, width, &owners[outputs.clone()], outside);
                self.finish(outputs, fitted, survey, lines, width);
            })?;
        }
        Ok(())
    }

    /// Undoes the scale of some outputs, and sets to NaN those in the cell of a missing sample.
    fn finish(
        &self,
        outputs: Range<usize>,
        fitted: &Fitted<W>,
        survey: Survey,
        lines: &mut [W],
        width: usize,
    ) {
        if survey.scale() != 1.0 {
            lines
                .iter_mut()
                .for_each(|value| *value /= W::of(survey.scale()));
        }
        let Some(owners) = self.owners.as_ref().filter(|_| !fitted.missing.is_empty()) else {
            return;
        };
        for (line, &owner) in lines.chunks_exact_mut(width).zip(&owners[outputs]) {
            let gone = fitted
                .missing
                .chunks_exact(width)
                .nth(owner as usize)
                .unwrap_or_default();
            line.iter_mut()
                .zip(gone)
                .for_each(|(to, &gone)| *to = if gone { W::nan() } else { *to });
        }
    }
}
