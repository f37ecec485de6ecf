//! The names of the hexagonal kernels.

use std::fmt;
use std::str::FromStr;

use boxspline::BoxSpline;
use lattice::{Kernel, Lattice};

use crate::{Error, Result};

/// A spline kernel on a hexagonal lattice: `box1` to `box4`, or `hex1` to `hex6`.
///
/// ```
/// use resample::{HexKernel, Lattice};
///
/// assert_eq!("box2".parse(), HexKernel::box_spline(2));
/// let kernel = HexKernel::hex_spline(3)?.on(Lattice::regular())?;
/// assert!((kernel.value([0.0, 0.0]) - 42.0 / 72.0).abs() < 1e-12);
/// # Ok::<(), resample::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct HexKernel {
    pub(crate) family: Family,
    pub(crate) order: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Family {
    Box,
    Hex,
}

impl HexKernel {
    /// The three-directional box-spline χⁿ, whose error falls as the spacing to the power 2n.
    ///
    /// It fails unless n is from 1 to 4.
    pub fn box_spline(n: usize) -> Result<Self> {
        format!("box{n}").parse()
    }

    /// The hex-spline ηₚ, whose error falls as the spacing to the power p.
    ///
    /// It fails unless p is from 1 to 6.
    pub fn hex_spline(p: usize) -> Result<Self> {
        format!("hex{p}").parse()
    }

    /// The kernel itself on a lattice, to evaluate or to analyse.
    ///
    /// It never fails.
    pub fn on(self, lattice: Lattice) -> Result<Box<dyn Kernel>> {
        Ok(match self.family {
            Family::Box => Box::new(BoxSpline::new(self.order, lattice)?),
            Family::Hex => Box::new(hexspline::HexSpline::new(self.order, lattice)?),
        })
    }
}

impl Default for HexKernel {
    fn default() -> Self {
        Self {
            family: Family::Box,
            order: 2,
        }
    }
}

impl FromStr for HexKernel {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let (family, digit) = match name.as_bytes() {
            [b'b', b'o', b'x', digit @ b'1'..=b'4'] => (Family::Box, digit),
            [b'h', b'e', b'x', digit @ b'1'..=b'6'] => (Family::Hex, digit),
            _ => {
                return Err(Error::value(
                    "kernel",
                    "one of box1 to box4 and hex1 to hex6",
                    name,
                ));
            }
        };
        Ok(Self {
            family,
            order: usize::from(digit - b'0'),
        })
    }
}

impl fmt::Display for HexKernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let family = if self.family == Family::Box {
            "box"
        } else {
            "hex"
        };
        f.pad(&format!("{family}{}", self.order))
    }
}
