use std::sync::OnceLock;

use lattice::vector::{difference, dot};
use lattice::{Filter, Kernel, Lattice};

use crate::error::{Result, check_order};
use crate::green::closed_form;
use crate::piecewise::{
    Affine, BoxMixture, Folded, Node, Patches, Placed, ROTATIONS, Shape, Table, orbit, sinc,
};

#[cfg(feature = "tables")]
use crate::generated::TABLES;
#[cfg(not(feature = "tables"))]
static TABLES: [Table; 0] = [];

/// The box-spline χⁿ, whose three directions are a, b and b − a of a lattice's basis.
///
/// χ¹ is the pyramid that is 1 at the origin and 0 at the other sites. χⁿ is n of these convolved,
/// and scaled so that its shifts sum to one. It is a polynomial of degree 3n − 2 in each triangle
/// between three sites, and has 2n − 2 continuous derivatives. The error of interpolating with it
/// falls as the spacing to the power 2n.
///
/// Evaluate it through the trait [`Kernel`]. Orders 1 to 4 come from tables of polynomials, within
/// 1e-15. Higher ones come from equation 15 of Condat and Van De Ville.
///
/// ```
/// use boxspline::{BoxSpline, Kernel, Lattice};
///
/// let pyramid = BoxSpline::new(1, Lattice::regular())?;
/// assert!((pyramid.value([0.25, 0.0]) - 0.75).abs() < 1e-15);
/// assert_eq!(pyramid.support().len(), 6);
/// # Ok::<(), boxspline::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BoxSpline {
    order: usize,
    lattice: Lattice,
}

impl BoxSpline {
    /// The highest order. Cancellation in the closed form costs about half a digit an order:
    /// values are within 1e-12 up to order 8, and within 1e-9 up to this one.
    pub const MAX_ORDER: usize = 12;

    /// χⁿ for n = `order`, from 1 to [`BoxSpline::MAX_ORDER`].
    ///
    /// On a lattice that is not regular, it is the affine image of the regular one. It is most
    /// compact in a [reduced](Lattice::reduced) basis.
    pub fn new(order: usize, lattice: Lattice) -> Result<Self> {
        check_order(order, Self::MAX_ORDER)?;
        Ok(Self { order, lattice })
    }

    /// The n of χⁿ.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The weights of all sites at once, for orders 1 to 4.
    #[doc(hidden)]
    pub fn patches(&self) -> Result<Patches> {
        check_order(self.order, TABLES.len())?;
        Ok(patches(&TABLES[self.order - 1]))
    }

    fn placed(&self) -> Placed<'_> {
        static SHAPES: [OnceLock<Shape>; BoxSpline::MAX_ORDER] =
            [const { OnceLock::new() }; BoxSpline::MAX_ORDER];
        let shape = SHAPES[self.order - 1].get_or_init(|| match self.patches() {
            Ok(patches) => Shape::Tabulated(patches),
            Err(_) => {
                let n = self.order as f64;
                let form = closed_form(self.order);
                Shape::Closed(Folded {
                    form,
                    symmetries: ROTATIONS.to_vec(),
                    slabs: [[1.0 / n, 0.0], [0.0, 1.0 / n], [1.0 / n, 1.0 / n]],
                })
            }
        });
        Placed {
            shape,
            lattice: &self.lattice,
        }
    }

    fn directions(&self) -> [[f64; 2]; 3] {
        let [a, b] = self.lattice.basis();
        [a, b, difference(b, a)]
    }
}

impl Kernel for BoxSpline {
    fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    fn value(&self, point: [f64; 2]) -> f64 {
        self.placed().value(point)
    }

    fn gradient(&self, point: [f64; 2]) -> [f64; 2] {
        self.placed().gradient(point)
    }

    /// The product of sinc(⟨ω, d⟩/2)ⁿ over the three directions d: equation 5.
    fn fourier(&self, omega: [f64; 2]) -> f64 {
        let [first, second, third] = self
            .directions()
            .map(|direction| sinc(dot(omega, direction) / 2.0));
        (first * second * third).powi(self.order as i32)
    }

    fn support(&self) -> Vec<[f64; 2]> {
        let n = self.order as i64;
        let mut corners = ROTATIONS.map(|[q, r]| self.lattice.position([n * q[0], n * r[0]]));
        if self.lattice.determinant() < 0.0 {
            corners.reverse();
        }
        corners.to_vec()
    }

    fn sampled(&self) -> Filter {
        sampled(self.order)
    }

    fn autocorrelation(&self) -> Filter {
        sampled(2 * self.order)
    }
}

/// The two triangles of a cell: the table's own, and the same turned about the cell's centre.
fn patches(table: &Table) -> Patches {
    let triangle = |corner: i64, inside: f64| {
        let position = [[1.0, 0.0], [0.0, 1.0]].map(|slope| Affine::new(slope, -corner as f64));
        Node::Patch(table.patch(position, [inside; 2], |site| {
            site.map(|index| index + corner)
        }))
    };
    Patches::new(Node::Lowest(vec![
        (Affine::new([1.0, 1.0], 0.0), triangle(0, 1.0 / 3.0)),
        (Affine::new([0.0, 0.0], 1.0), triangle(1, 2.0 / 3.0)),
    ]))
}

fn sampled(order: usize) -> Filter {
    if order == 1 {
        return Filter::identity();
    }
    let spline = BoxMixture::new([1.0; 3], vec![([order; 3], 1.0)]);
    let n = order as i64;
    let sector = (0..n).flat_map(|q| (0..=q.min(n - 1 - q)).map(move |r| [q, r]));
    Filter::from_taps(sector.flat_map(|[q, r]| {
        let value = spline.value([q, q + r, 0].map(|index| index as f64));
        orbit([q, r]).map(move |site| (site, value))
    }))
}
