//! A job whose geometry is settled.

mod alpha;
mod apply;
mod axes;
mod clamp;
mod coarse;
mod crop;
mod flux;
#[cfg(feature = "image")]
mod images;
mod matrix;
pub mod nd;
mod nearest;
mod one_call;
mod packets;
mod points;
mod recipe;
mod sites;
mod smoothing;
mod tile;
mod warp;
mod weighing;
mod xi;

use std::fmt;

use lattice::{Epsilon, LatticeFit};
use ndarray::{Array3, ArrayView3};

pub use matrix::SparseMatrix;
pub use one_call::{from_hex, resize, to_hex, warp};
pub use tile::Tile;

use crate::arrays::zeros;
use crate::geometry::{Basis, Grid, Mapping, Placement, Point, Source, Table, bounds, in_basis};
use crate::project::Projection;
use crate::recent::Recent;
use crate::{Error, Fill, HexGrid, Homography, Method, Missing, Options, PixelGrid, Result};
use flux::Losses;
use points::Points;
use recipe::{Demand, Recipe};
use warp::Warp;

/// Everything about a job that depends on geometry alone. Make it once, and apply it to any number
/// of frames or channels, from any number of threads.
///
/// Shapes are (rows, columns). What only one element type or only the adjoint needs is worked out
/// at its first use, and kept.
///
/// ```
/// use resample::ndarray::{Array2, Array3, Axis};
/// use resample::{HexGrid, Homography, Method, Options, PixelGrid, Plan};
///
/// let (grid, pixels) = (HexGrid::new().spacing(2.0), PixelGrid::new().pixel(1.0));
/// let plan = Plan::from_hex((20, 30), &grid, &pixels, &Options::new().method(Method::Conserve))?;
/// assert_eq!((plan.input_shape(), plan.output_shape()), (&[20, 30][..], vec![36, 62]));
/// assert_eq!((plan.origin(), plan.pixel(), plan.pixel_height()), ([-1.0; 2], 1.0, 1.0));
/// assert!((plan.positions()?[[0, 5, 0]] - 4.0).abs() < 1e-12);
///
/// // Five frames of counts, into an array of another type.
/// let counts = Array3::<u16>::ones((20, 30, 5));
/// let mut images = Array3::<f64>::zeros((36, 62, 5));
/// plan.apply_into(counts.view(), images.view_mut())?;
/// assert!((images.sum() + plan.flux_outside(counts.view())? - 3000.0).abs() < 1e-9);
/// assert_eq!(plan.adjoint(images.view())?.shape(), [20, 30, 5]);
/// assert_eq!(plan.pick(Array2::from_elem((20, 30), "tissue").view(), "")?[[9, 9]], "tissue");
///
/// // A window of a warp, from only the input that it needs.
/// let image = Array2::from_shape_fn((500, 500), |(y, x)| (x * y % 7) as f64);
/// let turn = Homography::rotation((500, 500), 10.0)?;
/// let warp = Plan::warp((500, 500), &turn, (500, 500), &Options::new())?;
/// let tile = warp.tile(200..210, 300..310)?;
/// let part = image.select(Axis(0), tile.rows()).select(Axis(1), tile.columns());
/// let (window, whole) = (tile.plan().apply(part.view())?, warp.apply(image.view())?);
/// assert!((window[[0, 0]] - whole[[200, 300]]).abs() < 1e-10);
/// # Ok::<(), resample::Error>(())
/// ```
#[derive(Clone)]
pub struct Plan {
    source: Source,
    input_shape: Vec<usize>,
    target: Grid,
    /// The target's spline.
    basis: Basis,
    mapping: Mapping<'static>,
    method: Method,
    fill: Fill,
    epsilon: Option<Epsilon>,
    clamp: bool,
    alpha: bool,
    points: Points,
    /// For a warp by least squares or `conserve`.
    warp: Option<Warp>,
    kept: Kept,
}

