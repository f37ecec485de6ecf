//! Writes a file whole or not at all.

use std::fs;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use formats::array::Raster;
use tempfile::NamedTempFile;

use super::{Format, InFile, temporary};
use crate::memory;

/// One type for a file and for memory, so that each format's writer is compiled once.
type Writer<'a> = BufWriter<&'a mut dyn Write>;

/// A place that was found writable, before any work is done for it.
pub struct Output {
    pub path: PathBuf,
    pub format: Format,
    /// Where `path` leads: a symbolic link is written through, not replaced.
    target: PathBuf,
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

    fn check(path: &Path) -> Result<Self> {
        let format = Format::from_name(&path.file_name().unwrap_or_default().to_string_lossy())
            .context(
                "the output's name must end in .npy, .png, .jpg, .tif, .fits, .ang, .ctf or .csv",
            )?;
        if memory::is_in_use() {
            return Ok(Self {
                path: path.to_owned(),
                format,
                target: path.to_owned(),
            });
        }
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        if let Ok(existing) = fs::metadata(&target) {
            ensure!(
                existing.is_file(),
                "this exists and is not an ordinary file; choose another name"
            );
            ensure!(
                !existing.permissions().readonly(),
                "the file is read-only; choose another name"
            );
        }
        let output = Self {
            path: path.to_owned(),
            format,
            target,
        };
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

    /// Where the variances go, unless that is this file: `a.npy` has `a.variance.npy`.
    pub fn for_variances(&self) -> Result<Option<Self>> {
        let ending = self.path.extension().unwrap_or_default().to_string_lossy();
        let path = self.path.with_extension(format!("variance.{ending}"));
        (self.format != Format::Fits)
            .then(|| Self::new(&path))
            .transpose()
    }

    pub fn write_raster(&self, raster: &Raster) -> Result<()> {
        self.write(|writer| self.format.write(writer, raster, None, self.is_packed()))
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
                    .write(writer, raster, Some(variances), self.is_packed())
            });
        };
        let draft = |output: &Self, raster| {
            output.draft(|writer| self.format.write(writer, raster, None, false))
        };
        Self::keep_all([(own, draft(own, variances)?), (self, draft(self, raster)?)])
    }

    fn is_packed(&self) -> bool {
        self.path
            .extension()
            .is_some_and(|ending| ending.eq_ignore_ascii_case("gz"))
    }
}
