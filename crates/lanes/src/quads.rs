//! Works on neighbouring elements in fours.

use fearless_simd::{Simd, prelude::*};

use crate::{Real, Wide};

/// Neighbouring elements that are loaded together.
pub const QUAD: usize = 4;

/// `N` quads, up to five, in as few registers as will hold them.
pub struct Quads<T: Real, S: Simd, const N: usize> {
    pairs: [T::Octet<S>; 2],
    odd: T::Quad<S>,
}

impl<T: Real, S: Simd, const N: usize> Quads<T, S, N> {
    /// All zeros.
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        const { assert!(N <= 5) };
        Self {
            pairs: [T::Octet::<S>::splat(simd, T::zero()); 2],
            odd: T::Quad::<S>::splat(simd, T::zero()),
        }
    }

    /// Adds `values` times `weight`. Saying that they are the `first` saves an instruction.
    #[inline(always)]
    pub fn add_scaled(&mut self, simd: S, values: &[[T; QUAD]; N], weight: T, first: bool) {
        for (sum, pair) in self.pairs.iter_mut().zip(values.chunks_exact(2)) {
            let pair = T::Octet::<S>::from_slice(simd, pair.as_flattened());
            *sum = if first {
                pair * weight
            } else {
                pair.mul_add(weight, *sum)
            };
        }
        if N % 2 == 1 {
            let odd = T::Quad::<S>::from_slice(simd, &values[N - 1]);
            self.odd = if first {
                odd * weight
            } else {
                odd.mul_add(weight, self.odd)
            };
        }
    }

    /// One of the quads.
    #[inline(always)]
    pub fn quad(&self, index: usize) -> [T; QUAD] {
        let values = if index < N / 2 * 2 {
            self.pairs[index / 2].as_slice()
        } else {
            self.odd.as_slice()
        };
        values.as_chunks().0[index % 2]
    }
}

/// Fills each quad with its own element `INDEX`.
#[inline(always)]
pub fn spread_in_quads<T: Real, S: Simd, const INDEX: usize>(
    simd: S,
    values: Wide<T, S>,
) -> Wide<T, S> {
    // SSE2 has no byte shuffle, and a quad of `f64` is two of the blocks that one works in.
    #[cfg(target_arch = "x86_64")]
    let by_bytes = simd.level().as_avx2().is_some();
    #[cfg(not(target_arch = "x86_64"))]
    let by_bytes = true;
    if by_bytes && size_of::<T>() == 4 {
        let bytes = <Wide<T, S> as Bytes>::Bytes::from_fn(
            simd,
            #[inline(always)]
            |i| (4 * INDEX + i % 4) as u8,
        );
        return values.swizzle_dyn_within_blocks(bytes);
    }
    Wide::<T, S>::from_fn(
        simd,
        #[inline(always)]
        |i| values[i / QUAD * QUAD + INDEX],
    )
}

/// Loads one quad for each lane, and gives the vectors of their first elements, second, and so on.
#[inline(always)]
pub fn quad_columns<'a, T: Real, S: Simd>(
    simd: S,
    quad: impl Fn(usize) -> &'a [T; QUAD],
) -> [Wide<T, S>; QUAD] {
    let rows = [
        T::from_quads(
            simd,
            #[inline(always)]
            |i| quad(i * QUAD),
        ),
        T::from_quads(
            simd,
            #[inline(always)]
            |i| quad(i * QUAD + 1),
        ),
        T::from_quads(
            simd,
            #[inline(always)]
            |i| quad(i * QUAD + 2),
        ),
        T::from_quads(
            simd,
            #[inline(always)]
            |i| quad(i * QUAD + 3),
        ),
    ];
    transpose_quads::<T, S>(simd, rows)
}

/// Gives each lane the quad of its elements in four vectors: the inverse of [`quad_columns`].
#[inline(always)]
pub fn by_lanes<T: Real, S: Simd>(columns: [Wide<T, S>; QUAD], quads: &mut [[T; QUAD]]) {
    let (even, odd) = (
        columns[0].interleave(columns[2]),
        columns[1].interleave(columns[3]),
    );
    let ((a, b), (c, d)) = (even.0.interleave(odd.0), even.1.interleave(odd.1));
    let quads = quads[..Wide::<T, S>::LEN].as_flattened_mut();
    for (vector, to) in [a, b, c, d]
        .iter()
        .zip(quads.chunks_exact_mut(Wide::<T, S>::LEN))
    {
        vector.store_slice(to);
    }
}

