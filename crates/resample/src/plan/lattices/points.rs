//! Plans from points that lie on no lattice, and what looks wrong in any list of points.

use std::sync::Arc;

use ndarray::{Array3, Zip};

use super::LatticeJob;
use super::sites::Sites;
use crate::arrays::{Input, Number, Output, with_view, zeros_of};
use crate::error::check_shape;
use crate::fit::Scattered;
use crate::fit::weighted::Smoother;
use crate::geometry::{Cloud, Grid, Point, Site, Source, bounds};
use crate::{Error, Fill, Method, Missing, Options, PixelGrid, Result};

/// So many values at the sites are held at a time, in whole cache lines of frames.
const VALUES: usize = 1 << 19;

/// What only a plan from or to a list of points has.
#[derive(Clone, Default)]
pub(in crate::plan) struct Lists {
    pub scattered: Option<Arc<Scattered>>,
    /// It takes the place of the scattered fit. A hexagonal array can have one too.
    pub smoother: Option<Arc<Smoother>>,
    pub sites: Option<Sites>,
    /// The site of each point, if they lie on a lattice.
    pub axial: Option<Arc<[Site]>>,
    pub outlier: Option<usize>,
}

/// The points that hold a sample, with their places in the list.
pub(super) fn listed(
    points: impl ExactSizeIterator<Item = Point> + Clone,
    present: Option<&[bool]>,
) -> Result<impl Iterator<Item = (Point, u32)> + Clone> {
    if let Some(present) = present.filter(|present| present.len() != points.len()) {
        let expected = format!("[{}]", points.len());
        return Err(Error::shape(
            "list of present points",
            &[present.len()],
            expected,
        ));
    }
    check_shape("input", (1, points.len()))?;
    let held = move |point: &(Point, u32)| present.is_none_or(|present| present[point.1 as usize]);
    Ok(points.zip(0..).filter(held))
}

/// The one point that is three times as far from the others' centre as any of them.
pub(super) fn outlier(points: impl Iterator<Item = (Point, u32)> + Clone) -> Option<usize> {
    let (mut total, mut count) = ([0.0; 2], 0_usize);
    for (at, _) in points.clone() {
        (total, count) = ([total[0] + at[0], total[1] + at[1]], count + 1);
    }
    let farthest = |total: Point, skipped: Option<u32>| {
        let centre = total.map(|sum| sum / (count - usize::from(skipped.is_some())) as f64);
        let (mut most, mut found) = (0.0, None);
        for (at, number) in points.clone() {
            let square = (at[0] - centre[0]).powi(2) + (at[1] - centre[1]).powi(2);
            if square >= most && Some(number) != skipped {
                (most, found) = (square, Some((at, number)));
            }
        }
        found.map(|found| (most, found))
    };
    let (far, (at, number)) = farthest(total, None).filter(|_| count >= 7)?;
    let next = farthest([total[0] - at[0], total[1] - at[1]], Some(number))?;
    (far > 9.0 * next.0).then_some(number as usize)
}

impl LatticeJob {
    /// From points on no lattice, by way of a lattice of their density.
    pub fn from_scattered(
        points: &[[f64; 2]],
        present: Option<&[bool]>,
        pixels: &PixelGrid,
        options: &Options,
    ) -> Result<Self> {
        if let Some(method @ (Method::Majority | Method::Conserve)) = options.method {
            return Err(no_cells(method));
        }
        let held: Vec<_> = listed(points.iter().copied(), present)?.collect();
        if let Some(&(_, index)) = held
            .iter()
            .find(|point| !point.0.iter().all(|x| x.is_finite()))
        {
            return Err(lattice::Error::NonFinitePoint {
                index: index as usize,
            }
            .into());
        }
        let (extent, outlier) = (
            bounds(held.iter().map(|point| point.0)),
            outlier(held.iter().copied()),
        );
        let cloud = Cloud::new(held)?;
        let mut source =
            Source::points(cloud.lattice()?, cloud.origin, &cloud.sites, None, options)?;
        // The values at the sites have been smoothed already.
        source.caution.smoothing = 0.5;
        let target = pixels.resolve([cloud.spacing; 2], extent, 0.0, None)?;
        let scattered = Some(Arc::new(Scattered::new(cloud, source.caution.fitted == 0)));
        Ok(Self {
            input_shape: vec![points.len()],
            points: Lists {
                scattered,
                outlier,
                ..Lists::default()
            },
            ..Self::from_list(source, target, options)?
        })
    }

