//! Warps by least squares, `conserve` and `majority`, which need the warp between the outputs too.

mod cells;
mod pyramid;
mod quadrature;

use std::ops::Range;
use std::sync::Arc;

use lattice::Epsilon;
use lattice::vector::cross;

pub(super) use quadrature::Projector;

use super::LatticeJob;
use crate::geometry::{Area, Grid, Mapping, Point, Source, WarpField};
use crate::project::{Fineness, PATCH_SIDE, Patch};
use crate::recent::Recent;
use crate::{Fill, Method, Options, Result};

/// `clamp` looks no further along a step, in pixels of the input.
const LONGEST_STEP: f64 = 32.0;

/// What a warp knows between its outputs. A tile shares it with the whole, so that both sample the
/// same points.
#[derive(Clone)]
pub(super) struct Warp {
    whole: Arc<Whole>,
    /// The column and row at which this output starts in the whole's.
    start: [i64; 2],
}

struct Whole {
    field: WarpField,
    fineness: Fineness,
    patches: Recent<(), Vec<Patch>>,
    /// The largest cell that is measured, with the boundary's pixels or without.
    largest: Recent<bool, f64>,
}

impl Warp {
    /// The same for a window that starts at this column and row.
    pub fn starting_at(&self, start: [i64; 2]) -> Self {
        Self {
            whole: self.whole.clone(),
            start,
        }
    }

    fn steps(&self, row: usize, column: usize) -> [Point; 2] {
        (self.whole.field).steps([self.start[0] + column as i64, self.start[1] + row as i64])
    }

    /// Whether the output is coarser than the input here, in area or along an axis.
    pub fn is_coarser(&self, row: usize, column: usize) -> bool {
        // A map is often rounded to `f32`.
        let rounding = if self.whole.field.matrix().is_some() {
            1e-6
        } else {
            1e-3
        };
        let [a, b] = self.steps(row, column);
        let sizes = [
            a[0] * a[0] + a[1] * a[1],
            b[0] * b[0] + b[1] * b[1],
            cross(a, b).abs(),
        ];
        sizes.iter().any(|&size| size > 1.0 + 2.0 * rounding)
    }

    /// The corners of an output's cell about its centre, if it is coarser than the input.
    pub fn wide_cell(&self, row: usize, column: usize) -> Option<[Point; 4]> {
        let [a, b] = self.steps(row, column).map(|[x, y]| {
            let share = 0.5 * (LONGEST_STEP / x.abs().max(y.abs())).min(1.0);
            [x * share, y * share]
        });
        let corners = [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]];
        let corner = |[s, t]: Point| [s * a[0] + t * b[0], s * a[1] + t * b[1]];
        (self.is_coarser(row, column) && cross(a, b).is_finite()).then(|| corners.map(corner))
    }
}

impl LatticeJob {
    /// A warp by least squares, `conserve` or `majority`.
    pub fn over_areas(
        mut source: Source,
        target: Grid,
        mapping: Mapping<'static>,
        method: Method,
        options: &Options,
    ) -> Result<Self> {
        let projects = method == Method::LeastSquares;
        let fineness = Fineness::new(options.only_order()?, options.epsilon);
        let margin = if projects {
            fineness.margin + fineness.reach()
        } else {
            0
        };
        let fill = options.fill.unwrap_or(Fill::Value(0.0));
        let whole = Whole {
            field: WarpField::new(&mapping, [source.grid.shape, target.shape], fill, margin)?,
            fineness,
            patches: Recent::new(),
            largest: Recent::new(),
        };
        let warp = Warp {
            whole: Arc::new(whole),
            start: [0; 2],
        };
        if projects {
            // Only without perspective is the ratio of the spacings the same everywhere.
            let ratio = mapping
                .affine()
                .map(|[u, v]| u[0].hypot(v[0]).max(u[1].hypot(v[1])));
            source.caution = source.caution.for_projection(ratio.unwrap_or(1.0));
            source.marks &= ratio.is_some() && !warp.is_coarser(0, 0);
        }
        let mut plan = Self::new(source, target, mapping, method, options)?;
        plan.warp = Some(warp);
        Ok(plan)
    }

    pub fn is_warp(&self) -> bool {
        self.warp.is_some()
    }

    fn warped(&self) -> &Warp {
        self.warp.as_ref().expect("the job is a warp")
    }

    /// The columns and rows of this output in the whole's.
    fn own_area(&self) -> Area {
        let ([x, y], (rows, columns)) = (self.warped().start, self.target.shape);
        [x..x + columns as i64, y..y + rows as i64]
    }

    /// The least and the greatest position at which these outputs look at the input, if any.
    pub(super) fn looked_at(&self, area: &Area, epsilon: Epsilon) -> Result<Option<[Point; 2]>> {
        let field = &self.warped().whole.field;
        let everything = [[-1.0; 2], field.input.map(|len| len as f64)];
        if self.method != Method::Conserve && !field.insides(area)[0] {
            return Ok(None);
        }
        if self.method == Method::LeastSquares && !self.basis.is_cell() {
            return Ok(Some(self.sampled_for(area, epsilon)?.unwrap_or(everything)));
        }
        let extent = field.extent(area).unwrap_or(everything);
        let clip = |corner: Point| [0, 1].map(|i| corner[i].clamp(-1.0, everything[1][i]));
        Ok(Some(if self.extends_cells() {
            extent
        } else {
            extent.map(clip)
        }))
    }
}

/// So far off, a map still counts for the corners of a cell, beside its gaps and jumps.
const CORNER_REACH: usize = 8;

/// The stretch of a map that counts for some of its outputs along an axis. Least squares samples a
/// map in squares, so for it the stretch starts where a square does.
pub(in crate::plan) fn map_stretch(outputs: Range<usize>, options: &Options) -> Range<usize> {
    match options.method {
        Some(Method::Conserve | Method::Majority) => {
            outputs.start.saturating_sub(CORNER_REACH)..outputs.end + CORNER_REACH
        }
        Some(Method::LeastSquares) => {
            let (reach, side) = (16 * (options.order.get() + 2), PATCH_SIDE as usize);
            let [first, last] =
                [outputs.start.saturating_sub(reach), outputs.end + reach].map(|k| k / side);
            first.saturating_sub(1) * side..(last + 2) * side
        }
        _ => outputs,
    }
}
