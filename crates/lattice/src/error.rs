use crate::{Boundary, Layout};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a value was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Two vectors that are parallel, zero or not finite, or too nearly so for `f64`.
    #[error(
        "{a:?} and {b:?} do not span a lattice: they must not be parallel, and their lengths must be from 1e-100 to 1e100 and within a factor of 1e9"
    )]
    Basis {
        /// The first vector.
        a: [f64; 2],
        /// The second vector.
        b: [f64; 2],
    },
    /// A spacing that is not positive and finite.
    #[error("the {name} must be positive and finite, not {value}")]
    Spacing {
        /// Which spacing.
        name: &'static str,
        /// What it was.
        value: f64,
    },
    /// A precision outside (0, 1).
    #[error("epsilon must be a number above 0 and below 1, not {0}")]
    Epsilon(String),
    /// A name that is not a [`Boundary`].
    #[error("unknown boundary '{0}': use edge, half-symmetric, whole-symmetric or periodic")]
    UnknownBoundary(String),
    /// The boundary name `constant`, which other tools use for two different things.
    #[error(
        "the boundary 'constant' is ambiguous: use the boundary edge to repeat the outermost samples, or the option fill for a fixed value outside"
    )]
    AmbiguousBoundary,
    /// A name that is not a [`Layout`].
    #[error("unknown layout '{0}': use odd-r, even-r, odd-q or even-q")]
    UnknownLayout(String),
    /// An extension that is not a symmetry of the hexagonal lattice.
    #[error("a hexagonal array cannot take the boundary {0}: use whole-symmetric or periodic")]
    HexBoundary(Boundary),
    /// A periodic hexagonal array whose shifted and unshifted lines do not alternate at the seam.
    #[error("a periodic {layout} array needs an even number of {}, not {count}", if layout.is_transposed() { "columns" } else { "rows" })]
    OddPeriod {
        /// The array's layout.
        layout: Layout,
        /// Its number of rows, or of columns for a q layout.
        count: usize,
    },
    /// A band of frequencies that cannot be integrated over.
    #[error("the bandwidth must be from 0 to {max} radians per unit length, not {bandwidth}")]
    Bandwidth {
        /// The bandwidth given.
        bandwidth: f64,
        /// The widest that is possible on the lattice.
        max: f64,
    },
    /// An array without samples.
    #[error("the array is empty: it has {} rows and {} columns", .0.0, .0.1)]
    Empty((usize, usize)),
    /// Fewer than three points.
    #[error("it takes at least 3 points to find a lattice, not {count}")]
    TooFewPoints {
        /// How many there are.
        count: usize,
    },
    /// A point with a coordinate that is NaN or infinite.
    #[error("the position of point {index} is not finite")]
    NonFinitePoint {
        /// The point, counted from 0.
        index: usize,
    },
    /// Points on one line.
    #[error(
        "the points lie on one line, so they span no lattice: point {index} is the farthest from it"
    )]
    CollinearPoints {
        /// The point farthest from the line, counted from 0.
        index: usize,
    },
    /// Points without a lattice.
    #[error("the points lie on no lattice: point {index} does not fit even the best one found")]
    NoLattice {
        /// A point that does not fit, counted from 0.
        index: usize,
    },
    /// A few strays among points that do have a lattice.
    #[error("point {index} lies off the lattice of the others")]
    OffLattice {
        /// The first stray, counted from 0.
        index: usize,
    },
    /// Two points on one site.
    #[error("points {other} and {index} lie on the same lattice site")]
    SharedSite {
        /// The later point, counted from 0.
        index: usize,
        /// The earlier one.
        other: usize,
    },
}

impl Error {
    /// The index of the point that made [`LatticeFit::new`](crate::LatticeFit::new) fail.
    pub fn point(&self) -> Option<usize> {
        match *self {
            Self::NonFinitePoint { index }
            | Self::CollinearPoints { index }
            | Self::NoLattice { index }
            | Self::OffLattice { index }
            | Self::SharedSite { index, .. } => Some(index),
            _ => None,
        }
    }
}
