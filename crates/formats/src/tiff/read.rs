//! What the pages and samples of a TIFF file mean.

use anyhow::{Context, Result, bail, ensure};
use tiff::tags::Tag;

use super::coding::{JPEG, UNCOMPRESSED};
use super::page::{self, Form, Page};
use super::samples::{self, IMAGE_DEPTH};
use super::tags;
use crate::array::{Array, Channels, DType, NoData, Raster};
use crate::meta::{ImageJ, Meta, Palette};

/// The bits of a page's type that mark a thumbnail or overview, and a mask.
const REDUCED: usize = 0b001;
pub const MASK: usize = 0b100;
const WHITE_IS_ZERO: usize = 0;
const BLACK_IS_ZERO: usize = 1;
const RGB: usize = 2;
const PALETTE: usize = 3;
const YCBCR: usize = 6;
const PREMULTIPLIED_ALPHA: usize = 1;
const STRAIGHT_ALPHA: usize = 2;

/// The end of the note on a stack, which is untrue for a caller that takes it for a volume.
pub const PAGES_AS_CHANNELS: &str = "TIFF pages are read as channels";

pub fn read(bytes: &[u8], keeps_palette: bool, notes: &mut Vec<String>) -> Result<Raster> {
    let all = page::pages(bytes)?;
    let kind = |page: &Page| page.number(Tag::NewSubfileType, 0).unwrap_or(0) & (REDUCED | MASK);
    let of_kind = |wanted| -> Vec<_> {
        all.iter()
            .copied()
            .filter(|page| kind(page) == wanted)
            .collect()
    };
    let (mut pages, mut masks) = (of_kind(0), of_kind(MASK));
    let has_overviews = !pages.is_empty() && pages.len() + masks.len() < all.len();
    if pages.is_empty() {
        (pages, masks) = (all, Vec::new());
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
    let count = match pages.len() {
        1 => unlisted_planes(first, form, notes),
        listed => listed,
    };
    let is_like_first = |page: &Page| {
        Form::read(page).ok() == Some(form) && page.number(IMAGE_DEPTH, 1).ok() == Some(1)
    };
    let is_stack = count > 1 && form.channels == 1 && pages.iter().all(is_like_first);
    let photometric = first.number(Tag::PhotometricInterpretation, BLACK_IS_ZERO)?;
    let keeps_palette =
        keeps_palette && photometric == PALETTE && (form.dtype, form.channels) == (DType::U8, 1);
    let mut raster = if is_stack {
        notes.push(format!("the {count} {PAGES_AS_CHANNELS}"));
        Raster::new(
            read_stack(&pages, form, count, no_data.unwrap_or(0.0))?,
            Channels::Planes,
        )
    } else {
        if count > 1 {
            notes.push(format!("only the first of {count} TIFF pages is read: they are not all grey and of one size"));
        }
        match photometric {
            PALETTE if keeps_palette => {
                let indices = samples::read(first, form, no_data.unwrap_or(0.0))?;
                Raster::new(indices, Channels::Planes)
            }
            PALETTE => read_with_palette(first, form, no_data)?,
            _ => read_page(first, form, no_data)?,
        }
    };

    let profile = first.bytes(Tag::IccProfile).unwrap_or_default();
    raster.profile = (!profile.is_empty()).then(|| profile.to_vec());
    let (size, planes) = (raster.array.plane(), raster.array.channels());
    raster.meta = Meta {
        bits: Some(form.bits)
            .filter(|&bits| bits < 8 * form.dtype.size() && photometric != PALETTE),
        white_is_zero: photometric == WHITE_IS_ZERO,
        has_bands: (2..=u16::MAX.into()).contains(&form.channels) && planes == form.channels,
        ..tags::read(first, size, planes, if is_stack { count } else { 1 })
    };
    if has_overviews {
        raster
            .meta
            .unread
            .push("the overviews or thumbnails".into());
    }
    // A stack's palette is only how ImageJ shows it.
    let is_looked_up = photometric == PALETTE && matches!(raster.channels, Channels::Colour { .. });
    if keeps_palette {
        raster.meta.palette = Some(read_palette(first, form)?);
    } else if photometric == PALETTE && !is_looked_up {
        raster.meta.unread.push("the palette".into());
    }
    if let Some(value) = no_data.filter(|_| !is_looked_up) {
        raster = NoData::mark(raster, value)?;
    }
    if !masks.is_empty() {
        let mask = read_mask(if is_stack { &masks } else { &masks[..1] }, size, planes)?;
        raster = NoData::hide(raster, &mask)?;
    }
    raster.upright(first.number(Tag::Orientation, 1)?)
}

/// Bytes that are 0 where a sample is missing: one for each pixel, or for each of its `planes`.
fn read_mask(masks: &[Page], size: (usize, usize), planes: usize) -> Result<Array> {
    let form = Form::read(&masks[0])?;
    let mask = match masks.len() {
        1 => samples::read(&masks[0], form, 0.0)?,
        count => {
            let is_like_first = |page: &Page| {
                Form::read(page).ok() == Some(form) && page.number(IMAGE_DEPTH, 1).ok() == Some(1)
            };
            ensure!(
                form.channels == 1 && masks.iter().all(is_like_first),
                "its masks differ in size"
            );
            read_stack(masks, form, count, 0.0)?
        }
    };
    ensure!(
        mask.dtype() == DType::U8 && mask.plane() == size && [1, planes].contains(&mask.channels()),
        "its mask does not fit its image"
    );
    Ok(mask)
}

fn read_stack(pages: &[Page], form: Form, count: usize, absent: f64) -> Result<Array> {
    let mut planes = Array::zeros(form.dtype, &[count, form.rows, form.columns])?;
    if let [page] = pages {
        read_unlisted(page, &mut planes)?;
    } else {
        let bytes = form.rows * form.columns * form.dtype.size();
        for (page, plane) in pages.iter().zip(planes.bytes_mut().chunks_mut(bytes)) {
            plane.copy_from_slice(samples::read(page, form, absent)?.bytes());
        }
    }
    planes.permuted(&[1, 2, 0], &[])
}

/// ImageJ gives a large stack one directory, and only its description counts the planes.
fn unlisted_planes(page: &Page, form: Form, notes: &mut Vec<String>) -> usize {
    let description = page.text(Tag::ImageDescription).unwrap_or_default();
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
    let count = ImageJ::new(&description)
        .map(|imagej| imagej.planes())
        .or(by_shape)
        .unwrap_or(1);
    // A stack that was cut short has room for more than one plane, and is refused later.
    let start = page.number(Tag::StripOffsets, 0).unwrap_or(0);
    let end = if page.offset() > start {
        page.offset()
    } else {
        page.file.len()
    };
    let plane_bytes = (form.rows * form.columns * form.channels).saturating_mul(form.dtype.size());
    if count > 1 && (!is_plain(page, form) || end.saturating_sub(start) / plane_bytes < 2) {
        notes.push(format!(
            "the description announces {count} planes, but the file holds one, which is read"
        ));
        return 1;
    }
    count
}

fn is_plain(page: &Page, form: Form) -> bool {
    page.number(Tag::Compression, UNCOMPRESSED).ok() == Some(UNCOMPRESSED)
        && page.number(Tag::TileWidth, 0).ok() == Some(0)
        && form.bits == 8 * form.dtype.size()
}

/// Planes that follow the first as they are.
fn read_unlisted(page: &Page, planes: &mut Array) -> Result<()> {
    let start = page.number(Tag::StripOffsets, usize::MAX)?;
    let stored = page
        .file
        .get(start..)
        .and_then(|rest| rest.get(..planes.bytes().len()));
    let count = planes.shape()[0];
    let stored =
        stored.with_context(|| format!("it announces {count} planes, and does not hold them"))?;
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

fn read_palette(page: &Page, form: Form) -> Result<Palette> {
    let words = page.numbers(Tag::ColorMap)?;
    ensure!(
        form.bits <= 16 && words.len() == 3 << form.bits && form.dtype.kind() == 'u',
        "its palette is damaged"
    );
    let entry = |index: usize| {
        let [red, green, blue] =
            [0, 1, 2].map(|part| (words[(part << form.bits) + index] >> 8) as u8);
        [red, green, blue, u8::MAX]
    };
    Ok(Palette((0..1 << form.bits).map(entry).collect()))
}

/// The colour of the no-data index is transparent.
fn read_with_palette(page: &Page, form: Form, no_data: Option<f64>) -> Result<Raster> {
    let palette = read_palette(page, form)?;
    let indices = samples::read(page, form, no_data.unwrap_or(0.0))?;
    Ok(if indices.channels() > 1 {
        Raster::new(indices, Channels::Planes)
    } else {
        let alpha = no_data.is_some();
        let colours = indices.map_pixels(DType::U8, 3 + usize::from(alpha), |index, pixel| {
            let mut colour = palette.colour(index[0] as usize).map(f64::from);
            if Some(index[0]) == no_data {
                colour[3] = 0.0;
            }
            pixel.copy_from_slice(&colour[..pixel.len()]);
        })?;
        Raster::new(colours, Channels::Colour { alpha })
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
