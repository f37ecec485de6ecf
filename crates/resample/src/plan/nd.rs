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

use ndarray::ArrayView2;

pub use crate::arrays::{View, ViewMut};
pub use crate::job::Mode;

use super::apply::check_carried;
use super::cartesian::{self, Carrier, Map};
use super::colours::Colours;
use super::job::Job;
use super::new::{aligned, at_points, finite, remapping};
use crate::geometry::{Line, Linear, PerAxis};
use crate::{Boundary, Epsilon, Error, Gamma, Method, Options, Plan, Result};

/// Where in an input each element of an output comes from. See the [module](self) for an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct Transform<'a> {
    motion: Given<'a>,
    mode: Option<Mode>,
    axes: Option<Vec<usize>>,
}

#[derive(Clone, Debug)]
enum Given<'a> {
    /// The shape of the matrix, and its entries by rows.
    Affine([usize; 2], Vec<f64>),
    Shift(Vec<f64>),
    Zoom,
    Map(View<'a>),
}

impl<'a> Transform<'a> {
    /// The output at the index o is the input at `matrix` · (o, 1). So the matrix has a row for each
    /// axis of the input, and a column for each of the output and one for the offset.
    ///
    /// See the [module](self) for an example.
    pub fn affine(matrix: ArrayView2<f64>) -> Self {
        Self::of(Given::Affine(
            matrix.dim().into(),
            matrix.iter().copied().collect(),
        ))
    }

    /// Moves the input by a distance along each axis.
    ///
    /// See the [module](self) for an example.
    pub fn shift(distances: &[f64]) -> Self {
        Self::of(Given::Shift(distances.to_vec()))
    }

    /// Stretches the input over the output, so that the outer samples stay in place. It aliases
    /// when it shrinks, which [`resize_into`] does not.
    ///
    /// See the [module](self) for an example.
    pub fn zoom() -> Self {
        Self::of(Given::Zoom)
    }

    /// Samples at `coordinates`, whose first axis runs over the input's axes, and whose others are
    /// the output's. For interleaved ones, permute the axes of the view.
    ///
    /// See the [module](self) for an example.
    pub fn map(coordinates: impl Into<View<'a>>) -> Self {
        Self::of(Given::Map(coordinates.into()))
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

    /// Fills `output` by the options' order, prefilter, ε, clamp and treatment of missing samples.
    ///
    /// Order 0, like the method `nearest`, copies samples, and takes the later one on a tie.
    /// Otherwise a sample that is not finite is missing, and its own cell comes out NaN.
    ///
    /// It fails if the shapes do not fit each other or the transform, if the input is empty, if the
    /// matrix is not finite, and for least squares, `conserve`, alpha, gamma or the prefilter `quasi`.
    ///
    /// See the [module](self) for an example.
    pub fn apply_into<'b>(
        &self,
        input: impl Into<View<'b>>,
        output: impl Into<ViewMut<'b>>,
        options: &Options,
    ) -> Result<()> {
        let (input, output) = (input.into(), output.into());
        let (input, output, axes) = match &self.axes {
            Some(axes) => {
                check_axes(axes, input.shape(), output.shape())?;
                (
                    input.with_first(axes),
                    output.with_first(axes),
                    [axes.len(); 2],
                )
            }
            None => (
                input.clone(),
                output.with_first(&[]),
                [input.shape().len(), usize::MAX],
            ),
        };
        let counts = &output.shape()[..axes[1].min(output.shape().len())];
        let motion = self.motion(&input.shape()[..axes[0]], counts, |map| {
            Ok(Map::Lent(map.clone()))
        })?;
        if output.shape().contains(&0) {
            return Ok(());
        }
        let job = self.job(&input.shape()[..axes[0]], motion, counts, options)?;
        job.apply(&input, output, &Colours::default())
    }

    /// The plan of the same job, for all axes of arrays of these shapes.
    #[doc(hidden)]
    pub fn plan(&self, input: &[usize], output: &[usize], options: &Options) -> Result<Plan> {
        let motion = self.motion(input, output, Map::kept)?;
        Ok(Plan::of(
            self.job(input, motion, output, options)?,
            None,
            options,
        ))
    }

