//! Puts together a warp by least squares: a pyramid if it needs one, inner products, a post-filter.

use std::sync::Arc;

use bspline1d::internal::Domain;
use lanes::Aligned;
use lattice::{Boundary, Epsilon};
use ndarray::{Array3, ArrayView3};

use super::pyramid::Pyramid;
use crate::arrays::{Input, Output, Work, zeros};
use crate::fit::{Prepared, Surface, blank_lines};
use crate::geometry::{Area, Point, Source, common, grown};
use crate::plan::packets::{Packing, read_inside};
use crate::project::{Patch, Quadrature, Rescaling, ending, patches};
use crate::sample::{Pass, Separable};
use crate::sparse::Sparse;
use crate::{Error, Plan, Result};

pub(in crate::plan) struct Projector {
    /// The output and its margin, in the whole's columns and rows.
    window: Area,
    patches: Vec<Patch>,
    rescalings: Vec<Rescaling>,
    /// The plan that makes each level after the first, and its spline.
    halvings: Vec<(Plan, Source)>,
    post: Separable,
}

impl Plan {
    fn all_patches(&self) -> Result<Arc<Vec<Patch>>> {
        let whole = &self.warped().whole;
        whole.patches.get_or_make((), || {
            let pyramid = Pyramid::new(whole.field.input, self.source.boundary, whole.fineness);
            Ok(patches(&whole.field, whole.fineness, &pyramid.scales()))
        })
    }

    /// The inner products that count for some outputs. A tile takes all that the whole has within ε.
    fn window_of(&self, area: &Area, epsilon: Epsilon) -> Result<Area> {
        let whole = &self.warped().whole;
        let (margin, reach) = (
            whole.fineness.margin,
            self.basis.projector(epsilon)?.1 as i64,
        );
        let all = grown(&whole.field.outputs(), margin);
        common(&grown(area, reach.max(margin)), &all).ok_or(Error::Empty("output"))
    }

    /// The least and the greatest position that is sampled for some outputs, unless they need all.
    pub(super) fn sampled_for(&self, area: &Area, epsilon: Epsilon) -> Result<Option<[Point; 2]>> {
        let (whole, window) = (&self.warped().whole, self.window_of(area, epsilon)?);
        let is_reduced = |patch: &Patch| patch.level > 0 && common(&patch.area, &window).is_some();
        if self.all_patches()?.iter().any(is_reduced) {
            return Ok(None);
        }
        Ok(whole.field.extent(&grown(&window, whole.fineness.reach())))
    }

    pub(in crate::plan) fn projector(&self, epsilon: Epsilon) -> Result<Projector> {
        let (fineness, own) = (self.warped().whole.fineness, self.own_area());
        let (window, (rows, columns)) = (self.window_of(&own, epsilon)?, self.source.grid.shape);
        let pyramid = Pyramid::new([columns, rows], self.source.boundary, fineness);
        // A tile that lies outside has not read the input that the levels are made from.
        let within = |patch: &Patch| {
            Some(Patch {
                area: common(&patch.area, &window)?,
                level: patch.level.min(pyramid.last()),
                ..*patch
            })
        };
        let patches: Vec<Patch> = self.all_patches()?.iter().filter_map(within).collect();
        let levels = 1 + patches.iter().map(|patch| patch.level).max().unwrap_or(0);
        let mut halvings: Vec<(Plan, Source)> = Vec::new();
        for level in 1..levels {
            let from = halvings.last().map_or(&self.source, |last| &last.1);
            halvings.push(pyramid.halving(level, from, fineness, epsilon)?);
        }
        let corner = [1, 0].map(|axis| -self.source.extent[axis].start);
        let [across, down] = [0, 1].map(|i| {
            let all = ending(
                fineness.order,
                window[i].clone().count(),
                0,
                Boundary::HalfSymmetric,
                epsilon,
            );
            let kept = own[i].clone().map(|k| (k - window[i].start) as usize);
            let taps = Sparse::from_rows(kept, |k, entries| entries.extend(all.taps.row(k)));
            vec![Pass { taps, ..all }]
        });
        Ok(Projector {
            rescalings: (0..levels)
                .map(|level| pyramid.rescaling(level, corner))
                .collect(),
            window,
            patches,
            halvings,
            post: Separable { across, down },
        })
    }
}

impl Projector {
    fn quadrature<'a>(&'a self, plan: &'a Plan) -> Quadrature<'a> {
        let whole = &plan.warped().whole;
        Quadrature {
            field: &whole.field,
            order: whole.fineness.order,
            window: &self.window,
            patches: &self.patches,
            levels: &self.rescalings,
        }
    }

