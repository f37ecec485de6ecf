//! Writes a file whole or not at all.

use std::fs;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use formats::Packing;
use formats::array::Raster;
use tempfile::NamedTempFile;

use super::{Format, InFile, temporary};
use crate::args::{Conversion, only_if};
use crate::memory;

/// One type for a file and for memory, so that each format's writer is compiled once.
type Writer<'a> = BufWriter<&'a mut dyn Write>;

/// A place that was found writable, before any work is done for it.
pub struct Output {
    pub path: PathBuf,
    pub format: Format,
    /// Where `path` leads: a symbolic link is written through, not replaced.
    target: PathBuf,
    packing: Packing,
}

/// An output's contents, before they take its name.
enum Draft {
    File(NamedTempFile),
    Memory(Vec<u8>),
}

impl Output {
    pub fn new(path: &Path) -> Result<Self> {
        Self::check(path).in_file(path)
    }

    /// The one file that a conversion writes.
    pub fn of(asked: &Conversion) -> Result<Self> {
        ensure!(
            asked.more_inputs.is_empty(),
            "there are {} inputs, so the last name must be a folder that exists, and {} is none",
            1 + asked.more_inputs.len(),
            asked.output.display()
        );
        let subject = "one output, whose name gives its format";
        only_if(false, subject, &[("--format", asked.format.is_some())])?;
        let mut output = Self::new(&asked.output)?;
        let (format, option) = (output.format, [("--quality", asked.quality.is_some())]);
        only_if(format == Format::Jpeg, &format!("{format} output"), &option)?;
        output.packing.quality = asked.quality;
        Ok(output)
    }

    fn check(path: &Path) -> Result<Self> {
        let format = format_of(path).context(
            "the output must be a folder that exists, or end in .npy, .png, .jpg, .tif, .fits, .ang, .ctf or .csv",
        )?;
        let mut output = Self {
            path: path.to_owned(),
            format,
            target: path.to_owned(),
            packing: Packing {
                gzip: (path.extension()).is_some_and(|ending| ending.eq_ignore_ascii_case("gz")),
                quality: None,
            },
        };
        if memory::is_in_use() {
            return Ok(output);
        }
        output.target = fs::canonicalize(path).unwrap_or(output.target);
        if let Ok(existing) = fs::metadata(&output.target) {
            ensure!(
                existing.is_file(),
                "this exists and is not an ordinary file; choose another name"
            );
            ensure!(
                !existing.permissions().readonly(),
                "the file is read-only; choose another name"
            );
        }
        // Dropped at once, so that an interrupted run leaves nothing behind.
        output.temporary()?;
        Ok(output)
    }

    fn temporary(&self) -> Result<NamedTempFile> {
        let folder = self
            .target
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty());
        let folder = folder.unwrap_or(Path::new("."));
        ensure!(
            folder.is_dir(),
            "there is no folder {}; create it first",
            folder.display()
        );
        let file = temporary::create(folder);
        file.with_context(|| format!("cannot write in the folder {}", folder.display()))
    }

    /// Has `write` fill a temporary file, which then takes the output's name.
    pub fn write(&self, write: impl FnOnce(&mut Writer) -> Result<()>) -> Result<()> {
        Self::keep_all([(self, self.draft(write)?)])
    }

    fn draft(&self, write: impl FnOnce(&mut Writer) -> Result<()>) -> Result<Draft> {
        let fill = |sink: &mut dyn Write| {
            let mut writer = BufWriter::with_capacity(1 << 16, sink);
            write(&mut writer)?;
            anyhow::Ok(writer.flush()?)
        };
        let attempt = || {
            if memory::is_in_use() {
                let mut contents = Vec::new();
                fill(&mut contents)?;
                return Ok(Draft::Memory(contents));
            }
            let file = self.temporary()?;
            fill(&mut file.as_file())?;
            if let Ok(existing) = fs::metadata(&self.target) {
                file.as_file().set_permissions(existing.permissions())?;
            }
            anyhow::Ok(Draft::File(file))
        };
        attempt().context("cannot write it").in_file(&self.path)
    }

    fn keep_all<const N: usize>(drafts: [(&Self, Draft); N]) -> Result<()> {
        let paths = drafts.each_ref().map(|&(output, _)| &output.path);
        let mut files = Vec::new();
        for (output, draft) in drafts {
            match draft {
                Draft::File(file) => files.push((file, output.target.as_path())),
                Draft::Memory(contents) => memory::write(&output.target, contents),
            }
        }
        temporary::keep_all(files)
            .or_else(|(index, error)| Err(error).context("cannot write it").in_file(paths[index]))
    }

    /// The output of the variances, unless they go in this file.
    pub fn for_variances(&self) -> Result<Option<Self>> {
        let path = path_of_variances(&self.path);
        path.map(|path| Self::new(&path)).transpose()
    }

    pub fn write_raster(&self, raster: &Raster) -> Result<()> {
        self.write(|writer| self.format.write(writer, raster, None, self.packing))
    }

    /// Writes both or neither. The variances go to their `own` output, or else to a FITS extension.
    pub fn write_with_variances(
        &self,
        raster: &Raster,
        variances: &Raster,
        own: Option<&Self>,
    ) -> Result<()> {
        let Some(own) = own else {
            return self.write(|writer| {
                self.format
                    .write(writer, raster, Some(variances), self.packing)
            });
        };
        let draft = |output: &Self, raster| {
            output.draft(|writer| self.format.write(writer, raster, None, self.packing))
        };
        Self::keep_all([(own, draft(own, variances)?), (self, draft(self, raster)?)])
    }
}

/// The format that the end of a file's name stands for.
pub fn format_of(path: &Path) -> Option<Format> {
    Format::from_name(&path.file_name()?.to_string_lossy())
}

/// `a.npy` has its variances in `a.variance.npy`. A FITS file holds its own.
pub fn path_of_variances(path: &Path) -> Option<PathBuf> {
    let ending = path.extension()?.to_string_lossy();
    (format_of(path)? != Format::Fits).then(|| path.with_extension(format!("variance.{ending}")))
}
