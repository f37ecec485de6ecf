use std::{fmt, str::FromStr};

use crate::{Error, Result};

/// How samples continue past their ends, shown for the samples `a b c d`.
///
/// ```
/// use lattice::Boundary;
///
/// let mirror: Boundary = "whole-symmetric".parse()?;
/// assert_eq!([-2, -1, 0, 3, 4].map(|index| mirror.fold(index, 4)), [2, 1, 0, 3, 2]);
/// # Ok::<(), lattice::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Boundary {
    /// `a a | a b c d | d d`: SciPy's `nearest`.
    Edge,
    /// `b a | a b c d | d c`: SciPy's `reflect`.
    HalfSymmetric,
    /// `c b | a b c d | c b`: SciPy's `mirror`.
    WholeSymmetric,
    /// `c d | a b c d | a b`: SciPy's `grid-wrap`.
    Periodic,
}

impl Boundary {
    /// Every boundary.
    pub const ALL: [Self; 4] = [
        Self::Edge,
        Self::HalfSymmetric,
        Self::WholeSymmetric,
        Self::Periodic,
    ];

    /// The index of the sample that stands at `index`, when `len` samples continue by this boundary.
    ///
    /// `index` can lie any distance outside. If `len` is 0 there is no such sample, and this gives 0.
    #[inline]
    pub fn fold(self, index: i64, len: usize) -> usize {
        if index >= 0 && (index as u64) < len as u64 {
            return index as usize;
        }
        if len <= 1 {
            return 0;
        }
        let last = len as u64 - 1;
        let folded = match self {
            Self::Edge if index < 0 => 0,
            Self::Edge => last,
            Self::HalfSymmetric => {
                let distance = index.max(!index) as u64;
                let phase = distance % (last + 1).saturating_mul(2);
                if phase > last {
                    last - (phase - last - 1)
                } else {
                    phase
                }
            }
            Self::WholeSymmetric => {
                let phase = index.unsigned_abs() % last.saturating_mul(2);
                last - phase.abs_diff(last)
            }
            Self::Periodic if index < 0 => last - !index as u64 % (last + 1),
            Self::Periodic => index as u64 % (last + 1),
        };
        folded as usize
    }

    fn name(self) -> &'static str {
        match self {
            Self::Edge => "edge",
            Self::HalfSymmetric => "half-symmetric",
            Self::WholeSymmetric => "whole-symmetric",
            Self::Periodic => "periodic",
        }
    }
}

impl FromStr for Boundary {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        if name == "constant" {
            return Err(Error::AmbiguousBoundary);
        }
        let known = Self::ALL
            .into_iter()
            .find(|boundary| boundary.name() == name);
        known.ok_or_else(|| Error::UnknownBoundary(name.to_owned()))
    }
}

impl fmt::Display for Boundary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
