//! What a caller does with a plan.

use ndarray::{ArrayD, ArrayView, ArrayViewMut, ArrayViewMut3, Dimension};

use super::Plan;
use super::job::Job;
use crate::arrays::{Sample, View, ViewMut, zeros};
use crate::geometry::count_of;
use crate::sample::lookup;
use crate::{Error, Method, Result};

impl Plan {
    /// Resamples an array of [`Plan::input_shape`], with or without a last axis of channels.
    ///
    /// Any strides will do. A sample that is not finite is missing: its own cell comes out NaN
    /// unless it is [bridged](crate::Missing), and the spline still passes through the others.
    ///
    /// It fails if the input has another shape, if the spacings are [too far apart](Error::Ratio),
    /// and with alpha if there is only one channel.
    ///
    /// ```
    /// use resample::ndarray::{Array2, Array3};
    /// use resample::{Options, Plan};
    ///
    /// let plan = Plan::resize((4, 6), (2, 3), &Options::new())?;
    /// assert_eq!(plan.apply(Array2::<u8>::zeros((4, 6)).view())?.shape(), [2, 3]);
    /// assert_eq!(plan.apply(Array3::<f32>::zeros((4, 6, 5)).view())?.shape(), [2, 3, 5]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn apply<T: Sample, D: Dimension>(&self, input: ArrayView<T, D>) -> Result<ArrayD<T>> {
        let mut output = zeros(&self.result_shape(input.shape())?)?;
        self.apply_into(input, output.view_mut())?;
        Ok(output)
    }

    /// As [`Plan::apply`], into your own array, which may be of another type.
    ///
    /// It also fails if the output has another shape or other channels.
    ///
    /// ```
    /// use resample::ndarray::{Array2, array};
    /// use resample::{Options, Plan};
    ///
    /// let plan = Plan::resize((1, 2), (1, 1), &Options::new())?;
    /// let mut mean = Array2::<f32>::zeros((1, 1));
    /// plan.apply_into(array![[1_u8, 2]].view(), mean.view_mut())?;
    /// assert!((mean[[0, 0]] - 1.5).abs() < 1e-5);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn apply_into<S: Sample, T: Sample, D: Dimension, E: Dimension>(
        &self,
        input: ArrayView<S, D>,
        output: ArrayViewMut<T, E>,
    ) -> Result<()> {
        let shapes = [
            ("input", &self.input_shape[..]),
            ("output", &self.output_shape),
        ];
        let (input, output) = with_channels((View::of(input), ViewMut::of(output)), shapes)?;
        self.job.apply(&input, output, &self.colours)
    }

    /// As [`Plan::apply_into`] for any types. The plan's axes come first, and any others are carried.
    #[doc(hidden)]
    pub fn apply_along(&self, input: &View, output: ViewMut) -> Result<()> {
        check_carried(
            input.shape(),
            output.shape(),
            [&self.input_shape, &self.output_shape],
        )?;
        self.job.apply(input, output, &self.colours)
    }

    /// Applies the transpose of the plan's matrix, which leads from the output's shape back to the
    /// input's. It carries a gradient back through the plan. It is not the plan's inverse.
    ///
    /// Values that are not finite, or whose outputs lie outside the input, count as 0.
    ///
    /// It fails if the array has another shape, if the spacings are [too far apart](Error::Ratio),
    /// and for a plan that is [not linear](Error::NotLinear).
    ///
    /// ```
    /// use resample::ndarray::array;
    /// use resample::{Method, Options, Plan};
    ///
    /// // Each output is the sum of two inputs, so the adjoint hands its value to both.
    /// let plan = Plan::resize((1, 4), (1, 2), &Options::new().method(Method::Conserve))?;
    /// assert_eq!(plan.adjoint(array![[5.0, 7.0]].view())?, array![[5.0, 5.0, 7.0, 7.0]].into_dyn());
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn adjoint<T: Sample, D: Dimension>(&self, values: ArrayView<T, D>) -> Result<ArrayD<T>> {
        let channels = channels_of("array", values.shape(), &self.output_shape)?;
        let mut result = zeros(&[&self.input_shape, channels].concat())?;
        self.adjoint_into(values, result.view_mut())?;
        Ok(result)
    }

    /// As [`Plan::adjoint`], into your own array, which may be of another type.
    ///
    /// It also fails if the result has another shape or other channels.
    pub fn adjoint_into<S: Sample, T: Sample, D: Dimension, E: Dimension>(
        &self,
        values: ArrayView<S, D>,
        result: ArrayViewMut<T, E>,
    ) -> Result<()> {
        let shapes = [
            ("array", &self.output_shape[..]),
            ("result", &self.input_shape),
        ];
        let (values, result) = with_channels((View::of(values), ViewMut::of(result)), shapes)?;
        self.adjoint_along(&values, result)
    }

    /// As [`Plan::adjoint_into`] for any types. The plan's axes come first, and any others are carried.
    #[doc(hidden)]
    pub fn adjoint_along(&self, values: &View, result: ViewMut) -> Result<()> {
        check_carried(
            values.shape(),
            result.shape(),
            [&self.output_shape, &self.input_shape],
        )?;
        self.check_linear()?;
        self.job.adjoint(values, result)
    }

    /// Gives each output a copy of its nearest sample, or `fill` outside, whatever the plan's method.
    ///
    /// Elements can be of any type: 64-bit labels, row numbers, whole records.
    ///
    /// It fails if the input has another shape.
    ///
    /// ```
    /// use resample::ndarray::array;
    /// use resample::{Homography, Options, Plan};
    ///
    /// let plan = Plan::warp((1, 2), &Homography::shift([1.0, 0.0])?, (1, 3), &Options::new())?;
    /// let moved = plan.pick(array![["skin", "bone"]].view(), "air")?;
    /// assert_eq!(moved, array![["air", "skin", "bone"]].into_dyn());
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn pick<T: Clone + Send + Sync, D: Dimension>(
        &self,
        input: ArrayView<T, D>,
        fill: T,
    ) -> Result<ArrayD<T>> {
        let (numbers, shape) = (
            self.job.nearest_numbers()?,
            self.result_shape(input.shape())?,
        );
        let ((rows, columns), count, mut values) =
            (self.shape(), count_of(&self.input_shape), Vec::new());
        lanes::reserve(&mut values, count_of(&shape))?;
        values.resize(count_of(&shape), fill.clone());
        let samples = input
            .to_shape((count, input.len() / count))
            .expect("it has that length");
        let output = ArrayViewMut3::from_shape((rows, columns, samples.ncols()), &mut values);
        lookup::copy(
            &numbers,
            samples.view(),
            output.expect("it has that length"),
            &fill,
        );
        Ok(ArrayD::from_shape_vec(shape, values).expect("it has that length"))
    }

    /// How much of the input's sum, over all channels, `conserve` leaves outside the output. It is
    /// 0 for the other methods, which do not promise a sum.
    ///
    /// It fails if the input has another shape.
    ///
    /// ```
    /// use resample::ndarray::array;
    /// use resample::{Homography, Method, Options, Plan};
    ///
    /// let options = Options::new().method(Method::Conserve);
    /// let plan = Plan::warp((1, 3), &Homography::shift([1.0, 0.0])?, (1, 3), &options)?;
    /// assert!((plan.flux_outside(array![[1.0, 2.0, 4.0]].view())? - 4.0).abs() < 1e-9);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn flux_outside<T: Sample, D: Dimension>(&self, input: ArrayView<T, D>) -> Result<f64> {
        let has_channels = !channels_of("input", input.shape(), &self.input_shape)?.is_empty();
        match (&self.job, View::of(input)) {
            (Job::Lattices(job), input) if job.method == Method::Conserve => match has_channels {
                true => job.flux_outside(&input),
                false => job.flux_outside(&input.with_axis(self.input_shape.len())),
            },
            // A Cartesian job conserves only in a resize, whose output covers the input.
            _ => Ok(0.0),
        }
    }

    pub(super) fn check_linear(&self) -> Result<()> {
        let (method, colours) = (self.job.method(), &self.colours);
        match self.is_clamped
            || colours.alpha
            || colours.decodes(method)
            || method == Method::Majority
        {
            true => Err(Error::NotLinear),
            false => Ok(()),
        }
    }

    /// The shape of the result for an input of this one.
    pub(super) fn result_shape(&self, input: &[usize]) -> Result<Vec<usize>> {
        Ok([
            &self.output_shape,
            channels_of("input", input, &self.input_shape)?,
        ]
        .concat())
    }
}

