//! Vectors, threads and buffers for hexwarp's own crates. Not a supported interface.
//!
//! A kernel is written once, as an `#[inline(always)]` function of a [`Simd`] token, and entered
//! through [`dispatch!`]. Whatever it calls in its loops must be `#[inline(always)]` too.
//!
//! ```
//! use hexwarp_lanes::{Real, Vector, dispatch, prelude::*};
//!
//! #[inline(always)]
//! fn double<T: Real, S: Simd>(simd: S, values: &mut [T]) {
//!     for chunk in values.chunks_exact_mut(Vector::<T, S>::LEN) {
//!         let v = Vector::<T, S>::from_slice(simd, chunk);
//!         (v + v).store_slice(chunk);
//!     }
//! }
//!
//! let mut values = [1.0_f32; 16];
//! dispatch!(simd => double(simd, &mut values));
//! assert_eq!(values, [2.0; 16]);
//! ```

mod buffer;
mod gather;
mod level;
#[cfg(feature = "rayon")]
mod pool;
mod prefetch;
mod quads;
mod real;
mod reuse;
mod rows;
mod threads;
mod transpose;
mod watch;

pub use allocator_api2::unsize_box;
pub use buffer::{Aligned, OutOfMemory, WORTH_KEEPING, release_buffers, reserve, zeroed};
pub use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
pub use fearless_simd::{self as simd, Simd, prelude};
pub use gather::QuadStarts;
pub use level::{Level, with_level};
pub use prefetch::{prefetch, prefetch_at, prefetch_near};
pub use quads::{QUAD, Quads, by_lanes, quad_columns, spread_in_quads, transpose_quads};
pub use real::{Real, Vector, Wide, load, splat};
pub use reuse::{Boxed, List, Reused, boxed};
pub use rows::{combine, combine_onto, multiply_add, recur, sum_lines};
pub use threads::{for_each, for_each_with, release_threads, with_threads};
pub use transpose::transpose;
pub use watch::{Cancelled, advance, checkpoint, checkpoint_at, counting, watch};
