//! The options that can differ from axis to axis.

use std::fmt;

use crate::{Boundary, Error, Options, Order, Result};

/// Options are copied, so they have room for only so many axes.
const ROOM: usize = 16;

/// A value for each axis, if the caller gave them so.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct ByAxis<T> {
    values: [Option<T>; ROOM],
    /// How many were given, which can be more than there is room for.
    count: Option<usize>,
}

impl<T: Copy> Default for ByAxis<T> {
    fn default() -> Self {
        Self {
            values: [None; ROOM],
            count: None,
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for ByAxis<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list()
            .entries(self.values.iter().flatten())
            .finish()
    }
}

impl<T: fmt::Display> ByAxis<T> {
    /// The error of a job that needs one value for all axes.
    fn refusal(&self, name: &'static str, expected: &'static str) -> Error {
        let values = Vec::from_iter(self.values.iter().flatten().map(T::to_string));
        Error::value(name, expected, format_args!("{}", values.join(" and ")))
    }
}

impl<T: Copy + PartialEq> ByAxis<T> {
    pub fn new(values: &[T]) -> Self {
        Self {
            values: std::array::from_fn(|axis| values.get(axis).copied()),
            count: Some(values.len()),
        }
    }

    fn along(&self, axis: usize) -> Option<T> {
        self.values.get(axis).copied().flatten()
    }

    fn differ(&self) -> bool {
        let mut values = self.values.iter().flatten();
        values.any(|&value| Some(value) != self.values[0])
    }
}

impl Options {
    /// Refuses orders or boundaries for another number of axes.
    pub(crate) fn check_axes(&self, axes: usize) -> Result<()> {
        for (name, count) in [
            ("number of orders", self.orders.count),
            ("number of boundaries", self.boundaries.count),
        ] {
            match count {
                Some(count) if count != axes => {
                    let given = format_args!("{count} for {axes} axes");
                    return Err(Error::value(name, "that of the resampled axes", given));
                }
                Some(count) if count > ROOM => {
                    return Err(Error::value(name, "at most 16", count));
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub(crate) fn order_along(&self, axis: usize) -> Order {
        self.orders.along(axis).unwrap_or(self.order)
    }

    pub(crate) fn boundary_along(&self, axis: usize) -> Option<Boundary> {
        self.boundaries.along(axis).or(self.boundary)
    }

    /// The same for an image whose two axes are swapped.
    pub(crate) fn turned(mut self) -> Self {
        self.orders.values.swap(0, 1);
        self.boundaries.values.swap(0, 1);
        self
    }

    /// The order of a job in the plane that cannot take its axes apart.
    pub(crate) fn only_order(&self) -> Result<Order> {
        let expected = "the same for both axes on hexagons and in a warp by least squares";
        match self.orders.differ() {
            true => Err(self.orders.refusal("order", expected)),
            false => Ok(self.order),
        }
    }

    /// The boundary of a hexagonal input, if one was set.
    pub(crate) fn only_boundary(&self) -> Result<Option<Boundary>> {
        let (name, expected) = ("boundary", "the same along both axes of a hexagonal input");
        match self.boundaries.differ() {
            true => Err(self.boundaries.refusal(name, expected)),
            false => Ok(self.boundary),
        }
    }
}
