//! Hex-splines in rational numbers, under the `exact` feature.
//!
//! ```
//! use hexspline::exact::{self, Rational};
//!
//! let discrete = exact::hex_spline(4, exact::REGULAR)?.sampled();
//! assert_eq!(discrete.get([0, 0]), Rational::new(37.into(), 81.into()));
//! # Ok::<(), hexspline::Error>(())
//! ```

pub use boxspline::exact::{BigInt, Polynomial, Rational, Spline};

use crate::error::{Error, Result, check_order};
use crate::green::closed_form;

/// The highest order. The formula holds for all, but its cost grows as a high power of it.
pub const MAX_ORDER: usize = 32;

/// The inner products of the regular lattice, for [`hex_spline`].
pub const REGULAR: [u64; 3] = [2, 1, 2];

/// ηₚ for p = `order`, by theorem 2 of Van De Ville et al., in the coordinates of a basis a, b.
///
/// The shape of the cell is given by `inner_products`: a·a, a·b and b·b in any one unit. The basis
/// must have a·b ≤ a·a and a·b ≤ b·b, as a reduced one has.
pub fn hex_spline(order: usize, inner_products: [u64; 3]) -> Result<Spline> {
    check_order(order, MAX_ORDER)?;
    let [aa, ab, bb] = inner_products.map(BigInt::from);
    if ab > aa || ab > bb || &aa * &bb == &ab * &ab {
        return Err(Error::InnerProducts(inner_products));
    }
    Ok(Spline::new(
        closed_form(order, [aa - &ab, bb - &ab, ab]),
        order as i64,
    ))
}
