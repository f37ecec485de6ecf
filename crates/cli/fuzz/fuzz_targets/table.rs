//! Any bytes go through the table, `.ctf`, Matrix Market and gene list readers, the join and the
//! `.ang` writer.

#![no_main]
#![allow(
    dead_code,
    unused_imports,
    reason = "the program's modules are included whole"
)]

#[path = "../../src/array/mod.rs"]
mod array;
#[path = "../../src/table/exercise.rs"]
mod exercise;
#[path = "../../src/table/mod.rs"]
mod table;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| exercise::every_reader(bytes));
