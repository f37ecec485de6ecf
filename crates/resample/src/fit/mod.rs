//! From samples to coefficients: rims and holes, then the prefilter.

mod block;
mod elimination;
mod lines;
pub(crate) mod missing;
mod plane;
mod polyharmonic;
mod precision;
mod prefilter;
mod prepared;
mod relaxation;
mod scattered;
mod shared_weights;
mod surface;
pub(crate) mod weighted;
mod window;

pub(crate) use block::{Block, Ends, Windows, filtered_order, window, window_for_holes};
pub(crate) use lines::{Fit, Fitted, blank_lines};
pub(crate) use plane::{Plane, pitch_for};
pub(crate) use precision::Precision;
pub(crate) use prefilter::strip_rows;
pub(crate) use prepared::{Holes, Prepared};
pub(crate) use scattered::Scattered;
pub(crate) use surface::{Surface, hexagonal_pad};
pub(crate) use window::{Window, WindowFit};

/// So many channels share their positions and weights, and are held in memory together.
pub(crate) const CHANNELS_AT_ONCE: usize = 4;
