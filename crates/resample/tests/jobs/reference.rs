//! Models computed from their definitions, with none of the crate's engines.

use bspline1d::{BSpline, Order, Prefilter, Spline};
use ndarray::Array2;
use resample::{Boundary, Kernel, Lattice, Layout};

/// The tensor spline, as one signal's spline across those of all the rows.
pub fn image_model(
    image: &Array2<f64>,
    n: usize,
    boundary: Boundary,
) -> impl Fn([f64; 2]) -> f64 + use<> {
    let finest = resample::Epsilon::new(1e-17).unwrap();
    let prefilter = Prefilter::new(Order::new(n).unwrap())
        .boundary(boundary)
        .epsilon(finest);
    let rows: Vec<Spline> = image
        .rows()
        .into_iter()
        .map(|row| Spline::fit(row, &prefilter).unwrap())
        .collect();
    move |[x, y]| {
        let column: Vec<f64> = rows.iter().map(|row| row.value(x)).collect();
        Spline::fit(&column, &prefilter).unwrap().value(y)
    }
}

pub fn beta(n: usize, x: f64) -> f64 {
    BSpline::new(Order::new(n).unwrap()).value(x)
}

/// The spline through a hexagonal array with sites 1 apart: coefficients by plain iteration, and
/// values by summing the closed form of the kernel.
pub fn hex_model(
    samples: &Array2<f64>,
    name: &str,
    layout: Layout,
    row: f64,
    boundary: Boundary,
) -> impl Fn([f64; 2]) -> f64 + use<> {
    let lattice: Lattice = layout.lattice(1.0, row).unwrap();
    let kernel: Box<dyn Kernel> = crate::kernel(name).on(lattice).unwrap();
    let (sampled, shape) = (kernel.sampled(), samples.dim());
    let mut coefficients = samples.clone();
    loop {
        let residual = samples
            - &sampled
                .apply(coefficients.view(), layout, boundary)
                .unwrap();
        coefficients += &(1.8 * &residual);
        if residual.iter().all(|r| r.abs() < 2e-14) {
            break;
        }
    }
    let (first, order) = (
        layout.position([0, 0], 1.0, row),
        name[3..].parse::<i64>().unwrap(),
    );
    let reach = order * if row < 0.5 { 2 } else { 1 } + 1;
    move |[x, y]| {
        let point = [x - first[0], y - first[1]];
        let [q, r] = lattice.nearest_site(point);
        let sites =
            (q - reach..=q + reach).flat_map(|q| (r - reach..=r + reach).map(move |r| [q, r]));
        let term = |site| {
            let [a, b] = lattice.position(site);
            coefficients[layout.fold(layout.from_axial(site), shape, boundary)]
                * kernel.value([point[0] - a, point[1] - b])
        };
        sites.map(term).sum()
    }
}

pub fn on_pixels(
    shape: (usize, usize),
    origin: [f64; 2],
    pixel: f64,
    f: impl Fn([f64; 2]) -> f64,
) -> Array2<f64> {
    Array2::from_shape_fn(shape, |(i, j)| {
        f([origin[0] + pixel * j as f64, origin[1] + pixel * i as f64])
    })
}

pub const ROW: f64 = 0.866_025_403_784_438_6;

pub fn on_sites(
    shape: (usize, usize),
    layout: Layout,
    spacing: f64,
    f: impl Fn([f64; 2]) -> f64,
) -> Array2<f64> {
    Array2::from_shape_fn(shape, |(r, c)| {
        f(layout.position([r as i64, c as i64], spacing, spacing * ROW))
    })
}

/// The shuffled centres of a hexagonal camera, one apart, turned by `degrees`.
pub fn camera(rings: i64, degrees: f64) -> Vec<[f64; 2]> {
    let (sin, cos) = degrees.to_radians().sin_cos();
    let sites = (-rings..=rings)
        .flat_map(|q| (-rings..=rings).map(move |r| [q, r]))
        .filter(|[q, r]| (q + r).abs() <= rings);
    let turned = |[x, y]: [f64; 2]| [cos * x - sin * y, sin * x + cos * y];
    let mut points: Vec<_> = sites
        .map(|site| turned(Lattice::regular().position(site)))
        .collect();
    fastrand::Rng::with_seed(3).shuffle(&mut points);
    points
}
