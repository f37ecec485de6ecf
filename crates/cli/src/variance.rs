//! Carries the variances of an input's samples through a plan.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use formats::array::{Array, Channels, DType, Raster};
use resample::Plan;

use crate::apply::as_input;
use crate::files::{self, InFile};

/// The variance of each output of `shape`, in the unit of the file or else the input's squared. A sample
/// without a variance becomes missing in `input`, so that values and variances share their weights.
pub fn propagate(
    path: &Path,
    plan: &Plan,
    input: &mut Raster,
    shape: &[usize],
    notes: &mut Vec<String>,
) -> Result<Raster> {
    let Variances {
        array: mut variances,
        unit,
    } = read(path, plan, input, notes)?;
    let mut samples = input.array.clone().cast(DType::F64)?;
    let mut unknown = 0;
    for (sample, variance) in samples
        .slice_mut::<f64>()
        .iter_mut()
        .zip(variances.slice_mut::<f64>())
    {
        if !sample.is_finite() || !variance.is_finite() {
            unknown += usize::from(sample.is_finite());
            (*sample, *variance) = (f64::NAN, f64::NAN);
        }
    }
    if unknown > 0 {
        notes.push(format!(
            "{unknown} samples have no finite variance, and are taken to be missing"
        ));
        input.array = samples.cast(input.array.dtype().float())?;
    }
    let result = plan
        .variance(as_input::<f64>(plan, &variances))
        .in_file(path)?;
    let array = Array::from_f64(result.iter().copied().collect(), shape);
    Ok(beside(input, array, unit.as_deref()))
}

/// What a file of variances holds.
pub struct Variances {
    /// In `f64`, with one for each of the input's samples.
    pub array: Array,
    pub unit: Option<String>,
}

pub fn read(
    path: &Path,
    plan: &Plan,
    input: &mut Raster,
    notes: &mut Vec<String>,
) -> Result<Variances> {
    ensure!(
        !input.has_alpha() && !matches!(input.channels, Channels::Complex { .. }),
        "--variance does not apply to complex numbers, or to an image with an alpha channel"
    );
    let file = files::read_variance(path, input, plan.input_shape().len() == 1, notes)?;
    let sites = &plan.input_shape()[..plan.input_shape().len().min(2)];
    let array = spread(file.array, input.array.shape(), sites).in_file(path)?;
    let samples = input.array.clone().cast(DType::F64)?;
    let mut pairs = samples.slice::<f64>().iter().zip(array.slice::<f64>());
    if pairs.all(|(a, b)| a == b || a.is_nan() && b.is_nan()) {
        notes.push(
            "the samples are taken for their own variances, which is right only for counts".into(),
        );
    }
    let unit = file.meta.header.text("BUNIT").map(String::from);
    input.meta.parts.extend(file.meta.parts);
    Ok(Variances { array, unit })
}

/// The output's variances, with what the `input` says of itself, and the `unit` of their own file.
pub fn beside(input: &Raster, array: Array, unit: Option<&str>) -> Raster {
    let mut result = Raster::new(array, input.channels);
    result.meta = input.meta.for_variances();
    result.meta.header.square_unit(unit);
    result
}

/// Variances of the input's shape, from those of each sample, or of each site for all its channels.
fn spread(variances: Array, shape: &[usize], sites: &[usize]) -> Result<Array> {
    let own = variances.shape().to_vec();
    let variances = match (&own[..], shape) {
        _ if own == shape => variances,
        (_, [.., channels]) if own == sites || own == [sites, &[1]].concat() => {
            let column = variances.reshaped(&[sites.iter().product(), 1, 1]);
            let count = if shape == sites { 1 } else { *channels };
            let spread = column.map_pixels(DType::F64, count, |one, all| all.fill(one[0]))?;
            spread.reshaped(shape)
        }
        // As `--samples` has a column for each point.
        ([columns, rows], &[points, channels])
            if sites.len() == 1 && [*rows, *columns] == [points, channels] =>
        {
            variances.permuted(&[1, 0], &[])?
        }
        _ => bail!("the variances have shape {own:?}, and the samples {shape:?}"),
    };
    variances.cast(DType::F64)
}
