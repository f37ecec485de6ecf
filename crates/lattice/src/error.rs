use crate::{Boundary, Layout};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a value was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Two vectors that are parallel, zero or not finite, or too nearly so for `f64`.
    #[error(
        "{a:?} and {b:?} do not span a lattice: they must be finite, not parallel, and within a factor of 1e9 in length"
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
        "the boundary 'constant' is ambiguous: use --boundary edge to repeat the outermost samples, or --fill for a fixed value outside"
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
    /// An array without samples.
    #[error("the array is empty: it has {} rows and {} columns", .0.0, .0.1)]
    Empty((usize, usize)),
}
