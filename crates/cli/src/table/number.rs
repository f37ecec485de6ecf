//! Numbers as people and spreadsheets write them.

use anyhow::{Result, bail};

use super::cells::quote;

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
    let plain = |c| match c {
        ',' => '.',
        '\u{2212}' => '-',
        // Fortran's exponent for double precision.
        'D' if cell.contains('.') => 'e',
        _ => c,
    };
    cell.chars().map(plain).collect::<String>().parse().ok()
}

pub fn is_number(cell: &str) -> bool {
    parse(cell).is_some_and(|value| !value.is_nan())
}

/// Watches the numbers of a file, so that a mark between thousands is not read as a decimal one.
pub struct DecimalMarks {
    /// The first cell with each mark, and its line.
    point: Option<(String, u64)>,
    comma: Option<(String, u64)>,
    comma_is_decimal: bool,
}

impl DecimalMarks {
    pub fn new(comma_is_decimal: bool) -> Self {
        Self {
            point: None,
            comma: None,
            comma_is_decimal,
        }
    }

    pub fn see(&mut self, number: &str, line: u64) {
        match number.bytes().find(|byte| matches!(byte, b'.' | b',')) {
            Some(b'.') => _ = self.point.get_or_insert_with(|| (quote(number), line)),
            Some(_) => {
                self.comma.get_or_insert_with(|| (quote(number), line));
                self.comma_is_decimal = self.comma_is_decimal || !could_be_thousands(number);
            }
            None => {}
        }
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
            _ => Ok(()),
        }
    }
}

fn could_be_thousands(number: &str) -> bool {
    number
        .trim_start_matches(['-', '+'])
        .split_once(',')
        .is_some_and(|(high, low)| {
            (1..=3).contains(&high.len()) && !high.starts_with('0') && low.len() == 3
        })
}
