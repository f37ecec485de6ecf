//! What a run leaves behind when it is interrupted, or runs out of room.

#![cfg(target_os = "linux")]

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::Command;

use flate2::write::GzEncoder;

use crate::samples::{self, SCAN_HEADER, scan_rows};
use crate::support::{Folder, npy};

/// Runs a line of the shell in which `$0` is the program.
fn shell(folder: &Folder, line: &str) -> Command {
    let mut command = Command::new("sh");
    command
        .args(["-c", line, env!("CARGO_BIN_EXE_hexwarp")])
        .current_dir(folder.path(""));
    command
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let folder = Folder::new();
    folder.write("in.ang", SCAN_HEADER.to_owned() + &scan_rows(10));
    let line = "trap '' HUP; exec \"$0\" from-hex in.ang o.ang --pixel 0.005 >/dev/null";
    let mut child = shell(&folder, line).spawn().unwrap();
    let files = || fs::read_dir(folder.path("")).unwrap().flatten();
    while !files().any(|file| file.metadata().is_ok_and(|about| about.len() > 100_000)) {
        std::thread::yield_now();
    }
    shell(&folder, &format!("kill -HUP {}", child.id()))
        .status()
        .unwrap();
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_limit_on_file_size_leaves_both_outputs_as_they_were() {
    let folder = Folder::new();
    folder.save("a.npy", samples::noise((30, 30)).mapv(f64::abs).view());
    folder.write("b.npy", npy("|u1", false, &[30, 30], &[1; 900]));
    folder.write("o.npy", "old");
    folder.write("o.variance.npy", "old");
    // The bytes of the values would fit, and the floats of their variances do not.
    let line = "ulimit -f 4; exec \"$0\" warp b.npy o.npy --shift 0,0 --variance a.npy";
    let output = shell(&folder, line).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write"));
    assert_eq!(
        ["o.npy", "o.variance.npy"].map(|name| folder.text(name)),
        ["old"; 2]
    );
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 4);
}

#[test]
fn a_signal_removes_the_temporary_file() {
    for signal in [1, 2, 15] {
        let folder = Folder::new();
        folder.write("in.ang", SCAN_HEADER.to_owned() + &scan_rows(10));
        let files = || fs::read_dir(folder.path("")).unwrap().flatten();
        // The tests themselves may have been started with signals ignored.
        let line = "exec env --default-signal \"$0\" from-hex in.ang o.ang --pixel 0.0005";
        let mut child = shell(&folder, line).spawn().unwrap();
        while !files().any(|file| file.metadata().is_ok_and(|about| about.len() > 100_000)) {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::yield_now();
        }
        let kill = format!("kill -{signal} {}", child.id());
        Command::new("sh").args(["-c", &kill]).status().unwrap();
        assert_eq!(
            (child.wait().unwrap().signal(), files().count()),
            (Some(signal), 1)
        );
    }
}

#[test]
fn a_full_standard_output_fails_only_a_command_that_has_no_other_result() {
    let folder = samples::folder();
    let succeeds = |line| {
        let full = File::create("/dev/full").unwrap();
        folder
            .command(line)
            .stdout(full)
            .output()
            .unwrap()
            .status
            .success()
    };
    assert!(succeeds("from-hex spots.csv o.npy") && !succeeds("info spots.csv"));
}

#[test]
fn endless_rows_lines_or_comments_are_refused() {
    let folder = Folder::new();
    let packed = |text: String| {
        let mut packer = GzEncoder::new(Vec::new(), flate2::Compression::fast());
        packer.write_all(text.as_bytes()).unwrap();
        packer.finish().unwrap()
    };
    for (line, words) in [
        ("1,2,3\n", "does not fit in memory"),
        ("#\n", "500,000 lines"),
        ("1,", "64 MiB"),
    ] {
        let rows = packed(line.repeat(100_000)).repeat(1000);
        folder.write("t.csv.gz", [packed("x,y,v\n".into()), rows].concat());
        let line = "ulimit -v 400000; exec \"$0\" from-hex t.csv.gz o.npy --threads 1";
        let output = shell(&folder, line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && message.contains(words),
            "{message}"
        );
    }
}

#[test]
fn millions_of_columns_are_refused() {
    let folder = Folder::new();
    folder.write("t.csv", ("1,".repeat(1_100_000) + "1\n").repeat(2));
    assert!(folder.refusal("info t.csv").contains("a million columns"));
}
