//! The directories of a TIFF or BigTIFF file. The `tiff` crate opens none that describes a volume.

use std::collections::HashSet;

use anyhow::{Context, Result, ensure};
use tiff::tags::Tag;

use crate::array::{DType, sample_count};

const DAMAGED: &str = "its directory is damaged or cut short";

/// The tags of one image.
#[derive(Clone, Copy)]
pub struct Page<'a> {
    pub file: &'a [u8],
    is_big_endian: bool,
    /// The bytes of an offset.
    word: usize,
    entries: &'a [u8],
}

/// The size and type of a page.
#[derive(Clone, Copy, PartialEq)]
pub struct Form {
    pub rows: usize,
    pub columns: usize,
    pub channels: usize,
    pub bits: usize,
    pub dtype: DType,
}

impl Form {
    pub fn read(page: &Page) -> Result<Self> {
        let bits = page.number(Tag::BitsPerSample, 1)?;
        let dtype = match (page.number(Tag::SampleFormat, 1)?, bits) {
            (1 | 4, 1..=32 | 64) => DType::from_kind('u', bits.div_ceil(8).next_power_of_two()),
            (2, 8 | 16 | 32 | 64) => DType::from_kind('i', bits / 8),
            (3, 16 | 32 | 64) => DType::from_kind('f', bits / 8),
            _ => None,
        };
        let depths = page.numbers(Tag::BitsPerSample)?;
        ensure!(
            depths.iter().all(|&each| each == bits),
            "its channels have different depths; save them with one"
        );
        let form = Self {
            rows: page.number(Tag::ImageLength, 0)?,
            columns: page.number(Tag::ImageWidth, 0)?,
            channels: page.number(Tag::SamplesPerPixel, 1)?,
            bits,
            dtype: dtype.with_context(|| format!("its samples of {bits} bits are of no usual type; save them as integers or floats"))?,
        };
        ensure!(
            sample_count(&[form.rows, form.columns, form.channels])? > 0,
            "it has no pixels"
        );
        Ok(form)
    }
}

/// Every page of a file, of which there is at least one.
pub fn pages(file: &[u8]) -> Result<Vec<Page<'_>>> {
    let (mut pages, mut seen) = (vec![first(file)?], HashSet::new());
    loop {
        let last = pages[pages.len() - 1];
        let offset = last.integer_at(last.offset() + last.entries.len(), last.word)?;
        if offset == 0 {
            return Ok(pages);
        }
        ensure!(seen.insert(offset), DAMAGED);
        pages.push(last.at(offset)?);
    }
}

pub fn first(file: &[u8]) -> Result<Page<'_>> {
    let mut page = Page {
        file,
        is_big_endian: file.starts_with(b"MM"),
        word: 4,
        entries: &[],
    };
    let is_big_tiff = page.integer_at(2, 2)? == 43;
    page.word = if is_big_tiff { 8 } else { 4 };
    let offset = page.integer_at(page.word, page.word)?;
    ensure!(offset != 0, "it holds no image");
    page.at(offset)
}

impl<'a> Page<'a> {
    /// The page of the same file whose directory is at `offset`.
    fn at(self, offset: usize) -> Result<Self> {
        let count_bytes = if self.word == 8 { 8 } else { 2 };
        let length = (self.integer_at(offset, count_bytes)?).saturating_mul(self.entry_bytes());
        Ok(Self {
            entries: self.slice(offset + count_bytes, length)?,
            ..self
        })
    }

    /// Whether the file's byte order is not this machine's.
    pub fn is_swapped(&self) -> bool {
        self.is_big_endian != cfg!(target_endian = "big")
    }

    /// The values of a tag of unsigned integers. None if it is absent.
    pub fn numbers(&self, tag: Tag) -> Result<Vec<usize>> {
        let (bytes, size) = self.values(tag)?;
        Ok(bytes.chunks(size).map(|each| self.integer(each)).collect())
    }

