//! The prefilter on sites in any outline, by passes of a short filter.
//!
//! The neighbours of a stretch of sites are a stretch too, and so are their lines of frames. So one
//! loop serves a single frame, where the vectors run along a row, and many.

use std::mem::swap;
use std::ops::Range;
use std::sync::OnceLock;

use lanes::prelude::*;
use lanes::{Aligned, List, QUAD, Real, Vector, Wide, combine, dispatch, multiply_add};
use lattice::{Epsilon, Filter};

use super::elimination::Elimination;
use crate::Result;
use crate::geometry::{Numbering, Site, Source};
use crate::sparse::{Entries, Sparse};

/// A smaller task would cost more to hand over than to do.
const LEAST_TASK: usize = 1 << 16;

/// Up to so many sites, many frames are quicker by elimination, if the filter has seven taps.
const MOST_ELIMINATED: usize = 1 << 14;

/// The taps of most kernels, in opposite pairs.
const SEVEN: [Site; 7] = [[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1], [-1, 1], [1, -1]];

/// One pass: x ← own·x + filtered·Sx + sample·b, with S the filter and b the samples.
#[derive(Clone, Copy)]
struct Sweep {
    own: f64,
    filtered: f64,
    sample: f64,
}

pub(crate) struct Relaxation {
    /// The filter's weights, from its centre on.
    weights: Vec<f64>,
    /// Whether its taps are [`SEVEN`].
    is_seven: bool,
    sweeps: Vec<Sweep>,
    /// The sites whose neighbours are all in place.
    inner: Vec<Range<usize>>,
    /// For each of those stretches, where each neighbour of its first site is.
    neighbours: Vec<u32>,
    /// The other sites, and their rows of the filter.
    border: Vec<u32>,
    border_rows: Sparse,
    /// Whether a boundary completes those rows. An outline's border is far from its points, and
    /// there the samples are left as the coefficients.
    folded: bool,
    /// What each row may lose in an elimination, if there can be one, and its result.
    elimination: Option<(f64, OnceLock<Elimination>)>,
}

impl Relaxation {
    /// Divides by `filter`, with Richardson's steps.
    pub fn inverse(source: &Source, filter: &Filter, epsilon: Epsilon) -> Result<Self> {
        // The first step solves for constants, which leaves the samples as they are.
        let steps = hexspline::richardson_steps(filter, epsilon)?
            .into_iter()
            .skip(1);
        let sweeps = steps.map(|step| Sweep {
            own: 1.0,
            filtered: -step,
            sample: step,
        });
        let mut inverse = Self::new(source, filter, sweeps.collect());
        if inverse.is_seven && source.count() <= MOST_ELIMINATED {
            // A loss is made twice, and is amplified with the coefficients and again in the solution.
            let allowed = epsilon.get().max(f64::EPSILON) / (2.0 * source.gain(epsilon)?.powi(2));
            inverse.elimination = Some((allowed, OnceLock::new()));
        }
        Ok(inverse)
    }

    /// The transposed inverse on an array of one row. No mirror maps that onto the shifted rows, so
    /// its folded filter is not symmetric, and only plain steps are sure to converge.
    pub fn transposed_on_a_row(
        source: &Source,
        filter: &Filter,
        gain: f64,
        epsilon: Epsilon,
    ) -> Self {
        let count = (gain * (gain / epsilon.get().max(f64::EPSILON)).ln()).ceil() as usize;
        let plain = Self::new(
            source,
            filter,
            vec![
                Sweep {
                    own: 1.0,
                    filtered: -1.0,
                    sample: 1.0
                };
                count
            ],
        );
        Self {
            border_rows: plain.border_rows.transposed(0, source.grid.len()),
            ..plain
        }
    }

    /// Convolves with `filter`.
    pub fn finite(source: &Source, filter: &Filter) -> Self {
        Self::new(
            source,
            filter,
            vec![Sweep {
                own: 0.0,
                filtered: 1.0,
                sample: 0.0,
            }],
        )
    }

