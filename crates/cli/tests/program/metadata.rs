//! What an image says of itself, after its pixels have moved. GDAL, tifffile and Pillow made the files
//! from 5 by 7 samples, and the `tiff` crate reads the results.

use std::io::Cursor;

use ndarray::Array2;
use tiff::decoder::Decoder;
use tiff::decoder::ifd::Value;
use tiff::tags::Tag;

use crate::support::{Folder, assert_close, holds, notes};

fn output(folder: &Folder) -> Decoder<Cursor<Vec<u8>>> {
    Decoder::new(Cursor::new(folder.read("o.tif"))).unwrap()
}

fn reals(folder: &Folder, tag: Tag) -> Vec<f64> {
    output(folder).get_tag_f64_vec(tag).unwrap()
}

#[test]
fn a_raster_keeps_its_place_and_its_bands() {
    // Its pixels are 10 m wide, from a corner at 500,000 m east and 4,000,000 m north.
    let folder = Folder::with_seed("tiff/geo-bands.tif");
    folder.run("resize in o.tif --size 14x20");
    assert_eq!(reals(&folder, Tag::ModelPixelScaleTag), [5.0, 2.5, 0.0]);
    assert_eq!(
        reals(&folder, Tag::ModelTiepointTag),
        [0.0, 0.0, 0.0, 5e5, 4e6, 0.0]
    );
    let mut file = output(&folder);
    assert_eq!(file.get_tag_u32(Tag::SamplesPerPixel).unwrap(), 5);
    assert!(
        !file.more_images()
            && file
                .get_tag_u16_vec(Tag::GeoKeyDirectoryTag)
                .unwrap()
                .contains(&32633)
    );
    assert!(holds(&folder, "o.tif", "red edge") && !holds(&folder, "o.tif", "STATISTICS"));

    // A quarter turn starts the output at the input's top right corner, and its rows run south.
    folder.run("warp in o.tif --homography 0,1,0,-1,0,6,0,0,1");
    let want = [0.0, -10.0, 0.0, 500_070.0, -10.0, 0.0, 0.0, 4e6];
    assert_eq!(reals(&folder, Tag::ModelTransformationTag)[..8], want);
    for line in [
        "resize in o.npy --scale 2",
        "warp in o.tif --homography 1,0,0,0,1,0,0.01,0,1",
    ] {
        assert!(notes(&folder.json(line), "GeoTIFF"));
    }
}

#[test]
fn a_mask_is_missing_and_is_written_again() {
    let folder = Folder::with_seed("tiff/geo-mask.tif");
    assert_eq!(folder.json("warp in o.tif --shift 0,0")["dtype"], "u16");
    folder.run("warp o.tif o.npy --shift 0,0 --method nearest --dtype f64");
    let want = Array2::from_shape_fn((5, 7), |(y, x)| {
        if x > 1 {
            (500 * x + y) as f64
        } else {
            f64::NAN
        }
    });
    assert_close(&folder.load("o.npy"), want.view(), 0.0);
    // This file ties the centre of its first pixel to the ground, and not the corner.
    folder.run("resize in o.tif --scale 2");
    assert_eq!(
        reals(&folder, Tag::ModelTiepointTag)[3..5],
        [500_002.5, 3_999_997.5]
    );
}

#[test]
fn valid_zeros_beside_missing_samples_get_a_note() {
    let folder = Folder::with_seed("tiff/no-data.tif");
    let is_noted = |job| notes(&folder.json(job), "--fill nan");
    assert!(is_noted("warp in o.tif --rotate 40"));
    assert!(
        !is_noted("warp in o.tif --rotate 40 --fill 0") && !is_noted("resize in o.tif --scale 2")
    );
}

#[test]
fn a_micrograph_keeps_its_axes_and_the_size_of_its_voxels() {
    let folder = Folder::with_seed("tiff/hyperstack.tif");
    folder.run("resize in o.tif --size 21x15 --dtype u8");
    let mut file = output(&folder);
    assert_eq!(
        file.get_tag(Tag::XResolution).unwrap(),
        Value::Rational(15, 1)
    );
    let text = file.get_tag_ascii_string(Tag::ImageDescription).unwrap();
    for line in [
        "channels=2",
        "slices=3",
        "unit=um",
        "spacing=2.5",
        "xorigin=9",
    ] {
        assert!(text.lines().any(|own| own == line), "{text}");
    }
    // ImageJ reads the planes in one run, and TIFF 6.0 has directories at even offsets.
    for plane in 0..6 {
        file.seek_to_image(plane).unwrap();
        assert_eq!(
            file.get_tag_u32(Tag::StripOffsets).unwrap() as usize,
            8 + plane * 21 * 15
        );
        assert_eq!(file.ifd_pointer().unwrap().0 % 2, 0);
    }

    let folder = Folder::with_seed("tiff/ome.tif");
    folder.run("resize in o.tif --size 14x20 --dtype f32");
    let text = output(&folder)
        .get_tag_ascii_string(Tag::ImageDescription)
        .unwrap();
    let sizes = r#"Type="float" SizeX="14" SizeY="20" SizeC="2" SizeZ="3" SizeT="1" PhysicalSizeX="0.125" PhysicalSizeXUnit="&#181;m" PhysicalSizeY="0.125""#;
    assert!(
        text.contains(sizes) && text.contains(r#"PhysicalSizeZ="2.5""#) && !text.contains("UUID"),
        "{text}"
    );
}

#[test]
fn one_plane_of_a_stack_is_read_but_a_stack_that_is_cut_short_is_not() {
    let folder = Folder::with_seed("tiff/one-plane.tif");
    assert!(notes(
        &folder.json("resize in o.tif --scale 2"),
        "holds one"
    ));
    assert!(holds(&folder, "o.tif", "unit=um") && !holds(&folder, "o.tif", "images="));
    folder.write("in", [folder.read("in"), vec![0; 100]].concat());
    assert!(folder.refusal("info in").contains("announces 6 planes"));
}

#[test]
fn photographs_keep_their_resolution_and_colours() {
    let folder = Folder::with_seed("photo/gamma.png");
    assert!(notes(&folder.json("resize in o.png --scale 2"), "tEXt"));
    let has = |name, bytes: &[u8]| {
        folder
            .read(name)
            .windows(bytes.len())
            .any(|own| own == bytes)
    };
    let per_metre = (2 * 11811u32).to_be_bytes();
    assert!(has("o.png", &[*b"pHYs", per_metre, per_metre].concat()));
    assert!(has("o.png", &[*b"gAMA", 45455u32.to_be_bytes()].concat()));
    assert!(notes(&folder.json("resize in o.jpg --scale 2"), "gAMA"));

    // It has 300 by 100 pixels an inch before it is turned upright.
    let folder = Folder::with_seed("photo/turned.jpg");
    assert!(notes(&folder.json("resize in o.jpg --scale 2"), "EXIF"));
    assert_eq!(folder.read("o.jpg")[13..18], [1, 0, 200, 2, 88]);
}

#[test]
fn a_strip_is_read_to_its_checksum() {
    let folder = Folder::with_seed("tiff/geo-bands.tif");
    let mut bytes = folder.read("in");
    let mut file = Decoder::new(Cursor::new(&bytes)).unwrap();
    let [start, length] =
        [Tag::StripOffsets, Tag::StripByteCounts].map(|tag| file.get_tag_u32(tag).unwrap());
    bytes[(start + length - 1) as usize] ^= 1;
    folder.write("in", bytes);
    assert!(folder.refusal("info in").contains("damaged"));
}
