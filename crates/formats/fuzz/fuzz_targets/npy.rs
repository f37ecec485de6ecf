//! Any bytes are refused, or read as an array that survives being written and read again.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| formats::exercise::npy(bytes));
