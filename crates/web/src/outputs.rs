//! Reads what the program wrote, in the forms that a browser can show.

use std::io::Cursor;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use formats::array::{Array, DType};
use formats::{Contents, Stream, fits};
use serde_json::{Value, json};

fn read(file: Arc<[u8]>, name: &str) -> Result<Array> {
    let length = file.len() as u64;
    let stream = Stream::new(Cursor::new(file), Some(length), name)?;
    match stream.contents(fits::Kind::Image, &mut Vec::new())? {
        Contents::Raster(raster, _) => Ok(raster.array),
        Contents::Table(_) => bail!("{name} is a table"),
    }
}

fn shape(array: &Array) -> Value {
    let (rows, columns) = array.plane();
    json!({ "width": columns, "height": rows, "channels": array.channels() })
}

/// The red, green, blue and alpha of each pixel, as a canvas takes them.
pub fn picture(file: Arc<[u8]>, name: &str) -> Result<(Value, Vec<u8>)> {
    fn widen<const N: usize>(array: &Array, rgba: impl Fn([u8; N]) -> [u8; 4]) -> Vec<u8> {
        let pixels = array.bytes().as_chunks().0.iter();
        Vec::from_iter(pixels.map(|&pixel| rgba(pixel))).into_flattened()
    }
    let array = read(file, name)?;
    ensure!(array.dtype() == DType::U8, "{name} does not hold bytes");
    let pixels = match array.channels() {
        1 => widen(&array, |[grey]| [grey, grey, grey, u8::MAX]),
        2 => widen(&array, |[grey, alpha]| [grey, grey, grey, alpha]),
        3 => widen(&array, |[red, green, blue]| [red, green, blue, u8::MAX]),
        4 => array.bytes().to_vec(),
        count => bail!("a picture cannot show {count} channels"),
    };
    Ok((shape(&array), pixels))
}

/// The samples as bytes if they are bytes, and else as `f64`.
pub fn values(file: Arc<[u8]>, name: &str) -> Result<(Value, Vec<u8>)> {
    let array = match read(file, name)? {
        array if array.dtype() == DType::U8 => array,
        array => array.cast(DType::F64)?,
    };
    let mut reply = shape(&array);
    reply["dtype"] = array.dtype().to_string().into();
    Ok((reply, array.bytes().to_vec()))
}
