//! From samples to coefficients: rims and holes, then the prefilter.

mod block;
mod elimination;
mod ends;
mod lines;
pub(crate) mod missing;
mod plane;
mod planes;
mod polyharmonic;
mod precision;
mod prepared;
mod relaxation;
mod scattered;
mod shared_weights;
mod surface;
pub(crate) mod weighted;

pub(crate) use block::{Block, with_window};
pub(crate) use ends::Ends;
pub(crate) use lines::{Fit, Fitted, blank_lines};
pub(crate) use plane::{Plane, pitch_for};
pub(crate) use planes::{PlaneFit, Planes};
pub(crate) use precision::Precision;
pub(crate) use prepared::{Holes, Prepared};
pub(crate) use scattered::Scattered;
pub(crate) use surface::{Surface, hexagonal_pad};

/// So many channels share their positions and weights, and are held in memory together.
pub(crate) const CHANNELS_AT_ONCE: usize = 4;
