//! Where the caller says that samples lie.

use lattice::Layout;

/// A grid of pixels: pixel (i, j) is at origin + (width·j, height·i).
///
/// By default pixels are half the input's spacing, the origin is the least x and y of its sites,
/// and the grid reaches to the greatest. To conserve flux, it grows to cover every cell. Where the
/// spacings along x and y differ more than fourfold, as in different units, each axis has its own.
///
/// Setting a value never fails. A job refuses a size that is not positive and finite, and an origin
/// that is not finite. See [`HexGrid`] for an example.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct PixelGrid {
    pub(crate) pixel: Option<[f64; 2]>,
    pub(crate) origin: Option<[f64; 2]>,
    pub(crate) shape: Option<(usize, usize)>,
}

impl PixelGrid {
    /// All defaults.
    ///
    /// See [`HexGrid`] for an example.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the side of a square pixel.
    ///
    /// See [`HexGrid`] for an example.
    pub fn pixel(self, pixel: f64) -> Self {
        self.oblong_pixel([pixel; 2])
    }

    /// Sets the width and the height of a pixel.
    ///
    /// See [`HexGrid`] for an example.
    pub fn oblong_pixel(self, pixel: [f64; 2]) -> Self {
        Self {
            pixel: Some(pixel),
            ..self
        }
    }

    /// Sets the centre of the first pixel.
    ///
    /// See [`HexGrid`] for an example.
    pub fn origin(self, origin: [f64; 2]) -> Self {
        Self {
            origin: Some(origin),
            ..self
        }
    }

    /// Sets the numbers of rows and columns.
    ///
    /// See [`HexGrid`] for an example.
    pub fn shape(self, shape: (usize, usize)) -> Self {
        Self {
            shape: Some(shape),
            ..self
        }
    }
}

/// The sites of a hexagonal array.
///
/// With `odd-r`, element (r, c) is at origin + (S·(c + ½·(r mod 2)), T·r) for the spacing S and the
/// row spacing T, before the rotation.
///
/// Setting a value never fails. A job refuses a length that is not positive and finite, a row
/// spacing beyond 0.05 to 20 spacings, and an origin or a rotation that is not finite.
///
/// ```
/// use resample::ndarray::Array2;
/// use resample::{HexGrid, Layout, Options, PixelGrid, Plan};
///
/// let grid = HexGrid::new().layout(Layout::OddQ).spacing(2.0).row_spacing(1.5);
/// let grid = grid.origin([4.0, 9.0]).rotation(10.0).shape((12, 16));
/// let (image, options) = (Array2::<f32>::ones((40, 40)), Options::new());
/// let hexagons = Plan::to_hex((40, 40), &grid, &options)?.apply(image.view())?;
/// let coarse = Plan::hex_to_hex((12, 16), &grid, &grid.spacing(3.0).shape((8, 16)), &options)?;
/// assert_eq!(coarse.apply(hexagons.view())?.shape(), [8, 16]);
///
/// let pixels = PixelGrid::new().oblong_pixel([0.5, 1.0]).origin([10.0, 12.0]).shape((5, 20));
/// let back = resample::from_hex(hexagons.view(), &grid, &pixels, &options)?;
/// assert!(back.iter().all(|value| (value - 1.0).abs() < 1e-4));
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
    ///
    /// See [`HexGrid`] for an example.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets which rows or columns are shifted.
    ///
    /// See [`HexGrid`] for an example.
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    /// Sets the distance between neighbours in a row, or in a column for a q layout. The default is
    /// 1 for an input, and for an output whatever gives it the input's density.
    ///
    /// See [`HexGrid`] for an example.
    pub fn spacing(self, spacing: f64) -> Self {
        Self {
            spacing: Some(spacing),
            ..self
        }
    }

    /// Sets the distance between rows, or between columns for a q layout. The default is √3/2 times
    /// the spacing.
    ///
    /// See [`HexGrid`] for an example.
    pub fn row_spacing(self, row_spacing: f64) -> Self {
        Self {
            row_spacing: Some(row_spacing),
            ..self
        }
    }

    /// Sets the point that the grid starts at and turns about.
    ///
    /// See [`HexGrid`] for an example.
    pub fn origin(self, origin: [f64; 2]) -> Self {
        Self { origin, ..self }
    }

    /// Turns the grid, counter-clockwise as displayed.
    ///
    /// See [`HexGrid`] for an example.
    pub fn rotation(self, degrees: f64) -> Self {
        Self {
            rotation: degrees,
            ..self
        }
    }

    /// Sets the rows and columns of an output. The default is as many as fit the input, counted
    /// before the rotation, so a turned grid leaves out much of it. [`HexGrid::fit`] does not.
    ///
    /// See [`HexGrid`] for an example.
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
