//! The steps along one axis of a zoom, a shift or a resize.

use std::ops::Range;
use std::sync::Arc;

use bspline1d::internal::{LineFilter, MOST_TAPS, Poles};
use lattice::{Boundary, Epsilon};

use super::CartesianJob;
use crate::fit::Ends;
use crate::geometry::{Axis, Beyond, Line, TOLERANCE, floor, share_of};
use crate::project::{InnerProducts, ending, sliding_products};
use crate::recent::Recent;
use crate::sample::{Passes, Sliding, Sums};
use crate::sparse::Entries;
use crate::{Error, Method, Result};

/// The passes of an axis with more samples and outputs are made for each tile, and not kept.
const MOST_KEPT: usize = 1 << 16;

/// For fewer outputs, their own weights cost less than polynomials for all.
const FEW_OUTPUTS: usize = 64;

/// The passes of the tiles of an axis, by the job and the length of a tile.
pub(super) type Kept = Recent<(AxisJob, usize), Vec<Arc<AxisPasses>>>;

/// A function that is called again and again with one size makes its plan anew, but not its passes.
static LATELY: Kept = Recent::new();

pub(in crate::plan) fn forget_passes() {
    LATELY.clear();
    super::adjoint::forget_passes();
}

#[derive(Clone, PartialEq)]
pub(in crate::plan) struct AxisJob {
    axis: Axis,
    /// The position of the whole's first output, and the step to the next.
    line: Line,
    outputs: Range<usize>,
    /// The length of the whole output.
    total: usize,
    method: Method,
    epsilon: Epsilon,
    /// The precision of each filter.
    share: f64,
    /// Whether the prefilter is worked into the sums.
    pub is_banded: bool,
}

pub(super) struct AxisPasses {
    /// The samples that the passes start from.
    pub window: Range<i64>,
    pub passes: Passes,
    /// The outputs that do not get the fill, counted from the first of the job.
    pub inside: Range<usize>,
}

impl AxisJob {
    /// For a job whose axes have lines.
    pub fn of(job: &CartesianJob, number: usize, epsilon: Epsilon) -> Self {
        let line = job.motion.linear().and_then(|linear| linear.line(number));
        let mut axis = job.axes[number].holding(&(0..job.axes[number].len as i64));
        // The passes do not depend on the fill, and NaN would keep them from being found again.
        if let Beyond::Fill { value, .. } = &mut axis.rim.beyond {
            *value = 0.0;
        }
        Self {
            axis,
            line: line.expect("only a job with lines goes axis by axis"),
            outputs: job.region[number].clone(),
            total: job.whole[number],
            method: job.method,
            epsilon,
            share: share_of(&job.axes, epsilon),
            is_banded: false,
        }
    }

    /// The ℓ¹ norm of the filter that ends a projection.
    pub fn projector(&self) -> f64 {
        match self.method {
            Method::LeastSquares => Poles::of(self.axis.order).rho() / self.autocorrelation().rho(),
            _ => 1.0,
        }
    }

