//! How well a signal comes back from its samples, by prefilter and by lattice.

use anyhow::Result;
use resample::{HexKernel, Options, Order, Prefilter};

use super::signal::Signal;
use crate::output::{Report, row};
use crate::scene::Image;

pub fn run(scene: &Image, report: &mut Report) -> Result<()> {
    let signals = [
        Signal::scene(scene)?,
        Signal::waves(0.15)?,
        Signal::waves(0.9)?,
    ];
    let heads = |first| [first, "Scene", "Waves up to 0.15π", "Waves up to 0.9π"];
    let measure = |name: String, psnr: &dyn Fn(&Signal) -> Result<f64>| -> Result<_> {
        let values = signals.iter().map(psnr).collect::<Result<Vec<_>>>()?;
        Ok(row(name, values, |decibels| format!("{decibels:.1}")))
    };

    let mut rows = Vec::new();
    for kernel in [1, 2, 3].map(HexKernel::box_spline) {
        let kernel = kernel?;
        for prefilter in [Prefilter::None, Prefilter::Quasi, Prefilter::Interpolate] {
            let options = Options::new().kernel(kernel).prefilter(prefilter);
            rows.push(measure(format!("{kernel}, {prefilter}"), &|signal| {
                signal.hexagonal_psnr(&options)
            })?);
        }
    }
    report.table("prefilters", &heads("Kernel, prefilter"), &rows)?;

    let mut rows = Vec::new();
    // The kernels of a group have the same order of approximation.
    let groups: [(usize, &[&str]); 5] = [
        (0, &["hex1"]),
        (1, &["hex2", "box1"]),
        (2, &["hex3"]),
        (3, &["hex4", "box2"]),
        (5, &["hex6", "box3"]),
    ];
    for (order, kernels) in groups {
        let options = Options::new().order(Order::new(order)?);
        rows.push(measure(format!("**square, order {order}**"), &|signal| {
            signal.cartesian_psnr(&options)
        })?);
        for &kernel in kernels {
            let options = options.kernel(kernel.parse()?);
            rows.push(measure(kernel.to_owned(), &|signal| {
                signal.hexagonal_psnr(&options)
            })?);
        }
    }
    report.table("lattices", &heads("Kernel"), &rows)
}
