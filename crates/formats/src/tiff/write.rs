//! Writes TIFF, uncompressed: all samples in one run, and then the directories.

use std::io::Write;

use anyhow::Result;
use tiff::tags::{ExtraSamples, PhotometricInterpretation, SampleFormat, Tag, Type};

use super::directory::Directory;
use super::read::MASK;
use super::tags::GDAL_METADATA;
use crate::array::{Array, Channels, Raster};
use crate::meta::{Stack, Unit};

/// Above this many bytes, the 32-bit offsets of a classic file may not reach.
const BIG_TIFF_BYTES: u64 = 0xF000_0000;
/// More than a page's directory takes, without its profile and palette.
const DIRECTORY_BYTES: usize = 512;
const STRIP_BYTES: usize = 1 << 20;

pub fn write(writer: impl Write, raster: &Raster) -> Result<()> {
    let array = &raster.array;
    let tags = DIRECTORY_BYTES
        + raster.profile.as_ref().map_or(0, Vec::len)
        + raster.meta.palette.as_ref().map_or(0, |_| 6 * 256);
    let samples = array.bytes().len() as u64
        + raster
            .meta
            .mask
            .as_ref()
            .map_or(0, |mask| mask.len() as u64 / 8);
    let is_big = samples + array.channels() as u64 * tags as u64 > BIG_TIFF_BYTES;
    write_with_offsets(writer, raster, if is_big { 8 } else { 4 })
}

/// `word` is the bytes of an offset: 4, or 8 for BigTIFF.
pub fn write_with_offsets(mut writer: impl Write, raster: &Raster, word: usize) -> Result<()> {
    let (array, (rows, columns)) = (&raster.array, raster.array.plane());
    let is_one_page = match raster.channels {
        Channels::Colour { .. } | Channels::ColourAndBands => true,
        Channels::Plain => array.channels() == 3,
        _ => raster.meta.has_bands,
    };
    let pages = if is_one_page { 1 } else { array.channels() };
    let planes = (pages > 1)
        .then(|| array.permuted(&[2, 0, 1], &[]))
        .transpose()?;
    let samples = planes.as_ref().unwrap_or(array).bytes();
    let mask = raster.meta.mask.as_ref().map_or_else(Vec::new, packed);

    let mut base = Directory::new(word);
    base.long(Tag::ImageWidth, columns)?;
    base.long(Tag::ImageLength, rows)?;
    base.shorts(Tag::Compression, &[1]);
    let start = 2 * word as u64;
    let end = start + samples.len() as u64 + mask.len() as u64;
    let mut offset = end.next_multiple_of(2);
    for bytes in [
        &base.file_header(offset)?,
        samples,
        &mask,
        &[0][..(offset - end) as usize],
    ] {
        writer.write_all(bytes)?;
    }

    let mut usual = base.clone();
    describe_samples(&mut usual, raster, array.channels() / pages);
    let page_bytes = samples.len() / pages;
    for index in 0..pages {
        let mut page = usual.clone();
        if index == 0 {
            describe_file(&mut page, raster);
        }
        set_strips(
            &mut page,
            start + (index * page_bytes) as u64,
            page_bytes,
            rows,
        )?;
        let bytes = page.bytes(offset, index + 1 == pages && mask.is_empty())?;
        offset += bytes.len() as u64;
        writer.write_all(&bytes)?;
    }
    if !mask.is_empty() {
        base.long(Tag::NewSubfileType, MASK)?;
        base.shorts(Tag::BitsPerSample, &[1]);
        base.shorts(
            Tag::PhotometricInterpretation,
            &[PhotometricInterpretation::TransparencyMask.to_u16()],
        );
        set_strips(&mut base, start + samples.len() as u64, mask.len(), rows)?;
        writer.write_all(&base.bytes(offset, true)?)?;
    }
    Ok(())
}

/// A bit for each byte of `mask`, with each row starting a new byte.
fn packed(mask: &Array) -> Vec<u8> {
    let byte = |flags: &[u8]| {
        (0..)
            .zip(flags)
            .fold(0, |byte, (place, flag)| byte | flag << (7 - place))
    };
    mask.bytes()
        .chunks(mask.plane().1)
        .flat_map(|row| row.chunks(8).map(byte))
        .collect()
}

