//! TIFF, with samples of any type. Pages of one size and type are the channels of one array.

use std::io::{Cursor, Seek, Write};

use anyhow::{Context, Result, bail, ensure};
use tiff::ColorType;
use tiff::decoder::{ChunkType, Limits};
use tiff::encoder::{TiffEncoder, TiffKind};
use tiff::tags::{ExtraSamples, PhotometricInterpretation, SampleFormat, Tag, Type};

use crate::array::{Array, Channels, DType, Raster, image_shape};

type Decoder<'a> = tiff::decoder::Decoder<Cursor<&'a [u8]>>;

/// Above this many bytes of samples, the 32-bit offsets of a classic file may not reach.
const BIG_TIFF_BYTES: usize = 0xF000_0000;
const STRIP_BYTES: usize = 1 << 20;

pub fn read(bytes: &[u8], notes: &mut Vec<String>) -> Result<Raster> {
    let mut limits = Limits::default();
    // A strip may be as long as the file.
    limits.intermediate_buffer_size = limits.intermediate_buffer_size.max(bytes.len());
    let mut decoder = Decoder::new(Cursor::new(bytes))?.with_limits(limits);
    let first = read_page(&mut decoder)?;

    let form = |decoder: &mut Decoder| {
        let sample_type = decoder.image_buffer_layout().ok()?.sample_type;
        Some((
            decoder.dimensions().ok()?,
            decoder.colortype().ok()?,
            sample_type,
        ))
    };
    let first_form = form(&mut decoder);
    let (mut pages, mut stack) = (1, first.array.channels() == 1);
    while decoder.more_images() {
        decoder.next_image()?;
        pages += 1;
        stack &= form(&mut decoder) == first_form;
    }
    if pages == 1 {
        return Ok(first);
    }
    if !stack {
        notes.push(format!(
            "only the first of {pages} TIFF pages is read: they are not all grey and of one size"
        ));
        return Ok(first);
    }
    let (rows, columns) = first.array.plane();
    let mut planes = Array::zeros(first.array.dtype(), &[pages, rows, columns])?;
    for (index, plane) in planes
        .bytes_mut()
        .chunks_mut(first.array.bytes().len())
        .enumerate()
    {
        decoder.seek_to_image(index)?;
        let page = read_page(&mut decoder)?.array;
        ensure!(
            page.shape() == first.array.shape(),
            "page {} is turned",
            index + 1
        );
        plane.copy_from_slice(page.bytes());
    }
    notes.push(format!("the {pages} TIFF pages are read as channels"));
    Ok(Raster::new(
        planes.permuted(&[1, 2, 0], &[])?,
        Channels::Planes,
    ))
}

fn read_page(decoder: &mut Decoder) -> Result<Raster> {
    let palette = PhotometricInterpretation::RGBPalette.to_u16();
    ensure!(
        decoder.find_tag_unsigned(Tag::PhotometricInterpretation)? != Some(palette),
        "it has a palette; save it as grey or RGB, or as PNG"
    );
    let extra = decoder
        .find_tag_unsigned_vec::<u16>(Tag::ExtraSamples)?
        .unwrap_or_default();
    let premultiplied = extra == [ExtraSamples::AssociatedAlpha.to_u16()];
    let alpha = premultiplied || extra == [ExtraSamples::UnassociatedAlpha.to_u16()];
    let colour = decoder.colortype()?;
    let channels = match colour {
        ColorType::Gray(_) | ColorType::RGB(_) | ColorType::YCbCr(8) => {
            Channels::Colour { alpha: false }
        }
        ColorType::GrayA(_) | ColorType::RGBA(_) => Channels::Colour { alpha: true },
        ColorType::Multiband { num_samples: 2, .. } if alpha => Channels::Colour { alpha },
        ColorType::Multiband { .. } => Channels::Planes,
        _ => bail!("its colours are {colour:?}; save it as grey or RGB"),
    };
    let stored = decoder
        .find_tag_unsigned(Tag::SamplesPerPixel)?
        .unwrap_or(1u16);
    ensure!(
        stored == colour.num_samples(),
        "it has {stored} samples a pixel, and only {} are colour or alpha; save them as grey pages",
        colour.num_samples()
    );

    let mut array = read_samples(decoder, colour)?;
    if colour == ColorType::YCbCr(8) {
        array = array.map_pixels(DType::U8, 3, rgb_from_ycbcr)?;
    }
    if premultiplied {
        array = array.unpremultiplied(array.dtype(), None)?;
    }
    let orientation = decoder.find_tag_unsigned(Tag::Orientation)?.unwrap_or(1);
    let profile = decoder.get_tag_u8_vec(Tag::IccProfile).ok();
    Ok(Raster {
        array: array.upright(orientation)?,
        channels,
        profile,
    })
}

