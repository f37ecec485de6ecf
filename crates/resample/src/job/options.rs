//! What a caller can choose about a job, and the names of the choices.

use std::fmt;
use std::str::FromStr;

use super::Mode;
use super::by_axis::ByAxis;
use crate::{Boundary, Epsilon, Error, HexKernel, Order};

/// Gives an enum one spelling for each variant, to parse and to print.
macro_rules! names {
    ($kind:ident, $what:literal, $expected:literal, $($variant:ident = $name:literal),+) => {
        impl FromStr for $kind {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                match text {
                    $($name => Ok(Self::$variant),)+
                    _ => Err(Error::value($what, $expected, text)),
                }
            }
        }

        impl fmt::Display for $kind {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $(Self::$variant => $name),+ })
            }
        }
    };
}

/// How output values follow from the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Evaluate the input's spline at each output.
    Interpolate,
    /// Copy the nearest sample, bit for bit: for labels and angles.
    Nearest,
    /// Take the spline on the output's grid that is closest to the input's spline. Detail that is too
    /// fine for the output is removed, so it does not alias.
    LeastSquares,
    /// Share each value among the output's cells by exact overlap, which keeps the sum.
    Conserve,
    /// Copy the label that has the largest share: by area where the output is coarser, and by linear
    /// weights where it is finer, which smooths outlines. Of tied labels, the one that `Nearest`
    /// gives wins, and otherwise the least. Each channel is a map of labels of its own.
    ///
    /// ```
    /// use resample::{Method, Options, ndarray::array};
    ///
    /// let labels = array![[7_u8, 7, 7], [7, 2, 9], [7, 9, 9]];
    /// let one = resample::resize(labels.view(), (1, 1), &Options::new().method(Method::Majority))?;
    /// assert_eq!(one, array![[7]]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    Majority,
}

impl Method {
    /// Whether each output is a copy of a sample.
    pub(crate) fn copies(self) -> bool {
        matches!(self, Self::Nearest | Self::Majority)
    }
}

names!(
    Method,
    "method",
    "interpolate, nearest, majority, least-squares or conserve",
    Interpolate = "interpolate",
    Nearest = "nearest",
    LeastSquares = "least-squares",
    Conserve = "conserve",
    Majority = "majority"
);

/// How the values of an image stand for amounts of light.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Gamma {
    /// They are resampled as they are.
    #[default]
    Linear,
    /// They are encoded by the curve of sRGB, as those of most photographs and screens are.
    Srgb,
}

names!(
    Gamma,
    "gamma",
    "linear or srgb",
    Linear = "linear",
    Srgb = "srgb"
);

/// How samples become spline coefficients.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Prefilter {
    /// The spline passes through the samples.
    #[default]
    Interpolate,
    /// A short filter, whose spline passes close to the samples and is as accurate on smooth data.
    /// It is for box-splines only.
    Quasi,
    /// The samples are the coefficients, which smooths.
    None,
}

names!(
    Prefilter,
    "prefilter",
    "interpolate, quasi or none",
    Interpolate = "interpolate",
    Quasi = "quasi",
    None = "none"
);

/// What the cell of a missing sample gets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Missing {
    /// NaN.
    #[default]
    Mark,
    /// The value of the spline, which spans the hole. In a list of points, this also fills the empty
    /// sites that the points enclose.
    Bridge,
}

names!(
    Missing,
    "treatment of missing samples",
    "mark or bridge",
    Mark = "mark",
    Bridge = "bridge"
);

/// What points outside the cells of the samples get.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Fill {
    /// This value, which may be NaN.
    Value(f64),
    /// The spline of the data as the boundary extends it. Behind a horizon there is none, and the
    /// value is 0; at a position that is not finite, it is NaN. A list of points has no boundary: it
    /// is extrapolated by a few rings of sites, and beyond them the value is NaN.
    Extend,
}

impl From<f64> for Fill {
    fn from(value: f64) -> Self {
        Self::Value(value)
    }
}

impl FromStr for Fill {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.parse() {
            Ok(value) => Ok(Self::Value(value)),
            Err(_) if text == "extend" => Ok(Self::Extend),
            Err(_) => Err(Error::value("fill", "a number, nan or extend", text)),
        }
    }
}

impl fmt::Display for Fill {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Value(value) if value.is_nan() => f.pad("nan"),
            Self::Value(value) => value.fmt(f),
            Self::Extend => f.pad("extend"),
        }
    }
}

