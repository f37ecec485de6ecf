//! Builds what users install, and tries it as they would.

use std::fs;
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::python::Environment;
use crate::{root, run};

/// Converts the demo's hexagons in Python, and compares that with the program's result.
const SAME_IN_PYTHON: &str = "
import hexwarp, numpy, pathlib
assert pathlib.Path.cwd().resolve() in pathlib.Path(hexwarp.__file__).resolve().parents
pixels = hexwarp.from_hex(numpy.load('hex.npy'))
numpy.testing.assert_allclose(pixels, numpy.load('pixels.npy'), rtol=0, atol=1e-9)
";

/// What `cargo xtask dist` takes.
#[derive(clap::Args)]
pub struct Options {
    /// Build nothing, and try this wheel or source distribution instead
    #[arg(long, value_name = "FILE")]
    check: Option<PathBuf>,
}

/// Leaves a wheel and a source distribution in `target/dist`, if both work.
pub fn all(options: &Options) -> Result<()> {
    if let Some(file) = &options.check {
        return try_outside(file);
    }
    let (tools, mut wheel) = (Environment::with_maturin()?, vec!["build", "--release"]);
    if cfg!(target_os = "linux") {
        // Zig links against an old C library, so that the wheel runs on older systems than this one.
        tools.install(["maturin[zig]"])?;
        wheel.extend(["--zig", "--compatibility", "manylinux2014"]);
    }
    let (untried, folder) = (root().join("target/untried"), root().join("target/dist"));
    fs::create_dir_all(&folder)?;
    for arguments in [&wheel[..], &["sdist"]] {
        let built = tools.build(arguments, &untried)?;
        try_outside(&built)?;
        let kept = folder.join(built.file_name().context("a distribution has a name")?);
        fs::rename(built, &kept)?;
        println!("wrote {}", kept.display());
    }
    Ok(fs::remove_dir(untried)?)
}

/// Installs a distribution in a new environment, far from the sources, and converts hexagons to
/// pixels with the program, with `python -m hexwarp` and with the package.
fn try_outside(file: &Path) -> Result<()> {
    ensure!(
        !file.to_string_lossy().contains("-linux_"),
        "{} is no manylinux wheel, so it would serve this machine alone",
        file.display()
    );
    let folder = tempfile::tempdir()?;
    let user = Environment::at(folder.path().join("environment"))?;
    user.install(["--no-cache-dir".into(), path::absolute(file)?])?;
    let runs: [(&str, &[&str]); 4] = [
        ("hexwarp", &["demo", "."]),
        ("hexwarp", &["from-hex", "hex.npy", "rings.png"]),
        (
            "python",
            &["-m", "hexwarp", "from-hex", "hex.npy", "pixels.npy"],
        ),
        ("python", &["-c", SAME_IN_PYTHON]),
    ];
    for (name, arguments) in runs {
        let mut program = user.program(name);
        run(program
            .args(arguments)
            .current_dir(&folder)
            .env_remove("PYTHONPATH"))?;
    }
    println!("{} installs and works", file.display());
    Ok(())
}
