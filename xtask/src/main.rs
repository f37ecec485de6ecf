//! The workspace's chores, run as `cargo xtask COMMAND`.

mod apart;
mod compare;
mod cross;
mod dist;
mod python;
mod semver;
mod site;
mod test;
mod web;

use std::path::Path;
use std::{env, process};

use anyhow::{Context, Result, ensure};
use clap::Parser;

/// The workspace's chores.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// Write the generated tables of the box-splines and hex-splines
    Gen(apart::Options),
    /// Run the Rust tests, then build the Python package and run its tests
    Test(test::Options),
    /// Time hexwarp beside its peers, and write the figures of docs/performance.md
    Compare(compare::Options),
    /// Repeat the papers' experiments, and write docs/experiments.md and its pictures
    Experiments(apart::Options),
    /// Check that the libraries keep the public API of some git revisions
    Semver(semver::Options),
    /// Build the wheel and the source distribution, and try each outside the checkout
    Dist(dist::Options),
    /// Build the manual and the browser page as a static site, in target/site
    Site,
    /// Build the browser page, and serve it on 127.0.0.1
    Web(web::Options),
}

fn main() -> Result<()> {
    match Command::parse() {
        Command::Gen(options) => apart::run("tables", "dev", &options),
        Command::Test(options) => test::all(&options),
        Command::Compare(options) => compare::all(&options),
        Command::Experiments(options) => apart::run("experiments", "release", &options),
        Command::Semver(options) => semver::run(&options),
        Command::Dist(options) => dist::all(&options),
        Command::Site => site::build(),
        Command::Web(options) => web::run_page(&options),
    }
}

/// The directory of the workspace.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("xtask lies in the workspace")
}

/// Cargo, in the workspace's directory.
fn cargo() -> process::Command {
    let mut command = process::Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    command.current_dir(root());
    command
}

/// Runs a command, and fails if it does.
fn run(command: &mut process::Command) -> Result<()> {
    let status = command
        .status()
        .with_context(|| format!("cannot start {command:?}"))?;
    ensure!(status.success(), "{command:?} ended with {status}");
    Ok(())
}
