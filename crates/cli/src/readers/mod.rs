//! Turns each kind of input into points and their values. A reader knows nothing of the output.

pub mod columns;
mod counts;
mod samples;
mod slide;
mod table;

use formats::array::{Array, Channels, Raster};
use formats::table::points::Points;
use formats::table::{Classes, list, quote};

use std::path::Path;

use crate::report::Report;

pub use counts::Counts;
pub use slide::read as read_slide;
pub use table::{read as read_table, read_positions};

/// What the user asks of an input.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    pub input: &'a Path,
    /// The columns of x and y.
    pub positions: [Option<&'a str>; 2],
    pub values: &'a [String],
    pub join: Option<&'a Path>,
    pub samples: Option<&'a Path>,
}

/// What every reader gives.
pub struct Sites {
    pub points: Points,
    /// One row for each point, and a second axis if there are several channels.
    pub values: Raster,
    /// Empty if the channels have no names.
    pub channels: Vec<Channel>,
    /// If the file's format says that the values are counts, which a spline must not make negative:
    /// the total of all genes at each point.
    pub totals: Option<Vec<f64>>,
}

/// One of the values of a point.
#[derive(Default)]
pub struct Channel {
    pub name: String,
    pub unit: String,
    /// A mean of two of its values would mean nothing.
    pub is_label: bool,
    /// It is one of a scan's Euler angles, which mean something only together.
    pub is_angle: bool,
    /// The text that its numbers stand for, if they do.
    pub classes: Classes,
}

impl Sites {
    /// Takes the values out of `points`.
    fn new(mut points: Points, channels: Vec<Channel>, report: &mut Report) -> Self {
        let is_empty = |&channel: &usize| {
            let mut values = points.values.iter().skip(channel).step_by(channels.len());
            values.all(|value| !value.is_finite())
        };
        let empty: Vec<_> = (0..channels.len()).filter(is_empty).collect();
        if !empty.is_empty() {
            let names = list(empty.iter().map(|&each| quote(&channels[each].name)));
            report.note(format!(
                "there are no values in {names}, so all of the result is missing there"
            ));
        }
        for channel in channels.iter().filter(|each| !each.classes.is_empty()) {
            let legend = channel
                .classes
                .iter()
                .map(|(name, number)| format!("{number} is {}", quote(name)));
            let legend = legend.collect::<Vec<_>>().join(", ");
            report.note(format!(
                "the labels of {} are numbered: {legend}",
                quote(&channel.name)
            ));
        }
        let shape = [points.positions.len(), channels.len()];
        let axes = if channels.len() == 1 { 1 } else { 2 };
        let values = Array::from_f64(std::mem::take(&mut points.values), &shape[..axes]);
        let mut values = Raster::new(values, Channels::Planes);
        if channels.iter().all(|each| each.unit == channels[0].unit) {
            values.meta.header.set_unit(&channels[0].unit);
        }
        Self {
            points,
            values,
            channels,
            totals: None,
        }
    }
}
