//! Copies to each output the sample that a list names for it.

use std::borrow::Cow;

use ndarray::{ArrayView1, ArrayView2, ArrayViewMut1, ArrayViewMut3, Axis};

use crate::Result;
use crate::arrays::{View, ViewMut, as_one_row, try_each};

/// A smaller task would cost more to hand over than to do.
const LEAST_TASK: usize = 1 << 17;

/// `samples` is of (sites, channels). `lookup` has the site of each output, by rows, or a number
/// past them all for `fill`.
pub(crate) fn copy<T: Clone + Send + Sync>(
    lookup: &[u32],
    samples: ArrayView2<T>,
    mut output: ArrayViewMut3<T>,
    fill: &T,
) {
    let (rows, columns, channels) = output.dim();
    // The copy follows the output through memory: site by site, or frame by frame.
    let by_sites = channels > 4 && output.strides()[2].abs() < output.strides()[1].abs();
    if by_sites || channels <= 4 {
        let band = LEAST_TASK.div_ceil(columns * channels).min(rows);
        let bands = output
            .axis_chunks_iter_mut(Axis(0), band)
            .zip(lookup.chunks(band * columns));
        let lines = by_sites.then(|| as_lines(samples, fill));
        lanes::for_each(bands, |(band, lookup)| match &lines {
            Some(lines) => copy_lines(lookup, lines, band, fill),
            None => copy_frames(lookup, samples, band, fill),
        });
    } else {
        let frames = LEAST_TASK.div_ceil(rows * columns);
        let packets = output
            .axis_chunks_iter_mut(Axis(2), frames)
            .zip(samples.axis_chunks_iter(Axis(1), frames));
        lanes::for_each(packets, |(output, samples)| {
            copy_frames(lookup, samples, output, fill)
        });
    }
}

/// The same for a row of an image. What lies `ahead` of its samples is fetched for later rows, as
/// a slanted row leaves each line of the source too soon for the CPU to see a stream.
#[inline(never)]
pub(crate) fn copy_pixels<T: Clone, const CHANNELS: usize>(
    lookup: &[u32],
    samples: &[T],
    line: &mut [T],
    fill: &T,
    ahead: isize,
) {
    let (pixels, fill) = (samples.as_chunks().0, std::array::from_fn(|_| fill.clone()));
    let copy = |to: &mut [[T; CHANNELS]], sites: &[u32]| {
        for i in 0..to.len().min(sites.len()) {
            to[i] = pixels.get(sites[i] as usize).unwrap_or(&fill).clone();
        }
    };
    let (eights, rest) = line.as_chunks_mut().0.as_chunks_mut::<8>();
    let (sites, other_sites) = lookup.as_chunks::<8>();
    for (to, sites) in eights.iter_mut().zip(sites) {
        // An address outside the array would cost a walk of the page tables.
        if let Some(later) = pixels.get((sites[0] as usize).wrapping_add_signed(ahead)) {
            lanes::prefetch_at(later);
        }
        copy(to, sites);
    }
    copy(rest, other_sites);
}

/// The samples with each site's channels together.
fn as_lines<'a, T: Clone + Send + Sync>(samples: ArrayView2<'a, T>, fill: &T) -> Cow<'a, [T]> {
    // So many sites at a time use whole cache lines of a frame.
    const SITES: usize = 32;
    if let Some(lines) = samples.to_slice() {
        return lines.into();
    }
    let channels = samples.ncols();
    let mut lines = vec![fill.clone(); samples.len()];
    let sites = (LEAST_TASK / channels).next_multiple_of(SITES).max(SITES);
    let parts = (lines.chunks_mut(sites * channels)).zip(samples.axis_chunks_iter(Axis(0), sites));
    lanes::for_each(parts, |(lines, samples)| {
        for (channel, frame) in samples.columns().into_iter().enumerate() {
            for (line, sample) in lines.chunks_exact_mut(channels).zip(frame) {
                line[channel].clone_from(sample);
            }
        }
    });
    lines.into()
}

fn copy_lines<T: Clone>(lookup: &[u32], lines: &[T], mut output: ArrayViewMut3<T>, fill: &T) {
    let channels = output.dim().2;
    for (mut to, &site) in output.rows_mut().into_iter().zip(lookup) {
        match (
            lines.chunks_exact(channels).nth(site as usize),
            to.as_slice_mut(),
        ) {
            (Some(line), Some(to)) => to.clone_from_slice(line),
            (Some(line), None) => to.assign(&ArrayView1::from(line)),
            (None, _) => to.fill(fill.clone()),
        }
    }
}

fn copy_frames<T: Clone>(
    lookup: &[u32],
    samples: ArrayView2<T>,
    output: ArrayViewMut3<T>,
    fill: &T,
) {
    let mut output = as_one_row(output);
    let columns = output.dim().1;
    for (mut row, lookup) in output.outer_iter_mut().zip(lookup.chunks(columns)) {
        for (to, from) in row.columns_mut().into_iter().zip(samples.columns()) {
            copy_frame(lookup, from, to, fill);
        }
    }
}

fn copy_frame<T: Clone>(lookup: &[u32], from: ArrayView1<T>, mut to: ArrayViewMut1<T>, fill: &T) {
    match (from.as_slice(), to.as_slice_mut()) {
        (Some(from), Some(to)) => {
            for (to, &site) in to.iter_mut().zip(lookup) {
                to.clone_from(from.get(site as usize).unwrap_or(fill));
            }
        }
        _ => to.zip_mut_with(&ArrayView1::from(lookup), |to, &site| {
            to.clone_from(from.get(site as usize).unwrap_or(fill))
        }),
    }
}

/// The transpose of a lookup: each sample gets the sum of the outputs that copy it. The last axis
/// of both arrays holds the channels, and a value that is not finite counts as 0.
pub(crate) fn add_back(lookup: &[u32], values: &View, result: &mut ViewMut) -> Result<()> {
    const CHANNELS: usize = 16;
    let (mut shape, last) = (result.shape().to_vec(), result.shape().len() - 1);
    let is_interleaved = values.strides()[values.shape().len() - 1].abs() == 1;
    shape[last] = if is_interleaved { CHANNELS } else { 1 };
    try_each(result.tiles(&shape), |(region, mut result)| {
        let (values, width) = (
            values.some_channels(region[last].clone()),
            region[last].len(),
        );
        let mut sums = lanes::zeroed::<f64>(result.view().len())?;
        let mut lines = [0.0_f64; 64 * CHANNELS];
        for (first, lookup) in (0..).step_by(64).zip(lookup.chunks(64)) {
            lanes::checkpoint_at(first / 64);
            values.read(first * width, &mut lines[..lookup.len() * width]);
            for (line, &site) in lines.chunks_exact(width).zip(lookup) {
                let to = sums
                    .chunks_exact_mut(width)
                    .nth(site as usize)
                    .unwrap_or_default();
                for (sum, &value) in to.iter_mut().zip(line) {
                    *sum += if value.is_finite() { value } else { 0.0 };
                }
            }
        }
        result.run().write(0, &sums);
        lanes::advance(sums.len());
        Ok(())
    })
}
