//! Opens the files and folders that the user names.

use std::fs::File;
use std::io::BufRead;
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use formats::array::Raster;
use formats::table::Table;
use formats::{Contents, Format, Mismatch, Stream, fits};

use super::{InFile, Slide};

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
        Input::Table(_) | Input::Slide(_) => {
            Err(with_advice(anyhow!(Mismatch::Table))).in_file(path)
        }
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

/// Unless a file has that very name, `a.fits[ERR]` is an extension of `a.fits`.
fn stream(path: &Path) -> Result<Stream> {
    let named = (path.to_str()).and_then(|text| text.strip_suffix(']')?.rsplit_once('['));
    if let Some((file, extension)) = named.filter(|_| !path.exists()) {
        return stream(Path::new(file))?.choose(fits::Choice::parse(extension));
    }
    let file = File::open(path).context("cannot open it")?;
    let metadata = file.metadata()?;
    let name = path.strip_prefix(".").unwrap_or(path).to_string_lossy();
    Stream::new(file, metadata.is_file().then_some(metadata.len()), &name)
}

fn open(path: &Path, kind: fits::Kind, notes: &mut Vec<String>) -> Result<Input> {
    if path.is_dir() {
        return Slide::open(path).map(Input::Slide);
    }
    Ok(
        match stream(path)?.contents(kind, notes).map_err(with_advice)? {
            Contents::Raster(raster, format) => Input::Raster(raster, format),
            Contents::Table(table) => Input::Table(table),
        },
    )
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
