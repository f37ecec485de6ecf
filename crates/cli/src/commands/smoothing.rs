//! `from-hex --smooth`: the smoothing spline of noisy samples, at the pixels of a plan.

use anyhow::{Result, ensure};
use formats::array::{Array, Channels, DType, Raster};
use ndarray::{Array2, ArrayD, Axis, aview1};
use resample::{Fill, Method, Missing, Noise, Options, Plan, PointSpline};

use super::from_hex::site_position;
use crate::args::{FromHex, Smooth, only_if};
use crate::files::InFile;
use crate::job::Job;
use crate::report::{Report, short};
use crate::variance;

/// Where an input's samples lie, in the order of its elements, and what is known of their noise.
pub struct Samples {
    pub positions: Vec<[f64; 2]>,
    /// False for a point that is to be left out.
    pub present: Option<Vec<bool>>,
    /// If the file's format says that the values are counts: the total of all genes at each point.
    pub totals: Option<Vec<f64>>,
}

impl Samples {
    pub fn of_array(args: &FromHex, shape: (usize, usize)) -> Self {
        let position = site_position(args);
        Self {
            positions: ndarray::indices(shape).into_iter().map(position).collect(),
            present: None,
            totals: None,
        }
    }
}

/// What `--smooth` and `--counts` ask for. Counts are smoothed by a length of their own by default.
pub fn asked(args: &FromHex) -> Option<Smooth> {
    args.smooth.or(args.counts.then_some(Smooth::Auto))
}

/// The length, if it is all that an array needs. A plan can smooth that, by any kernel and method.
pub fn plain_length(args: &FromHex) -> Option<f64> {
    match args.smooth {
        Some(Smooth::Length(length)) if !args.counts && args.conversion.variance.is_none() => {
            Some(length)
        }
        _ => None,
    }
}

/// What to call the fit in a message: by the options that brought it about.
fn subject(args: &FromHex) -> &'static str {
    match args.smooth {
        _ if args.counts => "--counts",
        Some(Smooth::Auto) => "--smooth auto",
        _ if args.conversion.variance.is_some() => "--smooth with --variance",
        _ => "--smooth on a table",
    }
}

/// The options of a plan that only tells where the pixels are, and which lie outside. Refuses what
/// the spline would ignore.
pub fn options(args: &FromHex) -> Result<Options> {
    let asked = &args.conversion;
    let ignored = [
        (
            "--method",
            args.method
                .is_some_and(|method| method != Method::Interpolate),
        ),
        ("--kernel", args.kernel.is_some()),
        ("--prefilter", args.prefilter.is_some()),
        ("--boundary", args.boundary.is_some()),
        ("--epsilon", asked.epsilon.is_some()),
        ("--clamp", asked.clamp),
        ("--missing mark", asked.missing == Some(Missing::Mark)),
        ("--fill extend", asked.extends()),
    ];
    only_if(false, subject(args), &ignored)?;
    Ok(Options::new()
        .missing(Missing::Bridge)
        .fill(Fill::Value(f64::NAN)))
}

