//! Resizes along any axes.

use std::ops::Range;

use bspline1d::internal::{Domain, Poles};
use lattice::Epsilon;
use ndarray::ArrayD;

use super::job::Job;
use super::{Motion, Transform, check_axes, diagonal};
use crate::arrays::{View, ViewMut, zeros};
use crate::fit::{Ends, filtered_order};
use crate::geometry::Rim;
use crate::project::AxisProjection;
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
    resize(&input.into(), output.into(), axes, None, options)
}

/// As [`resize_into`], for a block of a large array. Along each of `axes`, `grids` gives the place in
/// this input of the first output, and the step to the next.
///
/// The result is that block of the whole's if the input reaches [`halo`] beyond its outputs, or to
/// the whole's edge. It also fails unless each axis has one grid, with a positive step. See the
/// [module](super) for an example.
pub fn resize_block_into<'a>(
    input: impl Into<View<'a>>,
    output: impl Into<ViewMut<'a>>,
    axes: &[usize],
    grids: &[(f64, f64)],
    options: &Options,
) -> Result<()> {
    let is_sound = |&(start, step): &(f64, f64)| start.abs() < 1e15 && step > 0.0 && step < 1e15;
    if grids.len() != axes.len() || !grids.iter().all(is_sound) {
        let expected = "a finite start and a positive step for each axis";
        return Err(Error::value("grids", expected, grids));
    }
    resize(&input.into(), output.into(), axes, Some(grids), options)
}

/// How many samples from an output those of the input still count, within the options' ε, along an
/// axis on which outputs are `step` apart. The default method is least squares, and the default ε
/// is 1e-12. See the [module](super) for an example.
pub fn halo(step: f64, options: &Options) -> usize {
    // The errors of a few axes add up, and of two filters in each.
    let (order, share) = (
        options.order,
        options.epsilon.unwrap_or(Epsilon::F64).get() / 4.0,
    );
    let prefilter = filtered_order(options).map_or(0, |order| Poles::of(order).radius(share));
    let (inputs, outputs) = match options.method.unwrap_or(Method::LeastSquares) {
        Method::Nearest => (1, 0),
        Method::Conserve => (1, 1),
        Method::Interpolate => (prefilter + order.get() / 2 + 2, 0),
        Method::LeastSquares => (
            prefilter + order.get() / 2 + 2,
            Poles::of_autocorrelation(order).radius(share) + order.get() / 2 + 1,
        ),
    };
    inputs.saturating_add((outputs as f64 * step.abs()).ceil() as usize)
}

fn resize(
    input: &View,
    output: ViewMut,
    axes: &[usize],
    grids: Option<&[(f64, f64)]>,
    options: &Options,
) -> Result<()> {
    let total = output.layout().0.iter().product();
    lanes::counting(total, || resize_on(input, output, axes, grids, options))
}

fn resize_on(
    input: &View,
    mut output: ViewMut,
    axes: &[usize],
    grids: Option<&[(f64, f64)]>,
    options: &Options,
) -> Result<()> {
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
    let line = |axis: usize| match (grids, axes.iter().position(|&other| other == axis)) {
        (Some(grids), Some(i)) => grids[i],
        _ => aligned(lens[axis], counts[axis]),
    };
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
        (start, step): (f64, f64),
        len: usize,
        count: usize,
        window: &Range<i64>,
        ends: &Ends,
        share: f64,
    ) -> Result<Vec<Pass>> {
        let (order, boundary) = (self.order, self.rim.boundary);
        let projection = AxisProjection {
            order,
            conserves: self.method == Method::Conserve,
            boundary,
            aligned: (start, step) == aligned(len, count),
            epsilon: self.precision.epsilon,
        };
        let radius = || Poles::of_autocorrelation(order).radius(share / self.projector());
        let (domain, margin) = (Domain::new(len, order, boundary, share), || {
            Ok(radius() + order.get() / 2)
        });
        let (taps, last) = projection.passes((domain, len), (start, step), count, margin)?;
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
        if let Some(last) = last {
            let taps = unpadded(
                &last.taps,
                -(last.pad as i64),
                last.len,
                &Ends::Fold(last.filter.boundary()),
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
