//! TIFF, with samples of any type. Pages of one size and type are the channels of one array.

mod read;
mod samples;
mod write;

use anyhow::Result;
use tiff::tags::Tag;

pub use read::read;
pub use write::write;

/// Serves only to walk the directories.
type Decoder<'a> = tiff::decoder::Decoder<std::io::Cursor<&'a [u8]>>;

fn numbers(decoder: &mut Decoder, tag: Tag) -> Result<Vec<usize>> {
    Ok(decoder.find_tag_unsigned_vec(tag)?.unwrap_or_default())
}

/// The first value of a tag, or else `usual`.
fn number(decoder: &mut Decoder, tag: Tag, usual: usize) -> Result<usize> {
    Ok(numbers(decoder, tag)?.first().copied().unwrap_or(usual))
}
