//! Single values of each kernel.

use boxspline::{BoxSpline, Kernel, Lattice};
use bspline1d::{BSpline, Order};
use criterion::Criterion;
use hexspline::HexSpline;

use crate::{group, noise, time};

pub fn all(criterion: &mut Criterion) {
    let noise = noise(1000, 2).mapv(|x| f64::from(2.0 * x - 1.0));
    let points: Vec<[f64; 2]> = noise.outer_iter().map(|p| [p[0], p[1]]).collect();
    let sum = |value: &dyn Fn([f64; 2]) -> f64| points.iter().copied().map(value).sum::<f64>();
    let group = &mut group(criterion, "kernel", points.len());
    for order in [1, 3, 5, 11, 16] {
        let kernel = BSpline::new(Order::new(order).unwrap());
        time(group, format!("order {order}"), || {
            sum(&|p| kernel.value(p[0]))
        });
    }
    for order in 1..=6 {
        let kernel = BoxSpline::new(order, Lattice::regular()).unwrap();
        time(group, format!("box{order}"), || sum(&|p| kernel.value(p)));
        let kernel = HexSpline::new(order, Lattice::regular()).unwrap();
        time(group, format!("hex{order}"), || sum(&|p| kernel.value(p)));
    }
}
