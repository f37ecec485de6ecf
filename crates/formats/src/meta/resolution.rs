//! How many pixels there are in a unit of length.

use super::{Affine, moved_sides};
use crate::Format;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    Inch,
    Centimetre,
    /// One that ImageJ's description names, or none, so that only the pixels' shape is known.
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Resolution {
    /// Along x and along y.
    pub pixels: [f64; 2],
    pub unit: Unit,
}

impl Resolution {
    /// Nothing, if the numbers are no resolution, or are the 1 by 1 that writers use for none.
    pub fn new(pixels: [f64; 2], unit: Unit) -> Option<Self> {
        let is_sound = pixels.iter().all(|&count| count.is_normal() && count > 0.0);
        (is_sound && (pixels != [1.0; 2] || unit != Unit::Other)).then_some(Self { pixels, unit })
    }

    pub fn is_square(&self) -> bool {
        self.pixels[0] == self.pixels[1]
    }

    pub(super) fn follow(&mut self, motion: Affine) {
        self.pixels = moved_sides(self.pixels.map(f64::recip), motion).map(f64::recip);
    }

    /// The pixels in a metre, if the unit is known.
    pub fn per_metre(&self) -> Option<[f64; 2]> {
        let metres = match self.unit {
            Unit::Inch => 0.0254,
            Unit::Centimetre => 0.01,
            Unit::Other => return None,
        };
        Some(self.pixels.map(|count| count / metres))
    }

    /// Whether PNG or JPEG, which have whole numbers only, would keep the size of a pixel.
    pub(super) fn fits(&self, format: Format) -> bool {
        let per_metre = match format {
            Format::Png => 0.5..f64::from(i32::MAX),
            Format::Jpeg => 0.5 / 0.0254..65535.0 / 0.01,
            _ => return true,
        };
        self.per_metre()
            .is_none_or(|pixels| pixels.iter().all(|count| per_metre.contains(count)))
    }

    /// Numbers up to `most` in the ratio of the two resolutions.
    pub fn aspect(&self, most: f64) -> [f64; 2] {
        let [x, y] = self.pixels;
        self.pixels
            .map(|count| (most * count / x.max(y)).round().max(1.0))
    }
}
