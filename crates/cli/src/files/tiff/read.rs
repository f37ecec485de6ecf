//! What the pages and samples of a TIFF file mean.

use std::io::Cursor;

use anyhow::{Context, Result, bail, ensure};
use tiff::tags::{ByteOrder, Tag};

use super::samples::{self, Form, IMAGE_DEPTH, JPEG, UNCOMPRESSED};
use super::{Decoder, number, numbers};
use crate::array::{Array, Channels, DType, Meta, NoData, Raster};

const WHITE_IS_ZERO: usize = 0;
const BLACK_IS_ZERO: usize = 1;
const RGB: usize = 2;
const PALETTE: usize = 3;
const YCBCR: usize = 6;
const PREMULTIPLIED_ALPHA: usize = 1;
const STRAIGHT_ALPHA: usize = 2;

pub fn read(bytes: &[u8], notes: &mut Vec<String>) -> Result<Raster> {
    let mut decoder = Decoder::new(Cursor::new(bytes))?;
    let no_data = decoder.get_tag_ascii_string(Tag::GdalNodata).ok();
    let no_data = no_data.map(|text| text.trim().parse::<f64>()).transpose();
    let no_data = no_data.ok().context("its no-data value is not a number")?;
    let (form, absent) = (Form::read(&mut decoder)?, no_data.unwrap_or(0.0));
    let mut raster = read_page(&mut decoder, absent)?;
    let unlisted = unlisted_planes(&mut decoder)?;

    let (mut pages, mut is_stack) = (1, raster.array.channels() == 1);
    while decoder.more_images() {
        decoder.next_image()?;
        pages += 1;
        is_stack &= Form::read(&mut decoder).ok() == Some(form);
    }
    let count = if pages > 1 { pages } else { unlisted };
    if count > 1 && is_stack {
        let (rows, columns) = raster.array.plane();
        let mut planes = Array::zeros(raster.array.dtype(), &[count, rows, columns])?;
        if pages > 1 {
            read_pages(&mut decoder, absent, &mut planes)?;
        } else {
            read_unlisted(&mut decoder, form, &mut planes)?;
        }
        notes.push(format!("the {count} TIFF pages are read as channels"));
        (raster.array, raster.channels) = (planes.permuted(&[1, 2, 0], &[])?, Channels::Planes);
    } else if count > 1 {
        notes.push(format!(
            "only the first of {count} TIFF pages is read: they are not all grey and of one size"
        ));
    }
    let is_palette =
        form.channels == 1 && raster.channels != Channels::Planes && raster.array.channels() == 3;
    match no_data {
        Some(value) if !is_palette => NoData::mark(raster, value),
        _ => Ok(raster),
    }
}

fn read_pages(decoder: &mut Decoder, absent: f64, planes: &mut Array) -> Result<()> {
    let (shape, dtype) = (planes.shape()[1..].to_vec(), planes.dtype());
    let bytes = shape[0] * shape[1] * dtype.size();
    for (index, plane) in planes.bytes_mut().chunks_mut(bytes).enumerate() {
        decoder.seek_to_image(index)?;
        let page = read_page(decoder, absent)?.array;
        ensure!(
            page.shape() == shape && page.dtype() == dtype,
            "page {} is turned, or in colour",
            index + 1
        );
        plane.copy_from_slice(page.bytes());
    }
    Ok(())
}

/// ImageJ gives a large stack one directory, and only its description counts the planes.
fn unlisted_planes(decoder: &mut Decoder) -> Result<usize> {
    let description = decoder
        .get_tag_ascii_string(Tag::ImageDescription)
        .unwrap_or_default();
    let count = description
        .lines()
        .find_map(|line| line.strip_prefix("images=")?.trim().parse().ok());
    // tifffile does the same, and gives the shape.
    let shape = || {
        let (_, shape) = description
            .split_once("\"shape\": [")
            .filter(|_| description.contains("\"truncated\": true"))?;
        let mut lengths = shape.split(']').next()?.split(',');
        lengths.try_fold(1usize, |count, len| {
            count.checked_mul(len.trim().parse().ok()?)
        })
    };
    let Form {
        rows,
        columns,
        channels,
        ..
    } = Form::read(decoder)?;
    let by_shape = shape().map(|samples| samples / (rows * columns * channels));
    Ok(count
        .filter(|_| description.starts_with("ImageJ="))
        .or(by_shape)
        .unwrap_or(1))
}

