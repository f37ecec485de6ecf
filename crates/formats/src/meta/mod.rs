//! What a file says about its samples, and how that follows them to the output.

mod depth;
mod geo;
pub mod header;
mod imagej;
mod ome;
mod palette;
mod resolution;
mod sky;
mod xml;

use crate::Format;
use crate::array::{Array, NoData};
use crate::fits::Part;
use crate::table::list;
pub use depth::Depth;
pub(crate) use geo::{Geo, without_statistics};
use header::Header;
pub(crate) use imagej::ImageJ;
pub(crate) use ome::Ome;
pub use palette::Palette;
pub use resolution::{Resolution, Unit};
pub use sky::TangentPlane;

/// Where the centre of an output pixel (x, y) lies in the input: each row has the factors of x, y
/// and 1.
pub type Affine = [[f64; 3]; 2];

fn inverse([[a, b, left], [c, d, top]]: Affine) -> Affine {
    let determinant = a * d - b * c;
    [[d, -b, b * top - d * left], [-c, a, c * left - a * top]]
        .map(|row| row.map(|each| each / determinant))
}

/// The same motion, for positions that count from the corner of the first pixel.
fn from_corner(motion: Affine) -> Affine {
    motion.map(|[a, b, shift]| [a, b, shift + 0.5 * (1.0 - a - b)])
}

/// The width and height of the output's pixels, from those of the input's.
fn moved_sides([width, height]: [f64; 2], [x, y]: Affine) -> [f64; 2] {
    [0, 1].map(|axis| (width * x[axis]).hypot(height * y[axis]))
}

/// The description of a TIFF file, if it tells what the pages are.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stack {
    ImageJ(ImageJ),
    Ome(Ome),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Meta {
    /// The depth of samples that do not fill their type.
    pub bits: Option<usize>,
    pub white_is_zero: bool,
    /// The colours that the samples stand for, if the reader was asked to leave them as indices.
    pub palette: Option<Palette>,
    pub no_data: Option<NoData>,
    /// For the TIFF writer, a byte for each pixel that is 0 if it is missing.
    pub mask: Option<Array>,
    pub resolution: Option<Resolution>,
    pub header: Header,
    /// The axes of a FITS file that became the channels.
    pub plane_axes: Vec<usize>,
    /// The parts of the FITS files that the samples came from.
    pub parts: Vec<Part>,
    /// Names for what the file held, and no output keeps.
    pub unread: Vec<String>,
    /// The channels were the bands of one TIFF page, and not pages.
    pub(crate) has_bands: bool,
    /// The pages run over several axes, and nothing that was read tells which is the depth.
    pub(crate) has_unknown_axes: bool,
    pub(crate) geo: Option<Geo>,
    pub(crate) stack: Option<Stack>,
    /// GDAL's XML, with the names, scales and offsets of the bands.
    pub(crate) band_metadata: Option<String>,
    /// TIFF's tags of plain text, such as the artist, by number.
    pub(crate) texts: Vec<(u16, Vec<u8>)>,
    /// PNG's chunks on colour, such as gamma, by name.
    pub(crate) colour_chunks: Vec<([u8; 4], Vec<u8>)>,
}

impl Meta {
    /// Readies it for an output in `format`, and names what is dropped. `motion` is absent if the job
    /// is not affine.
    pub fn carry(&mut self, format: Format, motion: Option<Affine>, notes: &mut Vec<String>) {
        self.keep_for(format, notes);
        self.follow(motion, notes);
        if self
            .resolution
            .is_some_and(|resolution| !resolution.fits(format))
        {
            notes.push(format!(
                "the resolution is beyond what {format} holds, and is left out"
            ));
        }
    }

