//! Tables in every spelling, slides and joins.

use std::io::Write;

use flate2::write::GzEncoder;

use crate::samples::{self, field, slide, spots, spots_csv};
use crate::support::{Folder, notes, position};

/// Asserts that the pixels present hold [`field`], and returns the area that they cover.
fn area_of_field(folder: &Folder, line: &str, tolerance: f64) -> f64 {
    let facts = folder.json(line);
    let image = folder.load("out.npy");
    let present = image.indexed_iter().filter(|(_, value)| !value.is_nan());
    let errors: Vec<_> = present
        .map(|(at, value)| (value - field(position(&facts, at[0], at[1]))).abs())
        .collect();
    let mean = errors.iter().sum::<f64>() / errors.len() as f64;
    assert!(mean < tolerance, "the mean error is {mean}");
    errors.len() as f64 * facts["pixel"].as_f64().unwrap().powi(2)
}

#[test]
fn the_image_is_in_the_tables_coordinates() {
    let area = area_of_field(
        &samples::folder(),
        "from-hex spots.csv out.npy --pixel 0.1 --origin -4,-1 --size 140x120",
        1e-3,
    );
    let cells = spots().len() as f64 * 0.75f64.sqrt();
    assert!((area / cells - 1.0).abs() < 0.01, "{area} for {cells}");
}

#[test]
fn every_spelling_gives_the_same_image() {
    let (clean, rows) = (spots_csv(), spots().join("\n"));
    let each_line = |change: &dyn Fn(&str) -> String| {
        clean
            .lines()
            .map(|line| change(line) + "\n")
            .collect::<String>()
    };
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{FEFF}{clean}")
            .encode_utf16()
            .flat_map(unit)
            .collect()
    };
    let mut gzip = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(clean.as_bytes()).unwrap();
    let text = [
        clean.replace(',', ";").replace('.', ","),
        clean.replace(',', "\t").replace('.', ","),
        clean.replace(',', "  ").replace('.', ","),
        clean.replace(',', " , "),
        clean.replace('\n', "\r"),
        clean.replace('\n', ",\r\n,,,\r\n"),
        clean.replace('-', "\u{2212}"),
        clean.to_uppercase(),
        format!("\u{FEFF}{clean}"),
        format!("Run 5, second try\nexposure,30,s\n\n{clean}"),
        format!("# made by hand\n# x,y,signal\n{rows}"),
        format!("x,y,signal\nmm,mm,counts\n{rows}"),
        format!("\"x\n(mm)\",\"y\n(mm)\",\"signal\"\n{rows}"),
        format!("x (mm) y (mm) signal\n{}", rows.replace(',', " ")),
        format!("pix_x,pix_y,signal\n{rows}"),
        format!("x,y,signal\n\"1\",{}", rows.replace('\n', "\n\"1\",")),
        each_line(&|line| format!("\"{}\"", line.replace(',', "\",\""))),
        each_line(&|line| format!("\"a \"\"b\"\", c\",{line}")),
        each_line(&|line| line.rsplit(',').collect::<Vec<_>>().join(",")),
    ];
    let binary = [
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        [b"x [\xB5m],y [\xB5m],signal\n", rows.as_bytes()].concat(),
        gzip.finish().unwrap(),
    ];

    let folder = samples::folder();
    folder.run("from-hex spots.csv want.npy");
    for spelling in text.map(String::into_bytes).into_iter().chain(binary) {
        folder.write("table.dat", &spelling);
        folder.run("from-hex table.dat got.npy --value signal");
        assert!(
            folder.read("got.npy") == folder.read("want.npy"),
            "{}",
            String::from_utf8_lossy(&spelling)
        );
    }
    folder.write("bare.csv", rows);
    for options in ["", "--value 3", "--x 1 --y 2"] {
        folder.run(&format!("from-hex bare.csv got.npy {options}"));
        assert!(folder.read("got.npy") == folder.read("want.npy"));
    }
}

#[test]
fn a_large_misfit_is_named() {
    let folder = samples::folder();
    assert!(!notes(
        &folder.json("from-hex spots.csv out.npy"),
        "off the lattice"
    ));
    folder.write("spots.csv", spots_csv() + "9.74,3.01,1\n");
    assert!(notes(
        &folder.json("from-hex spots.csv out.npy"),
        "off the lattice"
    ));
}

#[test]
fn a_missing_value_is_a_missing_row() {
    let folder = Folder::new();
    let rows: Vec<_> = samples::sites()
        .iter()
        .map(|[x, y]| format!("{x},{y},5"))
        .collect();
    let image = |row: String| {
        folder.write(
            "t.csv",
            format!(
                "x,y,v\n{}\n{row}\n{}",
                rows[..42].join("\n"),
                rows[43..].join("\n")
            ),
        );
        folder.run("from-hex t.csv out.npy --pixel 0.3 --origin 0.01,0.02 --size 30x23");
        folder.load("out.npy")
    };
    let want = image(String::new());
    assert!(want.iter().any(|value| value.is_nan()));
    for word in ["", "NA", "nan", "#N/A"] {
        let row = format!("{}{word}", rows[42].strip_suffix('5').unwrap());
        crate::support::assert_close(&image(row), want.view(), 1e-9);
    }
}

