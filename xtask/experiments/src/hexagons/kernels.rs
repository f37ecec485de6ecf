//! Pictures of the kernels, and of the surfaces that they make.

use anyhow::Result;
use ndarray::s;
use resample::{HexGrid, HexKernel, HexSpline, Lattice, Method, Options, Prefilter};

use super::render;
use crate::measure::{largest, rms};
use crate::output::{GREY_LEVELS, Panel, Report, TILE, panel_of};
use crate::scene::Image;

/// Half the side of a kernel's panel, in spacings.
const REACH: f64 = 2.0;
const ZOOM: f64 = 6.0;
const SPACING: f64 = 1.5;

pub fn shapes(report: &mut Report) -> Result<()> {
    let kernel = |name: &str| name.parse::<HexKernel>()?.on(Lattice::regular());
    let mut panels = Vec::new();
    for name in ["hex1", "hex2", "hex3", "hex4", "box1", "box2", "box3"] {
        let kernel = kernel(name)?;
        let (values, peak) = (
            panel_of(REACH, |point| kernel.value(point)),
            kernel.value([0.0; 2]),
        );
        panels.push(Panel::new(
            format!("{name}, 0 to {peak:.2}"),
            &values,
            [0.0, peak],
        ));
    }
    // The paper differentiates along an edge of the cell, which is vertical on this lattice.
    let hex2 = kernel("hex2")?;
    let slopes = panel_of(REACH, |point| hex2.derivative(point, [0.0, 1.0]));
    let steepest = largest(&slopes);
    panels.push(Panel::new(
        format!("∂/∂y of hex2, ±{steepest:.2}"),
        &slopes,
        [-steepest, steepest],
    ));
    report.gallery("kernels", 4, &panels)
}

pub fn zooms(scene: &Image, report: &mut Report) -> Result<()> {
    let grid = HexGrid::new().spacing(SPACING);
    let samples = resample::to_hex(
        scene.view(),
        &grid,
        &Options::new().method(Method::Interpolate),
    )?;
    let fit = |name: &str, prefilter| {
        HexSpline::fit(
            samples.view(),
            &grid,
            &Options::new().kernel(name.parse()?).prefilter(prefilter),
        )
    };
    let corner = busiest_square(scene) as f64;
    let exact = ["hex1", "hex2", "hex3", "hex4", "box1", "box2", "box3"]
        .map(|name| (name, Prefilter::Interpolate));
    let others = [
        ("box4", Prefilter::Interpolate),
        ("box1", Prefilter::Quasi),
        ("box2", Prefilter::Quasi),
        ("box2", Prefilter::None),
    ];
    let mut panels = Vec::new();
    for (name, prefilter) in exact.into_iter().chain(others) {
        let zoomed = render(&fit(name, prefilter)?, corner, ZOOM)?;
        panels.push(Panel::new(
            format!("{name}, {prefilter}"),
            &zoomed,
            GREY_LEVELS,
        ));
    }
    let position = |index: usize| corner + index as f64 / ZOOM;
    let points: Vec<_> = (0..TILE * TILE)
        .map(|index| [index % TILE, index / TILE].map(position))
        .collect();
    let gradients = fit("hex2", Prefilter::Interpolate)?.gradients(&points)?;
    let slopes = Image::from_shape_fn((TILE, TILE), |(row, column)| {
        gradients[[row * TILE + column, 0, 1]]
    });
    panels.push(Panel::new(
        "∂/∂y with hex2, ±64 a pixel",
        &slopes,
        [-64.0, 64.0],
    ));
    report.gallery("zooms", 4, &panels)
}

/// The corner of the zoom's square that has most detail, along the middle half of the diagonal.
fn busiest_square(scene: &Image) -> usize {
    let side = (TILE as f64 / ZOOM) as usize;
    let square = |corner: usize| scene.slice(s![corner..corner + side, corner..corner + side]);
    let detail = |&corner: &usize| rms(&(&square(corner) - &square(corner + 1)));
    let corners = scene.nrows() / 4..3 * scene.nrows() / 4;
    corners
        .max_by(|a, b| detail(a).total_cmp(&detail(b)))
        .unwrap_or(0)
}
