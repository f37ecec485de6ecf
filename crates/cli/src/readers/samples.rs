//! Values from an array with one row for each point: a camera's events, or the spectra of fibres.

use std::path::Path;

use anyhow::{Result, bail};
use formats::array::{Channels, Raster};

use crate::files;

pub fn read(path: &Path, points: usize, notes: &mut Vec<String>) -> Result<Raster> {
    let Raster {
        array, mut meta, ..
    } = files::read_samples(path)?;
    // FITS counts its axes from 1, and from the last.
    let (array, channel_axis) = match *array.shape() {
        [rows] | [rows, _] if rows == points => (array, 1),
        [_, columns] if columns == points => {
            notes.push(format!(
                "{} has a column for each point, so its rows are the channels",
                path.display()
            ));
            (array.permuted(&[1, 0], &[])?, 2)
        }
        _ => bail!(
            "the array has shape {:?}, and must be ({points}) or ({points}, channels): one row for each point",
            array.shape()
        ),
    };
    meta.header
        .keep_axis_as_third((array.shape().len() == 2).then_some(channel_axis), notes);
    // Floats, because what lies outside the points is missing.
    let float = array.dtype().float();
    let array = array.cast(float)?;
    Ok(Raster {
        meta,
        ..Raster::new(array, Channels::Planes)
    })
}
