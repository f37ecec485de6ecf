//! Builds the manual with MkDocs, whose settings are in `xtask/site`, and adds the browser page.

use anyhow::Result;

use crate::python::Environment;
use crate::{root, run, web};

const TOOLS: [&str; 3] = [
    "mkdocs~=1.6",
    "mkdocs-material~=9.8",
    "mkdocstrings-python~=2.0",
];

/// Fails on a link to a page, a heading or a file that does not exist.
pub fn build() -> Result<()> {
    let (mut mkdocs, site) = (
        Environment::with(&TOOLS)?.python(),
        root().join("target/site"),
    );
    run(mkdocs
        .env("NO_MKDOCS_2_WARNING", "1")
        .args(["-m", "mkdocs", "build", "--strict"])
        .args(["--config-file", "xtask/site/mkdocs.yml", "--site-dir"])
        .arg(&site))?;
    web::build(&site.join("page"))?;
    println!("To read it, run: python3 -m http.server --bind 127.0.0.1 --directory {site:?}");
    Ok(())
}
