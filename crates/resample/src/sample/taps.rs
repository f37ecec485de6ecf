//! The weighted sums that give some outputs, from coefficients that lie in any order of rows.
//!
//! A row of an output's stencil is a few quads of neighbours. For one frame, those of sixteen outputs
//! are loaded and transposed, so nothing is gathered. For many, the vectors run across the frames.

use std::ops::Range;
use std::sync::OnceLock;

use lanes::prelude::*;
use lanes::{
    List, QUAD, QuadStarts, Real, Wide, by_lanes, dispatch, load, multiply_add, prefetch_at, splat,
};

use crate::geometry::GROUP;

/// Marks a lane that stands for no output.
pub(super) const IDLE: u32 = u32::MAX;

/// The line of the output so far ahead is fetched.
const AHEAD: usize = 4;

/// Lines that are `pitch` apart, of which `len` values are written.
#[derive(Clone, Copy)]
pub(crate) struct Spacing {
    pub pitch: usize,
    pub len: usize,
}

/// Up to four taps of a stencil that are neighbours in a row.
#[derive(Clone, Copy)]
pub(super) struct Quad {
    pub row: u32,
    pub row_len: u32,
    /// From the row's first site.
    pub step: u32,
    pub first_tap: u32,
    pub len: u32,
}

#[derive(Clone, Default)]
pub(crate) struct Taps<W> {
    pub(super) quads: Vec<Quad>,
    /// The output in each lane of each group.
    pub(super) outputs: Vec<[u32; GROUP]>,
    /// By group, then quad: the place of its first coefficient.
    pub(super) starts: QuadStarts,
    /// By group, then tap.
    pub(super) weights: Vec<[W; GROUP]>,
    /// The output, place and weight of the taps whose quad a boundary or an outline tears apart.
    pub(super) strays: Vec<(u32, u32, W)>,
    /// The outputs of the block that get no value.
    pub(super) gaps: Vec<Range<u32>>,
    pub(super) listed: OnceLock<Listed<W>>,
}

/// The same taps but for the strays, output by output and without most zeros.
#[derive(Clone)]
pub(super) struct Listed<W> {
    /// Each output, and how many terms it has. That is the same within a group, so that the loop
    /// over them is predictable.
    outputs: Vec<(u32, u32)>,
    terms: Vec<(u32, W)>,
}

impl Quad {
    #[inline(always)]
    pub fn taps(self) -> Range<usize> {
        self.first_tap as usize..(self.first_tap + self.len) as usize
    }
}

impl<W: Real> Taps<W> {
    pub fn bytes(&self) -> usize {
        size_of_val(self.starts.as_slice())
            + size_of_val(&self.weights[..])
            + size_of_val(&self.strays[..])
    }

    /// Sets the lines of the outputs that get no value.
    pub fn fill_gaps(&self, out: &mut [W], width: usize, value: W) {
        for gap in &self.gaps {
            out[gap.start as usize * width..gap.end as usize * width].fill(value);
        }
    }

    /// Visits the output, the place and the weight of each tap.
    #[inline(always)]
    pub fn visit(&self, mut visit: impl FnMut(usize, usize, W)) {
        for (outputs, starts, weights) in self.groups() {
            for (lane, &output) in outputs.iter().enumerate().filter(|lane| *lane.1 != IDLE) {
                for (quad, starts) in self.quads.iter().zip(starts) {
                    for (place, weights) in (starts[lane] as usize..).zip(&weights[quad.taps()]) {
                        visit(output as usize, place, weights[lane]);
                    }
                }
            }
        }
        for &(output, place, weight) in &self.strays {
            visit(output as usize, place as usize, weight);
        }
    }

    /// The outputs that get a value.
    pub fn outputs(&self) -> impl Iterator<Item = usize> {
        let lanes = self.outputs.as_flattened().iter();
        lanes
            .filter(|&&output| output != IDLE)
            .map(|&output| output as usize)
    }

    #[inline(always)]
    fn groups(&self) -> impl Iterator<Item = (&[u32; GROUP], &[[u32; GROUP]], &[[W; GROUP]])> {
        let taps = self.weights.len() / self.outputs.len().max(1);
        let parts = self
            .starts
            .as_slice()
            .as_chunks()
            .0
            .chunks_exact(self.quads.len().max(1))
            .zip(self.weights.chunks_exact(taps.max(1)));
        self.outputs
            .iter()
            .zip(parts)
            .map(|(outputs, (starts, weights))| (outputs, starts, weights))
    }