/// Fits the input, and writes the spline's values at the pixels of `plan`.
pub fn run(
    args: &FromHex,
    job: &Job,
    plan: &Plan,
    (samples, mut input): (Samples, Raster),
    report: &mut Report,
) -> Result<()> {
    ensure!(
        !input.has_alpha() && !matches!(input.channels, Channels::Complex { .. }),
        "{} takes no complex numbers, and no image with an alpha channel",
        subject(args)
    );
    let (shape, path) = (
        job.shape(plan, &input)?,
        args.conversion.variance.as_deref(),
    );
    let file = path
        .map(|path| variance::read(path, plan, &mut input, &mut report.notes))
        .transpose()?;
    let is_kept = |point: &usize| samples.present.as_ref().is_none_or(|flags| flags[*point]);
    let kept = Vec::from_iter((0..samples.positions.len()).filter(is_kept));
    let rows = |array: Array| -> Result<Array2<f64>> {
        let (array, points) = (array.cast(DType::F64)?, samples.positions.len());
        let table = array
            .view::<f64>()
            .into_shape_with_order((points, array.len() / points))?;
        Ok(table.select(Axis(0), &kept))
    };
    let column =
        |of: &dyn Fn(usize) -> f64| Array2::from_shape_fn((kept.len(), 1), |(i, _)| of(kept[i]));
    let [x, y] = [0, 1].map(|axis| column(&|point| samples.positions[point][axis]));
    let values = rows(std::mem::replace(
        &mut input.array,
        Array::from_f64(vec![0.0], &[1]),
    ))?;
    let variances = file
        .as_ref()
        .map(|file| rows(file.array.clone()))
        .transpose()?;
    let exposures = samples
        .totals
        .as_ref()
        .map(|totals| with_mean_of_one(column(&|point| totals[point])));
    let noise = match (&variances, &exposures) {
        (Some(variances), _) => Noise::Variance(variances.view()),
        (None, Some(exposures)) => Noise::Counts(Some(exposures.view())),
        (None, None) if args.counts => Noise::Counts(None),
        (None, None) => Noise::Equal,
    };
    let length = match args.smooth {
        Some(Smooth::Length(length)) => Some([length]),
        _ => None,
    };
    let lengths = length.as_ref().map(|length| &length[..]);
    let spline = PointSpline::fit(x.view(), y.view(), values.view(), noise, lengths)
        .in_file(&args.conversion.input)?;
    report_lengths(lengths.unwrap_or(spline.lengths()), report);
    let unfitted = spline
        .lengths()
        .iter()
        .filter(|length| length.is_nan())
        .count();
    if unfitted > 0 {
        report.note(format!(
            "there are too few samples to fit in {unfitted} of the channels, so all of the result is missing there"
        ));
    }

    let pixels = plan.positions()?.into_raw_vec_and_offset().0;
    let (pixels, fills) = (pixels.as_chunks().0, &job.fills);
    // Only what lies outside gets the fill. A wide hole stays missing.
    let zeros = || plan.apply(ArrayD::<f32>::zeros(plan.input_shape()).view());
    let has_fill = fills.iter().any(|fill| !fill.is_nan());
    let outside = has_fill.then(zeros).transpose()?;
    let image = |mut values: Array2<f64>, fills: &[f64]| {
        let pixels = values.rows_mut().into_iter().zip(outside.iter().flatten());
        pixels
            .filter(|pixel| pixel.1.is_nan())
            .for_each(|mut pixel| pixel.0.assign(&aview1(fills)));
        Array::from_f64(values.into_raw_vec_and_offset().0, &shape)
    };
    let variances = match file {
        Some(file) => Some(variance::beside(
            &input,
            image(spline.variances(pixels)?, &[0.0]),
            file.unit.as_deref(),
        )),
        None => None,
    };
    let array = image(spline.values(pixels)?, fills);
    job.write(Raster { array, ..input }, variances, report)
}

/// Tells the length that was given, or that of each channel.
pub fn report_lengths(lengths: &[f64], report: &mut Report) {
    match lengths {
        [length] => report.fact("smooth", *length),
        _ => report.fact("smooth", lengths),
    }
    let (least, most) = (
        lengths.iter().copied().fold(f64::NAN, f64::min),
        lengths.iter().copied().fold(f64::NAN, f64::max),
    );
    report.line(match least < most {
        true => format!(
            "smoothed by lengths from {} to {}",
            short(least),
            short(most)
        ),
        false => format!("smoothed by a length of {}", short(least)),
    });
}

/// A total that is NaN belongs to a spot that the matrix does not list.
fn with_mean_of_one(totals: Array2<f64>) -> Array2<f64> {
    let known = totals.iter().filter(|total| total.is_finite());
    let mean = known.clone().sum::<f64>() / known.count() as f64;
    totals / mean
}
