//! The squares of the lattice that hold holes, and what surrounds each, as rows of bits.

use super::Bits;
use crate::geometry::{Site, Source};

/// The side of a square, and the margin of its window: together a word.
pub(super) const SIDE: usize = 32;
pub(super) const MARGIN: usize = 16;
const ROWS: usize = SIDE + 2 * MARGIN;

/// Bit x of word y is the site so far from the window's corner, in lattice coordinates.
pub(super) type Rows = [u64; ROWS];

/// The holes in one row of a square. They sort square by square.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Strip {
    /// The r and q of the square's first site.
    pub square: [i64; 2],
    row: u8,
    holes: u32,
}

/// Squares are laid out from the first site of the whole array, so that a tile has the same ones.
pub(super) fn strips(source: &Source, missing: &Bits) -> Vec<Strip> {
    let (mut strips, side) = (Vec::new(), SIDE as i64);
    for ([q, r], numbers) in source.runs() {
        let mut next = numbers.start;
        while let Some(first) = missing.first_in(next..numbers.end) {
            let site = [q + (first - numbers.start) as i64, r];
            let (anchor, room) = source.anchor(site);
            let [x, y] = [0, 1].map(|i| (site[i] - anchor[i]).rem_euclid(side));
            let len = ((side - x).min(room) as usize).min(numbers.end - first);
            strips.push(Strip {
                square: [r - y, site[0] - x],
                row: y as u8,
                holes: (missing.read(first, len) << x) as u32,
            });
            next = first + len;
        }
    }
    strips.sort_by_key(|strip| strip.square);
    strips
}

pub(super) struct Window<'a> {
    source: &'a Source,
    corner: Site,
    pub present: Rows,
    /// The holes of the square itself.
    pub holes: Rows,
    /// For each row that is a single stretch, the number that its first site would have.
    firsts: [Option<u32>; ROWS],
}

impl<'a> Window<'a> {
    pub fn new(source: &'a Source, missing: &Bits, strips: &[Strip]) -> Self {
        let [r, q] = strips[0].square.map(|k| k - MARGIN as i64);
        let mut window = Self {
            source,
            corner: [q, r],
            present: [0; ROWS],
            holes: [0; ROWS],
            firsts: [None; ROWS],
        };
        for strip in strips {
            window.holes[MARGIN + usize::from(strip.row)] |= u64::from(strip.holes) << MARGIN;
        }
        for (r, (present, first)) in (r..).zip(window.present.iter_mut().zip(&mut window.firsts)) {
            let mut alone = true;
            source.stretches([q, r], ROWS, |x, numbers| {
                let all = u64::MAX >> (64 - numbers.len());
                *present |= (missing.read(numbers.start, numbers.len()) ^ all) << x;
                *first = alone.then(|| numbers.start.wrapping_sub(x) as u32);
                alone = false;
            });
        }
        window
    }

    /// The number of a sample or of a hole.
    #[inline(always)]
    pub fn number(&self, x: usize, y: usize) -> u32 {
        let site = [self.corner[0] + x as i64, self.corner[1] + y as i64];
        let number = self.in_stretch(x, y).or_else(|| self.source.extended(site));
        number.expect("the site is there") as u32
    }

    /// The number that a site would have if its row went on, if that is a single stretch.
    #[inline(always)]
    pub fn in_stretch(&self, x: usize, y: usize) -> Option<usize> {
        Some(self.firsts[y]?.wrapping_add(x as u32) as usize)
    }

    /// These sites and their neighbours: eight for a pixel, six for a hexagon.
    pub fn grown(&self, rows: &Rows) -> Rows {
        let corners = if self.source.grid.layout.is_none() {
            !0
        } else {
            0
        };
        let mut grown = *rows;
        for y in 1..ROWS - 1 {
            let (above, own, below) = (rows[y - 1], rows[y], rows[y + 1]);
            let diagonal = (above << 1 | below >> 1) & corners;
            grown[y] = own | above | below | (own | above) >> 1 | (own | below) << 1 | diagonal;
        }
        grown
    }
}

/// The square of `side` sites from (x, y) on, row after row in one word.
#[inline(always)]
pub(super) fn patch(rows: &Rows, [x, y]: [usize; 2], side: usize) -> u64 {
    let rows = rows[y..y + side].iter().rev();
    rows.fold(0, |patch, row| patch << side | row >> x & ((1 << side) - 1))
}
