//! Tilts a photograph as if it were seen from below.
//!
//! `cargo run --release -p resample --features image --example photograph -- IN OUT`

use std::error::Error;

use resample::{Homography, Options, Order, Plan};

fn main() -> Result<(), Box<dyn Error>> {
    let [_, input, output] = <[String; 3]>::try_from(Vec::from_iter(std::env::args()))
        .map_err(|_| "give a PNG or JPEG to read, and one to write")?;
    let photo = image::open(input)?;
    let shape = (photo.height() as usize, photo.width() as usize);

    let (right, bottom) = (shape.1 as f64 - 1.0, shape.0 as f64 - 1.0);
    let corners = [
        [0.15 * right, 0.0],
        [0.85 * right, 0.0],
        [right, bottom],
        [0.0, bottom],
    ];
    let (tilt, size) = Homography::from_corners(shape, corners)?.fit(shape)?;

    let plan = Plan::warp(shape, &tilt, size, &Options::new().order(Order::new(5)?))?;
    plan.apply_dynamic_image(&photo)?.save(&output)?;
    println!("wrote {output}: {}x{}", size.1, size.0);
    Ok(())
}