    fn autocorrelation(&self) -> &'static Poles {
        Poles::of_autocorrelation(self.axis.order)
    }

    /// How many outputs to each side have inner products that count for an output.
    pub fn margin(&self) -> usize {
        match self.method {
            Method::LeastSquares => {
                self.autocorrelation().radius(self.share / self.projector())
                    + self.axis.order.get() / 2
            }
            _ => 0,
        }
    }

    /// How many samples from an output's position still count for it.
    pub fn reach(&self) -> usize {
        let outputs = match self.method {
            Method::Interpolate | Method::Nearest | Method::Majority => 0.0,
            _ => self.margin() as f64 + (self.axis.order.get() + 1) as f64 / 2.0,
        };
        (self.axis.reach(self.share)).saturating_add((outputs * self.line.1.abs()).ceil() as usize)
    }

    /// Whether the outputs are samples, so that the axis needs no steps.
    pub fn copies(&self) -> bool {
        let [first, last] =
            [self.outputs.start, self.outputs.end - 1].map(|k| self.position(k as i64));
        self.axis.interpolates()
            && (self.line.1 == 1.0 && self.line.0.fract() == 0.0)
            && (first >= 0.0 && last < self.axis.len as f64)
    }

    fn position(&self, output: i64) -> f64 {
        self.line.0 + self.line.1 * output as f64
    }

    /// The passes of each tile of `len` outputs, unless they are too many to keep.
    pub(super) fn kept(&self, len: usize, own: &Kept) -> Result<Option<Arc<Vec<Arc<AxisPasses>>>>> {
        let samples = (self.outputs.len() as f64 * self.line.1.abs()).min(self.axis.len as f64);
        if self.outputs.len() + samples as usize > MOST_KEPT {
            return Ok(None);
        }
        let all = |count: usize| {
            let tiles = (0..count)
                .step_by(len)
                .map(|first| self.part(first..count.min(first + len)));
            tiles.map(|tile| tile.passes().map(Arc::new)).collect()
        };
        let lately = || LATELY.get_or_make((self.clone(), len), || all(self.outputs.len()));
        own.get_or_share((self.clone(), len), lately).map(Some)
    }

    pub(super) fn part(&self, outputs: Range<usize>) -> Self {
        Self {
            outputs: self.outputs.start + outputs.start..self.outputs.start + outputs.end,
            ..self.clone()
        }
    }

    /// The outputs that have a place. They follow each other.
    fn inside(&self) -> Range<usize> {
        let [least, most] = self.axis.rim.limits(self.axis.len);
        let is_inside = |&k: &usize| (least..=most).contains(&self.position(k as i64));
        let first = self.outputs.clone().find(is_inside);
        let last = self.outputs.clone().rfind(is_inside);
        first
            .zip(last)
            .map_or(self.outputs.start..self.outputs.start, |(first, last)| {
                first..last + 1
            })
    }

    pub(super) fn passes(&self) -> Result<AxisPasses> {
        let (inside, start) = (self.inside(), self.outputs.start);
        let ends = [inside.start as i64, inside.end as i64 - 1].map(|k| self.position(k));
        let window = match inside.is_empty() {
            _ if self.copies() => ends[0] as i64..ends[1] as i64 + 1,
            true => 0..1,
            false => (self.axis).window([ends[0].min(ends[1]), ends[0].max(ends[1])], self.reach()),
        };
        let passes = Passes::new((window.end - window.start) as usize);
        let passes = match self.method {
            _ if self.copies() => passes,
            _ if inside.is_empty() => passes.sum(Sums::new(self.outputs.len(), 1, |_, _| ())?)?,
            Method::Interpolate | Method::Nearest | Method::Majority => {
                self.interpolation(&window, &inside)?
            }
            _ => self.projection(&window, &inside)?,
        };
        Ok(AxisPasses {
            window,
            passes,
            inside: inside.start - start..inside.end - start,
        })
    }

    fn interpolation(&self, window: &Range<i64>, inside: &Range<usize>) -> Result<Passes> {
        let (kernel, count) = (self.axis.kernel(), self.outputs.len());
        let mut positions = lanes::zeroed::<f64>(count.next_multiple_of(8))?;
        // Rounded once, as the furthest position would be, a shift has the same weights throughout.
        let far = (self.line.0.abs() + self.total as f64)
            .log2()
            .ceil()
            .exp2()
            .copysign(self.line.0);
        let start = if self.line.1 == 1.0 {
            (self.line.0 + far) - far
        } else {
            self.line.0
        };
        (self.outputs.start..)
            .zip(&mut positions)
            .for_each(|(k, to)| *to = start + self.line.1 * k as f64);
        self.axis.rim.place(self.axis.len, window, &mut positions);
        let mut weights = [0.0; MOST_TAPS];
        self.fitted_and_summed(window, (count, None), &mut |k, row| {
            if !inside.contains(&(self.outputs.start + k)) || positions[k].is_nan() {
                return 0;
            }
            let first = kernel.weights(positions[k], 0, &mut weights);
            row.extend_from_slice(&weights[..kernel.taps()]);
            first
        })
    }

    /// Least squares or `conserve`: the inner products of the two splines, and then their filter.
    fn projection(&self, window: &Range<i64>, inside: &Range<usize>) -> Result<Passes> {
        let (order, step, margin) = (self.axis.order, self.line.1.abs(), self.margin() as i64);
        let (total, own) = (self.total as i64, self.axis.rim.boundary);
        let around = inside.start as i64 - margin..inside.end as i64 + margin;
        // With the edges aligned, these two boundaries are the output's as well.
        let (products, boundary) = match own {
            _ if order.get() == 0 => (self.outputs.start as i64..self.outputs.end as i64, own),
            Boundary::HalfSymmetric if self.is_aligned() => {
                (around.start.max(0)..around.end.min(total), own)
            }
            Boundary::Periodic if self.is_aligned() && around.end - around.start >= total => {
                (0..total, own)
            }
            _ if step * margin as f64 > 1e7 => return Err(Error::Ratio),
            _ => (around, Boundary::HalfSymmetric),
        };
        let count = (products.end - products.start) as usize;
        let is_reversed = self.line.1 < 0.0;
        let lowest = self.position(if is_reversed {
            products.end - 1
        } else {
            products.start
        });
        let scale = if self.method == Method::Conserve {
            step
        } else {
            1.0
        };
        let passes = if self.is_long() && self.total >= FEW_OUTPUTS && !is_reversed && step < 1e4 {
            let kernel = sliding_products(order, step, scale)?;
            let (start, len) = (
                lowest - window.start as f64,
                (window.end - window.start) as usize,
            );
            let sliding = Sliding::new(kernel.clone(), (start, step), count, len);
            self.fitted_and_summed(window, (count, Some(sliding)), &mut |k, row| {
                window.start + kernel.weigh(start + step * k as f64, row)
            })?
        } else {
            let table = InnerProducts::new(order, (lowest, step), count)?;
            self.fitted_and_summed(window, (count, None), &mut |k, row| {
                let (first, weights) = table.row(if is_reversed { count - 1 - k } else { k });
                let factor = scale / weights.iter().sum::<f64>();
                row.extend(weights.iter().map(|weight| weight * factor));
                first
            })?
        };
        if order.get() == 0 {
            return Ok(passes);
        }
        let first = self.outputs.start;
        let outputs = first as i64 - products.start..self.outputs.end as i64 - products.start;
        let inside = inside.start - first..inside.end - first;
        ending(passes, order, (outputs, inside), boundary, self.epsilon)
    }

    /// Whether the whole axis has too many samples and outputs for tables of their weights.
    fn is_long(&self) -> bool {
        let samples = (self.total as f64 * self.line.1.abs()).min(self.axis.len as f64);
        self.total + samples as usize > MOST_KEPT
    }

    /// Whether the outer edges of the whole output are the input's.
    fn is_aligned(&self) -> bool {
        let ((start, step), len) = (self.line, self.axis.len as f64);
        let near = |a: f64, b: f64| (a - b).abs() <= 1e-3 * TOLERANCE * len;
        near(start - step / 2.0, -0.5) && near(step * self.total as f64, len)
    }

    /// The prefilter of a window, and `count` sums of its coefficients. `weigh` lists the weights
    /// of a sum that does not slide, and tells the index of the first.
    fn fitted_and_summed(
        &self,
        window: &Range<i64>,
        (count, sliding): (usize, Option<Sliding>),
        weigh: &mut dyn FnMut(usize, &mut Vec<f64>) -> i64,
    ) -> Result<Passes> {
        let (len, filter) = (
            (window.end - window.start) as usize,
            self.axis.filter(self.share),
        );
        let (passes, ends, response) = match self.is_banded {
            true => (
                Passes::new(len),
                Ends::Fold(self.axis.rim.boundary),
                Some(impulse_response(&filter)),
            ),
            false => (
                Passes::new(len).filter(filter),
                Ends::filtered(&self.axis, self.share),
                None,
            ),
        };
        let (mut row, mut band) = (Vec::new(), Vec::new());
        let sliding = sliding.filter(|_| !self.is_banded);
        passes.sum(Sums::around(
            sliding,
            count,
            len,
            &mut |k, entries: &mut Entries| {
                row.clear();
                let (mut first, mut weights) = (weigh(k, &mut row), &row[..]);
                if let Some(response) = response.as_ref().filter(|_| !row.is_empty()) {
                    convolve(&row, response, &mut band);
                    let kept = trim(&mut band, self.epsilon.get() / 8.0);
                    first += kept.start as i64 - (response.len() / 2) as i64;
                    weights = &band[kept];
                }
                for (index, &weight) in (first..).zip(weights).filter(|tap| *tap.1 != 0.0) {
                    let place = self.axis.place_in(window, index);
                    ends.spread(place, len, |line, share| {
                        entries.push((line, weight * share))
                    });
                }
            },
        )?)
    }

    /// The same job for an axis that stays.
    pub fn at_unit_step(self) -> Self {
        Self {
            line: (0.0, 1.0),
            ..self
        }
    }

    /// The weight of the coefficient that is `offset` from an output, in its inner product.
    pub fn xi(&self, offset: f64) -> Result<f64> {
        if !offset.is_finite() {
            return Ok(if offset.is_nan() { offset } else { 0.0 });
        }
        let whole = floor(-offset);
        let table = InnerProducts::new(
            self.axis.order,
            (-offset - whole as f64, self.line.1.abs()),
            1,
        )?;
        let (first, weights) = table.row(0);
        let own = usize::try_from(-whole - first)
            .ok()
            .and_then(|tap| weights.get(tap));
        Ok(own.map_or(0.0, |own| own / weights.iter().sum::<f64>()))
    }
}

