//! The lattice that a spline is fitted on, and the tiles in which a large one is fitted.
//!
//! A long wavelength needs few coefficients, so the lattice is coarser the smoother the spline. A
//! sample's reach, in sites, is then always short, and a tile needs only a narrow margin.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use boxspline::BoxSpline;
use lattice::{Kernel, Lattice};

use super::knots::{Knots, STEPS, Taps};
use super::region::Region;
use super::runs::Runs;
use super::system::System;
use crate::Result;
use crate::geometry::{Point, Site, floor};
use crate::recent::Recent;

/// Up to so many sites are fitted at once. More are cut into tiles of this side.
const WHOLE: usize = 36_000;
const TILE: i64 = 96;

/// A tile's margin in wavelengths, over which a sample's weight falls to 10⁻⁵, and at least in sites.
const MARGIN: f64 = 3.2;
const LEAST_MARGIN: i64 = 16;

/// Tiles are blended over so many sites on each side of their border.
const BLEND: i64 = 3;

/// At more sites to a wavelength, the spline is a plane to 10⁻⁴, and rounding would spoil it.
const LONGEST: f64 = 120.0;

/// How much coarser than the region's finest a lattice is, in half octaves.
pub(crate) type Level = i32;

impl Region {
    /// The coarsest lattice that shows waves of this length well.
    pub fn level(&self, length: f64) -> Level {
        let spacings = length / self.spacing();
        // The penalty also acts on the rings around the region, which must stay narrow beside it.
        let ratio = (spacings / 6.0).min((self.thickness / 16.0).max(spacings / 24.0));
        let ratio = ratio.min(self.extent() / self.spacing() / 4.0);
        // The matrix is so much sparser for points at sites that a small step would not pay.
        let level = (2.0 * ratio.log2() + 1e-6).floor().max(0.0) as Level;
        if self.at_sites && level == 1 {
            0
        } else {
            level
        }
    }
}

/// The sites of a spline, and where they lie from the region's origin.
pub(crate) struct Net {
    pub lattice: Lattice,
    pub knots: Knots,
}

impl Net {
    #[inline]
    pub fn taps(&self, point: Point) -> Option<Taps> {
        self.knots.taps(self.lattice.coordinates(point))
    }
}

pub(crate) struct Mesh {
    pub region: Arc<Region>,
    pub net: Arc<Net>,
    /// The lattice's spacing over that of the region.
    ratio: f64,
    at_sites: bool,
    /// The r and q of each point's parallelogram, and its number, in ascending order.
    sorted: Vec<(Site, u32)>,
    /// The only tile of a small mesh, for each number of entries a site.
    whole: Recent<usize, Tile>,
}

/// A part of a mesh, with its own numbers for its sites and its points.
pub(super) struct Tile {
    pub system: Arc<System>,
    /// The number of each point in the table, and its taps.
    pub points: Vec<u32>,
    pub taps: Vec<Taps>,
    /// Whether each point is this tile's own, and not in its margin.
    pub own: Vec<bool>,
    /// The sites that the tile has a share in: its number for each, the mesh's, and the share.
    pub shares: Arc<[(u32, u32, f64)]>,
}

/// How a mesh is cut into tiles.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    /// The wavelength that the margins are for. With 0 there are none, and no shares.
    pub length: f64,
    /// Whether the matrix must have every entry that the variance at any point needs.
    pub full: bool,
}

impl Mesh {
    pub fn new(region: &Arc<Region>, level: Level) -> Result<Self> {
        let ratio = (f64::from(level) / 2.0).exp2();
        let [a, b] = region.finest.basis().map(|step| step.map(|x| x * ratio));
        let lattice = Lattice::new(a, b)?;
        let corners = region.lattice.voronoi_cell();
        let corners = Vec::from_iter(
            corners
                .into_iter()
                .map(|corner| lattice.coordinates(corner)),
        );
        let around = |([q, r], last): (Site, i64)| {
            let ends = [q, last].map(|q| lattice.coordinates(region.lattice.position([q, r])));
            let moved = |[u, v]: Point| corners.iter().map(move |[du, dv]| [u + du, v + dv]);
            Knots::reaching(ends.into_iter().flat_map(moved))
        };
        // The rows of both lattices are parallel, so a stretch of cells needs a stretch of each row.
        let stretches = region
            .cells
            .stretches()
            .map(|(r, qs)| ([qs.start, r], qs.end - 1));
        let sites = Runs::new(stretches.flat_map(around));
        let held = region
            .points
            .iter()
            .zip(0..)
            .filter(|point| region.holds(point.1 as usize));
        let mut sorted = Vec::from_iter(held.map(|(&point, number)| {
            let [q, r] = lattice.coordinates(point).map(floor);
            ([r, q], number)
        }));
        sorted.sort_unstable();
        Ok(Self {
            region: region.clone(),
            net: Arc::new(Net {
                lattice,
                knots: Knots::new(sites),
            }),
            ratio,
            at_sites: region.at_sites && level == 0,
            sorted,
            whole: Recent::new(),
        })
    }

