//! The text of a FITS header: cards of 80 characters, in blocks of 36.

use std::io::{self, BufRead, Write};

use anyhow::{Context, Result, bail};

use crate::meta::header::{Header, Value};

pub const BLOCK: usize = 2880;
const CARD: usize = 80;
const MAX_BLOCKS: usize = 1000;

/// The next header, if another follows.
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
            add(&mut header, key, &card[8..]);
        }
    }
    bail!("a FITS header is over the limit of 36,000 cards")
}

/// A character that a header may hold.
pub fn plain(c: char) -> char {
    if c.is_ascii_graphic() { c } else { ' ' }
}

/// Adds a card, whose text after the keyword is `rest`. One that breaks the rules is passed over.
fn add(header: &mut Header, key: &str, rest: &str) {
    let is_plain = |byte| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'-');
    let verbatim = || (key.to_owned(), Value::Verbatim(rest.trim_end().into()));
    match (key, header.cards.last_mut()) {
        ("CONTINUE", Some((_, Value::Text(text)))) if text.ends_with('&') => {
            if let Some((Value::Text(more), _)) = parse(rest) {
                text.pop();
                text.push_str(&more);
                text.truncate(text.trim_end().len());
            }
        }
        ("CONTINUE", Some((last, _))) if last == "HIERARCH" || last == "CONTINUE" => {
            header.cards.push(verbatim());
        }
        ("CONTINUE", _) => {}
        _ if rest.trim().is_empty() => {}
        ("COMMENT" | "HISTORY" | "HIERARCH" | "", _) => header.cards.push(verbatim()),
        _ if key.bytes().all(is_plain) => {
            if let Some((value, remark)) = rest.strip_prefix('=').and_then(parse) {
                header.cards.push((key.into(), value));
                header.remarks.entry(key.into()).or_insert(remark);
            }
        }
        _ => {}
    }
}

/// A value, and the remark after it.
fn parse(field: &str) -> Option<(Value, String)> {
    let remark = |rest: &str| {
        rest.split_once('/')
            .map_or("", |(_, remark)| remark.trim())
            .replace('\0', "''")
    };
    let field = field.trim_start();
    if let Some(quoted) = field.strip_prefix('\'') {
        // A quote inside is doubled.
        let quoted = quoted.replace("''", "\0");
        let (text, rest) = quoted.split_once('\'')?;
        return Some((
            Value::Text(text.trim_end().replace('\0', "'")),
            remark(rest),
        ));
    }
    let value = match field.split('/').next()?.trim_end() {
        "T" => Value::Logical(true),
        "F" => Value::Logical(false),
        number => number.parse().map(Value::Integer).ok().or_else(|| {
            let real = number.replace(['D', 'd'], "E").parse().ok();
            real.filter(|real: &f64| real.is_finite()).map(Value::Real)
        })?,
    };
    Some((value, remark(field)))
}

/// `first` are the cards that describe the data.
pub fn write(
    writer: &mut impl Write,
    first: &[(String, Value)],
    header: &Header,
) -> io::Result<()> {
    let mut cards = Vec::new();
    for (key, value) in first.iter().chain(&header.cards) {
        let value = match value {
            Value::Verbatim(rest) => {
                cards.push(format!("{key:8}{rest}"));
                continue;
            }
            Value::Text(text) => {
                let pieces = pieces(text);
                if let [whole] = &pieces[..] {
                    format!("'{whole:8}'")
                } else {
                    let marks = std::iter::once(format!("{key:8}="))
                        .chain(std::iter::repeat("CONTINUE ".into()));
                    for ((piece, mark), number) in pieces.iter().zip(marks).zip(1..) {
                        let more = if number < pieces.len() { "&" } else { "" };
                        cards.push(format!("{mark} '{piece}{more}'"));
                    }
                    continue;
                }
            }
            Value::Logical(truth) => format!("{:>20}", if *truth { "T" } else { "F" }),
            Value::Integer(integer) => format!("{integer:20}"),
            Value::Real(real) => format!("{:>20}", format!("{real:?}").to_uppercase()),
        };
        cards.push(
            match header.remarks.get(key).filter(|remark| !remark.is_empty()) {
                Some(remark) if value.len() + 13 < CARD => {
                    format!("{key:8}= {value:20} / {remark}")
                }
                _ => format!("{key:8}= {value}"),
            },
        );
    }
    if cards.iter().any(|card| card.starts_with("CONTINUE")) {
        cards.push("LONGSTRN= 'OGIP 1.0'".into());
    }
    cards.push("END".into());
    cards.resize(cards.len().next_multiple_of(BLOCK / CARD), String::new());
    cards
        .iter()
        .try_for_each(|card| write!(writer, "{card:CARD$.CARD$}"))
}

/// A string with its quotes doubled: whole if it fits one card, or else in pieces that leave room
/// for the `&` that continues each.
fn pieces(text: &str) -> Vec<String> {
    const ROOM: usize = CARD - 12;
    let is_long = text.chars().count() + text.matches('\'').count() > ROOM;
    let (mut pieces, mut piece) = (Vec::new(), String::new());
    for c in text.chars().map(plain) {
        let copies = 1 + usize::from(c == '\'');
        if is_long && piece.len() + copies >= ROOM {
            pieces.push(std::mem::take(&mut piece));
        }
        piece.extend(std::iter::repeat_n(c, copies));
    }
    pieces.push(piece);
    pieces
}
