//! Space Ranger's lists of genes and of barcodes: no header, and tabs between the cells.

use std::io::BufRead;

use anyhow::{Result, ensure};

use super::lines::{Line, Lines};

/// What an entry takes in memory, besides its text.
const ENTRY_BYTES: usize = 128;
const MAX_BYTES: usize = 256 << 20;

/// The first two cells of each line. A lone cell counts as both.
pub fn read(reader: Box<dyn BufRead>) -> Result<(Vec<String>, Vec<String>)> {
    let (mut lines, mut line) = (Lines::new(reader)?, Line::default());
    let (mut firsts, mut seconds, mut bytes) = (Vec::new(), Vec::new(), 0);
    while lines.read(&mut line)? {
        let mut cells = (line.text.split('\t')).map(|cell| cell.trim().trim_matches('"'));
        let Some(first) = cells.next().filter(|cell| !cell.is_empty()) else {
            continue;
        };
        let second = cells.next().unwrap_or(first);
        bytes += ENTRY_BYTES + first.len() + second.len();
        ensure!(
            bytes <= MAX_BYTES,
            "the list is over the limit of 256 MiB in memory"
        );
        firsts.push(first.to_owned());
        seconds.push(second.to_owned());
    }
    Ok((firsts, seconds))
}
