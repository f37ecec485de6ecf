//! What a job does to channels around its resampling: alpha, linear light, and a fill for each.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{IxDyn, aview0};

use super::Plan;
use super::job::Job;
use crate::arrays::{Number, View, ViewMut, each_frame, zeros};
use crate::finish::Light;
use crate::geometry::{Axis, Beyond, count_of};
use crate::{Error, Gamma, Method, Options, Result};

#[derive(Clone, Default)]
pub(super) struct Colours {
    pub alpha: bool,
    pub gamma: Gamma,
    /// They take the place of the job's own fill.
    pub fills: Option<Arc<[f64]>>,
}

impl Colours {
    pub fn of(options: &Options) -> Self {
        Self {
            alpha: options.alpha,
            gamma: options.gamma,
            fills: None,
        }
    }

    /// Whether a job of this method works in linear light.
    pub fn decodes(&self, method: Method) -> bool {
        self.gamma == Gamma::Srgb && !method.copies()
    }
}

impl Plan {
    /// The same plan with a fill for each channel, such as the colour of a background. It then
    /// takes only arrays of so many channels.
    ///
    /// It fails for a plan that [extends](crate::Fill::Extend) its input, and so has no fill.
    ///
    /// ```
    /// use resample::ndarray::{Array3, array, s};
    /// use resample::{Homography, Options, Plan};
    ///
    /// let plan = Plan::warp((9, 9), &Homography::rotation((9, 9), 45.0)?, (9, 9), &Options::new())?;
    /// let turned = plan.with_fills(&[255.0, 128.0, 0.0])?.apply(Array3::<u8>::ones((9, 9, 3)).view())?;
    /// assert_eq!(turned.slice(s![0, 0, ..]), array![255, 128, 0]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn with_fills(&self, fills: &[f64]) -> Result<Self> {
        let extends = match &self.job {
            Job::Cartesian(carrier) => {
                !matches!(carrier.job.axes[0].rim.beyond, Beyond::Fill { .. })
            }
            Job::Lattices(job) => job.fill == crate::Fill::Extend,
        };
        if extends {
            let expected = "a number before each channel can get its own";
            return Err(Error::value("fill", expected, format_args!("extend")));
        }
        let mut plan = self.clone();
        plan.colours.fills = Some(fills.into());
        Ok(plan)
    }

    /// The plan for any number of channels, if this one has a fill for each.
    pub(super) fn without_fills(&self) -> Option<Self> {
        let mut plan = self.colours.fills.is_some().then(|| self.clone())?;
        plan.colours.fills = None;
        Some(plan)
    }
}

impl Job<'_> {
    /// The arrays have the job's axes first, and then any others that are alike. The last of those
    /// holds the channels.
    pub fn apply(&self, input: &View, output: ViewMut, colours: &Colours) -> Result<()> {
        lanes::counting(output.view().len(), || {
            match colours.fills.is_some() || colours.decodes(self.method()) {
                true => self.in_colours(input, output, colours),
                false => self.weighed(input, output, colours.alpha),
            }
        })
    }

    fn in_colours(&self, input: &View, output: ViewMut, colours: &Colours) -> Result<()> {
        let axes = [self.input_shape().len(), self.output_shape().len()];
        let channels = input.shape()[axes[0]..].last().copied().unwrap_or(1);
        let (fills, fill) = (colours.fills.as_deref(), self.fill());
        if let Some(fills) = fills.filter(|fills| fills.len() != channels) {
            let expected = format!("[{channels}], with a value for each channel,");
            return Err(Error::shape("fill", &[fills.len()], expected));
        }
        // The job writes its own fill as light, which leaves only 0 and NaN as they are.
        let outside = match fills.is_some() || fill.abs() > 0.0 {
            true => lanes::counting(0, || self.outside())?,
            false => Vec::new(),
        };
        let run = |input: &View, output: ViewMut| self.weighed(input, output, colours.alpha);
        let light = Light {
            run: &run,
            has_alpha: colours.alpha,
            takes_codes: self.takes_codes(),
        };
        each_frame((input.clone(), output), axes, true, &|input, output| {
            match colours.decodes(self.method()) {
                true => light.apply(input, output)?,
                false => run(input, output.reborrow())?,
            }
            for channel in 0..channels {
                let (fill, mut plane) = (
                    fills.map_or(fill, |all| all[channel]),
                    output.channel(channel),
                );
                let mut plane = plane.run();
                outside
                    .iter()
                    .for_each(|part| plane.fill(part.clone(), fill));
            }
            Ok(())
        })
    }

    /// Whether it is quicker to decode samples as the job reads them than in a copy. Without a
    /// prefilter, a turn or a map reads each sample on its own, for every output around it.
    fn takes_codes(&self) -> bool {
        let Self::Cartesian(carrier) = self else {
            return false;
        };
        let job = &carrier.job;
        let is_sparse = count_of(&job.shape()) < count_of(&job.held_shape()) / 8;
        is_sparse || job.lines().is_some() || job.axes.iter().any(Axis::is_filtered)
    }

    /// The runs of outputs that get the fill. They are found by resampling a constant that is not it.
    fn outside(&self) -> Result<Vec<Range<usize>>> {
        match self {
            Self::Cartesian(carrier) if carrier.job.points().are_surely_inside() => Ok(Vec::new()),
            Self::Cartesian(carrier) => {
                Self::Cartesian(carrier.copying(0.0)).runs_of(1_u8, |value| value == 0)
            }
            Self::Lattices(_) => {
                let fill = self.fill() as f32;
                let constant = if fill > 0.0 { -1.0 } else { 1.0 };
                self.runs_of(constant, |value: f32| value == fill || value.is_nan())
            }
        }
    }

    /// The runs of outputs that pass a `test` if all samples are this `constant`.
    fn runs_of<T: Number + lanes::Zeroable>(
        &self,
        constant: T,
        test: impl Fn(T) -> bool,
    ) -> Result<Vec<Range<usize>>> {
        let (constant, mut results) = (aview0(&constant), zeros::<T>(&self.output_shape())?);
        let samples = constant.broadcast(IxDyn(&self.input_shape()));
        let samples = View::of(samples.ok_or(Error::OutOfMemory(usize::MAX))?);
        self.weighed(&samples, ViewMut::of(results.view_mut()), false)?;
        let (results, mut end) = (results.into_raw_vec_and_offset().0, 0);
        let alike = results.chunk_by(|&a, &b| test(a) == test(b));
        let passing = alike.filter_map(|run| {
            end += run.len();
            test(run[0]).then(|| end - run.len()..end)
        });
        Ok(passing.collect())
    }
}
