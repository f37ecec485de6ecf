//! Seeded properties of the table reader.

use std::io::{BufReader, Cursor};

use anyhow::Result;
use fastrand::Rng;

use super::points::{self, Request};
use super::{Table, exercise, position_pairs};

const SEEDS: [&[u8]; 10] = [
    include_bytes!("../../fuzz/seeds/table/phases.ang"),
    include_bytes!("../../fuzz/seeds/table/remarks.txt"),
    include_bytes!("../../fuzz/seeds/table/scan.ctf"),
    include_bytes!("../../fuzz/seeds/table/counts.mtx"),
    include_bytes!("../../fuzz/seeds/table/commented.txt"),
    include_bytes!("../../fuzz/seeds/table/export.txt"),
    include_bytes!("../../fuzz/seeds/table/quoted.csv"),
    include_bytes!("../../fuzz/seeds/table/scan.ang"),
    include_bytes!("../../fuzz/seeds/table/semicolons.csv"),
    include_bytes!("../../fuzz/seeds/table/visium.csv"),
];

/// Each row's x, y and v, with `None` for a missing value.
fn read(bytes: Vec<u8>, buffer: usize) -> Result<Vec<[Option<f64>; 3]>> {
    let mut table = Table::open(
        Box::new(BufReader::with_capacity(buffer, Cursor::new(bytes))),
        false,
    )?;
    let values = [table.columns.find("v", "the values")?];
    let position = position_pairs(&table.columns.names)[0];
    let request = Request {
        position,
        values: &values,
        key: None,
        verbatim: false,
    };
    let points = points::read(&mut table, &request, &mut Vec::new())?;
    let rows = points.positions.iter().zip(points.values);
    Ok(rows
        .map(|(&[x, y], v)| [x, y, v].map(|value| Some(value).filter(|value| !value.is_nan())))
        .collect())
}

/// Writes rows with a random choice of each convention.
fn spell(rows: &[[Option<f64>; 3]], rng: &mut Rng) -> Vec<u8> {
    let separator = rng.choice([",", ", ", ";", "\t", " ", "   ", "|"]).unwrap();
    let (has_blanks, quoted, labelled) = (separator.starts_with(' '), rng.bool(), rng.bool());
    let decimal = if rng.bool() && (quoted || !separator.starts_with(',')) {
        ","
    } else {
        "."
    };
    let ending = rng.choice(["\n", "\r\n", "\r"]).unwrap();
    let missing = rng
        .choice(["NA", "nan", "#N/A", if has_blanks { "null" } else { "" }])
        .unwrap();
    let line = |label: &str, cells: [String; 3]| {
        let cells = labelled.then(|| label.to_owned()).into_iter().chain(cells);
        let cells: Vec<_> = cells
            .map(|cell| if quoted { format!("\"{cell}\"") } else { cell })
            .collect();
        cells.join(separator) + ending
    };

    let mut text = rng
        .choice(["", "A title\n", "# a comment, with; marks\n", "\n\n"])
        .unwrap()
        .to_owned();
    let names = rng
        .choice([["x", "y", "v"], ["X", "Y", "V"], ["pos_x", "pos_y", "v"]])
        .unwrap();
    text += &line("name", names.map(String::from));
    for row in rows {
        let cell = |value: Option<f64>| {
            value.map_or(missing.into(), |value| {
                format!("{value:.4}").replace('.', decimal)
            })
        };
        text += &line("pöint", row.map(cell));
        if rng.u8(..10) == 0 {
            text += ending;
        }
    }
    match rng.u8(..5) {
        0 => format!("\u{FEFF}{text}").into_bytes(),
        1 => format!("\u{FEFF}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        2 => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        3 => text.chars().map(|c| c as u8).collect(),
        _ => text.into_bytes(),
    }
}

#[test]
fn any_mix_of_conventions_gives_the_numbers_written() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..3000 {
        let count = rng.usize(3..12);
        let mut number = || f64::from(rng.i32(-20_000..20_000)) / 16.0;
        let rows: Vec<_> = (0..count)
            .map(|_| {
                [
                    Some(number()),
                    Some(number()),
                    Some(number()).filter(|v| *v < 900.0),
                ]
            })
            .collect();
        let bytes = spell(&rows, &mut rng);
        let shown = String::from_utf8_lossy(&bytes).into_owned();
        let read =
            read(bytes, rng.usize(4..64)).unwrap_or_else(|error| panic!("{error}: {shown:?}"));
        assert_eq!(read, rows, "{shown:?}");
    }
}

