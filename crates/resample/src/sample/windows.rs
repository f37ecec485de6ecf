//! Warps an image a tile at a time: the coefficients under a tile are fitted, and sampled while
//! they are in cache. No array of them all is made.

use std::ops::Range;

use bspline1d::Order;
use lanes::Real;
use lattice::Epsilon;

use super::render::{Painter, Row, render};
use super::squares::{BATCH, Frame};
use super::tensor::Sampler;
use crate::Fill;
use crate::arrays::{Input, Output, Work};
use crate::fit::{CHANNELS_AT_ONCE, Prepared, Window, WindowFit};
use crate::geometry::{Area, Basis, Mapping, Placement, bounds, floor};
use crate::job::Matrix;

/// The rows and columns of the source under a tile, beside a margin of up to 24.
/// Long rows are quicker to read and to write, but a square has the least around it when turned.
const UPRIGHT: [f64; 2] = [128.0, 512.0];
const TURNED: [f64; 2] = [256.0, 256.0];
/// Windows overlap, and under a rotation their corners are unused. If together they are more than
/// so many times the image, it is quicker to fit it whole.
const MOST_OVERLAP: f64 = 4.0;
/// A wider margin, of a high order or a fine ε, would take the windows out of cache.
const WIDEST_MARGIN: usize = 72;
/// Further out, a window's offsets would lose their precision.
const FARTHEST: f64 = 1e9;

pub(crate) struct Windows<'a> {
    placement: &'a Placement<'a>,
    matrix: Matrix,
    order: Order,
    fit: WindowFit,
    tile: (usize, usize),
}

impl<'a> Windows<'a> {
    /// If the job is a warp of pixels that gains from it.
    pub fn new(placement: &'a Placement<'a>, epsilon: Epsilon) -> Option<Self> {
        let (source, (rows, columns)) = (placement.source, placement.target.shape);
        let (&Basis::Tensor(order), &Mapping::Projective(matrix)) =
            (&source.basis, placement.mapping)
        else {
            return None;
        };
        let fit = WindowFit::new(source, order, epsilon);
        if fit.margin > WIDEST_MARGIN {
            return None;
        }
        let centre = placement.position(rows / 2, columns / 2);
        let [x, y] = placement.position(rows / 2, columns / 2 + 1);
        let (along, across) = ((x - centre[0]).abs(), (y - centre[1]).abs());
        let window = if across < 0.1 * along {
            UPRIGHT
        } else {
            TURNED
        };
        let side = |axis: usize, [row, column]: [usize; 2]| {
            let [x, y] = placement.position(rows / 2 + row, columns / 2 + column);
            let step = (x - centre[0]).hypot(y - centre[1]).max(0.5);
            let len = window[axis] * (fit.margin as f64 / 24.0).max(1.0) / step;
            1 << (len.log2().round() as u32).max([3, 6][axis])
        };
        let windows = Self {
            tile: (side(0, [1, 0]), side(1, [0, 1])),
            placement,
            matrix,
            order,
            fit,
        };
        let mut total = 0.0;
        for top in (0..rows).step_by(windows.tile.0) {
            for left in (0..columns).step_by(windows.tile.1) {
                let area = windows.under(&[
                    top..rows.min(top + windows.tile.0),
                    left..columns.min(left + windows.tile.1),
                ])?;
                let [width, height] = area.map(|range| range.count() + 2 * windows.fit.margin);
                total += width as f64 * height as f64;
            }
        }
        let most = MOST_OVERLAP * source.grid.len() as f64;
        (total <= most.max(0.5 * placement.target.len() as f64)).then_some(windows)
    }

    /// The coefficients that these rows and columns of the output need, unless they have no end.
    fn under(&self, [rows, columns]: &[Range<usize>; 2]) -> Option<Area> {
        let (placement, reach) = (self.placement, self.order.get() as i64 / 2 + 2);
        let corners = [rows.start, rows.end - 1]
            .map(|row| [columns.start, columns.end - 1].map(|c| placement.position(row, c)));
        let corners = corners.as_flattened();
        let [low, high] = bounds(corners.iter().copied());
        let bounded = corners.as_flattened().iter().all(|x| x.abs() < FARTHEST);
        bounded.then(|| {
            [0, 1].map(|axis| {
                let mut ends = [floor(low[axis]), floor(high[axis])];
                if placement.fill != Fill::Extend {
                    // What lies further out gets the fill.
                    let inside = &placement.source.extent[1 - axis];
                    ends = ends.map(|end| end.clamp(inside.start - 2, inside.end + 1));
                }
                ends[0] - reach..ends[1] + reach + 1
            })
        })
    }

