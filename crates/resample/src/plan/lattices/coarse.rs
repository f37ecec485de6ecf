//! Missing samples under a least-squares output that is coarser than its input.

use ndarray::{Array3, Axis, Zip};

use super::LatticeJob;
use crate::arrays::{Input, Number, Output, with_view, zeros_of};
use crate::finish::SLIVER;
use crate::geometry::{Basis, Outline};
use crate::{Fill, Method, Missing, Result};

impl LatticeJob {
    /// Whether an output is missing only if all that it covers is.
    pub(super) fn marks_by_cover(&self) -> bool {
        !self.source.marks && self.source.missing == Missing::Mark
    }

    /// Whether an output is the mean of the samples that it covers.
    pub(super) fn is_mean(&self) -> bool {
        self.marks_by_cover() && self.basis.is_cell() && self.source.basis.is_cell()
    }

    /// Marks the outputs that cover no sample, and leaves the missing ones out of means.
    pub(super) fn mark_uncovered(&self, input: Input, mut output: Output) -> Result<()> {
        let cells = self.kept.cells.get_or_make((), || {
            Ok(Self {
                source: self.source.clone(),
                input_shape: self.source.input_shape(),
                basis: Basis::Tensor(Default::default()),
                mapping: self.mapping.clone(),
                method: Method::Conserve,
                // A mean is over the same cell as without holes, which the boundary continues.
                fill: if self.warp.is_some() && !self.is_mean() {
                    self.fill
                } else {
                    Fill::Extend
                },
                warp: self.warp.clone(),
                epsilon: None,
                clamp: false,
                forced: None,
                points: Default::default(),
                kept: Default::default(),
                ..*self
            })
        })?;
        let sum = |values: Input| -> Result<Array3<f64>> {
            let mut sums = zeros_of(output.dim())?;
            cells.run_linear(values, Output::F64(sums.view_mut()))?;
            Ok(sums)
        };
        let mut present = zeros_of::<u8, _>(input.dim())?;
        with_view!(Input, input, view => present.zip_mut_with(&view, |to, &value| *to = value.to_real::<f64>().is_finite().into()));
        let has_holes: Vec<bool> = present
            .axis_iter(Axis(2))
            .map(|own| own.iter().any(|&is| is == 0))
            .collect();
        let covered = sum(Input::U8(present.view()))?;
        let sums = self.is_mean().then(|| sum(input)).transpose()?;
        if let Some(warp) = &self.warp {
            // A warp is coarser in some places only, and the cells of a map can be empty.
            let (owners, columns) = (self.owners()?, self.target.shape.1);
            with_view!(Output, &mut output, view => Zip::indexed(view).and(&covered).for_each(|at, to, &covered| {
                let owner = owners[at.0 * columns + at.1];
                if owner == Outline::NONE || !has_holes[at.2] {
                    return;
                }
                let [row, column] = self.source.grid.element(owner as usize).map(|k| k as usize);
                if present[[row, column, at.2]] == 0 && !(covered > SLIVER && warp.is_coarser(at.0, at.1)) {
                    *to = Number::from_real(f64::NAN);
                } else if let Some(sums) = sums.as_ref().filter(|_| covered > SLIVER) {
                    *to = Number::from_real(sums[at] / covered);
                }
            }));
            return Ok(());
        }
        let placement = self.placement();
        with_view!(Output, &mut output, view => Zip::indexed(view).and(&covered).for_each(|at, to, &covered| {
            let value = match &sums {
                Some(sums) if covered > SLIVER => sums[at] / covered,
                None if covered > SLIVER => return,
                _ => f64::NAN,
            };
            if has_holes[at.2] && placement.owner(at.0, at.1).is_some() {
                *to = Number::from_real(value);
            }
        }));
        Ok(())
    }
}
