//! ξ for a pair of kernels, in each form that a route needs. Each form is made at its first use.

use std::sync::{Arc, OnceLock};

use lanes::Real;

use super::pieces::{self, Tabled};
use super::{Factors, Table};
use crate::Result;
use crate::geometry::{Basis, Footprint, Phases, Point, Weigher};
use crate::recent::Recent;

/// A function that is called again and again makes its plan anew, but not ξ, unless that takes more
/// bytes than this.
const MOST_KEPT: usize = 8 << 20;
static LATELY: Recent<Source, Xi> = Recent::new();

/// All that ξ depends on.
type Source = ([Basis; 2], [Point; 2], [f64; 2]);

pub(super) fn forget() {
    LATELY.clear();
}

pub(super) struct Xi {
    pub table: Arc<Table>,
    factors: OnceLock<Option<Factors>>,
    /// By whether they are trimmed.
    polynomials: Recent<bool, Option<Arc<Phases>>>,
}

impl Xi {
    /// For the kernels of a source and a target, whose basis vectors are `linear` in the source's
    /// coordinates. The errors are those of [`Table::new`].
    pub fn shared(
        [source, target]: [&Basis; 2],
        linear: [Point; 2],
        footprint: &Footprint,
        errors: [f64; 2],
    ) -> Result<Arc<Self>> {
        let xi = LATELY.get_or_make(([source.clone(), target.clone()], linear, errors), || {
            Ok(Self {
                table: Table::new(source, target, linear, footprint, errors[0], errors[1])?.into(),
                factors: OnceLock::new(),
                polynomials: Recent::new(),
            })
        })?;
        xi.forget_above(size_of_val(&xi.table.coefficients[..]));
        Ok(xi)
    }

    fn forget_above(&self, bytes: usize) {
        if bytes > MOST_KEPT {
            LATELY.forget(|xi| std::ptr::eq(xi, self));
        }
    }

    /// None if it is too rough for a short sum of products.
    pub fn factors(&self) -> Option<&Factors> {
        self.factors.get_or_init(|| self.table.factors()).as_ref()
    }

    /// None if it has kinks. See [`pieces::stencil`] for `trim`.
    pub fn polynomials(&self, footprint: &Footprint, trim: bool) -> Option<Arc<Phases>> {
        let make = || Ok(pieces::fitted(&self.table, footprint, trim).map(Arc::new));
        let phases = Option::clone(&*self.polynomials.get_or_make(trim, make).ok()?)?;
        self.forget_above(phases.bytes());
        Some(phases)
    }

    pub fn weigher<W: Real>(&self, footprint: &Footprint, trim: bool) -> Arc<dyn Weigher<W>> {
        match self.polynomials(footprint, trim) {
            Some(phases) => phases,
            None => Arc::new(Tabled(
                self.table.clone(),
                pieces::stencil(&self.table, footprint, trim).0,
            )),
        }
    }
}
