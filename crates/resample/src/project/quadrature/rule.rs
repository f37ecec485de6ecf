//! How finely a warped spline is sampled, and the weights that turn the samples into inner products.

use std::f64::consts::PI;
use std::ops::Range;

use bspline1d::internal::Poles;
use bspline1d::{BSpline, Order};
use lanes::{List, Real, combine_onto, dispatch};
use lattice::Epsilon;

use crate::geometry::{Point, SQUARE};

/// The error that is allowed unless ε is set, as a fraction of the largest sample.
const USUAL: f64 = 0.02;

/// No axis has more points to an output.
const DENSEST: f64 = 65536.0;

/// What an order and an allowed error ask of the samples.
#[derive(Clone, Copy)]
pub(crate) struct Fineness {
    pub order: Order,
    /// Beyond so many cycles a sample, neither the input's spline nor the projection has much left.
    bandwidth: f64,
    /// Inner products further from an output do not count for it.
    pub margin: i64,
}

impl Fineness {
    pub fn new(order: Order, epsilon: Option<Epsilon>) -> Self {
        // The work grows as a power of the error, so below 1e-3 that follows ε only slowly.
        let slowed = |epsilon: f64| epsilon.max(1e-3 * (1e3 * epsilon).powf(1.0 / 6.0));
        let allowed = epsilon.map_or(USUAL, |epsilon| slowed(epsilon.get()).min(USUAL));
        // A wave of f cycles has an image at each g = k ± f, which is (f/g)ⁿ⁺¹ times as strong.
        let root = |share: f64| share.powf(1.0 / (order.get() + 1) as f64);
        let bandwidth = if root(0.65 * allowed) >= 1.0 / 3.0 {
            // The filter that ends a high order amplifies what differs between two patches.
            let least = if order.get() > 5 { 0.9 } else { 0.75 };
            (1.0 / (1.0 + root(0.55 * allowed))).max(least)
        } else {
            (0.5 / root(0.35 * order.get() as f64 * allowed)).min(16.0)
        };
        let margin = Poles::of_autocorrelation(order).radius(allowed / 4.0);
        Self {
            order,
            bandwidth,
            margin: margin.next_multiple_of(SQUARE as usize) as i64,
        }
    }

    /// The points to an output along an axis, so that no frequency folds onto one that is kept.
    pub fn density(&self, pace: f64) -> f64 {
        let kept = (self.bandwidth * (2.0 * pace).min(1.0)).max(0.9);
        // Under a slight shrink, few samples are averaged, and a cubic's images at 3/2 would show.
        let slight = if self.is_lean() && pace > 1.25 {
            (1.65 * pace + 0.5).min(6.0)
        } else {
            1.0
        };
        (self.bandwidth * pace + kept)
            .max(slight)
            .ceil()
            .min(DENSEST)
    }

    /// Whether the images of the input's highest frequencies take up most of the allowed error.
    fn is_lean(&self) -> bool {
        self.order.get() == 3 && self.bandwidth < 1.0
    }

    /// Whether two points to an output would fold a checkerboard's images back along both axes.
    pub fn resonates(&self, steps: [Point; 2]) -> bool {
        let is_unit = |[x, y]: Point| (0.9..1.09).contains(&x.hypot(y)) && (x * y).abs() < 0.15;
        self.is_lean() && steps.into_iter().all(is_unit)
    }

    /// An input that is shrunk by more in every direction has detail to spare.
    pub fn ample(&self) -> f64 {
        4.0 * self.bandwidth
    }

    /// How many cells past its own the samples of an inner product can lie.
    pub fn reach(&self) -> i64 {
        self.order.get().div_ceil(2) as i64 + if self.order.get() <= 4 { 1 } else { 0 }
    }
}

/// The midpoint rule along one axis. Output `k` has the points from `k * density` on in its cell.
#[derive(Default)]
pub(super) struct Rule {
    density: i64,
    /// So many of the weights are for points before the cell.
    before: i64,
    weights: List<f64>,
}

impl Rule {
    pub fn set(&mut self, order: Order, density: i64) {
        if density == self.density {
            return;
        }
        let (kernel, n, count) = (BSpline::new(order), order.get() as i64, density as f64);
        // A few points feel the knots of a low order. Differences of the weights make up for that.
        let differences = if n <= 4 && (2..=16).contains(&density) {
            (n / 2 + 1).min(density)
        } else {
            0
        };
        let before = n * density / 2 + differences;
        let places = (-before..density + before).map(|i| (i as f64 + 0.5) / count - 0.5);
        let mut weights: List<f64> = places.clone().map(|x| kernel.value(x) / count).collect();
        if differences > 0 {
            let mut bends = weights.clone();
            for _ in 0..differences {
                let at = |i: usize| bends.get(i).copied().unwrap_or(0.0);
                let bend = |i: usize| 2.0 * at(i) - at(i.wrapping_sub(1)) - at(i + 1);
                bends = (0..bends.len()).map(bend).collect();
            }
            // The response is made exact at half a cycle an output, where errors are amplified most.
            let response = |taps: &[f64]| -> f64 {
                let terms = places.clone().zip(taps);
                terms.map(|(x, tap)| tap * (PI * x).cos()).sum()
            };
            let share = (kernel.fourier(PI) - response(&weights)) / response(&bends);
            for (weight, bend) in weights.iter_mut().zip(bends) {
                *weight += share * bend;
            }
        }
        *self = Self {
            density,
            before,
            weights,
        };
    }

    /// The points that count for these outputs.
    pub fn points(&self, outputs: &Range<i64>) -> Range<i64> {
        outputs.start * self.density - self.before..outputs.end * self.density + self.before
    }

    /// Those of `outputs` that these points count for.
    fn outputs(&self, points: &Range<i64>, outputs: &Range<i64>) -> Range<i64> {
        let first = (points.start - self.before).div_euclid(self.density);
        let last = (points.end - 1 + self.before).div_euclid(self.density);
        first.max(outputs.start)..outputs.end.min(last + 1)
    }

    /// Adds the lines of some points, weighted, to those of the outputs. Each has `width` values.
    pub fn gather<W: Real>(
        &self,
        (points, from): (&Range<i64>, &[W]),
        (outputs, to): (&Range<i64>, &mut [W]),
        width: usize,
    ) {
        dispatch!(simd => for output in self.outputs(points, outputs) {
            let own = self.points(&(output..output + 1));
            let (first, end) = (own.start.max(points.start), own.end.min(points.end));
            let weights = &self.weights[(first - own.start) as usize..(end - own.start) as usize];
            let lines = (first - points.start) as usize..;
            let terms = lines.zip(weights).map(|(line, &weight)| (line * width, W::of(weight)));
            let sums = &mut to[(output - outputs.start) as usize * width..][..width];
            // The first points of an output start its sum.
            combine_onto(simd, sums, first > own.start, from, terms);
        });
    }

    /// The transpose: sets the lines of some points from those of the outputs.
    pub fn spread<W: Real>(
        &self,
        (outputs, from): (&Range<i64>, &[W]),
        (points, to): (&Range<i64>, &mut [W]),
        width: usize,
    ) {
        dispatch!(simd => for (point, line) in points.clone().zip(to.chunks_exact_mut(width)) {
            let terms = self.outputs(&(point..point + 1), outputs).map(|output| {
                let weight = self.weights[(point - output * self.density + self.before) as usize];
                ((output - outputs.start) as usize * width, W::of(weight))
            });
            combine_onto(simd, line, false, from, terms);
        });
    }
}
