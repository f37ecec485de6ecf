use lattice::Filter;

use crate::error::{Result, check_order};
use crate::generated::QUASI_PREFILTERS;
use crate::piecewise::orbit;

/// The short prefilter that makes χⁿ reproduce every polynomial of a degree below 2n, for n = `order`.
///
/// The spline then passes close to the samples, but not through them. The filter is the same on every
/// lattice. Its response is 1/χ̂ⁿ + O(‖ω‖²ⁿ⁺²), equation 9 of Condat, Van De Ville and Unser, and its
/// taps lie on the innermost rings of sites that can meet that.
///
/// # Errors
///
/// The order is not from 1 to [`BoxSpline::MAX_ORDER`](crate::BoxSpline::MAX_ORDER). The feature
/// `exact` derives higher ones.
///
/// ```
/// let prefilter = boxspline::quasi_prefilter(1)?;
/// assert_eq!((prefilter.taps().len(), prefilter.get([0, 0])), (7, 1.25));
/// # Ok::<(), boxspline::Error>(())
/// ```
pub fn quasi_prefilter(order: usize) -> Result<Filter> {
    check_order(order, QUASI_PREFILTERS.len())?;
    let rings = QUASI_PREFILTERS[order - 1].iter();
    Ok(Filter::from_taps(rings.flat_map(|&(site, weight)| {
        orbit(site).map(move |image| (image, weight))
    })))
}
