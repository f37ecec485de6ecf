//! What a caller states: options, grids, homographies and the names of kernels.

mod by_axis;
mod grids;
mod hex_kernel;
mod homography;
mod mode;
mod options;

pub use grids::{HexGrid, PixelGrid};
pub(crate) use hex_kernel::Family;
pub use hex_kernel::HexKernel;
pub use homography::Homography;
pub(crate) use homography::{Matrix, product, sin_cos};
pub use mode::Mode;
pub use options::{Fill, Gamma, Method, Missing, Options, Prefilter};
