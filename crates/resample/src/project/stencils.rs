//! The inner products of least squares between any two arrays, one output at a time.
//!
//! An output's weights are polynomials of its place in the source's cell, and a vector holds a few
//! quads of them. The outputs of a tile are taken square by square of that cell, so that the
//! polynomials come from the first-level cache.

use lanes::prelude::*;
use lanes::{Aligned, List, QUAD, QuadStarts, Real, Wide, dispatch, load, splat};

use super::Projection;
use super::pieces::DEGREE;
use crate::arrays::Work;
use crate::fit::{CHANNELS_AT_ONCE, Plane, Surface};
use crate::geometry::{Area, Numbering, Phases, Placement, Point, Site, TAPS_AT_ONCE};
use crate::{Fill, Result};

const TERMS: usize = (DEGREE + 1) * (DEGREE + 2) / 2;

/// The most outputs along a side of a tile, and about the most sites.
const SIDE: usize = 64;
const SITES: f64 = 200.0;

#[derive(Clone, Copy, Default)]
struct Output<W> {
    /// The corner of its cell, the square in which it lies there, and its place in that.
    corner: Site,
    square: u32,
    within: [W; 2],
    /// Where its result goes.
    place: usize,
}

#[derive(Default)]
struct Tile<W> {
    outputs: List<Output<W>>,
    order: List<u32>,
    /// Where the quads of a stencil are among the coefficients, from its corner.
    quads: QuadStarts,
    /// The coefficients under the outputs, by channel, r and q.
    coefficients: Aligned<W>,
}

impl Projection {
    /// Eq. 50 of the hex-spline paper on the whole window, for each plane of a surface.
    pub fn inner_products<W: Work>(
        &self,
        phases: &Phases,
        surface: &Surface<W>,
        placement: &Placement,
    ) -> Result<List<Plane<W>>> {
        let new = |_| Plane::new(self.window.shape, (0, 0));
        let mut planes = surface
            .planes
            .iter()
            .map(new)
            .collect::<Result<List<_>>>()?;
        let (pitch, (rows, columns)) = (planes[0].pitch, self.window.shape);
        let step = (self.mapping.iter()).fold(0.0, |most, [a, b, _]| (a.abs() + b.abs()).max(most));
        let side = ((SITES / step) as usize).clamp(1, SIDE);
        // An output that gets the fill counts only as far as the post-filter reaches.
        let numbering = Numbering::plain(placement.source);
        let is_near = numbering.nearness(self.reach_of_margin(), placement.fill != Fill::Extend);

        let bands = planes
            .iter_mut()
            .map(|plane| plane.rows_mut().chunks_mut(side * pitch));
        let mut bands = List::from_iter(bands);
        let tasks = (0..rows).step_by(side).map(|top| {
            (
                top,
                List::from_iter(bands.iter_mut().flat_map(Iterator::next)),
            )
        });
        crate::arrays::try_each_with(tasks, Tile::default, |tile, (top, mut bands)| {
            bands.iter_mut().for_each(|band| band.fill(W::zero()));
            let height = side.min(rows - top);
            let width = side * side / height;
            for left in (0..columns).step_by(width) {
                lanes::checkpoint();
                tile.outputs.clear();
                dispatch!(_ => for row in 0..height {
                    for column in left..columns.min(left + width) {
                        let point = self.position([(top + row) as i64, column as i64]);
                        if is_near(point) {
                            tile.outputs.push(Output::at(phases, point, row * pitch + column));
                        }
                    }
                });
                tile.sum(phases, (surface, placement), &mut bands)?;
            }
            Ok(())
        })?;
        drop(bands);
        Ok(planes)
    }
}

impl<W: Real> Output<W> {
    #[inline(always)]
    fn at(phases: &Phases, [u, v]: Point, place: usize) -> Self {
        let [u, v] = [u - Phases::SHIFT, v - Phases::SHIFT];
        let (square, [x, y]) = phases.square_of([u - u.floor(), v - v.floor()]);
        Self {
            corner: [u.floor() as i64, v.floor() as i64],
            square: square as u32,
            within: [W::of(x), W::of(y)],
            place,
        }
    }
}

