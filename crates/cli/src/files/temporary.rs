//! Files that are removed unless they are kept, even if the program is interrupted.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::{Builder, NamedTempFile};

/// The files that have been created. One that was kept has another name by now.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// No signal ends the program while this is held.
fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

fn builder() -> Builder<'static, 'static> {
    let mut builder = Builder::new();
    builder.prefix(".hexwarp-");
    builder
}

pub fn create(folder: &Path) -> io::Result<NamedTempFile> {
    #[cfg(any(unix, windows))]
    {
        static WATCH: std::sync::Once = std::sync::Once::new();
        // Without the watcher the file is still written, and that matters more.
        WATCH.call_once(|| _ = remove_on_signal());
    }
    let mut paths = unfinished();
    // Opened here to get ordinary permissions, where the default is the owner's alone.
    let file = builder().make_in(folder, |path| File::create_new(path))?;
    paths.push(file.path().to_owned());
    Ok(file)
}

/// Gives each file its name. If one cannot take it, the others get their old contents back, and
/// the error comes with its place in the list.
pub fn keep_all(files: Vec<(NamedTempFile, &Path)>) -> Result<(), (usize, io::Error)> {
    let _no_signal = unfinished();
    let (count, mut replaced) = (files.len(), Vec::new());
    for (index, (file, target)) in files.into_iter().enumerate() {
        let outcome = (|| {
            if index + 1 < count {
                let folder = file.path().parent().unwrap_or(Path::new("."));
                // Not every file system has links.
                let save = |path: &Path| {
                    fs::hard_link(target, path).or_else(|_| fs::copy(target, path).map(drop))
                };
                let old = target
                    .exists()
                    .then(|| builder().make_in(folder, save))
                    .transpose()?;
                file.persist(target)?;
                replaced.push((old, target));
                return Ok(());
            }
            Ok(file.persist(target).map(drop)?)
        })();
        if let Err(error) = outcome {
            for (old, target) in replaced {
                match old {
                    Some(old) => _ = old.persist(target),
                    None => _ = fs::remove_file(target),
                }
            }
            return Err((index, explained(error)));
        }
    }
    Ok(())
}

/// Windows says no more than "access is denied" when the file to be replaced is open.
fn explained(error: io::Error) -> io::Error {
    const ACCESS_DENIED: i32 = 5;
    match error.raw_os_error() {
        Some(ACCESS_DENIED) if cfg!(windows) => {
            io::Error::other(format!("close it if another program has it open: {error}"))
        }
        _ => error,
    }
}

#[cfg(unix)]
fn remove_on_signal() -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ};
    let wanted = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ];
    let mut signals = signal_hook::iterator::Signals::new(
        wanted.into_iter().filter(|&signal| !is_ignored(signal)),
    )?;
    let watcher = std::thread::Builder::new().spawn(move || {
        // A write past the limit on a file's size fails if its signal is caught, and says why.
        for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
            let paths = unfinished();
            paths.iter().for_each(|path| _ = fs::remove_file(path));
            // Dying of the signal is what stops a shell's loop.
            _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
    watcher.map(drop)
}

/// For Ctrl-C, Ctrl-Break and the closing of the console.
#[cfg(windows)]
#[expect(unsafe_code, reason = "no safe call handles a console's events")]
fn remove_on_signal() -> io::Result<()> {
    use windows_sys::Win32::Foundation::STATUS_CONTROL_C_EXIT;
    use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;

    // Windows calls this on a new thread. A file that is still open vanishes with the process.
    extern "system" fn remove_and_exit(_event: u32) -> i32 {
        let paths = unfinished();
        paths.iter().for_each(|path| _ = fs::remove_file(path));
        // This status is what stops a batch file.
        std::process::exit(STATUS_CONTROL_C_EXIT)
    }
    // SAFETY: the handler has the type that Windows expects, and can run at any time.
    match unsafe { SetConsoleCtrlHandler(Some(remove_and_exit), 1) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

/// Whether the parent has asked that a signal do nothing, as `nohup` does.
#[cfg(unix)]
#[expect(unsafe_code, reason = "no safe call reads a signal's action")]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only fills that one.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

#[test]
fn files_are_replaced_together_or_not_at_all() {
    let folder = tempfile::tempdir().unwrap();
    let [old, new, blocked] = ["old", "new", "blocked"].map(|name| folder.path().join(name));
    fs::write(&old, "before").unwrap();
    fs::create_dir(&blocked).unwrap();
    let files =
        [&old, &new, &blocked].map(|target| (create(folder.path()).unwrap(), target.as_path()));
    assert_eq!(keep_all(files.into()).unwrap_err().0, 2);
    assert_eq!(fs::read(&old).unwrap(), b"before");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}
