//! Where a table's points are, how dense they are, and the region that they sample.

use lattice::{Lattice, LatticeFit};

use super::runs::{NONE, Runs};
use crate::geometry::{Cloud, Point, Site, bounds};
use crate::{Error, Result};

/// The three directions of the lattice, each towards the sites that are numbered later.
const DIRECTIONS: [Site; 3] = [[1, 0], [0, 1], [-1, 1]];

/// In cells: the widest hole in a lattice that is still sampled, how far the region goes on past the
/// samples present, and how far it reaches from both sides into a hole among them.
const HOLE: i64 = 4;
const BESIDE: u8 = 2;
const BETWEEN: u8 = 16;

/// A lattice counts as regular if its three sides differ by less than this share, and a point as
/// being at its site within this share of the spacing.
const SLIGHT: f64 = 0.05;

/// The shortest wave that a hexagonal lattice can show, in spacings.
pub(super) const SHORTEST: f64 = 1.5;

/// A lattice, and the cells of it that a table samples.
pub(crate) struct Region {
    pub(super) lattice: Lattice,
    pub(super) origin: Point,
    pub(super) cells: Runs,
    /// The points, from the origin.
    pub(super) points: Vec<Point>,
    /// The position that each point is at, or [`NONE`] for one that is left out. Repeats share one.
    positions: Vec<u32>,
    /// The position that is nearest to each cell, or [`NONE`] in a hole of a lattice.
    nearest: Vec<u32>,
    /// The finest lattice that a spline is fitted on: the cells' own, or a regular one as dense.
    pub(super) finest: Lattice,
    /// Whether every point is close to a site of that.
    pub(super) at_sites: bool,
    /// The diameter of a disc that has as much rim for its area, in spacings.
    pub(super) thickness: f64,
}

/// What is left of a region if only some of its points hold a sample.
pub(crate) struct Cover {
    /// Whether the nearest point holds one, for each cell.
    pub sampled: Vec<bool>,
    /// Whether the cell is sampled, or near or between cells that are.
    pub inside: Vec<bool>,
    /// The number of cells that the samples are spread over.
    pub(super) area: usize,
}

impl Region {
    /// Of points on a lattice or not.
    pub fn find(points: &[Point]) -> Result<Self> {
        if let Some(index) = points
            .iter()
            .position(|at| !at.iter().all(|x| x.is_finite()))
        {
            return Err(lattice::Error::NonFinitePoint { index }.into());
        }
        check_spread(points.iter().copied(), 0.0)?;
        if let Ok(fit) = LatticeFit::new(points) {
            let sites = Vec::from_iter(fit.sites().iter().copied().map(Some));
            let held = Runs::of_sites(fit.sites().iter().copied());
            let pairs = |step| {
                held.stepped(step, &held)
                    .iter()
                    .filter(|&&i| i != NONE)
                    .count()
            };
            // Dithers and rounded positions can pass for a fine lattice that is mostly empty.
            if 2 * DIRECTIONS.map(pairs).iter().sum::<usize>() >= 3 * held.len() {
                return Self::on_lattice(*fit.lattice(), fit.origin(), &sites, Some(points));
            }
        }
        Self::of_cloud(
            &Cloud::new(points.iter().copied().zip(0..).collect())?,
            points.len(),
        )
    }

    /// Of points that each have a site or are left out. They lie `at` these places, or on their sites.
    pub fn on_lattice(
        lattice: Lattice,
        origin: Point,
        sites: &[Option<Site>],
        at: Option<&[Point]>,
    ) -> Result<Self> {
        let held = Runs::of_sites(sites.iter().flatten().copied());
        let cells = Runs::new(held.stretches().chain(small_holes(&held)));
        let (mut nearest, mut positions) = (vec![NONE; cells.len()], vec![NONE; sites.len()]);
        for (point, site) in sites.iter().enumerate() {
            if let Some(cell) = site.and_then(|site| cells.number(site)) {
                (nearest[cell], positions[point]) = (point as u32, point as u32);
            }
        }
        let on_site = |site: &Option<Site>| lattice.position(site.unwrap_or_default());
        let points = match at {
            Some(points) => from_origin(points, origin),
            None => sites.iter().map(on_site).collect(),
        };
        Self::new(lattice, origin, cells, points, positions, nearest)
    }

