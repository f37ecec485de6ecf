//! The shares by which samples vote on lattices, for the method `majority`: the overlaps of cells
//! where the output is coarser, and linear weights elsewhere.

use std::ops::Range;

use super::LatticeJob;
use crate::arrays::{View, ViewMut};
use crate::geometry::{GROUP, Group, Point, Region, Site, Weigher, floor, in_basis};
use crate::project::{Overlap, Walker};
use crate::vote::{Election, Vote, elect};
use crate::{Error, Fill, Result};

/// The most samples under one cell, as the overlaps of a group of cells are held together.
const MOST_SAMPLES: f64 = 4e6;

/// A job, and where the samples of its input lie.
struct Voters<'a> {
    job: &'a LatticeJob,
    /// From row to row of the source's grid, and along a row.
    strides: [i64; 2],
    /// For hexagons, 1 if the first row is shifted, and else 0.
    lead: Option<i64>,
    /// The rows and columns of an array between which every position is inside.
    inner: [Range<i64>; 2],
}

impl LatticeJob {
    /// The arrays have the rows and columns of the two grids, and channels.
    pub(super) fn run_votes(&self, input: &View, output: &mut ViewMut) -> Result<()> {
        let (source, grid) = (&self.source, &self.source.grid);
        let is_plain = source.outline.is_none() && grid.has_acute_triangles();
        let inner = |axis: usize, len: usize| match is_plain {
            true => source.extent[axis].start.max(0)..source.extent[axis].end.min(len as i64),
            false => 0..0,
        };
        let voters = Voters {
            lead: grid.layout.map(|layout| layout.is_shifted(0).into()),
            inner: [inner(0, grid.shape.0), inner(1, grid.shape.1)],
            job: self,
            strides: [0, 1].map(|axis| input.strides()[axis] as i64),
        };
        let overlap = self.coarser_cells()?;
        let votes = overlap.as_ref().map_or(16, |overlap| {
            Weigher::<f64>::stencil(overlap).taps().min(1 << 15)
        });
        let costs = (votes as f64, self.placement().outside_value());
        elect((input, output), costs, &|region, election| {
            match &overlap {
                Some(overlap) => voters.by_overlaps(overlap, region, election)?,
                None if self.is_warp() => voters.by_warped_cells(region, election),
                None => voters.by_corners(region, election),
            }
            Ok(())
        })
    }

    /// How the cells of two lattices overlap, if the output's are larger or over twice as long.
    fn coarser_cells(&self) -> Result<Option<Overlap>> {
        let Some([u, v]) = self.mapping.affine().filter(|_| !self.is_warp()) else {
            return Ok(None);
        };
        let (grid, steps) = (&self.source.grid, [[u[0], v[0]], [u[1], v[1]]]);
        let (area, longest) = (
            self.target.lattice.area() / grid.lattice.area(),
            (steps.as_flattened().iter()).fold(0.0, |most, step| step.abs().max(most)),
        );
        if area <= 1.0 + 1e-6 && longest <= 2.4 {
            return Ok(None);
        }
        if area.max(longest) > MOST_SAMPLES {
            let (name, expected) = ("number of samples that vote in a cell", "at most 4 million");
            return Err(Error::value(name, expected, area.max(longest).round()));
        }
        let cell = self.target.cell().into_iter();
        let cell = Vec::from_iter(cell.map(|corner| in_basis(steps, corner)));
        Ok(Some(Overlap::new(&grid.cell(), &cell)))
    }
}

