//! Pictures to look at: one channel in colour, over an image and with a legend.

mod colormap;
mod legend;
pub mod text;

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use formats::array::{Array, Channels, DType, Raster};
use formats::table::Classes;

pub use colormap::Colormap;
use legend::Key;

const MAX_LABELS: usize = 100_000;
const MAX_LISTED_LABELS: usize = 1000;

#[derive(Default)]
pub struct Picture {
    pub colormap: Option<Colormap>,
    pub legend: bool,
    pub title: String,
    /// Whole numbers are likely to be labels, and get distinct colours unless others are asked for.
    pub holds_labels: bool,
    pub classes: Classes,
    /// An image of the result's size, and the opacity of the colours on it.
    pub backdrop: Option<(Raster, f64)>,
}

impl Picture {
    pub fn is_asked_for(&self) -> bool {
        self.colormap.is_some() || self.legend || self.backdrop.is_some()
    }

    /// What is missing is transparent if `can_hide`, and else white. `range` is asked only if the
    /// colours need one.
    pub fn paint(
        &self,
        values: &Array,
        range: impl FnOnce() -> [f64; 2],
        can_hide: bool,
    ) -> Result<Raster> {
        let labels = match self.colormap {
            Some(Colormap::Labels) => Some(self.labels(values)?),
            None if self.holds_labels => self.labels(values).ok(),
            _ => None,
        };
        let (colormap, [low, high]) = match labels {
            Some(_) => (Colormap::Labels, [0.0, 1.0]),
            None => (self.colormap.unwrap_or(Colormap::USUAL), range()),
        };
        let colour = |value: f64| {
            colormap.colour(match &labels {
                Some(labels) => labels.partition_point(|&label| (label as f64) < value) as f64,
                None => (0.5 * value - 0.5 * low) / (0.5 * high - 0.5 * low),
            })
        };
        let mut picture = values.map_pixels(DType::U8, 4, |value, pixel| {
            pixel.copy_from_slice(&[255.0, 255.0, 255.0, 0.0]);
            if value[0].is_finite() {
                pixel[..3].copy_from_slice(&colour(value[0]));
                pixel[3] = 255.0;
            }
        })?;
        if let Some((image, opacity)) = &self.backdrop {
            lay_over(&mut picture, image, *opacity);
        }
        if self.legend {
            let key = match &labels {
                None => Key::Bar {
                    range: [low, high],
                    colour: &colour,
                },
                Some(labels) => {
                    ensure!(
                        labels.len() <= MAX_LISTED_LABELS,
                        "--legend lists at most 1,000 labels"
                    );
                    let entry = |&label: &i64| {
                        let class = self
                            .classes
                            .iter()
                            .find(|(_, number)| *number as i64 == label);
                        (
                            class.map_or(label.to_string(), |(name, _)| name.clone()),
                            colour(label as f64),
                        )
                    };
                    Key::Labels(labels.iter().map(entry).collect())
                }
            };
            picture = legend::append(&picture, &self.title, &key)?;
        }
        let alpha = can_hide && picture.bytes().chunks(4).any(|pixel| pixel[3] < 255);
        if !alpha {
            picture =
                picture.map_pixels(DType::U8, 3, |pixel, rgb| rgb.copy_from_slice(&pixel[..3]))?;
        }
        Ok(Raster::new(picture, Channels::Colour { alpha }))
    }

    fn labels(&self, values: &Array) -> Result<Vec<i64>> {
        let mut labels: BTreeSet<_> = self
            .classes
            .iter()
            .map(|(_, number)| *number as i64)
            .collect();
        let mut are_labels = true;
        values.for_each_pixel(|pixel| {
            if are_labels && pixel[0].is_finite() {
                labels.insert(pixel[0] as i64);
                are_labels = pixel[0].fract() == 0.0 && labels.len() <= MAX_LABELS;
            }
        });
        ensure!(
            are_labels,
            "--colormap labels takes up to 100,000 different whole numbers; --method nearest or majority keeps them whole"
        );
        Ok(labels.into_iter().collect())
    }
}

fn lay_over(picture: &mut Array, image: &Raster, opacity: f64) {
    let white = image.white();
    // Only a photograph's type tells what is black and what is white.
    let is_photograph = image.stored_dtype() == DType::U8
        || image.array.channels() > 1 && image.stored_dtype() == DType::U16;
    let colours = image.array.channels() - usize::from(image.has_alpha());
    let own = image.array.survey(colours).range;
    let [darkest, lightest] = own
        .filter(|[low, high]| !is_photograph && low < high)
        .unwrap_or([0.0, white]);
    let mut pixels = picture.bytes_mut().chunks_mut(4);
    image.array.for_each_pixel(|below| {
        let Some(pixel) = pixels.next() else { return };
        let cover = opacity * f64::from(pixel[3]) / 255.0;
        let solid = if image.has_alpha() {
            below[below.len() - 1] / white
        } else {
            1.0
        };
        for (channel, value) in pixel[..3].iter_mut().enumerate() {
            let light =
                (below[if below.len() < 3 { 0 } else { channel }] - darkest) / (lightest - darkest);
            let light = if image.meta.white_is_zero {
                1.0 - light
            } else {
                light
            };
            let light = if light.is_nan() {
                1.0
            } else {
                1.0 + solid * (light - 1.0)
            };
            *value =
                (cover * f64::from(*value) + (1.0 - cover) * 255.0 * light).round_ties_even() as u8;
        }
        pixel[3] = 255;
    });
}
