//! Any bytes are refused or read as TIFF, and searched for the start of a JPEG file's pixels.

#![no_main]

mod small_memory;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| formats::exercise::tiff(bytes));
