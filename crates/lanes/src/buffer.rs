//! Large zeroed buffers that fail softly and fault in few pages.

use std::ops::{Deref, DerefMut};

use bytemuck::Zeroable;

const CACHE_LINE: usize = 64;

/// The system refused so many bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfMemory(pub usize);

/// `len` zeros, on huge pages where the system has them.
pub fn zeroed<T: Zeroable>(len: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut values = bytemuck::try_zeroed_vec(len)
        .map_err(|()| OutOfMemory(len.saturating_mul(size_of::<T>())))?;
    ask_for_huge_pages(&mut values);
    Ok(values)
}

/// Faulting in a fresh 16 MB buffer 4 kB at a time takes as long as filtering it.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn ask_for_huge_pages<T>(values: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let (bytes, start) = (size_of_val(values), values.as_mut_ptr().cast::<u8>());
    let skip = start.align_offset(HUGE_PAGE);
    if bytes >= 2 * HUGE_PAGE && skip < HUGE_PAGE {
        let length = (bytes - skip) / HUGE_PAGE * HUGE_PAGE;
        // SAFETY: the range lies inside `values`, and this advice leaves its contents as they are.
        unsafe { libc::madvise(start.add(skip).cast(), length, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages<T>(_: &mut [T]) {}

/// A zeroed slice that starts on a cache line.
#[derive(Debug, Default)]
pub struct Aligned<T> {
    storage: Vec<T>,
    start: usize,
}

impl<T: Zeroable> Aligned<T> {
    /// A buffer whose size follows from the user's input.
    pub fn try_new(len: usize) -> Result<Self, OutOfMemory> {
        Ok(Self::align(zeroed(len.saturating_add(CACHE_LINE))?, len))
    }

    /// Scratch space, small beside what the caller already holds.
    pub fn new(len: usize) -> Self {
        Self::align(bytemuck::zeroed_vec(len + CACHE_LINE), len)
    }

    /// Makes room for at least `len`, forgetting the contents if there was not.
    pub fn grow(&mut self, len: usize) {
        if self.len() < len {
            *self = Self::new(len);
        }
    }

    fn align(mut storage: Vec<T>, len: usize) -> Self {
        let start = storage.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
        storage.truncate(start + len);
        Self { storage, start }
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.storage[self.start..]
    }
}

impl<T> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.start..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buffers_are_aligned_and_absurd_ones_are_refused() {
        let buffer = Aligned::<f32>::try_new(3 << 20).unwrap();
        assert_eq!((buffer.as_ptr() as usize % 64, buffer.len()), (0, 3 << 20));
        assert!(Aligned::<f64>::try_new(usize::MAX / 4).is_err());
    }
}
