//! Hands arrays whose type is known only at run time to a plan.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::mem;

use anyhow::{Context, Result};
use bytemuck::Pod;
use formats::array::{Array, Channels, DType, Raster, with_bits};
use ndarray::{ArrayD, ArrayViewD, ArrayViewMutD};
use resample::Plan;
use resample::nd::{View, ViewMut};

use crate::report::{Report, short};

/// The plan of a volume takes an image's channels for one or more axes of its own.
fn planned<'a>(own: &'a [usize], of_plan: &'a [usize]) -> &'a [usize] {
    if of_plan.len() > 2 { of_plan } else { own }
}

pub fn as_input<'a, T: Pod>(plan: &Plan, array: &'a Array) -> ArrayViewD<'a, T> {
    let shape = planned(array.shape(), plan.input_shape());
    ArrayViewD::from_shape(shape, array.slice()).expect("the plan was made for this array")
}

fn as_output<'a, T: Pod>(plan: &Plan, array: &'a mut Array) -> ArrayViewMutD<'a, T> {
    let shape = planned(array.shape(), &plan.output_shape()).to_vec();
    ArrayViewMutD::from_shape(shape, array.slice_mut()).expect("the array was made for this plan")
}

/// The plan with these values outside. It knows the first already.
pub fn with_fills<'a>(plan: &'a Plan, fills: &[f64]) -> Result<Cow<'a, Plan>> {
    Ok(match fills {
        [] | [_] => Cow::Borrowed(plan),
        _ => Cow::Owned(plan.with_fills(fills)?),
    })
}

/// For each output, whether it lies in the cell of a sample.
pub fn inside(plan: &Plan) -> Result<ArrayD<bool>> {
    let everywhere = ndarray::arr0(true);
    let everywhere = everywhere.broadcast(plan.input_shape());
    Ok(plan.pick(everywhere.context("the input is too large")?, false)?)
}

/// The fill of each channel of `samples`, in their type. Past the reach of an extension it is NaN.
fn fill_pixel(fills: &[f64], channels: usize, dtype: DType) -> Result<Array> {
    let fill = |channel| *fills.get(channel).or(fills.first()).unwrap_or(&f64::NAN);
    Array::from_f64((0..channels).map(fill).collect(), &[channels]).cast(dtype)
}

/// Copies the nearest samples bit for bit.
pub fn pick(plan: &Plan, samples: &Array, fills: &[f64], shape: &[usize]) -> Result<Array> {
    fn copy<T: Pod + Send + Sync>(
        plan: &Plan,
        samples: &Array,
        fill: &Array,
        result: &mut Array,
    ) -> Result<()> {
        let picked = plan.pick(as_input::<T>(plan, samples), fill.slice()[0])?;
        as_output(plan, result).assign(&picked);
        Ok(())
    }
    let fill = fill_pixel(fills, fills.len().max(1), samples.dtype())?;
    let mut result = Array::zeros(samples.dtype(), shape)?;
    with_bits!(samples.dtype(), copy(plan, samples, &fill, &mut result))?;
    if fills.len() > 1 {
        let pixels = result.bytes_mut().chunks_mut(fill.bytes().len());
        for (pixel, _) in pixels
            .zip(inside(plan)?)
            .filter(|(_, is_inside)| !is_inside)
        {
            pixel.copy_from_slice(fill.bytes());
        }
    }
    Ok(result)
}

/// The label with the largest share of each output. A picture's label is its whole colour, while
/// other channels vote one by one.
pub fn vote(
    plan: &Plan,
    labels: Array,
    channels: Channels,
    fills: &[f64],
    shape: &[usize],
) -> Result<Array> {
    if matches!(channels, Channels::Colour { .. } | Channels::ColourAndBands)
        && labels.channels() > 1
    {
        return vote_on_colours(plan, &labels, fills, shape);
    }
    let labels = match labels.dtype() {
        DType::F16 => labels.cast(DType::F32)?,
        _ => labels,
    };
    let (plan, mut result) = (
        with_fills(plan, fills)?,
        Array::zeros(labels.dtype(), shape)?,
    );
    macro_rules! vote {
        ($type:ty) => {
            plan.apply_along(
                &View::from(as_input::<$type>(&plan, &labels)),
                ViewMut::from(as_output::<$type>(&plan, &mut result)),
            )?
        };
    }
    match labels.dtype() {
        DType::Bool | DType::U8 => vote!(u8),
        DType::U16 => vote!(u16),
        DType::U32 => vote!(u32),
        DType::U64 => vote!(u64),
        DType::I8 => vote!(i8),
        DType::I16 => vote!(i16),
        DType::I32 => vote!(i32),
        DType::I64 => vote!(i64),
        DType::F16 | DType::F32 => vote!(f32),
        DType::F64 => vote!(f64),
    }
    Ok(result)
}

