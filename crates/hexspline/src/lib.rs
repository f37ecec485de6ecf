#![doc = include_str!("../README.md")]

mod cell;
mod discrete;
mod error;
#[cfg(feature = "exact")]
pub mod exact;
#[cfg(feature = "tables")]
#[rustfmt::skip]
mod generated;
mod green;
mod inverse;
mod pieces;
mod spline;

pub use error::{Error, Result};
pub use inverse::{FftInverse, Float, InverseFilter, LocalInverse};
#[doc(hidden)]
pub use inverse::{convolve_into, richardson_steps};
#[doc(no_inline)]
pub use lattice::{Boundary, Epsilon, ErrorKernel, Filter, Kernel, Lattice, Layout};
pub use ndarray;
pub use spline::{HexSpline, sinc_h};
