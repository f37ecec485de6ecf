use std::fmt;

use crate::vector::{combine, cross, difference, dot, floor};
use crate::{Error, Result};

type Basis = [[f64; 2]; 2];

/// The least ratio of a cell's area to the square of the longer basis vector.
const LEAST_ASPECT: f64 = 1e-9;
/// Relative differences up to this are rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The points q·a + r·b for all integers q and r. They are the *sites*, and a and b are the *basis*.
///
/// ```
/// use lattice::Lattice;
///
/// let lattice = Lattice::new([2.0, 0.0], [1.0, 1.5])?;
/// assert_eq!(lattice.position([1, 2]), [4.0, 3.0]);
/// assert_eq!(lattice.nearest_site([4.3, 2.8]), [1, 2]);
/// assert_eq!(lattice.voronoi_cell().len(), 6);
/// # Ok::<(), lattice::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq)]
pub struct Lattice {
    basis: Basis,
    dual: Basis,
    /// The reduced basis, its dual, and its two vectors as sites of `basis`.
    short: Basis,
    short_dual: Basis,
    short_sites: [[i64; 2]; 2],
}

impl Lattice {
    /// The lattice spanned by `a` and `b`.
    ///
    /// # Errors
    ///
    /// The vectors are parallel, or so nearly that their cell has less than 1e-9 of the area of a
    /// square on the longer one. Or the length of the longer is not between 1e-100 and 1e100.
    pub fn new(a: [f64; 2], b: [f64; 2]) -> Result<Self> {
        let square = dot(a, a).max(dot(b, b));
        if (1e-200..=1e200).contains(&square) && cross(a, b).abs() >= LEAST_ASPECT * square {
            Ok(Self::spanned_by([a, b]))
        } else {
            Err(Error::Basis { a, b })
        }
    }

    /// The Cartesian lattice of unit spacing.
    pub fn square() -> Self {
        Self::spanned_by([[1.0, 0.0], [0.0, 1.0]])
    }

    /// The regular hexagonal lattice with horizontal rows and neighbours 1 apart.
    pub fn regular() -> Self {
        Self::spanned_by([[1.0, 0.0], [0.5, 0.75_f64.sqrt()]])
    }

    /// A lattice of horizontal rows, each shifted by half the `spacing` against the one before.
    ///
    /// For the spacing S and the row spacing T, its basis is a = (S, 0) and b = (S/2, T). Its cells
    /// are regular hexagons if T = S·√3/2, and squares if T = S/2.
    ///
    /// # Errors
    ///
    /// A spacing is not positive and finite, or [`Lattice::new`] refuses that basis.
    pub fn hex_rows(spacing: f64, row_spacing: f64) -> Result<Self> {
        for (name, value) in [("spacing", spacing), ("row spacing", row_spacing)] {
            if !(value > 0.0 && value.is_finite()) {
                return Err(Error::Spacing { name, value });
            }
        }
        Self::new([spacing, 0.0], [spacing / 2.0, row_spacing])
    }

    /// Vertical columns, the transpose of [`Lattice::hex_rows`]: a = (0, S) and b = (T, S/2).
    pub fn hex_columns(spacing: f64, column_spacing: f64) -> Result<Self> {
        let rows = Self::hex_rows(spacing, column_spacing)?;
        Ok(Self::spanned_by(rows.basis.map(|[x, y]| [y, x])))
    }

    fn spanned_by(basis: Basis) -> Self {
        let (short, short_sites) = reduce(basis);
        Self {
            basis,
            dual: dual_basis(basis),
            short,
            short_dual: dual_basis(short),
            short_sites,
        }
    }

    /// The vectors a and b.
    #[inline]
    pub fn basis(&self) -> [[f64; 2]; 2] {
        self.basis
    }

    /// The determinant of the basis. It is positive if b is on the same side of a as the y axis is
    /// of the x axis.
    #[inline]
    pub fn determinant(&self) -> f64 {
        cross(self.basis[0], self.basis[1])
    }

    /// The area of the plane per site.
    #[inline]
    pub fn area(&self) -> f64 {
        self.determinant().abs()
    }

    /// The dual lattice, whose basis is R⁻ᵀ if the columns of R are a and b. Sampling on this
    /// lattice repeats a spectrum at 2π times the sites of the dual.
    pub fn dual(&self) -> Self {
        Self::spanned_by(self.dual)
    }

