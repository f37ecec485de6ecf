//! Builds the browser page of `crates/web`, and serves or tests it.

use std::io::{BufRead, BufReader, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, thread};

use anyhow::{Context, Result, ensure};

use crate::{cargo, root, run};

const TARGET: &str = "wasm32-unknown-unknown";
/// Where a toolchain that has the target can be put, if the usual one cannot get it.
const OTHER_TOOLCHAIN: &str = "target/wasm-rust";

/// What `cargo xtask web` takes.
#[derive(clap::Args)]
pub struct Options {
    /// The port to serve the page on, or 0 for any that is free
    #[arg(long, default_value_t = 8000, conflicts_with_all = ["test", "measure"])]
    port: u16,
    /// Lint the page, and compare what it saves in Chromium with what the program writes
    #[arg(long)]
    test: bool,
    /// The program to compare with, if it is built already
    #[arg(long, requires = "test")]
    program: Option<PathBuf>,
    /// Count the frames a second of a drag, and write screenshots to target/
    #[arg(long, conflicts_with = "test")]
    measure: bool,
}

pub fn run_page(options: &Options) -> Result<()> {
    let folder = root().join("target/web");
    build(&folder)?;
    let is_driven = options.test || options.measure;
    let port = if is_driven { 0 } else { options.port };
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
        .with_context(|| format!("cannot serve on port {port}; choose another with --port"))?;
    let address = format!("http://{}/", listener.local_addr()?);
    if !is_driven {
        println!("The page is at {address} until you press Ctrl-C. Its files are in target/web.");
        serve(&listener, &folder);
        return Ok(());
    }
    thread::spawn(move || serve(&listener, &folder));
    let npm = |words: &[&str]| {
        let mut npm = Command::new(if cfg!(windows) { "npm.cmd" } else { "npm" });
        npm.current_dir(root().join("crates/web"))
            .args(words)
            .env("PAGE", &address);
        npm
    };
    run(&mut npm(&["ci", "--no-audit", "--no-fund"]))?;
    if options.measure {
        return run(npm(&["run", "measure"]).env("SCREENSHOTS", root().join("target")));
    }
    let program = match &options.program {
        Some(program) => fs::canonicalize(program).context("--program")?,
        None => {
            run(cargo().args(["build", "--package", "hexwarp", "--target-dir", "target"]))?;
            root().join("target/debug/hexwarp")
        }
    };
    run(&mut npm(&["run", "check"]))?;
    run(npm(&["test"]).env("HEXWARP", program))
}

/// Puts the page's files in `folder`, in place of all that it holds.
pub fn build(folder: &Path) -> Result<()> {
    run(cargo_for_wasm()?
        .args(["build", "--release", "--package", "hexwarp-web"])
        .args(["--target", TARGET, "--target-dir", "target/wasm"]))?;
    if folder.exists() {
        fs::remove_dir_all(folder)?;
    }
    fs::create_dir_all(folder)?;
    for entry in fs::read_dir(root().join("crates/web/page"))? {
        let entry = entry?;
        fs::copy(entry.path(), folder.join(entry.file_name()))?;
    }
    let module = root().join(format!("target/wasm/{TARGET}/release/hexwarp_web.wasm"));
    fs::copy(module, folder.join("hexwarp.wasm"))?;
    Ok(())
}

fn cargo_for_wasm() -> Result<Command> {
    let other = root().join(OTHER_TOOLCHAIN).join("bin");
    if other.join("cargo").exists() {
        let mut command = Command::new(other.join("cargo"));
        command
            .current_dir(root())
            .env("RUSTC", other.join("rustc"));
        // Set by rustup, it would have one compiler load the other's libraries.
        command.env_remove("LD_LIBRARY_PATH");
        return Ok(command);
    }
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()));
    let libraries = rustc
        .args(["--print", "target-libdir", "--target", TARGET])
        .output()?;
    ensure!(
        Path::new(String::from_utf8(libraries.stdout)?.trim()).is_dir(),
        "the page needs Rust's target for WebAssembly: rustup target add {TARGET}"
    );
    Ok(cargo())
}

fn serve(listener: &TcpListener, folder: &Path) {
    thread::scope(|scope| {
        for stream in listener.incoming().flatten() {
            // A browser opens connections ahead of its requests, and drops those that it does not need.
            scope.spawn(move || _ = answer(&stream, folder));
        }
    });
}

/// Sends one of the files that lie directly in `folder`.
fn answer(mut stream: &TcpStream, folder: &Path) -> Result<()> {
    let mut head = BufReader::new(stream).lines().map_while(Result::ok);
    let request = head.next().context("there is no request")?;
    head.find(String::is_empty);
    let name = match request
        .strip_prefix("GET /")
        .and_then(|rest| rest.split([' ', '?']).next())
    {
        Some("") => "index.html",
        name => name.unwrap_or_default(),
    };
    let file = fs::read_dir(folder)?
        .flatten()
        .find(|entry| entry.file_name() == name);
    let (status, body) = match file {
        Some(file) => ("200 OK", fs::read(file.path())?),
        None => ("404 Not Found", Vec::new()),
    };
    let kind = match name.rsplit('.').next() {
        Some("html") => "text/html",
        Some("css") => "text/css",
        Some("js") => "text/javascript",
        Some("svg") => "image/svg+xml",
        Some("wasm") => "application/wasm",
        _ => "text/plain",
    };
    let length = body.len();
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {kind}\r\nContent-Length: {length}\r\nConnection: close\r\n\r\n"
    );
    Ok(stream.write_all(&[head.into(), body].concat())?)
}
