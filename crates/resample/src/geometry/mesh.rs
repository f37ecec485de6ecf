//! A map made continuous: it goes on past its edges and through its gaps, and is cut at its jumps.

use std::ops::Range;

use lattice::vector::difference;

use super::{Point, Table};
use crate::Result;

/// What is known of a node. The first two say that it is joined to the next along x and along y.
const JOINED: [u8; 2] = [1, 2];
const GIVEN: u8 = 4;
const QUEUED: u8 = 8;

/// A position further out only says that there is none.
const FARTHEST: f64 = 1e12;

/// In pixels of the input, no shorter link is a jump. A longer one than the second is, unless it
/// is like one beside it.
const SHORT: f64 = 2.0;
const LONG: f64 = 32.0;

/// A node for each output, and for `margin` more all round.
pub(crate) struct Mesh {
    points: Vec<Point>,
    flags: Vec<u8>,
    margin: usize,
    pitch: usize,
}

impl Mesh {
    /// `is_outside` tells the positions that get the fill.
    pub fn new(table: &Table, margin: usize, is_outside: impl Fn(Point) -> bool) -> Result<Self> {
        let (rows, columns, _) = table.dim();
        let pitch = columns + 2 * margin;
        let len = (rows + 2 * margin).saturating_mul(pitch);
        let mut mesh = Self {
            points: lanes::zeroed(len)?,
            flags: lanes::zeroed(len)?,
            margin,
            pitch,
        };
        let (mut xs, mut ys) = (vec![0.0; columns], vec![0.0; columns]);
        for row in 0..rows {
            table.read(row, 0, &mut xs, &mut ys);
            let first = mesh.node([0, row as i64]);
            for column in 0..columns {
                let point = [xs[column], ys[column]];
                let repeats = |other: usize| other < columns && [xs[other], ys[other]] == point;
                // Maps often mark their gaps with one position outside, such as (-1, -1).
                let is_marker =
                    (repeats(column + 1) || repeats(column.wrapping_sub(1))) && is_outside(point);
                if point[0].abs() < FARTHEST && point[1].abs() < FARTHEST && !is_marker {
                    (mesh.points[first + column], mesh.flags[first + column]) = (point, GIVEN);
                }
            }
        }
        mesh.complete();
        mesh.join();
        Ok(mesh)
    }

    /// Gives the other nodes a position, ring by ring from those that have one.
    fn complete(&mut self) {
        let (pitch, len) = (self.pitch, self.flags.len());
        let mut known: Vec<bool> = self.flags.iter().map(|&flags| flags == GIVEN).collect();
        // The node so many steps away in each of the four directions.
        let around = |node: usize, by: usize| {
            let column = node % pitch;
            [
                (column >= by).then(|| node - by),
                (column + by < pitch).then_some(node + by),
                node.checked_sub(by * pitch),
                Some(node + by * pitch).filter(|&other| other < len),
            ]
        };
        let touches = |node: usize| around(node, 1).into_iter().flatten().any(|at| known[at]);
        let mut ring: Vec<usize> = (0..len).filter(|&i| !known[i] && touches(i)).collect();
        ring.iter().for_each(|&node| self.flags[node] = QUEUED);
        while !ring.is_empty() {
            lanes::checkpoint();
            let mut next = Vec::new();
            for &node in &ring {
                let point =
                    |at: Option<usize>| at.filter(|&at| known[at]).map(|at| self.points[at]);
                self.points[node] = continued([1, 2, 3].map(|by| around(node, by).map(point)));
                for other in around(node, 1).into_iter().flatten() {
                    if self.flags[other] == 0 {
                        self.flags[other] = QUEUED;
                        next.push(other);
                    }
                }
            }
            ring.iter().for_each(|&node| known[node] = true);
            ring = next;
        }
    }

