//! Writes TIFF, uncompressed.

use std::io::{Seek, Write};

use anyhow::Result;
use tiff::encoder::{TiffEncoder, TiffKind};
use tiff::tags::{ExtraSamples, PhotometricInterpretation, SampleFormat, Tag, Type};

use crate::array::{Channels, NoData, Raster};

/// Above this many bytes of samples, the 32-bit offsets of a classic file may not reach.
const BIG_TIFF_BYTES: usize = 0xF000_0000;
const STRIP_BYTES: usize = 1 << 20;

pub fn write(writer: impl Write + Seek, raster: &Raster) -> Result<()> {
    if raster.array.bytes().len() > BIG_TIFF_BYTES {
        write_pages(TiffEncoder::new_big(writer)?, raster)
    } else {
        write_pages(TiffEncoder::new(writer)?, raster)
    }
}

fn write_pages<K: TiffKind>(
    mut encoder: TiffEncoder<impl Write + Seek, K>,
    raster: &Raster,
) -> Result<()> {
    let array = &raster.array;
    match (raster.channels, array.channels()) {
        (Channels::Colour { .. } | Channels::ColourAndBands, channels)
        | (Channels::Plain, channels @ 3)
        | (_, channels @ 1) => write_page(&mut encoder, raster, array.bytes(), channels),
        (_, pages) => {
            let planes = array.permuted(&[2, 0, 1], &[])?;
            let mut pages = planes.bytes().chunks(planes.bytes().len() / pages);
            pages.try_for_each(|page| write_page(&mut encoder, raster, page, 1))
        }
    }
}

/// Writes the tags itself, because the encoder's colour types cover only some types and channels.
fn write_page<K: TiffKind>(
    encoder: &mut TiffEncoder<impl Write + Seek, K>,
    raster: &Raster,
    samples: &[u8],
    channels: usize,
) -> Result<()> {
    let (dtype, (rows, columns)) = (raster.array.dtype(), raster.array.plane());
    let row_bytes = samples.len() / rows;
    let strip_rows = STRIP_BYTES.div_ceil(row_bytes).min(rows);
    let mut page = encoder.image_directory()?;
    let (mut offsets, mut lengths) = (Vec::new(), Vec::new());
    for strip in samples.chunks(strip_rows * row_bytes) {
        offsets.push(K::convert_offset(page.write_data(strip)?)?);
        lengths.push(K::convert_offset(strip.len() as u64)?);
    }
    let colour = match channels {
        1 | 2 if raster.meta.white_is_zero => PhotometricInterpretation::WhiteIsZero,
        1 | 2 => PhotometricInterpretation::BlackIsZero,
        _ => PhotometricInterpretation::RGB,
    };
    let format = match dtype.kind() {
        'f' => SampleFormat::IEEEFP,
        'i' => SampleFormat::Int,
        _ => SampleFormat::Uint,
    };
    page.write_tag(Tag::ImageWidth, u32::try_from(columns)?)?;
    page.write_tag(Tag::ImageLength, u32::try_from(rows)?)?;
    page.write_tag(
        Tag::BitsPerSample,
        &vec![8 * dtype.size() as u16; channels][..],
    )?;
    page.write_tag(Tag::Compression, 1u16)?;
    page.write_tag(Tag::PhotometricInterpretation, colour.to_u16())?;
    page.write_tag(Tag::StripOffsets, K::convert_slice(&offsets))?;
    page.write_tag(Tag::SamplesPerPixel, channels as u16)?;
    page.write_tag(Tag::RowsPerStrip, u32::try_from(strip_rows)?)?;
    page.write_tag(Tag::StripByteCounts, K::convert_slice(&lengths))?;
    page.write_tag(Tag::SampleFormat, &vec![format.to_u16(); channels][..])?;
    if raster.has_alpha() {
        page.write_tag(Tag::ExtraSamples, ExtraSamples::UnassociatedAlpha.to_u16())?;
    }
    if raster.channels == Channels::ColourAndBands {
        let unspecified = vec![ExtraSamples::Unspecified.to_u16(); channels - 3];
        page.write_tag(Tag::ExtraSamples, &unspecified[..])?;
    }
    if let Some(NoData { value, .. }) = raster.meta.no_data {
        let text = if dtype.is_float() {
            format!("{value:?}")
        } else {
            value.to_string()
        };
        page.write_tag(Tag::GdalNodata, &*text.to_lowercase())?;
    }
    if let Some(profile) = &raster.profile {
        let entry = page.write_entry_bytes(Type::UNDEFINED, profile)?;
        page.extend_from(&[(Tag::IccProfile, entry)].into_iter().collect());
    }
    Ok(page.finish()?)
}
