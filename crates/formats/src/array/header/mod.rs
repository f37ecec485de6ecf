//! The cards of a FITS header, which travel with an array.

mod sip;
mod world;

pub use world::Affine;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Text(String),
    Logical(bool),
    Integer(i128),
    Real(f64),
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

/// Keywords and their values, in the file's order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Header(pub Vec<(String, Value)>);

impl Header {
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.0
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

    fn set(&mut self, key: String, value: Value) {
        match self.0.iter_mut().find(|(own, _)| *own == key) {
            Some(card) => card.1 = value,
            None => self.0.push((key, value)),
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
        self.0.retain(|(key, _)| key != "BUNIT");
        self.set_unit(&unit.unwrap_or_default());
    }

    /// The unit of the values, if there is one.
    pub fn set_unit(&mut self, unit: &str) {
        self.set_unit_of("BUNIT".into(), unit);
    }
}
