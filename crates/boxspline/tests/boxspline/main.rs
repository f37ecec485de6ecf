//! Box-splines against published values and exact arithmetic.
//!
//! What they have in common with hex-splines is tested for both in that crate.

mod prefilters;
mod values;

use boxspline::exact::Rational;

fn ratio(numerator: i64, denominator: i64) -> Rational {
    Rational::new(numerator.into(), denominator.into())
}
