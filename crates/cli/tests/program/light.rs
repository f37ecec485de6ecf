//! `--gamma srgb`, and a fill for each channel.

use image::{Rgb, RgbImage};
use ndarray::{Array2, s};

use crate::samples::{self, photo};
use crate::support::{Folder, notes, npy};

/// Half of full light, by the formula of sRGB, as a share of white.
fn grey() -> f64 {
    1.055 * 0.5f64.powf(1.0 / 2.4) - 0.055
}

#[test]
fn a_fine_pattern_keeps_its_brightness_in_every_type() {
    let folder = Folder::new();
    let checks = Array2::from_shape_fn((8, 8), |(y, x)| ((x + y) % 2) as f64);
    let is_white = || checks.iter().map(|&value| value == 1.0);
    folder.save("float.npy", checks.view());
    let bytes = Vec::from_iter(is_white().map(|is| 255 * u8::from(is)));
    folder.write("byte.npy", npy("|u1", false, &[8, 8], &bytes));
    let signed = Vec::from_iter(is_white().flat_map(|is| (i16::MAX * i16::from(is)).to_le_bytes()));
    folder.write("signed.npy", npy("<i2", false, &[8, 8], &signed));
    let options = "--scale 0.25 --order 0 --gamma srgb";
    for (name, white) in [("float", 1.0), ("byte", 255.0), ("signed", 32767.0)] {
        folder.run(&format!("resize {name}.npy o.npy {options} --dtype f64"));
        assert!(
            folder
                .load("o.npy")
                .iter()
                .all(|value| (value / white - grey()).abs() < 1e-4)
        );
        folder.run(&format!(
            "warp {name}.npy o.npy --shift 2,0 --gamma srgb --fill 0.5 --dtype f64"
        ));
        assert!((folder.load("o.npy")[[0, 0]] - 0.5).abs() < 1e-9);
    }
    folder.run(&format!("resize byte.npy o.npy {options}"));
    assert_eq!(folder.load_raw("o.npy").2, [188; 4]);
    folder.save("bright.npy", (&checks * 255.0).view());
    assert!(notes(
        &folder.json(&format!("resize bright.npy o.npy {options}")),
        "reach 255"
    ));
}

#[test]
fn an_unchanged_picture_comes_back_exactly() {
    let folder = samples::folder();
    folder.run("warp photo.png o.png --shift 0,0 --gamma srgb");
    assert_eq!(
        image::open(folder.path("o.png")).unwrap().to_rgb8(),
        photo()
    );
}

#[test]
fn each_channel_has_its_fill_by_every_method() {
    let folder = samples::folder();
    RgbImage::from_pixel(9, 9, Rgb([7, 8, 9]))
        .save(folder.path("a.png"))
        .unwrap();
    let methods = [
        "interpolate",
        "nearest",
        "least-squares",
        "conserve",
        "majority",
    ];
    for method in methods.into_iter().chain(["interpolate --gamma srgb"]) {
        folder.run(&format!(
            "warp a.png o.png --shift 3,0 --fill 255,128,0 --method {method}"
        ));
        let moved = image::open(folder.path("o.png")).unwrap().to_rgb8();
        assert_eq!(
            [moved[(0, 4)].0, moved[(8, 4)].0],
            [[255, 128, 0], [7, 8, 9]],
            "{method}"
        );
    }
    for options in ["--value iq,phase", "--value iq,fit --smooth 2"] {
        folder.run(&format!(
            "from-hex scan.ang o.npy {options} --origin -1,-1 --fill -4,-5"
        ));
        assert_eq!(
            folder.load("o.npy").slice(s![0, 0, ..]).to_vec(),
            [-4.0, -5.0]
        );
    }
}
