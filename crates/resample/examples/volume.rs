//! Gives a scan with thick slices cubic voxels, and cuts it along a slanted plane.
//!
//! `cargo run --release -p resample --example volume`

use std::ops::ControlFlow;

use resample::Options;
use resample::nd::{self, Mode, Transform};
use resample::ndarray::{Array2, Array3, array};

fn main() -> resample::Result<()> {
    // A soft ball, in slices that are four times as thick as their pixels are wide.
    let scan = Array3::from_shape_fn((64, 256, 256), |(z, y, x)| {
        let offsets = [4.0 * z as f64 - 126.0, y as f64 - 127.5, x as f64 - 127.5];
        let radius = offsets.iter().map(|d| d * d).sum::<f64>().sqrt();
        (1000.0 / (1.0 + ((radius - 90.0) / 6.0).exp())) as i16
    });

    let (mut cube, options) = (Array3::<f32>::zeros((128, 128, 128)), Options::new());
    let show = |share: f64| {
        eprint!("\r{:3.0} %", 100.0 * share);
        ControlFlow::Continue(())
    };
    resample::with_progress(show, || {
        nd::resize_into(scan.view(), cube.view_mut(), &[0, 1, 2], &options)
    })?;
    eprintln!();

    // Each row gives a coordinate in the cube from (row, column, 1).
    let plane = array![[1.8, 1.2, 18.5], [4.8, 0.0, 15.5], [0.0, 2.4, 15.5]];
    let mut slice = Array2::<f32>::zeros((21, 41));
    let cut = Transform::affine(plane.view()).mode(Mode::Constant(0.0));
    cut.apply_into(cube.view(), slice.view_mut(), &options)?;
    for row in slice.rows() {
        let shade = |&value: &f32| [' ', '.', 'o', '#'][(value / 260.0) as usize % 4];
        println!("{}", String::from_iter(row.iter().map(shade)));
    }
    Ok(())
}
