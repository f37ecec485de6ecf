//! Applies a plan to the contents of a file, and writes the result.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use formats::array::{Channels, DType, NoData, Raster, image_shape, sample_count};
use formats::fits::Part;
use formats::meta::Affine;
use resample::{Method, Options, Plan};

use crate::apply::{apply, apply_as, apply_in_light, conserve, inside, pick, vote, with_fills};
use crate::args::{Conversion, only_if};
use crate::files::{Format, InFile, Output};
use crate::picture::Picture;
use crate::report::{Report, Stage, short};
use crate::storage::Storage;
use crate::{oddities, variance};

/// A change of the sum by less than this fraction is rounding, and goes unmentioned.
const FLUX_TOLERANCE: f64 = 1e-6;

/// What is to become of an input's values.
pub struct Job<'a> {
    output: &'a Output,
    storage: Storage,
    method: Method,
    asked: &'a Conversion,
    /// The values outside the input: one for all channels, one for each, or none if it is extended.
    pub fills: Vec<f64>,
    /// Whether the spline can swing beyond the samples.
    swings: bool,
    /// Whether the spline can swing below the samples, and `--clamp` could stop it.
    overshoots: bool,
    /// What to do about flux that falls outside the output.
    pub widening: &'static str,
    /// The file of the input's variances, and that of the output's if they have one of their own.
    variances: Option<(&'a Path, Option<Output>)>,
    pub picture: Picture,
    /// The output's number of planes, if it is a volume.
    pub depth: Option<usize>,
}

impl<'a> Job<'a> {
    /// `fill` is what the plan fills with if the user has not said.
    pub fn new(
        input: &Raster,
        output: &'a Output,
        asked: &'a Conversion,
        method: Method,
        fill: f64,
    ) -> Result<Self> {
        ensure!(
            !output.format.is_scan(),
            "only an EBSD scan can be written as {}; choose another output",
            output.format
        );
        ensure!(
            output.format != Format::Csv,
            "only to-hex --sites writes CSV; name an output that ends in .npy, .png, .jpg, .tif or .fits"
        );
        ensure!(
            method != Method::Conserve || !input.has_alpha(),
            "--method conserve adds up amounts, which the alpha channel of this image does not hold; use --method least-squares"
        );
        let picture_options = [
            ("--colormap", asked.colormap.is_some()),
            ("--legend", asked.legend),
        ];
        only_if(
            output.format.is_picture(),
            &format!("{} output", output.format),
            &picture_options,
        )?;
        only_if(
            asked.dtype != Some(DType::U16),
            "--dtype u16",
            &picture_options,
        )?;
        let storage = Storage::choose(input, output.format, asked)?;
        let variances = match &asked.variance {
            Some(path) => Some((path.as_path(), output.for_variances()?)),
            None => None,
        };
        let option = [("--variance", variances.is_some())];
        only_if(
            storage.keeps_values(),
            "PNG, JPEG or an output that is scaled to integers",
            &option,
        )?;
        check_light(asked, input)?;
        let fills = asked.fills(fill);
        for &value in fills.iter().filter(|_| asked.fill.is_some()) {
            storage.check_fill(value)?;
            let is_complex = matches!(input.channels, Channels::Complex { .. });
            ensure!(
                !is_complex || value == 0.0 || value.is_nan(),
                "--fill {value}: complex numbers take 0, nan or extend"
            );
        }
        let swings = !asked.clamp && matches!(method, Method::Interpolate | Method::LeastSquares);
        Ok(Self {
            output,
            storage,
            method,
            asked,
            fills,
            widening: "--origin and --size widen it",
            swings,
            overshoots: swings && asked.variance.is_none(),
            variances,
            depth: None,
            picture: Picture {
                colormap: asked.colormap,
                legend: asked.legend,
                title: input.meta.header.text("BUNIT").unwrap_or_default().into(),
                ..Picture::default()
            },
        })
    }

    /// `motion` is absent if the job is not affine.
    pub fn run(
        &self,
        plan: &Plan,
        mut input: Raster,
        motion: Option<Affine>,
        report: &mut Report,
    ) -> Result<()> {
        self.follow(&mut input, motion, report);
        self.finish(plan, input, report)
    }

