//! `hexwarp demo`: a zone plate, whose rings get finer outwards, through hexagonal lattices,
//! and a chequerboard in perspective.

use std::f64::consts::PI;
use std::fs;

use anyhow::{Context, Result};
use formats::array::{Array, Channels, Raster};
use ndarray::Array2;
use resample::{Boundary, Fill, HexGrid, Homography, Method, Options, Order, PixelGrid, Plan};
use serde_json::{Map, json};

use super::figure::side_by_side;
use crate::args::Demo;
use crate::files::{InFile, Output};
use crate::report::{Report, Stage};

/// The width and height of a picture.
const SIDE: usize = 400;
/// The spacing of the sites, in pixels.
const SPACING: f64 = 5.0;
/// Cycles per spacing at the middle of an edge. The lattice holds from 0.58 to 0.67, by direction.
const RESOLVED: f64 = 0.36;
const TOO_FINE: f64 = 1.25;

type Panel = (String, Array2<f64>);

pub fn run(args: &Demo, report: &mut Report) -> Result<()> {
    fs::create_dir_all(&args.folder)
        .context("cannot create this folder")
        .in_file(&args.folder)?;
    let output = |name| Output::new(&args.folder.join(name));
    let outputs = [
        output("hex.npy")?,
        output("reconstruction.png")?,
        output("moire.png")?,
        output("chequerboard.png")?,
    ];

    report.enter(Stage::Computing);
    let (samples, reconstruction) = reconstruct(report)?;
    let samples = Array::from_f64(samples.iter().copied().collect(), samples.shape());
    let contents = [
        (
            Raster::new(samples, Channels::Plain),
            "a zone plate, sampled on a hexagonal lattice",
        ),
        (
            side_by_side(&reconstruction)?,
            "those samples as pixels, in three ways",
        ),
        (
            side_by_side(&moire()?)?,
            "rings too fine for the lattice, with and without least squares",
        ),
        (
            side_by_side(&chequerboard()?)?,
            "a floor that runs to the horizon, with and without least squares",
        ),
    ];

    report.enter(Stage::Writing);
    for (output, (raster, what)) in outputs.iter().zip(&contents) {
        output.write_raster(raster)?;
        report.line(format!("wrote {}: {what}", output.path.display()));
    }
    report.fact(
        "files",
        json!(outputs.map(|output| output.path.to_string_lossy().into_owned())),
    );
    Ok(())
}

/// From 0 to 1, with `frequency` cycles per spacing at the middle of each edge.
fn zone_plate([x, y]: [f64; 2], frequency: f64) -> f64 {
    let radius = SIDE as f64 / 2.0;
    let squared = (x - radius).powi(2) + (y - radius).powi(2);
    0.5 + 0.5 * (PI * frequency / SPACING * squared / radius).cos()
}

fn picture(frequency: f64) -> Array2<f64> {
    Array2::from_shape_fn((SIDE, SIDE), |(y, x)| {
        zone_plate([x as f64, y as f64], frequency)
    })
}

fn apply(plan: &Plan, samples: &Array2<f64>) -> Result<Array2<f64>> {
    Ok(plan.apply(samples.view())?.into_dimensionality()?)
}

/// Pixels from samples whose first site is at (-`margin`, -`margin`).
fn to_pixels(samples: &Array2<f64>, margin: f64, options: Options) -> Result<Array2<f64>> {
    let window = PixelGrid::new()
        .pixel(1.0)
        .origin([margin; 2])
        .shape((SIDE, SIDE));
    let grid = HexGrid::new().spacing(SPACING);
    apply(
        &Plan::from_hex(samples.dim(), &grid, &window, &options.fill(Fill::Extend))?,
        samples,
    )
}

fn reconstruct(report: &mut Report) -> Result<(Array2<f64>, Vec<Panel>)> {
    // The samples reach past the picture, so that the figures measure kernels and not edges.
    let margin = 4.0 * SPACING;
    let row_spacing = SPACING * 0.75f64.sqrt();
    let count = |step: f64| ((SIDE as f64 + 2.0 * margin) / step) as usize + 1;
    let samples = Array2::from_shape_fn((count(row_spacing), count(SPACING)), |(row, column)| {
        let x = SPACING * (column as f64 + 0.5 * (row % 2) as f64);
        zone_plate([x - margin, row_spacing * row as f64 - margin], RESOLVED)
    });

    let truth = picture(RESOLVED);
    let (mut panels, mut scores) = (Vec::new(), Map::new());
    for name in ["nearest", "box1", "box2"] {
        let options = match name {
            "nearest" => Options::new().method(Method::Nearest),
            kernel => Options::new().kernel(kernel.parse()?),
        };
        let pixels = to_pixels(&samples, margin, options)?;
        let psnr = -10.0 * (&pixels - &truth).pow2().mean().unwrap_or(f64::NAN).log10();
        report.line(format!("{name:<8} PSNR {psnr:.1} dB"));
        scores.insert(name.into(), psnr.into());
        panels.push((format!("{name}: PSNR {psnr:.1} dB"), pixels));
    }
    report.fact("psnr", scores);
    panels.push(("truth".into(), truth));
    Ok((samples, panels))
}

/// The comparison in section V-D of Van De Ville et al., "Hex-Splines: A Novel Spline Family for
/// Hexagonal Lattices". Each set of samples is shown with the spline that it was made for.
fn moire() -> Result<Vec<Panel>> {
    let pattern = picture(TOO_FINE);
    let least_squares = Options::new().method(Method::LeastSquares);
    let ways = [
        (
            "interpolation",
            "hex2",
            Options::new().method(Method::Interpolate),
        ),
        (
            "least squares, 1st order",
            "hex1",
            least_squares.order(Order::new(0)?).kernel("hex1".parse()?),
        ),
        (
            "least squares, 2nd order",
            "hex2",
            least_squares.order(Order::new(1)?).kernel("hex2".parse()?),
        ),
    ];
    let mut panels = Vec::new();
    for (caption, kernel, options) in ways {
        let plan = Plan::to_hex(pattern.dim(), &HexGrid::new().spacing(SPACING), &options)?;
        let shown = to_pixels(
            &apply(&plan, &pattern)?,
            0.0,
            Options::new().kernel(kernel.parse()?),
        )?;
        panels.push((caption.into(), shown));
    }
    panels.push(("the pattern".into(), pattern));
    Ok(panels)
}

/// An endless floor, seen from above one corner. The sky behind its horizon is black.
fn chequerboard() -> Result<Vec<Panel>> {
    const SQUARE: usize = 16;
    let tile = Array2::from_shape_fn((2 * SQUARE, 2 * SQUARE), |(y, x)| {
        ((x / SQUARE + y / SQUARE) % 2) as f64
    });
    let (middle, horizon) = (SIDE as f64 / 2.0, 30.0);
    let view = Homography::new([
        [100.0, 0.0, -100.0 * middle],
        [0.0, -100.0, 100.0 * SIDE as f64],
        [0.0, 1.0, -horizon],
    ])?;
    let floor = view.then(&Homography::rotation(tile.dim(), 25.0)?)?;
    let endless = Options::new()
        .boundary(Boundary::Periodic)
        .fill(Fill::Extend);
    let ways = [
        ("interpolation", Method::Interpolate),
        ("least squares", Method::LeastSquares),
    ];
    let panel = |(caption, method): (&str, _)| {
        let plan = Plan::warp(
            tile.dim(),
            &floor.inverse(),
            (SIDE, SIDE),
            &endless.method(method),
        )?;
        Ok((caption.into(), apply(&plan, &tile)?))
    };
    ways.into_iter().map(panel).collect()
}
