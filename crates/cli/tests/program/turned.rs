//! Lattices with a rotation, and windows that leave out much.

use ndarray::{Array2, s};

use crate::samples::{self, field};
use crate::support::{Folder, assert_close, notes};

#[test]
fn a_lattice_that_fits_goes_there_and_back() {
    let folder = Folder::new();
    let ramp = Array2::from_shape_fn((50, 70), |(y, x)| field([x as f64, y as f64]));
    folder.save("a.npy", ramp.view());
    for lattice in [
        "--rotation 45",
        "--rotation -100 --layout even-q --row-spacing 2.5",
    ] {
        let line = format!(
            "to-hex a.npy h.npy --spacing 2 {lattice} --size fit --fill extend --method interpolate"
        );
        let facts = folder.json(&line);
        assert!(!notes(&facts, "leaves out"));
        for smoothing in ["", "--smooth 6 --variance h.npy"] {
            folder.run(&format!(
                "from-hex h.npy o.npy {} --fill nan {smoothing}",
                facts["back"].as_str().unwrap()
            ));
            let back = folder.load("o.npy");
            assert!(back.shape() == ramp.shape() && back.iter().all(|value| value.is_finite()));
            let middle = s![20..30, 20..50];
            assert_close(
                &back.slice(middle).to_owned().into_dyn(),
                ramp.slice(middle),
                0.01,
            );
        }
    }
}

#[test]
fn a_window_that_leaves_out_much_is_noted() {
    let folder = samples::folder();
    for (line, words) in [
        (
            "to-hex photo.png o.npy --spacing 1 --row-spacing 1 --size 64x12",
            "leaves out 75 %",
        ),
        ("to-hex photo.png o.npy --rotation 45", "--size fit covers"),
        ("to-hex photo.png o.npy --origin 1e6,0", "leaves out 100 %"),
        (
            "from-hex hex.npy o.npy --pixel 0.01 --size 1000x480",
            "leaves out 50 %",
        ),
        ("from-hex spots.csv o.npy --size 4x4", "--pixel the scale"),
    ] {
        assert!(notes(&folder.json(line), words), "{line}");
    }
    for line in [
        "to-hex photo.png o.npy --spacing 3",
        "from-hex hex.npy o.npy --origin 0,0 --pixel 3",
    ] {
        assert!(!notes(&folder.json(line), "leaves out"), "{line}");
    }
}
