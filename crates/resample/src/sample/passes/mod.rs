//! Resamples an array one axis after the other: zooms, shifts, resizes, and the filters that end a
//! projection.
//!
//! The first axis is swept in bands. A band goes through all the other axes while it is in cache.
//! A recursive filter along the first axis needs all of it, so a sweep ends before each.

mod convolution;
mod sink;
mod sliding;
mod space;
mod steps;
mod sums;

use std::ops::Range;

use bspline1d::internal::filter_axis;
use lanes::{Aligned, QUAD};

pub(crate) use sink::Sink;
pub(crate) use sliding::{Sliding, SlidingKernel};
pub(crate) use steps::{Passes, Step};
pub(crate) use sums::Sums;

use crate::Result;
use crate::arrays::{Kind, Number, Strip, View, Work, steps_of, try_each_with};
use crate::geometry::PerAxis;
use space::Space;
use sums::Lines;

/// The values of a band.
const BAND: usize = 1 << 14;

/// A larger slab is swept along its own first axis, and a huge one is shared among threads.
const LARGE_SLAB: usize = 1 << 16;
const HUGE_SLAB: usize = 1 << 18;

/// The most values that are copied at a time from an array that cannot be summed where it lies.
const COPIED: usize = 1 << 16;

/// The values of a strip, which stay in cache through all the steps of the first axis.
const STRIP: usize = 1 << 16;

/// When the later axes are done, among the steps of an axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Others {
    Before,
    /// After its first sums, which shrink it. Rounding errors then meet the last filters of several
    /// axes, which only low orders can afford.
    Between,
    After,
}

/// An axis of the array, and what is done along it.
#[derive(Clone, Copy)]
pub(crate) struct Level<'a> {
    len: usize,
    count: usize,
    steps: &'a [Step],
    /// How many of the steps come before the later axes.
    turn: usize,
}

impl<'a> Level<'a> {
    pub fn new(passes: &'a Passes, others: Others) -> Self {
        Self {
            len: passes.len,
            count: passes.count(),
            steps: &passes.steps,
            turn: match (others, passes.steps.first()) {
                (Others::Between, Some(Step::Sums(_))) => 1,
                (Others::Before | Others::Between, _) => 0,
                (Others::After, _) => passes.steps.len(),
            },
        }
    }

    /// Runs a filter that the passes start with on the first axis of `values`, where they lie, and
    /// gives the steps that are left. Those all come before the later axes.
    pub fn begun<W: Work>(passes: &'a Passes, values: &mut [W], inner: usize) -> Self {
        let mut level = Self::new(passes, Others::After);
        if let [Step::Filter(filter), rest @ ..] = level.steps {
            filter_axis(filter, &mut values[..level.len * inner], level.len, inner);
            (level.steps, level.turn) = (rest, rest.len());
        }
        level
    }

    pub fn carried(len: usize) -> Self {
        Self {
            len,
            count: len,
            steps: &[],
            turn: 0,
        }
    }
}

/// The values in a slab of these axes, before their steps and after.
fn sizes(levels: &[Level]) -> [usize; 2] {
    let times = |[from, to]: [usize; 2], level: &Level| [from * level.len, to * level.count];
    levels.iter().fold([1; 2], times)
}

fn any_steps(levels: &[Level]) -> bool {
    levels.iter().any(|level| !level.steps.is_empty())
}

/// The values of a cache line. Fewer side by side do not fill the vectors.
const fn enough<W>() -> usize {
    64 / size_of::<W>()
}

