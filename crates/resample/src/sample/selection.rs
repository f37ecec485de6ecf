//! The outputs of a block that need a value, and where they lie in the source.

use std::ops::Range;

use crate::geometry::{GROUP, Grid, Mapping, Point};

const ROOM: usize = Selection::MOST + GROUP;

pub(crate) struct Selection {
    len: usize,
    /// How many outputs the block has.
    pub(super) among: usize,
    /// Numbered from the block's start, in rising order.
    outputs: [u32; ROOM],
    points: [[f64; ROOM]; 2],
    positions: [[f64; ROOM]; 2],
}

impl Selection {
    pub const MOST: usize = 256;

    pub fn new() -> Box<Self> {
        Box::new(Self {
            len: 0,
            among: 0,
            outputs: [0; _],
            points: [[0.0; _]; 2],
            positions: [[0.0; _]; 2],
        })
    }

    /// Selects among up to [`Self::MOST`] finite points.
    pub fn of_points(&mut self, points: &[Point], wanted: impl Fn(Point) -> bool) {
        (self.len, self.among) = (0, points.len());
        for (output, &[u, v]) in (0..).zip(points).filter(|point| wanted(*point.1)) {
            let i = self.len;
            (self.outputs[i], self.points[0][i], self.points[1][i]) = (output, u, v);
            self.len += 1;
        }
    }

    /// Selects among up to [`Self::MOST`] outputs, which are numbered by rows. Only those at finite
    /// points can be wanted. If those wanted are `convex`, the ends of a row speak for all of it.
    pub fn make(
        &mut self,
        grid: &Grid,
        mapping: &Mapping,
        (outputs, convex): (Range<usize>, bool),
        wanted: impl Fn(usize, Point) -> bool,
    ) {
        (self.len, self.among) = (0, outputs.len());
        let mut next = outputs.start;
        while next < outputs.end {
            let (row, column) = (next / grid.shape.1, next % grid.shape.1);
            let len = (grid.shape.1 - column).min(outputs.end - next);
            mapping.positions(grid, row, column, len, &mut self.positions);
            let is_wanted = |i: usize| {
                let [u, v] = [self.positions[0][i], self.positions[1][i]];
                0.0 * u + 0.0 * v == 0.0 && wanted(next + i, [u, v])
            };
            if convex && is_wanted(0) && is_wanted(len - 1) {
                for (to, from) in self.points.iter_mut().zip(&self.positions) {
                    to[self.len..][..len].copy_from_slice(&from[..len]);
                }
                let numbers = self.outputs[self.len..][..len].iter_mut().enumerate();
                numbers.for_each(|(i, to)| *to = (next - outputs.start + i) as u32);
                (self.len, next) = (self.len + len, next + len);
                continue;
            }
            // Counted in a register, which the stores do not alias.
            let mut count = self.len;
            for (i, output) in (next..next + len).enumerate() {
                let [u, v] = [self.positions[0][i], self.positions[1][i]];
                (self.points[0][count], self.points[1][count]) = (u, v);
                self.outputs[count] = (output - outputs.start) as u32;
                count += usize::from(is_wanted(i));
            }
            self.len = count;
            next += len;
        }
    }

    /// The outputs of each group, and their points. The last group repeats a point in its idle lanes.
    pub(super) fn groups(&self) -> impl ExactSizeIterator<Item = (&[u32], [[f64; GROUP]; 2])> {
        self.outputs[..self.len]
            .chunks(GROUP)
            .enumerate()
            .map(|(group, outputs)| {
                let [us, vs] = &self.points;
                let mut points: [[f64; GROUP]; 2] =
                    [us.as_chunks().0[group], vs.as_chunks().0[group]];
                for lane in outputs.len()..GROUP {
                    (points[0][lane], points[1][lane]) = (points[0][0], points[1][0]);
                }
                (outputs, points)
            })
    }
}
