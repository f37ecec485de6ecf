//! Holds the libraries' public API against that of earlier revisions.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::{cargo, root};

const TOOL: &str = "cargo-semver-checks";
/// It reads rustdoc's JSON, whose format changes with the toolchain. This one suits Rust 1.95.
const VERSION: &str = "0.47.0";
const LIBRARIES: [&str; 5] = ["lattice", "bspline1d", "boxspline", "hexspline", "resample"];

#[derive(clap::Args)]
pub struct Options {
    /// The git revisions to compare with, such as the releases
    #[arg(value_name = "REV", required = true)]
    revisions: Vec<String>,
}

/// The revisions share the tool, and the build of today's libraries that it keeps under `target`.
pub fn run(Options { revisions }: &Options) -> Result<()> {
    // Before the tool is installed, which takes minutes.
    for revision in revisions {
        let known = Command::new("git")
            .current_dir(root())
            .args(["rev-parse", "--quiet", "--verify"])
            .arg(format!("{revision}^{{commit}}"))
            .stdout(Stdio::null())
            .status()
            .context("cannot run git")?;
        ensure!(known.success(), "git knows no revision `{revision}`");
    }

    let tool = tool()?;
    for revision in revisions {
        let status = Command::new(&tool)
            .current_dir(root())
            .args([
                "semver-checks",
                "--baseline-rev",
                revision,
                "--all-features",
            ])
            // Additions are allowed and breaks are not, whatever the version numbers say.
            .args(["--release-type", "minor"])
            .args(LIBRARIES.iter().flat_map(|name| ["--package", name]))
            .status()
            .with_context(|| format!("cannot run {TOOL}"))?;
        ensure!(
            status.success(),
            "the check against `{revision}` failed: see above"
        );
    }
    Ok(())
}

/// The user's own copy of the tool, or else one that is installed under `target`.
fn tool() -> Result<PathBuf> {
    if Command::new(TOOL).arg("--version").output().is_ok() {
        return Ok(TOOL.into());
    }
    let tools = root().join("target/tools");
    // This returns at once if that version is there. Even a debug build of it would optimise its
    // 400 dependencies fully, which takes far longer than the checks do without that.
    let status = cargo()
        .args([
            "install",
            "--debug",
            "--locked",
            TOOL,
            "--version",
            VERSION,
            "--root",
        ])
        .arg(&tools)
        .args(["--config", r#"profile.dev.package."*".opt-level=0"#])
        .args(["--config", "profile.dev.debug=false"])
        .status()
        .context("cannot run cargo")?;
    ensure!(status.success(), "cannot install {TOOL} {VERSION}");
    Ok(tools.join("bin").join(TOOL))
}
