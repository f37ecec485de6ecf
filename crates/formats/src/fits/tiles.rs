//! Images that are compressed in tiles, each a row of a binary table: section 10 of the FITS
//! Standard 4.0.

use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use flate2::bufread::GzDecoder;

use super::table::{self, big_endian, form};
use super::{count, image, rice};
use crate::array::{Array, DType, Raster};
use crate::meta::header::Header;

const DAMAGED: &str = "a compressed tile is damaged or cut short";
/// The starts of the keywords that describe the compression.
const KEYWORDS: [&str; 23] = [
    "ZIMAGE", "ZCMPTYPE", "ZBITPIX", "ZNAXIS", "ZTILE", "ZNAME", "ZVAL", "ZMASKCMP", "ZQUANTIZ",
    "ZDITHER0", "ZSIMPLE", "ZTENSION", "ZEXTEND", "ZBLOCKED", "ZPCOUNT", "ZGCOUNT", "ZHECKSUM",
    "ZDATASUM", "ZSCALE", "ZZERO", "ZBLANK", "NAXIS", "BITPIX",
];
/// The length of the standard's sequence of dithers.
const DITHERS: usize = 10_000;
/// What an exact zero is stored as, with the second kind of dither.
const EXACT_ZERO: i64 = -2_147_483_646;

pub fn read(reader: &mut impl Read, header: Header) -> Result<Raster> {
    let tiles = Tiles::new(reader, &header)?;
    let mut plain = header.clone();
    table::strip(&mut plain);
    plain.cards.retain(|(key, _)| {
        !KEYWORDS.contains(&key.as_str())
            && !KEYWORDS.contains(&key.trim_end_matches(|c: char| c.is_ascii_digit()))
    });
    for (key, value) in &header.cards {
        let is_blank = key == "ZBLANK" && header.get("BLANK").is_none();
        if key == "ZBITPIX" || key.starts_with("ZNAXIS") || is_blank {
            plain.cards.push((key[1..].into(), value.clone()));
        }
    }
    let shape = super::shape(&plain).context("a FITS header is damaged: it has no ZNAXIS")?;
    image::read(plain, |bytes| tiles.unpack(&shape, bytes))
}

#[derive(Clone, Copy)]
enum Coding {
    Rice { size: usize, block: usize },
    Gzip { is_shuffled: bool },
    Plain,
}

impl Coding {
    fn new(header: &Header) -> Result<Self> {
        let parameter = |name, usual| {
            let is_it = |n: &usize| header.text(&format!("ZNAME{n}")) == Some(name);
            let given = (1..10)
                .find(is_it)
                .and_then(|n| count(header, &format!("ZVAL{n}")));
            given.unwrap_or(usual)
        };
        Ok(match header.text("ZCMPTYPE").unwrap_or_default() {
            "RICE_1" | "RICE_ONE" => {
                let (size, block) = (parameter("BYTEPIX", 4), parameter("BLOCKSIZE", 32));
                ensure!(
                    matches!(size, 1 | 2 | 4) && block > 0,
                    "its parameters for Rice's code are not known"
                );
                Self::Rice { size, block }
            }
            "GZIP_1" => Self::Gzip { is_shuffled: false },
            "GZIP_2" => Self::Gzip { is_shuffled: true },
            "NOCOMPRESS" => Self::Plain,
            other => bail!(
                "its tiles are compressed with {other}, and only Rice and gzip are read; unpack it with funpack"
            ),
        })
    }

    /// Fills `samples` with the bits of each, and returns how many bytes those are.
    fn decode(self, stored: &[u8], samples: &mut [u64]) -> Option<usize> {
        let mut unpacked = Vec::new();
        let (bytes, is_shuffled) = match self {
            Self::Rice { size, block } => {
                return rice::decode(stored, size, block, samples).map(|()| size);
            }
            Self::Gzip { is_shuffled } => {
                // Reading on past the samples is what checks the sum.
                let mut reader = GzDecoder::new(stored).take(8 * samples.len() as u64 + 1);
                reader.read_to_end(&mut unpacked).ok()?;
                (&unpacked[..], is_shuffled)
            }
            Self::Plain => (stored, false),
        };
        let count = samples.len();
        let size = [1, 2, 4, 8]
            .into_iter()
            .find(|size| size * count == bytes.len())?;
        let (apart, between) = if is_shuffled { (1, count) } else { (size, 1) };
        for (index, sample) in samples.iter_mut().enumerate() {
            let own = bytes[index * apart..].iter().step_by(between).take(size);
            *sample = own.fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        }
        Some(size)
    }
}

/// A column of the table: its name, its `TFORM`, and its bytes in a row.
struct Column<'a> {
    name: String,
    form: &'a str,
    bytes: std::ops::Range<usize>,
}

