//! Moves the caller's arrays to and from lines: one for each site, with the frames side by side.

use std::ops::Range;

use lanes::{List, Real, dispatch, prefetch_at, transpose};
use ndarray::{
    ArrayBase, ArrayView1, ArrayView2, ArrayViewMut1, ArrayViewMut2, Axis, Ix3, RawData, Slice,
};

use super::{Element, Input, Output, with_view};

/// So many values are read at a time, within the caches.
const PART: usize = 1 << 14;

/// A packet's frames are too small a part of each site's for the CPU to see a stream. So those of
/// the site so far ahead are fetched.
const AHEAD: isize = 6;

#[inline(always)]
fn prefetch_line<T>(first: *const T, len: usize) {
    for offset in (0..len).step_by(64 / size_of::<T>()) {
        prefetch_at(first.wrapping_add(offset));
    }
}

/// The same elements in a single row, if the strides allow.
pub(crate) fn as_one_row<S: RawData>(mut array: ArrayBase<S, Ix3>) -> ArrayBase<S, Ix3> {
    array.merge_axes(Axis(0), Axis(1));
    array
}

/// The parts of some sites in each row of `columns`: the row, the columns, and the sites before.
fn by_rows(sites: Range<usize>, columns: usize) -> impl Iterator<Item = (usize, Slice, usize)> {
    (sites.start / columns..sites.end.div_ceil(columns)).map(move |row| {
        let (first, end) = (
            sites.start.max(row * columns),
            sites.end.min((row + 1) * columns),
        );
        (
            row,
            Slice::from(first - row * columns..end - row * columns),
            first - sites.start,
        )
    })
}

/// Whether the frames of an array of (sites, frames) lie one after the other.
fn is_by_frames<S: RawData>(array: &ArrayBase<S, ndarray::Ix2>) -> bool {
    array.dim().0 > 1 && array.strides()[0].abs() < array.strides()[1].abs()
}

impl Input<'_> {
    /// Copies each site's channels to the start of its line of `width`, or of the line that `slots`
    /// names for it. A slot past the lines is skipped.
    pub(crate) fn read_lines<W: Real>(self, slots: Option<&[u32]>, lines: &mut [W], width: usize) {
        let (rows, columns, _) = self.dim();
        if let Some(slots) = slots.filter(|_| width > 1 && rows == 1)
            && with_view!(Self, self, view => view.strides()[2] == 1)
        {
            return with_view!(Self, self, view => {
                read_to_slots(view.index_axis_move(Axis(0), 0), slots, lines, width)
            });
        }
        let (mut part, mut spare) = (List::new(), List::new());
        for first in (0..rows * columns).step_by(PART.div_ceil(width)) {
            let sites = first..(rows * columns).min(first + PART.div_ceil(width));
            let to = match slots {
                Some(_) => {
                    part.resize(sites.len() * width, W::zero());
                    &mut part[..]
                }
                None => &mut lines[first * width..],
            };
            with_view!(Self, self, view => {
                let view = as_one_row(view);
                for (row, columns, done) in by_rows(sites.clone(), view.dim().1) {
                    let from = view.index_axis_move(Axis(0), row).slice_axis_move(Axis(0), columns);
                    read(from, &mut to[done * width..], width, &mut spare);
                }
            });
            if let Some(slots) = slots {
                scatter(&part, &slots[sites], lines, width);
            }
        }
    }
}

fn scatter<W: Real>(part: &[W], slots: &[u32], lines: &mut [W], width: usize) {
    if width == 1 {
        for (&value, &slot) in part.iter().zip(slots) {
            lines
                .get_mut(slot as usize)
                .into_iter()
                .for_each(|to| *to = value);
        }
        return;
    }
    for (line, &slot) in part.chunks_exact(width).zip(slots) {
        let to = lines.chunks_exact_mut(width).nth(slot as usize);
        to.into_iter().for_each(|to| to.copy_from_slice(line));
    }
}