#[test]
fn both_generations_of_a_slide_give_the_spots_in_tissue() {
    let folder = samples::folder();
    let header = "barcode,in_tissue,array_row,array_col,pxl_row_in_fullres,pxl_col_in_fullres";
    folder.write(
        "v2.csv",
        format!("{header}\n{}", slide().0.replace('\n', ".0\n")),
    );
    let numbered: Vec<_> = (0..)
        .zip(slide().0.lines())
        .map(|(i, row)| format!("{i},{row}"))
        .collect();
    folder.write("pandas.csv", format!(",{header}\n{}", numbered.join("\n")));
    for name in ["tissue_positions.csv", "v2.csv", "pandas.csv"] {
        let facts = folder.json(&format!("info {name}"));
        assert_eq!(
            (&facts["sites"], &facts["in_tissue"]),
            (&86.into(), &76.into())
        );
        let window = "--pixel 10 --origin 1900,800 --size 150x120";
        let area = area_of_field(
            &folder,
            &format!("from-hex {name} out.npy --join genes.csv --value actb {window}"),
            2.0,
        );
        let cells = 76.0 * 137.0 * 137.4 * 0.75f64.sqrt();
        assert!((area / cells - 1.0).abs() < 0.01, "{area} for {cells}");
    }
}

#[test]
fn a_join_takes_columns_from_thousands_and_counts_the_unmatched() {
    let folder = samples::folder();
    let row = |key: String, prefix: &str| {
        key + &(0..3000)
            .map(|gene| format!(",{prefix}{gene}"))
            .collect::<String>()
            + "\n"
    };
    let rows: String = (0..89)
        .rev()
        .filter(|spot| ![3, 40].contains(spot))
        .map(|spot| row(format!("ACGT{spot}-1"), ""))
        .collect();
    folder.write(
        "wide.csv",
        "Counts,,\n".to_owned() + &row(String::new(), "G") + &rows,
    );
    let facts =
        folder.json("from-hex tissue_positions.csv out.npy --join wide.csv --value G2999,G7");
    // Spot 3 is off the tissue, so nobody misses it.
    assert_eq!(
        (&facts["unmatched_sites"], &facts["unmatched_rows"]),
        (&1.into(), &3.into())
    );
    assert!(notes(&facts, "unmatched"));
    let image = folder.load("out.npy");
    assert!((image[[5, 9, 0]] - 2999.0).abs() < 1e-6 && (image[[5, 9, 1]] - 7.0).abs() < 1e-6);
    let facts = folder
        .json("from-hex tissue_positions.csv out.npy --join wide.csv --value all --method nearest");
    assert_eq!(facts["channels"], 3000);
}

#[test]
fn a_picture_of_a_column_spans_its_range_and_hides_what_is_missing() {
    let folder = samples::folder();
    folder.run("from-hex spots.csv out.npy");
    let facts = folder.json("from-hex spots.csv out.png");
    let [low, high] = [0, 1].map(|end| facts["range"][end].as_f64().unwrap());
    let (values, picture) = (
        folder.load("out.npy"),
        image::open(folder.path("out.png")).unwrap(),
    );
    assert_eq!(
        [low, high],
        [f64::min, f64::max].map(|pick| values.fold(f64::NAN, |a, &b| pick(a, b)))
    );
    for (value, pixel) in values
        .iter()
        .zip(picture.as_luma_alpha8().unwrap().pixels())
    {
        let grey = (255.0 * (value - low) / (high - low)).round() as u8;
        assert_eq!(pixel.0, [grey, if value.is_nan() { 0 } else { 255 }]);
    }
}

#[test]
fn a_key_is_found_in_any_column() {
    let (folder, sites) = (Folder::new(), samples::sites());
    let table = |names: &str, order: Vec<usize>| {
        let row = |i: usize| {
            let cell = |name| match name {
                "x" => sites[i][0].to_string(),
                "y" => sites[i][1].to_string(),
                "barcode" => format!("s{i}"),
                _ => i.to_string(),
            };
            names.split(',').map(cell).collect::<Vec<_>>().join(",") + "\n"
        };
        format!(
            "{names}\n{}",
            order.into_iter().map(row).collect::<String>()
        )
    };
    folder.write("own.csv", table("x,y,v", (0..sites.len()).collect()));
    folder.run("from-hex own.csv want.npy");
    for own in ["x,y,barcode", "barcode,x,y", "gain,x,barcode,y"] {
        for other in ["barcode,v", "v,barcode"] {
            folder.write("a.csv", table(own, (0..sites.len()).collect()));
            folder.write("b.csv", table(other, (0..sites.len()).rev().collect()));
            folder.run("from-hex a.csv got.npy --join b.csv --value v");
            assert!(
                folder.read("got.npy") == folder.read("want.npy"),
                "{own} and {other}"
            );
        }
    }
}
