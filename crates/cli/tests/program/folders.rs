//! Several inputs, and a folder as the output.

use std::fs;

use image::{GenericImageView, RgbImage};

use crate::samples::{self, photo};
use crate::support::Folder;

fn names(folder: &Folder) -> Vec<String> {
    let entries = fs::read_dir(folder.path("small")).unwrap();
    let mut names =
        Vec::from_iter(entries.map(|each| each.unwrap().file_name().into_string().unwrap()));
    names.sort();
    names
}

#[test]
fn each_output_is_that_of_its_own_run() {
    let folder = samples::folder();
    RgbImage::new(30, 90)
        .save(folder.path("tall.v2.png"))
        .unwrap();
    for threads in [1, 2, 8] {
        let facts = folder.json(&format!(
            "resize *.jpg --size 20x tall.v2.png hex.npy small --threads {threads}"
        ));
        assert_eq!(names(&folder), ["hex.npy", "photo.jpg", "tall.v2.png"]);
        let files = facts["files"].as_array().unwrap();
        let heights = Vec::from_iter(files.iter().map(|file| &file["size"][1]));
        assert_eq!(heights, [15, 60, 24]);
        for file in files {
            let [input, output] = ["input", "output"].map(|key| file[key].as_str().unwrap());
            folder.run(&format!("resize {input} --size 20x one-{input}"));
            assert_eq!(folder.read(output), folder.read(&format!("one-{input}")));
            fs::remove_file(folder.path(&format!("one-{input}"))).unwrap();
        }
    }
    assert_eq!(
        folder.json("resize photo.png o.png --size x12")["size"][0],
        16
    );
}

#[test]
fn a_bad_file_is_reported_and_the_others_go_on() {
    let folder = samples::folder();
    folder.write("cut.png", &folder.read("photo.png")[..60]);
    let line = "warp cut.png photo.png spots.csv absent.png *.bmp hex.npy small --rotate 5";
    let output = folder.command(line).output().unwrap();
    let errors = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(1));
    for name in ["cut.png", "spots.csv", "absent.png", "*.bmp"] {
        assert!(errors.contains(&format!("error: {name}: ")), "{errors}");
    }
    assert!(errors.ends_with("error: 4 of 6 could not be converted\n"));
    assert_eq!(names(&folder), ["hex.npy", "photo.png"]);
}

#[test]
fn what_would_lose_a_file_is_refused_before_any_work() {
    let folder = samples::folder();
    folder.write("small/photo.npy", folder.read("map.npy"));
    for (line, words) in [
        (
            "resize hex.npy photo.png photo.jpg small --scale 2 --format tif",
            "both be written",
        ),
        ("resize hex.npy hex.npy small --scale 2", "both be written"),
        (
            "resize hex.npy small/../small/photo.npy small --scale 2",
            "would replace the input",
        ),
        (
            "warp hex.npy photo.png small --map small/photo.npy --format npy",
            "would replace the input",
        ),
        ("resize photo.png . --scale 2", "would replace the input"),
        (
            "resize hex.npy photo.png o.png --scale 2",
            "must be a folder",
        ),
        (
            "resize hex.npy photo.png small --scale 2 --quality 50",
            "none is JPEG",
        ),
        (
            "resize photo.png o.png --scale 2 --format png",
            "--format does not apply",
        ),
    ] {
        assert!(folder.refusal(line).contains(words), "{line}");
        assert_eq!(names(&folder), ["photo.npy"]);
    }
    assert_eq!(
        image::open(folder.path("photo.png")).unwrap().to_rgb8(),
        photo()
    );
}

#[test]
fn tables_scans_and_slides_get_a_format() {
    let folder = samples::folder();
    folder.run("from-hex scan.ang small");
    folder.run("from-hex spots.csv hex.npy small --format fits.gz");
    folder.run("to-hex photo.png small --sites spots.csv");
    assert_eq!(
        names(&folder),
        ["hex.fits.gz", "photo.csv", "scan.ang", "spots.fits.gz"]
    );
    fs::create_dir(folder.path("brain.1")).unwrap();
    fs::rename(folder.path("outs"), folder.path("brain.1/outs")).unwrap();
    folder.run("from-hex brain.1/outs small --value Actb --format png");
    assert_eq!(names(&folder)[0], "brain.1.png");
}

#[test]
fn a_note_that_files_share_is_told_once() {
    let folder = samples::folder();
    let facts = folder.json("warp photo.png mask.png small --homography 0.2,0,0,0,0.2,0,0,0,1");
    let [note] = &facts["notes"].as_array().unwrap()[..] else {
        panic!("{facts}");
    };
    assert!(
        note.as_str()
            .unwrap()
            .starts_with("photo.png, mask.png: this warp shrinks")
    );
}

#[test]
fn a_lower_quality_gives_a_smaller_and_coarser_file() {
    let folder = samples::folder();
    let [low, high] = [10, 95].map(|quality| {
        folder.run(&format!(
            "resize photo.png o.jpg --scale 1 --quality {quality}"
        ));
        let (got, want) = (image::open(folder.path("o.jpg")).unwrap(), photo());
        let errors = got
            .pixels()
            .map(|(x, y, pixel)| u32::from(pixel[1].abs_diff(want[(x, y)][1])));
        (folder.read("o.jpg").len(), errors.sum::<u32>())
    });
    assert!(low.0 < high.0 && low.1 > 2 * high.1);
    folder.run("resize photo.png usual.jpg --scale 1");
    assert_eq!(folder.read("usual.jpg"), folder.read("o.jpg"));
    folder.run("resize photo.png photo.jpg small --scale 1 --quality 10");
    assert!(folder.read("small/photo.jpg").len() < high.0);
}

#[test]
fn every_shell_gets_the_options() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = Folder::new().run(&format!("completions {shell}"));
        assert!(script.contains("from-hex") && script.contains("row-spacing"));
    }
    assert!(
        Folder::new()
            .run("completions bash")
            .contains("conserve majority")
    );
}
