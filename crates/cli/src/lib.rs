//! The `hexwarp` program: arguments, paths and messages around `formats` and `resample`.
//!
//! It is a library so that the Python package and the browser page can run it too. It serves them
//! alone, and can change.

#![doc(hidden)]

mod apply;
mod args;
mod batch;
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
use batch::Batch;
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
    let threads = arguments.threads.unwrap_or(0);
    match &mut arguments.command {
        Command::Info(info) => info.input = files::only_match(&info.input)?,
        command => {
            if let Some(batch) = Batch::unless_single(command)? {
                return batch.run(threads, arguments.json);
            }
        }
    }
    let mut report = Report::on_terminal();
    commands::run(&arguments.command, threads, &mut report)?;
    let summary = report.finish();
    match arguments.command {
        Command::Info(_) | Command::Completions(_) => summary.print(arguments.json),
        _ => {
            summary.print_if_possible(arguments.json);
            Ok(())
        }
    }
}
