//! Writes a table again as CSV, with more columns.

use std::borrow::Cow;
use std::io::Write;

use anyhow::{Result, ensure};

use super::{Table, number};

/// Copies every row, and adds the columns `names`, whose cells `extra` gives for each of `rows`.
pub fn write_with(
    table: &mut Table,
    writer: &mut impl Write,
    names: &[String],
    rows: usize,
    extra: impl Fn(usize) -> Vec<String>,
) -> Result<()> {
    let columns = table.columns.clone();
    let own = (columns.names.iter()).map(|name| match columns.named {
        true => name.clone(),
        false => format!("column{name}"),
    });
    let mut header: Vec<_> = own.collect();
    let mut names = names.to_vec();
    let is_taken = |name: &String| header.iter().any(|own| own.eq_ignore_ascii_case(name));
    while names.iter().any(is_taken) {
        names
            .iter_mut()
            .for_each(|name| name.insert_str(0, "image_"));
    }
    header.extend(names);
    let header: Vec<_> = header.iter().map(|name| text(name)).collect();
    writeln!(writer, "{}", header.join(","))?;

    let changed = "the table changed while it was read";
    for row in 0..rows {
        ensure!(table.advance()?, changed);
        let cell = |column| match table.text(column) {
            cell if columns.is_numeric(column) => plain_number(cell).unwrap_or_else(|| text(cell)),
            cell => text(&cell.replace("\"\"", "\"")),
        };
        let cells: Vec<_> = (0..columns.len()).map(cell).chain(extra(row)).collect();
        writeln!(writer, "{}", cells.join(","))?;
    }
    ensure!(!table.advance()?, changed);
    Ok(())
}

/// With a decimal point and no other mark. Digits stay as they are, because they may be a key.
fn plain_number(cell: &str) -> Option<String> {
    if number::is_missing(cell) {
        return Some(String::new());
    }
    let value = number::parse(cell).filter(|value| value.is_finite())?;
    let is_plain = cell.parse::<f64>().is_ok() || cell.starts_with(char::is_alphabetic);
    Some(if is_plain {
        cell.into()
    } else {
        value.to_string()
    })
}

/// A cell that no spreadsheet takes for a formula, and no reader for a comment or several cells.
fn text(cell: &str) -> String {
    let is_formula =
        cell.starts_with(['=', '+', '-', '@']) && !cell.parse().is_ok_and(f64::is_finite);
    let cell: Cow<str> = if is_formula {
        format!("'{cell}").into()
    } else {
        cell.into()
    };
    if cell.contains([',', ';', '\t', '"']) || cell.starts_with(['#', '%', '/']) {
        format!("\"{}\"", cell.replace('"', "\"\""))
    } else {
        cell.into()
    }
}
