//! `hexwarp completions`.

use anyhow::Result;
use clap::builder::PossibleValuesParser;
use clap::{Arg, CommandFactory};

use crate::args::{Arguments, Completions};
use crate::picture::Colormap;
use crate::report::Report;

/// The names that the libraries parse, which clap therefore does not know, by option.
const NAMES: [(&str, &str); 10] = [
    (
        "method",
        "interpolate nearest least-squares conserve majority",
    ),
    (
        "kernel",
        "box1 box2 box3 box4 hex1 hex2 hex3 hex4 hex5 hex6",
    ),
    ("prefilter", "interpolate quasi none"),
    ("layout", "odd-r even-r odd-q even-q"),
    ("boundary", "edge half-symmetric whole-symmetric periodic"),
    ("missing", "mark bridge"),
    ("fill", "nan extend"),
    ("gamma", "linear srgb"),
    ("dtype", "u8 u16 f32 f64"),
    ("format", "png jpg tif npy fits ang ctf csv"),
];

fn names(option: &str) -> Vec<&'static str> {
    match NAMES.iter().find(|(own, _)| *own == option) {
        Some((_, names)) => names.split(' ').collect(),
        None if option == "colormap" => Colormap::names().collect(),
        None => Vec::new(),
    }
}

pub fn run(args: &Completions, report: &mut Report) -> Result<()> {
    let with_names = |arg: Arg| match names(arg.get_id().as_str()) {
        names if names.is_empty() => arg,
        names => arg.value_parser(PossibleValuesParser::new(names)),
    };
    let mut command = Arguments::command().mut_subcommands(|each| each.mut_args(with_names));
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "hexwarp", &mut script);
    let script = String::from_utf8(script)?;
    report.line(script.trim_end());
    report.fact("script", script);
    Ok(())
}

#[test]
fn every_name_that_is_offered_is_accepted() {
    for option in NAMES.map(|(option, _)| option).iter().chain(&["colormap"]) {
        for name in names(option) {
            let line = ["from-hex", "a", "b", &format!("--{option}"), name].map(Into::into);
            assert!(Arguments::read(line.into()).is_ok(), "--{option} {name}");
        }
    }
}
