//! Least squares from pixels to pixels along one axis. Here ξ is integrated exactly.

use std::ops::Range;
use std::sync::Arc;

use bspline1d::internal::{LineFilter, MOST_TAPS, Poles};
use bspline1d::{BSpline, Order};
use lattice::quadrature::gauss_legendre;
use lattice::{Boundary, Epsilon};

use super::chebyshev::Chebyshev;
use crate::Result;
use crate::geometry::{Line, floor};
use crate::recent::Recent;
use crate::sample::{Passes, Sliding, SlidingKernel, Sums};

/// From so many outputs on, those that have the same weights get no table.
const LONG: usize = 1 << 12;

/// Each tile of a long axis needs the same kernel.
static KERNELS: Recent<(Order, [f64; 2]), SlidingKernel> = Recent::new();

pub(super) fn forget_kernels() {
    KERNELS.clear();
}

/// The inner products of the source's splines with those of the target, which lie along a line.
pub(crate) struct InnerProducts {
    /// The index of the first coefficient of each target, and its products from there on.
    firsts: Vec<i64>,
    products: Vec<f64>,
}

impl InnerProducts {
    /// For `count` targets along a line whose step is positive.
    pub fn new(order: Order, (start, step): Line, count: usize) -> Result<Self> {
        let n = order.get();
        let half = (n + 1) as f64 / 2.0;
        // Counted from the first target's centre, so that a far origin costs no precision.
        let (base, start) = (floor(start), start - floor(start) as f64);
        let first = |target: usize| floor(start + step * (target as f64 - half) - half);
        let width = (((step + 1.0) * 2.0 * half) as usize).saturating_add(4);
        let mut products = lanes::zeroed::<f64>(count.saturating_mul(width))?;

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
        let mut firsts = lanes::zeroed::<i64>(count)?;
        (0..count).for_each(|target| firsts[target] = base + first(target));
        Ok(Self { firsts, products })
    }

    /// The index of a target's first coefficient, and its products from there on.
    pub fn row(&self, target: usize) -> (i64, &[f64]) {
        let width = self.products.len() / self.firsts.len();
        (
            self.firsts[target],
            &self.products[target * width..][..width],
        )
    }
}

/// The inner products of a target at any position, scaled to the sum `total`. Between the places
/// where knots of the two splines meet, they are polynomials.
pub(crate) fn sliding_products(order: Order, step: f64, total: f64) -> Result<Arc<SlidingKernel>> {
    KERNELS.get_or_make((order, [step, total]), || {
        let (taps, half) = (order.get() + 1, (order.get() + 1) as f64 / 2.0);
        let meeting = |knot: usize| (half + step * (knot as f64 - half)).rem_euclid(1.0);
        let mut knots = Vec::from_iter((0..=taps).map(meeting).chain([0.0]));
        knots.sort_by(f64::total_cmp);
        knots.dedup();
        knots.retain(|&knot| knot < 1.0);
        let (before, fitting) = (floor((step + 1.0) * half), Chebyshev::new(2 * taps));
        SlidingKernel::new(before, knots, |[low, high]| {
            let mut values = vec![Vec::new(); 2 * before as usize + 2];
            for node in &fitting.nodes {
                let position = (low + high + node * (high - low)) / 2.0;
                let table = InnerProducts::new(order, (position, step), 1)?;
                let (first, products) = table.row(0);
                let scale = total / products.iter().sum::<f64>();
                for (index, values) in (-before - first..).zip(&mut values) {
                    let product = usize::try_from(index).ok().and_then(|i| products.get(i));
                    values.push(product.map_or(0.0, |product| scale * product));
                }
            }
            Ok(Vec::from_iter(
                values.iter().map(|values| fitting.through(values)),
            ))
        })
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

/// Goes on from inner products to the projection's values: the inverse of the sampled
/// autocorrelation, and then the sampled kernel. The outputs are at these indices of products.
/// Those that are not `inside`, counted from their first, are 0.
pub(crate) fn ending(
    products: Passes,
    order: Order,
    (outputs, inside): (Range<i64>, Range<usize>),
    boundary: Boundary,
    epsilon: Epsilon,
) -> Result<Passes> {
    let (poles, sampled) = (
        Poles::of_autocorrelation(order),
        BSpline::new(order).sampled(),
    );
    let (len, count, reach) = (
        products.count(),
        (outputs.end - outputs.start) as usize,
        order.get() as i64 / 2,
    );
    let filter = LineFilter::new(poles, poles.share(epsilon.get(), 2), boundary);
    let place = |k: usize| inside.contains(&k).then_some(outputs.start + k as i64);
    let (filter, sampled) = match filter.with_cubic() {
        Some(both) => (both, vec![1.0]),
        None => (filter, sampled),
    };
    let (reach, is_inside) = (reach.min(sampled.len() as i64 / 2), inside.len() == count);
    if reach == 0 && is_inside {
        let kept = outputs.start as usize..outputs.end as usize;
        let filter = filter.leaving([kept.start, len - kept.end]);
        return Ok(products.filter(filter).crop(kept));
    }
    let taps = |_| Ok(sampled.iter().map(|&tap| vec![tap]).collect());
    let sliding = (is_inside && count >= LONG).then(|| SlidingKernel::new(reach, vec![0.0], taps));
    let line = (outputs.start as f64, 1.0);
    let sliding =
        (sliding.transpose()?).map(|kernel| Sliding::new(kernel.into(), line, count, len));
    let sums = Sums::around(sliding, count, len, &mut |k, entries| {
        if let Some(centre) = place(k) {
            let taps = (centre - reach..).zip(&sampled);
            entries.extend(taps.map(|(index, &weight)| (boundary.fold(index, len), weight)));
        }
    })?;
    products.filter(filter).sum(sums)
}
