//! Each option reaches the library, and each result reaches the user.

use std::process::Stdio;

use ndarray::{Array2, s};
use resample::{
    Boundary, Fill, HexGrid, Layout, Method, Options, Order, PixelGrid, Plan, Prefilter,
};

use crate::samples::{self, noise};
use crate::support::{assert_close, notes, npy};

#[test]
fn options_mean_what_they_do_in_the_library() {
    let (folder, input) = (samples::folder(), noise((12, 10)));
    let grid = HexGrid::new()
        .layout(Layout::EvenQ)
        .spacing(2.0)
        .row_spacing(1.5);
    let hex = "--layout even-q --spacing 2 --row-spacing 1.5 --kernel hex2 --boundary periodic --fill extend";
    let options = Options::new()
        .kernel("hex2".parse().unwrap())
        .boundary(Boundary::Periodic)
        .fill(Fill::Extend);
    let window = PixelGrid::new()
        .pixel(0.7)
        .origin([-3.0, -1.0])
        .shape((5, 8));
    let linear = Order::new(1).unwrap();
    let cases = [
        (
            format!(
                "from-hex hex.npy out.npy {hex} --prefilter none --pixel 0.7 --origin -3,-1 --size 8x5"
            ),
            Plan::from_hex(
                (12, 10),
                &grid,
                &window,
                &options.prefilter(Prefilter::None),
            ),
        ),
        (
            format!("to-hex hex.npy out.npy {hex} --order 1 --origin -1,2 --size 3x4"),
            Plan::to_hex(
                (12, 10),
                &grid.origin([-1.0, 2.0]).shape((4, 3)),
                &options.order(linear),
            ),
        ),
        (
            "resize hex.npy out.npy --scale 0.66 --method interpolate --epsilon 0.01 --threads 1"
                .into(),
            Plan::resize(
                (12, 10),
                (8, 7),
                &Options::new()
                    .method(Method::Interpolate)
                    .epsilon("0.01".parse().unwrap()),
            ),
        ),
    ];
    for (line, plan) in cases {
        folder.run(&line);
        assert_close(
            &folder.load("out.npy"),
            plan.unwrap().apply(input.view()).unwrap().view(),
            0.0,
        );
    }
}

#[test]
fn warps_move_samples_where_they_say() {
    let (folder, input) = (samples::folder(), noise((12, 10)));
    let mut shifted = Array2::from_elem((12, 10), -7.0);
    shifted
        .slice_mut(s![1.., ..8])
        .assign(&input.slice(s![..11, 2..]));
    let map = ndarray::Array3::from_shape_fn((3, 4, 2), |(y, x, axis)| [2 * x, 3 * y][axis] as f64);
    folder.save("map.npy", map.view());
    let cases = [
        (
            "--rotate 90 --size fit",
            input.t().slice_move(s![..;-1, ..]),
        ),
        ("--corners 9,0,0,0,0,11,9,11", input.slice(s![.., ..;-1])),
        ("--shift -2,1 --fill -7", shifted.view()),
        (
            "--homography -1,0,2,0,-1,-1,0,0,-1 --fill -7",
            shifted.view(),
        ),
        ("--map map.npy", input.slice(s![..9;3, ..8;2])),
    ];
    for (options, want) in cases {
        folder.run(&format!("warp hex.npy out.npy {options}"));
        assert_close(&folder.load("out.npy"), want, 1e-10);
    }
}

#[test]
fn json_gives_the_window_and_the_times() {
    let facts = samples::folder().json("from-hex hex.npy out.npy --spacing 2");
    assert_eq!(
        (&facts["size"], &facts["pixel"]),
        (&[20, 20].into(), &1.0.into())
    );
    assert_eq!(facts["origin"], serde_json::json!([0.0, 0.0]));
    for stage in ["reading", "computing", "writing"] {
        assert!(facts["seconds"][stage].is_f64());
    }
}

#[test]
fn info_finds_the_lattice() {
    let facts = samples::folder().json("info spots.csv");
    let number = |key: &str| facts[key].as_f64().unwrap();
    assert_eq!(facts["sites"], 86);
    assert!((number("pitch") - 1.0).abs() < 1e-6 && number("residual") < 1e-5);
    assert!((number("rotation") + 0.3f64.to_degrees()).abs() < 1e-4);
}

#[test]
fn info_describes_a_table_without_positions() {
    let facts = samples::folder().json("info genes.csv");
    assert_eq!(
        (&facts["columns"], &facts["rows"]),
        (&["barcode", "Actb", "Gad1"].into(), &86.into())
    );
}

