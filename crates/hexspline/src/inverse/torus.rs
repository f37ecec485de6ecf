//! The Fourier transform of a periodic hexagonal array.
//!
//! The lines are transformed, the shifted ones are moved back by half a spacing with a phase
//! factor, and then the columns of these spectra are transformed. It needs no resampling and no
//! shear, so any number of places will do (compare Van De Ville et al., "Hex-Splines", appendix E).

use std::f64::consts::PI;
use std::sync::Arc;

use fourier::Fft;
use lanes::dispatch;
use num_complex::Complex;

use super::arrays::Scalar;

/// The plans for one period. No transform is normalised.
pub(super) struct Torus<T> {
    /// Forward and inverse.
    along: [Arc<dyn Fft<T>>; 2],
    across: [Arc<dyn Fft<T>>; 2],
    /// The spectrum of a shift by half a spacing, and back.
    twiddles: [Vec<Complex<T>>; 2],
}

impl<T: Scalar> Torus<T> {
    pub fn new([lines, places]: [usize; 2]) -> Self {
        let [across, along] = [lines, places].map(T::plans);
        let twiddle = |k| {
            let (sin, cos) = (PI * k as f64 / places as f64).sin_cos();
            Complex::new(T::of(cos), T::of(-sin))
        };
        let forward: Vec<_> = (0..places).map(twiddle).collect();
        let inverse = forward.iter().map(Complex::conj).collect();
        Self {
            along,
            across,
            twiddles: [forward, inverse],
        }
    }

    /// Working space for any of the transforms.
    pub fn scratch(&self) -> lanes::List<Complex<T>> {
        let plans = self.along.iter().chain(&self.across);
        lanes::List::filled(
            zero(),
            plans
                .map(|plan| plan.get_inplace_scratch_len())
                .max()
                .unwrap_or(0),
        )
    }

    pub fn forward_line(&self, line: &mut [Complex<T>], shifted: bool, scratch: &mut [Complex<T>]) {
        self.along[0].process_with_scratch(line, scratch);
        if shifted {
            rotate(line, &self.twiddles[0]);
        }
    }

    pub fn inverse_line(&self, line: &mut [Complex<T>], shifted: bool, scratch: &mut [Complex<T>]) {
        if shifted {
            rotate(line, &self.twiddles[1]);
        }
        self.along[1].process_with_scratch(line, scratch);
    }

    /// Filters whole columns of line spectra, one after another in `columns`, by their `response`.
    pub fn filter_columns(
        &self,
        columns: &mut [Complex<T>],
        response: &[T],
        scratch: &mut [Complex<T>],
    ) {
        self.across[0].process_with_scratch(columns, scratch);
        update(
            columns,
            response,
            #[inline(always)]
            |value, gain| value.scale(gain),
        );
        self.inverse_columns(columns, scratch);
    }

    pub fn inverse_columns(&self, columns: &mut [Complex<T>], scratch: &mut [Complex<T>]) {
        self.across[1].process_with_scratch(columns, scratch);
    }
}

pub(super) fn zero<T: Scalar>() -> Complex<T> {
    Complex::new(T::zero(), T::zero())
}

fn rotate<T: Scalar>(line: &mut [Complex<T>], twiddles: &[Complex<T>]) {
    update(
        line,
        twiddles,
        #[inline(always)]
        |value, twiddle| value * twiddle,
    );
}

fn update<A: Copy, B: Copy>(values: &mut [A], others: &[B], new: impl Fn(A, B) -> A) {
    // Only as a function of slices, with an index, is this sure to be vectorised.
    #[inline(always)]
    fn each<A: Copy, B: Copy>(values: &mut [A], others: &[B], new: impl Fn(A, B) -> A) {
        for i in 0..values.len().min(others.len()) {
            values[i] = new(values[i], others[i]);
        }
    }
    dispatch!(_ => each(values, others, new));
}

/// Completes the spectrum of a real line from its first half, before any phase factor is undone.
/// Half a spacing turns the phase by π from one period of the spectrum to the next.
pub(super) fn complete_line<T: Scalar>(line: &mut [Complex<T>], shifted: bool) {
    let places = line.len();
    for k in places / 2 + 1..places {
        let mirrored = line[places - k].conj();
        line[k] = if shifted { -mirrored } else { mirrored };
    }
}
