//! Splits a line into cells.

use std::ops::Range;

use super::number::{is_missing, is_number};

pub const MAX_COLUMNS: usize = 1_000_000;

/// What stands between two cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    Byte(u8),
    /// Any run of spaces and tabs.
    Blanks,
}

impl Separator {
    /// In order of preference: a comma may also be a decimal mark, and a space part of a name.
    pub const ALL: [Self; 5] = [
        Self::Byte(b'\t'),
        Self::Byte(b';'),
        Self::Byte(b'|'),
        Self::Byte(b','),
        Self::Blanks,
    ];

    fn matches(self, byte: u8) -> bool {
        match self {
            Self::Byte(separator) => byte == separator,
            Self::Blanks => byte == b' ' || byte == b'\t',
        }
    }

    /// Finds the cells of `line`, without their quotes.
    pub fn split(self, line: &str, cells: &mut Vec<Range<usize>>) {
        let bytes = line.as_bytes();
        let find = |from: usize, wanted: bool| {
            let offset = bytes[from..]
                .iter()
                .position(|&byte| self.matches(byte) == wanted);
            offset.map_or(bytes.len(), |offset| from + offset)
        };
        cells.clear();
        let mut start = 0;
        // One cell more shows that the line is over the limit.
        while start <= bytes.len() && cells.len() <= MAX_COLUMNS {
            if self == Self::Blanks {
                start = find(start, false);
                if start == bytes.len() {
                    break;
                }
            }
            let (cell, end) = self.quoted(bytes, start).unwrap_or_else(|| {
                let end = find(start, true);
                (start..end, end)
            });
            cells.push(cell);
            start = end + 1;
        }
    }

    /// Finds the cells of a row of data, without a comment that follows a number.
    pub fn split_row(self, line: &str, cells: &mut Vec<Range<usize>>) {
        self.split(line, cells);
        if memchr::memchr2(b'#', b'/', line.as_bytes()).is_none() {
            return;
        }
        let is_value = |text: &str| is_number(text.trim()) || is_missing(text.trim());
        let mut follows_number = false;
        for index in 0..cells.len() {
            let cell = cells[index].clone();
            let text = &line[cell.clone()];
            let is_quoted = line[..cell.start].ends_with('"');
            if let Some(at) = text
                .find('#')
                .or_else(|| text.find("//"))
                .filter(|_| !is_quoted)
            {
                let (before, comment) = text.split_at(at);
                let is_spaced = line[cell.start + at..]
                    .trim_start_matches(['#', '/'])
                    .starts_with(' ');
                if before.trim().is_empty() {
                    // A cell of its own may be a label, such as `#12` or `#FF0000`, unless a space
                    // follows its mark.
                    let is_label =
                        self == Self::Blanks && !comment.trim_start_matches(['#', '/']).is_empty();
                    if follows_number && is_spaced && !is_label {
                        return cells.truncate(index);
                    }
                } else if is_value(before) && (is_spaced || before.ends_with([' ', '\t'])) {
                    cells[index].end = cell.start + at;
                    return cells.truncate(index + 1);
                }
            }
            follows_number = is_number(text.trim()) || follows_number && is_value(text);
        }
    }

    /// The trimmed cells of a row of data.
    pub fn row(self, line: &str) -> Vec<&str> {
        let mut cells = Vec::new();
        self.split_row(line, &mut cells);
        cells.into_iter().map(|cell| line[cell].trim()).collect()
    }

    /// The inside of a cell at `start` that is quoted as a whole, and where that cell ends.
    fn quoted(self, bytes: &[u8], start: usize) -> Option<(Range<usize>, usize)> {
        let after_padding = |from: usize| {
            from + bytes[from..]
                .iter()
                .take_while(|&&byte| byte == b' ' && !self.matches(byte))
                .count()
        };
        let open = after_padding(start);
        if bytes.get(open) != Some(&b'"') {
            return None;
        }
        let mut close = open + 1;
        loop {
            close += memchr::memchr(b'"', &bytes[close..])?;
            if bytes.get(close + 1) != Some(&b'"') {
                break;
            }
            close += 2;
        }
        let end = after_padding(close + 1);
        bytes
            .get(end)
            .is_none_or(|&byte| self.matches(byte))
            .then_some((open + 1..close, end))
    }

    /// The trimmed cells of `line`.
    pub fn cells(self, line: &str) -> Vec<&str> {
        let mut cells = Vec::new();
        self.split(line, &mut cells);
        cells.into_iter().map(|cell| line[cell].trim()).collect()
    }
}

/// Whether a cell beyond a table's columns starts a comment.
pub fn starts_comment(cell: &str) -> bool {
    (cell.starts_with(['#', '%']) || cell.starts_with("//")) && !is_missing(cell)
}

/// The number of cells up to the last one that is not empty.
pub fn filled_width(cells: &[&str]) -> usize {
    cells
        .iter()
        .rposition(|cell| !cell.is_empty())
        .map_or(0, |last| last + 1)
}

/// A user's text as a message shows it: in quotes, on one line and not too long.
pub fn quote(text: &str) -> String {
    const LONGEST: usize = 40;
    let shown: String = text.chars().take(LONGEST).collect();
    format!(
        "'{}{}'",
        printable(&shown),
        if shown.len() < text.len() { "..." } else { "" }
    )
}

/// Items between commas, cut short if there are many.
pub fn list(items: impl ExactSizeIterator<Item = String>) -> String {
    const MOST: usize = 30;
    let more = items.len().saturating_sub(MOST);
    let shown = items.take(MOST).collect::<Vec<_>>().join(", ");
    match more {
        0 => shown,
        _ => format!("{shown} and {more} more"),
    }
}

/// Replaces whatever could end a line or steer a terminal by a space.
pub fn printable(text: &str) -> String {
    text.replace(
        |c: char| (c.is_control() && c != '\t') || matches!(c, '\u{2028}' | '\u{2029}'),
        " ",
    )
}
