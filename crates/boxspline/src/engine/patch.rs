use lattice::vector::combine;

use super::monomials::{count, factors};
use super::{Affine, RowPieces, exponents};

/// Sites are evaluated this many at a time, which the compiler turns into vector code.
const LANES: usize = 4;
/// The highest degree that a patch may have.
const MAX_DEGREE: usize = 10;
/// A term that adds less than this to a weight anywhere on a piece is dropped.
const NEGLIGIBLE: f64 = 1e-19;

/// Calls a method with the number of monomials as a constant, so that its loops unroll.
macro_rules! unrolled {
    ($patch:ident.$method:ident($($argument:expr),*)) => {
        match $patch.degree {
            1 => $patch.$method::<{ count(1) }>($($argument),*),
            2 => $patch.$method::<{ count(2) }>($($argument),*),
            4 => $patch.$method::<{ count(4) }>($($argument),*),
            6 => $patch.$method::<{ count(6) }>($($argument),*),
            7 => $patch.$method::<{ count(7) }>($($argument),*),
            8 => $patch.$method::<{ count(8) }>($($argument),*),
            MAX_DEGREE => $patch.$method::<{ count(MAX_DEGREE) }>($($argument),*),
            degree => unreachable!("no tabulated kernel has degree {degree}"),
        }
    };
}

/// The weights of all sites on a region in which each is one polynomial.
#[derive(Debug)]
pub struct Patch {
    pub(super) degree: usize,
    pub(super) sites: Vec<[i64; 2]>,
    /// The polynomials' two variables, which stay within about ±1 on the region.
    frame: [Affine; 2],
    /// By group of sites, then by monomial.
    coefficients: Vec<[f64; LANES]>,
}

impl Patch {
    /// Takes each site with its polynomial in the variables `frame`.
    pub fn new(degree: usize, frame: [Affine; 2], polynomials: &[([i64; 2], Vec<f64>)]) -> Self {
        let coefficients = polynomials.chunks(LANES).flat_map(|group| {
            (0..count(degree)).map(|term| {
                std::array::from_fn(|lane| group.get(lane).map_or(0.0, |site| site.1[term]))
            })
        });
        let sites = polynomials.iter().map(|site| site.0).collect();
        Self {
            degree,
            sites,
            frame,
            coefficients: coefficients.collect(),
        }
    }

    #[inline]
    pub(super) fn weights(&self, uv: [f64; 2], weights: &mut [f64]) {
        unrolled!(self.weights_of(uv, &mut weights[..self.sites.len()]));
    }

    #[inline]
    pub(super) fn gradients(&self, uv: [f64; 2], gradients: &mut [[f64; 2]]) {
        unrolled!(self.gradients_of(uv, &mut gradients[..self.sites.len()]));
    }

    /// Appends the piece from `start` to `end` of the line at `v`.
    pub(super) fn restrict(&self, v: f64, start: f64, end: f64, row: &mut RowPieces) {
        unrolled!(self.restrict_of(v, start, end, row));
    }

    fn weights_of<const TERMS: usize>(&self, uv: [f64; 2], weights: &mut [f64]) {
        let monomials = self.monomials::<TERMS>(uv);
        let mut groups = self.groups().iter().map(|group| sum(group, &monomials));
        let (whole, rest) = weights.as_chunks_mut::<LANES>();
        for (target, source) in whole.iter_mut().zip(&mut groups) {
            *target = source;
        }
        if let Some(last) = groups.next() {
            rest.iter_mut()
                .zip(last)
                .for_each(|(target, source)| *target = source);
        }
    }

    fn gradients_of<const TERMS: usize>(&self, uv: [f64; 2], gradients: &mut [[f64; 2]]) {
        let monomials = self.monomials::<TERMS>(uv);
        let [mut by_x, mut by_y] = [[0.0; TERMS]; 2];
        for (index, [i, j]) in exponents(self.degree - 1).enumerate() {
            by_x[index + i + j + 1] = (i + 1) as f64 * monomials[index];
            by_y[index + i + j + 2] = (j + 1) as f64 * monomials[index];
        }
        let slopes = self.frame.map(|variable| variable.slope);
        for (targets, group) in gradients.chunks_mut(LANES).zip(self.groups()) {
            let (by_x, by_y) = (sum(group, &by_x), sum(group, &by_y));
            for (lane, target) in targets.iter_mut().enumerate() {
                *target = combine([by_x[lane], by_y[lane]], slopes);
            }
        }
    }

    fn restrict_of<const TERMS: usize>(&self, v: f64, start: f64, end: f64, row: &mut RowPieces) {
        let polynomials = row.push(start, end, &self.sites);
        let variables = self
            .frame
            .map(|variable| (variable.at([(start + end) / 2.0, v]), variable.slope[0]));
        // What each monomial adds to the current power of u − centre, and added to the one below.
        let (mut current, mut below) = ([0.0; TERMS], [0.0; TERMS]);
        for power in 0..=self.degree {
            current[0] = f64::from(power == 0);
            for (index, (earlier, variable)) in
                const { factors::<TERMS>() }.into_iter().enumerate().skip(1)
            {
                let (value, slope) = variables[variable];
                current[index] = value * current[earlier] + slope * below[earlier];
            }
            // On a sliver, the negligible terms are the ones that would overflow an f32.
            let least = NEGLIGIBLE / ((end - start) / 2.0).powi(power as i32);
            let sums = self.groups().iter().flat_map(|group| sum(group, &current));
            for (polynomial, c) in polynomials.chunks_exact_mut(self.degree + 1).zip(sums) {
                polynomial[power] = if c.abs() < least { 0.0 } else { c };
            }
            below = current;
        }
    }

    #[inline(always)]
    fn groups<const TERMS: usize>(&self) -> &[[[f64; LANES]; TERMS]] {
        self.coefficients.as_chunks().0
    }

    #[inline(always)]
    fn monomials<const TERMS: usize>(&self, uv: [f64; 2]) -> [f64; TERMS] {
        let variables = self.frame.map(|variable| variable.at(uv));
        let factors = const { factors::<TERMS>() };
        let mut monomials = [1.0; TERMS];
        for index in 1..TERMS {
            let (earlier, variable) = factors[index];
            monomials[index] = monomials[earlier] * variables[variable];
        }
        monomials
    }
}

/// The polynomials of one group of sites. The high powers come first, because they are the small ones.
#[inline(always)]
fn sum<const TERMS: usize>(
    group: &[[f64; LANES]; TERMS],
    monomials: &[f64; TERMS],
) -> [f64; LANES] {
    let mut sums = [0.0; LANES];
    for term in (0..TERMS).rev() {
        for lane in 0..LANES {
            sums[lane] += group[term][lane] * monomials[term];
        }
    }
    sums
}
