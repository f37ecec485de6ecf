//! The `hexwarp` program: arguments, paths and messages around `formats` and `resample`.

mod args;
mod commands;
mod files;
mod job;
mod oddities;
mod picture;
mod progress;
mod readers;
mod report;
mod storage;
mod variance;

use std::io::{self, Write};
use std::process::ExitCode;

fn main() -> ExitCode {
    let arguments = args::Arguments::from_process();
    match commands::run(&arguments) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            // If this fails too, there is nobody left to tell.
            _ = writeln!(io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
