//! Lays out the tags of one page, in this machine's byte order. The `tiff` crate's encoder puts
//! directories at odd offsets, and between the planes that ImageJ needs in one run.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use tiff::tags::{Tag, Type};

#[derive(Clone)]
pub struct Directory {
    /// The bytes of an offset: 4, or 8 in BigTIFF.
    word: usize,
    /// The type, count and bytes of each tag.
    entries: BTreeMap<u16, (Type, usize, Vec<u8>)>,
}

impl Directory {
    pub fn new(word: usize) -> Self {
        Self {
            word,
            entries: BTreeMap::new(),
        }
    }

    /// A tag without values is left out.
    pub fn set<T: bytemuck::Pod>(&mut self, tag: Tag, kind: Type, values: &[T]) {
        if !values.is_empty() {
            self.entries.insert(
                tag.to_u16(),
                (kind, values.len(), bytemuck::cast_slice(values).to_vec()),
            );
        }
    }

    pub fn shorts(&mut self, tag: Tag, values: &[u16]) {
        self.set(tag, Type::SHORT, values);
    }

    pub fn long(&mut self, tag: Tag, value: usize) -> Result<()> {
        self.set(tag, Type::LONG, &[u32::try_from(value)?]);
        Ok(())
    }

    /// Offsets or lengths, as wide as the file's.
    pub fn words(&mut self, tag: Tag, values: &[u64]) -> Result<()> {
        let bytes = values
            .iter()
            .map(|&value| self.word(value))
            .collect::<Result<Vec<_>>>()?;
        let kind = if self.word == 8 {
            Type::LONG8
        } else {
            Type::LONG
        };
        self.entries
            .insert(tag.to_u16(), (kind, values.len(), bytes.concat()));
        Ok(())
    }

    pub fn text(&mut self, tag: Tag, text: &[u8]) {
        if !text.is_empty() {
            self.set(
                tag,
                Type::ASCII,
                &[text.strip_suffix(&[0]).unwrap_or(text), &[0]].concat(),
            );
        }
    }

    /// The last convergent of a positive number's continued fraction that 32 bits hold.
    pub fn fraction(&mut self, tag: Tag, value: f64) {
        let most = f64::from(u32::MAX);
        let value = value.max(most.recip()).min(most);
        let (mut before, mut best, mut rest) = ([0.0, 1.0], [1.0, 0.0], value);
        loop {
            let next = [0, 1].map(|i| rest.floor() * best[i] + before[i]);
            if next.iter().any(|&part| part > most) {
                break;
            }
            (before, best, rest) = (best, next, rest.fract().recip());
            if (best[0] / best[1] - value).abs() <= 1e-14 * value {
                break;
            }
        }
        self.set(tag, Type::RATIONAL, &[best.map(|part| part as u32)]);
    }

    /// The directory and its values as they lie from the even `offset`, up to another even one, where
    /// the next directory starts unless this is the last.
    pub fn bytes(&self, offset: u64, is_last: bool) -> Result<Vec<u8>> {
        let count = self.entries.len();
        let mut head = match self.word {
            8 => (count as u64).to_ne_bytes().to_vec(),
            _ => (count as u16).to_ne_bytes().to_vec(),
        };
        let start = offset + (head.len() + count * (4 + 2 * self.word) + self.word) as u64;
        let mut values = Vec::new();
        for (tag, (kind, count, bytes)) in &self.entries {
            head.extend([*tag, kind.to_u16()].map(u16::to_ne_bytes).as_flattened());
            head.extend(self.word(*count as u64)?);
            if bytes.len() <= self.word {
                head.extend(bytes.iter().chain(&[0; 8]).take(self.word));
            } else {
                head.extend(self.word(start + values.len() as u64)?);
                values.extend(bytes);
                values.resize(values.len().next_multiple_of(2), 0);
            }
        }
        head.extend(self.word(if is_last {
            0
        } else {
            start + values.len() as u64
        })?);
        Ok([head, values].concat())
    }

    /// The start of a file whose first directory is at `offset`.
    pub fn file_header(&self, offset: u64) -> Result<Vec<u8>> {
        let order = if cfg!(target_endian = "big") {
            b"MM"
        } else {
            b"II"
        };
        let version: &[u16] = if self.word == 8 { &[43, 8, 0] } else { &[42] };
        Ok([
            &order[..],
            bytemuck::cast_slice(version),
            &self.word(offset)?,
        ]
        .concat())
    }

    fn word(&self, value: u64) -> Result<Vec<u8>> {
        Ok(match self.word {
            8 => value.to_ne_bytes().to_vec(),
            _ => u32::try_from(value)
                .ok()
                .context("the tags do not fit in a TIFF file of 4 GB")?
                .to_ne_bytes()
                .to_vec(),
        })
    }
}
