//! Zooms, shifts, affine maps, coordinate maps and resizes of arrays of any number of axes.
//!
//! Coordinates are in the order of the axes, and lead from the output to the input, as in
//! `scipy.ndimage`. Arrays are read and written where they lie. The size of the input costs nothing
//! at orders 0 and 1, without a prefilter, or when there are only a few outputs.
//!
//! ```
//! use resample::Options;
//! use resample::nd::{Mode, Transform};
//! use resample::ndarray::Array3;
//!
//! let volume = Array3::from_shape_fn((40, 40, 40), |(z, y, x)| (z + 2 * y + 3 * x) as i16);
//! let mut moved = Array3::<f32>::zeros(volume.dim());
//! let shift = Transform::shift(&[0.5, 0.0, -1.0]).mode(Mode::Mirror);
//! shift.apply_into(volume.view(), moved.view_mut(), &Options::new())?;
//! assert!((moved[[20, 20, 20]] - 122.5).abs() < 1e-3);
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

/// Where in an input each element of an output comes from.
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
    /// ```
    /// use resample::nd::Transform;
    /// use resample::ndarray::{Array2, array};
    /// use resample::Options;
    ///
    /// let (swap, mut out) = (array![[0.0, 1.0, 0.0], [1.0, 0.0, 0.0]], Array2::<u8>::zeros((2, 2)));
    /// let image = array![[1_u8, 2], [3, 4]];
    /// Transform::affine(swap.view()).apply_into(image.view(), out.view_mut(), &Options::new())?;
    /// assert_eq!(out, array![[1, 3], [2, 4]]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn affine(matrix: ArrayView2<f64>) -> Self {
        Self::of(Given::Affine(
            matrix.dim().into(),
            matrix.iter().copied().collect(),
        ))
    }

    /// Moves the input by a distance along each axis.
    ///
    /// ```
    /// use resample::nd::{Mode, Transform};
    /// use resample::ndarray::{Array1, array};
    /// use resample::Options;
    ///
    /// let (line, mut out) = (array![1_u8, 2, 3], Array1::<u8>::zeros(3));
    /// let round = Transform::shift(&[1.0]).mode(Mode::GridWrap);
    /// round.apply_into(line.view(), out.view_mut(), &Options::new())?;
    /// assert_eq!(out, array![3, 1, 2]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn shift(distances: &[f64]) -> Self {
        Self::of(Given::Shift(distances.to_vec()))
    }

    /// Stretches the input over the output, so that the outer samples stay in place. It aliases
    /// when it shrinks, which [`resize_into`] does not.
    ///
    /// ```
    /// use resample::nd::Transform;
    /// use resample::ndarray::{Array1, array};
    /// use resample::{Options, Order};
    ///
    /// let (line, mut out) = (array![0_u8, 30], Array1::<u8>::zeros(4));
    /// let linear = Options::new().order(Order::new(1)?);
    /// Transform::zoom().apply_into(line.view(), out.view_mut(), &linear)?;
    /// assert_eq!(out, array![0, 10, 20, 30]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn zoom() -> Self {
        Self::of(Given::Zoom)
    }

    /// Samples at `coordinates`, whose first axis runs over the input's axes, and whose others are
    /// the output's. For interleaved ones, permute the axes of the view.
    ///
    /// ```
    /// use resample::nd::Transform;
    /// use resample::ndarray::{Array1, array};
    /// use resample::Options;
    ///
    /// // Two outputs, from (row 0, column 1) and from (row 1, column 0).
    /// let (at, mut out) = (array![[0.0, 1.0], [1.0, 0.0]], Array1::<u8>::zeros(2));
    /// let image = array![[1_u8, 2], [3, 4]];
    /// Transform::map(at.view()).apply_into(image.view(), out.view_mut(), &Options::new())?;
    /// assert_eq!(out, array![2, 3]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn map(coordinates: impl Into<View<'a>>) -> Self {
        Self::of(Given::Map(coordinates.into()))
    }

    /// Sets what lies beyond the input, in place of the options' boundary and fill.
    pub fn mode(self, mode: Mode) -> Self {
        Self {
            mode: Some(mode),
            ..self
        }
    }

    /// Acts on these axes of the input and of the output, and carries the others along.
    ///
    /// ```
    /// use resample::nd::Transform;
    /// use resample::ndarray::{Array2, array};
    /// use resample::Options;
    ///
    /// let (image, mut out) = (array![[1_u8, 2], [3, 4]], Array2::<u8>::zeros((2, 2)));
    /// let down = Transform::shift(&[1.0]).along(&[0]);
    /// down.apply_into(image.view(), out.view_mut(), &Options::new())?;
    /// assert_eq!(out, array![[0, 0], [1, 2]]);
    /// # Ok::<(), resample::Error>(())
    /// ```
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
            return Err(Error::value(
                "gamma",
                "linear unless the job is a Plan",
                got,
            ));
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
            return Err(Error::value("number of axes", "from 1 to 64", 0));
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
/// carries the others along. The default method is least squares, which does not alias.
///
/// It fails if an array is empty, or if the other axes of the two differ.
///
/// ```
/// use resample::nd;
/// use resample::ndarray::Array3;
/// use resample::Options;
///
/// // Shrink the slices of a stack, and keep all five of them.
/// let (stack, mut small) = (Array3::from_elem((5, 40, 40), 7_u16), Array3::<u16>::zeros((5, 8, 8)));
/// nd::resize_into(stack.view(), small.view_mut(), &[1, 2], &Options::new())?;
/// assert_eq!(small[[4, 4, 4]], 7);
/// # Ok::<(), resample::Error>(())
/// ```
pub fn resize_into<'a>(
    input: impl Into<View<'a>>,
    output: impl Into<ViewMut<'a>>,
    axes: &[usize],
    options: &Options,
) -> Result<()> {
    resize(&input.into(), output.into(), axes, None, options)
}