struct Tiles<'a> {
    header: &'a Header,
    coding: Coding,
    columns: Vec<Column<'a>>,
    row_bytes: usize,
    rows: usize,
    /// The rows, and then the heap that they point into.
    data: Vec<u8>,
    heap: usize,
    dithers: Vec<f32>,
}

impl<'a> Tiles<'a> {
    fn new(reader: &mut impl Read, header: &'a Header) -> Result<Self> {
        let size =
            |key| count(header, key).with_context(|| format!("the table's header has no {key}"));
        let (coding, row_bytes, rows) = (Coding::new(header)?, size("NAXIS1")?, size("NAXIS2")?);
        let (mut columns, mut start) = (Vec::new(), 0usize);
        for column in 1..=size("TFIELDS")? {
            let text = |stem| header.text(&format!("{stem}{column}")).unwrap_or_default();
            let end = form(text("TFORM"))
                .and_then(|(repeat, _, size)| start.checked_add(repeat.checked_mul(size)?));
            let end = (end.filter(|&end| end <= row_bytes))
                .with_context(|| format!("TFORM{column} is damaged, or does not fit in a row"))?;
            columns.push(Column {
                name: text("TTYPE").to_uppercase(),
                form: text("TFORM"),
                bytes: start..end,
            });
            start = end;
        }
        let mut data = Vec::new();
        reader.read_to_end(&mut data)?;
        let table_bytes = rows.saturating_mul(row_bytes);
        ensure!(
            row_bytes > 0 && table_bytes <= data.len(),
            "the file is cut short in its data"
        );
        let heap = count(header, "THEAP").unwrap_or(table_bytes);
        // Park and Miller's generator, from a seed of 1.
        let mut seed = 1u64;
        let dither = |_| {
            seed = 16_807 * seed % 2_147_483_647;
            (seed as f64 / 2_147_483_647.0) as f32
        };
        let dithers = (0..DITHERS).map(dither).collect();
        Ok(Self {
            header,
            coding,
            columns,
            row_bytes,
            rows,
            data,
            heap,
            dithers,
        })
    }

    /// Fills `image` as the file would have held it without compression.
    fn unpack(&self, shape: &[usize], image: &mut [u8]) -> Result<()> {
        let size = image.len() / shape.iter().product::<usize>();
        // From here on the axes are in the file's order, the fastest first.
        let shape: Vec<_> = shape.iter().rev().copied().collect();
        let side = |(axis, &len): (usize, &usize)| {
            let given = count(self.header, &format!("ZTILE{}", axis + 1));
            given
                .unwrap_or(if axis == 0 { len } else { 1 })
                .clamp(1, len)
        };
        let sides: Vec<_> = shape.iter().enumerate().map(side).collect();
        let counts: Vec<_> = shape
            .iter()
            .zip(&sides)
            .map(|(len, &side)| len.div_ceil(side))
            .collect();
        ensure!(
            counts.iter().product::<usize>() == self.rows,
            "its tiles do not cover the image"
        );
        let mut room = Array::zeros(DType::U64, &sides)?;
        for row in 0..self.rows {
            // The tile's first sample in the image, and its length and stride along each axis.
            let (mut first, mut axes, mut rest, mut stride) = (0, Vec::new(), row, 1);
            for ((len, side), count) in shape.iter().zip(&sides).zip(&counts) {
                let start = rest % count * side;
                axes.push(((len - start).min(*side), stride));
                (first, rest, stride) = (first + start * stride, rest / count, stride * len);
            }
            let samples = &mut room.slice_mut()[..axes.iter().map(|(len, _)| len).product()];
            self.decode(row, size, samples)?;
            for (line, samples) in samples.chunks(axes[0].0).enumerate() {
                let (mut start, mut rest) = (first, line);
                for (len, stride) in &axes[1..] {
                    (start, rest) = (start + rest % len * stride, rest / len);
                }
                for (bytes, sample) in image[start * size..].chunks_exact_mut(size).zip(samples) {
                    bytes.copy_from_slice(&sample.to_be_bytes()[8 - size..]);
                }
            }
        }
        Ok(())
    }

