//! Numbers as people and spreadsheets write them.

use anyhow::{Result, bail};

use super::cells::{Separator, quote};

const MISSING: [&str; 10] = [
    "", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "--",
];

pub fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// A number with a decimal point or comma, or a truth value.
pub fn parse(cell: &str) -> Option<f64> {
    if let Ok(value) = cell.parse() {
        return Some(value);
    }
    if let Some(truth) = ["false", "true"]
        .iter()
        .position(|word| cell.eq_ignore_ascii_case(word))
    {
        return Some(truth as f64);
    }
    if cell.ends_with(',') {
        return None;
    }
    if let Some(mark) = thousands_mark(cell) {
        return parse(&cell.replace(mark, ""));
    }
    let plain = |c| match c {
        ',' => '.',
        '\u{2212}' => '-',
        // Fortran's exponent for double precision.
        'D' if cell.contains('.') => 'e',
        _ => c,
    };
    cell.chars().map(plain).collect::<String>().parse().ok()
}

/// The mark between thousands in a number that can be read in one way only, such as `1,000.50`
/// or `1.000.000`.
fn thousands_mark(cell: &str) -> Option<char> {
    let digits = cell.trim_start_matches(['-', '+', '\u{2212}']);
    let mark = digits.chars().find(|c| !c.is_ascii_digit())?;
    let decimal = match mark {
        ',' => '.',
        '.' => ',',
        _ => return None,
    };
    let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let (first, rest) = whole.split_once(mark)?;
    let is_grouped = (!fraction.is_empty() || rest.contains(mark))
        && (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && rest
            .split(mark)
            .all(|group| group.len() == 3 && is_digits(group))
        && is_digits(fraction);
    is_grouped.then_some(mark)
}

/// Whether a cell is a number with a sign or spaces in it, such as `5%`, `$3` or `1 000`.
pub fn is_decorated(cell: &str) -> bool {
    let bare = cell.replace(|c: char| c.is_whitespace() || "%$€£'’()".contains(c), "");
    bare.len() < cell.len() && is_number(&bare)
}

pub fn is_number(cell: &str) -> bool {
    parse(cell).is_some_and(|value| !value.is_nan())
}

/// Watches the numbers of a file, so that a mark between thousands is not read as a decimal one.
pub struct DecimalMarks {
    /// The first cell with each decimal mark, and its line.
    point: Option<(String, u64)>,
    comma: Option<(String, u64)>,
    point_is_decimal: bool,
    comma_is_decimal: bool,
    has_whole_numbers: bool,
    /// Absent if the separator says nothing of a spreadsheet in another language.
    columns: Option<Vec<ColumnMarks>>,
}

/// No program writes decimals as `900` and `2.100` in one column, whatever the others hold.
#[derive(Clone, Default)]
struct ColumnMarks {
    has_whole_numbers: bool,
    has_decimals: bool,
    /// The first cell that could be thousands and ends in 0, and its line.
    padded: Option<(String, u64)>,
}

impl DecimalMarks {
    /// `usual` are the marks that need no proof to be decimal ones.
    pub fn new(usual: &[u8], separator: Separator) -> Self {
        Self {
            point: None,
            comma: None,
            point_is_decimal: usual.contains(&b'.'),
            comma_is_decimal: usual.contains(&b','),
            has_whole_numbers: false,
            columns: (!matches!(separator, Separator::Blanks | Separator::Byte(b',')))
                .then(Vec::new),
        }
    }

    pub fn see(&mut self, number: &str, column: usize, line: u64) {
        if let Some(columns) = &mut self.columns {
            columns.resize(columns.len().max(column + 1), ColumnMarks::default());
            columns[column].see(number, line);
        }
        let mut marks = number.bytes().filter(|byte| matches!(byte, b'.' | b','));
        let Some(first) = marks.next() else {
            self.has_whole_numbers = true;
            return;
        };
        // Of several marks the first is between thousands, which shows the other to be decimal.
        let is_grouped = marks.next().is_some();
        let (seen, is_decimal) = if (first == b'.') != is_grouped {
            (&mut self.point, &mut self.point_is_decimal)
        } else {
            (&mut self.comma, &mut self.comma_is_decimal)
        };
        seen.get_or_insert_with(|| (quote(number), line));
        *is_decimal = *is_decimal || is_grouped || !could_be_thousands(number);
    }

    /// Refuses a file whose numbers can be read in two ways.
    pub fn check(&self) -> Result<()> {
        match (&self.point, &self.comma) {
            (Some((point, point_line)), Some((comma, line))) => bail!(
                "line {line} has {comma} and line {point_line} has {point}; \
                 use one decimal mark, and none between thousands"
            ),
            (None, Some((comma, line))) if !self.comma_is_decimal => bail!(
                "line {line}: the comma in {comma} may mark decimals or thousands; \
                 use decimal points, and no mark between thousands"
            ),
            (Some((point, line)), None) if !self.point_is_decimal && self.has_whole_numbers => {
                bail!(
                    "line {line}: the point in {point} may mark decimals or thousands; \
                 use decimal commas, and no mark between thousands"
                )
            }
            _ => self
                .columns
                .iter()
                .flatten()
                .try_for_each(ColumnMarks::check),
        }
    }
}

impl ColumnMarks {
    fn see(&mut self, number: &str, line: u64) {
        if self.has_decimals {
            return;
        }
        if !number.contains(['.', ',']) {
            self.has_whole_numbers |= number.contains(|c| matches!(c, '1'..='9'));
        } else if !could_be_thousands(number) {
            self.has_decimals = true;
        } else if number.ends_with('0') {
            self.padded.get_or_insert_with(|| (quote(number), line));
        }
    }

    fn check(&self) -> Result<()> {
        match &self.padded {
            Some((number, line)) if self.has_whole_numbers && !self.has_decimals => bail!(
                "line {line}: among whole numbers, {number} may have decimals or thousands; \
                 write no mark between thousands, and no 0 at the end of decimals"
            ),
            _ => Ok(()),
        }
    }
}

fn could_be_thousands(number: &str) -> bool {
    number
        .trim_start_matches(['-', '+', '\u{2212}'])
        .split_once([',', '.'])
        .is_some_and(|(high, low)| {
            (1..=3).contains(&high.len())
                && !high.starts_with('0')
                && low.len() == 3
                && !low.contains(['e', 'E'])
        })
}
