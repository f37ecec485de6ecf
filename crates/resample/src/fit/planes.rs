//! The coefficients of a window of an image, padded so that no point's taps reach past them.

use bspline1d::internal::LineFilter;
use lanes::{Aligned, List, Real, dispatch};
use lattice::Boundary;

use super::Plane;
use super::block::{read_window, with_window};
use super::precision::TAME_GAIN;
use crate::Result;
use crate::arrays::{Kind, View};
use crate::geometry::{Axis, Beyond, PerAxis, Window, shape_of};

/// How many times the largest sample a coefficient may be found to be, in `f32`.
const MEASURED_GAIN: f64 = 256.0;

/// The channels of a window of up to so many pixels are read in one pass, by one thread.
const CACHED: usize = 1 << 18;

/// What fitting the windows of one image has in common.
pub(crate) struct PlaneFit<'a> {
    axes: &'a [Axis],
    filters: [LineFilter; 2],
    /// How far the prefilter feels a sample.
    radius: usize,
    /// Whether some samples have coefficients too large for `f32`.
    is_steep: bool,
}

/// A plane for each of a few channels. Its room is used again for the next window.
#[derive(Default)]
pub(crate) struct Planes<W> {
    planes: List<Plane<W>>,
    /// Whether the colours of an output follow each other. If those of a sample do too, a cubic
    /// spline in `f32` keeps them so, in one plane.
    is_output_packed: bool,
    strip: Aligned<W>,
    pub window: Window,
    /// Along each axis that has an edge, the positions past which the spline no longer changes.
    pub settled: [[f64; 2]; 2],
}

impl<W: Real> Planes<W> {
    pub fn new(is_output_packed: bool) -> Self {
        Self {
            is_output_packed,
            ..Self::default()
        }
    }

    pub fn planes(&self) -> &[Plane<W>] {
        &self.planes
    }
}

impl<'a> PlaneFit<'a> {
    /// For two axes of one order.
    pub fn new(axes: &'a [Axis], share: f64) -> Self {
        Self {
            axes,
            filters: [0, 1].map(|axis| axes[axis].filter(share)),
            radius: axes[0].poles().radius(share),
            is_steep: axes[0].poles().rho().powi(-2) > TAME_GAIN,
        }
    }

    /// The samples that count for the positions within these bounds.
    pub fn window(&self, bounds: &[[f64; 2]]) -> Window {
        let window =
            |(axis, &bounds): (&Axis, _)| axis.window(bounds, self.radius + axis.kernel_reach());
        self.axes.iter().zip(bounds).map(window).collect()
    }

    /// Fits that window of each channel, and tells whether `W` is precise enough for its samples.
    /// Rounding errors follow the largest coefficient, which in a photograph is far below that of a
    /// checkerboard.
    pub fn fit<W: Real>(
        &self,
        samples: &View,
        bounds: &[[f64; 2]],
        to: &mut Planes<W>,
    ) -> Result<bool> {
        let window = self.window(bounds);
        let (shape, reach) = (shape_of(&window), self.axes[0].kernel_reach());
        let pad = [0, 1].map(|i| {
            let (axis, [low, high]) = (&self.axes[i], bounds[i]);
            let goes_on = axis.rim.boundary == Boundary::Edge
                && !matches!(axis.rim.beyond, Beyond::Fill { .. });
            let past = (-low).max(high + 1.0 - axis.len as f64).ceil();
            let past = if goes_on {
                (past as usize).min(self.radius + reach)
            } else {
                0
            };
            let (start, end) = (window[i].start - past as i64, window[i].end + past as i64);
            to.settled[i] = [start as f64 - 1.0, end as f64];
            past + reach + 1
        });
        // Where the window is cut from the image, its outer rows only serve the filter down.
        let (rows, len) = (&window[0], self.axes[0].len as i64);
        let wraps = self.axes[0].rim.boundary == Boundary::Periodic && shape[0] < len as usize;
        let [above, below] = [rows.start > 0, rows.end < len].map(|is_cut| {
            if is_cut || wraps {
                pad[0] + self.radius
            } else {
                0
            }
        });
        let kept = above.min(shape[0] + pad[0])..(shape[0] + 2 * pad[0]).saturating_sub(below);

        // Sixteen bits would show an error that the promise still allows.
        let is_deep = matches!(samples.kind(), Kind::U16 | Kind::I16);
        let limit = if is_deep { TAME_GAIN } else { MEASURED_GAIN };
        let interleaves = to.is_output_packed
            && samples.is_packed_colour()
            && self.axes[0].order.get() == 3
            && size_of::<W>() == 4;
        let depth = if interleaves { samples.channels() } else { 1 };
        to.planes
            .resize_with(samples.channels() / depth, Plane::default);
        for plane in &mut to.planes {
            plane.reshape((shape[0], shape[1]), (pad[0], pad[1]), depth)?;
        }
        let pitch = to.planes[0].pitch;
        let is_read = interleaves || samples.is_packed_colour() && shape[0] * shape[1] <= CACHED;
        if interleaves {
            let values = to.planes[0].samples_mut();
            read_window(samples, self.axes, &window, values, &[pitch, depth, 1]);
        } else if is_read {
            let mut planes = PerAxis::from_iter(to.planes.iter_mut().map(Plane::samples_mut));
            with_window::<W, _>(samples, self.axes, &window, |samples| {
                samples.read_colours(&mut planes, pitch);
                Ok(())
            })?;
        }
        for (channel, plane) in to.planes.iter_mut().enumerate() {
            if !is_read {
                read_window(
                    &samples.channel(channel),
                    self.axes,
                    &window,
                    plane.samples_mut(),
                    &[pitch, 1],
                );
            }
            let peak = (self.is_steep && size_of::<W>() == 4)
                .then(|| largest(plane, pad[0]..pad[0] + shape[0]));
            plane.filter(&self.filters, kept.clone(), &mut to.strip);
            if peak.is_some_and(|peak| largest(plane, kept.clone()) > limit * peak) {
                return Ok(false);
            }
        }
        to.window = window;
        Ok(true)
    }
}

/// The largest size in some padded rows of a plane, to the precision of `f32`.
fn largest<W: Real>(plane: &Plane<W>, rows: std::ops::Range<usize>) -> f64 {
    let mut most = 0;
    // Bit patterns order as sizes do, and vectorise where floats would not.
    dispatch!(_ => for row in rows {
        for value in &plane.values()[row * plane.pitch + plane.pad.1 * plane.depth..][..plane.shape.1 * plane.depth] {
            most = most.max((value.widen() as f32).abs().to_bits());
        }
    });
    f32::from_bits(most).into()
}
