//! One module for each command, and what several of them share.

mod backdrop;
mod completions;
mod coverage;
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

use anyhow::{Result, anyhow};
use resample::{HexGrid, Layout};

use crate::args::Command;
use crate::report::Report;

/// Runs a command on so many threads, or with 0 on all cores.
pub fn run(command: &Command, threads: usize, report: &mut Report) -> Result<()> {
    let observer = report.observer();
    let mut job = || match command {
        Command::FromHex(args) => from_hex::run(args, report),
        Command::ToHex(args) => to_hex::run(args, report),
        Command::Warp(args) => warp::run(args, report),
        Command::Resize(args) => resize::run(args, report),
        Command::Info(args) => info::run(args, report),
        Command::Demo(args) => demo::run(args, report),
        Command::Completions(args) => completions::run(args, report),
    };
    let watched = || resample::with_progress(observer, || Ok(job()));
    resample::with_threads(threads, watched)?.map_err(in_own_terms)
}

/// The library knows neither the program's options, nor its lower limit on an array.
fn in_own_terms(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref() {
        Some(resample::Error::TooLarge {
            name,
            rows,
            columns,
            ..
        }) => anyhow!(
            "the {name} would be {columns}x{rows}, over the limit of 2³¹ samples; make it coarser or smaller"
        ),
        Some(resample::Error::Empty("output")) => anyhow!(
            "--origin lies beyond the last site, so the output has no pixels; move it, or give --size"
        ),
        _ => error,
    }
}

fn hex_grid(layout: Option<Layout>, spacing: Option<f64>, row_spacing: Option<f64>) -> HexGrid {
    let mut grid = HexGrid::new().layout(layout.unwrap_or_default());
    grid = spacing.map_or(grid, |spacing| grid.spacing(spacing));
    row_spacing.map_or(grid, |spacing| grid.row_spacing(spacing))
}
