use lattice::vector::dot;

use super::Affine;
use super::monomials::{count, place};

/// Sites are evaluated this many at a time.
pub(super) const LANES: usize = 8;

/// One coefficient of several sites, in a cache line of its own.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(super) struct Line(pub(super) [f64; LANES]);

/// The weights of all sites on a region in which each is one polynomial.
#[derive(Debug)]
pub struct Patch {
    pub(super) number: usize,
    pub(super) degree: usize,
    pub(super) sites: Vec<[i64; 2]>,
    /// The polynomials' variables x and y, which stay within about ±1 on the region.
    frame: [Affine; 2],
    /// By group of sites, then by monomial.
    pub(super) coefficients: Vec<Line>,
}

impl Patch {
    /// Takes each site with its polynomial in the variables `frame`.
    pub fn new(degree: usize, frame: [Affine; 2], polynomials: &[([i64; 2], Vec<f64>)]) -> Self {
        let coefficients = polynomials.chunks(LANES).flat_map(|group| {
            let coefficient =
                |lane: usize, term: usize| group.get(lane).map_or(0.0, |site| site.1[term]);
            (0..count(degree))
                .map(move |term| Line(std::array::from_fn(|lane| coefficient(lane, term))))
        });
        let sites = polynomials.iter().map(|site| site.0).collect();
        Self {
            number: 0,
            degree,
            sites,
            frame,
            coefficients: coefficients.collect(),
        }
    }

    /// Its place among the patches of its kernel.
    #[inline]
    pub fn number(&self) -> usize {
        self.number
    }

    /// The variables of its polynomials.
    pub fn frame(&self) -> [Affine; 2] {
        self.frame
    }

    /// Each site, with the coefficients of its polynomial.
    pub fn polynomials(
        &self,
    ) -> impl Iterator<Item = ([i64; 2], impl Iterator<Item = f64>)> + Clone {
        let terms = count(self.degree);
        self.sites.iter().enumerate().map(move |(k, &site)| {
            let group = &self.coefficients[k / LANES * terms..][..terms];
            (site, group.iter().map(move |line| line.0[k % LANES]))
        })
    }

    /// The weight of one site, which is 0 if the patch does not have it.
    pub(super) fn weight(&self, uv: [f64; 2], site: [i64; 2]) -> f64 {
        self.value_and_slopes(uv, site).0
    }

    /// The derivatives of one site's weight along u and v.
    pub(super) fn gradient(&self, uv: [f64; 2], site: [i64; 2]) -> [f64; 2] {
        let (_, slopes) = self.value_and_slopes(uv, site);
        [0, 1].map(|axis| dot(slopes, self.rates(axis)))
    }

    /// One site's polynomial and its derivatives along x and y, by Horner's rule in y around
    /// Horner's rule in x. It is inlined so that a caller pays only for what it uses.
    #[inline(always)]
    fn value_and_slopes(&self, uv: [f64; 2], site: [i64; 2]) -> (f64, [f64; 2]) {
        let Some(k) = self.sites.iter().position(|&other| other == site) else {
            return (0.0, [0.0; 2]);
        };
        let group = &self.coefficients[k / LANES * count(self.degree)..];
        let [x, y] = self.variables(uv);
        let (mut value, mut along_x, mut along_y) = (0.0, 0.0, 0.0);
        for j in (0..self.degree + 1).rev() {
            let (mut inner, mut slope) = (0.0, 0.0);
            for i in (0..self.degree + 1 - j).rev() {
                slope = slope * x + inner;
                inner = inner * x + group[place(i, j)].0[k % LANES];
            }
            along_x = along_x * y + slope;
            along_y = along_y * y + value;
            value = value * y + inner;
        }
        (value, [along_x, along_y])
    }

    #[inline]
    pub(super) fn variables(&self, uv: [f64; 2]) -> [f64; 2] {
        [self.frame[0].at(uv), self.frame[1].at(uv)]
    }

    /// How fast x and y change with u (axis 0) or v.
    #[inline(always)]
    pub(super) fn rates(&self, axis: usize) -> [f64; 2] {
        [self.frame[0].slope[axis], self.frame[1].slope[axis]]
    }
}
