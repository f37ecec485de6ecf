//! What must hold for any bytes at all. The fuzz targets call these, and so do the tests.

use std::io::Cursor;

use crate::array::Raster;
use crate::meta::Affine;
pub use crate::table::exercise::every_reader as table;
use crate::table::points::{self, Request};
use crate::{Contents, Format, Stream, fits, jpeg, npy, png, tiff};

const TURN: Affine = [[0.8, 0.6, 1.0], [-0.6, 0.8, 2.0]];

fn stream(bytes: &[u8]) -> anyhow::Result<Stream> {
    Stream::new(Cursor::new(bytes.to_vec()), None, "")
}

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

/// Writes a raster after a move of its pixels, and reads it again.
fn rewritten(mut raster: Raster, format: Format) -> Raster {
    raster.meta.clone().carry(format, None, &mut Vec::new());
    raster.meta.carry(format, Some(TURN), &mut Vec::new());
    let mut written = Vec::new();
    format
        .write(&mut written, &raster, None, crate::Packing::default())
        .unwrap();
    match stream(&written)
        .unwrap()
        .contents(fits::Kind::Any, &mut Vec::new())
        .unwrap()
    {
        Contents::Raster(raster, _) => *raster,
        Contents::Table(_) => panic!("an image became a table"),
    }
}

pub fn tiff(bytes: &[u8]) {
    let Ok(mut raster) = tiff::read(bytes, bytes.len().is_multiple_of(2), &mut Vec::new()) else {
        return;
    };
    // A copy of a large image is slow to make, and shows nothing new.
    if raster.array.len() < 1 << 14 && Format::Tiff.holds(raster.stored_dtype()) {
        if let Some(no_data) = raster.meta.no_data {
            raster = no_data.restore(raster, no_data.dtype).unwrap();
        }
        let count = raster.array.len();
        assert_eq!(rewritten(raster, Format::Tiff).array.len(), count);
    }
}

/// PNG, and the segments of JPEG that precede its pixels.
pub fn photo(bytes: &[u8]) {
    std::hint::black_box(jpeg::read_segments(bytes));
    let keeps_palette = bytes.len().is_multiple_of(2);
    if let Ok(mut raster) = png::read(&with_right_sums(bytes), keeps_palette, &mut Vec::new())
        && raster.array.len() < 1 << 14
    {
        // These are copied as they are, sound or not.
        raster.meta.colour_chunks.clear();
        raster.meta.palette = None;
        assert_eq!(rewritten(raster.clone(), Format::Png).array, raster.array);
    }
}

/// A PNG file whose chunks pass their checks, which random changes would hardly ever do.
fn with_right_sums(png: &[u8]) -> Vec<u8> {
    let mut mended = png[..png.len().min(8)].to_vec();
    for (name, data) in png::chunks(png) {
        let (named, mut sum) = ([name, data].concat(), flate2::Crc::new());
        sum.update(&named);
        mended.extend(
            [
                &(data.len() as u32).to_be_bytes()[..],
                &named,
                &sum.sum().to_be_bytes(),
            ]
            .concat(),
        );
    }
    mended
}

/// FITS, which may be packed with gzip.
pub fn fits(bytes: &[u8]) {
    let open = || stream(bytes)?.choose(fits::Choice::parse("1"));
    if open().is_err() {
        return;
    }
    drop(open().and_then(Stream::samples));
    match stream(bytes).and_then(|file| file.contents(fits::Kind::Any, &mut Vec::new())) {
        Ok(Contents::Raster(raster, _)) if raster.array.len() < 1 << 14 => {
            drop(stream(bytes).and_then(|file| file.variances(&raster, false, &mut Vec::new())));
            raster
                .meta
                .header
                .clone()
                .keep_axis_as_third(Some(1), &mut Vec::new());
            assert_eq!(
                rewritten((*raster).clone(), Format::Fits).array,
                raster.array
            );
        }
        Ok(Contents::Table(mut table)) => {
            let values: Vec<_> = (2..table.columns.len()).collect();
            let request = Request {
                position: [0, 1],
                values: &values,
                key: Some(0),
                verbatim: false,
            };
            drop(points::read(&mut table, &request, &mut Vec::new()));
        }
        _ => {}
    }
}
