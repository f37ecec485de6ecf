//! Which vector instructions the kernels run on.

use std::cell::Cell;
use std::sync::LazyLock;

/// A set of vector instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// What every CPU of the target has: SSE2 on x86-64, NEON on AArch64.
    Baseline,
    /// AVX2 with fused multiply-add.
    Avx2,
    /// AVX-512, as of Ice Lake and Zen 4.
    Avx512,
}

thread_local! {
    static CHOSEN: Cell<Option<Level>> = const { Cell::new(None) };
}

impl Level {
    /// The levels that this CPU runs, slowest first.
    pub fn available() -> Vec<Self> {
        #[cfg(target_arch = "x86_64")]
        let (avx2, avx512) = {
            let cpu = fearless_simd::Level::new();
            (cpu.as_avx2().is_some(), cpu.as_avx512().is_some())
        };
        #[cfg(not(target_arch = "x86_64"))]
        let (avx2, avx512) = (false, false);
        [
            (Self::Baseline, true),
            (Self::Avx2, avx2),
            (Self::Avx512, avx512),
        ]
        .into_iter()
        .filter_map(|(level, present)| present.then_some(level))
        .collect()
    }

    /// The level in force: the CPU's best, unless [`with_level`] or `HEXWARP_SIMD` lowers it.
    pub fn current() -> Self {
        static DEFAULT: LazyLock<Level> = LazyLock::new(|| {
            let limit = match std::env::var("HEXWARP_SIMD").as_deref() {
                Ok("baseline") => Level::Baseline,
                Ok("avx2") => Level::Avx2,
                _ => Level::Avx512,
            };
            limit.min(Level::available().pop().unwrap_or(Level::Baseline))
        });
        CHOSEN.get().unwrap_or_else(|| *DEFAULT)
    }
}

/// Runs `work`, and the tasks that it hands to other threads, at `level`.
pub fn with_level<R>(level: Level, work: impl FnOnce() -> R) -> R {
    crate::threads::scoped(&CHOSEN, Some(level), work)
}

/// Compiles an expression for every [`Level`] and runs the current one: `dispatch!(simd => f(simd))`.
///
/// `fearless_simd`'s own macro adds SSE4.2, which would cost a third more build time for few CPUs.
#[macro_export]
macro_rules! dispatch {
    ($simd:pat => $body:expr) => {{
        use $crate::simd::Level as Cpu;
        #[cfg(target_arch = "x86_64")]
        let result = {
            let (level, cpu) = ($crate::Level::current(), Cpu::new());
            match (level, cpu.as_avx512(), cpu.as_avx2(), cpu.as_sse2()) {
                ($crate::Level::Avx512, Some(token), _, _) => {
                    let $simd = token;
                    $crate::Simd::vectorize(token, #[inline(always)] || $body)
                }
                ($crate::Level::Avx2, _, Some(token), _) => {
                    let $simd = token;
                    $crate::Simd::vectorize(token, #[inline(always)] || $body)
                }
                (.., token) => {
                    let token = token.expect("x86-64 includes SSE2");
                    let $simd = token;
                    $crate::Simd::vectorize(token, #[inline(always)] || $body)
                }
            }
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = $crate::simd::dispatch!(Cpu::new(), $simd => $body);
        result
    }};
}
