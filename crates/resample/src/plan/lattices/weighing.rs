//! Puts together the steps of a job that goes by kept weights.

use std::sync::Arc;

use lattice::Epsilon;

use super::LatticeJob;
use super::packets::{Linear, Packets};
use crate::arrays::Work;
use crate::fit::Fit;
use crate::fit::missing::{Bits, Filling};
use crate::geometry::{Numbering, Source};
use crate::project::{LowRank, PostFilter, Projection};
use crate::sample::{Wanted, Weights, kernel_weigher};
use crate::{Fill, Method, Options, Result};

impl LatticeJob {
    /// With `by_passes`, a hexagonal array is filtered across its frames.
    pub(super) fn packets<W: Work>(
        &self,
        epsilon: Epsilon,
        by_passes: bool,
    ) -> Result<Box<dyn Linear>> {
        let (source, outside) = (&self.source, self.placement().outside_value());
        let target = || (self.target, self.mapping.clone());
        let (mut beyond, mut post) = (None, None);
        let (fit, weights, owners) = match self.method {
            Method::Conserve => {
                let extended = self.fill == Fill::Extend && source.outline.is_none();
                let numbering = if extended {
                    Numbering::plain(source)
                } else {
                    Numbering::of_samples(source)
                };
                let projection = self.projection(epsilon)?;
                let weights = projection.weights::<W>(
                    numbering.clone(),
                    false,
                    Wanted::Within(projection.reach()),
                )?;
                (Fit::raw(source, numbering), weights, None)
            }
            Method::LeastSquares => {
                let projection = self.projection(epsilon)?;
                let (near, far) = (projection.reach(), projection.reach_of_margin());
                let fit = if self.is_mean() && source.outline.is_some() {
                    Fit::raw(source, Numbering::of_samples(source))
                } else {
                    Fit::new(source, epsilon, by_passes)?
                        .with_margin([0, 1].map(|i| near[i] + far[i]))?
                };
                let (owners, filtered) = (self.owners()?, projection.table().is_some());
                let wanted = match (filtered, &source.outline) {
                    (true, Some(_)) => Wanted::Within(projection.reach_of_cells()),
                    (true, None) if self.fill == Fill::Extend => Wanted::Within(near),
                    // An output that gets the fill counts only as far as the post-filter reaches.
                    (true, None) => Wanted::NearSamples(far),
                    (false, _) => Wanted::Owned(owners.clone()),
                };
                let weights = projection.weights(fit.numbering.clone(), true, wanted)?;
                if filtered {
                    post = Some(self.post_filter(epsilon)?);
                }
                if filtered && source.outline.is_some() {
                    let window = Source::array(projection.window, &Options::new())?;
                    let unreached = weights.unreached();
                    beyond = Some(Filling::by_means(
                        &window,
                        &Bits::from_fn(unreached.len(), |i| unreached[i]),
                    ));
                }
                (fit, weights, Some(owners))
            }
            Method::Interpolate | Method::Nearest | Method::Majority => {
                let (fit, owners) = (Fit::new(source, epsilon, by_passes)?, self.owners()?);
                let (weigher, wanted) =
                    (kernel_weigher(&source.basis), Wanted::Owned(owners.clone()));
                let weights = Weights::new(weigher, fit.numbering.clone(), false, target(), wanted);
                (fit, weights, Some(owners))
            }
        };
        Ok(Box::new(Packets {
            fit,
            weights,
            beyond,
            post,
            owners,
            outside,
        }))
    }

    /// The short sum of separable steps that least squares comes to, if it has one.
    pub fn low_rank(&self, epsilon: Epsilon) -> Result<Arc<Option<LowRank>>> {
        self.kept.low_ranks.get_or_make(epsilon, || {
            let projection = self.projection(epsilon)?;
            Ok(LowRank::new(&self.placement(), &projection, epsilon))
        })
    }

    /// Whether least squares can weigh the sites of an array by polynomials.
    pub fn has_stencils(&self, epsilon: Epsilon) -> Result<bool> {
        Ok(self.projection(epsilon)?.polynomials().is_some())
    }

    pub(super) fn post_filter(&self, epsilon: Epsilon) -> Result<Arc<PostFilter>> {
        let make = || PostFilter::new(&*self.projection(epsilon)?, epsilon);
        self.kept.post_filters.get_or_make(epsilon, make)
    }

    /// The overlaps of the cells for `conserve`, and otherwise ξ.
    pub(super) fn projection(&self, epsilon: Epsilon) -> Result<Arc<Projection>> {
        // A list of points has no tiles to agree with, so a margin that holds 1e-6 is enough.
        let is_free = self.source.outline.is_some() || self.method == Method::Conserve;
        let epsilon = if is_free {
            self.epsilon.unwrap_or(Epsilon::F32)
        } else {
            epsilon
        };
        self.kept
            .projections
            .get_or_make(epsilon, || match self.method {
                Method::Conserve => Projection::of_cells(&self.placement(), self.basis.clone()),
                _ => Projection::new(&self.placement(), self.basis.clone(), epsilon),
            })
    }

    /// For each output, the site whose cell holds it.
    pub(super) fn owners(&self) -> Result<Arc<Vec<u32>>> {
        self.kept
            .owners
            .get_or_make((), || self.placement().all_owners())
    }
}
