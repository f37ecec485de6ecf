#![doc = include_str!("../README.md")]

#[doc(hidden)]
pub mod engine;
mod error;
#[cfg(feature = "exact")]
pub mod exact;
#[cfg(feature = "tables")]
#[rustfmt::skip]
mod generated;
mod green;
#[cfg(feature = "tables")]
mod quasi;
mod spline;

#[doc(hidden)]
pub use engine::{Patches, RowPiece, RowPieces};
pub use error::{Error, Result};
#[doc(no_inline)]
pub use lattice::{ErrorKernel, Filter, Kernel, Lattice};
#[cfg(feature = "tables")]
pub use quasi::quasi_prefilter;
pub use spline::BoxSpline;
