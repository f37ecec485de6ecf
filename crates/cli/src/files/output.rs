//! Writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use formats::array::Raster;
use tempfile::NamedTempFile;

use super::{Format, InFile, temporary};

/// A place that was found writable, before any work is done for it.
pub struct Output {
    pub path: PathBuf,
    pub format: Format,
    /// Where `path` leads: a symbolic link is written through, not replaced.
    target: PathBuf,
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
    pub fn write(&self, write: impl FnOnce(&mut BufWriter<&File>) -> Result<()>) -> Result<()> {
        Self::keep_all([(self, self.draft(write)?)])
    }

    fn draft(
        &self,
        write: impl FnOnce(&mut BufWriter<&File>) -> Result<()>,
    ) -> Result<NamedTempFile> {
        let attempt = || {
            let file = self.temporary()?;
            let mut writer = BufWriter::with_capacity(1 << 16, file.as_file());
            write(&mut writer)?;
            writer.flush()?;
            drop(writer);
            if let Ok(existing) = fs::metadata(&self.target) {
                file.as_file().set_permissions(existing.permissions())?;
            }
            anyhow::Ok(file)
        };
        attempt().context("cannot write it").in_file(&self.path)
    }

    fn keep_all<const N: usize>(drafts: [(&Self, NamedTempFile); N]) -> Result<()> {
        let paths = drafts.each_ref().map(|&(output, _)| &output.path);
        let files = drafts.map(|(output, file)| (file, output.target.as_path()));
        temporary::keep_all(files.into())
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
