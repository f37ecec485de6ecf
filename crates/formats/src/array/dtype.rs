//! The element types that files hold.

use std::fmt;

/// The type of one sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DType {
    Bool,
    U8,
    U16,
    U32,
    U64,
    I8,
    I16,
    I32,
    I64,
    F16,
    F32,
    F64,
}

impl DType {
    pub const ALL: [Self; 12] = {
        use DType::*;
        [Bool, U8, U16, U32, U64, I8, I16, I32, I64, F16, F32, F64]
    };

    /// The type with NumPy's kind letter and this size in bytes.
    pub fn from_kind(kind: char, size: usize) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|dtype| dtype.kind() == kind && dtype.size() == size)
    }

    /// NumPy's letter for the family of the type.
    pub fn kind(self) -> char {
        match self {
            Self::Bool => 'b',
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => 'u',
            Self::I8 | Self::I16 | Self::I32 | Self::I64 => 'i',
            Self::F16 | Self::F32 | Self::F64 => 'f',
        }
    }

    /// The size in bytes.
    pub fn size(self) -> usize {
        match self {
            Self::Bool | Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 | Self::F16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }

    pub fn is_float(self) -> bool {
        self.kind() == 'f'
    }

    /// The narrowest float that holds this type.
    pub fn float(self) -> Self {
        if self.size() <= 2 || self == Self::F32 {
            Self::F32
        } else {
            Self::F64
        }
    }

    /// The value of white, and of full opacity.
    pub fn full_scale(self) -> f64 {
        let bits = 8 * self.size() as i32;
        match self.kind() {
            'u' => 2f64.powi(bits) - 1.0,
            'i' => 2f64.powi(bits - 1) - 1.0,
            _ => 1.0,
        }
    }

    /// The least and the greatest value of an integer type.
    pub fn limits(self) -> [f64; 2] {
        let most = self.full_scale();
        [if self.kind() == 'i' { -most - 1.0 } else { 0.0 }, most]
    }

    /// Whether `value` is stored without saturating. It may still be rounded.
    pub fn spans(self, value: f64) -> bool {
        let [least, most] = self.limits();
        self.is_float() || (least..=most).contains(&value.round_ties_even())
    }
}

impl fmt::Display for DType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool => f.write_str("bool"),
            _ => write!(f, "{}{}", self.kind(), 8 * self.size()),
        }
    }
}
