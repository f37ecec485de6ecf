//! A job whose geometry is settled: its recipe is chosen and run, forwards, for a tile, or backwards.

mod apply;
mod cartesian;
mod colours;
#[cfg(feature = "image")]
mod images;
mod job;
mod lattices;
mod matrix;
pub mod nd;
mod new;
mod new_hexagonal;
mod one_call;
mod recipe;
mod tile;

use std::fmt;

use ndarray::Array3;

pub use matrix::SparseMatrix;
pub use one_call::{from_hex, resize, to_hex, warp};
pub use tile::Tile;

use crate::arrays::zeros_of;
use crate::geometry::{Grid, PerAxis, count_of, in_basis};
use crate::{Epsilon, Error, Method, Options, Result};
use cartesian::AxisJob;
use colours::Colours;
use job::Job;
use recipe::Data;

/// A tile bridges a hole as the whole does to this distance from the samples.
const BRIDGED_DEPTH: usize = 64;

pub(crate) fn forget_passes() {
    cartesian::forget_passes();
}

/// A job that is ready for its data. It holds all that depends on the shapes, the grids and the
/// options alone. Make it once, and apply it to any number of frames, from any number of threads.
///
/// Shapes are in the order of the axes, so an image's is (rows, columns). What only one type of sample
/// needs, or only the adjoint, is worked out at its first use and then kept.
///
/// ```
/// use resample::ndarray::Array2;
/// use resample::{Options, Plan};
///
/// let plan = Plan::resize((40, 60), (20, 30), &Options::new())?;
/// let mut small = Array2::<u8>::zeros(plan.shape());
/// for brightness in [10_u8, 20, 30] {
///     let frame = Array2::from_elem((40, 60), brightness);
///     plan.apply_into(frame.view(), small.view_mut())?;
///     assert_eq!(small[[5, 5]], brightness);
/// }
/// # Ok::<(), resample::Error>(())
/// ```
#[derive(Clone)]
pub struct Plan {
    job: Job<'static>,
    input_shape: Vec<usize>,
    output_shape: Vec<usize>,
    /// Where the output lies, for a job in the plane, whose coordinates are x and y.
    target: Option<Grid>,
    is_clamped: bool,
    colours: Colours,
    is_tile: bool,
}

impl Plan {
    fn of(job: Job<'static>, target: Option<Grid>, options: &Options) -> Self {
        Self {
            input_shape: job.input_shape(),
            output_shape: job.output_shape(),
            target: match &job {
                Job::Lattices(job) => Some(job.target),
                Job::Cartesian(_) => target,
            },
            job,
            is_clamped: options.clamp,
            colours: Colours::of(options),
            is_tile: false,
        }
    }

    /// The rows and columns of the output. Its columns are its last axis, and all the others count
    /// as rows, so a list of points is one row.
    pub fn shape(&self) -> (usize, usize) {
        let (rows, columns) = self.output_shape.split_at(self.output_shape.len() - 1);
        (count_of(rows), columns[0])
    }

    /// The shape of one channel of the output: the length of each axis, or its number of points.
    pub fn output_shape(&self) -> Vec<usize> {
        self.output_shape.clone()
    }

    /// The shape of one channel of the input: the length of each axis, or its number of points.
    pub fn input_shape(&self) -> &[usize] {
        &self.input_shape
    }

    /// The x and y at which the output's grid starts, in the input's coordinates. For a warp, and
    /// for a job that is not in the plane, it is (0, 0).
    pub fn origin(&self) -> [f64; 2] {
        self.target.map_or([0.0; 2], |target| {
            let is_shifted = target.layout.is_some_and(|layout| layout.is_shifted(0));
            let back = in_basis(
                target.lattice.basis(),
                [if is_shifted { 0.5 } else { 0.0 }, 0.0],
            );
            [0, 1].map(|i| target.origin[i] - back[i])
        })
    }

    /// The width of the output's pixels, or the spacing of its hexagons, in the input's units. For
    /// a warp, and for a job that is not in the plane, it is 1.
    pub fn pixel(&self) -> f64 {
        self.pixel_along(0)
    }

    /// The height of the output's pixels. For hexagons it is [`Plan::pixel`] again.
    pub fn pixel_height(&self) -> f64 {
        self.pixel_along(1)
    }

    fn pixel_along(&self, axis: usize) -> f64 {
        self.target.map_or(1.0, |target| {
            match (target.layout, target.lattice.basis()) {
                (None, [a, b]) => a[axis] + b[axis],
                _ => target.spacing(),
            }
        })
    }

