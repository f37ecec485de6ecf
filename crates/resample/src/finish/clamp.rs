//! Holds each output of a Cartesian job within the range of the samples around it.

use std::ops::Range;

use lanes::{Aligned, List, dispatch, transpose};

use super::OutputCell;
use super::extremes::{extremes, neutral, ranges_of_slabs, widen};
use crate::Result;
use crate::arrays::{View, ViewMut, Work, steps_of, try_each_with};
use crate::fit::missing::{Bits, Volume};
use crate::fit::with_window;
use crate::geometry::{Axis, Line, PerAxis, Region, TOLERANCE, Window, count_of, floor, shape_of};
use crate::sample::batch::BATCH;
use crate::sample::{Direct, Points, each_corner, suits_direct};

/// About so many values of the input or of the output are held at a time.
const TILE: usize = 1 << 18;

/// `lows` and `highs` are both the samples, or the ranges that stand in for missing ones. What is
/// not finite there does not count, and an output that is NaN stays so.
pub(crate) fn hold_in_range(
    points: &Points,
    cell: Option<&OutputCell>,
    [lows, highs]: [&View; 2],
    output: &mut ViewMut,
) -> Result<()> {
    match lows.kind().is_double() || output.view().kind().is_double() {
        true => hold::<f64>(points, cell, [lows, highs], output),
        false => hold::<f32>(points, cell, [lows, highs], output),
    }
}

/// One channel twice, with the least and the greatest value of its neighbours in each hole.
pub(crate) fn ranges_across_holes(axes: &[Axis], samples: &View) -> Result<[Aligned<f64>; 2]> {
    let (mut lows, mut highs) = (
        Aligned::recycled(samples.len())?,
        Aligned::recycled(samples.len())?,
    );
    let missing = Bits::read_missing(samples, &mut lows)?;
    highs.copy_from_slice(&lows);
    Volume::new(axes).each_ring(&missing, usize::MAX, |hole, _, known| {
        lows[hole] = known
            .iter()
            .map(|&other| lows[other])
            .fold(f64::INFINITY, f64::min);
        highs[hole] = known
            .iter()
            .map(|&other| highs[other])
            .fold(f64::NEG_INFINITY, f64::max);
    })?;
    Ok([lows, highs])
}

/// The least and the greatest sample for each value of a tile, and room to find them.
#[derive(Default)]
struct Limits<W> {
    ends: [Aligned<W>; 2],
    spare: Aligned<W>,
}

fn hold<W: Work>(
    points: &Points,
    cell: Option<&OutputCell>,
    samples: [&View; 2],
    output: &mut ViewMut,
) -> Result<()> {
    let (lines, channels) = (
        points.linear().and_then(|linear| linear.lines()),
        samples[0].channels(),
    );
    // A sample that is less than a step away along each axis is a corner anyway.
    let is_wide = |cell: &&OutputCell| cell.half.iter().any(|&half| half > 1.0 - 4.0 * TOLERANCE);
    let cell = cell.filter(|cell| lines.is_some() || is_wide(cell));
    let is_image =
        points.axes.len() == 2 && points.axes.iter().all(|axis| suits_direct(axis, false));
    if is_image && cell.is_none() && lines.is_none() && std::ptr::eq(samples[0], samples[1]) {
        lanes::for_each_with(
            output.tiles(&points.task_shape()),
            Direct::<W>::new,
            |direct, (region, mut tile)| {
                direct.hold(samples[0], &points.part(&region), &mut tile);
            },
        );
        return Ok(());
    }
    let halves = |axis: usize| cell.map_or(0.0, |cell| cell.half[axis]);
    let (mut shape, mut left) = (points.shape.clone(), (TILE / channels).max(1) as f64);
    for (axis, side) in shape.iter_mut().enumerate().rev() {
        let step = lines
            .as_ref()
            .map_or(1.0, |lines| lines[axis].1.abs().max(1.0));
        // The rows of a tile fill whole vectors, once they lie side by side.
        let room = match lines.as_ref().filter(|_| axis > 0) {
            Some(lines) => left / 32.0 / lines[axis - 1].1.abs().clamp(1.0, 8.0),
            None => left / if axis > 0 { 16.0 } else { 1.0 },
        };
        let fitting = (room / step) as usize;
        *side = if fitting > 16 {
            fitting / 16 * 16
        } else {
            fitting
        }
        .clamp(1, *side);
        left /= *side as f64 * step;
    }
    try_each_with(
        output.tiles(&shape),
        Limits::<W>::default,
        |limits, (region, mut tile): (Region, ViewMut)| {
            let points = points.part(&region);
            let count = points.len() * channels;
            match points.linear().and_then(|linear| linear.lines()) {
                Some(lines) => limits.of_boxes(&points, &lines, &halves, samples)?,
                None => limits.of_points(&points, cell, samples)?,
            }
            let Limits {
                ends: [lows, highs],
                spare,
            } = limits;
            spare.try_grow(count)?;
            // The limits of boxes lie as the output does, and the others by channels.
            let values = &mut spare[..count];
            let order: &[usize] = if lines.is_some() {
                &[]
            } else {
                &[points.shape.len()]
            };
            let by_limits = tile.view().with_first(order);
            by_limits.read_to(values, &steps_of(by_limits.shape()));
            dispatch!(_ => for ((value, &low), &high) in values.iter_mut().zip(&lows[..count]).zip(&highs[..count]) {
                let raised = if (low <= high) & (*value < low) { low } else { *value };
                *value = if (low <= high) & (raised > high) { high } else { raised };
            });
            match lines {
                Some(_) => tile.run().write(0, values),
                None => tile
                    .pixels()
                    .write_channels(0..points.len(), values, points.len()),
            }
            Ok(())
        },
    )
}

