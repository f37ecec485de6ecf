//! The variance of each output, from those of independent samples.

use std::borrow::Cow;
use std::collections::BTreeMap;

use lattice::Epsilon;
use ndarray::{ArrayD, ArrayView, Dimension};

use super::WHOLE;
use super::probe::{Prober, Sink};
use crate::arrays::{Sample, zeros};
use crate::geometry::{Basis, Grid, Source};
use crate::{Boundary, Error, Fill, Options, Plan, Result};

impl Plan {
    /// The variance of each output, Σ w²·v over its weights, from the `variances` v of independent
    /// samples. The shapes are those of [`Plan::apply`]. See [`Plan::matrix`] for an example.
    ///
    /// A variance that is not finite marks a missing sample, and the weights are those that the plan
    /// has without it. An output that would be NaN has the variance NaN, and one that gets another
    /// fill has 0. The error is within ε of the largest variance, and ε is 1e-6 unless one was set.
    /// Neighbouring outputs are correlated, which this does not tell.
    ///
    /// It takes as long as applying the plan to a few hundred frames, for each different set of
    /// missing samples, and holds no matrix. A resize or a shift without any takes as long as a few.
    ///
    /// It fails if the shape does not fit, for a negative variance, and for a plan with clamp or alpha.
    pub fn variance<T: Sample, D: Dimension>(
        &self,
        variances: ArrayView<T, D>,
    ) -> Result<ArrayD<f64>> {
        self.check_linear()?;
        let mut result = zeros(&self.result_shape(variances.view())?)?;
        let variances: Vec<f64> = variances.iter().map(|&value| value.into()).collect();
        let sums = result.as_slice_mut().expect("a new array is contiguous");
        lanes::counting(WHOLE, || self.propagate(&variances, sums))?;
        Ok(result)
    }

    /// Both have a line of channels for each element.
    fn propagate(&self, variances: &[f64], result: &mut [f64]) -> Result<()> {
        let channels = variances.len() / self.input_shape.iter().product::<usize>();
        let mut holes = vec![Vec::new(); channels];
        for (input, line) in (0..).zip(variances.chunks(channels)) {
            for (holes, &variance) in holes.iter_mut().zip(line) {
                if !variance.is_finite() {
                    holes.push(input);
                } else if variance < 0.0 {
                    return Err(Error::value("variance", "0 or more", variance));
                }
            }
        }
        let mut alike = BTreeMap::<_, Vec<_>>::new();
        for (channel, holes) in holes.into_iter().enumerate() {
            alike.entry(holes).or_default().push(channel);
        }
        // Weights are squared, so a narrower window holds them.
        let tolerance = self.epsilon.unwrap_or(Epsilon::F32).get().sqrt();
        let (factors, units, mut prober) = (self.factors(), WHOLE / alike.len(), None);
        for (missing, own) in &alike {
            let of_line = |line: &[f64]| Vec::from_iter(own.iter().map(|&channel| line[channel]));
            let variances: Cow<[f64]> = match own.len() == channels {
                true => variances.into(),
                false => variances.chunks(channels).flat_map(of_line).collect(),
            };
            let (sums, offsets) = match (&factors, &mut prober) {
                (Some(factors), _) if missing.is_empty() => {
                    self.by_axes(factors, tolerance, &variances, units)?
                }
                (_, Some(prober)) => squared(prober, missing, &variances, units)?,
                (_, none) => {
                    let prober = none.insert(Prober::new(self, tolerance)?);
                    squared(prober, missing, &variances, units)?
                }
            };
            let sums = sums.chunks(own.len()).zip(offsets);
            for (line, (sums, offset)) in result.chunks_mut(channels).zip(sums) {
                for (&channel, &sum) in own.iter().zip(sums) {
                    line[channel] = if offset.is_nan() { f64::NAN } else { sum };
                }
            }
        }
        Ok(())
    }

    /// The plans of a single row whose product this one is: for the caller's rows, then columns.
    fn factors(&self) -> Option<[Self; 2]> {
        let (source, [x, y]) = (&self.source, self.axes()?);
        let Basis::Tensor(order) = source.basis else {
            return None;
        };
        // Such a tile holds samples that lie outside.
        let wraps = !source.is_whole() && source.boundary == Boundary::Periodic;
        if wraps || self.points.sites.is_some() || x.1 <= 0.0 || y.1 <= 0.0 {
            return None;
        }
        let options = Options {
            order,
            prefilter: source.prefilter,
            boundary: Some(source.boundary),
            fill: Some(self.fill).filter(|&fill| fill == Fill::Extend),
            epsilon: self.epsilon,
            ..Options::new()
        };
        let factor = |len: usize, count: usize, (start, step): (f64, f64)| {
            let source = Source::array(Grid::image("input", (1, len))?, &options)?;
            let target = Grid::pixels("output", (1, count), [start, 0.0], [step, 1.0])?;
            Self::between(source, target, self.method, &options)
        };
        let (from, to) = (source.grid.shape, self.target.shape);
        let both = (factor(from.0, to.0, y).ok()?, factor(from.1, to.1, x).ok()?);
        (source.grid.transposed == self.target.transposed)
            .then(|| source.grid.oriented(both).into())
    }

    /// What [`squared`] gives, one axis after the other: the square of a product is a product too.
    fn by_axes(
        &self,
        factors: &[Self; 2],
        tolerance: f64,
        variances: &[f64],
        units: usize,
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        let mut lines = Cow::from(variances);
        for (factor, other) in factors.iter().zip([self.input_shape[1], self.shape().0]) {
            let (sums, _) = squared(
                &Prober::new(factor, tolerance / 2.0)?,
                &[],
                &lines,
                units / 2,
            )?;
            let count = factor.shape().1;
            let sums = ArrayView::from_shape((count, other, sums.len() / count / other), &sums);
            let turned = sums.expect("it has that length").permuted_axes([1, 0, 2]);
            lines = turned
                .as_standard_layout()
                .into_owned()
                .into_raw_vec_and_offset()
                .0
                .into();
        }
        let offsets = self.apply(zeros::<f64>(&self.input_shape)?.view())?;
        Ok((lines.into_owned(), offsets.into_raw_vec_and_offset().0))
    }
}

/// The line of sums of each output, from that of variances of each input; and what zeros give.
fn squared(
    prober: &Prober,
    missing: &[u32],
    variances: &[f64],
    units: usize,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let (outputs, inputs) = prober.shape();
    let width = variances.len() / inputs;
    let mut squares = Squares {
        width,
        variances,
        sums: lanes::zeroed(outputs.saturating_mul(width))?,
    };
    let offsets = prober.run(missing, units, &mut squares)?;
    Ok((squares.sums, offsets))
}

/// Lines of `width` channels that lack the same samples.
struct Squares<'a> {
    width: usize,
    variances: &'a [f64],
    sums: Vec<f64>,
}

impl Sink for Squares<'_> {
    #[inline]
    fn add(&mut self, output: usize, input: usize, weight: f64) {
        let (width, square) = (self.width, weight * weight);
        if width == 1 {
            self.sums[output] += square * self.variances[input];
        } else if square != 0.0 {
            let sums = self.sums[output * width..][..width].iter_mut();
            sums.zip(&self.variances[input * width..][..width])
                .for_each(|(sum, variance)| *sum += square * variance);
        }
    }

    fn forget(&mut self, output: usize) {
        self.sums[output * self.width..][..self.width].fill(0.0);
    }
}
