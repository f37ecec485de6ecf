//! The input of a job, without its values: its sites, its spline and its boundary.

use std::ops::Range;
use std::sync::Arc;

use bspline1d::internal::{Domain, LineFilter, Poles};
use lattice::{Boundary, Epsilon, Lattice};

use super::caution::Caution;
use super::{Basis, Grid, Outline, Point, Site, TOLERANCE, bounds, in_basis};
use crate::{Error, Fill, Method, Missing, Options, Prefilter, Result};

/// Sites are numbered row by row, in the array or in the outline.
#[derive(Clone)]
pub(crate) struct Source {
    pub grid: Grid,
    /// For a list of points, which then only takes its lattice from the grid.
    pub outline: Option<Arc<Outline>>,
    /// The rows and columns that are inside: the grid's, unless it is a tile of a larger one.
    pub extent: [Range<i64>; 2],
    pub basis: Basis,
    /// From row to row, and along a row. Those of hexagons are equal.
    pub boundaries: [Boundary; 2],
    pub prefilter: Prefilter,
    pub caution: Caution,
    pub missing: Missing,
    /// Whether an output in the cell of a missing sample is NaN.
    pub marks: bool,
    epsilon: Option<Epsilon>,
    /// The sites whose cells may touch that of the origin.
    neighbours: [Site; 8],
}

impl Source {
    pub fn array(grid: Grid, options: &Options) -> Result<Self> {
        options.check_axes(2)?;
        let [down, across] = [0, 1].map(|axis| {
            options
                .boundary_along(axis)
                .unwrap_or(Boundary::HalfSymmetric)
        });
        let mut boundaries = grid.oriented((down, across)).into();
        if let Some(layout) = grid.layout {
            let boundary = options.only_boundary()?.unwrap_or(Boundary::WholeSymmetric);
            boundaries = [boundary; 2];
            let callers = if grid.transposed {
                layout.transposed()
            } else {
                layout
            };
            callers.check_boundary(grid.oriented(grid.shape), boundary)?;
        }
        let basis = Basis::new(&grid, options)?;
        match (&basis, options.prefilter) {
            (Basis::Hex(hex), Prefilter::Quasi) => drop(hex.quasi_prefilter()?),
            (_, Prefilter::Quasi) => return Err(Error::no_quasi_for_pixels()),
            _ => {}
        }
        let [a, b] = grid
            .unit
            .reduced()
            .basis()
            .map(|vector| grid.unit.coordinates(vector).map(f64::round));
        let steps = [
            [1, 0],
            [0, 1],
            [-1, 0],
            [0, -1],
            [-1, 1],
            [1, -1],
            [1, 1],
            [-1, -1],
        ];
        let neighbours =
            steps.map(|step: [i32; 2]| in_basis([a, b], step.map(f64::from)).map(|k| k as i64));
        let prefiltered = match &basis {
            Basis::Tensor(order) => order.get() > 1,
            Basis::Hex(hex) => hex.sampled.taps().len() > 1,
        };
        // The rings that the kernels of the points in a cell reach.
        let steps = |[u, v]: Point| {
            u.abs()
                .max(v.abs())
                .max(grid.layout.map_or(0.0, |_| (u + v).abs()))
        };
        let radius = |corners: Vec<Point>| corners.into_iter().map(steps).fold(0.0, f64::max);
        let reach =
            (radius(basis.support()) + radius(grid.cell()) - TOLERANCE).clamp(1.0, 200.0) as u8;
        let positive = match options.prefilter {
            Prefilter::Interpolate => !prefiltered,
            Prefilter::Quasi => false,
            Prefilter::None => true,
        };
        let mut caution = Caution::new(reach, positive, if grid.layout.is_some() { 10 } else { 8 });
        caution.everywhere = options.missing == Missing::Bridge;
        let extent = [0..grid.shape.0 as i64, 0..grid.shape.1 as i64];
        Ok(Self {
            grid,
            outline: None,
            extent,
            basis,
            boundaries,
            prefilter: options.prefilter,
            caution,
            missing: options.missing,
            marks: options.missing == Missing::Mark,
            epsilon: options.epsilon,
            neighbours,
        })
    }

    pub fn points(
        lattice: Lattice,
        origin: Point,
        sites: &[Site],
        present: Option<&[bool]>,
        options: &Options,
    ) -> Result<Self> {
        let grid = Grid::on_lattice(lattice, origin, (1, sites.len()))?;
        let mut source = Self::array(grid, &options.boundary(Boundary::WholeSymmetric))?;
        let caution = &mut source.caution;
        caution.rings = match (options.fill, options.method) {
            (Some(Fill::Extend), _) => caution.rings.max(if caution.fitted > 0 { 10 } else { 5 }),
            // What lies further out is projected too, so the rings must have faded.
            (_, Some(Method::LeastSquares)) => caution.rings.max(caution.fitted),
            _ => caution.rings,
        };
        let outline = Outline::new(
            sites,
            |i| present.is_none_or(|present| present[i]),
            source.caution.rings.into(),
            options.missing == Missing::Bridge,
        )?;
        source.outline = Some(Arc::new(outline));
        Ok(source)
    }

    /// The shape of one channel of the caller's array.
    pub fn input_shape(&self) -> Vec<usize> {
        match self.grid.oriented(self.grid.shape) {
            (_, points) if self.outline.is_some() => vec![points],
            (rows, columns) => vec![rows, columns],
        }
    }

    /// Whether the grid is all there is, and no tile of a larger one.
    pub fn is_whole(&self) -> bool {
        self.extent == [0..self.grid.shape.0 as i64, 0..self.grid.shape.1 as i64]
    }