/// The choices of a job. Start from [`Options::new`], and set those that should differ from their
/// defaults. A job ignores the choices that it has no use for.
///
/// Setting one never fails, but a job refuses a combination that cannot work: the prefilter `quasi`
/// without a box-spline, a boundary that hexagons cannot have, or `bridge` with a method that has no
/// spline. Each choice can be parsed from the name that the `hexwarp` program gives it.
///
/// ```
/// use resample::ndarray::array;
/// use resample::{Options, Order};
///
/// let options = Options::new().order(Order::new(1)?).method("interpolate".parse()?);
/// let wide = resample::resize(array![[0_u8, 40]].view(), (1, 4), &options)?;
/// assert_eq!(wide, array![[0, 10, 30, 40]]);
/// # Ok::<(), resample::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct Options {
    pub(crate) method: Option<Method>,
    pub(crate) order: Order,
    pub(crate) kernel: HexKernel,
    pub(crate) prefilter: Prefilter,
    pub(crate) boundary: Option<Boundary>,
    pub(crate) fill: Option<Fill>,
    pub(crate) epsilon: Option<Epsilon>,
    pub(crate) missing: Missing,
    pub(crate) clamp: bool,
    pub(crate) alpha: bool,
    pub(crate) gamma: Gamma,
    pub(crate) orders: ByAxis<Order>,
    pub(crate) boundaries: ByAxis<Boundary>,
    pub(crate) mode: Option<Mode>,
}

