//! TIFF as other programs write it. tifffile and Pillow made the files, most of them from 5 by 7
//! samples of 500·x + y + channel.

use ndarray::{Array2, Array3, ArrayD};

use crate::support::{Folder, assert_close};

const COPY: &str = "o.npy --shift 0,0 --method nearest --dtype f64";

fn stored(name: &str) -> ArrayD<f64> {
    let folder = Folder::with_seed(&format!("tiff/{name}.tif"));
    folder.run(&format!("warp in {COPY}"));
    folder.load("o.npy")
}

fn ramp() -> Array2<f64> {
    Array2::from_shape_fn((5, 7), |(y, x)| (500 * x + y) as f64)
}

fn ramps(count: usize) -> Array3<f64> {
    Array3::from_shape_fn((5, 7, count), |(y, x, channel)| {
        (500 * x + y + channel) as f64
    })
}

#[test]
fn arrays_get_the_stored_numbers() {
    for name in ["lzw-tiles", "zstd-float", "twelve-bits", "white-float"] {
        assert_close(&stored(name), ramp().view(), 0.0);
    }
    let left = Array2::from_shape_fn((5, 7), |(_, x)| f64::from(x < 3));
    for name in ["reversed-bits", "group-4"] {
        assert_close(&stored(name), left.view(), 0.0);
    }
    let orange = Array3::from_shape_fn((5, 7, 3), |(.., channel)| [200.0, 100.0, 50.0][channel]);
    assert_close(&stored("jpeg"), orange.view(), 1.0);
    let half = Array2::from_shape_fn((16, 32), |(_, x)| if x < 16 { 7.0 } else { 0.0 });
    assert_close(&stored("sparse"), half.view(), 0.0);
}

#[test]
fn stacks_volumes_and_bands_keep_every_plane() {
    for (name, count) in [
        ("volume", 3),
        ("tiled-volume", 3),
        ("thumbnail", 3),
        ("extra-bands", 5),
    ] {
        assert_close(&stored(name), ramps(count).view(), 0.0);
    }
    assert_eq!(stored("imagej")[[4, 6, 1]], 3005.0);
    assert_eq!(stored("palette-stack")[[4, 6, 1]], 7.0);
}

#[test]
fn a_fourth_float_is_no_opacity() {
    let folder = Folder::with_seed("tiff/four-floats.tif");
    folder.run("warp in o.npy --shift 0,0 --dtype f64");
    assert_close(&folder.load("o.npy"), ramps(4).view(), 1e-2);
}

#[test]
fn a_picture_keeps_the_look_of_twelve_inverted_bits() {
    let folder = Folder::with_seed("tiff/twelve-bits.tif");
    folder.run("warp in o.png --shift 0,0 --method nearest");
    let picture = image::open(folder.path("o.png")).unwrap().into_luma16();
    assert_eq!(
        picture[(2, 0)].0,
        [(65535.0 * 3095.0 / 4095.0f64).round() as u16]
    );
}

#[test]
fn no_data_is_missing_and_is_written_again() {
    let (folder, mut want) = (Folder::with_seed("tiff/no-data.tif"), ramp());
    want[[1, 1]] = f64::NAN;
    assert_eq!(folder.json("warp in o.tif --shift 0,0")["dtype"], "u16");
    folder.run(&format!("warp o.tif {COPY}"));
    assert_close(&folder.load("o.npy"), want.view(), 0.0);

    let mut want = ramps(4);
    want[[1, 1, 1]] = f64::NAN;
    assert_close(&stored("no-data-band"), want.view(), 0.0);
}

#[test]
fn strips_without_lengths_are_refused() {
    let folder = Folder::with_seed("tiff/white-float.tif");
    let mut bytes = folder.read("in");
    let entry = bytes.windows(4).position(|tag| tag == [23, 1, 4, 0]);
    bytes[entry.unwrap()] = 24;
    folder.write("in", bytes);
    assert!(folder.refusal("info in").contains("do not cover"));
}