    /// Drops whatever `format` has no place for, and names it.
    pub fn keep_for(&mut self, format: Format, notes: &mut Vec<String>) {
        if format != Format::Fits && self.header.has_coordinates() {
            self.header.drop_coordinates();
            notes.push(format!(
                "the world coordinates are left out: {format} has no place for them"
            ));
        }
        let mut lost = std::mem::take(&mut self.unread);
        if format != Format::Fits {
            let keys = self.header.remove(|_| true);
            // A table's own unit is the only card that does not come from a FITS file.
            if !keys.is_empty() && !self.parts.is_empty() {
                lost.push(format!("the FITS cards {}", list(keys.into_iter())));
            }
        }
        if format != Format::Tiff {
            let held = [
                (
                    self.geo.take().is_some(),
                    "GeoTIFF's reference system and transform",
                ),
                (self.band_metadata.take().is_some(), "GDAL's metadata"),
                (
                    matches!(self.stack, Some(Stack::ImageJ(_))),
                    "ImageJ's axes and units",
                ),
                (
                    matches!(self.stack.take(), Some(Stack::Ome(_))),
                    "the OME metadata",
                ),
                (
                    !std::mem::take(&mut self.texts).is_empty(),
                    "the TIFF tags of text",
                ),
            ];
            lost.extend(
                held.iter()
                    .filter(|(is_held, _)| *is_held)
                    .map(|(_, name)| name.to_string()),
            );
        }
        if format != Format::Png {
            lost.extend(self.take_colour_chunks());
        }
        let has_place = |resolution: &Resolution| match format {
            Format::Png | Format::Jpeg => resolution.unit != Unit::Other || !resolution.is_square(),
            _ => format == Format::Tiff,
        };
        if self
            .resolution
            .take_if(|resolution| !has_place(resolution))
            .is_some()
        {
            lost.push("the resolution".into());
        }
        note_lost(lost, notes);
    }

    /// Updates what depends on the pixels' places.
    pub(crate) fn follow(&mut self, motion: Option<Affine>, notes: &mut Vec<String>) {
        self.header.follow(motion, notes);
        let had_size = match &mut self.stack {
            Some(Stack::ImageJ(imagej)) => imagej.follow(motion),
            Some(Stack::Ome(ome)) => ome.follow(motion),
            None => false,
        };
        if let Some(motion) = motion {
            self.geo.iter_mut().for_each(|geo| geo.follow(motion));
            self.resolution
                .iter_mut()
                .for_each(|resolution| resolution.follow(motion));
            return;
        }
        let reason = "because the job is not affine from pixels to pixels";
        if self.geo.take().is_some() {
            notes.push(format!(
                "GeoTIFF's reference system and transform are dropped, {reason}"
            ));
        }
        if self.resolution.take().is_some() || had_size {
            notes.push(format!(
                "the resolution, or size of a pixel, is dropped, {reason}"
            ));
        }
    }

    /// Drops what speaks of the stored numbers, for an output that holds others.
    pub fn forget_values(&mut self, notes: &mut Vec<String>) {
        if let Some(Stack::ImageJ(imagej)) = &mut self.stack {
            imagej.forget_values();
        }
        if self.band_metadata.take().is_some() {
            notes.push("GDAL's metadata is dropped, because the values are scaled".into());
        }
    }

    /// What holds for a picture that shows these samples in colours of its own.
    pub fn for_picture(mut self, notes: &mut Vec<String>) -> Self {
        note_lost(self.take_colour_chunks().into_iter().collect(), notes);
        Self {
            resolution: self.resolution,
            ..Self::default()
        }
    }

    /// What holds for the variances of these samples.
    pub fn for_variances(&self) -> Self {
        let mut meta = Self {
            bits: None,
            white_is_zero: false,
            no_data: None,
            ..self.clone()
        };
        meta.forget_values(&mut Vec::new());
        meta
    }

    fn take_colour_chunks(&mut self) -> Option<String> {
        let chunks = std::mem::take(&mut self.colour_chunks);
        let names = chunks
            .iter()
            .map(|(name, _)| String::from_utf8_lossy(name).into_owned());
        (!chunks.is_empty()).then(|| format!("PNG's colour information ({})", list(names)))
    }
}

fn note_lost(lost: Vec<String>, notes: &mut Vec<String>) {
    if !lost.is_empty() {
        notes.push(format!("left out of the output: {}", lost.join("; ")));
    }
}
