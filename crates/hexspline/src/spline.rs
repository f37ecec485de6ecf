use std::fmt;
use std::sync::{Arc, OnceLock};

use boxspline::Patches;
use boxspline::piecewise::{Folded, Placed, ROTATIONS, Shape};
use lattice::{Filter, Kernel, Lattice};

use crate::cell::Cell;
use crate::discrete::sampled;
use crate::error::{Result, check_order};
use crate::green::closed_form;
use crate::pieces::patches;

/// The hex-spline ηₚ of a lattice.
///
/// η₁ is 1 on the lattice's Voronoi cell and 0 outside. On the cell's border, give or take 1e-9 of the
/// spacing, the nearest sites share the 1 equally. ηₚ is p of these convolved, and scaled so that its
/// shifts sum to one. On a rectangular lattice it is the product of two B-splines of degree p − 1.
///
/// It is zero outside the cell enlarged p times, is made of polynomials of degree 2p − 2, and has
/// p − 2 continuous derivatives. The error of interpolating with it falls as the spacing to the power p.
///
/// Evaluate it through the trait [`Kernel`]. Orders 1 to 6 come from tables of polynomials, within
/// 1e-14. These are worked out at their first use, and clones share them. Higher orders come from
/// theorem 2 of Van De Ville et al.
///
/// ```
/// use hexspline::{HexSpline, Kernel, Lattice};
///
/// let cell = HexSpline::new(1, Lattice::regular())?;
/// assert_eq!([0.4, 0.5, 0.6].map(|x| cell.value([x, 0.0])), [1.0, 0.5, 0.0]);
/// # Ok::<(), hexspline::Error>(())
/// ```
#[derive(Clone)]
pub struct HexSpline {
    order: usize,
    lattice: Lattice,
    cell: Cell,
    /// In the coordinates of the reduced basis.
    shape: Arc<OnceLock<Shape>>,
}

impl HexSpline {
    /// The highest order. Cancellation in the closed form costs about half a digit an order:
    /// values are within 1e-12 up to order 9, and within 1e-10 up to this one.
    pub const MAX_ORDER: usize = 12;

    /// ηₚ for p = `order`, from 1 to [`HexSpline::MAX_ORDER`].
    ///
    /// Its shape depends on the sites alone, and not on the basis that spans them.
    pub fn new(order: usize, lattice: Lattice) -> Result<Self> {
        check_order(order, Self::MAX_ORDER)?;
        Ok(Self {
            order,
            lattice,
            cell: Cell::new(&lattice),
            shape: Arc::default(),
        })
    }

    /// The p of ηₚ.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The weights of all sites at once, for orders 1 to 6.
    #[doc(hidden)]
    pub fn patches(&self) -> Result<Patches> {
        if self.lattice == self.cell.reduced
            && let Shape::Tabulated(patches) = self.placed().shape
        {
            return Ok(patches.clone());
        }
        patches(self.order, &self.cell, &self.lattice)
    }

    fn placed(&self) -> Placed<'_> {
        let cell = &self.cell;
        let shape = self
            .shape
            .get_or_init(|| match patches(self.order, cell, &cell.reduced) {
                Ok(patches) => Shape::Tabulated(patches),
                Err(_) => Shape::Closed(Folded {
                    form: closed_form(self.order, cell.selling),
                    symmetries: ROTATIONS
                        .into_iter()
                        .step_by(if cell.is_regular() { 1 } else { 3 })
                        .collect(),
                    slabs: cell.slabs(self.order),
                }),
            });
        Placed {
            shape,
            lattice: &cell.reduced,
        }
    }
}

impl Kernel for HexSpline {
    fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    fn value(&self, point: [f64; 2]) -> f64 {
        self.placed().value(point)
    }

    fn gradient(&self, point: [f64; 2]) -> [f64; 2] {
        self.placed().gradient(point)
    }

    /// [`sinc_h`] to the power p: equation 32.
    fn fourier(&self, omega: [f64; 2]) -> f64 {
        self.cell.fourier(omega).powi(self.order as i32)
    }

    fn support(&self) -> Vec<[f64; 2]> {
        let corners = self.lattice.voronoi_cell().into_iter();
        corners
            .map(|corner| corner.map(|x| x * self.order as f64))
            .collect()
    }

    fn sampled(&self) -> Filter {
        sampled(self.order, &self.cell, &self.lattice)
    }

    fn autocorrelation(&self) -> Filter {
        sampled(2 * self.order, &self.cell, &self.lattice)
    }
}

impl PartialEq for HexSpline {
    fn eq(&self, other: &Self) -> bool {
        (self.order, self.lattice) == (other.order, other.lattice)
    }
}

impl fmt::Debug for HexSpline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HexSpline")
            .field("order", &self.order)
            .field("lattice", &self.lattice)
            .finish_non_exhaustive()
    }
}

/// The Fourier transform of a lattice's Voronoi cell at the angular frequency ω, divided by its area.
///
/// This is sincH(ω/2π) of Van De Ville et al., equations 6 and 31: 1 at the origin, and 0 at 2π times
/// the other sites of the dual lattice. It is as accurate on the lines where that formula is 0/0 as
/// anywhere else.
///
/// ```
/// use hexspline::{Lattice, sinc_h};
///
/// let at_nyquist = sinc_h(&Lattice::square(), [std::f64::consts::PI, 0.0]);
/// assert!((at_nyquist - 2.0 / std::f64::consts::PI).abs() < 1e-14);
/// ```
pub fn sinc_h(lattice: &Lattice, omega: [f64; 2]) -> f64 {
    Cell::new(lattice).fourier(omega)
}
