//! The weights of a stencil of sites, as polynomials of a point's place in the lattice's cell.
//!
//! The hexagonal kernels are such polynomials exactly, and ξ is fitted by them.

use std::ops::Range;

use boxspline::Patches;
use boxspline::piecewise::{Affine, Node, Patch, regions};
use lanes::prelude::*;
use lanes::simd::f64x8;
use lanes::{Aligned, QUAD, Real, Wide, cast_slice, dispatch, quad_columns};

use super::Point;
use super::stencil::{GROUP, Group, Stencil, Weigher, whole};

/// So many taps are evaluated together, for so many points.
pub(crate) const TAPS_AT_ONCE: usize = 16;
const POINTS: usize = 4;

/// How the cell is cut into pieces.
enum Cut {
    /// A kernel's patches, and the variables of each one's polynomials.
    Patches(Patches, Vec<[Affine; 2]>),
    /// So many squares along each side, of a cell that starts at [`Phases::SHIFT`].
    Squares(usize),
}

pub(crate) struct Phases {
    stencil: Stencil,
    cut: Cut,
    degree: usize,
    is_derived: bool,
    /// By piece, then [`TAPS_AT_ONCE`] taps, then monomial, then tap; in `f64` and in `f32`.
    doubles: Aligned<f64>,
    singles: Aligned<f32>,
}

impl Phases {
    /// Fitted squares differ a little where they meet. Off all round numbers, no rounding of a
    /// position takes a tile to another square than the whole.
    pub const SHIFT: f64 = -0.001_414_213_562;

    /// The kernel, or its derivative along a direction.
    pub fn of_kernel(patches: &Patches, pieces: &[&Patch], direction: Option<Point>) -> Self {
        let stencil = Stencil::around(
            pieces
                .iter()
                .flat_map(|piece| piece.polynomials())
                .map(|pair| pair.0),
        );
        let frames = pieces.iter().map(|piece| piece.frame()).collect();
        let cut = Cut::Patches(patches.clone(), frames);
        let mut phases = Self::zeros(stencil, cut, patches.degree(), pieces.len());
        for (index, piece) in pieces.iter().enumerate() {
            for (site, polynomial) in piece.polynomials() {
                let mut polynomial = Vec::from_iter(polynomial);
                if let Some([du, dv]) = direction {
                    polynomial = derivative(
                        &polynomial,
                        piece
                            .frame()
                            .map(|variable| variable.slope[0] * du + variable.slope[1] * dv),
                    );
                }
                phases.set(index, phases.stencil.tap(site), polynomial);
            }
        }
        phases.is_derived = direction.is_some();
        phases
    }

    /// Zeros on `count`² squares, by rows. In each, the variables run from -1 to 1.
    pub fn on_squares(stencil: Stencil, count: usize, degree: usize) -> Self {
        Self::zeros(stencil, Cut::Squares(count), degree, count * count)
    }

    fn zeros(stencil: Stencil, cut: Cut, degree: usize, pieces: usize) -> Self {
        let len = pieces * stencil.taps().next_multiple_of(TAPS_AT_ONCE) * terms(degree);
        Self {
            stencil,
            cut,
            degree,
            is_derived: false,
            doubles: Aligned::new(len),
            singles: Aligned::new(len),
        }
    }

    /// Sets a tap's polynomial on a piece, in the order of `exponents`.
    pub fn set(&mut self, piece: usize, tap: usize, polynomial: impl IntoIterator<Item = f64>) {
        let places = self
            .coefficients(piece, tap / TAPS_AT_ONCE)
            .skip(tap % TAPS_AT_ONCE)
            .step_by(TAPS_AT_ONCE);
        for (place, coefficient) in places.zip(polynomial) {
            (self.doubles[place], self.singles[place]) = (coefficient, coefficient as f32);
        }
    }

    #[inline(always)]
    fn coefficients(&self, piece: usize, part: usize) -> Range<usize> {
        let len = terms(self.degree) * TAPS_AT_ONCE;
        let start = (piece * self.stencil.taps().div_ceil(TAPS_AT_ONCE) + part) * len;
        start..start + len
    }

