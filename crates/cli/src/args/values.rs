//! Parses the values of options. Names are parsed by the libraries.

use formats::array::{DType, sample_count};

type Parsed<T> = Result<T, String>;

pub fn finite(text: &str) -> Parsed<f64> {
    let value = text
        .trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| format!("'{text}' is not a finite number"))
}

pub fn positive(text: &str) -> Parsed<f64> {
    Some(finite(text)?)
        .filter(|&value| value > 0.0)
        .ok_or_else(|| "it must be above 0".into())
}

#[derive(Clone, Copy)]
pub enum Smooth {
    Auto,
    Length(f64),
}

pub fn smooth(text: &str) -> Parsed<Smooth> {
    match text {
        "auto" => Ok(Smooth::Auto),
        _ => (positive(text).map(Smooth::Length))
            .map_err(|_| "it must be a length above 0, or auto".into()),
    }
}

pub fn fraction(text: &str) -> Parsed<f64> {
    Some(finite(text)?)
        .filter(|value| (0.0..=1.0).contains(value))
        .ok_or_else(|| "it must be from 0 to 1".into())
}

/// `N` numbers between commas.
pub fn numbers<const N: usize>(text: &str) -> Parsed<[f64; N]> {
    let values = text.split(',').map(finite).collect::<Parsed<Vec<_>>>()?;
    let count = values.len();
    values
        .try_into()
        .map_err(|_| format!("it takes {N} numbers between commas, not {count}"))
}

/// A width and a height, or one number for both.
pub fn pixel(text: &str) -> Parsed<[f64; 2]> {
    let (width, height) = text.split_once(',').unwrap_or((text, text));
    Ok([positive(width)?, positive(height)?])
}

pub fn range(text: &str) -> Parsed<[f64; 2]> {
    let [low, high] = numbers(text)?;
    if low < high {
        Ok([low, high])
    } else {
        Err("LO must be below HI".into())
    }
}

/// `WxH`, as rows and columns.
pub fn shape(text: &str) -> Parsed<(usize, usize)> {
    let side = |side: &str| side.trim().parse().ok().filter(|&side: &usize| side > 0);
    let (rows, columns) = (text.split_once(['x', 'X', '×']))
        .and_then(|(width, height)| Some((side(height)?, side(width)?)))
        .ok_or("it takes a width and a height of at least 1, like 640x480")?;
    sample_count(&[rows, columns]).map_err(|error| error.to_string())?;
    Ok((rows, columns))
}

/// The size of a warp's output.
#[derive(Clone, Copy)]
pub enum WarpSize {
    Shape((usize, usize)),
    Fit,
}

pub fn warp_size(text: &str) -> Parsed<WarpSize> {
    if text == "fit" {
        Ok(WarpSize::Fit)
    } else {
        shape(text).map(WarpSize::Shape)
    }
}

pub fn dtype(text: &str) -> Parsed<DType> {
    let mut offered = [DType::U8, DType::U16, DType::F32, DType::F64].into_iter();
    offered
        .find(|dtype| dtype.to_string() == text)
        .ok_or_else(|| "use u8, u16, f32 or f64".into())
}

pub fn threads(text: &str) -> Parsed<usize> {
    const MOST: usize = 1024;
    let count = text.parse().ok().filter(|&count| count <= MOST);
    count.ok_or_else(|| format!("it takes a whole number up to {MOST}, or 0 for all cores"))
}