    /// Resamples and writes an input whose header is that of the output already.
    pub fn finish(&self, plan: &Plan, mut input: Raster, report: &mut Report) -> Result<()> {
        let shape = self.shape(plan, &input)?;
        let variances = (self.variances.as_ref())
            .map(|(path, _)| variance::propagate(path, plan, &mut input, &shape, &mut report.notes))
            .transpose()?;
        self.note_corners(plan, &input, report)?;
        let result = self.resample(plan, input, report)?;
        self.write(result, variances, report)
    }

    /// Updates what the input says of itself, and names what the output cannot keep.
    pub fn follow(&self, input: &mut Raster, motion: Option<Affine>, report: &mut Report) {
        input
            .meta
            .carry(self.output.format, motion, &mut report.notes);
    }

    /// Warns if a raster that can mark samples as missing gets zeros where it has none.
    fn note_corners(&self, plan: &Plan, input: &Raster, report: &mut Report) -> Result<()> {
        let zero_is_missing =
            |no_data: NoData| no_data.value == Some(0.0) && self.output.format == Format::Tiff;
        if self.asked.fill.is_some() || input.meta.no_data.is_none_or(zero_is_missing) {
            return Ok(());
        }
        let outside = inside(plan)?
            .iter()
            .filter(|&&is_inside| !is_inside)
            .count();
        if outside > 0 {
            let needs_float = self.storage.check_fill(f64::NAN).is_err();
            let condition = if needs_float {
                " with a float output"
            } else {
                ""
            };
            report.note(format!(
                "{outside} pixels lie outside the input, and get a 0 that counts as data; --fill nan{condition} marks them as missing"
            ));
        }
        Ok(())
    }

    /// The shape of the result, if the output has room for it.
    pub fn shape(&self, plan: &Plan, input: &Raster) -> Result<Vec<usize>> {
        let shape = match plan.output_shape()[..] {
            [rows, columns] => {
                let channel_axis = &input.array.shape()[plan.input_shape().len()..];
                [&[rows, columns], channel_axis].concat()
            }
            ref volume => image_shape((volume[0], volume[1]), volume[2..].iter().product()),
        };
        let ((rows, columns), count) = ((shape[0], shape[1]), shape[2..].iter().product());
        ensure!(
            count == 1 || !self.picture.is_asked_for(),
            "--colormap, --legend and --over show one channel, but the result has {count}"
        );
        self.asked.check_fills(count)?;
        sample_count(&shape).context("the output is too large; make it coarser or smaller")?;
        self.output
            .format
            .check((rows, columns), count, input.channels)
            .in_file(&self.output.path)?;
        Ok(shape)
    }

    /// The result, in a type that still holds all that the output will.
    pub fn resample(&self, plan: &Plan, input: Raster, report: &mut Report) -> Result<Raster> {
        let shape = self.shape(plan, &input)?;
        let (source, has_alpha) = (input.array.dtype(), input.has_alpha());
        let fits = |&fill: &f64| source.is_float() || source.spans(fill) && fill.fract() == 0.0;
        let (fills, float) = (&self.fills[..], self.float_for(source));
        let fill_fits = fills.iter().all(fits);
        if matches!(self.method, Method::Nearest | Method::Majority) {
            let samples = input
                .array
                .cast(if fill_fits { source } else { DType::F64 })?;
            let array = match self.method {
                Method::Nearest => pick(plan, &samples, fills, &shape)?,
                _ => vote(plan, samples, input.channels, fills, &shape)?,
            };
            return Ok(Raster { array, ..input });
        }
        let plan = &*with_fills(plan, fills)?;
        let fills_its_type = !self.asked.decodes() || input.meta.bits.is_none();
        let array = if self.method == Method::Conserve {
            let amounts = input.array.cast(DType::F64)?;
            conserve(plan, &amounts, &shape, self.widening, report)?
        } else if self.storage.keeps_type()
            && fill_fits
            && fills_its_type
            && matches!(source, DType::U8 | DType::U16)
        {
            let result = apply(plan, &input.array, source, &shape)?;
            if self.swings && oddities::may_be_saturated(&result, has_alpha) {
                let exact = apply(plan, &input.array, float, &shape)?;
                oddities::note_saturation(&exact, has_alpha, source, report);
            }
            return Ok(Raster {
                array: result,
                ..input
            });
        } else if self.asked.decodes() {
            oddities::note_bright_floats(&input, report);
            apply_in_light(plan, &input, fills, float, &shape)?
        } else if has_alpha {
            apply_as(plan, input.array, float, &shape)?
        } else {
            let samples = input.array.cast(float)?;
            let result = apply(plan, &samples, float, &shape)?;
            if self.overshoots && !matches!(input.channels, Channels::Complex { .. }) {
                oddities::note_negatives(&samples, &result, fills, report);
            }
            result
        };
        if let Some(dtype) = self
            .storage
            .saturating_type()
            .filter(|_| self.swings && self.asked.range.is_none())
        {
            oddities::note_saturation(&array, has_alpha, dtype, report);
        }
        Ok(Raster { array, ..input })
    }