/// What is worked out at its first use.
#[derive(Clone, Default)]
struct Kept {
    recipes: Recent<Demand, Recipe>,
    projections: Recent<Epsilon, Projection>,
    owners: Recent<(), Vec<u32>>,
    /// The element of the input that is nearest to each output.
    lookup: Recent<(), Vec<u32>>,
    losses: Recent<(), Losses>,
    /// The same job with `conserve`.
    cells: Recent<(), Plan>,
}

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
        let centre = [input.1, input.0].map(|len| (len as f64 - 1.0) / 2.0);
        Self::moving(
            input,
            Mapping::Projective(homography.backward_facing(centre)),
            output,
            options,
        )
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
        Self::moving(
            input,
            Mapping::table(Table::Double(map.to_owned().into()))?,
            (map.dim().0, map.dim().1),
            options,
        )
    }

    /// Resizes an image so that its outer edges stay in place.
    ///
    /// It fails as [`Plan::warp`] does. See [`Plan::xi`] for an example.
    pub fn resize(
        input: (usize, usize),
        output: (usize, usize),
        options: &Options,
    ) -> Result<Self> {
        let source = Grid::image("input", input)?;
        Grid::image("output", output)?;
        let step = [
            input.1 as f64 / output.1 as f64,
            input.0 as f64 / output.0 as f64,
        ];
        let target = Grid::pixels("output", output, step.map(|step| (step - 1.0) / 2.0), step)?;
        // Rows are resized first, so they should be the axis that grows less.
        let (source, target) = if step[1] > 16.0 * step[0] {
            (source.by_columns()?, target.by_columns()?)
        } else {
            (source, target)
        };
        Self::between(
            Source::array(source, options)?,
            target,
            Method::LeastSquares,
            options,
        )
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
        let source = Source::array(grid.of_input(input)?, options)?;
        let target = pixels.resolve(
            source.grid.resolution(source.grid.spacing()),
            source.grid.extent(),
            0.0,
            cell_to_cover(&source, options),
        )?;
        let target = if source.grid.transposed {
            target.by_columns()?
        } else {
            target
        };
        Self::between(source, target, Method::Interpolate, options)
    }

    /// From an image of `input` to a hexagonal array on `grid`, whose lengths are in pixels.
    ///
    /// It fails as [`Plan::from_hex`] does, but the options must suit pixels. See [`HexGrid`] for
    /// an example.
    pub fn to_hex(input: (usize, usize), grid: &HexGrid, options: &Options) -> Result<Self> {
        let source = Grid::image("input", input)?;
        let target = grid.of_output(1.0, [input.1 as f64 - 0.5, input.0 as f64 - 0.5])?;
        let source = if target.transposed {
            source.by_columns()?
        } else {
            source
        };
        Self::between(
            Source::array(source, options)?,
            target,
            Method::LeastSquares,
            options,
        )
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
        Self::between(source, target, Method::Interpolate, options)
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
        let (lattice, origin) = (*fit.lattice(), fit.origin());
        let basis = lattice.basis();
        let position = |&[q, r]: &[i64; 2]| {
            let [x, y] = in_basis(basis, [q as f64, r as f64]);
            [origin[0] + x, origin[1] + y]
        };
        let held = points::listed(fit.sites().iter().map(position), present)?;
        let source = Source::points(lattice, origin, fit.sites(), present, options)?;
        let spacing = source.grid.resolution(fit.pitch());
        let ends = source.outline.iter().flat_map(|outline| outline.ends());
        let target = pixels.resolve(
            spacing,
            bounds(ends.map(|site| position(&site))),
            fit.residual() * fit.pitch(),
            cell_to_cover(&source, options),
        )?;
        let mut plan = Self::from_list(source, target, options)?;
        plan.points.outlier = points::outlier(held);
        Ok(plan)
    }

    /// The rows and columns of the output. A list of points counts as one row.
    ///
    /// See [`Plan`] for an example.
    pub fn shape(&self) -> (usize, usize) {
        match &self.points.sites {
            Some(sites) => (1, sites.len()),
            None => self.target.oriented(self.target.shape),
        }
    }

    /// The shape of one channel of the output: its rows and columns, or its number of points.
    ///
    /// See [`Plan`] for an example.
    pub fn output_shape(&self) -> Vec<usize> {
        let shape = <[usize; 2]>::from(self.shape());
        shape[usize::from(self.points.sites.is_some())..].to_vec()
    }

    /// The shape of one channel of the input: its rows and columns, or its number of points.
    ///
    /// See [`Plan`] for an example.
    pub fn input_shape(&self) -> &[usize] {
        &self.input_shape
    }

    /// Where the output's grid starts, in the input's coordinates. For a warp it is (0, 0).
    ///
    /// See [`Plan`] for an example.
    pub fn origin(&self) -> [f64; 2] {
        let shifted = self
            .target
            .layout
            .is_some_and(|layout| layout.is_shifted(0));
        let back = in_basis(
            self.target.lattice.basis(),
            [if shifted { 0.5 } else { 0.0 }, 0.0],
        );
        [0, 1].map(|i| self.target.origin[i] - back[i])
    }

    /// The width of the output's pixels, or the spacing of its hexagons, in the input's units.
    ///
    /// See [`Plan`] for an example.
    pub fn pixel(&self) -> f64 {
        match (self.target.layout, self.target.lattice.basis()) {
            (None, [a, b]) => a[0] + b[0],
            _ => self.target.spacing(),
        }
    }

    /// The height of the output's pixels. For hexagons it is [`Plan::pixel`] again.
    ///
    /// See [`Plan`] for an example.
    pub fn pixel_height(&self) -> f64 {
        match (self.target.layout, self.target.lattice.basis()) {
            (None, [a, b]) => a[1] + b[1],
            _ => self.target.spacing(),
        }
    }

    /// Where each element of the output lies in the input's coordinates, as (rows, columns, 2) of x
    /// and y. Behind a horizon it is NaN.
    ///
    /// It fails only for want of memory. See [`Plan`] for an example.
    pub fn positions(&self) -> Result<Array3<f64>> {
        let ((rows, columns), grid) = (self.shape(), &self.source.grid);
        let mut positions = zeros(&[rows, columns, 2])?;
        for (index, mut position) in positions.rows_mut().into_iter().enumerate() {
            lanes::checkpoint_at(index);
            let [x, y] = in_basis(grid.lattice.basis(), self.position(index));
            (position[0], position[1]) = (grid.origin[0] + x, grid.origin[1] + y);
        }
        positions
            .into_dimensionality()
            .map_err(|_| Error::Empty("output"))
    }

    /// Where the output's element of this number lies, in the source's lattice coordinates.
    fn position(&self, number: usize) -> Point {
        if let Some(sites::Sites::Picked(picks)) = &self.points.sites {
            return picks[number].position;
        }
        let columns = self.shape().1;
        let (row, column) = self.target.oriented((number / columns, number % columns));
        self.mapping.position(&self.target, row, column)
    }

    fn moving(
        input: (usize, usize),
        mapping: Mapping<'static>,
        output: (usize, usize),
        options: &Options,
    ) -> Result<Self> {
        let source = Source::array(Grid::image("input", input)?, options)?;
        let target = Grid::image("output", output)?;
        match options.method.unwrap_or(Method::Interpolate) {
            method @ (Method::Interpolate | Method::Nearest) => {
                Self::new(source, target, mapping, method, options)
            }
            method => Self::over_areas(source, target, mapping, method, options),
        }
    }

    fn between(mut source: Source, target: Grid, usual: Method, options: &Options) -> Result<Self> {
        let mapping =
            Mapping::Projective(source.grid.locator(target.lattice.basis(), target.origin));
        let method = options.method.unwrap_or(usual);
        if method == Method::LeastSquares {
            let coarsest = target.longest_step();
            source.caution = source
                .caution
                .for_projection(coarsest / source.grid.spacing());
            let coarser = target.lattice.area() > (1.0 + 1e-6) * source.grid.lattice.area()
                || target.layout == source.grid.layout
                    && coarsest > (1.0 + 1e-6) * source.grid.longest_step();
            source.marks &= !coarser;
        }
        Self::new(source, target, mapping, method, options)
    }

    fn new(
        source: Source,
        target: Grid,
        mapping: Mapping<'static>,
        method: Method,
        options: &Options,
    ) -> Result<Self> {
        if options.missing == Missing::Bridge
            && matches!(method, Method::Nearest | Method::Conserve)
        {
            let expected = "interpolate or least-squares, which have a spline";
            return Err(Error::value(
                "method to bridge missing samples",
                expected,
                format_args!("{method}"),
            ));
        }
        // Only least squares has a spline on the output, and tables for one take time to build.
        let basis = if method == Method::LeastSquares {
            Basis::new(&target, options)?
        } else {
            Basis::Tensor(options.order)
        };
        Ok(Self {
            input_shape: source.input_shape(),
            source,
            target,
            basis,
            mapping,
            method,
            fill: options.fill.unwrap_or(Fill::Value(0.0)),
            epsilon: options.epsilon,
            clamp: options.clamp,
            alpha: options.alpha,
            points: Points::default(),
            warp: None,
            kept: Kept::default(),
        })
    }

    fn placement(&self) -> Placement<'_> {
        Placement::new(&self.source, &self.target, &self.mapping, self.fill)
    }
}

/// Half the width and height of a cell, if the output must cover the cells.
fn cell_to_cover(source: &Source, options: &Options) -> Option<Point> {
    let corners = source
        .grid
        .cell()
        .into_iter()
        .map(|corner| in_basis(source.grid.lattice.basis(), corner));
    (options.method == Some(Method::Conserve)).then(|| bounds(corners)[1])
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut plan = f.debug_struct("Plan");
        plan.field("input_shape", &self.input_shape)
            .field("shape", &self.shape())
            .field("method", &self.method)
            .finish_non_exhaustive()
    }
}
