//! Runs a chore that is a package of its own, because it needs the libraries.

use std::ffi::OsString;
use std::{env, process};

use anyhow::{Context, Result};

#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub struct Options {
    /// Passed on, `--help` included
    #[arg(allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

pub fn run(package: &str, profile: &str, options: &Options) -> Result<()> {
    // Paths among the arguments are relative to where the user is.
    let status = crate::cargo()
        .current_dir(env::current_dir()?)
        .args(["run", "--package", package, "--profile", profile])
        .arg("--manifest-path")
        .arg(crate::root().join("Cargo.toml"))
        .arg("--")
        .args(&options.arguments)
        .status()
        .context("cannot run cargo")?;
    // It has said for itself what went wrong.
    process::exit(status.code().unwrap_or(1))
}
