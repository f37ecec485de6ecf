use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg, Sub};

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use num_traits::{One, Zero};

use crate::convolve::convolve;
use crate::vector::dot;
use crate::{Boundary, Lattice, Layout, Result};

/// A finite filter on a lattice: a weight h\[k\] at each of a few sites k, which are its *taps*.
///
/// The weights can be floats, integers or exact rationals. The operators take references, and act on
/// the Z-transform H(z) = Σ h\[k\] z⁻ᵏ. So `&f + &g` and `&f - &g` add and subtract the taps, and
/// `&f * &g` is the convolution of the two filters. `&f * 2.0` scales a filter of floats.
///
/// ```
/// use lattice::Filter;
///
/// let difference = Filter::from_taps([([0, 0], 1), ([1, 0], -1)]);
/// let second = &difference * &difference;
/// assert_eq!([0, 1, 2].map(|q| second.get([q, 0])), [1, -2, 1]);
/// assert_eq!((&second - &difference).taps().len(), 2);
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Filter<T = f64> {
    /// Sorted by site, without zeros.
    taps: Vec<([i64; 2], T)>,
}

impl<T> Filter<T> {
    /// The sites and weights of the taps that are not zero, in the order of their sites.
    pub fn taps(&self) -> impl ExactSizeIterator<Item = ([i64; 2], &T)> + Clone {
        self.taps.iter().map(|(site, weight)| (*site, weight))
    }

    /// The filter with `convert` applied to each weight.
    pub fn map<U: Clone + Zero>(&self, mut convert: impl FnMut(&T) -> U) -> Filter<U> {
        Filter::from_taps(self.taps().map(|(site, weight)| (site, convert(weight))))
    }
}

impl<T: Clone + Zero> Filter<T> {
    /// Collects taps. Those on the same site add up.
    pub fn from_taps(taps: impl IntoIterator<Item = ([i64; 2], T)>) -> Self {
        let mut sums = BTreeMap::new();
        for (site, weight) in taps {
            let sum = sums.entry(site).or_insert_with(T::zero);
            *sum = std::mem::replace(sum, T::zero()) + weight;
        }
        Self {
            taps: sums
                .into_iter()
                .filter(|(_, weight)| !weight.is_zero())
                .collect(),
        }
    }

    /// The weight at a site, zero if there is no tap.
    pub fn get(&self, site: [i64; 2]) -> T {
        let found = self.taps.binary_search_by_key(&site, |tap| tap.0);
        found.map_or_else(|_| T::zero(), |index| self.taps[index].1.clone())
    }
}

impl<T: Clone + Zero + One> Filter<T> {
    /// The filter that changes nothing.
    pub fn identity() -> Self {
        Self::from_taps([([0, 0], T::one())])
    }

    /// The filter applied `exponent` times over.
    pub fn power(&self, exponent: u8) -> Self {
        (0..exponent).fold(Self::identity(), |product, _| &product * self)
    }
}

impl<T: Clone + Zero + One> Mul for &Filter<T> {
    type Output = Filter<T>;

    fn mul(self, other: Self) -> Filter<T> {
        Filter::from_taps(self.taps().flat_map(|(site, x)| {
            other.taps().map(move |(step, y)| {
                (
                    [0, 1].map(|axis| site[axis].wrapping_add(step[axis])),
                    x.clone() * y.clone(),
                )
            })
        }))
    }
}

impl<T: Clone + Zero> Add for &Filter<T> {
    type Output = Filter<T>;

    fn add(self, other: Self) -> Filter<T> {
        Filter::from_taps(self.taps.iter().chain(&other.taps).cloned())
    }
}

impl<T: Clone + Zero + Neg<Output = T>> Neg for &Filter<T> {
    type Output = Filter<T>;

    fn neg(self) -> Filter<T> {
        self.map(|weight| -weight.clone())
    }
}

impl<T: Clone + Zero + Neg<Output = T>> Sub for &Filter<T> {
    type Output = Filter<T>;

    fn sub(self, other: Self) -> Filter<T> {
        self + &-other
    }
}

impl Mul<f64> for &Filter {
    type Output = Filter;

    fn mul(self, factor: f64) -> Filter {
        self.map(|weight| weight * factor)
    }
}

/// The filter without taps, which turns every array into zeros.
impl<T> Default for Filter<T> {
    fn default() -> Self {
        Self { taps: Vec::new() }
    }
}

impl<T: Clone + Zero> FromIterator<([i64; 2], T)> for Filter<T> {
    fn from_iter<I: IntoIterator<Item = ([i64; 2], T)>>(taps: I) -> Self {
        Self::from_taps(taps)
    }
}

impl<T: Clone + Zero> Extend<([i64; 2], T)> for Filter<T> {
    fn extend<I: IntoIterator<Item = ([i64; 2], T)>>(&mut self, taps: I) {
        *self = Self::from_taps(self.taps.drain(..).chain(taps));
    }
}

impl Filter {
    /// The response Σ h\[k\] exp(−j⟨ω, x(k)⟩) at the angular frequency ω, where x(k) is the position
    /// of site k. It is real if h\[−k\] = h\[k\].
    pub fn response(&self, lattice: &Lattice, omega: [f64; 2]) -> Complex64 {
        self.taps()
            .map(|(site, &weight)| {
                Complex64::from_polar(weight, -dot(omega, lattice.position(site)))
            })
            .sum()
    }

    /// Convolves a hexagonal array: out\[k\] = Σ h\[m\] samples\[k − m\], where k and m are
    /// [axial](Layout) sites. Past its edges, the array continues by `boundary`.
    ///
    /// # Errors
    ///
    /// [`Layout::check_boundary`] refuses the shape or the boundary.
    ///
    /// ```
    /// use lattice::{Boundary, Filter, Layout, ndarray::array};
    ///
    /// // The mean of each sample and its left neighbour.
    /// let mean = Filter::from_taps([([0, 0], 0.5), ([1, 0], 0.5)]);
    /// let samples = array![[0.0, 2.0, 4.0], [6.0, 6.0, 6.0]];
    /// let smooth = mean.apply(samples.view(), Layout::OddR, Boundary::Periodic)?;
    /// assert_eq!(smooth, array![[2.0, 1.0, 3.0], [6.0, 6.0, 6.0]]);
    /// # Ok::<(), lattice::Error>(())
    /// ```
    pub fn apply(
        &self,
        samples: ArrayView2<f64>,
        layout: Layout,
        boundary: Boundary,
    ) -> Result<Array2<f64>> {
        layout.check_boundary(samples.dim(), boundary)?;
        Ok(convolve(self, samples, layout, boundary))
    }
}
