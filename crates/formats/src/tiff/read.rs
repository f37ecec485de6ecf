//! What the pages and samples of a TIFF file mean.

use anyhow::{Context, Result, bail, ensure};
use tiff::tags::Tag;

use super::coding::{JPEG, UNCOMPRESSED};
use super::page::{self, Form, Page};
use super::samples::{self, IMAGE_DEPTH};
use crate::array::{Array, Channels, DType, Meta, NoData, Raster};

/// The bits of a page's type that mark a thumbnail or overview, and a mask.
const DERIVED: usize = 0b101;
const WHITE_IS_ZERO: usize = 0;
const BLACK_IS_ZERO: usize = 1;
const RGB: usize = 2;
const PALETTE: usize = 3;
const YCBCR: usize = 6;
const PREMULTIPLIED_ALPHA: usize = 1;
const STRAIGHT_ALPHA: usize = 2;

pub fn read(bytes: &[u8], notes: &mut Vec<String>) -> Result<Raster> {
    let mut pages = page::pages(bytes)?;
    let is_original = |page: &Page| page.number(Tag::NewSubfileType, 0).unwrap_or(0) & DERIVED == 0;
    if pages.iter().any(is_original) {
        pages.retain(is_original);
    }
    let (first, form) = (&pages[0], Form::read(&pages[0])?);
    let no_data = match &*first.text(Tag::GdalNodata)? {
        "" => None,
        text => Some(
            text.parse()
                .ok()
                .context("its no-data value is not a number")?,
        ),
    };
    let absent = no_data.unwrap_or(0.0);
    let count = match pages.len() {
        1 => unlisted_planes(first, form),
        listed => listed,
    };
    let is_like_first = |page: &Page| {
        Form::read(page).ok() == Some(form) && page.number(IMAGE_DEPTH, 1).ok() == Some(1)
    };
    let raster = if count > 1 && form.channels == 1 && pages.iter().all(is_like_first) {
        notes.push(format!("the {count} TIFF pages are read as channels"));
        // A stack's palette is only how ImageJ shows it.
        let planes = read_stack(&pages, form, count, absent)?;
        with_look(Raster::new(planes, Channels::Planes), first, form)?
    } else {
        if count > 1 {
            notes.push(format!(
                "only the first of {count} TIFF pages is read: they are not all grey and of one size"
            ));
        }
        if first.number(Tag::PhotometricInterpretation, BLACK_IS_ZERO)? == PALETTE {
            return read_with_palette(first, form, no_data);
        }
        with_look(read_page(first, form, no_data)?, first, form)?
    };
    match no_data {
        Some(value) => NoData::mark(raster, value),
        None => Ok(raster),
    }
}

fn read_stack(pages: &[Page], form: Form, count: usize, absent: f64) -> Result<Array> {
    let mut planes = Array::zeros(form.dtype, &[count, form.rows, form.columns])?;
    if let [page] = pages {
        read_unlisted(page, form, &mut planes)?;
    } else {
        let bytes = form.rows * form.columns * form.dtype.size();
        for (page, plane) in pages.iter().zip(planes.bytes_mut().chunks_mut(bytes)) {
            plane.copy_from_slice(samples::read(page, form, absent)?.bytes());
        }
    }
    planes.permuted(&[1, 2, 0], &[])
}

/// ImageJ gives a large stack one directory, and only its description counts the planes.
fn unlisted_planes(page: &Page, form: Form) -> usize {
    let description = page.text(Tag::ImageDescription).unwrap_or_default();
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
    let by_shape = shape().map(|samples| samples / (form.rows * form.columns * form.channels));
    let is_imagej = description.starts_with("ImageJ=");
    count.filter(|_| is_imagej).or(by_shape).unwrap_or(1)
}

/// Planes that follow the first as they are.
fn read_unlisted(page: &Page, form: Form, planes: &mut Array) -> Result<()> {
    let start = page.number(Tag::StripOffsets, usize::MAX)?;
    let is_plain = page.number(Tag::Compression, UNCOMPRESSED)? == UNCOMPRESSED
        && form.bits == 8 * form.dtype.size();
    let stored = page
        .file
        .get(start..)
        .and_then(|rest| rest.get(..planes.bytes().len()));
    let count = planes.shape()[0];
    let stored = stored
        .filter(|_| is_plain)
        .with_context(|| format!("it announces {count} planes, and does not hold them"))?;
    planes.bytes_mut().copy_from_slice(stored);
    if page.is_swapped() {
        planes.swap_bytes();
    }
    Ok(())
}