    /// `f32` will do for any order: a window that is too rough for it is done in `f64`.
    pub fn paint<W: Work>(&self, prepared: &Prepared<W>, output: Output) {
        let samples = prepared.samples();
        let painter = || self.painter::<W>(samples);
        render(self.placement, &prepared.holes, output, self.tile, &painter);
    }

    fn painter<'b, W: Real>(&'b self, samples: Input<'b>) -> Painter<'b, W> {
        let (mut smooth, mut rough) = (Fitted::<W>::new(self.order), None);
        let (mut tile, mut wide) = ([0..0, 0..0], Vec::new());
        Box::new(move |mut row| {
            if tile != *row.tile {
                tile.clone_from(row.tile);
                let area = self.under(&tile).expect("every corner has been checked");
                let all = (0..samples.dim().2).collect();
                let failed = smooth.fit(&self.fit, samples, all, &area);
                if rough.is_some() || !failed.is_empty() {
                    let rough = rough.get_or_insert_with(|| Fitted::<f64>::new(self.order));
                    rough.fit(&self.fit, samples, failed, &area);
                }
            }
            smooth.paint(self, &mut row);
            if let Some(rough) = &mut rough {
                wide.resize(samples.dim().2 * row.stride, 0.0);
                let mut precise = Row {
                    values: &mut wide,
                    index: row.index,
                    tile: row.tile,
                    span: row.span,
                    stride: row.stride,
                };
                rough.paint(self, &mut precise);
                for &channel in &rough.channels {
                    let pairs = row
                        .channel(channel)
                        .iter_mut()
                        .zip(precise.channel(channel));
                    pairs.for_each(|(to, from)| *to = W::of(*from));
                }
            }
        })
    }
}

/// The windows of those channels that are computed in `W`.
struct Fitted<W> {
    sampler: Box<Sampler<W>>,
    windows: [Window<W>; CHANNELS_AT_ONCE],
    channels: Vec<usize>,
}

impl<W: Real> Fitted<W> {
    fn new(order: Order) -> Self {
        Self {
            sampler: Sampler::new(order),
            windows: Default::default(),
            channels: Vec::new(),
        }
    }

    /// Returns the channels that need more precision.
    fn fit(
        &mut self,
        fit: &WindowFit,
        samples: Input,
        channels: Vec<usize>,
        area: &Area,
    ) -> Vec<usize> {
        let fits = |&channel: &usize| fit.fit(samples, channel, area, &mut self.windows[channel]);
        let failed;
        (self.channels, failed) = channels.into_iter().partition(fits);
        failed
    }

    fn paint(&mut self, windows: &Windows, row: &mut Row<W>) {
        let Some(window) = self.channels.first().map(|&first| &self.windows[first]) else {
            return;
        };
        let frame = Frame {
            corner: window.corner,
            pitch: window.pitch,
            len: window.values().len(),
        };
        let mut channels = [(0, window.values()); CHANNELS_AT_ONCE];
        for (to, &channel) in channels.iter_mut().zip(&self.channels) {
            *to = (channel, self.windows[channel].values());
        }
        let (channels, needed) = (&channels[..self.channels.len()], &row.span.needed);
        let [q, r] = windows.placement.target.site([row.index as i64, 0]);
        let lines = windows.matrix.map(|[a, b, c]| [a, b * r as f64 + c]);
        for first in needed.clone().step_by(BATCH) {
            let len = BATCH.min(needed.end - first);
            self.sampler
                .locate_line(frame, lines, (q + first as i64) as f64, len);
            let out = &mut row.values[first - needed.start..];
            self.sampler.sample(channels, len, out, row.stride);
        }
    }
}