fn read_to_slots<T: Element, W: Real>(
    from: ArrayView2<T>,
    slots: &[u32],
    lines: &mut [W],
    width: usize,
) {
    let (ahead, frames) = (AHEAD * from.strides()[0], from.dim().1);
    dispatch!(_ => for (from, &slot) in from.outer_iter().zip(slots) {
        prefetch_line(from.as_ptr().wrapping_offset(ahead), frames);
        if let Some(to) = lines.get_mut((slot as usize).saturating_mul(width)..) {
            convert_from(from, to);
        }
    });
}

fn read<T: Element, W: Real>(
    from: ArrayView2<T>,
    lines: &mut [W],
    width: usize,
    spare: &mut List<W>,
) {
    let (sites, frames) = from.dim();
    if width == 1 {
        return dispatch!(_ => convert_from(from.column(0), lines));
    }
    if is_by_frames(&from) {
        spare.resize(frames * sites, W::zero());
        dispatch!(_ => for (from, to) in from.columns().into_iter().zip(spare.chunks_mut(sites)) {
            convert_from(from, to);
        });
        return transpose(spare, sites, lines, width, (frames, sites));
    }
    let ahead = AHEAD * from.strides()[0];
    dispatch!(_ => for (from, to) in from.outer_iter().zip(lines.chunks_mut(width)) {
        prefetch_line(from.as_ptr().wrapping_offset(ahead), frames);
        convert_from(from, to);
    });
}

#[inline(always)]
fn convert_from<T: Element, W: Real>(from: ArrayView1<T>, to: &mut [W]) {
    match from.as_slice() {
        Some(from) => {
            for (to, &value) in to.iter_mut().zip(from) {
                *to = W::of(value.into());
            }
        }
        None => strided_from(from, to),
    }
}

fn strided_from<T: Element, W: Real>(from: ArrayView1<T>, to: &mut [W]) {
    ArrayViewMut1::from(&mut to[..from.len()])
        .zip_mut_with(&from, |to, &value| *to = W::of(value.into()));
}

impl Output<'_> {
    /// Writes lines of `width` to the sites from `first` on, in the channels from `channel` on.
    pub(crate) fn write_lines<W: Real>(
        &mut self,
        [first, channel]: [usize; 2],
        lines: &[W],
        width: usize,
        spare: &mut List<W>,
    ) {
        with_view!(Self, self, view => {
            let channels = Slice::from(channel..view.dim().2.min(channel + width));
            let mut view = as_one_row(view.slice_axis_mut(Axis(2), channels));
            lanes::advance(lines.len() / width * view.dim().2);
            for (row, columns, done) in by_rows(first..first + lines.len() / width, view.dim().1) {
                let to = view.index_axis_mut(Axis(0), row).slice_axis_move(Axis(0), columns);
                write(&lines[done * width..], width, to, spare);
            }
        });
    }
}

pub(super) fn write<T: Element, W: Real>(
    lines: &[W],
    width: usize,
    mut to: ArrayViewMut2<T>,
    spare: &mut List<W>,
) {
    let (sites, frames) = to.dim();
    if width == 1 {
        return dispatch!(_ => convert_into(lines, to.column_mut(0)));
    }
    if is_by_frames(&to) {
        spare.resize(frames * sites, W::zero());
        transpose(lines, width, spare, sites, (sites, frames));
        return dispatch!(_ => for (from, to) in spare.chunks(sites).zip(to.columns_mut()) {
            convert_into(from, to);
        });
    }
    let ahead = AHEAD * to.strides()[0];
    dispatch!(_ => for (from, to) in lines.chunks(width).zip(to.outer_iter_mut()) {
        prefetch_line(to.as_ptr().wrapping_offset(ahead), frames);
        convert_into(from, to);
    });
}

#[inline(always)]
fn convert_into<T: Element, W: Real>(from: &[W], mut to: ArrayViewMut1<T>) {
    match to.as_slice_mut() {
        Some(to) => {
            for (to, &value) in to.iter_mut().zip(from) {
                *to = T::from_real(value);
            }
        }
        None => strided_into(from, to),
    }
}

fn strided_into<T: Element, W: Real>(from: &[W], mut to: ArrayViewMut1<T>) {
    let from = ArrayView1::from(&from[..to.len()]);
    to.zip_mut_with(&from, |to, &value| *to = T::from_real(value));
}
