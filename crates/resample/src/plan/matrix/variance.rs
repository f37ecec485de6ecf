//! The variance of each output, from those of independent samples.

use std::collections::BTreeMap;

use lattice::Epsilon;
use ndarray::{ArrayD, ArrayView, Dimension};

use super::WHOLE;
use super::probe::{Prober, Sink};
use crate::arrays::{Sample, zeros};
use crate::{Error, Plan, Result};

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
    /// missing samples, and holds no matrix.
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
        let prober = Prober::new(self, self.epsilon.unwrap_or(Epsilon::F32).get().sqrt())?;
        for (missing, own) in &alike {
            let of_line = |line: &[f64]| Vec::from_iter(own.iter().map(|&channel| line[channel]));
            let mut squares = Squares {
                width: own.len(),
                variances: match own.len() == channels {
                    true => variances.into(),
                    false => variances.chunks(channels).flat_map(of_line).collect(),
                },
                sums: lanes::zeroed(result.len() / channels * own.len())?,
            };
            let offsets = prober.run(missing, WHOLE / alike.len(), &mut squares)?;
            let sums = squares.sums.chunks(own.len()).zip(offsets);
            for (line, (sums, offset)) in result.chunks_mut(channels).zip(sums) {
                for (&channel, &sum) in own.iter().zip(sums) {
                    line[channel] = if offset.is_nan() { f64::NAN } else { sum };
                }
            }
        }
        Ok(())
    }
}

/// Lines of `width` channels that lack the same samples.
struct Squares<'a> {
    width: usize,
    variances: std::borrow::Cow<'a, [f64]>,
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
