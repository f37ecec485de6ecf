//! FITS files, which astropy made from 5 by 7 samples of 500·x + y.

use ndarray::{Array2, Array3, ArrayD};

use crate::support::{Folder, assert_close, card, fits_part, holds, notes};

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
            // In the input's pixels, whose CDELT is ∓0.001.
            let got = got * 1000.0 * number(format!("CDELT{row}")).abs();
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

fn stored(name: &str) -> ArrayD<f64> {
    let folder = Folder::with_seed(&format!("fits/{name}.fits"));
    folder.run("warp in o.npy --shift 0,0 --method nearest --dtype f64");
    folder.load("o.npy")
}

#[test]
fn images_in_compressed_tiles_are_read() {
    let ramp = Array2::from_shape_fn((5, 7), |(y, x)| (500 * x + y) as f64);
    for name in ["rice", "gzip-floats"] {
        assert_close(&stored(name), ramp.view(), 0.0);
    }
    let cube = Array3::from_shape_fn((5, 7, 3), |(y, x, plane)| (500 * x + y + plane) as f64);
    assert_close(&stored("gzip-cube"), cube.view(), 0.0);
    // As astropy reads them. The seed of the dithers starts again in the third row.
    let dithered = stored("dithered");
    let got = [[0, 0], [0, 3], [2, 1], [2, 2], [4, 6]].map(|at| dithered[at] as f32);
    assert_eq!(
        got,
        [-0.144_752_74, 1_500.478_4, 502.368_47, 0.0, 6.746_137]
    );
    assert!(dithered[[1, 1]].is_nan());
}

#[test]
fn a_flipped_bit_in_a_packed_file_is_found() {
    let folder = Folder::new();
    let table = Folder::with_seed("fits/table.fits").read("in");
    for file in [fits_part("", 1.0), table] {
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
        std::io::Write::write_all(&mut packer, &file).unwrap();
        let mut packed = packer.finish().unwrap();
        folder.write("in", [&packed[..], &[0; 9]].concat());
        folder.run("info in");
        // In the padding, which no reader needs.
        let place = packed.len() - 20;
        packed[place] ^= 4;
        folder.write("in", packed);
        assert!(folder.refusal("info in").contains("checksum"));
    }
}

#[test]
fn every_spelling_of_a_rotation_gives_the_same_matrix() {
    let folder = Folder::new();
    // Each turns the axes by the angle whose cosine is 0.8.
    for cards in [
        "PC01_01=0.8;PC01_02=-0.6;PC02_01=0.6;PC02_02=0.8",
        "CD01_01=0.8;CD01_02=-0.6;CD02_01=0.6;CD02_02=0.8",
        "CTYPE1='RA---TAN';CTYPE2='DEC--TAN';CROTA2=36.86989764584402",
        "CTYPE1='DEC--TAN';CTYPE2='RA---TAN';CROTA1=-36.86989764584402",
    ] {
        folder.write("in", fits_part(cards, 1.0));
        folder.run("warp in o.fits --homography 0,0.5,0,0.25,0,0,0,0,1");
        let number = |key: String| card(&folder, &key);
        for (row, column, want) in [(1, 1, -1.2), (1, 2, 3.2), (2, 1, 1.6), (2, 2, 2.4)] {
            let pc = || Some(number(format!("PC{row}_{column}"))? * number(format!("CDELT{row}"))?);
            let got = number(format!("CD{row}_{column}")).or_else(pc).unwrap();
            assert!((got - want).abs() < 1e-12, "{cards}: {got}, not {want}");
        }
        assert!(!holds(&folder, "o.fits", "01_01") && !holds(&folder, "o.fits", "CROTA"));
    }
}

#[test]
fn a_resize_scales_cdelt_and_areas_and_drops_a_tabulated_axis() {
    let folder = Folder::new();
    let cards = "PC1_1=0.8;PC1_2=-0.6;CDELT1=3;PIXAR_SR=5;CTYPE3='WAVE-TAB';PS3_0='T';LTV1=2";
    folder.write("in", fits_part(cards, 1.0));
    let facts = folder.json("resize in o.fits --scale 0.5");
    let got = ["CDELT1", "CDELT2", "PC1_1", "PIXAR_SR"].map(|key| card(&folder, key).unwrap());
    assert_eq!(got, [6.0, 2.0, 0.8, 20.0]);
    assert!(notes(&facts, "WAVE-TAB") && notes(&facts, "LTV1"));
    assert!(!holds(&folder, "o.fits", "-TAB") && !holds(&folder, "o.fits", "PS3_0"));
}

#[test]
fn inherited_and_continued_cards_are_kept_and_other_extensions_are_named() {
    let folder = Folder::with_seed("fits/errors.fits");
    let facts = folder.json("resize in o.fits --scale 2");
    let rest = format!("CONTINUE  '{}'", "x".repeat(90 - 67));
    for text in [&*rest, "HISTORY made up", "HIERARCH ESO A"] {
        assert!(holds(&folder, "o.fits", text), "{text}");
    }
    assert!(notes(&facts, "left out: 2 (ERR)"));
    assert!(notes(&folder.json("resize in o.npy --scale 2"), "OBJECT"));
    assert!(!notes(
        &folder.json("resize in o.fits --scale 2 --variance in"),
        "left out"
    ));
}
