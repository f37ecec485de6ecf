//! GDAL's no-data value: a number that stands for a missing sample.

use anyhow::Result;

use super::{Array, Channels, DType, Raster};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NoData {
    pub value: f64,
    /// The type in the file.
    pub dtype: DType,
}

impl NoData {
    /// Turns `value` into NaN. Where there is alpha, that decides instead.
    pub fn mark(mut raster: Raster, value: f64) -> Result<Raster> {
        let dtype = raster.array.dtype();
        let fits = dtype.is_float() || dtype.spans(value) && value.fract() == 0.0;
        if !fits || raster.has_alpha() {
            return Ok(raster);
        }
        // The tag is text, often with fewer digits than the samples.
        let near_least =
            dtype == DType::F32 && (value.abs() / f64::from(f32::MAX) - 1.0).abs() < 1e-5;
        let value = match dtype {
            DType::F32 if near_least => f64::from(f32::MAX).copysign(value),
            DType::F32 => f64::from(value as f32),
            _ => value,
        };
        let (channels, group) = (raster.array.channels(), group(&raster, dtype));
        raster.array = raster
            .array
            .map_pixels(dtype.float(), channels, |pixel, marked| {
                marked.copy_from_slice(pixel);
                let groups = marked.chunks_mut(group);
                groups
                    .filter(|group| group.iter().all(|&each| each == value))
                    .for_each(|group| group.fill(f64::NAN));
            })?;
        raster.meta.no_data = Some(Self { value, dtype });
        Ok(raster)
    }

    /// The samples as `dtype`, with the value for NaN. No other is rounded to it.
    pub fn restore(self, raster: &Raster, dtype: DType) -> Result<Array> {
        let (value, group) = (self.value, group(raster, self.dtype));
        let rounds_to_it = |each: f64| {
            let saturated = !dtype.spans(each) && !dtype.spans(value + (each - value).signum());
            !dtype.is_float() && each != value && (each.round() == value || saturated)
        };
        let beside = if dtype.spans(value + 1.0) {
            value + 1.0
        } else {
            value - 1.0
        };
        raster
            .array
            .map_pixels(dtype, raster.array.channels(), |pixel, stored| {
                stored.copy_from_slice(pixel);
                for group in stored.chunks_mut(group) {
                    if group.iter().any(|each| each.is_nan()) {
                        group.fill(value);
                    } else if group.iter().all(|&each| rounds_to_it(each)) {
                        group.fill(beside);
                    }
                }
            })
    }
}

/// The number of channels that are missing together: each band alone, but a photograph's colour,
/// which may well have one channel at 0 or 255, only as a whole.
fn group(raster: &Raster, stored: DType) -> usize {
    match raster.channels {
        Channels::Colour { .. } | Channels::ColourAndBands if stored == DType::U8 => {
            raster.array.channels()
        }
        _ => 1,
    }
}
