//! Installs the peers, and runs `benches/compare` against a release build.

use std::env::consts::EXE_SUFFIX;

use anyhow::Result;

use crate::python::{Environment, Profile};
use crate::{cargo, root, run};

const PEERS: [&str; 7] = [
    "opencv-python-headless",
    "scipy",
    "splineops",
    "reproject",
    "condat-gridconv",
    "megaradrp",
    "cykooz.resizer",
];

#[derive(clap::Args)]
pub struct Options {
    /// Run only the jobs whose titles contain one of these, and leave the docs as they are
    only: Vec<String>,
}

pub fn all(options: &Options) -> Result<()> {
    let target = root().join("target");
    run(cargo()
        .args(["build", "--release", "--package", "hexwarp", "--target-dir"])
        .arg(&target))?;
    let mut python = Environment::prepare(Profile::Release, &PEERS)?.python();
    let program = target.join(format!("release/hexwarp{EXE_SUFFIX}"));
    run(python
        .args(["-m", "benches.compare"])
        .arg(program)
        .args(&options.only))
}
