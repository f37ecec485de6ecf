//! `--variance`.

use ndarray::{Array1, Array2};

use crate::samples::{self, noise};
use crate::support::{Folder, assert_close, notes};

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
