//! A warp as a continuous function, which a projection needs because it integrates over each cell.

use std::ops::Range;

use lattice::vector::cross;

use super::mesh::Mesh;
use super::{Area, Mapping, Point, TOLERANCE, bounds};
use crate::job::Matrix;
use crate::{Fill, Result};

/// The stretch of a map is kept for squares of so many outputs a side.
pub(crate) const SQUARE: i64 = 4;

/// Gives the input position of any point of the output plane, not only of its pixels, and tells how
/// much the warp shrinks there. Coordinates are those of the whole arrays, also for a tile.
pub(crate) struct WarpField {
    form: Form,
    /// The columns and rows of the input, and of the output.
    pub input: [usize; 2],
    pub output: [usize; 2],
    /// Whether points past the input's edges are inside too.
    pub extends: bool,
}

enum Form {
    Projective(Matrix),
    Map(Mesh, Squares),
}

/// For each square of a map and its margin, the stretch and whether an output is inside.
struct Squares {
    each: Vec<(Stretch, bool)>,
    all: Area,
}

/// How far the position moves with a step of one output, over some area.
#[derive(Clone, Copy)]
pub(crate) struct Stretch {
    /// The least and the greatest [`pace`] along x and y. At a horizon it is infinite.
    pub low: Point,
    pub high: Point,
    /// No direction has less.
    pub least: f64,
}

/// The length of a step, by a measure that is in proportion to the highest frequency along it.
#[inline(always)]
fn pace([x, y]: Point) -> f64 {
    x.abs().max(y.abs()).max(0.815 * (x.abs() + y.abs()))
}

impl Stretch {
    const NONE: Self = Self {
        low: [f64::INFINITY; 2],
        high: [0.0; 2],
        least: f64::INFINITY,
    };

    #[inline(always)]
    fn of([across, down]: [Point; 2]) -> Self {
        let paces = [pace(across), pace(down)];
        let squares = across[0].powi(2) + across[1].powi(2) + down[0].powi(2) + down[1].powi(2);
        Self {
            low: paces,
            high: paces,
            least: cross(across, down).abs() / squares.sqrt().max(f64::MIN_POSITIVE),
        }
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self {
            low: [self.low[0].min(other.low[0]), self.low[1].min(other.low[1])],
            high: [
                self.high[0].max(other.high[0]),
                self.high[1].max(other.high[1]),
            ],
            least: self.least.min(other.least),
        }
    }
}

/// An area with so many more columns and rows on each side.
pub(crate) fn grown(area: &Area, by: i64) -> Area {
    area.clone().map(|range| range.start - by..range.end + by)
}

/// What two areas share, if anything.
pub(crate) fn common(a: &Area, b: &Area) -> Option<Area> {
    let area = [0, 1].map(|i| a[i].start.max(b[i].start)..a[i].end.min(b[i].end));
    (!area.iter().any(Range::is_empty)).then_some(area)
}

/// The corners of the cells of an area, or with an `inset` of a half its outer centres.
fn corners([columns, rows]: &Area, inset: f64) -> [Point; 4] {
    let [[left, right], [top, bottom]] = [columns, rows].map(|range| {
        [
            range.start as f64 - 0.5 + inset,
            range.end as f64 - 0.5 - inset,
        ]
    });
    [[left, top], [right, top], [right, bottom], [left, bottom]]
}

#[inline(always)]
fn lifted(matrix: &Matrix, [x, y]: Point) -> [f64; 3] {
    matrix.map(|[a, b, c]| a * x + (b * y + c))
}

/// The steps along x and y at a point, times the square of its last coordinate.
fn numerators(matrix: &Matrix, [u, v, w]: [f64; 3]) -> [Point; 2] {
    [0, 1].map(|i| {
        [
            matrix[0][i] * w - matrix[2][i] * u,
            matrix[1][i] * w - matrix[2][i] * v,
        ]
    })
}

impl WarpField {
    /// It is known to `margin` outputs past the edges. Shapes are (rows, columns).
    pub fn new(
        mapping: &Mapping,
        [input, output]: [(usize, usize); 2],
        fill: Fill,
        margin: i64,
    ) -> Result<Self> {
        let mut field = Self {
            form: Form::Projective(Matrix::default()),
            input: [input.1, input.0],
            output: [output.1, output.0],
            extends: fill == Fill::Extend,
        };
        field.form = match mapping {
            Mapping::Projective(matrix) => Form::Projective(*matrix),
            Mapping::Table(table) => {
                let mesh = Mesh::new(table, margin as usize + 3, |point| !field.holds(point))?;
                let squares = field.squares(&mesh, grown(&field.outputs(), margin));
                Form::Map(mesh, squares)
            }
        };
        Ok(field)
    }

