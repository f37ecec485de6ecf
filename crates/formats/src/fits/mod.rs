//! FITS: images, cubes and binary tables.

mod cards;
mod image;
mod table;

use std::io::{self, BufRead, Read};

use anyhow::{Context, Result, bail, ensure};

use crate::array::Raster;
use crate::array::header::{Header, Value};
use crate::table::Table;

pub use image::{channels_last, write};

pub const MAGIC: &[u8] = b"SIMPLE  =";

/// The first is the one that is written.
const VARIANCE_NAMES: [&str; 3] = ["VARIANCE", "VAR", "STAT"];

/// Which of a file's parts the caller can use.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Any,
    Image,
    Table,
    /// An image that is named as variances.
    Variance,
}

pub enum Data {
    Image(Box<Raster>),
    Table(Box<Table>),
}

/// The first part of this kind that has data. A cube's planes become channels.
pub fn read(mut reader: Box<dyn BufRead>, kind: Kind, notes: &mut Vec<String>) -> Result<Data> {
    let (header, found, index) = find(&mut reader, kind)?;
    if index > 0 {
        let name = header
            .text("EXTNAME")
            .map_or(String::new(), |name| format!(" ({name})"));
        notes.push(format!("FITS extension {index}{name} is read"));
    }
    Ok(match found {
        Kind::Table => Data::Table(table::open(reader, &header)?.into()),
        _ => Data::Image(image::channels_last(image::read(reader, header)?)?.into()),
    })
}

/// The first image of this kind that has data, with its axes in NumPy's order.
pub fn read_array(mut reader: Box<dyn BufRead>, kind: Kind) -> Result<Raster> {
    let (header, ..) = find(&mut reader, kind)?;
    image::read(reader, header)
}

pub fn has_variance(mut reader: Box<dyn BufRead>) -> bool {
    find(&mut reader, Kind::Variance).is_ok()
}

/// Reads up to the data of the first part of a kind. Returns its header, its kind and its number.
fn find(reader: &mut impl BufRead, wanted: Kind) -> Result<(Header, Kind, usize)> {
    let mut index = 0;
    while let Some(header) = cards::read(reader)? {
        let bytes = data_bytes(&header)
            .context("a FITS header is damaged: it does not give the size of its data")?;
        let is_set = |key| header.get(key) == Some(&Value::Logical(true));
        let extension = header.text("XTENSION").unwrap_or("IMAGE");
        let kind = if extension == "IMAGE" || is_set("ZIMAGE") {
            Kind::Image
        } else {
            Kind::Table
        };
        let name = header.text("EXTNAME").unwrap_or_default().to_uppercase();
        let is_variance = kind == Kind::Image && VARIANCE_NAMES.contains(&name.as_str());
        if bytes > 0
            && ([Kind::Any, kind].contains(&wanted) || is_variance && wanted == Kind::Variance)
        {
            ensure!(
                !is_set("ZIMAGE") && !is_set("ZTABLE"),
                "its data is compressed in tiles; unpack it with funpack"
            );
            ensure!(
                matches!(extension, "IMAGE" | "BINTABLE"),
                "extension {index} is of the type {extension}; save it as a binary table or CSV"
            );
            return Ok((header, kind, index));
        }
        let padded = bytes
            .div_ceil(cards::BLOCK as u64)
            .saturating_mul(cards::BLOCK as u64);
        io::copy(&mut reader.take(padded), &mut io::sink())?;
        index += 1;
    }
    match wanted {
        Kind::Any => bail!("this FITS file holds no data"),
        Kind::Image | Kind::Variance => {
            bail!(crate::Mismatch::NoImage)
        }
        Kind::Table => bail!("this FITS file holds no table"),
    }
}

fn count(header: &Header, key: &str) -> Option<usize> {
    match *header.get(key)? {
        Value::Integer(count) => count.try_into().ok(),
        _ => None,
    }
}

/// The lengths of the axes, the slowest first.
fn shape(header: &Header) -> Option<Vec<usize>> {
    let axes = count(header, "NAXIS").filter(|&axes| axes < 1000)?;
    (1..=axes)
        .rev()
        .map(|axis| count(header, &format!("NAXIS{axis}")))
        .collect()
}

fn data_bytes(header: &Header) -> Option<u64> {
    let shape = shape(header)?;
    let samples = shape
        .iter()
        .try_fold(u64::from(!shape.is_empty()), |n, &len| {
            n.checked_mul(len as u64)
        })?;
    let heap = count(header, "PCOUNT").unwrap_or(0) as u64;
    samples
        .checked_add(heap)?
        .checked_mul(header.number("BITPIX")?.abs() as u64 / 8)
}
