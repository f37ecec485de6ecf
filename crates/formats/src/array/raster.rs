//! An array together with what its file says about it.

use anyhow::Result;

use super::header::Header;
use super::{Array, DType, NoData};

/// What the channels of an array mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channels {
    /// Nothing is known: they come from a `.npy` file.
    Plain,
    /// Grey, or red, green and blue; then opacity, not premultiplied, if `alpha` is set.
    Colour { alpha: bool },
    /// Red, green and blue, and then bands that are not opacity.
    ColourAndBands,
    /// Separate quantities: the columns of a table, or the pages or bands of a TIFF file.
    Planes,
    /// Real and imaginary parts in turn. `axis` tells whether the file had a channel axis.
    Complex { axis: bool },
}

/// The contents of an array or image file.
#[derive(Clone, Debug, PartialEq)]
pub struct Raster {
    pub array: Array,
    pub channels: Channels,
    /// The ICC colour profile.
    pub profile: Option<Vec<u8>>,
    pub meta: Meta,
}

/// What TIFF and FITS files say about their samples.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Meta {
    /// The depth of samples that do not fill their type.
    pub bits: Option<usize>,
    pub white_is_zero: bool,
    pub no_data: Option<NoData>,
    pub header: Header,
    /// The axes of a FITS file that became the channels.
    pub plane_axes: Vec<usize>,
}

impl Raster {
    pub fn new(array: Array, channels: Channels) -> Self {
        Self {
            array,
            channels,
            profile: None,
            meta: Meta::default(),
        }
    }

    /// The type in the file, which no-data values may have turned into floats.
    pub fn stored_dtype(&self) -> DType {
        self.meta
            .no_data
            .map_or(self.array.dtype(), |no_data| no_data.dtype)
    }

    /// The stored value that is brightest, and fully opaque.
    pub fn white(&self) -> f64 {
        self.meta
            .bits
            .map_or(self.stored_dtype().full_scale(), |bits| {
                2f64.powi(bits as i32) - 1.0
            })
    }

    pub fn has_alpha(&self) -> bool {
        self.channels == Channels::Colour { alpha: true }
    }
}

impl Array {
    /// Divides the colours of a file that stores them multiplied by the opacity in the last channel.
    pub fn unpremultiplied(&self) -> Result<Self> {
        let (last, opaque) = (self.channels() - 1, self.dtype.full_scale());
        self.map_pixels(self.dtype, last + 1, |pixel, result| {
            result.copy_from_slice(pixel);
            let gain = if pixel[last] > 0.0 {
                opaque / pixel[last]
            } else {
                0.0
            };
            result[..last].iter_mut().for_each(|value| *value *= gain);
        })
    }

    /// Turns an image the way that an EXIF or TIFF orientation tag asks.
    pub fn upright(self, orientation: u8) -> Result<Self> {
        let reversed: &[usize] = match orientation {
            5 => &[],
            2 | 6 => &[1],
            3 | 7 => &[0, 1],
            4 | 8 => &[0],
            _ => return Ok(self),
        };
        let order = if orientation >= 5 {
            [1, 0, 2]
        } else {
            [0, 1, 2]
        };
        self.permuted(&order[..self.shape.len()], reversed)
    }
}
