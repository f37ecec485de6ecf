//! Resizes along the depth of a stack, a cube or an array.

use std::io::Cursor;

use ndarray::{Array3, Axis};
use tiff::encoder::{TiffEncoder, colortype::Gray64Float};
use tiff::tags::Tag;

use crate::samples::{self, noise};
use crate::support::{Folder, assert_close, card, holds, notes};

/// Writes `a.tif`, whose pages of 4 by 4 hold their numbers.
fn stack(folder: &Folder, pages: usize, description: &str) {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap();
    for page in 0..pages {
        let mut image = encoder.new_image::<Gray64Float>(4, 4).unwrap();
        image
            .encoder()
            .write_tag(Tag::ImageDescription, description)
            .unwrap();
        image.write_data(&[page as f64; 16]).unwrap();
    }
    folder.write("a.tif", file.into_inner());
}

/// Writes `a.fits`, of zeros. `cards` are like `KEY=value`, between semicolons.
fn cube(folder: &Folder, cards: &str) {
    let cards = format!("SIMPLE=T;BITPIX=8;{cards}");
    let spell = |(key, value)| format!("{key:8}= {value:70}");
    let text: String = cards
        .split(';')
        .filter_map(|card| card.split_once('='))
        .map(spell)
        .collect();
    let mut file = format!("{:2880}", text + "END").into_bytes();
    file.resize(2 * 2880, 0);
    folder.write("a.fits", file);
}

/// The first sample of each page of `o.tif`.
fn pages(folder: &Folder) -> Vec<f64> {
    folder.run("resize o.tif o.npy --size 1x1 --method nearest");
    folder
        .load("o.npy")
        .iter()
        .map(|value| (value * 1e6).round() / 1e6)
        .collect()
}

#[test]
fn a_halved_array_holds_the_means_of_eight() {
    let folder = Folder::new();
    let volume = noise((4, 48)).into_shape_with_order((4, 6, 8)).unwrap();
    folder.save("a.npy", volume.view());
    folder.save("v.npy", Array3::ones((4, 6, 8)).view());
    let sums = Vec::from_iter(
        volume
            .exact_chunks((2, 2, 2))
            .into_iter()
            .map(|cube| cube.sum()),
    );
    let sums = Array3::from_shape_vec((2, 3, 4), sums).unwrap();

    let facts = folder.json("resize a.npy o.npy --size 3x2x4 --order 0 --variance v.npy");
    assert!(facts["depth"] == 4 && notes(&facts, "last axis"));
    assert_close(&folder.load("o.npy"), (&sums / 8.0).view(), 1e-12);
    assert_close(
        &folder.load("o.variance.npy"),
        Array3::from_elem((2, 3, 4), 0.125).view(),
        1e-9,
    );
    folder.run("resize a.npy o.npy --scale 0.5,0.5,0.5 --method conserve");
    assert_close(&folder.load("o.npy"), sums.view(), 1e-12);
    folder.run("resize a.npy o.npy --size 6x4x1 --order 0");
    assert_close(
        &folder.load("o.npy"),
        volume.mean_axis(Axis(2)).unwrap().view(),
        1e-12,
    );
    assert_eq!(
        folder.json("resize a.npy o.npy --scale 2,0.5")["size"],
        serde_json::json!([12, 2])
    );
}

#[test]
fn a_hyperstack_keeps_its_channels_and_times_apart() {
    let folder = Folder::new();
    stack(
        &folder,
        16,
        "ImageJ=1\nimages=16\nchannels=2\nslices=4\nframes=2\nunit=um\nzorigin=3\n",
    );
    let facts = folder.json("resize a.tif o.tif --size 4x4x2 --order 0");
    assert!(!notes(&facts, "as channels"));
    assert_eq!(pages(&folder), [1.0, 2.0, 5.0, 6.0, 9.0, 10.0, 13.0, 14.0]);
    for entry in ["images=8\n", "slices=2\n", "spacing=2\n", "zorigin=1.5\n"] {
        assert!(holds(&folder, "o.tif", entry), "{entry}");
    }
    folder.run("resize a.tif o.tif --size 4x4x1 --method nearest");
    assert_eq!(pages(&folder), [4.0, 5.0, 12.0, 13.0]);
}

