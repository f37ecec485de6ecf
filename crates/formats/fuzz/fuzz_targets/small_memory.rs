//! A few bytes may declare a sparse image of gigabytes. With little memory that must be an error
//! and no abort, and the fuzzer keeps its speed.

use std::alloc::{GlobalAlloc, Layout, System};

const MAX_BYTES: usize = 16 << 20;

struct Small;

#[global_allocator]
static ALLOCATOR: Small = Small;

// SAFETY: every request is refused, or passed on as it is.
unsafe impl GlobalAlloc for Small {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        match layout.size() {
            ..=MAX_BYTES => unsafe { System.alloc(layout) },
            _ => std::ptr::null_mut(),
        }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}
