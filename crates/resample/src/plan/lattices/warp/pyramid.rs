//! An input halved again and again by least squares, each time with the boundary that it had.

use lattice::{Boundary, Epsilon};

use crate::geometry::{Grid, Source};
use crate::plan::cartesian::Carrier;
use crate::project::{Fineness, Rescaling};
use crate::{Fill, Method, Options, Result};

/// The samples of a level along one axis, in the pixels of another.
#[derive(Clone, Copy)]
struct Samples {
    start: f64,
    step: f64,
    count: usize,
}

impl Samples {
    /// About half of `len`, placed so that the boundary continues both alike.
    fn half_of(len: usize, boundary: Boundary, settling: usize) -> Self {
        let (start, step, count) = match boundary {
            Boundary::Edge => (-2.0 * settling as f64, 2.0, len / 2 + 2 * settling + 1),
            Boundary::WholeSymmetric if len > 2 => {
                (0.0, (len - 1) as f64 / (len / 2) as f64, len / 2 + 1)
            }
            _ => {
                let step = len as f64 / len.div_ceil(2) as f64;
                ((step - 1.0) / 2.0, step, len.div_ceil(2))
            }
        };
        Self { start, step, count }
    }
}

pub(super) struct Pyramid {
    /// Along x and y, each level in the pixels of the one before it, and in those of the first.
    levels: Vec<[[Samples; 2]; 2]>,
}

impl Pyramid {
    /// It ends where the input is one pixel, or much less.
    pub fn new(size: [usize; 2], boundaries: [Boundary; 2], fineness: Fineness) -> Self {
        let first = size.map(|count| Samples {
            start: 0.0,
            step: 1.0,
            count,
        });
        let (mut levels, mut last) = (vec![[first; 2]], first);
        let longest = size[0].max(size[1]) as f64;
        while last
            .iter()
            .any(|axis| axis.count > 1 && axis.step < 1024.0 * longest)
        {
            let half = [0, 1].map(|i| {
                Samples::half_of(last[i].count, boundaries[1 - i], fineness.margin as usize)
            });
            last = [0, 1].map(|i| Samples {
                start: last[i].start + last[i].step * half[i].start,
                step: last[i].step * half[i].step,
                count: half[i].count,
            });
            levels.push([half, last]);
        }
        Self { levels }
    }

    /// How much coarser each level is at least. The last has no detail.
    pub fn scales(&self) -> Vec<f64> {
        let scale = |[_, axes]: &[[Samples; 2]; 2]| {
            let steps = axes
                .iter()
                .filter(|axis| axis.count > 1)
                .map(|axis| axis.step);
            steps.fold(f64::INFINITY, f64::min)
        };
        let finer = &self.levels[..self.levels.len() - 1];
        finer.iter().map(scale).chain([f64::INFINITY]).collect()
    }

    pub fn last(&self) -> usize {
        self.levels.len() - 1
    }

    /// From the positions of a whole input, in which the first level starts at `corner`.
    pub fn rescaling(&self, level: usize, corner: [i64; 2]) -> Rescaling {
        let axes = self.levels[level][1];
        [0, 1].map(|i| {
            [
                1.0 / axes[i].step,
                -(axes[i].start + corner[i] as f64) / axes[i].step,
            ]
        })
    }

    /// The job that makes a level from the one before it, and the spline on the result.
    pub fn halving(
        &self,
        level: usize,
        from: &Source,
        fineness: Fineness,
        epsilon: Epsilon,
    ) -> Result<(Carrier<'static>, Source)> {
        let [x, y] = self.levels[level][0];
        let options = Options::new()
            .order(fineness.order)
            .boundaries(&from.boundaries)
            .fill(Fill::Extend)
            .epsilon(epsilon);
        let (input, output) = (<[usize; 2]>::from(from.grid.shape), [y.count, x.count]);
        let (lines, fitting) = (
            [(y.start, y.step), (x.start, x.step)],
            options.prefilter(from.prefilter),
        );
        Ok((
            Carrier::along(&input, &lines, &output, Method::LeastSquares, &fitting)?,
            Source::array(Grid::image("output", output.into())?, &options)?,
        ))
    }
}
