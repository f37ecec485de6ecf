//! FITS images and cubes.

use std::collections::HashSet;
use std::io::Write;

use anyhow::{Result, bail, ensure};

use super::cards::{self, BLOCK};
use crate::array::{Array, Channels, DType, Raster, image_shape};
use crate::meta::header::{Header, Value};

/// Keywords that describe the stored bytes, and so are not carried over.
const STRUCTURAL: [&str; 21] = [
    "SIMPLE", "XTENSION", "BITPIX", "EXTEND", "PCOUNT", "GCOUNT", "GROUPS", "BSCALE", "BZERO",
    "BLANK", "DATAMIN", "DATAMAX", "CHECKSUM", "DATASUM", "EXTNAME", "EXTVER", "INHERIT",
    "NEXTEND", "TFIELDS", "THEAP", "LONGSTRN",
];

/// FITS has unsigned bytes and signed words. The other integers are stored with this offset, which
/// flips their highest bit.
fn offset(dtype: DType) -> i128 {
    match dtype {
        DType::I8 => -128,
        DType::U16 | DType::U32 | DType::U64 => 1 << (8 * dtype.size() - 1),
        _ => 0,
    }
}

fn flip_signs(big_endian: &mut [u8], size: usize) {
    big_endian
        .iter_mut()
        .step_by(size)
        .for_each(|byte| *byte ^= 0x80);
}

/// Leaves the cards that hold for the samples however they are stored, each once.
pub fn strip(header: &mut Header) {
    let mut seen = HashSet::new();
    header.cards.retain(|(key, value)| {
        let is_new = matches!(value, Value::Verbatim(_)) || seen.insert(key.clone());
        !STRUCTURAL.contains(&key.as_str()) && !key.starts_with("NAXIS") && is_new
    });
    let kept: HashSet<_> = header.cards.iter().map(|(key, _)| key).collect();
    header.remarks.retain(|key, _| kept.contains(key));
}

/// `fill` gives the samples as the file stores them. The axes are in NumPy's order.
pub fn read(mut header: Header, fill: impl FnOnce(&mut [u8]) -> Result<()>) -> Result<Raster> {
    let shape = super::shape(&header).unwrap_or_default();
    ensure!(
        !shape.is_empty() && !shape.contains(&0),
        "its data is in random groups, which are not read"
    );
    let (stored, twin) = match header.number("BITPIX").unwrap_or(0.0) as i32 {
        8 => (DType::U8, DType::I8),
        16 => (DType::I16, DType::U16),
        32 => (DType::I32, DType::U32),
        64 => (DType::I64, DType::U64),
        -32 => (DType::F32, DType::F32),
        -64 => (DType::F64, DType::F64),
        bits => bail!("a FITS header is damaged: its BITPIX is {bits}"),
    };
    let (scale, zero) = (
        header.number("BSCALE").unwrap_or(1.0),
        header.number("BZERO").unwrap_or(0.0),
    );
    let blank = header.number("BLANK").filter(|_| !stored.is_float());
    let is_exact = scale == 1.0 && blank.is_none();
    let is_twin = is_exact && twin != stored && zero == offset(twin) as f64;

    let mut array = Array::zeros(if is_twin { twin } else { stored }, &shape)?;
    fill(array.bytes_mut())?;
    if is_twin {
        flip_signs(array.bytes_mut(), stored.size());
    }
    if cfg!(target_endian = "little") {
        array.swap_bytes();
    }
    if !(is_twin || is_exact && zero == 0.0) {
        array = array.map(stored.float(), |value| {
            if Some(value) == blank {
                f64::NAN
            } else {
                zero + scale * value
            }
        })?;
    }
    strip(&mut header);
    let mut raster = Raster::new(array, Channels::Planes);
    raster.meta.header = header;
    Ok(raster)
}

/// Makes channels of all axes but the last two.
pub fn channels_last(mut raster: Raster) -> Result<Raster> {
    let &[ref planes @ .., rows, columns] = raster.array.shape() else {
        bail!(crate::Mismatch::OneAxis);
    };
    let count = planes.iter().product();
    raster.meta.plane_axes = planes.to_vec();
    raster.array = match count {
        1 => raster.array.reshaped(&image_shape((rows, columns), 1)),
        _ => raster
            .array
            .reshaped(&[count, rows, columns])
            .permuted(&[1, 2, 0], &[])?,
    };
    Ok(raster)
}

/// The variances go in an extension.
pub fn write(mut writer: impl Write, raster: &Raster, variances: Option<&Raster>) -> Result<()> {
    write_part(&mut writer, raster, None)?;
    variances.map_or(Ok(()), |variances| {
        write_part(writer, variances, Some(super::errors::VARIANCE))
    })
}

/// `name` is that of an extension. The primary image has none.
fn write_part(mut writer: impl Write, raster: &Raster, name: Option<&str>) -> Result<()> {
    let (array, meta) = (&raster.array, &raster.meta);
    let (dtype, (rows, columns)) = (array.dtype(), array.plane());
    let mut shape = meta.plane_axes.clone();
    if shape.iter().product::<usize>() != array.channels() {
        shape = array.shape()[2..].to_vec();
    }
    shape.extend([rows, columns]);

    let bits = 8 * dtype.size() as i128;
    let integer = |key: &str, value| (key.to_owned(), Value::Integer(value));
    let mut first = vec![
        match name {
            None => ("SIMPLE".into(), Value::Logical(true)),
            Some(_) => ("XTENSION".into(), Value::Text("IMAGE".into())),
        },
        integer("BITPIX", if dtype.is_float() { -bits } else { bits }),
        integer("NAXIS", shape.len() as i128),
    ];
    for (axis, &len) in (1..).zip(shape.iter().rev()) {
        first.push(integer(&format!("NAXIS{axis}"), len as i128));
    }
    match name {
        None => first.push(("EXTEND".into(), Value::Logical(true))),
        Some(name) => first.extend([
            integer("PCOUNT", 0),
            integer("GCOUNT", 1),
            ("EXTNAME".into(), Value::Text(name.into())),
        ]),
    }
    if offset(dtype) != 0 {
        first.extend([integer("BSCALE", 1), integer("BZERO", offset(dtype))]);
    }
    cards::write(&mut writer, &first, &meta.header)?;

    let mut planes = match array.shape().len() {
        2 => array.permuted(&[0, 1], &[]),
        _ => array.permuted(&[2, 0, 1], &[]),
    }?;
    if cfg!(target_endian = "little") {
        planes.swap_bytes();
    }
    if offset(dtype) != 0 {
        flip_signs(planes.bytes_mut(), dtype.size());
    }
    let length = planes.bytes().len();
    writer.write_all(planes.bytes())?;
    Ok(writer.write_all(&[0; BLOCK][..length.next_multiple_of(BLOCK) - length])?)
}
