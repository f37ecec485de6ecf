//! The lattice behind a list of points.
//!
//! The short differences between the points near a seed suggest a basis (`guess`). The points then
//! get their sites from the seed outwards, with the basis refitted after each, so that no error in
//! the pitch accumulates (`trial`). The first guess that explains the points wins.

mod cloud;
mod guess;
mod regression;
mod sample;
#[cfg(test)]
mod tests;
mod trial;

use crate::vector::{cross, difference, dot, norm, scale, sum};
use crate::{Error, Lattice, Result};
use cloud::Cloud;
use guess::Patch;
use trial::Trial;

/// A lattice fitted to points, with the site of each.
///
/// The points may come in any order, unit, rotation and handedness, and may leave any sites empty.
/// The basis and the origin minimise the sum of the squared distances from the points to their
/// sites. They do not depend on the order of the points.
///
/// A point may miss its site by a third of the shortest lattice vector, which allows for rounding
/// to whole pixels down to a pitch of about 3.5. Among a handful of points the limit is lower,
/// because so loose a fit would arise by chance.
///
/// ```
/// let points = [[10.0, 5.0], [12.0, 5.0], [11.0, 6.73], [13.0, 6.73], [12.0, 8.46]];
/// let fit = lattice::LatticeFit::new(&points)?;
/// assert!((fit.pitch() - 2.0).abs() < 0.01 && fit.residual() < 1e-12);
/// let [first, last] = [fit.sites()[0], fit.sites()[4]];
/// assert_eq!([last[0] - first[0], last[1] - first[1]], [0, 2]);
/// # Ok::<(), lattice::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct LatticeFit {
    lattice: Lattice,
    origin: [f64; 2],
    sites: Vec<[i64; 2]>,
    residual: f64,
}

impl LatticeFit {
    /// Finds the coarsest lattice that holds `points`, in time O(n log n).
    ///
    /// # Errors
    ///
    /// There are fewer than three points, one is not finite, all lie on one line, two share a
    /// site, or one lies off the lattice of the others. Points that take up only a percent or
    /// two of a square grid are refused too, since any rounded numbers do that.
    /// [`Error::point`] names the culprit.
    pub fn new(points: &[[f64; 2]]) -> Result<Self> {
        sample::fit_by_sample(points).map_or_else(|| Self::of_all(points), Ok)
    }

    fn of_all(points: &[[f64; 2]]) -> Result<Self> {
        let mut cloud = Cloud::new(points)?;
        let centre = cloud.points()[0].index;
        let trial = search(&mut cloud)?;

        let found = trial.frame().basis;
        let change = conventional_basis(found);
        let [a, b] = change.map(|site| scale(trial.frame().vector(site), cloud.unit()));
        let lattice = Lattice::new(a, b)?;

        let mut sites = vec![[0; 2]; points.len()];
        for (point, site) in cloud.points().iter().zip(trial.sites()) {
            sites[point.index] = *site;
        }
        let zero = sites[centre];
        let [u, v] = change;
        let sign = u[0] * v[1] - u[1] * v[0];
        for site in &mut sites {
            let [q, r] = [site[0] - zero[0], site[1] - zero[1]];
            *site = [sign * (q * v[1] - r * v[0]), sign * (r * u[0] - q * u[1])];
        }
        Ok(Self {
            lattice,
            origin: sum(
                cloud.centre(),
                scale(trial.frame().position(zero), cloud.unit()),
            ),
            sites,
            residual: trial.misfit() * cloud.unit() / pitch(lattice.basis()),
        })
    }

    /// The lattice, in a basis (a, b) of short vectors.
    ///
    /// a is the direction between neighbours that is closest to the x axis, and a·b ≥ 0, so that on
    /// a hexagonal lattice b − a is the third such direction.
    pub fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    /// The position of site [0, 0], which holds a point near the middle.
    pub fn origin(&self) -> [f64; 2] {
        self.origin
    }

    /// The site [q, r] of each point, in the order given. It lies at origin + q·a + r·b.
    pub fn sites(&self) -> &[[i64; 2]] {
        &self.sites
    }

    /// The mean distance from a site to its six neighbours, or four if the lattice is rectangular.
    pub fn pitch(&self) -> f64 {
        pitch(self.lattice.basis())
    }

