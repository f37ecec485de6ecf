//! Gives missing samples values that continue the field, so that a prefilter can run over them.
//!
//! The first rings of a hole, which the spline feels most, get a polyharmonic fit to the nearest
//! samples, which fades into their mean. Further rings, and all for a kernel that must not
//! overshoot, get the mean of their neighbours. All of this is linear in the samples, and local.

mod bits;
mod filler;
mod fit;
mod spread;
mod surroundings;
mod thin;
mod values;
mod volume;

use std::mem::replace;
use std::ops::Range;

use lanes::Real;

use super::shared_weights::SharedWeights;
use crate::geometry::Source;
pub(crate) use bits::Bits;
pub(crate) use filler::{Felt, Filler};
pub(crate) use fit::SEARCH_RADIUS;
use fit::{Fitter, Part};
use spread::Step;
use values::Values;
pub(crate) use volume::Volume;

/// So many squares are one task, whose weights stay in cache.
const SQUARES: usize = 8;

/// Fits the first rings in parts, and keeps what `keep` makes of each.
fn fit_rings<T: Default + Send>(
    source: &Source,
    missing: &Bits,
    values: Option<Values>,
    keep: &(dyn Fn(Part) -> T + Sync),
) -> Vec<T> {
    let (squares, mut parts) = (surroundings::squares(source, missing), Vec::new());
    parts.resize_with(squares.len().div_ceil(SQUARES), T::default);
    let tasks = squares.chunks(SQUARES).zip(&mut parts);
    lanes::for_each_with(tasks, Fitter::default, |fitter, (squares, part)| {
        *part = keep(fitter.fit(source, missing, values, squares));
    });
    parts
}

/// Fills one channel to `depth` rings, without keeping the weights. Holes must hold finite values.
pub(crate) fn fill<W: Real>(source: &Source, missing: &Bits, depth: usize, values: &mut [W]) {
    let parts = fit_rings(source, missing, Some(Values::of(values)), &|part| {
        (
            part.sites,
            Vec::from_iter(part.values.iter().map(|&value| W::of(value))),
            part.next,
        )
    });
    let mut next = Vec::new();
    for (sites, fitted, ring) in &parts {
        (sites.iter().zip(fitted)).for_each(|(&site, &value)| values[site as usize] = value);
        next.extend_from_slice(ring);
    }
    let depth = depth.saturating_sub(source.caution.fitted.max(1).into());
    if depth > 0 && !next.is_empty() {
        let open = without(missing, parts.iter().map(|part| &part.0));
        spread::spread(source, open, next, depth, |step| step.take(values, 1));
    }
}

fn without<'a>(missing: &Bits, fitted: impl Iterator<Item = &'a Vec<u32>>) -> Bits {
    let mut open = missing.clone();
    (fitted.flatten()).for_each(|&site| open.remove(site as usize));
    open
}

/// The filling of one set of holes, kept for many channels and for the adjoint.
pub(crate) struct Filling {
    fits: Vec<SharedWeights>,
    pub means: Vec<Step>,
}

impl Filling {
    pub fn new(source: &Source, missing: &Bits) -> Self {
        let parts = fit_rings(source, missing, None, &|part| (part.blocks, part.next));
        let (fits, next): (Vec<SharedWeights>, Vec<Vec<u32>>) = parts.into_iter().unzip();
        let open = without(missing, fits.iter().map(|fit| &fit.targets));
        let mut means = Vec::new();
        spread::spread(source, open, next.concat(), usize::MAX, |step| {
            means.push(step)
        });
        Self { fits, means }
    }

    /// A filling that fits nothing.
    pub fn by_means(source: &Source, missing: &Bits) -> Self {
        let mut source = source.clone();
        source.caution.fitted = 0;
        Self::new(&source, missing)
    }

    /// Fills `lanes` of lines of `width` values, one line a site.
    pub fn apply<W: Real>(&self, lines: &mut [W], width: usize, lanes: Range<usize>) {
        for fit in &self.fits {
            let sums = fit.sums(lines, width, lanes.clone());
            SharedWeights::store(&fit.targets, &sums, lines, width, lanes.clone());
        }
        spread::apply(&self.means, lines, width, lanes);
    }

    /// Hands what the holes hold back to the sites that fill them, and leaves them zero.
    pub fn adjoint<W: Real>(&self, lines: &mut [W], width: usize) {
        spread::adjoint(&self.means, lines, width);
        for fit in &self.fits {
            let line = |&site: &u32| site as usize * width..(site as usize + 1) * width;
            let places = fit.targets.iter().flat_map(line);
            let held: Vec<W> = places.map(|i| replace(&mut lines[i], W::zero())).collect();
            fit.add_adjoint(&held, lines, width);
        }
    }
}
