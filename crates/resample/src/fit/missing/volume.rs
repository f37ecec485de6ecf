//! The holes of an array of any number of axes, ring by ring. A ring is the holes that share a face
//! with a sample or with an earlier ring.

use lanes::Real;
use lattice::Boundary;

use super::Bits;
use crate::Result;
use crate::arrays::steps_of;
use crate::geometry::{Axis, PerAxis, Window, shape_of};

/// Which elements of an array lie beside each other. Only a periodic boundary adds any.
pub(crate) struct Volume {
    /// The length and the stride of each axis, and whether it wraps.
    axes: PerAxis<(usize, usize, bool)>,
}

impl Volume {
    /// For the array that these axes hold.
    pub fn new(axes: &[Axis]) -> Self {
        let shape = shape_of(&axes.iter().map(Axis::held).collect::<Window>());
        let along = |((axis, &len), step): ((&Axis, &usize), usize)| {
            (
                len,
                step,
                axis.rim.boundary == Boundary::Periodic && len == axis.len,
            )
        };
        let all = axes.iter().zip(&shape).zip(steps_of(&shape)).map(along);
        Self {
            axes: all.filter(|axis| axis.0 > 1).collect(),
        }
    }

    /// For each axis, the elements that are two and one before this one, and one and two after it.
    #[inline]
    fn lines(&self, number: usize) -> impl Iterator<Item = [Option<usize>; 4]> {
        self.axes.iter().map(move |&(len, step, wraps)| {
            let index = number / step % len;
            [-2, -1, 1, 2].map(|by| {
                let other = match index.wrapping_add_signed(by) {
                    other if other < len => other,
                    _ if wraps => (index as isize + by).rem_euclid(len as isize) as usize,
                    _ => return None,
                };
                Some(number - index * step + other * step)
            })
        })
    }

    fn neighbours(&self, number: usize) -> impl Iterator<Item = usize> {
        self.lines(number)
            .flat_map(|[_, before, after, _]| [before, after])
            .flatten()
    }

    /// Visits the holes of up to `depth` rings, each with its ring and its neighbours of earlier ones.
    pub fn each_ring(
        &self,
        missing: &Bits,
        depth: usize,
        mut visit: impl FnMut(usize, usize, &[usize]),
    ) -> Result<()> {
        let (mut open, mut unqueued) = (missing.clone(), missing.clone());
        let (mut ring, mut next, mut known) = (Vec::new(), Vec::new(), Vec::new());
        for (count, hole) in missing.numbers().enumerate() {
            lanes::checkpoint_at(count);
            if self.neighbours(hole).any(|other| !missing.holds(other)) {
                lanes::reserve(&mut ring, 1)?;
                ring.push(hole);
                unqueued.remove(hole);
            }
        }
        for number in 0..depth {
            for (count, &hole) in ring.iter().enumerate() {
                lanes::checkpoint_at(count);
                lanes::reserve(&mut next, 2 * self.axes.len())?;
                known.clear();
                for other in self.neighbours(hole) {
                    if !open.holds(other) {
                        known.push(other);
                    } else if unqueued.holds(other) {
                        unqueued.remove(other);
                        next.push(other);
                    }
                }
                visit(hole, number, &known);
            }
            if next.is_empty() {
                break;
            }
            ring.drain(..).for_each(|hole| open.remove(hole));
            std::mem::swap(&mut ring, &mut next);
        }
        Ok(())
    }

    /// Gives each hole the mean of its neighbours of earlier rings. With `curves`, one that lies
    /// between samples along some axes is interpolated along those instead.
    pub(super) fn fill<W: Real>(
        &self,
        missing: &Bits,
        depth: usize,
        curves: bool,
        values: &mut [W],
    ) -> Result<()> {
        self.each_ring(missing, depth, |hole, ring, known| {
            let mean = || {
                known
                    .iter()
                    .map(|&other| values[other].widen())
                    .sum::<f64>()
                    / known.len() as f64
            };
            let between = (curves && ring == 0).then(|| self.interpolated(missing, hole, values));
            values[hole] = W::of(between.flatten().unwrap_or_else(mean));
        })
    }

    /// The mean over the axes of the cubic through two samples on each side. If no axis has those,
    /// that of the line through one on each side.
    fn interpolated<W: Real>(&self, missing: &Bits, hole: usize, values: &[W]) -> Option<f64> {
        let (mut cubics, mut lines) = ((0.0, 0.0), (0.0, 0.0));
        let sample = |at: Option<usize>| {
            at.filter(|&at| !missing.holds(at))
                .map(|at| values[at].widen())
        };
        for line in self.lines(hole) {
            match line.map(sample) {
                [Some(a), Some(b), Some(c), Some(d)] => {
                    cubics = (cubics.0 + (4.0 * (b + c) - a - d) / 6.0, cubics.1 + 1.0);
                }
                [_, Some(b), Some(c), _] => lines = (lines.0 + (b + c) / 2.0, lines.1 + 1.0),
                _ => {}
            }
        }
        let (sum, count) = if cubics.1 > 0.0 { cubics } else { lines };
        (count > 0.0).then(|| sum / count)
    }
}
