//! The `hexwarp` program: arguments, paths and messages around `formats` and `resample`.
//!
//! It is a library so that the Python package and the browser page can run it too. It serves them
//! alone, and can change.

#![doc(hidden)]

mod args;
mod commands;
mod files;
mod job;
pub mod memory;
mod oddities;
mod picture;
mod progress;
mod readers;
mod report;
mod storage;
mod variance;

use std::ffi::OsString;
use std::io::{self, Write};

use anyhow::Result;

use args::{Arguments, Command};
use report::Report;

/// Runs the program on the arguments that follow its name, and returns its exit status.
pub fn run(arguments: Vec<OsString>) -> u8 {
    // If a message cannot be printed, there is nobody left to tell.
    let status = match Arguments::read(arguments).map(run_and_print) {
        Ok(Ok(())) => 0,
        Ok(Err(error)) => {
            _ = writeln!(io::stderr(), "error: {error:#}");
            1
        }
        Err(help_or_error) => {
            _ = help_or_error.print();
            if help_or_error.use_stderr() { 2 } else { 0 }
        }
    };
    // A caller in another language does not end the way a Rust program does.
    _ = io::stdout().flush();
    status
}

fn run_and_print(mut arguments: Arguments) -> Result<()> {
    if let Some(input) = arguments.command.input_mut() {
        *input = files::only_match(input)?;
    }
    let mut report = Report::on_terminal();
    let threads = arguments.threads.unwrap_or(0);
    commands::run(&arguments.command, threads, &mut report)?;
    // A file that was written is a finished job, whatever becomes of the summary.
    match (report.finish().print(arguments.json), &arguments.command) {
        (outcome @ Ok(()), _) | (outcome, Command::Info(_)) => outcome,
        (Err(error), _) => {
            _ = writeln!(io::stderr(), "note: {error:#}");
            Ok(())
        }
    }
}
