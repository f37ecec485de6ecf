//! FITS binary tables. Their rows are spelled out as text, so that one reader serves all tables.

use std::cell::RefCell;
use std::io::{self, BufRead, BufReader, Cursor, Read, Write};
use std::rc::Rc;

use anyhow::{Context, Result, ensure};

use super::cards::plain;
use super::{File, Part, count, image};
use crate::meta::header::{Header, Value};
use crate::table::{Columns, Table};

const MAX_ROW_BYTES: usize = 1 << 20;
const COLUMN_STEMS: [&str; 23] = [
    "TTYPE", "TFORM", "TUNIT", "TSCAL", "TZERO", "TNULL", "TDISP", "TDIM", "TCOMM", "TUCD",
    "TUTYP", "TDMIN", "TDMAX", "TLMIN", "TLMAX", "TCTYP", "TCUNI", "TCRVL", "TCDLT", "TCRPX",
    "TCROT", "TRPOS", "TBCOL",
];

/// One cell of each row.
struct Field {
    /// The letter of its type in `TFORM`.
    code: char,
    start: usize,
    size: usize,
    scale: f64,
    zero: f64,
    null: Option<i128>,
}

/// Removes the cards that describe columns.
pub fn strip(header: &mut Header) {
    let is_of_column = |key: &str| {
        let stem = key
            .split(|c: char| c.is_ascii_digit())
            .next()
            .unwrap_or(key);
        stem != key && COLUMN_STEMS.contains(&stem)
    };
    header.cards.retain(|(key, _)| !is_of_column(key));
}

/// `file` has been read up to the table's rows.
pub fn open(file: File, mut header: Header) -> Result<Table> {
    let size =
        |key| count(&header, key).with_context(|| format!("the table's header has no {key}"));
    let (row_bytes, rows, count) = (size("NAXIS1")?, size("NAXIS2")?, size("TFIELDS")?);
    ensure!(
        row_bytes <= MAX_ROW_BYTES,
        "the table's rows are over the limit of 1 MiB"
    );
    let (mut fields, mut names, mut units, mut start) = (Vec::new(), Vec::new(), Vec::new(), 0);
    for column in 1..=count {
        let key = |stem| format!("{stem}{column}");
        let (repeat, code, size) = header
            .text(&key("TFORM"))
            .and_then(form)
            .filter(|(repeat, _, size)| repeat.saturating_mul(*size) <= row_bytes - start)
            .with_context(|| format!("TFORM{column} is damaged, or does not fit in a row"))?;
        let name = header
            .text(&key("TTYPE"))
            .map_or_else(|| key("column"), String::from);
        // Bits, complex numbers and arrays of varying length are passed over.
        for element in (0..repeat).filter(|_| "ALBIJKED".contains(code) && size > 0) {
            names.push(if repeat == 1 {
                name.clone()
            } else {
                format!("{name}[{}]", element + 1)
            });
            units.push(header.text(&key("TUNIT")).unwrap_or_default().to_owned());
            fields.push(Field {
                code,
                start: start + element * size,
                size,
                scale: header.number(&key("TSCAL")).unwrap_or(1.0),
                zero: header.number(&key("TZERO")).unwrap_or(0.0),
                null: match header.get(&key("TNULL")) {
                    Some(&Value::Integer(null)) => Some(null),
                    _ => None,
                },
            });
        }
        start += repeat * size;
    }
    ensure!(
        start == row_bytes,
        "the table's columns take {start} bytes, but its rows {row_bytes}"
    );
    ensure!(
        fields.len() >= 2,
        "the table has fewer than two columns of numbers or text"
    );
    let numeric = fields.iter().map(|field| field.code != 'A').collect();
    let mut columns = Columns::new(Some(names), fields.len(), numeric);
    columns.units = units;
    let parts = Rc::new(RefCell::default());
    let rows = Rows {
        file,
        parts: Rc::clone(&parts),
        fields,
        left: rows,
        row: vec![0; row_bytes],
        text: Cursor::default(),
    };
    let mut table = Table::with_columns(columns, Box::new(BufReader::new(rows)))?;
    strip(&mut header);
    image::strip(&mut header);
    header.keep_axis_as_third(None, &mut Vec::new());
    (table.cards, table.parts) = (header, parts);
    Ok(table)
}

/// The number of cells, the type, and the bytes of a cell.
pub fn form(text: &str) -> Option<(usize, char, usize)> {
    let (digits, rest) = text
        .trim()
        .split_at(text.trim().find(|c: char| !c.is_ascii_digit())?);
    let repeat = if digits.is_empty() {
        1
    } else {
        digits.parse::<u32>().ok()? as usize
    };
    let code = rest.chars().next()?.to_ascii_uppercase();
    Some(match code {
        'A' => (1, code, repeat),
        'X' => (1, code, repeat.div_ceil(8)),
        'L' | 'B' => (repeat, code, 1),
        'I' => (repeat, code, 2),
        'J' | 'E' => (repeat, code, 4),
        'K' | 'D' | 'C' | 'P' => (repeat, code, 8),
        'M' | 'Q' => (repeat, code, 16),
        _ => return None,
    })
}

pub fn big_endian(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .fold(0, |bits, &byte| bits << 8 | u64::from(byte))
}

impl Field {
    fn spell(&self, row: &[u8], text: &mut Vec<u8>) -> io::Result<()> {
        let bytes = &row[self.start..][..self.size];
        let bits = || big_endian(bytes);
        let real = match (self.code, bytes[0]) {
            ('A', _) => {
                let letters = bytes.iter().take_while(|&&byte| byte != 0);
                let string: String = letters.map(|&byte| plain(byte.into())).collect();
                return write!(text, "\"{}\"", string.replace('"', "'"));
            }
            ('L', b'T') => 1.0,
            ('L', b'F') => 0.0,
            ('L', _) => f64::NAN,
            ('E', _) => f32::from_bits(bits() as u32).into(),
            ('D', _) => f64::from_bits(bits()),
            _ => {
                let unused = if self.code == 'B' {
                    0
                } else {
                    64 - 8 * self.size
                };
                let integer = i128::from((bits() << unused) as i64 >> unused);
                if Some(integer) == self.null {
                    f64::NAN
                } else if self.scale == 1.0 && self.zero.fract() == 0.0 {
                    // In full, because it may be a key.
                    return write!(text, "{}", integer.saturating_add(self.zero as i128));
                } else {
                    integer as f64
                }
            }
        };
        write!(text, "{}", self.zero + self.scale * real)
    }
}

struct Rows {
    file: File,
    /// Takes the list of the file's parts after the last row.
    parts: Rc<RefCell<Vec<Part>>>,
    fields: Vec<Field>,
    left: usize,
    row: Vec<u8>,
    text: Cursor<Vec<u8>>,
}

impl Read for Rows {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.text.fill_buf()?.is_empty() && self.left > 0 {
            self.left -= 1;
            self.file.reader.read_exact(&mut self.row)?;
            if self.left == 0 {
                self.file.finish()?;
                self.parts.replace(std::mem::take(&mut self.file.parts));
            }
            self.text.set_position(0);
            let text = self.text.get_mut();
            text.clear();
            for field in &self.fields {
                field.spell(&self.row, text)?;
                text.push(b'\t');
            }
            text.push(b'\n');
        }
        self.text.read(buffer)
    }
}