    pub fn is_tiled(&self) -> bool {
        self.net.knots.len() > WHOLE
    }

    pub fn spacing(&self) -> f64 {
        self.ratio * self.region.spacing()
    }

    /// How far away a sample still has this share of its weight.
    pub fn reach(&self, length: f64, share: f64) -> f64 {
        -share.ln() * (2.0_f64.sqrt() / (2.0 * PI) * length).max(self.spacing())
            + 4.0 * self.spacing()
    }

    /// The λ that halves waves of this length, for a weight of 1 in each of the region's cells.
    ///
    /// For long waves it is (8/9)·(L/2πs)⁴ times the weight in a cell of the mesh.
    pub(super) fn stiffness(&self, length: f64) -> f64 {
        let frequency = 2.0 * PI / (length / self.spacing()).min(LONGEST);
        // Between the directions in which the lattice's response is largest and smallest.
        let (sin, cos) = (PI / 12.0).sin_cos();
        let omega = [cos * frequency, sin * frequency];
        let regular = Lattice::regular();
        let kernel = BoxSpline::new(2, regular).map_or(1.0, |kernel| kernel.fourier(omega));
        let bend = |&step: &Site| {
            let [x, y] = regular.position(step);
            (2.0 * ((omega[0] * x + omega[1] * y) / 2.0).sin()).powi(4)
        };
        (self.ratio * kernel).powi(2) / STEPS[1..4].iter().map(bend).sum::<f64>()
    }

    /// Runs `work` on each tile, with its number, in parallel. The results are in order.
    pub(super) fn each_tile<R: Send>(
        &self,
        cut: Cut,
        work: &(dyn Fn(usize, &Tile) -> R + Sync),
    ) -> Vec<R> {
        let each = System::entries_a_site(self.at_sites && !cut.full);
        if !self.is_tiled() {
            let whole = self.whole.get_or_make(each, || Ok(self.whole_tile(each)));
            return Vec::from_iter(whole.map(|tile| work(0, &tile)));
        }
        let margin = match cut.length > 0.0 {
            true => ((MARGIN * cut.length / self.spacing()).min(1e3) as i64).max(LEAST_MARGIN),
            false => 0,
        };
        let blend = margin.min(BLEND);
        let blocks = |ks: Range<i64>| {
            (ks.start - blend).div_euclid(TILE)..(ks.end - 1 + blend).div_euclid(TILE) + 1
        };
        let stretches = self.net.knots.sites.stretches();
        let tiles = Runs::new(
            stretches
                .flat_map(|(r, qs)| blocks(r..r + 1).map(move |row| (row, blocks(qs.clone())))),
        );
        let mut results = Vec::from_iter((0..tiles.len()).map(|_| None));
        // The inner tiles all have the same sites.
        let systems = Mutex::new(Vec::new());
        lanes::for_each(
            tiles.sites().zip(&mut results).enumerate(),
            |(number, (block, result))| {
                let core = block.map(|k| k * TILE..(k + 1) * TILE);
                *result = Some(work(number, &self.tile(&core, margin, each, &systems)));
            },
        );
        results.into_iter().flatten().collect()
    }

    fn whole_tile(&self, each: usize) -> Tile {
        let system = Arc::new(System::new(self.net.knots.sites.clone(), each));
        let shares = (0..system.knots.len() as u32)
            .map(|site| (site, site, 1.0))
            .collect();
        self.filled(system, shares, self.sorted.iter(), [0, 0], &|_| true)
    }

