use std::{fmt, str::FromStr};

use crate::{Error, Result};

/// The error that is allowed, as a part of the largest sample. It is above 0 and below 1.
///
/// ```
/// use lattice::Epsilon;
///
/// assert_eq!(Epsilon::new(1e-9)?.get(), 1e-9);
/// assert!(Epsilon::new(0.0).is_err());
/// # Ok::<(), lattice::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Epsilon(f64);

impl Epsilon {
    /// The default for `f64` data, 1e-12.
    pub const F64: Self = Self(1e-12);
    /// The default for `f32` and integer data, 1e-6.
    pub const F32: Self = Self(1e-6);

    /// Checks that 0 < `value` < 1.
    pub fn new(value: f64) -> Result<Self> {
        if value > 0.0 && value < 1.0 {
            Ok(Self(value))
        } else {
            Err(Error::Epsilon(format!("{value:?}")))
        }
    }

    /// The precision as a number.
    pub const fn get(self) -> f64 {
        self.0
    }
}

impl TryFrom<f64> for Epsilon {
    type Error = Error;

    fn try_from(value: f64) -> Result<Self> {
        Self::new(value)
    }
}

impl From<Epsilon> for f64 {
    fn from(epsilon: Epsilon) -> Self {
        epsilon.0
    }
}

impl FromStr for Epsilon {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let number = text.trim().parse();
        Self::new(number.map_err(|_| Error::Epsilon(format!("'{text}'")))?)
    }
}

impl fmt::Display for Epsilon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:e}", self.0)
    }
}
