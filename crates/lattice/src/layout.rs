use std::{fmt, str::FromStr};

use crate::vector::{difference, dot};
use crate::{Boundary, Error, Lattice, Result};

/// How a rectangular array holds the sites of a hexagonal lattice: every other *line* is shifted by
/// half the spacing. The lines are the rows of an r layout, and the columns of a q layout.
///
/// There are three ways to name an element, and conversions wrap around at the ends of `i64`:
///
/// - Its *index* is `[row, column]` in the array. It may lie outside the array.
/// - Its *axial* site `[q, r]` counts steps along the basis of [`Layout::lattice`], from element
///   (0, 0). In these coordinates, every site has its neighbours at the same offsets.
/// - Its *doubled* index is `[row, column]` too, but counts half spacings along a line, so only
///   every other one is a site.
///
/// ```
/// use lattice::Layout;
///
/// let layout: Layout = "odd-r".parse()?;
/// assert_eq!(layout.position([3, 1], 2.0, 1.5), [3.0, 4.5]);
/// assert_eq!(layout.to_axial([3, 1]), [0, 3]);
/// assert_eq!(layout.to_doubled([3, 1]), [3, 3]);
/// # Ok::<(), lattice::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layout {
    /// Odd rows are shifted to the right by half the spacing.
    #[default]
    OddR,
    /// Even rows are shifted to the right.
    EvenR,
    /// Odd columns are shifted down: the transpose of `OddR`.
    OddQ,
    /// Even columns are shifted down: the transpose of `EvenR`.
    EvenQ,
}

impl Layout {
    /// Every layout.
    pub const ALL: [Self; 4] = [Self::OddR, Self::EvenR, Self::OddQ, Self::EvenQ];

    /// Whether the shifted lines are columns, not rows.
    #[inline]
    pub fn is_transposed(self) -> bool {
        matches!(self, Self::OddQ | Self::EvenQ)
    }

    /// The layout of the transposed array.
    pub fn transposed(self) -> Self {
        match self {
            Self::OddR => Self::OddQ,
            Self::EvenR => Self::EvenQ,
            Self::OddQ => Self::OddR,
            Self::EvenQ => Self::EvenR,
        }
    }

    /// Whether this row (or column, for a q layout) is shifted by half the spacing.
    #[inline]
    pub fn is_shifted(self, line: i64) -> bool {
        (line & 1 == 1) == matches!(self, Self::OddR | Self::OddQ)
    }

    /// The lattice with sites `spacing` apart in lines that are `row_spacing` apart.
    pub fn lattice(self, spacing: f64, row_spacing: f64) -> Result<Lattice> {
        if self.is_transposed() {
            Lattice::hex_columns(spacing, row_spacing)
        } else {
            Lattice::hex_rows(spacing, row_spacing)
        }
    }

    /// The point `[x, y]` at which an element lies, if sites are `spacing` apart in lines that are
    /// `row_spacing` apart.
    ///
    /// Element (0, 0) of an odd layout is at the origin. That of an even layout is half a spacing
    /// from it, because its line is shifted.
    #[inline]
    pub fn position(self, index: [i64; 2], spacing: f64, row_spacing: f64) -> [f64; 2] {
        let [line, place] = self.by_lines(index);
        let shift = if self.is_shifted(line) { 0.5 } else { 0.0 };
        self.by_lines([spacing * (place as f64 + shift), row_spacing * line as f64])
    }

    /// The index of the element nearest to a point: the inverse of [`Layout::position`].
    ///
    /// The index can lie outside an array; [`Layout::fold`] brings it inside. On a tie it is one of
    /// the nearest. If the point is not finite, or a spacing not positive, it means nothing.
    ///
    /// ```
    /// use lattice::Layout;
    ///
    /// // Row 0 of an even-r array is shifted, so its elements lie at x = 1, 3, 5 and so on.
    /// assert_eq!(Layout::EvenR.nearest_index([3.4, 0.2], 2.0, 1.7), [0, 1]);
    /// ```
    #[inline]
    pub fn nearest_index(self, point: [f64; 2], spacing: f64, row_spacing: f64) -> [i64; 2] {
        // Every other line has the same shift, so the nearest site is in one of the two lines
        // on either side of the point.
        let [along, across] = self.by_lines(point);
        let before = (across / row_spacing).floor() as i64;
        let [first, second] = [before, before.wrapping_add(1)].map(|line| {
            let shift = if self.is_shifted(line) { 0.5 } else { 0.0 };
            let index = self.by_lines([line, (along / spacing - shift).round() as i64]);
            let offset = difference(point, self.position(index, spacing, row_spacing));
            (index, dot(offset, offset))
        });
        if second.1 < first.1 {
            second.0
        } else {
            first.0
        }
    }