/// It sums to 1, so that what it loses at its ends does not change a constant.
fn impulse_response(filter: &LineFilter) -> Vec<f64> {
    let margin = filter.margin();
    let mut values = vec![0.0; 4 * margin + 1];
    values[2 * margin] = 1.0;
    filter.run_extended(&mut values.chunks_mut(1).collect::<Vec<_>>());
    let kept = &values[margin..=3 * margin];
    let sum: f64 = kept.iter().sum();
    kept.iter().map(|value| value / sum).collect()
}

/// A wide kernel damps the ringing of the prefilter, so this adds few weights that count.
fn convolve(weights: &[f64], response: &[f64], to: &mut Vec<f64>) {
    to.clear();
    to.resize(weights.len() + response.len() - 1, 0.0);
    for (i, weight) in weights.iter().enumerate() {
        (to[i..].iter_mut().zip(response)).for_each(|(sum, share)| *sum += share * weight);
    }
}

/// The weights to keep. Those at each end that together are less than `allowed` move inwards.
fn trim(weights: &mut [f64], allowed: f64) -> Range<usize> {
    let negligible = |weights: &mut dyn Iterator<Item = &f64>| {
        let mut lost = 0.0;
        let is_lost = |weight: &&f64| {
            lost += weight.abs();
            lost <= allowed
        };
        weights
            .take_while(is_lost)
            .fold((0, 0.0), |(count, sum), weight| (count + 1, sum + weight))
    };
    let (start, before) = negligible(&mut weights[..weights.len() - 1].iter());
    let (dropped, after) = negligible(&mut weights[start + 1..].iter().rev());
    let end = weights.len() - dropped;
    weights[start] += before;
    weights[end - 1] += after;
    start..end
}
