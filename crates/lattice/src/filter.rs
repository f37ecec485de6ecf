use std::collections::BTreeMap;
use std::ops::{Add, Mul};

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use num_traits::{One, Zero};

use crate::vector::dot;
use crate::{Boundary, Lattice, Layout, Result};

/// A finite filter on a lattice, or its Z-transform H(z) = Σ h\[k\] z⁻ᵏ.
///
/// The taps may be of any ring, such as integers or exact rationals. `&f * &g` is the product of
/// the transforms, which is the convolution of the filters, and `&f + &g` is their sum.
#[derive(Clone, Debug, PartialEq, Eq)]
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

impl Filter {
    /// The frequency response Σ h\[k\] exp(−j⟨ω, Rk⟩). It is real if h\[−k\] = h\[k\].
    pub fn response(&self, lattice: &Lattice, omega: [f64; 2]) -> Complex64 {
        self.taps()
            .map(|(site, &weight)| {
                Complex64::from_polar(weight, -dot(omega, lattice.position(site)))
            })
            .sum()
    }

    /// Convolves a hexagonal array, extended by `boundary`: out\[k\] = Σ h\[m\] samples\[k − m\].
    ///
    /// The sites of the taps are axial. This is the plain definition, one tap at a time.
    pub fn apply(
        &self,
        samples: ArrayView2<f64>,
        layout: Layout,
        boundary: Boundary,
    ) -> Result<Array2<f64>> {
        let shape = samples.dim();
        layout.check_boundary(shape, boundary)?;
        Ok(Array2::from_shape_fn(shape, |(row, column)| {
            let [q, r] = layout.to_axial([row as i64, column as i64]);
            let term = |(site, weight): ([i64; 2], &f64)| {
                let source = layout.from_axial([q.wrapping_sub(site[0]), r.wrapping_sub(site[1])]);
                weight * samples[layout.fold(source, shape, boundary)]
            };
            self.taps().map(term).sum()
        }))
    }
}