    fn new(source: &Source, filter: &Filter, sweeps: Vec<Sweep>) -> Self {
        let numbering = Numbering::plain(source);
        let others = filter
            .taps()
            .map(|tap| tap.0)
            .filter(|&step| step != [0, 0]);
        let is_seven = filter.taps().len() == 7 && filter.taps().all(|tap| SEVEN.contains(&tap.0));
        let steps: Vec<Site> = if is_seven {
            SEVEN.to_vec()
        } else {
            [[0, 0]].into_iter().chain(others).collect()
        };
        let weights: Vec<f64> = steps.iter().map(|&step| filter.get(step)).collect();
        let around = |[q, r]: Site| steps.iter().map(move |[dq, dr]| [q - dq, r - dr]);
        let is_inner =
            |site, len| around(site).all(|first| numbering.stretch(first, len).is_some());

        let (mut inner, mut neighbours, mut border) = (Vec::new(), Vec::new(), Vec::new());
        for ([start, r], numbers) in source.runs() {
            let mut done = 0;
            while done < numbers.len() {
                let (site, number) = ([start + done as i64, r], numbers.start + done);
                // The longest stretch from here on, by bisection.
                let mut len = 0;
                if is_inner(site, 1) {
                    for step in (0..=(numbers.len() - done).ilog2())
                        .rev()
                        .map(|bit| 1 << bit)
                    {
                        len += if is_inner(site, len + step) { step } else { 0 };
                    }
                    inner.push(number..number + len);
                    neighbours.extend(
                        around(site)
                            .filter_map(|first| numbering.stretch(first, 1))
                            .map(|place| place as u32),
                    );
                } else {
                    border.push((number as u32, site));
                }
                done += len.max(1);
            }
        }
        let border_rows = Sparse::from_rows(0..border.len(), |i, entries| {
            let places = around(border[i].1).map(|site| numbering.place(site));
            entries.extend(
                places
                    .zip(&weights)
                    .filter_map(|(place, &weight)| Some((place?, weight))),
            );
        });
        Self {
            border: border.into_iter().map(|site| site.0).collect(),
            folded: numbering.is_total(),
            elimination: None,
            weights,
            is_seven,
            sweeps,
            inner,
            neighbours,
            border_rows,
        }
    }

    /// Turns samples into coefficients, in lines of `width`: 1, or whole cache lines.
    pub fn apply<W: Real>(&self, lines: &mut [W], width: usize) -> Result<()> {
        if let Some((allowed, factors)) = self.elimination.as_ref().filter(|_| width > 1) {
            let row = |site, entries: &mut Entries| self.row(site, entries);
            let make = || Elimination::new(lines.len() / width, *allowed, row);
            factors.get_or_init(make).solve(lines, width);
            return Ok(());
        }
        if self.sweeps.is_empty() {
            return Ok(());
        }
        // A cache line of frames at a time, so that all the passes stay in cache.
        let (sites, part) = (lines.len() / width, width.min(64 / size_of::<W>()));
        let buffer = || Aligned::<W>::recycled(sites * part);
        let (mut x, mut next) = (buffer()?, buffer()?);
        let mut samples = (part < width).then(buffer).transpose()?;
        for first in (0..width).step_by(part) {
            if let Some(samples) = &mut samples {
                copy_parts(&lines[first..], width, samples, part, sites);
            }
            let samples = samples.as_deref().unwrap_or(&lines[..sites * part]);
            // No sweep writes between the inner stretches of an outline, or past the last site.
            let ends = self.inner.iter().map(|inner| (inner.start, inner.end));
            ends.chain([(sites, sites)]).fold(0, |done, (start, end)| {
                let kept = done * part..start * part;
                x[kept.clone()].copy_from_slice(&samples[kept.clone()]);
                next[kept.clone()].copy_from_slice(&samples[kept]);
                end
            });
            for (done, &sweep) in self.sweeps.iter().enumerate() {
                self.sweep(
                    sweep,
                    if done == 0 { samples } else { &x },
                    samples,
                    &mut next,
                    part,
                );
                swap(&mut x, &mut next);
            }
            match width {
                1 => lines.copy_from_slice(&x),
                _ => copy_parts(&x, part, &mut lines[first..], width, sites),
            }
        }
        Ok(())
    }

