//! Turns bytes into arrays and tables, and back.
//!
//! It works on streams, and knows no paths, arguments or terminal. What a user should know of a
//! reading is added to a list of notes. It serves hexwarp's own programs, and can change.

#![allow(
    missing_docs,
    reason = "an internal item whose name says it all has no comment"
)]

pub mod array;
#[cfg(any(test, fuzzing))]
pub mod exercise;
pub mod fits;
mod format;
mod gzip;
pub mod hdf5;
mod jpeg;
pub mod meta;
mod npy;
mod png;
mod stream;
pub mod table;
mod tiff;

#[cfg(test)]
mod tests;

pub use format::{Format, Packing};
pub use stream::{Contents, Mismatch, Stream};
pub use tiff::PAGES_AS_CHANNELS;