    /// The angle from the x axis to a, in degrees: counter-clockwise as displayed, with y downwards.
    pub fn rotation(&self) -> f64 {
        let [[x, y], _] = self.lattice.basis();
        0.0 - y.atan2(x).to_degrees()
    }

    /// The largest distance from a point to its site, as a part of the pitch.
    pub fn residual(&self) -> f64 {
        self.residual
    }
}

/// Tries the guesses around one seed after another. The cloud is left in the order of the result.
fn search(cloud: &mut Cloud) -> Result<Trial> {
    let (width, widest) = cloud.width();
    let mut patch = Patch::new(cloud.points());
    if width
        <= cloud
            .resolution()
            .max(trial::TOLERANCE * patch.close_spacing())
    {
        return Err(Error::CollinearPoints {
            index: widest.index,
        });
    }
    // The least bad refusal so far, and the number of points that it explains.
    let mut refusal = (
        0,
        Error::NoLattice {
            index: widest.index,
        },
    );
    let last = cloud.points()[cloud.points().len() - 1];
    let halfway = cloud.points()[cloud.points().len() / 2];
    for seed in [None, Some(halfway), Some(widest), Some(last)] {
        if let Some(seed) = seed {
            cloud.sort_around(seed.position);
            patch = Patch::new(cloud.points());
        }
        for guess in patch.guesses() {
            let trial = Trial::new(cloud.points(), &guess);
            match trial.verdict(cloud.points(), &guess) {
                Ok(()) => {
                    let coarser = trial
                        .coarser(&guess)
                        .map(|guess| Trial::new(cloud.points(), &guess));
                    let coarser =
                        coarser.filter(|other| other.verdict(cloud.points(), &guess).is_ok());
                    return Ok(coarser.unwrap_or(trial));
                }
                // A finer lattice might hold the strays too, but would be the wrong answer.
                Err(error) if trial.is_convincing(cloud.points()) => return Err(error),
                Err(_) if trial.explained() > refusal.0 => {
                    if let Some(index) = trial.stray() {
                        refusal = (trial.explained(), Error::NoLattice { index });
                    }
                }
                Err(_) => {}
            }
        }
    }
    Err(refusal.1)
}

/// Whether a reduced basis is so nearly orthogonal that its diagonals join no neighbours.
fn is_rectangular([a, b]: [[f64; 2]; 2]) -> bool {
    dot(a, b).abs() < 0.1 * dot(a, a).min(dot(b, b))
}

fn pitch([a, b]: [[f64; 2]; 2]) -> f64 {
    if is_rectangular([a, b]) {
        (norm(a) + norm(b)) / 2.0
    } else {
        (norm(a) + norm(b) + norm(difference(b, a))) / 3.0
    }
}

/// The basis that [`LatticeFit::lattice`] promises, as sites of the nearly reduced `basis`.
fn conventional_basis(basis: [[f64; 2]; 2]) -> [[i64; 2]; 2] {
    // Breaks the ties of exact lattices the same way whatever the rounding.
    const TIE: f64 = 1e-9;
    let vector = |[q, r]: [i64; 2]| sum(scale(basis[0], q as f64), scale(basis[1], r as f64));
    let direction = |site| scale(vector(site), 1.0 / norm(vector(site)));

    let mut neighbours = vec![[1, 0], [0, 1], [1, 1], [1, -1]];
    neighbours.sort_by(|&s, &t| norm(vector(s)).total_cmp(&norm(vector(t))));
    let rectangular = is_rectangular([vector(neighbours[0]), vector(neighbours[1])]);
    neighbours.truncate(if rectangular { 2 } else { 3 });
    neighbours.extend(neighbours.clone().iter().map(|[q, r]| [-q, -r]));

    let heading = |site| dot(direction(site), [1.0, TIE]);
    neighbours.sort_by(|&s, &t| heading(t).total_cmp(&heading(s)));
    let a = neighbours[0];
    let b = neighbours[1..]
        .iter()
        .filter(|&&b| dot(direction(a), direction(b)) > -TIE)
        .max_by(|&&s, &&t| cross(vector(a), vector(s)).total_cmp(&cross(vector(a), vector(t))));
    [a, *b.unwrap_or(&neighbours[1])]
}
