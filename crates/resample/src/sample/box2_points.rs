//! Samples `box2` at any points, straight from padded planes, and spreads values back.

use lanes::prelude::*;
use lanes::{QUAD, QuadStarts, Real, by_lanes, dispatch, load, splat};

use crate::arrays::View;
use crate::fit::Plane;
use crate::geometry::{GROUP, Placement, Point, box2_weights, whole};

/// The points of a batch, and the room for their positions.
pub(super) const POINTS: usize = 256;
pub(super) type Positions = [[f64; POINTS + 8]; 2];

pub(super) struct Box2Points<W> {
    fractions: [[W; POINTS]; 2],
    /// Where each point's first row starts, if that is moved as an even row is, and as an odd one.
    starts: QuadStarts,
    count: usize,
}

impl<W: Real> Box2Points<W> {
    pub fn new() -> Self {
        Self {
            fractions: [[W::zero(); POINTS]; 2],
            starts: QuadStarts::default(),
            count: 0,
        }
    }

    /// Takes `count` positions, and tells whether the plane holds all their sites. The others get
    /// some sites that it does hold. Its row 0 can be `shifted`.
    pub fn locate(
        &mut self,
        plane: &Plane<W>,
        shifted: bool,
        at: &mut Positions,
        count: usize,
    ) -> bool {
        self.count = count.next_multiple_of(GROUP).min(POINTS);
        for along in at.iter_mut() {
            let first = along[0];
            along[count..self.count].fill(first);
        }
        let (mut is_any_off, len, fractions) = (false, self.count, &mut self.fractions);
        self.starts.refill(2 * len, |starts| {
            let (own, next) = starts.split_at_mut(len);
            is_any_off = dispatch!(_ => place(plane, shifted, at, fractions, own, next));
        });
        !is_any_off
    }

    /// Writes the values of each plane, `stride` apart, or their slopes along a direction.
    pub fn sample(
        &self,
        planes: &[Plane<W>],
        direction: Option<Point>,
        count: usize,
        out: &mut [W],
        stride: usize,
    ) {
        dispatch!(simd => {
            let (lanes, pitch) = (64 / size_of::<W>(), planes[0].pitch);
            for first in (0..count.min(POINTS).div_ceil(lanes)).map(|i| i * lanes) {
                let within = [load(simd, &self.fractions[0][first..]), load(simd, &self.fractions[1][first..])];
                let weights = box2_weights::<W, _>(simd, within, direction);
                for (channel, plane) in planes.iter().enumerate() {
                    let (values, mut sums) = (plane.values(), [splat::<W, _>(simd, 0.0); 2]);
                    // Written out, so that the weights stay in registers.
                    macro_rules! rows {
                        ($($row:literal: $taps:expr;)+) => {$(
                            let (line, list) = (&values[$row * pitch + $row / 3..], (1 - $row % 2) * self.count);
                            for (column, tap) in self.starts.columns(simd, line, list + first).iter().zip($taps) {
                                sums[$row % 2] = column.mul_add(weights[tap], sums[$row % 2]);
                            }
                        )+};
                    }
                    rows!(0: 0..3; 1: 3..7; 2: 7..11; 3: 11..14;);
                    let (sum, out) = (sums[0] + sums[1], &mut out[channel * stride..][first..count]);
                    match out.get_mut(..lanes) {
                        Some(out) => sum.store_slice(out),
                        None => out.copy_from_slice(&sum.as_slice()[..out.len()]),
                    }
                }
            }
        });
    }

