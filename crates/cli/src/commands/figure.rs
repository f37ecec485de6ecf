//! Lays grey pictures side by side, each under a caption.

use anyhow::Result;
use formats::array::{Array, Channels, DType, Raster};
use ndarray::{Array2, s};

use crate::picture::text;

const MARGIN: usize = 12;
const LINE: usize = 22;
const TOP: usize = 40;

/// `panels` are of one size, with black at 0 and white at 1.
pub fn side_by_side(panels: &[(String, Array2<f64>)]) -> Result<Raster> {
    let (rows, columns) = panels[0].1.dim();
    let mut page = Array2::<f64>::ones((
        TOP + rows + MARGIN,
        MARGIN + panels.len() * (columns + MARGIN),
    ));
    for (index, (caption, picture)) in panels.iter().enumerate() {
        let left = MARGIN + index * (columns + MARGIN);
        page.slice_mut(s![TOP..TOP + rows, left..left + columns])
            .assign(picture);
        text::draw(caption, LINE, ((TOP - LINE) / 2, left), |at, ink| {
            page[at] *= 1.0 - ink
        });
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
