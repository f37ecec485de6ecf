//! A matrix from the indices of an output to positions in a Cartesian input.

use std::ops::Range;

use smallvec::SmallVec;

use super::{Grid, PerAxis, floor};
use crate::job::Matrix;

/// The first position along an axis, and the step to the next.
pub(crate) type Line = (f64, f64);

/// Indices and positions are in the order of the axes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Linear {
    /// A row for each axis of the input: a factor for each index of the output, and an offset.
    entries: SmallVec<[f64; 12]>,
    width: usize,
    /// Under perspective, the row by which the others are divided. Where that is not positive, the
    /// output lies behind the horizon.
    pub divisor: Option<[f64; 3]>,
    /// For a hexagonal output, the axis whose odd indices are shifted, and by how much.
    pub stagger: Option<(usize, [f64; 2])>,
}

/// The numerators of x and y and their divisor along a row of outputs, each as a step and a start.
pub(crate) type Ray = [[f64; 2]; 3];

impl Linear {
    /// From rows of `outputs` factors and an offset.
    pub fn affine(entries: impl IntoIterator<Item = f64>, outputs: usize) -> Self {
        Self {
            entries: entries.into_iter().collect(),
            width: outputs + 1,
            divisor: None,
            stagger: None,
        }
    }

    pub fn diagonal(lines: &[Line]) -> Self {
        let row = |(axis, &(start, step)): (usize, &Line)| {
            let factors = (0..lines.len()).map(move |i| if i == axis { step } else { 0.0 });
            factors.chain([start])
        };
        Self::affine(lines.iter().enumerate().flat_map(row), lines.len())
    }

    /// From a matrix that takes the sites of `target` to the x and y of an image.
    pub fn of_sites([x, y, divisor]: Matrix, target: &Grid) -> Self {
        // From one row to the next, hexagons lose half a site, but for the stagger.
        let (slant, lead) = (target.slant(), target.site([1, 0])[0] as f64);
        let by_index = |[along, down, offset]: [f64; 3]| {
            let (rows, columns) = target.oriented((down - slant * along, along));
            [rows, columns, offset]
        };
        let shift = [y, x].map(|row| (lead + slant) * row[0]);
        Self {
            divisor: (divisor != [0.0, 0.0, 1.0]).then(|| by_index(divisor)),
            stagger: target.layout.map(|_| (target.transposed.into(), shift)),
            ..Self::affine([y, x].into_iter().flat_map(by_index), 2)
        }
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.entries.chunks_exact(self.width)
    }

    pub fn row(&self, axis: usize) -> &[f64] {
        &self.entries[axis * self.width..][..self.width]
    }

    pub fn is_affine(&self) -> bool {
        self.divisor.is_none() && self.stagger.is_none()
    }

    /// The line of an axis, if it depends on that axis of the output alone, and no other does.
    pub fn line(&self, axis: usize) -> Option<Line> {
        let is_square = self.is_affine() && self.rows().len() + 1 == self.width;
        let (&start, steps) = is_square.then(|| self.row(axis))?.split_last()?;
        let is_apart = |i: usize| i == axis || steps[i] == 0.0 && self.row(i)[axis] == 0.0;
        (0..steps.len()).all(is_apart).then(|| (start, steps[axis]))
    }

    /// The line of each axis, if all have one.
    pub fn lines(&self) -> Option<PerAxis<Line>> {
        (0..self.rows().len()).map(|axis| self.line(axis)).collect()
    }

    /// Only these axes of an affine map, whose others have lines.
    pub fn along(&self, axes: &[usize]) -> Self {
        let columns = || axes.iter().copied().chain([self.width - 1]);
        let row = |&axis: &usize| columns().map(move |i| self.row(axis)[i]);
        Self::affine(axes.iter().flat_map(row), axes.len())
    }

    /// The same for an output that starts where this region does.
    pub fn starting_at(&self, region: &[Range<usize>]) -> Self {
        let (mut moved, last) = (self.clone(), self.width - 1);
        let divisor = moved.divisor.iter_mut().map(|row| &mut row[..]);
        for row in moved.entries.chunks_exact_mut(last + 1).chain(divisor) {
            row[last] += (0..last)
                .map(|i| row[i] * region[i].start as f64)
                .sum::<f64>();
        }
        if let Some((axis, shift)) = &mut moved.stagger
            && region[*axis].start % 2 == 1
        {
            (0..2).for_each(|i| moved.entries[3 * i + 2] += shift[i]);
            *shift = shift.map(|shift| -shift);
        }
        moved
    }

