//! Zooms, shifts, affine maps, coordinate maps and resizes of arrays of any number of axes.
//!
//! Coordinates are in the order of the axes, and lead from the output to the input, as in
//! `scipy.ndimage`. Arrays are read and written where they lie. Orders 0 and 1, no prefilter, and
//! any order at a few points cost in proportion to the output alone.
//!
//! ```
//! use resample::nd::{self, Mode, Transform};
//! use resample::ndarray::{Array1, Array3, array, s};
//! use resample::Options;
//!
//! let volume = Array3::from_shape_fn((40, 40, 40), |(z, y, x)| (z + 2 * y + 3 * x) as i16);
//! let mut moved = Array3::<f32>::zeros(volume.dim());
//! let shift = Transform::shift(&[0.5, 0.0, -1.0]).mode(Mode::Mirror);
//! shift.apply_into(volume.view(), moved.view_mut(), &Options::new())?;
//! assert!((moved[[20, 20, 20]] - 122.5).abs() < 1e-3);
//!
//! let (points, mut values) = (array![[20.5], [20.0], [20.0]], Array1::<f64>::zeros(1));
//! Transform::map(points.view()).apply_into(volume.view(), values.view_mut(), &Options::new())?;
//! assert!((values[0] - 120.5).abs() < 1e-6);
//!
//! let mut small = Array3::<i16>::zeros((8, 8, 8));
//! nd::resize_into(volume.view(), small.view_mut(), &[0, 1, 2], &Options::new())?;
//! // The ramp is 132 there, but its creases at the mirrors ring through so few samples.
//! assert_eq!(small[[4, 4, 4]], 131);
//!
//! // The second half of a halved line needs only a part of it.
//! let line = Array1::from_shape_fn(2000, |i| (i as f64 / 9.0).sin());
//! let (mut whole, mut half) = (Array1::<f64>::zeros(1000), Array1::<f64>::zeros(500));
//! nd::resize_into(line.view(), whole.view_mut(), &[0], &Options::new())?;
//! let halo = nd::halo(2.0, &Options::new());
//! let (part, grid) = (line.slice(s![1000 - halo..]), (halo as f64 + 0.5, 2.0));
//! nd::resize_block_into(part, half.view_mut(), &[0], &[grid], &Options::new())?;
//! assert!((half[0] - whole[500]).abs() < 1e-11);
//! # Ok::<(), resample::Error>(())
//! ```

mod job;
mod resize;
mod scattered;
mod separable;

use ndarray::ArrayView2;

pub use crate::arrays::{View, ViewMut};
pub use crate::job::Mode;
pub use resize::{halo, resize_block_into, resize_into};

use crate::geometry::Rim;
use crate::sample::nd::{MOST_AXES, Positions};
use crate::{Error, Method, Options, Result};
use job::Job;

/// An axis that stays is carried along if the others have so many outputs. Fewer would not repay a
/// job of their own.
const LEAST_BLOCK: usize = 64;

/// Where in an input each element of an output comes from. See the [module](self) for an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct Transform<'a> {
    motion: Motion<'a>,
    mode: Option<Mode>,
    axes: Option<Vec<usize>>,
}

#[derive(Clone, Debug)]
enum Motion<'a> {
    Affine(Vec<Vec<f64>>),
    Zoom,
    Map(View<'a>),
}

impl<'a> Transform<'a> {
    /// The output at the index o is the input at `matrix` · (o, 1). So the matrix has a row for each
    /// axis of the input, and a column for each of the output and one for the offset.
    ///
    /// See the [module](self) for an example.
    pub fn affine(matrix: ArrayView2<f64>) -> Self {
        Self::of(Motion::Affine(
            matrix.outer_iter().map(|row| row.to_vec()).collect(),
        ))
    }