fn read_samples(decoder: &mut Decoder, colour: ColorType) -> Result<Array> {
    let (width, height) = decoder.dimensions()?;
    let (rows, columns) = (height as usize, width as usize);
    let (bits, channels) = (
        usize::from(colour.bit_depth()),
        usize::from(colour.num_samples()),
    );
    let layout = decoder.image_buffer_layout()?;
    let kind = match layout.sample_format {
        SampleFormat::Uint => 'u',
        SampleFormat::Int => 'i',
        SampleFormat::IEEEFP => 'f',
        other => bail!("its samples are of the format {other:?}"),
    };
    if let (1 | 2 | 4, 'u', 1) = (bits, kind, channels) {
        let mut packed = Array::zeros(DType::U8, &[rows, (columns * bits).div_ceil(8)])?;
        decoder.read_image_bytes(packed.bytes_mut())?;
        return unpack(&packed, columns, bits);
    }
    let dtype = DType::from_kind(kind, bits / 8)
        .filter(|_| bits % 8 == 0)
        .with_context(|| format!("its samples have {bits} bits; save it with 8, 16 or 32"))?;
    let planar = layout.planes > 1;
    // The decoder gets the padding of their last row wrong.
    ensure!(
        !planar || decoder.get_chunk_type() == ChunkType::Strip,
        "it has tiles in separate planes; save it with interleaved channels, or in strips"
    );
    let shape = if planar {
        vec![channels, rows, columns]
    } else {
        image_shape((rows, columns), channels)
    };
    let mut array = Array::zeros(dtype, &shape)?;
    decoder.read_image_bytes(array.bytes_mut())?;
    if planar {
        array.permuted(&[1, 2, 0], &[])
    } else {
        Ok(array)
    }
}

/// Widens grey samples of 1, 2 or 4 bits to 8, with white at 255.
fn unpack(packed: &Array, columns: usize, bits: usize) -> Result<Array> {
    let (rows, row_bytes) = packed.plane();
    let white = (1u8 << bits) - 1;
    let mut array = Array::zeros(DType::U8, &[rows, columns])?;
    for (row, bytes) in array
        .bytes_mut()
        .chunks_mut(columns)
        .zip(packed.bytes().chunks(row_bytes))
    {
        for (sample, bit) in row.iter_mut().zip((0..).step_by(bits)) {
            *sample = (bytes[bit / 8] >> (8 - bits - bit % 8) & white) * (255 / white);
        }
    }
    Ok(array)
}

/// The full-range conversion of JPEG, whose compression is what brings YCbCr into TIFF files.
fn rgb_from_ycbcr(pixel: &[f64], rgb: &mut [f64]) {
    let (y, cb, cr) = (pixel[0], pixel[1] - 128.0, pixel[2] - 128.0);
    rgb.copy_from_slice(&[
        y + 1.402 * cr,
        y - 0.344136 * cb - 0.714136 * cr,
        y + 1.772 * cb,
    ]);
}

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
        (Channels::Colour { .. }, channels)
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
    if let Some(profile) = &raster.profile {
        let entry = page.write_entry_bytes(Type::UNDEFINED, profile)?;
        page.extend_from(&[(Tag::IccProfile, entry)].into_iter().collect());
    }
    Ok(page.finish()?)
}
