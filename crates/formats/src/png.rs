//! PNG.

use std::io::{Cursor, Write};
use std::iter;

use anyhow::{Context, Result, bail};
use png::chunk::ChunkType;
use png::{BitDepth, ColorType, Compression, Filter, PixelDimensions, Transformations};

use crate::array::{Array, Channels, DType, Raster, image_shape};
use crate::meta::{Meta, Palette, Resolution, Unit};
use crate::tiff::Exif;

/// The chunks that say what the samples look like, besides the ICC profile.
const COLOUR: [&[u8; 4]; 6] = [b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI"];
/// The chunks whose content is read, or is named in another note.
const READ: [&[u8; 4]; 11] = [
    b"IHDR", b"PLTE", b"IDAT", b"IEND", b"tRNS", b"iCCP", b"pHYs", b"eXIf", b"acTL", b"fcTL",
    b"fdAT",
];

pub fn read(bytes: &[u8], keeps_palette: bool, notes: &mut Vec<String>) -> Result<Raster> {
    let mut decoder =
        png::Decoder::new_with_limits(Cursor::new(bytes), png::Limits { bytes: usize::MAX });
    decoder.ignore_checksums(false);
    decoder.set_ignore_text_chunk(true);
    let has_indices = keeps_palette && decoder.read_header_info()?.color_type == ColorType::Indexed;
    if !has_indices {
        decoder.set_transformations(Transformations::EXPAND);
    }
    let mut reader = decoder.read_info()?;
    let ((colour, depth), (width, height)) = (reader.output_color_type(), reader.info().size());
    let dtype = if depth == BitDepth::Sixteen {
        DType::U16
    } else {
        DType::U8
    };
    let mut array = Array::zeros(
        dtype,
        &image_shape((height as usize, width as usize), colour.samples()),
    )?;
    let frame = reader.next_frame(array.bytes_mut())?;
    if (depth as u8) < 8 {
        unpack(
            array.bytes_mut(),
            width as usize,
            frame.line_size,
            depth as usize,
        );
    }
    if cfg!(target_endian = "little") && dtype == DType::U16 {
        array.swap_bytes();
    }

    let (info, mut meta) = (reader.info(), Meta::default());
    if has_indices {
        let colours = info.palette.as_deref().context("its palette is missing")?;
        let opacities = info.trns.as_deref().unwrap_or_default().iter();
        let entries =
            (colours.as_chunks::<3>().0.iter()).zip(opacities.chain(iter::repeat(&u8::MAX)));
        let entry = |(&[red, green, blue], &opacity): (&[u8; 3], &u8)| [red, green, blue, opacity];
        meta.palette = Some(Palette(entries.take(256).map(entry).collect()));
    }
    if info.is_animated() {
        notes.push("the PNG is animated; only its still image is read".into());
    }
    meta.resolution = info
        .pixel_dims
        .and_then(|PixelDimensions { xppu, yppu, unit }| {
            let pixels = [xppu, yppu].map(f64::from);
            match unit {
                png::Unit::Meter => {
                    Resolution::new(pixels.map(|count| count / 100.0), Unit::Centimetre)
                }
                png::Unit::Unspecified => {
                    Resolution::new(pixels, Unit::Other).filter(|_| xppu != yppu)
                }
            }
        });
    let mut others = Vec::new();
    for (name, data) in chunks(bytes) {
        if COLOUR.contains(&name) {
            meta.colour_chunks.push((*name, data.to_vec()));
        } else if !READ.contains(&name) && name.iter().all(u8::is_ascii_alphabetic) {
            others.push(String::from_utf8_lossy(name).into_owned());
        }
    }
    others.sort();
    others.dedup();
    if !others.is_empty() {
        meta.unread.push(format!(
            "the PNG chunks of text or other metadata ({})",
            crate::table::list(others.into_iter())
        ));
    }
    let exif = chunks(bytes).find(|(name, _)| *name == b"eXIf");
    let exif = exif.map(|(_, data)| Exif::read(data)).unwrap_or_default();
    meta.unread.extend(exif.unread());
    let raster = Raster {
        array,
        channels: Channels::Colour {
            alpha: colour.samples() % 2 == 0,
        },
        profile: info.icc_profile.as_deref().map(<[u8]>::to_vec),
        meta,
    };
    raster.upright(exif.orientation)
}

/// Gives each index of so many `bits` a byte of its own. The packed rows start every `stride` bytes.
fn unpack(image: &mut [u8], width: usize, stride: usize, bits: usize) {
    // From the end, so that no packed byte is overwritten before it is read.
    for at in (0..image.len()).rev() {
        let (row, bit) = (at / width, at % width * bits);
        image[at] = image[row * stride + bit / 8] << (bit % 8) >> (8 - bits);
    }
}

/// The name and data of each chunk, up to the last, or to one that is cut short.
pub fn chunks(file: &[u8]) -> impl Iterator<Item = (&[u8; 4], &[u8])> {
    let mut rest = file.get(8..).unwrap_or_default();
    iter::from_fn(move || {
        let (length, after) = rest.split_first_chunk()?;
        let (name, after) = after.split_first_chunk()?;
        let (data, after) = after.split_at_checked(u32::from_be_bytes(*length) as usize)?;
        rest = after.get(4..).filter(|_| name != b"IEND")?;
        Some((name, data))
    })
}

pub fn write(writer: impl Write, raster: &Raster) -> Result<()> {
    let (array, (rows, columns)) = (&raster.array, raster.array.plane());
    let mut info = png::Info::with_size(columns.try_into()?, rows.try_into()?);
    let colours = [
        ColorType::Grayscale,
        ColorType::GrayscaleAlpha,
        ColorType::Rgb,
        ColorType::Rgba,
    ];
    info.color_type = *colours
        .get(array.channels() - 1)
        .context("PNG has at most four channels")?;
    info.bit_depth = match array.dtype() {
        DType::U8 => BitDepth::Eight,
        DType::U16 => BitDepth::Sixteen,
        dtype => bail!("PNG cannot hold {dtype}"),
    };
    if let Some(palette) = &raster.meta.palette {
        let greatest = array.bytes().iter().copied().max().unwrap_or(0);
        let count = palette.0.len().max(usize::from(greatest) + 1);
        let entries = (0..count).map(|index| palette.colour(index));
        let opacities = entries.clone().map(|[.., opacity]| opacity);
        info.color_type = ColorType::Indexed;
        info.trns = palette.has_alpha().then(|| opacities.collect());
        info.palette = Some(entries.flat_map(|[r, g, b, _]| [r, g, b]).collect());
    }
    info.icc_profile = raster.profile.as_deref().map(Into::into);
    info.pixel_dims = raster.meta.resolution.map(|resolution| {
        let fits = |pixels: &[f64; 2]| {
            pixels
                .iter()
                .all(|count| (0.5..f64::from(i32::MAX)).contains(count))
        };
        let (pixels, unit) = match resolution.per_metre().filter(fits) {
            Some(pixels) => (pixels, png::Unit::Meter),
            None => (resolution.aspect(1e6), png::Unit::Unspecified),
        };
        let [xppu, yppu] = pixels.map(|count| count.round() as u32);
        PixelDimensions { xppu, yppu, unit }
    });
    let mut encoder = png::Encoder::with_info(writer, info)?;
    encoder.set_compression(Compression::Fast);
    encoder.set_filter(Filter::Adaptive);
    let mut writer = encoder.write_header()?;
    for (name, data) in &raster.meta.colour_chunks {
        writer.write_chunk(ChunkType(*name), data)?;
    }
    if cfg!(target_endian = "little") && array.dtype() == DType::U16 {
        let mut swapped = array.clone();
        swapped.swap_bytes();
        writer.write_image_data(swapped.bytes())?;
    } else {
        writer.write_image_data(array.bytes())?;
    }
    Ok(writer.finish()?)
}
