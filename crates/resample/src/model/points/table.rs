//! The caller's arrays, checked, and the channels in them that can share their work.

use ndarray::{ArrayView1, ArrayView2};

use super::{Member, Noise};
use crate::error::check_shape;
use crate::geometry::{Point, bounds};
use crate::{Error, Result};

/// Channels whose points differ by one shift, to this share of their extent, have the same region.
const RIGID: f64 = 1e-12;

pub(super) struct Table<'a> {
    positions: [ArrayView2<'a, f64>; 2],
    pub values: ArrayView2<'a, f64>,
    /// The variances, or the exposures of counts.
    beside: Option<ArrayView2<'a, f64>>,
    pub are_counts: bool,
    lengths: Option<&'a [f64]>,
}

impl<'a> Table<'a> {
    pub fn new<'n: 'a>(
        positions: [ArrayView2<'a, f64>; 2],
        values: ArrayView2<'a, f64>,
        noise: Noise<'n>,
        lengths: Option<&'a [f64]>,
    ) -> Result<Self> {
        let (points, channels) = values.dim();
        check_shape("input", (1, points.min(points * channels)))?;
        let (name, beside) = match noise {
            Noise::Equal => ("", None),
            Noise::Variance(variances) => ("variance", Some(variances.reborrow())),
            Noise::Counts(exposures) => ("exposure", exposures.map(ArrayView2::reborrow)),
        };
        for (name, array) in [
            ("x", Some(positions[0])),
            ("y", Some(positions[1])),
            (name, beside),
        ] {
            if let Some(array) =
                array.filter(|array| ![(points, 1), (points, channels)].contains(&array.dim()))
            {
                let expected = format!("[{points}, {channels}] or [{points}, 1]");
                return Err(Error::shape(name, array.shape(), expected));
            }
        }
        if let Some(lengths) = lengths.filter(|lengths| ![1, channels].contains(&lengths.len())) {
            return Err(Error::shape(
                "list of lengths",
                &[lengths.len()],
                format!("[{channels}] or [1]"),
            ));
        }
        Ok(Self {
            positions,
            values,
            beside,
            are_counts: matches!(noise, Noise::Counts(_)),
            lengths,
        })
    }

    pub fn has_variances(&self) -> bool {
        self.beside.is_some() && !self.are_counts
    }

    pub fn length(&self, channel: usize) -> Option<f64> {
        (self.lengths).map(|lengths| lengths[channel.min(lengths.len() - 1)])
    }

    pub fn points(&self, channel: usize) -> Vec<Point> {
        let [x, y] = self.positions.map(|array| column(array, channel));
        x.iter().zip(y).map(|(&x, &y)| [x, y]).collect()
    }

    /// Runs of channels whose points are those of the run's first, but for a shift.
    pub fn rigid_runs(&self) -> Vec<Vec<Member>> {
        let unmoved = |channel| Member {
            channel,
            shift: [0.0; 2],
        };
        let channels = 0..self.values.ncols();
        if self.positions.iter().all(|array| array.ncols() == 1) {
            return vec![channels.map(unmoved).collect()];
        }
        let (mut runs, mut first, mut slack) =
            (Vec::<Vec<Member>>::new(), Vec::<Point>::new(), 0.0);
        for channel in channels {
            let points = self.points(channel);
            let shift = first
                .first()
                .map(|from| [0, 1].map(|i| points[0][i] - from[i]));
            let is_rigid = |shift: &Point| {
                let follows = |(from, to): (&Point, &Point)| {
                    (0..2).all(|i| (to[i] - from[i] - shift[i]).abs() <= slack)
                };
                first.iter().zip(&points).all(follows)
            };
            match (shift.filter(is_rigid), runs.last_mut()) {
                (Some(shift), Some(run)) => run.push(Member { channel, shift }),
                _ => {
                    let [low, high] = bounds(points.iter().copied());
                    (slack, first) = (RIGID * (high[0] - low[0]).min(high[1] - low[1]), points);
                    runs.push(vec![unmoved(channel)]);
                }
            }
        }
        runs
    }

    /// The weight of each of a channel's samples, or for counts its exposure. It is 0 if it is missing.
    pub fn weights(&self, channel: usize) -> Result<Vec<f64>> {
        let beside = self.beside.map(|array| column(array, channel));
        let weight = |(point, &value): (usize, &f64)| {
            let given = beside.map_or(1.0, |beside| beside[point]);
            let refuse = |name, expected, value: f64| {
                let place = match self.values.ncols() {
                    1 => format!("point {point}"),
                    _ => format!("point {point} of channel {channel}"),
                };
                Err(Error::value(
                    name,
                    expected,
                    format_args!("{value} at {place}"),
                ))
            };
            match self.are_counts {
                _ if !value.is_finite() || !given.is_finite() => Ok(0.0),
                true if value < 0.0 => refuse("count", "zero or more, never negative", value),
                true if given < 0.0 => refuse("exposure", "zero or more, never negative", given),
                true if given == 0.0 && value > 0.0 => {
                    refuse("count without any exposure", "0", value)
                }
                true => Ok(given),
                false if given < 0.0 => refuse("variance", "positive, never negative", given),
                false if !given.recip().is_finite() => refuse(
                    "variance",
                    "positive, or NaN or infinite for a sample that has no weight",
                    given,
                ),
                false => Ok(given.recip()),
            }
        };
        self.values
            .column(channel)
            .iter()
            .enumerate()
            .map(weight)
            .collect()
    }
}

/// A channel's column, of an array that may have one for all.
fn column(array: ArrayView2<'_, f64>, channel: usize) -> ArrayView1<'_, f64> {
    array.index_axis_move(ndarray::Axis(1), channel.min(array.ncols() - 1))
}
