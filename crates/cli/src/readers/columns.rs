//! The columns that the options name, or that are meant without them.

use std::collections::HashMap;

use anyhow::{Result, bail, ensure};
use formats::table::{Columns, position_pairs};

/// The columns of x and y: those that the user names, or else those with the usual names.
/// `taken` are known to be values.
pub fn position_columns(
    columns: &Columns,
    given: [Option<&str>; 2],
    taken: &[usize],
    notes: &mut Vec<String>,
) -> Result<[usize; 2]> {
    let find = |name: Option<&str>, option| name.map(|name| columns.find(name, option)).transpose();
    let [x, y] = match (find(given[0], "--x")?, find(given[1], "--y")?) {
        (Some(x), Some(y)) => [x, y],
        (None, None) if !columns.named => unnamed_positions(columns, taken, notes)?,
        (x, y) => {
            let mut pairs = position_pairs(&columns.names);
            let is_ambiguous = |column: &usize| {
                columns
                    .data()
                    .any(|other| other != *column && columns.key(other) == columns.key(*column))
            };
            pairs.retain(|pair| x.is_none_or(|x| x == pair[0]) && y.is_none_or(|y| y == pair[1]));
            match pairs[..] {
                [pair] if !pair.iter().any(is_ambiguous) => pair,
                [] if sky_columns(columns).is_some() => bail!(
                    "name the positions with --x and --y, or have from-hex --sky take the right ascension and declination; {}",
                    columns.describe()
                ),
                [] => bail!(
                    "name the positions with --x and --y; {}",
                    columns.describe()
                ),
                _ => bail!(
                    "several columns could be the positions, so choose with --x and --y; {}",
                    columns.describe()
                ),
            }
        }
    };
    ensure!(x != y, "--x and --y are both column {}", x + 1);
    Ok([x, y])
}

/// The columns that are named like a right ascension and a declination, if one pair is.
pub fn sky_columns(columns: &Columns) -> Option<[usize; 2]> {
    match sky_pairs(columns)[..] {
        [pair] => Some(pair),
        ref pairs => pairs
            .iter()
            .copied()
            .find(|&[ra, _]| columns.key(ra) == "ra"),
    }
}

/// Every pair of columns whose names differ as `ra` and `dec` do, like `RAJ2000` and `DEJ2000`.
pub fn sky_pairs(columns: &Columns) -> Vec<[usize; 2]> {
    const WORDS: [[&str; 2]; 4] = [
        ["ra", "dec"],
        ["ra", "de"],
        ["alpha", "delta"],
        ["rightascension", "declination"],
    ];
    let by_key: HashMap<_, _> = (0..columns.len())
        .map(|column| (columns.key(column), column))
        .collect();
    let twin = |column: usize| {
        let key = columns.key(column);
        let names = WORDS.iter().flat_map(|[ra, dec]| {
            [
                key.strip_prefix(ra).map(|rest| format!("{dec}{rest}")),
                key.strip_suffix(ra).map(|rest| format!("{rest}{dec}")),
            ]
        });
        names
            .flatten()
            .find_map(|name| Some([column, *by_key.get(&*name)?]))
    };
    (0..columns.len()).filter_map(twin).collect()
}

/// Without a header, positions are taken for granted only in a table of x, y and one value.
fn unnamed_positions(
    columns: &Columns,
    taken: &[usize],
    notes: &mut Vec<String>,
) -> Result<[usize; 2]> {
    let free = |column: &usize| columns.is_numeric(*column) && !taken.contains(column);
    match (0..columns.len()).filter(free).collect::<Vec<_>>()[..] {
        [x, y] => Ok([x, y]),
        [x, y, _] if taken.is_empty() && columns.len() == 3 => Ok([x, y]),
        _ => bail!(
            "name the positions with --x and --y; {}",
            columns.describe()
        ),
    }
    .inspect(|[x, y]| {
        let (x, y) = (x + 1, y + 1);
        notes.push(format!(
            "there is no header: x is column {x} and y is column {y}; --x and --y change that"
        ));
    })
}

/// The columns that `--value` names. Nothing, for `all` or no option, leaves it to [`other_columns`].
pub fn named_columns(columns: &Columns, wanted: &[String]) -> Result<Vec<usize>> {
    if wanted == ["all"] && columns.with_key("all").is_none() {
        return Ok(Vec::new());
    }
    let mut found = Vec::new();
    for name in wanted.iter().map(|name| name.trim()) {
        match columns.elements(name) {
            elements if elements.is_empty() => found.push(columns.find(name, "--value")?),
            elements => found.extend(elements),
        }
    }
    Ok(found)
}

/// The numeric columns that are not in `used`: all of them, or else the only one. If there are
/// none, a lone column of labels will do, unless it is the first and so names the rows.
pub fn other_columns(columns: &Columns, used: &[usize], all: bool) -> Result<Vec<usize>> {
    let free = columns.data();
    let free = free.filter(|&column| !used.contains(&column) && !columns.is_old_index(column));
    let (mut others, mut text): (Vec<_>, Vec<_>) = free.partition(|&each| columns.is_numeric(each));
    text.retain(|&column| column != columns.first_key());
    if others.is_empty() && !all {
        others = text;
    }
    ensure!(
        !others.is_empty(),
        "there is no column of values; bring them from another file with --join or --samples"
    );
    let hint = if columns.tissue().is_some() {
        ", from a table of genes with --join"
    } else {
        ""
    };
    ensure!(
        all || others.len() == 1,
        "choose a column with --value{hint}; {}",
        columns.describe()
    );
    Ok(others)
}