impl<W: Work> Tile<W> {
    fn sum(
        &mut self,
        phases: &Phases,
        (surface, placement): (&Surface<W>, &Placement),
        bands: &mut [&mut [W]],
    ) -> Result<()> {
        let Some(first) = self.outputs.first() else {
            return Ok(());
        };
        let (mut low, mut high) = (first.corner, first.corner);
        let mut ends = List::filled(0_u32, phases.squares().pow(2) + 1);
        for Output {
            corner: [q, r],
            square,
            ..
        } in &self.outputs
        {
            (low, high) = (
                [low[0].min(*q), low[1].min(*r)],
                [high[0].max(*q), high[1].max(*r)],
            );
            ends[*square as usize + 1] += 1;
        }
        (1..ends.len()).for_each(|square| ends[square] += ends[square - 1]);
        self.order.resize(self.outputs.len(), 0);
        for (number, output) in (0..).zip(&self.outputs) {
            let end = &mut ends[output.square as usize];
            self.order[*end as usize] = number;
            *end += 1;
        }

        let (stencil, [qs, rs]) = (phases.stencil(), phases.stencil().bounds());
        let area: Area = [
            low[1] + rs.start..high[1] + rs.end,
            low[0] + qs.start..high[0] + qs.end,
        ];
        let [height, pitch] = area
            .each_ref()
            .map(|along| (along.end - along.start) as usize);
        self.coefficients.try_grow(bands.len() * height * pitch)?;
        let coefficients = &mut self.coefficients[..bands.len() * height * pitch];
        surface.read_sites(placement.source, &area, coefficients);
        let offset = |[q, r]: Site| ((r - rs.start) * pitch as i64 + (q - qs.start)) as u32;
        self.quads.refill(
            stencil.taps().next_multiple_of(TAPS_AT_ONCE) / QUAD,
            |starts| {
                starts.fill(0);
                (starts.iter_mut().zip(stencil.sites().step_by(QUAD)))
                    .for_each(|(to, site)| *to = offset(site));
            },
        );

        dispatch!(simd => for &number in &self.order {
            let output = &self.outputs[number as usize];
            let start = (output.corner[1] - low[1]) as usize * pitch + (output.corner[0] - low[0]) as usize;
            let polynomials = phases.on_piece::<W>(output.square as usize).as_chunks().0;
            let around = (&coefficients[start..], height * pitch, bands.len());
            let (sums, total) = weighted_sums(simd, (polynomials, output.within), &self.quads, around);
            let scale = total.reduce_sum().recip();
            for (channel, sum) in sums.iter().enumerate() {
                if let Some(band) = bands.get_mut(channel) {
                    band[output.place] = sum.reduce_sum() * scale;
                }
            }
        });
        Ok(())
    }
}

/// The parts of an output's sum in each of so many `channels`, which are `apart`, and of the sum of
/// its weights.
#[inline(always)]
fn weighted_sums<W: Real, S: Simd>(
    simd: S,
    (polynomials, [x, y]): (&[[[W; TAPS_AT_ONCE]; TERMS]], [W; 2]),
    quads: &QuadStarts,
    (coefficients, apart, channels): (&[W], usize, usize),
) -> ([Wide<W, S>; CHANNELS_AT_ONCE], Wide<W, S>) {
    let (lanes, zero) = (Wide::<W, S>::LEN, splat::<W, S>(simd, 0.0));
    let (x, y) = (Wide::<W, S>::splat(simd, x), Wide::<W, S>::splat(simd, y));
    let (mut sums, mut total) = ([zero; CHANNELS_AT_ONCE], zero);
    for (part, terms) in polynomials.iter().enumerate() {
        for first in (0..TAPS_AT_ONCE / lanes).map(|i| i * lanes) {
            // Horner's rule in y, of polynomials in x. Those of a degree follow each other.
            macro_rules! horner {
                ($at:ident; $term:expr) => { $term };
                ($at:ident; $term:expr, $($higher:expr),+) => { horner!($at; $($higher),+).mul_add($at, $term) };
            }
            macro_rules! in_x {
                ($($term:literal)+) => { horner!(x; $(load::<W, S>(simd, &terms[$term][first..])),+) };
            }
            const { assert!(DEGREE == 4) };
            let weights = horner!(y; in_x!(0 1 3 6 10), in_x!(2 4 7 11), in_x!(5 8 12), in_x!(9 13), in_x!(14)).max(zero);
            total += weights;
            for (channel, sum) in sums.iter_mut().enumerate() {
                if channel < channels {
                    let values = quads.quads(
                        simd,
                        &coefficients[channel * apart..],
                        (part * TAPS_AT_ONCE + first) / QUAD,
                    );
                    *sum = values.mul_add(weights, *sum);
                }
            }
        }
    }
    (sums, total)
}