    /// Joins neighbours, but for jumps. The outermost nodes are left apart.
    fn join(&mut self) {
        let (points, pitch) = (&self.points, self.pitch);
        let rows = points.len() / pitch;
        let band = (1_usize << 16).div_ceil(pitch);
        let bands = (0..).step_by(band).zip(self.flags.chunks_mut(band * pitch));
        lanes::for_each(bands, |(top, band)| {
            for (row, flags) in (top..).zip(band.chunks_mut(pitch)) {
                for (column, flags) in flags.iter_mut().enumerate() {
                    let node = row * pitch + column;
                    for (axis, at, len, stride) in [(0, column, pitch, 1), (1, row, rows, pitch)] {
                        let link = |from: usize| difference(points[from + stride], points[from]);
                        let beside = || [link(node - stride), link(node + stride)];
                        // In a map that is all jumps, two in line can be alike by chance.
                        let is_alone = || {
                            let parallel = [
                                node.wrapping_sub(pitch + 1 - stride),
                                node + pitch + 1 - stride,
                            ];
                            let mut others = parallel
                                .into_iter()
                                .filter(|&from| from < points.len() - stride);
                            length(link(node)) > LONG
                                && others.all(|from| is_unlike(link(node), link(from)))
                        };
                        if at > 0 && at + 2 < len && !is_jump(link(node), beside) && !is_alone() {
                            *flags |= JOINED[axis];
                        }
                    }
                }
            }
        });
    }

    #[inline(always)]
    fn node(&self, [x, y]: [i64; 2]) -> usize {
        (y + self.margin as i64) as usize * self.pitch + (x + self.margin as i64) as usize
    }

    /// The position of the output in this column and row, unless the map has none.
    #[inline]
    pub fn given(&self, at: [i64; 2]) -> Option<Point> {
        let node = self.node(at);
        (self.flags[node] & GIVEN != 0).then(|| self.points[node])
    }

    #[inline]
    pub fn position(&self, at: [i64; 2]) -> Point {
        self.points[self.node(at)]
    }

    /// Whether a node is joined to the one before it along an axis, and to the one after.
    #[inline(always)]
    fn joints(&self, node: usize, axis: usize) -> [bool; 2] {
        [node - [1, self.pitch][axis], node].map(|from| self.flags[from] & JOINED[axis] != 0)
    }

    #[inline(always)]
    fn parabola(&self, node: usize, axis: usize) -> Parabola {
        let stride = [1, self.pitch][axis];
        let points = [node - stride, node, node + stride].map(|at| self.points[at]);
        Parabola::new(points, self.joints(node, axis))
    }

    /// How far the position moves with a step along x, and with one along y.
    #[inline]
    pub fn steps(&self, at: [i64; 2]) -> [Point; 2] {
        let node = self.node(at);
        [self.parabola(node, 0).slope, self.parabola(node, 1).slope]
    }

    /// The positions along a row of a grid that has `density` points to an output, along x and y.
    pub fn fine_row(
        &self,
        density: [i64; 2],
        row: i64,
        columns: Range<i64>,
        [xs, ys]: [&mut [f64]; 2],
    ) {
        let [width, height] = density.map(|count| 1.0 / count as f64);
        let down = (row.rem_euclid(density[1]) as f64 + 0.5) * height - 0.5;
        let mut node = self.node([
            columns.start.div_euclid(density[0]),
            row.div_euclid(density[1]),
        ]);
        let mut phase = columns.start.rem_euclid(density[0]) as usize;
        let on_row = |node: usize| self.parabola(node, 1).at(down);
        let mut points = [[0.0; 2], on_row(node - 1), on_row(node)];
        let (mut done, len) = (0, (columns.end - columns.start) as usize);
        while done < len {
            points = [points[1], points[2], on_row(node + 1)];
            let parabola = Parabola::new(points, self.joints(node, 0));
            let end = len.min(done + density[0] as usize - phase);
            let mut across = (phase as f64 + 0.5) * width - 0.5;
            for (x, y) in xs[done..end].iter_mut().zip(&mut ys[done..end]) {
                [*x, *y] = parabola.at(across);
                across += width;
            }
            (done, phase, node) = (end, 0, node + 1);
        }
    }

