//! The parts of a FITS file, and how one is named.

use std::fmt;

use crate::meta::header::Header;
use crate::table;

/// The primary image or an extension, if it has data.
#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    /// The name of the file.
    pub file: String,
    /// The primary image is 0.
    pub index: usize,
    /// In capitals, or empty.
    pub name: String,
    pub version: usize,
    pub is_image: bool,
    pub is_read: bool,
}

impl Part {
    pub(super) fn new(file: &str, index: usize, header: &Header) -> Self {
        let usual = if index == 0 { "PRIMARY" } else { "" };
        Self {
            file: file.into(),
            index,
            name: header
                .text("EXTNAME")
                .unwrap_or(usual)
                .trim()
                .to_uppercase(),
            version: super::count(header, "EXTVER").unwrap_or(1),
            is_image: header.text("XTENSION").unwrap_or("IMAGE") == "IMAGE"
                || header.is_set("ZIMAGE"),
            is_read: false,
        }
    }

    /// A note for each file, on its parts that no reading has used.
    pub fn notes_on_unread(parts: &[Self]) -> Vec<String> {
        let used: Vec<_> = parts.iter().filter(|part| part.is_read).collect();
        let is_same = |a: &Self, b: &Self| a.file == b.file && a.index == b.index;
        let mut unread = parts.to_vec();
        unread.retain(|part| !used.iter().any(|used| is_same(used, part)));
        unread.sort_by(|a, b| (&a.file, a.index).cmp(&(&b.file, b.index)));
        unread.dedup_by(|a, b| is_same(a, b));
        let note = |parts: &[Self]| {
            format!(
                "these extensions of {} are left out: {}",
                parts[0].file,
                list(parts)
            )
        };
        unread.chunk_by(|a, b| a.file == b.file).map(note).collect()
    }
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&*self.name, self.version) {
            ("", _) => write!(f, "{}", self.index),
            (name, 1) => write!(f, "{} ({name})", self.index),
            (name, version) => write!(f, "{} ({name},{version})", self.index),
        }
    }
}

pub(super) fn list(parts: &[Part]) -> String {
    table::list(parts.iter().map(Part::to_string))
}

/// A part by its number, or by its name and perhaps its `EXTVER`.
#[derive(Clone)]
pub enum Choice {
    Index(usize),
    Name(String, Option<usize>),
}

impl Choice {
    /// Reads `2`, `SCI` or `SCI,2`.
    pub fn parse(text: &str) -> Self {
        let versioned = text
            .rsplit_once(',')
            .and_then(|(name, version)| Some((name, Some(version.trim().parse().ok()?))));
        let (name, version) = versioned.unwrap_or((text, None));
        match text.trim().parse() {
            Ok(index) => Self::Index(index),
            Err(_) => Self::Name(name.trim().to_uppercase(), version),
        }
    }

    pub(super) fn names(&self, part: &Part) -> bool {
        match self {
            Self::Index(index) => *index == part.index,
            Self::Name(name, version) => {
                *name == part.name && version.is_none_or(|version| version == part.version)
            }
        }
    }
}