    /// Moves the input by a distance along each axis.
    ///
    /// See the [module](self) for an example.
    pub fn shift(distances: &[f64]) -> Self {
        let lines: Vec<_> = distances.iter().map(|distance| (-distance, 1.0)).collect();
        Self::of(Motion::Affine(diagonal(&lines)))
    }

    /// Stretches the input over the output, so that the outer samples stay in place. It aliases
    /// when it shrinks, which [`resize_into`] does not.
    ///
    /// See the [module](self) for an example.
    pub fn zoom() -> Self {
        Self::of(Motion::Zoom)
    }

    /// Samples at `coordinates`, whose first axis runs over the input's axes, and whose others are
    /// the output's. For interleaved ones, permute the axes of the view.
    ///
    /// See the [module](self) for an example.
    pub fn map(coordinates: impl Into<View<'a>>) -> Self {
        Self::of(Motion::Map(coordinates.into()))
    }

    /// Sets what lies beyond the input, in place of the options' boundary and fill.
    ///
    /// See the [module](self) for an example.
    pub fn mode(self, mode: Mode) -> Self {
        Self {
            mode: Some(mode),
            ..self
        }
    }

    /// Acts on these axes of the input and of the output, and carries the others along.
    ///
    /// See the [module](self) for an example.
    pub fn along(self, axes: &[usize]) -> Self {
        Self {
            axes: Some(axes.to_vec()),
            ..self
        }
    }

    /// Fills `output` by the options' order, prefilter and ε.
    ///
    /// Order 0, like the method `nearest`, copies samples, and takes the later one on a tie.
    /// Otherwise a sample that is not finite is missing, and its own cell comes out NaN.
    ///
    /// It fails if the shapes do not fit each other or the transform, if the input is empty, if the
    /// matrix is not finite, and for another method or the prefilter `quasi`.
    ///
    /// See the [module](self) for an example.
    pub fn apply_into<'b>(
        &self,
        input: impl Into<View<'b>>,
        output: impl Into<ViewMut<'b>>,
        options: &Options,
    ) -> Result<()> {
        let output = output.into();
        let total = output.layout().0.iter().product();
        lanes::counting(total, || self.run(&input.into(), output, options))
    }

    fn of(motion: Motion<'a>) -> Self {
        Self {
            motion,
            mode: None,
            axes: None,
        }
    }

    fn run(&self, input: &View, mut output: ViewMut, options: &Options) -> Result<()> {
        options.check_for_any_axes()?;
        let method = options.method.unwrap_or(Method::Interpolate);
        if !matches!(method, Method::Interpolate | Method::Nearest) {
            return Err(Error::value(
                "method of a transform",
                "interpolate or nearest",
                format_args!("{method}"),
            ));
        }
        let (whole, (shape, double)) = (input.shape(), output.layout());
        let tolerant = !matches!(self.motion, Motion::Map(_));
        let mut job = Job::new(
            Rim::new(self.mode, options, tolerant),
            method,
            options,
            input,
            double,
        )?;
        let [mut from, mut to] = match &self.axes {
            Some(axes) => check_axes(axes, whole, shape).map(|()| [axes.clone(), axes.clone()])?,
            None => [whole, shape].map(|shape| (0..shape.len()).collect()),
        };
        let (lens, counts) = (pick(whole, &from), pick(shape, &to));
        let mut positions = self.positions(&lens, &counts)?;
        if counts.contains(&0) || shape.contains(&0) {
            return Ok(());
        }
        if input.len() == 0 {
            return Err(Error::Empty("input"));
        }
        // Without its prefilter, a spline smooths even along an axis that stays.
        if let Positions::Affine(matrix) = &mut positions
            && from.len() == to.len()
            && job.interpolates()
        {
            let moving = moving_axes(matrix, &lens, &counts);
            let block: usize = pick(&counts, &moving).iter().product();
            if moving.is_empty() {
                job.copy_only();
            } else if moving.len() < from.len() && block >= LEAST_BLOCK && !job.copies() {
                let columns = [&moving[..], &[to.len()]].concat();
                *matrix = moving
                    .iter()
                    .map(|&axis| pick(&matrix[axis], &columns))
                    .collect();
                (from, to) = (pick(&from, &moving), pick(&to, &moving));
            }
        }
        job.transform(input, &from, &positions, &mut output, &to)
    }

    fn positions(&self, lens: &[usize], counts: &[usize]) -> Result<Positions<'a>> {
        if lens.is_empty() || counts.is_empty() || lens.len() > MOST_AXES {
            return Err(Error::value(
                "number of axes",
                "from 1 to 64",
                (lens.len(), counts.len()),
            ));
        }
        match &self.motion {
            Motion::Affine(matrix) => {
                let got = [matrix.len(), matrix.first().map_or(0, Vec::len)];
                let expected = [lens.len(), counts.len() + 1];
                if got != expected {
                    return Err(Error::shape("matrix", &got, format!("{expected:?}")));
                }
                if !matrix.iter().flatten().all(|entry| entry.is_finite()) {
                    return Err(Error::value("matrix", "finite", matrix));
                }
                Ok(Positions::Affine(matrix.clone()))
            }
            Motion::Zoom if lens.len() == counts.len() => {
                let line = |(&len, &count): (&usize, &usize)| match count {
                    0 | 1 => (0.0, 1.0),
                    _ => (0.0, (len as f64 - 1.0) / (count - 1) as f64),
                };
                Ok(Positions::Affine(diagonal(
                    &lens.iter().zip(counts).map(line).collect::<Vec<_>>(),
                )))
            }
            Motion::Zoom => Err(Error::shape(
                "output",
                counts,
                format!("one of {} axes", lens.len()),
            )),
            Motion::Map(map) => {
                let expected = [&[lens.len()], counts].concat();
                if map.shape() != expected {
                    return Err(Error::shape("map", map.shape(), format!("{expected:?}")));
                }
                Ok(Positions::Map(
                    map.blocks(&(1..expected.len()).collect::<Vec<_>>())
                        .collect(),
                ))
            }
        }
    }
}

