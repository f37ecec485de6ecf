//! The value of a spline in the plane at a single point, without the set-up that a batch needs.

use bspline1d::BSpline;
use bspline1d::internal::MOST_TAPS;
use lanes::List;

use super::{Group, Model};
use crate::arrays::Work;
use crate::fit::{CHANNELS_AT_ONCE, Plane, Surface};
use crate::geometry::{Basis, Point, floor};
use crate::{Error, Fill, Result};

impl Model {
    pub(super) fn value(&self, [x, y]: Point, channel: usize) -> Result<f64> {
        if channel >= self.channels {
            return Err(Error::value(
                "channel",
                "less than the number of channels",
                channel,
            ));
        }
        let (grid, own) = (&self.source.grid, channel % CHANNELS_AT_ONCE);
        let point = match grid.layout {
            Some(_) => (grid.lattice).coordinates([x - grid.origin[0], y - grid.origin[1]]),
            None => [x, y],
        };
        Ok(
            with_surface!(&self.groups[channel / CHANNELS_AT_ONCE], surface => self.value_of(surface, own, point)),
        )
    }

    #[inline]
    fn value_of<W: Work>(&self, surface: &Surface<W>, channel: usize, point: Point) -> f64 {
        let (source, missing) = (&self.source, &surface.holes.missing[channel]);
        let ([x, y], (rows, columns)) = (source.grid.upright(point), source.grid.shape);
        let is_within = |x: f64, len: usize| x >= 0.5 && x <= len as f64 - 1.5;
        let is_plain = is_within(x, columns) && is_within(y, rows);
        if !is_plain || missing.is_some() {
            match (source.owner(point, self.fill == Fill::Extend), self.fill) {
                (Some(owner), _) if missing.as_ref().is_none_or(|bits| !bits.holds(owner)) => {}
                (None, Fill::Value(value)) => return value,
                _ => return f64::NAN,
            }
        }
        let plane = &surface.planes[channel];
        let sum = match (&source.basis, surface.domains) {
            (Basis::Tensor(order), _) if order.get() == 3 && is_plain => cubic(plane, [x, y]),
            (&Basis::Tensor(order), Some([across, down])) => {
                let (kernel, at) = (BSpline::new(order), [across.fold(x).0, down.fold(y).0]);
                let (mut xs, mut ys) = ([0.0; MOST_TAPS], [0.0; MOST_TAPS]);
                let first = [
                    kernel.weights(at[1], 0, &mut ys),
                    kernel.weights(at[0], 0, &mut xs),
                ];
                let rows = plane.values()[plane.offset(first)..].chunks(plane.pitch);
                let along = |row: &[W]| {
                    (xs[..kernel.taps()].iter().zip(row))
                        .map(|(weight, value)| weight * value.widen())
                        .sum::<f64>()
                };
                (ys[..kernel.taps()].iter().zip(rows))
                    .map(|(weight, row)| weight * along(row))
                    .sum()
            }
            (Basis::Hex(hex), _) => {
                let corner = point.map(floor);
                let within = [0, 1].map(|i| (point[i] - corner[i] as f64).clamp(0.0, 1.0));
                let mut weights = List::filled(0.0, hex.patches.max_sites());
                let sites = hex.patches.weights(within, &mut weights);
                let term = |(&[q, r], weight): (&[i64; 2], &f64)| {
                    let site = [corner[0].saturating_add(q), corner[1].saturating_add(r)];
                    weight * plane.values()[surface.offset(source, site)].widen()
                };
                sites.iter().zip(&weights).map(term).sum::<f64>()
            }
            _ => unreachable!("pixels have domains"),
        };
        if surface.holes.scale == 1.0 {
            sum
        } else {
            sum / surface.holes.scale
        }
    }
}

/// The usual order, written out, at a point within the image.
#[inline]
fn cubic<W: Work>(plane: &Plane<W>, [x, y]: Point) -> f64 {
    let weights = |t: f64| {
        let (outer, inner) = (
            |t: f64| t * t * t * (1.0 / 6.0),
            |t: f64| 2.0 / 3.0 + t * t * (0.5 * t - 1.0),
        );
        [outer(1.0 - t), inner(t), inner(1.0 - t), outer(t)]
    };
    let (left, top) = (x as i64, y as i64);
    let (across, down) = (weights(x - left as f64), weights(y - top as f64));
    let (values, mut columns) = (
        &plane.values()[plane.offset([top - 1, left - 1])..],
        [0.0; 4],
    );
    for (row, weight) in down.iter().enumerate() {
        let row = &values[row * plane.pitch..][..4];
        (0..4).for_each(|k| columns[k] += weight * row[k].widen());
    }
    (0..4).map(|k| across[k] * columns[k]).sum()
}
