//! PNG and JPEG.

use std::io::{Cursor, Write};

use anyhow::{Result, bail, ensure};
use image::codecs::jpeg::{JpegDecoder, JpegEncoder};
use image::codecs::png::{CompressionType, FilterType, PngDecoder, PngEncoder};
use image::{ExtendedColorType, ImageDecoder, ImageEncoder};

use super::jpeg_scan::first_scan;
use crate::array::{Array, Channels, DType, Meta, Raster, image_shape};

const JPEG_QUALITY: u8 = 95;

pub fn read_png(bytes: &[u8], notes: &mut Vec<String>) -> Result<Raster> {
    let decoder = PngDecoder::new(Cursor::new(bytes))?;
    if decoder.is_apng()? {
        notes.push("the PNG is animated; only its still image is read".into());
    }
    decode(decoder)
}

pub fn read_jpeg(bytes: &[u8]) -> Result<Raster> {
    let decoder = JpegDecoder::new(Cursor::new(bytes))?;
    // The decoder paints what is missing grey, without a word. Every 8 × 8 block costs a bit.
    let (width, height) = decoder.dimensions();
    let least_bytes = u64::from(width) * u64::from(height) / (64 * 8);
    ensure!(
        first_scan(bytes).is_some_and(|scan| {
            scan.len() as u64 >= least_bytes && memchr::memmem::find(scan, b"\xFF\xD9").is_some()
        }),
        "it ends before its {width}x{height} pixels do"
    );
    decode(decoder)
}

fn decode(mut decoder: impl ImageDecoder) -> Result<Raster> {
    let (width, height) = decoder.dimensions();
    let colour = decoder.color_type();
    let channels = colour.channel_count();
    let dtype = if colour.bytes_per_pixel() == channels {
        DType::U8
    } else {
        DType::U16
    };
    let shape = image_shape((height as usize, width as usize), channels.into());
    let mut array = Array::zeros(dtype, &shape)?;
    // CMYK is decoded to RGB, which its profile does not describe.
    let profile = decoder
        .icc_profile()?
        .filter(|profile| profile.get(16..20) != Some(b"CMYK"));
    let orientation = decoder.orientation()?.to_exif();
    decoder.read_image(array.bytes_mut())?;
    let channels = Channels::Colour {
        alpha: colour.has_alpha(),
    };
    Ok(Raster {
        array: array.upright(orientation)?,
        channels,
        profile,
        meta: Meta::default(),
    })
}

pub fn write_png(writer: impl Write, raster: &Raster) -> Result<()> {
    encode(
        PngEncoder::new_with_quality(writer, CompressionType::Fast, FilterType::Adaptive),
        raster,
    )
}

pub fn write_jpeg(writer: impl Write, raster: &Raster) -> Result<()> {
    encode(JpegEncoder::new_with_quality(writer, JPEG_QUALITY), raster)
}

fn encode(mut encoder: impl ImageEncoder, raster: &Raster) -> Result<()> {
    let array = &raster.array;
    let colour = match (array.dtype(), array.channels()) {
        (DType::U8, 1) => ExtendedColorType::L8,
        (DType::U8, 2) => ExtendedColorType::La8,
        (DType::U8, 3) => ExtendedColorType::Rgb8,
        (DType::U8, 4) => ExtendedColorType::Rgba8,
        (DType::U16, 1) => ExtendedColorType::L16,
        (DType::U16, 2) => ExtendedColorType::La16,
        (DType::U16, 3) => ExtendedColorType::Rgb16,
        (DType::U16, 4) => ExtendedColorType::Rgba16,
        (dtype, channels) => bail!("{channels} channels of {dtype} are not a picture"),
    };
    if let Some(profile) = &raster.profile {
        encoder.set_icc_profile(profile.clone())?;
    }
    let (rows, columns) = array.plane();
    Ok(encoder.write_image(array.bytes(), columns.try_into()?, rows.try_into()?, colour)?)
}
