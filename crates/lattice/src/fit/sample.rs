//! A long list of points: its lattice is found from a few thousand, and then refitted to all.

use super::cloud::Cloud;
use super::regression::{Frame, Regression};
use super::trial::{GROWING_TOLERANCE, TOLERANCE, surely_has_no_twins};
use super::{LatticeFit, pitch};
use crate::Lattice;
use crate::vector::{difference, dot, sum};

/// A shorter list is searched whole.
const LONG: usize = 1 << 15;

/// The sample has about so many points from everywhere, and so many neighbours in the middle.
const SPREAD: usize = 3000;
const CORE: usize = 1200;

/// The fit of a long list, if every point keeps to the lattice of its sample. Otherwise only a search
/// of all the points finds the finer lattice, or the culprit.
pub(super) fn fit_by_sample(points: &[[f64; 2]]) -> Option<LatticeFit> {
    let rough = LatticeFit::of_all(&sample(points)?).ok()?;
    let start = Frame {
        origin: [0.0; 2],
        basis: rough.lattice.basis(),
    };
    let offsets = points.iter().map(|&point| difference(point, rough.origin));
    let sites: Vec<_> = offsets.clone().map(|offset| start.site(offset)).collect();
    let within = |frame: Frame, tolerance: f64| {
        let limit = tolerance * tolerance * frame.squared_spacing();
        let (mut largest, mut all) = (0.0, limit.is_normal());
        for (offset, &site) in offsets.clone().zip(&sites) {
            let misfit = frame.squared_misfit(offset, site);
            largest = if misfit > largest { misfit } else { largest };
            all &= misfit <= limit;
        }
        all.then(|| largest.sqrt())
    };
    within(start, GROWING_TOLERANCE)?;
    let mut regression = Regression::new(start, 0.0);
    (offsets.clone().zip(&sites)).for_each(|(offset, &site)| regression.add(offset, site));
    let frame = regression.frame()?;
    let misfit = within(frame, TOLERANCE).filter(|_| surely_has_no_twins(&sites))?;
    Some(LatticeFit {
        lattice: Lattice::new(frame.basis[0], frame.basis[1]).ok()?,
        origin: sum(rough.origin, frame.origin),
        sites,
        residual: misfit / pitch(frame.basis),
    })
}

/// Points are chosen by their positions alone, so that their order does not matter.
fn sample(points: &[[f64; 2]]) -> Option<Vec<[f64; 2]>> {
    let stride = (points.len() >= LONG).then_some(points.len() / SPREAD)?;
    let mix = |bits: u64| (bits ^ bits >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let limit = u64::MAX / stride as u64;
    let is_drawn = |[x, y]: &[f64; 2]| mix(mix(mix(x.to_bits()) ^ y.to_bits())) < limit;
    let mut drawn: Vec<_> = points.iter().copied().filter(is_drawn).collect();

    let cloud = Cloud::new(&drawn).ok()?;
    let at = |rank: usize| cloud.points().get(rank).map(|point| drawn[point.index]);
    let (seed, edge) = (at(0)?, at((CORE / stride).max(8))?);
    let square = |point| dot(difference(point, seed), difference(point, seed));
    let is_near = |point: &[f64; 2]| square(*point) <= square(edge) && !is_drawn(point);
    drawn.extend(points.iter().copied().filter(is_near));
    Some(drawn)
}