    /// A site's row of the matrix that the passes invert.
    fn row(&self, site: usize, entries: &mut Entries) {
        let (stretch, taps) = (
            self.inner.partition_point(|inner| inner.end <= site),
            self.weights.len(),
        );
        match (
            self.inner.get(stretch),
            self.border.binary_search(&(site as u32)),
        ) {
            (Some(inner), _) if inner.contains(&site) => {
                let firsts = self.neighbours[stretch * taps..][..taps].iter();
                let places = firsts.map(|&first| first as usize + site - inner.start);
                entries.extend(places.zip(self.weights.iter().copied()));
            }
            (_, Ok(i)) if self.folded => entries.extend(self.border_rows.row(i)),
            _ => entries.push((site, 1.0)),
        }
    }

    /// The transpose, for an outline. The filter is symmetric among the inner sites, and the border
    /// gets back what it gave them.
    pub fn adjoint<W: Real>(&self, lines: &mut [W], width: usize) -> Result<()> {
        let line = |site: u32| site as usize * width..(site as usize + 1) * width;
        let mut held = List::new();
        for &site in &self.border {
            held.extend(
                lines[line(site)]
                    .iter_mut()
                    .map(|value| std::mem::replace(value, W::zero())),
            );
        }
        let give_back = |held: &mut [W], lines: &[W], sign: f64| {
            dispatch!(simd => for (i, held) in held.chunks_mut(width).enumerate() {
                for (place, weight) in self.border_rows.row(i) {
                    multiply_add(simd, held, W::one(), &lines[place * width..], W::of(sign * weight));
                }
            });
        };
        let is_finite = matches!(self.sweeps[..], [Sweep { sample: 0.0, .. }]);
        if is_finite {
            give_back(&mut held, lines, 1.0);
        }
        self.apply(lines, width)?;
        if !is_finite {
            give_back(&mut held, lines, -1.0);
        }
        for (&site, held) in self.border.iter().zip(held.chunks(width)) {
            lines[line(site)].copy_from_slice(held);
        }
        Ok(())
    }

    fn sweep<W: Real>(&self, sweep: Sweep, x: &[W], samples: &[W], next: &mut [W], width: usize) {
        let taps = self.weights.len();
        let mut weights: List<W> = self
            .weights
            .iter()
            .map(|weight| W::of(weight * sweep.filtered))
            .collect();
        weights[0] = W::of(self.weights[0] * sweep.filtered + sweep.own);
        let sample = W::of(sweep.sample);
        if self.folded {
            dispatch!(simd => for (i, &site) in self.border.iter().enumerate() {
                let start = site as usize * width;
                let terms = self.border_rows.row(i).map(|(place, weight)| (place * width, W::of(weight * sweep.filtered)));
                let line = &mut next[start..start + width];
                combine(simd, line, x, terms.chain([(start, W::of(sweep.own))]));
                multiply_add(simd, line, W::one(), &samples[start..], sample);
            });
        }

        let pair = |tap: usize| weights.get(tap).copied().unwrap_or_default();
        let paired = [pair(0), pair(1), pair(3), pair(5), sample];
        let (mut rest, mut done, mut first) = (next, 0, 0);
        let tasks = std::iter::from_fn(|| {
            let left = self.inner.get(first..).filter(|left| !left.is_empty())?;
            let count = left
                .partition_point(|sites| sites.start * width < done + LEAST_TASK)
                .max(1);
            let part = rest.split_off_mut(..left[count - 1].end * width - done)?;
            let task = (first..first + count, done, part);
            (first, done) = (first + count, left[count - 1].end * width);
            Some(task)
        });
        lanes::for_each(tasks, |(stretches, start, part)| {
            dispatch!(simd => for i in stretches {
                let values = self.inner[i].start * width..self.inner[i].end * width;
                let out = &mut part[values.start - start..values.end - start];
                let (neighbours, own) = (&self.neighbours[i * taps..][..taps], (&samples[values], sample));
                let stretch = Stretch { x, neighbours, width, weights: &weights, paired, own };
                stretch.filter(simd, self.is_seven, out);
            });
        });
    }
}

