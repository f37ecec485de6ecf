//! Opens a file, and tells its format from its first bytes.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use flate2::bufread::MultiGzDecoder;

use super::npy::{self, Axes};
use super::{Format, InFile, Slide, fits, photo, tiff};
use crate::array::Raster;
use crate::table::Table;

const BUFFER_BYTES: usize = 1 << 16;

/// Formats that users are likely to try, and what to do about each.
const UNREADABLE: [(&[u8], &str); 8] = [
    (
        b"PK\x03\x04",
        "a zip archive (.npz, .xlsx); save one array as .npy, or one sheet as CSV",
    ),
    (
        b"\xD0\xCF\x11\xE0",
        "an Excel workbook; save one sheet as CSV",
    ),
    (
        b"\x89HDF",
        "an HDF5 file; name its Space Ranger folder, or export an array as .npy, or a table as CSV or .ang",
    ),
    (
        b"PAR1\x15",
        "a Parquet file, as Visium HD writes for its square bins; export it as CSV",
    ),
    (
        b"%%MatrixMarket",
        "a Matrix Market file; name its Space Ranger folder, or export it as CSV with one row for each site",
    ),
    (b"GIF87a", "a GIF image; save it as PNG"),
    (b"GIF89a", "a GIF image; save it as PNG"),
    (b"RIFF", "a WebP image or other RIFF file; save it as PNG"),
];

/// An array, read whole, or a table, whose rows are still to be read.
pub enum Input {
    Raster(Box<Raster>, Format),
    Table(Box<Table>),
    Slide(Slide),
}

/// Reads any input. What the user should know of the reading is added to `notes`.
pub fn read(path: &Path, notes: &mut Vec<String>) -> Result<Input> {
    open(path, fits::Kind::Any, notes).in_file(path)
}

pub fn read_raster(path: &Path, notes: &mut Vec<String>) -> Result<Raster> {
    match open(path, fits::Kind::Image, notes).in_file(path)? {
        Input::Raster(raster, _) => Ok(*raster),
        Input::Table(_) | Input::Slide(_) => Err(anyhow!(
            "this is a table, not an array or image; from-hex turns it into one"
        ))
        .in_file(path),
    }
}

/// The first table of a file, or else whatever it holds.
pub fn read_points(path: &Path, notes: &mut Vec<String>) -> Result<Input> {
    open(path, fits::Kind::Table, notes).in_file(path)
}

pub fn read_table(path: &Path) -> Result<Table> {
    match read_points(path, &mut Vec::new())? {
        Input::Table(table) => Ok(*table),
        Input::Raster(_, format) => Err(anyhow!("this is a {format} file, not a table")),
        Input::Slide(_) => Err(anyhow!("this is a folder, not a table")),
    }
    .in_file(path)
}

/// An array of any shape, with its axes in NumPy's order.
pub fn read_samples(path: &Path) -> Result<Raster> {
    let Stream {
        start,
        reader,
        length,
        ..
    } = Stream::open(path)?;
    if start.starts_with(fits::MAGIC) {
        return fits::read_array(reader, fits::Kind::Image);
    }
    ensure!(
        start.starts_with(npy::MAGIC),
        "this is not a .npy or FITS array"
    );
    npy::read(reader, length, Axes::Any)
}

/// The variances of an image, or of points. A FITS extension that is named for them comes first.
pub fn read_variance(path: &Path, of_points: bool, notes: &mut Vec<String>) -> Result<Raster> {
    let Stream { start, reader, .. } = Stream::open(path).in_file(path)?;
    if start.starts_with(fits::MAGIC) && fits::has_variance(reader) {
        let reader = unpacked(path)?;
        let raster = fits::read_array(reader, fits::Kind::Variance);
        let raster = if of_points {
            raster
        } else {
            raster.and_then(fits::channels_last)
        };
        return raster.in_file(path);
    }
    if of_points {
        read_samples(path).in_file(path)
    } else {
        read_raster(path, notes)
    }
}

