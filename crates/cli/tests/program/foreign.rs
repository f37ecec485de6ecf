//! Files as other programs write them. The binary ones, which also seed the fuzzers, were made by
//! tifffile and astropy from 5 by 7 samples of 500·x + y.

use ndarray::Array2;

use crate::samples::sites;
use crate::support::{Folder, assert_close, notes};

const COPY: &str = "o.npy --shift 0,0 --method nearest --dtype f64";
const FIRST_ROW: &str = "o.npy --method nearest --pixel 1 --size 6x1";

fn with_seed(name: &str) -> Folder {
    let folder = Folder::new();
    let path = format!("{}/fuzz/seeds/{name}", env!("CARGO_MANIFEST_DIR"));
    std::fs::copy(path, folder.path("in")).unwrap();
    folder
}

fn ramp() -> Array2<f64> {
    Array2::from_shape_fn((5, 7), |(y, x)| (500 * x + y) as f64)
}

fn table(head: &str, row: impl Fn(usize, f64, f64) -> String) -> String {
    let rows = sites().into_iter().enumerate();
    rows.fold(format!("{head}\n"), |text, (i, [x, y])| {
        text + &row(i, x, y) + "\n"
    })
}

fn first_row(folder: &Folder, arguments: &str) -> Vec<f64> {
    folder.run(&format!("from-hex t.txt {FIRST_ROW} {arguments}"));
    folder.load("o.npy").into_iter().collect()
}

#[test]
fn arrays_get_the_stored_numbers() {
    for name in [
        "tiff/lzw-tiles.tif",
        "tiff/zstd-float.tif",
        "tiff/twelve-bits.tif",
        "fits/image.fits",
    ] {
        let folder = with_seed(name);
        folder.run(&format!("warp in {COPY}"));
        assert_close(&folder.load("o.npy"), ramp().view(), 0.0);
    }
    let folder = with_seed("tiff/imagej.tif");
    folder.run(&format!("warp in {COPY}"));
    assert_eq!(folder.load("o.npy")[[4, 6, 1]], 3005.0);
}

#[test]
fn a_picture_keeps_the_look_of_twelve_inverted_bits() {
    let folder = with_seed("tiff/twelve-bits.tif");
    folder.run("warp in o.png --shift 0,0 --method nearest");
    let picture = image::open(folder.path("o.png")).unwrap().into_luma16();
    assert_eq!(
        picture[(2, 0)].0,
        [(65535.0 * 3095.0 / 4095.0f64).round() as u16]
    );
}

#[test]
fn no_data_is_missing_and_is_written_again() {
    let (folder, mut want) = (with_seed("tiff/no-data.tif"), ramp());
    want[[1, 1]] = f64::NAN;
    assert_eq!(folder.json("warp in o.tif --shift 0,0")["dtype"], "u16");
    folder.run(&format!("warp o.tif {COPY}"));
    assert_close(&folder.load("o.npy"), want.view(), 0.0);
}

#[test]
fn world_coordinates_follow_the_pixels_or_are_dropped() {
    let has_card = |folder: &Folder, key: &str, value: &str| {
        let card = format!("{key:8}= {value:>20}");
        String::from_utf8_lossy(&folder.read("o.fits")).contains(&card)
    };
    let folder = with_seed("fits/image.fits");
    folder.run("resize in o.fits --scale 2");
    assert!(has_card(&folder, "CRPIX1", "5.5") && has_card(&folder, "CDELT1", "0.25"));
    let facts = folder.json("warp in o.fits --homography 1,0,0,0,1,0,0.01,0,1");
    assert!(notes(&facts, "dropped") && !has_card(&folder, "CRVAL1", "10"));

    let folder = with_seed("fits/table.fits");
    folder.run(&format!("from-hex in {FIRST_ROW} --value flux"));
    assert_eq!(folder.load("o.npy")[[0, 2, 0]], 1000.0);
    folder.save(
        "events.npy",
        Array2::from_shape_fn((3, 35), |(event, _)| event as f64).view(),
    );
    let facts = folder.json("from-hex in o.fits --samples events.npy --pixel 0.5");
    assert!(facts["channels"] == 3 && has_card(&folder, "CDELT2", "0.5"));
}

#[test]
fn row_numbers_preambles_and_thousands_are_no_values() {
    let folder = Folder::new();
    for text in [
        table(r#""","x","y","v""#, |i, x, y| {
            format!("\"{}\",{x},{y},{}", i + 1, 1000 + i)
        }),
        table("x\ty\tv", |i, x, y| {
            format!("{}\t{x}\t{y}\t{}", i + 1, 1000 + i)
        }),
        table("x,y,v", |i, x, y| format!("{x},{y},\"1,{i:03}.00\"")),
        table("1.5 1\n# x y v", |i, x, y| format!("{x} {y} {}", 1000 + i)),
    ] {
        folder.write("t.txt", &text);
        assert_eq!(
            first_row(&folder, "--value all")[..2],
            [1000.0, 1001.0],
            "{text}"
        );
    }
    folder.write("t.txt", "x;y;v\n0;0;900\n2;0;2.100\n1;2;60\n");
    assert!(folder.refusal("from-hex t.txt o.npy").contains("thousands"));
}

#[test]
fn a_join_matches_keys_and_numbers_labels_by_name() {
    let folder = Folder::new();
    folder.write(
        "t.txt",
        table(",id,x,y", |i, x, y| format!("{i},f{i},{x},{y}")),
    );
    folder.write(
        "v.csv",
        table(",id,500", |i, _, _| format!("{i},f{0},{0}", 85 - i)),
    );
    assert_eq!(
        first_row(&folder, "--join v.csv --value 500")[..3],
        [0.0, 1.0, 2.0]
    );
    folder.write(
        "v.csv",
        table("id,Layer", |i, _, _| format!("f{i},L{}", 10 - i % 2)),
    );
    assert_eq!(first_row(&folder, "--join v.csv")[..3], [2.0, 1.0, 2.0]);
    folder.write("v.csv", table(",flux", |i, _, _| format!("{i},{i}")));
    assert!(
        folder
            .refusal("from-hex t.txt o.npy --join v.csv")
            .contains("row numbers")
    );
}

#[test]
fn an_oxford_scan_keeps_its_phase_and_its_unindexed_points() {
    let folder = with_seed("table/scan.ctf");
    folder.run("from-hex in o.ang --pixel 0.5 --size 2x1");
    let text = folder.text("o.ang");
    let last = "0.18326 0.087266 0.785398 0.00000 0.00000 98 1 1 0 0.6 8 0 0 0\n \
        12.56637 12.56637 12.56637 0.50000 0.00000 0 -1 0 0 180 0 0 0 0\n";
    assert!(
        text.contains("# Symmetry 62\n") && text.ends_with(last),
        "{text}"
    );
}