    /// The same sites in a basis of two shortest vectors, with |a| ≤ |b| and a·b ≥ 0.
    ///
    /// The six sites ±a, ±b and ±(b − a) are then the neighbours that bound the Voronoi cell.
    /// A basis that is already so, up to rounding, is kept.
    pub fn reduced(&self) -> Self {
        Self::spanned_by(self.short)
    }

    /// Where a site lies.
    #[inline]
    pub fn position(&self, site: [i64; 2]) -> [f64; 2] {
        combine(site.map(|index| index as f64), self.basis)
    }

    /// The real numbers u, v for which `point` is u·a + v·b.
    #[inline]
    pub fn coordinates(&self, point: [f64; 2]) -> [f64; 2] {
        self.dual.map(|row| dot(row, point))
    }

    /// The corners of the set of points nearest to the origin, in positive orientation.
    ///
    /// There are four if the lattice is rectangular up to rounding, and otherwise six.
    pub fn voronoi_cell(&self) -> Vec<[f64; 2]> {
        let [a, b] = self.short;
        // The centre of the circle through 0, a and b. The other corners are its images.
        let first = combine([dot(a, a) / 2.0, dot(b, b) / 2.0], self.short_dual);
        let mut corners = vec![first];
        if dot(a, b) > ROUNDING * dot(a, a) {
            corners.push(difference(b, first));
        }
        corners.push(difference(first, a));
        corners.extend(corners.clone().iter().map(|corner| corner.map(|x| -x)));
        if cross(a, b) < 0.0 {
            corners.reverse();
        }
        corners
    }

    /// The site closest to `point`. On a tie it is one of the closest, and for a point that is not
    /// finite it means nothing.
    ///
    /// To find an element of an array, use [`Layout::nearest_index`](crate::Layout::nearest_index),
    /// which knows that element (0, 0) need not lie at the origin.
    #[inline]
    pub fn nearest_site(&self, point: [f64; 2]) -> [i64; 2] {
        // The two triangles of a reduced cell have no obtuse angle, so one of its corners is nearest.
        let [i, j] = self.short_dual.map(|row| floor(dot(row, point)));
        let offset = difference(point, combine([i as f64, j as f64], self.short));
        let [a, b] = self.short;
        let (to_a, to_b) = (
            dot(a, a) - 2.0 * dot(a, offset),
            dot(b, b) - 2.0 * dot(b, offset),
        );
        let to_both = to_a + to_b + 2.0 * dot(a, b);
        let step_b = to_b.min(to_both) < to_a.min(0.0);
        let step_a = if step_b { to_both < to_b } else { to_a < 0.0 };
        let (i, j) = (i.wrapping_add(step_a.into()), j.wrapping_add(step_b.into()));
        let [first, second] = self.short_sites;
        [0, 1].map(|axis| {
            i.wrapping_mul(first[axis])
                .wrapping_add(j.wrapping_mul(second[axis]))
        })
    }
}

impl fmt::Debug for Lattice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [a, b] = &self.basis;
        f.debug_struct("Lattice")
            .field("a", a)
            .field("b", b)
            .finish()
    }
}

fn dual_basis([a, b]: Basis) -> Basis {
    let determinant = cross(a, b);
    [[b[1], -b[0]], [-a[1], a[0]]].map(|row| row.map(|x| x / determinant))
}

/// Lagrange's reduction: the short vectors, and the sites of `basis` at which they lie.
fn reduce(basis: Basis) -> (Basis, [[i64; 2]; 2]) {
    let [mut a, mut b] = basis;
    let [mut site_a, mut site_b] = [[1, 0], [0, 1]];
    loop {
        let projection = dot(a, b) / dot(a, a);
        if projection.abs() > 0.5 + ROUNDING * (dot(b, b) / dot(a, a)).sqrt() {
            let steps = projection.round();
            b = [0, 1].map(|axis| a[axis].mul_add(-steps, b[axis]));
            site_b = [0, 1].map(|axis| site_b[axis] - steps as i64 * site_a[axis]);
        }
        if dot(b, b) >= dot(a, a) * (1.0 - ROUNDING) {
            break;
        }
        (a, b, site_a, site_b) = (b, a, site_b, site_a);
    }
    if dot(a, b) < 0.0 {
        (b, site_b) = (b.map(|x| -x), site_b.map(|index| -index));
    }
    ([a, b], [site_a, site_b])
}
