//! Turns the grids that a caller states, with their defaults, into arrays of sites.

use lattice::Lattice;

use super::{Grid, TOLERANCE, bounds, in_basis};
use crate::error::check_shape;
use crate::job::sin_cos;
use crate::{Error, HexGrid, PixelGrid, Result};

/// The rows of a regular lattice are so many spacings apart.
const REGULAR_ROW: f64 = 0.866_025_403_784_438_6;

impl PixelGrid {
    /// Fills in the defaults for sites `spacing` apart along x and y between the corners `low` and `high`, which
    /// are known to within `slack`. With `cell`, the grid covers that much more on each side.
    pub(crate) fn resolve(
        &self,
        spacing: [f64; 2],
        [low, high]: [[f64; 2]; 2],
        slack: f64,
        cell: Option<[f64; 2]>,
    ) -> Result<Grid> {
        let pixel = self.pixel.unwrap_or(spacing.map(|spacing| spacing / 2.0));
        let pixel = [
            positive("pixel size", pixel[0])?,
            positive("pixel size", pixel[1])?,
        ];
        let whole_pixels = |i: usize, length: f64| (length / pixel[i] - 0.5 - 1e-12).ceil();
        let first =
            |i: usize| low[i] - cell.map_or(0.0, |cell| whole_pixels(i, cell[i]) * pixel[i]);
        let origin = finite(self.origin.unwrap_or([first(0), first(1)]))?;
        let count = |i: usize| match cell {
            Some(cell) => whole_pixels(i, high[i] + cell[i] - origin[i]) + 1.0,
            None => {
                ((high[i] - origin[i]) / pixel[i] + (slack / pixel[i]).clamp(TOLERANCE, 0.5))
                    .floor()
                    + 1.0
            }
        };
        let shape = self.shape.unwrap_or((count(1) as usize, count(0) as usize));
        Grid::pixels("output", shape, origin, pixel)
    }
}

impl Grid {
    /// The spacings along x and y that a default output resolves: both `pitch`, unless the lattice
    /// is far from regular.
    pub fn resolution(&self, pitch: f64) -> [f64; 2] {
        let [a, b] = self.lattice.basis();
        let [x, y] = [0, 1].map(|i| a[i].abs().max(b[i].abs()).max((b[i] - a[i]).abs()));
        if x.max(y) > 4.0 * x.min(y) {
            [x, y]
        } else {
            [pitch; 2]
        }
    }

    /// The rows and columns of this hexagonal grid's lattice whose cells cover those of `input`.
    fn covering(self, input: &Self) -> Result<Self> {
        let ([u, v, _], cell) = (
            self.locator(input.lattice.basis(), input.origin),
            input.cell(),
        );
        let corners = input.outer_elements().flat_map(|index| {
            let [q, r] = input.site(index).map(|k| k as f64);
            let place =
                move |&[s, t]: &[f64; 2]| [u, v].map(|[a, b, c]| a * (q + s) + b * (r + t) + c);
            cell.iter().map(place)
        });
        let [low, high] = bounds(corners.map(|corner| self.upright(corner)));
        let reach = bounds(self.cell().into_iter().map(|corner| self.upright(corner)))[1];
        let [across, down] = reach.map(|reach| reach - TOLERANCE);
        // Every other row starts half a step after the first, or before it.
        let is_first_shifted = self.layout.is_some_and(|layout| layout.is_shifted(0));
        let (after, before) = if is_first_shifted {
            (0.0, 0.5)
        } else {
            (0.5, 0.0)
        };
        let r = (low[1] - down).floor() + 1.0;
        let q = (low[0] - across - after - r / 2.0).floor() + 1.0;
        let rows = (high[1] + down - r).ceil();
        let columns = (high[0] + across + before - (q + r / 2.0)).ceil();
        let (shape, [x, y]) = (
            (rows as usize, columns as usize),
            in_basis(self.lattice.basis(), [q, r]),
        );
        check_shape("output", self.oriented(shape))?;
        Ok(Self {
            shape,
            origin: [self.origin[0] + x, self.origin[1] + y],
            ..self
        })
    }
}

