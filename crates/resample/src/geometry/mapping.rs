//! From an output's sites to the source's lattice coordinates.

use std::borrow::Cow;

use lanes::dispatch;
use ndarray::ArrayView3;

use super::{Grid, Matrix, Point, Site, product};
use crate::error::check_shape;
use crate::{Error, Result};

#[derive(Clone, Debug)]
pub(crate) enum Mapping<'a> {
    /// What gets a last coordinate that is not positive lies behind the horizon.
    Projective(Matrix),
    /// One position for each output, in rows of so many.
    Table(Cow<'a, [Point]>, usize),
}

impl<'a> Mapping<'a> {
    pub fn table(map: ArrayView3<'a, f64>) -> Result<Self> {
        let (rows, columns, 2) = map.dim() else {
            return Err(Error::shape("map", map.shape(), "[rows, columns, 2]"));
        };
        check_shape("map", (rows, columns))?;
        let copy = || {
            map.rows()
                .into_iter()
                .map(|point| [point[0], point[1]])
                .collect()
        };
        Ok(Self::Table(
            map.to_slice()
                .map_or_else(copy, |values| values.as_chunks().0.into()),
            columns,
        ))
    }

    pub fn into_owned(self) -> Mapping<'static> {
        match self {
            Self::Projective(matrix) => Mapping::Projective(matrix),
            Self::Table(points, columns) => Mapping::Table(points.into_owned().into(), columns),
        }
    }

    /// The first two rows of the matrix, if there is no perspective.
    pub fn affine(&self) -> Option<[[f64; 3]; 2]> {
        match *self {
            Self::Projective([u, v, [0.0, 0.0, 1.0]]) => Some([u, v]),
            _ => None,
        }
    }

    /// The mapping from a window of `shape` at the site `output` to one at the site `source`.
    pub fn between(&self, output: Site, shape: (usize, usize), source: Site) -> Mapping<'static> {
        let ([q, r], shift) = (source.map(|k| k as f64), |x, y| {
            [[1.0, 0.0, x], [0.0, 1.0, y], [0.0, 0.0, 1.0]]
        });
        match self {
            Self::Projective(matrix) => Mapping::Projective(product(
                &shift(-q, -r),
                &product(matrix, &shift(output[0] as f64, output[1] as f64)),
            )),
            Self::Table(points, columns) => {
                let rows = points
                    .chunks(*columns)
                    .skip(output[1] as usize)
                    .take(shape.0);
                let part = rows.flat_map(|row| &row[output[0] as usize..][..shape.1]);
                Mapping::Table(part.map(|[u, v]| [u - q, v - r]).collect(), shape.1)
            }
        }
    }

    /// The source coordinates of one element of `target`: NaN behind the horizon.
    #[inline]
    pub fn position(&self, target: &Grid, row: usize, column: usize) -> Point {
        match self {
            Self::Projective(matrix) => {
                let [q, r] = target.site([row as i64, column as i64]).map(|k| k as f64);
                project(matrix.map(|[a, b, c]| a * q + (b * r + c)))
            }
            Self::Table(points, columns) => points[row * columns + column],
        }
    }

    /// The same for consecutive elements of a row.
    pub fn positions(
        &self,
        target: &Grid,
        row: usize,
        first: usize,
        us: &mut [f64],
        vs: &mut [f64],
    ) {
        let pairs = us.iter_mut().zip(vs);
        match self {
            Self::Projective(matrix) => {
                let [start, r] = target.site([row as i64, first as i64]).map(|k| k as f64);
                let [u, v, w] = matrix.map(|[a, b, c]| [a, b * r + c]);
                let affine = self.affine().is_some();
                dispatch!(_ => for (step, (to_u, to_v)) in pairs.enumerate() {
                    let q = start + f64::from(step as i32);
                    let (u, v) = (u[0] * q + u[1], v[0] * q + v[1]);
                    [*to_u, *to_v] = if affine { [u, v] } else { project([u, v, w[0] * q + w[1]]) };
                });
            }
            Self::Table(points, columns) => {
                pairs
                    .zip(&points[row * columns + first..])
                    .for_each(|((u, v), point)| [*u, *v] = *point);
            }
        }
    }
}

#[inline(always)]
fn project([u, v, w]: [f64; 3]) -> Point {
    let scale = 1.0 / if w > 0.0 { w } else { f64::NAN };
    [u * scale, v * scale]
}
