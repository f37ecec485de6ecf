//! A window of an array of any number of axes, copied, mended and filtered where it then lies.

use std::ops::Range;

use bspline1d::Order;
use bspline1d::internal::{LineFilter, Poles, filter_axis};
use lanes::{Aligned, Real};
use lattice::Boundary;
use ndarray::ArrayD;

use super::missing::{Bits, SEARCH_RADIUS, fill, fill_by_averaging};
use crate::arrays::{Survey, View};
use crate::geometry::{Beyond, Grid, Rim, Source};
use crate::{Error, Options, Prefilter, Result};

/// The elements that are worth a task.
const TASK: usize = 1 << 16;

/// Holes are filled in blocks, whose sides all divide this.
const GRAIN: i64 = 16;

/// Indices along each axis of the array as its rim continues it.
pub(crate) type Windows = [Range<i64>];

pub(crate) struct Block<W> {
    pub values: Aligned<W>,
    pub shape: Vec<usize>,
    pub survey: Survey,
}

/// The order whose prefilter the options ask for: 0 if they ask for none.
pub(crate) fn filtered_order(options: &Options) -> Result<Order> {
    match options.prefilter {
        Prefilter::Interpolate => Ok(options.order),
        Prefilter::None => Ok(Order::new(0)?),
        Prefilter::Quasi => Err(Error::value(
            "prefilter of pixels",
            "interpolate or none",
            "quasi",
        )),
    }
}

/// One sample of a value to blend in turns that rim into an edge.
fn pad(rim: Rim) -> i64 {
    matches!(rim.beyond, Beyond::Blend(_)).into()
}

/// The part of an axis of `len` to fit, for coefficients at `needed`, whose ends hide the cut.
pub(crate) fn window(needed: Range<i64>, len: usize, rim: Rim, taps: usize) -> Range<i64> {
    let len = len as i64;
    if rim.boundary != Boundary::Edge {
        return if needed.end - needed.start < len {
            needed
        } else {
            0..len
        };
    }
    let pad = pad(rim);
    let half = (needed.end - needed.start) / 2;
    let start = needed.start.min(len - half).max(-pad);
    start..needed.end.max(half).min(len + pad).max(start + taps as i64)
}

/// A wider `window`, in which the holes of an image are filled as in the whole of it: those within
/// it from up to `reach` away, and in the same blocks.
pub(crate) fn window_for_holes(
    window: Range<i64>,
    reach: usize,
    len: usize,
    rim: Rim,
) -> Range<i64> {
    let (pad, len) = (pad(rim), len as i64);
    let margin = reach as i64 + SEARCH_RADIUS;
    let (start, end) = (window.start - margin, window.end + margin);
    if rim.boundary == Boundary::Periodic && (start < 0 || end > len) {
        return 0..len;
    }
    (start + pad).max(0) / GRAIN * GRAIN - pad..end.min(len + pad)
}

impl<W: Real> Block<W> {
    pub fn read(source: &View, windows: &Windows, rim: Rim) -> Result<Self> {
        let shape: Vec<usize> = windows.iter().map(|w| (w.end - w.start) as usize).collect();
        let count = shape
            .iter()
            .fold(1_usize, |count, &len| count.saturating_mul(len));
        let mut values = Aligned::<W>::recycled(count)?;
        let mut pairs = windows.iter().zip(source.shape());
        let within = pairs.all(|(window, &len)| window.start >= 0 && window.end <= len as i64);
        let (mut crop, row) = (source.clone(), shape[shape.len() - 1]);
        if within {
            for (axis, window) in windows.iter().enumerate() {
                crop.narrow(axis, window.start as usize..window.end as usize);
            }
        }
        let task = if within {
            TASK
        } else {
            row * TASK.div_ceil(row)
        };
        let mut surveys = vec![Survey::of_reals::<W>(&[]); count.div_ceil(task)];
        let tasks = (0..).step_by(task).zip(values.chunks_mut(task));
        lanes::for_each(tasks.zip(&mut surveys), |((first, values), survey)| {
            if within {
                crop.read(first, values);
            } else {
                for (number, line) in (first / row..).zip(values.chunks_mut(row)) {
                    read_row(source, windows, rim, number, line);
                }
            }
            *survey = Survey::of_reals(values);
        });
        let survey = surveys
            .into_iter()
            .fold(Survey::of_reals::<W>(&[]), Survey::and);
        Ok(Self {
            values,
            shape,
            survey,
        })
    }

    /// Applies the survey's scale, and bridges the missing samples for the prefilter of an order
    /// and a boundary, or without one leaves zeros. Tells which they are.
    pub fn mend(&mut self, bridge: Option<(Order, Boundary)>) -> Option<ArrayD<u8>> {
        let (scale, complete) = (W::of(self.survey.scale()), self.survey.complete);
        let missing: Option<Vec<bool>> =
            (!complete).then(|| self.values.iter().map(|value| !value.is_finite()).collect());
        if !complete || scale != W::one() {
            for value in self.values.iter_mut() {
                *value = if value.is_finite() {
                    *value * scale
                } else {
                    W::zero()
                };
            }
        }
        let missing = missing?;
        if let Some(source) = bridge.and_then(|how| self.as_image(how)) {
            let holes = Bits::from_fn(missing.len(), |i| missing[i]);
            fill(&source, &holes, usize::MAX, &mut self.values);
        } else if bridge.is_some() {
            fill_by_averaging(&self.shape, &missing, &mut self.values);
        }
        ArrayD::from_shape_vec(&self.shape[..], missing.into_iter().map(u8::from).collect()).ok()
    }