    pub fn paint<W: Work>(
        &self,
        plan: &Plan,
        prepared: Prepared<W>,
        epsilon: Epsilon,
        output: Output,
    ) -> Result<()> {
        let channels = output.dim().2;
        let (mut surfaces, mut last) = (Vec::new(), None::<Array3<W>>);
        for (halving, source) in &self.halvings {
            let mut half = blank(source, channels)?;
            let from = last
                .as_ref()
                .map_or(prepared.samples(), |last| W::input(last.view()));
            halving.run_linear(from.reborrow(), W::output(half.view_mut()))?;
            surfaces.push(Surface::of_tame(source, W::input(half.view()), epsilon)?);
            last = Some(half);
        }
        surfaces.insert(0, Surface::fit(&plan.source, prepared, epsilon)?);

        let quadrature = self.quadrature(plan);
        let [columns, rows] = quadrature.size();
        let mut products = Aligned::<W>::recycled(channels * rows * columns)?;
        quadrature.apply(&surfaces, &mut products);
        let holes = surfaces.swap_remove(0).holes;
        drop(surfaces);
        let products = ArrayView3::from_shape((channels, rows, columns), &products[..]);
        let products = products
            .expect("the products fill the window")
            .permuted_axes([1, 2, 0]);
        (self.post).paint::<W>(W::input(products), &holes, &plan.placement(), output)
    }

    pub fn adjoint<W: Work>(
        &self,
        plan: &Plan,
        epsilon: Epsilon,
        values: Input,
        result: Output,
    ) -> Result<()> {
        let (owners, post, quadrature) = (
            plan.owners()?,
            self.post.transposed(),
            self.quadrature(plan),
        );
        let sources = [&plan.source]
            .into_iter()
            .chain(self.halvings.iter().map(|level| &level.1));
        let prefilters: Vec<_> = sources
            .map(|source| transposed_prefilter(source, &quadrature, epsilon))
            .collect();
        Packing {
            frames: 1,
            width: 1,
        }
        .each::<W>(values, result, &|values, mut result, _| {
            let products = post.apply_to_lines(read_inside::<W>(values, Some(&owners), 1)?, 1)?;
            let padded = |domain: Domain| domain.samples() + 2 * domain.pad();
            let blanks = prefilters
                .iter()
                .map(|&([x, y], _)| Ok(([x, y], blank_lines(padded(x) * padded(y), 1)?)));
            let mut levels = blanks.collect::<Result<Vec<_>>>()?;
            quadrature.add_adjoint(&products, &mut levels);
            // From the coarsest level on, each hands its part down to the one that it was made from.
            let mut handed = None::<Array3<W>>;
            for (level, ([x, y], sums)) in levels.into_iter().enumerate().rev() {
                let mut samples = prefilters[level].1.apply_to_lines(sums, 1)?;
                for (sample, &more) in samples.iter_mut().zip(handed.iter().flatten()) {
                    *sample += more;
                }
                let samples = &samples[..x.samples() * y.samples()];
                let Some((halving, _)) = self.halvings[..level].last() else {
                    result.write_lines([0, 0], samples, 1, &mut Vec::new());
                    break;
                };
                let samples = ArrayView3::from_shape((y.samples(), x.samples(), 1), samples);
                let finer = handed.insert(blank(&halving.source, 1)?);
                halving.run_adjoint(
                    W::input(samples.expect("the sums fill the level")),
                    W::output(finer.view_mut()),
                )?;
            }
            Ok(())
        })
    }
}

fn blank<W: Work>(source: &Source, channels: usize) -> Result<Array3<W>> {
    let (rows, columns) = source.grid.shape;
    let array = zeros(&[rows, columns, channels])?.into_dimensionality();
    Ok(array.expect("the shape has three axes"))
}

/// The domains of a spline's padded coefficients, and the passes from them back to its samples.
fn transposed_prefilter(
    source: &Source,
    quadrature: &Quadrature,
    epsilon: Epsilon,
) -> ([Domain; 2], Separable) {
    let [(across, x), (down, y)] = [source.grid.shape.1, source.grid.shape.0].map(|len| {
        let (filter, domain) = source.along(quadrature.order, len, epsilon);
        let pad = domain.pad();
        let taps = Sparse::from_rows(0..len + 2 * pad, |k, entries| entries.push((k, 1.0)));
        (
            vec![Pass {
                filter,
                len,
                pad,
                taps,
            }],
            domain,
        )
    });
    ([x, y], Separable { across, down }.transposed())
}
