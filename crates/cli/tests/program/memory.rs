//! A command on files in memory does what the program does on the disk.

use std::path::Path;

use hexwarp::memory::{self, Files, Summary};

use crate::samples;

fn run(files: &mut Files, line: &str) -> Result<Summary, String> {
    memory::run(files, &Vec::from_iter(line.split(' ').map(String::from)))
}

#[test]
fn outputs_notes_and_messages_are_the_programs() {
    let folder = samples::folder();
    let inputs = ["photo.png", "scan.ang", "spots.csv"];
    let mut files = Files::from(inputs.map(|name| (name.into(), folder.read(name).into())));
    for line in [
        "warp photo.png o.tif --rotate 30 --size fit",
        "from-hex scan.ang o.ang",
        "from-hex spots.csv o.png --colormap magma",
    ] {
        let (summary, mut facts) = (run(&mut files, line).unwrap(), folder.json(line));
        facts.as_object_mut().unwrap().remove("seconds");
        assert_eq!(summary.json(), facts);
        let output = line.split(' ').nth(2).unwrap();
        assert_eq!(*files[Path::new(output)], folder.read(output));
        assert!(!Path::new(output).exists());
    }
    for line in [
        "resize spots.csv p.npy --scale 2",
        "warp photo.png p.npy --shift 1",
    ] {
        let message = run(&mut files, line).err().unwrap();
        let printed = folder.refusal(line);
        assert_eq!(printed.lines().next().unwrap(), format!("error: {message}"));
    }
    assert_eq!(files.len(), 6);
}

#[test]
fn the_disk_is_out_of_reach() {
    for line in ["info Cargo.toml", "info src"] {
        let message = run(&mut Files::new(), line).err().unwrap();
        assert!(message.ends_with("there is no such file"), "{message}");
    }
}