#[test]
fn a_bad_row_is_refused_wherever_it_is() {
    for bad in [
        "1,2,oops",
        "1,oops,3",
        "1,2",
        "1,2,3,4",
        "1,,3",
        "Total,2,3",
        "1,2,\"3",
    ] {
        for at in 0..6 {
            let mut rows = vec!["4,5,6"; 5];
            rows.insert(at, bad);
            let error = read(format!("x,y,v\n{}\n", rows.join("\n")).into_bytes(), 64).unwrap_err();
            assert!(
                error.to_string().contains(&format!("line {}", at + 2)),
                "{bad} at {at}: {error}"
            );
        }
    }
}

#[test]
fn damaged_files_keep_the_readers_promises() {
    let mut rng = Rng::with_seed(2);
    for seed in SEEDS.into_iter().cycle().take(6000) {
        let mut bytes = seed.to_vec();
        for _ in 0..rng.usize(..5) {
            let (at, byte) = (
                rng.usize(..bytes.len()),
                rng.choice(*b"\",;\t \n\r#.-:0e9xy\xE9\x1B").unwrap(),
            );
            match rng.u8(..3) {
                0 => bytes[at] = byte,
                1 => bytes.insert(at, byte),
                _ => _ = bytes.remove(at),
            }
        }
        exercise::every_reader(&bytes);
    }
}

#[test]
fn a_row_that_starts_with_a_spreadsheet_error_is_no_comment() {
    let table = |first: &str| read(format!("v,x,y\n1,0,0\n{first},1,0\n3,2,0\n").into(), 64);
    for error in ["#DIV/0!", "#NAME?", "#WERT!", "#¡VALOR!"] {
        let message = format!("{:#}", table(error).unwrap_err());
        assert!(
            message.contains("line 3") && message.contains(error),
            "{message}"
        );
    }
    assert_eq!(table("#N/A").unwrap()[1], [Some(1.0), Some(0.0), None]);
    assert_eq!(table("# left out!").unwrap().len(), 2);
}

#[test]
fn a_header_vouches_for_its_separator_beside_lists_of_numbers() {
    for list in ["\"1 2 3 4 5 6\"", "1;2;3;4;5;6", "1|2|3"] {
        let text = format!("x,y,v,neighbours\n0,1,2,{list}\n3,4,5,{list}\n");
        let want = [[0.0, 1.0, 2.0], [3.0, 4.0, 5.0]].map(|row| row.map(Some));
        assert_eq!(read(text.into(), 64).unwrap(), want, "{list}");
    }
}

#[test]
fn comments_that_look_like_rows_are_counted() {
    let note = |row: &str| {
        let text = format!(
            "colour,x,y\nred,0,0\n{row}\n{}{row}\n",
            "blue,1,0\n".repeat(2000)
        );
        let mut table = Table::open(Box::new(Cursor::new(text)), false).unwrap();
        (table.count_rows().unwrap(), table.notes().next())
    };
    assert!(
        note("#f00,2,0")
            .1
            .unwrap()
            .contains("2, the first in line 3")
    );
    assert_eq!(note("\"#f00\",2,0"), (2003, None));
    assert_eq!(note("# module 2, left, top"), (2001, None));
}

#[test]
fn a_comment_may_end_any_row_but_a_label_may_start_like_one() {
    let want: Vec<_> = (0..4).map(|i| [1.0, 2.0, f64::from(i)].map(Some)).collect();
    for separator in [" ", ",", ";", "\t"] {
        for (comment, every) in [
            (" # a, b; 3 4", 1),
            (" # a", 3),
            ("# a", 1),
            (" // a", 1),
            (" #a", 3),
        ] {
            let row = |i| {
                format!("1 2 {i}").replace(' ', separator)
                    + if i % every == 0 && (every == 1 || i > 0) {
                        comment
                    } else {
                        ""
                    }
                    + "\n"
            };
            let text = "x y v\n".replace(' ', separator) + &(0..4).map(row).collect::<String>();
            assert_eq!(read(text.clone().into(), 64).unwrap(), want, "{text}");
        }
        for label in ["#12", "#FF0000", "#N/A", "\"3 # a\""] {
            let row = |i| ["1", "2", label, &format!("{i}\n")].join(separator);
            let text = "x y tag v\n".replace(' ', separator) + &(0..4).map(row).collect::<String>();
            assert_eq!(read(text.clone().into(), 64).unwrap(), want, "{text}");
        }
    }
}

#[test]
fn a_label_that_looks_like_a_comment_stays_if_the_row_needs_it() {
    let text = "x,y,tag,v\n1,2,3 # a,4\n1,2,b,5\n1,2,c,6\n";
    assert_eq!(read(text.into(), 64).unwrap()[0], [1.0, 2.0, 4.0].map(Some));
}
