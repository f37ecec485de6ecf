use crate::{Filter, Lattice};

/// An even function φ of bounded support whose shifts to the sites of a lattice sum to one.
///
/// A spline is Σ c\[k\] φ(x − Rk). Points and frequencies are Cartesian. A coordinate that is NaN
/// gives NaN.
pub trait Kernel: Send + Sync {
    /// The lattice that the kernel is shifted on.
    fn lattice(&self) -> &Lattice;

    /// φ at a point.
    fn value(&self, point: [f64; 2]) -> f64;

    /// The derivatives of φ along x and y. On a crease, they are those of one side.
    fn gradient(&self, point: [f64; 2]) -> [f64; 2];

    /// The derivative of φ along `direction`, times that vector's length.
    fn derivative(&self, point: [f64; 2], direction: [f64; 2]) -> f64 {
        crate::vector::dot(self.gradient(point), direction)
    }

    /// The Fourier transform at an angular frequency, over the area of a cell: 1 at the origin.
    fn fourier(&self, omega: [f64; 2]) -> f64;

    /// The corners, in positive orientation, of the convex polygon outside which φ is zero.
    fn support(&self) -> Vec<[f64; 2]>;

    /// φ at the sites. Interpolation divides the samples by this filter.
    fn sampled(&self) -> Filter;

    /// The inner products of φ with its shifts, over the area of a cell.
    ///
    /// For a spline kernel, this is the sampled kernel of twice the order.
    fn autocorrelation(&self) -> Filter;
}
