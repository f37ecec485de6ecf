//! EBSD scans, in and out.

use crate::samples::{self, SCAN_HEADER, UNINDEXED, scan_records, scan_rows};
use crate::support::{Folder, notes, position};

fn numbers<'a>(cells: impl IntoIterator<Item = &'a str>) -> Vec<f64> {
    cells
        .into_iter()
        .map(|cell| cell.parse().unwrap())
        .collect()
}

fn records(ang: &str) -> Vec<Vec<f64>> {
    ang.lines()
        .filter(|line| !line.starts_with('#'))
        .map(|line| numbers(line.split_whitespace()))
        .collect()
}

/// The indices of the scan's points whose cells hold a position.
fn nearest([x, y]: [f64; 2]) -> Vec<usize> {
    let distances: Vec<_> = records(&scan_rows(5))
        .iter()
        .map(|point| (point[3] - x).hypot(point[4] - y))
        .collect();
    let least = distances.iter().copied().fold(f64::INFINITY, f64::min);
    (0..distances.len())
        .filter(|&index| distances[index] < least + 1e-4)
        .collect()
}

#[test]
fn each_point_of_a_square_grid_copies_its_nearest_record() {
    let folder = Folder::new();
    for width in [8, 9, 10, 11, 14] {
        folder.write("scan.ang", SCAN_HEADER.to_owned() + &scan_rows(width));
        folder.run("from-hex scan.ang out.ang");
        let (text, scan) = (folder.text("out.ang"), records(&scan_rows(width)));
        let grid = "# GRID: SqrGrid\n# XSTEP: 0.12500\n# YSTEP: 0.12500\n# NCOLS_ODD: 19\n# NCOLS_EVEN: 19\n# NROWS: 14\n";
        assert!(
            text.contains(grid) && text.matches("XSTEP").count() == 1,
            "{text}"
        );
        assert!(
            text.starts_with("# Phase 1\n# MaterialName Nickel\n")
                && text.contains("# OPERATOR: me\n")
        );
        assert_eq!(records(&text).len(), 19 * 14);
        for (index, record) in records(&text).iter().enumerate() {
            let at = [0.125 * (index % 19) as f64, 0.125 * (index / 19) as f64];
            assert_eq!(record[3..5], at);
            let copies = |&point: &usize| {
                scan[point][..3] == record[..3] && scan[point][5..] == record[5..width]
            };
            assert!(nearest(at).iter().any(copies), "{record:?}");
        }
    }
}

#[test]
fn steps_that_the_decimals_cut_short_leave_no_gaps_at_the_edges() {
    let folder = Folder::new();
    for step in [1.0 / 3.0, 0.0777777, 0.012345, 1.7] {
        let row =
            |[x, y]: [f64; 2]| format!("0.1 0.2 0.3 {:.5} {:.5} 9 0.5 1\n", step * x, step * y);
        folder.write(
            "scan.ang",
            samples::sites().into_iter().map(row).collect::<String>(),
        );
        folder.run("from-hex scan.ang out.ang");
        assert!(
            records(&folder.text("out.ang"))
                .iter()
                .all(|record| record[0] == 0.1),
            "{step}"
        );
    }
}

#[test]
fn points_outside_the_scan_are_unindexed_and_positions_start_at_zero() {
    let folder = samples::folder();
    folder.run("from-hex scan.ang out.ang --origin -1,0 --pixel 1 --size 2x1");
    let records = records(&folder.text("out.ang"));
    assert_eq!(
        records[0],
        [
            12.56637, 12.56637, 12.56637, 0.0, 0.0, 0.0, -1.0, 0.0, 0.0, 180.0
        ]
    );
    assert_eq!(records[1][..6], [0.01, 0.02, 6.1, 1.0, 0.0, 100.5]);
}

