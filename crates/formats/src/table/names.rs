//! Finds columns by the names that people give them.

use std::collections::HashMap;
use std::ops::Range;

use anyhow::{Result, bail};

use super::cells::{list, quote};

/// Other spellings of the columns that have a meaning to the program.
const ALIASES: [(&str, &[&str]); 9] = [
    ("phi1", &["euler1", "φ1"]),
    ("phi", &["euler2", "φ"]),
    ("phi2", &["euler3", "φ2"]),
    ("iq", &["imagequality", "bc", "bandcontrast"]),
    ("ci", &["confidenceindex"]),
    ("phase", &["phaseindex", "phaseid"]),
    ("sem", &["semsignal", "detectorsignal"]),
    ("fit", &["patternfit", "mad"]),
    ("grain", &["grainid", "featureid"]),
];

/// Names for x and y that win over all others: the plain ones, Space Ranger's and Seurat's.
const POSITIONS: [[&str; 2]; 3] = [
    ["x", "y"],
    ["pxlcolinfullres", "pxlrowinfullres"],
    ["imagecol", "imagerow"],
];

/// No name of a position is longer, and the search for its twin is quadratic in the length.
const LONGEST_POSITION_NAME: usize = 64;

/// A name without its case, punctuation and unit, and in its usual spelling.
pub fn key(name: &str) -> String {
    let bare = name.split(['(', '[']).next().unwrap_or(name);
    let key: String = bare
        .to_lowercase()
        .chars()
        .filter(|c| c.is_alphanumeric())
        .collect();
    let alias = ALIASES
        .iter()
        .find(|(_, others)| others.contains(&key.as_str()));
    alias.map_or(key, |(usual, _)| usual.to_string())
}

/// Whether a column with this key is likely to tell the rows apart.
pub fn is_identifier(key: &str) -> bool {
    let stem = key.strip_suffix("id").unwrap_or(key);
    !key.is_empty()
        && matches!(
            stem,
            "" | "key"
                | "name"
                | "barcode"
                | "spot"
                | "site"
                | "cell"
                | "fibre"
                | "fiber"
                | "pix"
                | "pixel"
        )
}

/// Whether a column of this name is likely to hold labels, even if they are numbers.
pub fn is_like_a_label(name: &str) -> bool {
    let key = key(name);
    let words = [
        "cluster",
        "label",
        "class",
        "leiden",
        "louvain",
        "kmeans",
        "snnres",
        "annotation",
        "celltype",
    ];
    words.iter().any(|word| key.contains(word))
        || matches!(&*key, "layer" | "region" | "domain" | "niche")
}

/// Every pair of columns that could be x and y: names that differ in just that letter.
pub fn position_pairs(names: &[String]) -> Vec<[usize; 2]> {
    let keys: Vec<_> = names.iter().map(|name| key(name)).collect();
    let columns: HashMap<_, _> = keys.iter().map(String::as_str).zip(0..).collect();
    let usual = POSITIONS
        .iter()
        .filter_map(|[x, y]| Some([*columns.get(x)?, *columns.get(y)?]));
    let mut pairs: Vec<_> = usual.collect();
    if pairs.is_empty() {
        for (x, key) in keys
            .iter()
            .enumerate()
            .filter(|(_, key)| key.len() <= LONGEST_POSITION_NAME)
        {
            let twin = |(at, _)| columns.get(format!("{}y{}", &key[..at], &key[at + 1..]).as_str());
            pairs.extend(key.match_indices('x').find_map(twin).map(|&y| [x, y]));
        }
    }
    pairs
}

/// The columns of a table.
#[derive(Clone)]
pub struct Columns {
    /// Numbers from 1, if the table has no names.
    pub names: Vec<String>,
    pub named: bool,
    keys: Vec<String>,
    numeric: Vec<bool>,
    /// From a row of units or a FITS header. A unit may also stand in the name.
    pub units: Vec<String>,
}

impl Columns {
    pub fn new(names: Option<Vec<String>>, width: usize, numeric: Vec<bool>) -> Self {
        let named = names.is_some();
        let names = names.unwrap_or_else(|| (1..=width).map(|number| number.to_string()).collect());
        let keys = names.iter().map(|name| key(name)).collect();
        Self {
            names,
            named,
            keys,
            numeric,
            units: Vec::new(),
        }
    }

