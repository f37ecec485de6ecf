//! What is done along one axis: recursive filters and weighted sums, one after the other.

use std::ops::Range;

use bspline1d::internal::LineFilter;
use lattice::Boundary;

use super::Sums;
use crate::Result;

#[derive(Clone, Debug)]
pub(crate) enum Step {
    Filter(LineFilter),
    Sums(Sums),
    /// Keeps these lines.
    Crop(Range<usize>),
}

/// The steps along an axis of `len`. One that is only carried along has none.
#[derive(Clone, Debug)]
pub(crate) struct Passes {
    pub len: usize,
    pub steps: Vec<Step>,
}

impl Step {
    /// The length of an axis of `len` after this step.
    pub fn after(&self, len: usize) -> usize {
        match self {
            Self::Filter(_) => len,
            Self::Sums(sums) => sums.count(),
            Self::Crop(kept) => kept.len(),
        }
    }
}

impl Passes {
    pub fn new(len: usize) -> Self {
        Self {
            len,
            steps: Vec::new(),
        }
    }

    /// The length of the axis after all steps.
    pub fn count(&self) -> usize {
        self.steps
            .iter()
            .fold(self.len, |len, step| step.after(len))
    }

    pub fn filter(mut self, filter: LineFilter) -> Self {
        if !filter.is_identity() {
            self.steps.push(Step::Filter(filter));
        }
        self
    }

    pub fn crop(mut self, kept: Range<usize>) -> Self {
        if kept.len() < self.count() {
            self.steps.push(Step::Crop(kept));
        }
        self
    }

    /// Two sums in a row become one.
    pub fn sum(mut self, sums: Sums) -> Result<Self> {
        match self.steps.last_mut() {
            Some(Step::Sums(last)) => *last = last.then(&sums)?,
            _ => self.steps.push(Step::Sums(sums)),
        }
        Ok(self)
    }

    pub fn then(self, next: Self) -> Result<Self> {
        next.steps
            .into_iter()
            .try_fold(self, |all, step| match step {
                Step::Filter(filter) => Ok(all.filter(filter)),
                Step::Sums(sums) => all.sum(sums),
                Step::Crop(kept) => Ok(all.crop(kept)),
            })
    }

    pub fn transposed(&self) -> Result<Self> {
        let mut back = Self::new(self.count());
        for (number, step) in self.steps.iter().enumerate().rev() {
            back = match step {
                Step::Crop(kept) => {
                    let earlier = self.steps[..number].iter();
                    let len = earlier.fold(self.len, |len, step| step.after(len));
                    back.sum(Sums::between_zeros(kept, len)?)?
                }
                Step::Sums(sums) => back.sum(sums.transposed()?)?,
                Step::Filter(filter) => back.filter_transposed(&filter.clone().leaving([0; 2]))?,
            };
        }
        Ok(back)
    }

    /// A filter extends its samples, and is then symmetric. So its transpose is the same filter
    /// between zeros, with the result folded back. Under two boundaries, that is the filter itself.
    fn filter_transposed(self, filter: &LineFilter) -> Result<Self> {
        let (len, margin, boundary) = (self.count(), filter.margin(), filter.boundary());
        if matches!(boundary, Boundary::HalfSymmetric | Boundary::Periodic) || len == 1 {
            return Ok(self.filter(filter.clone()));
        }
        let between_zeros = Sums::between_zeros(&(margin..margin + len), len + 2 * margin)?;
        let extension = Sums::new(len + 2 * margin, len, |k, entries| {
            entries.push((boundary.fold(k as i64 - margin as i64, len), 1.0));
        })?;
        let filtered = self.sum(between_zeros)?.filter(filter.clone());
        filtered.sum(extension.transposed()?)
    }
}
