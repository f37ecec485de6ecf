#![doc = include_str!("../README.md")]

mod basis;
mod boundary;
mod convolve;
mod epsilon;
mod error;
mod error_kernel;
mod filter;
mod fit;
mod kernel;
mod layout;
#[doc(hidden)]
pub mod quadrature;
#[doc(hidden)]
pub mod vector;

pub use basis::Lattice;
pub use boundary::Boundary;
pub use epsilon::Epsilon;
pub use error::{Error, Result};
pub use error_kernel::ErrorKernel;
pub use filter::Filter;
pub use fit::LatticeFit;
pub use kernel::Kernel;
pub use layout::Layout;
pub use ndarray;
