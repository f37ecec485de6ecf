//! The choice between computing in `f32` and in `f64`.

use lattice::Epsilon;

use crate::arrays::Survey;

/// How many times the largest sample a coefficient may be in `f32`.
pub(super) const TAME_GAIN: f64 = 64.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Precision {
    pub epsilon: Epsilon,
    double: bool,
}

impl Precision {
    /// `double` tells whether the input or the output is `f64`.
    pub fn new(asked: Option<Epsilon>, double: bool) -> Self {
        let epsilon = asked.unwrap_or(if double { Epsilon::F64 } else { Epsilon::F32 });
        Self {
            epsilon,
            double: double || epsilon.get() < Epsilon::F32.get(),
        }
    }

    pub fn is_double(self) -> bool {
        self.double
    }

    /// Whether `f32` holds 1e-4 for these samples, when the filters that make the coefficients and
    /// that end a projection have these ℓ¹ norms.
    pub fn allows_single(self, survey: Survey, prefilter: f64, projector: f64) -> bool {
        // The limits admit a warp of order 5 and a cubic projection; checkerboards test both.
        let tame = prefilter <= TAME_GAIN && prefilter * projector <= 400.0;
        !self.double && tame && survey.suits_single()
    }
}