    pub fn stencil(&self) -> &Stencil {
        &self.stencil
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.doubles[..]) + size_of_val(&self.singles[..])
    }

    #[inline(always)]
    fn all<W: Real>(&self) -> &[W] {
        match size_of::<W>() {
            4 => cast_slice(&self.singles),
            _ => cast_slice(&self.doubles),
        }
    }

    /// The polynomials of a piece: by [`TAPS_AT_ONCE`] taps, and then by monomial.
    #[inline(always)]
    pub fn on_piece<W: Real>(&self, piece: usize) -> &[[W; TAPS_AT_ONCE]] {
        let own = self.coefficients(piece, 0).start..self.coefficients(piece + 1, 0).start;
        self.all()[own].as_chunks().0
    }

    /// How many squares there are along a side, if the cell is cut into such.
    #[inline(always)]
    pub fn squares(&self) -> usize {
        if let Cut::Squares(count) = self.cut {
            count
        } else {
            1
        }
    }

    /// The square that holds a place in the cell, and its variables there.
    #[inline(always)]
    pub fn square_of(&self, [u, v]: Point) -> (usize, Point) {
        let count = self.squares() as f64;
        let (x, y) = (u * count, v * count);
        let (column, row) = (x.floor().min(count - 1.0), y.floor().min(count - 1.0));
        (
            whole(row * count + column) as usize,
            [2.0 * (x - column) - 1.0, 2.0 * (y - row) - 1.0],
        )
    }

    /// A box-spline has two pieces, and each is the other turned about the middle of the cell. So all
    /// points take the first one's polynomials, and the vectors run across the points.
    #[inline(always)]
    fn by_symmetry<W: Real, S: Simd>(
        &self,
        simd: S,
        all: &[W],
        (frame, [us, vs], pieces): (&[Affine; 2], &[[f64; GROUP]; 2], &[i32; GROUP]),
        monomials: &mut [[W; GROUP]],
        weights: &mut [[W; GROUP]],
    ) {
        let (lanes, mut signs) = (Wide::<W, S>::LEN, [W::zero(); GROUP]);
        let mut variables = [[W::zero(); GROUP]; 2];
        for i in 0..GROUP {
            let sign = 1.0 - 2.0 * f64::from(pieces[i]);
            let within = [0.5 + sign * (us[i] - 0.5), 0.5 + sign * (vs[i] - 0.5)];
            (variables[0][i], variables[1][i], signs[i]) = (
                W::of(frame[0].at(within)),
                W::of(frame[1].at(within)),
                W::of(sign),
            );
        }
        monomials[1..3].copy_from_slice(&variables);
        raise(self.degree, monomials);
        let monomials = &monomials[..terms(self.degree - usize::from(self.is_derived))];
        for first in (0..GROUP / lanes).map(|i| i * lanes) {
            for (four, weights) in weights.chunks_mut(QUAD).enumerate() {
                let (mut sums, part) = (
                    [Wide::<W, S>::splat(simd, W::zero()); QUAD],
                    four / (TAPS_AT_ONCE / QUAD),
                );
                for (monomial, factors) in monomials.iter().zip(
                    all[self.coefficients(0, part)]
                        .as_chunks::<TAPS_AT_ONCE>()
                        .0,
                ) {
                    let monomial = Wide::<W, S>::from_slice(simd, &monomial[first..][..lanes]);
                    for (sum, &factor) in sums
                        .iter_mut()
                        .zip(&factors.as_chunks::<QUAD>().0[four % (TAPS_AT_ONCE / QUAD)])
                    {
                        *sum = monomial.mul_add(factor, *sum);
                    }
                }
                for (k, sum) in sums.iter().enumerate() {
                    if let Some(weights) = weights.get_mut(k) {
                        sum.store_slice(&mut weights[first..][..lanes]);
                    }
                }
            }
            let sign = Wide::<W, S>::from_slice(simd, &signs[first..][..lanes]);
            let (is_turned, factor) = (
                sign.simd_lt(W::zero()),
                if self.is_derived { sign } else { sign * sign },
            );
            let (early, late) = weights.split_at_mut(weights.len() / 2);
            for (early, late) in early.iter_mut().zip(late.iter_mut().rev()) {
                let (early, late) = (&mut early[first..][..lanes], &mut late[first..][..lanes]);
                let (a, b) = (
                    Wide::<W, S>::from_slice(simd, early) * factor,
                    Wide::<W, S>::from_slice(simd, late) * factor,
                );
                is_turned.select(b, a).store_slice(early);
                is_turned.select(a, b).store_slice(late);
            }
        }
    }

    /// The piece that holds each place in the cell, and the piece's variables there.
    #[inline(always)]
    fn locate<W: Real>(
        &self,
        [us, vs]: &[[f64; GROUP]; 2],
        variables: &mut [[W; GROUP]],
    ) -> [usize; GROUP] {
        let mut pieces = [0; GROUP];
        match &self.cut {
            Cut::Patches(patches, frames) => {
                let root = regions(patches).expect("a kernel with patches is continuous");
                for (i, piece) in pieces.iter_mut().enumerate() {
                    let within = [us[i], vs[i]];
                    *piece = root.locate(within).number();
                    let [x, y] = &frames[*piece];
                    (variables[0][i], variables[1][i]) = (W::of(x.at(within)), W::of(y.at(within)));
                }
            }
            Cut::Squares(_) => {
                for (i, piece) in pieces.iter_mut().enumerate() {
                    let (square, [x, y]) = self.square_of([us[i], vs[i]]);
                    (*piece, variables[0][i], variables[1][i]) = (square, W::of(x), W::of(y));
                }
            }
        }
        pieces
    }
}

