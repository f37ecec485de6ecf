//! `--sky`.

use crate::samples;
use crate::support::{Folder, card, holds, notes};

/// The right ascension and declination at an offset to the east and north on the plane that touches
/// the sky at `centre`, all in degrees: the textbook's inverse of the gnomonic projection.
fn on_sky(offset: [f64; 2], centre: [f64; 2]) -> [f64; 2] {
    let ([east, north], (sin, cos)) = (
        offset.map(f64::to_radians),
        centre[1].to_radians().sin_cos(),
    );
    let across = cos - north * sin;
    let ra = centre[0] + east.atan2(across).to_degrees();
    [
        ra.rem_euclid(360.0),
        (sin + north * cos).atan2(east.hypot(across)).to_degrees(),
    ]
}

#[test]
fn each_pixel_holds_the_position_that_its_header_gives_it() {
    let folder = Folder::new();
    // The field lies across 0 hours, near the pole.
    let row = |[x, y]: [f64; 2]| {
        let [ra, dec] = on_sky([x / 50.0 - 0.1, y / 50.0 - 0.1], [0.0, -80.0]);
        format!("{ra},{dec},{},{dec}\n", (ra + 180.0) % 360.0)
    };
    let rows: String = samples::sites().into_iter().map(row).collect();
    folder.write("t.csv", format!("RAJ2000,DEJ2000,u,v\n{rows}"));
    folder.run("from-hex t.csv o.fits --sky --value u,v --kernel box1");
    assert!(holds(&folder, "o.fits", "'RA---TAN'") && holds(&folder, "o.fits", "'DEC--TAN'"));
    folder.run("warp o.fits o.npy --shift 0,0 --method nearest");
    let (image, number) = (folder.load("o.npy"), |stem, axis| {
        card(&folder, &format!("{stem}{axis}")).unwrap()
    });
    assert!(number("CDELT", 1) < 0.0);
    for (row, column) in [(5, 6), (9, 12)] {
        let offset = [(1, column), (2, row)]
            .map(|(axis, at)| number("CDELT", axis) * (at as f64 + 1.0 - number("CRPIX", axis)));
        let [ra, dec] = on_sky(offset, [1, 2].map(|axis| number("CRVAL", axis)));
        assert!((image[[row, column, 0]] - (ra + 180.0) % 360.0).abs() < 2e-4);
        assert!((image[[row, column, 1]] - dec).abs() < 2e-5);
    }
    assert!(
        folder
            .refusal("from-hex t.csv o.fits --value v")
            .contains("--sky")
    );
    assert!(
        folder
            .refusal("from-hex t.csv o.fits --sky --x v --y u --value v")
            .contains("line 2")
    );
}

#[test]
fn columns_with_the_names_of_the_sky_suggest_it() {
    let folder = Folder::new();
    let rows: String = samples::sites()
        .iter()
        .map(|[x, y]| format!("{x},{y},1\n"))
        .collect();
    folder.write("t.csv", format!("ra,dec,v\n{rows}"));
    assert!(notes(
        &folder.json("from-hex t.csv o.npy --x ra --y dec"),
        "--sky"
    ));
}
