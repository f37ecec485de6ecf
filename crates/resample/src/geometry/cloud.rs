//! Points on no lattice, and a regular lattice of their density over the region that they sample.

use std::f64::consts::PI;

use lattice::Lattice;

use super::{Point, Site, Tree, floor, repeats};
use crate::{Error, Result};

/// The side of a patch of sites that share their nearest points.
pub(crate) const PATCH: i64 = 3;

/// The spacing around a point follows from the distance to so many others.
const NEIGHBOURS: usize = 18;

/// In local spacings: a site is covered this near to a point, or at up to the second distance if the
/// points within the third surround it.
const BESIDE: f64 = 0.6;
const AMONG: f64 = 2.0;
const AROUND: f64 = 4.0;

/// The points, or the patches, of one task.
const TASK: usize = 1 << 10;

/// Lengths are in spacings of the lattice, from its origin.
pub(crate) struct Cloud {
    pub origin: Point,
    pub spacing: f64,
    /// The caller's points that are present, in the caller's units, with their places in the list.
    pub points: Vec<(Point, u32)>,
    /// The distinct positions, and the spacing around each. Near repeats have one, at their mean.
    pub positions: Vec<Point>,
    pub spacings: Vec<f64>,
    /// The position of each of the caller's points that is present.
    pub members: Vec<(u32, u32)>,
    pub tree: Tree,
    /// The covered sites, patch by patch, and the position that is nearest to each.
    pub sites: Vec<Site>,
    pub nearest: Vec<u32>,
}

impl Cloud {
    /// Takes finite points with their places in the caller's list.
    pub fn new(mut points: Vec<(Point, u32)>) -> Result<Self> {
        let order = |a: &Point, b: &Point| {
            (a[0] + 0.0)
                .total_cmp(&(b[0] + 0.0))
                .then(a[1].total_cmp(&b[1]))
        };
        points.sort_by(|a, b| order(&a.0, &b.0));
        let (mut positions, mut members) = (Vec::new(), Vec::new());
        for repeats in points.chunk_by(|a, b| a.0 == b.0) {
            members.extend(
                repeats
                    .iter()
                    .map(|point| (point.1, positions.len() as u32)),
            );
            positions.push(repeats[0].0);
        }
        if positions.len() < 3 {
            return Err(Error::value(
                "number of distinct points",
                "at least 3",
                positions.len(),
            ));
        }
        let mut tree = tree_of(&positions);
        // The closest repeats may be found first, and the rest of their groups in later rounds.
        let rounds = if repeats::has_close_pairs(&tree) {
            8
        } else {
            0
        };
        for _ in 0..rounds {
            let Some(merged) = merge_repeats(&tree, &positions, &mut members) else {
                break;
            };
            (tree, positions) = (tree_of(&merged), merged);
        }
        members.sort_by_key(|member| member.1);
        let mut spacings = local_spacings(&tree);
        // The finest pitch that is common, unless that makes too many sites.
        let mean_square = spacings.iter().map(|s| s * s).sum::<f64>() / spacings.len() as f64;
        let spacing = quantile(&mut spacings.clone(), 0.1).max((mean_square / 8.0).sqrt());
        if !(1e-100..=1e100).contains(&spacing) {
            return Err(Error::value(
                "spacing of the points",
                "from 1e-100 to 1e100",
                spacing,
            ));
        }
        let origin = positions[positions.len() / 2];
        for (position, local) in positions.iter_mut().zip(&mut spacings) {
            *position = [0, 1].map(|i| (position[i] - origin[i]) / spacing);
            *local /= spacing;
        }
        let mut cloud = Self {
            origin,
            spacing,
            tree: tree_of(&positions),
            points,
            positions,
            spacings,
            members,
            sites: Vec::new(),
            nearest: Vec::new(),
        };
        (cloud.sites, cloud.nearest) = cloud.cover().into_iter().unzip();
        Ok(cloud)
    }

    /// The regular lattice, in the caller's units.
    pub fn lattice(&self) -> Result<Lattice> {
        let [a, b] = Lattice::regular()
            .basis()
            .map(|step| step.map(|x| x * self.spacing));
        Ok(Lattice::new(a, b)?)
    }

    /// The patches that may hold a covered site, by their r and q.
    fn patches(&self, lattice: &Lattice) -> Vec<[i64; 2]> {
        let mut patches = Vec::new();
        for points in self.tree.points().chunks(TASK) {
            let mut near = Vec::new();
            for &(position, number) in points {
                let reach = 1.16 * AMONG * self.spacings[number as usize].max(1.0);
                let range = |x: f64| {
                    floor(x - reach + 1.0).div_euclid(PATCH)..=floor(x + reach).div_euclid(PATCH)
                };
                let [qs, rs] = lattice.coordinates(position).map(range);
                near.extend(rs.flat_map(|r| qs.clone().map(move |q| [r, q])));
            }
            near.sort_unstable();
            near.dedup();
            patches.append(&mut near);
        }
        patches.sort_unstable();
        patches.dedup();
        patches
    }

