//! What differs on Windows. All but the last part hold on every system, and run on each.

use std::fs;

use serde_json::Value;

use crate::samples;
use crate::support::Folder;

/// Runs a command whose arguments hold spaces.
fn json(folder: &Folder, arguments: &[&str]) -> Value {
    let output = folder.command("--json").args(arguments).output().unwrap();
    assert!(output.status.success(), "{arguments:?}: {output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

fn names(folder: &Folder, within: &str) -> Vec<String> {
    let entries = fs::read_dir(folder.path(within)).unwrap();
    let mut names: Vec<_> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn a_path_can_have_spaces_accents_and_any_script() {
    let folder = samples::folder();
    folder.run("resize photo.png plain.png --scale 0.5");
    fs::create_dir(folder.path("Mes données")).unwrap();
    let (input, output) = ("Mes données/épreuve n° 1.png", "Mes données/試料 🔬 ß.PNG");
    folder.write(input, folder.read("photo.png"));

    let absolute = folder.path(input).into_os_string().into_string().unwrap();
    for input in [input, &absolute, "Mes d*/é*.png"] {
        json(&folder, &["resize", input, output, "--scale", "0.5"]);
        assert_eq!(folder.read(output), folder.read("plain.png"), "{input}");
        assert_eq!(names(&folder, "Mes données").len(), 2);
        fs::remove_file(folder.path(output)).unwrap();
    }
    assert!(folder.refusal("info absént.png").contains("absént.png"));
}

#[test]
fn an_output_replaces_the_file_that_is_there() {
    let folder = samples::folder();
    folder.save("v.npy", samples::noise((12, 10)).mapv(f64::abs).view());
    folder.run("from-hex hex.npy new.npy --variance v.npy");
    // Longer than what replaces them, so that a tail would show.
    for name in ["o.npy", "o.variance.npy"] {
        folder.write(name, "old".repeat(9999));
    }
    let before = names(&folder, "");
    folder.run("from-hex hex.npy o.npy --variance v.npy");
    assert_eq!(folder.read("o.npy"), folder.read("new.npy"));
    assert_eq!(
        folder.read("o.variance.npy"),
        folder.read("new.variance.npy")
    );
    assert_eq!(names(&folder, ""), before);
}

#[test]
fn an_output_can_replace_its_own_input() {
    let folder = samples::folder();
    for (command, name) in [
        ("resize --scale 0.5", "photo.png"),
        ("from-hex", "hex.npy"),
        ("from-hex", "scan.ang"),
    ] {
        folder.run(&format!("{command} {name} new-{name}"));
        folder.run(&format!("{command} {name} {name}"));
        assert_eq!(folder.read(name), folder.read(&format!("new-{name}")));
    }
}

#[cfg(windows)]
mod only_there {
    use std::fs::File;
    use std::os::windows::fs::OpenOptionsExt;
    use std::os::windows::process::CommandExt;
    use std::process::Command;
    use std::{env, thread};

    use windows_sys::Win32::Foundation::STATUS_CONTROL_C_EXIT;
    use windows_sys::Win32::System::Console::{
        CTRL_C_EVENT, GenerateConsoleCtrlEvent, SetConsoleCtrlHandler,
    };

    use super::*;
    use crate::samples::{SCAN_HEADER, scan_rows};

    #[test]
    fn wildcards_take_backslashes_drives_and_either_case() {
        let folder = samples::folder();
        fs::create_dir(folder.path("in")).unwrap();
        folder.write("in/Scan 1.PNG", folder.read("photo.png"));
        let plain = folder.path(r"in\*.png");
        let verbatim = fs::canonicalize(folder.path("in")).unwrap().join("*.png");
        for pattern in [
            r"in\scan ?.png",
            r".\*\*1.png",
            plain.to_str().unwrap(),
            verbatim.to_str().unwrap(),
        ] {
            assert_eq!(json(&folder, &["info", pattern])["format"], "PNG");
        }
    }

    #[test]
    fn a_file_that_another_program_has_open_is_left_as_it_is() {
        let folder = samples::folder();
        folder.write("o.npy", "old");
        let before = names(&folder, "");
        // As a spreadsheet or a viewer does, it lets others do no more than read.
        const SHARE_READ: u32 = 1;
        let mut options = File::options();
        let open = options
            .read(true)
            .share_mode(SHARE_READ)
            .open(folder.path("o.npy"));
        let _open = open.unwrap();
        let message = folder.refusal("from-hex hex.npy o.npy");
        assert!(
            message.contains("o.npy") && message.contains("another program"),
            "{message}"
        );
        assert_eq!(
            (folder.text("o.npy"), names(&folder, "")),
            ("old".into(), before)
        );
    }

    /// Ctrl-C goes to every process on a console, so the test starts itself again on one of its own.
    #[test]
    fn ctrl_c_removes_the_temporary_file() {
        const ALONE: &str = "HEXWARP_TEST_HAS_ITS_OWN_CONSOLE";
        // Wine sends the event to the sender's group of processes.
        const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
        const CREATE_NO_WINDOW: u32 = 0x0800_0000;
        if env::var_os(ALONE).is_some() {
            return interrupt();
        }
        let output = Command::new(env::current_exe().unwrap())
            .args(["--exact", thread::current().name().unwrap()])
            .env(ALONE, "1")
            .creation_flags(CREATE_NO_WINDOW | CREATE_NEW_PROCESS_GROUP)
            .output()
            .unwrap();
        let said = String::from_utf8_lossy(&output.stdout);
        assert!(said.contains("ok. 1 passed"), "{said}");
    }

    #[expect(unsafe_code, reason = "no safe call presses Ctrl-C")]
    fn interrupt() {
        extern "system" fn survive(_event: u32) -> i32 {
            1
        }
        // SAFETY: the handler does nothing. The call without one turns Ctrl-C on again: a new
        // group ignores it, and the program would inherit that.
        unsafe {
            SetConsoleCtrlHandler(None, 0);
            SetConsoleCtrlHandler(Some(survive), 1);
        }
        let folder = Folder::new();
        folder.write("in.ang", SCAN_HEADER.to_owned() + &scan_rows(10));
        folder.write("o.ang", "old");
        let mut command = folder.command("from-hex in.ang o.ang --pixel 0.0005");
        let mut child = command.spawn().unwrap();
        let is_long = |name: &String| {
            fs::metadata(folder.path(name)).is_ok_and(|about| about.len() > 100_000)
        };
        while !names(&folder, "").iter().any(is_long) {
            assert!(child.try_wait().unwrap().is_none());
            thread::yield_now();
        }
        // SAFETY: the call takes no pointers.
        if unsafe { GenerateConsoleCtrlEvent(CTRL_C_EVENT, 0) } == 0 {
            child.kill().unwrap();
        }
        assert_eq!(child.wait().unwrap().code(), Some(STATUS_CONTROL_C_EXIT));
        assert_eq!(names(&folder, ""), ["in.ang", "o.ang"]);
        assert_eq!(folder.text("o.ang"), "old");
    }
}
