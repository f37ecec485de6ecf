//! A polynomial in two variables is a list of coefficients of 1, x, y, x², xy, y², x³, …

use super::Affine;

/// The number of monomials up to a degree, and so the index of the first beyond it.
pub(super) const fn count(degree: usize) -> usize {
    (degree + 1) * (degree + 2) / 2
}

/// The index of xⁱ·yʲ.
#[inline(always)]
pub(super) const fn place(i: usize, j: usize) -> usize {
    (i + j) * (i + j + 1) / 2 + j
}

/// The powers of x and y in each monomial up to a degree.
pub fn exponents(degree: usize) -> impl Iterator<Item = [usize; 2]> + Clone {
    (0..=degree).flat_map(|total| (0..=total).map(move |j| [total - j, j]))
}

/// What each monomial up to a degree becomes when x and y are these functions of two new variables.
pub fn substitution(degree: usize, variables: [Affine; 2]) -> Vec<Vec<f64>> {
    let mut images = vec![vec![1.0]];
    for [i, j] in exponents(degree).skip(1) {
        let total = i + j;
        let variable = usize::from(i == 0);
        let Affine { slope, offset } = variables[variable];
        let earlier = &images[images.len() - total - variable];
        let mut image = vec![0.0; count(total)];
        for (index, ([k, l], c)) in exponents(total - 1).zip(earlier).enumerate() {
            image[index] += c * offset;
            image[index + k + l + 1] += c * slope[0];
            image[index + k + l + 2] += c * slope[1];
        }
        images.push(image);
    }
    images
}
