//! The weighted smoothing spline of noisy samples.
//!
//! The spline is f = Σ cₖ·χ²(x − Rk) on a hexagonal lattice. With B the kernel's values at the
//! points, W their weights, and D the second differences of c along the lattice's three directions,
//! the coefficients solve
//!
//! ```text
//! A·c = BᵀW·v,    A = BᵀWB + λ·DᵀD
//! ```
//!
//! and λ follows from the wavelength that is to be halved. A `Region` knows the points, and a `Mesh`
//! the lattice and its tiles. A tile's `System` is factored by nested dissection. `linear` and
//! `counts` are the two kinds of fit, and `search` chooses the wavelength for either.

mod blocks;
mod cholesky;
mod counts;
mod dissection;
mod inverse;
mod knots;
mod laplacian;
mod linear;
mod mesh;
mod region;
mod runs;
mod search;
mod smoother;
mod system;
#[cfg(test)]
mod tests;

pub(crate) use counts::{Counts, Tried, ceilings, covariance_of_counts};
pub(crate) use knots::Taps;
pub(crate) use laplacian::fill_holes;
pub(crate) use linear::{Columns, LastFactor, Problem, Weights, scores};
pub(crate) use mesh::Net;
pub(crate) use region::Region;
pub(crate) use search::Meshes;
pub(crate) use smoother::Smoother;
