//! The names of a folder's outputs.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::Task;
use crate::files::{self, Format};

/// The input's own name, with another `ending` if one is given.
pub fn of_output(input: &Path, ending: Option<&str>) -> Result<OsString, String> {
    let (file, _) = files::split_part(input);
    let mut name = PathBuf::from(file.file_name().unwrap_or_default());
    if file.is_dir() {
        // Space Ranger calls the folder of every slide `outs`, and names the one above it.
        let whole = fs::canonicalize(file).unwrap_or_default();
        let own = whole.iter().rfind(|part| *part != "outs");
        return match (own, ending) {
            (Some(own), Some(ending)) => Ok(joined(own.into(), ending)),
            _ => Err(format!(
                "this is a folder; name its files, as in {}, or for a Space Ranger folder give --format",
                file.join("*.png").display()
            )),
        };
    }
    let is_packed = (name.extension()).is_some_and(|own| own.eq_ignore_ascii_case("gz"));
    if is_packed && (ending.is_some() || files::format_of(&name).is_none()) {
        name.set_extension("");
    }
    match (ending, files::format_of(&name)) {
        (Some(ending), _) => Ok(joined(name.with_extension("").into(), ending)),
        (None, Some(format)) if format != Format::Csv => Ok(name.into()),
        (None, _) => Err("its name suggests no format for its output; give --format".into()),
    }
}

fn joined(mut stem: OsString, ending: &str) -> OsString {
    stem.push(format!(".{ending}"));
    stem
}

/// Refuses two outputs of one name, and an output in the place of a file that is to be read.
pub fn check(tasks: &[Task], side_inputs: &[PathBuf], has_variances: bool) -> Result<()> {
    let inputs = tasks.iter().map(|task| &task.input).chain(side_inputs);
    let read: HashMap<_, _> = inputs
        .map(|input| (identity(files::split_part(input).0), input))
        .collect();
    let mut written = HashMap::new();
    for Task { input, output } in tasks {
        let Ok(output) = output else { continue };
        let variances = files::path_of_variances(output).filter(|_| has_variances);
        for output in [output].into_iter().chain(&variances) {
            let place = identity(output);
            if let Some(replaced) = read.get(&place) {
                bail!(
                    "the output {} would replace the input {}; choose another folder, or another --format",
                    output.display(),
                    replaced.display()
                );
            }
            if let Some(other) = written.insert(place, input) {
                bail!(
                    "{} and {} would both be written to {}; rename one, or convert them into different folders",
                    other.display(),
                    input.display(),
                    output.display()
                );
            }
        }
    }
    Ok(())
}

/// The same for all names of one file, whether it exists or not.
fn identity(path: &Path) -> OsString {
    let in_its_folder = || {
        Some(
            fs::canonicalize(path.parent()?)
                .ok()?
                .join(path.file_name()?),
        )
    };
    let whole = fs::canonicalize(path).ok().or_else(in_its_folder);
    let whole = whole.unwrap_or_else(|| path.to_owned());
    // The usual file systems of Windows and macOS ignore the case of letters.
    match cfg!(any(windows, target_os = "macos")) {
        true => whole.to_string_lossy().to_lowercase().into(),
        false => whole.into(),
    }
}
