//! The program expands the wildcards that no shell has.

use crate::samples;
use crate::support::fits_part;

#[test]
fn a_pattern_stands_for_its_one_file() {
    let folder = samples::folder();
    folder.write("take [2].png", folder.read("photo.png"));
    folder.write(".photo.png", "hidden");
    for pattern in ["*oto.png", "ph?to.png", "take?[2].*"] {
        assert_eq!(folder.json(&format!("info {pattern}"))["format"], "PNG");
    }
    assert!(folder.refusal("info *.bmp").contains("no file has such"));
    assert!(folder.refusal("info *.csv").contains("choose one"));
}

#[test]
fn a_pattern_can_name_a_part_of_a_fits_file() {
    let folder = samples::folder();
    let parts = [fits_part("", 1.0), fits_part("EXTNAME='ERR'", 2.0)];
    folder.write("two.fits", parts.concat());
    assert_eq!(folder.json("info tw*.fits[ERR]")["range"][0], 2.0);
}
