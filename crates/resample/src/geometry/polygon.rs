//! Convex polygons around the origin, and where two of them meet.

use lanes::simd::f64x8;
use lanes::{Real, Simd, prelude::*};

use super::stencil::whole;
use super::{GROUP, Lanes, Point, Site, Stencil, bounds, floor};

fn edges(polygon: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    polygon
        .iter()
        .copied()
        .zip(polygon.iter().copied().cycle().skip(1))
}

/// Converts a vector without a round trip through memory, which would stall.
#[inline(always)]
fn store<T: Copy>(to: &mut [T], from: [f64; 8], convert: impl Fn(f64) -> T) {
    let mut converted = [convert(from[0]); 8];
    for i in 1..8 {
        converted[i] = convert(from[i]);
    }
    to.copy_from_slice(&converted);
}

/// The shifts at which two point-symmetric polygons meet: their Minkowski sum.
pub(crate) struct Footprint {
    /// Each is |u - v·slant| ≤ limit, as (slant, limit).
    slabs: Vec<[f64; 2]>,
    /// Half the width and height.
    pub reach: Point,
}

impl Footprint {
    pub fn new(first: &[Point], second: &[Point]) -> Self {
        let extreme = |polygon: &[Point], a: f64, b: f64| {
            polygon
                .iter()
                .map(|p| a * p[0] + b * p[1])
                .fold(0.0, f64::max)
        };
        let half = |polygon| edges(polygon).take(polygon.len() / 2);
        let slab = |(p, q): (Point, Point)| {
            let (a, b) = (q[1] - p[1], p[0] - q[0]);
            [a, b, extreme(first, a, b) + extreme(second, a, b)]
        };
        let (one, other) = (
            bounds(first.iter().copied())[1],
            bounds(second.iter().copied())[1],
        );
        let slabs = half(first)
            .chain(half(second))
            .map(slab)
            .filter(|[a, b, _]| a.abs() > 1e-9 * b.abs())
            .map(|[a, b, limit]| [-b / a, limit / a.abs()]);
        let mut slabs: Vec<_> = slabs.collect();
        // Sides of the two that are parallel give the same slab.
        slabs.sort_by(|a, b| a[0].total_cmp(&b[0]));
        slabs.dedup_by(|a, b| (a[0] - b[0]).abs() < 1e-14);
        Self {
            slabs,
            reach: [one[0] + other[0], one[1] + other[1]],
        }
    }

    /// Without the shifts at which the polygons reach less than `depth` into each other.
    pub fn shrunk(mut self, depth: f64) -> Self {
        self.slabs
            .iter_mut()
            .for_each(|[slant, limit]| *limit -= depth * (1.0 + slant.abs()));
        Self {
            reach: self.reach.map(|reach| reach - depth),
            ..self
        }
    }

    /// From where to where it reaches along the row at `dv`.
    pub fn row(&self, dv: f64) -> [f64; 2] {
        self.slabs.iter().fold(
            [-self.reach[0], self.reach[0]],
            |[low, high], [slant, limit]| {
                [low.max(slant * dv - limit), high.min(slant * dv + limit)]
            },
        )
    }

    /// The sites that it can hold, from the corner of the cell of its centre. Cells start at `shift`.
    pub fn fixed_stencil(&self, shift: f64) -> Stencil {
        let [_, reach] = self.reach;
        let rows = floor(shift - reach) + 1..floor(shift + 1.0 + reach) + 1;
        let row = |r: i64| {
            let ends = [r as f64 - shift - 1.0, r as f64 - shift].map(|dv| dv.clamp(-reach, reach));
            // No side reaches further, between the two ends, than at one of them.
            let side = |sign: f64| {
                let furthest = |[slant, limit]: &[f64; 2]| {
                    limit + (sign * slant * ends[0]).max(sign * slant * ends[1])
                };
                self.slabs
                    .iter()
                    .map(furthest)
                    .fold(self.reach[0], f64::min)
            };
            floor(shift - side(-1.0)) + 1..floor(shift + 1.0 + side(1.0)) + 1
        };
        Stencil::new(rows.start, rows.map(row).collect())
    }

    /// The most sites in each row that it can hold, for rows that [`Self::rows_around`] places.
    pub fn moving_stencil(&self) -> Stencil {
        let row = |row: i64| {
            // It is widest nearest to its middle.
            let [low, high] =
                self.row(0_f64.clamp(row as f64 - self.reach[1], (row + 1) as f64 - self.reach[1]));
            0..floor(high - low).max(0) + 1
        };
        Stencil::new(0, (0..=floor(2.0 * self.reach[1])).map(row).collect())
    }

    /// For the footprint around each point, the first site in one of its rows; and that site's offset
    /// along each basis vector, and how many the row has.
    #[inline(always)]
    pub fn rows_around<W: Real, S: Simd>(
        &self,
        simd: S,
        [us, vs]: &[[f64; GROUP]; 2],
        row: usize,
        firsts: &mut Lanes,
        [dus, dvs, counts]: &mut [[W; GROUP]; 3],
    ) {
        for part in (0..GROUP / 8).map(|i| 8 * i..8 * i + 8) {
            let u = f64x8::from_slice(simd, &us[part.clone()]);
            let v = f64x8::from_slice(simd, &vs[part.clone()]);
            let [q, r, count] = self.stretch(simd, [u, v], row);
            store(&mut firsts[0][part.clone()], *q, whole);
            store(&mut firsts[1][part.clone()], *r, whole);
            store(&mut dus[part.clone()], *(q - u), W::of);
            store(&mut dvs[part.clone()], *(r - v), W::of);
            store(&mut counts[part], *count, W::of);
        }
    }

    /// The q and the r of that site for eight points, and how many sites the row has.
    #[inline(always)]
    pub fn stretch<S: Simd>(&self, simd: S, [u, v]: [f64x8<S>; 2], row: usize) -> [f64x8<S>; 3] {
        let (zero, widest) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, self.reach[0]));
        let r = (v - self.reach[1]).floor() + (row + 1) as f64;
        let (dv, mut low, mut high) = (r - v, -widest, widest);
        for &[slant, limit] in &self.slabs {
            (low, high) = (
                low.max(dv.mul_add(slant, -limit)),
                high.min(dv.mul_add(slant, limit)),
            );
        }
        // Outside it the row is empty, and its ends may be anywhere.
        let before = (u + low.min(widest)).floor();
        let count = dv
            .simd_le(self.reach[1])
            .select((u + high).floor() - before, zero);
        [before + 1.0, r, count]
    }

    /// Visits the sites in the footprint around `centre`, with their offsets from it.
    pub fn visit(&self, [u, v]: Point, mut visit: impl FnMut(Site, Point)) {
        // Past 2⁵² a position has no fraction, and its neighbourhood no meaning.
        if u.abs().max(v.abs()) > 1e15 {
            return;
        }
        for r in floor(v - self.reach[1]) + 1..=floor(v + self.reach[1]) {
            let dv = r as f64 - v;
            let [low, high] = self.row(dv);
            for q in floor(u + low) + 1..=floor(u + high) {
                visit([q, r], [q as f64 - u, dv]);
            }
        }
    }
}
