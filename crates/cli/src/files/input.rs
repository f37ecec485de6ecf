//! Opens the files and folders that the user names.

use std::fs::File;
use std::io::{self, BufRead, Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use formats::array::Raster;
use formats::table::Table;
use formats::{Contents, Format, Mismatch, Stream, fits};
use resample::Method;

use super::{InFile, Slide};
use crate::memory;

/// An array, read whole, or a table, whose rows are still to be read.
pub enum Input {
    Raster(Box<Raster>, Format),
    Table(Box<Table>),
    Slide(Slide),
}

/// Reads any input. What the user should know of the reading is added to `notes`.
pub fn read(path: &Path, notes: &mut Vec<String>) -> Result<Input> {
    read_for(path, Method::Interpolate, notes)
}

/// Any input that is to be resampled by `method`.
pub fn read_for(path: &Path, method: Method, notes: &mut Vec<String>) -> Result<Input> {
    open(path, fits::Kind::Any, method, notes).in_file(path)
}

pub fn read_raster(path: &Path, notes: &mut Vec<String>) -> Result<Raster> {
    read_image(path, Method::Interpolate, notes)
}

/// An array or image that is to be resampled by `method`.
pub fn read_image(path: &Path, method: Method, notes: &mut Vec<String>) -> Result<Raster> {
    if !memory::is_in_use() && path.is_dir() {
        let example = path.join("*.png");
        let advice = anyhow!(
            "this is a folder; name its files, as in {}",
            example.display()
        );
        return Err(advice).in_file(path);
    }
    match open(path, fits::Kind::Image, method, notes).in_file(path)? {
        Input::Raster(raster, _) => Ok(*raster),
        Input::Table(_) | Input::Slide(_) => {
            Err(with_advice(anyhow!(Mismatch::Table))).in_file(path)
        }
    }
}

/// The first table of a file, or else whatever it holds.
pub fn read_points(path: &Path, notes: &mut Vec<String>) -> Result<Input> {
    open(path, fits::Kind::Table, Method::Interpolate, notes).in_file(path)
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
    stream(path)?.samples().map_err(with_advice)
}

/// The variances of `samples`, which are an image or belong to points.
pub fn read_variance(
    path: &Path,
    samples: &Raster,
    of_points: bool,
    notes: &mut Vec<String>,
) -> Result<Raster> {
    let variances = stream(path).and_then(|file| file.variances(samples, of_points, notes));
    variances.map_err(with_advice).in_file(path)
}

/// The bytes of a file that may be compressed.
pub fn unpacked(path: &Path) -> Result<Box<dyn BufRead>> {
    Ok(stream(path)?.into_reader())
}

/// Unless a file has that very name, `a.fits[ERR]` is the part `ERR` of `a.fits`.
pub fn split_part(path: &Path) -> (&Path, Option<&str>) {
    let exists = || match memory::is_in_use() {
        true => memory::read(path).is_some(),
        false => path.exists(),
    };
    let named = (path.to_str()).and_then(|text| text.strip_suffix(']')?.rsplit_once('['));
    match named.filter(|_| !exists()) {
        Some((file, part)) => (Path::new(file), Some(part)),
        None => (path, None),
    }
}

fn stream(path: &Path) -> Result<Stream> {
    if let (file, Some(part)) = split_part(path) {
        return stream(file)?.choose(fits::Choice::parse(part));
    }
    let name = path.strip_prefix(".").unwrap_or(path).to_string_lossy();
    if memory::is_in_use() {
        let contents = memory::read(path).context("there is no such file")?;
        let length = contents.len() as u64;
        return Stream::new(Cursor::new(contents), Some(length), &name);
    }
    let file = File::open(path).context("cannot open it")?;
    let metadata = file.metadata()?;
    let length = metadata.is_file().then_some(metadata.len());
    Stream::new(ClosedAtEnd(Some(file)), length, &name)
}

/// A table outlives its reading, and on Windows no output can replace a file that is still open.
struct ClosedAtEnd(Option<File>);

impl Read for ClosedAtEnd {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.as_mut().map_or(Ok(0), |file| file.read(buffer))?;
        if count == 0 && !buffer.is_empty() {
            self.0 = None;
        }
        Ok(count)
    }
}

fn open(path: &Path, kind: fits::Kind, method: Method, notes: &mut Vec<String>) -> Result<Input> {
    if !memory::is_in_use() && path.is_dir() {
        return Slide::open(path).map(Input::Slide);
    }
    // The labels of an image with a palette are its indices.
    let stream = match method {
        Method::Majority => stream(path)?.keep_palette(),
        _ => stream(path)?,
    };
    Ok(match stream.contents(kind, notes).map_err(with_advice)? {
        Contents::Raster(raster, format) => Input::Raster(raster, format),
        Contents::Table(table) => Input::Table(table),
    })
}

/// Names the command or option that takes what the file holds.
fn with_advice(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref() {
        Some(Mismatch::Table) => anyhow!("{error}; from-hex turns it into one"),
        Some(Mismatch::NoImage) => anyhow!("{error}; from-hex turns a table into one"),
        Some(Mismatch::OneAxis) => anyhow!("{error}; give it to a table of points with --samples"),
        None => error,
    }
}