impl Voters<'_> {
    #[inline]
    fn position(&self, row: usize, column: usize) -> Point {
        let job = self.job;
        match job.points.sites {
            Some(_) => job.position(column),
            None => job.mapping.position(&job.target, row, column),
        }
    }

    /// The sample that an output at a position lies on, unless it is outside.
    fn centre(&self, position: Point) -> Option<i64> {
        let source = &self.job.source;
        let owner = source.owner(position, self.job.fill == Fill::Extend)?;
        Some(self.offset(source.grid.element(source.element(owner)?)))
    }

    #[inline]
    fn offset(&self, [row, column]: [i64; 2]) -> i64 {
        row * self.strides[0] + column * self.strides[1]
    }

    /// The sample that votes at a site. A list of points has no boundary, so its empty sites have none.
    #[inline]
    fn voter(&self, site: Site) -> Option<i64> {
        let source = &self.job.source;
        Some(self.offset(match &source.outline {
            Some(outline) => [0, outline.point(outline.number(site)?)? as i64],
            None => source.fold(source.grid.index(site)).map(|k| k as i64),
        }))
    }

    fn by_corners(&self, region: &Region, election: &mut Election) {
        const BATCH: usize = 256;
        let (job, mut positions, mut output) = (self.job, [[0.0; BATCH]; 2], 0);
        for row in region[0].clone() {
            for first in region[1].clone().step_by(BATCH) {
                let len = BATCH.min(region[1].end - first);
                if job.points.sites.is_none() {
                    (job.mapping).positions(&job.target, row, first, len, &mut positions);
                }
                for (i, (&u, &v)) in positions[0][..len].iter().zip(&positions[1]).enumerate() {
                    let position = match job.points.sites {
                        Some(_) => job.position(first + i),
                        None => [u, v],
                    };
                    self.corners_vote(position, output + i, election);
                }
                output += len;
            }
        }
    }

    /// The corners of the square or the triangle around a position vote, by their linear weights.
    #[inline(always)]
    fn corners_vote(&self, position @ [u, v]: Point, output: usize, election: &mut Election) {
        let site @ [q, r] = [floor(u), floor(v)];
        let (s, t) = ((u - q as f64) as f32, (v - r as f64) as f32);
        let shares = match self.lead {
            None => [(1.0 - s) * (1.0 - t), s * (1.0 - t), (1.0 - s) * t, s * t],
            Some(_) => {
                let last = (s + t - 1.0).max(0.0);
                [1.0 - s - t + last, s - last, t - last, last]
            }
        };
        // Every other row of hexagons moves a site on by a column.
        let column = |r: i64| self.lead.map_or(q, |lead| q + ((r + lead) >> 1));
        let (above, below) = (column(r), column(r + 1));
        let [rows, columns] = &self.inner;
        let is_inner = (r >= rows.start) & (r + 1 < rows.end);
        if is_inner & (above >= columns.start) & (below + 1 < columns.end) & (s + t).is_finite() {
            let (above, below) = (self.offset([r, above]), self.offset([r + 1, below]));
            let offsets = [
                above,
                above + self.strides[1],
                below,
                below + self.strides[1],
            ];
            if election.decide_if_clear(output, offsets, shares) {
                return;
            }
        }
        self.count_corners((position, site), shares, output, election);
    }

    /// The same for a close vote, and for corners that may have no samples of their own.
    #[inline(never)]
    fn count_corners(
        &self,
        (position, [q, r]): (Point, Site),
        shares: [f32; 4],
        output: usize,
        election: &mut Election,
    ) {
        let Some(centre) = self.centre(position) else {
            return;
        };
        let mut votes = [(centre, 0.0); 4];
        for ((corner, vote), share) in (0..).zip(&mut votes).zip(shares) {
            if let Some(offset) = self.voter([q + corner % 2, r + corner / 2]) {
                *vote = (
                    offset,
                    if share.is_finite() {
                        share.clamp(0.0, 1.0)
                    } else {
                        0.0
                    },
                );
            }
        }
        election.decide(output, centre, &votes);
    }

    fn by_overlaps(&self, cells: &Overlap, region: &Region, election: &mut Election) -> Result<()> {
        let stencil = Weigher::<f64>::stencil(cells);
        let mut areas = lanes::zeroed::<[f64; GROUP]>(stencil.taps())?;
        let (mut firsts, mut votes) = (vec![[[0; GROUP]; 2]; stencil.rows().len()], Vec::new());
        let locate = |(output, (row, column))| {
            let position = self.position(row, column);
            Some((output, self.centre(position)?, position))
        };
        let inside = Vec::from_iter(elements(region).enumerate().filter_map(locate));
        for group in inside.chunks(GROUP) {
            // Positions count from a site beside each, so they can lie anywhere.
            let mut points = [[0.0; GROUP]; 2];
            for (lane, &(.., position)) in group.iter().enumerate() {
                [points[0][lane], points[1][lane]] = position.map(|x| x - x.floor());
            }
            cells.weigh(Group {
                points: &points,
                firsts: &mut firsts,
                weights: &mut areas,
                scratch: &mut Vec::new(),
            });
            for (lane, &(output, centre, [u, v])) in group.iter().enumerate() {
                votes.clear();
                for (taps, [qs, rs]) in stencil.rows().zip(&firsts) {
                    let first = [
                        floor(u) + i64::from(qs[lane]),
                        floor(v) + i64::from(rs[lane]),
                    ];
                    let areas = areas[taps].iter().map(|areas| areas[lane] as f32);
                    self.push_row(first, areas, &mut votes);
                }
                election.decide(output, centre, &votes);
            }
        }
        Ok(())
    }

    /// Adds the votes of some sites that follow each other in a row.
    #[inline]
    fn push_row(
        &self,
        [q, r]: Site,
        areas: impl ExactSizeIterator<Item = f32>,
        votes: &mut Vec<Vote>,
    ) {
        let source = &self.job.source;
        let (index, (rows, columns)) = (source.grid.index([q, r]), source.grid.shape);
        let is_within = source.outline.is_none()
            && (0..rows as i64).contains(&index[0])
            && (0..=columns as i64 - areas.len() as i64).contains(&index[1]);
        let areas = (0..).zip(areas);
        if is_within {
            let first = self.offset(index);
            return votes.extend(areas.map(|(k, area)| (first + k * self.strides[1], area)));
        }
        let vote = |(k, area)| Some((self.voter([q + k, r])?, area));
        votes.extend(areas.filter(|tap| tap.1 > 0.0).filter_map(vote));
    }

    /// A warp can be coarser in some places and finer in others.
    fn by_warped_cells(&self, region: &Region, election: &mut Election) {
        let (job, columns) = (self.job, &region[1]);
        let warp = job.warp.as_ref().expect("the job is a warp");
        let everywhere = job.mapping.affine().map(|_| warp.is_coarser(0, 0));
        if everywhere == Some(false) {
            return self.by_corners(region, election);
        }
        job.with_cells(true, |cells| {
            let (mut walker, mut centres) = (Walker::<f64>::new(cells), Vec::new());
            let mut votes = Vec::new();
            for (first, row) in (0..).step_by(columns.len()).zip(region[0].clone()) {
                lanes::checkpoint();
                // Only the coarser outputs that are inside are left with a centre.
                centres.clear();
                for (output, column) in (first..).zip(columns.clone()) {
                    let position = self.position(row, column);
                    let is_coarser = everywhere.unwrap_or_else(|| warp.is_coarser(row, column));
                    centres.push(is_coarser.then(|| self.centre(position)).flatten());
                    if !is_coarser {
                        self.corners_vote(position, output, election);
                    }
                }
                for run in runs(&centres) {
                    // The pixels of a large cell come in parts, and a cell without area has none.
                    let mut next = run.start;
                    let mut close_up_to = |end: usize, votes: &mut Vec<Vote>| {
                        for (i, centre) in (next..).zip(centres[next..end].iter().flatten()) {
                            election.decide(first + i, *centre, votes);
                            votes.clear();
                        }
                        next = end;
                    };
                    let own = columns.start + run.start..columns.start + run.end;
                    walker.visit(row, own, &mut |place, shares| {
                        close_up_to(run.start + place, &mut votes);
                        votes.extend(shares.iter().map(|&([x, y], area)| {
                            (self.offset([y as i64, x as i64]), area as f32)
                        }));
                    });
                    close_up_to(run.end, &mut votes);
                }
            }
        });
    }
}

/// The row and the column of each element of a region, in order.
fn elements(region: &Region) -> impl Iterator<Item = (usize, usize)> {
    let row = |row| region[1].clone().map(move |column| (row, column));
    region[0].clone().flat_map(row)
}

/// The stretches of a list that have values.
fn runs<T>(list: &[Option<T>]) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    let alike = list.chunk_by(|a, b| a.is_some() == b.is_some());
    alike.filter_map(move |run| {
        end += run.len();
        run[0].is_some().then(|| end - run.len()..end)
    })
}
