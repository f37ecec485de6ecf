//! Three poles and a zero in one sweep forwards and one backwards, so that the rows are read twice in all.
//!
//! The recursions commute, so this is the filter of Algorithm 4. Each sweep starts from zero, as far
//! out as all its poles together feel a sample.

use lanes::prelude::*;
use lanes::{List, Real, Vector, Wide, dispatch};

/// The poles of a sweep. Their states fill the registers.
pub(crate) const POLES: usize = 3;

/// Rows that are swept together, a few vectors at a time. More would hide their streams from the CPU.
pub(crate) const SWEPT: usize = 16;

/// Filters all but `margin` rows at each end, which are only read and then hold anything.
pub(crate) fn run<T: Real>(rows: &mut [&mut [T]], poles: [f64; POLES], zero: f64, margin: usize) {
    let gain = poles.iter().map(|pole| 1.0 - pole).product::<f64>() / (1.0 - zero);
    let by = (poles.map(T::of), [gain, -zero * gain].map(T::of));
    let mut states = List::filled(T::zero(), POLES * rows[0].len());
    dispatch!(simd => for rows in rows.chunks_mut(SWEPT) {
        sweep::<T, _, false>(simd, rows, by, &mut states);
    });
    states.fill(T::zero());
    dispatch!(simd => for rows in rows[margin..].rchunks_mut(SWEPT) {
        sweep::<T, _, true>(simd, rows, by, &mut states);
    });
}

/// The poles, and the weights of the last state and of the one before, which keep a constant as it is.
type Recursion<T> = ([T; POLES], [T; 2]);

#[inline(always)]
fn sweep<T: Real, S: Simd, const BACKWARDS: bool>(
    simd: S,
    rows: &mut [&mut [T]],
    by: Recursion<T>,
    states: &mut [T],
) {
    let done = columns::<T, S, Vector<T, S>, 4, BACKWARDS>(simd, rows, by, states, 0);
    let done = columns::<T, S, Wide<T, S>, 1, BACKWARDS>(simd, rows, by, states, done);
    let done = columns::<T, S, T::Quad<S>, 1, BACKWARDS>(simd, rows, by, states, done);
    // The last few go as a vector too, so that they are rounded as the others are.
    for (column, states) in (done..).zip(states[POLES * done..].chunks_exact_mut(POLES)) {
        for i in 0..rows.len() {
            let to = &mut rows[if BACKWARDS { rows.len() - 1 - i } else { i }][column];
            let before = states[POLES - 1];
            for (state, pole) in states.iter_mut().zip(by.0) {
                *state = T::Quad::<S>::splat(simd, *state).mul_add(pole, *to)[0];
                *to = *state;
            }
            *to = T::Quad::<S>::splat(simd, *to).mul_add(by.1[0], before * by.1[1])[0];
        }
    }
}

/// Sweeps the columns from `done` on, `N` vectors at a time, and tells how far it has come.
#[inline(always)]
fn columns<
    T: Real,
    S: Simd,
    V: SimdFloat<S, Element = T>,
    const N: usize,
    const BACKWARDS: bool,
>(
    simd: S,
    rows: &mut [&mut [T]],
    (poles, [now, earlier]): Recursion<T>,
    states: &mut [T],
    mut done: usize,
) -> usize {
    for kept in states[POLES * done..].chunks_exact_mut(POLES * N * V::LEN) {
        let mut states = [[V::splat(simd, T::zero()); POLES]; N];
        for (state, part) in states
            .as_flattened_mut()
            .iter_mut()
            .zip(kept.chunks_exact(V::LEN))
        {
            *state = V::from_slice(simd, part);
        }
        let mut rows = rows.iter_mut();
        while let Some(row) = if BACKWARDS {
            rows.next_back()
        } else {
            rows.next()
        } {
            for (states, part) in states
                .iter_mut()
                .zip(row[done..][..N * V::LEN].chunks_exact_mut(V::LEN))
            {
                let (mut value, before) = (V::from_slice(simd, part), states[POLES - 1] * earlier);
                for (state, pole) in states.iter_mut().zip(poles) {
                    *state = state.mul_add(pole, value);
                    value = *state;
                }
                value.mul_add(now, before).store_slice(part);
            }
        }
        for (state, part) in states
            .as_flattened()
            .iter()
            .zip(kept.chunks_exact_mut(V::LEN))
        {
            state.store_slice(part);
        }
        done += N * V::LEN;
    }
    done
}
