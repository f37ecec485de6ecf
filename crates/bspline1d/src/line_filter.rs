//! The recursions of the prefilter, run across many lines at once (sections 3.1 and 3.2).
//!
//! A signal is a list of rows: row `i` holds sample `i` of every line.

use lanes::{Aligned, List, Real, Simd, dispatch, multiply_add, recur};
use lattice::Boundary;

use crate::cascade::SWEPT;
use crate::poles::Poles;
use crate::{Algorithm, cascade};

/// The inverse of a sampled B-spline along one axis.
#[derive(Clone, Debug)]
pub struct LineFilter {
    /// Each pole with its truncation index.
    poles: List<(f64, usize)>,
    boundary: Boundary,
    algorithm: Algorithm,
    /// For a filter of three poles, the zero of a numerator. Then all four share two sweeps.
    zero: Option<f64>,
    /// The rows at each end whose results are not wanted.
    unwanted: [usize; 2],
}

/// How an exponential filter learns what lies past the ends of its rows.
#[derive(Clone, Copy)]
enum Ends {
    /// So many rows at each end are only read.
    Margin(usize),
    /// The rows continue by this boundary; the sums have so many terms, if not a whole period.
    Transmitted(Boundary, usize),
}

impl LineFilter {
    /// A filter with the precision `epsilon` on this axis, by the faster algorithm.
    pub fn new(poles: &Poles, epsilon: f64, boundary: Boundary) -> Self {
        let indices = poles.truncation_indices(epsilon);
        let algorithm = match boundary {
            Boundary::Edge => Algorithm::ExtendedDomain,
            _ => Algorithm::Transmitted,
        };
        Self {
            poles: poles.values().iter().copied().zip(indices).collect(),
            boundary,
            algorithm,
            zero: None,
            unwanted: [0; 2],
        }
    }

    /// A filter that only pads: the samples are the coefficients.
    pub fn identity(boundary: Boundary) -> Self {
        Self {
            poles: List::new(),
            boundary,
            algorithm: Algorithm::Transmitted,
            zero: None,
            unwanted: [0; 2],
        }
    }

    pub(crate) fn by(self, algorithm: Algorithm) -> Self {
        Self { algorithm, ..self }
    }

    /// The same filter followed by the sampled cubic B-spline, if it has three poles.
    pub fn with_cubic(&self) -> Option<Self> {
        (self.poles.len() == cascade::POLES).then(|| Self {
            zero: Some(3_f64.sqrt() - 2.0),
            ..self.clone()
        })
    }

    /// The same filter, free to leave anything in so many rows at each end.
    pub fn leaving(self, unwanted: [usize; 2]) -> Self {
        Self { unwanted, ..self }
    }

    /// How the samples continue past their ends.
    pub fn boundary(&self) -> Boundary {
        self.boundary
    }

    /// Whether there is nothing to do but pad.
    pub fn is_identity(&self) -> bool {
        self.poles.is_empty()
    }

    /// Fills `pad` values at each end of one line by the boundary, without filtering.
    pub fn pad<T: Copy>(&self, line: &mut [T], pad: usize) {
        let len = line.len() - 2 * pad;
        for outer in (0..pad).chain(pad + len..line.len()) {
            line[outer] = line[pad + self.boundary.fold(outer as i64 - pad as i64, len)];
        }
    }

    /// How many rows at each end [`Self::run_extended`] uses up.
    pub fn margin(&self) -> usize {
        let indices = self.poles.iter().map(|(_, index)| index);
        indices.sum::<usize>() + usize::from(self.zero.is_some())
    }

    /// Takes samples in all but `pad` rows at each end, and leaves coefficients in every row.
    pub fn run<T: Real>(&self, rows: &mut [&mut [T]], pad: usize) {
        let (len, width) = (rows.len() - 2 * pad, rows[0].len());
        if (self.zero.is_some() || self.algorithm == Algorithm::ExtendedDomain) && len > 1 {
            let added = self.unwanted.map(|rows| self.margin().saturating_sub(rows));
            let mut spare = Aligned::scratch((added[0] + added[1]) * width);
            let (before, after) = spare.split_at_mut(added[0] * width);
            let own = rows.iter_mut().map(|row| &mut **row);
            let all = before.chunks_mut(width).chain(own);
            let mut rows = List::from_iter(all.chain(after.chunks_mut(width)));
            extend(&mut rows, added.map(|rows| pad + rows), self.boundary);
            return self.run_extended(&mut rows);
        }
        // Every boundary makes a constant of a single sample, which is then its own coefficient.
        for &(pole, index) in self.poles.iter().filter(|_| len > 1) {
            let terms = if self.algorithm == Algorithm::ExactStart {
                usize::MAX
            } else {
                index
            };
            exponential(
                &mut rows[pad..pad + len],
                pole,
                Ends::Transmitted(self.boundary, terms),
            );
        }
        extend(rows, [pad; 2], self.boundary);
    }