    /// The first site and the numbers of each stretch of a row.
    pub fn runs(&self) -> Vec<(Site, Range<usize>)> {
        let (rows, columns) = self.grid.shape;
        let row = |row: usize| {
            (
                self.grid.site([row as i64, 0]),
                row * columns..(row + 1) * columns,
            )
        };
        match &self.outline {
            Some(outline) => outline.runs().collect(),
            None => (0..rows).map(row).collect(),
        }
    }

    /// The element of the caller's array that is the sample at the site of this number.
    #[inline]
    pub fn element(&self, number: usize) -> Option<usize> {
        self.outline
            .as_ref()
            .map_or(Some(number), |outline| outline.point(number))
    }

    /// The site whose closed cell holds a point: that of a sample, or with `extend` any.
    #[inline]
    pub fn owner(&self, point: Point, extend: bool) -> Option<usize> {
        if !(point[0].is_finite() && point[1].is_finite()) {
            return None;
        }
        let site = self.grid.nearest(point);
        if let Some(outline) = &self.outline {
            // Its rings hold every site next to a sample.
            outline.number(site)?;
        }
        self.sample_at(site)
            .or_else(|| self.across_an_edge(site, point))
            .or_else(|| self.extended(site).filter(|_| extend))
    }

    fn across_an_edge(&self, site: Site, point: Point) -> Option<usize> {
        let unit = &self.grid.unit;
        let [x, y] = in_basis(
            unit.basis(),
            [point[0] - site[0] as f64, point[1] - site[1] as f64],
        );
        self.neighbours.iter().find_map(|&step| {
            let [a, b] = unit.position(step);
            let square = a * a + b * b;
            let touches = 0.5 * square - (a * x + b * y) <= TOLERANCE * square;
            touches.then(|| {
                self.sample_at([
                    site[0].saturating_add(step[0]),
                    site[1].saturating_add(step[1]),
                ])
            })?
        })
    }

    /// The number of a site that holds a sample.
    #[inline]
    pub fn sample_at(&self, site: Site) -> Option<usize> {
        if let Some(outline) = &self.outline {
            return outline
                .number(site)
                .filter(|&number| outline.holds_points(number..number + 1));
        }
        let [row, column] = self.grid.index(site);
        (self.extent[0].contains(&row) && self.extent[1].contains(&column))
            .then(|| self.extended(site))?
    }

    /// The number of the site that stands for this one. An outline has none past its rings.
    #[inline]
    pub fn extended(&self, site: Site) -> Option<usize> {
        if let Some(outline) = &self.outline {
            return outline.number(site);
        }
        let [row, column] = self.fold(self.grid.index(site));
        Some(row * self.grid.shape.1 + column)
    }

    /// The element that the boundaries put at `[row, column]`.
    #[inline]
    pub fn fold(&self, index: [i64; 2]) -> [usize; 2] {
        self.grid.fold(index, self.boundaries)
    }

    /// Whether the rows repeat, and whether the columns do.
    pub fn wraps(&self) -> [bool; 2] {
        (self.boundaries).map(|boundary| self.outline.is_none() && boundary == Boundary::Periodic)
    }

    /// The prefilter of a B-spline and the domain of its coefficients, along x and along y.
    pub fn along(&self, order: bspline1d::Order, epsilon: Epsilon) -> [(LineFilter, Domain); 2] {
        let (poles, (rows, columns)) = (Poles::of(order), self.grid.shape);
        let share = poles.share(epsilon.get(), 2);
        [(columns, self.boundaries[1]), (rows, self.boundaries[0])].map(|(len, boundary)| {
            let filter = match self.prefilter {
                Prefilter::Interpolate => LineFilter::new(poles, share, boundary),
                _ => LineFilter::identity(boundary),
            };
            (filter, Domain::new(len, order, boundary, share))
        })
    }

    /// How much larger than the samples the coefficients can be.
    pub fn gain(&self, epsilon: Epsilon) -> Result<f64> {
        Ok(match (&self.basis, self.prefilter) {
            (Basis::Tensor(order), Prefilter::Interpolate) => Poles::of(*order).rho().powi(-2),
            (Basis::Hex(hex), Prefilter::Interpolate) => hex.interpolator(epsilon)?.gain(),
            (Basis::Hex(hex), Prefilter::Quasi) => hex
                .quasi_prefilter()?
                .taps()
                .map(|(_, tap)| tap.abs())
                .sum(),
            _ => 1.0,
        })
    }

    /// How many rings of a hole the output can feel, in single or `double` precision.
    pub fn filled_depth(&self, double: bool) -> Result<usize> {
        if self.caution.everywhere {
            return Ok(usize::MAX);
        }
        let usual = if double { Epsilon::F64 } else { Epsilon::F32 };
        Ok(self.prefilter_radius(self.epsilon.unwrap_or(usual))? + usize::from(self.caution.rings))
    }

    /// How many rows or columns away a sample still counts for a coefficient.
    pub fn prefilter_radius(&self, epsilon: Epsilon) -> Result<usize> {
        Ok(match (&self.basis, self.prefilter) {
            (Basis::Tensor(order), Prefilter::Interpolate) => {
                let poles = Poles::of(*order);
                poles.radius(poles.share(epsilon.get(), 2))
            }
            (Basis::Hex(hex), Prefilter::Interpolate) => hex.interpolator(epsilon)?.radius(),
            (Basis::Hex(hex), Prefilter::Quasi) => {
                let [x, y] = bounds(
                    hex.quasi_prefilter()?
                        .taps()
                        .map(|(site, _)| self.grid.upright(site.map(|k| k as f64))),
                )[1];
                x.max(y).ceil() as usize
            }
            _ => 0,
        })
    }
}