fn pick<T: Clone>(all: &[T], which: &[usize]) -> Vec<T> {
    which.iter().map(|&i| all[i].clone()).collect()
}

/// The matrix with these first positions and steps along the axes.
fn diagonal(lines: &[(f64, f64)]) -> Vec<Vec<f64>> {
    let row = |(axis, &(start, step)): (usize, &(f64, f64))| {
        let mut row = vec![0.0; lines.len() + 1];
        (row[axis], row[lines.len()]) = (step, start);
        row
    };
    lines.iter().enumerate().map(row).collect()
}

/// The axes that a square matrix does not leave alone.
fn moving_axes(matrix: &[Vec<f64>], lens: &[usize], counts: &[usize]) -> Vec<usize> {
    let stays = |axis: usize| {
        let unit = |(i, entry): (usize, f64)| entry == f64::from(i == axis);
        lens[axis] == counts[axis]
            && matrix[axis].iter().copied().enumerate().all(unit)
            && matrix.iter().map(|row| row[axis]).enumerate().all(unit)
    };
    (0..lens.len()).filter(|&axis| !stays(axis)).collect()
}

fn check_axes(axes: &[usize], input: &[usize], output: &[usize]) -> Result<()> {
    let valid = |(i, axis): (usize, &usize)| *axis < input.len() && !axes[..i].contains(axis);
    if axes.is_empty() || !axes.iter().enumerate().all(valid) {
        return Err(Error::value("axes", "different axes of the input", axes));
    }
    let kept = |axis| axes.contains(&axis) || input[axis] == output[axis];
    if input.len() != output.len() || !(0..input.len()).all(kept) {
        return Err(Error::shape(
            "output",
            output,
            format!("{input:?} but for the axes {axes:?}"),
        ));
    }
    Ok(())
}
