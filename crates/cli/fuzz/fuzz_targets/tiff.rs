//! Any bytes are refused or read as TIFF, and searched for the start of a JPEG file's pixels.

#![no_main]
#![allow(
    dead_code,
    unused_imports,
    reason = "the program's modules are included whole"
)]

#[path = "../../src/array/mod.rs"]
mod array;
#[path = "../../src/files/jpeg_scan.rs"]
mod jpeg_scan;
#[path = "../../src/files/tiff/mod.rs"]
mod pages;
mod small_memory;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    drop(pages::read(bytes, &mut Vec::new()));
    std::hint::black_box(jpeg_scan::first_scan(bytes));
});
