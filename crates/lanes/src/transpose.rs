//! Turns rows into lanes, so that a filter along rows can run across them.
#![allow(unsafe_code)]

use fearless_simd::{Simd, prelude::*};

use crate::{QUAD, Real, Wide, dispatch, quad_columns};

/// Sets `to[c * to_pitch + r] = from[r * from_pitch + c]` for `shape` = (rows, columns) of `from`.
pub fn transpose<T: Real>(
    from: &[T],
    from_pitch: usize,
    to: &mut [T],
    to_pitch: usize,
    shape: (usize, usize),
) {
    dispatch!(simd => tiles(simd, from, from_pitch, to, to_pitch, shape));
}

#[inline(always)]
fn tiles<T: Real, S: Simd>(
    simd: S,
    from: &[T],
    from_pitch: usize,
    to: &mut [T],
    to_pitch: usize,
    (rows, columns): (usize, usize),
) {
    if rows == 0 || columns == 0 {
        return;
    }
    let holds = |len: usize, lines: usize, pitch: usize, width: usize| {
        ((lines - 1).checked_mul(pitch)).is_some_and(|last| last <= len && width <= len - last)
    };
    assert!(
        holds(from.len(), rows, from_pitch, columns) && holds(to.len(), columns, to_pitch, rows)
    );
    let height = Wide::<T, S>::LEN;
    let (whole_rows, whole_columns) = (rows / height * height, columns / QUAD * QUAD);
    for top in (0..whole_rows).step_by(height) {
        let (from, to) = (
            from.as_ptr().wrapping_add(top * from_pitch),
            to.as_mut_ptr().wrapping_add(top),
        );
        // Four starts and three steps name all the rows, and still fit the registers.
        let mut fours = [from; QUAD];
        for (i, start) in fours.iter_mut().enumerate() {
            *start = from.wrapping_add(i * QUAD * from_pitch);
        }
        for left in (0..columns / QUAD).map(|quad| quad * QUAD) {
            let columns = quad_columns::<T, S>(
                simd,
                #[inline(always)]
                |r| {
                    // SAFETY: by the assertion above.
                    unsafe { &*fours[r / QUAD].add(r % QUAD * from_pitch).cast() }
                },
            );
            for (c, column) in columns.iter().enumerate() {
                // SAFETY: likewise.
                column.store_slice(unsafe {
                    std::slice::from_raw_parts_mut(to.add((left + c) * to_pitch), height)
                });
            }
            for start in &mut fours {
                *start = start.wrapping_add(QUAD);
            }
        }
    }
    let first_row = if whole_columns < columns {
        0
    } else {
        whole_rows
    };
    for r in first_row..rows {
        for c in if r < whole_rows { whole_columns } else { 0 }..columns {
            to[c * to_pitch + r] = from[r * from_pitch + c];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Level, with_level};

    fn transposes<T: Real>(rows: usize, columns: usize) {
        let from: Vec<T> = (0..rows * 50).map(|i| T::of(i as f64)).collect();
        let mut to = vec![T::zero(); columns * 41];
        transpose(&from, 50, &mut to, 41, (rows, columns));
        for (i, &got) in to.iter().enumerate() {
            let (c, r) = (i / 41, i % 41);
            assert_eq!(
                got,
                if r < rows {
                    from[r * 50 + c]
                } else {
                    T::zero()
                }
            );
        }
    }

    #[test]
    fn any_shape_at_every_level() {
        for level in Level::available() {
            for (rows, columns) in [(1, 1), (16, 4), (37, 43), (32, 3), (5, 48)] {
                with_level(level, || transposes::<f32>(rows, columns));
                with_level(level, || transposes::<f64>(rows, columns));
            }
        }
    }
}
