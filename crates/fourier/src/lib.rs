//! FFT plans for hexwarp's own crates. Not a supported interface.
//!
//! RustFFT's algorithms are generic, and compiling them takes longer than the rest of a crate that
//! plans a transform. Here they are compiled once, beside the other crates.

use std::sync::Arc;

pub use rustfft::Fft;
use rustfft::num_traits::NumAssign;
use rustfft::{FftNum, FftPlanner};

/// `f32` or `f64`.
pub trait Transformable: FftNum + NumAssign {
    /// The forward and the inverse transform of this length. Neither is normalised.
    fn plans(len: usize) -> [Arc<dyn Fft<Self>>; 2];
}

impl Transformable for f32 {
    #[inline(never)]
    fn plans(len: usize) -> [Arc<dyn Fft<Self>>; 2] {
        plans(len)
    }
}

impl Transformable for f64 {
    #[inline(never)]
    fn plans(len: usize) -> [Arc<dyn Fft<Self>>; 2] {
        plans(len)
    }
}

fn plans<T: FftNum>(len: usize) -> [Arc<dyn Fft<T>>; 2] {
    let mut planner = FftPlanner::new();
    [planner.plan_fft_forward(len), planner.plan_fft_inverse(len)]
}
