//! The formats that are written, and what each can hold.

use std::fmt;
use std::io::Write;

use anyhow::{Result, bail, ensure};
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::array::{Channels, DType, Raster};
use crate::{fits, jpeg, npy, png, tiff};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Npy,
    Png,
    Jpeg,
    Tiff,
    Fits,
    Ang,
    Ctf,
    Csv,
}

/// The choices of compression. A format passes over those that it does not have.
#[derive(Clone, Copy, Debug, Default)]
pub struct Packing {
    /// Whether a FITS file is packed with gzip.
    pub gzip: bool,
    /// Of a JPEG file, from 1 to 100.
    pub quality: Option<u8>,
}

impl Format {
    /// The format that the end of a file's name stands for.
    pub fn from_name(name: &str) -> Option<Self> {
        let (stem, ending) = name.rsplit_once('.').filter(|(stem, _)| !stem.is_empty())?;
        match ending.to_ascii_lowercase().as_str() {
            "npy" => Some(Self::Npy),
            "png" => Some(Self::Png),
            "jpg" | "jpeg" => Some(Self::Jpeg),
            "tif" | "tiff" => Some(Self::Tiff),
            "fits" | "fit" | "fts" => Some(Self::Fits),
            "gz" => Self::from_name(stem).filter(|&inner| inner == Self::Fits),
            "ang" => Some(Self::Ang),
            "ctf" => Some(Self::Ctf),
            "csv" => Some(Self::Csv),
            _ => None,
        }
    }

    /// Whether the format is for looking at, with black and white at the ends of an integer type.
    pub fn is_picture(self) -> bool {
        matches!(self, Self::Png | Self::Jpeg)
    }

    pub fn is_scan(self) -> bool {
        matches!(self, Self::Ang | Self::Ctf)
    }

    pub fn holds(self, dtype: DType) -> bool {
        match self {
            Self::Npy | Self::Ang | Self::Ctf | Self::Csv => true,
            Self::Png => matches!(dtype, DType::U8 | DType::U16),
            Self::Jpeg => dtype == DType::U8,
            Self::Tiff | Self::Fits => !matches!(dtype, DType::Bool | DType::F16),
        }
    }

    /// Refuses an array that the format has no room for.
    pub fn check(
        self,
        (rows, columns): (usize, usize),
        count: usize,
        channels: Channels,
    ) -> Result<()> {
        let room = match channels {
            Channels::Complex { .. } => {
                ensure!(
                    self == Self::Npy,
                    "{self} cannot hold complex numbers; write .npy"
                );
                true
            }
            Channels::Colour { .. } | Channels::ColourAndBands => true,
            Channels::Plain if self == Self::Png => count <= 4,
            Channels::Plain | Channels::Planes => !self.is_picture() || matches!(count, 1 | 3),
        };
        ensure!(
            room,
            "{self} cannot hold these {count} channels; write .npy or .tif"
        );
        ensure!(
            self != Self::Jpeg || rows.max(columns) <= usize::from(u16::MAX),
            "JPEG cannot hold {columns}x{rows} pixels, only 65,535 a side; write .png or .tif"
        );
        Ok(())
    }

    /// Only FITS holds `variances` beside the values.
    pub fn write(
        self,
        mut writer: impl Write,
        raster: &Raster,
        variances: Option<&Raster>,
        packing: Packing,
    ) -> Result<()> {
        match self {
            Self::Npy => npy::write(writer, raster),
            Self::Png => png::write(writer, raster),
            Self::Jpeg => jpeg::write(writer, raster, packing.quality),
            Self::Tiff => tiff::write(writer, raster),
            Self::Fits if packing.gzip => {
                let mut packer = GzEncoder::new(&mut writer, Compression::fast());
                fits::write(&mut packer, raster, variances)?;
                Ok(packer.try_finish()?)
            }
            Self::Fits => fits::write(writer, raster, variances),
            Self::Ang | Self::Ctf | Self::Csv => bail!("an array is not a table"),
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Npy => ".npy",
            Self::Png => "PNG",
            Self::Jpeg => "JPEG",
            Self::Tiff => "TIFF",
            Self::Fits => "FITS",
            Self::Ang => ".ang",
            Self::Ctf => ".ctf",
            Self::Csv => "CSV",
        })
    }
}
