/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a hex-spline or a filter was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An order of zero, or one too high for what was asked.
    #[error("the order of a hex-spline must be from 1 to {max}, not {order}")]
    Order {
        /// The order given.
        order: usize,
        /// The highest that is possible.
        max: usize,
    },
    /// A basis whose cell crosses too many Voronoi cells to be tabulated.
    #[error("the basis {0:?} is too oblique for fast evaluation: use Lattice::reduced")]
    ObliqueBasis([[f64; 2]; 2]),
    /// Inner products that are not those of three neighbouring sites.
    #[error(
        "the inner products a·a, a·b and b·b are {0:?}, but a·b must be at most a·a and b·b, and the vectors must not be parallel"
    )]
    InnerProducts([u64; 3]),
    /// An array that is empty, or that cannot take its boundary.
    #[error(transparent)]
    Lattice(#[from] lattice::Error),
    /// An output whose shape is not that of the samples.
    #[error("the output has the shape {out:?}, but the samples have {samples:?}")]
    Shape {
        /// The rows and columns of the samples.
        samples: (usize, usize),
        /// Those of the output.
        out: (usize, usize),
    },
    /// A tap that is not finite, or too far out.
    #[error(
        "the filter has the tap {weight} at {site:?}, but taps must be finite and within 128 sites of the centre"
    )]
    Tap {
        /// Where it is.
        site: [i64; 2],
        /// Its weight.
        weight: f64,
    },
    /// A filter that is not centrally symmetric.
    #[error(
        "the filter must be centrally symmetric, but its tap at {site:?} differs from the opposite one"
    )]
    Asymmetric {
        /// One of the two sites.
        site: [i64; 2],
    },
    /// A filter whose response is not safely positive.
    #[error(
        "the filter has no stable inverse: its response runs from {least:e} to {most:e}, and must stay well above 0"
    )]
    Singular {
        /// The least response.
        least: f64,
        /// The greatest.
        most: f64,
    },
    /// A filter whose local inverse would reach too far to be of use.
    #[error(
        "a local inverse of this filter would reach over {radius} sites: use InverseFilter, or a larger epsilon"
    )]
    NotLocal {
        /// How far it would reach.
        radius: usize,
    },
    /// Working space, of so many bytes, that the system refused.
    #[error("not enough memory for {0} bytes of working space")]
    OutOfMemory(usize),
}

pub(crate) fn check_order(order: usize, max: usize) -> Result<()> {
    if (1..=max).contains(&order) {
        Ok(())
    } else {
        Err(Error::Order { order, max })
    }
}
