//! Large zeroed buffers that fail softly and fault in few pages.

use std::ops::{Deref, DerefMut};
use std::sync::Mutex;

use bytemuck::Zeroable;

use crate::{List, Real};

const CACHE_LINE: usize = 64;

/// The bytes of each type that are kept between calls.
const KEPT: usize = 72 << 20;

/// A buffer of fewer bytes is cleared for each use.
pub const WORTH_KEEPING: usize = crate::reuse::LARGEST + 1;

/// A smaller buffer at least doubles as it grows, so that those which it leaves behind are few.
const DOUBLED: usize = 1 << 20;

pub type Pool<T> = Mutex<Vec<List<T>>>;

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

fn zeroed_list<T: Zeroable>(len: usize) -> Result<List<T>, OutOfMemory> {
    let mut values = List::zeros(len).ok_or(OutOfMemory(len.saturating_mul(size_of::<T>())))?;
    ask_for_huge_pages(&mut values);
    Ok(values)
}

/// Makes room for `more` values in a list that grows with the user's input.
pub fn reserve<T>(values: &mut Vec<T>, more: usize) -> Result<(), OutOfMemory> {
    let bytes = (values.len().saturating_add(more)).saturating_mul(size_of::<T>());
    values.try_reserve(more).map_err(|_| OutOfMemory(bytes))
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

/// A slice that starts on a cache line.
#[derive(Debug, Default)]
pub struct Aligned<T> {
    storage: List<T>,
    start: usize,
    len: usize,
    /// Takes the storage when the buffer is dropped.
    home: Option<fn(List<T>)>,
}

impl<T: Zeroable> Aligned<T> {
    /// Zeros, of a size that follows from the user's input.
    pub fn try_new(len: usize) -> Result<Self, OutOfMemory> {
        Ok(Self::align(
            zeroed_list(len.saturating_add(CACHE_LINE))?,
            len,
        ))
    }

    /// Zeros for scratch space, small beside what the caller already holds.
    pub fn new(len: usize) -> Self {
        Self::try_new(len).expect("there is memory for scratch space")
    }

    /// Makes room for at least `len`, forgetting the contents if there was not.
    pub fn grow(&mut self, len: usize) {
        if self.len() < len {
            *self = Self::new(len);
        }
    }

    fn align(storage: List<T>, len: usize) -> Self {
        let start = storage.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
        Self {
            storage,
            start,
            len,
            home: None,
        }
    }
}

impl<T: Real> Aligned<T> {
    /// A buffer with any contents, from an earlier call if one fits: the system takes as long to
    /// clear fresh pages as a filter takes to fill them.
    pub fn recycled(len: usize) -> Result<Self, OutOfMemory> {
        let needed = len.saturating_add(CACHE_LINE);
        let fits = |kept: &List<T>| (needed..=needed.saturating_mul(2)).contains(&kept.len());
        let kept = T::pool()
            .try_lock()
            .ok()
            .and_then(|mut pool| pool.iter().rposition(fits).map(|i| pool.remove(i)));
        let mut buffer = Self::align(kept.map_or_else(|| zeroed_list(needed), Ok)?, len);
        buffer.home = Some(keep::<T>);
        if cfg!(debug_assertions) {
            // So that tests notice code that relies on the contents.
            buffer.fill(T::nan());
        }
        Ok(buffer)
    }

    /// As [`Aligned::new`], but with any contents.
    pub fn scratch(len: usize) -> Self {
        Self::recycled(len).unwrap_or_else(|_| Self::new(len))
    }

    /// As [`Aligned::grow_recycled`], for a size that follows from the user's input.
    pub fn try_grow(&mut self, len: usize) -> Result<(), OutOfMemory> {
        if self.len() < len {
            *self = Self::recycled(len.max(DOUBLED.min(2 * self.len())))?;
        }
        Ok(())
    }

    /// As [`Aligned::grow`], but with any contents.
    pub fn grow_recycled(&mut self, len: usize) {
        if self.try_grow(len).is_err() {
            *self = Self::new(len);
        }
    }
}

/// Never waits for the lock: after a fork, its holder may not exist.
fn keep<T: Real>(storage: List<T>) {
    let bytes = |storage: &List<T>| size_of_val(&storage[..]);
    if (WORTH_KEEPING..=KEPT).contains(&bytes(&storage))
        && let Ok(mut pool) = T::pool().try_lock()
    {
        pool.push(storage);
        while pool.iter().map(bytes).sum::<usize>() > KEPT {
            pool.remove(0);
        }
    }
}

/// Frees the buffers that are kept between calls.
pub fn release_buffers() {
    fn release<T: Real>() {
        drop(
            T::pool()
                .try_lock()
                .map(|mut pool| std::mem::take(&mut *pool)),
        );
    }
    release::<f32>();
    release::<f64>();
    crate::reuse::release_blocks();
}

impl<T> Drop for Aligned<T> {
    fn drop(&mut self) {
        if let Some(home) = self.home {
            home(std::mem::take(&mut self.storage));
        }
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.storage[self.start..][..self.len]
    }
}

impl<T> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.start..][..self.len]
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
