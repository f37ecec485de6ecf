//! Parses the values of options. Names are parsed by the libraries.

use formats::Format;
use formats::array::{DType, sample_count};
use resample::Fill;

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

/// Refuses a width, a height and perhaps a depth that no array can have.
pub fn check_size(sides: &[usize]) -> Parsed<()> {
    let size = Vec::from_iter(sides.iter().map(usize::to_string)).join("x");
    match sample_count(sides) {
        Ok(_) => Ok(()),
        Err(_) => Err(format!("a size of {size} is over the limit of 2³¹ samples")),
    }
}

/// The numbers of `WxH` or `WxHxD`, unless one is neither empty nor at least 1.
fn sides(text: &str) -> Option<Vec<Option<usize>>> {
    let side = |side: &str| match side.trim() {
        "" => Some(None),
        side => side.parse().ok().filter(|&side| side > 0).map(Some),
    };
    text.split(['x', 'X', '×']).map(side).collect()
}

/// `WxH`, as rows and columns.
pub fn shape(text: &str) -> Parsed<(usize, usize)> {
    let Some(&[Some(columns), Some(rows)]) = sides(text).as_deref() else {
        return Err("it takes a width and a height of at least 1, like 640x480".into());
    };
    check_size(&[columns, rows])?;
    Ok((rows, columns))
}

/// The size of an output that can also be made to hold all of the input.
#[derive(Clone, Copy, PartialEq)]
pub enum Size {
    Shape((usize, usize)),
    Fit,
}

pub fn size(text: &str) -> Parsed<Size> {
    match text {
        "fit" => Ok(Size::Fit),
        _ => shape(text).map(Size::Shape),
    }
}

/// The size that a resize leads to.
#[derive(Clone, Copy)]
pub struct NewSize {
    /// The width and the height. One can be absent, and then keeps the aspect.
    pub plane: [Option<usize>; 2],
    pub depth: Option<usize>,
}

pub fn new_size(text: &str) -> Parsed<NewSize> {
    let sides = sides(text).unwrap_or_default();
    let (plane, depth) = match sides[..] {
        [width, height] if width.or(height).is_some() => ([width, height], None),
        [width @ Some(_), height @ Some(_), depth @ Some(_)] => ([width, height], depth),
        _ => {
            return Err(
                "it takes sides of at least 1, like 640x480, 640x, x480 or 64x64x20".into(),
            );
        }
    };
    check_size(&Vec::from_iter(sides.into_iter().flatten()))?;
    Ok(NewSize { plane, depth })
}

#[derive(Clone, Copy)]
pub struct Scale {
    /// The factors of the width and the height.
    pub plane: [f64; 2],
    pub depth: Option<f64>,
}

pub fn scale(text: &str) -> Parsed<Scale> {
    let (plane, depth) = match text.split(',').map(positive).collect::<Parsed<Vec<_>>>()?[..] {
        [both] => ([both; 2], None),
        [x, y] => ([x, y], None),
        [x, y, z] => ([x, y], Some(z)),
        _ => return Err("it takes one, two or three factors between commas".into()),
    };
    Ok(Scale { plane, depth })
}

/// The end of an output's name, without its dot.
pub fn ending(text: &str) -> Parsed<String> {
    let ending = text.trim_start_matches('.').to_lowercase();
    let is_known = Format::from_name(&format!("a.{ending}")).is_some();
    match is_known && !ending.contains(['/', '\\']) {
        true => Ok(ending),
        false => Err("use png, jpg, tif, npy, fits, fits.gz, ang, ctf or csv".into()),
    }
}

pub fn quality(text: &str) -> Parsed<u8> {
    let quality = text.parse().ok().filter(|each| (1..=100).contains(each));
    quality.ok_or_else(|| "it takes a whole number from 1 to 100".into())
}

/// What lies outside the input.
#[derive(Clone)]
pub enum Fills {
    /// One for all channels, or one for each.
    Values(Vec<f64>),
    Extend,
}

pub fn fills(text: &str) -> Parsed<Fills> {
    let values: Result<_, _> = text.split(',').map(|each| each.trim().parse()).collect();
    match (values, text.parse()) {
        (Ok(values), _) => Ok(Fills::Values(values)),
        (_, Ok(Fill::Extend)) => Ok(Fills::Extend),
        _ => Err(
            "it takes a number, nan, extend, or a number for each channel between commas".into(),
        ),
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
