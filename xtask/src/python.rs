//! A virtual environment under `target/`, with the package built from this checkout in it.

use std::path::PathBuf;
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

/// The environment, ready to use.
pub struct Environment {
    interpreter: PathBuf,
}

impl Environment {
    /// Makes `target/python` if it is missing, with `$PYTHON` or else `python3`. Then builds the
    /// wheel and installs it with its `dev` extra and the pip requirements in `packages`.
    pub fn prepare(profile: Profile, packages: &[&str]) -> Result<Self> {
        let home = root().join("target/python");
        let (system, interpreter) = if cfg!(windows) {
            ("python", "Scripts/python.exe")
        } else {
            ("python3", "bin/python")
        };
        let environment = Self {
            interpreter: home.join(interpreter),
        };
        let has_pip = environment.python().args(["-m", "pip", "-V"]).output();
        if !has_pip.is_ok_and(|output| output.status.success()) {
            let system = env::var_os("PYTHON").unwrap_or(system.into());
            run(Command::new(system)
                .args(["-m", "venv", "--clear"])
                .arg(&home))?;
        }
        run(environment.pip_install().arg("maturin>=1.9.4,<2"))?;

        let wheel = environment.build(profile, home.join("wheel"))?;
        let with_extra = format!("{}[dev]", wheel.display());
        // The version stays the same from build to build, so pip must be told to replace it.
        let replace = ["--force-reinstall", "--no-deps"];
        run(environment.pip_install().args(replace).arg(&wheel))?;
        run(environment.pip_install().arg(with_extra).args(packages))?;
        Ok(environment)
    }

    /// The environment's interpreter, to be run in the workspace's directory.
    pub fn python(&self) -> Command {
        let mut command = Command::new(&self.interpreter);
        command.current_dir(root());
        command
    }

    fn pip_install(&self) -> Command {
        let mut command = self.python();
        command.args([
            "-m",
            "pip",
            "install",
            "--quiet",
            "--disable-pip-version-check",
        ]);
        command
    }

    /// Builds the wheel as the only file in `directory`.
    fn build(&self, profile: Profile, directory: PathBuf) -> Result<PathBuf> {
        if directory.exists() {
            fs::remove_dir_all(&directory)?;
        }
        let profile = match profile {
            Profile::Dev => "dev",
            Profile::Release => "release",
        };
        run(self
            .python()
            .args([
                "-m",
                "maturin",
                "build",
                "--profile",
                profile,
                "--interpreter",
            ])
            .arg(&self.interpreter)
            .arg("--out")
            .arg(&directory))?;
        let wheel = fs::read_dir(&directory)?.next();
        Ok(wheel.context("maturin built no wheel")??.path())
    }
}
