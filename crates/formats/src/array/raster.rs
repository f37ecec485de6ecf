//! An array together with what its file says about it.

use anyhow::Result;

use super::{Array, DType};
use crate::meta::Meta;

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

    /// Turns an image the way that an EXIF or TIFF orientation tag asks.
    pub fn upright(mut self, orientation: usize) -> Result<Self> {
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
        self.array = self
            .array
            .permuted(&order[..self.array.shape.len()], reversed)?;
        // Rows are an array's first axis, and y is a motion's second.
        let mut motion = [[0.0; 3]; 2];
        for axis in 0..2 {
            let (row, is_reversed) = (&mut motion[1 - order[axis]], reversed.contains(&axis));
            row[1 - axis] = if is_reversed { -1.0 } else { 1.0 };
            row[2] = if is_reversed {
                self.array.shape[axis] as f64 - 1.0
            } else {
                0.0
            };
        }
        self.meta.follow(Some(motion), &mut Vec::new());
        Ok(self)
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
}
