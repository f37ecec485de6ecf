//! The workspace's chores, run as `cargo xtask COMMAND`.

mod generate;
mod python;
mod test;

use std::path::Path;
use std::process;

use anyhow::{Context, Result, ensure};
use clap::Parser;

/// The workspace's chores.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// Write the generated tables of the box-splines and hex-splines
    Gen(generate::Options),
    /// Run the Rust tests, then build the Python package and run its tests
    Test(test::Options),
}

fn main() -> Result<()> {
    match Command::parse() {
        Command::Gen(options) => generate::run(&options),
        Command::Test(options) => test::all(&options),
    }
}

/// The directory of the workspace.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("xtask lies in the workspace")
}

/// Runs a command, and fails if it does.
fn run(command: &mut process::Command) -> Result<()> {
    let status = command
        .status()
        .with_context(|| format!("cannot start {command:?}"))?;
    ensure!(status.success(), "{command:?} ended with {status}");
    Ok(())
}
