//! Whole tables, with their rims, against SciPy's cubic `griddata`.

use std::f64::consts::TAU;
use std::io::Write;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use ndarray::{Array2, ArrayView1, Axis};
use resample::{Lattice, LatticeFit, Options, PixelGrid, Plan};

use crate::measure::rms;
use crate::output::{Panel, Report, TILE, decimal, row};

type Point = [f64; 2];

/// In mean spacings of the points.
const WAVELENGTHS: [f64; 5] = [4.0, 6.0, 10.0, 20.0, 40.0];
const DIRECTIONS: usize = 6;
const RADIUS: f64 = 12.3;

/// The picture shows a wave of ten spacings, and errors up to this size.
const SHOWN: usize = 2 * DIRECTIONS;
const SHOWN_ERROR: f64 = 0.01;

pub fn run(report: &mut Report) -> Result<()> {
    if let Err(error) = griddata(
        &[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]],
        &Array2::ones((3, 1)),
        &[[0.0; 2]; 2],
    ) {
        eprintln!("the comparison with griddata is left as it was: {error:#}");
        return Ok(());
    }
    let bundle = |keep: fn([i64; 2], Point) -> bool| -> Vec<Point> {
        let (sin, cos) = 0.2_f64.sin_cos();
        let sites = (-15..=15).flat_map(|q| (-15..=15).map(move |r| [q, r]));
        let placed = sites.map(|site| (site, Lattice::regular().position(site)));
        let kept = placed.filter(|&(site, at)| keep(site, at));
        kept.map(|(_, [x, y])| [cos * x - sin * y, sin * x + cos * y])
            .collect()
    };
    let disc = bundle(|_, [x, y]| x.hypot(y) < RADIUS);
    let hexagon = bundle(|[q, r], _| q.abs().max(r.abs()).max((q + r).abs()) <= 12);
    let shifts = [[0.0, 0.0], [0.28, 0.484], [0.56, 0.0]];
    let dithers = shifts
        .iter()
        .flat_map(|[dx, dy]| disc.iter().map(move |[x, y]| [x + dx, y + dy]));
    let mut rng = fastrand::Rng::with_seed(1);
    let random = (0..665).map(|_| [(); 2].map(|()| 24.0 * (rng.f64() - 0.5)));

    let pixel = 2.0 * (RADIUS + 1.0) / TILE as f64;
    let pixels = PixelGrid::new()
        .pixel(pixel)
        .origin([-RADIUS - 1.0; 2])
        .shape((TILE, TILE));
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for (name, points, spacing, scattered) in [
        ("round bundle", disc.clone(), 1.0, false),
        ("hexagonal bundle", hexagon, 1.0, false),
        (
            "three dithers, scattered",
            dithers.collect(),
            3_f64.sqrt().recip(),
            true,
        ),
        ("random points, scattered", random.collect(), 1.0, true),
    ] {
        let plan = if scattered {
            Plan::from_scattered(&points, None, &pixels, &Options::new())?
        } else {
            Plan::from_points(&LatticeFit::new(&points)?, None, &pixels, &Options::new())?
        };
        let positions = plan.positions()?.into_raw_vec_and_offset().0;
        let (at, values) = (positions.as_chunks().0, waves(&points, spacing));
        let truth = waves(at, spacing);
        let ours = plan
            .apply(values.view())?
            .into_shape_with_order(truth.dim())?
            - &truth;
        let theirs = griddata(&points, &values, at)? - &truth;
        let [ours_by_length, theirs_by_length] =
            [&ours, &theirs].map(|errors| errors.axis_chunks_iter(Axis(1), DIRECTIONS));
        let ratios = ours_by_length.zip(theirs_by_length).map(|(ours, theirs)| {
            let both = ours
                .iter()
                .zip(&theirs)
                .filter(|(a, b)| (*a + *b).is_finite());
            rms(both.clone().map(|pair| pair.0)) / rms(both.map(|pair| pair.1))
        });
        rows.push(row(name, ratios, decimal));
        if panels.is_empty() {
            let shown = |errors: ArrayView1<f64>| {
                Array2::from_shape_fn((TILE, TILE), |(r, c)| errors[r * TILE + c].abs())
            };
            // What has no value is grey.
            let grey = |error: f64| {
                if error.is_nan() {
                    0.15 * SHOWN_ERROR
                } else {
                    error
                }
            };
            for (label, errors) in [("griddata", &theirs), ("hexwarp", &ours)] {
                panels.push(Panel::new(
                    label,
                    &shown(errors.column(SHOWN)).mapv(grey),
                    [SHOWN_ERROR, 0.0],
                ));
            }
        }
    }
    report.table(
        "rims",
        &["Wavelength, in spacings", "4", "6", "10", "20", "40"],
        &rows,
    )?;
    report.gallery("rim", 2, &panels)
}

/// A column for each wavelength and direction.
fn waves(points: &[Point], spacing: f64) -> Array2<f64> {
    Array2::from_shape_fn(
        (points.len(), WAVELENGTHS.len() * DIRECTIONS),
        |(i, wave)| {
            let ([x, y], turn) = (points[i], (wave % DIRECTIONS) as f64);
            let (sin, cos) = (0.3 + 1.1 * turn).sin_cos();
            (TAU * (x * cos + y * sin) / (WAVELENGTHS[wave / DIRECTIONS] * spacing) + 2.0 * turn)
                .cos()
        },
    )
}

fn griddata(points: &[Point], values: &Array2<f64>, at: &[Point]) -> Result<Array2<f64>> {
    let mut python = Command::new("python3")
        .args(["-c", include_str!("griddata.py")])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .context("cannot run python3")?;
    let mut text = Vec::new();
    for ([x, y], values) in points.iter().zip(values.rows()) {
        let values: Vec<_> = values.iter().map(f64::to_string).collect();
        writeln!(text, "{x} {y} {}", values.join(" "))?;
    }
    at.iter().try_for_each(|[x, y]| write!(text, "\n{x} {y}"))?;
    python
        .stdin
        .take()
        .context("python3 has no input")?
        .write_all(&text)?;
    let output = python.wait_with_output()?;
    ensure!(output.status.success(), "it needs python3 with SciPy");
    let numbers = String::from_utf8(output.stdout)?
        .split_whitespace()
        .map(str::parse)
        .collect::<Result<_, _>>()?;
    Ok(Array2::from_shape_vec((at.len(), values.ncols()), numbers)?)
}
