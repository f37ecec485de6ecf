//! Planning, apart from applying.

use criterion::Criterion;
use ndarray::{Array2, ArrayD};
use resample::{HexGrid, Lattice, LatticeFit, Method, Options, Order, PixelGrid, Plan};

use crate::{SIDE, group, noise, time};

pub fn all(criterion: &mut Criterion) {
    let (image, usual) = (noise(SIDE, SIDE), Options::new());
    plan(criterion, "resize", &image, || {
        Plan::resize(image.dim(), (757, 757), &usual)
    });
    plan(criterion, "to-hex", &image, || {
        Plan::to_hex(image.dim(), &HexGrid::new(), &usual)
    });

    let linear = usual
        .method(Method::LeastSquares)
        .kernel("hex2".parse().unwrap())
        .order(Order::new(1).unwrap());
    for (name, rings, options) in [("spectrograph", 13, linear), ("camera", 25, usual)] {
        let points = bundle(rings);
        plan(criterion, name, &noise(points.len(), 4300), || {
            Plan::from_points(
                &LatticeFit::new(&points)?,
                None,
                &PixelGrid::new(),
                &options,
            )
        });
    }
}

/// A plan for an array finishes its tables at its first use, so planning is the first line's time
/// less the second's.
fn plan(
    criterion: &mut Criterion,
    name: &str,
    input: &Array2<f32>,
    make: impl Fn() -> resample::Result<Plan>,
) {
    let group = &mut group(criterion, &format!("plan {name}"), input.len());
    let plan = make().unwrap();
    let mut output: ArrayD<f32> = plan.apply(input.view()).unwrap();
    time(group, "plan and apply", || {
        make()
            .unwrap()
            .apply_into(input.view(), output.view_mut())
            .unwrap()
    });
    time(group, "apply", || {
        plan.apply_into(input.view(), output.view_mut()).unwrap()
    });
    if plan.input_shape().len() == 1 {
        time(group, "plan", || make().unwrap());
        time(group, "adjoint", || plan.adjoint(output.view()).unwrap());
    }
}

/// The sites within so many rings of the origin.
fn bundle(rings: i64) -> Vec<[f64; 2]> {
    let sites = (-rings..=rings).flat_map(|q| (-rings..=rings).map(move |r| [q, r]));
    sites
        .filter(|[q, r]| (q + r).abs() <= rings)
        .map(|site| Lattice::regular().position(site))
        .collect()
}
