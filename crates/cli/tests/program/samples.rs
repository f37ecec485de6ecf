//! Small files of each kind that users bring.

use std::fs;

use image::{Rgb, RgbImage};
use ndarray::{Array2, Array3};

use crate::support::Folder;

pub fn noise(shape: (usize, usize)) -> Array2<f64> {
    let mut rng = fastrand::Rng::with_seed(1);
    Array2::from_shape_simple_fn(shape, || rng.f64())
}

pub fn photo() -> RgbImage {
    RgbImage::from_fn(64, 48, |x, y| {
        Rgb([4 * x as u8, 5 * y as u8, (x * y / 12) as u8])
    })
}

/// The colours of [`mask`].
pub const PALETTE: [u8; 9] = [200, 0, 0, 0, 150, 0, 9, 9, 250];

/// A PNG file of 10 by 4 indices of two bits. Each row is 0, 0, 1, 0, 0, 2, 2, 1, 2, 2.
pub fn mask() -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, 10, 4);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_depth(png::BitDepth::Two);
    encoder.set_palette(&PALETTE[..]);
    encoder.set_trns(&[0][..]);
    let row = [0b00_00_01_00, 0b00_10_10_01, 0b10_10_00_00];
    let mut writer = encoder.write_header().unwrap();
    writer.write_image_data(&row.repeat(4)).unwrap();
    writer.finish().unwrap();
    file
}

/// Rows of 10 and 9 sites, one apart.
pub fn sites() -> Vec<[f64; 2]> {
    let row = |r: u8| {
        (0..10 - r % 2).map(move |c| {
            [
                f64::from(c) + 0.5 * f64::from(r % 2),
                f64::from(r) * 0.75f64.sqrt(),
            ]
        })
    };
    (0..9).flat_map(row).collect()
}

/// A field that splines reproduce, so that a pixel's value tells where it is.
pub fn field([x, y]: [f64; 2]) -> f64 {
    3.0 + x + 2.0 * y
}

/// The rows of a turned and shuffled table of x, y and the field.
pub fn spots() -> Vec<String> {
    let (sin, cos) = 0.3f64.sin_cos();
    let turned = sites()
        .into_iter()
        .map(|[x, y]| [cos * x - sin * y, sin * x + cos * y]);
    let mut rows: Vec<_> = turned
        .map(|[x, y]| format!("{x:.6},{y:.6},{:.6}", field([x, y])))
        .collect();
    fastrand::Rng::with_seed(2).shuffle(&mut rows);
    rows
}

pub fn spots_csv() -> String {
    format!("x,y,signal\n{}\n", spots().join("\n"))
}

/// Space Ranger's first generation, with the first row of spots off the tissue; and two genes.
pub fn slide() -> (String, String) {
    let (mut positions, mut genes) = (String::new(), String::from("barcode,Actb,Gad1\n"));
    for (index, [x, y]) in sites().into_iter().enumerate() {
        let (column, row) = (
            (2000.0 + 137.0 * x + y).round(),
            (900.0 + 137.4 * y - x).round(),
        );
        let (in_tissue, array_row) = (u8::from(y > 0.0), (y / 0.866).round());
        positions += &format!(
            "ACGT{index}-1,{in_tissue},{array_row},{},{row},{column}\n",
            2.0 * x
        );
        genes += &format!("ACGT{index}-1,{},7\n", field([column, row]));
    }
    (positions, genes)
}

pub const SCAN_HEADER: &str = "# MaterialName Nickel\n# Symmetry 43\n\
    # LatticeConstants 3.52 3.52 3.52 90 90 90\n#\n# GRID: HexGrid\n# XSTEP: 9\n# OPERATOR: me\n";
pub const UNINDEXED: usize = 23;

/// Records of fourteen columns, 0.25 apart. Every point has its own angles and image quality.
pub fn scan_records() -> Vec<Vec<String>> {
    let record = |(index, [x, y]): (usize, [f64; 2])| {
        let n = index as f64;
        let (angles, ci) = match index {
            UNINDEXED => ([12.56637; 3], -1.0),
            _ => ([0.07 * n + 0.01, 0.03 * n + 0.02, 6.1 - 0.05 * n], 0.5),
        };
        let numbers = angles
            .into_iter()
            .chain([0.25 * x, 0.25 * y, 100.5 + n, ci]);
        let rest = ["1", "17", "0.625", "1.5", "2.5", "3.5", "4.5"].map(String::from);
        numbers
            .map(|value| format!("{value:.5}"))
            .chain(rest)
            .collect()
    };
    sites().into_iter().enumerate().map(record).collect()
}

pub fn scan_rows(columns: usize) -> String {
    scan_records()
        .iter()
        .map(|record| format!("  {}\r\n", record[..columns].join("   ")))
        .collect()
}

/// A folder with the files that the manual's examples name.
pub fn folder() -> Folder {
    let folder = Folder::new();
    photo().save(folder.path("photo.png")).unwrap();
    photo().save(folder.path("photo.jpg")).unwrap();
    fs::create_dir(folder.path("small")).unwrap();
    folder.write("mask.png", mask());
    let stack = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../formats/fuzz/seeds/tiff/volume.tif"
    );
    fs::copy(stack, folder.path("stack.tif")).unwrap();
    folder.save("hex.npy", noise((12, 10)).view());
    let map = Array3::from_shape_fn((20, 30, 2), |(y, x, axis)| 1.5 * [x, y][axis] as f64);
    folder.save("map.npy", map.view());
    folder.write("spots.csv", spots_csv());
    folder.write("scan.ang", SCAN_HEADER.to_owned() + &scan_rows(10));
    let (positions, genes) = slide();
    folder.write("tissue_positions.csv", positions);
    folder.write("genes.csv", genes);
    crate::slides::write_outs(&folder);
    folder
}