    fn of(motion: Given<'a>) -> Self {
        Self {
            motion,
            mode: None,
            axes: None,
        }
    }

    /// By SciPy's conventions, order 0 is `nearest`, and so is a transform that moves nothing.
    fn job<'b>(
        &self,
        lens: &[usize],
        motion: cartesian::Motion<'b>,
        counts: &[usize],
        options: &Options,
    ) -> Result<Job<'b>> {
        refuse_alpha(options)?;
        if options.gamma != Gamma::Linear {
            let got = format_args!("{}", options.gamma);
            return Err(Error::value("gamma of a transform", "linear", got));
        }
        let mut carrier = at_points(
            lens,
            motion,
            counts,
            &Options {
                mode: self.mode,
                ..*options
            },
        )?;
        let job = &mut carrier.job;
        let stays = job
            .lines()
            .is_some_and(|lines| lines.iter().all(|&line| line == (0.0, 1.0)));
        let stays = stays && lens == counts && job.axes.iter().all(|axis| axis.interpolates());
        let is_box =
            job.method != Method::Majority && job.axes.iter().all(|axis| axis.order.get() == 0);
        if (stays || is_box) && job.missing == crate::Missing::Mark {
            (job.method, job.clamp) = (Method::Nearest, false);
            job.axes.iter_mut().for_each(|axis| *axis = axis.of_cells());
        }
        Ok(Job::Cartesian(carrier))
    }

    fn motion<'b>(
        &self,
        lens: &[usize],
        counts: &[usize],
        hold: impl FnOnce(&View<'a>) -> Result<Map<'b>>,
    ) -> Result<cartesian::Motion<'b>> {
        if lens.is_empty() || counts.is_empty() {
            return Err(Error::value(
                "number of axes",
                "from 1 to 64",
                (lens.len(), counts.len()),
            ));
        }
        let expected = [lens.len(), counts.len() + 1];
        let fitting = |got: [usize; 2], linear: Linear| match got == expected {
            true => finite(linear).map(cartesian::Motion::Linear),
            false => Err(Error::shape("matrix", &got, format!("{expected:?}"))),
        };
        match &self.motion {
            Given::Affine(shape, entries) => fitting(
                *shape,
                Linear::affine(entries.iter().copied(), counts.len()),
            ),
            Given::Shift(distances) => {
                let lines: PerAxis<Line> =
                    distances.iter().map(|distance| (-distance, 1.0)).collect();
                fitting([lines.len(), lines.len() + 1], Linear::diagonal(&lines))
            }
            Given::Zoom if lens.len() == counts.len() => {
                let line = |(&len, &count): (&usize, &usize)| match count {
                    0 | 1 => (0.0, 1.0),
                    _ => (0.0, (len as f64 - 1.0) / (count - 1) as f64),
                };
                let lines: PerAxis<Line> = lens.iter().zip(counts).map(line).collect();
                fitting(expected, Linear::diagonal(&lines))
            }
            Given::Zoom => Err(Error::shape(
                "output",
                counts,
                format!("one of {} axes", lens.len()),
            )),
            Given::Map(map) if map.shape().split_first() == Some((&lens.len(), counts)) => {
                hold(map).map(cartesian::Motion::Map)
            }
            Given::Map(map) => Err(Error::shape(
                "map",
                map.shape(),
                format!("{:?}", [&[lens.len()], counts].concat()),
            )),
        }
    }
}

/// As [`Plan::remap`] and [`Plan::apply_along`], without the copy of the map that a plan keeps.
#[doc(hidden)]
pub fn remap_into(input: &View, map: &View, output: ViewMut, options: &Options) -> Result<()> {
    let &[rows, columns, ..] = input.shape() else {
        return Err(Error::shape("input", input.shape(), "[rows, columns]"));
    };
    let (job, target) = remapping((rows, columns), map, |map| Ok(Map::Lent(map)), options)?;
    check_carried(
        input.shape(),
        output.shape(),
        [&[rows, columns], &<[usize; 2]>::from(target.shape)],
    )?;
    job.apply(input, output, &Colours::of(options))
}

