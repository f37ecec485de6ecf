//! Where the coefficient of each site is kept.

use std::ops::Range;
use std::sync::Arc;

use bspline1d::internal::Domain;
use lanes::prelude::*;
use lanes::simd::{i32x16, u32x16};

use super::{GROUP, Lanes, Outline, Point, Site, Source, floor};

/// The places of a source's sites in a buffer. Neighbours in a row are neighbours there too, except
/// where a boundary folds them.
#[derive(Clone)]
pub(crate) struct Numbering {
    source: Source,
    /// Whether a site without a sample of its own has no place.
    samples_only: bool,
    /// The rows and columns of an array that are where they belong.
    core: [Range<i64>; 2],
    /// The place of element (0, 0), and from one row to the next.
    origin: usize,
    pitch: usize,
    /// For pixels whose coefficients go on past the edges, how x and y fold onto them.
    domains: Option<[Domain; 2]>,
    len: usize,
    /// For an outline, its first row, and from there on the longest stretch in each.
    longest: (i32, Arc<[Longest]>),
}

/// Consecutive sites of a row that all have a place.
#[derive(Clone, Copy, Default)]
struct Longest {
    q: i32,
    len: u32,
    place: u32,
}

/// Nothing if the rows are mostly empty, or too far out for `i32`.
fn longest_stretches(source: &Source, samples_only: bool) -> (i32, Arc<[Longest]>) {
    let table = |outline: &Outline| {
        let (rows, near) = (outline.rows(), |k: i64| {
            (k.abs() < 1 << 30).then_some(k as i32)
        });
        let height = Some((rows.end - rows.start) as usize).filter(|&n| n <= outline.len())?;
        let mut table = vec![Longest::default(); height];
        for ([q, r], numbers) in outline.runs() {
            let (row, mut first) = (&mut table[(r - rows.start) as usize], numbers.start);
            let breaks = numbers.clone().filter(|_| samples_only);
            let breaks = breaks.filter(|&site| !outline.holds_points(site..site + 1));
            for end in breaks.chain([numbers.end]) {
                if end - first > row.len as usize {
                    let q = near(q + (first - numbers.start) as i64)?;
                    (row.q, row.len, row.place) = (q, (end - first) as u32, first as u32);
                }
                first = end + 1;
            }
        }
        Some((near(rows.start)?, table.into()))
    };
    source
        .outline
        .as_deref()
        .and_then(table)
        .unwrap_or_default()
}

impl Numbering {
    pub const TORN: u32 = u32::MAX;

    /// The sites of an array or of an outline, row by row.
    pub fn plain(source: &Source) -> Self {
        let (rows, columns) = source.grid.shape;
        Self {
            source: source.clone(),
            samples_only: false,
            core: [0..rows as i64, 0..columns as i64],
            origin: 0,
            pitch: columns,
            domains: None,
            len: source.outline.as_ref().map_or(rows * columns, |o| o.len()),
            longest: longest_stretches(source, false),
        }
    }

    /// The same, without the sites that a boundary or a rim would add.
    pub fn of_samples(source: &Source) -> Self {
        let plain = Self::plain(source);
        let within =
            |i: usize| source.extent[i].start.max(0)..source.extent[i].end.min(plain.core[i].end);
        Self {
            samples_only: true,
            longest: longest_stretches(source, true),
            core: [within(0), within(1)],
            ..plain
        }
    }

    /// An array whose rows are `pitch` apart, with a margin of `pad` rows and columns.
    pub fn padded(
        source: &Source,
        pad: (usize, usize),
        pitch: usize,
        domains: Option<[Domain; 2]>,
    ) -> Self {
        Self {
            origin: pad.0 * pitch + pad.1,
            pitch,
            domains,
            len: (source.grid.shape.0 + 2 * pad.0) * pitch,
            ..Self::plain(source)
        }
    }

    /// The same array with so many rows and columns around it, each of which has a place of its own.
    pub fn with_margin(&self, (above, left): (usize, usize)) -> Self {
        let (rows, columns) = self.source.grid.shape;
        let grown = |len: usize, margin: usize| -(margin as i64)..(len + margin) as i64;
        Self {
            core: [grown(rows, above), grown(columns, left)],
            ..Self::padded(
                &self.source,
                (above, left),
                columns + 2 * left,
                self.domains,
            )
        }
    }

    /// How many places there are.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether every site has a place, next to those of its neighbours or the same, unless the
    /// boundary is periodic.
    pub fn is_total(&self) -> bool {
        !self.samples_only && self.source.outline.is_none()
    }

    pub fn is_array(&self) -> bool {
        self.source.outline.is_none()
    }

    pub fn place(&self, site: Site) -> Option<usize> {
        let source = &self.source;
        if self.samples_only {
            return source.sample_at(site);
        }
        if source.outline.is_some() {
            return source.extended(site);
        }
        Some(match &self.domains {
            Some([x, y]) => {
                let corner = self.origin - y.pad() * self.pitch - x.pad();
                corner + y.index(site[1]) * self.pitch + x.index(site[0])
            }
            None => {
                let [row, column] = source.fold(source.grid.index(site));
                self.origin + row * self.pitch + column
            }
        })
    }

