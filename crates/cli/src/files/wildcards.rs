//! Expands `*` and `?` in the names of inputs, which the shells of Windows leave to the program.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use glob::MatchOptions;

use super::InFile;
use super::input::split_part;

/// The files that `path` stands for, in the order of their names. A file of that very name wins.
pub fn matches(path: &Path) -> Result<Vec<PathBuf>> {
    let (file, part) = split_part(path);
    // The question mark of a long path on Windows is no wildcard.
    let has_wildcard = |text: &&str| text.trim_start_matches(r"\\?\").contains(['*', '?']);
    let Some(text) = file.to_str().filter(has_wildcard) else {
        return Ok(vec![path.to_owned()]);
    };
    if file.exists() {
        return Ok(vec![path.to_owned()]);
    }
    let options = MatchOptions {
        case_sensitive: !cfg!(windows),
        require_literal_separator: true,
        require_literal_leading_dot: true,
    };
    let find = || {
        // Brackets are ordinary letters in a name on Windows.
        let found = glob::glob_with(&text.replace('[', "[[]"), options);
        let mut paths = Vec::new();
        for file in found.context("this is no valid pattern")? {
            let mut name = file?.into_os_string();
            name.push(part.map(|part| format!("[{part}]")).unwrap_or_default());
            paths.push(name.into());
        }
        ensure!(!paths.is_empty(), "no file has such a name");
        Ok(paths)
    };
    find().in_file(path)
}

/// The one file that `path` stands for.
pub fn only_match(path: &Path) -> Result<PathBuf> {
    match &matches(path)?[..] {
        [only] => Ok(only.clone()),
        all => bail!(
            "{}: {} files have such a name; choose one",
            path.display(),
            all.len()
        ),
    }
}