    fn list(&self) -> Listed<W> {
        let (mut listed, mut terms) = (
            Listed {
                outputs: Vec::new(),
                terms: Vec::new(),
            },
            Vec::new(),
        );
        for (outputs, starts, weights) in self.groups() {
            let count = |lane: usize| {
                weights
                    .iter()
                    .filter(|weights| weights[lane] != W::zero())
                    .count()
            };
            let most = (0..GROUP).map(count).max().unwrap_or(0);
            for (lane, &output) in outputs.iter().enumerate().filter(|lane| *lane.1 != IDLE) {
                terms.clear();
                for (quad, starts) in self.quads.iter().zip(starts) {
                    let own = (starts[lane]..)
                        .zip(weights[quad.taps()].iter().map(|weights| weights[lane]));
                    terms.extend(own.filter(|term| term.1 != W::zero()));
                }
                terms.resize(most, (0, W::zero()));
                listed.outputs.push((output, most as u32));
                listed.terms.extend(&terms);
            }
        }
        listed
    }

    /// Sets the lines of the [`Self::outputs`], from finite coefficients in lines of `width`. Three
    /// values past the last are loaded, but not used. A `width` past 1 is of whole cache lines.
    pub fn apply(&self, lines: &[W], out: &mut [W], width: usize) {
        self.apply_spaced(
            lines,
            width,
            out,
            Spacing {
                pitch: width,
                len: width,
            },
        );
    }

    /// The same for the first frames of each line, into lines that may be further apart.
    pub fn apply_spaced(&self, lines: &[W], width: usize, out: &mut [W], spacing: Spacing) {
        if width == 1 {
            dispatch!(simd => self.along_rows(simd, lines, out));
        } else {
            let listed = self.listed.get_or_init(|| self.list());
            dispatch!(simd => listed.across_frames(simd, lines, width, out, spacing));
        }
        dispatch!(simd => for &(output, place, weight) in &self.strays {
            let to = &mut out[output as usize * spacing.pitch..][..spacing.len];
            multiply_add(simd, to, W::one(), &lines[place as usize * width..], weight);
        });
    }

    /// Adds the transposed product to `lines`.
    pub fn add_adjoint(&self, values: &[W], lines: &mut [W], width: usize) {
        if width == 1 {
            dispatch!(simd => self.spread_quads(simd, values, lines));
            for &(output, place, weight) in &self.strays {
                lines[place as usize] += values[output as usize] * weight;
            }
            return;
        }
        // A quad is longer than a tiny source, but has no weight past its end.
        dispatch!(simd => self.visit(#[inline(always)] |output, place, weight| if weight != W::zero() {
            let to = &mut lines[place * width..][..width];
            multiply_add(simd, to, W::one(), &values[output * width..], weight);
        }));
    }

    /// The transpose of [`Self::along_rows`]. Up to three values past the last get 0 added.
    #[inline(always)]
    fn spread_quads<S: Simd>(&self, simd: S, values: &[W], lines: &mut [W]) {
        /// Neighbours overlap, and a load has to wait for a store that it straddles. So the outputs
        /// of so many groups take turns, one from each half of a group.
        const GROUPS: usize = 8;
        let (lanes, mut by_lane) = (Wide::<W, S>::LEN, [[[W::zero(); QUAD]; GROUP]; GROUPS]);
        let mut groups = self.groups().peekable();
        while groups.peek().is_some() {
            let (some, mut amounts) = (
                List::from_iter(groups.by_ref().take(GROUPS)),
                [[W::zero(); GROUP]; GROUPS],
            );
            for ((outputs, ..), amounts) in some.iter().zip(&mut amounts) {
                if follow_each_other(outputs) {
                    amounts.copy_from_slice(&values[outputs[0] as usize..][..GROUP]);
                    continue;
                }
                for (amount, &output) in amounts.iter_mut().zip(*outputs) {
                    *amount = values.get(output as usize).copied().unwrap_or(W::zero());
                }
            }
            for (number, quad) in self.quads.iter().enumerate() {
                let mut firsts = [[0; GROUP]; GROUPS];
                for (i, (_, starts, weights)) in (0..GROUPS).zip(&some) {
                    firsts[i] = starts[number];
                    for first in (0..GROUP / lanes).map(|i| i * lanes) {
                        let mut taps = [splat::<W, S>(simd, 0.0); QUAD];
                        for (tap, to) in taps.iter_mut().enumerate() {
                            if let Some(weights) = weights[quad.taps()].get(tap) {
                                *to = load(simd, &weights[first..])
                                    * load(simd, &amounts[i][first..]);
                            }
                        }
                        by_lanes::<W, S>(taps, &mut by_lane[i][first..]);
                    }
                }
                for lane in 0..GROUP / 2 {
                    for (firsts, quads) in firsts.iter().zip(&by_lane).take(some.len()) {
                        for lane in [lane, lane + GROUP / 2] {
                            let to = &mut lines[firsts[lane] as usize..][..QUAD];
                            let sum = W::Quad::<S>::from_slice(simd, to);
                            (sum + W::Quad::<S>::from_slice(simd, &quads[lane])).store_slice(to);
                        }
                    }
                }
            }
        }
    }

    /// Adds the taps of the quads from `index` on, which belong to the lanes from `first` on.
    #[inline(always)]
    fn add_quad<S: Simd, const N: usize>(
        &self,
        simd: S,
        (coefficients, index, first): (&[W], usize, usize),
        weights: [&[W; GROUP]; N],
        mut sum: Wide<W, S>,
    ) -> Wide<W, S> {
        let columns = self.starts.columns(simd, coefficients, index);
        for k in 0..N {
            let weights = &weights[k][first..first + Wide::<W, S>::LEN];
            sum = columns[k].mul_add(Wide::<W, S>::from_slice(simd, weights), sum);
        }
        sum
    }

    #[inline(always)]
    fn along_rows<S: Simd>(&self, simd: S, coefficients: &[W], out: &mut [W]) {
        let lanes = Wide::<W, S>::LEN;
        for (group, (outputs, _, weights)) in self.groups().enumerate() {
            let mut sums = [W::zero(); GROUP];
            for first in (0..GROUP / lanes).map(|i| i * lanes) {
                let mut sum = Wide::<W, S>::splat(simd, W::zero());
                for (index, quad) in (group * self.quads.len()..).zip(&self.quads) {
                    let weights = &weights[quad.taps()];
                    let quad = (coefficients, index * GROUP + first, first);
                    // With the length known, no column is transposed in vain.
                    sum = match weights {
                        [a, b] => self.add_quad(simd, quad, [a, b], sum),
                        [a, b, c, d] => self.add_quad(simd, quad, [a, b, c, d], sum),
                        [a, b, c] => self.add_quad(simd, quad, [a, b, c], sum),
                        _ => self.add_quad(simd, quad, [&weights[0]], sum),
                    };
                }
                sum.store_slice(&mut sums[first..first + lanes]);
            }
            if follow_each_other(outputs) {
                out[outputs[0] as usize..][..GROUP].copy_from_slice(&sums);
                continue;
            }
            for (&output, sum) in outputs.iter().zip(sums) {
                if let Some(to) = out.get_mut(output as usize) {
                    *to = sum;
                }
            }
        }
    }
}

