//! The transfer curve of sRGB (IEC 61966-2-1), and element types that apply it as they are read and
//! written. Through those, every step works in linear light with no copy of the image.
//!
//! Light and codes both run from 0 to 1 here. The formulas are minimax fits, which vectorise where
//! a table or `powf` would not.

use lanes::Real;

use super::{Kind, Number};

/// Up to this code, and up to this light, the curve is a line of this slope.
const DARK_CODE: f64 = 0.04045;
const DARK_LIGHT: f64 = DARK_CODE / SLOPE;
const SLOPE: f64 = 12.92;

/// Above that, light is ((code + OFFSET) / (1 + OFFSET))^POWER.
const OFFSET: f64 = 0.055;
const POWER: f64 = 2.4;

/// An 8-bit code, whose value is its light.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub(crate) struct Srgb8(u8);

/// The same with 16 bits.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub(crate) struct Srgb16(u16);

impl Number for Srgb8 {
    const KIND: Kind = Kind::Srgb8;
    const IS_COMMON: bool = true;

    /// It is within 0.01 of a code, and within 1e-5 of the light.
    #[inline(always)]
    fn to_real<W: Real>(self) -> W {
        // A cubic and one pole take half as many operations as a polynomial that is as close.
        const CUBIC: [f64; 4] = [
            5.332_071_403e-1,
            -2.049_891_619e-3,
            1.667_365_605e-5,
            9.982_837_452e-9,
        ];
        const POLE: f64 = -243.853_307_237;
        const RESIDUE: f64 = -1.298_070_214e2;
        let code = self.0.to_real::<W>();
        let bright = horner(CUBIC, code) + W::of(RESIDUE) / (code - W::of(POLE));
        let dark = code * W::of(1.0 / 255.0 / SLOPE);
        either(code > W::of(255.0 * DARK_CODE), bright, dark)
    }

    /// It is within 0.002 of a code before rounding.
    #[inline(always)]
    fn from_real<W: Real>(light: W) -> Self {
        const FIT: [f64; 6] = [
            -0.061_340_029_385,
            0.162_024_694_93,
            1.255_409_254_1,
            -0.577_489_551_11,
            0.289_537_353_1,
            -0.068_148_282_994,
        ];
        Self(u8::from_real(encode_by(FIT, light) * W::of(255.0)))
    }
}

impl Number for Srgb16 {
    const KIND: Kind = Kind::Srgb16;
    const IS_COMMON: bool = false;

    #[inline(always)]
    fn to_real<W: Real>(self) -> W {
        decode_quickly(self.0.to_real::<W>() * W::of(1.0 / 65535.0))
    }

    #[inline(always)]
    fn from_real<W: Real>(light: W) -> Self {
        Self(u16::from_real(encode_quickly(light) * W::of(65535.0)))
    }
}

/// The light of any code. Past 0 and 1, the curve goes on by its formulas.
pub(crate) fn decode(code: f64) -> f64 {
    match code > DARK_CODE {
        true => ((code + OFFSET) / (1.0 + OFFSET)).powf(POWER),
        false => code / SLOPE,
    }
}

/// The inverse of [`decode`].
pub(crate) fn encode(light: f64) -> f64 {
    match light > DARK_LIGHT {
        true => (1.0 + OFFSET) * light.powf(POWER.recip()) - OFFSET,
        false => light * SLOPE,
    }
}

/// As [`decode`] for codes up to 1, within 1e-7 and the rounding of `W`.
#[inline(always)]
pub(crate) fn decode_quickly<W: Real>(code: W) -> W {
    // s^0.8, for s = √t
    const FIT: [f64; 8] = [
        0.028_711_589_259,
        1.421_430_860_9,
        -1.223_675_505_5,
        1.866_632_727,
        -2.100_879_446_1,
        1.535_858_508_7,
        -0.646_824_650_1,
        0.118_746_059_75,
    ];
    let t = (code + W::of(OFFSET)) * W::of(1.0 / (1.0 + OFFSET));
    let bright = t * t * horner(FIT, t.sqrt());
    either(code > W::of(DARK_CODE), bright, code * W::of(1.0 / SLOPE))
}

/// As [`encode`], within 4e-7 and the rounding of `W`. More light than 1 gives 1.
#[inline(always)]
pub(crate) fn encode_quickly<W: Real>(light: W) -> W {
    const FIT: [f64; 8] = [
        -0.058_446_531_119,
        0.123_575_128_97,
        1.461_529_721,
        -1.155_906_602,
        1.209_167_303_4,
        -0.898_428_038_25,
        0.394_720_301_87,
        -0.076_211_605_975,
    ];
    encode_by(FIT, light)
}

/// Encodes by a polynomial in the fourth root of the light.
#[inline(always)]
fn encode_by<W: Real, const N: usize>(fit: [f64; N], light: W) -> W {
    let root = either(light < W::one(), light, W::one()).sqrt().sqrt();
    let (dark, bright) = (light * W::of(SLOPE), horner(fit, root));
    either(light > W::of(DARK_LIGHT), bright, dark)
}

/// A choice between values that are both worked out already, so that it needs no branch.
#[inline(always)]
fn either<W>(condition: bool, yes: W, no: W) -> W {
    if condition { yes } else { no }
}

/// Horner's rule by pairs of terms, which halves the chain that each value waits for. It does not
/// fuse, since that is a library call where the CPU's level is not known.
#[inline(always)]
fn horner<W: Real, const N: usize>(coefficients: [f64; N], x: W) -> W {
    const { assert!(N.is_multiple_of(2)) };
    let mut sum = W::of(coefficients[N - 1]) * x + W::of(coefficients[N - 2]);
    for k in 1..N / 2 {
        let low = N - 2 - 2 * k;
        sum = sum * (x * x) + (W::of(coefficients[low + 1]) * x + W::of(coefficients[low]));
    }
    sum
}
