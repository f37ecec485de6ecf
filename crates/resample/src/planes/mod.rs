//! The engine for arrays: a few channels at a time, vectorised along their rows.

mod hex_points;
mod hex_rows;
mod low_rank;
mod plane;
mod precision;
mod prefilter;
mod prepared;
mod render;
mod separable;
mod surface;
mod tensor;

pub(crate) use low_rank::LowRank;
pub(crate) use precision::Precision;
pub(crate) use prepared::{Holes, Prepared};
pub(crate) use separable::{Pass, Separable};
pub(crate) use surface::Surface;

/// So many channels share their positions and weights, and are held in memory together.
pub(crate) const CHANNELS_AT_ONCE: usize = 4;
