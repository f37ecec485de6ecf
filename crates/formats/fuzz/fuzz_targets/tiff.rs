//! Any bytes are refused, or read as a TIFF file that can be written and read again.

#![no_main]

mod small_memory;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| formats::exercise::tiff(bytes));