/// Planes that follow the first as they are.
fn read_unlisted(decoder: &mut Decoder, form: Form, planes: &mut Array) -> Result<()> {
    let start = number(decoder, Tag::StripOffsets, usize::MAX)?;
    let is_plain = number(decoder, Tag::Compression, UNCOMPRESSED)? == UNCOMPRESSED
        && number(decoder, Tag::Orientation, 1)? == 1
        && form.bits == 8 * form.dtype.size();
    let file = *decoder.inner().get_ref();
    let stored = file
        .get(start..)
        .and_then(|rest| rest.get(..planes.bytes().len()));
    let count = planes.shape()[0];
    let stored = stored
        .filter(|_| is_plain)
        .with_context(|| format!("it announces {count} planes, and does not hold them"))?;
    planes.bytes_mut().copy_from_slice(stored);
    if decoder.byte_order() != ByteOrder::native() {
        planes.swap_bytes();
    }
    Ok(())
}

fn read_page(decoder: &mut Decoder, absent: f64) -> Result<Raster> {
    let form = Form::read(decoder)?;
    let photometric = number(decoder, Tag::PhotometricInterpretation, BLACK_IS_ZERO)?;
    let colours = match photometric {
        WHITE_IS_ZERO | BLACK_IS_ZERO => 1,
        PALETTE if form.channels == 1 && form.bits <= 16 => 1,
        RGB if form.channels >= 3 => 3,
        YCBCR if form.channels == 3 && form.bits == 8 => {
            let is_whole = number(decoder, Tag::Compression, UNCOMPRESSED)? == JPEG
                || numbers(decoder, Tag::ChromaSubsampling)? == [1, 1];
            ensure!(is_whole, "its colours are subsampled; save it as RGB");
            3
        }
        _ => bail!("its colours are CMYK, Lab or the like; save it as grey or RGB"),
    };
    let mut array = samples::read(decoder, form, absent)?;
    if number(decoder, IMAGE_DEPTH, 1)? > 1 {
        return Ok(Raster::new(array, Channels::Planes));
    }
    let extra = number(
        decoder,
        Tag::ExtraSamples,
        if colours == 3 { STRAIGHT_ALPHA } else { 0 },
    )?;
    // Writers call any fourth channel alpha, but no opacity lies outside 0 to 1.
    let mut alpha =
        form.channels == colours + 1 && matches!(extra, PREMULTIPLIED_ALPHA | STRAIGHT_ALPHA);
    if alpha && form.dtype.is_float() {
        array.for_each_pixel(|pixel| alpha &= !(pixel[colours] < 0.0 || pixel[colours] > 1.0));
    }
    let channels = match colours {
        _ if alpha || form.channels == colours => Channels::Colour { alpha },
        3 => Channels::ColourAndBands,
        _ => Channels::Planes,
    };
    if photometric == YCBCR {
        array = array.map_pixels(DType::U8, 3, rgb_from_ycbcr)?;
    } else if photometric == PALETTE {
        let palette = numbers(decoder, Tag::ColorMap)?;
        ensure!(
            palette.len() == 3 << form.bits && form.dtype.kind() == 'u',
            "its palette is damaged"
        );
        array = array.map_pixels(DType::U8, 3, |index, rgb| {
            for (value, component) in rgb.iter_mut().zip(palette.chunks(1 << form.bits)) {
                *value = (component[index[0] as usize] >> 8) as f64;
            }
        })?;
    } else if alpha && extra == PREMULTIPLIED_ALPHA {
        array = array.unpremultiplied(array.dtype(), None)?;
    }
    let orientation = decoder.find_tag_unsigned(Tag::Orientation)?.unwrap_or(1);
    Ok(Raster {
        array: array.upright(orientation)?,
        channels,
        profile: decoder.get_tag_u8_vec(Tag::IccProfile).ok(),
        meta: Meta {
            bits: Some(form.bits)
                .filter(|&bits| bits < 8 * form.dtype.size() && photometric != PALETTE),
            white_is_zero: photometric == WHITE_IS_ZERO,
            ..Meta::default()
        },
    })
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
