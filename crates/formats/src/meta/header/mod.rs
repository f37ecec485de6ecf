//! The cards of a FITS header, which travel with an array.

mod axis_key;
mod motion;
mod sip;
mod world;

use std::collections::{BTreeMap, HashSet};

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Text(String),
    Logical(bool),
    Integer(i128),
    Real(f64),
    /// All that follows the keyword of a comment, of history or of a `HIERARCH` card.
    Verbatim(String),
}

impl Value {
    fn number(&self) -> Option<f64> {
        match *self {
            Self::Integer(value) => Some(value as f64),
            Self::Real(value) => Some(value),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Header {
    /// Keywords and their values, in the file's order.
    pub cards: Vec<(String, Value)>,
    /// What follows the value of a keyword.
    pub remarks: BTreeMap<String, String>,
}

impl Header {
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.cards
            .iter()
            .find(|(own, _)| own == key)
            .map(|(_, value)| value)
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.get(key)?.number()
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        match self.get(key)? {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }

    pub fn is_set(&self, key: &str) -> bool {
        self.get(key) == Some(&Value::Logical(true))
    }

    /// Adds the cards of `other` whose keywords this header lacks, and all its commentary.
    pub fn inherit(&mut self, other: &Self) {
        let own: HashSet<_> = self.cards.iter().map(|(key, _)| key.clone()).collect();
        for card @ (key, value) in &other.cards {
            if matches!(value, Value::Verbatim(_)) || !own.contains(key) {
                self.cards.push(card.clone());
                self.remarks.extend(
                    other
                        .remarks
                        .get(key)
                        .map(|remark| (key.clone(), remark.clone())),
                );
            }
        }
    }

    /// Removes some cards, and returns their keywords.
    pub fn remove(&mut self, is_meant: impl Fn(&str) -> bool) -> Vec<String> {
        let mut seen = HashSet::new();
        let keys = self
            .cards
            .extract_if(.., |(key, _)| is_meant(key))
            .map(|(key, _)| key);
        keys.filter(|key| !key.is_empty() && seen.insert(key.clone()))
            .collect()
    }

    fn set(&mut self, key: String, value: Value) {
        match self.cards.iter_mut().find(|(own, _)| *own == key) {
            Some(card) => card.1 = value,
            None => self.cards.push((key, value)),
        }
    }

    fn set_unit_of(&mut self, key: String, unit: &str) {
        if !unit.is_empty() {
            self.set(
                key,
                Value::Text(unit.replace(['µ', 'μ'], "u").replace('°', "deg")),
            );
        }
    }

    /// Gives variances their `own` unit, or else the square of a simple unit of the values.
    pub fn square_unit(&mut self, own: Option<&str>) {
        let simple = self
            .text("BUNIT")
            .filter(|unit| unit.chars().all(char::is_alphabetic));
        let unit = own
            .map(String::from)
            .or(simple.map(|unit| format!("{unit}**2")));
        self.remarks.remove("BUNIT");
        self.set_unit(&unit.unwrap_or_default());
    }

    /// The unit of the values, or nothing.
    pub fn set_unit(&mut self, unit: &str) {
        self.cards.retain(|(key, _)| key != "BUNIT");
        self.set_unit_of("BUNIT".into(), unit);
    }
}