    /// Where an output lies. It is NaN behind the horizon.
    pub fn position(&self, index: &[usize]) -> PerAxis<f64> {
        let at = |row: &[f64]| {
            let terms = row.iter().zip(index).map(|(step, &i)| step * i as f64);
            terms.sum::<f64>() + row[index.len()]
        };
        let divisor = self.divisor.map_or(1.0, |row| at(&row));
        let divisor = if divisor > 0.0 { divisor } else { f64::NAN };
        let shifted = self.stagger.filter(|(axis, _)| index[*axis] % 2 == 1);
        let shift = |axis: usize| shifted.map_or(0.0, |(_, shift)| shift[axis]);
        let along = |(axis, row)| at(row) / divisor + shift(axis);
        self.rows().enumerate().map(along).collect()
    }

    /// The least and the greatest position along each axis for an output of `shape`, unless the
    /// horizon crosses it.
    pub fn bounds(&self, shape: &[usize]) -> Option<PerAxis<[f64; 2]>> {
        let widened = |[low, high]: [f64; 2], by: f64| [low + by.min(0.0), high + by.max(0.0)];
        if self.divisor.is_none() {
            let along = |(axis, row): (usize, &[f64])| {
                let spans = row
                    .iter()
                    .zip(shape)
                    .map(|(step, len)| step * (len - 1) as f64);
                let shift = self.stagger.map(|(_, shift)| shift[axis]);
                spans.chain(shift).fold([row[shape.len()]; 2], widened)
            };
            return Some(self.rows().enumerate().map(along).collect());
        }
        let corners =
            [0, 1, 2, 3].map(|i| self.position(&[i / 2 * (shape[0] - 1), i % 2 * (shape[1] - 1)]));
        let along = |axis: usize| {
            let ends = corners.each_ref().map(|corner| corner[axis]);
            let bounds = [f64::min, f64::max].map(|pick| ends.into_iter().fold(ends[0], pick));
            ends.iter().all(|x| x.is_finite()).then_some(bounds)
        };
        (0..2).map(along).collect()
    }

    /// The ray of a row of an output of two axes, in an input of two, if the row is straight.
    pub fn ray(&self, row: usize) -> Option<Ray> {
        let shift = match self.stagger {
            _ if self.entries.len() != 6 || self.width != 3 => return None,
            Some((1, _)) => return None,
            Some((_, shift)) if row % 2 == 1 => shift,
            _ => [0.0; 2],
        };
        let along =
            |factors: &[f64], shift| [factors[1], factors[0] * row as f64 + factors[2] + shift];
        let divisor = along(&self.divisor.unwrap_or([0.0, 0.0, 1.0]), 0.0);
        Some([
            along(self.row(1), shift[1]),
            along(self.row(0), shift[0]),
            divisor,
        ])
    }
}

/// Which of `len` outputs along a ray lie within the limits of y and of x.
pub(crate) fn columns_within(
    [x, y, w]: &Ray,
    [down, across]: [[f64; 2]; 2],
    len: usize,
) -> Range<usize> {
    let (mut first, mut last) = (0.0_f64, len as f64 - 1.0);
    // Each side of the box is a linear condition on the column. Together they imply w ≥ 0.
    for (along, [low, high]) in [(x, across), (y, down)] {
        for (sign, limit) in [(1.0, low), (-1.0, high)] {
            let [slope, offset] = [0, 1].map(|i| sign * (along[i] - limit * w[i]));
            match slope {
                _ if slope > 0.0 => first = first.max(-offset / slope),
                _ if slope < 0.0 => last = last.min(-offset / slope),
                _ if offset >= 0.0 => {}
                _ => return 0..0,
            }
        }
    }
    match first <= last && down[0] <= down[1] && across[0] <= across[1] {
        true => -floor(-first) as usize..floor(last) as usize + 1,
        false => 0..0,
    }
}
