//! Inputs or outputs, sorted by the cell of the input's grid that they lie in.

use std::collections::{BTreeMap, VecDeque};
use std::ops::RangeInclusive;

/// A row and a column of the input's grid, or a distance in each.
pub(super) type Cell = [i32; 2];

/// Rows are coloured in bands, so many to a window. More would waste fewer colours on even
/// lattices, and more on sparse ones.
const BANDS: i32 = 8;

/// The rows and columns after which a periodic input repeats.
#[derive(Clone, Copy)]
pub(super) struct Period(pub Option<Cell>);

impl Period {
    pub fn distance(self, from: Cell, to: Cell) -> Cell {
        [0, 1].map(|i| {
            let apart = (from[i] - to[i]).abs();
            self.0.map_or(apart, |lens| apart.min(lens[i] - apart))
        })
    }

    /// The places within `radius` of `centre` along an axis, each once.
    fn around(
        self,
        axis: usize,
        centre: i32,
        radius: i32,
    ) -> impl Iterator<Item = RangeInclusive<i32>> {
        let (low, high) = (centre - radius, centre + radius);
        let (near, wrapped) = match self.0.map(|lens| lens[axis]) {
            Some(len) if 2 * radius >= len => (0..=len, None),
            Some(len) if low < 0 => (0..=high, Some(low + len..=len)),
            Some(len) if high >= len => (low..=len, Some(0..=high - len)),
            _ => (low..=high, None),
        };
        std::iter::once(near).chain(wrapped)
    }
}

/// For each row, the column and the number of each element, in order.
pub(super) struct Cells {
    rows: BTreeMap<i32, Vec<(i32, u32)>>,
    period: Period,
}

impl Cells {
    pub fn new(elements: impl Iterator<Item = (u32, Cell)>, period: Period) -> Self {
        let mut rows = BTreeMap::<_, Vec<_>>::new();
        for (count, (number, [row, column])) in elements.enumerate() {
            rows.entry(row).or_default().push((column, number));
            lanes::checkpoint_at(count);
        }
        lanes::for_each(rows.values_mut(), |row| row.sort_unstable());
        Self { rows, period }
    }

    /// Visits the elements within `radius` of `centre`, a stretch of a row at a time.
    #[inline]
    pub fn around(&self, centre: Cell, radius: Cell, mut visit: impl FnMut(&[(i32, u32)])) {
        for rows in self.period.around(0, centre[0], radius[0]) {
            for (_, row) in self.rows.range(rows) {
                for columns in self.period.around(1, centre[1], radius[1]) {
                    let (first, end) =
                        (place(row, *columns.start()), place(row, columns.end() + 1));
                    visit(&row[first..end]);
                }
            }
        }
    }

    /// Splits the elements into few sets, within each of which no two windows of `radius` meet.
    pub fn colours(&self, radius: Cell) -> Vec<Vec<u32>> {
        let height = ((2 * radius[0] + BANDS - 1) / BANDS).max(1);
        let kinds = i64::from((2 * radius[0] + height - 1) / height + 1);
        let band = |row: i32| match self.period.0 {
            // Whole rounds of kinds, so that they go on across the seam.
            Some([len, _]) => {
                i64::from(row) * (i64::from(len / height) / kinds * kinds) / i64::from(len)
            }
            None => row.div_euclid(height).into(),
        };
        let mut colours = vec![Vec::<Vec<u32>>::new(); kinds as usize];
        let rows: Vec<_> = self.rows.iter().collect();
        for rows in rows.chunk_by(|a, b| band(*a.0) == band(*b.0)) {
            let colours = &mut colours[band(*rows[0].0).rem_euclid(kinds) as usize];
            let mut elements: Vec<_> = rows.iter().flat_map(|row| row.1).collect();
            elements.sort();
            // Each colour with the first and the last column that it has in this band.
            let (mut used, mut count) = (VecDeque::<(usize, i32, i32)>::new(), 0);
            for &(column, number) in elements {
                let is_clear =
                    |other| self.period.distance([0, column], [0, other])[1] > 2 * radius[1];
                let (colour, first) = loop {
                    match used.front() {
                        Some(&(colour, first, last)) if column - last > 2 * radius[1] => {
                            used.pop_front();
                            if is_clear(first) {
                                break (colour, first);
                            }
                        }
                        _ => {
                            count += 1;
                            break (count - 1, column);
                        }
                    }
                };
                used.push_back((colour, first, column));
                colours.resize_with(colours.len().max(count), Vec::new);
                colours[colour].push(number);
            }
            lanes::checkpoint();
        }
        colours.into_iter().flatten().collect()
    }
}

/// How many elements of a row lie before a column.
#[inline]
fn place(row: &[(i32, u32)], column: i32) -> usize {
    // In an array, each column has one.
    let guess = (column - row[0].0).clamp(0, row.len() as i32) as usize;
    let is_before = |i: usize| row.get(i).is_some_and(|element| element.0 < column);
    match (guess == 0 || is_before(guess - 1)) && !is_before(guess) {
        true => guess,
        false => row.partition_point(|element| element.0 < column),
    }
}
