//! Samples a tensor B-spline of any number of axes at arbitrary positions.
//!
//! Weights are computed across points. Where a point's coefficients lie in rows, they are loaded a
//! quad at a time. At the rim, and from other types or strides, they are gathered.

mod gather;
mod planar;
mod rows;
mod weights;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bspline1d::{BSpline, Order};
use lanes::{QUAD, Real, dispatch};

use super::positions::Coordinates;
use super::{BATCH, Flags, Points, TASK, flagged};
use crate::arrays::{Run, Survey, View};
use crate::fit::Ends;
use crate::geometry::Beyond;
use crate::sample::polynomials::Polynomials;
use planar::Planar;

/// The points of the widest vector.
const GROUP: usize = 16;

/// With more rows to a point, their weights would be too large to hold.
const MOST_ROWS: usize = 1 << 13;

/// The coefficients of a spline, in a window of the source that begins at `starts`.
pub(crate) struct Field<'a> {
    pub coefficients: &'a View<'a>,
    pub starts: &'a [i64],
    pub ends: &'a Ends,
    pub kernel: BSpline,
    /// The factor by which they were multiplied.
    pub scale: f64,
    /// The axis along which to take the derivative.
    pub derived: Option<usize>,
}

struct Sampler<'a, W> {
    field: &'a Field<'a>,
    taps: usize,
    /// Of the kernel, and of the one below it, whose differences are its derivative.
    polynomials: [Polynomials<W>; 2],
    /// From a point's first row to what the output rows below it will be the first to need.
    ahead: isize,
    /// The offset of each row of a point from its first, if they can be loaded in quads.
    rows: Option<Vec<isize>>,
    axes: Vec<Along>,
}

/// How a position along one axis leads to its first tap.
struct Along {
    limits: [f64; 2],
    /// From the piece that holds it.
    before: f64,
    /// The first taps whose rows can be loaded, and the last at which a load may start.
    loadable: [f64; 2],
    most: f64,
    stride: f64,
}

struct Scratch<W> {
    /// For each axis, the index of each point's first tap.
    firsts: Vec<[f64; BATCH]>,
    /// For each axis, how far each point is from the middle of its piece.
    fractions: Vec<[W; BATCH]>,
    /// By axis, then tap.
    weights: Vec<[W; BATCH]>,
    offsets: Vec<[i64; BATCH]>,
    row_weights: Vec<[W; GROUP]>,
}

impl Field<'_> {
    /// Tells whether all values were finite. If not, the output is unfinished.
    pub fn sample<W: Real>(&self, points: Points, output: &mut Run, watch: bool) -> bool {
        let (sampler, spoiled) = (Sampler::<W>::new(self, points), AtomicBool::new(false));
        let (axes, longest) = (self.starts.len(), TASK.min(output.range().len()));
        let scratch = || {
            let scratch = Scratch {
                firsts: vec![[0.0; BATCH]; axes],
                fractions: vec![[W::zero(); BATCH]; axes],
                weights: vec![[W::zero(); BATCH]; axes * sampler.taps],
                offsets: vec![[0; BATCH]; axes * sampler.taps],
                row_weights: vec![[W::zero(); GROUP]; sampler.rows.as_ref().map_or(0, Vec::len)],
            };
            let planar = (longest >= 8 * BATCH).then(|| Planar::new(self, points, sampler.ahead));
            (
                scratch,
                planar.flatten(),
                vec![W::zero(); longest.next_multiple_of(BATCH)],
            )
        };
        lanes::for_each_with(
            output.split(TASK),
            scratch,
            |(scratch, planar, values), mut task| {
                if spoiled.load(Relaxed) {
                    return;
                }
                let nowhere = sampler.values(points, &task, scratch, planar, values);
                let values = &mut values[..task.range().len()];
                if watch && !Survey::of_reals(values).complete {
                    return spoiled.store(true, Relaxed);
                }
                if self.scale != 1.0 {
                    values
                        .iter_mut()
                        .for_each(|value| *value /= W::of(self.scale));
                }
                let fill = match points.rim.outside_value() {
                    value if self.derived.is_some() && !value.is_nan() => 0.0,
                    value => value,
                };
                for (values, flags) in values.chunks_mut(BATCH).zip(nowhere) {
                    flagged(flags, values.len()).for_each(|part| values[part].fill(W::of(fill)));
                }
                task.write(0, values);
            },
        );
        !spoiled.into_inner()
    }
}

