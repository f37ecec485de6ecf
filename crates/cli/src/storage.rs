//! Decides the output's element type, and turns a result into it.

use anyhow::{Result, ensure};
use formats::array::{Channels, DType, Raster};
use resample::Fill;

use crate::args::Conversion;
use crate::files::Format;
use crate::picture::Picture;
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
    /// The input's value for full opacity.
    opaque: f64,
    scale: Scale,
    format: Format,
    /// The output has a value or a mask for a missing sample.
    has_no_data: bool,
}

impl Storage {
    pub fn choose(input: &Raster, format: Format, asked: &Conversion) -> Result<Self> {
        // Without a no-data value to write again, what is missing needs a float.
        let is_array = matches!(format, Format::Npy | Format::Fits) && asked.dtype.is_none();
        let needs_nan = is_array
            && input.meta.no_data.is_some()
            && input.array.survey(input.array.channels()).missing > 0;
        let source = if needs_nan {
            input.array.dtype()
        } else {
            input.stored_dtype()
        };
        let has_depth = matches!(source, DType::U8 | DType::U16);
        let fits =
            |dtype| !source.is_float() && input.array.survey(input.array.channels()).fits(dtype);
        let dtype = match asked.dtype {
            Some(dtype) => dtype,
            None if format.holds(source) => source,
            None if !format.is_picture() && source == DType::F16 => DType::F32,
            None if format == Format::Png && !fits(DType::U8) && fits(DType::U16) => DType::U16,
            None => DType::U8,
        };
        ensure!(
            format.holds(dtype),
            "--dtype {dtype}: {format} cannot hold it; write .npy or .tif"
        );
        if matches!(input.channels, Channels::Complex { .. }) {
            format.check((1, 1), 2, input.channels)?;
            ensure!(
                dtype.is_float(),
                "--dtype {dtype}: complex numbers need f32 or f64"
            );
        }
        ensure!(
            asked.range.is_none() || !dtype.is_float(),
            "--range does not apply to {dtype} output; leave it out, or add --dtype u8 or u16"
        );

        let is_picture = format.is_picture() || matches!(input.channels, Channels::Colour { .. });
        let scale = match asked.range {
            Some(range) => Scale::From(range),
            // A TIFF file of a few bits is a picture too.
            None if !dtype.is_float()
                && input.meta.bits.is_some_and(|bits| {
                    format.is_picture() || format == Format::Tiff && bits < 8
                }) =>
            {
                Scale::From([0.0, input.white()])
            }
            None if dtype.is_float() || dtype == source => Scale::Keep,
            None if source.is_float() => Scale::Own,
            None if is_picture && (has_depth || source == DType::Bool) => {
                Scale::From([0.0, input.white()])
            }
            None if format.is_picture() && !fits(dtype) => Scale::Own,
            None => Scale::Keep,
        };
        Ok(Self {
            dtype,
            source,
            opaque: input.white(),
            scale,
            format,
            has_no_data: format == Format::Tiff
                && scale == Scale::Keep
                && input.meta.no_data.is_some_and(|no_data| {
                    no_data.value.is_none_or(|value| {
                        dtype.spans(value) && (dtype.is_float() || value.fract() == 0.0)
                    })
                }),
        })
    }

    /// Whether a result in the input's type is written as it is.
    pub fn keeps_type(&self) -> bool {
        self.dtype == self.source && self.scale == Scale::Keep
    }

    /// Whether the output holds the result's own numbers, and no picture of them.
    pub fn keeps_values(&self) -> bool {
        self.scale == Scale::Keep && !self.format.is_picture()
    }

    /// The input's type, if it is an integer whose range the output keeps.
    pub fn saturating_type(&self) -> Option<DType> {
        let keeps_range = self.keeps_type() || matches!(self.scale, Scale::From(_));
        Some(self.source).filter(|source| keeps_range && matches!(source.kind(), 'u' | 'i'))
    }

    /// Refuses a fill value that the output would turn into another.
    pub fn check_fill(&self, fill: f64) -> Result<()> {
        let shown = if fill.is_nan() {
            self.dtype.is_float() || self.format == Format::Png || self.has_no_data
        } else {
            self.scale != Scale::Keep || self.dtype.spans(fill)
        };
        ensure!(
            shown,
            "--fill {}: {} cannot hold it; choose another value, or write .npy or .tif with --dtype f32",
            Fill::Value(fill),
            self.dtype
        );
        Ok(())
    }