#[test]
fn exports_as_text_give_the_same_images_and_records() {
    let each = |row: &dyn Fn(&[String]) -> String| {
        scan_records()
            .iter()
            .map(|record| row(record) + "\n")
            .collect::<String>()
    };
    let name = |record: &[String]| {
        if record[5].as_str() < "110" {
            "Nickel"
        } else {
            "Iron (Alpha)"
        }
    };
    let grain_file = "# Header: a\n# Column 1-3: phi1, PHI, phi2 (orientation of point in radians)\n\
        # Column 4-5: x, y (coordinates of point in microns)\n# Column 6: IQ (image quality)\n\
        # Column 7: CI (confidence index)\n# Column 8: Fit (degrees)\n# Column 9: phase name\n";
    let exports = [
        scan_rows(10),
        "# COLUMN_HEADERS: phi1, PHI, phi2, x, y, IQ, CI, Phase index, SEM, Fit, PRIAS Top\n"
            .to_owned()
            + &scan_rows(11),
        grain_file.to_owned()
            + &each(&|record| format!("{} 0.625 {}", record[..7].join(" "), name(record))),
        "Euler 1,Euler 2,Euler 3,X,Y,Image Quality,Confidence Index,Phase\n".to_owned()
            + &each(&|record| record[..8].join(",")),
        SCAN_HEADER.to_owned() + &each(&|record| format!("{} 0.625 1", record[..7].join("\t"))),
    ];
    let folder = samples::folder();
    folder.run("from-hex scan.ang want.npy --value iq,Phi");
    folder.run("from-hex scan.ang want.ang");
    let want = records(&folder.text("want.ang"));
    for export in exports {
        folder.write("scan.txt", &export);
        folder.run("from-hex scan.txt got.npy --value iq,Phi");
        assert!(
            folder.read("got.npy") == folder.read("want.npy"),
            "{export}"
        );
        let facts = folder.json("from-hex scan.txt got.ang");
        assert_eq!(
            notes(&facts, "does not describe its phases"),
            !export.contains("MaterialName")
        );
        let text = folder.text("got.ang");
        assert!(text.contains("# Phase 1\n") && text.contains("# Symmetry "));
        for (got, want) in records(&text).iter().zip(&want) {
            let is_iron = export.contains("Iron") && got[5] > 110.0;
            assert_eq!(
                (&got[..7], got[7]),
                (&want[..7], if is_iron { 2.0 } else { 1.0 })
            );
        }
    }
}

#[test]
fn angles_are_copied_and_missing_where_unindexed_while_quality_is_interpolated() {
    let folder = samples::folder();
    let facts = folder.json(
        "from-hex scan.ang out.npy --value phi1,iq --pixel 0.07 --origin 0.01,0.01 --size 30x24",
    );
    assert!(notes(&facts, "never blended"));
    let (image, scan) = (folder.load("out.npy"), records(&scan_rows(10)));
    for (row, column) in ndarray::indices((24, 30)) {
        let (angle, quality) = (image[[row, column, 0]], image[[row, column, 1]]);
        let matches = |&point: &usize| {
            if point == UNINDEXED {
                angle.is_nan()
            } else {
                angle == scan[point][0]
            }
        };
        assert!(nearest(position(&facts, row, column)).iter().any(matches));
        assert!(quality.is_finite() && quality.fract() != 0.5);
    }
}

#[test]
fn text_from_the_input_stays_in_comments() {
    let folder = Folder::new();
    let rows: String = scan_records()
        .iter()
        .map(|record| record[..9].join(",") + "\n")
        .collect();
    folder.write(
        "scan.csv",
        "# a\u{2028}1 2\x0C3\nphi1,Phi,phi2,x,y,iq,ci,phase,\"a,b\n1 2 3\"\n".to_owned() + &rows,
    );
    folder.run("from-hex scan.csv out.ang");
    let text = folder.text("out.ang");
    assert!(
        text.contains("# a 1 2 3\n") && text.contains(", fit, a b 1 2 3, "),
        "{text}"
    );
    assert!(records(&text).iter().all(|record| record.len() == 14));
}

#[test]
fn an_oxford_scan_keeps_its_phase_and_its_unindexed_points() {
    let folder = Folder::with_seed("table/scan.ctf");
    folder.run("from-hex in o.ang --pixel 0.5 --size 2x1");
    let text = folder.text("o.ang");
    let last = "0.18326 0.087266 0.785398 0.00000 0.00000 98 1 1 0 0.6 8 0 0 0\n \
        12.56637 12.56637 12.56637 0.50000 0.00000 0 -1 0 0 180 0 0 0 0\n";
    assert!(
        text.contains("# Symmetry 62\n") && text.ends_with(last),
        "{text}"
    );
}

#[test]
fn every_mark_of_an_unindexed_point_counts_and_degrees_are_believed() {
    let folder = Folder::new();
    let rows = "1 2 3 0 0 9 0.5 1\n1 2 3 1 0 9 -0.3 1\n1 2 3 0 1 9 0.5 -1\n1 2 3 1 1 9 0.5 1\n";
    folder.write("in.ang", format!("# Euler angles in degrees\n{rows}"));
    assert_eq!(folder.json("info in.ang")["unindexed"], 2);
    folder.run("from-hex in.ang o.ang --pixel 1");
    assert!(
        folder
            .text("o.ang")
            .ends_with(" 0.017453 0.034907 0.05236 1.00000 1.00000 9 0.5 1 0 0\n")
    );
}