/// Numbers the distinct colours, so that no output mixes the channels of two.
fn vote_on_colours(plan: &Plan, image: &Array, fills: &[f64], shape: &[usize]) -> Result<Array> {
    let fill = fill_pixel(fills, image.channels(), image.dtype())?;
    let pixels = || image.bytes().chunks(fill.bytes().len());
    // Labels come in runs, so most pixels need no search.
    let (mut colours, mut last) = (BTreeSet::from([fill.bytes()]), fill.bytes());
    colours.extend(pixels().filter(|&pixel| mem::replace(&mut last, pixel) != pixel));
    let colours = Vec::from_iter(colours);
    let number_of = |colour: &[u8]| colours.partition_point(|&other| other < colour);

    let (mut numbers, mut number) = (
        Array::zeros(DType::U32, &[plan.input_shape(), &[1]].concat())?,
        0,
    );
    for (own, pixel) in numbers.slice_mut::<u32>().iter_mut().zip(pixels()) {
        if colours[number] != pixel {
            number = number_of(pixel);
        }
        *own = number as u32;
    }
    let plan = match fills {
        [] => Cow::Borrowed(plan),
        _ => Cow::Owned(plan.with_fills(&[number_of(fill.bytes()) as f64])?),
    };
    let winners = vote(
        &plan,
        numbers,
        Channels::Plain,
        &[],
        &[plan.output_shape(), vec![1]].concat(),
    )?;
    let mut result = Array::zeros(image.dtype(), shape)?;
    let outputs = result.bytes_mut().chunks_mut(fill.bytes().len());
    for (output, &winner) in outputs.zip(winners.slice::<u32>()) {
        output.copy_from_slice(colours[winner as usize]);
    }
    Ok(result)
}

/// The result as `float`, of a plan that decodes sRGB. The library knows what is white in bytes,
/// words and floats, so other samples are scaled to floats and back.
pub fn apply_in_light(
    plan: &Plan,
    input: &Raster,
    fills: &[f64],
    float: DType,
    shape: &[usize],
) -> Result<Array> {
    let (dtype, white) = (input.array.dtype(), input.white());
    if matches!(dtype, DType::U8 | DType::U16 | DType::F32 | DType::F64)
        && white == dtype.full_scale()
    {
        return apply(&*with_fills(plan, fills)?, &input.array, float, shape);
    }
    let plan = match fills {
        [] => Cow::Borrowed(plan),
        _ => {
            let fill = fill_pixel(fills, input.array.channels(), DType::F64)?;
            Cow::Owned(plan.with_fills(fill.map(DType::F64, |each| each / white)?.slice())?)
        }
    };
    let samples = input.array.map(float, |each| each / white)?;
    apply(&plan, &samples, float, shape)?.map(float, |each| each * white)
}

/// The result as `float`. Bytes and words go in as they are, as their type tells what is opaque.
pub fn apply_as(plan: &Plan, samples: Array, float: DType, shape: &[usize]) -> Result<Array> {
    match samples.dtype() {
        DType::U8 | DType::U16 => apply(plan, &samples, float, shape),
        _ => apply(plan, &samples.cast(float)?, float, shape),
    }
}

/// `samples` and `dtype` are types that the library takes.
pub fn apply(plan: &Plan, samples: &Array, dtype: DType, shape: &[usize]) -> Result<Array> {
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
        plan.apply_into(as_input::<From>(plan, samples), as_output::<To>(plan, &mut result))
    }))?;
    Ok(result)
}

pub fn conserve(
    plan: &Plan,
    amounts: &Array,
    shape: &[usize],
    widening: &str,
    report: &mut Report,
) -> Result<Array> {
    let result = apply(plan, amounts, DType::F64, shape)?;
    let (outside, inside) = (
        plan.flux_outside(as_input::<f64>(plan, amounts))?,
        result.sum(),
    );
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
