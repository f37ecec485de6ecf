//! Runs the passes of Richardson's iteration over a block, all on the same few lines.
//!
//! A band of samples is read, and each pass then advances by a band, trailing the one before by
//! the stencil's reach. So two planes are enough for all the iterates: what a pass overwrites, the
//! pass before it has just finished with. Whole bands and vectors are computed, also where their
//! inputs are stale; those results lie in the halo, and nothing that is kept depends on them.

use std::ops::Range;

use lanes::{Aligned, Real};
use ndarray::ArrayViewMut2;

use super::arrays::{Block, Extended, even_share};
use super::convolve::{GRAIN, combine};
use super::seven_point::{self, BAND, PITCH};
use super::stencil::Stencil;

/// The lines that are read, and written, at once: a cache line of a transposed array.
const BATCH: usize = 2 * BAND;
/// The lines between two slides of the window, which stays in the second-level cache.
const ROOM: usize = 96;
/// The most lines in a block.
const HEIGHT: usize = 512;

/// x ← own·x − step·Sx + sample·b.
#[derive(Clone, Copy, Debug)]
struct Iteration {
    own: f64,
    step: f64,
    sample: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Richardson {
    stencil: Stencil,
    reach: [usize; 2],
    seven_point: Option<[f64; 3]>,
    passes: Vec<Iteration>,
}

/// A window on the samples and on two iterates, which slides down a block.
///
/// The samples lie in the middle, so that they form one slice to read with either of the others.
struct Planes<T> {
    values: Aligned<T>,
    pitch: usize,
    /// The lines above the newest batch that the last pass still needs.
    history: usize,
    /// The lines that can follow those before the window must slide.
    room: usize,
    spare: lanes::List<T>,
}

const SAMPLES: usize = 1;

impl<T: Real> Planes<T> {
    fn new(history: usize, room: usize, pitch: usize) -> Self {
        // The taps of the rim may touch one line more at either end.
        let values = Aligned::new(3 * (history + room + 2) * pitch);
        Self {
            values,
            pitch,
            history,
            room,
            spare: lanes::List::new(),
        }
    }

    fn len(&self) -> usize {
        (self.history + self.room + 2) * self.pitch
    }

    /// Where the line begins that is `lag` above line `line` of the room.
    fn start(&self, plane: usize, line: usize, lag: usize) -> usize {
        plane * self.len() + (1 + self.history + line - lag) * self.pitch
    }

    fn slide(&mut self) {
        for plane in 0..3 {
            let [from, to] = [self.room, 0].map(|line| self.start(plane, line, self.history));
            self.values
                .copy_within(from..from + self.history * self.pitch, to);
        }
    }
}

/// The plane that holds the iterate after so many passes.
fn plane_after(passes: usize) -> usize {
    if passes == 0 {
        SAMPLES
    } else {
        2 * (passes % 2)
    }
}

impl Richardson {
    pub fn new(stencil: Stencil, steps: &[f64]) -> Self {
        // The first step only scales the samples, which the second takes in its stride.
        let pass = |own, step| Iteration {
            own,
            step: own * step,
            sample: step,
        };
        let mut passes = vec![pass(steps[0], steps.get(1).copied().unwrap_or(0.0))];
        passes.extend(steps.iter().skip(2).map(|&step| pass(1.0, step)));
        let seven_point = stencil.seven_point().filter(|_| 4 * passes.len() <= PITCH);
        Self {
            reach: stencil.reach(),
            seven_point,
            stencil,
            passes,
        }
    }

    /// The [lines, places] around a block that it depends on.
    pub fn halo(&self) -> [usize; 2] {
        self.reach.map(|reach| reach * self.passes.len())
    }

    /// The size of a block, and the pitch of its lines with their halo.
    fn geometry(&self, shape: [usize; 2]) -> ([usize; 2], usize) {
        let halo = self.halo();
        let pitch = PITCH.max(4 * halo[1]).next_multiple_of(GRAIN);
        let most = [HEIGHT.max(2 * halo[0]), pitch - 2 * halo[1]];
        (
            [0, 1].map(|axis| even_share(shape[axis], most[axis])),
            pitch,
        )
    }