    /// The place of the first of `len` sites along a row, if the others surely follow it.
    #[inline(always)]
    pub fn stretch(&self, site: Site, len: usize) -> Option<usize> {
        if let Some(outline) = &self.source.outline {
            let first = outline.stretch(site, len)?;
            return (!self.samples_only || outline.holds_points(first..first + len))
                .then_some(first);
        }
        let ([row, column], [rows, columns]) = (self.source.grid.index(site), &self.core);
        (rows.contains(&row) && column >= columns.start && column <= columns.end - len as i64)
            .then(|| (self.origin as i64 + row * self.pitch as i64 + column) as usize)
    }

    #[inline(never)]
    fn look_up(&self, site: Site, len: usize) -> u32 {
        self.stretch(site, len)
            .map_or(Self::TORN, |place| place as u32)
    }

    /// In an outline, a start from which those of `len` sites that have a place are in it, and a bit
    /// for each of them.
    pub fn partial_stretch(&self, site: Site, len: usize) -> Option<(usize, u32)> {
        let (outline, mut found) = (self.source.outline.as_ref()?, Some((0, 0)));
        outline.stretches(site, len, |step, numbers| {
            let has_place = |&n: &usize| !self.samples_only || outline.holds_points(n..n + 1);
            let first = numbers
                .start
                .checked_sub(step)
                .filter(|_| found == Some((0, 0)));
            found = first.map(|first| {
                (
                    first,
                    numbers.filter(has_place).map(|n| 1 << (n - first)).sum(),
                )
            });
        });
        found.filter(|found| found.0 + len <= self.len)
    }

    /// [`Self::stretch`] for each lane of a group, with [`Self::TORN`] for none. Tells whether all have one.
    #[inline(always)]
    pub fn stretches<S: Simd>(
        &self,
        simd: S,
        [qs, rs]: &Lanes,
        len: usize,
        places: &mut [u32; GROUP],
    ) -> bool {
        if self.source.outline.is_some() {
            let (top, longest) = (self.longest.0, &self.longest.1[..]);
            for i in 0..GROUP {
                let row = longest.get(rs[i].wrapping_sub(top) as u32 as usize);
                let step = row.map_or(0, |row| qs[i].wrapping_sub(row.q) as u32);
                places[i] = match row {
                    Some(row) if step as usize + len <= row.len as usize => row.place + step,
                    _ => self.look_up([qs[i].into(), rs[i].into()], len),
                };
            }
        } else {
            let held = |k: i64| k.clamp(i32::MIN.into(), i32::MAX.into()) as i32;
            let ([rows, columns], layout) = (&self.core, self.source.grid.layout);
            let (rows, columns) = (
                held(rows.start)..held(rows.end),
                held(columns.start)..held(columns.end - len as i64 + 1),
            );
            let (lead, slant) =
                layout.map_or((0, 0), |layout| (i32::from(layout.is_shifted(0)), -1));
            let row = i32x16::from_slice(simd, rs);
            let column = i32x16::from_slice(simd, qs) + (((row + lead) >> 1) & slant);
            let inside = row.simd_ge(rows.start)
                & row.simd_lt(rows.end)
                & column.simd_ge(columns.start)
                & column.simd_lt(columns.end);
            let (row, column): (u32x16<S>, u32x16<S>) = (row.bitcast(), column.bitcast());
            let place = row * self.pitch as u32 + column + self.origin as u32;
            inside
                .select(place, u32x16::splat(simd, Self::TORN))
                .store_slice(places);
        }
        !u32x16::from_slice(simd, places)
            .simd_eq(Self::TORN)
            .any_true()
    }

    /// A test that is false only if no site within `reach` of a point, along each basis vector, has
    /// a place. With `of_samples`, those that a boundary adds do not count.
    pub fn nearness(&self, reach: Point, of_samples: bool) -> impl Fn(Point) -> bool {
        let (grid, [rows, columns]) = (&self.source.grid, &self.source.extent);
        let ([dx, dy], slant) = (grid.upright(reach), grid.slant());
        let beyond = if self.samples_only || of_samples {
            1.0
        } else {
            f64::INFINITY
        };
        let around = |range: &Range<i64>, reach: f64| {
            range.start as f64 - reach - beyond..range.end as f64 + reach + beyond
        };
        let (xs, ys, outline) = (
            around(columns, dx),
            around(rows, dy),
            self.source.outline.as_deref(),
        );
        #[inline(always)]
        move |[u, v]| match outline {
            Some(outline) => {
                let around = |x: f64, reach: f64| floor(x - reach)..floor(x + reach) + 1;
                outline.number([u as i64, v as i64]).is_some()
                    || outline.meets(around(u, reach[0]), around(v, reach[1]))
            }
            None => xs.contains(&(u + slant * v)) && ys.contains(&v),
        }
    }
}
