//! Signals that are known everywhere, sampled on both lattices with one site in a unit of area.

use std::f64::consts::{PI, TAU};

use anyhow::Result;
use ndarray::Array2;
use resample::{Fill, HexGrid, HexSpline, Layout, Options, Order, Spline};

use crate::measure::rms;
use crate::scene::Image;

type Point = [f64; 2];

/// Errors are measured at least this far from the edges.
const MARGIN: f64 = 32.0;
const PROBES: usize = 40_000;
/// The pixels in a unit of length. It is irrational so that no lattice falls in step with them.
const SCENE_STEP: f64 = 1.618_033_988_749_895;
const WAVES: u8 = 100;

/// The spacing of the regular lattice whose cells have unit area. Its rows are 1/spacing apart.
pub fn hexagonal_spacing() -> f64 {
    (2.0 / 3_f64.sqrt()).sqrt()
}

pub struct Signal {
    hexagons: Image,
    squares: Image,
    probes: Vec<Point>,
    truth: Array2<f64>,
}

impl Signal {
    /// The scene's spline of order 11. It has detail that these lattices cannot hold.
    pub fn scene(scene: &Image) -> Result<Self> {
        let spline = Spline::fit(
            scene.view(),
            &Options::new().order(Order::new(11)?).fill(Fill::Extend),
        )?;
        Self::sample(scene.nrows() as f64 / SCENE_STEP, |points| {
            Ok(spline.values(&Vec::from_iter(
                points.iter().map(|point| point.map(|x| SCENE_STEP * x)),
            ))?)
        })
    }

    /// Equal waves whose frequencies fill the disc of radius `band`·π evenly, with an RMS of 50.
    pub fn waves(band: f64) -> Result<Self> {
        let mut random = fastrand::Rng::with_seed(3);
        let wave = |k: u8| {
            let radius = band * PI * ((f64::from(k) + 0.5) / f64::from(WAVES)).sqrt();
            let golden_angle = PI * (3.0 - 5_f64.sqrt());
            let (sin, cos) = (f64::from(k) * golden_angle).sin_cos();
            [radius * cos, radius * sin, TAU * random.f64()]
        };
        let waves: Vec<_> = (0..WAVES).map(wave).collect();
        let amplitude = 50.0 * (2.0 / f64::from(WAVES)).sqrt();
        let value = |[x, y]: Point| {
            waves
                .iter()
                .map(|[u, v, phase]| (u * x + v * y + phase).cos())
                .sum::<f64>()
        };
        Self::sample(192.0, |points| {
            Ok(Array2::from_shape_fn((points.len(), 1), |(index, _)| {
                amplitude * value(points[index])
            }))
        })
    }

    /// `values` gives a column with a row for each point.
    fn sample(side: f64, values: impl Fn(&[Point]) -> Result<Array2<f64>>) -> Result<Self> {
        let array =
            |rows: f64, columns: f64, position: &dyn Fn([i64; 2]) -> Point| -> Result<Image> {
                let shape = (rows as usize, columns as usize);
                let sites = ndarray::indices(shape)
                    .into_iter()
                    .map(|(row, column)| position([row as i64, column as i64]));
                Ok(values(&Vec::from_iter(sites))?.into_shape_with_order(shape)?)
            };
        let (spacing, mut random) = (hexagonal_spacing(), fastrand::Rng::with_seed(4));
        let probe = |_| [(); 2].map(|()| MARGIN + (side - 2.0 * MARGIN) * random.f64());
        let probes: Vec<_> = (0..PROBES).map(probe).collect();
        Ok(Self {
            hexagons: array(side * spacing, side / spacing, &|index| {
                Layout::OddR.position(index, spacing, spacing.recip())
            })?,
            squares: array(side, side, &|[row, column]| [column as f64, row as f64])?,
            truth: values(&probes)?,
            probes,
        })
    }

    /// The PSNR of the reconstruction from hexagonal samples.
    pub fn hexagonal_psnr(&self, options: &Options) -> Result<f64> {
        let grid = HexGrid::new().spacing(hexagonal_spacing());
        Ok(self.psnr(HexSpline::fit(self.hexagons.view(), &grid, options)?.values(&self.probes)?))
    }

    /// The PSNR of the reconstruction from Cartesian samples.
    pub fn cartesian_psnr(&self, options: &Options) -> Result<f64> {
        Ok(self.psnr(Spline::fit(self.squares.view(), options)?.values(&self.probes)?))
    }

    fn psnr(&self, values: Array2<f64>) -> f64 {
        20.0 * (255.0 / rms(&(values - &self.truth))).log10()
    }
}