    #[expect(
        clippy::len_without_is_empty,
        reason = "a table has at least two columns"
    )]
    pub fn len(&self) -> usize {
        self.names.len()
    }

    pub fn key(&self, column: usize) -> &str {
        &self.keys[column]
    }

    pub fn with_key(&self, key: &str) -> Option<usize> {
        self.keys.iter().position(|each| each == key)
    }

    /// The columns after the row numbers or names that pandas and R write, once for each time that
    /// a table was saved.
    pub fn data(&self) -> Range<usize> {
        let is_made_up = |&column: &usize| {
            let (name, key) = (self.names[column].as_str(), self.key(column));
            name.is_empty()
                || matches!(name, "...1" | "...2" | "X.1" | "X.2" | "level_0")
                || key.starts_with("unnamed0")
                || matches!(key, "rowname" | "rownames")
                // R's name for a column without one, unless it is the position.
                || name == "X" && (self.is_repeated(column) || self.with_key("y").is_none())
        };
        (0..self.len()).take_while(is_made_up).count()..self.len()
    }

    /// The column that identifies a row: the first that is not row numbers. Row names that are text
    /// count, because that is where Seurat and Scanpy put barcodes.
    pub fn first_key(&self) -> usize {
        let start = self.data().start;
        (0..start)
            .find(|&each| !self.is_numeric(each))
            .unwrap_or(start)
    }

    /// Whether this is the column that pandas' `reset_index` makes of the row numbers.
    pub fn is_old_index(&self, column: usize) -> bool {
        column == self.data().start && self.names[column] == "index"
    }

    /// The column that tells whether a spot is in tissue, by Space Ranger's name or Seurat's.
    pub fn tissue(&self) -> Option<usize> {
        let is_seurat = ["imagerow", "imagecol", "row"]
            .iter()
            .any(|key| self.with_key(key).is_some());
        let seurat = self
            .with_key("tissue")
            .filter(|&each| is_seurat && self.is_numeric(each));
        self.with_key("intissue").or(seurat)
    }

    /// The unit of a column, or nothing.
    pub fn unit(&self, column: usize) -> &str {
        let in_name = self.names[column].split(['(', '[', ')', ']']).nth(1);
        let listed = self.units.get(column).filter(|unit| !unit.is_empty());
        let unit = listed.map(|unit| unit.trim_matches(['(', '[', ')', ']']));
        unit.or(in_name.filter(|unit| !unit.starts_with(|c: char| c.is_ascii_digit())))
            .unwrap_or_default()
    }

    /// The columns `name[1]`, `name[2]` and so on, which a FITS table's vector becomes.
    pub fn elements(&self, name: &str) -> Vec<usize> {
        let is_element = |&column: &usize| {
            self.names[column]
                .split_once('[')
                .is_some_and(|(stem, rest)| {
                    stem.eq_ignore_ascii_case(name)
                        && rest.trim_end_matches(']').parse::<u32>().is_ok()
                })
        };
        (0..self.len()).filter(is_element).collect()
    }

    /// Whether another column goes by the same name.
    fn is_repeated(&self, column: usize) -> bool {
        (0..self.len()).any(|other| other != column && self.keys[other] == self.keys[column])
    }

    /// Has a column read as labels, whatever most of its cells are.
    pub fn set_text(&mut self, column: usize) {
        if let Some(numeric) = self.numeric.get_mut(column) {
            *numeric = false;
        }
    }

    /// The same columns, numbered in place of their names.
    pub fn unnamed(&self) -> Self {
        Self::new(None, self.len(), self.numeric.clone())
    }

    pub fn is_numeric(&self, column: usize) -> bool {
        self.numeric.get(column).is_some_and(|&numeric| numeric)
    }

    /// The column that the user means by a name or a number from 1. The closest spelling wins.
    pub fn find(&self, wanted: &str, option: &str) -> Result<usize> {
        let (lower, wanted_key) = (wanted.to_lowercase(), key(wanted));
        let number = wanted.parse::<usize>().ok();
        let value = wanted.parse::<f64>().ok();
        let spellings: [&dyn Fn(usize) -> bool; 5] = [
            &|column| self.names[column] == wanted,
            &|column| number == Some(column + 1),
            &|column| value.is_some() && self.names[column].parse().ok() == value,
            &|column| self.names[column].to_lowercase() == lower,
            &|column| value.is_none() && !wanted_key.is_empty() && self.keys[column] == wanted_key,
        ];
        for matches in spellings {
            match (0..self.len())
                .filter(|&column| matches(column))
                .collect::<Vec<_>>()[..]
            {
                [] => {}
                [column] => return Ok(column),
                [first, second, ..] => bail!(
                    "{option} {} could be column {} or {}; give the number",
                    quote(wanted),
                    first + 1,
                    second + 1
                ),
            }
        }
        bail!(
            "there is no column {} for {option}; {}",
            quote(wanted),
            self.describe()
        )
    }

    /// The columns, for the end of a message.
    pub fn describe(&self) -> String {
        if self.named {
            format!("the columns are {}", self.list(0..self.len()))
        } else {
            format!(
                "there is no header, so the columns are numbered 1 to {}",
                self.len()
            )
        }
    }

    /// The names of some columns, cut short if there are many.
    pub fn list(&self, columns: impl ExactSizeIterator<Item = usize>) -> String {
        list(columns.map(|column| quote(&self.names[column])))
    }
}
