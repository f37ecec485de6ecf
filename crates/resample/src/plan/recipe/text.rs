//! A recipe in words, for `Plan::explain`.

use std::fmt;

use super::{Marking, Recipe, Route};

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Copy => "copy: each output is its nearest sample",
            Self::Votes => "votes: each output is the label that has the largest share",
            Self::Passes(_) => "passes: filters and weighted sums along one axis after the other",
            Self::Direct => "direct: the nearest pixels are read where they lie",
            Self::InPlace => "in place: the samples are weighed where they lie",
            Self::Planes(Some(_)) => {
                "tiles: the part of the image under each tile is fitted and sampled in cache"
            }
            Self::Planes(None) => "planes: the image is fitted, and then sampled",
            Self::Block => {
                "block: the part of the array under the outputs is fitted, and then sampled"
            }
            Self::EachPoint => "each point: a small part of the array is fitted for each output",
            Self::Crops => "crops: only the parts of the array under the outputs are fitted",
            Self::Surface => {
                "surface: the array is fitted, and sampled along the rows of the output"
            }
            Self::LowRank => {
                "low rank: the array is fitted, and projected by a few separable steps"
            }
            Self::Stencils => "stencils: the array is fitted, and projected one output at a time",
            Self::Quadrature => "quadrature: the image is fitted, sampled finely, and projected",
            Self::Cells => "cells: the cells of the outputs are overlapped with the pixels",
            Self::Weights(_) => "weights: the plan keeps the weights of each output",
        })
    }
}

impl fmt::Display for Recipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.route)?;
        if matches!(self.route, Route::Copy | Route::Votes) {
            return Ok(());
        }
        let kind = if self.is_single { "f32" } else { "f64" };
        write!(
            f,
            "\n  computed in {kind}, with epsilon {:e}",
            self.epsilon.get()
        )?;
        match &self.route {
            Route::Planes(Some(([rows, columns], _))) => {
                write!(f, "\n  tiles of {rows} rows and {columns} columns")?
            }
            Route::Passes(axes) => {
                for (number, axis) in axes.iter().enumerate() {
                    let banded = if axis.is_banded {
                        ", with the prefilter in the weights"
                    } else {
                        ""
                    };
                    write!(
                        f,
                        "\n  resampled axis {number}: {} outputs at a time{banded}",
                        axis.tile
                    )?;
                }
            }
            _ => {}
        }
        f.write_str(match self.marking {
            Marking::Cell => "\n  an output in the cell of a missing sample is NaN",
            Marking::Cover => "\n  an output that covers only missing samples is NaN",
            Marking::Mean => "\n  an output is the mean of the samples present in its cell",
            Marking::Bridge => "\n  missing samples are bridged",
        })
    }
}
