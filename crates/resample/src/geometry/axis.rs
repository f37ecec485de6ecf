//! One axis of a Cartesian input, and which of its samples count for some positions.

use std::ops::Range;

use bspline1d::internal::{LineFilter, Poles};
use bspline1d::{BSpline, Order};
use lattice::{Boundary, Epsilon};

use super::{Beyond, PerAxis, Rim, floor};
use crate::{Error, Options, Prefilter, Result};

/// As many as NumPy allows.
pub(crate) const MOST_AXES: usize = 64;

/// Positions and indices count from the first sample of the whole array, also in a tile.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Axis {
    /// The length of the whole array.
    pub len: usize,
    pub rim: Rim,
    pub order: Order,
    /// The order whose prefilter the samples get, which is 0 if they get none.
    pub filtered: Order,
    /// The index of the first sample of the array at hand, and how many it holds. Along a periodic
    /// axis they can go on past the end.
    first: i64,
    count: usize,
}

/// The precision that the prefilter needs along each axis, for `epsilon` in all. The other half
/// of that is left for the samples that a window leaves out.
pub(crate) fn share_of(axes: &[Axis], epsilon: Epsilon) -> f64 {
    let rhos = axes.iter().map(|axis| axis.poles().rho());
    let (all, largest) = rhos.fold((1.0, 0.0), |(all, most), rho| (all * rho, rho.max(most)));
    epsilon.get() / 2.0 * all / largest / axes.len() as f64
}

impl Axis {
    /// The axes of a whole array. Positions that are `computed` get the benefit of rounding.
    pub fn all(lens: &[usize], options: &Options, computed: bool) -> Result<PerAxis<Self>> {
        if !(1..=MOST_AXES).contains(&lens.len()) {
            return Err(Error::value("number of axes", "from 1 to 64", lens.len()));
        }
        if lens.contains(&0) {
            return Err(Error::Empty("input"));
        }
        options.check_axes(lens.len())?;
        let axis = |(number, &len): (usize, &usize)| {
            let order = options.order_along(number);
            Ok(Self {
                len,
                rim: Rim::new(options, options.boundary_along(number), computed),
                order,
                filtered: match options.prefilter {
                    Prefilter::Interpolate => order,
                    Prefilter::None => Order::new(0)?,
                    Prefilter::Quasi => return Err(Error::no_quasi_for_pixels()),
                },
                first: 0,
                count: len,
            })
        };
        lens.iter().enumerate().map(axis).collect()
    }

    /// The same axis with a box for its kernel.
    pub fn of_cells(self) -> Self {
        let order = Order::new(0).expect("0 is an order");
        Self {
            order,
            filtered: order,
            ..self
        }
    }

    pub fn kernel(&self) -> BSpline {
        BSpline::new(self.order)
    }

    pub fn poles(&self) -> &'static Poles {
        Poles::of(self.filtered)
    }

    pub fn is_filtered(&self) -> bool {
        self.filtered.get() > 1
    }

    /// Whether the spline passes through the samples. If not, it smooths even an axis that stays.
    pub fn interpolates(&self) -> bool {
        self.order.get() < 2 || self.is_filtered()
    }

    pub fn filter(&self, share: f64) -> LineFilter {
        LineFilter::new(self.poles(), share, self.rim.boundary)
    }

    /// How many coefficients to each side of a position the kernel reaches.
    pub fn kernel_reach(&self) -> usize {
        self.order.get() / 2 + 1
    }

    /// How many samples to each side of a position count for the spline there.
    pub fn reach(&self, share: f64) -> usize {
        self.poles().radius(share) + self.kernel_reach()
    }

    /// The indices of the array at hand.
    pub fn held(&self) -> Range<i64> {
        self.first..self.first + self.count as i64
    }

    /// The same axis for an array that holds the real samples of a window.
    pub fn holding(self, window: &Range<i64>) -> Self {
        let held = match self.rim.boundary {
            Boundary::Periodic => window.clone(),
            _ => window.start.max(0)..window.end.min(self.len as i64),
        };
        Self {
            first: held.start,
            count: (held.end - held.start) as usize,
            ..self
        }
    }

    /// Where the sample that the boundary puts at `index` lies in the array at hand.
    #[inline]
    pub fn slot(&self, index: i64) -> usize {
        self.slot_in(&self.held(), index).min(self.count as i64 - 1) as usize
    }

    /// The same in a window. One that has an edge is not folded, so the place can lie outside it.
    #[inline]
    pub fn place_in(&self, window: &Range<i64>, index: i64) -> i64 {
        match self.rim.boundary {
            Boundary::Edge => index.saturating_sub(window.start),
            _ => self.slot_in(window, index),
        }
    }

    #[inline]
    fn slot_in(&self, window: &Range<i64>, index: i64) -> i64 {
        if window.contains(&index) {
            return index - window.start;
        }
        let place = self.rim.boundary.fold(index, self.len) as i64 - window.start;
        match self.rim.boundary {
            Boundary::Periodic => place.rem_euclid(self.len as i64),
            _ => place.max(0),
        }
    }

    /// The slots of a window's samples, in runs.
    pub fn slots(&self, window: &Range<i64>) -> PerAxis<Range<usize>> {
        let (mut runs, mut index) = (PerAxis::new(), window.start);
        while index < window.end {
            let slot = self.slot(index);
            let is_real = (0..self.len as i64).contains(&index);
            let len = match is_real || self.rim.boundary == Boundary::Periodic {
                true => (self.count - slot).min((window.end - index) as usize),
                false => 1,
            };
            runs.push(slot..slot + len);
            index += len as i64;
        }
        runs
    }

    /// The samples within `reach` of the positions from `low` to `high`, wherever the rim puts
    /// those. The boundary continues the window as it does the whole axis, as far as they count.
    ///
    /// A periodic window can go past the ends. So can one with an edge: by a sample of the value
    /// that is blended in, or so that it is as long as the kernel.
    pub fn window(&self, [low, high]: [f64; 2], reach: usize) -> Range<i64> {
        let (len, reach) = (self.len as i64, (reach as u64).min(1 << 53) as i64);
        let around = |[low, high]: [f64; 2]| floor(low) - reach..floor(high) + reach + 2;
        match self.rim.boundary {
            Boundary::Periodic => {
                let needed = around([low, high]);
                let is_near = needed.start < len && needed.end > 0;
                let turns = if is_near {
                    0
                } else {
                    needed.start.div_euclid(len)
                };
                match needed.end - needed.start < len && low.abs() < 1e15 {
                    true => needed.start - turns * len..needed.end - turns * len,
                    false => 0..len,
                }
            }
            Boundary::Edge => {
                let pad = i64::from(matches!(self.rim.beyond, Beyond::Blend(_)));
                let needed = around([low, high].map(|x| x.clamp(-1.0, len as f64)));
                let least = if self.is_filtered() {
                    self.kernel().taps()
                } else {
                    1
                };
                let start = needed.start.max(-pad).min(len - 1);
                start..needed.end.min(len + pad).max(start + least as i64)
            }
            _ => {
                let needed = around(self.rim.folded(self.len, [low, high]));
                needed.start.clamp(0, len - 1)..needed.end.clamp(1, len)
            }
        }
    }
}
