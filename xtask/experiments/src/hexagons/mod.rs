//! The experiments of the papers on box-splines and hex-splines.

mod error_kernels;
mod kernels;
mod moire;
mod sampling;
mod signal;
mod xi;

use anyhow::Result;
use resample::{HexSpline, Homography};

use crate::output::{Report, TILE};
use crate::scene::Image;

pub fn run(scene: &Image, report: &mut Report) -> Result<()> {
    kernels::shapes(report)?;
    kernels::zooms(scene, report)?;
    error_kernels::run(report)?;
    sampling::run(scene, report)?;
    xi::run(report)?;
    moire::run(report)
}

/// A panel's worth of a spline, enlarged `zoom` times from `corner`.
fn render(spline: &HexSpline, corner: f64, zoom: f64) -> Result<Image> {
    let shift = -zoom * corner;
    let homography = Homography::new([[zoom, 0.0, shift], [0.0, zoom, shift], [0.0, 0.0, 1.0]])?;
    let mut image = Image::zeros((TILE, TILE));
    spline.warp_into(&homography, image.view_mut())?;
    Ok(image)
}
