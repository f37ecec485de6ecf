//! Batches of images or volumes at the points of a grid, with the conventions of PyTorch.
//!
//! Samples are (batch, channels, \*input), values are (batch, channels, \*output), and a grid is
//! (batch, \*output, coordinates). Its coordinates run from -1 to 1, and x, the last axis, comes first.

use std::ops::AddAssign;
use std::sync::OnceLock;

use numpy::IxDyn;
use numpy::ndarray::{
    ArrayBase, ArrayD, ArrayViewD, ArrayViewMutD, Axis, AxisDescription, RawData, Slice, Zip,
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
        let mut sums = zeros::<T>(positions.shape())?;
        let groups =
            [&samples, &weights].map(|all| all.axis_chunks_iter(Axis(0), CHANNELS_AT_ONCE));
        let [samples_by_group, weights_by_group] = groups;
        for (samples, weights) in samples_by_group.zip(weights_by_group) {
            let ringed = ring.then(|| with_ring_of_zeros(&samples)).transpose()?;
            let samples = ringed
                .as_ref()
                .map_or(samples.view(), |ringed| ringed.view());
            let slopes = self.spline_slopes(samples, &positions)?;
            for (mut sums, slopes) in sums.outer_iter_mut().zip(slopes.outer_iter()) {
                for (slopes, weights) in slopes.outer_iter().zip(weights.outer_iter()) {
                    Zip::from(&mut sums)
                        .and(slopes)
                        .and(weights)
                        .for_each(|sum, &slope, &weight| *sum += slope * weight);
                }
            }
        }
        let last = Axis(lens.len());
        for (axis, (&len, sums)) in lens.iter().zip(sums.outer_iter()).enumerate() {
            let (coordinate, place) = (lens.len() - 1 - axis, self.placing::<T>(len));
            Zip::from(result.index_axis_mut(last, coordinate))
                .and(grid.index_axis(last, coordinate))
                .and(sums)
                .for_each(|slope, &given, &sum| *slope = sum * place(given).1);
        }
        Ok(())
    }

    /// The derivatives of each channel's spline at the positions, as (axes, channels, \*output).
    fn spline_slopes<T: Float>(
        &self,
        samples: ArrayViewD<T>,
        positions: &ArrayD<f64>,
    ) -> Result<ArrayD<T>> {
        let (axes, channels) = (samples.ndim() - 1, samples.len_of(Axis(0)));
        let (count, options) = (positions.len() / axes, self.spline_options::<T>());
        let mut result = zeros::<T>(&[&[axes, channels], &positions.shape()[1..]].concat())?;
        let slopes = result
            .view_mut()
            .into_shape_with_order((axes, channels, count));
        let points = positions.view().into_shape_with_order((axes, count));
        let (mut slopes, points) = (slopes.expect("it is new"), points.expect("it is new"));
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
        Ok(result)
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
        let (last, shift) = (lens.len(), U::of(shift));
        let mut positions = zeros::<U>(&[&[lens.len()], &grid.shape()[..last]].concat())?;
        for (axis, (&len, positions)) in lens.iter().zip(positions.outer_iter_mut()).enumerate() {
            let place = self.placing::<T>(len);
            Zip::from(positions)
                .and(grid.index_axis(Axis(last), last - 1 - axis))
                .for_each(|position, &given| *position = U::of(place(given).0.widen()) + shift);
        }
        Ok(positions)
    }

    /// From a coordinate of the grid to the position on an axis of `len`, and its derivative.
    ///
    /// Orders 0 and 1 have steps and kinks. To take PyTorch's side on them, positions are worked
    /// out in the grid's own type, and are folded and rounded by its rules.
    fn placing<T: Float>(&self, len: usize) -> impl Fn(T) -> (T, T) {
        let (start, span) = match self.align_corners {
            true => (0.0, len as f64 - 1.0),
            false => (-0.5, len as f64),
        };
        let [start, span, scale, end] = [start, span, span / 2.0, len as f64 - 1.0].map(T::of);
        let (order, padding) = (self.order.get(), self.padding);
        move |given| {
            let (mut position, mut slope) = ((given + T::one()) * scale + start, scale);
            if order > 1 || !position.is_finite() {
                return (position, slope);
            }
            if padding == Padding::Reflection && span > T::zero() {
                let (distance, period) = ((position - start).abs(), span + span);
                let phase = distance - (distance / period).floor() * period;
                if (position < start) != (phase > span) {
                    slope = -slope;
                }
                position = phase.min(period - phase) + start;
            }
            if padding != Padding::Zeros && (position <= T::zero() || position >= end) {
                (position, slope) = (position.max(T::zero()).min(end), T::zero());
            }
            match order {
                0 => (T::of(position.widen().round_ties_even()), T::zero()),
                _ => (position, slope),
            }
        }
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
