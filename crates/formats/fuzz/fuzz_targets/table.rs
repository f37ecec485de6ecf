//! Any bytes go through the table, `.ctf`, Matrix Market and gene list readers, the join and the
//! writers of scans.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| formats::exercise::table(bytes));