/// Cuts the `length` bytes from `start` into strips.
fn set_strips(page: &mut Directory, start: u64, length: usize, rows: usize) -> Result<()> {
    let strip_rows = STRIP_BYTES.div_ceil(length / rows).min(rows);
    let strip_bytes = strip_rows * (length / rows);
    let strips = (0..length).step_by(strip_bytes);
    let (offsets, lengths): (Vec<_>, Vec<_>) = strips
        .map(|at| (start + at as u64, strip_bytes.min(length - at) as u64))
        .unzip();
    page.long(Tag::RowsPerStrip, strip_rows)?;
    page.words(Tag::StripOffsets, &offsets)?;
    page.words(Tag::StripByteCounts, &lengths)
}

/// The tags of every page, which has `channels` channels.
fn describe_samples(page: &mut Directory, raster: &Raster, channels: usize) {
    let (dtype, meta) = (raster.array.dtype(), &raster.meta);
    let (colour, colours) = match channels {
        3.. if raster.channels != Channels::Planes => (PhotometricInterpretation::RGB, 3),
        _ if meta.palette.is_some() => (PhotometricInterpretation::RGBPalette, 1),
        _ if meta.white_is_zero => (PhotometricInterpretation::WhiteIsZero, 1),
        _ => (PhotometricInterpretation::BlackIsZero, 1),
    };
    let format = match dtype.kind() {
        'f' => SampleFormat::IEEEFP,
        'i' => SampleFormat::Int,
        _ => SampleFormat::Uint,
    };
    let extra = if raster.has_alpha() {
        ExtraSamples::UnassociatedAlpha
    } else {
        ExtraSamples::Unspecified
    };
    page.shorts(Tag::BitsPerSample, &vec![8 * dtype.size() as u16; channels]);
    page.shorts(Tag::PhotometricInterpretation, &[colour.to_u16()]);
    page.shorts(Tag::SamplesPerPixel, &[channels as u16]);
    page.shorts(Tag::PlanarConfiguration, &[1]);
    page.shorts(Tag::ExtraSamples, &vec![extra.to_u16(); channels - colours]);
    page.shorts(Tag::SampleFormat, &vec![format.to_u16(); channels]);
    if let Some(palette) = &meta.palette {
        // All the reds come first, then the greens and the blues, each in 16 bits.
        let words = (0..3 * 256).map(|at| 257 * u16::from(palette.colour(at % 256)[at / 256]));
        page.shorts(Tag::ColorMap, &Vec::from_iter(words));
    }

    // TIFF 6.0 asks for a resolution, even if it is none.
    let ([x, y], unit) = meta
        .resolution
        .map_or(([1.0; 2], Unit::Other), |given| (given.pixels, given.unit));
    page.fraction(Tag::XResolution, x);
    page.fraction(Tag::YResolution, y);
    let unit = match unit {
        Unit::Other => 1,
        Unit::Inch => 2,
        Unit::Centimetre => 3,
    };
    page.shorts(Tag::ResolutionUnit, &[unit]);
    if let Some(value) = meta.no_data.and_then(|no_data| no_data.value) {
        let text = if dtype.is_float() {
            format!("{value:?}")
        } else {
            value.to_string()
        };
        page.text(Tag::GdalNodata, text.to_lowercase().as_bytes());
    }
    page.set(
        Tag::IccProfile,
        Type::UNDEFINED,
        raster.profile.as_deref().unwrap_or_default(),
    );
    if let Some(geo) = &meta.geo {
        page.set(Tag::ModelPixelScaleTag, Type::DOUBLE, &geo.scale);
        page.set(Tag::ModelTiepointTag, Type::DOUBLE, &geo.tiepoints);
        page.set(Tag::ModelTransformationTag, Type::DOUBLE, &geo.matrix);
        page.shorts(Tag::GeoKeyDirectoryTag, &geo.keys);
        page.set(Tag::GeoDoubleParamsTag, Type::DOUBLE, &geo.numbers);
        page.text(Tag::GeoAsciiParamsTag, &geo.text);
    }
}

/// The tags that only the first page has.
fn describe_file(page: &mut Directory, Raster { array, meta, .. }: &Raster) {
    let description = match &meta.stack {
        Some(Stack::ImageJ(imagej)) => imagej.describe(),
        Some(Stack::Ome(ome)) => ome.describe(array, meta.has_bands),
        None => String::new(),
    };
    page.text(Tag::ImageDescription, description.as_bytes());
    page.text(
        GDAL_METADATA,
        meta.band_metadata.as_deref().unwrap_or_default().as_bytes(),
    );
    for (tag, text) in &meta.texts {
        page.text(Tag::from_u16_exhaustive(*tag), text);
    }
}
