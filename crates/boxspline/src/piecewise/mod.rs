//! What box-splines and hex-splines have in common. It is not part of the supported interface.
//!
//! Both are differences of the same Green functions, and both are polynomial on convex pieces.
//! Everything here is in lattice coordinates `uv`.

mod affine;
mod closed_form;
mod mixture;
mod monomials;
mod nearest;
mod patch;
mod patches;
#[cfg(feature = "_vectors")]
mod row;
mod shape;
mod symmetry;
mod table;
#[cfg(feature = "_vectors")]
mod vectors;

pub use affine::Affine;
pub use closed_form::{ClosedForm, Green, Number, binomial, factorial, integer};
pub use mixture::BoxMixture;
pub use monomials::{exponents, substitution};
pub use patch::Patch;
pub use patches::{Node, Patches, regions};
#[cfg(feature = "_vectors")]
pub use row::{RowPiece, RowPieces};
pub use shape::{Folded, Placed, Shape};
pub use symmetry::{ROTATIONS, orbit, transform};
pub use table::Table;

/// sin(x)/x.
#[inline]
pub fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { x.sin() / x }
}
