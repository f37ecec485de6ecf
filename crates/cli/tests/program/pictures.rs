//! Colour maps, legends and backdrops.

use std::collections::HashSet;

use image::RgbaImage;
use ndarray::Array2;

use crate::samples;
use crate::support::Folder;

fn painted(folder: &Folder, line: &str) -> RgbaImage {
    folder.run(line);
    image::open(folder.path("o.png")).unwrap().into_rgba8()
}

fn steps(count: usize) -> Folder {
    let folder = Folder::new();
    folder.save(
        "t.npy",
        Array2::from_shape_fn((2, count), |(_, x)| x as f64).view(),
    );
    folder
}

#[test]
fn colour_maps_have_matplotlibs_colours() {
    let folder = steps(3);
    for (name, want) in [
        ("viridis", [[68, 1, 84], [33, 145, 140], [253, 231, 37]]),
        ("Magma_r", [[252, 253, 191], [183, 55, 121], [0, 0, 4]]),
        ("cividis", [[0, 34, 78], [125, 124, 120], [254, 232, 56]]),
        ("turbo", [[48, 18, 59], [164, 252, 60], [122, 4, 3]]),
    ] {
        let picture = painted(
            &folder,
            &format!("warp t.npy o.png --shift 0,0 --colormap {name}"),
        );
        for (got, want) in picture.pixels().zip(want) {
            assert!(
                got.0.iter().zip(want).all(|(a, b)| a.abs_diff(b) <= 2),
                "{name}: {got:?}"
            );
        }
    }
}

#[test]
fn labels_get_distinct_colours() {
    let line = "warp t.npy o.png --shift 0,0 --method nearest --colormap labels";
    assert_eq!(
        painted(&steps(60), line)
            .pixels()
            .collect::<HashSet<_>>()
            .len(),
        60
    );
}

#[test]
fn a_legend_is_added_on_the_right_and_runs_upwards() {
    let (folder, line) = (
        steps(9),
        "resize t.npy o.png --size 90x300 --colormap viridis",
    );
    let (plain, labelled) = (
        painted(&folder, line),
        painted(&folder, &format!("{line} --legend")),
    );
    assert!(
        plain
            .enumerate_pixels()
            .all(|(x, y, pixel)| labelled[(x, y)] == *pixel)
    );
    let row_of = |colour: [u8; 4]| {
        let mut panel = labelled.enumerate_pixels().filter(|&(x, ..)| x >= 90);
        panel.find(|(.., pixel)| pixel.0 == colour).unwrap().1
    };
    assert!(row_of([253, 231, 37, 255]) < row_of([68, 1, 84, 255]));
}

#[test]
fn a_backdrop_of_measurements_is_shown_over_its_own_range() {
    let folder = samples::folder();
    let image = Array2::from_shape_fn((3, 3), |(_, x)| 1000.0 + 100.0 * x as f64);
    folder.save("image.npy", image.view());
    let picture = painted(
        &folder,
        "from-hex spots.csv o.png --over image.npy --opacity 0",
    );
    assert_eq!([0, 1, 2].map(|x| picture[(x, 0)][0]), [0, 128, 255]);
}
