#![doc = include_str!("../README.md")]

mod arrays;
mod basis;
mod error;
mod geometry;
mod grids;
mod hex_kernel;
mod homography;
mod missing;
mod model;
mod one_call;
mod options;
mod pipeline;
mod plan;
mod planes;
mod projection;
mod recent;
mod source;
mod sparse;

pub use arrays::Sample;
pub use bspline1d::Order;
pub use error::{Error, Result};
pub use grids::{HexGrid, PixelGrid};
pub use hex_kernel::HexKernel;
pub use homography::Homography;
pub use lanes::with_threads;
pub use lattice::{Boundary, Epsilon, Filter, Kernel, Lattice, LatticeFit, Layout};
pub use model::{HexSpline, NdSpline, Spline};
pub use ndarray;
pub use one_call::{from_hex, resize, to_hex, warp};
pub use options::{Fill, Method, Options, Prefilter};
pub use plan::{Plan, Tile};

/// The most samples that one channel of an input or an output can have.
pub const MAX_SAMPLES: usize = u32::MAX as usize;

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct WorkspaceReadme;
