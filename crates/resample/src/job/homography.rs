//! Projective maps of the plane.

use crate::{Error, Result};

pub(crate) type Matrix = [[f64; 3]; 3];

pub(crate) fn product(left: &Matrix, right: &Matrix) -> Matrix {
    left.map(|row| [0, 1, 2].map(|j| (0..3).map(|k| row[k] * right[k][j]).sum()))
}

/// A projective map of the plane, such as a shift, a turn or a change of perspective. It leads from
/// a point of the input to one of the output. x counts columns and y counts rows.
///
/// A matrix and its multiples, negative ones too, are the same map. A perspective has a *horizon*:
/// the line that it sends to infinity. A warp shows only the side of that line which holds the
/// input's centre. The default map moves nothing.
///
/// ```
/// use resample::Homography;
///
/// let turn = Homography::rotation((30, 40), 90.0)?;
/// let both = turn.then(&Homography::shift([5.0, 0.0])?)?;
/// assert_eq!(both.apply([19.5, 14.5]), [24.5, 14.5]);
/// assert_eq!(both.inverse().apply([24.5, 14.5]), [19.5, 14.5]);
/// # Ok::<(), resample::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Homography {
    forward: Matrix,
    backward: Matrix,
}

impl Homography {
    /// The map (x, y, 1) ↦ M·(x, y, 1), for the matrix M given **by rows**. So `matrix[0][2]` shifts x.
    ///
    /// nalgebra and glam turn their matrices into arrays by columns. Give those to
    /// [`Homography::from_columns`].
    ///
    /// It fails if the matrix is singular or not finite.
    ///
    /// ```
    /// use resample::Homography;
    ///
    /// let shift = Homography::new([[1.0, 0.0, 5.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]])?;
    /// assert_eq!(shift.apply([1.0, 1.0]), [6.0, 1.0]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn new(matrix: [[f64; 3]; 3]) -> Result<Self> {
        if !matrix.as_flattened().iter().all(|entry| entry.is_finite()) {
            return Err(Error::value("homography", "finite", matrix));
        }
        // A power of two brings any scale into range without rounding.
        let largest = matrix
            .as_flattened()
            .iter()
            .fold(f64::MIN_POSITIVE, |m, entry| entry.abs().max(m));
        let scale = (-largest.log2().floor()).exp2();
        let m = matrix.map(|row| row.map(|entry| entry * scale));
        let minor = |i: usize, j: usize| {
            let at = |di: usize, dj: usize| m[(i + di) % 3][(j + dj) % 3];
            (at(1, 1) * at(2, 2), at(1, 2) * at(2, 1))
        };
        let cofactor = |i, j| minor(i, j).0 - minor(i, j).1;
        let determinant: f64 = (0..3).map(|j| m[0][j] * cofactor(0, j)).sum();
        let uncancelled: f64 = (0..3)
            .map(|j| m[0][j].abs() * (minor(0, j).0.abs() + minor(0, j).1.abs()))
            .sum();
        let backward: Matrix =
            [0, 1, 2].map(|i| [0, 1, 2].map(|j| cofactor(j, i) / determinant * scale));
        if determinant.abs() <= 1e-14 * uncancelled
            || !backward.as_flattened().iter().all(|e| e.is_finite())
        {
            return Err(Error::Singular);
        }
        Ok(Self {
            forward: matrix,
            backward,
        })
    }

    /// As [`Homography::new`], for a matrix given **by columns**. So `columns[2][0]` shifts x.
    ///
    /// This is the array that `matrix.into()` gives in nalgebra, and `to_cols_array_2d` in glam.
    ///
    /// ```
    /// use resample::Homography;
    ///
    /// let shift = Homography::from_columns([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [5.0, 0.0, 1.0]])?;
    /// assert_eq!(shift.apply([1.0, 1.0]), [6.0, 1.0]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn from_columns(columns: [[f64; 3]; 3]) -> Result<Self> {
        Self::new([0, 1, 2].map(|row| columns.map(|column| column[row])))
    }

    /// The map that takes the top-left, top-right, bottom-right and bottom-left samples of an image
    /// of `shape` = (rows, columns) to the points `corners`, in that order.
    ///
    /// It fails if three corners lie on a line, if one is not finite, or if the image has only one row
    /// or column.
    ///
    /// ```
    /// use resample::Homography;
    ///
    /// let corners = [[5.0, 0.0], [34.0, 0.0], [39.0, 29.0], [0.0, 29.0]];
    /// let leaning = Homography::from_corners((30, 40), corners)?;
    /// assert_eq!(leaning.apply([0.0, 0.0]), [5.0, 0.0]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn from_corners(shape: (usize, usize), corners: [[f64; 2]; 4]) -> Result<Self> {
        if shape.0 < 2 || shape.1 < 2 {
            return Err(Error::value(
                "shape of the image",
                "at least (2, 2) to have four corners",
                shape,
            ));
        }
        if !corners.as_flattened().iter().all(|entry| entry.is_finite()) {
            return Err(Error::value("corners", "finite", corners));
        }
        let [a, b, c, d] = corners;
        let area = |p: [f64; 2], q: [f64; 2], r: [f64; 2]| {
            (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])
        };
        // In homogeneous coordinates c = wb·b + wd·d - wa·a, and these areas are the weights.
        let (wa, wb, wd) = (area(b, c, d), area(a, c, d), area(a, b, c));
        let least = 1e-12 * (wa.abs() + wb.abs() + wd.abs());
        if [wa, wb, wd, area(a, b, d)].iter().any(|w| w.abs() <= least) {
            return Err(Error::Singular);
        }
        let (right, bottom) = ((shape.1 - 1) as f64, (shape.0 - 1) as f64);
        let row =
            |a: f64, b: f64, d: f64| [(wb / wa * b - a) / right, (wd / wa * d - a) / bottom, a];
        Self::new([
            row(a[0], b[0], d[0]),
            row(a[1], b[1], d[1]),
            row(1.0, 1.0, 1.0),
        ])
    }

    /// A turn about the centre of an image of `shape`, counter-clockwise as displayed.
    ///
    /// It fails if the angle is not finite.
    ///
    /// ```
    /// use resample::Homography;
    ///
    /// // The middle of the right edge goes to the top.
    /// assert_eq!(Homography::rotation((5, 5), 90.0)?.apply([4.0, 2.0]), [2.0, 0.0]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn rotation(shape: (usize, usize), degrees: f64) -> Result<Self> {
        let (sin, cos) = sin_cos(degrees)?;
        let [x, y] = centre(shape);
        Self::new([
            [cos, sin, x - cos * x - sin * y],
            [-sin, cos, y + sin * x - cos * y],
            [0.0, 0.0, 1.0],
        ])
    }

    /// A move by `dx` to the right and by `dy` down.
    ///
    /// It fails if a distance is not finite.
    ///
    /// ```
    /// use resample::Homography;
    ///
    /// assert_eq!(Homography::shift([3.0, -1.0])?.apply([0.0, 0.0]), [3.0, -1.0]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn shift([dx, dy]: [f64; 2]) -> Result<Self> {
        if !(dx.is_finite() && dy.is_finite()) {
            return Err(Error::value("shift", "finite", [dx, dy]));
        }
        let by = |x, y| [[1.0, 0.0, x], [0.0, 1.0, y], [0.0, 0.0, 1.0]];
        Ok(Self {
            forward: by(dx, dy),
            backward: by(-dx, -dy),
        })
    }

    /// This map followed by `next`.
    ///
    /// It fails if the product overflows, or is singular to rounding.
    pub fn then(&self, next: &Self) -> Result<Self> {
        Self::new(product(&next.forward, &self.forward))
    }

    /// The map from output to input.
    #[must_use]
    pub fn inverse(&self) -> Self {
        Self {
            forward: self.backward,
            backward: self.forward,
        }
    }

    /// The matrix, by rows.
    pub fn matrix(&self) -> [[f64; 3]; 3] {
        self.forward
    }

    /// Where a point goes. A point on the horizon has no finite image.
    pub fn apply(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let [u, v, w] = self.forward.map(|row| row[0] * x + row[1] * y + row[2]);
        [u / w, v / w]
    }

    /// Makes room for all of a warped image of `shape`. It gives this map, shifted so that the image
    /// is in the middle of the output, and the smallest shape of that output.
    ///
    /// It fails if the horizon crosses the image.
    ///
    /// ```
    /// use resample::Homography;
    ///
    /// let (turn, shape) = Homography::rotation((30, 40), 90.0)?.fit((30, 40))?;
    /// assert_eq!(shape, (40, 30));
    /// assert_eq!(turn.apply([39.0, 0.0]), [0.0, 0.0]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn fit(&self, shape: (usize, usize)) -> Result<(Self, (usize, usize))> {
        let (right, bottom) = (shape.1 as f64 - 0.5, shape.0 as f64 - 0.5);
        let corners = [[-0.5, -0.5], [right, -0.5], [right, bottom], [-0.5, bottom]];
        if corners
            .iter()
            .any(|&corner| self.depth(corner) * self.depth(centre(shape)) <= 0.0)
        {
            return Err(Error::Unbounded);
        }
        let [low, high] = crate::geometry::bounds(corners.map(|corner| self.apply(corner)));
        let size = [0, 1].map(|i| (high[i] - low[i] - 1e-9).ceil().max(1.0));
        let shift = Self::shift([0, 1].map(|i| (size[i] - 1.0 - low[i] - high[i]) / 2.0))?;
        Ok((self.then(&shift)?, (size[1] as usize, size[0] as usize)))
    }

    /// The matrix from output to input, with a positive last coordinate on the side of `front`.
    pub(crate) fn backward_facing(&self, front: [f64; 2]) -> Matrix {
        // If the horizon runs through that point, H and -H must still choose the same side.
        let [a, b, _] = self.forward[2];
        let side = [self.depth(front), a, b]
            .into_iter()
            .find(|&w| w != 0.0)
            .unwrap_or(1.0);
        let scale = match self.backward[2] {
            [0.0, 0.0, w] => w,
            row => row
                .iter()
                .map(|entry| entry.abs())
                .sum::<f64>()
                .copysign(side),
        };
        self.backward.map(|row| row.map(|entry| entry / scale))
    }

    fn depth(&self, [x, y]: [f64; 2]) -> f64 {
        self.forward[2][0] * x + self.forward[2][1] * y + self.forward[2][2]
    }
}

impl Default for Homography {
    fn default() -> Self {
        let identity = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        Self {
            forward: identity,
            backward: identity,
        }
    }
}

fn centre((rows, columns): (usize, usize)) -> [f64; 2] {
    [(columns as f64 - 1.0) / 2.0, (rows as f64 - 1.0) / 2.0]
}

/// Exact at quarter turns, so that these move samples without mixing them.
pub(crate) fn sin_cos(degrees: f64) -> Result<(f64, f64)> {
    if !degrees.is_finite() {
        return Err(Error::value("rotation", "finite", degrees));
    }
    let (sin, cos) = (degrees % 360.0).to_radians().sin_cos();
    Ok(if degrees % 90.0 == 0.0 {
        (sin.round(), cos.round())
    } else {
        (sin, cos)
    })
}
