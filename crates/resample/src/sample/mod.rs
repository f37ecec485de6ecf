//! From coefficients to values.

mod bands;
mod box2_rows;
mod hex_points;
mod hex_rows;
mod kernel;
pub(crate) mod lookup;
pub(crate) mod nd;
mod polynomials;
mod probe;
mod render;
mod selection;
mod separable;
mod separable_lines;
mod shrink;
mod squares;
mod surface;
mod tapper;
mod taps;
mod tensor;
mod weights;
mod windows;

pub(crate) use kernel::kernel_weigher;
pub(crate) use probe::{Probe, Spreader};
pub(crate) use render::{Painter, WHOLE_ROWS, render};
pub(crate) use selection::Selection;
pub(crate) use separable::{Pass, Separable};
pub(crate) use squares::BATCH;
pub(crate) use tapper::Tapper;
pub(crate) use taps::{Spacing, Taps};
pub(crate) use tensor::ahead;
pub(crate) use weights::{Wanted, Weights};
pub(crate) use windows::Windows;
