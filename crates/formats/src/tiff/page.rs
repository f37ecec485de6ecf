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
    let mut page = Page {
        file,
        is_big_endian: file.starts_with(b"MM"),
        word: 4,
        entries: &[],
    };
    let is_big_tiff = page.integer_at(2, 2)? == 43;
    page.word = if is_big_tiff { 8 } else { 4 };
    let count_bytes = if is_big_tiff { 8 } else { 2 };
    let (mut pages, mut seen) = (Vec::new(), HashSet::new());
    let mut offset = page.integer_at(page.word, page.word)?;
    while offset != 0 {
        ensure!(seen.insert(offset), DAMAGED);
        let length = (page.integer_at(offset, count_bytes)?).saturating_mul(page.entry_bytes());
        page.entries = page.slice(offset + count_bytes, length)?;
        pages.push(page);
        offset = page.integer_at(offset + count_bytes + length, page.word)?;
    }
    ensure!(!pages.is_empty(), "it holds no image");
    Ok(pages)
}

impl<'a> Page<'a> {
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

    pub fn bytes(&self, tag: Tag) -> Result<&'a [u8]> {
        Ok(self.values(tag)?.0)
    }

    pub fn text(&self, tag: Tag) -> Result<String> {
        let text = String::from_utf8_lossy(self.bytes(tag)?);
        Ok(text.trim_end_matches('\0').trim().into())
    }

    /// The bytes of all of a tag's values, and the size of one.
    fn values(&self, tag: Tag) -> Result<(&'a [u8], usize)> {
        let mut entries = self.entries.chunks(self.entry_bytes());
        let Some(entry) =
            entries.find(|entry| self.integer(&entry[..2]) == usize::from(tag.to_u16()))
        else {
            return Ok((&[], 1));
        };
        let size = match self.integer(&entry[2..4]) {
            1 | 2 | 6 | 7 => Some(1),
            3 | 8 => Some(2),
            4 | 9 => Some(4),
            16 | 17 => Some(8),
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
        let push = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        let value = if self.is_big_endian {
            bytes.iter().fold(0, push)
        } else {
            bytes.iter().rev().fold(0, push)
        };
        value.try_into().unwrap_or(usize::MAX)
    }
}