    /// The transpose for one plane: adds each amount to its sites. `quads` is scratch space.
    pub fn spread(
        &self,
        plane: &mut Plane<W>,
        amounts: &[W; POINTS],
        quads: &mut [[[W; QUAD]; POINTS]; 4],
    ) {
        let (pitch, values) = (plane.pitch, plane.padded_mut());
        dispatch!(simd => {
            let (lanes, zero) = (64 / size_of::<W>(), splat::<W, _>(simd, 0.0));
            for first in (0..self.count.min(POINTS) / lanes).map(|i| i * lanes) {
                let within = [load(simd, &self.fractions[0][first..]), load(simd, &self.fractions[1][first..])];
                let mut w = box2_weights::<W, _>(simd, within, None);
                for weight in &mut w {
                    *weight *= load(simd, &amounts[first..]);
                }
                let rows = [[w[0], w[1], w[2], zero], [w[3], w[4], w[5], w[6]], [w[7], w[8], w[9], w[10]], [w[11], w[12], w[13], zero]];
                for (taps, quads) in rows.into_iter().zip(&mut *quads) {
                    by_lanes::<W, _>(taps, &mut quads[first..]);
                }
            }
            // Neighbours overlap, and a load has to wait for a store that it straddles. So the
            // groups take turns, and so do the rows.
            for lane in 0..GROUP {
                for (row, quads) in quads.iter().enumerate() {
                    let list = (1 - row % 2) * self.count;
                    let points = (0..self.count.min(POINTS) / GROUP).map(|group| group * GROUP + lane);
                    let terms = points.map(#[inline(always)] |point| (list + point, quad(simd, &quads[point])));
                    self.starts.add(simd, &mut values[row * pitch + row / 3..], terms);
                }
            }
        });
    }
}

#[inline(always)]
fn quad<W: Real, S: Simd>(simd: S, values: &[W; QUAD]) -> W::Quad<S> {
    W::Quad::<S>::from_slice(simd, values)
}

/// Adds one channel of an output to the coefficients around its positions, in a plane that holds them
/// all. What is outside or not finite counts as 0.
pub(crate) fn spread_box2<W: Real>(placement: &Placement, values: &View, plane: &mut Plane<W>) {
    let (mut points, mut at) = (lanes::boxed(Box2Points::new()), lanes::boxed([[0.0; _]; 2]));
    let (mut amounts, mut quads) = ([W::zero(); POINTS], lanes::boxed([[[W::zero(); _]; _]; _]));
    let shifted = (placement.source.grid.layout).is_some_and(|layout| layout.is_shifted(0));
    let (rows, columns) = placement.target.shape;
    for row in 0..rows {
        lanes::checkpoint();
        let span = placement.span(row, 0..columns);
        // Batches of one size have the most groups to take turns.
        let len = span
            .needed
            .len()
            .div_ceil(span.needed.len().div_ceil(POINTS).max(1))
            .max(1);
        for first in span.needed.clone().step_by(len) {
            let count = len.min(span.needed.end - first);
            values.read(row * columns + first, &mut amounts[..count]);
            dispatch!(_ => for (i, amount) in amounts.iter_mut().enumerate() {
                *amount = if (i < count) & (amount.abs() < W::infinity()) { *amount } else { W::zero() };
            });
            let doubtful = span
                .within(&(first..first + count))
                .doubtful()
                .into_iter()
                .flatten();
            for column in doubtful.filter(|&column| !placement.has_owner(row, column)) {
                amounts[column - first] = W::zero();
            }
            (placement.mapping).positions(placement.target, row, first, count, &mut at);
            points.locate(plane, shifted, &mut at, count);
            points.spread(plane, &amounts, &mut quads);
        }
    }
}

/// Tells whether any point is off the plane. With slices and an index, this is sure to be vectorised.
#[inline(always)]
fn place<W: Real>(
    plane: &Plane<W>,
    shifted: bool,
    [us, vs]: &Positions,
    [across, down]: &mut [[W; POINTS]; 2],
    own: &mut [u32],
    next: &mut [u32],
) -> bool {
    let [above, left] = [plane.pad.0, plane.pad.1].map(|pad| pad as f64 - 1.0);
    let rows = (plane.shape.0 + 2 * plane.pad.0) as f64 - 4.0;
    let columns = (plane.shape.1 + 2 * plane.pad.1) as f64 - 5.0;
    let (lead, pitch, mut off) = (f64::from(shifted), plane.pitch as f64, 0_u32);
    for i in 0..own.len().min(next.len()).min(POINTS) {
        let (q, r) = (us[i].floor(), vs[i].floor());
        let shear = (0.5 * (r + lead)).floor();
        let (row, column) = (r + above, q + shear + left);
        let is_held = (row >= 0.0) & (row <= rows) & (column >= 0.0) & (column <= columns);
        let (start, step) = (row * pitch + column, r + lead - 2.0 * shear);
        own[i] = whole(if is_held { start } else { 0.0 }) as u32;
        next[i] = whole(if is_held { start + step } else { 0.0 }) as u32;
        (across[i], down[i]) = (W::of(us[i] - q), W::of(vs[i] - r));
        off |= u32::from(!is_held);
    }
    off != 0
}