    fn tile(
        &self,
        core: &[Range<i64>; 2],
        margin: i64,
        each: usize,
        known: &Mutex<Vec<Arc<System>>>,
    ) -> Tile {
        let [qs, rs] = core.clone().map(|ks| ks.start - margin..ks.end + margin);
        let window = [&qs, &rs].map(|ks| ks.start - 1..ks.end + 2);
        let corner = [window[0].start, window[1].start];
        let sites = self.net.knots.sites.window(&window);
        let is_full = sites.len() as i64 == (TILE + 2 * margin + 3).pow(2);
        let system = match known.lock().ok().filter(|_| is_full) {
            Some(mut known) => {
                if known.is_empty() {
                    known.push(Arc::new(System::new(sites, each)));
                }
                known[0].clone()
            }
            None => Arc::new(System::new(sites, each)),
        };
        let sites = &system.knots.sites;
        let ramp = |k: i64, ks: &Range<i64>| {
            let depth = (k - ks.start).min(ks.end - 1 - k) + BLEND;
            ((depth as f64 + 0.5) / (2 * BLEND) as f64).clamp(0.0, 1.0)
        };
        let numbers = sites.stepped(corner, &self.net.knots.sites);
        let shares = (0..)
            .zip(numbers)
            .zip(sites.sites())
            .map(|((own, number), [q, r])| {
                (
                    own,
                    number,
                    ramp(q + corner[0], &core[0]) * ramp(r + corner[1], &core[1]),
                )
            });
        let shares = shares.filter(|share| margin > 0 && share.2 > 0.0).collect();
        let from = |key: Site| self.sorted.partition_point(|point| point.0 < key);
        let points = rs.flat_map(|r| &self.sorted[from([r, qs.start])..from([r, qs.end])]);
        let is_own = |[r, q]: Site| core[0].contains(&q) && core[1].contains(&r);
        self.filled(system.clone(), shares, points, corner, &is_own)
    }

    fn filled<'a>(
        &self,
        system: Arc<System>,
        shares: Arc<[(u32, u32, f64)]>,
        points: impl Iterator<Item = &'a (Site, u32)>,
        corner: Site,
        is_own: &dyn Fn(Site) -> bool,
    ) -> Tile {
        let (mut numbers, mut all, mut own) = (Vec::new(), Vec::new(), Vec::new());
        for (step, &(key, number)) in points.enumerate() {
            lanes::checkpoint_at(step);
            let at = self
                .net
                .lattice
                .coordinates(self.region.points[number as usize]);
            let at = [0, 1].map(|i| at[i] - corner[i] as f64);
            let taps = match self.at_sites {
                true => system.knots.taps_near_a_site(at),
                false => system.knots.taps(at),
            };
            if let Some(taps) = taps {
                numbers.push(number);
                all.push(taps);
                own.push(is_own(key));
            }
        }
        Tile {
            system,
            points: numbers,
            taps: all,
            own,
            shares,
        }
    }

    /// Sums the tiles' parts, which have `width` values for each site that they have a share in.
    pub(super) fn blend(&self, mut parts: Vec<Part>, width: usize) -> Result<Vec<f64>> {
        if let (false, Some(whole)) = (self.is_tiled(), parts.last_mut()) {
            return Ok(std::mem::take(&mut whole.values));
        }
        let mut sums = lanes::zeroed::<f64>(self.net.knots.len().saturating_mul(width))?;
        for part in parts {
            for (&(_, site, share), values) in part.shares.iter().zip(part.values.chunks(width)) {
                let sums = sums[site as usize * width..].iter_mut();
                sums.zip(values)
                    .for_each(|(sum, value)| *sum += share * value);
            }
        }
        Ok(sums)
    }
}

/// A tile's values at the sites that it has a share in.
pub(super) struct Part {
    pub shares: Arc<[(u32, u32, f64)]>,
    pub values: Vec<f64>,
}

impl Tile {
    /// From `width` values at each of its sites.
    pub fn part(&self, values: &[f64], width: usize) -> Part {
        let rows = self
            .shares
            .iter()
            .map(|share| &values[share.0 as usize * width..][..width]);
        Part {
            shares: self.shares.clone(),
            values: rows.collect::<Vec<_>>().concat(),
        }
    }

    /// The items of a list of all the table's points that are the tile's.
    pub fn pick(&self, values: &[f64]) -> Vec<f64> {
        Vec::from_iter(self.points.iter().map(|&point| values[point as usize]))
    }

    /// How many points are its own. Progress is counted in these.
    pub fn units(&self) -> usize {
        self.own.iter().filter(|&&is| is).count()
    }
}
