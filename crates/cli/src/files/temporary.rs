//! A file that is removed unless it is kept, even if the program is interrupted.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

/// The file that is being written, if one is. The program writes one at a time.
static UNFINISHED: Mutex<Option<PathBuf>> = Mutex::new(None);

fn unfinished() -> MutexGuard<'static, Option<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn create(folder: &Path) -> io::Result<NamedTempFile> {
    #[cfg(unix)]
    {
        static WATCH: std::sync::Once = std::sync::Once::new();
        // Without the watcher the file is still written, and that matters more.
        WATCH.call_once(|| _ = remove_on_signal());
    }
    // Held meanwhile, so that no signal comes between the file and the record of it.
    let mut path = unfinished();
    // Opened here to get ordinary permissions, where the default is the owner's alone.
    let open = |path: &Path| File::create_new(path);
    let file = tempfile::Builder::new()
        .prefix(".hexwarp-")
        .make_in(folder, open)?;
    *path = Some(file.path().to_owned());
    Ok(file)
}

#[cfg(unix)]
fn remove_on_signal() -> io::Result<()> {
    use signal_hook::consts::{SIGINT, SIGTERM};
    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM])?;
    let watcher = std::thread::Builder::new().spawn(move || {
        for signal in &mut signals {
            let path = unfinished();
            // A file that was kept has another name by now.
            _ = path.as_ref().map(std::fs::remove_file);
            // Dying of the signal is what stops a shell's loop.
            _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
    watcher.map(drop)
}
