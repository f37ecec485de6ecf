//! One guess, grown from the seed over all the points, and judged.

use std::f64::consts::PI;

use super::cloud::Point;
use super::guess::{Guess, SIGNIFICANCE};
use super::regression::{Frame, Regression};
use crate::vector::cross;
use crate::{Error, Result};

/// The largest misfit, over the shortest lattice vector.
pub(super) const TOLERANCE: f64 = 1.0 / 3.0;
/// The same while the frame is still growing, and less sure.
pub(super) const GROWING_TOLERANCE: f64 = 0.38;
/// The weight of the guess, which is a mean over many pairs, against the first few points.
const TRUST: f64 = 8.0;

pub(super) struct Trial {
    frame: Frame,
    /// In the cloud's order. It ends early if the guess proved hopeless.
    sites: Vec<[i64; 2]>,
    /// The number of points within the tolerance.
    explained: usize,
    /// The largest misfit of those.
    misfit: f64,
    /// The first of the others in the caller's list.
    stray: Option<usize>,
}

impl Trial {
    pub fn new(points: &[Point], guess: &Guess) -> Self {
        let start = Frame {
            origin: points[0].position,
            basis: guess.basis,
        };
        let (mut frame, reached) = grow(points, start);
        let points = &points[..reached];
        for _ in 0..3 {
            let before = frame;
            frame = refit(points, frame);
            // So small a step moves no point to another site, and its own rounding is negligible.
            let last = points[points.len() - 1].position;
            let site = before.site(last);
            let moved = |site| frame.squared_misfit(before.position(site), site);
            if moved([0, 0])
                .max(moved(site))
                .max(moved([site[1], -site[0]]))
                < 1e-12 * frame.squared_spacing()
            {
                break;
            }
        }
        let sites = points
            .iter()
            .map(|point| frame.site(point.position))
            .collect();
        let mut trial = Self {
            frame,
            sites,
            explained: 0,
            misfit: 0.0,
            stray: None,
        };
        let limit = TOLERANCE * frame.squared_spacing().sqrt();
        for (point, &site) in points.iter().zip(&trial.sites) {
            let misfit = frame.squared_misfit(point.position, site).sqrt();
            if misfit <= limit {
                trial.explained += 1;
                trial.misfit = trial.misfit.max(misfit);
            } else if trial.stray.is_none_or(|stray| point.index < stray) {
                trial.stray = Some(point.index);
            }
        }
        trial
    }

    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    pub fn sites(&self) -> &[[i64; 2]] {
        &self.sites
    }

    pub fn explained(&self) -> usize {
        self.explained
    }

    pub fn misfit(&self) -> f64 {
        self.misfit
    }

    pub fn stray(&self) -> Option<usize> {
        self.stray
    }

    /// Whether this is the points' lattice beyond doubt, even if a few do not keep to it.
    pub fn is_convincing(&self, points: &[Point]) -> bool {
        10 * self.explained >= 9 * points.len() && self.chance() < SIGNIFICANCE
    }

    /// Whether every point has a site of its own, more closely than chance would have it.
    pub fn verdict(&self, points: &[Point], guess: &Guess) -> Result<()> {
        if let Some(index) = self.stray {
            return Err(Error::OffLattice { index });
        }
        if self.sites.len() < points.len() || self.chance() > guess.significance {
            return Err(Error::NoLattice {
                index: points[self.sites.len() - 1].index,
            });
        }
        if surely_has_no_twins(&self.sites) {
            return Ok(());
        }
        let key = |[q, r]: [i64; 2]| (q << 32) + r;
        let mut taken: Vec<_> = self
            .sites
            .iter()
            .zip(points)
            .map(|(&site, p)| (key(site), p.index))
            .collect();
        taken.sort_unstable();
        let twins = taken.windows(2).filter(|pair| pair[0].0 == pair[1].0);
        match twins.map(|pair| (pair[1].1, pair[0].1)).min() {
            Some((index, other)) => Err(Error::SharedSite { index, other }),
            None => Ok(()),
        }
    }

