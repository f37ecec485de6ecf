//! Virtual environments, and the package built from this checkout.

use std::env::consts::EXE_SUFFIX;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result};

use crate::{root, run};

/// How the package is compiled.
#[derive(Clone, Copy)]
pub enum Profile {
    /// Quick to build, with debug assertions.
    Dev,
    /// As users get it.
    Release,
}

/// An environment, ready to use.
pub struct Environment {
    home: PathBuf,
}

impl Environment {
    /// The one in `home`, which is made if it is missing, with `$PYTHON` or else `python3`.
    pub fn at(home: PathBuf) -> Result<Self> {
        let environment = Self { home };
        let has_pip = environment.python().args(["-m", "pip", "-V"]).output();
        if !has_pip.is_ok_and(|output| output.status.success()) {
            let system = if cfg!(windows) { "python" } else { "python3" };
            run(Command::new(env::var_os("PYTHON").unwrap_or(system.into()))
                .args(["-m", "venv", "--clear"])
                .arg(&environment.home))?;
        }
        Ok(environment)
    }

    /// The workspace's own, in `target/python`, with these pip requirements.
    pub fn with(packages: &[&str]) -> Result<Self> {
        let environment = Self::at(root().join("target/python"))?;
        environment.install(packages)?;
        Ok(environment)
    }

    /// The same, with maturin.
    pub fn with_maturin() -> Result<Self> {
        Self::with(&["maturin>=1.9.4,<2"])
    }

    /// The same, with a new build of the package, its `dev` extra and the requirements in `packages`.
    pub fn prepare(profile: Profile, packages: &[&str]) -> Result<Self> {
        let environment = Self::with_maturin()?;
        let arguments: &[&str] = match profile {
            Profile::Dev => &["build", "--profile", "dev", "--features", "as-tested"],
            Profile::Release => &["build", "--release"],
        };
        let folder = environment.home.join("wheel");
        let wheel = environment.build(arguments, &folder)?;
        let wheel = wheel.to_str().context("the wheel's path is not Unicode")?;
        // The version stays the same from build to build, so pip must be told to replace it.
        environment.install(["--force-reinstall", "--no-deps", wheel])?;
        environment.install([&[&*format!("{wheel}[dev]")], packages].concat())?;
        Ok(environment)
    }

    /// One of the environment's programs, to be run in the workspace's directory.
    pub fn program(&self, name: &str) -> Command {
        let mut command = Command::new(self.programs().join(format!("{name}{EXE_SUFFIX}")));
        command.current_dir(root());
        command
    }

    /// The environment's interpreter, likewise.
    pub fn python(&self) -> Command {
        self.program("python")
    }

    /// Runs `pip install`.
    pub fn install(&self, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Result<()> {
        run(self
            .python()
            .args(["-m", "pip", "install", "--quiet"])
            .arg("--disable-pip-version-check")
            .args(arguments))
    }

    /// Runs maturin, and gives what it has built, which is then the only file in `folder`.
    pub fn build(&self, arguments: &[&str], folder: &Path) -> Result<PathBuf> {
        if folder.exists() {
            fs::remove_dir_all(folder)?;
        }
        // Maturin looks for Python, and through it for Zig, on the path.
        let path = env::var_os("PATH").unwrap_or_default();
        let path = env::join_paths([self.programs()].into_iter().chain(env::split_paths(&path)))?;
        let mut maturin = self.program("maturin");
        run(maturin
            .env("PATH", path)
            .args(arguments)
            .arg("--out")
            .arg(folder))?;
        let file = fs::read_dir(folder)?.next();
        Ok(file.context("maturin built nothing")??.path())
    }

    fn programs(&self) -> PathBuf {
        self.home
            .join(if cfg!(windows) { "Scripts" } else { "bin" })
    }
}
