//! Where the caller says that samples lie.

use lattice::Layout;

/// Where the pixels of an output lie, in the input's coordinates. The centre of the pixel in row i and
/// column j is at origin + (width·j, height·i).
///
/// By default, pixels are half as wide as the input's spacing, and the grid runs from the least x and
/// y of the input's sites to the greatest. For [`Method::Conserve`](crate::Method::Conserve) it is
/// larger, so that it covers every cell. If the input's spacings along x and y differ more than
/// fourfold, as they do in different units, each axis gets its own size of pixel.
///
/// Setting a value never fails. A job refuses a size that is not positive and finite, and an origin
/// that is not finite.
///
/// ```
/// use resample::{HexGrid, Options, PixelGrid, Plan};
///
/// let pixels = PixelGrid::new().pixel(0.5).origin([2.0, 1.0]).shape((4, 6));
/// let plan = Plan::from_hex((10, 10), &HexGrid::new(), &pixels, &Options::new())?;
/// assert_eq!((plan.shape(), plan.origin()), ((4, 6), [2.0, 1.0]));
/// # Ok::<(), resample::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct PixelGrid {
    pub(crate) pixel: Option<[f64; 2]>,
    pub(crate) origin: Option<[f64; 2]>,
    pub(crate) shape: Option<(usize, usize)>,
}

impl PixelGrid {
    /// All defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the side of a square pixel.
    pub fn pixel(self, pixel: f64) -> Self {
        self.oblong_pixel([pixel; 2])
    }

    /// Sets the width and the height of a pixel.
    pub fn oblong_pixel(self, pixel: [f64; 2]) -> Self {
        Self {
            pixel: Some(pixel),
            ..self
        }
    }

    /// Sets the centre of the first pixel.
    pub fn origin(self, origin: [f64; 2]) -> Self {
        Self {
            origin: Some(origin),
            ..self
        }
    }

    /// Sets the numbers of rows and columns.
    pub fn shape(self, shape: (usize, usize)) -> Self {
        Self {
            shape: Some(shape),
            ..self
        }
    }
}

/// Where the samples of a hexagonal array lie.
///
/// Let S be the spacing and T the row spacing. In the default layout, `odd-r`, the element in row r and
/// column c is at origin + (S·c, T·r), and S/2 further right if r is odd. The rotation then turns the
/// whole grid about the origin.
///
/// Setting a value never fails. A job refuses a length that is not positive and finite, a row
/// spacing that is not from 0.05 to 20 times the spacing, and an origin or a rotation that is not
/// finite.
///
/// ```
/// use resample::{HexGrid, Layout, Options, Plan};
///
/// let grid = HexGrid::new().layout(Layout::EvenR).spacing(2.0).row_spacing(1.5).shape((3, 4));
/// let sites = Plan::to_hex((40, 40), &grid, &Options::new())?.positions()?;
/// assert_eq!([sites[[2, 3, 0]], sites[[2, 3, 1]]], [7.0, 3.0]);
/// # Ok::<(), resample::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct HexGrid {
    pub(crate) layout: Layout,
    pub(crate) spacing: Option<f64>,
    pub(crate) row_spacing: Option<f64>,
    pub(crate) origin: [f64; 2],
    pub(crate) rotation: f64,
    pub(crate) shape: Option<(usize, usize)>,
    pub(crate) covers: bool,
}

impl HexGrid {
    /// A regular, upright `odd-r` grid at (0, 0).
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets which rows or columns are shifted.
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    /// Sets the distance between neighbours in a row, or in a column for a q layout. The default is
    /// 1 for an input, and for an output whatever gives it the input's density.
    pub fn spacing(self, spacing: f64) -> Self {
        Self {
            spacing: Some(spacing),
            ..self
        }
    }

    /// Sets the distance between rows, or between columns for a q layout. The default is √3/2 times
    /// the spacing.
    pub fn row_spacing(self, row_spacing: f64) -> Self {
        Self {
            row_spacing: Some(row_spacing),
            ..self
        }
    }

    /// Sets the point that the grid starts at and turns about.
    pub fn origin(self, origin: [f64; 2]) -> Self {
        Self { origin, ..self }
    }

    /// Turns the grid, counter-clockwise as displayed.
    pub fn rotation(self, degrees: f64) -> Self {
        Self {
            rotation: degrees,
            ..self
        }
    }

    /// Sets the rows and columns of an output. The default is as many as fit the input, counted
    /// before the rotation, so a turned grid leaves out much of it. [`HexGrid::fit`] does not.
    pub fn shape(self, shape: (usize, usize)) -> Self {
        Self {
            shape: Some(shape),
            covers: false,
            ..self
        }
    }

    /// Gives an output the rows and columns whose cells cover all of the input, in place of a shape.
    ///
    /// The lattice stays where it is, but the array starts at another of its sites.
    /// [`Plan::origin`](crate::Plan::origin) tells which, and is the origin to go back with.
    ///
    /// ```
    /// use resample::ndarray::Array2;
    /// use resample::{Fill, HexGrid, Options, PixelGrid, Plan};
    ///
    /// let image = Array2::from_shape_fn((40, 60), |(y, x)| (x + y) as f64);
    /// let (grid, options) = (HexGrid::new().spacing(2.0).rotation(45.0), Options::new().fill(Fill::Extend));
    /// let plan = Plan::to_hex(image.dim(), &grid.fit(), &options)?;
    /// let hexagons = plan.apply(image.view())?;
    ///
    /// let pixels = PixelGrid::new().pixel(1.0).origin([0.0, 0.0]).shape(image.dim());
    /// let back = resample::from_hex(hexagons.view(), &grid.origin(plan.origin()), &pixels, &options)?;
    /// assert!((back[[30, 8]] - 38.0).abs() < 0.1);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn fit(self) -> Self {
        Self {
            shape: None,
            covers: true,
            ..self
        }
    }
}
