//! An array of sites, square or hexagonal.

use std::ops::Range;

use lanes::dispatch;
use lattice::{Boundary, Lattice, Layout};

use super::stencil::whole;
use super::{LOW_BITS, Point, Site, TOLERANCE, bounds, floor, in_basis};
use crate::Result;
use crate::error::check_shape;
use crate::job::Matrix;

/// Moves a point off the edges of the hexagons, towards the earlier rows and columns.
const NUDGE: Point = [-0.1 * TOLERANCE, -0.7 * TOLERANCE];

/// Rows always run along the first basis vector: an array with a q layout is seen transposed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    pub shape: (usize, usize),
    /// `odd-r` or `even-r`, or none for pixels.
    pub layout: Option<Layout>,
    /// Whether the caller's array is the transpose of this one.
    pub transposed: bool,
    /// The basis in the job's coordinates.
    pub lattice: Lattice,
    /// A lattice of spacing 1 whose cells and kernels are this one's, coordinate for coordinate.
    pub unit: Lattice,
    /// Half the width and height of a cell, in [upright](Self::upright) steps.
    pub half_cell: Point,
    /// Where element (0, 0) is.
    pub origin: Point,
}

/// Half the width and height of a polygon on a hexagonal lattice, in [upright](Grid::upright) steps.
pub(super) fn upright_reach(lattice: &Lattice, polygon: Vec<Point>) -> Point {
    let corners = polygon
        .into_iter()
        .map(|corner| lattice.coordinates(corner));
    bounds(corners.map(|[u, v]| [u + v / 2.0, v]))[1]
}

impl Grid {
    pub fn pixels(
        name: &'static str,
        shape: (usize, usize),
        origin: Point,
        [width, height]: Point,
    ) -> Result<Self> {
        check_shape(name, shape)?;
        let lattice = Lattice::new([width, 0.0], [0.0, height])?;
        Ok(Self {
            shape,
            layout: None,
            transposed: false,
            lattice,
            unit: Lattice::square(),
            half_cell: [0.5; 2],
            origin,
        })
    }

    /// Pixels at whole coordinates.
    pub fn image(name: &'static str, shape: (usize, usize)) -> Result<Self> {
        Self::pixels(name, shape, [0.0; 2], [1.0; 2])
    }

    /// An `odd-r` array on any lattice.
    pub fn on_lattice(lattice: Lattice, origin: Point, shape: (usize, usize)) -> Result<Self> {
        // Turned upright, and snapped if it is regular to rounding, a lattice shares its tables.
        let [a, b] = lattice.basis();
        let square = a[0] * a[0] + a[1] * a[1];
        let slanted = [
            (a[0] * b[0] + a[1] * b[1]) / square,
            lattice.area() / square,
        ];
        let regular = Lattice::regular().basis()[1];
        let exact = (0..2).all(|i| (slanted[i] - regular[i]).abs() < 1e-13);
        let unit = Lattice::new([1.0, 0.0], if exact { regular } else { slanted })?;
        Ok(Self {
            shape,
            layout: Some(Layout::OddR),
            transposed: false,
            lattice,
            unit,
            half_cell: upright_reach(&unit, unit.voronoi_cell()),
            origin,
        })
    }

    /// The same pixels, walked by columns.
    pub fn by_columns(self) -> Result<Self> {
        let [a, b] = self.lattice.basis();
        let shape = (self.shape.1, self.shape.0);
        Ok(Self {
            shape,
            transposed: !self.transposed,
            lattice: Lattice::new(b, a)?,
            ..self
        })
    }

    pub fn len(&self) -> usize {
        self.shape.0 * self.shape.1
    }

    /// A pair in this grid's order from one in the caller's, or back.
    pub fn oriented<T>(&self, (first, second): (T, T)) -> (T, T) {
        if self.transposed {
            (second, first)
        } else {
            (first, second)
        }
    }

    /// The distance between neighbours in a row.
    pub fn spacing(&self) -> f64 {
        let [[x, y], _] = self.lattice.basis();
        x.hypot(y)
    }

    /// The lengths of the two basis vectors.
    pub fn steps(&self) -> [f64; 2] {
        self.lattice.basis().map(|[x, y]| x.hypot(y))
    }

