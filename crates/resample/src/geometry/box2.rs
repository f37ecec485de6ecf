//! The weights of `box2` around a point, in closed form.
//!
//! With a, b and c the point's shares of the corners A, B and C of its triangle, the site 2A − B
//! weighs a³(a + 2c)/12. The site B + C − A weighs (s³(2 − s) + 2m(s² + m))/12, where s = b + c and
//! m = bc. The corners get what is left, so that constants and slopes are kept.

use lanes::prelude::*;
use lanes::{Real, Wide, dispatch, load, splat};

use super::{GROUP, Group, Point, Stencil, Weigher};

/// The sites of both triangles of a cell, in rows of 3, 4, 4 and 3.
const BOX2_TAPS: usize = 14;

/// `box2`, or its derivative along a direction.
pub(crate) struct Box2 {
    stencil: Stencil,
    direction: Option<Point>,
}

impl Box2 {
    pub fn new(direction: Option<Point>) -> Self {
        Self {
            stencil: Stencil::new(-1, vec![0..3, -1..3, -1..3, -1..2]),
            direction,
        }
    }
}

impl<W: Real> Weigher<W> for Box2 {
    fn stencil(&self) -> &Stencil {
        &self.stencil
    }

    fn is_derived(&self) -> bool {
        self.direction.is_some()
    }

    fn weigh(&self, group: Group<W>) {
        dispatch!(simd => {
            let ((corners, within), lanes) = (group.cells(0.0), 64 / size_of::<W>());
            self.stencil.place(&corners, group.firsts);
            let mut fractions = [[W::zero(); GROUP]; 2];
            for (to, &from) in fractions.as_flattened_mut().iter_mut().zip(within.as_flattened()) {
                *to = W::of(from);
            }
            for first in (0..GROUP / lanes).map(|i| i * lanes) {
                let within = [load(simd, &fractions[0][first..]), load(simd, &fractions[1][first..])];
                let weights = box2_weights::<W, _>(simd, within, self.direction);
                for (weight, to) in weights.iter().zip(&mut group.weights[..BOX2_TAPS]) {
                    weight.store_slice(&mut to[first..][..lanes]);
                }
            }
        });
    }
}

/// The weights for places in the cell, or their derivatives along a direction.
#[inline(always)]
pub(crate) fn box2_weights<W: Real, S: Simd>(
    simd: S,
    [u, v]: [Wide<W, S>; 2],
    direction: Option<Point>,
) -> [Wide<W, S>; BOX2_TAPS] {
    let (zero, one) = (splat::<W, S>(simd, 0.0), splat::<W, S>(simd, 1.0));
    let [two, three, twelfth] = [W::of(2.0), W::of(3.0), W::of(1.0 / 12.0)];
    // The second triangle is the first, turned about the middle of the cell.
    let is_turned = (u + v).simd_gt(one);
    let (b, c) = (is_turned.select(one - u, u), is_turned.select(one - v, v));
    let shares = [one - b - c, b, c];
    // For each corner: its own weight, those beyond it from the next corner and from the one after,
    // and that of the site across from it.
    let (mut own, mut beyond, mut across) = (shares, [[zero; 2]; 3], [zero; 3]);
    if let Some([du, dv]) = direction {
        let sign = is_turned.select(-one, one);
        own = [sign * W::of(-du - dv), sign * W::of(du), sign * W::of(dv)];
    }
    for i in 0..3 {
        let (j, k) = ((i + 1) % 3, (i + 2) % 3);
        let (x, s, m) = (shares[i], one - shares[i], shares[j] * shares[k]);
        let (square, side) = (x * x * twelfth, s * s);
        let [next, after] = [shares[k].mul_add(two, x), shares[j].mul_add(two, x)];
        if direction.is_none() {
            beyond[i] = [square * x * next, square * x * after];
            across[i] = (side * s).mul_add(x + one, (side + m) * (m + m)) * twelfth;
            continue;
        }
        let (dx, dm) = (own[i], own[j].mul_add(shares[k], own[k] * shares[j]));
        beyond[i] = [
            square * (dx * three).mul_add(next, x * own[k].mul_add(two, dx)),
            square * (dx * three).mul_add(after, x * own[j].mul_add(two, dx)),
        ];
        let along_side = side.mul_add((-s).mul_add(two, three), (m + m) * s);
        across[i] = m.mul_add(two, side).mul_add(dm, -along_side * dx) * W::of(1.0 / 6.0);
    }
    for i in 0..3 {
        let (j, k) = ((i + 1) % 3, (i + 2) % 3);
        let others = (beyond[j][1] + beyond[k][0]) + (across[i] - across[j] - across[k]);
        own[i] = (beyond[i][0] + beyond[i][1]).mul_add(-two, own[i] + others);
    }
    #[rustfmt::skip]
    let first = [
        beyond[0][1], across[2], beyond[1][0],
        beyond[0][0], own[0], own[1], beyond[1][1],
        across[1], own[2], across[0], zero,
        beyond[2][1], beyond[2][0], zero,
    ];
    let mut weights = first;
    for tap in 0..BOX2_TAPS {
        weights[tap] = is_turned.select(first[BOX2_TAPS - 1 - tap], first[tap]);
    }
    weights
}
