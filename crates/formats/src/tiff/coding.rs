//! Decodes one strip or tile.

use std::io::{self, Read};

use anyhow::{Context, Result, bail, ensure};
use tiff::tags::Tag;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::page::{Form, Page};
use crate::array::{Array, DType};

pub const UNCOMPRESSED: usize = 1;
pub const JPEG: usize = 7;

/// How each strip or tile of a page is stored.
pub struct Coding {
    compression: usize,
    predictor: usize,
    reversed_bits: bool,
    swapped: bool,
    jpeg_tables: Vec<u8>,
}

impl Coding {
    pub fn read(page: &Page) -> Result<Self> {
        Ok(Self {
            compression: page.number(Tag::Compression, UNCOMPRESSED)?,
            predictor: page.number(Tag::Predictor, 1)?,
            reversed_bits: page.number(Tag::FillOrder, 1)? == 2,
            swapped: page.is_swapped(),
            jpeg_tables: page.bytes(Tag::JPEGTables)?.to_vec(),
        })
    }

    pub fn decode(&self, stored: &[u8], chunk: Form) -> Result<Array> {
        let reversed: Vec<u8>;
        let stored = if self.reversed_bits && self.compression != JPEG {
            reversed = stored.iter().map(|byte| byte.reverse_bits()).collect();
            &reversed
        } else {
            stored
        };
        let mut samples = Array::zeros(chunk.dtype, &[chunk.rows, chunk.columns, chunk.channels])?;
        let (size, per_row) = (chunk.dtype.size(), chunk.columns * chunk.channels);
        if chunk.bits == 8 * size {
            self.decompress(stored, chunk, samples.bytes_mut())?;
            if self.swapped && self.predictor != 3 {
                samples.swap_bytes();
            }
        } else {
            ensure!(
                self.predictor == 1,
                "it has a predictor on samples of {} bits",
                chunk.bits
            );
            let row_bytes = (per_row * chunk.bits).div_ceil(8);
            let mut packed = Array::zeros(DType::U8, &[chunk.rows, row_bytes])?;
            self.decompress(stored, chunk, packed.bytes_mut())?;
            // Samples of whole bytes are in the file's byte order, and others in none.
            ensure!(
                chunk.bits != 24,
                "its samples have 24 bits; save them with 32"
            );
            let rows = samples.bytes_mut().chunks_mut(per_row * size);
            rows.zip(packed.bytes().chunks(row_bytes))
                .for_each(|(row, packed)| unpack(packed, chunk.bits, row, size));
        }
        for row in samples.bytes_mut().chunks_mut(per_row * size) {
            match (self.predictor, size) {
                (1, _) => break,
                (2, 1) => accumulate(row, chunk.channels, u8::wrapping_add),
                (2, 2) => accumulate(row, chunk.channels, u16::wrapping_add),
                (2, 4) => accumulate(row, chunk.channels, u32::wrapping_add),
                (2, _) => accumulate(row, chunk.channels, u64::wrapping_add),
                (3, _) => {
                    // The differences are of bytes, which are sorted by significance.
                    accumulate(row, chunk.channels, u8::wrapping_add);
                    let sorted = row.to_vec();
                    for (index, byte) in sorted.into_iter().enumerate() {
                        row[index % per_row * size + native_place(index / per_row, size)] = byte;
                    }
                }
                (other, _) => bail!("its predictor {other} is not known"),
            }
        }
        Ok(samples)
    }

    /// Fills `bytes`, and ignores whatever follows them.
    fn decompress(&self, mut stored: &[u8], chunk: Form, bytes: &mut [u8]) -> Result<()> {
        let is_whole = match self.compression {
            UNCOMPRESSED => stored.read_exact(bytes).is_ok(),
            4 => fax(stored, chunk, bytes).is_some(),
            5 => lzw(stored, bytes),
            JPEG => self.jpeg(stored, chunk, bytes)?,
            8 | 32946 => read_to_checksum(&mut flate2::bufread::ZlibDecoder::new(stored), bytes),
            32773 => pack_bits(stored, bytes).is_some(),
            34926 | 50000 => {
                ruzstd::decoding::StreamingDecoder::new(stored).is_ok_and(|mut zstd| {
                    read_to_checksum(&mut zstd, bytes) && {
                        let given = zstd.decoder.get_checksum_from_data();
                        given.is_none() || given == zstd.decoder.get_calculated_checksum()
                    }
                })
            }
            other => {
                bail!("its compression {other} is not read; save it with LZW, Deflate or zstd")
            }
        };
        ensure!(is_whole, "a strip or tile is damaged or cut short");
        Ok(())
    }