impl Options {
    /// All defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the method. The default is least squares for a resize and from pixels to hexagons, and
    /// interpolation elsewhere.
    ///
    /// ```
    /// use resample::ndarray::array;
    /// use resample::{Method, Options};
    ///
    /// let sums = Options::new().method(Method::Conserve);
    /// let halved = resample::resize(array![[1_u8, 2, 3, 4]].view(), (1, 2), &sums)?;
    /// assert_eq!(halved, array![[3, 7]]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn method(self, method: Method) -> Self {
        Self {
            method: Some(method),
            ..self
        }
    }

    /// Sets the order of the B-spline on pixels, which is its degree: 1 is linear, and 3, the
    /// default, is cubic. The spline on hexagons is chosen by [`Options::kernel`].
    pub fn order(self, order: Order) -> Self {
        Self {
            order,
            orders: ByAxis::default(),
            ..self
        }
    }

    /// Sets an order for each axis of the input, in the order of the axes, up to 16 of them.
    ///
    /// Hexagons, and warps by least squares that turn the image, take only equal orders.
    ///
    /// ```
    /// use resample::{Method, Options, Order, Plan, ndarray::Array3};
    ///
    /// // Thick slices are blended linearly, and their pixels by cubic splines.
    /// let orders = [Order::new(1)?, Order::new(3)?, Order::new(3)?];
    /// let options = Options::new().method(Method::Interpolate).orders(&orders);
    /// let plan = Plan::resize_axes(&[2, 8, 8], &[4, 16, 16], &options)?;
    /// let slices = Array3::from_shape_fn((2, 8, 8), |(z, ..)| 4.0 * z as f64);
    /// assert!((plan.apply(slices.view())?[[1, 5, 5]] - 1.0).abs() < 1e-9);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn orders(self, orders: &[Order]) -> Self {
        Self {
            order: orders.first().copied().unwrap_or_default(),
            orders: ByAxis::new(orders),
            ..self
        }
    }

    /// Sets the spline on hexagons. The default is `box2`.
    pub fn kernel(self, kernel: HexKernel) -> Self {
        Self { kernel, ..self }
    }

    /// Sets the input's prefilter. The default is exact interpolation.
    pub fn prefilter(self, prefilter: Prefilter) -> Self {
        Self { prefilter, ..self }
    }

    /// Sets how the input continues past its edges. The default is half-symmetric for pixels, and
    /// whole-symmetric for hexagons, which can also be periodic.
    pub fn boundary(self, boundary: Boundary) -> Self {
        Self {
            boundary: Some(boundary),
            boundaries: ByAxis::default(),
            ..self
        }
    }

    /// Sets a boundary for each axis of the input, in the order of the axes, up to 16 of them.
    /// A hexagonal input takes only equal ones.
    ///
    /// ```
    /// use resample::{Boundary, Fill, Homography, Options, ndarray::array};
    ///
    /// // A panorama goes round along its rows only.
    /// let options = Options::new().fill(Fill::Extend);
    /// let options = options.boundaries(&[Boundary::HalfSymmetric, Boundary::Periodic]);
    /// let panorama = array![[1_u8, 2, 3], [4, 5, 6]];
    /// let moved = resample::warp(panorama.view(), &Homography::shift([1.0, 1.0])?, &options)?;
    /// assert_eq!(moved, array![[3, 1, 2], [3, 1, 2]]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn boundaries(self, boundaries: &[Boundary]) -> Self {
        Self {
            boundary: boundaries.first().copied(),
            boundaries: ByAxis::new(boundaries),
            ..self
        }
    }

    /// Sets what points outside the input get. The default is 0, and NaN for a list of points.
    /// [`Plan::with_fills`](crate::Plan::with_fills) sets a value for each channel.
    ///
    /// ```
    /// use resample::ndarray::array;
    /// use resample::{Fill, Homography, Options};
    ///
    /// let (row, right) = (array![[1_u8, 2, 3]], Homography::shift([1.0, 0.0])?);
    /// let with = |fill| resample::warp(row.view(), &right, &Options::new().fill(fill));
    /// assert_eq!(with(Fill::from(9.0))?, array![[9, 1, 2]]);
    /// assert_eq!(with(Fill::Extend)?, array![[1, 1, 2]]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn fill(self, fill: Fill) -> Self {
        Self {
            fill: Some(fill),
            ..self
        }
    }

    /// Sets what an output gets if it lies in the cell of a missing sample, which is one that is not
    /// finite. The default is NaN. Only interpolation and least squares can bridge such holes.
    ///
    /// ```
    /// use resample::ndarray::array;
    /// use resample::{Homography, Missing, Options};
    ///
    /// let (row, still) = (array![[5.0, f64::NAN, 5.0]], Homography::default());
    /// let with = |missing| resample::warp(row.view(), &still, &Options::new().missing(missing));
    /// assert!(with(Missing::Mark)?[[0, 1]].is_nan());
    /// assert!((with(Missing::Bridge)?[[0, 1]] - 5.0).abs() < 1e-9);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn missing(self, missing: Missing) -> Self {
        Self { missing, ..self }
    }

    /// Keeps each output within the range of the samples around it, so that an edge does not ring and
    /// counts stay positive.
    ///
    /// Those samples are the corners of the triangle, square or cube that the output lies in, and for
    /// a coarser output also the samples that it covers. An output that is the mean of its cell is
    /// never changed. Clamping is not linear, so such a plan has no adjoint.
    ///
    /// ```
    /// use resample::ndarray::array;
    /// use resample::Options;
    ///
    /// let step = array![[0.0, 0.0, 9.0, 9.0]];
    /// let wide = resample::resize(step.view(), (1, 20), &Options::new().clamp(true))?;
    /// assert!(wide.iter().all(|value| (0.0..=9.0).contains(value)));
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn clamp(self, clamp: bool) -> Self {
        Self { clamp, ..self }
    }

    /// Takes the last channel as opacity, and weighs the other channels by it, so that the colours of
    /// transparent pixels do not bleed into their neighbours.
    ///
    /// Opaque is 1 for floats, and the greatest value of an integer type. Neither the input nor the
    /// output is premultiplied. With `conserve`, the opacity is averaged, and the sum of colour times
    /// opacity is kept. This is not linear, so such a plan has no adjoint.
    ///
    /// ```
    /// use resample::ndarray::array;
    /// use resample::Options;
    ///
    /// // An opaque red pixel, and a transparent green one.
    /// let pair = array![[[255_u8, 0, 0, 255], [0, 255, 0, 0]]];
    /// let mixed = resample::resize(pair.view(), (1, 1), &Options::new().alpha(true))?;
    /// assert_eq!([mixed[[0, 0, 0]], mixed[[0, 0, 1]]], [255, 0]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn alpha(self, alpha: bool) -> Self {
        Self { alpha, ..self }
    }

    /// Sets how the samples stand for light. With [`Gamma::Srgb`], they are decoded before the job
    /// and encoded after it, so that fine detail keeps its brightness.
    ///
    /// The input must be of `u8` or `u16`, whose greatest value is white, or of floats, where 1 is.
    /// The output and the fill are on the same scale, and [opacity](Options::alpha) is left linear.
    /// The methods that copy samples ignore it. Such a plan is not linear, so it has no adjoint.
    ///
    /// ```
    /// use resample::{Gamma, Options, ndarray::array};
    ///
    /// let stripes = array![[0_u8, 255], [0, 255]];
    /// let grey = resample::resize(stripes.view(), (1, 1), &Options::new().gamma(Gamma::Srgb))?;
    /// assert_eq!(grey, array![[188]]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn gamma(self, gamma: Gamma) -> Self {
        Self { gamma, ..self }
    }

    /// Refuses a bridge for a method that has no spline.
    pub(crate) fn check_bridge(&self, method: Method) -> Result<(), Error> {
        let (name, expected) = (
            "method",
            "interpolate or least-squares to bridge missing samples",
        );
        match (self.missing, method) {
            (Missing::Bridge, Method::Nearest | Method::Majority | Method::Conserve) => {
                Err(Error::value(name, expected, format_args!("{method}")))
            }
            _ => Ok(()),
        }
    }

    /// Sets the precision of the prefilter, relative to the largest sample. The default is 1e-12
    /// if the input or the output is `f64`, and otherwise 1e-6.
    pub fn epsilon(self, epsilon: Epsilon) -> Self {
        Self {
            epsilon: Some(epsilon),
            ..self
        }
    }
}