    /// The axial site of an element.
    #[inline]
    pub fn to_axial(self, index: [i64; 2]) -> [i64; 2] {
        let [line, place] = self.by_lines(index);
        [place.wrapping_sub(self.shear(line)), line]
    }

    /// The element at an axial site.
    #[inline]
    pub fn from_axial(self, [q, r]: [i64; 2]) -> [i64; 2] {
        self.by_lines([r, q.wrapping_add(self.shear(r))])
    }

    /// The doubled index of an element.
    #[inline]
    pub fn to_doubled(self, index: [i64; 2]) -> [i64; 2] {
        let [line, place] = self.by_lines(index);
        self.by_lines([line, place << 1 | i64::from(self.is_shifted(line))])
    }

    /// The element at a doubled index, or `None` between two sites.
    #[inline]
    pub fn from_doubled(self, doubled: [i64; 2]) -> Option<[i64; 2]> {
        let [line, half] = self.by_lines(doubled);
        ((half & 1 == 1) == self.is_shifted(line)).then(|| self.by_lines([line, half >> 1]))
    }

    /// Checks that an array of this shape has samples and can be extended by `boundary`.
    pub fn check_boundary(self, shape: (usize, usize), boundary: Boundary) -> Result<()> {
        if shape.0 == 0 || shape.1 == 0 {
            return Err(Error::Empty(shape));
        }
        let [count, _] = self.by_lines(shape.into());
        match boundary {
            Boundary::Periodic if count % 2 == 1 => Err(Error::OddPeriod {
                layout: self,
                count,
            }),
            Boundary::Periodic | Boundary::WholeSymmetric => Ok(()),
            Boundary::Edge | Boundary::HalfSymmetric => Err(Error::HexBoundary(boundary)),
        }
    }

    /// The element that stands at `index`, when an array of this shape continues by `boundary`.
    ///
    /// [`Boundary::WholeSymmetric`] mirrors the array in the straight lines through its outermost
    /// sites. An array of one line has no mirror image in the shifted lines beside it, so it is
    /// repeated in them. For a boundary that [`Layout::check_boundary`] refuses, the row and the
    /// column are each folded alone.
    #[inline]
    pub fn fold(self, index: [i64; 2], shape: (usize, usize), boundary: Boundary) -> [usize; 2] {
        let [lines, places] = self.by_lines(shape.into());
        let [line, place] = self.by_lines(index);
        let place = if boundary == Boundary::WholeSymmetric && lines > 1 {
            let [_, half] = self.by_lines(self.to_doubled(index));
            boundary.fold(half, places.saturating_mul(2)) / 2
        } else {
            boundary.fold(place, places)
        };
        self.by_lines([boundary.fold(line, lines), place])
    }

    /// Swaps a pair for the q layouts, which makes them r layouts.
    #[inline]
    fn by_lines<T>(self, [first, second]: [T; 2]) -> [T; 2] {
        if self.is_transposed() {
            [second, first]
        } else {
            [first, second]
        }
    }

    /// The place, in this line, of the site with q = 0.
    #[inline]
    fn shear(self, line: i64) -> i64 {
        (line >> 1) + (line & i64::from(self.is_shifted(0)))
    }

    fn name(self) -> &'static str {
        match self {
            Self::OddR => "odd-r",
            Self::EvenR => "even-r",
            Self::OddQ => "odd-q",
            Self::EvenQ => "even-q",
        }
    }
}

impl FromStr for Layout {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let known = Self::ALL.into_iter().find(|layout| layout.name() == name);
        known.ok_or_else(|| Error::UnknownLayout(name.to_owned()))
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