fn read_page(page: &Page, form: Form, no_data: Option<f64>) -> Result<Raster> {
    let photometric = page.number(Tag::PhotometricInterpretation, BLACK_IS_ZERO)?;
    let is_volume = page.number(IMAGE_DEPTH, 1)? > 1;
    let colours = match photometric {
        WHITE_IS_ZERO | BLACK_IS_ZERO => 1,
        RGB if form.channels >= 3 => 3,
        YCBCR if form.channels == 3 && form.dtype == DType::U8 && !is_volume => {
            let is_whole = page.number(Tag::Compression, UNCOMPRESSED)? == JPEG
                || page.numbers(Tag::ChromaSubsampling)? == [1, 1];
            ensure!(is_whole, "its colours are subsampled; save it as RGB");
            3
        }
        _ => bail!("its colours are CMYK, Lab or the like; save it as grey or RGB"),
    };
    let mut array = samples::read(page, form, no_data.unwrap_or(0.0))?;
    if is_volume {
        return Ok(Raster::new(array, Channels::Planes));
    }
    let usual_extra = if colours == 3 { STRAIGHT_ALPHA } else { 0 };
    let extra = page.number(Tag::ExtraSamples, usual_extra)?;
    // Writers call any fourth channel alpha. But no opacity lies beyond none and full, and
    // measurements that have a no-data value need none.
    let mut alpha = form.channels == colours + 1
        && matches!(extra, PREMULTIPLIED_ALPHA | STRAIGHT_ALPHA)
        && (no_data.is_none() || form.dtype == DType::U8);
    if alpha && form.dtype.kind() != 'u' {
        let full = form.dtype.full_scale();
        array.for_each_pixel(|pixel| alpha &= !(pixel[colours] < 0.0 || pixel[colours] > full));
    }
    let channels = match colours {
        _ if alpha || form.channels == colours => Channels::Colour { alpha },
        3 => Channels::ColourAndBands,
        _ => Channels::Planes,
    };
    if photometric == YCBCR {
        array = array.map_pixels(DType::U8, 3, rgb_from_ycbcr)?;
    } else if alpha && extra == PREMULTIPLIED_ALPHA {
        array = array.unpremultiplied()?;
    }
    Ok(Raster::new(array, channels))
}

/// The colour of the no-data index is transparent.
fn read_with_palette(page: &Page, form: Form, no_data: Option<f64>) -> Result<Raster> {
    let palette = page.numbers(Tag::ColorMap)?;
    ensure!(
        form.bits <= 16 && palette.len() == 3 << form.bits && form.dtype.kind() == 'u',
        "its palette is damaged"
    );
    let indices = samples::read(page, form, no_data.unwrap_or(0.0))?;
    let raster = if indices.channels() > 1 {
        Raster::new(indices, Channels::Planes)
    } else {
        let alpha = no_data.is_some();
        let colours = indices.map_pixels(DType::U8, 3 + usize::from(alpha), |index, pixel| {
            pixel.fill(if Some(index[0]) == no_data {
                0.0
            } else {
                255.0
            });
            for (value, component) in pixel.iter_mut().zip(palette.chunks(1 << form.bits)) {
                *value = (component[index[0] as usize] >> 8) as f64;
            }
        })?;
        Raster::new(colours, Channels::Colour { alpha })
    };
    with_look(raster, page, form)
}

/// Turns the samples as the page asks, and adds what it says of their look.
fn with_look(raster: Raster, page: &Page, form: Form) -> Result<Raster> {
    let orientation = page.number(Tag::Orientation, 1)?.try_into().unwrap_or(1);
    let profile = page.bytes(Tag::IccProfile).unwrap_or_default();
    let photometric = page.number(Tag::PhotometricInterpretation, BLACK_IS_ZERO)?;
    Ok(Raster {
        array: raster.array.upright(orientation)?,
        channels: raster.channels,
        profile: (!profile.is_empty()).then(|| profile.to_vec()),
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
