//! `--variance`.

use ndarray::{Array1, Array2};

use crate::samples::{self, noise};
use crate::support::{Folder, assert_close, fits_part, notes};

#[test]
fn a_mean_of_four_has_a_sixteenth_of_their_variances() {
    let (folder, variances) = (Folder::new(), noise((4, 6)));
    folder.save("t.npy", noise((4, 6)).view());
    folder.save("v.npy", variances.view());
    let facts = folder
        .json("resize t.npy o.npy --scale 0.5 --order 1 --method interpolate --variance v.npy");
    let sums = variances
        .exact_chunks((2, 2))
        .into_iter()
        .map(|block| block.sum() / 16.0);
    let want = Array2::from_shape_vec((2, 3), sums.collect()).unwrap();
    assert_eq!(facts["variance"], "o.variance.npy");
    assert_close(&folder.load("o.variance.npy"), want.view(), 1e-6);
    let message = folder.refusal("resize t.npy o.png --scale 0.5 --variance v.npy");
    assert!(message.contains("--variance does not apply"));
}

#[test]
fn a_fits_extension_is_written_and_found_again() {
    let (folder, mut variances) = (Folder::new(), noise((4, 6)) + 5.0);
    variances[[1, 1]] = f64::NAN;
    folder.save("t.npy", noise((4, 6)).view());
    folder.save("v.npy", variances.view());
    let facts = folder.json("warp t.npy o.fits --shift 0,0 --method nearest --variance v.npy");
    assert!(notes(&facts, "no finite variance"));
    folder.run("warp o.fits o.npy --shift 0,0 --variance o.fits");
    assert_close(&folder.load("o.variance.npy"), variances.view(), 1e-4);
    assert!(folder.load("o.npy")[[1, 1]].is_nan());
}

#[test]
fn one_variance_for_each_point_serves_all_its_channels() {
    let (folder, count) = (samples::folder(), samples::sites().len());
    let variances = Array1::from_shape_fn(count, |point| point as f64);
    let spectra = Array2::from_shape_fn((count, 3), |(point, _)| point as f64);
    folder.save("s.npy", spectra.view());
    folder.save("v.npy", variances.view());
    folder.run("from-hex spots.csv o.npy --samples s.npy --variance v.npy --method nearest");
    assert_close(
        &folder.load("o.variance.npy"),
        folder.load("o.npy").view(),
        1e-6,
    );
    let message = folder.refusal("from-hex spots.csv o.npy --variance hex.npy");
    assert!(message.contains("shape [12, 10]"), "{message}");
}

/// The variance of the mean of four samples of `input`, by the errors in `errors`.
fn halved(folder: &Folder, input: &str, errors: &str) -> f64 {
    folder.run(&format!(
        "resize {input} o.npy --scale 0.5 --order 0 --dtype f64 --variance {errors}"
    ));
    (folder.load("o.variance.npy")[[0, 0]] * 1e6).round() / 1e6
}

#[test]
fn errors_of_two_in_any_form_give_the_mean_of_four_a_variance_of_one() {
    let folder = Folder::new();
    for (cards, value) in [
        ("EXTNAME='VAR'", 4.0),
        ("EXTNAME='ERR'", 2.0),
        ("EXTNAME='error'", 2.0),
        ("EXTNAME='IVAR'", 0.25),
        ("EXTNAME='UNCERT'", 2.0),
        ("EXTNAME='UNCERT';UTYPE='VarianceUncertainty'", 4.0),
        ("EXTNAME='UNCERT';UTYPE='InverseVariance'", 0.25),
    ] {
        folder.write(
            "in",
            [fits_part("", 100.0), fits_part(cards, value)].concat(),
        );
        assert_eq!(
            [halved(&folder, "in", "in"), halved(&folder, "in", "in[1]")],
            [1.0; 2],
            "{cards}"
        );
    }
}

#[test]
fn each_chip_has_its_own_errors_and_only_a_lone_image_is_its_own_variance() {
    let folder = Folder::new();
    let chip = |n| {
        ["SCI", "ERR"]
            .map(|name| fits_part(&format!("EXTNAME='{name}';EXTVER={n}"), 2.0 * n as f32))
    };
    folder.write(
        "in",
        [vec![fits_part("", 0.0)], chip(1).into(), chip(2).into()]
            .concat()
            .concat(),
    );
    assert_eq!(
        ["in[sci]", "in[SCI,2]"].map(|input| halved(&folder, input, "in")),
        [1.0, 4.0]
    );

    folder.write(
        "in",
        [fits_part("", 100.0), fits_part("EXTNAME='NOISE2'", 8.0)].concat(),
    );
    let line = "resize in o.npy --scale 0.5 --variance in";
    assert!(folder.refusal(line).contains("0 (PRIMARY), 1 (NOISE2)"));
    assert!(folder.refusal("info in[ERR]").contains("1 (NOISE2)"));
    assert_eq!(halved(&folder, "in", "in[NOISE2]"), 2.0);
    folder.write("in", fits_part("", 100.0));
    assert!(notes(&folder.json(line), "only for counts"));
}