    fn squares(&self, mesh: &Mesh, known: Area) -> Squares {
        let all = squares_of(&known);
        let [columns, rows] = all.clone().map(Iterator::count);
        let mut each = vec![(Stretch::NONE, false); columns * rows];
        lanes::for_each(
            all[1].clone().zip(each.chunks_mut(columns)),
            |(row, line)| {
                for y in (row * SQUARE).max(known[1].start)..known[1].end.min((row + 1) * SQUARE) {
                    for x in known[0].clone() {
                        let (stretch, inside) =
                            &mut line[(x.div_euclid(SQUARE) - all[0].start) as usize];
                        *stretch = stretch.and(Stretch::of(mesh.steps([x, y])));
                        *inside =
                            *inside || mesh.given([x, y]).is_some_and(|point| self.holds(point));
                    }
                }
            },
        );
        Squares { each, all }
    }

    pub fn outputs(&self) -> Area {
        self.output.map(|len| 0..len as i64)
    }

    pub fn matrix(&self) -> Option<&Matrix> {
        match &self.form {
            Form::Projective(matrix) => Some(matrix),
            Form::Map(..) => None,
        }
    }

    /// How far within each side of what is inside a point is, times its last coordinate.
    fn depths(&self, [u, v, w]: [f64; 3]) -> [f64; 4] {
        if self.extends {
            return [w; 4];
        }
        let half = 0.5 + 1e3 * TOLERANCE;
        let [right, bottom] = self.input.map(|len| len as f64 - 1.0 + half);
        [u + half * w, right * w - u, v + half * w, bottom * w - v]
    }

    fn holds(&self, [x, y]: Point) -> bool {
        self.depths([x, y, 1.0]).iter().all(|&depth| depth >= 0.0)
    }

    /// Whether some outputs of an area may be inside, and whether most of it surely is.
    pub fn insides(&self, area: &Area) -> [bool; 2] {
        let Some(area) = common(area, &self.outputs()) else {
            return [false; 2];
        };
        match &self.form {
            Form::Projective(matrix) => {
                let depths = corners(&area, 0.5).map(|corner| self.depths(lifted(matrix, corner)));
                let misses = (0..4).any(|side| depths.iter().all(|depths| depths[side] < 0.0));
                [
                    !misses,
                    depths.as_flattened().iter().all(|&depth| depth >= 0.0),
                ]
            }
            Form::Map(_, squares) => squares.of(&area).fold([false, true], |[any, all], square| {
                [any | square.1, all & square.1]
            }),
        }
    }

    /// How far the position moves with a step along x, and with one along y.
    pub fn steps(&self, at: [i64; 2]) -> [Point; 2] {
        match &self.form {
            Form::Projective(matrix) => {
                let point = lifted(matrix, at.map(|k| k as f64));
                numerators(matrix, point).map(|step| step.map(|x| x / point[2].powi(2)))
            }
            Form::Map(mesh, _) => mesh.steps(at),
        }
    }

    pub fn stretch(&self, area: &Area) -> Stretch {
        let matrix = match &self.form {
            Form::Projective(matrix) => matrix,
            Form::Map(_, squares) => {
                return squares
                    .of(area)
                    .fold(Stretch::NONE, |all, one| all.and(one.0));
            }
        };
        let (mut stretch, mut most, mut nearest) = (Stretch::NONE, Stretch::NONE, f64::INFINITY);
        for point in corners(area, 0.0).map(|corner| lifted(matrix, corner)) {
            let steps = numerators(matrix, point);
            (most, nearest) = (most.and(Stretch::of(steps)), nearest.min(point[2]));
            if point[2] > 0.0 {
                let steps = steps.map(|step| step.map(|x| x / point[2].powi(2)));
                stretch = stretch.and(Stretch::of(steps));
            }
        }
        // The greatest need not be at a corner, but that of its numerator is.
        let bound = |pace: f64| {
            if nearest > 0.0 {
                pace / nearest.powi(2)
            } else {
                f64::INFINITY
            }
        };
        Stretch {
            high: most.high.map(bound),
            ..stretch
        }
    }

    /// The least and the greatest position in the cells of an area, unless they have no end.
    pub fn extent(&self, area: &Area) -> Option<[Point; 2]> {
        let extent = match &self.form {
            Form::Projective(matrix) => {
                let points = corners(area, 0.0).map(|corner| lifted(matrix, corner));
                let in_front = points.iter().all(|point| point[2] > 0.0);
                in_front.then(|| bounds(points.map(|[u, v, w]| [u / w, v / w])))?
            }
            Form::Map(mesh, _) => {
                let nodes = (area[1].clone()).flat_map(|y| area[0].clone().map(move |x| [x, y]));
                let [low, high] = bounds(nodes.map(|at| mesh.position(at)));
                let cell: f64 = self.stretch(area).high.iter().sum();
                [low.map(|x| x - cell), high.map(|x| x + cell)]
            }
        };
        extent
            .as_flattened()
            .iter()
            .all(|x| x.abs() < 1e15)
            .then_some(extent)
    }

