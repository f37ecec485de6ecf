//! A crystal's phase, as EDAX's `.ang` and Oxford's `.ctf` headers describe it.

use anyhow::{Context, Result};

use super::cells::{printable, quote};
use super::number::parse;
use super::scan::{self, entry};

/// The spellings of `Symmetry` for each of Oxford's Laue groups 1 to 11: EDAX's, and then orix's.
const SYMMETRIES: [&[&str]; 11] = [
    &["1", "-1"],
    &["2", "20", "21", "112", "121", "211", "2/m"],
    &["22", "222", "mm2", "mmm"],
    &["4", "-4", "4/m"],
    &["42", "422", "4mm", "-42m", "4/mmm"],
    &["3", "-3"],
    &["32", "321", "3m", "-3m"],
    &["6", "-6", "6/m"],
    &["62", "622", "6mm", "-6m2", "6/mmm"],
    &["23", "m-3", "m3"],
    &["43", "432", "-43m", "m-3m", "m3m"],
];
/// A `.ang` header has no entry for the space group, so it stands in `Info` after these words.
const SPACE_GROUP: &str = "space group ";

#[derive(Clone)]
pub struct Phase {
    pub number: usize,
    pub name: String,
    /// The lengths a, b and c, and the angles α, β and γ.
    pub constants: [f64; 6],
    /// From 1 to 11.
    pub laue: usize,
    /// 0 if it is not known.
    pub space_group: u8,
}

impl Phase {
    /// One of which nothing is known, and which therefore has no symmetry.
    pub fn triclinic(number: usize, name: String) -> Self {
        Self {
            number,
            name,
            constants: [1.0, 1.0, 1.0, 90.0, 90.0, 90.0],
            laue: 1,
            space_group: 0,
        }
    }

    /// Reads the cells of a line like `3.21;3.21;5.21  90;90;120  Magnesium  9  194`.
    pub fn from_ctf(cells: &[&str], number: usize) -> Option<Self> {
        let [lengths, angles, name, laue, rest @ ..] = cells else {
            return None;
        };
        Some(Self {
            number,
            name: printable(name),
            constants: six_numbers(lengths.split(';').chain(angles.split(';')))?,
            laue: laue
                .parse()
                .ok()
                .filter(|laue| (1..=SYMMETRIES.len()).contains(laue))?,
            space_group: rest.first().and_then(|cell| cell.parse().ok()).unwrap_or(0),
        })
    }

    /// The phases of a `.ang` header, in the order of their numbers.
    pub fn all_in(comments: &[String]) -> Result<Vec<Self>> {
        let blocks = comments
            .split(|line| entry(line).0 == "MaterialName")
            .skip(1);
        let phase = |((name, number), block): ((String, usize), &[String])| {
            let find = |word| {
                block
                    .iter()
                    .map(|line| entry(line))
                    .find(|(own, _)| *own == word)
                    .map(|(_, rest)| rest)
            };
            let symmetry = find("Symmetry").unwrap_or_default();
            let laue = SYMMETRIES
                .iter()
                .position(|spellings| spellings.contains(&symmetry));
            let constants =
                find("LatticeConstants").and_then(|rest| six_numbers(rest.split_whitespace()));
            let (laue, constants) = laue.zip(constants).with_context(|| {
                format!("the phase {} has no known Symmetry, or no six LatticeConstants; set them in the header", quote(&name))
            })?;
            let space_group =
                find("Info").and_then(|info| info.strip_prefix(SPACE_GROUP)?.parse().ok());
            Ok(Self {
                number,
                name,
                constants,
                laue: laue + 1,
                space_group: space_group.unwrap_or(0),
            })
        };
        let mut phases: Vec<_> = scan::phases(comments)
            .into_iter()
            .zip(blocks)
            .map(phase)
            .collect::<Result<_>>()?;
        phases.sort_by_key(|phase| phase.number);
        Ok(phases)
    }

    /// The degrees that a `.ang` file's third Euler angle has more than a `.ctf` file's.
    ///
    /// Oxford lays the crystal's x axis along a*, and EDAX along a, which is 30° back. With a sixfold
    /// axis that is the same as the 30° forward that DREAM.3D adds.
    pub fn turn(&self) -> f64 {
        match self.laue {
            6 | 7 if (self.constants[5] - 120.0).abs() < 0.5 => -30.0,
            8 | 9 => 30.0,
            _ => 0.0,
        }
    }

    /// Whether it is triclinic or monoclinic.
    pub fn is_oblique(&self) -> bool {
        self.laue <= 2
    }

    /// EDAX has a code for each axis that a monoclinic phase can have as its unique one. That is the
    /// axis whose angle is not right, and b if all are.
    fn symmetry(&self) -> &'static str {
        let [alpha, beta, gamma] = [3, 4, 5].map(|i| (self.constants[i] - 90.0).abs());
        match self.laue {
            2 if beta >= alpha.max(gamma) => "20",
            2 if alpha > gamma => "21",
            laue => SYMMETRIES[laue - 1][0],
        }
    }

    /// Its lines in a `.ang` header.
    pub fn ang_block(&self) -> [String; 8] {
        let name = printable(&self.name);
        [
            format!(" Phase {}", self.number),
            padded("MaterialName", &name),
            // orix names a phase by the last word of its formula.
            padded("Formula", &name.replace([' ', '\t'], "_")),
            match self.space_group {
                0 => " Info".into(),
                group => format!(" Info {SPACE_GROUP}{group}"),
            },
            format!(" Symmetry {}", self.symmetry()),
            format!(
                " LatticeConstants {}",
                self.constants.map(|value| format!("{value:.4}")).join(" ")
            ),
            " NumberFamilies 0".into(),
            String::new(),
        ]
    }

    /// Its line in a `.ctf` header.
    pub fn ctf_line(&self) -> String {
        let ([a, b, c, alpha, beta, gamma], name) =
            (self.constants, self.name.replace(['\t', '"'], " "));
        format!(
            "{a};{b};{c}\t{alpha};{beta};{gamma}\t{name}\t{}\t{}",
            self.laue, self.space_group
        )
    }
}

/// A name or formula as EDAX writes it. orix finds one that starts with punctuation only after
/// several blanks, and else gives the phases each other's names.
pub fn padded(word: &str, text: &str) -> String {
    format!(" {word:14}\t{text}")
}

fn six_numbers<'a>(cells: impl Iterator<Item = &'a str>) -> Option<[f64; 6]> {
    let numbers = cells.map(|each| parse(each.trim()).filter(|number| number.is_finite()));
    numbers.collect::<Option<Vec<_>>>()?.try_into().ok()
}
