//! `--smooth` and `--counts`.

use ndarray::{Array1, Array2};

use crate::samples::{self, noise};
use crate::support::{Folder, assert_close};

const MIDDLE: &str = "--origin 4,4 --pixel 1 --size 6x5";

/// Two dithers of 14 by 14 points, in `t.csv` with a value for each.
fn write_table(folder: &Folder, value: impl Fn(usize, f64) -> f64) -> Array1<f64> {
    let (mut text, mut values) = ("x,y,v\n".to_owned(), Vec::new());
    for (i, (dither, row, column)) in ndarray::indices((2, 14, 14)).into_iter().enumerate() {
        let x = column as f64 + (row % 2) as f64 / 2.0 + 0.43 * dither as f64;
        values.push(value(i, x));
        text += &format!(
            "{x},{},{}\n",
            0.866 * row as f64 + 0.31 * dither as f64,
            values[i]
        );
    }
    folder.write("t.csv", text);
    values.into()
}

#[test]
fn variances_weigh_the_samples_and_give_those_of_the_result() {
    let folder = Folder::new();
    let values = write_table(&folder, |i, x| if i % 7 == 0 { 1e3 } else { x });
    folder.save(
        "v.npy",
        values
            .mapv(|value| if value == 1e3 { 1e12 } else { 4.0 })
            .view(),
    );
    let facts = folder.json(&format!(
        "from-hex t.csv o.npy --smooth 5 --variance v.npy {MIDDLE}"
    ));
    assert_eq!(facts["smooth"], 5.0);
    let ramp = Array2::from_shape_fn((5, 6), |(_, column)| 4.0 + column as f64);
    assert_close(&folder.load("o.npy"), ramp.view(), 1e-5);
    assert!(
        folder
            .load("o.variance.npy")
            .iter()
            .all(|variance| (0.1..0.3).contains(variance))
    );
}

#[test]
fn the_reported_length_gives_the_same_result_again() {
    let (folder, noise) = (Folder::new(), noise((392, 1)));
    write_table(&folder, |i, x| {
        (3.0 + 2.0 * (x / 2.0).sin() + noise[[i, 0]]).round()
    });
    for counts in ["", "--counts"] {
        let line = format!("from-hex t.csv o.npy {counts} --fill -1 --origin -3,2 --smooth");
        let length = folder.json(&format!("{line} auto"))["smooth"]
            .as_f64()
            .unwrap();
        let chosen = folder.load("o.npy");
        assert!(
            folder
                .run(&format!("{line} {length}"))
                .contains("smoothed by a length of")
        );
        assert_close(&folder.load("o.npy"), chosen.view(), 1e-5);
        assert!(chosen[[0, 0]] == -1.0 && chosen[[5, 20]] > 0.0);
    }
}

#[test]
fn an_array_is_smoothed_with_or_without_weights() {
    let folder = Folder::new();
    folder.save("t.npy", noise((24, 24)).view());
    folder.save("v.npy", Array2::ones((24, 24)).view());
    let line =
        "from-hex t.npy o.npy --layout even-q --spacing 2 --origin 18,20 --size 5x5 --smooth 7";
    folder.run(line);
    let plain = folder.load("o.npy");
    folder.run(&format!("{line} --variance v.npy"));
    assert_close(&folder.load("o.npy"), plain.view(), 1e-5);
}

/// The slide's one gene is all of each spot's total, so its rate is the mean total everywhere.
#[test]
fn a_slide_is_counts_with_its_totals_as_exposures() {
    let folder = samples::folder();
    let matrix = folder.text("outs/filtered_feature_bc_matrix/matrix.mtx");
    let counts = matrix
        .lines()
        .skip(2)
        .map(|line| line.rsplit(' ').next().unwrap().parse().unwrap());
    let mean = Array1::<f64>::from_iter(counts).mean().unwrap();
    folder.run("from-hex outs o.npy --value Actb,Gad1 --smooth 600 --origin 1200,1740 --size 1x1");
    assert_close(
        &folder.load("o.npy"),
        ndarray::array![[[mean, 0.0]]].view(),
        1e-6,
    );
}

#[test]
fn what_smoothing_cannot_do_is_named() {
    let folder = samples::folder();
    write_table(&folder, |i, _| if i == 3 { -2.0 } else { 1.0 });
    for (line, words) in [
        ("t.csv o.npy --counts", "never negative, not -2"),
        ("t.csv o.npy --smooth 0.5", "too short"),
        (
            "t.csv o.npy --smooth 4 --kernel hex2",
            "--kernel does not apply",
        ),
        ("t.csv o.npy --smooth lots", "a length above 0, or auto"),
        (
            "scan.ang o.npy --value phase --smooth auto",
            "labels or angles",
        ),
        ("scan.ang o.ang --smooth auto", "--smooth"),
    ] {
        let message = folder.refusal(&format!("from-hex {line}"));
        assert!(message.contains(words), "{message}");
    }
}
