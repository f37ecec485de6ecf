//! The sites that carry a spline's coefficients, and the weights that a point gives them.

use std::ops::Range;
use std::sync::LazyLock;

use boxspline::BoxSpline;
use boxspline::piecewise::Patches;
use lattice::Lattice;

use super::runs::Runs;
use crate::geometry::{Point, Site, floor};

/// The steps from a site to the later ones whose kernels overlap its own: first none, then one and
/// two along each of the three directions, then the others. A matrix has an entry for each.
#[rustfmt::skip]
pub(super) const STEPS: [Site; 19] = [
    [0, 0], [1, 0], [0, 1], [-1, 1], [2, 0], [0, 2], [-2, 2], [1, 1], [-1, 2], [-2, 1],
    [3, 0], [2, 1], [1, 2], [0, 3], [-1, 3], [-2, 3], [-3, 3], [-3, 2], [-3, 1],
];

/// So many of the steps join two neighbours of one site.
pub(super) const SHORT_STEPS: usize = 10;

/// The most sites that reach a point.
const MOST: usize = 12;

/// The sites that reach a point, from a corner of its parallelogram or from its nearest site.
pub(super) struct Footprint {
    sites: &'static [Site],
    /// For each pair of them, the step from the earlier to the later.
    steps: [[u8; MOST]; MOST],
}

#[rustfmt::skip]
static LOWER: Footprint = Footprint::new(&[
    [0, -1], [1, -1], [2, -1], [-1, 0], [0, 0], [1, 0], [2, 0], [-1, 1], [0, 1], [1, 1], [-1, 2], [0, 2],
]);
#[rustfmt::skip]
static UPPER: Footprint = Footprint::new(&[
    [1, -1], [2, -1], [0, 0], [1, 0], [2, 0], [-1, 1], [0, 1], [1, 1], [2, 1], [-1, 2], [0, 2], [1, 2],
]);
static AROUND: Footprint =
    Footprint::new(&[[0, -1], [1, -1], [-1, 0], [0, 0], [1, 0], [-1, 1], [0, 1]]);

static KERNEL: LazyLock<Patches> = LazyLock::new(|| {
    let kernel = BoxSpline::new(2, Lattice::regular()).and_then(|kernel| kernel.patches());
    kernel.expect("χ² is tabulated")
});

impl Footprint {
    const fn new(sites: &'static [Site]) -> Self {
        let (mut steps, mut k) = ([[0; MOST]; MOST], 0);
        while k < sites.len() * sites.len() * STEPS.len() {
            let (step, pair) = (k % STEPS.len(), k / STEPS.len());
            let (a, b) = (pair / sites.len(), pair % sites.len());
            let ([q, r], [dq, dr]) = (sites[a], STEPS[step]);
            if q + dq == sites[b][0] && r + dr == sites[b][1] {
                steps[a][b] = step as u8;
            }
            k += 1;
        }
        Self { sites, steps }
    }
}

/// A row of B: the values of χ² at one point.
#[derive(Clone, Copy)]
pub(crate) struct Taps {
    footprint: &'static Footprint,
    sites: [u32; MOST],
    weights: [f64; MOST],
}

impl Taps {
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = (usize, f64)> {
        let sites = self.sites[..self.footprint.sites.len()].iter();
        (sites.zip(&self.weights)).map(|(&site, &weight)| (site as usize, weight))
    }

    /// The value of the spline with these coefficients.
    #[inline(always)]
    pub fn dot(&self, coefficients: &[f64]) -> f64 {
        (self.iter()).fold(0.0, |sum, (site, weight)| sum + weight * coefficients[site])
    }

    /// The values of some of the splines whose coefficients lie side by side, `width` to a site.
    #[inline(always)]
    pub fn combine(&self, coefficients: &[f64], width: usize, first: usize, values: &mut [f64]) {
        const RUN: usize = 8;
        let (runs, rest) = values.as_chunks_mut::<RUN>();
        for (first, run) in (first..).step_by(RUN).zip(&mut *runs) {
            let mut sums = [0.0; RUN];
            for (site, weight) in self.iter() {
                let row = &coefficients[site * width + first..][..RUN];
                (0..RUN).for_each(|i| sums[i] += weight * row[i]);
            }
            *run = sums;
        }
        for (column, value) in (first + runs.len() * RUN..).zip(rest) {
            let term = |(site, weight): (usize, f64)| weight * coefficients[site * width + column];
            *value = self.iter().fold(0.0, |sum, tap| sum + term(tap));
        }
    }

    /// Adds `weight`·bᵀb to a matrix that has `each` entries for a site.
    #[inline]
    pub(super) fn add_square(&self, weight: f64, entries: &mut [f64], each: usize) {
        let count = self.footprint.sites.len();
        for (a, (site, first)) in self.iter().enumerate() {
            let (row, first) = (&mut entries[site * each..][..each], weight * first);
            for (&step, second) in self.footprint.steps[a][a..count]
                .iter()
                .zip(&self.weights[a..])
            {
                row[usize::from(step)] += first * second;
            }
        }
    }

