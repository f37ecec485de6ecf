//! The smoothing spline against weighted averages, on a star in unequal exposures and on sparse counts.

use std::f64::consts::{LN_2, PI, TAU};

use anyhow::Result;
use fastrand::Rng;
use ndarray::{Array1, Array2, Axis};
use resample::{Lattice, Noise, PointSpline};

use crate::measure::rms;
use crate::output::{Panel, Report, TILE, decimal, row};

type Point = [f64; 2];

/// The weight of a sample at an offset, for a width.
type Kernel = fn(Point, f64) -> f64;

/// Each figure is the mean of so many draws of the noise.
const TRIALS: usize = 24;

/// The side of an output pixel, in pitches.
const PIXEL: f64 = 0.5;

/// The star's full width at half maximum, in pitches, and the noise of its best exposure.
const STAR: f64 = 3.0;
const NOISE: f64 = 0.03;

const AVERAGES: [(&str, Kernel); 3] = [
    ("Gaussian", |[x, y], width| {
        (-2.0 * (x * x + y * y) / (width * width)).exp()
    }),
    ("Shepard", |[x, y], width| {
        let distance = x.hypot(y).max(width / 2.0);
        ((2.0 * width - distance).max(0.0) / distance).powi(2)
    }),
    // A square drop of this width, and the part of it that falls on a pixel.
    ("drizzle", |offset, width| {
        let overlap = |x: &f64| ((width + PIXEL) / 2.0 - x.abs()).clamp(0.0, width.min(PIXEL));
        offset.iter().map(overlap).product()
    }),
];

/// Samples with a column for each trial, and their weights. Counts are over their exposures.
struct Samples {
    points: Vec<Point>,
    values: Array2<f64>,
    weights: Vec<f64>,
}

/// One method's results at the points that are scored, and in the picture.
struct Outcome {
    name: &'static str,
    scored: Array2<f64>,
    shown: Array2<f64>,
}

pub fn run(report: &mut Report) -> Result<()> {
    star(report)?;
    counts(report)
}

fn star(report: &mut Report) -> Result<()> {
    let mut rng = Rng::with_seed(1);
    let truth = |[x, y]: Point| (-4.0 * LN_2 * ((x - 0.3).powi(2) + y * y) / (STAR * STAR)).exp();
    let (mut points, mut weights) = (Vec::new(), Vec::new());
    for (exposure, worse) in [1.0, 4.0, 2.0, 8.0, 1.0, 2.0, 2.0, 1.0, 8.0]
        .iter()
        .enumerate()
    {
        let dither = [[0.0, 0.0], [0.5, 0.289], [0.0, 0.577]][exposure % 3];
        let [dx, dy] = dither.map(|offset| offset + 0.02 * normal(&mut rng));
        points.extend(disc(7.5).iter().map(|[x, y]| [x + dx, y + dy]));
        weights.resize(points.len(), (worse * NOISE).powi(-2));
    }
    let draw = |(i, _): (usize, usize)| truth(points[i]) + normal(&mut rng) / weights[i].sqrt();
    let samples = Samples {
        values: Array2::from_shape_fn((points.len(), TRIALS), draw),
        points,
        weights,
    };
    let variances = samples.column(|i| samples.weights[i].recip());
    let spline = samples.spline(&samples.values, Noise::Variance(variances.view()))?;

    let pixels =
        (-12..=12).flat_map(|y| (-12..=12).map(move |x| [x, y].map(|k| PIXEL * f64::from(k))));
    let scored = Vec::from_iter(pixels.filter(|[x, y]| x.hypot(*y) < 6.0));
    let exact = Array1::from_iter(scored.iter().copied().map(truth)).insert_axis(Axis(1));
    let error = |results: &Array2<f64>| rms(&(results - &exact));
    let (outcomes, mut rows) = (samples.outcomes(&spline, &scored, 5.0, &error)?, Vec::new());
    for Outcome { name, scored, .. } in &outcomes {
        let mean = scored.sum_axis(Axis(1)).insert_axis(Axis(1)) / TRIALS as f64;
        // Of the Gaussian that has the same flux and the same sum of squares.
        let area = (mean.sum() * PIXEL).powi(2) / mean.pow2().sum();
        let width = (2.0 * LN_2 * area / PI).sqrt();
        let percents = [
            width / STAR,
            mean.sum() / exact.sum(),
            rms(&(scored - &mean)),
            error(scored),
        ];
        rows.push(row(name, percents.map(|share| 100.0 * share), decimal));
    }
    let heads = ["Per cent", "Width", "Flux", "Noise", "Error"];
    report.table("star", &heads, &rows)?;
    // The square root shows the noise of the sky beside the star.
    let stretch = |value: f64| (value + 0.03).max(0.0).sqrt();
    report.gallery("star", 5, &panels(&truth, &outcomes, 5.0, &stretch))
}

