//! Reads TIFF.

use std::io::Cursor;

use anyhow::{Context, Result, bail, ensure};
use tiff::ColorType;
use tiff::decoder::{ChunkType, Limits};
use tiff::tags::{ExtraSamples, PhotometricInterpretation, SampleFormat, Tag, Type};

use crate::array::{Array, Channels, DType, Raster, image_shape};

type Decoder<'a> = tiff::decoder::Decoder<Cursor<&'a [u8]>>;

const PALETTE: u16 = 3;

fn open(bytes: &[u8]) -> Result<Decoder<'_>> {
    let mut limits = Limits::default();
    // A strip may be as long as the file.
    limits.intermediate_buffer_size = limits.intermediate_buffer_size.max(bytes.len());
    Ok(Decoder::new(Cursor::new(bytes))?.with_limits(limits))
}

pub fn read(bytes: &[u8], notes: &mut Vec<String>) -> Result<Raster> {
    let mut decoder = open(bytes)?;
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
    if decoder.find_tag_unsigned(Tag::PhotometricInterpretation)? == Some(PALETTE) {
        return read_palette_page(decoder);
    }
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

/// The decoder refuses palettes, so it gets a copy of the file that calls the indices grey.
fn read_palette_page(decoder: &mut Decoder) -> Result<Raster> {
    let palette = decoder.get_tag_u16_vec(Tag::ColorMap)?;
    let colours = palette.len() / 3;
    ensure!(
        matches!(colours, 2 | 4 | 16 | 256),
        "its palette has {colours} colours; save it as RGB"
    );
    let directory = usize::try_from(decoder.ifd_pointer().context("it has no page")?.0)?;
    let mut file = decoder.inner().get_ref().to_vec();

    // An entry is a tag, a type, a count that is wider in BigTIFF, and a value.
    let (big_endian, big_tiff) = (file[0] == b'M', file[2..4].contains(&43));
    let field = |value: u64, width: usize| match big_endian {
        true => value.to_be_bytes()[8 - width..].to_vec(),
        false => value.to_le_bytes()[..width].to_vec(),
    };
    let entry = |value: u16| {
        let (tag, count) = (
            Tag::PhotometricInterpretation.to_u16(),
            if big_tiff { 8 } else { 4 },
        );
        [
            field(tag.into(), 2),
            field(Type::SHORT.to_u16().into(), 2),
            field(1, count),
            field(value.into(), 2),
        ]
        .concat()
    };
    let grey = entry(PhotometricInterpretation::BlackIsZero.to_u16());
    let at = memchr::memmem::find(&file[directory..], &entry(PALETTE))
        .context("its palette is damaged")?;
    file[directory + at..][..grey.len()].copy_from_slice(&grey);

    let mut decoder = open(&file)?;
    ensure!(
        matches!(decoder.colortype()?, ColorType::Gray(..=8)),
        "its palette is damaged"
    );
    let mut page = read_page(&mut decoder)?;
    page.array = page.array.map_pixels(DType::U8, 3, |grey, rgb| {
        // Indices of fewer than 8 bits were widened to 255.
        let index = grey[0] as usize * (colours - 1) / 255;
        for (value, component) in rgb.iter_mut().zip(palette.chunks(colours)) {
            *value = f64::from(component[index] >> 8);
        }
    })?;
    Ok(page)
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