    fn cover(&self) -> Vec<(Site, u32)> {
        let lattice = Lattice::regular();
        let patches = self.patches(&lattice);
        let mut parts = vec![Vec::new(); patches.len().div_ceil(TASK)];
        lanes::for_each_with(
            patches.chunks(TASK).zip(&mut parts),
            Vec::new,
            |found, (patches, part)| {
                for [r, q] in patches {
                    for i in 0..PATCH * PATCH {
                        let site = [q * PATCH + i % PATCH, r * PATCH + i / PATCH];
                        part.extend(
                            self.covering(lattice.position(site), found)
                                .map(|nearest| (site, nearest)),
                        );
                    }
                }
            },
        );
        parts.concat()
    }

    /// The position nearest to a site, if that is covered.
    fn covering(&self, at: Point, found: &mut Vec<(f64, u32)>) -> Option<u32> {
        self.tree.nearest(at, 1, found);
        let (square, nearest) = found[0];
        let spacing = self.spacings[nearest as usize].max(1.0);
        let within = |square: f64, reach: f64| square <= (reach * spacing).powi(2);
        let mut is_surrounded = |count: usize| {
            self.tree.nearest(at, count, found);
            let near = found.iter().filter(|point| within(point.0, AROUND));
            let rays =
                near.map(|point| [0, 1].map(|i| self.positions[point.1 as usize][i] - at[i]));
            // No ray has all the others to one side of it.
            rays.clone()
                .all(|a| rays.clone().any(|b| a[0] * b[1] < a[1] * b[0]))
        };
        let covered = within(square, BESIDE)
            || within(square, AMONG) && [6, 48].into_iter().any(&mut is_surrounded);
        covered.then_some(nearest)
    }
}

fn tree_of(positions: &[Point]) -> Tree {
    Tree::new(positions.iter().copied().zip(0..).collect())
}

/// The mean position of each group of near repeats, if there are such. The members move to those.
fn merge_repeats(
    tree: &Tree,
    positions: &[Point],
    members: &mut [(u32, u32)],
) -> Option<Vec<Point>> {
    let (groups, count) = repeats::groups(tree, positions, repeats::radius(tree)?);
    if count < 3 {
        return None;
    }
    let (mut means, mut sizes) = (vec![[0.0; 2]; count], vec![0.0; count]);
    for member in members {
        let (at, group) = (
            positions[member.1 as usize],
            groups[member.1 as usize] as usize,
        );
        sizes[group] += 1.0;
        means[group] = [0, 1].map(|i| means[group][i] + (at[i] - means[group][i]) / sizes[group]);
        member.1 = group as u32;
    }
    Some(means)
}

fn quantile(values: &mut [f64], share: f64) -> f64 {
    *values
        .select_nth_unstable_by((values.len() as f64 * share) as usize, f64::total_cmp)
        .1
}

/// For each point, the spacing of a regular lattice as dense as the points around it.
fn local_spacings(tree: &Tree) -> Vec<f64> {
    let points = tree.points();
    let count = (points.len() / 3).clamp(2, NEIGHBOURS);
    let per_distance = (PI / Lattice::regular().area() / count as f64).sqrt();
    let mut measured = vec![0.0; points.len()];
    lanes::for_each_with(
        points.chunks(TASK).zip(measured.chunks_mut(TASK)),
        Vec::new,
        |found, (points, measured)| {
            for (point, spacing) in points.iter().zip(measured) {
                tree.nearest(point.0, count + 1, found);
                *spacing = found[count].0.sqrt() * per_distance;
            }
        },
    );
    let mut spacings = vec![0.0; points.len()];
    (points.iter().zip(&measured))
        .for_each(|(point, &spacing)| spacings[point.1 as usize] = spacing);

    // A lone point or a small group has measured the gap to the others, and takes their spacing.
    let (fine, raw, mut found) = (quantile(&mut measured, 0.1), spacings.clone(), Vec::new());
    for &(position, number) in points
        .iter()
        .filter(|point| raw[point.1 as usize] > 2.5 * fine)
    {
        tree.nearest(position, 2 * count + 1, &mut found);
        let mut around: Vec<f64> = found.iter().map(|other| raw[other.1 as usize]).collect();
        let theirs = quantile(&mut around, 0.3);
        if raw[number as usize] > 2.5 * theirs {
            spacings[number as usize] = theirs;
        }
    }
    spacings
}
