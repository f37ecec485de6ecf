//! TIFF, with samples of any type. Pages of one size and type are the channels of one array.

mod coding;
mod page;
mod read;
mod samples;
mod write;

pub use read::read;
pub use write::write;
