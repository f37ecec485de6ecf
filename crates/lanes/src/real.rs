//! The two floating-point types that kernels compute in, and their vectors.

use fearless_simd::{Simd, SimdFloatElement, f32x4, f32x8, f32x16, f64x4, f64x8, prelude::*};

use crate::QUAD;
use crate::buffer::Pool;

/// The CPU's own vector of `T`.
pub type Vector<T, S> = <T as SimdFloatElement>::Native<S>;

/// A cache line of `T` on every CPU: one to four registers.
pub type Wide<T, S> = <T as Real>::Wide<S>;

/// The first cache line of `values`.
#[inline(always)]
pub fn load<T: Real, S: Simd>(simd: S, values: &[T]) -> Wide<T, S> {
    Wide::<T, S>::from_slice(simd, &values[..Wide::<T, S>::LEN])
}

/// A cache line of one value.
#[inline(always)]
pub fn splat<T: Real, S: Simd>(simd: S, value: f64) -> Wide<T, S> {
    Wide::<T, S>::splat(simd, T::of(value))
}

/// `f32` or `f64`.
pub trait Real: SimdFloatElement + num_traits::Float + bytemuck::Pod + Send + Sync {
    /// See [`Wide`].
    type Wide<S: Simd>: SimdFloat<S, Element = Self>;

    /// Four values.
    type Quad<S: Simd>: SimdFloat<S, Element = Self>;

    /// Eight values.
    type Octet<S: Simd>: SimdFloat<S, Element = Self>;

    /// Where buffers of this type wait to be used again.
    fn pool() -> &'static Pool<Self>;

    /// The nearest value.
    fn of(value: f64) -> Self;

    /// The same value.
    fn widen(self) -> f64;

    /// A vector whose quad `i` is `quad(i)`.
    fn from_quads<'a, S: Simd>(simd: S, quad: impl Fn(usize) -> &'a [Self; QUAD]) -> Self::Wide<S>;

    /// A vector whose lane `i` is lane `index[i]` of `values`. Indices are made by
    /// [`Real::lane_index`].
    fn permute<S: Simd>(
        simd: S,
        values: Vector<Self, S>,
        index: Vector<Self, S>,
    ) -> Vector<Self, S>;

    /// Turns small whole numbers, modulo the number of lanes, into the bit patterns that
    /// [`Real::permute`] takes. A shuffle wraps its indices round on x86, but not on NEON.
    fn lane_index<S: Simd>(simd: S, lanes: Vector<Self, S>) -> Vector<Self, S>;
}

impl Real for f32 {
    type Wide<S: Simd> = f32x16<S>;
    type Quad<S: Simd> = f32x4<S>;
    type Octet<S: Simd> = f32x8<S>;

    fn pool() -> &'static Pool<Self> {
        static POOL: Pool<f32> = Pool::new(Vec::new());
        &POOL
    }

    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        self.into()
    }

    #[inline(always)]
    fn from_quads<'a, S: Simd>(simd: S, quad: impl Fn(usize) -> &'a [Self; QUAD]) -> f32x16<S> {
        let low = f32x4::load_array_ref(simd, quad(0)).combine(*quad(1));
        low.combine(f32x4::load_array_ref(simd, quad(2)).combine(*quad(3)))
    }

    #[inline(always)]
    fn permute<S: Simd>(simd: S, values: S::f32s, index: S::f32s) -> S::f32s {
        permute_words(simd, values.bitcast(), index.bitcast()).bitcast()
    }

    #[inline(always)]
    fn lane_index<S: Simd>(_: S, lanes: S::f32s) -> S::f32s {
        // Adding 2²³ leaves a whole number in the low bits.
        ((lanes + 8_388_608.0).to_bits() & (S::f32s::LEN as u32 - 1)).bitcast()
    }
}

impl Real for f64 {
    type Wide<S: Simd> = f64x8<S>;
    type Quad<S: Simd> = f64x4<S>;
    type Octet<S: Simd> = f64x8<S>;

    fn pool() -> &'static Pool<Self> {
        static POOL: Pool<f64> = Pool::new(Vec::new());
        &POOL
    }

    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        self
    }

    #[inline(always)]
    fn from_quads<'a, S: Simd>(simd: S, quad: impl Fn(usize) -> &'a [Self; QUAD]) -> f64x8<S> {
        f64x4::load_array_ref(simd, quad(0)).combine(*quad(1))
    }

    #[inline(always)]
    fn permute<S: Simd>(simd: S, values: S::f64s, index: S::f64s) -> S::f64s {
        permute_words(simd, values.bitcast(), index.bitcast()).bitcast()
    }

    #[inline(always)]
    fn lane_index<S: Simd>(_: S, lanes: S::f64s) -> S::f64s {
        // Lane i is the 32-bit words 2i and 2i + 1.
        let low = ((lanes + 4_503_599_627_370_496.0).to_bits() & (S::f64s::LEN as u64 - 1)) << 1;
        (low | ((low + 1) << 32)).bitcast()
    }
}

#[inline(always)]
fn permute_words<S: Simd>(simd: S, words: S::u32s, index: S::u32s) -> S::u32s {
    // The portable byte shuffle takes five instructions on AVX2, where this takes one.
    #[cfg(target_arch = "x86_64")]
    if let (8, Some(avx2)) = (S::u32s::LEN, simd.level().as_avx2()) {
        use fearless_simd::u32x8;
        fearless_simd::kernel!(
            #[inline(always)]
            fn permute(avx2: Avx2, words: &[u32], index: &[u32]) -> [u32; 8] {
                let (words, index) = (
                    u32x8::from_slice(avx2, words),
                    u32x8::from_slice(avx2, index),
                );
                let picked =
                    std::arch::x86_64::_mm256_permutevar8x32_epi32(words.into(), index.into());
                *u32x8::simd_from(avx2, picked)
            }
        );
        return S::u32s::from_slice(simd, &permute(avx2, words.as_slice(), index.as_slice()));
    }
    let _ = simd;
    let bytes: S::u8s = (index * 0x0404_0404 + 0x0302_0100).bitcast();
    words.swizzle_dyn(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Level, dispatch, with_level};

    #[inline(always)]
    fn reverses<T: Real, S: Simd>(simd: S) {
        let last = Vector::<T, S>::LEN - 1;
        let values = Vector::<T, S>::from_fn(simd, |i| T::of(i as f64 + 0.1));
        for turns in 0..7 {
            let lane = |i| T::of((last - i + turns * (last + 1)) as f64);
            let index = T::lane_index(simd, Vector::<T, S>::from_fn(simd, lane));
            // This fails also on a CPU whose shuffle would forgive it.
            let words: &[u32] = bytemuck::cast_slice(index.as_slice());
            assert!(words.iter().all(|&word| (word as usize) < words.len()));
            let got = T::permute(simd, values, index);
            assert_eq!(got.as_slice(), values.reverse().as_slice());
        }
    }

    #[test]
    fn permute_picks_lanes_modulo_their_number_at_every_level() {
        for level in Level::available() {
            with_level(level, || dispatch!(simd => reverses::<f32, _>(simd)));
            with_level(level, || dispatch!(simd => reverses::<f64, _>(simd)));
        }
    }
}