/// The stretch of a map that counts for some of its outputs along an axis, by the options' method.
#[doc(hidden)]
pub fn map_stretch(outputs: std::ops::Range<usize>, options: &Options) -> std::ops::Range<usize> {
    super::lattices::map_stretch(outputs, options)
}

/// Resizes `axes` of the input to those of the output, so that the outer edges stay in place, and
/// carries the others along. The default method is least squares, which does not alias. See the
/// [module](self) for an example.
///
/// It fails if an array is empty, or if the other axes of the two differ.
pub fn resize_into<'a>(
    input: impl Into<View<'a>>,
    output: impl Into<ViewMut<'a>>,
    axes: &[usize],
    options: &Options,
) -> Result<()> {
    resize(&input.into(), output.into(), axes, None, options)
}

/// As [`resize_into`], for a block of a large array. Along each of `axes`, `grids` gives the place in
/// this input of the first output, and the step to the next.
///
/// The result is that block of the whole's if the input reaches [`halo`] beyond its outputs, or to
/// the whole's edge. It also fails unless each axis has one grid, with a positive step. See the
/// [module](self) for an example.
pub fn resize_block_into<'a>(
    input: impl Into<View<'a>>,
    output: impl Into<ViewMut<'a>>,
    axes: &[usize],
    grids: &[(f64, f64)],
    options: &Options,
) -> Result<()> {
    let is_sound = |&(start, step): &(f64, f64)| start.abs() < 1e15 && step > 0.0 && step < 1e15;
    if grids.len() != axes.len() || !grids.iter().all(is_sound) {
        let expected = "a finite start and a positive step for each axis";
        return Err(Error::value("grids", expected, grids));
    }
    resize(&input.into(), output.into(), axes, Some(grids), options)
}

/// How many samples from an output those of the input still count, within the options' ε, along an
/// axis on which outputs are `step` apart. The default method is least squares, and the default ε
/// is 1e-12. See the [module](self) for an example.
pub fn halo(step: f64, options: &Options) -> usize {
    // The errors of a few axes add up.
    const AXES: usize = 3;
    let order = (0..16)
        .map(|axis| options.order_along(axis))
        .max()
        .unwrap_or_default();
    let options = options
        .order(order)
        .boundary(Boundary::Edge)
        .missing(crate::Missing::Mark);
    let method = options.method.unwrap_or(Method::LeastSquares);
    let job = Carrier::along(
        &[2; AXES],
        &[(0.5, step); AXES],
        &[2; AXES],
        method,
        &options,
    );
    let reach = job.map(|carrier| carrier.job.reach(options.epsilon.unwrap_or(Epsilon::F64))[0]);
    reach.unwrap_or(0).saturating_add(1)
}

fn resize(
    input: &View,
    output: ViewMut,
    axes: &[usize],
    grids: Option<&[Line]>,
    options: &Options,
) -> Result<()> {
    refuse_alpha(options)?;
    check_axes(axes, input.shape(), output.shape())?;
    if input.shape().contains(&0) {
        return Err(Error::Empty("input"));
    }
    let (input, output) = (input.with_first(axes), output.with_first(axes));
    let (lens, counts) = (&input.shape()[..axes.len()], &output.shape()[..axes.len()]);
    let whole: PerAxis<Line> = lens
        .iter()
        .zip(counts)
        .map(|(&len, &count)| aligned(len, count))
        .collect();
    let method = options.method.unwrap_or(Method::LeastSquares);
    // The cells of a block's outer outputs can lie past its input, where the whole's edge is.
    let options = match method {
        Method::LeastSquares | Method::Conserve => options.fill(crate::Fill::Extend),
        _ => *options,
    };
    let carrier = Carrier::along(lens, grids.unwrap_or(&whole), counts, method, &options)?;
    Job::Cartesian(carrier).apply(&input, output, &Colours::of(&options))
}

/// These functions know of no channels.
fn refuse_alpha(options: &Options) -> Result<()> {
    match options.alpha {
        true => Err(Error::value(
            "option alpha",
            "false for a job that is no plan",
            true,
        )),
        false => Ok(()),
    }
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
