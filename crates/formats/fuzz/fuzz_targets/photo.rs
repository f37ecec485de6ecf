//! Any bytes are refused or read as PNG, and searched for the metadata of a JPEG file.

#![no_main]

mod small_memory;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| formats::exercise::photo(bytes));