    fn jpeg(&self, stored: &[u8], chunk: Form, bytes: &mut [u8]) -> Result<bool> {
        // The shared tables are a file of their own, with marks for its start and end.
        let file = match (self.jpeg_tables.strip_suffix(b"\xFF\xD9"), stored.get(2..)) {
            (Some(tables), Some(scan)) => [tables, scan].concat(),
            _ => stored.to_vec(),
        };
        let options = DecoderOptions::default()
            .set_max_width(chunk.columns)
            .set_max_height(usize::from(u16::MAX));
        let mut decoder = zune_jpeg::JpegDecoder::new_with_options(ZCursor::new(file), options);
        decoder.decode_headers()?;
        let space = decoder
            .input_colorspace()
            .context("a JPEG tile has no colours")?;
        decoder.set_options(options.jpeg_set_out_colorspace(space));
        Ok(chunk.bits == 8
            && space.num_components() == chunk.channels
            && decoder
                .dimensions()
                .is_some_and(|(width, _)| width == chunk.columns)
            && decoder.decode()?.as_slice().read_exact(bytes).is_ok())
    }
}

/// Fills `bytes`, and passes over the rest, such as the rows of a tile that lie below the image.
fn read_to_checksum(reader: &mut impl Read, bytes: &mut [u8]) -> bool {
    // A bound on the work that a few bytes can ask for.
    const MAX_REST: u64 = 1 << 28;
    reader.read_exact(bytes).is_ok()
        && io::copy(&mut reader.take(MAX_REST), &mut io::sink()).is_ok_and(|rest| rest < MAX_REST)
}

/// Where the byte of this rank, from the most significant, lies in a sample.
fn native_place(rank: usize, size: usize) -> usize {
    if cfg!(target_endian = "big") {
        rank
    } else {
        size - 1 - rank
    }
}

fn accumulate<T: bytemuck::Pod>(row: &mut [u8], stride: usize, add: impl Fn(T, T) -> T) {
    let row: &mut [T] = bytemuck::cast_slice_mut(row);
    for index in stride..row.len() {
        row[index] = add(row[index], row[index - stride]);
    }
}

fn unpack(packed: &[u8], bits: usize, row: &mut [u8], size: usize) {
    let (mut bytes, mut window, mut held) = (packed.iter(), 0u64, 0);
    for sample in row.chunks_mut(size) {
        while held < bits {
            window = window << 8 | u64::from(bytes.next().copied().unwrap_or(0));
            held += 8;
        }
        held -= bits;
        let value = (window >> held & ((1 << bits) - 1)).to_be_bytes();
        (0..size).for_each(|rank| sample[native_place(rank, size)] = value[8 - size + rank]);
    }
}

fn lzw(mut stored: &[u8], mut bytes: &mut [u8]) -> bool {
    let mut decoder = weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
    // The decoder may pause once without input or output, while it holds a word back.
    let mut pauses = 0;
    while !bytes.is_empty() && pauses < 2 {
        let step = decoder.decode_bytes(stored, bytes);
        (stored, bytes) = (&stored[step.consumed_in..], &mut bytes[step.consumed_out..]);
        if step.status.is_err() {
            break;
        }
        pauses = if step.consumed_in + step.consumed_out == 0 {
            pauses + 1
        } else {
            0
        };
    }
    bytes.is_empty()
}

fn pack_bits(mut stored: &[u8], mut bytes: &mut [u8]) -> Option<()> {
    while !bytes.is_empty() {
        let count = *stored.split_off_first()? as i8;
        if count != i8::MIN {
            let len = usize::from(count.unsigned_abs()) + 1;
            let run = bytes.split_off_mut(..len.min(bytes.len()))?;
            match count {
                0.. => run.copy_from_slice(stored.split_off(..run.len())?),
                _ => run.fill(*stored.split_off_first()?),
            }
        }
    }
    Some(())
}

/// Group 4, in which the runs that it calls black are ones.
fn fax(stored: &[u8], chunk: Form, bytes: &mut [u8]) -> Option<()> {
    let (width, height) = (chunk.columns.try_into().ok()?, chunk.rows.try_into().ok()?);
    let mut rows = bytes.chunks_mut(chunk.columns.div_ceil(8));
    fax::decoder::decode_g4(stored.iter().copied(), width, Some(height), |changes| {
        let Some(row) = rows.next() else { return };
        for (column, colour) in fax::decoder::pels(changes, width).enumerate() {
            row[column / 8] |= u8::from(colour == fax::Color::Black) << (7 - column % 8);
        }
    })?;
    rows.next().is_none().then_some(())
}
