//! The element types of the caller's arrays, and the one rule by which a result becomes each:
//! integers are rounded with halves to even and saturated, and NaN becomes 0.

use lanes::Real;

use crate::geometry::LOW_BITS;

pub trait Number: Copy + Default + Send + Sync + 'static {
    const KIND: Kind;
    /// Whether images commonly have this type, so that it is worth loops for interleaved channels.
    const IS_COMMON: bool;

    fn to_real<W: Real>(self) -> W;
    fn from_real<W: Real>(value: W) -> Self;
}

macro_rules! numbers {
    ($($variant:ident $kind:ty, $common:literal, $value:ident => $round:expr;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Kind {
            $($variant,)+
            /// Codes that are read and written as their light.
            Srgb8,
            Srgb16,
        }

        $(impl Number for $kind {
            const KIND: Kind = Kind::$variant;
            const IS_COMMON: bool = $common;

            #[inline(always)]
            #[allow(clippy::cast_lossless, clippy::unnecessary_cast)]
            fn to_real<W: Real>(self) -> W {
                W::of(self as f64)
            }

            #[inline(always)]
            fn from_real<W: Real>($value: W) -> Self {
                $round
            }
        })+

        /// Evaluates an expression with `T` as the type of this kind.
        macro_rules! with_kind {
            ($of:expr, $T:ident => $body:expr) => {
                match $of {
                    $($crate::arrays::Kind::$variant => {
                        type $T = $kind;
                        $body
                    })+
                    $crate::arrays::Kind::Srgb8 => {
                        type $T = $crate::arrays::srgb::Srgb8;
                        $body
                    }
                    $crate::arrays::Kind::Srgb16 => {
                        type $T = $crate::arrays::srgb::Srgb16;
                        $body
                    }
                }
            };
        }
        pub(crate) use with_kind;
    };
}

numbers! {
    U8 u8, true, value => rounded(value, 0.0, 255.0) as u8;
    U16 u16, true, value => rounded(value, 0.0, 65535.0) as u16;
    U32 u32, false, value => value.widen().round_ties_even() as u32;
    U64 u64, false, value => value.widen().round_ties_even() as u64;
    I8 i8, false, value => rounded(value, -128.0, 127.0) as i8;
    I16 i16, false, value => rounded(value, -32768.0, 32767.0) as i16;
    I32 i32, false, value => value.widen().round_ties_even() as i32;
    I64 i64, false, value => value.widen().round_ties_even() as i64;
    F32 f32, true, value => value.widen() as f32;
    F64 f64, true, value => value.widen();
}

impl Kind {
    pub(crate) fn of<W: Real>() -> Self {
        match size_of::<W>() {
            4 => Self::F32,
            _ => Self::F64,
        }
    }

    pub(crate) fn size(self) -> usize {
        with_kind!(self, T => size_of::<T>())
    }

    /// Whether `f32` would lose digits of this type.
    pub(crate) fn is_double(self) -> bool {
        self != Self::F32 && self.size() > 2 || self == Self::Srgb16
    }

    /// Only a float can be missing.
    pub(crate) fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }
}

/// A number whose low bits are `value`, rounded and held to `least..=most`, or 0 for NaN. Unlike
/// `as`, it vectorises.
#[inline(always)]
fn rounded<W: Real>(value: W, least: f64, most: f64) -> u32 {
    let signed_nan = least < 0.0 && value.is_nan();
    let value = if signed_nan { W::zero() } else { value };
    let (least, most) = (W::of(least), W::of(most));
    let low = if value > least { value } else { least };
    let held = if low < most { low } else { most };
    // Half as much again keeps the exponent of the sum for negative values too.
    match size_of::<W>() {
        4 => (held.widen() as f32 + 1.5 * 8_388_608.0).to_bits(),
        _ => (held.widen() + 1.5 * LOW_BITS).to_bits() as u32,
    }
}
