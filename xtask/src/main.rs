//! The workspace's chores, run as `cargo xtask COMMAND`.

mod generate;

use std::path::Path;

use anyhow::Result;
use clap::Parser;

/// The workspace's chores.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// Write the generated tables of the box-splines and hex-splines
    Gen(generate::Options),
}

fn main() -> Result<()> {
    match Command::parse() {
        Command::Gen(options) => generate::run(&options),
    }
}

/// The directory of the workspace.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("xtask lies in the workspace")
}
