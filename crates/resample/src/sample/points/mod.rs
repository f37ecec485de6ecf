//! Samples a tensor B-spline of any number of axes at arbitrary positions.
//!
//! Weights are computed across points. Where a point's coefficients lie in rows, they are loaded a
//! quad at a time. At the rim, and from other types or strides, they are gathered.

mod gather;
mod rows;
mod scatter;
mod weights;

use std::ops::Range;

use bspline1d::{BSpline, Order};
use lanes::{List, QUAD, Real, dispatch};

use super::batch::{BATCH, Coordinates, Flags, TASK, flagged};
use super::polynomials::Polynomials;
use super::{Finish, Points};
use crate::arrays::{Run, View, Work};
use crate::fit::Ends;
use crate::geometry::{Beyond, PerAxis, Window, count_of, shape_of};
pub(crate) use scatter::scatter;

/// The points of the widest vector.
const WIDEST: usize = 16;

/// With more rows to a point, their weights would be too large to hold.
const MOST_ROWS: usize = 1 << 13;

/// The coefficients of one channel of a spline, in a window of its input.
pub(crate) struct Coefficients<'a> {
    pub values: View<'a>,
    pub window: &'a Window,
    pub ends: &'a [Ends],
}

struct Sampler<'a, W> {
    window: &'a Window,
    ends: &'a [Ends],
    /// The axis along which to take the derivative.
    derived: Option<usize>,
    /// From a point's first row to what the output rows below it will be the first to need.
    ahead: isize,
    /// The offset of each row of a point from its first, if they can be loaded in quads.
    rows: Option<List<isize>>,
    axes: List<Along<W>>,
}

/// How a position along one axis leads to its taps and their weights.
struct Along<W> {
    order: Order,
    /// Those of the kernel. For a derivative, those of the kernel below it, whose differences it is.
    polynomials: Polynomials<W>,
    /// Which of the taps of all axes are its own.
    taps: Range<usize>,
    limits: [f64; 2],
    /// How far the first tap is before the piece that holds a position.
    before: f64,
    /// The first taps whose rows can be loaded, and the last at which a load may start.
    loadable: [f64; 2],
    most: f64,
    /// How many coefficients there are.
    len: usize,
    stride: f64,
}

struct Scratch<W> {
    /// For each axis, the index of each point's first tap.
    firsts: List<[f64; BATCH]>,
    /// For each axis, how far each point is from the middle of its piece.
    fractions: List<[W; BATCH]>,
    /// By axis, then tap.
    weights: List<[W; BATCH]>,
    offsets: List<[i64; BATCH]>,
    row_weights: List<[W; WIDEST]>,
}

impl Coefficients<'_> {
    /// Writes the spline's values, or its derivatives along an axis.
    pub fn sample<W: Work>(
        &self,
        points: &Points,
        derived: Option<usize>,
        finish: Finish,
        output: &mut Run,
    ) {
        assert_eq!(shape_of(self.window)[..], *self.values.shape());
        let strides = (self.values.strides(), self.values.as_ptr::<W>().is_some());
        let sampler = Sampler::<W>::new(points, (self.window, self.ends), strides, derived);
        let longest = TASK.min(output.range().len()).next_multiple_of(BATCH);
        let scratch = || (sampler.scratch(), List::filled(W::zero(), longest));
        let fill = match points.outside {
            value if derived.is_some() && !value.is_nan() => W::zero(),
            value => W::of(value),
        };
        lanes::for_each_with(
            output.split(TASK),
            scratch,
            |(scratch, values), mut task| {
                if finish.is_in_vain() {
                    return;
                }
                let nowhere = sampler.values((points, &self.values), &task, scratch, values);
                let values = &mut values[..task.range().len()];
                finish.apply(values);
                for (values, flags) in values.chunks_mut(BATCH).zip(nowhere) {
                    flagged(flags, values.len()).for_each(|part| values[part].fill(fill));
                }
                task.write(0, values);
                lanes::advance(values.len());
            },
        );
    }
}

