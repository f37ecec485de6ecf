//! Batches of images or volumes at the points of a grid, with the conventions of PyTorch.
//!
//! Samples are (batch, channels, \*input), values are (batch, channels, \*output), and a grid is
//! (batch, \*output, coordinates). Its coordinates run from -1 to 1, and x, the last axis, comes first.

use std::borrow::Cow;
use std::ops::AddAssign;
use std::sync::OnceLock;

use numpy::IxDyn;
use numpy::ndarray::{
    Array3, ArrayBase, ArrayD, ArrayView1, ArrayViewD, ArrayViewMutD, Axis, AxisDescription,
    RawData, Slice,
};
use numpy::prelude::*;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use resample::nd::{Mode, Transform, View, ViewMut};
use resample::{Boundary, Epsilon, Fill, NdSpline, Options, Order, Result, Sample, Spline};

use crate::arrays::{Array, typed, typed_mut, with_type};
use crate::{compute, keywords};

/// The channels of an image whose slopes are held at once.
const CHANNELS_AT_ONCE: usize = 4;

/// From so many values on, one image can keep several threads busy.
const LARGE_IMAGE: usize = 1 << 17;

/// A type that tensors are worked on in.
trait Float: Sample + lanes::Real + numpy::Element + AddAssign {
    const PRECISION: Epsilon;

