//! The `hexwarp` program: arguments, file formats and progress around the `resample` library.

mod args;
mod array;
mod commands;
mod files;
mod job;
mod picture;
mod progress;
mod readers;
mod report;
mod storage;
mod table;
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
