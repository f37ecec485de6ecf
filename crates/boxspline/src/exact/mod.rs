//! Box-splines and their prefilters in rational numbers, under the `exact` feature.
//!
//! Points are lattice coordinates `[u, v]`, so the results hold on every lattice.
//!
//! ```
//! use boxspline::exact::{self, Rational};
//!
//! let quartic = exact::box_spline(2)?;
//! assert_eq!(quartic.sampled().get([1, 0]), Rational::new(1.into(), 12.into()));
//! # Ok::<(), boxspline::Error>(())
//! ```

mod polynomial;
mod quasi;
mod spline;

use lattice::Filter;
pub use num_bigint::BigInt;
pub use num_rational::BigRational as Rational;
pub use polynomial::Polynomial;
pub use quasi::quasi_prefilter;
pub use spline::Spline;

use crate::error::{Result, check_order};
use crate::green;

/// The highest order. The formulas hold for all, but their cost grows as a high power of it.
pub const MAX_ORDER: usize = 32;

/// χⁿ for n = `order`: equation 15 of Condat and Van De Ville.
pub fn box_spline(order: usize) -> Result<Spline> {
    check_order(order, MAX_ORDER)?;
    Ok(Spline::new(green::closed_form(order), order as i64))
}

/// The localisation filter Δⁿ of equation 12, on the paper's basis r1 = a − b, r2 = b.
pub fn localisation(order: usize) -> Result<Filter<BigInt>> {
    check_order(order, MAX_ORDER)?;
    Ok(green::localisation(order))
}