#[test]
fn ome_gets_its_new_depth_and_voxels() {
    let folder = Folder::new();
    let ome = |blocks: &str| {
        format!(
            r#"<OME><Image><Pixels DimensionOrder="XYZCT" SizeX="4" SizeY="4" SizeZ="4" SizeC="2" SizeT="1" PhysicalSizeZ="0.25">{blocks}<Plane TheZ="3"/></Pixels></Image></OME>"#
        )
    };
    stack(
        &folder,
        8,
        &ome(
            r#"<TiffData PlaneCount="4"></TiffData><TiffData IFD="4" FirstC="1" PlaneCount="4"/>"#,
        ),
    );
    assert!(notes(
        &folder.json("resize a.tif o.tif --scale 1,1,0.5 --order 0"),
        "OME's positions"
    ));
    assert_eq!(pages(&folder), [0.5, 2.5, 4.5, 6.5]);
    let end = r#"SizeZ="2" SizeC="2" SizeT="1" PhysicalSizeZ="0.5"><TiffData IFD="0" PlaneCount="4"/></Pixels>"#;
    assert!(holds(&folder, "o.tif", end));

    stack(&folder, 8, &ome(r#"<TiffData IFD="1" FirstC="1"/>"#));
    assert!(
        folder
            .refusal("resize a.tif o.tif --size 4x4x2")
            .contains("which of its pages")
    );
}

#[test]
fn a_cubes_planes_keep_their_world_coordinates() {
    let folder = Folder::new();
    for (axes, axis, step) in [
        ("NAXIS=3;NAXIS3=8", 3, "CDELT3"),
        ("NAXIS=4;NAXIS3=1;NAXIS4=8", 4, "CD4_4"),
    ] {
        let (count, lengths) = axes.split_once(';').unwrap();
        let cards = format!(
            "{count};NAXIS1=2;NAXIS2=2;{lengths};CRPIX{axis}=2.0;CRVAL{axis}=500.0;{step}=10.0"
        );
        cube(&folder, &cards);
        folder.run("resize a.fits o.fits --size 2x2x2");
        let [length, reference, value] = ["NAXIS", "CRPIX", "CRVAL"]
            .map(|stem| card(&folder, &format!("{stem}{axis}")).unwrap());
        // The first four planes were at 490 to 520, and the others at 530 to 560.
        let world =
            [1.0, 2.0].map(|plane| value + card(&folder, step).unwrap() * (plane - reference));
        assert_eq!((length, world), (2.0, [505.0, 545.0]));
    }
}

#[test]
fn a_cube_whose_axes_are_coupled_keeps_its_world_coordinates() {
    let folder = Folder::new();
    cube(
        &folder,
        "NAXIS=3;NAXIS1=2;NAXIS2=2;NAXIS3=8;CRPIX1=1.0;CRPIX3=1.0;PC1_3=0.25;PC3_1=3.0",
    );
    folder.run("resize a.fits o.fits --size 1x1x2");
    let get = |key: &str| card(&folder, key).unwrap_or(1.0);
    let world = [1, 3].map(|row| {
        let term = |(axis, at): (u8, f64)| {
            get(&format!("PC{row}_{axis}")) * (at - get(&format!("CRPIX{axis}")))
        };
        get(&format!("CDELT{row}")) * (term((1, 1.0)) + term((3, 2.0)))
    });
    // The second plane's one pixel was at 1.5 in the plane 6.5.
    assert_eq!(world, [0.5 + 0.25 * 5.5, 3.0 * 0.5 + 5.5]);
}

#[test]
fn what_is_no_volume_is_refused() {
    let folder = samples::folder();
    for (input, description, words) in [
        ("photo.png", "", "in colour"),
        ("hex.npy", "", "only one plane"),
        (
            "a.tif",
            "ImageJ=1\nimages=4\nframes=4\n",
            "channels or times",
        ),
        ("a.tif", r#"{"shape": [2, 2, 4, 4]}"#, "which of its pages"),
    ] {
        stack(&folder, 4, description);
        assert!(
            folder
                .refusal(&format!("resize {input} o.tif --size 4x4x2"))
                .contains(words)
        );
    }
}