    /// One channel in colour.
    pub fn paint(
        &self,
        result: Raster,
        picture: &Picture,
        asked: Option<[f64; 2]>,
        report: &mut Report,
    ) -> Result<Raster> {
        let range = || {
            let range = asked.unwrap_or_else(|| own_range(result.array.range()));
            report.fact("range", &range[..]);
            if asked.is_none() {
                let [low, high] = range.map(short);
                report.note(format!(
                    "the colours run from {low} to {high}; --range chooses others"
                ));
            }
            range
        };
        let mut painted = picture.paint(&result.array, range, self.format == Format::Png)?;
        if result.profile.is_some() {
            report.note("the colour profile is left out: the picture has colours of its own");
        }
        painted.meta = result.meta.for_picture(&mut report.notes);
        Ok(painted)
    }

    /// Keeps a palette where the output can. Otherwise a picture gets its colours, and an array
    /// its indices.
    fn settle_palette(&self, result: &mut Raster, report: &mut Report) -> Result<()> {
        let Some(palette) = result.meta.palette.take() else {
            return Ok(());
        };
        let (are_bytes, is_one_plane) = (
            result.array.dtype() == DType::U8,
            result.array.channels() == 1,
        );
        match self.format {
            Format::Png if self.keeps_type() && are_bytes && is_one_plane => {
                result.meta.palette = Some(palette);
            }
            Format::Tiff if self.keeps_type() => {
                if palette.has_alpha() {
                    report.note("the palette's transparency is left out: TIFF has no place for it");
                }
                result.meta.palette = Some(palette);
            }
            Format::Png | Format::Jpeg if is_one_plane => {
                (result.array, result.channels) = palette.look_up(&result.array)?;
            }
            _ => report.note("the palette is left out, and the output holds its indices"),
        }
        Ok(())
    }

    pub fn store(&self, mut result: Raster, report: &mut Report) -> Result<Raster> {
        self.settle_palette(&mut result, report)?;
        if result.channels == Channels::ColourAndBands && self.format.is_picture() {
            report.note("the bands after red, green and blue are left out");
            result.array = result
                .array
                .map_pixels(result.array.dtype(), 3, |pixel, rgb| {
                    rgb.copy_from_slice(&pixel[..3])
                })?;
            result.channels = Channels::Colour { alpha: false };
        }
        result.meta.no_data.take_if(|_| !self.has_no_data);
        if let Some(no_data) = result.meta.no_data {
            return no_data.restore(result, self.dtype);
        }
        if self.scale != Scale::Keep {
            result.meta.forget_values(&mut report.notes);
        }
        let has_alpha = result.has_alpha();
        let Raster {
            array,
            mut channels,
            mut profile,
            meta,
        } = result;
        if matches!(self.format, Format::Npy | Format::Fits) && profile.take().is_some() {
            report.note(format!(
                "the colour profile is left out: {} has no place for it",
                self.format
            ));
        }
        let flattens = has_alpha && self.format == Format::Jpeg;
        let rescales_alpha = has_alpha && self.dtype != self.source && self.format != Format::Npy;
        let inverts = meta.white_is_zero && self.format.is_picture();
        let as_it_is = self.scale == Scale::Keep && !inverts && !flattens && !rescales_alpha;
        if as_it_is && (array.dtype() == self.dtype || self.dtype.is_float()) {
            return Ok(Raster {
                array: array.cast(self.dtype)?,
                channels,
                profile,
                meta,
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

        let array =
            array.map_pixels(self.dtype, colours + usize::from(alpha), |pixel, stored| {
                let missing = hides && pixel[..colours].iter().any(|value| !value.is_finite());
                let opacity = if missing {
                    0.0
                } else {
                    pixel.get(colours).map_or(1.0, |alpha| alpha / self.opaque)
                };
                for (stored, value) in stored.iter_mut().zip(&pixel[..colours]) {
                    let value = (value - low) * gain;
                    let value = if inverts { white - value } else { value };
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
            meta,
        })
    }

    /// The values that become black and white, unless they are kept.
    fn range(&self, own: Option<[f64; 2]>, report: &mut Report) -> Option<[f64; 2]> {
        let range = match self.scale {
            Scale::Keep => return None,
            Scale::From(range) => range,
            Scale::Own => own_range(own),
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

/// A range to show the least and the greatest value in.
fn own_range(extremes: Option<[f64; 2]>) -> [f64; 2] {
    match extremes {
        None => [0.0, 1.0],
        // A constant's rounding errors are not stretched into a picture.
        Some([low, high]) if high - low <= 1e-10 * high.abs() => {
            let margin = if high == 0.0 { 1.0 } else { high.abs() };
            if high > 0.0 {
                [0.0, high]
            } else {
                [low, low + margin]
            }
        }
        Some(range) => range,
    }
}