/// The indices of the corners around a position, and of all within `half` of it. On a sample, that
/// is the only corner, so that rounding does not choose between two.
#[inline]
fn around(x: f64, half: f64) -> Range<i64> {
    let first = floor(x + TOLERANCE).min(-floor(half + TOLERANCE - x));
    first..(-floor(TOLERANCE - x)).max(floor(x + half + TOLERANCE)) + 1
}

impl<W: Work> Limits<W> {
    /// For axes that are apart, the range of a box is found along one axis after the other.
    fn of_boxes(
        &mut self,
        points: &Points,
        lines: &[Line],
        halves: &dyn Fn(usize) -> f64,
        samples: [&View; 2],
    ) -> Result<()> {
        let (mut window, mut places) = (Window::new(), PerAxis::new());
        for (number, (axis, &(start, step))) in points.axes.iter().zip(lines).enumerate() {
            let (count, half, [least, most]) = (
                points.shape[number],
                halves(number),
                axis.rim.limits(axis.len),
            );
            let ends = [start, start + step * (count - 1) as f64].map(|x| x.clamp(least, most));
            let own = axis.window(
                [ends[0].min(ends[1]), ends[0].max(ends[1])],
                half as usize + 1,
            );
            let mut positions: List<f64> = (0..count.next_multiple_of(8))
                .map(|k| start + step * k as f64)
                .collect();
            axis.rim.place(axis.len, &own, &mut positions);
            // However large the cell, one period holds all its samples.
            let indices = |x: f64| around(x, half.min(axis.len as f64));
            let lens = positions[..count].iter().map(|&x| indices(x).count());
            let (most, last) = (lens.max().unwrap_or(0).max(1), own.end - own.start - 1);
            // Repeating its last line gives each output as many, which keeps the loops predictable.
            let lines = positions[..count].iter().flat_map(|&x| {
                let (all, own) = (indices(x), &own);
                let line = move |k: i64| match x.is_nan() {
                    true => u32::MAX,
                    false => axis
                        .place_in(own, (all.start + k).min(all.end - 1))
                        .clamp(0, last) as u32,
                };
                (0..most as i64).map(line)
            });
            places.push((List::from_iter(lines), most));
            window.push(own);
        }
        let mut first_shape = shape_of(&window);
        first_shape.push(samples[0].channels());
        first_shape[0] = points.shape[0];
        let is_shared = std::ptr::eq(samples[0], samples[1]);
        // The highs of the lows' samples, and the lows of the highs', are dropped.
        for side in 0..2 - usize::from(is_shared) {
            let [lows, highs] = &mut self.ends;
            let mut ends = [if side == 0 { lows } else { &mut self.spare }, highs];
            ends.iter_mut()
                .try_for_each(|ends| ends.try_grow(count_of(&first_shape)))?;
            let ends = ends.map(|ends| &mut ends[..count_of(&first_shape)]);
            with_window::<W, _>(samples[side], points.axes, &window, |samples| {
                ranges_of_slabs(samples, &places[0], ends)
            })?;
        }
        for (side, values) in self.ends.iter_mut().enumerate() {
            let mut shape = first_shape.clone();
            let run = [extremes::<W, 0>, extremes::<W, 1>][side];
            for (number, (lines, each)) in places.iter().enumerate().skip(1) {
                let (len, count) = (shape[number], lines.len() / each);
                let (outer, inner) = (count_of(&shape[..number]), count_of(&shape[number + 1..]));
                let spare = &mut self.spare;
                spare.try_grow(outer * count.max(len) * inner)?;
                if inner < 16 && outer >= 4 {
                    // The vectors run across the outer axes instead.
                    transpose(values, len * inner, spare, outer, (outer, len * inner));
                    values.try_grow(outer * count * inner)?;
                    let (from, to) = (
                        &spare[..outer * len * inner],
                        &mut values[..outer * count * inner],
                    );
                    run(from, to, lines, *each);
                    transpose(values, outer, spare, count * inner, (count * inner, outer));
                } else {
                    let matrices = values
                        .chunks(len * inner)
                        .zip(spare.chunks_mut(count * inner));
                    (matrices.take(outer)).for_each(|(from, to)| run(from, to, lines, *each));
                }
                std::mem::swap(values, spare);
                shape[number] = count;
            }
        }
        Ok(())
    }