/// As [`resize_into`], for one block of an array that is too large to hold at once.
///
/// For each of `axes`, `grids` gives two numbers: the position of the first output in this block of
/// the input, and the step to the next output. The result equals that part of the whole's result if
/// the block reaches [`halo`] samples beyond its outputs, or to the edge of the whole.
///
/// It also fails unless each axis has one grid, with a positive step.
///
/// ```
/// use resample::nd;
/// use resample::ndarray::{Array1, s};
/// use resample::Options;
///
/// let (line, options) = (Array1::from_shape_fn(2000, |i| (i as f64 / 9.0).sin()), Options::new());
/// let (mut whole, mut half) = (Array1::<f64>::zeros(1000), Array1::<f64>::zeros(500));
/// nd::resize_into(line.view(), whole.view_mut(), &[0], &options)?;
///
/// // Output 500 of the whole lies at 1000.5, so the second half needs the input from near there.
/// let halo = nd::halo(2.0, &options);
/// let (part, grid) = (line.slice(s![1000 - halo..]), (halo as f64 + 0.5, 2.0));
/// nd::resize_block_into(part, half.view_mut(), &[0], &[grid], &options)?;
/// assert!((half[0] - whole[500]).abs() < 1e-11);
/// # Ok::<(), resample::Error>(())
/// ```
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

/// How many samples of the input a block needs beyond its outputs, for [`resize_block_into`], along an
/// axis on which the outputs are `step` samples apart.
///
/// It depends on the options. The default method is least squares, and the default ε is 1e-12.
///
/// ```
/// use resample::nd;
/// use resample::{Epsilon, Options};
///
/// let rough = Options::new().epsilon(Epsilon::new(1e-3)?);
/// assert!(nd::halo(2.0, &rough) < nd::halo(2.0, &Options::new()));
/// # Ok::<(), resample::Error>(())
/// ```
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
            "false unless the job is a Plan",
            true,
        )),
        false => Ok(()),
    }
}

fn check_axes(axes: &[usize], input: &[usize], output: &[usize]) -> Result<()> {
    let valid = |(i, axis): (usize, &usize)| *axis < input.len() && !axes[..i].contains(axis);
    if axes.is_empty() || !axes.iter().enumerate().all(valid) {
        return Err(Error::value(
            "axes",
            "one or more of the input's, each named once",
            axes,
        ));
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