#[inline(always)]
pub(super) fn follow_each_other(outputs: &[u32; GROUP]) -> bool {
    // They rise but for idle lanes, each of which sets every bit.
    let bits = outputs.iter().fold(0, |bits, &output| bits | output);
    bits != IDLE && outputs[GROUP - 1] - outputs[0] == GROUP as u32 - 1
}

impl<W: Real> Listed<W> {
    #[inline(always)]
    fn across_frames<S: Simd>(
        &self,
        simd: S,
        lines: &[W],
        width: usize,
        out: &mut [W],
        Spacing { pitch, len }: Spacing,
    ) {
        let (lanes, mut rest) = (Wide::<W, S>::LEN, &self.terms[..]);
        for &(output, count) in &self.outputs {
            // Lines that lie apart make no stream that the CPU would see.
            if let Some(later) = out
                .get((output as usize + AHEAD) * pitch..)
                .filter(|_| pitch > len)
            {
                later
                    .iter()
                    .take(len)
                    .step_by(lanes)
                    .for_each(|value| prefetch_at(value));
            }
            let (terms, line);
            ((terms, rest), line) = (
                rest.split_at(count as usize),
                &mut out[output as usize * pitch..][..len],
            );
            let (fours, few) = line.split_at_mut(len / (4 * lanes) * 4 * lanes);
            for (i, part) in fours.chunks_exact_mut(4 * lanes).enumerate() {
                store_sums::<W, S, 4>(simd, terms, &lines[4 * lanes * i..], width, part);
            }
            // One cache line at a time would wait for each multiply-add.
            let lines = &lines[fours.len()..];
            match few.len() / lanes {
                1 => store_sums::<W, S, 1>(simd, terms, lines, width, few),
                2 => store_sums::<W, S, 2>(simd, terms, lines, width, few),
                3 => store_sums::<W, S, 3>(simd, terms, lines, width, few),
                _ => {}
            }
            let (whole, part) = few.split_at_mut(few.len() / lanes * lanes);
            if !part.is_empty() {
                let terms = terms.iter().copied();
                let [sum] = lanes::sum_lines::<W, S, 1>(simd, terms, &lines[whole.len()..], width);
                part.copy_from_slice(&sum.as_slice()[..part.len()]);
            }
        }
    }
}

#[inline(always)]
fn store_sums<W: Real, S: Simd, const N: usize>(
    simd: S,
    terms: &[(u32, W)],
    lines: &[W],
    width: usize,
    out: &mut [W],
) {
    let lanes = Wide::<W, S>::LEN;
    let sums = lanes::sum_lines::<W, S, N>(simd, terms.iter().copied(), lines, width);
    for (sum, part) in sums.iter().zip(out.chunks_exact_mut(lanes)) {
        sum.store_slice(part);
    }
}