/// The number of each point's patch, if the cell is cut only once, as a box-spline's is.
#[inline(always)]
fn numbers<S: Simd>(simd: S, root: &Node, [us, vs]: [&[f64; GROUP]; 2]) -> Option<[i32; GROUP]> {
    let (Node::Lowest(children), mut numbers) = (root, [0; GROUP]) else {
        return None;
    };
    for first in [0, 8] {
        let (u, v) = (
            f64x8::from_slice(simd, &us[first..][..8]),
            f64x8::from_slice(simd, &vs[first..][..8]),
        );
        let (mut least, mut found) = (f64x8::splat(simd, f64::INFINITY), f64x8::splat(simd, 0.0));
        for (function, child) in children {
            let Node::Patch(patch) = child else {
                return None;
            };
            let height = u * function.slope[0] + v * function.slope[1] + function.offset;
            found = height
                .simd_lt(least)
                .select(f64x8::splat(simd, patch.number() as f64), found);
            least = height.simd_lt(least).select(height, least);
        }
        for lane in 0..8 {
            numbers[first + lane] = whole(found[lane]);
        }
    }
    Some(numbers)
}

/// The derivative of a polynomial along a direction in which its two variables have these slopes.
fn derivative(polynomial: &[f64], [along_x, along_y]: [f64; 2]) -> Vec<f64> {
    // The term of degree `total` with the power j of y is number terms(total - 1) + j.
    let coefficient =
        |total: usize, j: usize| polynomial.get(terms(total - 1) + j).copied().unwrap_or(0.0);
    let all = (1..).flat_map(|total| (0..total).map(move |j| (total, j)));
    let term = |(total, j): (usize, usize)| {
        along_x * (total - j) as f64 * coefficient(total, j)
            + along_y * (j + 1) as f64 * coefficient(total, j + 1)
    };
    all.take(polynomial.len()).map(term).collect()
}

#[inline(always)]
fn terms(degree: usize) -> usize {
    (degree + 1) * (degree + 2) / 2
}

impl<W: Real> Weigher<W> for Phases {
    fn stencil(&self) -> &Stencil {
        &self.stencil
    }

    fn is_derived(&self) -> bool {
        self.is_derived
    }

