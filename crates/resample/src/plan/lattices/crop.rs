//! Spares a job with few outputs the samples that do not count for them.

use std::ops::Range;
use std::sync::Arc;

use ndarray::s;

use super::LatticeJob;
use crate::arrays::{Element, Input, Output, with_view};
use crate::{Missing, Result};

/// With fewer samples than this to an output, the search would cost more than it can save.
const SAMPLES_AN_OUTPUT: usize = 64;

/// Setting up a tile costs as much as fitting so many samples.
const SETUP: usize = 1 << 14;

impl LatticeJob {
    /// A crop of the input, or one for each output, if those are quicker to interpolate than the whole.
    pub fn crops(&self) -> Result<Option<Arc<Option<Vec<Crop>>>>> {
        let (source, budget) = (&self.source, self.source.grid.len() / 2);
        let few = self.target.len() * SAMPLES_AN_OUTPUT + 2 * SETUP <= source.grid.len();
        // A bridge can reach further than a tile does.
        if !(few && source.missing == Missing::Mark && source.is_whole()) || self.fits_first() {
            return Ok(None);
        }
        let (rows, columns) = self.target.shape;
        let each = (0..rows * columns).map(|i| [i / columns, i % columns].map(|k| k..k + 1));
        let crops = self.kept.crops.get_or_make((), || {
            let one = self.crops_of([[0..rows, 0..columns]].into_iter(), budget);
            Ok(one.or_else(|| {
                (rows * columns * SETUP <= budget).then(|| self.crops_of(each, budget))?
            }))
        })?;
        Ok(crops.is_some().then_some(crops))
    }

    pub(super) fn run_cropped(&self, input: Input, output: &mut Output) -> Result<()> {
        for Crop { tile, from, to } in self
            .crops()?
            .iter()
            .flat_map(|crops| crops.iter().flatten())
        {
            let ([rows, columns], [down, across]) = (from.clone(), to.clone());
            let input = with_view!(Input, input, view => {
                Element::input(view.slice_move(s![rows, columns, ..]))
            });
            let output = with_view!(Output, output, view => {
                Element::output(view.slice_mut(s![down, across, ..]))
            });
            tile.run_linear(input, output)?;
        }
        Ok(())
    }

    /// The crops for these parts of the output, unless one wraps round or they cost too much.
    fn crops_of(&self, parts: impl Iterator<Item = Part>, mut budget: usize) -> Option<Vec<Crop>> {
        let unbroken = |indices: &[usize]| {
            let range = indices[0]..indices[0] + indices.len();
            (indices.last() == Some(&(range.end - 1))).then_some(range)
        };
        let crop = |to: Part| {
            let (rows, columns) = self.target.oriented(to.clone().into());
            let (tile, [rows, columns]) = self.tile(rows, columns).ok()?;
            let read = (unbroken(&rows)?, unbroken(&columns)?);
            budget = budget.checked_sub(read.0.len() * read.1.len() + SETUP)?;
            let from = self.source.grid.oriented(read).into();
            Some(Crop { tile, from, to })
        };
        parts.map(crop).collect()
    }
}

/// Rows and columns.
type Part = [Range<usize>; 2];

pub(in crate::plan) struct Crop {
    tile: LatticeJob,
    from: Part,
    to: Part,
}
