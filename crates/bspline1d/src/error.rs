use crate::{Algorithm, Order};

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a spline could not be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The order is not one of those supported.
    #[error("the order must be a whole number from 0 to {max}, not '{0}'", max = Order::MAX)]
    Order(String),
    /// The algorithm needs a boundary that the filters preserve.
    #[error("the boundary edge needs the algorithm ExtendedDomain, not {0:?}")]
    NotTransmitted(Algorithm),
    /// The array lacks the axis.
    #[error("there is no axis {axis} in an array of {dimensions} dimensions")]
    #[non_exhaustive]
    Axis {
        /// The axis asked for.
        axis: usize,
        /// How many the array has.
        dimensions: usize,
    },
    /// There is nothing to interpolate.
    #[error("the signal has no samples")]
    Empty,
    /// A sample is NaN or infinite, and would spread to every coefficient.
    #[error("sample {0} is not finite: replace it with a number before filtering")]
    NotFinite(i64),
    /// Coefficients are larger than samples, and these are beyond the type's range.
    #[error(
        "the samples are so large that the spline's coefficients could overflow: scale them down"
    )]
    Overflow,
    /// The system refused a buffer of so many bytes.
    #[error("not enough memory for {0} bytes of coefficients")]
    OutOfMemory(usize),
    /// An [`Epsilon`](crate::Epsilon) or the name of a [`Boundary`](crate::Boundary) was refused.
    #[error(transparent)]
    Lattice(#[from] lattice::Error),
}
