//! The inner products of a warped spline with the output's B-splines, from samples on a finer grid.
//!
//! Each comes from one even grid, for which the midpoint rule is exact but for aliasing.

mod patches;
mod rule;

use std::ops::Range;
use std::sync::Mutex;

use bspline1d::Order;
use bspline1d::internal::Domain;
use lanes::{Aligned, Real, transpose};

pub(crate) use patches::{PATCH_SIDE, Patch, patches};
pub(crate) use rule::Fineness;
use rule::Rule;

use crate::fit::Surface;
use crate::geometry::{Area, WarpField};
use crate::sample::{Probe, ROW_BATCH, Spreader};

/// The columns and rows of samples that are held at once.
const STRIP: usize = 384;
const BAND: usize = 16;

/// Lines have a multiple of so many values, which are whole vectors.
const WHOLE: usize = 16;

/// For x and y, the factor and the offset that take a position to the pixels of a level.
pub(crate) type Rescaling = [[f64; 2]; 2];

pub(crate) struct Quadrature<'a> {
    pub field: &'a WarpField,
    pub order: Order,
    /// The outputs whose products are wanted. The patches cover them.
    pub window: &'a Area,
    pub patches: &'a [Patch],
    pub levels: &'a [Rescaling],
}

#[derive(Default)]
struct Scratch<W> {
    rules: [Rule; 2],
    /// The rows of a band, then the rows of outputs in a strip, the same by columns, and the
    /// columns of outputs. Each line of the first two has all the channels.
    samples: Aligned<W>,
    rows: Aligned<W>,
    turned: Aligned<W>,
    columns: Aligned<W>,
}

impl<W: Real> Scratch<W> {
    /// Returns the length of a column of outputs, and the values that a channel has in all of them.
    fn enter(&mut self, order: Order, patch: &Patch, channels: usize) -> (usize, usize) {
        for (rule, density) in self.rules.iter_mut().zip(patch.density) {
            rule.set(order, density);
        }
        let [width, height] = patch.area.clone().map(Iterator::count);
        let height = height.next_multiple_of(WHOLE);
        self.samples.grow_recycled(BAND * channels * STRIP);
        self.rows.grow_recycled(height * channels * STRIP);
        self.turned.grow_recycled(height * STRIP);
        self.columns.grow_recycled(channels * width * height);
        (height, width * height)
    }
}

/// A range in parts of up to `most`, which are about equal and whole vectors.
fn parts(range: Range<i64>, most: usize) -> impl Iterator<Item = Range<i64>> {
    let (len, end) = (range.clone().count(), range.end);
    let step = len.div_ceil(len.div_ceil(most)).next_multiple_of(WHOLE);
    range
        .step_by(step)
        .map(move |first| first..end.min(first + step as i64))
}

