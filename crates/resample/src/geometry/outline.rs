//! The sites of a list of points and a few rings around them, in whatever shape they come.

use std::ops::Range;

use super::Site;
use super::enclosed::enclosed;
use crate::error::check_shape;
use crate::{Error, Result};

/// Marks a site without a point, or a point without a site.
pub(crate) const NONE: u32 = u32::MAX;

/// Marks a site without a point that counts as inside.
const BRIDGED: u32 = NONE - 1;

/// Consecutive sites of a row.
#[derive(Clone, Copy, Debug)]
struct Run {
    start: Site,
    len: i64,
    /// The number of its first site.
    number: usize,
}

impl Run {
    #[inline(always)]
    fn stretch(&self, [q, r]: Site, len: usize) -> Option<usize> {
        let step = q.wrapping_sub(self.start[0]);
        (r == self.start[1] && step >= 0 && step <= self.len - len as i64)
            .then(|| self.number + step as usize)
    }
}

/// Sites are numbered row by row. Only these are stored, so far islands cost nothing between them.
#[derive(Debug)]
pub(crate) struct Outline {
    runs: Vec<Run>,
    top: i64,
    /// Where each row's runs begin.
    rows: Vec<u32>,
    /// The point on each site.
    points: Vec<u32>,
    /// The site of each point.
    pub slots: Vec<u32>,
    /// How many empty sites the points surround.
    pub enclosed: usize,
}

impl Outline {
    pub const NONE: u32 = NONE;

