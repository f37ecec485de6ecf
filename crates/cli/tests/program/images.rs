//! PNG, JPEG and TIFF.

use std::fs::File;

use image::codecs::png::PngEncoder;
use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageEncoder, ImageReader, Luma, Rgba, RgbaImage};
use tiff::encoder::{TiffEncoder, colortype};
use tiff::tags::Tag;

use crate::samples::{self, photo};
use crate::support::{Folder, notes};

fn open(folder: &Folder, name: &str) -> DynamicImage {
    image::open(folder.path(name)).unwrap()
}

#[test]
fn every_colour_type_and_depth_comes_back_through_tiff() {
    let (folder, photo) = (Folder::new(), DynamicImage::from(photo()));
    let pictures: [DynamicImage; 8] = [
        photo.to_luma8().into(),
        photo.to_luma_alpha8().into(),
        photo.to_rgb8().into(),
        photo.to_rgba8().into(),
        photo.to_luma16().into(),
        photo.to_luma_alpha16().into(),
        photo.to_rgb16().into(),
        photo.to_rgba16().into(),
    ];
    for picture in pictures {
        // The name misleads, and the content decides.
        picture
            .save_with_format(folder.path("in.jpg"), image::ImageFormat::Png)
            .unwrap();
        folder.run("warp in.jpg turned.tif --rotate 180");
        folder.run("warp turned.tif out.png --shift 0,0");
        assert!(
            open(&folder, "out.png") == picture.rotate180(),
            "{:?}",
            picture.color()
        );
    }
}

#[test]
fn orientation_is_applied_and_the_profile_is_carried_over() {
    let (folder, profile) = (Folder::new(), b"a colour profile".to_vec());
    for tag in 1..=8 {
        let mut encoder = PngEncoder::new(File::create(folder.path("in.png")).unwrap());
        let exif = [
            b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0",
            &[tag, 0, 0, 0, 0, 0, 0, 0][..],
        ];
        encoder.set_exif_metadata(exif.concat()).unwrap();
        encoder.set_icc_profile(profile.clone()).unwrap();
        photo().write_with_encoder(encoder).unwrap();
        folder.run("warp in.png out.png --shift 0,0");
        let mut want = DynamicImage::from(photo());
        want.apply_orientation(Orientation::from_exif(tag).unwrap());
        assert!(open(&folder, "out.png") == want, "orientation {tag}");
    }
    folder.run("warp out.png out.tif --shift 0,0");
    folder.run("warp out.tif out.jpg --shift 0,0");
    let mut decoder = ImageReader::open(folder.path("out.jpg"))
        .unwrap()
        .into_decoder()
        .unwrap();
    assert_eq!(decoder.icc_profile().unwrap(), Some(profile));
    assert!(notes(
        &folder.json("warp out.jpg out.npy --shift 0,0"),
        "profile is left out"
    ));
}

#[test]
fn hidden_colours_do_not_bleed() {
    let folder = Folder::new();
    let picture = RgbaImage::from_fn(8, 8, |x, _| {
        Rgba(if x < 4 {
            [200, 0, 0, 255]
        } else {
            [0, 255, 0, 0]
        })
    });
    picture.save(folder.path("in.png")).unwrap();
    folder.run("warp in.png out.png --shift 0.5,0");
    let shifted = open(&folder, "out.png").into_rgba8();
    assert!(
        shifted
            .pixels()
            .all(|pixel| pixel[3] == 0 || pixel.0[..3] == [200, 0, 0])
    );
    assert!(shifted.get_pixel(4, 0)[3].abs_diff(128) <= 1);
    assert!(notes(
        &folder.json("warp in.png out.jpg --shift 0,0"),
        "laid on white"
    ));
}

#[test]
fn a_change_of_depth_keeps_black_and_white() {
    let folder = Folder::new();
    image::ImageBuffer::from_fn(3, 1, |x, _| Luma([[0u16, 257 * 100, 65535][x as usize]]))
        .save(folder.path("in.png"))
        .unwrap();
    folder.run("warp in.png out.png --shift 0,0 --dtype u8");
    assert_eq!(open(&folder, "out.png").as_bytes(), [0, 100, 255]);
}

#[test]
fn a_fill_of_nan_is_transparent_in_png() {
    let folder = samples::folder();
    for method in ["interpolate", "nearest"] {
        folder.run(&format!(
            "warp photo.png out.png --shift 2,0 --fill nan --method {method}"
        ));
        let shifted = open(&folder, "out.png").into_rgba8();
        assert_eq!(
            (shifted.get_pixel(1, 1)[3], shifted.get_pixel(3, 1).0),
            (0, [4, 5, 0, 255])
        );
    }
}

#[test]
fn pages_are_channels_or_are_named() {
    let folder = Folder::new();
    let write = |second_width: u32| {
        let mut encoder = TiffEncoder::new(File::create(folder.path("in.tif")).unwrap()).unwrap();
        encoder
            .write_image::<colortype::Gray32Float>(2, 1, &[0.5, -1.0])
            .unwrap();
        encoder
            .write_image::<colortype::Gray32Float>(second_width, 2 / second_width, &[3.0, 4.0])
            .unwrap();
        folder.json("warp in.tif out.npy --shift 0,0 --method nearest --dtype f64")
    };
    write(2);
    assert_eq!(
        folder.load("out.npy"),
        ndarray::arr3(&[[[0.5, 3.0], [-1.0, 4.0]]]).into_dyn()
    );
    assert!(notes(&write(1), "only the first of 2"));
}

#[test]
fn a_tiff_palette_is_looked_up() {
    let folder = Folder::new();
    let mut encoder = TiffEncoder::new(File::create(folder.path("in.tif")).unwrap()).unwrap();
    let mut page = encoder.new_image::<colortype::Gray8>(2, 1).unwrap();
    let palette: Vec<u16> = (0..256)
        .chain((0..256).rev())
        .chain([9; 256])
        .map(|value| 257 * value)
        .collect();
    page.encoder()
        .write_tag(Tag::PhotometricInterpretation, 3u16)
        .unwrap();
    page.encoder()
        .write_tag(Tag::ColorMap, &palette[..])
        .unwrap();
    page.write_data(&[1, 200]).unwrap();
    folder.run("warp in.tif out.png --shift 0,0");
    assert_eq!(open(&folder, "out.png").as_bytes(), [1, 254, 9, 200, 55, 9]);
}

#[test]
fn a_picture_that_is_cut_short_is_refused() {
    let folder = samples::folder();
    for name in ["whole.png", "whole.jpg", "whole.tif"] {
        folder.run(&format!("warp photo.png {name} --shift 0,0"));
        let bytes = folder.read(name);
        for quarters in 1..4 {
            folder.write("cut", &bytes[..bytes.len() * quarters / 4]);
            assert!(
                folder
                    .refusal("info cut")
                    .starts_with("error: cut: cannot read this")
            );
        }
    }
}
