//! The share of the power at each frequency that sampling and reconstruction get wrong.

use std::f64::consts::{PI, TAU};

use anyhow::Result;
use boxspline::quasi_prefilter;
use lattice::{ErrorKernel, Lattice};
use plotters::chart::SeriesLabelPosition;
use resample::HexKernel;

use super::signal::hexagonal_spacing;
use crate::output::{Curve, Panel, Plot, Report, panel_of};

pub fn run(report: &mut Report) -> Result<()> {
    let spacing = hexagonal_spacing();
    let hexagonal = Lattice::hex_rows(spacing, spacing.recip())?;
    let mut curves = Vec::new();
    for order in [1, 2] {
        let name = HexKernel::box_spline(order)?;
        let kernel = name.on(hexagonal)?;
        curves.extend([
            curve(
                format!("{name}, interpolate"),
                &ErrorKernel::interpolation(&*kernel),
            ),
            curve(
                format!("{name}, quasi"),
                &ErrorKernel::with_prefilter(&*kernel, quasi_prefilter(order)?),
            ),
            curve(
                format!("{name}, lower bound"),
                &ErrorKernel::least_squares(&*kernel),
            ),
        ]);
    }
    report.plot(
        "error-kernels",
        &Plot {
            title: "Error kernels of the box-splines, averaged over directions",
            x_label: "‖ω‖/π, for one site in a unit of area",
            y_label: "E(ω)",
            legend: SeriesLabelPosition::LowerRight,
            curves,
        },
    )?;

    let mut panels = Vec::new();
    for (label, name, lattice) in [
        ("hex2", "hex2", hexagonal),
        ("hex4", "hex4", hexagonal),
        ("Square, order 1", "hex2", Lattice::square()),
        ("Square, order 3", "hex4", Lattice::square()),
    ] {
        let kernel = name.parse::<HexKernel>()?.on(lattice)?;
        let error = ErrorKernel::interpolation(&*kernel);
        panels.push(Panel::new(
            format!("{label}: E from 0 to 2"),
            &panel_of(1.5 * PI, |omega| error.value(omega)),
            [0.0, 2.0],
        ));
    }
    report.gallery("error-maps", 4, &panels)
}

fn curve(label: String, error: &ErrorKernel) -> Curve {
    const DIRECTIONS: u8 = 48;
    let mean = |radius: f64| {
        let angles = (0..DIRECTIONS).map(|k| TAU * f64::from(k) / f64::from(DIRECTIONS));
        angles
            .map(|angle| error.value([radius * angle.cos(), radius * angle.sin()]))
            .sum::<f64>()
            / f64::from(DIRECTIONS)
    };
    Curve::new(
        label,
        (4..=50)
            .map(|k| f64::from(k) / 50.0)
            .map(|x| (x, mean(PI * x))),
    )
}