    /// The narrowest float that holds the input, and the precision that the output asks for.
    fn float_for(&self, source: DType) -> DType {
        if self.storage.dtype == DType::F64 {
            DType::F64
        } else {
            source.float()
        }
    }

    pub fn write(
        &self,
        result: Raster,
        variances: Option<Raster>,
        report: &mut Report,
    ) -> Result<()> {
        report
            .notes
            .extend(Part::notes_on_unread(&result.meta.parts));
        let flux = (self.method == Method::Conserve
            && !self.picture.is_asked_for()
            && result.meta.no_data.is_none())
        .then(|| result.array.sum());
        let stored = if self.picture.is_asked_for() {
            self.storage
                .paint(result, &self.picture, self.asked.range, report)?
        } else {
            self.storage.store(result, report)?
        };
        let (array, dtype) = (&stored.array, stored.array.dtype());
        if let Some(flux) = flux.filter(|_| dtype != DType::F64 && dtype != DType::F32) {
            let (colours, mut kept) = (array.channels() - usize::from(stored.has_alpha()), 0.0);
            array.for_each_pixel(|pixel| kept += pixel[..colours].iter().sum::<f64>());
            if (kept - flux).abs() > FLUX_TOLERANCE * flux.abs() {
                report.note(format!(
                    "writing {dtype} changes the sum from {} to {}; --dtype f64 with .npy or .tif keeps it",
                    short(flux),
                    short(kept)
                ));
            }
        }

        report.enter(Stage::Writing);
        match variances {
            Some(variances) => self.write_with_variances(&stored, variances, report)?,
            None => self.output.write_raster(&stored)?,
        }
        let (rows, columns) = array.plane();
        report.fact("size", [columns, rows]);
        report.fact("channels", array.channels());
        report.fact("dtype", dtype.to_string());
        let path = self.output.path.display();
        let size = match self.depth {
            Some(depth) => {
                report.fact("depth", depth);
                format!("{columns}x{rows}x{depth}")
            }
            None => format!("{columns}x{rows}"),
        };
        report.line(match array.channels() / self.depth.unwrap_or(1) {
            1 => format!("wrote {path}: {size}, {dtype}"),
            channels => format!("wrote {path}: {size}, {channels} channels of {dtype}"),
        });
        Ok(())
    }

    fn write_with_variances(
        &self,
        values: &Raster,
        mut variances: Raster,
        report: &mut Report,
    ) -> Result<()> {
        variances.array = variances.array.cast(values.array.dtype().float())?;
        let own = self.variances.as_ref().and_then(|(_, own)| own.as_ref());
        self.output.write_with_variances(values, &variances, own)?;
        report.fact(
            "variance",
            own.unwrap_or(self.output).path.to_string_lossy(),
        );
        if let Some(own) = own {
            report.line(format!("wrote {}: the variances", own.path.display()));
        }
        Ok(())
    }
}

/// Has hidden colours kept from bleeding, by any method that blends.
pub fn with_alpha(options: Options, method: Method, input: &Raster) -> Options {
    options.alpha(input.has_alpha() && !matches!(method, Method::Nearest | Method::Majority))
}

/// Refuses `--gamma srgb` for samples that it cannot turn into light.
pub fn check_light(asked: &Conversion, input: &Raster) -> Result<()> {
    let option = [("--gamma srgb", asked.decodes())];
    let is_complex = matches!(input.channels, Channels::Complex { .. });
    only_if(!is_complex, "complex numbers", &option)?;
    only_if(
        !input.meta.white_is_zero,
        "a TIFF file whose white is 0",
        &option,
    )
}
