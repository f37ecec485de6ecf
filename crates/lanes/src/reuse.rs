//! Small blocks of memory that each thread keeps, so that a loop over frames allocates nothing.
#![allow(unsafe_code)]

use std::alloc::Layout;
use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use allocator_api2::alloc::{AllocError, Allocator, Global};
use allocator_api2::{boxed::Box, vec};
use bytemuck::Zeroable;

/// Blocks have sizes that are powers of two, from a cache line to this.
pub(crate) const LARGEST: usize = 128 << 10;
const SMALLEST: usize = 64;
/// The bytes that a thread keeps.
const KEPT: usize = 2 << 20;

type Block = Option<NonNull<u8>>;

/// For each size, a chain of free blocks. Each starts with the address of the next.
struct Free {
    chains: [Cell<Block>; (LARGEST / SMALLEST).ilog2() as usize + 1],
    bytes: Cell<usize>,
}

thread_local! {
    static FREE: Free = const { Free { chains: [const { Cell::new(None) }; _], bytes: Cell::new(0) } };
}

/// The block that serves a layout, if it is small.
#[inline]
fn block_for(layout: Layout) -> Option<Layout> {
    let is_small = (1..=LARGEST).contains(&layout.size()) && layout.align() <= SMALLEST;
    let size = is_small.then(|| layout.size().max(SMALLEST).next_power_of_two())?;
    Layout::from_size_align(size, SMALLEST).ok()
}

impl Free {
    fn chain(&self, block: Layout) -> &Cell<Block> {
        &self.chains[(block.size() / SMALLEST).ilog2() as usize]
    }

    fn take(&self, block: Layout) -> Block {
        let first = self.chain(block).get()?;
        // SAFETY: `keep` has written a link to each block of a chain.
        self.chain(block).set(unsafe { first.cast().read() });
        self.bytes.set(self.bytes.get() - block.size());
        Some(first)
    }

    /// Tells whether there was room.
    ///
    /// # Safety
    ///
    /// The global allocator gave `start` for this layout, and nothing uses it any more.
    unsafe fn keep(&self, start: NonNull<u8>, block: Layout) -> bool {
        let has_room = self.bytes.get() + block.size() <= KEPT;
        if has_room {
            // SAFETY: the caller vouches for it, and every block has room for a link.
            unsafe { start.cast().write(self.chain(block).replace(Some(start))) };
            self.bytes.set(self.bytes.get() + block.size());
        }
        has_room
    }

    fn release(&self) {
        let sizes = (0..self.chains.len()).map(|i| SMALLEST << i);
        for block in sizes.flat_map(|size| Layout::from_size_align(size, SMALLEST)) {
            while let Some(start) = self.take(block) {
                // SAFETY: a chain holds only free blocks of its layout.
                unsafe { Global.deallocate(start, block) };
            }
        }
    }
}

impl Drop for Free {
    fn drop(&mut self) {
        self.release();
    }
}

/// Frees the blocks that this thread keeps.
pub(crate) fn release_blocks() {
    FREE.with(Free::release);
}

/// The allocator of [`List`] and [`Boxed`]. It leaves large blocks to the global one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reused;

// SAFETY: a block is the global allocator's, of a layout that follows from the one asked for. It is
// either in use or in one chain.
unsafe impl Allocator for Reused {
    fn allocate(&self, layout: Layout) -> Result<NonNull<[u8]>, AllocError> {
        let Some(block) = block_for(layout) else {
            return Global.allocate(layout);
        };
        let start = match FREE.try_with(|free| free.take(block)) {
            Ok(Some(start)) => start,
            _ => Global.allocate(block)?.cast(),
        };
        Ok(NonNull::slice_from_raw_parts(start, layout.size()))
    }

    fn allocate_zeroed(&self, layout: Layout) -> Result<NonNull<[u8]>, AllocError> {
        if block_for(layout).is_none() {
            return Global.allocate_zeroed(layout);
        }
        let bytes = self.allocate(layout)?;
        // SAFETY: it has just been given so many.
        unsafe { bytes.cast::<u8>().write_bytes(0, layout.size()) };
        Ok(bytes)
    }

    unsafe fn deallocate(&self, start: NonNull<u8>, layout: Layout) {
        let block = block_for(layout);
        // SAFETY: the caller vouches that `allocate` gave it for this layout.
        unsafe {
            if block.is_none_or(|block| FREE.try_with(|free| free.keep(start, block)) != Ok(true)) {
                Global.deallocate(start, block.unwrap_or(layout));
            }
        }
    }
}

/// A `Box` for the scratch space of a job.
pub type Boxed<T> = Box<T, Reused>;

/// Moves a value into a [`Boxed`].
#[inline]
pub fn boxed<T>(value: T) -> Boxed<T> {
    Box::new_in(value, Reused)
}

/// A `Vec` for the scratch space of a job.
#[derive(Clone, Debug, PartialEq)]
pub struct List<T>(vec::Vec<T, Reused>);

impl<T> List<T> {
    /// An empty one.
    pub const fn new() -> Self {
        Self(vec::Vec::new_in(Reused))
    }

    /// So many copies of a value.
    pub fn filled(value: T, len: usize) -> Self
    where
        T: Clone,
    {
        let mut list = Self::new();
        list.resize(len, value);
        list
    }

    /// So many zeros, unless the system refuses.
    pub(crate) fn zeros(len: usize) -> Option<Self>
    where
        T: Zeroable,
    {
        let bytes = Reused.allocate_zeroed(Layout::array::<T>(len).ok()?).ok()?;
        // SAFETY: the block is of this allocator, has room for so many, and zeros are values.
        Some(Self(unsafe {
            vec::Vec::from_raw_parts_in(bytes.cast().as_ptr(), len, len, Reused)
        }))
    }
}

impl<T> Default for List<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Deref for List<T> {
    type Target = vec::Vec<T, Reused>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<T> DerefMut for List<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl<T> Extend<T> for List<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
        let values = values.into_iter();
        self.0.reserve(values.size_hint().0);
        values.for_each(|value| self.0.push(value));
    }
}

impl<T> FromIterator<T> for List<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut list = Self::new();
        list.extend(values);
        list
    }
}

impl<T> IntoIterator for List<T> {
    type Item = T;
    type IntoIter = vec::IntoIter<T, Reused>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<'a, T> IntoIterator for &'a List<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<'a, T> IntoIterator for &'a mut List<T> {
    type Item = &'a mut T;
    type IntoIter = std::slice::IterMut<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter_mut()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_is_used_again_for_any_type_and_comes_back_zeroed() {
        let first = List::filled(u64::MAX, 100);
        let address = first.as_ptr().addr();
        drop(first);
        let second = List::<u8>::zeros(1000).unwrap();
        assert_eq!(second.as_ptr().addr(), address);
        assert_eq!(second[..], [0; 1000]);
        assert_ne!(List::filled(1_u8, 1000).as_ptr().addr(), address);
    }

    #[test]
    fn lists_grow_past_the_largest_block_and_what_is_kept_is_bounded() {
        let lists = Vec::from_iter((0..40).map(|_| List::filled(1_u8, LARGEST)));
        let long = List::from_iter((0..LARGEST).filter(|k| k % 2 == 0));
        assert!(long.iter().copied().eq((0..LARGEST).step_by(2)));
        drop(lists);
        assert!((KEPT - LARGEST..=KEPT).contains(&FREE.with(|free| free.bytes.get())));
        release_blocks();
        assert_eq!(FREE.with(|free| free.bytes.get()), 0);
    }
}
