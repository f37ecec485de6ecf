//! Lays grey pictures side by side, each under a caption.

use anyhow::Result;
use font8x8::legacy::BASIC_LEGACY;
use ndarray::{Array2, ArrayViewMut2, s};

use crate::array::{Array, Channels, DType, Raster};

const MARGIN: usize = 12;
/// The side of a letter, in dots, and of a dot, in pixels.
const LETTER: usize = 8;
const DOT: usize = 2;
const TOP: usize = LETTER * DOT + 2 * MARGIN;

/// `panels` are of one size, with black at 0 and white at 1.
pub fn side_by_side(panels: &[(String, Array2<f64>)]) -> Result<Raster> {
    let (rows, columns) = panels[0].1.dim();
    let mut page = Array2::ones((
        TOP + rows + MARGIN,
        MARGIN + panels.len() * (columns + MARGIN),
    ));
    for (index, (caption, picture)) in panels.iter().enumerate() {
        let left = MARGIN + index * (columns + MARGIN);
        page.slice_mut(s![TOP..TOP + rows, left..left + columns])
            .assign(picture);
        letter(
            page.slice_mut(s![MARGIN..TOP - MARGIN, left..left + columns]),
            caption,
        );
    }
    let array = Array::from_f64(
        page.iter().map(|value| 255.0 * value).collect(),
        page.shape(),
    );
    Ok(Raster::new(
        array.cast(DType::U8)?,
        Channels::Colour { alpha: false },
    ))
}

fn letter(mut line: ArrayViewMut2<f64>, caption: &str) {
    for ((row, column), value) in line.indexed_iter_mut() {
        let (y, x) = (row / DOT, column / DOT);
        let glyph = caption
            .as_bytes()
            .get(x / LETTER)
            .and_then(|&code| BASIC_LEGACY.get(usize::from(code)));
        if glyph.is_some_and(|glyph| glyph[y] >> (x % LETTER) & 1 == 1) {
            *value = 0.0;
        }
    }
}
