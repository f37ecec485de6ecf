use lattice::Lattice;
use lattice::vector::{combine, difference, dot};

use super::{ClosedForm, Patches};

/// How one kernel is evaluated at single points.
#[derive(Debug)]
pub enum Shape {
    /// From the polynomials of its pieces.
    Tabulated(Patches),
    /// From its Green functions.
    Closed(Folded),
}

/// A closed form, with what keeps its cancellation small.
#[derive(Debug)]
pub struct Folded {
    /// The formula.
    pub form: ClosedForm<f64>,
    /// Matrices that leave the kernel unchanged.
    pub symmetries: Vec<[[i64; 2]; 2]>,
    /// The support is where |⟨slab, uv⟩| < 1 for all three.
    pub slabs: [[f64; 2]; 3],
}

impl Folded {
    /// The image of a point of the support that lies furthest back along the Green functions'
    /// diagonal, where their terms are fewest and smallest; and the matrix that takes it there.
    fn fold(&self, uv: [f64; 2]) -> Option<([f64; 2], [[f64; 2]; 2])> {
        let inside = self.slabs.iter().all(|&slab| dot(slab, uv).abs() < 1.0);
        let matrices = self
            .symmetries
            .iter()
            .map(|matrix| matrix.map(|row| row.map(|x| x as f64)));
        let images = matrices.map(|matrix| (matrix.map(|row| dot(row, uv)), matrix));
        let advance = |image| self.form.coordinates(image).iter().sum::<f64>();
        images
            .min_by(|a, b| advance(a.0).total_cmp(&advance(b.0)))
            .filter(|_| inside)
    }
}

/// A shape with the lattice that it takes its coordinates from.
pub struct Placed<'a> {
    /// The kernel in lattice coordinates.
    pub shape: &'a Shape,
    /// The lattice.
    pub lattice: &'a Lattice,
}

impl Placed<'_> {
    /// The kernel at a Cartesian point.
    pub fn value(&self, point: [f64; 2]) -> f64 {
        if point.iter().any(|x| x.is_nan()) {
            return f64::NAN;
        }
        let uv = self.lattice.coordinates(point);
        let value = match self.shape {
            Shape::Tabulated(patches) => in_cell(uv).map(|(uv, site)| patches.weight(uv, site)),
            Shape::Closed(folded) => folded.fold(uv).map(|(image, _)| folded.form.value(image)),
        };
        // Rounding must not make a positive kernel negative at the rim of its support.
        value.map_or(0.0, |value| value.max(0.0))
    }

    /// The Cartesian gradient at a Cartesian point.
    pub fn gradient(&self, point: [f64; 2]) -> [f64; 2] {
        if point.iter().any(|x| x.is_nan()) {
            return [f64::NAN; 2];
        }
        let uv = self.lattice.coordinates(point);
        let gradient = match self.shape {
            Shape::Tabulated(patches) => in_cell(uv).map(|(uv, site)| patches.gradient(uv, site)),
            Shape::Closed(folded) => folded
                .fold(uv)
                .map(|(image, matrix)| combine(folded.form.gradient(image), matrix)),
        };
        let by_axis = |axis| dot(gradient.unwrap_or_default(), self.lattice.coordinates(axis));
        [[1.0, 0.0], [0.0, 1.0]].map(by_axis)
    }
}

/// A finite point, and the site at the origin, both from the corner of the cell that holds the point.
fn in_cell(uv: [f64; 2]) -> Option<([f64; 2], [i64; 2])> {
    let corner = uv.map(f64::floor);
    let finite = uv.iter().all(|x| x.is_finite());
    finite.then(|| (difference(uv, corner), corner.map(|x| -x as i64)))
}
