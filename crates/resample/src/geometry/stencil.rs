//! The sites around a point that count for it, and what gives them their weights.

use std::ops::Range;

use lanes::Real;

use super::{LOW_BITS, Site, bounds};

/// Points are weighed and summed so many at a time, one in each lane.
pub(crate) const GROUP: usize = 16;

/// The q and the r of a site for each point of a group.
pub(crate) type Lanes = [[i32; GROUP]; 2];

/// A stretch of sites in each of some consecutive rows. Its taps are numbered row by row.
#[derive(Clone, Debug)]
pub(crate) struct Stencil {
    top: i64,
    rows: Vec<Range<i64>>,
    /// The first tap of each row, and then the number of taps.
    starts: Vec<usize>,
}

impl Stencil {
    pub fn new(top: i64, rows: Vec<Range<i64>>) -> Self {
        let mut starts = vec![0];
        for row in &rows {
            starts.push(starts[starts.len() - 1] + (row.end - row.start).max(0) as usize);
        }
        Self { top, rows, starts }
    }

    /// The least stencil that holds these sites.
    pub fn around(sites: impl Iterator<Item = Site> + Clone) -> Self {
        let range = |sites: &mut dyn Iterator<Item = Site>, axis: usize| {
            let [low, high] = bounds(sites.map(|site| site.map(|k| k as f64)));
            low[axis] as i64..high[axis] as i64 + 1
        };
        let rows = range(&mut sites.clone(), 1);
        let row = |r: i64| range(&mut sites.clone().filter(|site| site[1] == r), 0);
        Self::new(rows.start, rows.map(row).collect())
    }

    /// The least stencil that holds those of its sites that `count`, if they leave no row between empty.
    pub fn trimmed(self, counts: impl Fn(Site) -> bool) -> Self {
        let trim = |(r, row): (i64, &Range<i64>)| {
            let first = row.clone().find(|&q| counts([q, r]))?;
            Some((r, first..row.clone().rfind(|&q| counts([q, r]))? + 1))
        };
        let rows: Vec<_> = (self.top..).zip(&self.rows).filter_map(trim).collect();
        match rows.first().zip(rows.last()) {
            Some((first, last)) if last.0 - first.0 + 1 == rows.len() as i64 => {
                Self::new(first.0, rows.iter().map(|row| row.1.clone()).collect())
            }
            _ => self,
        }
    }

    /// The same, with sites added to the end of each row until it is whole quads.
    pub fn in_quads(&self) -> Self {
        let len = |row: &Range<i64>| row.clone().count().next_multiple_of(lanes::QUAD) as i64;
        Self::new(
            self.top,
            self.rows
                .iter()
                .map(|row| row.start..row.start + len(row))
                .collect(),
        )
    }

    /// The q and the r of its sites.
    pub fn bounds(&self) -> [Range<i64>; 2] {
        let both = |a: Range<i64>, b: Range<i64>| a.start.min(b.start)..a.end.max(b.end);
        let qs = self.rows.iter().cloned().reduce(both).unwrap_or(0..0);
        [qs, self.top..self.top + self.rows.len() as i64]
    }

    #[inline(always)]
    pub fn taps(&self) -> usize {
        self.starts[self.rows.len()]
    }

    /// The taps of each row.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Range<usize>> + Clone {
        self.starts.windows(2).map(|pair| pair[0]..pair[1])
    }

    pub fn sites(&self) -> impl Iterator<Item = Site> {
        (self.top..)
            .zip(&self.rows)
            .flat_map(|(r, row)| row.clone().map(move |q| [q, r]))
    }

    #[inline]
    pub fn tap(&self, [q, r]: Site) -> usize {
        let row = (r - self.top) as usize;
        self.starts[row] + (q - self.rows[row].start) as usize
    }

    /// The first site of each row, with the stencil at each of these corners.
    #[inline(always)]
    pub fn place(&self, corners: &Lanes, firsts: &mut [Lanes]) {
        for ((top, row), [qs, rs]) in (self.top..).zip(&self.rows).zip(firsts) {
            for i in 0..GROUP {
                (qs[i], rs[i]) = (corners[0][i] + row.start as i32, corners[1][i] + top as i32);
            }
        }
    }
}

/// A whole number of a group's size. Unlike `as`, it vectorises.
#[inline(always)]
pub(crate) fn whole(x: f64) -> i32 {
    (x + 1.5 * LOW_BITS).to_bits() as i32
}

/// Points within 1e9 of the origin, as their two lattice coordinates in a source, and room for what a [`Weigher`] finds.
pub(crate) struct Group<'a, W> {
    pub points: &'a [[f64; GROUP]; 2],
    /// For each row of the stencil, its first site.
    pub firsts: &'a mut [Lanes],
    /// For each tap of the stencil, its weight.
    pub weights: &'a mut [[W; GROUP]],
    /// As the weigher left it.
    pub scratch: &'a mut Vec<[W; GROUP]>,
}

impl<W> Group<'_, W> {
    /// The corner of each point's cell, and where in it the point is. Cells start at `shift`.
    #[inline(always)]
    pub fn cells(&self, shift: f64) -> (Lanes, [[f64; GROUP]; 2]) {
        let (mut corners, mut within) = ([[0; GROUP]; 2], [[0.0; GROUP]; 2]);
        for axis in 0..2 {
            for i in 0..GROUP {
                let x = self.points[axis][i] - shift;
                (corners[axis][i], within[axis][i]) = (whole(x.floor()), x - x.floor());
            }
        }
        (corners, within)
    }
}

/// A kernel, ξ, or the overlap of two cells: whatever gives weights to the sites around a point.
pub(crate) trait Weigher<W: Real>: Send + Sync {
    fn stencil(&self) -> &Stencil;

    /// Whether its weights give a slope, and so add up to 0.
    fn is_derived(&self) -> bool {
        false
    }

    fn weigh(&self, group: Group<W>);
}