    /// The corners of an output's cell, in order round it. Each is the mean of the four positions
    /// around it. Beside a jump, it is extrapolated from the cell's own side.
    #[inline]
    pub fn cell(&self, at: [i64; 2]) -> [Point; 4] {
        let (node, pitch) = (self.node(at), self.pitch);
        let is_whole = |first: usize| {
            let both = JOINED[0] | JOINED[1];
            self.flags[first] & both == both
                && self.flags[first + pitch] & JOINED[0] != 0
                && self.flags[first + 1] & JOINED[1] != 0
        };
        let square = |first: usize| [0, 1, pitch, pitch + 1].map(|by| self.points[first + by]);
        let corner = |side: [usize; 2]| {
            let first = node - (1 - side[0]) - (1 - side[1]) * pitch;
            if is_whole(first) {
                let [a, b, c, d] = square(first);
                return [0, 1].map(|i| 0.25 * ((a[i] + b[i]) + (c[i] + d[i])));
            }
            let [x, y] = side.map(|side| side as f64 - 0.5);
            // The square on the corner's side, or else on the other.
            let [left, up] = [0, 1].map(|axis| {
                let is_joined = self.joints(node, axis)[side[axis]];
                usize::from(is_joined == (side[axis] == 0))
            });
            let first = node - left - up * pitch;
            if is_whole(first) {
                let ([a, b, c, d], x, y) = (square(first), x + left as f64, y + up as f64);
                let between = |from: f64, to: f64, share: f64| from + (to - from) * share;
                return [0, 1].map(|i| between(between(a[i], b[i], x), between(c[i], d[i], x), y));
            }
            let [across, down] = self.steps(at);
            [0, 1].map(|i| self.points[node][i] + x * across[i] + y * down[i])
        };
        [
            corner([0, 0]),
            corner([1, 0]),
            corner([1, 1]),
            corner([0, 1]),
        ]
    }
}

/// The positions along an axis within one cell.
struct Parabola {
    middle: Point,
    slope: Point,
    bend: Point,
}

impl Parabola {
    /// Through three points, or only those that the middle one is joined to.
    #[inline(always)]
    fn new([before, middle, after]: [Point; 3], joints: [bool; 2]) -> Self {
        let (back, on) = (difference(middle, before), difference(after, middle));
        let (back, on) = match joints {
            [true, true] => (back, on),
            [true, false] => (back, back),
            [false, true] => (on, on),
            [false, false] => ([0.0; 2], [0.0; 2]),
        };
        Self {
            middle,
            slope: [0.5 * (on[0] + back[0]), 0.5 * (on[1] + back[1])],
            bend: [0.5 * (on[0] - back[0]), 0.5 * (on[1] - back[1])],
        }
    }

    #[inline(always)]
    fn at(&self, t: f64) -> Point {
        let along = |i: usize| self.middle[i] + t * (self.slope[i] + t * self.bend[i]);
        [along(0), along(1)]
    }
}

#[inline(always)]
fn length([x, y]: Point) -> f64 {
    if x.abs() > y.abs() { x.abs() } else { y.abs() }
}

#[inline(always)]
fn is_unlike(link: Point, other: Point) -> bool {
    length(difference(link, other)) > 0.5 * length(link) + 1.0
}

/// Whether a link is unlike both of those in line with it, and much longer than one.
#[inline(always)]
fn is_jump(link: Point, beside: impl FnOnce() -> [Point; 2]) -> bool {
    let own = length(link);
    if own <= SHORT {
        return false;
    }
    let [before, after] = beside();
    is_unlike(link, before)
        && is_unlike(link, after)
        && own > LONG.min(SHORT + 3.0 * length(before).min(length(after)))
}

/// A position from those one, two and three steps away, to the left, right, top and bottom.
fn continued([near, next, far]: [[Option<Point>; 4]; 3]) -> Point {
    let extrapolated = |side: usize| {
        let (near, next) = (near[side]?, next[side]?);
        let link = difference(near, next);
        let jumps = far[side].is_some_and(|far| is_jump(link, || [difference(next, far); 2]));
        (!jumps).then_some([near[0] + link[0], near[1] + link[1]])
    };
    let between = |side: usize| {
        let (a, b) = (near[side]?, near[side + 1]?);
        Some([0.5 * (a[0] + b[0]), 0.5 * (a[1] + b[1])])
    };
    (0..4)
        .find_map(extrapolated)
        .or_else(|| between(0).or(between(2)))
        .or_else(|| near.into_iter().flatten().next())
        .unwrap_or_default()
}
