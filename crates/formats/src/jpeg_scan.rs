//! Finds where the pixels of a JPEG file start.

/// What follows the header's segments, which may hold a thumbnail with an end marker of its own.
pub fn first_scan(jpeg: &[u8]) -> Option<&[u8]> {
    let mut rest = jpeg.get(2..)?;
    loop {
        rest = match *rest {
            [0xFF, 0xDA, ..] => return Some(rest),
            [0xFF, 0xC0..=0xFE, high, low, ..] => {
                rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..)?
            }
            _ => rest.get(1..)?,
        };
    }
}
