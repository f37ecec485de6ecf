//! Which sites of a source lie beside each other. Only a periodic boundary adds any: a mirror image
//! would put a crease in a field that is being extrapolated.

use std::ops::Range;

use super::{Site, Source};

/// A hexagon has the first six.
const STEPS: [Site; 8] = [
    [1, 0],
    [-1, 0],
    [0, 1],
    [0, -1],
    [-1, 1],
    [1, -1],
    [1, 1],
    [-1, -1],
];

impl Source {
    pub fn count(&self) -> usize {
        (self.outline.as_ref()).map_or(self.grid.len(), |outline| outline.len())
    }

    /// Visits the sites that there are among `len` along a row, in stretches: how far along each
    /// begins, and its numbers.
    #[inline(always)]
    pub fn stretches(&self, start: Site, len: usize, mut visit: impl FnMut(usize, Range<usize>)) {
        if let Some(outline) = &self.outline {
            return outline.stretches(start, len, visit);
        }
        let ([mut row, first], end) = (self.grid.index(start), len as i64);
        let [rows, columns] = [self.grid.shape.0, self.grid.shape.1].map(|len| len as i64);
        let [wraps_down, periodic] = self.wraps();
        let (mut done, mut column) = ((-first).max(0), first.max(0));
        if wraps_down {
            row = row.rem_euclid(rows);
        }
        if periodic {
            (done, column) = (0, first.rem_euclid(columns));
        }
        while done < end && column < columns && (0..rows).contains(&row) {
            let (number, len) = (row * columns + column, (end - done).min(columns - column));
            visit(done as usize, number as usize..(number + len) as usize);
            (done, column) = (done + len, if periodic { 0 } else { columns });
        }
    }

    /// The numbers of a site's neighbours, with its own for each that it lacks.
    #[inline(always)]
    pub fn adjacent(&self, number: u32) -> [u32; 8] {
        let site = match &self.outline {
            Some(outline) => outline.site(number as usize),
            None => {
                let (rows, columns) = (self.grid.shape.0 as u32, self.grid.shape.1 as u32);
                let (row, column) = (number / columns, number % columns);
                if row > 0 && row < rows - 1 && column > 0 && column < columns - 1 {
                    let (above, below) = (number - columns, number + columns);
                    let [a, b, c, d] =
                        match self.grid.layout.map(|rows| rows.is_shifted(row.into())) {
                            None => [below - 1, above + 1, below + 1, above - 1],
                            Some(true) => [below + 1, above + 1, number, number],
                            Some(false) => [below - 1, above - 1, number, number],
                        };
                    return [number + 1, number - 1, below, above, a, b, c, d];
                }
                self.grid.site([row.into(), column.into()])
            }
        };
        let (mut around, count) = ([number; 8], if self.grid.layout.is_some() { 6 } else { 8 });
        for (to, [dq, dr]) in around.iter_mut().zip(&STEPS[..count]) {
            self.stretches([site[0] + dq, site[1] + dr], 1, |_, other| {
                *to = other.start as u32
            });
        }
        around
    }

    /// The first site of the whole array that a site is part of, and how many of that array's sites
    /// follow from it along the row. A tile of a periodic array can span several copies.
    #[inline]
    pub fn anchor(&self, site: Site) -> (Site, i64) {
        if self.outline.is_some() {
            return ([0, 0], i64::MAX);
        }
        let index = self.grid.index(site);
        let [(top, _), (left, columns)] = [0, 1].map(|i| {
            let Range { start, end } = self.extent[i];
            let len = end - start;
            let copy = if (start..end).contains(&index[i]) {
                0
            } else {
                (index[i] - start).div_euclid(len)
            };
            (start + copy * len, len)
        });
        (self.grid.site([top, left]), left + columns - index[1])
    }
}