/// Copies a cache line for each site, between lines of two widths.
fn copy_parts<W: Real>(from: &[W], from_width: usize, to: &mut [W], to_width: usize, sites: usize) {
    let len = 64 / size_of::<W>();
    for (from, to) in from
        .chunks(from_width)
        .zip(to.chunks_mut(to_width))
        .take(sites)
    {
        to[..len].copy_from_slice(&from[..len]);
    }
}

/// What a sweep reads for one stretch of sites.
struct Stretch<'a, W> {
    x: &'a [W],
    neighbours: &'a [u32],
    width: usize,
    weights: &'a [W],
    /// Those of [`SEVEN`]'s pairs and of the samples, where no store can alias them.
    paired: [W; 5],
    /// The samples, and their weight.
    own: (&'a [W], W),
}

impl<W: Real> Stretch<'_, W> {
    #[inline(always)]
    fn filter<S: Simd>(&self, simd: S, is_seven: bool, out: &mut [W]) {
        match (out.len(), self.weights.len()) {
            (len, _) if is_seven && len >= Vector::<W, S>::LEN => self.seven_along_row(simd, out),
            (len, taps) if len >= Wide::<W, S>::LEN => self.by::<S, Wide<W, S>>(simd, taps, out),
            (len, taps) if len >= QUAD => self.by::<S, W::Quad<S>>(simd, taps, out),
            _ => {
                for (i, to) in out.iter_mut().enumerate() {
                    let terms = self.neighbours.iter().zip(self.weights);
                    *to = terms.fold(self.own.0[i] * self.own.1, |sum, (&first, &weight)| {
                        sum + self.x[first as usize * self.width + i] * weight
                    });
                }
            }
        }
    }

    /// The values around each of `len`, in the order of [`SEVEN`].
    #[inline(always)]
    fn seven(&self, len: usize) -> [&[W]; 7] {
        let mut around = [&[][..]; 7];
        for (values, &first) in around.iter_mut().zip(&self.neighbours[..7]) {
            *values = &self.x[first as usize * self.width..][..len];
        }
        around
    }

    #[inline(always)]
    fn sum_of_seven<S: Simd>(&self, sample: Vector<W, S>, x: [Vector<W, S>; 7]) -> Vector<W, S> {
        let [centre, first, second, third, own] = self.paired;
        let near = (x[1] + x[2]).mul_add(first, x[0].mul_add(centre, sample * own));
        (x[5] + x[6]).mul_add(third, (x[3] + x[4]).mul_add(second, near))
    }

    #[inline(always)]
    fn seven_along_row<S: Simd>(&self, simd: S, out: &mut [W]) {
        let (len, lanes) = (out.len(), Vector::<W, S>::LEN);
        let (around, samples) = (self.seven(len), &self.own.0[..len]);
        for i in (0..len.div_ceil(lanes)).map(|k| (k * lanes).min(len - lanes)) {
            let sample = Vector::<W, S>::from_slice(simd, &samples[i..i + lanes]);
            let mut x = [sample; 7];
            for (x, values) in x.iter_mut().zip(around) {
                *x = Vector::<W, S>::from_slice(simd, &values[i..i + lanes]);
            }
            self.sum_of_seven::<S>(sample, x)
                .store_slice(&mut out[i..i + lanes]);
        }
    }

    /// The last vector overlaps the one before it.
    #[inline(always)]
    fn by<S: Simd, V: SimdFloat<S, Element = W>>(&self, simd: S, taps: usize, out: &mut [W]) {
        let (neighbours, weights, len) =
            (&self.neighbours[..taps], &self.weights[..taps], out.len());
        for i in (0..len.div_ceil(V::LEN)).map(|k| (k * V::LEN).min(len - V::LEN)) {
            let mut sum = V::from_slice(simd, &self.own.0[i..i + V::LEN]) * self.own.1;
            for tap in 0..taps {
                let start = neighbours[tap] as usize * self.width + i;
                sum =
                    V::from_slice(simd, &self.x[start..start + V::LEN]).mul_add(weights[tap], sum);
            }
            sum.store_slice(&mut out[i..i + V::LEN]);
        }
    }
}
