//! The one place where the steps of a job are chosen.
//!
//! A [`Recipe`] is plain data. It follows from the job and a summary of its [`Data`], and the
//! other modules of `plan` only carry it out.

mod cartesian;
mod lattices;
mod text;

use lattice::Epsilon;

pub(super) use cartesian::{cartesian_routes, for_cartesian};
pub(super) use lattices::{for_lattices, lattice_routes};

use crate::arrays::{Survey, View, ViewMut};
use crate::geometry::PerAxis;
use crate::sample::Others;
use crate::{Method, Missing};

/// What the choice depends on, beside the job.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Data {
    /// Whether the input or the output has more digits than `f32`.
    pub is_double: bool,
    pub may_have_holes: bool,
    pub channels: usize,
    /// What a look at the samples has told. Until then they are taken to be ordinary.
    pub survey: Option<Survey>,
    pub is_adjoint: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Recipe {
    pub route: Route,
    /// Whether it computes in `f32`.
    pub is_single: bool,
    pub epsilon: Epsilon,
    pub marking: Marking,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Route {
    /// Copy the nearest sample.
    Copy,
    /// Copy a sample of the label that has the largest share.
    Votes,
    /// Go along one axis after the other.
    Passes(PerAxis<AxisRoute>),
    /// Take the nearest pixel of an image, or weigh the four around, where they lie.
    Direct,
    /// Sample the caller's array where it lies, as it needs no prefilter.
    InPlace,
    /// Fit planes of an image and sample them: for each tile of this shape whose window has at most
    /// so many samples, and otherwise for all outputs together.
    Planes(Option<([usize; 2], usize)>),
    /// Fit the window that the outputs need, in any number of axes, and sample it.
    Block,
    /// The outputs are so few that each is a job of its own.
    EachPoint,
    /// The same for a hexagonal array: fit only the crops that the outputs need.
    Crops,
    /// Fit a hexagonal array, and sample it along the rows of the output.
    Surface,
    /// Fit the spline, and project it as a short sum of separable steps.
    LowRank,
    /// Fit the spline, and weigh the sites around each output by polynomials of its place.
    Stencils,
    /// Fit the spline, sample its warp finely, and project that.
    Quadrature,
    /// Overlap the warped cells with the pixels.
    Cells,
    /// Apply weights that the plan keeps. With `true`, an array is filtered across its frames.
    Weights(bool),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct AxisRoute {
    /// How many outputs a tile has along this axis.
    pub tile: usize,
    /// Whether the prefilter is worked into the sums.
    pub is_banded: bool,
    pub others: Others,
}

/// Which outputs a missing sample makes NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Marking {
    /// Those in its cell.
    Cell,
    /// Those that cover no sample.
    Cover,
    /// The same, and each of the others is the mean of the samples that it does cover.
    Mean,
    /// None, unless there is no sample at all.
    Bridge,
}

impl Data {
    pub fn of(input: &View, output: &ViewMut) -> Self {
        Self {
            may_have_holes: input.kind().is_float(),
            channels: input.channels(),
            ..Self::of_complete(input.kind().is_double() || output.view().kind().is_double())
        }
    }

    /// One channel of ordinary samples.
    pub fn of_complete(is_double: bool) -> Self {
        Self {
            is_double,
            may_have_holes: false,
            channels: 1,
            survey: None,
            is_adjoint: false,
        }
    }

    fn survey(self) -> Survey {
        self.survey.unwrap_or(Survey::TAME)
    }
}

fn marking((method, missing): (Method, Missing), is_coarser: bool, has_cells: bool) -> Marking {
    match (method, missing) {
        (_, Missing::Bridge) => Marking::Bridge,
        (Method::LeastSquares, _) if is_coarser && has_cells => Marking::Mean,
        (Method::LeastSquares, _) if is_coarser => Marking::Cover,
        (Method::Conserve, _) => Marking::Cover,
        _ => Marking::Cell,
    }
}