/// Takes `input`, which has an axis for each level, through their steps.
pub(crate) fn run_passes<W: Work>(
    levels: &[Level],
    input: &View,
    sink: &mut Sink<W>,
) -> Result<()> {
    let (level, mut later) = (&levels[0], &levels[1..]);
    let (mut shape, mut done) = (PerAxis::from_slice(input.shape()), 0);
    let (mut made, mut kept) = (None::<Aligned<W>>, 0..shape[0]);
    loop {
        let is_due = |done: usize| any_steps(later) && done == level.turn;
        if let Some(Step::Crop(part)) = level.steps.get(done).filter(|_| !is_due(done)) {
            (kept, done) = (kept.start + part.start..kept.start + part.end, done + 1);
        }
        let mut from =
            (made.as_ref()).map_or_else(|| input.clone(), |made| View::of_reals(made, &shape));
        from.narrow(0, kept);
        shape[0] = from.shape()[0];
        let sums = match level.steps.get(done) {
            Some(Step::Sums(sums)) if !is_due(done) => Some(sums),
            _ => None,
        };
        done += usize::from(sums.is_some());
        let sweep = Sweep {
            sums,
            later: if is_due(done) {
                std::mem::take(&mut later)
            } else {
                &[]
            },
            from: &from,
        };
        if done == level.steps.len() {
            return sweep.run(sink);
        }
        shape[0] = sums.map_or(shape[0], Sums::count);
        (shape[1..].iter_mut().zip(sweep.later)).for_each(|(len, level)| *len = level.count);
        let mut next = Aligned::recycled(crate::geometry::count_of(&shape))?;
        sweep.run(&mut Sink::Values(&mut next))?;
        if !any_steps(later) && by_strips(&level.steps[done..], &next, shape[0], sink)? {
            return Ok(());
        }
        while let Some(Step::Filter(filter)) = level.steps.get(done) {
            filter_axis(filter, &mut next, shape[0], shape[1..].iter().product());
            done += 1;
        }
        (made, kept) = (Some(next), 0..shape[0]);
    }
}

/// Takes `len` lines through their last steps and to the caller's array, a strip of columns at a
/// time. It tells whether it has, which is only if they are too many for the cache, and go
/// through two filters.
fn by_strips<W: Work>(
    steps: &[Step],
    values: &[W],
    len: usize,
    sink: &mut Sink<W>,
) -> Result<bool> {
    let count = steps.iter().fold(len, |len, step| step.after(len));
    let (slab, unit) = (values.len() / len, 12 * enough::<W>());
    let width = (STRIP / len.max(count) / unit).max(1) * unit;
    let is_long = matches!(steps, [Step::Filter(_), Step::Sums(_), Step::Filter(_), ..]);
    let (Sink::Array(run, finish), true) = (sink, slab > width && is_long) else {
        return Ok(false);
    };
    let work = |space: &mut Space<W>, mut strip: Strip| {
        let columns = strip.columns();
        if finish.is_in_vain() {
            return Ok(());
        }
        // Whole cache lines are quicker to load and to store.
        let pitch = columns.len().next_multiple_of(enough::<W>());
        space.values.try_grow(len * pitch)?;
        for (line, to) in values.chunks(slab).zip(space.values.chunks_mut(pitch)) {
            // Such short runs make no stream that the CPU would see.
            let later = line.as_ptr().wrapping_add(8 * slab + columns.start);
            (0..=pitch)
                .step_by(enough::<W>())
                .for_each(|i| lanes::prefetch_near(later.wrapping_add(i)));
            to[..columns.len()].copy_from_slice(&line[columns.clone()]);
            to[columns.len()..].fill(W::zero());
        }
        space.one_axis(steps, [1, len, pitch])?;
        let results = &mut space.values[..count * pitch];
        finish.apply(results);
        strip.write(results, pitch);
        lanes::advance(count * columns.len());
        Ok(())
    };
    try_each_with(run.strips(slab, width), Space::default, work).map(|()| true)
}

/// One pass over the first axis: its sums, if any, and then the steps of the later axes, if any.
struct Sweep<'a> {
    sums: Option<&'a Sums>,
    later: &'a [Level<'a>],
    from: &'a View<'a>,
}

