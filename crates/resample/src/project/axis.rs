//! Least squares from pixels to pixels along one axis. Here ξ is integrated exactly.

use bspline1d::internal::{Domain, LineFilter, MOST_TAPS, Poles};
use bspline1d::{BSpline, Order};
use lattice::quadrature::gauss_legendre;
use lattice::{Boundary, Epsilon};

use crate::geometry::floor;
use crate::sample::Pass;
use crate::sparse::{Sparse, merge_folded, normalise};
use crate::{Error, Result};

/// From the padded coefficients of `domain` to the inner products with `count` target splines,
/// which lie at `start`, `start + step`, … and are scaled to keep a constant.
pub(crate) fn along_axis(
    order: Order,
    domain: Domain,
    columns: usize,
    start: f64,
    step: f64,
    count: usize,
) -> Sparse {
    let n = order.get();
    let half = (n + 1) as f64 / 2.0;
    // Counted from the first target's centre, so that a far origin costs no precision.
    let (base, start) = (floor(start), start - floor(start) as f64);
    let first = |target: usize| floor(start + step * (target as f64 - half) - half);
    let width = ((step + 1.0) * 2.0 * half) as usize + 4;
    let mut products = vec![0.0; count * width];

    let (nodes, pieces) = (gauss_legendre(n + 1), BSpline::new(order).pieces());
    let integrate = match n {
        1 => integrate::<2>,
        3 => integrate::<4>,
        _ => integrate::<0>,
    };
    let mut block = vec![0.0; (n + 1) * (n + 1)];
    // Between neighbouring knots of either spline, both are polynomials.
    for interval in 0..count + n {
        lanes::checkpoint_at(interval);
        let [mut left, end] =
            [interval, interval + 1].map(|knot| start + step * (knot as f64 - half));
        while left < end {
            let knot = floor(left + half) as f64 + 1.0 - half;
            let right = end.min(if knot > left { knot } else { knot + 1.0 });
            let cell = floor((left + right) / 2.0 + half);
            let from = [
                left + half - cell as f64 - 0.5,
                (left - start) / step + half - interval as f64 - 0.5,
            ];
            integrate(
                pieces,
                &nodes,
                from,
                [right - left, (right - left) / step],
                &mut block,
            );
            for (k, sums) in (interval as i64 - n as i64..).zip(block.chunks_exact(n + 1)) {
                // Rounding can put an empty interval into the next one.
                if (0..count as i64).contains(&k)
                    && let Ok(at) = usize::try_from(cell - n as i64 - first(k as usize))
                {
                    let row = products[k as usize * width..][..width].iter_mut().skip(at);
                    row.zip(sums).for_each(|(product, sum)| *product += sum);
                }
            }
            left = right;
        }
    }
    Sparse::from_rows(0..count, |target, entries| {
        let row = (base + first(target)..).zip(&products[target * width..][..width]);
        entries.extend(row.map(|(k, &product)| (domain.index(k), product)));
        merge_folded(entries, columns);
        normalise(entries);
    })
}

/// For each tap of the target and then of the source, the integral of their product over an
/// interval. Its start `from` the middle of the piece and its length are given for the source and
/// for the target. `TAPS` unrolls the loops, unless it is 0.
fn integrate<const TAPS: usize>(
    pieces: &[Vec<f64>],
    nodes: &[(f64, f64)],
    from: [f64; 2],
    lens: [f64; 2],
    block: &mut [f64],
) {
    let taps = if TAPS == 0 { nodes.len() } else { TAPS };
    let (block, mut weights) = (&mut block[..taps * taps], [[0.0; 2]; MOST_TAPS]);
    block.fill(0.0);
    for &(node, share) in &nodes[..taps] {
        let at = [0, 1].map(|i| from[i] + lens[i] * node);
        for (pair, piece) in weights.iter_mut().zip(pieces[..taps].iter().rev()) {
            *pair = piece[..taps]
                .iter()
                .rfold([0.0; 2], |[a, b], c| [a * at[0] + c, b * at[1] + c]);
        }
        for k in 0..taps {
            let target = lens[0] * share * weights[k][1];
            (0..taps).for_each(|j| block[k * taps + j] += target * weights[j][0]);
        }
    }
}

/// The taps of least squares or of `conserve` along an axis, and the pass that ends them, if any.
pub(crate) struct AxisProjection {
    pub order: Order,
    pub conserves: bool,
    pub boundary: Boundary,
    /// Whether the output's outer edges are the input's.
    pub aligned: bool,
    pub epsilon: Epsilon,
}

impl AxisProjection {
    /// From the padded coefficients of `len` samples to `count` outputs. `margin` tells how far
    /// the projection must go past them, where it cannot take the boundary over.
    pub fn passes(
        &self,
        (domain, len): (Domain, usize),
        (start, step): (f64, f64),
        count: usize,
        margin: impl FnOnce() -> Result<usize>,
    ) -> Result<(Sparse, Option<Pass>)> {
        // With the edges aligned, these two boundaries are the output's as well.
        let (margin, boundary) = match self.boundary {
            Boundary::HalfSymmetric | Boundary::Periodic if self.aligned => (0, self.boundary),
            _ if self.order.get() == 0 => (0, Boundary::HalfSymmetric),
            _ => (margin()?, Boundary::HalfSymmetric),
        };
        if step * margin as f64 > 1e7 {
            return Err(Error::Ratio);
        }
        let (columns, start) = (len + 2 * domain.pad(), start - step * margin as f64);
        let taps = along_axis(self.order, domain, columns, start, step, count + 2 * margin);
        let last = (self.order.get() > 0)
            .then(|| ending(self.order, count, margin, boundary, self.epsilon));
        Ok((
            if self.conserves {
                taps.scaled(step)
            } else {
                taps
            },
            last,
        ))
    }
}

/// From the inner products on `len` samples and `margin` more at each end, to the projection at
/// those `len`: the inverse of the sampled autocorrelation, and then the sampled kernel.
pub(crate) fn ending(
    order: Order,
    len: usize,
    margin: usize,
    boundary: Boundary,
    epsilon: Epsilon,
) -> Pass {
    let (poles, sampled) = (
        Poles::of_autocorrelation(order),
        BSpline::new(order).sampled(),
    );
    let pad = (order.get() / 2).saturating_sub(margin);
    let filter = LineFilter::new(poles, poles.share(epsilon.get(), 2), boundary);
    let taps = Sparse::from_rows(0..len, |k, entries| {
        entries.extend((margin + pad + k - order.get() / 2..).zip(sampled.iter().copied()))
    });
    Pass {
        filter,
        len: len + 2 * margin,
        pad,
        taps,
    }
}
