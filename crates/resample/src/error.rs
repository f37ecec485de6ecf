use crate::{MAX_SAMPLES, Method};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job was refused. The message names the cause and the offending value.
///
/// ```
/// use resample::{Error, Homography};
///
/// let flat = Homography::new([[1.0, 2.0, 0.0], [2.0, 4.0, 0.0], [0.0, 0.0, 1.0]]);
/// assert_eq!(flat, Err(Error::Singular));
/// assert!(Error::Singular.to_string().starts_with("the homography is singular"));
/// # Ok::<(), resample::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A lattice, a layout or a boundary is at fault.
    #[error(transparent)]
    Lattice(#[from] lattice::Error),
    /// A B-spline is at fault.
    #[error(transparent)]
    BSpline(#[from] bspline1d::Error),
    /// A box-spline is at fault.
    #[error(transparent)]
    BoxSpline(#[from] boxspline::Error),
    /// A hex-spline or an inverse filter is at fault.
    #[error(transparent)]
    HexSpline(#[from] hexspline::Error),
    /// An option has a value that it cannot take.
    #[error("the {name} must be {expected}, not {value}")]
    #[non_exhaustive]
    Value {
        /// Which option.
        name: &'static str,
        /// What it can take.
        expected: &'static str,
        /// What it was given.
        value: String,
    },
    /// The matrix of a homography has no inverse.
    #[error("the homography is singular: it flattens the image onto a line or a point")]
    Singular,
    /// Part of the image goes to infinity, so no finite window holds it.
    #[error(
        "the horizon crosses the image, so the warped image has no end; give the size of the output"
    )]
    Unbounded,
    /// No longer returned: a warp takes every method.
    #[error("a warp takes the method interpolate or nearest, not {0}")]
    Method(Method),
    /// There are no samples, or there would be none in the output.
    #[error("the {0} has no samples")]
    Empty(&'static str),
    /// An array would be larger than [`MAX_SAMPLES`].
    #[error(
        "the {name} would be {columns}x{rows}, over the limit of {MAX_SAMPLES} samples a channel{}",
        if *name == "output" { "; ask for a smaller size or larger pixels" } else { "" }
    )]
    #[non_exhaustive]
    TooLarge {
        /// Which array.
        name: &'static str,
        /// Its height.
        rows: usize,
        /// Its width.
        columns: usize,
    },
    /// An array does not fit the plan or the model.
    #[error("the {name} has the shape {got:?}, where {expected} is needed")]
    #[non_exhaustive]
    Shape {
        /// Which array.
        name: &'static str,
        /// Its shape.
        got: Vec<usize>,
        /// The shapes that would do.
        expected: String,
    },
    /// The two lattices are too unlike for least squares to keep its precision in bounded time.
    #[error(
        "the input's and the output's spacings differ too much for least squares with these kernels; resample in two steps"
    )]
    Ratio,
    /// Only a linear job has an adjoint, a matrix and a variance.
    #[error(
        "a plan with clamp, alpha, gamma or majority is not linear, so it has no adjoint, matrix or variance"
    )]
    NotLinear,
    /// A plan's matrix would have about so many entries.
    #[error(
        "the matrix would have about {0} entries in {size:.1} GB, over the limit of {limit}; take a larger epsilon, a lower order or a smaller plan",
        size = *.0 as f64 * 12e-9,
        limit = crate::SparseMatrix::MAX_ENTRIES
    )]
    MatrixTooLarge(usize),
    /// The samples of a smoothing spline all lie on one line.
    #[error(
        "the samples that have a weight all lie on one line, so they span no surface; check x and y"
    )]
    OnOneLine,
    /// A smoothing length is below one and a half spacings, the shortest wave that the samples show.
    #[error(
        "the smoothing length {length} is too short: the shortest wave that samples at this spacing can show is {} long",
        four_digits(*shortest)
    )]
    #[non_exhaustive]
    TooShort {
        /// The length that was given.
        length: f64,
        /// The shortest that is possible, in the same units.
        shortest: f64,
    },
    /// The observer of [`with_progress`](crate::with_progress) stopped the job.
    #[error("the job was cancelled")]
    Cancelled,
    /// The system refused a buffer of so many bytes.
    #[error("not enough memory: the system refused {0} bytes")]
    OutOfMemory(usize),
}

impl Error {
    pub(crate) fn value(
        name: &'static str,
        expected: &'static str,
        value: impl std::fmt::Debug,
    ) -> Self {
        Self::Value {
            name,
            expected,
            value: format!("{value:?}"),
        }
    }

    pub(crate) fn no_quasi_for_pixels() -> Self {
        let expected = "interpolate or none for pixels";
        Self::value("prefilter", expected, format_args!("quasi"))
    }

    pub(crate) fn shape(name: &'static str, got: &[usize], expected: impl Into<String>) -> Self {
        Self::Shape {
            name,
            got: got.to_vec(),
            expected: expected.into(),
        }
    }
}

impl From<lanes::OutOfMemory> for Error {
    fn from(refused: lanes::OutOfMemory) -> Self {
        Self::OutOfMemory(refused.0)
    }
}

fn four_digits(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

/// Refuses a shape that is empty or beyond the limit.
pub(crate) fn check_shape(name: &'static str, (rows, columns): (usize, usize)) -> Result<()> {
    match rows.checked_mul(columns) {
        Some(0) => Err(Error::Empty(name)),
        Some(count) if count <= MAX_SAMPLES => Ok(()),
        _ => Err(Error::TooLarge {
            name,
            rows,
            columns,
        }),
    }
}
