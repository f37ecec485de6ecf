//! The values and the slopes of a spline in the plane, at any points.

use ndarray::{Array2, Array3, Axis, aview2};

use super::{Group, Model};
use crate::arrays::{Output, View, ViewMut, Work, try_each, zeros_of};
use crate::fit::{CHANNELS_AT_ONCE, Ends, Surface};
use crate::geometry::{
    Grid, Mapping, PerAxis, Placement, Point, Table, Window, in_basis, shape_of,
};
use crate::sample::{Coefficients, Finish, Points, Positions, mark_missing};
use crate::{Boundary, Error, Fill, Result};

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
        let mut slopes: Array3<f64> = zeros_of((points.len(), self.channels, 2))?;
        let (along_x, along_y) = slopes.view_mut().split_at(Axis(2), 1);
        let [along_x, along_y] =
            [along_x, along_y].map(|slopes| Some(slopes.remove_axis(Axis(2)).into()));
        self.sample_listed(points, [None, along_x, along_y])?;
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
        let work = |(first, [values, along_x, along_y]): (usize, Wanted)| {
            let count = POINTS.min(x.len() - first);
            let mut at = Array3::<f64>::zeros((2, 1, count));
            let (us, vs) = at.as_slice_mut().expect("it is new").split_at_mut(count);
            x.read(first, us);
            y.read(first, vs);
            self.to_lattice(us, vs);
            let mapping = Mapping::Table(Table::Double(at.view().permuted_axes([1, 2, 0]).into()));
            if let Some(values) = values {
                self.paint(
                    &mapping,
                    Output::of(&mut values.with_axis(0)).expect("it holds floats"),
                )?;
            }
            match (along_x.is_some() || along_y.is_some(), &self.axes) {
                (false, _) => Ok(()),
                (true, Some(_)) => {
                    self.slopes_of_pixels(
                        &at.view().remove_axis(Axis(1)).into(),
                        [along_y, along_x],
                    );
                    Ok(())
                }
                (true, None) => self.slopes_of_hexagons(&mapping, count, [along_x, along_y]),
            }
        };
        lanes::counting(x.len() * self.channels, || try_each(tasks, work))
    }

    /// Turns x and y into steps along the basis of a hexagonal lattice.
    fn to_lattice(&self, xs: &mut [f64], ys: &mut [f64]) {
        let grid = &self.source.grid;
        if grid.layout.is_some() {
            for (x, y) in xs.iter_mut().zip(ys) {
                [*x, *y] = grid
                    .lattice
                    .coordinates([*x - grid.origin[0], *y - grid.origin[1]]);
            }
        }
    }

    /// What a slope is outside: 0 under a fill, unless that is NaN.
    fn flat(&self) -> f64 {
        match self.fill {
            Fill::Value(value) if !value.is_nan() => 0.0,
            _ => f64::NAN,
        }
    }

    /// `at` has a row of x and one of y. The slopes are down the image and across it.
    fn slopes_of_pixels(&self, at: &View, slopes: [Option<ViewMut>; 2]) {
        let points = Points {
            positions: Positions::Map(vec![at.at(0, 1), at.at(0, 0)]),
            shape: PerAxis::from_slice(&at.shape()[1..]),
            axes: self.axes.as_deref().unwrap_or_default(),
            outside: self.flat(),
        };
        for (axis, slopes) in slopes.into_iter().enumerate() {
            let Some(mut slopes) = slopes else { continue };
            for channel in 0..self.channels {
                let (own, to) = (channel % CHANNELS_AT_ONCE, slopes.channel(channel));
                with_surface!(&self.groups[channel / CHANNELS_AT_ONCE], surface => derive(surface, own, (&points, axis), to));
            }
        }
    }

    fn slopes_of_hexagons(
        &self,
        mapping: &Mapping,
        count: usize,
        slopes: [Option<ViewMut>; 2],
    ) -> Result<()> {
        let fill = if self.fill == Fill::Extend {
            self.fill
        } else {
            Fill::Value(self.flat())
        };
        let target = Grid::image("output", (1, count))?;
        let placement = Placement::new(&self.source, &target, mapping, fill);
        let mut steps: Array3<f64> = zeros_of((2, count, self.channels))?;
        for (axis, steps) in steps.axis_chunks_iter_mut(Axis(0), 1).enumerate() {
            for (group, (_, output)) in self
                .groups
                .iter()
                .zip(Output::F64(steps).split(2, CHANNELS_AT_ONCE))
            {
                with_surface!(group, surface => surface.paint_slopes(&placement, axis, output));
            }
        }
        let (us, vs) = steps
            .as_slice_mut()
            .expect("it is new")
            .split_at_mut(count * self.channels);
        let dual = self.source.grid.lattice.dual().basis();
        for (u, v) in us.iter_mut().zip(&mut *vs) {
            [*u, *v] = in_basis(dual, [*u, *v]);
        }
        for (slopes, values) in slopes.into_iter().zip([us, vs]) {
            slopes
                .into_iter()
                .for_each(|mut to| to.run().write(0, values));
        }
        Ok(())
    }
}

/// Writes the derivative of one channel of an image along an axis.
fn derive<W: Work>(
    surface: &Surface<W>,
    channel: usize,
    (points, axis): (&Points, usize),
    mut to: ViewMut,
) {
    let plane = &surface.planes[channel];
    // Only past an edge do the coefficients differ from the boundary's copies of those within.
    let along = |(axis, pad): (&crate::geometry::Axis, usize)| match axis.rim.boundary {
        Boundary::Edge => -(pad as i64)..(axis.len + pad) as i64,
        _ => 0..axis.len as i64,
    };
    let window: Window = points
        .axes
        .iter()
        .zip([plane.pad.0, plane.pad.1])
        .map(along)
        .collect();
    let values = &plane.values()[plane.offset([window[0].start, window[1].start])..];
    let spline = Coefficients {
        values: View::of_spaced(values, &shape_of(&window), &[plane.pitch, 1]),
        window: &window,
        ends: &[0, 1].map(|i| Ends::Fold(points.axes[i].rim.boundary)),
    };
    let finish = Finish {
        scale: surface.holes.scale,
        lookout: None,
    };
    spline.sample::<W>(points, Some(axis), finish, &mut to.run());
    mark_missing(&surface.holes, channel, points, &mut to.run());
}
