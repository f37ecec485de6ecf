//! Puts together a warp by least squares: a pyramid if it needs one, inner products, a post-filter.

use std::sync::Arc;

use bspline1d::internal::{Domain, LineFilter};
use lanes::{Aligned, List};
use lattice::Epsilon;
use ndarray::{Array3, ArrayView3};

use super::pyramid::Pyramid;
use crate::Result;
use crate::arrays::{Input, Output, View, ViewMut, Work, zeros_of};
use crate::fit::{Prepared, Surface, blank_lines};
use crate::geometry::{Area, Point, Source, common, grown};
use crate::plan::cartesian::Carrier;
use crate::plan::lattices::LatticeJob;
use crate::plan::lattices::packets::{Packing, read_inside};
use crate::project::{Patch, Quadrature, Rescaling, Separable, patches};
use crate::sample::{Passes, Sums, render_planes};

pub(in crate::plan) struct Projector {
    /// The output and its margin, in the whole's columns and rows.
    window: Area,
    patches: Vec<Patch>,
    rescalings: Vec<Rescaling>,
    /// The job that makes each level after the first, and its spline.
    halvings: Vec<(Carrier<'static>, Source)>,
    post: Separable,
}

impl LatticeJob {
    fn all_patches(&self) -> Result<Arc<Vec<Patch>>> {
        let whole = &self.warped().whole;
        whole.patches.get_or_make((), || {
            let pyramid = Pyramid::new(whole.field.input, self.source.boundaries, whole.fineness);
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
        Ok(
            common(&grown(area, reach.max(margin)), &all)
                .expect("the outputs lie within the whole"),
        )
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

    pub(in crate::plan) fn projector(&self, epsilon: Epsilon) -> Result<Arc<Projector>> {
        (self.kept.projectors).get_or_make(epsilon, || self.new_projector(epsilon))
    }

    fn new_projector(&self, epsilon: Epsilon) -> Result<Projector> {
        let (fineness, own) = (self.warped().whole.fineness, self.own_area());
        let (window, (rows, columns)) = (self.window_of(&own, epsilon)?, self.source.grid.shape);
        let pyramid = Pyramid::new([columns, rows], self.source.boundaries, fineness);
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
        let mut halvings: Vec<(Carrier<'static>, Source)> = Vec::new();
        for level in 1..levels {
            let from = halvings.last().map_or(&self.source, |last| &last.1);
            halvings.push(pyramid.halving(level, from, fineness, epsilon)?);
        }
        let corner = [1, 0].map(|axis| -self.source.extent[axis].start);
        let shape = [1, 0].map(|i| window[i].clone().count());
        let kept = [1, 0].map(|i| {
            (own[i].start - window[i].start) as usize..(own[i].end - window[i].start) as usize
        });
        Ok(Projector {
            rescalings: (0..levels)
                .map(|level| pyramid.rescaling(level, corner))
                .collect(),
            window,
            patches,
            halvings,
            post: Separable::ending(fineness.order, shape, kept, epsilon)?,
        })
    }
}

impl Projector {
    fn quadrature<'a>(&'a self, plan: &'a LatticeJob) -> Quadrature<'a> {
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
        plan: &LatticeJob,
        prepared: Prepared<W>,
        epsilon: Epsilon,
        output: Output,
    ) -> Result<()> {
        let channels = output.dim().2;
        let (mut surfaces, mut last) = (List::new(), None::<Array3<W>>);
        for (halving, source) in &self.halvings {
            let mut half = blank(source, channels)?;
            let from = last
                .as_ref()
                .map_or(prepared.samples(), |last| View::of(last.view()));
            halving.apply(&from, ViewMut::of(half.view_mut()))?;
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
        let filter = |plane: &[W]| self.post.apply_to_lines(plane, 1);
        let planes = products
            .chunks(rows * columns)
            .map(filter)
            .collect::<Result<List<_>>>()?;
        let planes: List<&[W]> = planes.iter().map(|plane| &plane[..]).collect();
        render_planes(
            &plan.placement(),
            &holes,
            (&planes, plan.target.shape.1),
            output,
        );
        Ok(())
    }

    pub fn adjoint<W: Work>(
        &self,
        plan: &LatticeJob,
        epsilon: Epsilon,
        values: Input,
        result: Output,
    ) -> Result<()> {
        let (owners, post, quadrature) = (
            plan.owners()?,
            self.post.transposed()?,
            self.quadrature(plan),
        );
        let sources = [&plan.source]
            .into_iter()
            .chain(self.halvings.iter().map(|level| &level.1));
        let prefilters = sources
            .clone()
            .map(|source| transposed_prefilter(source, &quadrature, epsilon));
        let (prefilters, sources) = (
            prefilters.collect::<Result<Vec<_>>>()?,
            Vec::from_iter(sources),
        );
        Packing {
            frames: 1,
            width: 1,
        }
        .each::<W>(values, result, &|values, mut result, _| {
            let products = post.apply_to_lines(&read_inside::<W>(values, Some(&owners), 1)?, 1)?;
            let padded = |domain: Domain| domain.samples() + 2 * domain.pad();
            let blanks = prefilters
                .iter()
                .map(|&([x, y], _)| Ok(([x, y], blank_lines(padded(x) * padded(y), 1)?)));
            let mut levels = blanks.collect::<Result<List<_>>>()?;
            quadrature.add_adjoint(&products, &mut levels);
            // From the coarsest level on, each hands its part down to the one that it was made from.
            let mut handed = None::<Array3<W>>;
            for (level, ([x, y], sums)) in levels.into_iter().enumerate().rev() {
                let mut samples = prefilters[level].1.apply_to_lines(&sums, 1)?;
                for (sample, &more) in samples.iter_mut().zip(handed.iter().flatten()) {
                    *sample += more;
                }
                let samples = &samples[..x.samples() * y.samples()];
                let Some((halving, _)) = self.halvings[..level].last() else {
                    result.write_lines([0, 0], samples, 1, &mut lanes::List::new());
                    break;
                };
                let samples = ArrayView3::from_shape((y.samples(), x.samples(), 1), samples);
                let finer = handed.insert(blank(sources[level - 1], 1)?);
                let samples = View::of(samples.expect("the sums fill the level"));
                halving.adjoint(&samples, ViewMut::of(finer.view_mut()))?;
            }
            Ok(())
        })
    }
}

fn blank<W: Work>(source: &Source, channels: usize) -> Result<Array3<W>> {
    let (rows, columns) = source.grid.shape;
    zeros_of((rows, columns, channels))
}

/// The domains of a spline's padded coefficients, and the passes from them back to its samples.
fn transposed_prefilter(
    source: &Source,
    quadrature: &Quadrature,
    epsilon: Epsilon,
) -> Result<([Domain; 2], Separable)> {
    let [x, y] = source.along(quadrature.order, epsilon);
    let domains = [x.1, y.1];
    let back = |(filter, domain): (LineFilter, Domain)| {
        let (len, padded) = (domain.samples(), domain.samples() + 2 * domain.pad());
        // The padding is the coefficients of the samples as the boundary continues them.
        let (margin, boundary) = (filter.margin(), filter.boundary());
        let extension = Sums::new(padded + 2 * margin, len, |k, entries| {
            entries.push((
                boundary.fold(k as i64 - (margin + domain.pad()) as i64, len),
                1.0,
            ));
        })?;
        let between_zeros = Sums::new(padded, padded + 2 * margin, |k, entries| {
            entries.push((k + margin, 1.0))
        })?;
        let filtered = Passes::new(padded)
            .sum(between_zeros.transposed()?)?
            .filter(filter);
        filtered.sum(extension.transposed()?)
    };
    Ok((domains, Separable([back(y)?, back(x)?])))
}
