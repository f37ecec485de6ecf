//! The examples in `--help`, the README and the manual run.

use std::fs;
use std::path::Path;

use crate::samples;
use crate::support::Folder;

/// Runs the lines that call the program, in order and in one folder. Returns how many there were.
fn run_examples<'a>(lines: impl Iterator<Item = &'a str>) -> usize {
    let folder = samples::folder();
    let commands: Vec<_> = lines
        .filter_map(|line| line.trim().strip_prefix("hexwarp "))
        .collect();
    for command in &commands {
        folder.run(command.split(" #").next().unwrap());
    }
    commands.len()
}

#[test]
fn help_is_as_reviewed_and_its_examples_run() {
    for command in [
        "",
        "from-hex",
        "to-hex",
        "warp",
        "resize",
        "info",
        "demo",
        "completions",
    ] {
        let help = Folder::new().run(&format!("{command} --help"));
        insta::assert_snapshot!(
            format!("help_{command}").trim_end_matches('_'),
            help,
            "--help"
        );
        assert!(run_examples(help.split_once("Examples:").unwrap().1.lines()) > 0);
    }
}

#[test]
fn shell_examples_in_the_manual_run() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let pages = fs::read_dir(root.join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let is_page =
        |path: &std::path::PathBuf| path.is_file() && path.extension() == Some("md".as_ref());
    let mut count = 0;
    for page in pages.chain([root.join("README.md")]).filter(is_page) {
        let text = fs::read_to_string(page)
            .unwrap()
            .replace('\r', "")
            .replace("\\\n", " ");
        let blocks = text
            .split("```")
            .skip(1)
            .step_by(2)
            .filter_map(|block| block.strip_prefix("sh\n"));
        count += run_examples(blocks.flat_map(str::lines));
    }
    assert!(count > 0);
}
