//! Resizes along any axes.

use std::ops::Range;

use bspline1d::internal::{Domain, Poles};
use lattice::Boundary;
use ndarray::ArrayD;

use super::run::Job;
use super::{Motion, Transform, check_axes, diagonal};
use crate::arrays::{View, ViewMut, zeros};
use crate::fit::Ends;
use crate::geometry::Rim;
use crate::project::{along_axis, ending};
use crate::sample::Pass;
use crate::sample::nd::{AxisPasses, Slabs, run_passes};
use crate::sparse::Sparse;
use crate::{Error, Method, Options, Result};

/// Resizes `axes` of the input to those of the output, so that the outer edges stay in place, and
/// carries the others along. The default method is least squares, which does not alias. See the
/// [module](super) for an example.
///
/// It fails if an array is empty, or if the other axes of the two differ.
pub fn resize_into<'a>(
    input: impl Into<View<'a>>,
    output: impl Into<ViewMut<'a>>,
    axes: &[usize],
    options: &Options,
) -> Result<()> {
    resize(&input.into(), output.into(), axes, options)
}

fn resize(input: &View, mut output: ViewMut, axes: &[usize], options: &Options) -> Result<()> {
    options.check_for_any_axes()?;
    let (lens, (counts, double)) = (input.shape(), output.layout());
    check_axes(axes, lens, counts)?;
    if lens.contains(&0) || counts.contains(&0) {
        return Err(Error::Empty(if lens.contains(&0) {
            "input"
        } else {
            "output"
        }));
    }
    let line = |axis: usize| aligned(lens[axis], counts[axis]);
    match options.method.unwrap_or(Method::LeastSquares) {
        method @ (Method::LeastSquares | Method::Conserve) => {
            let lines: Vec<_> = (0..lens.len())
                .map(|axis| axes.contains(&axis).then(|| line(axis)))
                .collect();
            let job = Job::new(
                Rim::new(None, options, true),
                method,
                options,
                input,
                double,
            )?;
            job.separable(input, &lines, &mut output).map(drop)
        }
        _ => {
            let lines: Vec<_> = axes.iter().map(|&axis| line(axis)).collect();
            Transform::of(Motion::Affine(diagonal(&lines)))
                .along(axes)
                .run(input, output, options)
        }
    }
}

/// The first position and the step that keep the outer edges in place.
fn aligned(len: usize, count: usize) -> (f64, f64) {
    let step = len as f64 / count as f64;
    ((step - 1.0) / 2.0, step)
}

impl Job {
    /// The ℓ¹ norm of the filter that ends a projection along one axis.
    pub(super) fn projector(&self) -> f64 {
        match self.method {
            Method::LeastSquares => {
                Poles::of(self.order).rho() / Poles::of_autocorrelation(self.order).rho()
            }
            _ => 1.0,
        }
    }

    /// The passes of least squares or of `conserve`, from the `window` of an axis of `len`.
    pub(super) fn projection(
        &self,
        len: usize,
        count: usize,
        window: &Range<i64>,
        ends: &Ends,
        share: f64,
    ) -> Result<Vec<Pass>> {
        let ((start, step), order, boundary) = (aligned(len, count), self.order, self.rim.boundary);
        // With the edges aligned, these two boundaries are the output's as well.
        let inherited = matches!(boundary, Boundary::HalfSymmetric | Boundary::Periodic);
        let margin = match inherited || order.get() == 0 {
            true => 0,
            false => {
                Poles::of_autocorrelation(order).radius(share / self.projector()) + order.get() / 2
            }
        };
        if step * margin as f64 > 1e7 {
            return Err(Error::Ratio);
        }
        let domain = Domain::new(len, order, boundary, share);
        let (columns, start) = (len + 2 * domain.pad(), start - step * margin as f64);
        let mut taps = along_axis(order, domain, columns, start, step, count + 2 * margin);
        if self.method == Method::Conserve {
            taps = taps.scaled(step);
        }
        let (len, first) = (
            (window.end - window.start) as usize,
            -window.start - domain.pad() as i64,
        );
        let taps = unpadded(&taps, first, len, ends);
        let mut passes = vec![Pass {
            filter: self.filter(share),
            len,
            pad: 0,
            taps,
        }];
        if order.get() > 0 {
            let boundary = if inherited {
                boundary
            } else {
                Boundary::HalfSymmetric
            };
            let last = ending(order, count, margin, boundary, self.precision.epsilon);
            let taps = unpadded(
                &last.taps,
                -(last.pad as i64),
                last.len,
                &Ends::Fold(boundary),
            );
            passes.push(Pass {
                pad: 0,
                taps,
                ..last
            });
        }
        Ok(passes)
    }
}

/// The same sums from `len` stored coefficients, where the first column had the index `first`.
fn unpadded(taps: &Sparse, first: i64, len: usize, ends: &Ends) -> Sparse {
    Sparse::from_rows(0..taps.rows(), |row, entries| {
        for (column, weight) in taps.row(row) {
            ends.spread(first + column as i64, len, |index, share| {
                entries.push((index, weight * share))
            });
        }
    })
}

/// Sets the outputs of `conserve` to NaN that overlap only missing samples.
pub(super) fn mark_empty(
    missing: &ArrayD<u8>,
    axes: &[AxisPasses],
    output: &mut ViewMut,
) -> Result<()> {
    let mut present: Vec<f64> = missing
        .iter()
        .map(|&missing| f64::from(missing == 0))
        .collect();
    let mut overlaps = zeros::<f32>(output.layout().0)?;
    run_passes(
        axes,
        Slabs::Copied(&mut present),
        1.0,
        0.0,
        &mut ViewMut::from(overlaps.view_mut()).run(),
    )?;
    let mut output = output.run();
    for (i, _) in overlaps.iter().enumerate().filter(|pair| *pair.1 < 1e-9) {
        output.fill(i..i + 1, f64::NAN);
    }
    Ok(())
}
