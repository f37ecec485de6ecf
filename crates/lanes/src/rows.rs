//! Linear combinations of rows: the inner loop of every filter that runs across lines.

use fearless_simd::{Simd, prelude::*};

use crate::{Real, Vector, Wide};

/// `row[i] = own * row[i] + weight * other[i]`.
#[inline(always)]
pub fn multiply_add<T: Real, S: Simd>(simd: S, row: &mut [T], own: T, other: &[T], weight: T) {
    let len = Vector::<T, S>::LEN;
    let other = &other[..row.len()];
    let (mut rows, mut others) = (row.chunks_exact_mut(len), other.chunks_exact(len));
    for (row, other) in rows.by_ref().zip(others.by_ref()) {
        let scaled = Vector::<T, S>::from_slice(simd, row) * own;
        let sum = Vector::<T, S>::from_slice(simd, other).mul_add(weight, scaled);
        sum.store_slice(row);
    }
    for (value, &other) in rows.into_remainder().iter_mut().zip(others.remainder()) {
        // As a vector, it is rounded alike wherever in a row it lies.
        *value = T::Quad::<S>::splat(simd, other).mul_add(weight, *value * own)[0];
    }
}

/// [`multiply_add`] from each row to the next, or `BACKWARDS` to the one before, starting `from` a
/// row that is not among them. What a row hands on stays in registers.
#[inline(always)]
pub fn recur<T: Real, S: Simd, const BACKWARDS: bool>(
    simd: S,
    from: &[T],
    rows: &mut [&mut [T]],
    own: T,
    weight: T,
) {
    let done = recur_by::<T, S, Vector<T, S>, 8, BACKWARDS>(simd, from, rows, [own, weight], 0);
    // Each round waits for its multiply-adds, so a strip of four registers should be one.
    let done = match Vector::<T, S>::LEN == Wide::<T, S>::LEN {
        true => recur_by::<T, S, Wide<T, S>, 4, BACKWARDS>(simd, from, rows, [own, weight], done),
        false => done,
    };
    let done = recur_by::<T, S, Wide<T, S>, 3, BACKWARDS>(simd, from, rows, [own, weight], done);
    let done = recur_by::<T, S, Wide<T, S>, 1, BACKWARDS>(simd, from, rows, [own, weight], done);
    let (mut previous, mut rows) = (&from[done..], rows.iter_mut());
    while !previous.is_empty()
        && let Some(row) = if BACKWARDS {
            rows.next_back()
        } else {
            rows.next()
        }
    {
        multiply_add(simd, &mut row[done..], own, previous, weight);
        previous = &row[done..];
    }
}

#[inline(always)]
fn recur_by<
    T: Real,
    S: Simd,
    V: SimdFloat<S, Element = T>,
    const N: usize,
    const BACKWARDS: bool,
>(
    simd: S,
    from: &[T],
    rows: &mut [&mut [T]],
    [own, weight]: [T; 2],
    mut done: usize,
) -> usize {
    for from in from[done..].chunks_exact(N * V::LEN) {
        let mut states = [V::splat(simd, T::zero()); N];
        for (state, part) in states.iter_mut().zip(from.chunks_exact(V::LEN)) {
            *state = V::from_slice(simd, part);
        }
        let mut rows = rows.iter_mut();
        while let Some(row) = if BACKWARDS {
            rows.next_back()
        } else {
            rows.next()
        } {
            let parts = row[done..][..N * V::LEN].chunks_exact_mut(V::LEN);
            for (state, part) in states.iter_mut().zip(parts) {
                *state = state.mul_add(weight, V::from_slice(simd, part) * own);
                state.store_slice(part);
            }
        }
        done += N * V::LEN;
    }
    done
}

/// The weighted sum of the first `N` cache lines of some lines of `width`.
#[inline(always)]
pub fn sum_lines<T: Real, S: Simd, const N: usize>(
    simd: S,
    terms: impl Iterator<Item = (u32, T)>,
    lines: &[T],
    width: usize,
) -> [Wide<T, S>; N] {
    let lanes = Wide::<T, S>::LEN;
    let mut sums = [Wide::<T, S>::splat(simd, T::zero()); N];
    let last = lines.len().checked_sub(N * lanes).expect("there is a line");
    for (line, weight) in terms {
        let first = line as usize * width;
        assert!(first <= last);
        let parts = lines[first..first + N * lanes].chunks_exact(lanes);
        for (sum, part) in sums.iter_mut().zip(parts) {
            *sum = Wide::<T, S>::from_slice(simd, part).mul_add(weight, *sum);
        }
    }
    sums
}

/// `out[i] = Σ weight * source[start + i]` over the `(start, weight)` of `terms`.
#[inline(always)]
pub fn combine<T: Real, S: Simd>(
    simd: S,
    out: &mut [T],
    source: &[T],
    terms: impl Iterator<Item = (usize, T)> + Clone,
) {
    combine_onto(simd, out, false, source, terms);
}

/// The same, plus `out[i]` itself with `add`.
#[inline(always)]
pub fn combine_onto<T: Real, S: Simd>(
    simd: S,
    out: &mut [T],
    add: bool,
    source: &[T],
    terms: impl Iterator<Item = (usize, T)> + Clone,
) {
    let mut done = 0;
    if out.len() >= crate::QUAD {
        // Eight sums at once hide the latency of the multiply-add.
        done = combine_by::<T, S, Vector<T, S>, 8>(simd, out, add, source, terms.clone(), done);
        done = combine_by::<T, S, Vector<T, S>, 4>(simd, out, add, source, terms.clone(), done);
        done = combine_by::<T, S, Wide<T, S>, 1>(simd, out, add, source, terms.clone(), done);
        done = combine_by::<T, S, T::Quad<S>, 1>(simd, out, add, source, terms.clone(), done);
    }
    for (i, value) in out.iter_mut().enumerate().skip(done) {
        // As a vector, it is rounded alike wherever in a row it lies.
        let mut sum = T::Quad::<S>::splat(simd, if add { *value } else { T::zero() });
        for (start, weight) in terms.clone() {
            sum = T::Quad::<S>::splat(simd, source[start + i]).mul_add(weight, sum);
        }
        *value = sum[0];
    }
}

#[inline(always)]
fn combine_by<T: Real, S: Simd, V: SimdFloat<S, Element = T>, const N: usize>(
    simd: S,
    out: &mut [T],
    add: bool,
    source: &[T],
    terms: impl Iterator<Item = (usize, T)> + Clone,
    mut done: usize,
) -> usize {
    for out in out[done..].chunks_exact_mut(N * V::LEN) {
        let mut sums = [V::splat(simd, T::zero()); N];
        if add {
            for (sum, part) in sums.iter_mut().zip(out.chunks_exact(V::LEN)) {
                *sum = V::from_slice(simd, part);
            }
        }
        for (start, weight) in terms.clone() {
            let row = &source[start + done..][..N * V::LEN];
            for (sum, part) in sums.iter_mut().zip(row.chunks_exact(V::LEN)) {
                *sum = V::from_slice(simd, part).mul_add(weight, *sum);
            }
        }
        for (sum, part) in sums.iter().zip(out.chunks_exact_mut(V::LEN)) {
            sum.store_slice(part);
        }
        done += N * V::LEN;
    }
    done
}
