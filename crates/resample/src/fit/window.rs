//! The B-spline coefficients of a part of an image, from the samples that count for them within ε.

use bspline1d::Order;
use bspline1d::internal::{LineFilter, Poles, filter_columns, filter_rows};
use lanes::{Aligned, QUAD, Real, dispatch};
use lattice::{Boundary, Epsilon};

use super::precision::TAME_GAIN;
use super::{pitch_for, strip_rows};
use crate::Prefilter;
use crate::arrays::Input;
use crate::geometry::{Area, Source};

/// How many times the largest sample a coefficient may be found to be, in `f32`.
const MEASURED_GAIN: f64 = 256.0;

pub(crate) struct WindowFit {
    /// It mirrors the window at its edges, which the margin keeps from mattering.
    filter: LineFilter,
    pub margin: usize,
    boundary: Boundary,
    /// Whether some samples have coefficients too large for `f32`.
    is_steep: bool,
}

/// Room for the coefficients of one channel.
#[derive(Default)]
pub(crate) struct Window<W> {
    values: Aligned<W>,
    spare: Aligned<W>,
    len: usize,
    pub pitch: usize,
    /// The x and y of the first value.
    pub corner: [i64; 2],
}

impl<W: Real> Window<W> {
    pub fn values(&self) -> &[W] {
        &self.values[..self.len]
    }
}

impl WindowFit {
    pub fn new(source: &Source, order: Order, epsilon: Epsilon) -> Self {
        let (poles, mirror) = (Poles::of(order), Boundary::HalfSymmetric);
        // A wrong sample is off by up to twice the largest.
        let share = poles.share(epsilon.get(), 2) / 2.0;
        let (filter, margin) = match source.prefilter {
            Prefilter::Interpolate => (LineFilter::new(poles, share, mirror), poles.radius(share)),
            _ => (LineFilter::identity(mirror), 0),
        };
        Self {
            is_steep: !filter.is_identity() && poles.rho().powi(-2) > TAME_GAIN,
            filter,
            margin,
            boundary: source.boundary,
        }
    }

    /// Fits an area, and tells whether `W` is precise enough for these samples. Rounding errors
    /// follow the largest coefficient, which in a photograph is far below that of a checkerboard.
    pub fn fit<W: Real>(
        &self,
        samples: Input,
        channel: usize,
        [columns, rows]: &Area,
        window: &mut Window<W>,
    ) -> bool {
        let (margin, grown) = (self.margin, self.margin as i64);
        // Whole vectors are quicker than their remainders.
        let [width, kept] = [(columns, 2 * margin), (rows, 0)].map(|(range, margins)| {
            (range.clone().count() + margins).next_multiple_of(if margin > 0 { 16 } else { 1 })
        });
        let (pitch, height) = (pitch_for::<W>(width), kept + 2 * margin);
        let [left, top] = [columns.start - grown, rows.start - grown];
        (window.corner, window.pitch, window.len) = ([left, top], pitch, height * pitch + QUAD);
        window.values.grow_recycled(window.len);
        let (values, spare) = (&mut window.values[..height * pitch], &mut window.spare);
        let read = [left..left + width as i64, top..top + height as i64];
        samples.read_window(&read, self.boundary, channel, (values, pitch), spare);
        if self.filter.is_identity() {
            return true;
        }
        let measured = self.is_steep && size_of::<W>() == 4;
        let peak = measured.then(|| largest(values, pitch, width));
        filter_columns(&self.filter, values, pitch, 0);
        let values = &mut values[margin * pitch..][..kept * pitch];
        for band in values.chunks_mut(strip_rows::<W>(kept) * pitch) {
            filter_rows(&self.filter, band, pitch, width, 0, spare);
        }
        // Sixteen bits would show an error that the promise still allows.
        let limit = if matches!(samples, Input::U16(_) | Input::I16(_)) {
            TAME_GAIN
        } else {
            MEASURED_GAIN
        };
        let used = columns.clone().count();
        peak.is_none_or(|peak| largest(&values[margin..], pitch, used) <= limit * peak)
    }
}

/// The largest size among the first `width` values of each line, to the precision of `f32`.
fn largest<W: Real>(values: &[W], pitch: usize, width: usize) -> f64 {
    let mut most = 0;
    // Bit patterns order as sizes do, and vectorise where floats would not.
    dispatch!(_ => for line in values.chunks(pitch) {
        for value in &line[..width] {
            most = most.max((value.widen() as f32).abs().to_bits());
        }
    });
    f32::from_bits(most).into()
}