    pub fn longest_step(&self) -> f64 {
        let [along, across] = self.steps();
        along.max(across)
    }

    /// The middle of the sites, in the job's coordinates.
    pub fn centre(&self) -> Point {
        let [low, high] = self.extent();
        [0, 1].map(|i| (low[i] + high[i]) / 2.0)
    }

    /// The `[row, column]` of the element of this number.
    #[inline]
    pub fn element(&self, number: usize) -> [i64; 2] {
        [number / self.shape.1, number % self.shape.1].map(|k| k as i64)
    }

    /// The site of the element `[row, column]`.
    #[inline]
    pub fn site(&self, index: [i64; 2]) -> Site {
        self.layout
            .map_or([index[1], index[0]], |layout| layout.to_axial(index))
    }

    /// The element `[row, column]` at a site.
    #[inline]
    pub fn index(&self, site: Site) -> [i64; 2] {
        self.layout
            .map_or([site[1], site[0]], |layout| layout.from_axial(site))
    }

    /// The element that the boundaries put at `index`.
    #[inline]
    pub fn fold(
        &self,
        index @ [row, column]: [i64; 2],
        [down, across]: [Boundary; 2],
    ) -> [usize; 2] {
        match self.layout {
            _ if (row as u64) < self.shape.0 as u64 && (column as u64) < self.shape.1 as u64 => {
                [row as usize, column as usize]
            }
            Some(layout) => layout.fold(index, self.shape, down),
            None => [
                down.fold(row, self.shape.0),
                across.fold(column, self.shape.1),
            ],
        }
    }

    /// How far along a row each step to the next row carries the lattice coordinates.
    pub fn slant(&self) -> f64 {
        if self.layout.is_some() { 0.5 } else { 0.0 }
    }

    /// A point's distance from element (0, 0) along the rows and across them, in steps.
    #[inline]
    pub fn upright(&self, [u, v]: Point) -> Point {
        [u + self.slant() * v, v]
    }

    /// Where an element is in the job's coordinates.
    pub fn position(&self, index: [i64; 2]) -> Point {
        let [x, y] = self.lattice.position(self.site(index));
        [self.origin[0] + x, self.origin[1] + y]
    }

    /// The least and greatest coordinates of the sites.
    pub fn extent(&self) -> [Point; 2] {
        bounds(self.outer_elements().map(|index| self.position(index)))
    }

    /// The `[row, column]` of some elements whose hull holds all.
    pub fn outer_elements(&self) -> impl Iterator<Item = [i64; 2]> {
        let (bottom, right) = (self.shape.0 as i64 - 1, self.shape.1 as i64 - 1);
        let rows = [0, bottom.min(1), (bottom - 1).max(0), bottom];
        rows.into_iter()
            .flat_map(move |row| [[row, 0], [row, right]])
    }

    /// The corners of the cell, in lattice coordinates.
    pub fn cell(&self) -> Vec<Point> {
        self.unit
            .voronoi_cell()
            .into_iter()
            .map(|corner| self.unit.coordinates(corner))
            .collect()
    }

    /// The site whose cell holds a point. Whatever the rounding, a tie goes to the later pixel, as
    /// rounding half up does, and to the hexagon that comes first in the array.
    #[inline]
    pub fn nearest(&self, [u, v]: Point) -> Site {
        match self.layout {
            None => [floor(u + (0.5 + TOLERANCE)), floor(v + (0.5 + TOLERANCE))],
            Some(_) => {
                let (q, r) = (floor(u), floor(v));
                let nudged = [u - q as f64 + NUDGE[0], v - r as f64 + NUDGE[1]];
                let [dq, dr] = self.unit.nearest_site(in_basis(self.unit.basis(), nudged));
                [q.saturating_add(dq), r.saturating_add(dr)]
            }
        }
    }

    /// Whether the nearest site is always a corner of the basis's parallelogram around a point.
    pub fn is_compact(&self) -> bool {
        self.unit.basis()[1][1] >= 0.5
    }

    /// The numbers of the nearest elements, in vectors, for points inside a compact grid.
    pub fn nearest_numbers(&self, us: &[f64], vs: &[f64], numbers: &mut [u32]) {
        dispatch!(_ => Self::number_each(*self, us, vs, numbers));
    }

