//! Sizes of errors, and times.

use std::time::Instant;

use anyhow::Result;

pub fn rms<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| {
        (sum + value * value, count + 1.0)
    });
    f64::sqrt(sum / count)
}

/// The largest magnitude. Unlike `f64::max`, it does not hide a NaN.
pub fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values
        .into_iter()
        .map(|value| value.abs())
        .max_by(f64::total_cmp)
        .unwrap_or(0.0)
}

/// The shortest of several runs on one thread, in milliseconds.
pub fn milliseconds<T>(mut work: impl FnMut() -> Result<T>) -> Result<f64> {
    let mut least = f64::INFINITY;
    for _ in 0..7 {
        let start = Instant::now();
        std::hint::black_box(resample::with_threads(1, &mut work)?);
        least = least.min(1e3 * start.elapsed().as_secs_f64());
    }
    Ok(least)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_ignore_signs_and_keep_nan() {
        assert_eq!(rms(&[1.0, -7.0]), 5.0);
        assert_eq!(largest(&[1.0, -7.0]), 7.0);
        assert!(largest(&[1.0, f64::NAN, 2.0]).is_nan());
    }
}
