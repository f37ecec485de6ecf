//! Any bytes are refused, or read as a table, or as an image that survives a round trip.

#![no_main]

mod small_memory;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| formats::exercise::fits(bytes));
