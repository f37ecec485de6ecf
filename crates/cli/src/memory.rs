//! Runs a command on files that are held in memory, for a caller with no disk, terminal or clock.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::args::Arguments;
use crate::commands;
use crate::report::Report;
pub use crate::report::Summary;

/// The contents of files, by name. There are no folders.
pub type Files = BTreeMap<PathBuf, Arc<[u8]>>;

thread_local! {
    /// The files that stand in for the disk while [`run`] lasts.
    static FILES: RefCell<Option<Files>> = const { RefCell::new(None) };
}

/// Runs a command on this thread alone, and adds its outputs to `files`. A failure comes with the
/// message that the program would print.
pub fn run(files: &mut Files, arguments: &[String]) -> Result<Summary, String> {
    let arguments = Arguments::read(arguments.iter().map(Into::into).collect());
    let arguments = arguments.map_err(|error| {
        // The paragraphs after the first are on usage, which only a terminal has.
        let text = error.to_string();
        let message = text.split("\n\n").next().unwrap_or_default();
        message.trim_start_matches("error: ").trim_end().to_owned()
    })?;
    let mut report = Report::untimed();
    FILES.set(Some(std::mem::take(files)));
    let outcome = commands::run(&arguments.command, 1, &mut report);
    *files = FILES.take().unwrap_or_default();
    outcome.map_err(|error| format!("{error:#}"))?;
    Ok(report.finish())
}

/// Whether this thread's files are in memory, and not on the disk.
pub(crate) fn is_in_use() -> bool {
    FILES.with_borrow(Option::is_some)
}

pub(crate) fn read(path: &Path) -> Option<Arc<[u8]>> {
    FILES.with_borrow(|files| files.as_ref()?.get(path).cloned())
}

pub(crate) fn write(path: &Path, contents: Vec<u8>) {
    FILES.with_borrow_mut(|files| files.as_mut()?.insert(path.into(), contents.into()));
}
