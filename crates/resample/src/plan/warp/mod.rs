//! Warps by least squares and by `conserve`, which need the warp between the outputs too.

mod cells;
mod pyramid;
mod quadrature;

use std::sync::Arc;

use lattice::Epsilon;
use lattice::vector::cross;

pub(super) use quadrature::Projector;

use super::Plan;
use crate::geometry::{Area, Field, Grid, Mapping, Point, Source};
use crate::project::{Fineness, Patch};
use crate::recent::Recent;
use crate::{Fill, Method, Options, Result};

/// `clamp` looks no further along a step, in pixels of the input.
const LONGEST_STEP: f64 = 32.0;

/// A tile shares the whole's, so that both sample the same points.
#[derive(Clone)]
pub(super) struct Warp {
    whole: Arc<Whole>,
    /// The column and row at which this output starts in the whole's.
    start: [i64; 2],
}

struct Whole {
    field: Field,
    fineness: Fineness,
    /// Whether least squares can go axis by axis.
    is_upright: bool,
    patches: Recent<(), Vec<Patch>>,
    /// The largest cell that is measured, with the boundary's pixels or without.
    largest: Recent<bool, f64>,
}

/// How a warp is done that does not go axis by axis.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Way {
    Cells,
    Quadrature,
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

impl Plan {
    /// A warp by least squares or by `conserve`.
    pub(super) fn over_areas(
        mut source: Source,
        target: Grid,
        mut mapping: Mapping<'static>,
        method: Method,
        options: &Options,
    ) -> Result<Self> {
        let projects = method == Method::LeastSquares;
        // A quarter turn is upright on the transposed input.
        if let Some([u @ [0.0, ..], v @ [_, 0.0, _]]) = mapping.affine().filter(|_| projects) {
            source = Source::array(source.grid.by_columns()?, options)?;
            mapping = Mapping::Projective([v, u, [0.0, 0.0, 1.0]]);
        }
        let fineness = Fineness::new(options.order, options.epsilon);
        let margin = if projects {
            fineness.margin + fineness.reach()
        } else {
            0
        };
        let fill = options.fill.unwrap_or(Fill::Value(0.0));
        let whole = Whole {
            field: Field::new(&mapping, [source.grid.shape, target.shape], fill, margin)?,
            fineness,
            is_upright: is_upright(&mapping, &source.grid, &target),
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

    pub(super) fn way(&self) -> Option<Way> {
        match (self.method, &self.warp.as_ref()?.whole) {
            (Method::Conserve, _) => Some(Way::Cells),
            (_, whole) if whole.is_upright => None,
            _ if self.basis.is_cell() => Some(Way::Cells),
            _ => Some(Way::Quadrature),
        }
    }

    /// For a plan that has a [`Way`].
    fn warped(&self) -> &Warp {
        self.warp.as_ref().expect("only a warp has a way")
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
        if self.method == Method::LeastSquares && !field.insides(area)[0] {
            return Ok(None);
        }
        if self.way() == Some(Way::Quadrature) {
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

    /// How much the job shrinks: the most pixels of the input that a step of one output spans, in
    /// the tenth of the output where that is greatest. It is an estimate, from outputs that are
    /// inside, and 0 if there are none. Interpolation aliases badly from about 2 on.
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
        let (placement, (rows, columns)) = (self.placement(), self.target.shape);
        let mut spans = Vec::new();
        for row in (0..rows).step_by(rows.div_ceil(1024)) {
            let needed = placement.span(row, 0..columns).needed;
            let probes = needed.clone().step_by(needed.len() / 16 + 1);
            for column in probes.filter(|&column| placement.owner(row, column).is_some()) {
                let beside = |k: usize, len: usize| {
                    if k + 1 < len {
                        k + 1
                    } else {
                        k.saturating_sub(1)
                    }
                };
                let [x, y] = placement.position(row, column);
                let [[a, b], [c, d]] =
                    [(row, beside(column, columns)), (beside(row, rows), column)]
                        .map(|(row, column)| placement.position(row, column))
                        .map(|[u, v]| [u - x, v - y]);
                // The greater singular value.
                spans.push(0.5 * ((a + d).hypot(b - c) + (a - d).hypot(b + c)));
            }
        }
        spans.retain(|span| span.is_finite());
        spans.sort_by(f64::total_cmp);
        spans.get(spans.len() * 9 / 10).copied().unwrap_or(0.0)
    }
}

/// Whether each axis maps to itself, with taps and an array between the passes that are modest.
fn is_upright(mapping: &Mapping, source: &Grid, target: &Grid) -> bool {
    let Some([[width, 0.0, x], [0.0, height, y]]) = mapping.affine() else {
        return false;
    };
    let is_modest = |start: f64, step: f64, len: usize, count: usize| {
        let covered = step.abs() * (count + 128) as f64;
        start.abs() < 1e9 && step.abs() > 1e-6 && covered <= 256.0 * (len + count) as f64
    };
    let (from, to) = (source.shape, target.shape);
    is_modest(x, width, from.1, to.1)
        && is_modest(y, height, from.0, to.0)
        && from.0.saturating_mul(to.1) <= 4 * (source.len() + target.len()) + (1 << 22)
}
