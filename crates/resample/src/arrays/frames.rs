//! Carries the axes that a job does not resample, as channels where it can, or else in a loop.

use std::sync::Mutex;

use super::{View, ViewMut};
use crate::Result;

/// A call for each frame of so many samples costs little beside the work on it.
const LARGE_FRAME: usize = 1 << 12;

/// From so many values on, a call is shared among threads rather than given to one.
const LARGE_CALL: usize = 1 << 17;

/// Covers two arrays with parts that have the first `axes` of each, and one more of channels.
/// Their other axes must be alike. With `keep_last`, the channels are the last of those, unjoined.
pub(crate) fn each_frame(
    (mut input, mut output): (View, ViewMut),
    [from, to]: [usize; 2],
    keep_last: bool,
    work: &(dyn Fn(&View, &mut ViewMut) -> Result<()> + Sync),
) -> Result<()> {
    if input.shape().len() == from {
        return work(&input.with_axis(from), &mut output.with_axis(to));
    }
    for i in (1..input.shape().len() - from - usize::from(keep_last)).rev() {
        let joins = |view: &View, first: usize| view.even_stride(first + i - 1..first + i + 1);
        if joins(&input, from).and(joins(output.view(), to)).is_some() {
            input.join(from + i - 1);
            output.join(to + i - 1);
        }
    }
    let carried = &input.shape()[from..];
    if carried.len() == 1 {
        return work(&input, &mut output);
    }
    let is_small = input.shape()[..from].iter().product::<usize>() < LARGE_FRAME;
    let rank = |&i: &usize| match is_small {
        true => carried[i] as isize,
        false => -input.strides()[from + i].abs(),
    };
    let channels = (0..carried.len()).max_by_key(rank).filter(|_| !keep_last);
    let looped = usize::from(channels == Some(0));
    let len = carried[looped];
    let mut tile = output.shape()[..=to + looped].to_vec();
    tile[to + looped] = 1;
    let total = input.len().max(output.view().len());
    let mut parts = output.tiles(&tile).enumerate();
    let work = |(i, (_, mut part)): (usize, (_, ViewMut))| {
        let pair = (input.at(from + looped, i), part.at(to + looped, 0));
        each_frame(pair, [from, to], keep_last, work)
    };
    match total / len >= LARGE_CALL || total < LARGE_CALL / 8 {
        true => parts.try_for_each(work),
        false => try_each(parts, work),
    }
}

/// Works on the tasks in parallel, and tells of a failure.
pub(crate) fn try_each<T: Send>(
    tasks: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> Result<()> + Sync,
) -> Result<()> {
    try_each_with(tasks, || (), |(), task| work(task))
}

/// The same, with scratch space that is made once a thread.
pub(crate) fn try_each_with<T: Send, Scratch>(
    tasks: impl IntoIterator<Item = T>,
    scratch: impl Fn() -> Scratch + Sync,
    work: impl Fn(&mut Scratch, T) -> Result<()> + Sync,
) -> Result<()> {
    let outcome = Mutex::new(Ok(()));
    lanes::for_each_with(tasks, scratch, |space, task| {
        if let Err(error) = work(space, task)
            && let Ok(mut outcome) = outcome.lock()
        {
            *outcome = Err(error);
        }
    });
    outcome.into_inner().unwrap_or(Ok(()))
}