    /// Algorithm 4: each pole works on a domain that is smaller by its truncation index.
    pub fn run_extended<T: Real>(&self, mut rows: &mut [&mut [T]]) {
        if let Some(zero) = self.zero {
            let poles = std::array::from_fn(|i| self.poles[i].0);
            return cascade::run(rows, poles, zero, self.margin());
        }
        for &(pole, index) in &self.poles {
            exponential(rows, pole, Ends::Margin(index));
            let end = rows.len() - index;
            rows = &mut rows[index..end];
        }
    }
}

/// Fills so many rows at each end from those between.
fn extend<T: Copy>(rows: &mut [&mut [T]], [before, after]: [usize; 2], boundary: Boundary) {
    let len = rows.len() - before - after;
    for outer in (0..before).chain(before + len..rows.len()) {
        let inner = before + boundary.fold(outer as i64 - before as i64, len);
        if let Ok([to, from]) = rows.get_disjoint_mut([outer, inner]) {
            to.copy_from_slice(from);
        }
    }
}

fn exponential<T: Real>(rows: &mut [&mut [T]], pole: f64, ends: Ends) {
    dispatch!(simd => sweeps(simd, rows, pole, ends));
}

/// Algorithm 3, scaled by (1 - α)²/-α to keep a constant as it is. These factors multiply to γ
/// (eq. 134), which would overflow `f32` if it were applied at once.
#[inline(always)]
fn sweeps<T: Real, S: Simd>(simd: S, rows: &mut [&mut [T]], pole: f64, ends: Ends) {
    let margin = if let Ends::Margin(margin) = ends {
        margin
    } else {
        0
    };
    let (first, last, one) = (margin, rows.len() - 1 - margin, T::one());
    let mirror = match ends {
        Ends::Transmitted(boundary, _) => Some(boundary).filter(|&b| b != Boundary::Periodic),
        Ends::Margin(_) => None,
    };
    let before = tail(simd, rows, pole, ends, first, -1);
    let after = if mirror.is_some() {
        List::new()
    } else {
        tail(simd, rows, pole, ends, last, 1)
    };

    let mut previous = &before[..];
    for rows in rows[first..=last].chunks_mut(SWEPT) {
        recur::<T, S, false>(simd, previous, rows, one, T::of(pole));
        previous = rows[rows.len() - 1];
    }

    let (body, end) = rows[first..=last].split_at_mut(last - first);
    let scale = (1.0 - pole) / (1.0 + pole);
    match mirror {
        // Eq. 62, eq. 66, and eq. 43.
        Some(Boundary::HalfSymmetric) => {
            multiply_add(simd, end[0], T::of(1.0 - pole), &before, T::zero())
        }
        Some(_) => multiply_add(
            simd,
            end[0],
            T::of(scale),
            body[body.len() - 1],
            T::of(scale * pole),
        ),
        None => multiply_add(simd, end[0], T::of(scale), &after, T::of(scale * pole)),
    }
    let mut next = &*end[0];
    for rows in body.rchunks_mut(SWEPT) {
        recur::<T, S, true>(simd, next, rows, T::of((1.0 - pole).powi(2)), T::of(pole));
        next = rows[0];
    }
}

/// Σ αⁱ⁻¹·s[from + i·direction] for i from 1: cut off as in eq. 48 and 49, or, where that is no
/// shorter, summed exactly over one period as in appendix D.
#[inline(always)]
fn tail<T: Real, S: Simd>(
    simd: S,
    rows: &[&mut [T]],
    pole: f64,
    ends: Ends,
    from: usize,
    direction: i64,
) -> List<T> {
    let len = rows.len();
    let (boundary, terms, period) = match ends {
        Ends::Margin(terms) => (Boundary::Edge, terms, usize::MAX),
        Ends::Transmitted(b @ Boundary::HalfSymmetric, terms) => (b, terms, 2 * len),
        Ends::Transmitted(b @ Boundary::WholeSymmetric, terms) => (b, terms, 2 * len - 2),
        Ends::Transmitted(b, terms) => (b, terms, len),
    };
    let scale = if terms < period {
        1.0
    } else {
        1.0 / (1.0 - pole.powf(period as f64))
    };
    let mut sum = List::filled(T::zero(), rows[0].len());
    for i in (1..=terms.min(period) as i64).rev() {
        let row = &rows[boundary.fold(from as i64 + i * direction, len)];
        multiply_add(simd, &mut sum, T::of(pole), row, T::of(scale));
    }
    sum
}
