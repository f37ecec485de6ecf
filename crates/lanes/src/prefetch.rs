//! Lets memory work while the kernels do, where the CPU sees no stream to follow.

/// Starts to fetch the cache line at any address into the second-level cache.
#[inline(always)]
pub fn prefetch_at<T>(address: *const T) {
    fetch::<T, false>(address);
}

/// The same into the first-level cache, for what is needed soon.
#[inline(always)]
pub fn prefetch_near<T>(address: *const T) {
    fetch::<T, true>(address);
}

#[inline(always)]
#[allow(unsafe_code)]
fn fetch<T, const NEAR: bool>(address: *const T) {
    // SAFETY: every x86-64 CPU has the instruction, and it neither faults nor changes memory.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        match NEAR {
            true => _mm_prefetch::<_MM_HINT_T0>(address.cast()),
            false => _mm_prefetch::<_MM_HINT_T1>(address.cast()),
        }
    }
    let _ = address;
}

/// Starts to fetch all of `values`.
#[inline]
pub fn prefetch<T>(values: &[T]) {
    let start = values.as_ptr().cast::<u8>();
    for line in 0..=size_of_val(values) / 64 {
        prefetch_at(start.wrapping_add(64 * line));
    }
}
