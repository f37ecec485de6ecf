//! The ways to make a plan from or to hexagons and lists of points.

use lattice::LatticeFit;
use ndarray::{aview2, s};

use super::Plan;
use super::cartesian::Motion;
use super::job::Job;
use super::lattices::{LatticeJob, no_smoothing_of_pixels};
use super::new::at_points;
use crate::error::check_shape;
use crate::geometry::{Grid, Linear, Source, in_basis};
use crate::{HexGrid, Method, Options, PixelGrid, Result};

impl Plan {
    /// From a hexagonal array of the shape `input`, whose samples lie on `grid`, to `pixels`.
    ///
    /// It fails if a shape is empty or beyond [`MAX_SAMPLES`](crate::MAX_SAMPLES), if a length of
    /// either grid is not positive and finite, and if the [options](Options) do not suit each other
    /// or hexagons.
    ///
    /// ```
    /// use resample::{HexGrid, Options, PixelGrid, Plan};
    ///
    /// let grid = HexGrid::new().spacing(2.0);
    /// let plan = Plan::from_hex((20, 30), &grid, &PixelGrid::new(), &Options::new())?;
    /// assert_eq!((plan.shape(), plan.origin(), plan.pixel()), ((33, 60), [0.0, 0.0], 1.0));
    /// # Ok::<(), resample::Error>(())
    /// ```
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

    /// From an image of the shape `input` to a hexagonal array on `grid`, whose lengths are in pixels.
    ///
    /// It fails as [`Plan::from_hex`] does, but the options must suit pixels.
    ///
    /// ```
    /// use resample::ndarray::Array2;
    /// use resample::{HexGrid, Options, Plan};
    ///
    /// let grid = HexGrid::new().spacing(4.0).shape((8, 9));
    /// let plan = Plan::to_hex((40, 40), &grid, &Options::new())?;
    /// assert_eq!(plan.apply(Array2::from_elem((40, 40), 7_u8).view())?[[4, 4]], 7);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn to_hex(input: (usize, usize), grid: &HexGrid, options: &Options) -> Result<Self> {
        let source = Grid::image("input", input)?;
        let target = grid.of_output(&source, [input.1 as f64 - 0.5, input.0 as f64 - 0.5])?;
        let method = options.method.unwrap_or(Method::LeastSquares);
        if matches!(
            method,
            Method::LeastSquares | Method::Conserve | Method::Majority
        ) {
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

    /// From a hexagonal array of the shape `input` on the grid `from`, to one on the grid `to`.
    ///
    /// It fails as [`Plan::from_hex`] does.
    ///
    /// ```
    /// use resample::ndarray::Array2;
    /// use resample::{HexGrid, Options, Plan};
    ///
    /// let (fine, coarse) = (HexGrid::new(), HexGrid::new().spacing(2.0).shape((6, 6)));
    /// let plan = Plan::hex_to_hex((12, 12), &fine, &coarse, &Options::new())?;
    /// assert_eq!(plan.apply(Array2::from_elem((12, 12), 7_u8).view())?[[3, 3]], 7);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn hex_to_hex(
        input: (usize, usize),
        from: &HexGrid,
        to: &HexGrid,
        options: &Options,
    ) -> Result<Self> {
        let source = Source::array(from.of_input(input)?, options)?;
        let target = to.of_output(&source.grid, source.grid.extent()[1])?;
        Self::of_lattices(
            LatticeJob::between(source, target, Method::Interpolate, options),
            options,
        )
    }

    /// From a list of points that lie on a lattice, to pixels in the points' coordinates. The input has
    /// a value for each point of `fit`, in their order.
    ///
    /// The output covers the cells of the points, whatever their outline. A point for which `present`
    /// is false helped to find the lattice, but holds no sample.
    ///
    /// It fails as [`Plan::from_hex`] does, if `present` has another length or is all false, and if
    /// the spacings are [too far apart](crate::Error::Ratio).
    ///
    /// ```
    /// use resample::ndarray::Array1;
    /// use resample::{LatticeFit, Options, PixelGrid, Plan};
    ///
    /// let site = |k: i32| [f64::from(k % 8) + f64::from(k / 8 % 2) / 2.0, f64::from(k / 8) * 0.866];
    /// let points: Vec<_> = (0..64).map(site).collect();
    /// let fit = LatticeFit::new(&points)?;
    /// let plan = Plan::from_points(&fit, None, &PixelGrid::new(), &Options::new())?;
    /// assert_eq!(plan.apply(Array1::from_elem(64, 3_u8).view())?[[5, 5]], 3);
    /// assert_eq!(plan.sites().map(<[_]>::len), Some(64));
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
    /// [`Method::Nearest`] gives each pixel of that region the value of its nearest point. Such
    /// points have no cells, so they take neither `conserve` nor `majority`.
    ///
    /// It fails as [`Plan::from_points`] does, for those two methods, if a point is not finite, and if
    /// fewer than three differ.
    ///
    /// ```
    /// use resample::ndarray::Array1;
    /// use resample::{Options, PixelGrid, Plan};
    ///
    /// // The seeds of a sunflower.
    /// let seed = |k: f64| [k.sqrt() * (2.4 * k).cos(), k.sqrt() * (2.4 * k).sin()];
    /// let points: Vec<_> = (0..100).map(f64::from).map(seed).collect();
    /// let pixels = PixelGrid::new().pixel(1.0).origin([-2.0, -2.0]).shape((5, 5));
    /// let plan = Plan::from_scattered(&points, None, &pixels, &Options::new())?;
    /// assert_eq!(plan.apply(Array1::from_elem(100, 3_u8).view())?[[2, 2]], 3);
    /// # Ok::<(), resample::Error>(())
    /// ```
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
    /// (points) or (points, channels).
    ///
    /// Interpolation and `nearest` take any points, where they are. Least squares, the default,
    /// `conserve` and `majority` need their cells: they take each point to its site of the
    /// [`LatticeFit`], and give what [`Plan::to_hex`] gives on all of that lattice.
    ///
    /// It fails if the image or the list is empty, and for those three methods if the points lie on
    /// no lattice.
    ///
    /// ```
    /// use resample::ndarray::Array2;
    /// use resample::{Method, Options, Plan};
    ///
    /// let ramp = Array2::from_shape_fn((40, 40), |(_, x)| x as f64);
    /// let options = Options::new().method(Method::Interpolate);
    /// let plan = Plan::to_points((40, 40), &[[20.25, 7.0], [19.5, 30.0]], &options)?;
    /// assert!((plan.apply(ramp.view())?[0] - 20.25).abs() < 1e-9);
    /// # Ok::<(), resample::Error>(())
    /// ```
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
    /// and for a length that is [too short](crate::Error::TooShort).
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
