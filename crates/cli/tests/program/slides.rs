//! A generated Space Ranger folder. With `HEXWARP_PICTURE=FILE`, a test writes the README's picture.

use image::{Rgb, RgbImage};

use crate::support::{Folder, notes};

/// Below 1 in the tissue, for a position in the full image.
fn radius(x: f64, y: f64) -> f64 {
    let (u, v) = ((x - 2500.0) / 2100.0, (y - 2000.0) / 1600.0);
    let angle = v.atan2(u);
    u.hypot(v) * (1.0 + 0.07 * (3.0 * angle).sin() + 0.04 * (5.0 * angle).cos())
}

fn layer(x: f64, y: f64) -> f64 {
    (-((radius(x, y) - 0.62) / 0.13).powi(2)).exp()
}

fn count(x: f64, y: f64) -> f64 {
    (layer(x, y) * (25.0 + 15.0 * (x / 700.0).sin())).round()
}

/// Pink tissue with fibres and a darker layer, on glass.
fn stain(x: f64, y: f64) -> Rgb<u8> {
    let cover = (60.0 * (1.0 - radius(x, y))).clamp(0.0, 1.0);
    let fibres =
        (x / 23.0 + 4.0 * (y / 170.0).sin()).sin() * (y / 29.0 + 5.0 * (x / 210.0).cos()).sin();
    let density = 0.9 + 0.2 * fibres + 0.5 * layer(x, y);
    Rgb([30.0, 95.0, 50.0].map(|dye| (245.0 - dye * cover * density) as u8))
}

pub fn write_outs(folder: &Folder) {
    let (mut positions, mut barcodes, mut entries) = (String::new(), String::new(), Vec::new());
    for (row, column) in ndarray::indices((46, 50)) {
        let (x, y) = (100 * column + 50 * (row % 2), 87 * row);
        let in_tissue = radius(x as f64, y as f64) < 0.95;
        positions += &format!(
            "S{x}_{y}-1,{},{row},{column},{y},{x}\n",
            u8::from(in_tissue)
        );
        if in_tissue {
            barcodes += &format!("S{x}_{y}-1\n");
            entries.push(format!(
                "2 {} {}\n",
                entries.len() + 1,
                count(x as f64, y as f64)
            ));
        }
    }
    let (matrix, spots) = ("outs/filtered_feature_bc_matrix", entries.len());
    for name in [matrix, "outs/spatial"] {
        std::fs::create_dir_all(folder.path(name)).unwrap();
    }
    let banner = format!("%%MatrixMarket matrix coordinate integer general\n2 {spots} {spots}\n");
    folder.write(&format!("{matrix}/matrix.mtx"), banner + &entries.concat());
    folder.write(&format!("{matrix}/barcodes.tsv"), barcodes);
    folder.write(&format!("{matrix}/features.tsv"), "G1\tGad1\nG2\tActb\n");
    folder.write("outs/spatial/tissue_positions_list.csv", positions);
    folder.write(
        "outs/spatial/scalefactors_json.json",
        r#"{"tissue_lowres_scalef": 0.1}"#,
    );
    let image = RgbImage::from_fn(500, 400, |x, y| {
        stain(10.0 * f64::from(x), 10.0 * f64::from(y))
    });
    image
        .save(folder.path("outs/spatial/tissue_lowres_image.png"))
        .unwrap();
}

#[test]
fn a_gene_lies_over_its_tissue() {
    let folder = crate::samples::folder();
    folder.run("from-hex outs o.npy --value G2,gad1 --pixel 100 --origin 0,1740 --size 50x1");
    let counts = folder.load("o.npy");
    for column in 10..40 {
        assert!((counts[[0, column, 0]] - count(100.0 * column as f64, 1740.0)).abs() < 1e-6);
        assert_eq!(counts[[0, column, 1]], 0.0);
    }
    folder.run(
        "from-hex outs o.png --value Actb --over lowres --opacity 1 --colormap grey --range 0,255",
    );
    let picture = image::open(folder.path("o.png")).unwrap().into_rgb8();
    assert_eq!(
        (picture.dimensions(), picture[(0, 0)].0),
        ((500, 400), [245; 3])
    );
    assert_eq!(picture[(120, 174)].0, [count(1200.0, 1740.0) as u8; 3]);
    assert!(
        folder
            .refusal("from-hex outs o.png --value Acbt")
            .contains("'Actb'")
    );

    folder.run("from-hex outs o.png --value Actb --over lowres --legend");
    if let Some(path) = std::env::var_os("HEXWARP_PICTURE") {
        std::fs::copy(folder.path("o.png"), path).unwrap();
    }
}

#[test]
fn counts_are_clamped_unless_that_is_declined() {
    let folder = crate::samples::folder();
    let least = |options: &str| {
        folder.run(&format!("from-hex outs o.npy --value Actb {options}"));
        folder.load("o.npy").into_iter().fold(f64::NAN, f64::min)
    };
    assert!(least("") == 0.0 && least("--no-clamp") < 0.0);
}

/// h5py made the file: three neighbouring spots, with 0, 0 and 9 of Gad1, and 4, 5 and 0 of Actb.
#[test]
fn the_matrix_may_be_hdf5() {
    let folder = crate::samples::folder();
    std::fs::remove_dir_all(folder.path("outs/filtered_feature_bc_matrix")).unwrap();
    folder.write(
        "outs/raw_feature_bc_matrix.h5",
        include_bytes!("data/counts.h5"),
    );
    assert_eq!(folder.json("info outs")["genes"], 2);
    folder.run("from-hex outs o.npy --value G1,Actb --method nearest --pixel 100 --origin 1200,1740 --size 3x1");
    assert_eq!(
        folder.load("o.npy").as_slice().unwrap(),
        [0.0, 4.0, 0.0, 5.0, 9.0, 0.0]
    );
}

#[test]
fn visium_hd_is_named() {
    let folder = Folder::new();
    std::fs::create_dir_all(folder.path("outs/binned_outputs")).unwrap();
    assert!(folder.refusal("info outs").contains("Visium HD"));
}

#[test]
fn positions_count_from_the_corner_of_the_image() {
    let folder = crate::samples::folder();
    // Each pixel holds the x of its centre.
    let name = "outs/spatial/tissue_lowres_image.png";
    let image = image::ImageBuffer::from_fn(500, 400, |x, _| image::Luma([10 * x as u16 + 5]));
    image.save(folder.path(name)).unwrap();
    folder.run(&format!(
        "to-hex {name} o.csv --sites outs --method interpolate --order 1"
    ));
    assert!(folder.text("o.csv").contains(",1740,1200,1200.0\n"));
    let facts = folder.json("from-hex outs o.png --value Actb --over lowres");
    assert!(facts["origin"] == serde_json::json!([5.0, 5.0]) && !notes(&facts, "outside"));

    RgbImage::new(20, 20)
        .save(folder.path("corner.png"))
        .unwrap();
    let facts = folder.json("from-hex outs o.png --value Actb --over corner.png");
    assert!(facts["origin"] == serde_json::json!([0.5, 0.5]) && notes(&facts, "outside"));
}

#[test]
fn an_id_wins_over_another_features_name() {
    let folder = crate::samples::folder();
    folder.write(
        "outs/filtered_feature_bc_matrix/features.tsv",
        "G1\tCD163\nCD163\tProtein\n",
    );
    assert_eq!(
        folder.json("from-hex outs o.npy --value CD163")["values"][0],
        "Protein"
    );
}
