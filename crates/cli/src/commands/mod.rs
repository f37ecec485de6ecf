//! One module for each command, and what several of them share.

mod backdrop;
mod demo;
mod figure;
mod from_hex;
mod info;
mod labels;
mod lattice_fit;
mod resize;
mod scan_grid;
mod sky;
mod smoothing;
mod to_hex;
mod to_sites;
mod warp;

use std::io::{self, Write};

use anyhow::Result;
use resample::{HexGrid, Layout};

use crate::args::{Arguments, Command};
use crate::report::Report;

pub fn run(arguments: &Arguments) -> Result<()> {
    let mut report = Report::start();
    let observer = report.observer();
    let mut job = || match &arguments.command {
        Command::FromHex(args) => from_hex::run(args, &mut report),
        Command::ToHex(args) => to_hex::run(args, &mut report),
        Command::Warp(args) => warp::run(args, &mut report),
        Command::Resize(args) => resize::run(args, &mut report),
        Command::Info(args) => info::run(args, &mut report),
        Command::Demo(args) => demo::run(args, &mut report),
    };
    let watched = || resample::with_progress(observer, || Ok(job()));
    resample::with_threads(arguments.threads.unwrap_or(0), watched)??;
    // A file that was written is a finished job, whatever becomes of the summary.
    match (report.print(arguments.json), &arguments.command) {
        (outcome @ Ok(()), _) | (outcome, Command::Info(_)) => outcome,
        (Err(error), _) => {
            _ = writeln!(io::stderr(), "note: {error:#}");
            Ok(())
        }
    }
}

fn hex_grid(layout: Option<Layout>, spacing: Option<f64>, row_spacing: Option<f64>) -> HexGrid {
    let mut grid = HexGrid::new().layout(layout.unwrap_or_default());
    grid = spacing.map_or(grid, |spacing| grid.spacing(spacing));
    row_spacing.map_or(grid, |spacing| grid.row_spacing(spacing))
}