/// The bytes of a file that may be compressed.
pub fn unpacked(path: &Path) -> Result<Box<dyn BufRead>> {
    Ok(Stream::open(path)?.reader)
}

/// A file after gzip.
struct Stream<'a> {
    start: Vec<u8>,
    reader: Box<dyn BufRead>,
    length: Option<u64>,
    name: &'a Path,
}

impl<'a> Stream<'a> {
    fn open(path: &'a Path) -> Result<Self> {
        let file = File::open(path).context("cannot open it")?;
        let metadata = file.metadata()?;
        let mut length = metadata.is_file().then_some(metadata.len());
        let (mut start, mut reader) = peek(file)?;
        let mut name = path;
        if start.starts_with(b"\x1F\x8B") {
            (start, reader) =
                peek(MultiGzDecoder::new(reader)).context("cannot unpack it as gzip")?;
            length = None;
            name = path.file_stem().map_or(path, Path::new);
        }
        Ok(Self {
            start,
            reader,
            length,
            name,
        })
    }
}

fn open(path: &Path, kind: fits::Kind, notes: &mut Vec<String>) -> Result<Input> {
    if path.is_dir() {
        return Slide::open(path).map(Input::Slide);
    }
    let Stream {
        start,
        mut reader,
        length,
        name,
    } = Stream::open(path)?;
    ensure!(!start.is_empty(), "the file is empty");
    if let Some((_, what)) = UNREADABLE
        .iter()
        .find(|(magic, _)| start.starts_with(magic))
    {
        bail!("this is {what}");
    }

    let format = match start[..] {
        _ if start.starts_with(npy::MAGIC) => {
            let raster = npy::read(reader, length, Axes::Image)?;
            return Ok(Input::Raster(raster.into(), Format::Npy));
        }
        _ if start.starts_with(fits::MAGIC) => {
            return Ok(match fits::read(reader, kind, notes)? {
                fits::Data::Image(raster) => Input::Raster(raster, Format::Fits),
                fits::Data::Table(table) => Input::Table(table),
            });
        }
        [0x89, b'P', b'N', b'G', ..] => Format::Png,
        [0xFF, 0xD8, 0xFF, ..] => Format::Jpeg,
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Format::Tiff,
        _ => return open_table(reader, Format::from_extension(name)),
    };
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes)?;
    let raster = contain_panic(|| match format {
        Format::Png => photo::read_png(&bytes, notes),
        Format::Jpeg => photo::read_jpeg(&bytes),
        _ => tiff::read(&bytes, notes),
    });
    // The decoders' errors repeat their causes, so only the outermost is shown.
    let raster = raster.map_err(|error| anyhow!("cannot read this {format} file: {error}"))?;
    Ok(Input::Raster(raster.into(), format))
}

/// Some damaged files trip assertions in the decoders. To the user that is a bad file.
pub fn contain_panic<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    panic::set_hook(hook);
    outcome.unwrap_or_else(|_| bail!("it is damaged, or uses a feature that the decoder lacks"))
}

fn open_table(reader: Box<dyn BufRead>, named: Option<Format>) -> Result<Input> {
    let table = Table::open(reader, named == Some(Format::Ang));
    let table = match named {
        None | Some(Format::Ang | Format::Csv) => table?,
        Some(format) => {
            table.with_context(|| format!("this is not a {format} file, nor a table"))?
        }
    };
    Ok(Input::Table(Box::new(table)))
}

/// The first bytes of a stream, and the whole stream. It need not be able to seek.
fn peek(mut reader: impl Read + 'static) -> io::Result<(Vec<u8>, Box<dyn BufRead>)> {
    let mut start = Vec::new();
    reader.by_ref().take(16).read_to_end(&mut start)?;
    let rest = BufReader::with_capacity(BUFFER_BYTES, reader);
    Ok((start.clone(), Box::new(Cursor::new(start).chain(rest))))
}
