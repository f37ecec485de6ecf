//! The names of the hexagonal kernels, and what is derived from one on a given lattice.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use boxspline::{BoxSpline, Patches};
use hexspline::InverseFilter;
use lattice::{Epsilon, Filter, Kernel, Lattice};

use crate::recent::Recent;
use crate::{Error, Result};

/// A spline kernel on a hexagonal lattice: `box1` to `box4`, or `hex1` to `hex6`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct HexKernel {
    family: Family,
    order: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Family {
    Box,
    Hex,
}

impl HexKernel {
    /// The three-directional box-spline χⁿ, whose error falls as the spacing to the power 2n.
    pub fn box_spline(n: usize) -> Result<Self> {
        format!("box{n}").parse()
    }

    /// The hex-spline ηₚ, whose error falls as the spacing to the power p.
    pub fn hex_spline(p: usize) -> Result<Self> {
        format!("hex{p}").parse()
    }

    /// The kernel itself on a lattice, to evaluate or to analyse.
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

/// A kernel on a lattice of unit spacing, with its tables and filters.
pub(crate) struct HexBasis {
    name: HexKernel,
    pub kernel: Box<dyn Kernel>,
    pub patches: Patches,
    pub sampled: Filter,
    inverses: Recent<(Epsilon, bool), InverseFilter>,
}

impl HexBasis {
    pub fn is_box2(&self) -> bool {
        (self.name.family, self.name.order) == (Family::Box, 2)
    }

    /// Tables take up to a second to build, so the last few are kept for the next call.
    pub fn shared(name: HexKernel, lattice: Lattice) -> Result<Arc<Self>> {
        static KNOWN: Recent<(HexKernel, [[f64; 2]; 2]), HexBasis> = Recent::new();
        KNOWN.get_or_make((name, lattice.basis()), || {
            let patches = match name.family {
                Family::Box => BoxSpline::new(name.order, lattice)?.patches()?,
                Family::Hex => hexspline::HexSpline::new(name.order, lattice)?.patches()?,
            };
            let kernel = name.on(lattice)?;
            Ok(Self {
                name,
                sampled: kernel.sampled(),
                kernel,
                patches,
                inverses: Recent::new(),
            })
        })
    }

    /// Whether the kernel is the indicator of the cell.
    pub fn is_cell(&self) -> bool {
        self.name
            == HexKernel {
                family: Family::Hex,
                order: 1,
            }
    }

    /// From samples to the coefficients that interpolate them.
    pub fn interpolator(&self, epsilon: Epsilon) -> Result<Arc<InverseFilter>> {
        self.inverses.get_or_make((epsilon, false), || {
            Ok(InverseFilter::new(&self.sampled, epsilon)?)
        })
    }

    /// From inner products with the kernel's shifts to the samples of the projection.
    pub fn projector(&self, epsilon: Epsilon) -> Result<Arc<InverseFilter>> {
        let make = || {
            Ok(InverseFilter::ratio(
                &self.sampled,
                &self.kernel.autocorrelation(),
                epsilon,
            )?)
        };
        self.inverses.get_or_make((epsilon, true), make)
    }

    pub fn quasi_prefilter(&self) -> Result<Filter> {
        match self.name.family {
            Family::Box => Ok(boxspline::quasi_prefilter(self.name.order)?),
            Family::Hex => Err(Error::value(
                "kernel of the quasi prefilter",
                "box1 to box4",
                format_args!("{}", self.name),
            )),
        }
    }
}
