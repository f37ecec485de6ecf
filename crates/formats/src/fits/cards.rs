//! The text of a FITS header: cards of 80 characters, in blocks of 36.

use std::io::{self, BufRead, Write};

use anyhow::{Context, Result, bail};

use crate::array::header::{Header, Value};

pub const BLOCK: usize = 2880;
const CARD: usize = 80;
const MAX_BLOCKS: usize = 1000;

/// The next header, if another follows. Cards without a plain keyword and value are passed over.
pub fn read(reader: &mut impl BufRead) -> Result<Option<Header>> {
    // Some programs pad the end of a file.
    if !matches!(reader.fill_buf()?.first(), Some(b'S' | b'X')) {
        return Ok(None);
    }
    let (mut header, mut block) = (Header::default(), [0; BLOCK]);
    for _ in 0..MAX_BLOCKS {
        reader
            .read_exact(&mut block)
            .ok()
            .context("the file is cut short in a FITS header")?;
        for card in block.chunks(CARD) {
            let card: String = card.iter().map(|&byte| plain(byte.into())).collect();
            let key = card[..8].trim_end();
            if key == "END" {
                return Ok(Some(header));
            }
            let is_valid = !key.is_empty()
                && key
                    .bytes()
                    .all(|byte| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'-'));
            if let Some(value) = card[8..]
                .strip_prefix('=')
                .and_then(parse)
                .filter(|_| is_valid)
            {
                header.0.push((key.into(), value));
            }
        }
    }
    bail!("a FITS header is over the limit of 36,000 cards")
}

/// A character that a header may hold.
pub fn plain(c: char) -> char {
    if c.is_ascii_graphic() { c } else { ' ' }
}

fn parse(field: &str) -> Option<Value> {
    let field = field.trim_start();
    if let Some(quoted) = field.strip_prefix('\'') {
        // A quote inside is doubled.
        let quoted = quoted.replace("''", "\0");
        return Some(Value::Text(
            quoted.split_once('\'')?.0.trim_end().replace('\0', "'"),
        ));
    }
    Some(match field.split('/').next()?.trim_end() {
        "T" => Value::Logical(true),
        "F" => Value::Logical(false),
        number => number.parse().map(Value::Integer).ok().or_else(|| {
            let real = number.replace(['D', 'd'], "E").parse().ok();
            real.filter(|real: &f64| real.is_finite()).map(Value::Real)
        })?,
    })
}

pub fn write<'a>(
    writer: &mut impl Write,
    cards: impl Iterator<Item = &'a (String, Value)>,
) -> io::Result<()> {
    let mut text = String::new();
    for (key, value) in cards {
        let value = match value {
            Value::Text(string) => {
                let mut room = CARD - 12;
                let fits = |c: &char| {
                    room.checked_sub(1 + usize::from(*c == '\''))
                        .map(|left| room = left)
                        .is_some()
                };
                let string: String = string.chars().map(plain).take_while(fits).collect();
                format!("'{:8}'", string.replace('\'', "''"))
            }
            Value::Logical(truth) => format!("{:>20}", if *truth { "T" } else { "F" }),
            Value::Integer(integer) => format!("{integer:20}"),
            Value::Real(real) => format!("{:>20}", format!("{real:?}").to_uppercase()),
        };
        text += &format!("{key:8}= {value:70}");
    }
    text += "END";
    text += &" ".repeat(text.len().next_multiple_of(BLOCK) - text.len());
    writer.write_all(text.as_bytes())
}
