//! The `hexwarp` program.

use std::env;
use std::process::ExitCode;

fn main() -> ExitCode {
    hexwarp::run(env::args_os().skip(1).collect()).into()
}
