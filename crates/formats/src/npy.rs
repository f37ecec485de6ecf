//! NumPy's `.npy` format, versions 1 to 3.

use std::io::{Read, Write};

use anyhow::{Context, Result, bail, ensure};

use crate::array::{Array, Channels, DType, Raster};

pub const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER_BYTES: usize = 1 << 16;
const NATIVE_ORDER: char = if cfg!(target_endian = "big") {
    '>'
} else {
    '<'
};

/// The shapes that the caller can use.
#[derive(Clone, Copy)]
pub enum Axes {
    Image,
    Any,
}

struct Header {
    /// The type of a number, or of each part of a complex one.
    dtype: DType,
    complex: bool,
    swapped: bool,
    fortran_order: bool,
    shape: Vec<usize>,
}

/// `length` is that of the file, if it is known.
pub fn read(mut reader: impl Read, length: Option<u64>, axes: Axes) -> Result<Raster> {
    let (text, offset) = read_header(&mut reader)?;
    let Header {
        dtype,
        complex,
        swapped,
        fortran_order,
        shape,
    } = parse_header(&text)?;
    match axes {
        Axes::Image => ensure!(
            matches!(shape.len(), 2 | 3),
            "the array has shape {shape:?}; reshape it to (rows, columns) or (rows, columns, channels)"
        ),
        Axes::Any => ensure!(!complex, "the array is complex; save its parts as channels"),
    }
    ensure!(
        !shape.contains(&0),
        "the array is empty: its shape is {shape:?}"
    );

    let mut stored = shape.clone();
    if fortran_order {
        stored.reverse();
    }
    stored.extend(complex.then_some(2));
    let promised = stored
        .iter()
        .fold(dtype.size() as u64, |n, &len| n.saturating_mul(len as u64));
    let cut_short = || format!("the file is cut short: shape {shape:?} needs {promised} bytes");
    if let Some(held) = length.map(|length| length.saturating_sub(offset)) {
        ensure!(held >= promised, "{}, and it holds {held}", cut_short());
    }
    let mut array = Array::zeros(dtype, &stored)?;
    reader
        .read_exact(array.bytes_mut())
        .with_context(cut_short)?;
    ensure!(
        reader.read(&mut [0])? == 0,
        "more data follows the array of shape {shape:?}; save one array to a file"
    );

    if swapped {
        array.swap_bytes();
    }
    if fortran_order {
        let order: Vec<_> = (0..shape.len())
            .rev()
            .chain(shape.len()..stored.len())
            .collect();
        array = array.permuted(&order, &[])?;
    }
    if complex {
        let parts = [shape[0], shape[1], 2 * shape.get(2).unwrap_or(&1)];
        let channels = Channels::Complex {
            axis: shape.len() == 3,
        };
        return Ok(Raster::new(array.reshaped(&parts), channels));
    }
    Ok(Raster::new(array, Channels::Plain))
}

/// The header's text, and the offset of the data.
fn read_header(reader: &mut impl Read) -> Result<(String, u64)> {
    let mut read = |bytes: &mut [u8]| {
        reader
            .read_exact(bytes)
            .ok()
            .context("the file is cut short in its .npy header")
    };
    let mut start = [0; 8];
    read(&mut start)?;
    ensure!(start.starts_with(MAGIC), "this is not a .npy file");
    let width = match start[6] {
        1 => 2,
        2 | 3 => 4,
        version => bail!(".npy version {version} is not known; versions 1 to 3 are"),
    };
    let mut length = [0; 4];
    read(&mut length[..width])?;
    let length = u32::from_le_bytes(length) as usize;
    ensure!(
        length <= MAX_HEADER_BYTES,
        "the .npy header is damaged: it claims {length} bytes"
    );
    let mut text = vec![0; length];
    read(&mut text)?;
    Ok((
        String::from_utf8_lossy(&text).into_owned(),
        (start.len() + width + length) as u64,
    ))
}

/// Parses a Python literal like `{'descr': '<f8', 'fortran_order': False, 'shape': (3, 4), }`.
fn parse_header(text: &str) -> Result<Header> {
    let text: String = text.replace('"', "'").split_whitespace().collect();
    let damaged = |key| format!("the .npy header is damaged: it has no valid '{key}'");
    let after = |key| {
        let (_, rest) = text
            .split_once(&format!("'{key}':"))
            .with_context(|| damaged(key))?;
        anyhow::Ok(rest)
    };
    let between = |key, open, close| {
        let inner = after(key)?
            .strip_prefix(open)
            .and_then(|rest| rest.split_once(close));
        anyhow::Ok(inner.with_context(|| damaged(key))?.0)
    };

    ensure!(
        !after("descr")?.starts_with('['),
        "the array has named fields; save one field, or write the records as a CSV table"
    );
    let descr = between("descr", '\'', '\'')?;
    let (dtype, complex) = parse_type(descr).with_context(|| {
        format!("elements of type {descr:?} cannot be read; convert them with .astype(float)")
    })?;
    let fortran_order = match after("fortran_order")? {
        rest if rest.starts_with("True") => true,
        rest if rest.starts_with("False") => false,
        _ => bail!(damaged("fortran_order")),
    };
    let shape = between("shape", '(', ')')?
        .split_terminator(',')
        // Python 2 wrote long integers with a suffix.
        .map(|len| len.trim_end_matches('L').parse().ok())
        .collect::<Option<_>>()
        .with_context(|| damaged("shape"))?;
    let swapped = descr.starts_with(['<', '>']) && !descr.starts_with(NATIVE_ORDER);
    Ok(Header {
        dtype,
        complex,
        swapped,
        fortran_order,
        shape,
    })
}

fn parse_type(descr: &str) -> Option<(DType, bool)> {
    let mut code = descr.trim_start_matches(['<', '>', '|', '=']).chars();
    match (code.next()?, code.as_str().parse().ok()?) {
        ('c', 8) => Some((DType::F32, true)),
        ('c', 16) => Some((DType::F64, true)),
        (kind, size) => Some((DType::from_kind(kind, size)?, false)),
    }
}

pub fn write(mut writer: impl Write, raster: &Raster) -> Result<()> {
    let array = &raster.array;
    let (mut kind, mut size) = (array.dtype().kind(), array.dtype().size());
    let mut shape = array.shape().to_vec();
    if let Channels::Complex { axis } = raster.channels {
        (kind, size) = ('c', 2 * size);
        shape[2] /= 2;
        shape.truncate(2 + usize::from(axis));
    }
    let order = if size == 1 { '|' } else { NATIVE_ORDER };
    let shape = shape
        .iter()
        .map(usize::to_string)
        .collect::<Vec<_>>()
        .join(", ");
    let header =
        format!("{{'descr': '{order}{kind}{size}', 'fortran_order': False, 'shape': ({shape}), }}");
    // The data starts at a multiple of 64 bytes, after 10 bytes of preamble and a final newline.
    let padded = (header.len() + 11).next_multiple_of(64) - 11;
    writer.write_all(MAGIC)?;
    writer.write_all(&[1, 0])?;
    writer.write_all(&(padded as u16 + 1).to_le_bytes())?;
    writeln!(writer, "{header:padded$}")?;
    Ok(writer.write_all(array.bytes())?)
}
