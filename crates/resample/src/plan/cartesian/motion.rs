//! Where the outputs of a Cartesian job come from.

use std::ops::Range;
use std::sync::Arc;

use crate::Result;
use crate::arrays::{Kind, View, steps_of};
use crate::geometry::{Beyond, Linear, PerAxis, Rim};
use crate::sample::Positions;

#[derive(Clone)]
pub(in crate::plan) enum Motion<'a> {
    Linear(Linear),
    Map(Map<'a>),
}

/// A position for each output. The first axis of its view runs over the axes of the input. A copy holds
/// the coordinates of a position side by side, so that they are read as one stream.
#[derive(Clone)]
pub(in crate::plan) enum Map<'a> {
    Lent(View<'a>),
    Single(Arc<Vec<f32>>, PerAxis<usize>),
    Double(Arc<Vec<f64>>, PerAxis<usize>),
}

impl Map<'_> {
    /// A copy, in `f32` if that loses nothing, as it is then quicker to read.
    pub fn kept(map: &View) -> Result<Map<'static>> {
        let map = &map.with_first(&PerAxis::from_iter(1..map.shape().len()));
        let (shape, steps) = (PerAxis::from_slice(map.shape()), steps_of(map.shape()));
        let mut part = [0.0_f64; 256];
        let is_single = |first: usize| {
            let part = &mut part[..(map.len() - first).min(256)];
            map.read(first, part);
            part.iter().all(|&x| f64::from(x as f32) == x || x.is_nan())
        };
        if map.kind() == Kind::F32 || (0..map.len()).step_by(256).all(is_single) {
            let mut values = lanes::zeroed(map.len())?;
            map.read_to(&mut values, &steps);
            return Ok(Map::Single(values.into(), shape));
        }
        let mut values = lanes::zeroed(map.len())?;
        map.read_to(&mut values, &steps);
        Ok(Map::Double(values.into(), shape))
    }

    fn view(&self) -> View<'_> {
        let kept = match self {
            Self::Lent(view) => return view.clone(),
            Self::Single(values, shape) => View::of_reals(values, shape),
            Self::Double(values, shape) => View::of_reals(values, shape),
        };
        kept.with_first(&[kept.shape().len() - 1])
    }
}

impl Motion<'_> {
    pub fn linear(&self) -> Option<&Linear> {
        match self {
            Self::Linear(linear) => Some(linear),
            Self::Map(_) => None,
        }
    }

    /// The positions of a region's outputs.
    pub fn positions(&self, region: &[Range<usize>]) -> Positions<'_> {
        match self {
            Self::Linear(linear) => Positions::Linear(linear.starting_at(region)),
            Self::Map(map) => {
                let map = map.view();
                let planes = (0..map.shape()[0]).map(|axis| map.at(0, axis).part(region));
                Positions::Map(planes.collect())
            }
        }
    }

    /// What an output without a place gets. Where the rim has no fill, that is 0 behind a horizon,
    /// and NaN for a position that is not finite.
    pub(super) fn outside_value(&self, rim: Rim) -> f64 {
        match (rim.beyond, self.linear()) {
            (Beyond::Fill { value, .. }, _) => value,
            (_, Some(linear)) if linear.divisor.is_some() => 0.0,
            _ => f64::NAN,
        }
    }
}
