/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a hex-spline or a filter was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An order of zero, or one too high for what was asked.
    #[error("the order of a hex-spline must be from 1 to {max} here, not {order}")]
    Order {
        /// The order given.
        order: usize,
        /// The highest that is possible.
        max: usize,
    },
    /// A basis whose cell crosses too many Voronoi cells to be tabulated.
    #[error("the basis {0:?} is too oblique for fast evaluation: reduce it first")]
    ObliqueBasis([[f64; 2]; 2]),
    /// Inner products that are not those of three neighbouring sites.
    #[error(
        "a·a, a·b and b·b of a reduced basis have a·b ≤ a·a, a·b ≤ b·b and an area, unlike {0:?}"
    )]
    InnerProducts([u64; 3]),
}

pub(crate) fn check_order(order: usize, max: usize) -> Result<()> {
    if (1..=max).contains(&order) {
        Ok(())
    } else {
        Err(Error::Order { order, max })
    }
}
