//! `--method majority`, and `nearest` for scattered points.

use std::io::Cursor;

use image::{Rgb, RgbImage};

use crate::samples::{self, PALETTE, noise};
use crate::support::{Folder, notes, npy, position};

/// The indices, palette and opacities of a PNG file.
fn indexed(folder: &Folder, name: &str) -> [Vec<u8>; 3] {
    let mut reader = png::Decoder::new(Cursor::new(folder.read(name)))
        .read_info()
        .unwrap();
    let mut indices = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut indices).unwrap();
    let info = reader.info();
    assert_eq!(info.color_type, png::ColorType::Indexed);
    let [palette, opacities] =
        [&info.palette, &info.trns].map(|own| own.as_deref().unwrap_or_default().to_vec());
    [indices, palette, opacities]
}

#[test]
fn a_palette_image_stays_one() {
    let folder = samples::folder();
    let shrunk = |to: &str| {
        folder.json(&format!(
            "resize mask.png {to} --size 2x1 --method majority"
        ))
    };
    // The nearest samples are the two of index 1.
    shrunk("o.png");
    assert_eq!(
        indexed(&folder, "o.png"),
        [&[0, 2], &PALETTE[..], &[0, 255, 255]]
    );

    assert!(notes(&shrunk("o.tif"), "transparency"));
    folder.run("resize o.tif again.png --size 4x1 --method majority");
    let [indices, palette, _] = indexed(&folder, "again.png");
    assert_eq!(
        (&indices[..], &palette[..9]),
        (&[0, 0, 2, 2][..], &PALETTE[..])
    );

    assert!(notes(&shrunk("o.npy"), "holds its indices"));
    assert_eq!(folder.load_raw("o.npy").2, [0, 2]);
    assert_eq!(shrunk("o.jpg")["channels"], 3);

    folder.run("warp mask.png o.png --shift 9,0 --method majority --fill 5");
    let [indices, palette, _] = indexed(&folder, "o.png");
    assert_eq!((indices[0], indices[9], palette.len()), (5, 0, 18));
    folder.run("warp mask.png o.png --shift 1,0 --method majority --fill nan");
    let picture = image::open(folder.path("o.png")).unwrap().to_rgba8();
    assert_eq!(
        (picture[(0, 0)][3], picture[(3, 0)].0),
        (0, [0, 150, 0, 255])
    );
}

#[test]
fn a_colour_wins_as_a_whole() {
    // Each channel alone would elect white, which the mask does not have.
    let colours = [
        [0, 255, 255],
        [255, 0, 255],
        [255, 0, 255],
        [255, 255, 0],
        [255, 255, 7],
    ];
    let folder = Folder::new();
    let mask = RgbImage::from_fn(5, 1, |x, _| Rgb(colours[(x as usize + 1) % 5]));
    mask.save(folder.path("a.png")).unwrap();
    folder.run("resize a.png o.npy --size 1x1 --method majority");
    assert_eq!(folder.load_raw("o.npy").2, [255, 0, 255]);
    for (fill, first) in [("1,2,3", [1, 2, 3]), ("9", [9; 3]), ("extend", colours[1])] {
        folder.run(&format!(
            "warp a.png o.npy --shift 1,0 --method majority --fill {fill}"
        ));
        assert_eq!(
            folder.load_raw("o.npy").2[..6],
            [first, colours[1]].concat()
        );
    }
    folder.write("sites.csv", "x,y\n0,0\n1,0\n0.5,0.866\n1.5,0.866\n40,0\n");
    folder.run("to-hex a.png o.csv --sites sites.csv --method majority");
    let table = folder.text("o.csv");
    assert!(
        table.contains("0,0,255.0,0.0,255.0") && table.contains("40,0,,,"),
        "{table}"
    );
}

#[test]
fn wide_and_signed_labels_are_copied_exactly() {
    let folder = Folder::new();
    let labels = [-(1i64 << 60) - 1, -(1 << 60) - 1, 3, -(1 << 60) - 1, 4];
    let bytes = Vec::from_iter(labels.iter().flat_map(|label| label.to_le_bytes()));
    folder.write("a.npy", npy("<i8", false, &[1, 5], &bytes));
    folder.run("resize a.npy o.npy --size 1x1 --method majority");
    assert_eq!(
        folder.load_raw("o.npy"),
        ("<i8".into(), vec![1, 1], bytes[..8].into())
    );
}

#[test]
fn a_scans_angles_come_from_one_point() {
    let folder = samples::folder();
    let line = "from-hex scan.ang o.npy --value phi1,Phi,phase --pixel 0.7";
    assert!(notes(
        &folder.json(&format!("{line} --method majority")),
        "'phi1', 'Phi'"
    ));
    let voted = folder.load("o.npy");
    folder.run(&format!("{line} --method nearest"));
    for (index, (got, want)) in voted.iter().zip(&folder.load("o.npy")).enumerate() {
        assert!(got.to_bits() == want.to_bits() || index % 3 == 2 && *got == 1.0);
    }
}

#[test]
fn scattered_points_give_their_nearest_label() {
    let (folder, points) = (Folder::new(), noise((80, 2)));
    let rows = points.rows().into_iter().enumerate();
    let rows = rows.map(|(index, at)| format!("{},{},{index},c{index:02}\n", at[0], at[1]));
    folder.write(
        "a.csv",
        "x,y,number,name\n".to_owned() + &rows.collect::<String>(),
    );
    for (options, first) in [("--value number --method nearest", 0), ("--value name", 1)] {
        let facts = folder.json(&format!("from-hex a.csv o.npy --scattered {options}"));
        let image = folder.load("o.npy");
        let inside = Vec::from_iter(image.indexed_iter().filter(|(_, label)| !label.is_nan()));
        assert!(inside.len() > image.len() / 2);
        for (at, &label) in inside {
            let [x, y] = position(&facts, at[0], at[1]);
            let distance = |index: usize| (points[[index, 0]] - x).hypot(points[[index, 1]] - y);
            assert!(
                (0..80).all(|other| distance(other) >= distance(label as usize - first) - 1e-12)
            );
        }
    }
}
