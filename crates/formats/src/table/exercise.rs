//! What must hold for any bytes at all. The property tests and the fuzz target share it.

use std::io::Cursor;

use anyhow::Result;

use crate::Format;
use crate::table::join::{Index, key_columns};
use crate::table::matrix_market::MatrixMarket;
use crate::table::points::{self, Request};
use crate::table::{Grid, Scan, Table, name_list, position_pairs};

/// Panics if a reader does, or if one accepts the bytes and gives something inconsistent.
pub fn every_reader(bytes: &[u8]) {
    for outcome in [
        read_and_join(bytes),
        rewrite_scan(bytes, Format::Ang),
        rewrite_scan(bytes, Format::Ctf),
        read_matrix(bytes),
        read_list(bytes),
    ] {
        if let Err(error) = outcome {
            let message = format!("{error:#}");
            assert!(
                !message.contains(['\n', '\r', '\x1B']),
                "not one plain line: {message:?}"
            );
        }
    }
}

fn open(bytes: &[u8], named_ang: bool) -> Result<(Table, [usize; 2])> {
    let table = Table::open(Box::new(Cursor::new(bytes.to_vec())), named_ang)?;
    let position = position_pairs(&table.columns.names).pop().unwrap_or([0, 1]);
    Ok((table, position))
}

fn read_and_join(bytes: &[u8]) -> Result<()> {
    let (mut table, position) = open(bytes, false)?;
    let is_value = |column: &usize| table.columns.is_numeric(*column) && !position.contains(column);
    let values: Vec<_> = table.columns.data().filter(is_value).collect();
    let request = Request {
        position,
        values: &values,
        key: Some(0),
        verbatim: true,
    };
    let points = points::read(&mut table, &request, &mut Vec::new())?;
    assert_eq!(points.values.len(), points.positions.len() * values.len());
    assert!(
        points
            .positions
            .as_flattened()
            .iter()
            .all(|value| value.is_finite())
    );
    assert!(points.lines.is_sorted());

    // A table joined to itself gives its own values.
    if let Ok([mine, theirs]) = key_columns(&table.columns, position, &table.columns) {
        assert!(mine.max(theirs) < table.columns.len());
    }
    let index = Index::new(&points)?;
    let mut reclaimed = open(bytes, false)?.0;
    reclaimed.reclaim_rows(0, |cell| index.row(cell).is_some());
    drop(index.join(&mut reclaimed, 0, &values));
    let joined = index.join(&mut open(bytes, false)?.0, 0, &values)?;
    assert_eq!((joined.points_unmatched, joined.rows_unmatched), (0, 0));
    assert!(
        joined
            .values
            .iter()
            .zip(&points.values)
            .all(|(a, b)| a.to_bits() == b.to_bits())
    );
    Ok(())
}

fn rewrite_scan(bytes: &[u8], format: Format) -> Result<()> {
    let (mut table, position) = open(bytes, true)?;
    let scan = Scan::read(&mut table, position, format, &mut Vec::new())?;
    let grid = Grid {
        shape: (1, 2),
        origin: [0.0; 2],
        steps: [1.0; 2],
        shifted_columns: None,
    };
    let mut written = Vec::new();
    scan.write(&mut written, &grid, |[x, _]| (x == 0.0).then_some(0))?;

    // Whatever the input's text was, the output is a header and then two rows of numbers.
    let written = String::from_utf8(written).expect("the output is UTF-8");
    let names = "\tEuler3\tMAD\tBC\tBS\n";
    let after_names = written
        .rsplit(names)
        .next()
        .filter(|_| format == Format::Ctf);
    let rows: Vec<_> = after_names
        .unwrap_or(&written)
        .split_terminator(['\n', '\r'])
        .skip_while(|line| line.starts_with('#'))
        .collect();
    assert_eq!(rows.len(), 2);
    for row in rows {
        assert!(row.split_whitespace().count() >= 8);
        assert!(
            row.split_whitespace()
                .all(|cell| cell.parse().is_ok_and(f64::is_finite))
        );
    }
    Ok(())
}

fn read_list(bytes: &[u8]) -> Result<()> {
    let (ids, names) = name_list::read(Box::new(Cursor::new(bytes.to_vec())))?;
    assert_eq!(ids.len(), names.len());
    Ok(())
}

fn read_matrix(bytes: &[u8]) -> Result<()> {
    let matrix = MatrixMarket::open(Box::new(Cursor::new(bytes.to_vec())))?;
    let [rows, columns] = matrix.shape;
    matrix.for_each(|[row, column], _| assert!(row < rows && column < columns))
}
