//! JPEG.

use std::io::{Cursor, Write};

use anyhow::{Result, bail, ensure};
use image::codecs::jpeg::{JpegDecoder, JpegEncoder, PixelDensity, PixelDensityUnit};
use image::{ExtendedColorType, ImageDecoder, ImageEncoder};

use crate::array::{Array, Channels, DType, Raster, image_shape};
use crate::meta::{Meta, Resolution, Unit};
use crate::tiff::Exif;

const USUAL_QUALITY: u8 = 95;

pub fn read(bytes: &[u8]) -> Result<Raster> {
    let mut decoder = JpegDecoder::new(Cursor::new(bytes))?;
    let (mut meta, orientation, scan) = read_segments(bytes);
    // The decoder paints what is missing grey, without a word. Every 8 × 8 block costs a bit.
    let (width, height) = decoder.dimensions();
    let least_bytes = u64::from(width) * u64::from(height) / (64 * 8);
    ensure!(
        scan.len() as u64 >= least_bytes && memchr::memmem::find(scan, b"\xFF\xD9").is_some(),
        "it ends before its {width}x{height} pixels do"
    );
    let colour = decoder.color_type();
    let shape = image_shape(
        (height as usize, width as usize),
        colour.channel_count().into(),
    );
    let mut array = Array::zeros(DType::U8, &shape)?;
    let mut profile = decoder.icc_profile()?;
    // CMYK is decoded to RGB, which its profile does not describe.
    if profile
        .take_if(|profile| profile.get(16..20) == Some(b"CMYK"))
        .is_some()
    {
        meta.unread.push("the CMYK profile".into());
    }
    decoder.read_image(array.bytes_mut())?;
    let channels = Channels::Colour {
        alpha: colour.has_alpha(),
    };
    Raster {
        array,
        channels,
        profile,
        meta,
    }
    .upright(orientation)
}

/// What the segments of the header say, the orientation, and the rest of the file from its first
/// scan. A segment may hold a thumbnail, with an end marker of its own.
pub fn read_segments(jpeg: &[u8]) -> (Meta, usize, &[u8]) {
    let (mut meta, mut exif, mut rest) = (
        Meta::default(),
        Exif::default(),
        jpeg.get(2..).unwrap_or_default(),
    );
    loop {
        let (marker, data) = match *rest {
            [] | [0xFF, 0xDA, ..] => break,
            [0xFF, marker @ 0xC0..=0xFE, high, low, ..] => {
                let segment;
                (segment, rest) = rest.split_at(
                    rest.len()
                        .min(2 + usize::from(u16::from_be_bytes([high, low]))),
                );
                (marker, segment.get(4..).unwrap_or_default())
            }
            _ => {
                rest = &rest[1..];
                continue;
            }
        };
        let unread = match (marker, data) {
            (0xE0, &[b'J', b'F', b'I', b'F', 0, _, _, unit, a, b, c, d, ..]) => {
                let pixels = [[a, b], [c, d]].map(|bytes| f64::from(u16::from_be_bytes(bytes)));
                meta.resolution = match unit {
                    1 => Resolution::new(pixels, Unit::Inch),
                    2 => Resolution::new(pixels, Unit::Centimetre),
                    _ => Resolution::new(pixels, Unit::Other).filter(|shape| !shape.is_square()),
                };
                None
            }
            (0xE1, [b'E', b'x', b'i', b'f', 0, _, directory @ ..]) => {
                exif = Exif::read(directory);
                exif.unread()
            }
            (0xE1, _) => Some("the XMP metadata".into()),
            (0xE2, _) if data.starts_with(b"ICC_PROFILE") => None,
            (0xED, _) => Some("Photoshop's and IPTC metadata".into()),
            (0xE2..=0xEC | 0xEF, _) => Some(format!("the JPEG segment APP{}", marker - 0xE0)),
            (0xFE, _) => Some("the JPEG comment".into()),
            _ => None,
        };
        meta.unread
            .extend(unread.filter(|name| !meta.unread.contains(name)));
    }
    meta.resolution = meta.resolution.or(exif.resolution);
    (meta, exif.orientation, rest)
}

pub fn write(writer: impl Write, raster: &Raster, quality: Option<u8>) -> Result<()> {
    let (array, (rows, columns)) = (&raster.array, raster.array.plane());
    let colour = match (array.dtype(), array.channels()) {
        (DType::U8, 1) => ExtendedColorType::L8,
        (DType::U8, 3) => ExtendedColorType::Rgb8,
        (dtype, channels) => bail!("JPEG cannot hold {channels} channels of {dtype}"),
    };
    let mut encoder = JpegEncoder::new_with_quality(writer, quality.unwrap_or(USUAL_QUALITY));
    if let Some(profile) = &raster.profile {
        encoder.set_icc_profile(profile.clone())?;
    }
    if let Some(resolution) = raster.meta.resolution {
        encoder.set_pixel_density(density(resolution));
    }
    Ok(encoder.write_image(array.bytes(), columns.try_into()?, rows.try_into()?, colour)?)
}

/// JPEG has whole numbers of 16 bits, of which those for an inch are the finer.
fn density(resolution: Resolution) -> PixelDensity {
    let in_unit = |(metres, unit): (f64, _)| {
        let pixels = resolution
            .per_metre()?
            .map(|count| (count * metres).round());
        pixels
            .iter()
            .all(|count| (1.0..=65535.0).contains(count))
            .then_some((pixels, unit))
    };
    let units = [
        (0.0254, PixelDensityUnit::Inches),
        (0.01, PixelDensityUnit::Centimeters),
    ];
    let ([x, y], unit) = (units.into_iter().find_map(in_unit))
        .unwrap_or((resolution.aspect(1e4), PixelDensityUnit::PixelAspectRatio));
    PixelDensity {
        density: (x as u16, y as u16),
        unit,
    }
}
