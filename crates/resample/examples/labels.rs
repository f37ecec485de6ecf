//! Shrinks and enlarges a map of grains by `nearest` and by `majority`, and draws the results.
//!
//! `cargo run --example labels -- labels.png`

use image::{Rgb, RgbImage};
use resample::ndarray::Array2;
use resample::{Method, Options};

const COLOURS: [[u8; 3]; 7] = [
    [230, 159, 0],
    [86, 180, 233],
    [0, 158, 115],
    [240, 228, 66],
    [0, 114, 178],
    [213, 94, 0],
    [204, 121, 167],
];

/// The side of a panel, and the distance from one to the next, in pixels.
const SIDE: usize = 240;
const PITCH: usize = SIDE + 12;

/// Each pixel has the number of its nearest seed, but for a share of `wrong` ones.
fn grains(side: usize, wrong: f64) -> Array2<u8> {
    let mut random = fastrand::Rng::with_seed(11);
    let seeds = COLOURS.map(|_| [random.f64(), random.f64()]);
    Array2::from_shape_fn((side, side), |(row, column)| {
        let [x, y] = [column, row].map(|k| (k as f64 + 0.5) / side as f64);
        let distance = |&k: &usize| (x - seeds[k][0]).hypot(y - seeds[k][1]);
        let nearest = (0..seeds.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        match nearest {
            Some(label) if random.f64() >= wrong => label as u8,
            _ => random.u8(..seeds.len() as u8),
        }
    })
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("give the picture's path")?;
    let (width, height) = (2 * PITCH + SIDE, PITCH + SIDE);
    let mut picture = RgbImage::from_pixel(width as u32, height as u32, Rgb([255; 3]));
    let jobs = [(grains(SIDE, 0.2), 30), (grains(24, 0.0), SIDE)];
    for (row, (labels, side)) in jobs.into_iter().enumerate() {
        let by =
            |method| resample::resize(labels.view(), (side, side), &Options::new().method(method));
        let panels = [labels.clone(), by(Method::Nearest)?, by(Method::Majority)?];
        for (column, panel) in panels.iter().enumerate() {
            let zoom = SIDE / panel.nrows();
            for (x, y) in (0..SIDE * SIDE).map(|k| (k % SIDE, k / SIDE)) {
                let colour = Rgb(COLOURS[usize::from(panel[[y / zoom, x / zoom]])]);
                picture.put_pixel(
                    (column * PITCH + x) as u32,
                    (row * PITCH + y) as u32,
                    colour,
                );
            }
        }
    }
    Ok(picture.save(path)?)
}
