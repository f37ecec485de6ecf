//! TIFF, with samples of any type. Pages of one size and type are the channels of one array.

mod coding;
mod directory;
mod page;
mod read;
mod samples;
mod tags;
mod write;

pub use read::{PAGES_AS_CHANNELS, read};
pub use tags::Exif;
pub use write::write;
#[cfg(test)]
pub use write::write_with_offsets;
