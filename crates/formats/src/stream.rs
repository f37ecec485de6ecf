//! Unpacks a stream, and tells its format from its first bytes.

use std::cell::Cell;
use std::fmt;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use anyhow::{Context, Result, anyhow, bail, ensure};

use crate::array::Raster;
use crate::gzip::{self, Gzip};
use crate::npy::{self, Axes};
use crate::table::Table;
use crate::{Format, fits, jpeg, png, tiff};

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
pub enum Contents {
    Raster(Box<Raster>, Format),
    Table(Box<Table>),
}

/// The error for a sound file that holds no image. The caller knows what to advise.
#[derive(Debug)]
pub enum Mismatch {
    Table,
    NoImage,
    OneAxis,
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Table => "this is a table, not an array or image",
            Self::NoImage => "this FITS file holds no image",
            Self::OneAxis => "the image has one axis",
        })
    }
}

impl std::error::Error for Mismatch {}

/// The bytes of a file, after gzip.
pub struct Stream {
    start: Vec<u8>,
    reader: Box<dyn BufRead>,
    length: Option<u64>,
    name: String,
    /// The format that the name claims.
    named: Option<Format>,
    choice: Option<fits::Choice>,
    keeps_palette: bool,
}

impl Stream {
    /// `length` is that of the file, if it is known. Its `name` settles only what its bytes cannot.
    pub fn new(reader: impl Read + 'static, mut length: Option<u64>, name: &str) -> Result<Self> {
        let (mut start, mut reader) = peek(reader)?;
        let mut inner = name;
        if start.starts_with(gzip::MAGIC) {
            (start, reader) = peek(Gzip::new(reader)).context("cannot unpack it as gzip")?;
            length = None;
            inner = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
        }
        Ok(Self {
            start,
            reader,
            length,
            name: name.into(),
            named: Format::from_name(inner),
            choice: None,
            keeps_palette: false,
        })
    }

    /// Has one part of a FITS file read, in place of the first that would do.
    pub fn choose(mut self, choice: fits::Choice) -> Result<Self> {
        ensure!(self.is_fits(), "only a FITS file has extensions to name");
        self.choice = Some(choice);
        Ok(self)
    }

    /// Has an image with a palette of up to 256 colours read as its indices, and not as colours.
    pub fn keep_palette(mut self) -> Self {
        self.keeps_palette = true;
        self
    }

    fn is_fits(&self) -> bool {
        self.start.starts_with(fits::MAGIC)
    }

    fn into_fits(self) -> fits::File {
        fits::File::new(self.reader, self.name, self.choice)
    }

    pub fn into_reader(self) -> Box<dyn BufRead> {
        self.reader
    }

    /// An array of any shape, with its axes in NumPy's order.
    pub fn samples(self) -> Result<Raster> {
        if self.is_fits() {
            return self.into_fits().array();
        }
        ensure!(
            self.start.starts_with(npy::MAGIC),
            "this is not a .npy or FITS array"
        );
        npy::read(self.reader, self.length, Axes::Any)
    }

    /// The variances of `samples`: an image like it, or for points an array of any shape.
    pub fn variances(
        self,
        samples: &Raster,
        of_points: bool,
        notes: &mut Vec<String>,
    ) -> Result<Raster> {
        if self.is_fits() {
            let raster = self.into_fits().variances(&samples.meta.parts, notes)?;
            return if of_points {
                Ok(raster)
            } else {
                fits::channels_last(raster)
            };
        }
        if of_points {
            return self.samples();
        }
        match self.contents(fits::Kind::Image, notes)? {
            Contents::Raster(raster, _) => Ok(*raster),
            Contents::Table(_) => bail!(Mismatch::Table),
        }
    }

    /// `kind` chooses among the parts of a FITS file.
    pub fn contents(self, kind: fits::Kind, notes: &mut Vec<String>) -> Result<Contents> {
        if self.is_fits() {
            return self.into_fits().contents(kind, notes);
        }
        let Self {
            start,
            mut reader,
            length,
            named,
            keeps_palette,
            ..
        } = self;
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
                return Ok(Contents::Raster(raster.into(), Format::Npy));
            }
            [0x89, b'P', b'N', b'G', ..] => Format::Png,
            [0xFF, 0xD8, 0xFF, ..] => Format::Jpeg,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Format::Tiff,
            _ => return open_table(reader, named),
        };
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes)?;
        let raster = contain_panic(|| match format {
            Format::Png => png::read(&bytes, keeps_palette, notes),
            Format::Jpeg => jpeg::read(&bytes),
            _ => tiff::read(&bytes, keeps_palette, notes),
        });
        // The decoders' errors repeat their causes, so only the outermost is shown.
        let raster = raster.map_err(|error| anyhow!("cannot read this {format} file: {error}"))?;
        Ok(Contents::Raster(raster.into(), format))
    }
}

/// Some damaged files trip assertions in the decoders. To the user that is a bad file.
pub(crate) fn contain_panic<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local! {
        static IS_DECODING: Cell<bool> = const { Cell::new(false) };
    }
    // The hook is the whole process's, and other threads may be reading files too.
    static SILENCE: Once = Once::new();
    SILENCE.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |about| {
            if !IS_DECODING.get() {
                usual(about);
            }
        }));
    });
    let was_decoding = IS_DECODING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    IS_DECODING.set(was_decoding);
    outcome.unwrap_or_else(|_| bail!("it is damaged, or uses a feature that the decoder lacks"))
}

fn open_table(reader: Box<dyn BufRead>, named: Option<Format>) -> Result<Contents> {
    let table = Table::open(reader, named == Some(Format::Ang));
    let table = match named {
        None | Some(Format::Ang | Format::Ctf | Format::Csv) => table?,
        Some(format) => {
            table.with_context(|| format!("this is not a {format} file, nor a table"))?
        }
    };
    Ok(Contents::Table(Box::new(table)))
}

/// The first bytes of a stream, and the whole stream. It need not be able to seek.
fn peek(mut reader: impl Read + 'static) -> io::Result<(Vec<u8>, Box<dyn BufRead>)> {
    let mut start = Vec::new();
    reader.by_ref().take(16).read_to_end(&mut start)?;
    let rest = BufReader::with_capacity(BUFFER_BYTES, reader);
    Ok((start.clone(), Box::new(Cursor::new(start).chain(rest))))
}
