//! Takes a band of an array through the steps of its axes, while it is in cache.

use bspline1d::internal::filter_axis;
use lanes::{Aligned, QUAD, transpose};

use super::sums::Lines;
use super::{Level, Step, any_steps, enough, sizes};
use crate::Result;
use crate::arrays::Work;

/// Room for a band, which each step moves from `values` to `spare` and back.
#[derive(Default)]
pub(super) struct Space<W> {
    pub values: Aligned<W>,
    pub spare: Aligned<W>,
}

impl<W: Work> Space<W> {
    /// Takes `outer` slabs through the steps of these axes, in the order that the sweeps would.
    pub fn all_axes(&mut self, levels: &[Level], outer: usize) -> Result<()> {
        let Some((level, later)) = levels.split_first() else {
            return Ok(());
        };
        let [before, after] = sizes(later);
        let (early, late) = level
            .steps
            .split_at(if any_steps(later) { level.turn } else { 0 });
        let len = self.one_axis(early, [outer, level.len, before])?;
        self.all_axes(later, outer * len)?;
        self.one_axis(late, [outer, len, after]).map(drop)
    }

    /// Runs steps along the middle axis of an array of this shape, and tells its new length.
    pub fn one_axis(
        &mut self,
        steps: &[Step],
        [outer, mut len, inner]: [usize; 3],
    ) -> Result<usize> {
        if steps.is_empty() || inner >= enough::<W>() || outer < QUAD {
            for step in steps {
                len = self.step(step, [outer, len, inner])?;
            }
            return Ok(len);
        }
        if let [Step::Sums(sums)] = steps
            && let Some(convolution) = sums.convolution().filter(|own| own.suits(inner))
        {
            let made = outer * sums.count() * inner;
            self.spare.try_grow(made)?;
            let (from, to) = (&self.values[..outer * len * inner], &mut self.spare[..made]);
            convolution.apply(sums, from, [len, inner], to);
            std::mem::swap(&mut self.values, &mut self.spare);
            return Ok(sums.count());
        }
        // The vectors run across the outer axes instead. Lanes that are left over hold anything.
        let lanes = outer.next_multiple_of(enough::<W>());
        let rows = if lanes * len * inner <= self.values.len() {
            lanes
        } else {
            outer
        };
        self.turn([rows, len * inner], lanes)?;
        len = self.one_axis(steps, [1, len, inner * lanes])?;
        self.turn([len * inner, lanes], len * inner)?;
        Ok(len)
    }

    /// Transposes a matrix into rows that are `pitch` apart.
    fn turn(&mut self, [rows, columns]: [usize; 2], pitch: usize) -> Result<()> {
        self.spare.try_grow(columns * pitch)?;
        transpose(
            &self.values,
            columns,
            &mut self.spare,
            pitch,
            (rows, columns),
        );
        std::mem::swap(&mut self.values, &mut self.spare);
        Ok(())
    }

    fn step(&mut self, step: &Step, [outer, len, inner]: [usize; 3]) -> Result<usize> {
        let values = &mut self.values[..outer * len * inner];
        match step {
            Step::Filter(filter) => filter_axis(filter, values, len, inner),
            Step::Crop(kept) => {
                for i in 0..outer {
                    let from = (i * len + kept.start) * inner..(i * len + kept.end) * inner;
                    values.copy_within(from, i * kept.len() * inner);
                }
            }
            Step::Sums(sums) => {
                let made = sums.count() * inner;
                self.spare.try_grow(outer * made)?;
                for (matrix, to) in values.chunks(len * inner).zip(self.spare.chunks_mut(made)) {
                    sums.apply(
                        0..sums.count(),
                        &Lines::of_slice(matrix, inner, 0),
                        to,
                        inner,
                    );
                }
                std::mem::swap(&mut self.values, &mut self.spare);
            }
        }
        Ok(step.after(len))
    }
}
