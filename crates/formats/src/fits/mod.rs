//! FITS: images and cubes, whole or compressed in tiles, and binary tables.

mod cards;
mod errors;
mod image;
mod part;
mod rice;
mod table;
mod tiles;

use std::io::{self, BufRead, Read, Take};

use anyhow::{Context, Result, bail, ensure};

use crate::array::Raster;
use crate::meta::header::{Header, Value};
use crate::{Contents, Format, Mismatch};

pub(crate) use image::{channels_last, write};
pub use part::{Choice, Part};

pub(crate) const MAGIC: &[u8] = b"SIMPLE  =";
const MAX_PARTS: usize = 100_000;

/// Which of a file's parts the caller can use.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Any,
    Image,
    Table,
}

/// A file that is read once from start to end, a part at a time.
pub(crate) struct File {
    /// Its limit is what is left of the current part's data.
    reader: Take<Box<dyn BufRead>>,
    name: String,
    choice: Option<Choice>,
    primary: Header,
    headers_read: usize,
    /// Those so far that have data. The last is the current one.
    parts: Vec<Part>,
}

impl File {
    pub fn new(reader: Box<dyn BufRead>, name: String, choice: Option<Choice>) -> Self {
        Self {
            reader: reader.take(0),
            name,
            choice,
            primary: Header::default(),
            headers_read: 0,
            parts: Vec::new(),
        }
    }

    /// The chosen part, or else the first of this kind. A cube's planes become channels.
    pub fn contents(mut self, kind: Kind, notes: &mut Vec<String>) -> Result<Contents> {
        let (header, part) = self.find(kind)?;
        if part.index > 0 && self.choice.is_none() {
            notes.push(format!("FITS extension {part} is read"));
        }
        Ok(if part.is_image {
            Contents::Raster(
                channels_last(self.only_image(header)?)?.into(),
                Format::Fits,
            )
        } else {
            Contents::Table(table::open(self, header)?.into())
        })
    }

    /// The chosen image, or else the first, with its axes in NumPy's order.
    pub fn array(mut self) -> Result<Raster> {
        let (header, part) = self.find(Kind::Image)?;
        ensure!(part.is_image, "extension {part} is a table, not an array");
        self.only_image(header)
    }

    fn only_image(mut self, header: Header) -> Result<Raster> {
        let raster = self.image(header);
        // Damage to a packed file explains whatever else seems wrong with it.
        self.finish()?;
        let mut raster = raster?;
        raster.meta.parts = self.parts;
        Ok(raster)
    }

    /// Reads the current part.
    fn image(&mut self, header: Header) -> Result<Raster> {
        if header.is_set("ZIMAGE") {
            tiles::read(&mut self.reader, header)
        } else {
            image::read(header, |bytes| {
                self.reader
                    .read_exact(bytes)
                    .ok()
                    .context("the file is cut short in its data")
            })
        }
    }

    /// Reads up to the data of the chosen part, or else of the first of a kind.
    fn find(&mut self, kind: Kind) -> Result<(Header, Part)> {
        while let Some((header, part)) = self.advance()? {
            let is_of_kind = kind == Kind::Any || part.is_image == (kind == Kind::Image);
            if self
                .choice
                .as_ref()
                .map_or(is_of_kind, |choice| choice.names(&part))
            {
                let extension = header.text("XTENSION").unwrap_or("IMAGE");
                ensure!(
                    !header.is_set("ZTABLE"),
                    "its table is compressed in tiles; unpack it with funpack"
                );
                ensure!(
                    matches!(extension, "IMAGE" | "BINTABLE"),
                    "extension {} is of the type {extension}; save it as a binary table or CSV",
                    part.index
                );
                self.mark_read(part.index);
                return Ok((header, part));
            }
        }
        match kind {
            _ if self.parts.is_empty() => bail!("this FITS file holds no data"),
            _ if self.choice.is_some() => {
                bail!(
                    "it has no such extension with data; it has {}",
                    part::list(&self.parts)
                )
            }
            Kind::Table => bail!("this FITS file holds no table"),
            Kind::Any | Kind::Image => bail!(Mismatch::NoImage),
        }
    }

    fn mark_read(&mut self, index: usize) {
        self.parts
            .iter_mut()
            .for_each(|part| part.is_read = part.index == index);
    }

    /// Reads up to the data of the next part that has any.
    fn advance(&mut self) -> Result<Option<(Header, Part)>> {
        loop {
            io::copy(&mut self.reader, &mut io::sink())?;
            let Some(mut header) = cards::read(self.reader.get_mut())? else {
                return Ok(None);
            };
            let bytes = data_bytes(&header)
                .context("a FITS header is damaged: it does not give the size of its data")?;
            self.reader.set_limit(
                bytes
                    .checked_next_multiple_of(cards::BLOCK as u64)
                    .unwrap_or(u64::MAX),
            );
            let index = self.headers_read;
            self.headers_read += 1;
            ensure!(
                index < MAX_PARTS,
                "the file is over the limit of 100,000 extensions"
            );
            header.modernise();
            if index == 0 {
                self.primary = header.clone();
                image::strip(&mut self.primary);
            } else if header.is_set("INHERIT") {
                header.inherit(&self.primary);
            }
            if bytes > 0 {
                let part = Part::new(&self.name, index, &header);
                self.parts.push(part.clone());
                return Ok(Some((header, part)));
            }
        }
    }

    /// Lists the remaining parts, and reads to the end, where a packed file has its checksum.
    fn finish(&mut self) -> io::Result<()> {
        // A damaged header ends the list, and does not spoil what was read before it.
        while let Ok(Some(_)) = self.advance() {}
        io::copy(self.reader.get_mut(), &mut io::sink()).map(drop)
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