    /// With its arguments by value, and an index, the compiler is sure to vectorise this.
    #[inline(always)]
    fn number_each(self, us: &[f64], vs: &[f64], numbers: &mut [u32]) {
        let (columns, last, rise) = (
            self.shape.1 as f64,
            (self.len() - 1) as u32,
            self.unit.basis()[1][1].powi(2),
        );
        let number = |row: f64, column: f64| {
            ((row * columns + column + LOW_BITS).to_bits() as u32).min(last)
        };
        let (us, vs) = (&us[..numbers.len()], &vs[..numbers.len()]);
        let Some(layout) = self.layout else {
            let nearest = |x: f64| (x + (0.5 + TOLERANCE)).floor();
            for i in 0..numbers.len() {
                numbers[i] = number(nearest(vs[i]), nearest(us[i]));
            }
            return;
        };
        let lead = f64::from(layout.is_shifted(0));
        for i in 0..numbers.len() {
            // The nearest site of the row before the point, and of the row after it.
            let (r, down) = (vs[i].floor(), vs[i] - vs[i].floor() + NUDGE[1]);
            let x = us[i] + NUDGE[0] + 0.5 * down;
            let (before, after) = ((x + 0.5).floor(), x.floor());
            let later = (x - 0.5 - after).powi(2) + rise * (1.0 - down).powi(2)
                < (x - before).powi(2) + rise * down.powi(2);
            let (q, r) = if later { (after, r + 1.0) } else { (before, r) };
            numbers[i] = number(r, q + ((r + lead) / 2.0).floor());
        }
    }

    /// Whether the nearest site is a corner of the parallelogram, for a basis that is not upright.
    pub fn has_acute_triangles(&self) -> bool {
        let [x, y] = self.unit.basis()[1];
        (-1e-12..=1.0_f64.min(x * x + y * y)).contains(&x)
    }

    /// [`Self::nearest`] for `len` points, in vectors. Those beyond an `i32` get its limit.
    #[inline(always)]
    pub fn nearest_corners<const N: usize>(
        &self,
        [us, vs]: &[[f64; N]; 2],
        len: usize,
        [qs, rs]: &mut [[i32; N]; 2],
    ) {
        let ([slant, height], most) = (self.unit.basis()[1], f64::from(i32::MAX));
        for i in 0..len.min(N) {
            let (q, r) = (us[i].floor(), vs[i].floor());
            let (u, v) = (us[i] - q + NUDGE[0], vs[i] - r + NUDGE[1]);
            // The nearer corner on each of the two rows.
            let (before, after) = (u + slant * v, u + slant * (v - 1.0));
            let (first, second) = (
                f64::from(u8::from(before > 0.5)),
                f64::from(u8::from(after > 0.5)),
            );
            let later = (after - second).powi(2) + (height * (1.0 - v)).powi(2)
                < (before - first).powi(2) + (height * v).powi(2);
            let later = f64::from(u8::from(later));
            qs[i] = whole((q + first + later * (second - first)).max(-most).min(most));
            rs[i] = whole((r + later).max(-most).min(most));
        }
    }

    /// The map from the job's coordinates, less `from`, to this grid's lattice coordinates.
    pub fn locator(&self, basis: [Point; 2], from: Point) -> Matrix {
        let offset = [from[0] - self.origin[0], from[1] - self.origin[1]];
        let [a, b, c] = [basis[0], basis[1], offset].map(|vector| self.lattice.coordinates(vector));
        [[a[0], b[0], c[0]], [a[1], b[1], c[1]], [0.0, 0.0, 1.0]]
    }

    /// A part of the grid, or more of it, and the site at which that starts.
    pub fn window(&self, rows: Range<i64>, columns: Range<i64>) -> Result<(Self, Site)> {
        let start = [rows.start, columns.start];
        let shape = (
            (rows.end - rows.start) as usize,
            (columns.end - columns.start) as usize,
        );
        check_shape("window", shape)?;
        let layout = self.layout.map(|layout| {
            if layout.is_shifted(rows.start) {
                Layout::EvenR
            } else {
                Layout::OddR
            }
        });
        Ok((
            Self {
                shape,
                layout,
                origin: self.position(start),
                ..*self
            },
            self.site(start),
        ))
    }
}
