#![doc = include_str!("../README.md")]

mod axis;
mod cascade;
mod domain;
mod error;
mod kernel;
mod line_filter;
mod order;
mod poles;
mod prefilter;
mod spline;
mod strips;
mod truncation;

pub use error::{Error, Result};
pub use kernel::BSpline;
pub use lattice::{Boundary, Epsilon};
pub use ndarray;
pub use order::Order;
pub use prefilter::{Algorithm, Float, Prefilter};
pub use spline::Spline;

/// What `resample` builds its fast paths from. Not a supported interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::axis::{ENOUGH_LINES, filter_axis};
    pub use crate::domain::Domain;
    pub use crate::line_filter::LineFilter;
    pub use crate::order::MOST_TAPS;
    pub use crate::poles::Poles;
    pub use crate::strips::{STRIP_BYTES, filter_columns, filter_rows};
}
