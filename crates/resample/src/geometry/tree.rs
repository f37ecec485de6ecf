//! Finds the points that are nearest to a position.

use super::{Point, bounds};

const LEAF: usize = 16;

/// A k-d tree in one list: the middle of each part splits it, and the halves lie to either side.
pub(crate) struct Tree {
    points: Vec<(Point, u32)>,
    /// Beside each middle, the axis that it splits.
    axes: Vec<u8>,
}

impl Tree {
    /// Takes each point with its number.
    pub fn new(mut points: Vec<(Point, u32)>) -> Self {
        let mut axes = vec![0; points.len()];
        arrange(&mut points, &mut axes);
        Self { points, axes }
    }

    /// The points, with neighbours close together.
    pub fn points(&self) -> &[(Point, u32)] {
        &self.points
    }

    /// Sets `found` to the squared distances and the numbers of up to `count` points, nearest first.
    pub fn nearest(&self, to: Point, count: usize, found: &mut Vec<(f64, u32)>) {
        let mut search = Search {
            to,
            count,
            limit: f64::INFINITY,
            found,
        };
        search.found.clear();
        search.visit(&self.points, &self.axes);
        search.prune();
        found.sort_unstable_by_key(rank);
    }
}

fn arrange(points: &mut [(Point, u32)], axes: &mut [u8]) {
    if points.len() > LEAF {
        let [low, high] = bounds(points.iter().map(|point| point.0));
        let (axis, middle) = (
            usize::from(high[1] - low[1] > high[0] - low[0]),
            points.len() / 2,
        );
        let (before, _, after) =
            points.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
        axes[middle] = axis as u8;
        arrange(before, &mut axes[..middle]);
        arrange(after, &mut axes[middle + 1..]);
    }
}

/// Squares are ordered like their bits.
fn rank(&(square, number): &(f64, u32)) -> (u64, u32) {
    (square.to_bits(), number)
}

struct Search<'a> {
    to: Point,
    count: usize,
    /// No point at a greater squared distance is wanted.
    limit: f64,
    found: &'a mut Vec<(f64, u32)>,
}

impl Search<'_> {
    fn visit(&mut self, points: &[(Point, u32)], axes: &[u8]) {
        if points.len() <= LEAF {
            return self.offer(points);
        }
        let middle = points.len() / 2;
        let axis = usize::from(axes[middle]);
        let past = self.to[axis] - points[middle].0[axis];
        let mut halves = [0..middle, middle + 1..points.len()];
        halves.swap(0, usize::from(past > 0.0));
        let [near, far] = halves;
        self.visit(&points[near.clone()], &axes[near]);
        if past * past <= self.limit {
            self.offer(&points[middle..=middle]);
            self.visit(&points[far.clone()], &axes[far]);
        }
    }

    fn offer(&mut self, points: &[(Point, u32)]) {
        for &([x, y], number) in points {
            let square = (x - self.to[0]).powi(2) + (y - self.to[1]).powi(2);
            if square <= self.limit {
                self.found.push((square, number));
            }
        }
        if 2 * self.found.len() >= 3 * self.count {
            self.prune();
        }
    }

    fn prune(&mut self) {
        if self.found.len() > self.count {
            self.limit = self
                .found
                .select_nth_unstable_by_key(self.count - 1, rank)
                .1
                .0;
            self.found.truncate(self.count);
        }
    }
}
