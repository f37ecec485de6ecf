//! Missing samples under a least-squares output that is coarser than its input.

use ndarray::{Array3, Zip};

use super::Plan;
use crate::arrays::{Element, Input, Output, with_view, zeros};
use crate::geometry::{Basis, Outline};
use crate::{Error, Fill, Method, Missing, Result};

/// A smaller part of a cell is rounding.
const SLIVER: f64 = 1e-7;

impl Plan {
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
                fill: if self.warp.is_some() {
                    self.fill
                } else {
                    Fill::Extend
                },
                warp: self.warp.clone(),
                epsilon: None,
                clamp: false,
                points: Default::default(),
                kept: Default::default(),
                ..*self
            })
        })?;
        let sum = |values: Input| -> Result<Array3<f64>> {
            let sums = zeros(&<[usize; 3]>::from(output.dim()))?.into_dimensionality();
            let mut sums = sums.map_err(|_| Error::Empty("output"))?;
            cells.run_linear(values, Output::F64(sums.view_mut()))?;
            Ok(sums)
        };
        let present = with_view!(Input, input, view => view.mapv(|value| u8::from(Into::<f64>::into(value).is_finite())));
        let covered = sum(Input::U8(present.view()))?;
        let sums = self.is_mean().then(|| sum(input)).transpose()?;
        if let Some(warp) = &self.warp {
            // A warp is coarser in some places only, and the cells of a map can be empty.
            let (owners, columns) = (self.owners()?, self.target.shape.1);
            with_view!(Output, &mut output, view => Zip::indexed(view).and(&covered).for_each(|at, to, &covered| {
                let owner = owners[at.0 * columns + at.1];
                if owner == Outline::NONE {
                    return;
                }
                let [row, column] = self.source.grid.element(owner as usize).map(|k| k as usize);
                if present[[row, column, at.2]] == 0 && !(covered > SLIVER && warp.is_coarser(at.0, at.1)) {
                    *to = Element::from_real(f64::NAN);
                } else if let Some(sums) = sums.as_ref().filter(|_| covered > SLIVER) {
                    *to = Element::from_real(sums[at] / covered);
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
            if placement.owner(at.0, at.1).is_some() {
                *to = Element::from_real(value);
            }
        }));
        Ok(())
    }
}
