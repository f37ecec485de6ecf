//! The papers' experiments, run as `cargo xtask experiments`.

mod bsplines;
mod hexagons;
mod measure;
mod noise;
mod output;
mod rims;
mod scene;

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Parser;

use output::Report;

/// Repeat the papers' experiments, and write their tables and pictures.
#[derive(Parser)]
#[command(bin_name = "cargo xtask experiments")]
struct Arguments {
    /// A PNG or JPEG of at least 256 × 256 pixels, in place of the made-up scene
    image: Option<PathBuf>,
    /// Where experiments.md and images/ go [default: docs, or target/experiments for an IMAGE]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

fn main() -> Result<()> {
    let Arguments { image, out } = Arguments::parse();
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2);
    let root = root.expect("this package lies in the workspace");
    let (scene, name, folder) = match image {
        Some(path) => (
            scene::read(&path)?,
            format!("`{}`", path.display()),
            "target/experiments",
        ),
        None => (scene::dead_leaves(), "overlapping discs".to_owned(), "docs"),
    };
    let folder = out.unwrap_or_else(|| root.join(folder));

    let mut report = Report::from_page(&root.join("docs/experiments.md"))?;
    report.fill(
        "scene",
        &format!("The scene is {name}, {0} × {0} pixels.\n", scene.nrows()),
    )?;
    bsplines::run(&scene, &mut report)?;
    hexagons::run(&scene, &mut report)?;
    rims::run(&mut report)?;
    noise::run(&mut report)?;
    println!("wrote {}", report.save(&folder)?.display());
    Ok(())
}
