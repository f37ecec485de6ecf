//! Decides the output's element type, and turns a result into it.

use anyhow::{Result, ensure};

use crate::args::Conversion;
use crate::array::{Channels, DType, Raster};
use crate::files::Format;
use crate::report::{Report, short};

/// How values become the output's.
#[derive(Clone, Copy, PartialEq)]
enum Scale {
    /// They stay as they are.
    Keep,
    /// This range becomes that from black to white.
    From([f64; 2]),
    /// The result's own range does.
    Own,
}

pub struct Storage {
    pub dtype: DType,
    source: DType,
    scale: Scale,
    format: Format,
}

impl Storage {
    pub fn choose(input: &Raster, format: Format, asked: &Conversion) -> Result<Self> {
        let source = input.array.dtype();
        let has_depth = matches!(source, DType::U8 | DType::U16);
        let fits =
            |dtype| !source.is_float() && input.array.survey(input.array.channels()).fits(dtype);
        let dtype = match asked.dtype {
            Some(dtype) => dtype,
            None if format.holds(source) => source,
            None if format == Format::Tiff && source == DType::F16 => DType::F32,
            None if format == Format::Png && !fits(DType::U8) && fits(DType::U16) => DType::U16,
            None => DType::U8,
        };
        ensure!(
            format.holds(dtype),
            "--dtype {dtype}: {format} cannot hold it; write .npy or .tif"
        );
        ensure!(
            dtype.is_float() || !matches!(input.channels, Channels::Complex { .. }),
            "--dtype {dtype}: complex numbers need f32 or f64"
        );
        ensure!(
            asked.range.is_none() || !dtype.is_float(),
            "--range does not apply to {dtype} output; leave it out, or add --dtype u8 or u16"
        );

        let is_picture = format.is_picture() || matches!(input.channels, Channels::Colour { .. });
        let scale = match asked.range {
            Some(range) => Scale::From(range),
            None if dtype.is_float() || dtype == source => Scale::Keep,
            None if source.is_float() => Scale::Own,
            None if is_picture && (has_depth || source == DType::Bool) => {
                Scale::From([0.0, source.full_scale()])
            }
            None if format.is_picture() && !fits(dtype) => Scale::Own,
            None => Scale::Keep,
        };
        Ok(Self {
            dtype,
            source,
            scale,
            format,
        })
    }

    /// Whether a result in the input's type is written as it is.
    pub fn keeps_type(&self) -> bool {
        self.dtype == self.source && self.scale == Scale::Keep
    }

    /// Refuses a fill value that the output would turn into another.
    pub fn check_fill(&self, fill: f64) -> Result<()> {
        let shown = if fill.is_nan() {
            self.dtype.is_float() || self.format == Format::Png
        } else {
            self.scale != Scale::Keep || self.dtype.spans(fill)
        };
        ensure!(
            shown,
            "--fill {fill}: {} cannot hold it; choose another value, or write f32 or f64",
            self.dtype
        );
        Ok(())
    }

    pub fn store(&self, result: Raster, report: &mut Report) -> Result<Raster> {
        let has_alpha = result.has_alpha();
        let Raster {
            array,
            mut channels,
            mut profile,
        } = result;
        if self.format == Format::Npy && profile.take().is_some() {
            report.note("the colour profile is left out: .npy has no place for it");
        }
        let flattens = has_alpha && self.format == Format::Jpeg;
        let rescales_alpha = has_alpha && self.dtype != self.source && self.format != Format::Npy;
        let as_it_is = self.scale == Scale::Keep && !flattens && !rescales_alpha;
        if as_it_is && (array.dtype() == self.dtype || self.dtype.is_float()) {
            return Ok(Raster {
                array: array.cast(self.dtype)?,
                channels,
                profile,
            });
        }

        let colours = array.channels() - usize::from(has_alpha);
        let survey = array.survey(colours);
        let white = self.dtype.full_scale();
        let (low, gain) = match self.range(survey.range, report) {
            // Halved, so that the widest range does not overflow.
            Some([low, high]) => (low, 0.5 * white / (0.5 * high - 0.5 * low)),
            None => (0.0, 1.0),
        };
        if self.scale == Scale::Keep && self.dtype != self.source && !survey.fits(self.dtype) {
            report.note(format!(
                "values beyond the range of {} are saturated; --range scales them",
                self.dtype
            ));
        }
        let can_hide = self.format == Format::Png && (has_alpha || matches!(colours, 1 | 3));
        let hides = survey.missing > 0 && can_hide;
        if survey.missing > 0 && !can_hide && !self.dtype.is_float() {
            report.note(format!(
                "{} missing values are written as 0: {} has no NaN",
                survey.missing, self.dtype
            ));
        }
        if flattens {
            report.note("JPEG has no transparency, so the picture is laid on white");
        }
        let alpha = (has_alpha || hides) && !flattens;
        if has_alpha || hides {
            channels = Channels::Colour { alpha };
        }

        let opaque = self.source.full_scale();
        let array =
            array.map_pixels(self.dtype, colours + usize::from(alpha), |pixel, stored| {
                let missing = hides && pixel[..colours].iter().any(|value| !value.is_finite());
                let opacity = if missing {
                    0.0
                } else {
                    pixel.get(colours).map_or(1.0, |alpha| alpha / opaque)
                };
                for (stored, value) in stored.iter_mut().zip(&pixel[..colours]) {
                    let value = (value - low) * gain;
                    *stored = if flattens {
                        white + opacity * (value - white)
                    } else {
                        value
                    };
                }
                if alpha {
                    stored[colours] = opacity * white;
                }
            })?;
        Ok(Raster {
            array,
            channels,
            profile,
        })
    }

    /// The values that become black and white, unless they are kept.
    fn range(&self, own: Option<[f64; 2]>, report: &mut Report) -> Option<[f64; 2]> {
        let range = match (self.scale, own) {
            (Scale::Keep, _) => return None,
            (Scale::From(range), _) => range,
            (Scale::Own, None) => [0.0, 1.0],
            // A constant's rounding errors are not stretched into a picture.
            (Scale::Own, Some([low, high])) if high - low <= 1e-10 * high.abs() => {
                let margin = if high == 0.0 { 1.0 } else { high.abs() };
                if high > 0.0 {
                    [0.0, high]
                } else {
                    [low, low + margin]
                }
            }
            (Scale::Own, Some(range)) => range,
        };
        report.fact("range", &range[..]);
        if self.scale == Scale::Own {
            let ([low, high], white) = (range.map(short), self.dtype.full_scale());
            report.note(format!(
                "values from {low} to {high} are scaled to 0 to {white}; --range chooses others"
            ));
        }
        Some(range)
    }
}
