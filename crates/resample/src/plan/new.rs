//! The ways to make a plan between Cartesian arrays. Each states its job as a Cartesian one, or as one on lattices.

use ndarray::{ArrayView2, ArrayView3};

use super::Plan;
use super::cartesian::{Carrier, Map, Motion};
use super::job::Job;
use super::lattices::LatticeJob;
use crate::arrays::View;
use crate::error::check_shape;
use crate::geometry::{Grid, Line, Linear, Mapping, PerAxis, Source, Table};
use crate::{Error, Homography, Method, Options, Result};

impl Plan {
    /// Moves an image of the shape `input` by a homography, into one of the shape `output`.
    ///
    /// The default method, interpolation, aliases where the warp [shrinks](Plan::shrink) much.
    /// [`Method::LeastSquares`] does not. It is approximate here: its error is at most 0.02 times the
    /// largest sample, and less if ε is set. [`Method::Conserve`] keeps the sum.
    ///
    /// It fails if a shape is empty or beyond [`MAX_SAMPLES`](crate::MAX_SAMPLES), and if the
    /// [options](Options) do not suit each other or pixels.
    ///
    /// ```
    /// use resample::ndarray::Array2;
    /// use resample::{Homography, Options, Plan};
    ///
    /// // Turn an image into an output that is large enough for all of it.
    /// let (turn, shape) = Homography::rotation((30, 40), 45.0)?.fit((30, 40))?;
    /// let plan = Plan::warp((30, 40), &turn, shape, &Options::new())?;
    /// assert_eq!(plan.apply(Array2::<f32>::ones((30, 40)).view())?.shape(), [50, 50]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn warp(
        input: (usize, usize),
        homography: &Homography,
        output: (usize, usize),
        options: &Options,
    ) -> Result<Self> {
        let (source, target) = (Grid::image("input", input)?, Grid::image("output", output)?);
        let matrix =
            homography.backward_facing([input.1, input.0].map(|len| (len as f64 - 1.0) / 2.0));
        let (linear, method) = (
            Linear::of_sites(matrix, &target),
            options.method.unwrap_or(Method::Interpolate),
        );
        let [from, to] = [input, output].map(<[usize; 2]>::from);
        let upright = match method {
            Method::Interpolate | Method::Nearest => Some(Carrier::new(
                &from,
                Motion::Linear(linear),
                &to,
                method,
                options,
            )),
            Method::LeastSquares | Method::Majority => {
                axis_by_axis(from, &linear, to, method, options)
            }
            Method::Conserve => None,
        };
        let job = match upright {
            Some(carrier) => Job::Cartesian(carrier?),
            None => over_areas(source, target, Mapping::Projective(matrix), options)?,
        };
        Ok(Self::of(job, Some(target), options))
    }

    /// Samples an image of the shape `input` at the positions in `map`. The map has the shape
    /// (rows, columns, 2), and holds the x and y for each pixel of the output. A position that is not
    /// finite counts as outside.
    ///
    /// The methods are those of [`Plan::warp`]. For those that go by areas, the map is
    /// interpolated between its pixels, but not across its jumps.
    ///
    /// It fails as [`Plan::warp`] does, and if the map has another shape.
    ///
    /// ```
    /// use resample::ndarray::{Array3, array};
    /// use resample::{Options, Plan};
    ///
    /// let mirror = Array3::from_shape_fn((1, 3, 2), |(y, x, axis)| [2 - x, y][axis] as f64);
    /// let plan = Plan::remap((1, 3), mirror.view(), &Options::new())?;
    /// assert_eq!(plan.apply(array![[1_u8, 2, 3]].view())?, array![[3, 2, 1]].into_dyn());
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn remap(input: (usize, usize), map: ArrayView3<f64>, options: &Options) -> Result<Self> {
        let (job, target) = remapping(input, &View::of(map), |map| Map::kept(&map), options)?;
        Ok(Self::of(job, Some(target), options))
    }

    /// Resizes an image from the shape `input` to the shape `output`, so that its outer edges stay in
    /// place. The default method is least squares, which does not alias.
    ///
    /// It fails as [`Plan::warp`] does.
    ///
    /// ```
    /// use resample::ndarray::Array3;
    /// use resample::{Options, Plan};
    ///
    /// let plan = Plan::resize((40, 60), (10, 15), &Options::new())?;
    /// assert_eq!(plan.apply(Array3::<u8>::zeros((40, 60, 3)).view())?.shape(), [10, 15, 3]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn resize(
        input: (usize, usize),
        output: (usize, usize),
        options: &Options,
    ) -> Result<Self> {
        check_shape("input", input)?;
        check_shape("output", output)?;
        Self::resize_axes(
            &<[usize; 2]>::from(input),
            &<[usize; 2]>::from(output),
            options,
        )
    }

    /// Resizes a signal, an image, a volume or any other array so that its outer edges stay in
    /// place. The default method is least squares, which does not alias.
    ///
    /// It fails if a shape is empty, if the two have different numbers of axes, and if the
    /// [options](Options) do not suit each other or those axes.
    ///
    /// ```
    /// use resample::{Method, Options, Plan, ndarray::Array3};
    ///
    /// let plan = Plan::resize_axes(&[8, 6, 4], &[2, 3, 1], &Options::new().method(Method::Conserve))?;
    /// assert_eq!(plan.apply(Array3::<u16>::ones((8, 6, 4)).view())?[[1, 2, 0]], 32);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn resize_axes(input: &[usize], output: &[usize], options: &Options) -> Result<Self> {
        if input.len() != output.len() {
            return Err(Error::shape(
                "output",
                output,
                format!("one of {} axes", input.len()),
            ));
        }
        let lines: PerAxis<Line> = input
            .iter()
            .zip(output)
            .map(|(&len, &count)| aligned(len, count))
            .collect();
        let carrier = Carrier::along(
            input,
            &lines,
            output,
            options.method.unwrap_or(Method::LeastSquares),
            options,
        )?;
        let target = match (&lines[..], output) {
            (&[(y, height), (x, width)], &[rows, columns]) => {
                check_shape("input", (input[0], input[1]))?;
                Some(Grid::pixels(
                    "output",
                    (rows, columns),
                    [x, y],
                    [width, height],
                )?)
            }
            _ => None,
        };
        Ok(Self::of(Job::Cartesian(carrier), target, options))
    }

    /// An affine map in any number of axes: the output at the index o is the input at the position
    /// `matrix` · o + `offset`.
    ///
    /// Coordinates are in the order of the axes, so the matrix has a row for each axis of the input
    /// and a column for each of the output.
    ///
    /// It fails if a shape is empty or does not fit the matrix and the offset, if those are not
    /// finite, for least squares and `conserve`, and if the [options](Options)
    /// do not suit each other or the axes.
    ///
    /// ```
    /// use resample::ndarray::{Array3, array};
    /// use resample::{Options, Plan};
    ///
    /// // An oblique slice through a volume.
    /// let matrix = array![[0.6, 0.0], [0.8, 0.0], [0.0, 1.0]];
    /// let plan = Plan::affine(&[50, 50, 50], matrix.view(), &[20.0; 3], &[8, 8], &Options::new())?;
    /// let depth = Array3::from_shape_fn((50, 50, 50), |(z, ..)| z as f64);
    /// assert!((plan.apply(depth.view())?[[5, 0]] - 23.0).abs() < 1e-9);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn affine(
        input: &[usize],
        matrix: ArrayView2<f64>,
        offset: &[f64],
        output: &[usize],
        options: &Options,
    ) -> Result<Self> {
        let expected = [input.len(), output.len()];
        if matrix.shape() != expected || output.is_empty() {
            return Err(Error::shape(
                "matrix",
                matrix.shape(),
                format!("{expected:?}"),
            ));
        }
        if offset.len() != input.len() {
            return Err(Error::shape(
                "offset",
                &[offset.len()],
                format!("[{}]", input.len()),
            ));
        }
        let rows = matrix
            .outer_iter()
            .zip(offset)
            .flat_map(|(row, &offset)| row.into_iter().copied().chain([offset]));
        let motion = Motion::Linear(finite(Linear::affine(rows, output.len()))?);
        Ok(Self::of(
            Job::Cartesian(at_points(input, motion, output, options)?),
            None,
            options,
        ))
    }

    /// Samples an array of any number of axes at `points`, of (points, axes). A point's coordinates
    /// are in the order of the axes, and one that is not finite is outside.
    ///
    /// It fails as [`Plan::affine`] does, and if there are no points or they have another number of
    /// coordinates.
    ///
    /// ```
    /// use resample::ndarray::{Array3, array};
    /// use resample::{Options, Order, Plan};
    ///
    /// let options = Options::new().order(Order::new(1)?);
    /// let plan = Plan::sample(&[4, 4, 4], array![[0.5, 1.0, 2.0]].view(), &options)?;
    /// assert_eq!(plan.adjoint(array![8.0].view())?[[1, 1, 2]], 4.0);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn sample(input: &[usize], points: ArrayView2<f64>, options: &Options) -> Result<Self> {
        if points.ncols() != input.len() {
            return Err(Error::shape(
                "array of points",
                points.shape(),
                format!("[points, {}]", input.len()),
            ));
        }
        check_shape("list of points", (1, points.nrows()))?;
        let motion = Motion::Map(Map::kept(&View::of(points.t()))?);
        Ok(Self::of(
            Job::Cartesian(at_points(input, motion, &[points.nrows()], options)?),
            None,
            options,
        ))
    }
}

