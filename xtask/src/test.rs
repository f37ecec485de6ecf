//! Runs every test: Rust's, then Python's.

use anyhow::Result;

use crate::cross::{arm, windows};
use crate::python::{Environment, Profile};
use crate::{cargo, run};

/// The packages and features of the Rust tests. The benchmarks hold no tests.
const TESTED: [&str; 4] = ["--workspace", "--all-features", "--exclude", "benches"];

/// What `cargo xtask test` takes.
#[derive(clap::Args)]
pub struct Options {
    /// Run only the tests of the vector kernels, for AArch64 under emulation
    #[arg(long, exclusive = true)]
    arm: bool,
    /// Run only the tests of the program, for Windows under Wine
    #[arg(long, exclusive = true)]
    windows: bool,
    /// Skip the Rust tests
    #[arg(long)]
    python: bool,
    /// Test a release build of the Python package
    #[arg(long)]
    release: bool,
    /// Arguments for pytest
    #[arg(last = true)]
    pytest: Vec<String>,
}

/// Stops at the first suite that fails.
pub fn all(options: &Options) -> Result<()> {
    if options.arm {
        return arm::test();
    }
    if options.windows {
        return windows::test();
    }
    if !options.python {
        run(cargo().arg("test").args(TESTED))?;
    }
    let profile = if options.release {
        Profile::Release
    } else {
        Profile::Dev
    };
    let mut python = Environment::prepare(profile, &[])?.python();
    run(python.args(["-m", "pytest"]).args(&options.pytest))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    /// Each crate that a build compiles, with its features.
    fn crates(edges: &str, selection: &[&str]) -> BTreeSet<String> {
        let tree = cargo()
            .args([
                "tree",
                "--prefix=none",
                "--format={p} {f}",
                "--edges",
                edges,
            ])
            .args(selection)
            .output()
            .unwrap();
        assert!(tree.status.success(), "{tree:?}");
        let lines = str::from_utf8(&tree.stdout).unwrap().lines();
        lines.map(|line| line.replace(" (*)", "")).collect()
    }

    #[test]
    fn the_python_package_reuses_what_the_rust_tests_have_compiled() {
        let package = crates(
            "normal,build",
            &["--package=hexwarp-python", "--features=as-tested"],
        );
        let tested = crates("normal,build,dev", &TESTED);
        let twice: Vec<_> = package.difference(&tested).collect();
        assert!(
            twice.is_empty(),
            "the Rust tests give these crates more features, so they and all above them would be \
             compiled twice; add those features to `as-tested` in crates/python/Cargo.toml: {twice:#?}"
        );
    }
}