    /// How many empty sites a list of points encloses, if they are many.
    pub fn sieve(&self) -> Option<usize> {
        let enclosed = self.source.outline.as_ref()?.enclosed;
        let on_lattice = self.points.scattered.is_none();
        let is_many = enclosed >= (self.source.grid.len() / 20).max(10);
        (on_lattice && is_many && self.source.missing == Missing::Mark).then_some(enclosed)
    }

    pub(super) fn from_list(source: Source, target: Grid, options: &Options) -> Result<Self> {
        let options = options.fill(options.fill.unwrap_or(Fill::Value(f64::NAN)));
        let plan = Self::between(source, target, Method::Interpolate, &options)?;
        if matches!(plan.method, Method::LeastSquares | Method::Conserve) {
            // So that a job that cannot be done is refused here.
            plan.projection(lattice::Epsilon::F32)?;
        }
        Ok(plan)
    }

    /// Whether the samples are fitted to the source's sites before the other steps.
    pub(super) fn fits_first(&self) -> bool {
        let is_fitted = self.points.scattered.is_some() || self.points.smoother.is_some();
        is_fitted && self.method != Method::Nearest
    }

    fn frames_at_once(&self) -> usize {
        match VALUES / self.source.grid.len() {
            // Frames share the factors of a smoothing, which cost far more than their memory.
            0..8 if self.points.smoother.is_some() => 8,
            frames @ 0..8 => frames.max(1),
            frames => frames / 8 * 8,
        }
    }

    /// So many frames of zeros at the source's sites.
    fn blank_sites(&self, frames: usize) -> Result<Array3<f64>> {
        let (rows, columns) = self.source.grid.shape;
        zeros_of((rows, columns, frames))
    }

    pub(super) fn run_fitted(&self, input: Input, output: Output) -> Result<()> {
        const FLAT: &str = "a new array is contiguous";
        let marks = self.source.missing == Missing::Mark;
        for (first, output) in output.split(2, self.frames_at_once()) {
            let input = input.channels(first..first + output.dim().2);
            let (rows, columns, frames) = input.dim();
            let (mut values, mut sites) =
                (zeros_of::<f64, _>(input.dim())?, self.blank_sites(frames)?);
            with_view!(Input, input, view => values.zip_mut_with(&view, |to, &value| *to = value.to_real()));
            let values = values
                .view()
                .into_shape_with_order((rows * columns, frames))
                .expect(FLAT);
            let flat = sites
                .view_mut()
                .into_shape_with_order((self.source.grid.len(), frames))
                .expect(FLAT);
            match (&self.points.smoother, &self.points.scattered) {
                (Some(smoother), _) => smoother.apply(values, marks, flat)?,
                (None, Some(scattered)) => scattered.apply(values, marks, self.clamp, flat)?,
                (None, None) => unreachable!("the plan fits first"),
            }
            if matches!(input, Input::F64(_)) || matches!(output, Output::F64(_)) {
                self.run_on_sites(Input::F64(sites.view()), output)?;
            } else {
                self.run_on_sites(Input::F32(sites.mapv(|value| value as f32).view()), output)?;
            }
        }
        Ok(())
    }

    pub(super) fn fitted_adjoint(&self, values: Input, result: Output) -> Result<()> {
        for (first, mut result) in result.split(2, self.frames_at_once()) {
            let (rows, columns, frames) = result.dim();
            let mut sites = self.blank_sites(frames)?;
            self.run_adjoint(
                values.channels(first..first + frames),
                Output::F64(sites.view_mut()),
            )?;
            let sites = sites.into_raw_vec_and_offset().0;
            let sums = match (&self.points.smoother, &self.points.scattered) {
                (Some(smoother), _) => smoother.adjoint(&sites, frames)?,
                (None, Some(scattered)) => scattered.adjoint(&sites, frames, columns)?,
                (None, None) => unreachable!("the plan fits first"),
            };
            let sums = sums
                .into_shape_with_order((rows, columns, frames))
                .expect("it has that length");
            with_view!(Output, &mut result, view => {
                Zip::from(view).and(&sums).for_each(|to, &sum| *to = Number::from_real(sum));
            });
        }
        Ok(())
    }
}

/// Why scattered points cannot vote or be shared out.
fn no_cells(method: Method) -> Error {
    let expected = "interpolate, least-squares or nearest for scattered points";
    Error::value("method", expected, format_args!("{method}"))
}
