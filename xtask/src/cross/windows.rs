//! Tests the program for Windows, under Wine.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::Result;

use super::{System, TARGET_DIR};
use crate::{root, run};

const LINKER: &str = "/usr/bin/x86_64-w64-mingw32-gcc";
/// Debian's `wine` is a script, which warns at every start that there is no Wine for 32 bits.
const WINE: &str = "/usr/lib/wine/wine64";
const SERVER: &str = "/usr/lib/wine/wineserver";

const WINDOWS: System = System {
    name: "Windows",
    target: "x86_64-pc-windows-gnu",
    linker: LINKER,
    packages: &[
        ("gcc-mingw-w64-x86-64", LINKER),
        ("wine", "/usr/bin/wine"),
        ("wine64", WINE),
    ],
};

/// Rust's standard library takes its random numbers from a function that Wine 8 lacks.
const PROCESS_PRNG: &str = "#include <windows.h>
#include <ntsecapi.h>
__declspec(dllexport) BOOL ProcessPrng(BYTE *data, SIZE_T len) { return RtlGenRandom(data, len); }
";

pub fn test() -> Result<()> {
    WINDOWS.check_packages()?;
    let wine = Wine::start(root().join(TARGET_DIR).join("wine"))?;
    let mut cargo = WINDOWS.cargo_test(&runner());
    run(wine
        .environment(&mut cargo)
        // Without it insta would ask Cargo, which cannot be started from within Wine.
        .env("INSTA_WORKSPACE_ROOT", root())
        .args(["--package", "hexwarp", "--no-fail-fast"]))
}

/// Linux starts the heap at a random address. About once in 8,000 runs it then covers the page that
/// Wine needs for Windows' shared data, and Wine exits with 1 before the program has begun. So the
/// addresses are fixed, unless a container forbids that.
fn runner() -> String {
    let fixed = Command::new("setarch").args(["-R", "true"]).output();
    match fixed.is_ok_and(|output| output.status.success()) {
        true => format!("setarch -R {WINE}"),
        false => WINE.into(),
    }
}

/// A Windows of the tests' own. Its server stays up until this is dropped, since starting one for
/// each run of the program would take seconds.
struct Wine {
    home: PathBuf,
}

impl Wine {
    fn start(home: PathBuf) -> Result<Self> {
        fs::create_dir_all(home.join("prefix"))?;
        build_process_prng(&home)?;
        let wine = Self { home };
        // An interrupted run can have left its server behind.
        wine.stop();
        for (program, arguments) in [(SERVER, &["--persistent"][..]), (WINE, &["wineboot"])] {
            let mut command = Command::new(program);
            // What they leave running must not keep our output open.
            let quiet = command.stdout(Stdio::null()).stderr(Stdio::null());
            run(wine.environment(quiet).args(arguments))?;
        }
        Ok(wine)
    }

    fn environment<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command
            .env("WINEPREFIX", self.home.join("prefix"))
            .env("WINEPATH", &self.home)
            // This leaves only the message of that clash of addresses.
            .env("WINEDEBUG", "-all,err+virtual")
            // A new prefix would offer to download .NET and a browser, and write to the user's menus.
            .env("WINEDLLOVERRIDES", "mscoree,mshtml,winemenubuilder.exe=")
            // Wine spells the names of files in the encoding of the locale.
            .env("LC_ALL", "C.UTF-8")
    }

    fn stop(&self) {
        // It fails if no server is running.
        _ = self
            .environment(&mut Command::new(SERVER))
            .arg("--kill")
            .status();
    }
}

impl Drop for Wine {
    fn drop(&mut self) {
        self.stop();
    }
}

fn build_process_prng(folder: &Path) -> Result<()> {
    fs::write(folder.join("prng.c"), PROCESS_PRNG)?;
    run(Command::new(LINKER).current_dir(folder).args([
        "-shared",
        "prng.c",
        "-o",
        "bcryptprimitives.dll",
        "-ladvapi32",
    ]))
}
