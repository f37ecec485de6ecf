//! The tags that describe an image, and not how its samples are stored.

use tiff::tags::Tag;

use super::page::{self, Page};
use crate::meta::{Geo, ImageJ, Meta, Ome, Resolution, Stack, Unit, without_statistics};
use crate::table::list;

pub const GDAL_METADATA: Tag = Tag::Unknown(42112);
/// The names of the document and the page, the make and model, date, artist, host and copyright.
const TEXTS: [u16; 8] = [269, 271, 272, 285, 306, 315, 316, 33432];
/// The tags that are read, or that tell only how the file was written.
const KNOWN: [u16; 52] = [
    254, 255, 256, 257, 258, 259, 262, 263, 266, 270, 273, 274, 277, 278, 279, 280, 281, 282, 283,
    284, 292, 293, 296, 297, 305, 317, 320, 322, 323, 324, 325, 338, 339, 340, 341, 347, 529, 530,
    531, 532, 32997, 32998, 33550, 33922, 34264, 34675, 34735, 34736, 34737, 42112, 42113, 50838,
];

/// What a page says of the `planes` planes of this size that were read. A damaged tag is passed over.
pub fn read(page: &Page, size: (usize, usize), planes: usize, pages: usize) -> Meta {
    let mut meta = Meta {
        resolution: resolution(page),
        geo: geo(page),
        ..Meta::default()
    };
    let text = |tag| page.text(tag).unwrap_or_default();
    let description = text(Tag::ImageDescription);
    if let Some(mut imagej) = ImageJ::new(&description) {
        if imagej.planes() != pages {
            imagej.forget_axes();
        }
        if imagej.has_unit() {
            meta.resolution.get_or_insert(Resolution {
                pixels: [1.0; 2],
                unit: Unit::Other,
            });
        }
        meta.stack = Some(Stack::ImageJ(imagej));
    } else if Ome::is_in(&description) {
        meta.stack = Ome::new(&description, size, planes, &mut meta.unread).map(Stack::Ome);
        if meta.stack.is_none() {
            meta.has_unknown_axes = true;
            meta.unread
                .push("the OME metadata, which describes other planes than were read".into());
        }
    } else if !description.is_empty() && !is_plain_shape(&description) {
        meta.unread.push("the TIFF description".into());
        let lengths = shape_in(&description).map(|(lengths, _)| lengths.split(','));
        meta.has_unknown_axes =
            lengths.is_some_and(|all| all.filter(|len| len.trim() != "1").count() > 3);
    }
    meta.band_metadata = without_statistics(&text(GDAL_METADATA));
    for tag in TEXTS {
        let text = page
            .bytes(Tag::from_u16_exhaustive(tag))
            .unwrap_or_default();
        if text.iter().any(u8::is_ascii_graphic) {
            meta.texts.push((tag, text.to_vec()));
        }
    }
    let others = page
        .tags()
        .filter(|tag| !KNOWN.contains(tag) && !TEXTS.contains(tag));
    let others: Vec<_> = others.map(name).collect();
    if !others.is_empty() {
        meta.unread
            .push(format!("the TIFF tags {}", list(others.into_iter())));
    }
    meta
}

/// Whether it is what tifffile writes for any array of up to three axes.
fn is_plain_shape(description: &str) -> bool {
    shape_in(description)
        .is_some_and(|(lengths, rest)| lengths.split(',').count() <= 3 && rest == "}")
}

/// The lengths of the axes that tifffile's description starts with, and the rest of it.
fn shape_in(description: &str) -> Option<(&str, &str)> {
    description.strip_prefix("{\"shape\": [")?.split_once(']')
}

fn name(tag: u16) -> String {
    let meaning = match tag {
        286 | 287 => "position",
        301 | 318 | 319 => "colorimetry",
        330 => "further images",
        700 => "XMP",
        33723 => "IPTC",
        34377 => "Photoshop",
        34665 => "EXIF",
        34853 => "GPS",
        50839 => "ImageJ's labels, colours and regions",
        50844 => "rational polynomial coefficients",
        _ => return tag.to_string(),
    };
    format!("{tag} ({meaning})")
}

fn resolution(page: &Page) -> Option<Resolution> {
    let [x, y] =
        [Tag::XResolution, Tag::YResolution].map(|tag| page.reals(tag).ok()?.first().copied());
    let unit = match page.number(Tag::ResolutionUnit, 2).ok()? {
        2 => Unit::Inch,
        3 => Unit::Centimetre,
        _ => Unit::Other,
    };
    Resolution::new([x?, y.or(x)?], unit)
}

fn geo(page: &Page) -> Option<Geo> {
    let reals = |tag| page.reals(tag).unwrap_or_default();
    let keys = page.numbers(Tag::GeoKeyDirectoryTag).unwrap_or_default();
    let geo = Geo {
        scale: reals(Tag::ModelPixelScaleTag),
        tiepoints: reals(Tag::ModelTiepointTag),
        matrix: reals(Tag::ModelTransformationTag),
        keys: keys.into_iter().map(|key| key as u16).collect(),
        numbers: reals(Tag::GeoDoubleParamsTag),
        text: page
            .bytes(Tag::GeoAsciiParamsTag)
            .unwrap_or_default()
            .to_vec(),
    };
    (geo != Geo::default()).then_some(geo)
}

/// The EXIF block of a JPEG or PNG file, which is a TIFF directory.
#[derive(Default)]
pub struct Exif {
    pub orientation: usize,
    pub resolution: Option<Resolution>,
    says_more: bool,
}

impl Exif {
    pub fn read(bytes: &[u8]) -> Self {
        let Ok(page) = page::first(bytes) else {
            return Self {
                says_more: true,
                ..Self::default()
            };
        };
        Self {
            orientation: page.number(Tag::Orientation, 1).unwrap_or(1),
            resolution: resolution(&page),
            says_more: page
                .tags()
                .any(|tag| !matches!(tag, 274 | 282 | 283 | 296 | 531)),
        }
    }

    /// A name for what else it holds.
    pub fn unread(&self) -> Option<String> {
        self.says_more.then(|| "the EXIF metadata".into())
    }
}