impl HexGrid {
    /// The grid of an input array.
    pub(crate) fn of_input(&self, shape: (usize, usize)) -> Result<Grid> {
        self.with("input", shape, self.spacings(1.0)?)
    }

    /// The grid of an output. Unless it must cover the `input`, it reaches to the corner `high`.
    pub(crate) fn of_output(&self, input: &Grid, high: [f64; 2]) -> Result<Grid> {
        let area = input.lattice.area();
        let same_density = self
            .row_spacing
            .map_or((area / REGULAR_ROW).sqrt(), |row| area / row);
        let (spacing, row) = self.spacings(same_density)?;
        if self.covers {
            return self.with("output", (1, 1), (spacing, row))?.covering(input);
        }
        let origin = finite(self.origin)?;
        let along = usize::from(self.layout.is_transposed());
        let count = |room: f64| ((room + TOLERANCE).floor() + 1.0).max(1.0) as usize;
        let lines = count((high[1 - along] - origin[1 - along]) / row);
        let shift = if lines > 1 || self.layout.is_shifted(0) {
            0.5
        } else {
            0.0
        };
        let places = count((high[along] - origin[along]) / spacing - shift);
        let fitting = if along == 0 {
            (lines, places)
        } else {
            (places, lines)
        };
        self.with("output", self.shape.unwrap_or(fitting), (spacing, row))
    }

    fn spacings(&self, default: f64) -> Result<(f64, f64)> {
        let row = self
            .row_spacing
            .map(|row| positive("row spacing", row))
            .transpose()?;
        let spacing = positive("spacing", self.spacing.unwrap_or(default))?;
        match row {
            Some(row) if !(0.05..=20.0).contains(&(row / spacing)) => Err(Error::value(
                "row spacing",
                "from 0.05 to 20 times the spacing",
                row,
            )),
            _ => Ok((spacing, row.unwrap_or(spacing * REGULAR_ROW))),
        }
    }

    fn with(
        &self,
        name: &'static str,
        shape: (usize, usize),
        (spacing, row): (f64, f64),
    ) -> Result<Grid> {
        check_shape(name, shape)?;
        let (sin, cos) = sin_cos(self.rotation)?;
        let turn = |[x, y]: [f64; 2]| [cos * x + sin * y, cos * y - sin * x];
        let [a, b] = self.layout.lattice(spacing, row)?.basis().map(turn);
        let (origin, first) = (
            finite(self.origin)?,
            turn(self.layout.position([0, 0], spacing, row)),
        );
        // Rounding in the ratio must not cost a regular lattice its generated tables.
        let ratio = if (row / spacing - REGULAR_ROW).abs() < 1e-15 {
            REGULAR_ROW
        } else {
            row / spacing
        };
        let transposed = self.layout.is_transposed();
        let unit = Lattice::hex_rows(1.0, ratio)?;
        Ok(Grid {
            shape: if transposed {
                (shape.1, shape.0)
            } else {
                shape
            },
            layout: Some(if transposed {
                self.layout.transposed()
            } else {
                self.layout
            }),
            transposed,
            lattice: Lattice::new(a, b)?,
            unit,
            half_cell: super::grid::upright_reach(&unit, unit.voronoi_cell()),
            origin: [origin[0] + first[0], origin[1] + first[1]],
        })
    }
}

fn positive(name: &'static str, value: f64) -> Result<f64> {
    if (1e-100..=1e100).contains(&value) {
        Ok(value)
    } else {
        Err(Error::value(name, "positive and finite", value))
    }
}

fn finite(origin: [f64; 2]) -> Result<[f64; 2]> {
    if origin.iter().all(|x| x.is_finite()) {
        Ok(origin)
    } else {
        Err(Error::value("origin", "finite", origin))
    }
}
