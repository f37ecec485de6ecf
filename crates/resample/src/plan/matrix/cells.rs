//! Inputs or outputs, sorted by the cell of the input's grid that they lie in.

use std::collections::{BTreeMap, VecDeque};
use std::ops::RangeInclusive;

use crate::geometry::PerAxis;

/// A row and a column of the input's grid. In a volume, the rows of all planes are numbered through.
pub(super) type Cell = [i32; 2];

/// A distance along each axis.
pub(super) type Radius = PerAxis<i32>;

/// Rows are coloured in bands, so many to a window. More would waste fewer colours on even
/// lattices, and more on sparse ones.
const BANDS: i32 = 8;

/// The two or more axes of the input's grid: the length of each, and whether it repeats after that.
#[derive(Clone)]
pub(super) struct Space(pub PerAxis<(i32, bool)>);

impl Space {
    pub fn axes(&self) -> usize {
        self.0.len()
    }

    /// The first coordinate can be any number, as the rows of a list of points are.
    pub fn coordinates(&self, [mut row, column]: Cell) -> Radius {
        let mut all: Radius = self.0.iter().map(|_| column).collect();
        for axis in (1..self.axes() - 1).rev() {
            (all[axis], row) = (row % self.0[axis].0, row / self.0[axis].0);
        }
        all[0] = row;
        all
    }

    fn period(&self, axis: usize) -> Option<i32> {
        self.0[axis].1.then_some(self.0[axis].0)
    }

    fn apart(&self, axis: usize, from: i32, to: i32) -> i32 {
        let apart = (from - to).abs();
        self.period(axis)
            .map_or(apart, |len| apart.min(len - apart))
    }

    pub fn distance(&self, from: Cell, to: Cell) -> Radius {
        let (from, to) = (self.coordinates(from), self.coordinates(to));
        (0..self.axes())
            .map(|i| self.apart(i, from[i], to[i]))
            .collect()
    }

    /// The places within `radius` of `centre` along an axis, each once.
    fn around(
        &self,
        axis: usize,
        centre: i32,
        radius: i32,
    ) -> impl Iterator<Item = RangeInclusive<i32>> + use<> {
        let (low, high) = (centre - radius, centre + radius);
        let (near, wrapped) = match self.period(axis) {
            Some(len) if 2 * radius >= len => (0..=len - 1, None),
            Some(len) if low < 0 => (0..=high, Some(low + len..=len - 1)),
            Some(len) if high >= len => (low..=len - 1, Some(0..=high - len)),
            None if self.axes() > 2 => (low.max(0)..=high.min(self.0[axis].0 - 1), None),
            _ => (low..=high, None),
        };
        std::iter::once(near).chain(wrapped)
    }
}

/// For each row, the column and the number of each element, in order.
pub(super) struct Cells {
    rows: BTreeMap<i32, Vec<(i32, u32)>>,
    space: Space,
}

impl Cells {
    pub fn new(elements: impl Iterator<Item = (u32, Cell)>, space: &Space) -> Self {
        let mut rows = BTreeMap::<_, Vec<_>>::new();
        for (count, (number, [row, column])) in elements.enumerate() {
            rows.entry(row).or_default().push((column, number));
            lanes::checkpoint_at(count);
        }
        lanes::for_each(rows.values_mut(), |row| row.sort_unstable());
        Self {
            rows,
            space: space.clone(),
        }
    }

    /// Visits the elements within `radius` of `centre`, a stretch of a row at a time.
    #[inline]
    pub fn around(&self, centre: Cell, radius: &[i32], mut visit: impl FnMut(&[(i32, u32)])) {
        self.around_from(0, 0, (&self.space.coordinates(centre), radius), &mut visit);
    }

    /// The same along the axes from one on, whose rows are numbered from `first`.
    fn around_from(
        &self,
        axis: usize,
        first: i32,
        (centre, radius): (&[i32], &[i32]),
        visit: &mut impl FnMut(&[(i32, u32)]),
    ) {
        let last = self.space.axes() - 1;
        for places in self.space.around(axis, centre[axis], radius[axis]) {
            if axis + 1 < last {
                let len = self.space.0[axis + 1].0;
                places.for_each(|place| {
                    self.around_from(axis + 1, (first + place) * len, (centre, radius), visit)
                });
                continue;
            }
            for (_, row) in self
                .rows
                .range(first + places.start()..=first + places.end())
            {
                for columns in self.space.around(last, centre[last], radius[last]) {
                    visit(&row[place(row, *columns.start())..place(row, columns.end() + 1)]);
                }
            }
        }
    }

    /// The band of a row along an axis, and which kind it is. Bands of one kind are far apart.
    fn band(&self, axis: usize, place: i32, radius: i32) -> (i64, i64) {
        let height = ((2 * radius + BANDS - 1) / BANDS).max(1);
        let kinds = i64::from((2 * radius + height - 1) / height + 1);
        let band = match self.space.period(axis) {
            // Whole rounds of kinds, so that they go on across the seam.
            Some(len) => {
                i64::from(place) * (i64::from(len / height) / kinds * kinds) / i64::from(len)
            }
            None => place.div_euclid(height).into(),
        };
        (band, band.rem_euclid(kinds))
    }

    /// Splits the elements into few sets, within each of which no two windows of `radius` meet.
    pub fn colours(&self, radius: &[i32]) -> Vec<Vec<u32>> {
        let last = self.space.axes() - 1;
        let mut bands = BTreeMap::<(PerAxis<i64>, PerAxis<i64>), Vec<&(i32, u32)>>::new();
        for (&row, elements) in &self.rows {
            let places = self.space.coordinates([row, 0]);
            let key = (0..last)
                .map(|axis| self.band(axis, places[axis], radius[axis]))
                .unzip();
            bands.entry(key).or_default().extend(elements);
        }
        let mut colours = BTreeMap::<_, Vec<Vec<u32>>>::new();
        for ((_, kind), mut elements) in bands {
            let (colours, width) = (colours.entry(kind).or_default(), 2 * radius[last]);
            elements.sort();
            // Each colour with the first and the last column that it has in this band.
            let (mut used, mut count) = (VecDeque::<(usize, i32, i32)>::new(), 0);
            for &(column, number) in elements {
                let is_clear = |other| self.space.apart(last, column, other) > width;
                let (colour, first) = loop {
                    match used.front() {
                        Some(&(colour, first, latest)) if column - latest > width => {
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
        colours.into_values().flatten().collect()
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
