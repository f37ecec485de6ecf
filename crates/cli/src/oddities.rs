//! Notes on what a spline's overshoot, or a wrong guess at white, does to a result.

use formats::array::{Array, DType, Raster};

use crate::report::{Report, short};

/// A result less negative than this fraction of the greatest may be rounding.
const NOTABLE_UNDERSHOOT: f64 = 1e-4;
/// The fraction by which saturation may change the mean without a note.
const NOTABLE_SATURATION: f64 = 0.01;

/// `fills` are the values outside the input.
pub fn note_negatives(samples: &Array, result: &Array, fills: &[f64], report: &mut Report) {
    if let Some([least, most]) = result.range()
        && least < -NOTABLE_UNDERSHOOT * most
        && !fills.iter().any(|&fill| fill < 0.0)
        && samples.range().is_some_and(|[least, _]| least >= 0.0)
    {
        report.note(format!(
            "no value is negative, but the spline swings down to {}; --clamp keeps counts positive",
            short(least)
        ));
    }
}

/// The curve of sRGB takes 1 for the white of floats, which those that run to 255 do not mean.
pub fn note_bright_floats(input: &Raster, report: &mut Report) {
    if input.stored_dtype().is_float()
        && let Some([_, most]) = input.array.range()
        && most >= 2.0
    {
        report.note(format!(
            "--gamma srgb takes a float of 1 for white, but these reach {}",
            short(most)
        ));
    }
}

/// `exact` is a result in floats, which is to be held within the range of `dtype`.
pub fn note_saturation(exact: &Array, has_alpha: bool, dtype: DType, report: &mut Report) {
    let ([least, most], colours) = (dtype.limits(), exact.channels() - usize::from(has_alpha));
    let (mut sum, mut gain) = (0.0, 0.0);
    exact.for_each_pixel(|pixel| {
        // A colour that is all but hidden can be anything, and does not matter.
        let opacity = pixel.get(colours).map_or(1.0, |alpha| alpha.max(0.0));
        for &value in pixel[..colours].iter().filter(|value| value.is_finite()) {
            sum += opacity * value;
            gain += opacity * (value.clamp(least, most) - value);
        }
    });
    if gain.abs() > NOTABLE_SATURATION * sum.abs() {
        report.note(format!(
            "the spline swings beyond the range of {dtype}, and saturating it changes the mean by {:+.1} %; --order 0 does not swing, and --dtype f32 does not saturate",
            100.0 * gain / sum.abs()
        ));
    }
}

/// Whether a result of bytes or words is worth computing again in floats, to see what it has lost.
///
/// A spline swings past a limit by less than it rises beside it. So the steps from the samples at a
/// limit to their neighbours bound the loss.
pub fn may_be_saturated(result: &Array, has_alpha: bool) -> bool {
    fn check<T: Copy + Into<u32>>(
        samples: &[T],
        most: u32,
        strides: [usize; 2],
        has_alpha: bool,
    ) -> bool {
        let step = |(&a, &b): (&T, &T)| {
            let (a, b) = (a.into(), b.into());
            u32::from(a.min(b) == 0 || a.max(b) == most) * a.abs_diff(b)
        };
        // A block is short enough for its sum to fit, which lets the loops vectorise.
        const BLOCK: usize = 1 << 15;
        let steps = strides.map(|stride| {
            let blocks = samples
                .chunks(BLOCK)
                .zip(samples.get(stride..).unwrap_or_default().chunks(BLOCK));
            blocks
                .map(|(a, b)| u64::from(a.iter().zip(b).map(step).sum::<u32>()))
                .sum::<u64>()
        });
        let sum = |block: &[T]| u64::from(block.iter().map(|&each| each.into()).sum::<u32>());
        let mut total: u64 = samples.chunks(BLOCK).map(sum).sum();
        if has_alpha {
            total -= samples
                .chunks(strides[0])
                .map(|pixel| sum(&pixel[strides[0] - 1..]))
                .sum::<u64>();
        }
        (steps[0] + steps[1]) as f64 > NOTABLE_SATURATION * total as f64
    }
    let strides = [result.channels(), result.channels() * result.plane().1];
    match result.dtype() {
        DType::U8 => check(result.slice::<u8>(), u8::MAX.into(), strides, has_alpha),
        _ => check(result.slice::<u16>(), u16::MAX.into(), strides, has_alpha),
    }
}