    /// Where each output lies in the input's coordinates. The array has the rows and columns of
    /// [`Plan::shape`], and a last axis of x and y. Behind a horizon, both are NaN.
    ///
    /// For [`Plan::affine`], [`Plan::sample`] and a resize of other than two axes, the last axis has a
    /// coordinate for each axis of the input instead, in the order of those axes.
    ///
    /// It fails only for want of memory.
    ///
    /// ```
    /// use resample::{Options, Plan};
    ///
    /// let halving = Plan::resize((8, 8), (4, 4), &Options::new())?.positions()?;
    /// assert_eq!([halving[[0, 1, 0]], halving[[0, 1, 1]]], [2.5, 0.5]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn positions(&self) -> Result<Array3<f64>> {
        let ((rows, columns), locate) = (self.shape(), self.job.locator());
        let axes = if self.target.is_some() {
            2
        } else {
            self.input_shape.len()
        };
        let mut positions = zeros_of((rows, columns, axes))?;
        for (number, mut to) in positions.rows_mut().into_iter().enumerate() {
            lanes::checkpoint_at(number);
            let position = match &self.job {
                Job::Lattices(job) => PerAxis::from_slice(&job.place(number)),
                _ if self.target.is_some() => locate(number).0.into_iter().rev().collect(),
                _ => locate(number).0,
            };
            (0..axes).for_each(|axis| to[axis] = position[axis]);
        }
        Ok(positions)
    }

    /// How many times the job shrinks its input. From about 2 on, interpolation aliases badly.
    ///
    /// It is the distance between neighbouring outputs, in pixels of the input, taken in the
    /// direction and in the tenth of the output where it is greatest. It is estimated from outputs
    /// that lie inside the input, and is 0 if there are none.
    ///
    /// ```
    /// use resample::{Homography, Options, Plan};
    ///
    /// let squeeze = Homography::new([[0.25, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]])?;
    /// let plan = Plan::warp((100, 100), &squeeze, (100, 25), &Options::new())?;
    /// assert_eq!(plan.shrink(), 4.0);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn shrink(&self) -> f64 {
        let ((rows, columns), locate) = (self.shape(), self.job.locator());
        let (steps, mut spans) = (crate::arrays::steps_of(&self.output_shape), Vec::new());
        let mut probe = |number: usize| {
            let (position, true) = locate(number) else {
                return false;
            };
            let step = |(&len, &step): (&usize, &usize)| {
                let other = match number / step % len {
                    index if index + 1 < len => number + step,
                    index => number - index.min(1) * step,
                };
                PerAxis::from_iter(
                    locate(other)
                        .0
                        .iter()
                        .zip(&position)
                        .map(|(to, from)| to - from),
                )
            };
            spans.push(largest_stretch(&Vec::from_iter(
                self.output_shape.iter().zip(&steps).map(step),
            )));
            true
        };
        // A small image can lie anywhere in a large output, so the probes get denser until some hit.
        for side in [64, 512, 4096] {
            let along = |len: usize| (0..len).step_by(len.div_ceil(side));
            let probes = along(rows)
                .flat_map(|row| along(columns).map(move |column| row * columns + column));
            if probes.filter(|&number| probe(number)).count() >= 64 || side >= rows.max(columns) {
                break;
            }
        }
        spans.retain(|span| span.is_finite());
        spans.sort_by(f64::total_cmp);
        spans.get(spans.len() * 9 / 10).copied().unwrap_or(0.0)
    }

    /// The number of empty sites that a list of points encloses, if the output will be full of holes.
    /// That means at least ten of them, and at least one for every twenty points.
    ///
    /// [`Missing::Bridge`](crate::Missing::Bridge) fills such holes.
    pub fn sieve(&self) -> Option<usize> {
        self.on_lattices()?.sieve()
    }

    /// The index of a point that lies far from all the others in a list of points, if there is one.
    /// It may be a mistake, and it makes the default output much larger.
    pub fn outlier(&self) -> Option<usize> {
        self.on_lattices()?.points.outlier
    }

    /// The axial coordinates [q, r] of each point of a list, in its order. The neighbours of a site
    /// are one step away in q, in r, or in both with opposite signs.
    ///
    /// Only a plan that has found the points' lattice has them: that of [`Plan::from_points`], and
    /// that of [`Plan::to_points`] by a method with cells.
    pub fn sites(&self) -> Option<&[[i64; 2]]> {
        self.on_lattices()?.points.axial.as_deref()
    }

    fn on_lattices(&self) -> Option<&lattices::LatticeJob> {
        match &self.job {
            Job::Lattices(job) => Some(job),
            Job::Cartesian(_) => None,
        }
    }

    /// ξ at `offsets` of [x, y] in the input's coordinates: the convolution of the input's kernel
    /// with the output's, over the area of the output's cell. Least squares weighs the input's
    /// coefficients by it (equation 50 of the hex-spline paper), so it sums to 1 over their sites.
    /// It is within about 1e-5, and exact between two kernels of the first order.
    ///
    /// It fails unless the method is least squares and the map between the grids is affine.
    ///
    /// ```
    /// use resample::{Options, Order, Plan};
    ///
    /// let halving = Plan::resize((8, 8), (4, 4), &Options::new().order(Order::new(0)?))?;
    /// assert_eq!(halving.xi(&[[0.5, 0.5], [1.0, 0.0], [1.5, 0.0]])?, [0.25, 0.125, 0.0]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn xi(&self, offsets: &[[f64; 2]]) -> Result<Vec<f64>> {
        let carrier = match &self.job {
            Job::Lattices(job) => return job.xi(offsets),
            Job::Cartesian(carrier)
                if carrier.job.method == Method::LeastSquares && self.target.is_some() =>
            {
                carrier
            }
            job => return Err(no_xi(job.method())),
        };
        let epsilon = Epsilon::F64;
        let along = |axis: Result<usize, usize>, offset: f64| match axis {
            Ok(own) => AxisJob::of(&carrier.job, own, epsilon).xi(offset),
            Err(_) => AxisJob::of(&carrier.job, 0, epsilon)
                .at_unit_step()
                .xi(offset),
        };
        let value = |&[x, y]: &[f64; 2]| {
            carrier
                .input_axes()
                .zip([y, x])
                .map(|(axis, offset)| along(axis, offset))
                .product()
        };
        offsets.iter().map(value).collect()
    }

    /// Which steps the plan takes for one channel of `f32` samples, as text for people. Its wording
    /// can change in any release.
    ///
    /// ```
    /// use resample::{Options, Plan};
    ///
    /// let plan = Plan::resize((900, 1200), (300, 400), &Options::new())?;
    /// println!("{}", plan.explain());
    /// # assert!(plan.explain().contains("passes"));
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn explain(&self) -> String {
        let data = Data {
            may_have_holes: true,
            ..Data::of_complete(false)
        };
        let recipe = self
            .job
            .recipe(data)
            .map_or_else(|error| error.to_string(), |recipe| recipe.to_string());
        let mut text = format!(
            "{} from {:?} to {:?}\n{recipe}",
            self.job.method(),
            self.input_shape,
            self.output_shape
        );
        if self.is_clamped {
            text += "\n  each output is held within the range of the samples around it";
        }
        if self.colours.decodes(self.job.method()) {
            text += "\n  colours are decoded from sRGB, resampled as light, and encoded again";
        }
        if self.colours.alpha {
            text += "\n  colours are weighed by the opacity in the last channel";
        }
        text
    }

    /// A copy of the plan for each route that could serve its job, so that tests can force them all.
    #[doc(hidden)]
    pub fn by_every_route(&self) -> Result<Vec<Self>> {
        let routes = match &self.job {
            Job::Cartesian(carrier) => recipe::cartesian_routes(&carrier.job),
            Job::Lattices(job) => recipe::lattice_routes(job)?,
        };
        let forced = |route| {
            let mut plan = self.clone();
            match &mut plan.job {
                Job::Cartesian(carrier) => carrier.job.forced = Some(route),
                Job::Lattices(job) => job.forced = Some(route),
            }
            plan
        };
        Ok(routes.into_iter().map(forced).collect())
    }
}