    fn weigh(&self, group: Group<W>) {
        let all = self.all::<W>();
        let shift = if let Cut::Squares(_) = self.cut {
            Self::SHIFT
        } else {
            0.0
        };
        dispatch!(simd => {
            let (corners, within) = group.cells(shift);
            self.stencil.place(&corners, group.firsts);
            group.scratch.resize(terms(self.degree), [W::one(); GROUP]);
            let monomials = &mut group.scratch[..];
            if let Cut::Patches(patches, frames) = &self.cut
                && let Some(pieces) = regions(patches).filter(|_| frames.len() == 2).and_then(#[inline(always)] |root| numbers(simd, root, [&within[0], &within[1]]))
            {
                return self.by_symmetry(simd, all, (&frames[0], &within, &pieces), monomials, group.weights);
            }
            let pieces = self.locate(&within, &mut monomials[1..3]);
            raise(self.degree, monomials);
            // A derivative has no terms of the highest degree.
            let monomials = &monomials[..terms(self.degree - usize::from(self.is_derived))];
            let mut by_point = [[W::zero(); TAPS_AT_ONCE]; GROUP];
            for (part, weights) in group.weights.chunks_mut(TAPS_AT_ONCE).enumerate() {
                for first in (0..GROUP).step_by(POINTS) {
                    let mut polynomials = [&[][..]; POINTS];
                    for (polynomial, &piece) in polynomials.iter_mut().zip(&pieces[first..]) {
                        *polynomial = &all[self.coefficients(piece, part)].as_chunks().0[..monomials.len()];
                    }
                    evaluate(simd, polynomials, monomials, first, &mut by_point);
                }
                by_tap(simd, &by_point, weights);
            }
        });
    }
}

/// Transposes the first taps of each point.
#[inline(always)]
fn by_tap<W: Real, S: Simd>(
    simd: S,
    by_point: &[[W; TAPS_AT_ONCE]; GROUP],
    weights: &mut [[W; GROUP]],
) {
    let lanes = Wide::<W, S>::LEN;
    for (quad, weights) in (0..TAPS_AT_ONCE / QUAD).zip(weights.chunks_mut(QUAD)) {
        for first in (0..GROUP / lanes).map(|i| i * lanes) {
            let columns = quad_columns(
                simd,
                #[inline(always)]
                |point| &by_point[first + point].as_chunks().0[quad],
            );
            for (k, column) in columns.iter().enumerate() {
                if let Some(weights) = weights.get_mut(k) {
                    column.store_slice(&mut weights[first..first + lanes]);
                }
            }
        }
    }
}

/// Works out the monomials past 1, x and y, in the order of `exponents`.
#[inline(always)]
fn raise<W: Real>(degree: usize, monomials: &mut [[W; GROUP]]) {
    let mut term = 3;
    for total in 2..=degree {
        for j in 0..=total {
            let last = usize::from(j == total);
            let (mut product, variable) = (monomials[term - total - last], monomials[1 + last]);
            for i in 0..GROUP {
                product[i] *= variable[i];
            }
            monomials[term] = product;
            term += 1;
        }
    }
}

/// The weights of [`POINTS`] points from `first` on, whose sums hide each other's latency.
#[inline(always)]
fn evaluate<W: Real, S: Simd>(
    simd: S,
    polynomials: [&[[W; TAPS_AT_ONCE]]; POINTS],
    monomials: &[[W; GROUP]],
    first: usize,
    weights: &mut [[W; TAPS_AT_ONCE]; GROUP],
) {
    let lanes = Wide::<W, S>::LEN;
    for tap in (0..TAPS_AT_ONCE).step_by(lanes) {
        let mut sums = [Wide::<W, S>::splat(simd, W::zero()); POINTS];
        for (term, monomial) in monomials.iter().enumerate() {
            for (i, sum) in sums.iter_mut().enumerate() {
                let coefficients =
                    Wide::<W, S>::from_slice(simd, &polynomials[i][term][tap..tap + lanes]);
                *sum = coefficients.mul_add(monomial[(first + i) % GROUP], *sum);
            }
        }
        for (sum, weights) in sums.iter().zip(&mut weights[first..]) {
            sum.store_slice(&mut weights[tap..tap + lanes]);
        }
    }
}