fn counts(report: &mut Report) -> Result<()> {
    let mut rng = Rng::with_seed(2);
    let truth = |[x, y]: Point| {
        let band = (-((x.hypot(y + 14.0) - 22.0) / 4.0).powi(2)).exp();
        0.02 + 0.6 * band + (-((x + 4.0).powi(2) + (y + 8.0).powi(2)) / 30.0).exp()
    };
    let points = disc(30.0);
    let weights = Vec::from_iter(points.iter().map(|_| (0.5 * normal(&mut rng)).exp()));
    let draw = |(i, _): (usize, usize)| poisson(&mut rng, weights[i] * truth(points[i]));
    let counts = Array2::from_shape_fn((points.len(), TRIALS), draw);
    let exposures = Array1::from(weights.clone()).insert_axis(Axis(1));
    let samples = Samples {
        values: &counts / &exposures,
        points,
        weights,
    };
    let spline = samples.spline(&counts, Noise::Counts(Some(exposures.view())))?;

    let exact = samples.column(|i| truth(samples.points[i]));
    // The square root of a count has about the same noise at every rate.
    let error = |results: &Array2<f64>| rms(&(results.sqrt() - exact.sqrt()));
    let outcomes = samples.outcomes(&spline, &samples.points, 21.0, &error)?;
    let figures = |Outcome { name, scored, .. }: &Outcome| {
        let total = (scored * &exposures).sum() / counts.sum();
        let figures = [error(scored), rms(&(scored - &exact)), total];
        row(name, figures, |figure| format!("{figure:.4}"))
    };
    let heads = [
        "",
        "Error of √rate",
        "Error of the rate",
        "Total, over the counts'",
    ];
    report.table(
        "counts",
        &heads,
        &Vec::from_iter(outcomes.iter().map(figures)),
    )?;
    report.gallery("counts", 5, &panels(&truth, &outcomes, 21.0, &f64::sqrt))
}

impl Samples {
    fn column(&self, of: impl Fn(usize) -> f64) -> Array2<f64> {
        Array2::from_shape_fn((self.points.len(), 1), |(i, _)| of(i))
    }

    fn spline(&self, values: &Array2<f64>, noise: Noise) -> Result<PointSpline> {
        let [x, y] = [0, 1].map(|axis| self.column(|i| self.points[i][axis]));
        Ok(PointSpline::fit(
            x.view(),
            y.view(),
            values.view(),
            noise,
            None,
        )?)
    }

    fn average(&self, kernel: Kernel, width: f64, at: &[Point]) -> Array2<f64> {
        let mut results = Array2::zeros((at.len(), TRIALS));
        for (mut sums, [x, y]) in results.rows_mut().into_iter().zip(at) {
            let mut total = 0.0;
            for (i, point) in self.points.iter().enumerate() {
                let offset = [point[0] - x, point[1] - y];
                if offset.iter().all(|along| along.abs() < 2.5 * width) {
                    let weight = self.weights[i] * kernel(offset, width);
                    sums.scaled_add(weight, &self.values.row(i));
                    total += weight;
                }
            }
            sums /= total;
        }
        results
    }

    /// The spline, and each average at the width whose `error` is least.
    fn outcomes(
        &self,
        spline: &PointSpline,
        scored: &[Point],
        reach: f64,
        error: &dyn Fn(&Array2<f64>) -> f64,
    ) -> Result<Vec<Outcome>> {
        let shown = picture_points(reach);
        let mut outcomes = vec![Outcome {
            name: "hexwarp",
            scored: spline.values(scored)?,
            shown: spline.values(&shown)?,
        }];
        for (name, kernel) in AVERAGES {
            let widths = (0..28).map(|step| 0.3 * 1.15_f64.powi(step));
            let trials = widths.map(|width| (error(&self.average(kernel, width, scored)), width));
            let best = trials
                .filter(|trial| trial.0.is_finite())
                .min_by(|a, b| a.0.total_cmp(&b.0));
            let width = best.map_or(1.0, |best| best.1);
            outcomes.push(Outcome {
                name,
                scored: self.average(kernel, width, scored),
                shown: self.average(kernel, width, &shown),
            });
        }
        Ok(outcomes)
    }
}

/// The truth, and the first trial of each method.
fn panels(
    truth: &dyn Fn(Point) -> f64,
    outcomes: &[Outcome],
    reach: f64,
    stretch: &dyn Fn(f64) -> f64,
) -> Vec<Panel> {
    let panel = |label: &str, values: Vec<f64>| {
        let image = Array2::from_shape_fn((TILE, TILE), |(r, c)| stretch(values[r * TILE + c]));
        Panel::new(label, &image, [0.0, 1.0])
    };
    let exact = panel(
        "the truth",
        picture_points(reach).into_iter().map(truth).collect(),
    );
    let results = outcomes
        .iter()
        .map(|each| panel(each.name, each.shown.column(0).to_vec()));
    std::iter::once(exact).chain(results).collect()
}

fn picture_points(reach: f64) -> Vec<Point> {
    let position = |index: usize| reach * ((2 * index + 1) as f64 / TILE as f64 - 1.0);
    Vec::from_iter((0..TILE * TILE).map(|i| [i % TILE, i / TILE].map(position)))
}

fn disc(radius: f64) -> Vec<Point> {
    let sites =
        (-40..=40).flat_map(|r| (-40..=40).map(move |q| Lattice::regular().position([q, r])));
    sites.filter(|[x, y]| x.hypot(*y) < radius).collect()
}

/// By Box and Muller's method.
fn normal(rng: &mut Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (TAU * rng.f64()).cos()
}

/// The number of exponential waits that fit into the mean.
fn poisson(rng: &mut Rng, mean: f64) -> f64 {
    let (mut count, mut left) = (-1.0, mean);
    while left > 0.0 {
        (count, left) = (count + 1.0, left + (1.0 - rng.f64()).ln());
    }
    count
}
