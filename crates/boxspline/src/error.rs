/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a box-spline was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An order of zero, or one too high for what was asked.
    #[error("the order of a box-spline must be from 1 to {max}, not {order}")]
    Order {
        /// The order given.
        order: usize,
        /// The highest that is possible.
        max: usize,
    },
}

pub(crate) fn check_order(order: usize, max: usize) -> Result<()> {
    if (1..=max).contains(&order) {
        Ok(())
    } else {
        Err(Error::Order { order, max })
    }
}
