//! The size and the decay of an impulse response, from its frequency response.

use lattice::Epsilon;

use super::chebyshev::attainable;
use super::stencil::Ratio;
use super::torus::{Torus, complete_line, zero};
use crate::{Error, Result};

/// The longest period on which an impulse response is computed.
pub(super) const MAX_PERIOD: usize = 2048;

/// The magnitudes of a symmetric impulse response, summed by their distance from the centre.
pub(super) struct Impulse {
    /// In lines, and in places.
    masses: [Vec<f64>; 2],
}

impl Impulse {
    /// Aliased with the even period `side`, for which `response` fills a column of frequencies.
    pub fn new(side: usize, response: impl Fn(usize, &mut [f64])) -> Self {
        let torus = Torus::<f64>::new([side; 2]);
        let mut scratch = torus.scratch();
        let half = side / 2;
        let mut values = vec![0.0; side];
        let mut line = vec![zero(); side];
        let mut columns = Vec::with_capacity((half + 1) * (half + 1));
        for column in 0..=half {
            response(column, &mut values);
            line.iter_mut()
                .zip(&values)
                .for_each(|(to, value)| *to = value.into());
            torus.inverse_columns(&mut line, &mut scratch);
            columns.extend_from_slice(&line[..=half]);
        }
        let mut masses = [vec![0.0; half + 1], vec![0.0; half + 1]];
        for i in 0..=half {
            let shifted = i % 2 == 1;
            line.iter_mut()
                .zip(columns[i..].iter().step_by(half + 1))
                .for_each(|(to, from)| *to = *from);
            complete_line(&mut line, shifted);
            torus.inverse_line(&mut line, shifted, &mut scratch);
            // Each line but the first and the last stands for its opposite too.
            let weight = if i % half == 0 { 1.0 } else { 2.0 } / (side * side) as f64;
            for (j, value) in line.iter().enumerate() {
                let mass = weight * value.re.abs();
                masses[0][i] += mass;
                masses[1][(j + i % 2).min(side - j)] += mass;
            }
        }
        Self { masses }
    }

    /// The ℓ¹ norm.
    pub fn norm(&self) -> f64 {
        self.masses[0].iter().sum()
    }

    /// The least distance along `axis` beyond which lies no more than `tail`.
    fn radius(&self, axis: usize, tail: f64) -> usize {
        let mut sum = 0.0;
        let exceeds = |mass: &f64| {
            sum += mass;
            sum > tail
        };
        self.masses[axis].iter().rposition(exceeds).unwrap_or(0)
    }
}

/// What the true impulse response of a ratio amounts to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Decay {
    /// The ℓ¹ norm.
    pub gain: f64,
    /// Less than ε/2 of that lies more [lines, places] from the centre, so that replacing the
    /// samples there by any others changes a result by less than ε.
    pub halo: [usize; 2],
}

impl Decay {
    pub fn new(ratio: &Ratio, epsilon: Epsilon) -> Result<Self> {
        /// Smaller shares of the norm drown in rounding, and are extrapolated.
        const FLOOR: f64 = 1e-9;
        const KNEE: f64 = 1e-5;
        const MARGIN: f64 = 1.1;

        let tail = attainable(epsilon) / 4.0;
        let reach = [&ratio.numerator, &ratio.denominator].map(|part| part.reach());
        let reach = reach.into_iter().flatten().max().unwrap_or(0);
        let mut side = (8 * reach).next_power_of_two().max(64);
        while side <= MAX_PERIOD {
            let impulse = Impulse::new(side, ratio.response([side; 2]));
            let gain = impulse.norm();
            let floor = tail.max(FLOOR * gain);
            let measured = [0, 1].map(|axis| impulse.radius(axis, floor));
            if measured.iter().all(|&radius| radius <= side * 7 / 16) {
                // The tail is geometric.
                let further = (floor / tail).ln() / (KNEE / FLOOR).ln() * MARGIN;
                let halo = [0, 1].map(|axis| {
                    let run =
                        (measured[axis] + 1).saturating_sub(impulse.radius(axis, KNEE * gain));
                    measured[axis] + (further * run.max(reach) as f64).ceil() as usize
                });
                return Ok(Self { gain, halo });
            }
            side *= 2;
        }
        let [least, most] = ratio.bounds;
        Err(Error::Singular { least, most })
    }
}
