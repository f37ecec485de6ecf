//! What must hold for any bytes at all. The fuzz targets call these, and so do the tests.

use std::io::Cursor;

pub use crate::table::exercise::every_reader as table;
use crate::table::points::{self, Request};
use crate::{fits, jpeg_scan, npy, tiff};

pub fn npy(bytes: &[u8]) {
    if let Ok(raster) = npy::read(bytes, Some(bytes.len() as u64), npy::Axes::Image) {
        let mut written = Vec::new();
        npy::write(&mut written, &raster).unwrap();
        assert_eq!(
            npy::read(&written[..], None, npy::Axes::Image).unwrap(),
            raster
        );
    }
}

pub fn tiff(bytes: &[u8]) {
    drop(tiff::read(bytes, &mut Vec::new()));
    std::hint::black_box(jpeg_scan::first_scan(bytes));
}

pub fn fits(bytes: &[u8]) {
    let read = |bytes| {
        fits::read(
            Box::new(Cursor::new(bytes)),
            fits::Kind::Any,
            &mut Vec::new(),
        )
    };
    match read(bytes.to_vec()) {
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
            let request = Request {
                position: [0, 1],
                values: &values,
                key: Some(0),
                verbatim: false,
            };
            drop(points::read(&mut table, &request, &mut Vec::new()));
        }
        Err(_) => {}
    }
}
