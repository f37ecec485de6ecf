//! The formats that are written, and what each can hold.

use std::fmt;
use std::path::Path;

use anyhow::{Result, ensure};

use crate::array::{Channels, DType};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Npy,
    Png,
    Jpeg,
    Tiff,
    Fits,
    Ang,
    Csv,
}

impl Format {
    pub fn from_extension(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "npy" => Some(Self::Npy),
            "png" => Some(Self::Png),
            "jpg" | "jpeg" => Some(Self::Jpeg),
            "tif" | "tiff" => Some(Self::Tiff),
            "fits" | "fit" | "fts" => Some(Self::Fits),
            "gz" => Self::from_extension(path.file_stem()?.as_ref())
                .filter(|&inner| inner == Self::Fits),
            "ang" => Some(Self::Ang),
            "csv" => Some(Self::Csv),
            _ => None,
        }
    }

    /// Whether the format is for looking at, with black and white at the ends of an integer type.
    pub fn is_picture(self) -> bool {
        matches!(self, Self::Png | Self::Jpeg)
    }

    pub fn holds(self, dtype: DType) -> bool {
        match self {
            Self::Npy | Self::Ang | Self::Csv => true,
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
            Self::Csv => "CSV",
        })
    }
}