#[test]
fn conserve_accounts_for_all_the_flux() {
    let (folder, total) = (samples::folder(), noise((12, 10)).sum());
    assert!(!notes(
        &folder.json("from-hex hex.npy out.npy --method conserve"),
        "cuts off"
    ));
    let facts = folder.json("from-hex hex.npy out.npy --method conserve --size 7x9");
    let outside = facts["flux_outside"].as_f64().unwrap();
    assert!(
        notes(&facts, "cuts off") && (folder.load("out.npy").sum() + outside - total).abs() < 1e-10
    );

    folder.write("counts.npy", npy("|u1", false, &[2, 2], &[200; 4]));
    assert!(notes(
        &folder.json("resize counts.npy out.npy --size 1x1 --method conserve"),
        "from 800 to 255"
    ));
    assert!(!notes(
        &folder.json("resize counts.npy out.npy --size 1x1 --method conserve --dtype u16"),
        "sum"
    ));
}

#[test]
fn the_demo_ranks_the_kernels() {
    let folder = samples::folder();
    let facts = folder.json("demo new/pictures");
    let [nearest, box1, box2] =
        ["nearest", "box1", "box2"].map(|name| facts["psnr"][name].as_f64().unwrap());
    assert!(nearest + 3.0 < box1 && box1 + 3.0 < box2, "{facts}");
    for name in ["reconstruction.png", "moire.png"] {
        assert!(
            image::open(folder.path("new/pictures").join(name))
                .unwrap()
                .width()
                > 1600
        );
    }
    // Just below the horizon and away from the vanishing point, one floor is moiré and the other grey.
    let floors = image::open(folder.path("new/pictures/chequerboard.png"))
        .unwrap()
        .to_luma8();
    let [plain, smooth] = [12, 424].map(|left| {
        let row = (left..left + 100).map(|x| floors.get_pixel(x, 85)[0].abs_diff(128));
        row.max().unwrap()
    });
    assert!(plain > 100 && smooth < 20, "{plain} {smooth}");
}

#[test]
fn a_warp_that_shrinks_suggests_least_squares_and_conserve_reports_its_loss() {
    let folder = samples::folder();
    let suggests = |options: &str| {
        let output = folder
            .command(&format!("warp photo.png out.npy {options}"))
            .output();
        let output = output.unwrap();
        assert!(output.status.success());
        String::from_utf8_lossy(&output.stderr).contains("--method least-squares")
    };
    assert!(suggests("--homography 0.3,0.1,0,0,1,0,0,0,1"));
    assert!(!suggests("--homography 0.5,0,0,0,0.5,0,0,0,1"));
    assert!(!suggests(
        "--homography 0.3,0.1,0,0,1,0,0,0,1 --method interpolate"
    ));

    let flux = |size: &str| {
        let facts = folder.json(&format!(
            "warp photo.png out.npy --rotate 30 --method conserve {size}"
        ));
        ["flux", "flux_outside"].map(|name| facts[name].as_f64().unwrap())
    };
    let ([all, none], [kept, lost]) = (flux("--size fit"), flux(""));
    assert!(none == 0.0 && lost > 0.05 * all && (kept + lost - all).abs() < 1e-9 * all);
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let (folder, (reader, writer)) = (samples::folder(), std::io::pipe().unwrap());
    drop(reader);
    let output = folder
        .command("info photo.png")
        .stdout(writer)
        .stderr(Stdio::piped())
        .output()
        .unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[cfg(unix)]
#[test]
fn outputs_keep_links_and_ordinary_permissions() {
    use std::fs;
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = samples::folder();
    let mode = |name| {
        fs::metadata(folder.path(name))
            .unwrap()
            .permissions()
            .mode()
    };
    folder.run("resize hex.npy out.npy --scale 1");
    assert_eq!(mode("out.npy"), mode("hex.npy"));
    fs::set_permissions(folder.path("out.npy"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("out.npy", folder.path("link.npy")).unwrap();
    folder.run("resize hex.npy link.npy --scale 2");
    assert_eq!(
        (folder.load("out.npy").shape(), mode("out.npy") & 0o777),
        (&[24, 20][..], 0o640)
    );
}

/// A limit on the size of files stands in for a full disk.
#[cfg(unix)]
#[test]
fn a_failed_write_leaves_the_old_file_and_no_other() {
    let folder = samples::folder();
    for name in ["out.npy", "out.png", "out.jpg", "out.tif"] {
        folder.write(name, "kept");
        let count = || std::fs::read_dir(folder.path(".")).unwrap().count();
        let before = count();
        let script =
            format!("trap '' XFSZ; ulimit -f 1; exec \"$0\" resize photo.png {name} --scale 4");
        let mut shell = std::process::Command::new("sh");
        let output = shell
            .args(["-c", &script, env!("CARGO_BIN_EXE_hexwarp")])
            .current_dir(folder.path("."))
            .output()
            .unwrap();
        assert!(
            output
                .stderr
                .starts_with(format!("error: {name}: cannot write it").as_bytes()),
            "{output:?}"
        );
        assert_eq!((folder.text(name).as_str(), count()), ("kept", before));
    }
}
