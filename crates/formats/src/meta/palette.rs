//! The colours of an image whose samples are indices.

use anyhow::Result;

use crate::array::{Array, Channels, DType};

/// The red, green, blue and opacity of each index. One past the end is black.
#[derive(Clone, Debug, PartialEq)]
pub struct Palette(pub(crate) Vec<[u8; 4]>);

impl Palette {
    pub(crate) fn colour(&self, index: usize) -> [u8; 4] {
        self.0.get(index).copied().unwrap_or([0, 0, 0, u8::MAX])
    }

    pub fn has_alpha(&self) -> bool {
        self.0.iter().any(|colour| colour[3] < u8::MAX)
    }

    /// The colours of one channel of indices. A missing one is transparent.
    pub fn look_up(&self, indices: &Array) -> Result<(Array, Channels)> {
        let alpha = self.has_alpha() || indices.survey(1).missing > 0;
        let colours = indices.map_pixels(DType::U8, 3 + usize::from(alpha), |index, pixel| {
            let colour = match index[0].is_finite() {
                true => self.colour(index[0] as usize),
                false => [0; 4],
            };
            pixel.copy_from_slice(&colour.map(f64::from)[..pixel.len()]);
        })?;
        Ok((colours, Channels::Colour { alpha }))
    }
}
