//! The coefficients of a spline past the ends of what is stored.

use lanes::List;
use lattice::Boundary;

use crate::geometry::{Axis, Beyond, Rim};

/// The coefficients past the ends of an axis. None is stored: in many dimensions, a margin would
/// be larger than the array.
#[derive(Clone, Debug)]
pub(crate) enum Ends {
    Fold(Boundary),
    /// They have this value.
    Blend(f64),
    /// Past an edge they settle to a constant. Line k of `width` weights gives the one that lies
    /// k + 1 - `width` outside, from the outermost `width`.
    Settle {
        weights: List<f64>,
        width: usize,
    },
}

impl Ends {
    /// For samples that are their own coefficients.
    pub fn in_place(rim: Rim) -> Self {
        match rim.beyond {
            Beyond::Blend(value) => Self::Blend(value),
            _ => Self::Fold(rim.boundary),
        }
    }

    /// For a window that the axis's prefilter has made, to the precision `epsilon`.
    pub fn filtered(axis: &Axis, epsilon: f64) -> Self {
        let (poles, boundary) = (axis.poles(), axis.rim.boundary);
        if boundary != Boundary::Edge || poles.values().is_empty() {
            return Self::Fold(boundary);
        }
        // They are a constant plus a power of each pole, so they obey the recurrence with these roots.
        let mut polynomial = List::from_iter([-1.0, 1.0]);
        for pole in poles.values() {
            polynomial.insert(0, 0.0);
            (1..polynomial.len()).for_each(|i| polynomial[i - 1] -= pole * polynomial[i]);
        }
        let width = polynomial.len() - 1;
        let own = |i| f64::from(i / width + i % width == width - 1);
        let mut weights: List<f64> = (0..width * width).map(own).collect();
        for oldest in 0..width * (poles.radius(epsilon) + width) {
            let earlier = weights[oldest..].iter().step_by(width);
            let next = -earlier.zip(&polynomial).map(|(w, p)| w * p).sum::<f64>();
            weights.push(next);
        }
        Self::Settle { weights, width }
    }

    /// Visits the stored coefficients that make up the one at `index`, with their shares.
    #[inline]
    pub fn spread(&self, index: i64, len: usize, mut visit: impl FnMut(usize, f64)) {
        match self {
            _ if (0..len as i64).contains(&index) => visit(index as usize, 1.0),
            Self::Fold(boundary) => visit(boundary.fold(index, len), 1.0),
            Self::Blend(_) => {}
            Self::Settle { weights, width } => {
                let distance = (-index).max(index + 1 - len as i64) as usize;
                let line = ((distance + width - 1) * width).min(weights.len() - width);
                for (k, &share) in weights[line..][..*width].iter().enumerate() {
                    visit(if index < 0 { k } else { len - 1 - k }, share);
                }
            }
        }
    }
}