/// The first position and the step that keep the outer edges in place.
pub(super) fn aligned(len: usize, count: usize) -> Line {
    let step = len as f64 / count as f64;
    ((step - 1.0) / 2.0, step)
}

pub(super) fn finite(linear: Linear) -> Result<Linear> {
    let is_finite = linear.rows().flatten().all(|entry| entry.is_finite());
    match is_finite {
        true => Ok(linear),
        false => Err(Error::value(
            "matrix",
            "finite",
            Vec::from_iter(linear.rows()),
        )),
    }
}

/// A job whose outputs are points, and so have no cells to project on.
pub(super) fn at_points<'a>(
    input: &[usize],
    motion: Motion<'a>,
    output: &[usize],
    options: &Options,
) -> Result<Carrier<'a>> {
    match options.method.unwrap_or(Method::Interpolate) {
        method @ (Method::Interpolate | Method::Nearest | Method::Majority) => {
            Carrier::new(input, motion, output, method, options)
        }
        method => Err(Error::value(
            "method",
            "interpolate, nearest or majority for this kind of job",
            format_args!("{method}"),
        )),
    }
}

/// The job of a map of (rows, columns, 2), and its output. `hold` keeps the map's y and x, or lends them.
pub(super) fn remapping<'a, 'b>(
    input: (usize, usize),
    map: &View<'a>,
    hold: impl FnOnce(View<'a>) -> Result<Map<'b>>,
    options: &Options,
) -> Result<(Job<'b>, Grid)> {
    let &[rows, columns, 2] = map.shape() else {
        return Err(Error::shape("map", map.shape(), "[rows, columns, 2]"));
    };
    let (target, source) = (
        Grid::image("map", (rows, columns))?,
        Grid::image("input", input)?,
    );
    if matches!(
        options.method,
        Some(Method::LeastSquares | Method::Conserve | Method::Majority)
    ) {
        let mut table = crate::arrays::zeros_of::<f64, _>((rows, columns, 2))?;
        map.read_to(
            table.as_slice_mut().unwrap_or_default(),
            &[2 * columns, 2, 1],
        );
        return Ok((
            over_areas(
                source,
                target,
                Mapping::Table(Table::Double(table.into())),
                options,
            )?,
            target,
        ));
    }
    let motion = Motion::Map(hold(map.with_first(&[2]).flipped(0))?);
    let carrier = at_points(
        &<[usize; 2]>::from(input),
        motion,
        &[rows, columns],
        options,
    )?;
    Ok((Job::Cartesian(carrier), target))
}

fn over_areas<'a>(
    source: Grid,
    target: Grid,
    mapping: Mapping<'static>,
    options: &Options,
) -> Result<Job<'a>> {
    let (source, method) = (
        Source::array(source, options)?,
        options.method.unwrap_or(Method::LeastSquares),
    );
    LatticeJob::over_areas(source, target, mapping, method, options).map(Job::Lattices)
}

