#![doc = include_str!("../README.md")]

mod error;
#[cfg(feature = "exact")]
pub mod exact;
#[doc(hidden)]
pub mod piecewise;
#[cfg(feature = "tables")]
#[rustfmt::skip]
mod generated;
mod green;
#[cfg(feature = "tables")]
mod quasi;
mod spline;

pub use error::{Error, Result};
#[doc(no_inline)]
pub use lattice::{ErrorKernel, Filter, Kernel, Lattice};
#[doc(hidden)]
pub use piecewise::Patches;
#[cfg(feature = "_vectors")]
#[doc(hidden)]
pub use piecewise::{RowPiece, RowPieces};
#[cfg(feature = "tables")]
pub use quasi::quasi_prefilter;
pub use spline::BoxSpline;
