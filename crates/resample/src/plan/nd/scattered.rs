//! The steps of a job whose outputs are sampled point by point.

use bspline1d::BSpline;
use bspline1d::internal::Poles;
use lanes::Real;

use super::job::{Job, SETUP, try_each, volume};
use crate::Result;
use crate::arrays::{Run, View};
use crate::fit::{Block, Ends, Windows};
use crate::sample::nd::{Field, Points, copy_nearest, mark_missing};

impl Job {
    pub(super) fn scattered(&self, input: &View, points: Points, output: &mut Run) -> Result<()> {
        if self.copies() {
            copy_nearest(input, points, output);
            return Ok(());
        }
        if self.filtered.get() < 2 {
            let (starts, ends) = (vec![0; points.lens.len()], Ends::in_place(self.rim));
            let field = self.field(input, &starts, &ends, 1.0);
            let finite = if self.precision.is_double() {
                field.sample::<f64>(points, output, input.is_float())
            } else {
                field.sample::<f32>(points, output, input.is_float())
            };
            if finite {
                return Ok(());
            }
        }
        let (count, axes) = (output.range().len(), points.lens.len());
        let (reach, whole) = (self.reach(axes), |&len: &usize| [0.0, len as f64]);
        let bounds = match count < input.len() / 2 {
            true => points.bounds(output.range()),
            false => Some(points.lens.iter().map(whole).collect()),
        };
        let Some(bounds) = bounds else {
            output.fill(0..count, self.rim.outside_value());
            return Ok(());
        };
        let along = bounds.into_iter().zip(points.lens);
        let mut windows: Vec<_> = along
            .map(|(bounds, &len)| self.window(bounds, len, reach))
            .collect();
        let around_one: usize = points
            .lens
            .iter()
            .map(|&len| len.min(2 * reach + 2))
            .product();
        if count > 1 && count.saturating_mul(2 * around_one + SETUP) < volume(&windows) {
            return try_each(output.split(1), |mut one| {
                self.scattered(input, points, &mut one)
            });
        }
        self.around_holes(input, &mut windows)?;
        let gain = Poles::of(self.filtered).rho().powi(-(axes as i32));
        match self.single(input, &windows, gain, 1.0)? {
            Some(block) => self.fit_and_sample(block, &windows, points, output),
            None => self.fit_and_sample(
                Block::<f64>::read(input, &windows, self.rim)?,
                &windows,
                points,
                output,
            ),
        }
        Ok(())
    }

    fn fit_and_sample<W: Real>(
        &self,
        mut block: Block<W>,
        windows: &Windows,
        points: Points,
        output: &mut Run,
    ) {
        let (missing, share) = (
            block.mend(Some((self.filtered, self.rim.boundary))),
            self.share(windows.len()),
        );
        block.filter(&self.filter(share));
        let starts: Vec<i64> = windows.iter().map(|window| window.start).collect();
        let ends = Ends::filtered(self.rim.boundary, self.filtered, share);
        self.field(&block.view(), &starts, &ends, block.survey.scale())
            .sample::<W>(points, output, false);
        if let Some(missing) = missing {
            mark_missing(&missing.view().into(), &starts, points, output);
        }
    }

    fn field<'a>(
        &self,
        coefficients: &'a View,
        starts: &'a [i64],
        ends: &'a Ends,
        scale: f64,
    ) -> Field<'a> {
        Field {
            coefficients,
            starts,
            ends,
            kernel: BSpline::new(self.order),
            scale,
            derived: None,
        }
    }
}
