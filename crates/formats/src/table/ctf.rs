//! The header of Oxford's Channel Text File, `.ctf`.

use anyhow::{Context, Result, ensure};

use super::cells::{Separator, filled_width, printable};
use super::lines::{Line, Lines};
use super::number::parse;
use super::scan::phase_block;

const MAX_HEADER_LINES: u64 = 2000;
/// The `Symmetry` of a `.ang` header for each of the Laue groups 1 to 11.
const SYMMETRIES: [u8; 11] = [1, 2, 22, 4, 42, 3, 32, 6, 62, 23, 43];
/// A row may stop after its phase and position.
pub const LEAST_CELLS: usize = 3;

pub struct Header {
    pub names: Vec<String>,
    pub separator: Separator,
    /// The phases and counts, as the comments of a `.ang` file.
    pub comments: Vec<String>,
    /// For each phase, the degrees to add to the third Euler angle for a `.ang` file.
    pub turns: Vec<f64>,
}

pub fn starts_one(line: &Line) -> bool {
    let text = line.text.trim_start_matches(['"', ' ']);
    text.starts_with("Channel Text File")
}

/// Reads from the second line to the names of the columns.
pub fn read_header(lines: &mut Lines) -> Result<Header> {
    let (mut comments, mut turns, mut line) = (Vec::new(), Vec::new(), Line::default());
    let mut size = [None; 2];
    loop {
        ensure!(
            lines.read(&mut line)? && line.number < MAX_HEADER_LINES,
            "the .ctf header has no row of column names that starts with Phase, X and Y"
        );
        let separator = match line.text.contains('\t') {
            true => Separator::Byte(b'\t'),
            false => Separator::Blanks,
        };
        let cells = separator.cells(&line.text);
        let cells = &cells[..filled_width(&cells)];
        let count = || cells.get(1).and_then(|cell| cell.parse::<u32>().ok());
        match cells.first().map(|word| word.to_lowercase()).as_deref() {
            None => {}
            Some(lengths) if is_three_numbers(lengths) => {
                let (block, turn) = phase(cells, turns.len() + 1).with_context(|| {
                    let number = line.number;
                    format!(
                        "line {number}: expected a phase's lengths, angles, name and Laue group"
                    )
                })?;
                comments.extend(block);
                turns.push(turn);
            }
            Some("xcells") => size[0] = count(),
            Some("ycells") => size[1] = count(),
            Some("phase") if cells.len() >= LEAST_CELLS => {
                if let [Some(columns), Some(rows)] = size {
                    comments.push(format!(" NCOLS_ODD: {columns}"));
                    comments.push(format!(" NCOLS_EVEN: {columns}"));
                    comments.push(format!(" NROWS: {rows}"));
                }
                return Ok(Header {
                    names: cells.iter().map(|name| printable(name)).collect(),
                    separator,
                    comments,
                    turns,
                });
            }
            Some(_) => {}
        }
    }
}

fn is_three_numbers(cell: &str) -> bool {
    cell.split(';').count() == 3 && cell.split(';').all(|each| parse(each.trim()).is_some())
}

/// Reads a line like `3.21;3.21;5.21  90;90;120  Magnesium  9  194`.
fn phase(cells: &[&str], number: usize) -> Option<([String; 8], f64)> {
    let [lengths, angles, name, laue, ..] = cells else {
        return None;
    };
    let constants = lengths.split(';').chain(angles.split(';'));
    let constants: Vec<_> = constants
        .map(|each| parse(each.trim()))
        .collect::<Option<_>>()?;
    let constants: [f64; 6] = constants.try_into().ok()?;
    let laue: usize = laue.parse().ok()?;
    let symmetry = *SYMMETRIES.get(laue.checked_sub(1)?)?;
    // Oxford lays the crystal's x axis along a*, and EDAX along a, which is 30° back. With a
    // sixfold axis that is the same as the 30° forward that DREAM.3D adds.
    let turn = match laue {
        6 | 7 if (constants[5] - 120.0).abs() < 0.5 => -30.0,
        8 | 9 => 30.0,
        _ => 0.0,
    };
    Some((phase_block(number, name, symmetry, constants), turn))
}