/// Least squares or a vote for a warp that maps each axis to one, if its weights are modest in number.
fn axis_by_axis(
    input: [usize; 2],
    linear: &Linear,
    output: [usize; 2],
    method: Method,
    options: &Options,
) -> Option<Result<Carrier<'static>>> {
    let swapped = Linear::affine(
        [1, 0]
            .into_iter()
            .flat_map(|axis| linear.row(axis))
            .copied(),
        2,
    );
    let is_turned = linear.lines().is_none();
    let (lines, input) = match is_turned {
        true => (
            swapped.lines().filter(|_| linear.is_affine())?,
            [input[1], input[0]],
        ),
        false => (linear.lines()?, input),
    };
    let is_modest = |axis: usize| {
        let ((start, step), len, count) = (lines[axis], input[axis], output[axis]);
        start.abs() < 1e9
            && step.abs() > 1e-6
            && step.abs() * (count + 128) as f64 <= 256.0 * (len + count) as f64
    };
    (0..2).all(is_modest).then(|| {
        options.check_axes(2)?;
        let options = if is_turned {
            options.turned()
        } else {
            *options
        };
        let carrier = Carrier::along(&input, &lines, &output, method, &options)?;
        Ok(if is_turned {
            carrier.with_input_turned()
        } else {
            carrier
        })
    })
}