impl Quadrature<'_> {
    /// The columns and rows of the window.
    pub fn size(&self) -> [usize; 2] {
        self.window.clone().map(Iterator::count)
    }

    /// Where a patch starts in a channel of the window.
    fn offset(&self, patch: &Patch) -> usize {
        let [x, y] = [0, 1].map(|i| (patch.area[i].start - self.window[i].start) as usize);
        y * self.size()[0] + x
    }

    fn positions(
        &self,
        patch: &Patch,
        row: i64,
        columns: Range<i64>,
        to: &mut [[f64; ROW_BATCH]; 2],
    ) {
        let ([xs, ys], len) = (&mut *to, columns.clone().count());
        self.field.fine_row(patch.density, row, columns, [xs, ys]);
        lanes::dispatch!(_ => for (values, [factor, offset]) in to.iter_mut().zip(self.levels[patch.level]) {
            values[..len].iter_mut().for_each(|x| *x = *x * factor + offset);
        });
    }

    /// Writes the window's products, one channel after another, from the spline of each level.
    pub fn apply<W: Real>(&self, surfaces: &[Surface<W>], products: &mut [W]) {
        let (channels, [pitch, height]) = (surfaces[0].planes.len(), self.size());
        let products = Mutex::new(products);
        let scratch = || {
            (
                Scratch::<W>::default(),
                Probe::new(self.order),
                [[0.0; ROW_BATCH]; 2],
            )
        };
        lanes::for_each_with(
            self.patches,
            scratch,
            |(scratch, probe, positions), patch| {
                let (tall, plane) = scratch.enter(self.order, patch, channels);
                let ([across, down], [columns, rows]) = (&scratch.rules, &patch.area);
                let [x, y] = self.levels[patch.level];
                probe.enter(&surfaces[patch.level]);
                for strip in parts(across.points(columns), STRIP) {
                    let stride = strip.clone().count().next_multiple_of(WHOLE);
                    let width = channels * stride;
                    lanes::checkpoint();
                    for band in parts(down.points(rows), BAND) {
                        for (row, samples) in
                            band.clone().zip(scratch.samples.chunks_exact_mut(width))
                        {
                            let line = self.field.fine_line(patch.density, row).map(|[u, v, w]| {
                                let rescaled = |u: [f64; 2], by: [f64; 2]| {
                                    [0, 1].map(|i| u[i] * by[0] + w[i] * by[1])
                                };
                                [rescaled(u, x), rescaled(v, y), w]
                            });
                            for batch in parts(strip.clone(), ROW_BATCH) {
                                let out = &mut samples[(batch.start - strip.start) as usize..];
                                if !line.is_some_and(|line| probe.along(line, &batch, out, stride))
                                {
                                    self.positions(patch, row, batch.clone(), positions);
                                    probe.at(positions, batch.count(), out, stride);
                                }
                            }
                        }
                        down.gather((&band, &scratch.samples), (rows, &mut scratch.rows), width);
                    }
                    for (channel, sums) in
                        scratch.columns.chunks_mut(plane).take(channels).enumerate()
                    {
                        let from = &scratch.rows[channel * stride..];
                        transpose(from, width, &mut scratch.turned, tall, (tall, stride));
                        across.gather((&strip, &scratch.turned), (columns, sums), tall);
                    }
                }
                let shape = (columns.clone().count(), rows.clone().count());
                if let Ok(mut products) = products.lock() {
                    for (to, from) in products
                        .chunks_mut(pitch * height)
                        .zip(scratch.columns.chunks(plane))
                    {
                        transpose(from, tall, &mut to[self.offset(patch)..], pitch, shape);
                    }
                }
            },
        );
    }

    /// The transpose for one channel: adds to the padded coefficients of each level, which lie by rows.
    pub fn add_adjoint<W: Real>(&self, products: &[W], levels: &mut [([Domain; 2], Aligned<W>)]) {
        let (mut scratch, mut spreader) = (Scratch::<W>::default(), Spreader::new(self.order));
        let (mut positions, pitch) = ([[0.0; ROW_BATCH]; 2], self.size()[0]);
        for patch in self.patches {
            let tall = scratch.enter(self.order, patch, 1).0;
            let ([across, down], [columns, rows]) = (&scratch.rules, &patch.area);
            let (domains, sums) = &mut levels[patch.level];
            let shape = (rows.clone().count(), columns.clone().count());
            transpose(
                &products[self.offset(patch)..],
                pitch,
                &mut scratch.columns,
                tall,
                shape,
            );
            for strip in parts(across.points(columns), ROW_BATCH) {
                lanes::checkpoint();
                let len = strip.clone().count();
                let width = len.next_multiple_of(WHOLE);
                across.spread(
                    (columns, &scratch.columns),
                    (&strip, &mut scratch.turned),
                    tall,
                );
                transpose(
                    &scratch.turned,
                    tall,
                    &mut scratch.rows,
                    width,
                    (width, tall),
                );
                for row in down.points(rows) {
                    let samples = &mut scratch.samples[..width];
                    down.spread((rows, &scratch.rows), (&(row..row + 1), samples), width);
                    if samples[..len].iter().any(|&value| value != W::zero()) {
                        self.positions(patch, row, strip.clone(), &mut positions);
                        spreader.add(domains, &mut positions, &samples[..len], sums);
                    }
                }
            }
        }
    }
}
