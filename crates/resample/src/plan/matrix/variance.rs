//! The variance of each output, from those of independent samples.

use std::borrow::Cow;
use std::collections::BTreeMap;

use lattice::Epsilon;
use ndarray::{ArrayD, ArrayView, Dimension};

use super::WHOLE;
use super::probe::{Prober, Sink};
use crate::arrays::{Sample, View, steps_of, zeros};
use crate::plan::job::Job;
use crate::{Error, Options, Plan, Result};

impl Plan {
    /// The variance of each output, Σ w²·v over its weights, from the `variances` v of independent
    /// samples. The shapes are those of [`Plan::apply`].
    ///
    /// A variance that is not finite marks a missing sample, and the weights are those that the plan
    /// has without it. An output that would be NaN has the variance NaN, and one that gets another
    /// fill has 0. The error is within ε of the largest variance, and ε is 1e-6 unless one was set.
    /// Neighbouring outputs are correlated, which this does not tell.
    ///
    /// It takes as long as applying the plan to a few hundred frames, for each different set of
    /// missing samples, and holds no matrix. A resize or a shift without any takes as long as a few.
    ///
    /// It fails if the shape does not fit, for a negative variance, and for a plan that is
    /// [not linear](Error::NotLinear).
    ///
    /// ```
    /// use resample::ndarray::Array2;
    /// use resample::{Options, Order, Plan};
    ///
    /// // The mean of four samples has a quarter of their variance.
    /// let mean = Plan::resize((2, 2), (1, 1), &Options::new().order(Order::new(0)?))?;
    /// let variance = mean.variance(Array2::from_elem((2, 2), 16.0).view())?;
    /// assert!((variance[[0, 0]] - 4.0).abs() < 1e-5);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn variance<T: Sample, D: Dimension>(
        &self,
        variances: ArrayView<T, D>,
    ) -> Result<ArrayD<f64>> {
        self.check_linear()?;
        if let Some(plan) = self.without_fills() {
            return plan.variance(variances);
        }
        let mut result = zeros(&self.result_shape(variances.shape())?)?;
        let (given, mut variances) = (
            View::of(variances.view()),
            lanes::zeroed::<f64>(variances.len())?,
        );
        given.read_to(&mut variances, &steps_of(given.shape()));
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
        let tolerance = self.job.epsilon().unwrap_or(Epsilon::F32).get().sqrt();
        // The margins of a finer ε would take most of the time, and change no square that counts.
        let mut plan = self.clone();
        if let Job::Lattices(job) = &mut plan.job
            && job.source.outline.is_none()
            && !job.is_warp()
        {
            job.epsilon
                .get_or_insert(Epsilon::new(Epsilon::F32.get() / 10.0)?);
        }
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
                    let prober = none.insert(Prober::new(&plan, tolerance)?);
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

    /// The plans of one axis whose product this one is, or none for an axis that it only carries.
    fn factors(&self) -> Option<Vec<Option<Self>>> {
        let Job::Cartesian(carrier) = &self.job else {
            return None;
        };
        let plan = |carrier| Self::of(Job::Cartesian(carrier), None, &Options::new());
        Some(
            carrier
                .factors()?
                .into_iter()
                .map(|factor| factor.map(plan))
                .collect(),
        )
    }

    /// What [`squared`] gives, one axis after the other: the square of a product is a product too.
    fn by_axes(
        &self,
        factors: &[Option<Self>],
        tolerance: f64,
        variances: &[f64],
        units: usize,
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        let mut lines = Cow::from(variances);
        let channels = variances.len() / self.input_shape.iter().product::<usize>();
        // Each axis comes first in its turn, and then goes behind the others.
        for (factor, &count) in factors.iter().zip(&self.output_shape) {
            if let Some(factor) = factor {
                let prober = Prober::new(factor, tolerance / factors.len() as f64)?;
                lines = squared(&prober, &[], &lines, units / factors.len())?
                    .0
                    .into();
            }
            let others = lines.len() / count / channels;
            let mut turned = lanes::zeroed::<f64>(lines.len())?;
            let steps = steps_of(&[others, count, channels]);
            View::of_reals(&lines, &[count, others, channels])
                .with_first(&[1])
                .read_to(&mut turned, &steps);
            lines = turned.into();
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