    /// b·M·bᵀ, for a matrix that has an entry for each of the [`STEPS`].
    #[inline]
    pub fn quadratic(&self, entries: &[f64]) -> f64 {
        let (count, mut total) = (self.footprint.sites.len(), 0.0);
        for (a, (site, first)) in self.iter().enumerate() {
            let row = &entries[site * STEPS.len()..][..STEPS.len()];
            let later = self.footprint.steps[a][a + 1..count].iter();
            let terms = later.zip(&self.weights[a + 1..]);
            let sum: f64 = terms
                .map(|(&step, second)| row[usize::from(step)] * second)
                .sum();
            total += first * (first * row[0] + 2.0 * sum);
        }
        total
    }
}

/// Points are given in lattice coordinates. One that lacks any of its sites has no taps.
pub(crate) struct Knots {
    pub(super) sites: Runs,
    /// The numbers of the sites with the same q in the rows before and after each site.
    before: Vec<u32>,
    after: Vec<u32>,
}

impl Knots {
    pub(super) fn new(sites: Runs) -> Self {
        Self {
            before: sites.stepped([0, -1], &sites),
            after: sites.stepped([0, 1], &sites),
            sites,
        }
    }

    /// The stretches of sites whose kernels reach into the polygon with these corners.
    pub(super) fn reaching(
        corners: impl Iterator<Item = Point>,
    ) -> impl Iterator<Item = (i64, Range<i64>)> {
        const REACH: f64 = 2.0 + 1e-6;
        let (mut low, mut high) = ([f64::INFINITY; 3], [f64::NEG_INFINITY; 3]);
        for [u, v] in corners {
            for (i, x) in [u, v, u + v].into_iter().enumerate() {
                (low[i], high[i]) = (low[i].min(x), high[i].max(x));
            }
        }
        let [qs, rs, sums] =
            [0, 1, 2].map(|i| floor(low[i] - REACH) + 1..floor(high[i] + REACH) + 1);
        rs.map(move |r| (r, qs.start.max(sums.start - r)..qs.end.min(sums.end - r)))
    }

    pub fn len(&self) -> usize {
        self.sites.len()
    }

    #[inline]
    pub fn taps(&self, point: Point) -> Option<Taps> {
        let (mut taps, within) = self.locate(point)?;
        KERNEL.weights(within, &mut taps.weights);
        if std::ptr::eq(taps.footprint, &UPPER) {
            taps.weights.reverse();
        }
        Some(taps)
    }

    /// The taps of the derivatives along u and along v.
    pub fn slopes(&self, point: Point) -> Option<[Taps; 2]> {
        let ((taps, within), mut slopes) = (self.locate(point)?, [[0.0; 2]; MOST]);
        KERNEL.gradients(within, &mut slopes);
        if std::ptr::eq(taps.footprint, &UPPER) {
            slopes = slopes.map(|slope| slope.map(|x| -x));
            slopes.reverse();
        }
        let mut both = [taps; 2];
        for (axis, taps) in both.iter_mut().enumerate() {
            taps.weights = slopes.map(|slope| slope[axis]);
        }
        Some(both)
    }

    /// For a point close to a site: the kernels up to their quadratic terms, in which only the site
    /// and its neighbours take part. Planes are still exact, and the matrix is much sparser.
    #[inline]
    pub(super) fn taps_near_a_site(&self, point: Point) -> Option<Taps> {
        let site = point.map(|x| floor(x + 0.5));
        let [u, v] = [0, 1].map(|i| point[i] - site[i] as f64);
        let (mut taps, square) = (self.placed(&AROUND, site)?, u * u + u * v + v * v);
        for (weight, &[q, r]) in taps.weights.iter_mut().zip(AROUND.sites) {
            let along = q as f64 * (u + 0.5 * v) + r as f64 * (v + 0.5 * u);
            *weight = match [q, r] {
                [0, 0] => 0.5 - square,
                _ => (1.0 + 4.0 * along + 8.0 * along * along - 2.0 * square) * (1.0 / 12.0),
            };
        }
        Some(taps)
    }

    /// The sites of a point, and where it lies in the lower triangle. The upper is its mirror image.
    #[inline]
    fn locate(&self, point: Point) -> Option<(Taps, Point)> {
        // On the diagonal itself, the kernel's own choice of triangle must be the lower one.
        const INSIDE: f64 = 1.0 - 4.0 * f64::EPSILON;
        let corner = point.map(floor);
        let within = [0, 1].map(|i| point[i] - corner[i] as f64);
        let (footprint, within) = match within[0] + within[1] < 1.0 {
            true => (&LOWER, within),
            false => (&UPPER, within.map(|x| 1.0 - x)),
        };
        Some((self.placed(footprint, corner)?, within.map(|x| x * INSIDE)))
    }

    #[inline]
    fn placed(&self, footprint: &'static Footprint, anchor: Site) -> Option<Taps> {
        let own = self.sites.number(anchor)?;
        let (next, lead) = (self.after[own], footprint.sites[0][0]);
        let before = self
            .before
            .get(own + lead as usize)?
            .wrapping_sub(lead as u32);
        let rows = [before, own as u32, next, *self.after.get(next as usize)?];
        let mut sites = [0; MOST];
        for (number, &[q, r]) in sites.iter_mut().zip(footprint.sites) {
            *number = rows[(r + 1) as usize & 3].wrapping_add(q as u32);
        }
        let weights = [0.0; MOST];
        let are_held = sites.iter().all(|&site| (site as usize) < self.len());
        are_held.then_some(Taps {
            footprint,
            sites,
            weights,
        })
    }
}
