//! What is derived from a hexagonal kernel on a given lattice.

use std::sync::Arc;

use boxspline::piecewise::regions;
use boxspline::{BoxSpline, Patches};
use hexspline::InverseFilter;
use lattice::{Epsilon, Filter, Kernel, Lattice};

use super::{Phases, Point};
use crate::job::Family;
use crate::recent::Recent;
use crate::{Error, HexKernel, Result};

/// A kernel on a lattice of unit spacing, with its tables and filters.
pub(crate) struct HexBasis {
    name: HexKernel,
    pub kernel: Box<dyn Kernel>,
    pub patches: Patches,
    pub sampled: Filter,
    /// Half the width and height of the support, in steps along the rows and across them.
    pub reach: Point,
    /// Those of the kernel, or of its derivative along a direction.
    phases: Recent<Option<Point>, Phases>,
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
                reach: super::grid::upright_reach(&lattice, kernel.support()),
                kernel,
                patches,
                phases: Recent::new(),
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

    /// The polynomials of the kernel, or of its derivative along a direction, in the form that points
    /// in any places need. The cell's indicator has none.
    pub fn phases(&self, direction: Option<Point>) -> Option<Arc<Phases>> {
        let root = regions(&self.patches)?;
        let make = || Ok(Phases::of_kernel(&self.patches, &root.patches(), direction));
        self.phases.get_or_make(direction, make).ok()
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
                "kernel",
                "one of box1 to box4 for the prefilter quasi",
                format_args!("{}", self.name),
            )),
        }
    }
}