impl<'a, W: Work> Sampler<'a, W> {
    /// For coefficients with these strides, which may be of the type `W`.
    fn new(
        points: &Points,
        (window, ends): (&'a Window, &'a [Ends]),
        (strides, is_own_type): (&[isize], bool),
        derived: Option<usize>,
    ) -> Self {
        let taps: PerAxis<usize> = points
            .axes
            .iter()
            .map(|axis| axis.kernel().taps())
            .collect();
        let (shape, last) = (shape_of(window), taps.len() - 1);
        let in_quads = is_own_type
            && strides[last] == 1
            && shape[last] >= taps[last].next_multiple_of(QUAD)
            && shape.iter().zip(&taps).all(|(len, taps)| len >= taps)
            && count_of(&taps[..last]) <= MOST_ROWS;
        let rows = in_quads.then(|| {
            (strides.iter().zip(&taps[..last])).fold(
                List::filled(0, 1),
                |rows, (&stride, &taps)| {
                    let shifted = |tap| rows.iter().map(move |row| row + tap * stride);
                    (0..taps as isize).flat_map(shifted).collect()
                },
            )
        });
        let along = |number: usize| {
            let (axis, own) = (&points.axes[number], taps[number]);
            let width = match number == last {
                true => own.next_multiple_of(QUAD),
                false => own,
            };
            let most = shape[number] as f64 - width as f64;
            let loadable = match ends[number] {
                Ends::Settle { .. } => [f64::MIN, if width == own { f64::MAX } else { most }],
                _ => [0.0, most],
            };
            let order = (axis.order.get()).saturating_sub((derived == Some(number)).into());
            let first: usize = taps[..number].iter().sum();
            Along {
                order: axis.order,
                polynomials: Polynomials::new(BSpline::new(Order::new(order).unwrap_or_default())),
                taps: first..first + own,
                limits: axis.rim.limits(axis.len),
                before: ((own as i64 - 1) / 2 + window[number].start) as f64,
                loadable,
                most,
                len: shape[number],
                stride: strides[number] as f64,
            }
        };
        Self {
            ahead: points.ahead(strides),
            axes: (0..=last).map(along).collect(),
            window,
            ends,
            derived,
            rows,
        }
    }

    fn scratch(&self) -> Scratch<W> {
        let (axes, taps) = (self.axes.len(), self.last().taps.end);
        Scratch {
            firsts: List::filled([0.0; BATCH], axes),
            fractions: List::filled([W::zero(); BATCH], axes),
            weights: List::filled([W::zero(); BATCH], taps),
            offsets: List::filled([0; BATCH], taps),
            row_weights: List::filled(
                [W::zero(); WIDEST],
                self.rows.as_ref().map_or(0, |rows| rows.len()),
            ),
        }
    }

    /// The positions of a batch.
    fn locate(&self, points: &Points, outputs: Range<usize>, at: &mut [Coordinates]) {
        // A mirror would turn the sign of a slope; the taps are folded anyway.
        match self.derived.is_some() && points.axes[0].rim.beyond == Beyond::Extend {
            true => points.given(outputs, at),
            false => points.placed(outputs, self.window, at),
        }
    }

    /// The values of a task, with 0 for the points that have no place, whose flags it gives.
    fn values(
        &self,
        (points, view): (&Points, &View),
        task: &Run,
        scratch: &mut Scratch<W>,
        values: &mut [W],
    ) -> List<Flags> {
        let (outputs, mut all_nowhere) = (task.range(), List::new());
        // Points at the rim wait until they make a batch.
        let (mut at, mut waiting) = (points.scratch(), points.scratch());
        let mut slots = List::new();
        let flush = |waiting: &[Coordinates],
                     slots: &mut List<usize>,
                     scratch: &mut _,
                     values: &mut [W]| {
            let mut sums = [W::zero(); BATCH];
            self.weigh(waiting, slots.len(), scratch);
            self.gather(
                view,
                scratch,
                &mut sums[..slots.len().next_multiple_of(WIDEST)],
            );
            slots
                .drain(..)
                .zip(sums)
                .for_each(|(slot, sum)| values[slot] = sum);
        };
        for done in (0..outputs.len()).step_by(BATCH) {
            let (first, count) = (outputs.start + done, BATCH.min(outputs.len() - done));
            self.locate(points, first..first + count, &mut at);
            let batch = &mut values[done..][..count.next_multiple_of(WIDEST)];
            let [nowhere, at_rim] = self.sample(view, &at, scratch, batch);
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
    fn sample(
        &self,
        view: &View,
        at: &[Coordinates],
        scratch: &mut Scratch<W>,
        values: &mut [W],
    ) -> [Flags; 2] {
        let [nowhere, unloadable] = self.weigh(at, values.len(), scratch);
        match &self.rows {
            _ if nowhere == Flags::MAX => {}
            Some(rows) => {
                dispatch!(simd => self.load(simd, (view, rows), nowhere | unloadable, scratch, values))
            }
            None => {
                self.gather(view, scratch, values);
                return [nowhere, 0];
            }
        }
        [nowhere, unloadable]
    }
}

impl<W: Real> Sampler<'_, W> {
    fn last(&self) -> &Along<W> {
        &self.axes[self.axes.len() - 1]
    }
}