/// The greatest singular value of a matrix with these columns, by powers of its Gram matrix.
fn largest_stretch(steps: &[PerAxis<f64>]) -> f64 {
    if let [first, second] = steps
        && let (&[c, d], &[a, b]) = (&first[..], &second[..])
    {
        return 0.5 * ((a + d).hypot(b - c) + (a - d).hypot(b + c));
    }
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut vector: Vec<f64> = steps.iter().map(|step| dot(step, step)).collect();
    let mut square = vector.iter().copied().fold(0.0, f64::max);
    for _ in 0..16 {
        let row = |a: &PerAxis<f64>| steps.iter().zip(&vector).map(|(b, x)| dot(a, b) * x).sum();
        let next: Vec<f64> = steps.iter().map(row).collect();
        square = square.max(dot(&next, &vector) / dot(&vector, &vector));
        vector = next.iter().map(|x| x / square).collect();
    }
    square.sqrt()
}

fn no_xi(method: Method) -> Error {
    Error::value(
        "job",
        "least squares under an affine map to have a ξ",
        format_args!("this one, with the method {method}"),
    )
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut plan = f.debug_struct("Plan");
        plan.field("input_shape", &self.input_shape)
            .field("shape", &self.shape())
            .field("method", &self.job.method())
            .finish_non_exhaustive()
    }
}
