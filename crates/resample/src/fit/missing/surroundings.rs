//! The squares of the lattice that hold holes, and what surrounds each, as rows of bits.

use super::Bits;
use crate::geometry::{Site, Source};

/// The side of a square, and the margin around it: together a word.
pub(super) const SIDE: usize = 32;
pub(super) const MARGIN: usize = 16;
const ROWS: usize = SIDE + 2 * MARGIN;

/// Bit x of word y is the site so far from the corner of the margin, in lattice coordinates.
pub(super) type Rows = [u64; ROWS];

/// The holes of a square, row by row.
pub(super) struct Square {
    /// The r and q of its first site.
    corner: [i64; 2],
    holes: [u32; SIDE],
}

/// Squares are laid out from the first site of the whole array, so that a tile has the same ones.
pub(super) fn squares(source: &Source, missing: &Bits) -> Vec<Square> {
    let (mut squares, side, mut place) = (Vec::<Square>::new(), SIDE as i64, 0);
    for ([q, r], numbers) in source.runs() {
        let mut next = numbers.start;
        while let Some(first) = missing.first_in(next..numbers.end) {
            let site = [q + (first - numbers.start) as i64, r];
            let (anchor, room) = source.anchor(site);
            let [x, y] = [0, 1].map(|i| (site[i] - anchor[i]).rem_euclid(side));
            let len = ((side - x).min(room) as usize).min(numbers.end - first);
            let corner = [r - y, site[0] - x];
            if squares.get(place).is_none_or(|next| next.corner != corner) {
                let found = squares.binary_search_by_key(&corner, |square| square.corner);
                place = found.unwrap_or_else(|place| {
                    squares.insert(
                        place,
                        Square {
                            corner,
                            holes: [0; SIDE],
                        },
                    );
                    place
                });
            }
            squares[place].holes[y as usize] |= (missing.read(first, len) << x) as u32;
            (next, place) = (first + len, place + 1);
        }
    }
    squares
}

pub(super) struct Surroundings<'a> {
    source: &'a Source,
    corner: Site,
    pub present: Rows,
    /// The holes of the square itself.
    pub holes: Rows,
    /// For each row that is a single stretch, the number that its first site would have.
    firsts: [Option<u32>; ROWS],
}

impl<'a> Surroundings<'a> {
    pub fn new(source: &'a Source, missing: &Bits, square: &Square) -> Self {
        let [r, q] = square.corner.map(|k| k - MARGIN as i64);
        let mut around = Self {
            source,
            corner: [q, r],
            present: [0; ROWS],
            holes: [0; ROWS],
            firsts: [None; ROWS],
        };
        for (to, holes) in around.holes[MARGIN..].iter_mut().zip(square.holes) {
            *to = u64::from(holes) << MARGIN;
        }
        for (r, (present, first)) in (r..).zip(around.present.iter_mut().zip(&mut around.firsts)) {
            let mut alone = true;
            source.stretches([q, r], ROWS, |x, numbers| {
                let all = u64::MAX >> (64 - numbers.len());
                *present |= (missing.read(numbers.start, numbers.len()) ^ all) << x;
                *first = alone.then(|| numbers.start.wrapping_sub(x) as u32);
                alone = false;
            });
        }
        around
    }

    /// The number of a sample or of a hole.
    #[inline(always)]
    pub fn number(&self, x: usize, y: usize) -> u32 {
        match self.in_stretch(x, y) {
            Some(number) => number as u32,
            None => self.look_up(x, y),
        }
    }

    #[inline(never)]
    fn look_up(&self, x: usize, y: usize) -> u32 {
        let site = [self.corner[0] + x as i64, self.corner[1] + y as i64];
        self.source.extended(site).expect("the site is there") as u32
    }

    /// A site's neighbours in the row above, its own and the one below, from the column before it.
    #[inline(always)]
    pub fn beside(&self) -> [u64; 3] {
        match self.source.grid.layout {
            None => [0b111, 0b101, 0b111],
            Some(_) => [0b110, 0b101, 0b011],
        }
    }

    /// The number that a site would have if its row went on, if that is a single stretch.
    #[inline(always)]
    pub fn in_stretch(&self, x: usize, y: usize) -> Option<usize> {
        Some(self.firsts[y]?.wrapping_add(x as u32) as usize)
    }

    /// These sites and their neighbours: eight for a pixel, six for a hexagon.
    #[inline(always)]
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
