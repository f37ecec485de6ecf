//! What is done to results, and is not linear: marking the missing, clamp, alpha and gamma.

mod alpha;
mod clamp;
mod clamp_in_vectors;
mod clamp_on_lattice;
mod cover;
mod extremes;
mod light;
mod output_cell;

pub(crate) use alpha::Alpha;
pub(crate) use clamp::{hold_in_range, ranges_across_holes};
pub(crate) use clamp_on_lattice::{LatticeClamp, wide_cell};
pub(crate) use cover::{SLIVER, mark_uncovered};
pub(crate) use light::Light;
pub(crate) use output_cell::OutputCell;