impl Sweep<'_> {
    fn run<W: Work>(&self, sink: &mut Sink<W>) -> Result<()> {
        let (len, later) = (self.from.shape()[0], self.later);
        let (count, slab) = (self.sums.map_or(len, Sums::count), self.from.len() / len);
        let made = if later.is_empty() {
            slab
        } else {
            sizes(later)[1]
        };
        let size = slab.max(made);
        let is_narrow = !later.is_empty() && sizes(&later[1..])[0] < enough::<W>();
        let goes_deeper = !later.is_empty() && !is_narrow && size > LARGE_SLAB;
        let unit = match self.sums {
            _ if is_narrow => enough::<W>(),
            // Each band decodes the lines that it shares with the last again.
            Some(_) if matches!(self.from.kind(), Kind::Srgb8 | Kind::Srgb16) => 4 * QUAD,
            Some(_) => QUAD,
            None => 1,
        };
        let rows = BAND.div_ceil(size).next_multiple_of(unit);
        let work = |space: &mut Space<W>, (top, mut sink): (usize, Sink<W>)| {
            let rows = top..count.min(top + rows);
            if sink.is_in_vain() {
                return Ok(());
            }
            if goes_deeper && self.sums.is_none() {
                return run_passes(later, &self.from.at(0, top), &mut sink);
            }
            let Space { values, spare } = space;
            if later.is_empty() && sink.in_place(|to| self.band(rows.clone(), to, spare)) {
                return Ok(());
            }
            values.try_grow(rows.len().next_multiple_of(unit) * slab)?;
            let band = &mut values[..rows.len() * slab];
            self.band(rows.clone(), band, spare);
            if goes_deeper {
                let mut slabs = band.chunks(slab).zip(sink.split(made));
                return slabs.try_for_each(|(values, mut sink)| {
                    run_passes(
                        later,
                        &View::of_reals(values, &self.from.shape()[1..]),
                        &mut sink,
                    )
                });
            }
            space.all_axes(later, rows.len())?;
            sink.write(&mut space.values[..rows.len() * made]);
            Ok(())
        };
        let mut bands = (0..).step_by(rows).zip(sink.split(rows * made));
        if goes_deeper && size > HUGE_SLAB && count < 16 * rows {
            let mut space = Space::default();
            return bands.try_for_each(|band| work(&mut space, band));
        }
        try_each_with(bands, Space::default, work)
    }

    /// Some slabs after the sums along the first axis, or without sums as they are.
    fn band<W: Work>(&self, rows: Range<usize>, to: &mut [W], spare: &mut Aligned<W>) {
        let (from, slab) = (self.from, to.len() / rows.len());
        let Some(sums) = self.sums else {
            return from.part(&[rows]).read_to(to, &steps_of(from.shape()));
        };
        fn in_place<T: Number, W: Work>(
            sums: &Sums,
            rows: &Range<usize>,
            from: &View,
            to: &mut [W],
        ) -> bool {
            let (lines, pitch) = (Lines::<T>::of_view(from), to.len() / rows.len());
            lines
                .map(|lines| sums.apply(rows.clone(), &lines, to, pitch))
                .is_some()
        }
        let is_single = size_of::<W>() == 4;
        let is_done = match from.kind() {
            Kind::U8 if is_single => {
                in_place::<u8, f32>(sums, &rows, from, lanes::cast_slice_mut(to))
            }
            Kind::U16 if is_single => {
                in_place::<u16, f32>(sums, &rows, from, lanes::cast_slice_mut(to))
            }
            _ => in_place::<W, W>(sums, &rows, from, to),
        };
        if is_done {
            return;
        }
        let used = sums.lines_of(rows.clone());
        let part = from.part(std::slice::from_ref(&used));
        // Lines of whole vectors stay aligned, and whole indices of the next axis are read at once.
        let inner = slab / from.shape().get(1).unwrap_or(&1);
        let most = (COPIED / used.len().max(1)).max(1);
        let most = [16 * inner, 16, 1].map(|unit| most / unit * unit);
        let most = most.into_iter().find(|&most| most > 0).unwrap_or(1);
        for left in (0..slab).step_by(most) {
            let width = most.min(slab - left);
            spare.grow_recycled(used.len() * width);
            let copy = &mut spare[..used.len() * width];
            if width == slab {
                part.read_to(copy, &steps_of(part.shape()));
            } else if most.is_multiple_of(inner) {
                let part = part.part(&[0..used.len(), left / inner..(left + width) / inner]);
                part.read_to(copy, &steps_of(part.shape()));
            } else {
                let lines = (left..).step_by(slab).zip(copy.chunks_mut(width));
                lines.for_each(|(first, line)| part.read(first, line));
            }
            let lines = Lines::of_slice(copy, width, used.start);
            sums.apply(rows.clone(), &lines, &mut to[left..], slab);
        }
    }
}
