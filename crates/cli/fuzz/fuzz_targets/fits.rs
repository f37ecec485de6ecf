//! Any bytes are refused, or read as a table, or as an image that survives a round trip.

#![no_main]
#![allow(
    dead_code,
    unused_imports,
    reason = "the program's modules are included whole"
)]

#[path = "../../src/array/mod.rs"]
mod array;
#[path = "../../src/files/fits/mod.rs"]
mod fits;
#[path = "../../src/table/mod.rs"]
mod table;

fn read(bytes: Vec<u8>) -> anyhow::Result<fits::Data> {
    let reader = Box::new(std::io::Cursor::new(bytes));
    fits::read(reader, fits::Kind::Any, &mut Vec::new())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| match read(bytes.to_vec()) {
    Ok(fits::Data::Image(mut raster)) => {
        let turn = [[0.8, 0.6, 1.0], [-0.6, 0.8, 2.0]];
        raster.meta.header.follow(Some(turn));
        raster.meta.header.clone().keep_axis_as_third(Some(1));
        let mut written = Vec::new();
        fits::write(&mut written, &raster, None).unwrap();
        let again = read(written).unwrap();
        assert!(matches!(again, fits::Data::Image(again) if again.array == raster.array));
    }
    Ok(fits::Data::Table(mut table)) => {
        let values: Vec<_> = (2..table.columns.len()).collect();
        let request = table::points::Request {
            position: [0, 1],
            values: &values,
            key: Some(0),
            verbatim: false,
        };
        drop(table::points::read(&mut table, &request, &mut Vec::new()));
    }
    Err(_) => {}
});
