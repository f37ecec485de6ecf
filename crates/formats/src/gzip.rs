//! Unpacks gzip, so that no reader can take a damaged stream for a whole one.

use std::io::{self, BufRead, ErrorKind, Read};

use flate2::bufread::GzDecoder;

pub const MAGIC: &[u8] = b"\x1F\x8B";

/// The members of a gzip file, one after another. Zeros may pad its end.
pub enum Gzip<R> {
    Member(Box<GzDecoder<R>>),
    Ended,
    /// The decoder reports a wrong checksum once, and then an ordinary end. This error stays.
    Damaged(String),
}

impl<R: BufRead> Gzip<R> {
    pub fn new(reader: R) -> Self {
        Self::Member(GzDecoder::new(reader).into())
    }

    fn unpack(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Self::Member(member) = self {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            if let Self::Member(member) = std::mem::replace(self, Self::Ended) {
                let mut rest = member.into_inner();
                if skip_zeros(&mut rest)? {
                    *self = Self::new(rest);
                }
            }
        }
        Ok(0)
    }
}

/// Returns whether anything else follows.
fn skip_zeros(reader: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let buffer = reader.fill_buf()?;
        match buffer.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!buffer.is_empty()),
            zeros => reader.consume(zeros),
        }
    }
}

impl<R: BufRead> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let outcome = self.unpack(buffer);
        match &outcome {
            Err(error) if error.kind() != ErrorKind::Interrupted => {
                *self = Self::Damaged(format!("its gzip stream is damaged: {error}"));
            }
            _ => {}
        }
        match self {
            Self::Damaged(cause) => Err(io::Error::new(ErrorKind::InvalidData, cause.clone())),
            _ => outcome,
        }
    }
}