    /// Of a list of `count` points, which the cloud holds some or all of.
    pub fn of_cloud(cloud: &Cloud, count: usize) -> Result<Self> {
        let (lattice, mut points) = (cloud.lattice()?, vec![cloud.origin; count]);
        (cloud.points.iter()).for_each(|&(at, point)| points[point as usize] = at);
        let points = from_origin(&points, cloud.origin);
        // A point that was merged with its repeats can lie just outside their cells.
        let home = |&(point, at): &(u32, u32)| (lattice.nearest_site(points[point as usize]), at);
        let covered = Runs::of_sites(cloud.sites.iter().copied());
        let homes = cloud.members.iter().map(home);
        let strays = Vec::from_iter(homes.filter(|home| covered.number(home.0).is_none()));
        let more = strays.iter().map(|&([q, r], _)| (r, q..q + 1));
        let cells = Runs::new(covered.stretches().chain(more));
        let (mut nearest, mut positions) = (vec![NONE; cells.len()], vec![NONE; points.len()]);
        let own = cloud
            .sites
            .iter()
            .copied()
            .zip(cloud.nearest.iter().copied());
        for (site, position) in own.chain(strays) {
            cells
                .number(site)
                .into_iter()
                .for_each(|cell| nearest[cell] = position);
        }
        (cloud.members.iter()).for_each(|&(point, position)| positions[point as usize] = position);
        Self::new(lattice, cloud.origin, cells, points, positions, nearest)
    }

    fn new(
        lattice: Lattice,
        origin: Point,
        cells: Runs,
        points: Vec<Point>,
        positions: Vec<u32>,
        nearest: Vec<u32>,
    ) -> Result<Self> {
        let [a, b] = lattice.basis();
        let spacing = (lattice.area() / Lattice::regular().area()).sqrt();
        let sides = [a, b, [b[0] - a[0], b[1] - a[1]]].map(|[x, y]| x.hypot(y) / spacing);
        let is_regular = sides.iter().all(|side| (side - 1.0).abs() < SLIGHT / 2.0);
        let [cos, sin] = a.map(|x| x / sides[0]);
        let turned = |[x, y]: Point| [cos * x - sin * y, sin * x + cos * y];
        let finest = match Lattice::regular().basis().map(turned) {
            _ if is_regular => lattice,
            [a, b] => Lattice::new(a, b)?,
        };
        let rows = cells.stretches().len();
        let is_at_a_site = |&point: &Point| {
            let site = finest.position(finest.nearest_site(point));
            let [x, y] = [0, 1].map(|i| (point[i] - site[i]) / spacing);
            x * x + y * y < SLIGHT * SLIGHT
        };
        let held = points
            .iter()
            .zip(&positions)
            .filter(|point| *point.1 != NONE);
        Ok(Self {
            at_sites: is_regular && held.map(|point| point.0).all(is_at_a_site),
            thickness: 4.0 / std::f64::consts::PI * cells.len() as f64 / rows as f64,
            lattice,
            origin,
            cells,
            points,
            positions,
            nearest,
            finest,
        })
    }

    /// The distance between neighbours, had the points been on a regular lattice.
    pub fn spacing(&self) -> f64 {
        (self.lattice.area() / Lattice::regular().area()).sqrt()
    }

    /// The diagonal of the box around the cells.
    pub(super) fn extent(&self) -> f64 {
        let ends = self
            .cells
            .stretches()
            .flat_map(|(r, qs)| [[qs.start, r], [qs.end, r]]);
        let [low, high] = bounds(ends.map(|site| self.lattice.position(site)));
        (high[0] - low[0]).hypot(high[1] - low[1])
    }

    /// Refuses a length that is no wavelength here.
    pub fn check_length(&self, length: f64) -> Result<()> {
        if !(length > 0.0 && length.is_finite()) {
            return Err(Error::value(
                "smoothing length",
                "positive and finite",
                length,
            ));
        }
        // The spacing is measured, so a length at the limit must not fail by rounding.
        let shortest = SHORTEST * self.spacing();
        match length < 0.999 * shortest {
            true => Err(Error::TooShort { length, shortest }),
            false => Ok(()),
        }
    }

    /// Refuses weights that leave too few points to fix a plane.
    pub fn check_weights(&self, weights: &[f64]) -> Result<()> {
        let held = self
            .points
            .iter()
            .zip(weights)
            .filter(|point| *point.1 > 0.0);
        check_spread(held.map(|point| *point.0), 0.01 * self.spacing())
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.points.len()
    }

    pub fn holds(&self, point: usize) -> bool {
        self.positions[point] != NONE
    }

    /// A point of the caller's, from the origin.
    #[inline]
    pub fn local(&self, [x, y]: Point) -> Point {
        [x - self.origin[0], y - self.origin[1]]
    }

    /// The number of the cell that holds a local point.
    #[inline]
    pub fn cell(&self, point: Point) -> Option<usize> {
        let is_finite = point.iter().all(|x| x.is_finite());
        is_finite.then(|| self.cells.number(self.lattice.nearest_site(point)))?
    }