    /// The first value of a tag, or else `usual`.
    pub fn number(&self, tag: Tag, usual: usize) -> Result<usize> {
        let (bytes, size) = self.values(tag)?;
        Ok(bytes.get(..size).map_or(usual, |first| self.integer(first)))
    }

    /// The values of a tag of floats or fractions, or of any other numbers without a sign.
    pub fn reals(&self, tag: Tag) -> Result<Vec<f64>> {
        let (bytes, size) = self.values(tag)?;
        let kind = self.entry(tag).map(|entry| self.integer(&entry[2..4]));
        let real = |bytes: &[u8]| match kind {
            Some(5 | 10) => self.bits(&bytes[..4]) as f64 / self.bits(&bytes[4..]) as f64,
            Some(11) => f32::from_bits(self.bits(bytes) as u32).into(),
            Some(12) => f64::from_bits(self.bits(bytes)),
            _ => self.bits(bytes) as f64,
        };
        Ok(bytes.chunks(size).map(real).collect())
    }

    /// The numbers of the tags that it has.
    pub fn tags(&self) -> impl Iterator<Item = u16> {
        self.entries
            .chunks(self.entry_bytes())
            .map(|entry| self.integer(&entry[..2]) as u16)
    }

    /// Where in the file its entries start.
    pub fn offset(&self) -> usize {
        self.entries.as_ptr().addr() - self.file.as_ptr().addr()
    }

    pub fn bytes(&self, tag: Tag) -> Result<&'a [u8]> {
        Ok(self.values(tag)?.0)
    }

    pub fn text(&self, tag: Tag) -> Result<String> {
        let bytes = self.bytes(tag)?;
        // Older programs write Latin-1, as in µm.
        let text = String::from_utf8(bytes.to_vec())
            .unwrap_or_else(|_| bytes.iter().copied().map(char::from).collect());
        Ok(text.trim_end_matches('\0').trim().into())
    }

    /// The bytes of all of a tag's values, and the size of one.
    fn values(&self, tag: Tag) -> Result<(&'a [u8], usize)> {
        let Some(entry) = self.entry(tag) else {
            return Ok((&[], 1));
        };
        let size = match self.integer(&entry[2..4]) {
            1 | 2 | 6 | 7 => Some(1),
            3 | 8 => Some(2),
            4 | 9 | 11 => Some(4),
            5 | 10 | 12 | 16 | 17 => Some(8),
            _ => None,
        };
        let size = size.with_context(|| format!("its tag {} is damaged", tag.to_u16()))?;
        let (count, field) = entry[4..].split_at(self.word);
        let length = self.integer(count).saturating_mul(size);
        // Values that do not fit in the entry lie at an offset.
        match field.get(..length) {
            Some(bytes) => Ok((bytes, size)),
            None => Ok((self.slice(self.integer(field), length)?, size)),
        }
    }

    fn entry(&self, tag: Tag) -> Option<&'a [u8]> {
        let mut entries = self.entries.chunks(self.entry_bytes());
        entries.find(|entry| self.integer(&entry[..2]) == usize::from(tag.to_u16()))
    }

    fn entry_bytes(&self) -> usize {
        4 + 2 * self.word
    }

    fn slice(&self, offset: usize, length: usize) -> Result<&'a [u8]> {
        let rest = self.file.get(offset..);
        rest.and_then(|rest| rest.get(..length)).context(DAMAGED)
    }

    fn integer_at(&self, offset: usize, size: usize) -> Result<usize> {
        Ok(self.integer(self.slice(offset, size)?))
    }

    fn integer(&self, bytes: &[u8]) -> usize {
        self.bits(bytes).try_into().unwrap_or(usize::MAX)
    }

    fn bits(&self, bytes: &[u8]) -> u64 {
        let push = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        if self.is_big_endian {
            bytes.iter().fold(0, push)
        } else {
            bytes.iter().rev().fold(0, push)
        }
    }
}