/// Transposes the 4×4 blocks that the quads of four vectors form.
#[inline(always)]
pub fn transpose_quads<T: Real, S: Simd>(simd: S, rows: [Wide<T, S>; QUAD]) -> [Wide<T, S>; QUAD] {
    // The compiler makes eight shuffles of the portable form only where a quad is a register.
    #[cfg(target_arch = "x86_64")]
    {
        let mut lines = [[0_u8; 64]; QUAD];
        for (line, row) in lines.iter_mut().zip(&rows) {
            line.copy_from_slice(bytemuck::cast_slice(row.as_slice()));
        }
        let shuffled = match (simd.level().as_avx512(), simd.level().as_avx2()) {
            (Some(token), _) => Some(x86::avx512(token, lines, size_of::<T>())),
            (_, Some(token)) => Some(x86::avx2(token, lines, size_of::<T>())),
            _ => None,
        };
        if let Some(lines) = shuffled {
            let mut columns = rows;
            for (column, line) in columns.iter_mut().zip(&lines) {
                bytemuck::cast_slice_mut(column.as_mut_slice()).copy_from_slice(line);
            }
            return columns;
        }
    }
    let mut columns = rows;
    for (c, column) in columns.iter_mut().enumerate() {
        *column = Wide::<T, S>::from_fn(
            simd,
            #[inline(always)]
            |i| rows[i % QUAD][i / QUAD * QUAD + c],
        );
    }
    columns
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    type Lines = [[u8; 64]; 4];

    /// Interleaves `a` with `b` and `c` with `d`, and then the pairs of the results.
    macro_rules! two_rounds {
        ($rows:expr, $low:ident, $high:ident, $first:expr, $second:expr, [$($order:literal),+]) => {{
            let [a, b, c, d] = $rows;
            let (ab, cd) = ([$low(a, b), $high(a, b)], [$low(c, d), $high(c, d)]);
            let all = [$first(ab[0], cd[0]), $second(ab[0], cd[0]), $first(ab[1], cd[1]), $second(ab[1], cd[1])];
            [$(all[$order]),+]
        }};
    }

    fearless_simd::kernel!(
        #[inline(always)]
        pub fn avx512(_token: Avx512, lines: Lines, bytes: usize) -> Lines {
            if bytes == 4 {
                let (first, second) = (_mm512_shuffle_ps::<0x44>, _mm512_shuffle_ps::<0xEE>);
                let rows: [__m512; 4] = cast(lines);
                return cast(two_rounds!(
                    rows,
                    _mm512_unpacklo_ps,
                    _mm512_unpackhi_ps,
                    first,
                    second,
                    [0, 1, 2, 3]
                ));
            }
            let first =
                |a, b| _mm512_permutex2var_pd(a, _mm512_setr_epi64(0, 1, 8, 9, 4, 5, 12, 13), b);
            let second =
                |a, b| _mm512_permutex2var_pd(a, _mm512_setr_epi64(2, 3, 10, 11, 6, 7, 14, 15), b);
            let rows: [__m512d; 4] = cast(lines);
            cast(two_rounds!(
                rows,
                _mm512_unpacklo_pd,
                _mm512_unpackhi_pd,
                first,
                second,
                [0, 2, 1, 3]
            ))
        }
    );

    fearless_simd::kernel!(
        #[inline(always)]
        pub fn avx2(_token: Avx2, lines: Lines, bytes: usize) -> Lines {
            let mut halves: [[__m256; 2]; 4] = cast(lines);
            for half in 0..2 {
                let rows = [
                    halves[0][half],
                    halves[1][half],
                    halves[2][half],
                    halves[3][half],
                ];
                let columns: [__m256; 4] = if bytes == 4 {
                    let (first, second) = (_mm256_shuffle_ps::<0x44>, _mm256_shuffle_ps::<0xEE>);
                    two_rounds!(
                        rows,
                        _mm256_unpacklo_ps,
                        _mm256_unpackhi_ps,
                        first,
                        second,
                        [0, 1, 2, 3]
                    )
                } else {
                    let (first, second) = (
                        _mm256_permute2f128_pd::<0x20>,
                        _mm256_permute2f128_pd::<0x31>,
                    );
                    let rows: [__m256d; 4] = cast(rows);
                    cast(two_rounds!(
                        rows,
                        _mm256_unpacklo_pd,
                        _mm256_unpackhi_pd,
                        first,
                        second,
                        [0, 2, 1, 3]
                    ))
                };
                for (line, column) in halves.iter_mut().zip(columns) {
                    line[half] = column;
                }
            }
            cast(halves)
        }
    );
}
