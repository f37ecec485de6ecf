//! A colour bar, or a key to labels, on a white panel to the right of a picture.

use anyhow::Result;
use formats::array::{Array, DType};
use ndarray::{Array3, aview1, s};

use super::text;
use crate::report::short;

pub enum Key<'a> {
    Bar {
        range: [f64; 2],
        colour: &'a dyn Fn(f64) -> [f64; 3],
    },
    Labels(Vec<(String, [f64; 3])>),
}

/// `picture` has four channels of bytes, and keeps its place at the top left.
pub fn append(picture: &Array, title: &str, key: &Key) -> Result<Array> {
    let (rows, columns) = picture.plane();
    let size = (rows / 28).max(14);
    let top = if title.is_empty() { size } else { 3 * size };
    // Patches of colour with their corners and heights, and words with their corners.
    let (mut patches, mut words) = (Vec::new(), vec![(title.to_owned(), (size, size))]);
    match key {
        Key::Bar {
            range: [low, high],
            colour,
        } => {
            let length = (rows.saturating_sub(top + 2 * size)).clamp(7 * size, 18 * size);
            for step in 0..=length {
                let value = high - (high - low) * step as f64 / length as f64;
                patches.push((colour(value), (top + step, size), (1, size)));
            }
            for tick in ticks(*low, *high) {
                let row = top + ((high - tick) / (high - low) * length as f64).round() as usize;
                patches.push(([0.0; 3], (row, 2 * size), (size / 14, size / 4)));
                words.push((
                    short(tick).replace('-', "−"),
                    (row - size / 2, 5 * size / 2),
                ));
            }
        }
        Key::Labels(labels) => {
            let line = 4 * size / 3;
            let widest = labels
                .iter()
                .map(|(name, _)| text::width(name, size))
                .max()
                .unwrap_or(0);
            let per_column = (rows.saturating_sub(top + size) / line).max(12);
            for (index, (name, colour)) in labels.iter().enumerate() {
                let (row, left) = (
                    top + index % per_column * line,
                    size + index / per_column * (widest + 5 * size / 2),
                );
                patches.push((*colour, (row, left), (size, size)));
                words.push((name.clone(), (row, left + 3 * size / 2)));
            }
        }
    }
    let extent = |(height, width): (usize, usize),
                  (word, (row, left)): &(String, (usize, usize))| {
        (
            height.max(row + 2 * size),
            width.max(left + text::width(word, size) + size),
        )
    };
    let bottom = patches.last().map_or(0, |(_, (row, _), _)| row + 2 * size);
    let (height, width) = words
        .iter()
        .fold((rows.max(bottom).max(top + 8 * size), 3 * size), extent);
    let height = patches
        .iter()
        .fold(height, |height, (_, (row, _), (len, _))| {
            height.max(row + len)
        });
    let mut panel = Array3::from_elem((height, width, 4), 255u8);
    for (colour, (row, left), (rows, columns)) in patches {
        let colour = colour.map(|value| value.round() as u8);
        panel
            .slice_mut(s![row..row + rows, left..left + columns, ..3])
            .assign(&aview1(&colour));
    }
    for (word, corner) in words {
        text::draw(&word, size, corner, |(row, column), ink| {
            for channel in 0..3 {
                if let Some(value) = panel.get_mut((row, column, channel)) {
                    *value = (f64::from(*value) * (1.0 - ink)) as u8;
                }
            }
        });
    }
    let mut page = Array::zeros(DType::U8, &[height, columns + width, 4])?;
    page.bytes_mut().fill(255);
    page.view_mut::<u8>()
        .slice_mut(s![..rows, ..columns, ..])
        .assign(&picture.view());
    page.view_mut::<u8>()
        .slice_mut(s![.., columns.., ..])
        .assign(&panel);
    Ok(page)
}

/// A few round numbers in a range.
fn ticks(low: f64, high: f64) -> impl Iterator<Item = f64> {
    let rough = (high - low) / 6.0;
    let decade = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0]
        .map(|factor| factor * decade)
        .into_iter()
        .find(|&step| step >= rough);
    let step = step.unwrap_or(10.0 * decade);
    let first = (low / step - 1e-6).ceil();
    let all = (0..8).map(move |index| (first + f64::from(index)) * step);
    all.filter(move |tick| *tick <= high + 1e-6 * step)
}