    pub fn run<T: Real>(&self, source: &Extended<T>, out: ArrayViewMut2<T>) {
        let (size, pitch) = self.geometry(out.dim().into());
        let history = self.halo()[0] + self.reach[0];
        let room = ROOM
            .max(2 * history)
            .min(size[0] + 2 * history)
            .next_multiple_of(BATCH);
        let planes = || Planes::new(history, room, pitch);
        lanes::for_each_with(Block::split(out, size), planes, |planes, block| {
            self.run_block(source, block, planes)
        });
    }

    fn run_block<T: Real>(
        &self,
        source: &Extended<T>,
        mut block: Block<T>,
        planes: &mut Planes<T>,
    ) {
        let (halo, pitch) = (self.halo(), planes.pitch);
        let [top, left] = [0, 1].map(|axis| block.corner[axis] - halo[axis] as i64);
        let [height, width] = [0, 1].map(|axis| block.out.shape()[axis] + 2 * halo[axis]);
        for first in (0..height).step_by(BATCH) {
            let (count, slot) = (BATCH.min(height - first), first % planes.room);
            if slot == 0 && first > 0 {
                planes.slide();
            }
            let start = planes.start(SAMPLES, slot, 0);
            source.read(
                [top + first as i64, left],
                [count, width],
                &mut planes.values[start..],
                pitch,
                &mut planes.spare,
            );
            for band in (0..count).step_by(BAND) {
                for index in 0..self.passes.len() {
                    // One line a pass: those that are read next, and those that are written next.
                    let line = (first + band + index / 2) as i64;
                    match index {
                        _ if index >= 2 * BAND => {}
                        _ if index % 2 == 0 => {
                            source.prefetch([top + line + BATCH as i64, left], width)
                        }
                        _ => block.prefetch(line - 2 * halo[0] as i64),
                    }
                    let [lag, rim] = self.reach.map(|reach| reach * (index + 1));
                    if first + band + BAND > 2 * lag {
                        let shifted = source.is_shifted(top + (first + band) as i64 - lag as i64);
                        self.advance(index, slot + band, rim..width - rim, shifted, planes);
                    }
                }
            }
            let [from, to] = [first, first + count].map(|line| line.saturating_sub(2 * halo[0]));
            let start = planes.start(
                plane_after(self.passes.len()),
                slot + count - (to - from),
                halo[0],
            );
            block.write(
                from..to,
                &planes.values[start + halo[1]..],
                pitch,
                &mut planes.spare,
            );
        }
    }

    /// Runs one pass as far as the band of samples at `slot` allows. Its first line is `shifted`
    /// or not.
    fn advance<T: Real>(
        &self,
        index: usize,
        slot: usize,
        places: Range<usize>,
        shifted: bool,
        planes: &mut Planes<T>,
    ) {
        let Iteration { own, step, sample } = self.passes[index];
        let (pitch, len) = (planes.pitch, planes.len());
        let cache_line = 64 / size_of::<T>();
        let left = places.start / cache_line * cache_line;
        let width = (places.end - left).next_multiple_of(cache_line);
        let start = |plane| planes.start(plane, slot, self.reach[0] * (index + 1)) + left;
        let [x, b, at] = [plane_after(index), SAMPLES, plane_after(index + 1)].map(start);
        let (from, [x, b], to) = if at < b {
            let (to, from) = planes.values.split_at_mut(len);
            (&*from, [x - len, b - len], &mut to[at..])
        } else {
            let (from, to) = planes.values.split_at_mut(2 * len);
            (&*from, [x, b], &mut to[at - 2 * len..])
        };

        if let Some([centre, beside, diagonal]) = self.seven_point {
            let weights = [
                own - step * centre,
                -step * beside,
                -step * diagonal,
                sample,
            ]
            .map(T::of);
            return seven_point::pass(
                &from[x - PITCH - 1..],
                &from[b..],
                to,
                width,
                shifted,
                weights,
            );
        }
        let terms = [shifted, !shifted].map(|shifted| -> Vec<_> {
            let taps = self.stencil.offsets(shifted, pitch);
            let taps = taps.map(|(offset, weight)| (x.wrapping_add_signed(offset), -step * weight));
            taps.chain([(b, sample), (x, own)])
                .map(|(start, weight)| (start, T::of(weight)))
                .collect()
        });
        for (i, line) in to.chunks_mut(pitch).take(BAND).enumerate() {
            combine(&mut line[..width], &from[i * pitch..], &terms[i % 2]);
        }
    }
}