    fn view(array: ArrayViewD<'_, Self>) -> View<'_>;
    fn view_mut(array: ArrayViewMutD<'_, Self>) -> ViewMut<'_>;
}

macro_rules! floats {
    ($($kind:ty: $precision:ident),+) => {$(
        impl Float for $kind {
            const PRECISION: Epsilon = Epsilon::$precision;

            fn view(array: ArrayViewD<'_, Self>) -> View<'_> {
                array.into()
            }

            fn view_mut(array: ArrayViewMutD<'_, Self>) -> ViewMut<'_> {
                array.into()
            }
        }
    )+};
}

floats!(f32: F32, f64: F64);

#[derive(Clone, Copy, PartialEq)]
enum Padding {
    Zeros,
    Border,
    Reflection,
}

/// The arguments of `grid_sample`. All arrays of a call have one float type, and none is empty.
#[pyclass(frozen, module = "hexwarp._core")]
pub struct GridSampler {
    order: Order,
    padding: Padding,
    align_corners: bool,
    threads: usize,
}

#[pymethods]
impl GridSampler {
    #[new]
    fn new(order: i64, padding: &str, align_corners: bool, threads: usize) -> PyResult<Self> {
        let padding = match padding {
            "zeros" => Padding::Zeros,
            "border" => Padding::Border,
            "reflection" => Padding::Reflection,
            other => {
                return Err(PyValueError::new_err(format!(
                    r#"padding_mode must be "zeros", "border" or "reflection", not {other:?}"#
                )));
            }
        };
        Ok(Self {
            order: keywords::order(order)?,
            padding,
            align_corners,
            threads,
        })
    }

    /// Fills `values` with the spline of `samples` at the grid.
    fn sample(&self, samples: &Array, grid: &Array, values: &Array) -> PyResult<()> {
        with_type!(grid, T => self.each_image([samples, grid], values, Self::sample_one::<T>); b'f' f32, b'd' f64)
    }

    /// Fills `samples` with the adjoint of that, applied to `values`.
    fn spread(&self, values: &Array, grid: &Array, samples: &Array) -> PyResult<()> {
        with_type!(grid, T => self.each_image([values, grid], samples, Self::spread_one::<T>); b'f' f32, b'd' f64)
    }

    /// Fills `slopes` with the derivative by the grid of the sum of the values times `weights`.
    fn slopes(
        &self,
        samples: &Array,
        grid: &Array,
        weights: &Array,
        slopes: &Array,
    ) -> PyResult<()> {
        with_type!(grid, T => self.each_image([samples, grid, weights], slopes, Self::slopes_of_one::<T>); b'f' f32, b'd' f64)
    }
}

impl GridSampler {
    /// Calls `work` for each image of the batch.
    fn each_image<T: Float, const N: usize>(
        &self,
        inputs: [&Array; N],
        output: &Array,
        work: impl Fn(&Self, [ArrayViewD<T>; N], ArrayViewMutD<T>) -> Result<()> + Sync,
    ) -> PyResult<()> {
        let inputs = inputs.map(typed::<T, IxDyn>).into_iter();
        let inputs = inputs.collect::<PyResult<Vec<_>>>()?;
        let (py, mut output) = (output.py(), typed_mut::<T, IxDyn>(output)?);
        let batch = output.len_of(Axis(0));
        let are_few_and_large = batch < self.threads && output.len() / batch >= LARGE_IMAGE;
        let work = |(number, output): (usize, ArrayViewMutD<T>)| {
            let inputs = std::array::from_fn(|i| inputs[i].index_axis(Axis(0), number));
            work(self, inputs, output)
        };
        compute(py, self.threads, || {
            let mut images = output.outer_iter_mut().enumerate();
            if are_few_and_large {
                return images.try_for_each(work);
            }
            let failure = OnceLock::new();
            lanes::for_each(images, |image| {
                if let Err(error) = work(image) {
                    failure.get_or_init(|| error);
                }
            });
            failure.into_inner().map_or(Ok(()), Err)
        })
    }

    fn sample_one<T: Float>(
        &self,
        [samples, grid]: [ArrayViewD<T>; 2],
        values: ArrayViewMutD<T>,
    ) -> Result<()> {
        let positions = self.positions::<T, T>(&grid, &samples.shape()[1..], 0.0)?;
        Transform::map(T::view(positions.view()))
            .mode(self.mode())
            .along(&Vec::from_iter(1..samples.ndim()))
            .apply_into(
                T::view(samples),
                T::view_mut(values),
                &Options::new().order(self.order),
            )
    }

    fn spread_one<T: Float>(
        &self,
        [values, grid]: [ArrayViewD<T>; 2],
        samples: ArrayViewMutD<T>,
    ) -> Result<()> {
        let (input, output) = (&samples.shape()[1..], &values.shape()[1..]);
        let positions = self.positions::<T, T>(&grid, input, 0.0)?;
        let transform = Transform::map(T::view(positions.view())).mode(self.mode());
        let plan = transform.plan(input, output, &Options::new().order(self.order))?;
        plan.adjoint_along(
            &T::view(first_to_last(values)),
            T::view_mut(first_to_last(samples)),
        )
    }

    fn slopes_of_one<T: Float>(
        &self,
        [samples, grid, weights]: [ArrayViewD<T>; 3],
        mut result: ArrayViewMutD<T>,
    ) -> Result<()> {
        if self.order.get() == 0 {
            result.fill(T::zero());
            return Ok(());
        }
        // A spline has no mode, but the edge of a ring of zeros continues it by zeros.
        let (lens, ring) = (&samples.shape()[1..], self.padding == Padding::Zeros);
        let positions = self.positions::<T, f64>(&grid, lens, f64::from(ring))?;
        let (axes, count) = (lens.len(), positions.len() / lens.len());
        let mut sums = lanes::zeroed::<T>(axes * count)?;
        let weights = weights.to_shape((samples.len_of(Axis(0)), count));
        let weights = weights.expect("it has that length");
        let groups = samples.axis_chunks_iter(Axis(0), CHANNELS_AT_ONCE);
        for (samples, weights) in groups.zip(weights.axis_chunks_iter(Axis(0), CHANNELS_AT_ONCE)) {
            let ringed = ring.then(|| with_ring_of_zeros(&samples)).transpose()?;
            let samples = ringed
                .as_ref()
                .map_or(samples.view(), |ringed| ringed.view());
            let slopes = self.spline_slopes(samples, &positions)?;
            for (sums, slopes) in sums.chunks_mut(count).zip(slopes.outer_iter()) {
                for (slopes, weights) in slopes.outer_iter().zip(weights.outer_iter()) {
                    add_products(sums, slopes.as_slice().expect("it is new"), weights);
                }
            }
        }
        let (points, result) = (listed(&grid), result.as_slice_mut().expect("it is new"));
        for (axis, (&len, sums)) in lens.iter().zip(sums.chunks(count)).enumerate() {
            let coordinate = axes - 1 - axis;
            let outputs = result.chunks_exact_mut(axes).zip(sums);
            self.place(
                &points,
                (coordinate, axes),
                len,
                outputs,
                |(to, &sum), _, slope| {
                    to[coordinate] = sum * slope;
                },
            );
        }
        Ok(())
    }

    /// The derivatives of each channel's spline at the positions, as (axes, channels, points).
    fn spline_slopes<T: Float>(
        &self,
        samples: ArrayViewD<T>,
        positions: &ArrayD<f64>,
    ) -> Result<Array3<T>> {
        let (axes, channels) = (samples.ndim() - 1, samples.len_of(Axis(0)));
        let (count, options) = (positions.len() / axes, self.spline_options::<T>());
        let slopes = zeros::<T>(&[axes, channels, count])?.into_dimensionality();
        let points = positions.view().into_shape_with_order((axes, count));
        let (mut slopes, points): (Array3<T>, _) = (
            slopes.expect("it has three axes"),
            points.expect("it is new"),
        );
        if axes == 2 {
            let mut planes = slopes
                .outer_iter_mut()
                .map(|to| T::view_mut(to.reversed_axes().into_dyn()));
            let (along_y, along_x) = (planes.next(), planes.next());
            let at = [&points.row(1).into(), &points.row(0).into()];
            Spline::fit(first_to_last(samples), &options)?
                .sample_into(at, [None, along_x, along_y])?;
        } else {
            for (volume, mut slopes) in samples.outer_iter().zip(slopes.axis_iter_mut(Axis(1))) {
                let exact = NdSpline::fit(volume, &options)?.gradients(points.t())?;
                slopes.zip_mut_with(&exact.t(), |slope, &exact| *slope = T::of(exact));
            }
        }
        Ok(slopes)
    }

    fn mode(&self) -> Mode {
        match self.padding {
            Padding::Zeros => Mode::GridConstant(0.0),
            Padding::Border => Mode::Nearest,
            Padding::Reflection if self.align_corners => Mode::Mirror,
            Padding::Reflection => Mode::Reflect,
        }
    }

    /// Those of a spline that continues as [`Self::mode`] says.
    fn spline_options<T: Float>(&self) -> Options {
        let boundary = match self.mode() {
            Mode::Mirror => Boundary::WholeSymmetric,
            Mode::Reflect => Boundary::HalfSymmetric,
            _ => Boundary::Edge,
        };
        let options = Options::new().order(self.order).boundary(boundary);
        options.fill(Fill::Extend).epsilon(T::PRECISION)
    }

    /// The points of a grid in an input of `lens`, as (axes, \*output), moved by `shift`.
    fn positions<T: Float, U: Float>(
        &self,
        grid: &ArrayViewD<T>,
        lens: &[usize],
        shift: f64,
    ) -> Result<ArrayD<U>> {
        let (axes, points, shift) = (lens.len(), listed(grid), U::of(shift));
        let mut positions = zeros::<U>(&[&[axes], &grid.shape()[..axes]].concat())?;
        let planes = positions
            .as_slice_mut()
            .expect("it is new")
            .chunks_mut(points.len() / axes);
        for (axis, (&len, plane)) in lens.iter().zip(planes).enumerate() {
            self.place(
                &points,
                (axes - 1 - axis, axes),
                len,
                plane,
                |to, position, _| {
                    *to = U::of(position.widen()) + shift;
                },
            );
        }
        Ok(positions)
    }

    /// Turns one coordinate of each point into a position on an axis of `len`, and gives that and
    /// its derivative to `write`, with the next of `outputs`.
    ///
    /// Orders 0 and 1 have steps and kinks. To take PyTorch's side on them, positions are worked
    /// out in the grid's own type, and are folded and rounded by its rules.
    fn place<T: Float, O>(
        &self,
        points: &[T],
        (coordinate, axes): (usize, usize),
        len: usize,
        outputs: impl IntoIterator<Item = O>,
        write: impl Fn(O, T, T),
    ) {
        let (start, span) = match self.align_corners {
            true => (0.0, len as f64 - 1.0),
            false => (-0.5, len as f64),
        };
        let [start, span, scale, end] = [start, span, span / 2.0, len as f64 - 1.0].map(T::of);
        let position = |point: &[T]| (point[coordinate] + T::one()) * scale + start;
        let pairs = outputs
            .into_iter()
            .zip(points.chunks_exact(axes).map(position));
        if self.order.get() > 1 {
            return pairs.for_each(|(output, position)| write(output, position, scale));
        }
        for (output, mut position) in pairs {
            let (mut slope, is_finite) = (scale, position.is_finite());
            if is_finite && self.padding == Padding::Reflection && span > T::zero() {
                let (distance, period) = ((position - start).abs(), span + span);
                let phase = distance - (distance / period).floor() * period;
                if (position < start) != (phase > span) {
                    slope = -slope;
                }
                position = phase.min(period - phase) + start;
            }
            if is_finite
                && self.padding != Padding::Zeros
                && (position <= T::zero() || position >= end)
            {
                (position, slope) = (position.max(T::zero()).min(end), T::zero());
            }
            if self.order.get() == 0 {
                position = T::of(position.widen().round_ties_even());
            }
            write(output, position, slope);
        }
    }
}

/// The coordinates of one point after another.
fn listed<'a, T: Float>(grid: &'a ArrayViewD<T>) -> Cow<'a, [T]> {
    match grid.as_slice() {
        Some(points) => points.into(),
        None => {
            let mut points = ArrayD::from_elem(grid.shape(), T::zero());
            points.assign(grid);
            points.into_raw_vec_and_offset().0.into()
        }
    }
}

fn add_products<T: Float>(sums: &mut [T], slopes: &[T], weights: ArrayView1<T>) {
    let terms = sums.iter_mut().zip(slopes);
    match (weights.as_slice(), weights.strides()) {
        (Some(weights), _) => terms
            .zip(weights)
            .for_each(|((sum, &slope), &weight)| *sum += slope * weight),
        // The gradient of a sum or a mean is one number, broadcast.
        (_, [0]) => {
            let weight = weights[0];
            terms.for_each(|(sum, &slope)| *sum += slope * weight);
        }
        _ => terms
            .zip(weights)
            .for_each(|((sum, &slope), &weight)| *sum += slope * weight),
    }
}

fn zeros<T: Float>(shape: &[usize]) -> Result<ArrayD<T>> {
    let values = lanes::zeroed(shape.iter().product())?;
    Ok(ArrayD::from_shape_vec(shape, values).expect("it has that length"))
}

/// Each channel, with a zero before and after it along every axis.
fn with_ring_of_zeros<T: Float>(samples: &ArrayViewD<T>) -> Result<ArrayD<T>> {
    let mut shape = samples.shape().to_vec();
    shape[1..].iter_mut().for_each(|len| *len += 2);
    let mut ringed = zeros(&shape)?;
    let inside = |along: AxisDescription| match along.axis {
        Axis(0) => Slice::from(..),
        _ => Slice::from(1..along.len - 1),
    };
    ringed.slice_each_axis_mut(inside).assign(samples);
    Ok(ringed)
}

/// Moves the channels to where the engine takes them.
fn first_to_last<S: RawData>(array: ArrayBase<S, IxDyn>) -> ArrayBase<S, IxDyn> {
    let axes = Vec::from_iter((1..array.ndim()).chain([0]));
    array.permuted_axes(axes)
}
