//! Applies a plan to the contents of a file, and writes the result.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use bytemuck::Pod;
use formats::array::{Array, Channels, DType, NoData, Raster, sample_count, with_bits};
use formats::fits::Part;
use formats::meta::Affine;
use resample::{Fill, Method, Options, Plan};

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
    /// The value outside the input, unless that is extended.
    fill: Option<f64>,
    /// Whether the user has left the fill to its default.
    has_usual_fill: bool,
    /// Whether the spline can swing beyond the samples.
    swings: bool,
    /// Whether the spline can swing below the samples, and `--clamp` could stop it.
    overshoots: bool,
    /// What to do about flux that falls outside the output.
    pub widening: &'static str,
    range: Option<[f64; 2]>,
    /// The file of the input's variances, and that of the output's if they have one of their own.
    variances: Option<(&'a Path, Option<Output>)>,
    pub picture: Picture,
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
            "--method conserve adds up amounts, and opacity is none; use --method least-squares"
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
            "a picture or a scaled output",
            &option,
        )?;
        let fill = match asked.fill {
            None => Some(fill),
            Some(Fill::Value(value)) => {
                storage.check_fill(value)?;
                let is_complex = matches!(input.channels, Channels::Complex { .. });
                ensure!(
                    !is_complex || value == 0.0 || value.is_nan(),
                    "--fill {value}: complex numbers take 0, nan or extend"
                );
                Some(value)
            }
            Some(_) => None,
        };
        let swings = !asked.clamp && matches!(method, Method::Interpolate | Method::LeastSquares);
        Ok(Self {
            output,
            storage,
            method,
            fill,
            widening: "--origin and --size widen it",
            has_usual_fill: asked.fill.is_none(),
            swings,
            overshoots: swings && asked.variance.is_none(),
            range: asked.range,
            variances,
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
        self.shape(plan, &input)?;
        let variances = (self.variances.as_ref())
            .map(|(path, _)| variance::propagate(path, plan, &mut input, &mut report.notes))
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
        if !self.has_usual_fill || input.meta.no_data.is_none_or(zero_is_missing) {
            return Ok(());
        }
        let everywhere = ndarray::arr0(true);
        let everywhere = everywhere
            .broadcast(plan.input_shape())
            .context("the input is too large")?;
        let outside = plan
            .pick(everywhere, false)?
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

    /// The value of a point that no sample covers.
    pub fn fill(&self) -> f64 {
        self.fill.unwrap_or(f64::NAN)
    }

    /// The shape of the result, if the output has room for it.
    pub fn shape(&self, plan: &Plan, input: &Raster) -> Result<Vec<usize>> {
        let channel_axis = &input.array.shape()[plan.input_shape().len()..];
        let ((rows, columns), count): (_, usize) = (plan.shape(), channel_axis.iter().product());
        ensure!(
            count == 1 || !self.picture.is_asked_for(),
            "--colormap, --legend and --over show one channel, and there are {count}"
        );
        let shape = [&[rows, columns], channel_axis].concat();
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
        let fill_fits = self
            .fill
            .is_none_or(|fill| source.is_float() || source.spans(fill) && fill.fract() == 0.0);
        let float = self.float_for(source);
        let array = if self.method == Method::Nearest {
            let samples = if fill_fits {
                input.array
            } else {
                input.array.cast(DType::F64)?
            };
            pick(plan, &samples, self.fill(), &shape)?
        } else if self.method == Method::Conserve {
            conserve(
                plan,
                &input.array.cast(DType::F64)?,
                &shape,
                self.widening,
                report,
            )?
        } else if self.storage.keeps_type() && fill_fits && matches!(source, DType::U8 | DType::U16)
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
        } else if has_alpha {
            apply_as(plan, input.array, float, &shape)?
        } else {
            let samples = input.array.cast(float)?;
            let result = apply(plan, &samples, float, &shape)?;
            if self.overshoots && !matches!(input.channels, Channels::Complex { .. }) {
                oddities::note_negatives(&samples, &result, self.fill, report);
            }
            result
        };
        if let Some(dtype) = self
            .storage
            .saturating_type()
            .filter(|_| self.swings && self.range.is_none())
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
                .paint(result, &self.picture, self.range, report)?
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
        report.line(match array.channels() {
            1 => format!("wrote {path}: {columns}x{rows}, {dtype}"),
            channels => format!("wrote {path}: {columns}x{rows}, {channels} channels of {dtype}"),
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

/// Copies the nearest samples bit for bit.
pub fn pick(plan: &Plan, samples: &Array, fill: f64, shape: &[usize]) -> Result<Array> {
    fn copy<T: Pod + Send + Sync>(
        plan: &Plan,
        samples: &Array,
        fill: &Array,
        result: &mut Array,
    ) -> Result<()> {
        let picked = plan.pick(samples.view::<T>(), fill.slice()[0])?;
        result.view_mut().assign(&picked);
        Ok(())
    }
    let fill = Array::from_f64(vec![fill], &[1]).cast(samples.dtype())?;
    let mut result = Array::zeros(samples.dtype(), shape)?;
    with_bits!(samples.dtype(), copy(plan, samples, &fill, &mut result))?;
    Ok(result)
}

/// Has hidden colours kept from bleeding, by any method that blends.
pub fn with_alpha(options: Options, method: Method, input: &Raster) -> Options {
    options.alpha(input.has_alpha() && method != Method::Nearest)
}

/// The result as `float`. Bytes and words go in as they are, as their type tells what is opaque.
pub fn apply_as(plan: &Plan, samples: Array, float: DType, shape: &[usize]) -> Result<Array> {
    match samples.dtype() {
        DType::U8 | DType::U16 => apply(plan, &samples, float, shape),
        _ => apply(plan, &samples.cast(float)?, float, shape),
    }
}

/// `samples` and `dtype` are types that the library takes.
fn apply(plan: &Plan, samples: &Array, dtype: DType, shape: &[usize]) -> Result<Array> {
    macro_rules! with_sample {
        ($dtype:expr, $name:ident => $body:expr) => {
            match $dtype {
                DType::U8 => {
                    type $name = u8;
                    $body
                }
                DType::U16 => {
                    type $name = u16;
                    $body
                }
                DType::F32 => {
                    type $name = f32;
                    $body
                }
                _ => {
                    type $name = f64;
                    $body
                }
            }
        };
    }
    let mut result = Array::zeros(dtype, shape)?;
    with_sample!(samples.dtype(), From => with_sample!(dtype, To => {
        plan.apply_into(samples.view::<From>(), result.view_mut::<To>())
    }))?;
    Ok(result)
}

fn conserve(
    plan: &Plan,
    amounts: &Array,
    shape: &[usize],
    widening: &str,
    report: &mut Report,
) -> Result<Array> {
    let result = apply(plan, amounts, DType::F64, shape)?;
    let (outside, inside) = (plan.flux_outside(amounts.view::<f64>())?, result.sum());
    report.fact("flux", inside);
    report.fact("flux_outside", outside);
    if outside.abs() > 1e-12 * inside.abs() {
        report.note(format!(
            "the window cuts off a flux of {} and holds {}; {widening}",
            short(outside),
            short(inside)
        ));
    }
    Ok(result)
}
