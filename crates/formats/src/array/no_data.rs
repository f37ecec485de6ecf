//! GDAL's two ways to say that a sample is missing: a number that stands for it, and a mask.

use anyhow::Result;

use super::{Array, Channels, DType, Raster};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NoData {
    /// Absent if a mask alone tells what is missing.
    pub value: Option<f64>,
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
        raster.meta.no_data = Some(Self {
            value: Some(value),
            dtype,
        });
        Ok(raster)
    }

    /// Turns what is 0 in `mask` into NaN, or else transparent. It has one channel, or one for each.
    pub fn hide(mut raster: Raster, mask: &Array) -> Result<Raster> {
        let (dtype, channels, has_alpha) = (
            raster.array.dtype(),
            raster.array.channels(),
            raster.has_alpha(),
        );
        let mut flags = mask.bytes().chunks(mask.channels());
        let held = if has_alpha { dtype } else { dtype.float() };
        raster.array = raster.array.map_pixels(held, channels, |pixel, marked| {
            marked.copy_from_slice(pixel);
            let flags = flags.next().unwrap_or_default().iter().cycle();
            for (channel, _) in (0..channels).zip(flags).filter(|(_, flag)| **flag == 0) {
                match has_alpha {
                    true => marked[channels - 1] = 0.0,
                    false => marked[channel] = f64::NAN,
                }
            }
        })?;
        if !has_alpha {
            raster
                .meta
                .no_data
                .get_or_insert(Self { value: None, dtype });
        }
        Ok(raster)
    }

    /// Turns the samples into `dtype`, with the value or a mask for what is NaN.
    pub fn restore(self, mut raster: Raster, dtype: DType) -> Result<Raster> {
        if let Some(value) = self.value {
            raster.array = self.with_value(&raster, value, dtype)?;
        } else {
            let is_valid = |pixel: &[f64], flag: &mut [f64]| {
                flag[0] = f64::from(!pixel.iter().any(|each| each.is_nan()))
            };
            raster.meta.mask = Some(raster.array.map_pixels(DType::U8, 1, is_valid)?);
            raster.array = raster.array.cast(dtype)?;
        }
        Ok(raster)
    }

    /// The samples as `dtype`, with `value` for NaN. No other is rounded to it.
    fn with_value(self, raster: &Raster, value: f64, dtype: DType) -> Result<Array> {
        let group = group(raster, self.dtype);
        let rounds_to_it = |each: f64| {
            let saturated = !dtype.spans(each) && !dtype.spans(value + (each - value).signum());
            !dtype.is_float() && each != value && (each.round_ties_even() == value || saturated)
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
