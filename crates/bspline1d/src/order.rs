use std::fmt;
use std::str::FromStr;

use crate::Error;

/// The most coefficients that count at one point, along one axis.
pub const MOST_TAPS: usize = Order::MAX.0 + 1;

/// The degree n of the B-spline βⁿ, from 0 to 16. Order 0 takes the nearest sample, 1 is linear,
/// and 3, the default, is cubic.
///
/// ```
/// use bspline1d::Order;
///
/// assert_eq!(Order::new(3)?, Order::default());
/// assert!(Order::new(17).is_err());
/// # Ok::<(), bspline1d::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Order(usize);

impl Order {
    /// The highest order. The precision guarantee is proved up to here.
    pub const MAX: Self = Self(16);

    /// Checks that `n` is at most 16.
    pub fn new(n: usize) -> Result<Self, Error> {
        if n <= Self::MAX.0 {
            Ok(Self(n))
        } else {
            Err(Error::Order(n.to_string()))
        }
    }

    /// The degree.
    pub fn get(self) -> usize {
        self.0
    }
}

impl Default for Order {
    fn default() -> Self {
        Self(3)
    }
}

impl TryFrom<usize> for Order {
    type Error = Error;

    fn try_from(n: usize) -> Result<Self, Error> {
        Self::new(n)
    }
}

impl From<Order> for usize {
    fn from(order: Order) -> Self {
        order.0
    }
}

impl FromStr for Order {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::new(text.trim().parse().map_err(|_| Error::Order(text.into()))?)
    }
}

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