    /// The lattice that the sites generate, if they leave out part of this one.
    pub fn coarser(&self, guess: &Guess) -> Option<Guess> {
        // Euclid's algorithm keeps the Hermite normal form [width, 0], slant of the sites so far.
        let (mut width, mut slant) = (0_i128, [0_i128; 2]);
        for site in &self.sites {
            let mut step = [0, 1].map(|axis| i128::from(site[axis] - self.sites[0][axis]));
            while step[1] != 0 {
                let times = slant[1] / step[1];
                (slant, step) = (step, [0, 1].map(|axis| slant[axis] - times * step[axis]));
            }
            while step[0] != 0 {
                (width, step[0]) = (step[0], width % step[0]);
            }
            if (width * slant[1]).abs() == 1 {
                return None;
            }
            slant[0] = slant[0].checked_rem(width).unwrap_or(slant[0]);
        }
        let basis = [[width, 0], slant].map(|site| self.frame.vector(site.map(|k| k as i64)));
        Guess::new(basis, guess.significance)
    }

    /// The probability that random points come as close to their sites. Any three fit exactly.
    fn chance(&self) -> f64 {
        let [a, b] = self.frame.basis;
        let share = PI * self.misfit * self.misfit / cross(a, b).abs();
        if self.explained <= 3 {
            0.0
        } else {
            share.powf(self.explained as f64 - 3.0)
        }
    }
}

/// Marks the sites in a map of bits, if they lie densely enough for one.
pub(super) fn surely_has_no_twins(sites: &[[i64; 2]]) -> bool {
    let [(left, width), (top, height)] = [0, 1].map(|axis| {
        let along = || sites.iter().map(|site| site[axis]);
        let low = along().min().unwrap_or(0);
        (low, (along().max().unwrap_or(0) - low + 1) as u64)
    });
    let words = width.saturating_mul(height).div_ceil(64);
    words <= sites.len() as u64 && {
        let mut taken = vec![0_u64; words as usize];
        sites.iter().all(|[q, r]| {
            let bit = (r - top) as u64 * width + (q - left) as u64;
            let word = &mut taken[(bit / 64) as usize];
            std::mem::replace(word, *word | 1 << (bit % 64)) >> (bit % 64) & 1 == 0
        })
    }
}

/// Adds the points in turn, each at the site that those before it predict. Returns the frame and
/// the number of points seen, which is less than all if too many missed.
fn grow(points: &[Point], start: Frame) -> (Frame, usize) {
    let mut regression = Regression::new(start, TRUST);
    let mut frame = start;
    let (mut hits, mut squares) = (0, 0.0);
    for (seen, point) in points.iter().enumerate() {
        if seen >= 64 && 3 * hits < 2 * seen {
            return (frame, seen);
        }
        let site = frame.site(point.position);
        let misfit = frame.squared_misfit(point.position, site);
        let limit = GROWING_TOLERANCE * GROWING_TOLERANCE * frame.squared_spacing();
        if misfit <= limit {
            squares += misfit;
        } else {
            // Across a wide gap the prediction is itself uncertain: allow three deviations.
            let uncertainty = 9.0 * squares / hits as f64 * regression.leverage(site);
            let is_plausible = misfit.sqrt() <= limit.sqrt() + uncertainty.sqrt()
                && misfit < frame.squared_spacing();
            if !is_plausible {
                continue;
            }
        }
        hits += 1;
        regression.add(point.position, site);
        // One point among many moves the frame only if it was not where the frame put it.
        if hits < 1024 || hits % 64 == 0 || misfit > 0.01 * limit {
            frame = regression.frame().unwrap_or(frame);
        }
    }
    (frame, points.len())
}

/// The least-squares frame of the points that are near their sites in `frame`.
fn refit(points: &[Point], frame: Frame) -> Frame {
    let limit = GROWING_TOLERANCE * GROWING_TOLERANCE * frame.squared_spacing();
    let mut regression = Regression::new(frame, 0.0);
    for point in points {
        let site = frame.site(point.position);
        if frame.squared_misfit(point.position, site) <= limit {
            regression.add(point.position, site);
        }
    }
    regression.frame().unwrap_or(frame)
}
