//! A set of lattice sites of any shape, numbered row by row.

use std::ops::Range;

use crate::geometry::Site;

/// Stands for the number of a site that is not in the set.
pub(crate) const NONE: u32 = u32::MAX;

/// A row, and consecutive sites in it.
pub(super) type Stretch = (i64, Range<i64>);

#[derive(Clone, PartialEq)]
struct Run {
    r: i64,
    qs: Range<i64>,
    /// The number of its first site.
    first: usize,
}

/// Only the stretches are stored, so far islands cost nothing between them.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Runs {
    runs: Vec<Run>,
    len: usize,
    /// Where the runs of each row begin, from the first row on, unless most rows are empty.
    rows: Vec<u32>,
}

impl Runs {
    /// The union of stretches that come in any order. It is quickest if neighbours come together.
    pub fn new(stretches: impl IntoIterator<Item = Stretch>) -> Self {
        let (mut all, mut latest) = (Vec::<Stretch>::new(), [usize::MAX; 64]);
        for (r, qs) in stretches
            .into_iter()
            .filter(|stretch| !stretch.1.is_empty())
        {
            let latest = &mut latest[(r & 63) as usize];
            match all.get_mut(*latest) {
                Some((row, last)) if *row == r && qs.start <= last.end && last.start <= qs.end => {
                    *last = last.start.min(qs.start)..last.end.max(qs.end);
                }
                _ => {
                    *latest = all.len();
                    all.push((r, qs));
                }
            }
        }
        all.sort_unstable_by_key(|(r, qs)| (*r, qs.start));
        let mut set = Self::default();
        for (r, qs) in all {
            match set.runs.last_mut() {
                Some(last) if last.r == r && qs.start <= last.qs.end => {
                    set.len += (qs.end - last.qs.end).max(0) as usize;
                    last.qs.end = last.qs.end.max(qs.end);
                }
                _ => {
                    let first = set.len;
                    set.len += (qs.end - qs.start) as usize;
                    set.runs.push(Run { r, qs, first });
                }
            }
        }
        if let (Some(first), Some(last)) = (set.runs.first(), set.runs.last())
            && last.r - first.r < 4 * set.runs.len() as i64
        {
            let begin = |r: i64| set.runs.partition_point(|run| run.r < r) as u32;
            set.rows = (first.r..=last.r + 1).map(begin).collect();
        }
        set
    }

    pub fn of_sites(sites: impl IntoIterator<Item = Site>) -> Self {
        Self::new(sites.into_iter().map(|[q, r]| (r, q..q + 1)))
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn stretches(&self) -> impl ExactSizeIterator<Item = Stretch> {
        self.runs.iter().map(|run| (run.r, run.qs.clone()))
    }

    pub fn sites(&self) -> impl Iterator<Item = Site> {
        self.stretches().flat_map(|(r, qs)| qs.map(move |q| [q, r]))
    }

    #[inline]
    pub fn number(&self, [q, r]: Site) -> Option<usize> {
        let row = r.wrapping_sub(self.runs.first()?.r) as usize;
        let runs = match self.rows.get(row..) {
            Some(&[begin, end, ..]) => &self.runs[begin as usize..end as usize],
            _ => &self.runs[..],
        };
        let after = runs.partition_point(|run| (run.r, run.qs.start) <= (r, q));
        let run = runs.get(after.wrapping_sub(1))?;
        (run.r == r && q < run.qs.end).then(|| run.first + (q - run.qs.start) as usize)
    }

    /// For each site, the number in `other` of the site that lies `step` further, or [`NONE`].
    pub fn stepped(&self, step: Site, other: &Self) -> Vec<u32> {
        let mut numbers = vec![NONE; self.len];
        for run in &self.runs {
            let qs = run.qs.start + step[0]..run.qs.end + step[0];
            for (shared, first) in other.overlaps(run.r + step[1], qs.clone()) {
                let own = &mut numbers[run.first + (shared.start - qs.start) as usize..];
                for (to, number) in own[..shared.count()].iter_mut().zip(first as u32..) {
                    *to = number;
                }
            }
        }
        numbers
    }

    /// The sites within these ranges of q and r, counted from the start of both.
    pub fn window(&self, [qs, rs]: &[Range<i64>; 2]) -> Self {
        Self::new(rs.clone().flat_map(|r| {
            let moved = move |(part, _): (Range<i64>, _)| {
                (r - rs.start, part.start - qs.start..part.end - qs.start)
            };
            self.overlaps(r, qs.clone()).map(moved)
        }))
    }

    /// The parts of a stretch that are in the set, each with the number of its first site.
    fn overlaps(&self, r: i64, qs: Range<i64>) -> impl Iterator<Item = (Range<i64>, usize)> {
        let from = (self.runs).partition_point(|run| (run.r, run.qs.end) <= (r, qs.start));
        let runs = self.runs[from..].iter();
        runs.take_while(move |run| run.r == r && run.qs.start < qs.end)
            .map(move |run| {
                let shared = run.qs.start.max(qs.start)..run.qs.end.min(qs.end);
                let first = run.first + (shared.start - run.qs.start) as usize;
                (shared, first)
            })
    }
}
