//! Any bytes are refused, or read as an array that survives being written and read again.

#![no_main]
#![allow(
    dead_code,
    unused_imports,
    reason = "the program's modules are included whole"
)]

#[path = "../../src/array/mod.rs"]
mod array;
#[path = "../../src/files/npy.rs"]
mod npy;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(raster) = npy::read(bytes, Some(bytes.len() as u64), npy::Axes::Image) {
        let mut written = Vec::new();
        npy::write(&mut written, &raster).unwrap();
        assert_eq!(
            npy::read(&written[..], None, npy::Axes::Image).unwrap(),
            raster
        );
    }
});
