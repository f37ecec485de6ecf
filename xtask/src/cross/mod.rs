//! Tests for other systems, built and run with Debian's packages.
//!
//! Debian's own Rust builds the standard library from source, so rustup's toolchain needs no
//! further target and is left as it is.

pub mod arm;
pub mod windows;

use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::root;

const CARGO: &str = "/usr/bin/cargo";
const RUSTC: &str = "/usr/bin/rustc";
/// The systems share it, and so the macros and build scripts, which run on this one.
const TARGET_DIR: &str = "target/cross";

/// One of Debian's packages, and a file that shows that it is there.
type Package = (&'static str, &'static str);

const RUST: [Package; 3] = [
    ("rustc-web", RUSTC),
    ("cargo-web", CARGO),
    ("rust-web-src", "/usr/lib/rustlib/src/rust/library"),
];

struct System {
    name: &'static str,
    target: &'static str,
    linker: &'static str,
    packages: &'static [Package],
}

impl System {
    fn check_packages(&self) -> Result<()> {
        let needed = RUST.iter().chain(self.packages);
        let absent = needed.filter(|(_, file)| !Path::new(file).exists());
        let missing: Vec<_> = absent.map(|(package, _)| *package).collect();
        ensure!(
            missing.is_empty(),
            "the tests for {} need some of Debian's packages: apt-get install {}",
            self.name,
            missing.join(" ")
        );
        Ok(())
    }

    /// `cargo test`, for a release build whose tests are started through `runner`.
    fn cargo_test(&self, runner: &str) -> Command {
        let prefix = format!(
            "CARGO_TARGET_{}",
            self.target.replace('-', "_").to_uppercase()
        );
        let mut command = Command::new(CARGO);
        command
            .current_dir(root())
            .env("RUSTC", RUSTC)
            .env("RUSTC_BOOTSTRAP", "1")
            // Set by rustup, it would have one compiler load the other's libraries.
            .env_remove("LD_LIBRARY_PATH")
            .env(format!("{prefix}_LINKER"), self.linker)
            .env(format!("{prefix}_RUNNER"), runner)
            .args(["test", "--release", "--tests", "--locked", "-Zbuild-std"])
            .args(["--target", self.target, "--target-dir", TARGET_DIR]);
        command
    }
}
