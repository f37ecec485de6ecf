//! A part of a plan's output, computed from only the input that it needs.

use std::ops::Range;

use lattice::{Boundary, Epsilon};

use super::Plan;
use super::job::Job;
use crate::{Error, Result};

/// The part of an input that one part of the output depends on, and the plan between the two.
///
/// The result equals that part of the whole within ε, missing samples included. Only a value that
/// draws on a hole more than 64 sites from every sample can differ, as when a large hole is bridged.
///
/// ```
/// use resample::ndarray::{Array3, Axis};
/// use resample::{Options, Plan};
///
/// let volume = Array3::from_shape_fn((900, 6, 6), |(z, y, x)| ((z * y + x) % 7) as f32);
/// let plan = Plan::resize_axes(&[900, 6, 6], &[600, 4, 4], &Options::new())?;
/// let tile = plan.tile_of(&[0..10, 0..4, 2..4])?;
/// let part = (0..3).fold(volume.clone(), |part, axis| part.select(Axis(axis), tile.indices(axis)));
/// assert!(part.len() < volume.len() / 2);
/// let (some, all) = (tile.plan().apply(part.view())?, plan.apply(volume.view())?);
/// assert!((some[[9, 1, 0]] - all[[9, 1, 2]]).abs() < 1e-4);
/// # Ok::<(), resample::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Tile {
    indices: Vec<Vec<usize>>,
    plan: Plan,
}

impl Tile {
    /// The indices to read along an axis of the input, in order. They are consecutive, except where
    /// a periodic boundary wraps. Each axis has at least one, and past the last axis there are none.
    pub fn indices(&self, axis: usize) -> &[usize] {
        self.indices.get(axis).map_or(&[], Vec::as_slice)
    }

    /// The [indices](Tile::indices) of an image's rows.
    pub fn rows(&self) -> &[usize] {
        self.indices(0)
    }

    /// The [indices](Tile::indices) of an image's columns.
    pub fn columns(&self) -> &[usize] {
        self.indices(1)
    }

    /// The plan from those indices to the part of the output.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }
}

impl Plan {
    /// The tile that computes these rows and columns of the output, from only the input that they need.
    ///
    /// How much it needs follows from ε, which is taken as 1e-12 unless one was set.
    ///
    /// It fails if a range is empty or reaches past the output, if the input is a list of points, and
    /// if this plan is itself that of a tile.
    ///
    /// ```
    /// use resample::ndarray::{Array2, Axis};
    /// use resample::{Options, Plan};
    ///
    /// let image = Array2::from_shape_fn((500, 500), |(y, x)| (x * y % 7) as f64);
    /// let plan = Plan::resize((500, 500), (200, 200), &Options::new())?;
    /// let tile = plan.tile(100..110, 30..40)?;
    /// let part = image.select(Axis(0), tile.rows()).select(Axis(1), tile.columns());
    /// let (window, whole) = (tile.plan().apply(part.view())?, plan.apply(image.view())?);
    /// assert!((window[[0, 0]] - whole[[100, 30]]).abs() < 1e-10);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn tile(&self, rows: Range<usize>, columns: Range<usize>) -> Result<Tile> {
        match self.output_shape.len() {
            1 if rows == (0..1) => self.tile_of(&[columns]),
            _ => self.tile_of(&[rows, columns]),
        }
    }

    /// The same for a range along each axis of the output, however many it has.
    ///
    /// It fails as [`Plan::tile`] does.
    pub fn tile_of(&self, region: &[Range<usize>]) -> Result<Tile> {
        self.tile_for(region, true, true)
    }

    /// The same with a narrower halo, for arrays that are known not to be `f64`, or to have no holes.
    #[doc(hidden)]
    pub fn tile_for(
        &self,
        region: &[Range<usize>],
        is_double: bool,
        has_holes: bool,
    ) -> Result<Tile> {
        let is_within = |(part, &len): (&Range<usize>, &usize)| !part.is_empty() && part.end <= len;
        if region.len() != self.output_shape.len()
            || !region.iter().zip(&self.output_shape).all(is_within)
        {
            return Err(Error::value(
                "tile",
                "a part of the output that is not empty",
                region,
            ));
        }
        if self.is_tile
            || self
                .on_lattices()
                .is_some_and(|job| job.source.outline.is_some())
        {
            let got = if self.is_tile {
                "a tile"
            } else {
                "a list of points"
            };
            let expected = "a whole array to be cut into tiles";
            return Err(Error::value("input", expected, format_args!("{got}")));
        }
        let [rows, columns] = match region {
            [.., rows, columns] => [rows.clone(), columns.clone()],
            _ => [0..1, region[0].clone()],
        };
        let (job, target, indices) = match &self.job {
            Job::Lattices(job) => {
                let (job, indices) = job.tile(rows, columns)?;
                let target = Some(job.target);
                (Job::Lattices(job), target, indices.into())
            }
            Job::Cartesian(carrier) => {
                let usual = if is_double || self.colours.decodes(carrier.job.method) {
                    Epsilon::F64
                } else {
                    Epsilon::F32
                };
                let carrier = carrier.tile(region, carrier.job.epsilon.unwrap_or(usual), has_holes);
                let wrapped = |(held, &len): (Range<i64>, &usize)| {
                    let mut indices = Vec::new();
                    lanes::reserve(&mut indices, (held.end - held.start) as usize)?;
                    indices.extend(held.map(|index| Boundary::Periodic.fold(index, len)));
                    Ok(indices)
                };
                let indices = carrier
                    .held()
                    .into_iter()
                    .zip(&self.input_shape)
                    .map(wrapped)
                    .collect::<Result<_>>()?;
                let window = self.target.map(|target| {
                    let signed = |range: Range<usize>| range.start as i64..range.end as i64;
                    let (rows, columns) = target.oriented((signed(rows), signed(columns)));
                    target.window(rows, columns).map(|window| window.0)
                });
                (Job::Cartesian(carrier), window.transpose()?, indices)
            }
        };
        let plan = Self {
            input_shape: job.input_shape(),
            output_shape: job.output_shape(),
            job,
            target,
            colours: self.colours.clone(),
            is_tile: true,
            ..*self
        };
        Ok(Tile { indices, plan })
    }
}
