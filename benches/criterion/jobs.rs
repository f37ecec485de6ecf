//! Whole jobs, with planning, prefilter and allocation.

use criterion::Criterion;
use resample::{
    HexGrid, Homography, Method, Options, Order, PixelGrid, Prefilter, from_hex, resize, to_hex,
    warp,
};

use crate::{LARGE_SIDE, SIDE, group, noise, time};

pub fn all(criterion: &mut Criterion) {
    orders(criterion);
    for side in [SIDE, LARGE_SIDE] {
        sizes(criterion, side);
    }
    hexagons(criterion);
    rotated(criterion);
    for ratio in [0.02, 0.1, 0.5, 2.0, 10.0, 50.0] {
        ratios(criterion, ratio);
    }
}

/// Briand and Monasse's equation 77, scaled from their 512 pixels.
fn perspective(side: usize) -> Homography {
    let corners = [[25.0, 13.0], [480.0, 12.0], [468.0, 482.0], [11.0, 500.0]];
    let scaled = corners.map(|corner| corner.map(|x| x * side as f64 / 512.0));
    Homography::from_corners((side, side), scaled).unwrap()
}

fn orders(criterion: &mut Criterion) {
    let (singles, homography) = (noise(SIDE, SIDE), perspective(SIDE));
    let doubles = singles.mapv(f64::from);
    let group = &mut group(criterion, "warp", singles.len());
    for order in 0..=16 {
        let options = Options::new().order(Order::new(order).unwrap());
        time(group, format!("f32 order {order}"), || {
            warp(singles.view(), &homography, &options).unwrap()
        });
        time(group, format!("f64 order {order}"), || {
            warp(doubles.view(), &homography, &options).unwrap()
        });
    }
}

fn sizes(criterion: &mut Criterion, side: usize) {
    let (image, options) = (noise(side, side), Options::new());
    let group = &mut group(criterion, &format!("size {side}"), image.len());
    let turn = Homography::rotation(image.dim(), 45.0).unwrap();
    for (name, homography) in [("perspective", perspective(side)), ("45 degrees", turn)] {
        time(group, name, || {
            warp(image.view(), &homography, &options).unwrap()
        });
    }
}

fn hexagons(criterion: &mut Criterion) {
    let (samples, grid, usual) = (noise(SIDE, SIDE), HexGrid::new(), Options::new());
    let as_many = PixelGrid::new().pixel(0.75_f64.powf(0.25));
    let kernels = [
        "box1", "box2", "box3", "box4", "hex1", "hex2", "hex3", "hex4",
    ];
    let kernels = kernels.map(|name| (name, usual.kernel(name.parse().unwrap())));
    let others = [
        ("box2 quasi", usual.prefilter(Prefilter::Quasi)),
        ("nearest", usual.method(Method::Nearest)),
        ("least-squares", usual.method(Method::LeastSquares)),
        ("conserve", usual.method(Method::Conserve)),
    ];
    let group = &mut group(criterion, "from-hex", samples.len());
    for (name, options) in kernels.iter().chain(&others) {
        time(group, name, || {
            from_hex(samples.view(), &grid, &as_many, options).unwrap()
        });
    }
}

/// A lattice whose rows do not run along the pixels'. The array is small, as these jobs are slow.
fn rotated(criterion: &mut Criterion) {
    let (samples, grid) = (noise(256, 256), HexGrid::new().rotation(7.0));
    let (pixels, usual) = (PixelGrid::new().pixel(0.75_f64.powf(0.25)), Options::new());
    let group = &mut group(criterion, "rotated", samples.len());
    time(group, "from-hex", || {
        from_hex(samples.view(), &grid, &pixels, &usual).unwrap()
    });
    time(group, "to-hex", || {
        to_hex(samples.view(), &grid, &usual).unwrap()
    });
}

/// Least squares to a spacing `ratio` times the input's. The larger of the two arrays is the same
/// at every ratio.
fn ratios(criterion: &mut Criterion, ratio: f64) {
    let side = (SIDE as f64 * ratio.min(1.0)) as usize;
    let (samples, other) = (noise(side, side), (side as f64 / ratio) as usize);
    let (grid, pixels) = (HexGrid::new(), PixelGrid::new().pixel(ratio));
    let options = Options::new().method(Method::LeastSquares);
    let group = &mut group(
        criterion,
        &format!("ratio {ratio}"),
        samples.len() + other * other,
    );
    time(group, "resize", || {
        resize(samples.view(), (other, other), &options).unwrap()
    });
    time(group, "to-hex", || {
        to_hex(samples.view(), &grid.spacing(ratio), &options).unwrap()
    });
    time(group, "from-hex", || {
        from_hex(samples.view(), &grid, &pixels, &options).unwrap()
    });
}
