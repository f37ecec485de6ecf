//! The square grey image that the experiments run on, in grey levels from 0 to 255.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndarray::{Array2, s};

pub type Image = Array2<f64>;

const SIDE: usize = 512;
const LEAST_SIDE: usize = 256;
/// The discs are drawn on a grid that is so many times finer.
const FINE: usize = 4;

/// The largest central square of an even side, up to [`SIDE`].
pub fn read(path: &Path) -> Result<Image> {
    let name = path.display();
    let image = image::open(path).with_context(|| format!("cannot read {name} as PNG or JPEG"))?;
    let (width, height) = (image.width() as usize, image.height() as usize);
    let side = width.min(height).min(SIDE) & !1;
    ensure!(
        side >= LEAST_SIDE,
        "{name} has {width} × {height} pixels, but each side must have {LEAST_SIDE}"
    );
    let (grey, left, top) = (image.to_luma16(), (width - side) / 2, (height - side) / 2);
    let scene = Image::from_shape_fn((side, side), |(row, column)| {
        f64::from(grey[((left + column) as u32, (top + row) as u32)][0]) / 257.0
    });
    ensure!(
        scene.iter().any(|&level| level != scene[[0, 0]]),
        "{name} has one grey level in its middle, so there is no error to measure"
    );
    Ok(scene)
}

/// Discs that hide each other, with radii of density 1/r³, seen through a lens and rounded.
///
/// Like a photograph, this has sharp edges at every scale and a spectrum that falls as 1/‖ω‖².
pub fn dead_leaves() -> Image {
    let (side, mut random) = (SIDE * FINE, fastrand::Rng::with_seed(1));
    let (least, most) = (2.5 * FINE as f64, side as f64 / 5.0);
    let mut fine = Image::from_elem((side, side), 128.0);
    for _ in 0..12_000 {
        let radius = least / (1.0 - random.f64() * (1.0 - (least / most).powi(2))).sqrt();
        let centre = [(); 2].map(|()| random.f64() * side as f64);
        let level = 40.0 + 175.0 * random.f64();
        let shading = [(); 2].map(|()| 40.0 * (random.f64() - 0.5) / radius);
        let [columns, rows] =
            centre.map(|x| (x - radius) as usize..side.min((x + radius) as usize + 1));
        for row in rows {
            for column in columns.clone() {
                let (x, y) = (column as f64 - centre[0], row as f64 - centre[1]);
                if x * x + y * y <= radius * radius {
                    fine[[row, column]] = level + shading[0] * x + shading[1] * y;
                }
            }
        }
    }
    expose_rows(&expose_rows(&fine)).mapv(f64::round)
}

/// Blurs the rows with a Gaussian of half a pixel, keeps one sample a pixel, and transposes.
fn expose_rows(fine: &Image) -> Image {
    let weight = |column: usize, centre: usize| {
        (-2.0 * (column.abs_diff(centre) as f64 / FINE as f64).powi(2)).exp()
    };
    Image::from_shape_fn((SIDE, fine.nrows()), |(pixel, row)| {
        let centre = pixel * FINE + FINE / 2;
        let reach = centre.saturating_sub(2 * FINE)..fine.ncols().min(centre + 2 * FINE + 1);
        let sum: f64 = reach
            .clone()
            .map(|column| weight(column, centre) * fine[[row, column]])
            .sum();
        sum / reach.map(|column| weight(column, centre)).sum::<f64>()
    })
}

/// The central square of this side.
pub fn middle(image: &Image, side: usize) -> Image {
    let start = (image.nrows() - side) / 2;
    image
        .slice(s![start..start + side, start..start + side])
        .to_owned()
}