    /// The holes of an image are filled as those of any other, by a fit.
    fn as_image(&self, (order, boundary): (Order, Boundary)) -> Option<Source> {
        let &[rows, columns] = &self.shape[..] else {
            return None;
        };
        let grid = Grid::pixels("input", (rows, columns), [0.0; 2], [1.0; 2]).ok()?;
        let options = Options {
            order,
            boundary: Some(boundary),
            ..Options::default()
        };
        Source::array(grid, &options).ok()
    }

    /// Filters along every axis.
    pub fn filter(&mut self, filter: &LineFilter) {
        for (axis, &len) in self.shape.iter().enumerate() {
            let inner = self.shape[axis + 1..].iter().product();
            filter_axis(filter, &mut self.values, len, inner);
        }
    }

    pub fn view(&self) -> View<'_> {
        View::of_reals(&self.values, &self.shape)
    }
}

fn read_row<W: Real>(
    source: &View,
    windows: &Windows,
    rim: Rim,
    mut number: usize,
    line: &mut [W],
) {
    let blended = |index: i64, len: usize| match rim.beyond {
        Beyond::Blend(value) if !(0..len as i64).contains(&index) => Some(W::of(value)),
        _ => None,
    };
    let (last, shape) = (windows.len() - 1, source.shape());
    let (mut first, mut stride) = (0, shape[last]);
    for (window, &len) in windows[..last].iter().zip(shape).rev() {
        let width = (window.end - window.start) as usize;
        let index = window.start + (number % width) as i64;
        if let Some(value) = blended(index, len) {
            return line.fill(value);
        }
        first += rim.boundary.fold(index, len) * stride;
        (number, stride) = (number / width, stride * len);
    }
    let (len, mut done) = (shape[last], 0);
    while done < line.len() {
        let index = windows[last].start + done as i64;
        let inside = (0..len as i64).contains(&index);
        let count = if inside {
            (len - index as usize).min(line.len() - done)
        } else {
            1
        };
        match blended(index, len) {
            Some(value) => line[done] = value,
            None => source.read(
                first + rim.boundary.fold(index, len),
                &mut line[done..][..count],
            ),
        }
        done += count;
    }
}

/// The coefficients past the ends of an axis. None is stored: in many dimensions, a margin would
/// be larger than the array.
#[derive(Clone, Debug)]
pub(crate) enum Ends {
    Fold(Boundary),
    /// They have this value.
    Blend(f64),
    /// Past an edge they settle to a constant. Line k of `width` weights gives the one that lies
    /// k + 1 - `width` outside, from the outermost `width`.
    Settle {
        weights: Vec<f64>,
        width: usize,
    },
}

impl Ends {
    /// For samples that are their own coefficients.
    pub fn in_place(rim: Rim) -> Self {
        match rim.beyond {
            Beyond::Blend(value) => Self::Blend(value),
            _ => Self::Fold(rim.boundary),
        }
    }

    /// For a block that the prefilter of `order` has made, to the precision `epsilon`.
    pub fn filtered(boundary: Boundary, order: Order, epsilon: f64) -> Self {
        let poles = Poles::of(order);
        if boundary != Boundary::Edge || poles.values().is_empty() {
            return Self::Fold(boundary);
        }
        // They are a constant plus a power of each pole, so they obey the recurrence with these roots.
        let mut polynomial = vec![-1.0, 1.0];
        for pole in poles.values() {
            polynomial.insert(0, 0.0);
            (1..polynomial.len()).for_each(|i| polynomial[i - 1] -= pole * polynomial[i]);
        }
        let width = polynomial.len() - 1;
        let own = |i| f64::from(i / width + i % width == width - 1);
        let mut weights: Vec<f64> = (0..width * width).map(own).collect();
        for oldest in 0..width * (poles.radius(epsilon) + width) {
            let earlier = weights[oldest..].iter().step_by(width);
            weights.push(-earlier.zip(&polynomial).map(|(w, p)| w * p).sum::<f64>());
        }
        Self::Settle { weights, width }
    }

    /// Visits the stored coefficients that make up the one at `index`, with their shares.
    #[inline]
    pub fn spread(&self, index: i64, len: usize, mut visit: impl FnMut(usize, f64)) {
        match self {
            _ if (0..len as i64).contains(&index) => visit(index as usize, 1.0),
            Self::Fold(boundary) => visit(boundary.fold(index, len), 1.0),
            Self::Blend(_) => {}
            Self::Settle { weights, width } => {
                let distance = (-index).max(index + 1 - len as i64) as usize;
                let line = ((distance + width - 1) * width).min(weights.len() - width);
                for (k, &share) in weights[line..][..*width].iter().enumerate() {
                    visit(if index < 0 { k } else { len - 1 - k }, share);
                }
            }
        }
    }
}
