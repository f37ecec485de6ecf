//! FITS files, which astropy made from 5 by 7 samples of 500·x + y.

use ndarray::Array2;

use crate::support::{Folder, assert_close, notes};

/// The number in a card of `o.fits`.
fn card(folder: &Folder, key: &str) -> Option<f64> {
    let (bytes, start) = (folder.read("o.fits"), format!("{key:8}="));
    let card = bytes
        .chunks(80)
        .find(|card| card.starts_with(start.as_bytes()))?;
    str::from_utf8(&card[9..]).unwrap().trim().parse().ok()
}

#[test]
fn an_image_survives_a_round_trip_zipped_or_not() {
    let folder = Folder::with_seed("fits/image.fits");
    let ramp = Array2::from_shape_fn((5, 7), |(y, x)| (500 * x + y) as f64);
    for name in ["o.fits", "o.fits.gz"] {
        folder.run(&format!("warp in {name} --shift 0,0 --method nearest"));
        let facts = folder.json(&format!(
            "warp {name} o.npy --shift 0,0 --method nearest --dtype f64"
        ));
        assert_close(&folder.load("o.npy"), ramp.view(), 0.0);
        assert!(notes(&facts, "coordinates are left out"));
    }
}

#[test]
fn world_coordinates_follow_the_pixels_or_are_dropped() {
    let folder = Folder::with_seed("fits/image.fits");
    folder.run("resize in o.fits --scale 2");
    assert_eq!(
        ["CRPIX1", "CDELT1"].map(|key| card(&folder, key)),
        [Some(5.5), Some(0.25)]
    );
    let facts = folder.json("warp in o.fits --homography 1,0,0,0,1,0,0.01,0,1");
    assert!(notes(&facts, "dropped") && card(&folder, "CRVAL1").is_none());
}

#[test]
fn a_distortion_and_a_matrix_in_the_old_spelling_follow_an_affine_warp() {
    let folder = Folder::with_seed("fits/sip.fits");
    folder.run("warp in o.fits --homography 1.2,0.3,-1,-0.4,0.9,2,0,0,1");
    let number = |key: String| card(&folder, &key).unwrap_or(0.0);
    for [x, y] in [[0.0, 0.0], [6.0, 1.0], [2.0, 4.0]] {
        let (u, v) = (x - 2.0, y - 1.0);
        let (u, v) = (u + 0.01 * u * u - 0.02 * u * v, v + 0.03 * v * v);
        let want = [0.8 * u - 0.6 * v, 0.6 * u + 0.8 * v];

        let u: f64 = 1.2 * x + 0.3 * y - 1.0 + 1.0 - number("CRPIX1".into());
        let v: f64 = -0.4 * x + 0.9 * y + 2.0 + 1.0 - number("CRPIX2".into());
        let shift = |name| {
            let term = |p: i32| number(format!("{name}_{p}_{}", 2 - p)) * u.powi(p) * v.powi(2 - p);
            (0..3).map(term).sum::<f64>()
        };
        for (row, want) in (1..).zip(want) {
            let got = number(format!("PC{row}_1")) * (u + shift("A"))
                + number(format!("PC{row}_2")) * (v + shift("B"));
            assert!((got - want).abs() < 1e-12, "{got}, not {want}");
        }
    }
}

#[test]
fn a_table_and_its_events_give_a_cube() {
    let folder = Folder::with_seed("fits/table.fits");
    folder.run("from-hex in o.npy --method nearest --pixel 1 --size 6x1 --value flux");
    assert_eq!(folder.load("o.npy")[[0, 2, 0]], 1000.0);
    let events = Array2::from_shape_fn((3, 35), |(event, _)| event as f64);
    folder.save("events.npy", events.view());
    let facts = folder.json("from-hex in o.fits --samples events.npy --pixel 0.5,0.25");
    assert_eq!(facts["channels"], 3);
    assert_eq!(
        ["CDELT1", "CDELT2"].map(|key| card(&folder, key)),
        [Some(0.5), Some(0.25)]
    );
}
