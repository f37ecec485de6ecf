#![doc = include_str!("../README.md")]

mod arrays;
mod control;
mod error;
mod finish;
mod fit;
mod geometry;
mod job;
mod model;
mod plan;
mod project;
mod recent;
mod sample;
mod sparse;
mod vote;

pub use arrays::Sample;
pub use bspline1d::Order;
pub use control::{release_memory, with_progress, with_threads};
pub use error::{Error, Result};
pub use job::{
    Fill, Gamma, HexGrid, HexKernel, Homography, Method, Missing, Options, PixelGrid, Prefilter,
};
pub use lattice::{Boundary, Epsilon, Filter, Kernel, Lattice, LatticeFit, Layout};
pub use model::{HexSpline, NdSpline, Noise, PointSpline, Spline};
pub use ndarray;
pub use plan::{Plan, SparseMatrix, Tile, from_hex, nd, resize, to_hex, warp};

/// The most samples that one channel of an input or an output can have.
pub const MAX_SAMPLES: usize = u32::MAX as usize;

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct WorkspaceReadme;
