//! Samples made fit for a prefilter: finite, and far from overflow.

use lanes::{Aligned, List};

use super::missing::{Bits, Filler};
use crate::Result;
use crate::arrays::{Input, Survey, View, Work, steps_of};
use crate::geometry::{Point, Source};

/// The side of the squares in which holes are counted: a byte of bits.
const CELL: usize = 8;

/// So many marks are quicker to hold against a line than the squares along it are.
const FEW: usize = 512;

/// What was done to the samples, which the output must undo.
#[derive(Clone)]
pub(crate) struct Holes {
    /// For each channel that has cells to be marked, which.
    pub missing: List<Option<Bits>>,
    /// For each corner of the squares, how many of those above and to its left hold a mark.
    counts: Vec<u32>,
    /// The rows and columns of squares.
    squares: [usize; 2],
    /// The x and the y of the marks, if they are few.
    few: Option<[Vec<f64>; 2]>,
    pub scale: f64,
}

impl Holes {
    /// Whether any element between two upright points, or next to them, may be marked.
    #[inline]
    pub fn any_between(&self, from: Point, to: Point) -> bool {
        let sorted = |i: usize| {
            if from[i] < to[i] {
                [from[i], to[i]]
            } else {
                [to[i], from[i]]
            }
        };
        let (xs, ys) = (sorted(0), sorted(1));
        let [rows, columns] = self.squares;
        let square = |x: f64, len: usize| (x as u32 as usize / CELL).min(len - 1);
        let (left, right) = (
            square(xs[0] - 1.0, columns),
            square(xs[1] + 2.0, columns) + 1,
        );
        let (top, bottom) = (square(ys[0] - 1.0, rows), square(ys[1] + 2.0, rows) + 1);
        let count = |row: usize, column: usize| self.counts[row * (columns + 1) + column];
        count(bottom, right) - count(top, right) > count(bottom, left) - count(top, left)
    }

    /// Whether the marks are few, and none is next to the line through two different points.
    pub fn are_off_line(&self, from: Point, to: Point) -> bool {
        let (Some([xs, ys]), [a, b]) = (&self.few, [to[1] - from[1], from[0] - to[0]]) else {
            return false;
        };
        let (offset, reach) = (a * from[0] + b * from[1], 0.6 * (a.abs() + b.abs()));
        let is_off = |(x, y): (&f64, &f64)| (a * x + b * y - offset).abs() > reach;
        lanes::dispatch!(_ => xs.iter().zip(ys).fold(true, #[inline(always)] |all, mark| all & is_off(mark)))
    }

    /// Whether so many squares hold a mark that few stretches pass none. The middle of the array
    /// tells, as a round field leaves that clear.
    pub fn are_dense(&self) -> bool {
        let [rows, columns] = self.squares;
        let count = |row: usize, column: usize| self.counts[row * (columns + 1) + column];
        let ([top, bottom], [left, right]) =
            ([rows / 4, 3 * rows / 4], [columns / 4, 3 * columns / 4]);
        let middle =
            (count(bottom, right) - count(top, right)) - (count(bottom, left) - count(top, left));
        8 * middle as usize > (bottom - top) * (right - left)
    }

    fn count_marks(&mut self, (rows, columns): (usize, usize)) {
        self.squares = [rows, columns].map(|len| len.div_ceil(CELL));
        let marks = Vec::from_iter(
            self.missing
                .iter()
                .flatten()
                .flat_map(Bits::numbers)
                .take(FEW + 1),
        );
        let place = |number: &usize| ((number % columns) as f64, (number / columns) as f64);
        self.few = (marks.len() <= FEW).then(|| <(_, _)>::into(marks.iter().map(place).unzip()));
        let pitch = self.squares[1] + 1;
        self.counts = vec![0; (self.squares[0] + 1) * pitch];
        for marks in self.missing.iter().flatten() {
            for (square_row, top) in (1..).zip((0..rows).step_by(CELL)) {
                let counts = &mut self.counts[square_row * pitch + 1..][..pitch - 1];
                for (left, counts) in (0..).step_by(64).zip(counts.chunks_mut(64 / CELL)) {
                    let read = |row| marks.read(row * columns + left, (columns - left).min(64));
                    let any = (top..rows.min(top + CELL)).fold(0, |any, row| any | read(row));
                    for (count, bits) in counts.iter_mut().zip(any.to_le_bytes()) {
                        *count |= u32::from(bits != 0);
                    }
                }
            }
        }
        for start in (pitch..self.counts.len()).step_by(pitch) {
            let mut sum = 0;
            for i in start..start + pitch {
                sum += self.counts[i];
                self.counts[i] = sum + self.counts[i - pitch];
            }
        }
    }
}

/// The last axis of its arrays holds the channels.
pub(crate) struct Prepared<'a, W> {
    original: View<'a>,
    /// A mended copy, by channels, if one was needed.
    copy: Option<Aligned<W>>,
    pub holes: Holes,
}

impl<'a, W: Work> Prepared<'a, W> {
    /// Copies the samples if the survey calls for it. With `marks`, it keeps which are missing.
    pub fn new(original: View<'a>, survey: Survey, filler: &Filler, marks: bool) -> Result<Self> {
        let (channels, len) = (original.channels(), original.len() / original.channels());
        let mut holes = Holes {
            missing: List::filled(None, channels),
            counts: Vec::new(),
            squares: [0; 2],
            few: None,
            scale: survey.scale(),
        };
        if survey.complete && holes.scale == 1.0 {
            return Ok(Self {
                original,
                copy: None,
                holes,
            });
        }
        let mut copy = Aligned::<W>::recycled(channels * len)?;
        for (channel, values) in copy.chunks_mut(len).enumerate() {
            let absent = Bits::read_missing(&original.channel(channel), values)?;
            if holes.scale != 1.0 {
                (values.iter_mut()).for_each(|value| *value *= W::of(holes.scale));
            }
            let count = absent.count();
            filler.fill(&absent, values)?;
            // With no sample at all, there is nothing to bridge from.
            if count > 0 && marks || count == len {
                holes.missing[channel] = Some(absent);
            }
        }
        if let &[rows, columns, _] = original.shape() {
            holes.count_marks((rows, columns));
        }
        Ok(Self {
            original,
            copy: Some(copy),
            holes,
        })
    }

    /// The same for the array of a source.
    pub fn on_lattice(source: &Source, original: Input<'a>, survey: Survey) -> Result<Self> {
        let filler = match survey.complete {
            true => Filler::Zeros,
            false => Filler::on_lattice(source.clone(), size_of::<W>() == size_of::<f64>())?,
        };
        Self::new(original.view(), survey, &filler, source.marks)
    }

    pub fn samples(&self) -> View<'_> {
        let Some(copy) = &self.copy else {
            return self.original.clone();
        };
        let shape = self.original.shape();
        let mut steps = steps_of(&shape[..shape.len() - 1]);
        steps.push(copy.len() / self.original.channels());
        View::of_spaced(copy, shape, &steps)
    }

    /// The samples of a source.
    pub fn input(&self) -> Input<'_> {
        Input::of(&self.samples()).expect("they came from an input")
    }
}
