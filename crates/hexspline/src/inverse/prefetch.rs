//! Lets memory work while the passes do.

/// Starts to fetch `values` into the second-level cache.
///
/// A block touches too little of each line for the CPU to see a stream. With this, the local
/// inverse of a large array is a fifth faster.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
pub(super) fn prefetch<T>(values: &[T]) {
    use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
    for value in values
        .iter()
        .step_by(64 / size_of::<T>())
        .chain(values.last())
    {
        // SAFETY: every x86-64 CPU has the instruction, and it neither faults nor changes memory.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(value).cast()) };
    }
}

#[cfg(not(target_arch = "x86_64"))]
pub(super) fn prefetch<T>(_: &[T]) {}