#[test]
fn a_rounded_step_loses_no_column_and_a_square_scan_goes_to_hexagons() {
    let folder = Folder::new();
    let record = |(row, column): (usize, usize)| {
        let [x, y] = [column, row].map(|steps| 2.9609 * steps as f64);
        format!("1 0.5 0.3 {x:.3} {y:.3} {column} 0.9 1\n")
    };
    let rows: String = ndarray::indices((4, 169)).into_iter().map(record).collect();
    folder.write("in.ang", rows);
    let facts = folder.json("from-hex in.ang o.ang --pixel 2.961");
    assert_eq!(facts["size"], serde_json::json!([169, 4]));
    assert!(folder.text("o.ang").ends_with(" 168 0.9 1 0 0\n"));
    folder.run("to-hex in.ang hex.ang --spacing 3");
    let pitch = folder.json("info hex.ang")["pitch"].as_f64().unwrap();
    assert!(folder.text("hex.ang").contains("HexGrid") && (pitch - 3.0).abs() < 1e-3);
}

#[test]
fn a_monoclinic_phase_gets_the_code_of_its_unique_axis_and_a_padded_name() {
    let folder = Folder::new();
    for (angles, code) in [("90;105;90", 20), ("105;90;90", 21), ("90;90;105", 2)] {
        let rows = ndarray::indices((2, 2))
            .into_iter()
            .map(|(x, y)| format!("1\t{x}\t{y}\t7\t0\t10.1234\t40\t75\t0.5\t100\t120\n"));
        let phase = format!("9.75;8.9;5.25\t{angles}\t(Ca,Mg)SiO3\t2\t15\n");
        let names = "Phase\tX\tY\tBands\tError\tEuler1\tEuler2\tEuler3\tMAD\tBC\tBS\n";
        folder.write(
            "in",
            format!(
                "Channel Text File\nPhases\t1\n{phase}{names}{}",
                rows.collect::<String>()
            ),
        );
        folder.run("from-hex in o.ang --pixel 1");
        let text = folder.text("o.ang");
        assert!(text.contains(&format!("# Symmetry {code}\n")), "{text}");
        assert!(text.contains("# MaterialName  \t(Ca") && text.contains("# Formula       \t(Ca"));
        folder.run("from-hex o.ang o.ctf --pixel 1");
        let first = "1\t0.00000\t0.00000\t7\t0\t10.1234\t40.0000\t75.0000\t0.5\t100\t120\n";
        assert!(
            folder
                .text("o.ctf")
                .contains(&format!("{phase}{names}{first}"))
        );
    }
}

#[test]
fn among_several_phases_0_is_unindexed_and_a_ctf_file_has_oxfords_axes() {
    let folder = Folder::with_seed("table/phases.ang");
    assert_eq!(folder.json("info in")["unindexed"], 1);
    assert!(notes(
        &folder.json("from-hex in o.ctf --pixel 1"),
        "'ci', 'sem'"
    ));
    let text = folder.text("o.ctf");
    assert!(
        text.contains("\t(Fe,Cr)23C6\t11\t0\n2.95;2.95;4.68\t90;90;120\tTi\t9\t0\n"),
        "{text}"
    );
    let rows: Vec<_> = text
        .lines()
        .rev()
        .take(4)
        .map(|line| numbers(line.split('\t')))
        .collect();
    assert_eq!(
        [3, 2, 1].map(|row| (rows[row][0], rows[row][7])),
        [(1.0, 57.2958), (2.0, 27.2958), (0.0, 0.0)]
    );
    assert!(folder.refusal("to-hex in o.ctf").contains("square"));
}

#[test]
fn a_bent_scan_is_not_sent_to_an_option_that_it_cannot_take() {
    let folder = Folder::new();
    let row = |[x, y]: [f64; 2]| {
        format!(
            "1 0.5 0.3 {} {} 9 0.5 1\n",
            x + 0.07 * y * y,
            y + 0.05 * x * x
        )
    };
    folder.write(
        "in.ang",
        samples::sites().into_iter().map(row).collect::<String>(),
    );
    for job in [
        "o.ang",
        "o.npy --value iq --method conserve",
        "o.npy --value phase --method majority",
    ] {
        let message = folder.refusal(&format!("from-hex in.ang {job}"));
        assert!(!message.contains("--scattered"), "{message}");
    }
    for job in ["iq", "phi1", "iq --method nearest"] {
        let line = format!("from-hex in.ang o.npy --value {job}");
        assert!(folder.refusal(&line).contains("--scattered"));
        folder.run(&format!("{line} --scattered"));
    }
}