impl<'a, W: Real> Sampler<'a, W> {
    fn new(field: &'a Field<'a>, points: Points) -> Self {
        let (taps, view) = (field.kernel.taps(), field.coefficients);
        let lower = Order::new(field.kernel.order().get().saturating_sub(1)).unwrap_or_default();
        let polynomials = [field.kernel, BSpline::new(lower)].map(Polynomials::new);
        let (last, shape) = (view.shape().len() - 1, view.shape());
        let in_quads = view.as_ptr::<W>().is_some()
            && view.strides()[last] == 1
            && shape[last] >= taps.next_multiple_of(QUAD)
            && shape.iter().all(|&len| len >= taps)
            && taps.saturating_pow(last as u32) <= MOST_ROWS;
        let rows = in_quads.then(|| {
            view.strides()[..last]
                .iter()
                .fold(vec![0], |rows, &stride| {
                    let shifted = |tap| rows.iter().map(move |row| row + tap * stride);
                    (0..taps as isize).flat_map(shifted).collect()
                })
        });
        let along = |axis: usize| {
            let width = if axis == last {
                taps.next_multiple_of(QUAD)
            } else {
                taps
            };
            let most = shape[axis] as f64 - width as f64;
            let loadable = match field.ends {
                Ends::Settle { .. } => [f64::MIN, if width == taps { f64::MAX } else { most }],
                _ => [0.0, most],
            };
            Along {
                limits: points.rim.limits(points.lens[axis]),
                before: ((taps as i64 - 1) / 2 + field.starts[axis]) as f64,
                loadable,
                most,
                stride: view.strides()[axis] as f64,
            }
        };
        Self {
            ahead: points.ahead(view.strides()),
            axes: (0..=last).map(along).collect(),
            field,
            taps,
            polynomials,
            rows,
        }
    }

    /// The values of a task, with 0 for the points that have no place, whose flags it gives.
    fn values(
        &self,
        points: Points,
        task: &Run,
        scratch: &mut Scratch<W>,
        planar: &mut Option<Planar<W>>,
        values: &mut [W],
    ) -> Vec<Flags> {
        let (outputs, mut all_nowhere) = (task.range(), Vec::new());
        // Points at the rim wait until they make a batch.
        let (mut at, mut waiting) = (points.scratch(), points.scratch());
        let mut slots = Vec::with_capacity(BATCH);
        let flush =
            |waiting: &[Coordinates], slots: &mut Vec<usize>, scratch: &mut _, values: &mut [W]| {
                let mut sums = [W::zero(); BATCH];
                self.weigh(waiting, slots.len(), scratch);
                self.gather(scratch, &mut sums[..slots.len().next_multiple_of(GROUP)]);
                slots
                    .drain(..)
                    .zip(sums)
                    .for_each(|(slot, sum)| values[slot] = sum);
            };
        for done in (0..outputs.len()).step_by(BATCH) {
            let (first, count) = (outputs.start + done, BATCH.min(outputs.len() - done));
            // A mirror would turn the sign of a slope; the taps are folded anyway.
            if self.field.derived.is_some() && points.rim.beyond == Beyond::Extend {
                points.given(first..first + count, &mut at);
            } else {
                points.placed(first..first + count, &mut at);
            }
            let batch = &mut values[done..][..count.next_multiple_of(GROUP)];
            let [nowhere, at_rim] = match planar {
                Some(planar) => planar.sample(&at, batch),
                None => self.sample(&at, scratch, batch),
            };
            flagged(nowhere, count).for_each(|part| batch[part].fill(W::zero()));
            all_nowhere.push(nowhere);
            for i in flagged(at_rim & !nowhere, count).flatten() {
                waiting
                    .iter_mut()
                    .zip(&at)
                    .for_each(|(to, from)| to[slots.len()] = from[i]);
                slots.push(done + i);
                if slots.len() == BATCH {
                    flush(&waiting, &mut slots, scratch, values);
                }
            }
        }
        if !slots.is_empty() {
            flush(&waiting, &mut slots, scratch, values);
        }
        all_nowhere
    }

    /// Flags the points that have no place, and those at the rim, whose values are still to come.
    fn sample(&self, at: &[Coordinates], scratch: &mut Scratch<W>, values: &mut [W]) -> [Flags; 2] {
        let [nowhere, unloadable] = self.weigh(at, values.len(), scratch);
        match &self.rows {
            _ if nowhere == Flags::MAX => {}
            Some(rows) => {
                dispatch!(simd => self.load(simd, rows, nowhere | unloadable, scratch, values))
            }
            None => {
                self.gather(scratch, values);
                return [nowhere, 0];
            }
        }
        [nowhere, unloadable]
    }
}