    /// For any outputs, a batch at a time. The limits are by channels.
    fn of_points(
        &mut self,
        points: &Points,
        cell: Option<&OutputCell>,
        samples: [&View; 2],
    ) -> Result<()> {
        let (channels, len) = (samples[0].channels(), points.len());
        for (side, ends) in self.ends.iter_mut().enumerate() {
            ends.try_grow(len * channels)?;
            ends[..len * channels].fill(neutral(side));
        }
        // If both ends come from the same samples, those are read once.
        let passes = match std::ptr::eq(samples[0], samples[1]) {
            true => vec![(samples[0], 0..2)],
            false => vec![(samples[0], 0..1), (samples[1], 1..2)],
        };
        for (samples, sides) in passes {
            each_corner(points, samples, &mut |channel, first, values: &[W]| {
                let [lows, highs] = self
                    .ends
                    .each_mut()
                    .map(|ends| &mut ends[channel * len + first..][..values.len()]);
                dispatch!(_ => {
                    for (low, &value) in lows.iter_mut().zip(values).filter(|_| sides.start == 0) {
                        widen(0, low, value);
                    }
                    for (high, &value) in highs.iter_mut().zip(values).filter(|_| sides.end == 2) {
                        widen(1, high, value);
                    }
                });
            });
            if let Some(cell) = cell {
                each_covered(points, cell, samples, |output, pixels: &[W]| {
                    for side in sides.clone() {
                        for pixel in pixels.chunks_exact(channels) {
                            for (channel, &value) in pixel.iter().enumerate() {
                                widen(side, &mut self.ends[side][channel * len + output], value);
                            }
                        }
                    }
                });
            }
        }
        Ok(())
    }
}

/// Visits each output with runs of the samples whose centres its cell holds, channels side by side.
fn each_covered<W: Work>(
    points: &Points,
    cell: &OutputCell,
    samples: &View,
    mut visit: impl FnMut(usize, &[W]),
) {
    let (steps, channels) = (steps_of(samples.shape()), samples.channels());
    let (axes, last) = (points.axes, points.axes.len() - 1);
    let (mut batch, mut values) = (points.scratch(), List::new());
    let mut lists = [(); 2].map(|()| PerAxis::from_elem(0.0, axes.len()));
    let (mut window, mut index) = (
        Window::from_elem(0..0, axes.len()),
        PerAxis::from_elem(0, last),
    );
    let ([position, offset], window, index) = (
        lists.each_mut().map(|list| &mut list[..]),
        &mut window[..],
        &mut index[..],
    );
    for output in 0..points.len() {
        lanes::checkpoint_at(output);
        if output % BATCH == 0 {
            points.given(output..points.len().min(output + BATCH), &mut batch);
        }
        (position.iter_mut().zip(&batch)).for_each(|(x, all)| *x = all[output % BATCH]);
        if !points.is_inside(position) {
            continue;
        }
        for (i, axis) in axes.iter().enumerate() {
            // However large the cell, one period holds all its samples.
            window[i] = around(position[i], cell.half[i].min(axis.len as f64));
        }
        (0..last).for_each(|i| index[i] = window[i].start);
        loop {
            (0..last).for_each(|i| offset[i] = index[i] as f64 - position[i]);
            let mut holds = |&column: &i64| {
                offset[last] = column as f64 - position[last];
                cell.holds(offset)
            };
            // A cell is convex, so it holds one run of a row.
            let mut columns = window[last].clone();
            if let Some(mut column) = columns.find(&mut holds) {
                let end = columns.rfind(holds).unwrap_or(column) + 1;
                let row: usize = (0..last).map(|i| axes[i].slot(index[i]) * steps[i]).sum();
                let (held, own) = (axes[last].held(), 0..axes[last].len as i64);
                let is_whole = [held, own]
                    .iter()
                    .all(|all| all.start <= column && end <= all.end);
                let count = if is_whole { end - column } else { 1 };
                values.resize(count as usize * channels, W::zero());
                while column < end {
                    samples.read(row + axes[last].slot(column) * steps[last], &mut values);
                    visit(output, &values);
                    column += count;
                }
            }
            let Some(axis) = (0..last).rfind(|&i| index[i] + 1 < window[i].end) else {
                break;
            };
            index[axis] += 1;
            (axis + 1..last).for_each(|i| index[i] = window[i].start);
        }
    }
}