    /// The sites that are `present`, and all within `rings` steps of them. With `bridge`, those
    /// that they enclose are inside too.
    pub fn new(
        sites: &[Site],
        present: impl Fn(usize) -> bool,
        rings: i64,
        bridge: bool,
    ) -> Result<Self> {
        let held = || sites.iter().enumerate().filter(|&(i, _)| present(i));
        let core = stretches(held().map(|(_, &site)| site), sites.len());
        let mut gaps = enclosed(&core);
        let enclosed = gaps
            .iter()
            .map(|(_, gap)| (gap.end - gap.start) as usize)
            .sum();
        gaps.retain(|_| bridge);
        let around = |(r, run): &(i64, Range<i64>)| {
            let (r, Range { start, end }) = (*r, run.clone());
            (-rings..=rings)
                .map(move |dr| (r + dr, start - rings - dr.min(0)..end + rings - dr.max(0)))
        };
        let mut grown: Vec<_> = core
            .iter()
            .flat_map(around)
            .chain(gaps.iter().cloned())
            .collect();
        grown.sort_unstable_by_key(|(r, run)| (*r, run.start));

        let mut count = 0;
        let numbered = |(r, run): (i64, Range<i64>)| {
            let (number, len) = (count, run.end - run.start);
            count += len as usize;
            Run {
                start: [run.start, r],
                len,
                number,
            }
        };
        let runs: Vec<Run> = merged(grown).into_iter().map(numbered).collect();
        let (Some(first), Some(last)) = (runs.first(), runs.last()) else {
            return Err(Error::Empty("input"));
        };
        let (top, height) = (
            first.start[1],
            (last.start[1] - first.start[1] + 1) as usize,
        );
        check_shape("input", (height.max(count), 1))?;
        let mut rows = lanes::zeroed(height + 1)?;
        for (r, begin) in (top..).zip(&mut rows) {
            *begin = runs.partition_point(|run| run.start[1] < r) as u32;
        }

        let mut outline = Self {
            runs,
            top,
            rows,
            points: vec![NONE; count],
            slots: vec![NONE; sites.len()],
            enclosed,
        };
        for (r, gap) in gaps {
            if let Some(first) = outline.number([gap.start, r]) {
                outline.points[first..][..(gap.end - gap.start) as usize].fill(BRIDGED);
            }
        }
        for (point, &site) in held() {
            if let Some(number) = outline.number(site) {
                (outline.points[number], outline.slots[point]) = (point as u32, number as u32);
            }
        }
        Ok(outline)
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    #[inline(always)]
    fn runs_of(&self, r: i64) -> &[Run] {
        let row = r.wrapping_sub(self.top) as u64;
        if row >= self.rows.len() as u64 - 1 {
            return &[];
        }
        &self.runs[self.rows[row as usize] as usize..self.rows[row as usize + 1] as usize]
    }

    #[inline]
    pub fn number(&self, site: Site) -> Option<usize> {
        self.stretch(site, 1)
    }

    /// The number of the first of `len` sites along a row, if it has them all.
    #[inline(always)]
    pub fn stretch(&self, [q, r]: Site, len: usize) -> Option<usize> {
        // Most rows are a single run.
        let first = *self
            .rows
            .get(usize::try_from(r.wrapping_sub(self.top)).ok()?)?;
        let found = self.runs.get(first as usize)?.stretch([q, r], len);
        found.or_else(|| self.search([q, r], len))
    }

    #[inline(never)]
    fn search(&self, [q, r]: Site, len: usize) -> Option<usize> {
        let runs = self.runs_of(r);
        let before = &runs[..runs.partition_point(|run| run.start[0] <= q)];
        before.last()?.stretch([q, r], len)
    }

    /// Whether it has any of these sites.
    #[inline]
    pub fn meets(&self, qs: Range<i64>, rs: Range<i64>) -> bool {
        (rs.start.max(self.top)..rs.end.min(self.top + self.rows.len() as i64)).any(|r| {
            let runs = self.runs_of(r);
            let before = runs[..runs.partition_point(|run| run.start[0] < qs.end)].last();
            before.is_some_and(|run| run.start[0] + run.len > qs.start)
        })
    }

    /// The first and the last point of each run, among which are the corners of their hull.
    pub fn ends(&self) -> impl Iterator<Item = Site> {
        self.runs().flat_map(|([q, r], numbers)| {
            let mut held = (0..numbers.len()).filter(|i| self.points[numbers.start + i] != NONE);
            let ends = [held.next(), held.next_back()].into_iter().flatten();
            ends.map(move |i| [q + i as i64, r])
        })
    }

    /// The rows that it spans.
    pub fn rows(&self) -> Range<i64> {
        self.top..self.top + self.rows.len() as i64 - 1
    }

    /// See [`Source::stretches`](super::Source::stretches).
    #[inline]
    pub fn stretches(&self, [q, r]: Site, len: usize, mut visit: impl FnMut(usize, Range<usize>)) {
        let (runs, end) = (self.runs_of(r), q + len as i64);
        let from = runs.partition_point(|run| run.start[0] + run.len <= q);
        for run in runs[from..].iter().take_while(|run| run.start[0] < end) {
            let (first, last) = (run.start[0].max(q), end.min(run.start[0] + run.len));
            let number = run.number + (first - run.start[0]) as usize;
            visit(
                (first - q) as usize,
                number..number + (last - first) as usize,
            );
        }
    }

    /// Whether each of these sites has a point, or is bridged.
    #[inline(always)]
    pub fn holds_points(&self, numbers: Range<usize>) -> bool {
        self.points[numbers].iter().all(|&point| point != NONE)
    }

    /// The first site and the numbers of each stretch of a row.
    pub fn runs(&self) -> impl Iterator<Item = (Site, Range<usize>)> {
        self.runs
            .iter()
            .map(|run| (run.start, run.number..run.number + run.len as usize))
    }

    pub fn site(&self, number: usize) -> Site {
        let run = self.runs[self.runs.partition_point(|run| run.number <= number) - 1];
        [run.start[0] + (number - run.number) as i64, run.start[1]]
    }

    /// The point on the site of this number.
    #[inline]
    pub fn point(&self, number: usize) -> Option<usize> {
        Some(self.points[number])
            .filter(|&point| point < BRIDGED)
            .map(|point| point as usize)
    }
}

/// The stretches that at most `count` sites form in each row, in order.
fn stretches(sites: impl Iterator<Item = Site>, count: usize) -> Vec<(i64, Range<i64>)> {
    // Sites meet their neighbours in words of bits, so that far fewer things need sorting. A word
    // waits in a slot until another needs that.
    let mut slots = vec![([0; 2], 0_u64); (count / 16).next_power_of_two()];
    let (mut words, mask) = (Vec::new(), slots.len() - 1);
    let stride = count.isqrt() as i64 / 32 + 1;
    for [q, r] in sites {
        let key = [r, q >> 6];
        let slot = &mut slots[r.wrapping_mul(stride).wrapping_add(key[1]) as usize & mask];
        if slot.0 != key {
            words.push(std::mem::replace(slot, (key, 0)));
        }
        slot.1 |= 1 << (q & 63);
    }
    words.extend(slots);
    words.retain(|word| word.1 != 0);
    words.sort_unstable();
    merged(words.chunk_by(|a, b| a.0 == b.0).flat_map(|parts| {
        let ([r, word], mut bits) = (parts[0].0, parts.iter().fold(0, |bits, part| bits | part.1));
        std::iter::from_fn(move || {
            let first = (bits != 0).then(|| bits.trailing_zeros())?;
            let end = first + (bits >> first).trailing_ones();
            bits &= u64::MAX.unbounded_shl(end);
            Some((r, 64 * word + i64::from(first)..64 * word + i64::from(end)))
        })
    }))
}

/// Joins the sorted stretches of each row that touch.
fn merged(stretches: impl IntoIterator<Item = (i64, Range<i64>)>) -> Vec<(i64, Range<i64>)> {
    let mut joined: Vec<(i64, Range<i64>)> = Vec::new();
    for (r, run) in stretches {
        match joined.last_mut() {
            Some((row, last)) if *row == r && run.start <= last.end => {
                last.end = last.end.max(run.end)
            }
            _ => joined.push((r, run)),
        }
    }
    joined
}
