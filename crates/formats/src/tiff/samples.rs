//! Puts the strips or tiles of a page together. The `tiff` crate's own decoder misreads or refuses
//! too many: sparse tiles, reversed bits, extra bands, odd depths, and LZW that ends with its tile.

use anyhow::{Context, Result, ensure};
use tiff::tags::Tag;

use super::coding::Coding;
use super::page::{Form, Page};
use crate::array::{Array, image_shape, sample_count};

/// SGI's tags for the planes of a volume in one page, and of each of its tiles.
pub const IMAGE_DEPTH: Tag = Tag::Unknown(32997);
const TILE_DEPTH: Tag = Tag::Unknown(32998);

/// A volume's layers become further channels. `absent` is the value of tiles that the file leaves out.
pub fn read(page: &Page, form: Form, absent: f64) -> Result<Array> {
    let Form {
        rows,
        columns,
        channels,
        dtype,
        ..
    } = form;
    let is_tiled = page.number(Tag::TileWidth, 0)? > 0;
    let (height, width, tags) = if is_tiled {
        let (height, width) = (
            page.number(Tag::TileLength, 0)?,
            page.number(Tag::TileWidth, 0)?,
        );
        (height, width, [Tag::TileOffsets, Tag::TileByteCounts])
    } else {
        (
            page.number(Tag::RowsPerStrip, rows)?.min(rows),
            columns,
            [Tag::StripOffsets, Tag::StripByteCounts],
        )
    };
    let (offsets, lengths) = (page.numbers(tags[0])?, page.numbers(tags[1])?);
    let planes = if page.number(Tag::PlanarConfiguration, 1)? == 2 {
        channels
    } else {
        1
    };
    let (depth, thickness) = (page.number(IMAGE_DEPTH, 1)?, page.number(TILE_DEPTH, 1)?);
    let shape = image_shape((rows, columns), channels.saturating_mul(depth));
    let mut array = Array::zeros(dtype, &shape)?;
    sample_count(&[thickness, height, width, channels / planes])?;
    ensure!(
        thickness > 0 && height > 0 && width > 0 && array.len() > 0,
        "it has no pixels"
    );
    let (down, across) = (rows.div_ceil(height), columns.div_ceil(width));
    let slabs = depth.div_ceil(thickness);
    ensure!(
        offsets.len() == planes * slabs * down * across && lengths.len() == offsets.len(),
        "its strips or tiles do not cover it"
    );
    let coding = Coding::read(page)?;
    let absent = Array::from_f64(vec![absent], &[1]).cast(dtype)?;

    let (size, pixel) = (dtype.size(), depth * channels * dtype.size());
    let part = channels / planes * size;
    let places = ndarray::indices((planes, slabs, down, across)).into_iter();
    for ((plane, slab, y, x), (&offset, &length)) in places.zip(offsets.iter().zip(&lengths)) {
        let (front, top, left) = (slab * thickness, y * height, x * width);
        let (layers, used_rows) = (thickness.min(depth - front), height.min(rows - top));
        let chunk = Form {
            rows: (layers - 1) * height + used_rows,
            columns: width,
            channels: channels / planes,
            ..form
        };
        let samples = if offset == 0 || length == 0 {
            None
        } else {
            let stored = page.file.get(offset..).context("it is cut short")?;
            Some(coding.decode(&stored[..length.min(stored.len())], chunk)?)
        };
        let absent = absent.bytes().repeat(chunk.channels);
        for (layer, row) in ndarray::indices((layers, used_rows)) {
            let start = ((top + row) * columns + left) * pixel;
            let target = &mut array.bytes_mut()[start..][..width.min(columns - left) * pixel];
            let source = samples
                .as_ref()
                .map(|samples| &samples.bytes()[(layer * height + row) * width * part..]);
            if let Some(source) = source.filter(|_| part == pixel) {
                target.copy_from_slice(&source[..target.len()]);
                continue;
            }
            let within = (front + layer) * channels * size + plane * part;
            for (column, target) in target.chunks_mut(pixel).enumerate() {
                let source = source.map_or(&absent[..], |source| &source[column * part..][..part]);
                target[within..][..part].copy_from_slice(source);
            }
        }
    }
    Ok(array)
}
