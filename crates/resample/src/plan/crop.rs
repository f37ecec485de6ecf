//! Spares a job with few outputs the samples that do not count for them.

use std::ops::Range;

use ndarray::s;

use super::{Plan, Tile};
use crate::arrays::{Element, Input, Output, with_view};
use crate::{Method, Missing, Result};

/// With fewer samples than this to an output, the search would cost more than it can save.
const SAMPLES_AN_OUTPUT: usize = 64;

/// Setting up a tile costs as much as fitting so many samples.
const SETUP: usize = 1 << 14;

impl Plan {
    /// Interpolates from a crop of the input, or from one for each output, if that is quicker than
    /// from the whole. Tells whether it has.
    pub(super) fn run_cropped(&self, input: Input, output: &mut Output) -> Result<bool> {
        let (source, budget) = (&self.source, self.source.grid.len() / 2);
        // A bridge can reach further than a tile does.
        let local = self.method == Method::Interpolate && source.missing == Missing::Mark;
        let few = self.target.len() * SAMPLES_AN_OUTPUT + 2 * SETUP <= source.grid.len();
        let arrays = source.outline.is_none() && source.is_whole() && self.points.sites.is_none();
        if !(local && few && arrays) || self.fits_first() {
            return Ok(false);
        }
        let (rows, columns) = self.target.shape;
        let each = (0..rows * columns).map(|i| [i / columns, i % columns].map(|k| k..k + 1));
        let mut crops = self.crops([[0..rows, 0..columns]].into_iter(), budget);
        if crops.is_none() && rows * columns * SETUP <= budget {
            crops = self.crops(each, budget);
        }
        for Crop { tile, from, to } in crops.iter().flatten() {
            let ([rows, columns], [down, across]) = (from.clone(), to.clone());
            let input = with_view!(Input, input, view => {
                Element::input(view.slice_move(s![rows, columns, ..]))
            });
            let output = with_view!(Output, output, view => {
                Element::output(view.slice_mut(s![down, across, ..]))
            });
            tile.plan().run_linear(input, output)?;
        }
        Ok(crops.is_some())
    }

    /// The crops for these parts of the output, unless one wraps round or they cost too much.
    fn crops(&self, parts: impl Iterator<Item = Part>, mut budget: usize) -> Option<Vec<Crop>> {
        let unbroken = |indices: &[usize]| {
            let range = indices[0]..indices[0] + indices.len();
            (indices.last() == Some(&(range.end - 1))).then_some(range)
        };
        let crop = |to: Part| {
            let (rows, columns) = self.target.oriented(to.clone().into());
            let tile = self.tile(rows, columns).ok()?;
            let read = (unbroken(tile.rows())?, unbroken(tile.columns())?);
            budget = budget.checked_sub(read.0.len() * read.1.len() + SETUP)?;
            let from = self.source.grid.oriented(read).into();
            Some(Crop { tile, from, to })
        };
        parts.map(crop).collect()
    }
}

/// Rows and columns.
type Part = [Range<usize>; 2];

struct Crop {
    tile: Tile,
    from: Part,
    to: Part,
}