    /// Fills `samples` with the bits of a tile's samples, in the image's type of `size` bytes.
    fn decode(&self, row: usize, size: usize, samples: &mut [u64]) -> Result<()> {
        // A tile that cannot be quantised is kept as it is, in one of the other two columns.
        let sources = [
            ("COMPRESSED_DATA", self.coding),
            ("GZIP_COMPRESSED_DATA", Coding::Gzip { is_shuffled: false }),
            ("UNCOMPRESSED_DATA", Coding::Plain),
        ];
        let stored = |(name, coding)| Some((name, coding, self.array(row, name)?));
        let (name, coding, stored) = sources.into_iter().find_map(stored).context(DAMAGED)?;
        let stored_size = coding.decode(stored, samples).context(DAMAGED)?;
        let integer = |bits: u64| {
            let unused = if stored_size == 1 {
                0
            } else {
                64 - 8 * stored_size
            };
            (bits << unused) as i64 >> unused
        };
        let scale = self.number(row, "ZSCALE");
        if self.header.number("ZBITPIX") > Some(0.0) {
            ensure!(
                scale.is_none_or(|scale| scale == 1.0) && self.cell(row, "ZBLANK").is_none(),
                "its integers are scaled or marked tile by tile; unpack it with funpack"
            );
            samples
                .iter_mut()
                .for_each(|bits| *bits = integer(*bits) as u64);
            return Ok(());
        }
        let method = self.header.text("ZQUANTIZ").unwrap_or("NO_DITHER");
        let holds_floats = name != "COMPRESSED_DATA" && !self.holds_integers(name);
        let Some(scale) = scale.filter(|_| !holds_floats && method != "NONE") else {
            ensure!(
                stored_size == size && !matches!(coding, Coding::Rice { .. }),
                DAMAGED
            );
            return Ok(());
        };
        let (zero, blank) = (
            self.number(row, "ZZERO").unwrap_or(0.0),
            self.number(row, "ZBLANK"),
        );
        let (is_dithered, keeps_zeros) = match method {
            "NO_DITHER" => (false, false),
            "SUBTRACTIVE_DITHER_1" => (true, false),
            "SUBTRACTIVE_DITHER_2" => (true, true),
            other => bail!("its quantisation {other} is not known; unpack it with funpack"),
        };
        for (bits, dither) in samples.iter_mut().zip(self.dithers(row)) {
            let value = match integer(*bits) {
                level if Some(level as f64) == blank => f64::NAN,
                EXACT_ZERO if keeps_zeros => 0.0,
                level if is_dithered => (level as f64 - dither + 0.5) * scale + zero,
                level => level as f64 * scale + zero,
            };
            *bits = if size == 4 {
                (value as f32).to_bits().into()
            } else {
                value.to_bits()
            };
        }
        Ok(())
    }

    /// What was added to each of a tile's samples before it was rounded.
    fn dithers(&self, row: usize) -> impl Iterator<Item = f64> {
        let seed = count(self.header, "ZDITHER0").unwrap_or(1) % DITHERS;
        let runs =
            (row + seed + DITHERS - 1..).map(|at| (self.dithers[at % DITHERS] * 500.0) as usize);
        runs.flat_map(|start| &self.dithers[start..])
            .map(|&dither| dither.into())
    }

    fn cell(&self, row: usize, name: &str) -> Option<(&str, &[u8])> {
        let column = self.columns.iter().find(|column| column.name == name)?;
        Some((
            column.form,
            &self.data[row * self.row_bytes..][column.bytes.clone()],
        ))
    }

    /// From a column, or else from the keyword that stands for one whose cells are all the same.
    fn number(&self, row: usize, name: &str) -> Option<f64> {
        let Some((text, bytes)) = self.cell(row, name) else {
            return self.header.number(name);
        };
        let bits = big_endian(bytes);
        Some(match form(text)?.1 {
            'D' => f64::from_bits(bits),
            'E' => f32::from_bits(bits as u32).into(),
            'I' => (bits as i16).into(),
            'J' => (bits as i32).into(),
            _ => bits as i64 as f64,
        })
    }

    /// Whether a column of arrays is declared to hold integers, and not floats or packed bytes.
    fn holds_integers(&self, name: &str) -> bool {
        let element = self.cell(0, name).and_then(|(text, _)| element(text));
        element.is_some_and(|(code, _)| "IJK".contains(code))
    }

    /// The bytes on the heap that a cell points to, unless there are none.
    fn array(&self, row: usize, name: &str) -> Option<&[u8]> {
        let (text, cell) = self.cell(row, name)?;
        let (count, offset) = cell.split_at(cell.len() / 2);
        let [count, offset] = [count, offset].map(|bytes| usize::try_from(big_endian(bytes)).ok());
        let rest = self.data.get(self.heap..)?.get(offset?..)?;
        rest.get(..count?.checked_mul(element(text)?.1)?)
            .filter(|bytes| !bytes.is_empty())
    }
}

/// The type and size of the elements of a `TFORM` like `1PB(200)`.
fn element(text: &str) -> Option<(char, usize)> {
    let (_, code, size) = form(text.split_once(['P', 'Q'])?.1)?;
    Some((code, size))
}