/// The last axis of an array that has one more than `shape`, or nothing if it has just those.
fn channels_of<'a>(name: &'static str, array: &'a [usize], shape: &[usize]) -> Result<&'a [usize]> {
    match array.strip_prefix(shape) {
        Some([0]) => Err(Error::Empty(name)),
        Some(channels @ ([] | [_])) => Ok(channels),
        _ => Err(Error::shape(
            name,
            array,
            format!("{shape:?} with or without a last axis of channels"),
        )),
    }
}

/// Both arrays with a last axis of channels, if they have these names and shapes before it.
pub(super) fn with_channels<'a, 'b>(
    (mut input, mut output): (View<'a>, ViewMut<'b>),
    [(input_name, from), (output_name, to)]: [(&'static str, &[usize]); 2],
) -> Result<(View<'a>, ViewMut<'b>)> {
    if channels_of(input_name, input.shape(), from)?.is_empty() {
        input = input.with_axis(from.len());
    }
    if channels_of(output_name, output.shape(), to)?.is_empty() {
        output = output.with_axis(to.len());
    }
    match input.channels() == output.view().channels() {
        true => Ok((input, output)),
        false => Err(Error::shape(
            "output",
            output.shape(),
            format!("a last axis of {}", input.channels()),
        )),
    }
}

/// Refuses arrays that do not start with these shapes, or that differ after them.
pub(super) fn check_carried(
    input: &[usize],
    output: &[usize],
    [from, to]: [&[usize]; 2],
) -> Result<()> {
    match input.strip_prefix(from) {
        None => Err(Error::shape(
            "input",
            input,
            format!("one that starts with {from:?}"),
        )),
        Some(carried) if carried.contains(&0) => Err(Error::Empty("input")),
        Some(carried) if output.strip_prefix(to) == Some(carried) => Ok(()),
        Some(carried) => Err(Error::shape(
            "output",
            output,
            format!("{:?}", [to, carried].concat()),
        )),
    }
}
