//! The values and the slopes of a spline in the plane, at any points.

use lanes::Aligned;
use ndarray::{Array2, Array3, ArrayView3, Axis, aview2};

use super::Model;
use crate::arrays::{Output, View, ViewMut, try_each, zeros_of};
use crate::geometry::{Mapping, Point, Table};
use crate::{Error, Result};

/// The points of a task, whose coordinates and results stay in cache.
const POINTS: usize = 1 << 13;

/// Where the values go, and the derivatives along x and y: each of (points, channels), if wanted.
pub type Wanted<'a> = [Option<ViewMut<'a>>; 3];

impl Model {
    /// The values at points in the caller's coordinates.
    pub(super) fn values(&self, points: &[Point]) -> Result<Array2<f64>> {
        let mut values: Array2<f64> = zeros_of((points.len(), self.channels))?;
        self.sample_listed(points, [Some(values.view_mut().into()), None, None])?;
        Ok(values)
    }

    /// The derivatives there, as (points, channels, 2).
    pub(super) fn gradients(&self, points: &[Point]) -> Result<Array3<f64>> {
        self.with_gradients(points, None)
    }

    pub(super) fn value_and_gradient(
        &self,
        points: &[Point],
    ) -> Result<(Array2<f64>, Array3<f64>)> {
        let mut values: Array2<f64> = zeros_of((points.len(), self.channels))?;
        let slopes = self.with_gradients(points, Some(values.view_mut().into()))?;
        Ok((values, slopes))
    }

    fn with_gradients(&self, points: &[Point], mut values: Option<ViewMut>) -> Result<Array3<f64>> {
        let mut slopes: Array3<f64> = zeros_of((points.len(), self.channels, 2))?;
        let (along_x, along_y) = slopes.view_mut().split_at(Axis(2), 1);
        let [along_x, along_y] =
            [along_x, along_y].map(|slopes| Some(slopes.remove_axis(Axis(2)).into()));
        self.sample_listed(
            points,
            [values.as_mut().map(ViewMut::reborrow), along_x, along_y],
        )?;
        Ok(slopes)
    }

    fn sample_listed(&self, points: &[Point], wanted: Wanted) -> Result<()> {
        let points = View::from(aview2(points));
        self.sample([&points.channel(0), &points.channel(1)], wanted)
    }

    /// x and y have one shape, and their elements are the points.
    pub(super) fn sample(&self, [x, y]: [&View; 2], mut wanted: Wanted) -> Result<()> {
        let shape = [x.len(), self.channels];
        let is_fit = |to: &ViewMut| to.shape() == shape && to.view().kind().is_float();
        if x.shape() != y.shape() || !wanted.iter().flatten().all(is_fit) {
            return Err(Error::shape(
                "array of y",
                y.shape(),
                format!("{:?}, with a float result for each", x.shape()),
            ));
        }
        let mut parts = wanted
            .each_mut()
            .map(|to| to.as_mut().map(|to| to.tiles(&[POINTS])));
        let tasks = (0..x.len()).step_by(POINTS).map(|first| {
            (
                first,
                parts
                    .each_mut()
                    .map(|parts| Some(parts.as_mut()?.next()?.1)),
            )
        });
        let work = |(first, wanted): (usize, Wanted)| {
            let count = POINTS.min(x.len() - first);
            let mut at = Aligned::<f64>::recycled(2 * count)?;
            let (us, vs) = at.split_at_mut(count);
            x.read(first, us);
            y.read(first, vs);
            self.to_lattice(us, vs);
            let at = ArrayView3::from_shape((2, 1, count), &at).expect("it has that length");
            let mapping = Mapping::Table(Table::Double(at.permuted_axes([1, 2, 0]).into()));
            let along = |unit: Point| Some(self.source.grid.lattice.coordinates(unit));
            for (to, direction) in
                wanted
                    .into_iter()
                    .zip([None, along([1.0, 0.0]), along([0.0, 1.0])])
            {
                if let Some(mut to) = to.map(|to| to.with_axis(0)) {
                    self.paint(
                        &mapping,
                        direction,
                        Output::of(&mut to).expect("it holds floats"),
                    )?;
                }
            }
            Ok(())
        };
        lanes::counting(x.len() * self.channels, || try_each(tasks, work))
    }

    /// Turns x and y into steps along the basis of a hexagonal lattice.
    fn to_lattice(&self, xs: &mut [f64], ys: &mut [f64]) {
        let grid = &self.source.grid;
        if grid.layout.is_some() {
            let (lattice, [left, top]) = (grid.lattice, grid.origin);
            lanes::dispatch!(_ => for (x, y) in xs.iter_mut().zip(ys) {
                [*x, *y] = lattice.coordinates([*x - left, *y - top]);
            });
        }
    }
}
