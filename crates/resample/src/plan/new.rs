//! The ways to make a plan. Each states its job as a Cartesian one, or as one on lattices.

use lattice::LatticeFit;
use ndarray::{ArrayView2, ArrayView3, aview2, s};

use super::Plan;
use super::cartesian::{Carrier, Map, Motion};
use super::job::Job;
use super::lattices::{LatticeJob, no_smoothing_of_pixels};
use crate::arrays::View;
use crate::error::check_shape;
use crate::geometry::{Grid, Line, Linear, Mapping, PerAxis, Source, Table, in_basis};
use crate::{Error, HexGrid, Homography, Method, Options, PixelGrid, Result};

impl Plan {
    /// Moves an image of `input` by a homography into one of `output`.
    ///
    /// The default method, interpolation, aliases where the warp [shrinks](Plan::shrink) much.
    /// [`Method::LeastSquares`] does not: it is within 0.02 of the largest sample of the exact
    /// projection, and nearer if ε is set. [`Method::Conserve`] keeps the sum.
    ///
    /// It fails if a shape is empty or beyond [`MAX_SAMPLES`](crate::MAX_SAMPLES), and if the
    /// [options](Options) do not suit each other or pixels. See [`Plan`] for an example.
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
            Method::LeastSquares => axis_by_axis(from, &linear, to, options),
            Method::Conserve => None,
        };
        let job = match upright {
            Some(carrier) => Job::Cartesian(carrier?),
            None => over_areas(source, target, Mapping::Projective(matrix), options)?,
        };
        Ok(Self::of(job, Some(target), options))
    }

    /// Samples an image of `input` where `map`, of (rows, columns, 2), says: the x and y for each
    /// output pixel. A position that is not finite is outside.
    ///
    /// The methods are those of [`Plan::warp`]. For least squares and `conserve`, the map is
    /// interpolated between its pixels, but not across its jumps.
    ///
    /// It fails as [`Plan::warp`] does, and if the map has another shape. See [`Plan`] for an
    /// example.
    pub fn remap(input: (usize, usize), map: ArrayView3<f64>, options: &Options) -> Result<Self> {
        let (job, target) = remapping(input, &View::of(map), |map| Map::kept(&map), options)?;
        Ok(Self::of(job, Some(target), options))
    }

    /// Resizes an image so that its outer edges stay in place.
    ///
    /// It fails as [`Plan::warp`] does. See [`Plan::xi`] for an example.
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

    /// Gives the output at each index o the input at `matrix` · o + `offset`, in any number of axes.
    /// Coordinates are in the order of the axes, so the matrix has a row for each axis of the input
    /// and a column for each of the output.
    ///
    /// It fails if a shape is empty or does not fit the matrix and the offset, if those are not
    /// finite, for a method other than interpolation and `nearest`, and if the [options](Options)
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

    /// From a hexagonal array of `input` on `grid` to pixels.
    ///
    /// It fails if a shape is empty or beyond [`MAX_SAMPLES`](crate::MAX_SAMPLES), if a length of
    /// either grid is not positive and finite, and if the [options](Options) do not suit each other
    /// or hexagons. See [`Plan`] for an example.
    pub fn from_hex(
        input: (usize, usize),
        grid: &HexGrid,
        pixels: &PixelGrid,
        options: &Options,
    ) -> Result<Self> {
        Self::of_lattices(
            LatticeJob::from_hex(grid.of_input(input)?, pixels, options),
            options,
        )
    }

    /// From an image of `input` to a hexagonal array on `grid`, whose lengths are in pixels.
    ///
    /// It fails as [`Plan::from_hex`] does, but the options must suit pixels. See [`HexGrid`] for
    /// an example.
    pub fn to_hex(input: (usize, usize), grid: &HexGrid, options: &Options) -> Result<Self> {
        let source = Grid::image("input", input)?;
        let target = grid.of_output(1.0, [input.1 as f64 - 0.5, input.0 as f64 - 0.5])?;
        let method = options.method.unwrap_or(Method::LeastSquares);
        if matches!(method, Method::LeastSquares | Method::Conserve) {
            let source = if target.transposed {
                source.by_columns()?
            } else {
                source
            };
            let job = LatticeJob::between(Source::array(source, options)?, target, method, options);
            return Self::of_lattices(job, options);
        }
        let (basis, output) = (
            target.lattice.basis(),
            <[usize; 2]>::from(target.oriented(target.shape)),
        );
        let motion = Motion::Linear(Linear::of_sites(
            source.locator(basis, target.origin),
            &target,
        ));
        let mut carrier = at_points(&<[usize; 2]>::from(input), motion, &output, options)?;
        let corners = target
            .cell()
            .into_iter()
            .map(|corner| in_basis(basis, corner));
        carrier.job.hexagon = Some(corners.map(|[x, y]| [y, x]).collect());
        Ok(Self::of(Job::Cartesian(carrier), Some(target), options))
    }

    /// From a hexagonal array of `input` on the grid `from` to one on the grid `to`.
    ///
    /// It fails as [`Plan::from_hex`] does. See [`HexGrid`] for an example.
    pub fn hex_to_hex(
        input: (usize, usize),
        from: &HexGrid,
        to: &HexGrid,
        options: &Options,
    ) -> Result<Self> {
        let source = Source::array(from.of_input(input)?, options)?;
        let target = to.of_output(source.grid.lattice.area(), source.grid.extent()[1])?;
        Self::of_lattices(
            LatticeJob::between(source, target, Method::Interpolate, options),
            options,
        )
    }

    /// From values at the points of `fit`, in their order, to pixels in the points' coordinates.
    ///
    /// The output covers the cells of the points, whatever their outline. A point that is not
    /// `present` helped to find the lattice, but holds no sample.
    ///
    /// It fails as [`Plan::from_hex`] does, if `present` has another length or is all false, and if
    /// the spacings are [too far apart](Error::Ratio).
    ///
    /// ```
    /// use resample::ndarray::Array1;
    /// use resample::{LatticeFit, Options, PixelGrid, Plan};
    ///
    /// let site = |k: i32| [f64::from(k % 8) + f64::from(k / 8 % 2) / 2.0, f64::from(k / 8) * 0.866];
    /// let (points, pixels): (Vec<_>, _) = ((0..64).map(site).collect(), PixelGrid::new());
    /// let plan = Plan::from_points(&LatticeFit::new(&points)?, None, &pixels, &Options::new())?;
    /// assert!((plan.apply(Array1::from_elem(64, 3.0_f64).view())?[[5, 5]] - 3.0).abs() < 1e-9);
    /// assert_eq!((plan.sieve(), plan.outlier()), (None, None));
    ///
    /// // The same points, and a dither of them.
    /// let both = [points.clone(), points.iter().map(|[x, y]| [x + 0.3, y + 0.4]).collect()].concat();
    /// assert_eq!(Plan::from_scattered(&both, None, &pixels, &Options::new())?.input_shape(), [128]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn from_points(
        fit: &LatticeFit,
        present: Option<&[bool]>,
        pixels: &PixelGrid,
        options: &Options,
    ) -> Result<Self> {
        Self::of_lattices(
            LatticeJob::from_points(fit, present, pixels, options),
            options,
        )
    }

    /// From values at `points` of [x, y] that need lie on no lattice, to pixels in their coordinates.
    ///
    /// A local polyharmonic fit carries the values to a hexagonal lattice of the points' density,
    /// and the job goes on from there as in [`Plan::from_points`]. The fit smooths a little, and
    /// averages the values at one position, or at nearly one if exposures repeat. The output covers
    /// the region that the points sample, and not the gaps between distant groups. A point that is
    /// not `present` is ignored.
    ///
    /// The method must be interpolation or least squares: such points have no cells.
    ///
    /// It fails as [`Plan::from_points`] does, for another method, if a point is not finite, and if
    /// fewer than three differ. See [`Plan::from_points`] for an example.
    pub fn from_scattered(
        points: &[[f64; 2]],
        present: Option<&[bool]>,
        pixels: &PixelGrid,
        options: &Options,
    ) -> Result<Self> {
        Self::of_lattices(
            LatticeJob::from_scattered(points, present, pixels, options),
            options,
        )
    }

    /// From an image of `input` to `points` of [x, y] in its pixels. The output has the shape
    /// (points) or (points, channels). See [`Plan::matrix`] for an example.
    ///
    /// Interpolation and `nearest` take any points, where they are. Least squares, the default, and
    /// `conserve` need their cells: they take each point to its site of the [`LatticeFit`], and give
    /// what [`Plan::to_hex`] gives on all of that lattice.
    ///
    /// It fails if the image or the list is empty, and for those two methods if the points lie on
    /// no lattice.
    pub fn to_points(
        input: (usize, usize),
        points: &[[f64; 2]],
        options: &Options,
    ) -> Result<Self> {
        let target = Grid::image("list of points", (1, points.len()))?;
        check_shape("input", input)?;
        match options.method.unwrap_or(Method::LeastSquares) {
            Method::Interpolate | Method::Nearest => {
                let plan = Self::sample(
                    &<[usize; 2]>::from(input),
                    aview2(points).slice(s![.., ..;-1]),
                    options,
                )?;
                Ok(Self {
                    target: Some(target),
                    ..plan
                })
            }
            method => Self::of_lattices(
                LatticeJob::to_points(input, points, method, options),
                options,
            ),
        }
    }

    /// The same plan for noisy samples, which it first replaces by their smoothing spline.
    ///
    /// Waves of this `length`, in the input's units, are halved, and planes come through unchanged.
    /// A list of points can have `weights`, which should be the reciprocals of the variances. The
    /// plan is still linear, so it has an adjoint, a matrix and variances.
    /// [`PointSpline`](crate::PointSpline) can also choose the length, and takes counts.
    ///
    /// It fails unless the plan interpolates or projects hexagons or a list of points, for a
    /// periodic boundary, for a negative weight, if the samples that have a weight lie on one line,
    /// and for a length that is [too short](Error::TooShort).
    ///
    /// ```
    /// use resample::ndarray::Array2;
    /// use resample::{HexGrid, Options, PixelGrid, Plan};
    ///
    /// let plan = Plan::from_hex((20, 20), &HexGrid::new(), &PixelGrid::new(), &Options::new())?;
    /// let variance = plan.smoothed(6.0, None)?.variance(Array2::<f64>::ones((20, 20)).view())?;
    /// assert!(variance[[15, 20]] < 0.08);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn smoothed(&self, length: f64, weights: Option<&[f64]>) -> Result<Self> {
        let job = self.on_lattices().ok_or_else(no_smoothing_of_pixels)?;
        Ok(Self {
            job: Job::Lattices(job.smoothed(length, weights)?),
            ..self.clone()
        })
    }

    fn of_lattices(job: Result<LatticeJob>, options: &Options) -> Result<Self> {
        Ok(Self::of(Job::Lattices(job?), None, options))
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
        method @ (Method::Interpolate | Method::Nearest) => {
            Carrier::new(input, motion, output, method, options)
        }
        method => Err(Error::value(
            "method of a transform",
            "interpolate or nearest",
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
        Some(Method::LeastSquares | Method::Conserve)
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

/// Least squares for a warp that maps each axis to one, if its weights are modest in number.
fn axis_by_axis(
    input: [usize; 2],
    linear: &Linear,
    output: [usize; 2],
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
        let carrier = Carrier::along(&input, &lines, &output, Method::LeastSquares, &options)?;
        Ok(if is_turned {
            carrier.with_input_turned()
        } else {
            carrier
        })
    })
}