    /// For each cell, the highest value among the points of the cells around it. A cell in a hole
    /// takes it from the nearest cells that have any, and one far from all gets infinity.
    pub(super) fn highest_around(&self, value: &dyn Fn(usize) -> Option<f32>) -> Vec<f32> {
        const UNKNOWN: f32 = f32::NEG_INFINITY;
        let mut at_positions = vec![UNKNOWN; self.positions.len()];
        let mut highest = vec![UNKNOWN; self.cells.len()];
        for (point, &position) in self.positions.iter().enumerate() {
            if let (Some(value), Some(cell)) = (value(point), self.cell(self.points[point])) {
                at_positions[position as usize] = value.max(at_positions[position as usize]);
                highest[cell] = value.max(highest[cell]);
            }
        }
        for (highest, &position) in highest.iter_mut().zip(&self.nearest) {
            *highest = highest.max(*at_positions.get(position as usize).unwrap_or(&UNKNOWN));
        }
        let neighbours = DIRECTIONS.map(|step| self.cells.stepped(step, &self.cells));
        for ring in 0..=BETWEEN {
            let known = highest.clone();
            for (cell, &next) in neighbours.iter().flat_map(|all| all.iter().enumerate()) {
                for [to, from] in [[cell, next as usize], [next as usize, cell]] {
                    if next != NONE && (ring == 0 || known[to] == UNKNOWN) {
                        highest[to] = highest[to].max(known[from]);
                    }
                }
            }
            if !highest.contains(&UNKNOWN) {
                break;
            }
        }
        highest
            .iter()
            .map(|&value| {
                if value == UNKNOWN {
                    f32::INFINITY
                } else {
                    value
                }
            })
            .collect()
    }

    /// For the points that are `present`.
    pub fn cover(&self, present: &dyn Fn(usize) -> bool) -> Cover {
        let mut held = vec![false; self.positions.len()];
        for (point, &position) in self.positions.iter().enumerate() {
            if position != NONE && present(point) {
                held[position as usize] = true;
            }
        }
        let is_held = |&position: &u32| position != NONE && held[position as usize];
        let sampled = Vec::from_iter(self.nearest.iter().map(is_held));
        let (mut inside, mut among) = (sampled.clone(), sampled.clone());
        for step in DIRECTIONS.into_iter().filter(|_| sampled.contains(&false)) {
            // The steps back, and on, to a sampled cell.
            let mut back = Vec::from_iter(sampled.iter().map(|&is| if is { 0 } else { u8::MAX }));
            let (mut on, next) = (back.clone(), self.cells.stepped(step, &self.cells));
            let pairs = next.iter().enumerate().filter(|pair| *pair.1 != NONE);
            let pairs = pairs.map(|(cell, &next)| (cell, next as usize));
            for (cell, next) in pairs.clone() {
                back[next] = back[next].min(back[cell].saturating_add(1));
            }
            for (cell, next) in pairs.rev() {
                on[cell] = on[cell].min(on[next].saturating_add(1));
            }
            for (cell, (back, on)) in back.into_iter().zip(on).enumerate() {
                let (near, far) = (back.min(on), back.max(on));
                inside[cell] |= near <= BESIDE || near <= BETWEEN && far <= 2 * BETWEEN;
                among[cell] |= i64::from(near) + i64::from(far) <= HOLE + 1;
            }
        }
        Cover {
            area: among.iter().filter(|&&is| is).count(),
            sampled,
            inside,
        }
    }
}

fn from_origin(points: &[Point], origin: Point) -> Vec<Point> {
    Vec::from_iter(points.iter().map(|[x, y]| [x - origin[0], y - origin[1]]))
}

/// The empty sites that lie in a short gap of their row, and between sites in the other directions.
fn small_holes(held: &Runs) -> Vec<(i64, std::ops::Range<i64>)> {
    let is_enclosed = |&[q, r]: &Site| {
        let meets =
            |[dq, dr]: Site| (1..=HOLE).any(|k| held.number([q + k * dq, r + k * dr]).is_some());
        DIRECTIONS[1..]
            .iter()
            .all(|&[dq, dr]| meets([dq, dr]) && meets([-dq, -dr]))
    };
    let pairs = held.stretches().zip(held.stretches().skip(1));
    let gaps = pairs.filter(|((r, left), (row, right))| r == row && right.start - left.end <= HOLE);
    let sites =
        gaps.flat_map(|((r, left), (_, right))| (left.end..right.start).map(move |q| [q, r]));
    sites
        .filter(is_enclosed)
        .map(|[q, r]| (r, q..q + 1))
        .collect()
}

/// Refuses fewer than three points, and points within `width` or rounding of one line.
fn check_spread(points: impl Iterator<Item = Point> + Clone, width: f64) -> Result<()> {
    let count = points.clone().count();
    let Some(first) = points.clone().next().filter(|_| count >= 3) else {
        return Err(Error::value(
            "number of samples that have a weight",
            "at least 3",
            count,
        ));
    };
    let offsets = points.map(|[x, y]| [x - first[0], y - first[1]]);
    let size = |[x, y]: Point| x.abs().max(y.abs());
    let far = offsets.clone().fold(
        [0.0; 2],
        |far, at| if size(at) > size(far) { at } else { far },
    );
    let length = far[0].hypot(far[1]);
    let [cos, sin] = far.map(|x| x / length);
    let least = width.max(1e-12 * (length + size(first)));
    match offsets
        .into_iter()
        .any(|[x, y]| (cos * y - sin * x).abs() > least)
    {
        true => Ok(()),
        false => Err(Error::OnOneLine),
    }
}
