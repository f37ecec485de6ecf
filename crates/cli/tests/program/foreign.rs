//! Tables as pandas, R, spreadsheets and instruments write them.

use crate::samples::sites;
use crate::support::{Folder, notes};

const FIRST_ROW: &str = "o.npy --method nearest --pixel 1 --size 6x1";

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
fn row_numbers_preambles_and_thousands_are_no_values() {
    let folder = Folder::new();
    for text in [
        table(r#""","x","y","v""#, |i, x, y| {
            format!("\"{}\",{x},{y},{}", i + 1, 1000 + i)
        }),
        table("x\ty\tv", |i, x, y| {
            format!("{}\t{x}\t{y}\t{}", i + 1, 1000 + i)
        }),
        table("1.5 1\n9 9", |i, x, y| format!("{x} {y} {}", 1000 + i)),
        table(" x y v", |i, x, y| format!("{i} {x} {y} {}", 1000 + i)),
        table(",X,px,py,v", |i, x, y| {
            format!("{i},{i},{x},{y},{}", 1000 + i)
        }),
        table(",,x,y,v", |i, x, y| format!("a,{i},{x},{y},{}", 1000 + i)),
        table("index,x,y,v", |i, x, y| format!("{i},{x},{y},{}", 1000 + i)),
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
    for text in [
        "x;y;v\n0;0;900\n2;0;2.100\n1;2;60\n",
        "x;y;v\n0;0;900\n1;0;2.100\n0.5;0.87;60\n",
        "x;y;v\n0;0;900\n2;0;2,100\n1;2;60\n",
        "x\ty\tv\n0\t0\t900\n2\t0\t2.100\n1\t2\t60\n",
    ] {
        folder.write("t.txt", text);
        assert!(folder.refusal("from-hex t.txt o.npy").contains("thousands"));
    }
}

/// Fills in a row's number N, its site I, a key K without digits, a label L and a position X, Y.
fn filled(pattern: &str, row: usize, site: usize) -> String {
    let letter = |number: usize| char::from(b'a' + number as u8);
    let [x, y] = sites()[site];
    let cells = [
        ("N", row.to_string()),
        ("I", site.to_string()),
        ("K", format!("{}{}q", letter(site / 10), letter(site % 10))),
        ("L", letter(site % 2).into()),
        ("X", x.to_string()),
        ("Y", y.to_string()),
    ];
    cells.iter().fold(pattern.into(), |text, (name, cell)| {
        text.replace(name, cell)
    })
}

/// The first row of the output. The second table is two rows ahead of the first.
fn joined([own_head, own, head, row]: [&str; 4], arguments: &str) -> Vec<f64> {
    let (folder, count) = (Folder::new(), sites().len());
    folder.write("t.txt", table(own_head, |i, _, _| filled(own, i, i)));
    folder.write(
        "v.csv",
        table(head, |i, _, _| filled(row, i, (i + 2) % count)),
    );
    first_row(&folder, &format!("--join v.csv {arguments}"))
}

#[test]
fn a_join_matches_keys_and_never_row_numbers_or_names() {
    for tables in [
        [",id,x,y", "N,fI,X,Y", ",id,v", "N,fI,I"],
        [",id,x,y", "rN,fI,X,Y", ",id,v", "rN,fI,I"],
        [",x,y,id", "N,X,Y,I", ",v,id", "N,I,I"],
        ["index,star,x,y", "N,fI,X,Y", "index,star,v", "N,fI,I"],
        ["id,x,y", "I,X,Y", "X,id,v", "N,I,I"],
        ["id,x,y", "fI,X,Y", "v,id", "I,fI"],
        [",x,y", "K,X,Y", ",v", "K,I"],
        ["id,x,y", "fI,X,Y", "V1,V2", "fI,I"],
        ["id,x,y", "K,X,Y", "fibre_id,500.5", "K,I"],
    ] {
        assert_eq!(
            joined(tables, "--value all"),
            [0.0, 1.0, 2.0, 3.0, 4.0, 5.0],
            "{tables:?}"
        );
    }
    let folder = Folder::new();
    folder.write(
        "t.txt",
        table(",id,x,y", |i, _, _| filled("N,fI,X,Y", i, i)),
    );
    folder.write("v.csv", table(",flux", |i, _, _| format!("{i},{i}")));
    assert!(
        folder
            .refusal("from-hex t.txt o.npy --join v.csv")
            .contains("row numbers")
    );
}

#[test]
fn no_row_of_labels_is_taken_for_the_header() {
    for (head, row) in [("id,Region", "K,L"), ("", "K,L"), ("\"v\"", "\"K\" \"L\"")] {
        let got = joined(["id,x,y", "K,X,Y", head, row], "");
        assert_eq!(got, [1.0, 2.0, 1.0, 2.0, 1.0, 2.0], "{head}");
    }
    let folder = Folder::new();
    folder.write("t.txt", table("id,x,y", |i, _, _| filled("K,X,Y", i, i)));
    let early_gaps = |i, _, _| filled(if i < 3 { "K,L," } else { "K,L,I" }, i, i);
    folder.write("v.csv", table("cell,Region,score", early_gaps));
    assert_eq!(
        first_row(&folder, "--join v.csv --value Region")[..3],
        [1.0, 2.0, 1.0]
    );
    let late_gaps = |i, _, _| filled(if i < 6 { "K,L,I" } else { "K,,I" }, i, i);
    folder.write("v.csv", table("cell,kind,score", late_gaps));
    assert_eq!(
        first_row(&folder, "--join v.csv --value kind")[..3],
        [1.0, 2.0, 1.0]
    );
}

#[test]
fn a_bad_first_row_of_a_joined_table_is_no_row_of_units() {
    let folder = Folder::new();
    folder.write("t.txt", table("id,x,y", |i, _, _| filled("fI,X,Y", i, i)));
    let row = |i, _, _| filled(if i == 0 { "fI,#DIV/0!" } else { "fI,I" }, i, i);
    folder.write("v.csv", table("id,v", row));
    assert!(
        folder
            .refusal("from-hex t.txt o.npy --join v.csv")
            .contains("line 2, column 'v'")
    );
}

#[test]
fn labels_are_numbered_by_name_and_never_blended() {
    let folder = Folder::new();
    let layer = |i: usize| ["10", "9", "WM"][i % 3];
    folder.write(
        "t.txt",
        table("x,y,layer,cluster", |i, x, y| {
            format!("{x},{y},{},{i}", layer(i))
        }),
    );
    assert_eq!(first_row(&folder, "--value layer")[..3], [2.0, 1.0, 3.0]);
    let facts = folder.json("from-hex t.txt o.npy --value layer,cluster");
    assert!(notes(&facts, "3 is 'WM'") && notes(&facts, "'cluster' is blended"));
    let result = folder.load("o.npy");
    let has_fractions = |channel| {
        let plane = result.index_axis(ndarray::Axis(2), channel);
        plane.iter().any(|value| value.fract() > 0.0)
    };
    assert!(!has_fractions(0) && has_fractions(1));
}

#[test]
fn seurats_tissue_counts_and_an_empty_column_is_named() {
    let folder = Folder::new();
    let row = |i, x, y| format!("s{i},{},{y},{x},{i},", u8::from(i > 0));
    folder.write("t.txt", table(",tissue,imagerow,imagecol,v,w", row));
    let got = first_row(&folder, "--value v --origin 0,0");
    assert!(got[0].is_nan() && got[1] == 1.0);
    assert!(notes(
        &folder.json("from-hex t.txt o.npy --value w"),
        "no values in 'w'"
    ));
}
