//! The keywords that belong to an axis of the world coordinates.

use super::Header;

/// The stems of keywords that belong to one axis, or to a pair of axes.
const AXIS_STEMS: [&str; 13] = [
    "CTYPE", "CUNIT", "CRVAL", "CRPIX", "CDELT", "CROTA", "CNAME", "CRDER", "CSYER", "PC", "CD",
    "PV", "PS",
];

/// A keyword like `CD1_2A`, taken apart.
pub struct AxisKey<'a> {
    pub stem: &'a str,
    pub axis: usize,
    pub second: Option<usize>,
    /// The letter of an alternative system, or nothing.
    pub system: &'a str,
}

impl<'a> AxisKey<'a> {
    pub fn parse(key: &'a str) -> Option<Self> {
        let (stem, rest) = key.split_at(key.find(|c: char| c.is_ascii_digit())?);
        let numbers = rest
            .strip_suffix(|c: char| c.is_ascii_uppercase())
            .unwrap_or(rest);
        let (axis, second) = match numbers.split_once('_') {
            Some((axis, second)) => (axis, Some(second.parse().ok()?)),
            None => (numbers, None),
        };
        let (axis, system) = (axis.parse().ok()?, &rest[numbers.len()..]);
        (AXIS_STEMS.contains(&stem) && (1..10).contains(&axis)).then_some(Self {
            stem,
            axis,
            second,
            system,
        })
    }

    pub fn is_in_plane(&self) -> bool {
        self.axis <= 2 || matches!(self.stem, "PC" | "CD") && self.second <= Some(2)
    }
}

impl Header {
    pub(super) fn axis_keys(&self) -> impl Iterator<Item = AxisKey<'_>> {
        self.cards.iter().filter_map(|(key, _)| AxisKey::parse(key))
    }

    /// Respells the keywords of the standard's drafts: `PC001002` and `PC01_02` are `PC1_2`.
    pub fn modernise(&mut self) {
        for (key, _) in &mut self.cards {
            if let [b'P', b'C', b'0', b'0', _, b'0', b'0', _]
            | [b'C', b'D', b'0', b'0', _, b'0', b'0', _] = key.as_bytes()
                && key[2..].bytes().all(|byte| byte.is_ascii_digit())
            {
                *key = format!("{}{}_{}", &key[..2], &key[4..5], &key[7..]);
            }
            if let Some(AxisKey {
                stem,
                axis,
                second: Some(second),
                system,
            }) = AxisKey::parse(key)
            {
                *key = format!("{stem}{axis}_{second}{system}");
            }
        }
    }
}
