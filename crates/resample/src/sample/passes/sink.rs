//! Where the results of passes go.

use std::ops::Range;

use lanes::List;

use crate::arrays::{Output, Run, Work};
use crate::sample::Finish;

/// Gets the lines of some sites before they are written.
pub(crate) type LastLook<'a, W> = &'a (dyn Fn(Range<usize>, &mut [W]) + Sync);

/// Consecutive values of a result, in C order.
pub(crate) enum Sink<'a, W> {
    Values(&'a mut [W]),
    Array(Run<'a>, Finish<'a>),
    /// Sites from `first` on, each with a line of `width` frames, of which the output may take fewer.
    Sites {
        output: Output<'a>,
        first: usize,
        width: usize,
        look: LastLook<'a, W>,
    },
}

impl<W: Work> Sink<'_, W> {
    pub(super) fn is_in_vain(&self) -> bool {
        matches!(self, Self::Array(_, finish) if finish.is_in_vain())
    }

    /// Parts of `len` values: whole rows of sites, or whole sites of a single row.
    pub(super) fn split(&mut self, len: usize) -> List<Sink<'_, W>> {
        match self {
            Self::Values(values) => values.chunks_mut(len).map(Sink::Values).collect(),
            Self::Array(run, finish) => run
                .split(len)
                .map(|run| Sink::Array(run, *finish))
                .collect(),
            Self::Sites {
                output,
                first,
                width,
                look,
            } => {
                let (sites, columns) = (len / *width, output.dim().1);
                let (axis, unit) = if sites < columns {
                    (1, 1)
                } else {
                    (0, columns)
                };
                let part = |(index, output)| Sink::Sites {
                    output,
                    first: *first + index * unit,
                    width: *width,
                    look: *look,
                };
                let parts = output.reborrow().split(axis, sites.div_ceil(unit));
                parts.into_iter().map(part).collect()
            }
        }
    }

    /// Has `make` write all the values where they belong, if it can. Tells whether it has.
    pub(super) fn in_place(&mut self, make: impl FnOnce(&mut [W])) -> bool {
        match self {
            Self::Values(values) => make(values),
            Self::Array(run, finish) => {
                let Some(values) = run.as_slice(0..run.range().len()) else {
                    return false;
                };
                make(values);
                finish.apply(values);
                lanes::advance(values.len());
            }
            Self::Sites { .. } => return false,
        }
        true
    }

    /// Writes all its values.
    pub(super) fn write(&mut self, values: &mut [W]) {
        match self {
            Self::Values(to) => to.copy_from_slice(values),
            Self::Array(run, finish) => {
                finish.apply(values);
                run.write(0, values);
                lanes::advance(values.len());
            }
            Self::Sites {
                output,
                first,
                width,
                look,
            } => {
                look(*first..*first + values.len() / *width, values);
                output.write_lines([0, 0], values, *width, &mut lanes::List::new());
            }
        }
    }
}