    /// For a homography, u, v and w along a row of a grid that has `density` points to an output:
    /// the step of each, and its value in the column 0.
    pub fn fine_line(&self, density: [i64; 2], row: i64) -> Option<[[f64; 2]; 3]> {
        let [width, height] = density.map(|count| 1.0 / count as f64);
        let (matrix, first) = (
            self.matrix()?,
            [0.5 * width - 0.5, (row as f64 + 0.5) * height - 0.5],
        );
        let start = lifted(matrix, first);
        Some([0, 1, 2].map(|i| [matrix[i][0] * width, start[i]]))
    }

    /// The positions in some columns of such a row. What is behind a horizon mirrors the front.
    pub fn fine_row(
        &self,
        density: [i64; 2],
        row: i64,
        columns: Range<i64>,
        [xs, ys]: [&mut [f64]; 2],
    ) {
        if let Form::Map(mesh, _) = &self.form {
            mesh.fine_row(density, row, columns, [xs, ys]);
        } else if let Some([u, v, w]) = self.fine_line(density, row) {
            let (first, len) = (columns.start as f64, columns.count());
            let (xs, ys) = (&mut xs[..len], &mut ys[..len]);
            lanes::dispatch!(_ => for i in 0..len {
                let column = first + f64::from(i as i32);
                let scale = 1.0 / (w[0] * column + w[1]).abs();
                (xs[i], ys[i]) = ((u[0] * column + u[1]) * scale, (v[0] * column + v[1]) * scale);
            });
        }
    }

    /// The corners of an output's cell in order, each as (u, v, w) for the point (u/w, v/w).
    #[inline]
    pub fn cell(&self, at @ [x, y]: [i64; 2]) -> Option<[[f64; 3]; 4]> {
        match &self.form {
            Form::Projective(matrix) => {
                Some(corners(&[x..x + 1, y..y + 1], 0.0).map(|corner| lifted(matrix, corner)))
            }
            Form::Map(mesh, _) => {
                mesh.given(at)?;
                Some(mesh.cell(at).map(|[x, y]| [x, y, 1.0]))
            }
        }
    }

    /// The x and y of each corner of `len` cells along a row, plus `shift`, or NaN if it has none.
    #[inline(always)]
    pub fn cells<const N: usize>(
        &self,
        [x, y]: [i64; 2],
        len: usize,
        shift: Point,
        to: &mut [[[f64; N]; 2]; 4],
    ) {
        let Form::Projective(matrix) = &self.form else {
            for i in 0..len {
                let cell = self.cell([x + i as i64, y]).unwrap_or([[f64::NAN; 3]; 4]);
                for ([xs, ys], corner) in to.iter_mut().zip(cell) {
                    (xs[i], ys[i]) = (corner[0] + shift[0], corner[1] + shift[1]);
                }
            }
            return;
        };
        for (left, right, side) in [(0, 1, -0.5), (3, 2, 0.5)] {
            let [u, v, w] = matrix.map(|[a, b, c]| [a, b * (y as f64 + side) + c]);
            let corner = |i: usize| {
                let x = x as f64 - 0.5 + f64::from(i as i32);
                let depth = w[0] * x + w[1];
                let scale = 1.0 / if depth > 0.0 { depth } else { f64::NAN };
                [
                    (u[0] * x + u[1]) * scale + shift[0],
                    (v[0] * x + v[1]) * scale + shift[1],
                ]
            };
            let Ok([lefts, rights]) = to.get_disjoint_mut([left, right]) else {
                unreachable!("the corners differ")
            };
            let [xs, ys] = &mut *lefts;
            for (i, (x, y)) in xs.iter_mut().zip(ys).enumerate() {
                [*x, *y] = corner(i);
            }
            for ((rights, lefts), last) in rights.iter_mut().zip(&*lefts).zip(corner(N)) {
                rights[..N - 1].copy_from_slice(&lefts[1..]);
                rights[N - 1] = last;
            }
        }
    }
}

/// The squares that an area touches.
fn squares_of(area: &Area) -> Area {
    area.clone()
        .map(|range| range.start.div_euclid(SQUARE)..(range.end - 1).div_euclid(SQUARE) + 1)
}

impl Squares {
    fn of(&self, area: &Area) -> impl Iterator<Item = &(Stretch, bool)> {
        let [columns, rows] = common(&squares_of(area), &self.all).unwrap_or_default();
        let (pitch, len) = (self.all[0].clone().count(), columns.clone().count());
        rows.flat_map(move |row| {
            let first = (row - self.all[1].start) as usize * pitch;
            &self.each[first + (columns.start - self.all[0].start) as usize..][..len]
        })
    }
}
