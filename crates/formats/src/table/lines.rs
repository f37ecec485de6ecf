//! Lines of text, in any of the usual encodings and line endings.

use std::io::{BufRead, BufReader};

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

const MAX_LINE_BYTES: usize = 64 << 20;
/// A quote that is still open after this many lines is a stray one.
const MAX_QUOTED_LINES: usize = 100;

/// One row of a file. It spans several lines if a quoted cell does.
#[derive(Default)]
pub struct Line {
    /// Counted from 1.
    pub number: u64,
    pub text: String,
}

impl Line {
    /// The text of a comment, without its mark.
    pub fn comment(&self) -> Option<&str> {
        let text = self.text.trim_start();
        // A spreadsheet's missing value or error is a cell, even at the start of a row.
        if text.starts_with("#N/A") || starts_with_spreadsheet_error(text) {
            return None;
        }
        text.strip_prefix(['#', '%'])
            .or_else(|| text.strip_prefix("//"))
    }
}

/// Such as `#DIV/0!` or `#NAME?`, in any language, and then a separator.
fn starts_with_spreadsheet_error(text: &str) -> bool {
    let cell = text
        .strip_prefix('#')
        .and_then(|rest| rest.split_once([',', ';', '\t', '|']));
    let word = cell.and_then(|(cell, _)| cell.strip_suffix(['!', '?']));
    word.is_some_and(|word| {
        !word.is_empty() && word.chars().all(|c| c.is_uppercase() || "/0¡¿".contains(c))
    })
}

pub struct Lines {
    reader: Box<dyn BufRead>,
    bytes: Vec<u8>,
    count: u64,
    /// The last line ended in CR, so an LF that follows belongs to it.
    after_return: bool,
}

impl Lines {
    pub fn new(mut reader: Box<dyn BufRead>) -> Result<Self> {
        let utf16 = match *reader.fill_buf()? {
            [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
                bail!("the text is in UTF-32; save it as UTF-8")
            }
            [0xFF, 0xFE, ..] | [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
            [0xFE, 0xFF, ..] | [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
            _ => None,
        };
        if utf16.is_some() {
            let decoder = DecodeReaderBytesBuilder::new()
                .encoding(utf16)
                .build(reader);
            reader = Box::new(BufReader::new(decoder));
        }
        Ok(Self {
            reader,
            bytes: Vec::new(),
            count: 0,
            after_return: false,
        })
    }

    /// Reads the next row into `line`. Returns false at the end of the file.
    pub fn read(&mut self, line: &mut Line) -> Result<bool> {
        line.text.clear();
        line.number = self.count + 1;
        if !self.append(&mut line.text)? {
            return Ok(false);
        }
        let mut spanned = 1;
        while ends_inside_quotes(&line.text) && line.comment().is_none() {
            line.text.push(' ');
            spanned += 1;
            ensure!(
                spanned <= MAX_QUOTED_LINES && self.append(&mut line.text)?,
                "line {}: a quote is opened and never closed",
                line.number
            );
        }
        Ok(true)
    }

    fn append(&mut self, text: &mut String) -> Result<bool> {
        let number = self.count + 1;
        self.bytes.clear();
        loop {
            let buffer = self.reader.fill_buf();
            let buffer = buffer
                .with_context(|| format!("line {number}: the file is damaged or cut short"))?;
            if buffer.is_empty() {
                if self.bytes.is_empty() {
                    return Ok(false);
                }
                break;
            }
            if std::mem::take(&mut self.after_return) && buffer[0] == b'\n' {
                self.reader.consume(1);
                continue;
            }
            let end = memchr::memchr3(b'\n', b'\r', 0, buffer);
            let (length, ending) = (end.unwrap_or(buffer.len()), end.map(|end| buffer[end]));
            ensure!(
                ending != Some(0),
                "line {number} is binary data; the formats read are .npy, PNG, JPEG, TIFF, FITS and text tables"
            );
            self.bytes.extend_from_slice(&buffer[..length]);
            ensure!(
                text.len() + self.bytes.len() <= MAX_LINE_BYTES,
                "line {number} is over the limit of 64 MiB"
            );
            self.reader.consume(length + usize::from(end.is_some()));
            if let Some(ending) = ending {
                self.after_return = ending == b'\r';
                break;
            }
        }
        self.count = number;
        // A mark can start any line of files that were joined, and DOS ends a file with Ctrl-Z.
        let bytes = self
            .bytes
            .strip_prefix("\u{FEFF}".as_bytes())
            .unwrap_or(&self.bytes);
        let bytes = bytes.strip_suffix(b"\x1A").unwrap_or(bytes);
        match str::from_utf8(bytes) {
            Ok(utf8) => text.push_str(utf8),
            Err(_) => text.push_str(&WINDOWS_1252.decode_without_bom_handling(bytes).0),
        }
        Ok(true)
    }
}

/// Whether a cell's opening quote is not closed. A quote inside a cell, as in `5"`, opens nothing.
fn ends_inside_quotes(text: &str) -> bool {
    let bytes = text.as_bytes();
    let mut quotes = memchr::memchr_iter(b'"', bytes);
    while let Some(at) = quotes.next() {
        let before = at.checked_sub(1).map_or(b',', |before| bytes[before]);
        if b",;\t| \"".contains(&before) && quotes.next().is_none() {
            return before != b' ';
        }
    }
    false
}
