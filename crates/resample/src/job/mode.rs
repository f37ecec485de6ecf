//! What lies beyond an array, in the terms of `scipy.ndimage`.

/// A mode of `scipy.ndimage`, shown for the samples `a b c d`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Mode {
    /// This value beyond the outer samples, never blended in.
    Constant(f64),
    /// `k k | a b c d | k k`. A value that is not finite starts half a sample outside.
    GridConstant(f64),
    /// `a a | a b c d | d d`.
    Nearest,
    /// `c b | a b c d | c b`.
    Mirror,
    /// `b a | a b c d | d c`.
    Reflect,
    /// Positions repeat such that the first and the last sample coincide.
    Wrap,
    /// `c d | a b c d | a b`.
    GridWrap,
}
