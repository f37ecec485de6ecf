//! What happens to values between their last sum and their writing.

use lanes::Real;

use crate::arrays::{Lookout, Survey};

#[derive(Clone, Copy)]
pub(crate) struct Finish<'a> {
    /// The factor by which the samples were multiplied, to keep them from overflowing.
    pub scale: f64,
    /// Looks at the results of samples that may be missing or extreme.
    pub lookout: Option<&'a Lookout>,
}

impl Finish<'_> {
    /// For samples that are known to be ordinary.
    pub const NOTHING: Self = Self {
        scale: 1.0,
        lookout: None,
    };

    /// Whether the job has met a missing sample, and so will be done again.
    pub fn is_in_vain(self) -> bool {
        self.lookout.is_some_and(Lookout::is_spoiled)
    }

    pub fn has_work(self) -> bool {
        self.lookout.is_some() || self.scale != 1.0
    }

    #[inline]
    pub fn apply<W: Real>(self, values: &mut [W]) {
        if let Some(lookout) = self.lookout {
            lookout.add(Survey::of_reals(values));
        }
        if self.scale != 1.0 {
            (values.iter_mut()).for_each(|value| *value /= W::of(self.scale));
        }
    }
}
