//! Tests the vector kernels for AArch64, under emulation.

use anyhow::Result;

use super::System;
use crate::run;

const LINKER: &str = "/usr/bin/aarch64-linux-gnu-gcc";
const EMULATOR: &str = "/usr/bin/qemu-aarch64";
const SYSROOT: &str = "/usr/aarch64-linux-gnu";

const ARM: System = System {
    name: "AArch64",
    target: "aarch64-unknown-linux-gnu",
    linker: LINKER,
    packages: &[
        ("qemu-user", EMULATOR),
        ("gcc-aarch64-linux-gnu", LINKER),
        ("libc6-dev-arm64-cross", "/usr/aarch64-linux-gnu/lib/crt1.o"),
    ],
};

const CRATES: [&str; 4] = ["hexwarp-lanes", "bspline1d", "hexspline", "resample"];

/// Floating point is some fifty times slower there, so only tests with one of these in their names run.
const TESTS: [&str; 1] = ["level"];

pub fn test() -> Result<()> {
    ARM.check_packages()?;
    run(ARM
        .cargo_test(&format!("{EMULATOR} -L {SYSROOT}"))
        .args(CRATES.iter().flat_map(|name| ["--package", name]))
        .arg("--")
        .args(TESTS))
}
