//! The XML in the description of an OME-TIFF file, which has the axes and the size of a voxel.

use super::xml::{self, Element};
use super::{Affine, Depth, moved_sides};
use crate::array::{Array, DType};

const SIZES: [&str; 2] = ["PhysicalSizeX", "PhysicalSizeY"];

#[derive(Clone, Debug, PartialEq)]
pub struct Ome(String);

impl Ome {
    pub fn is_in(description: &str) -> bool {
        description.contains("<OME") || description.contains(":OME")
    }

    /// Nothing, unless the XML describes just the `planes` planes that were read, all of this size.
    /// What is dropped from it is added to `unread`.
    pub fn new(
        description: &str,
        (rows, columns): (usize, usize),
        planes: usize,
        unread: &mut Vec<String>,
    ) -> Option<Self> {
        let elements = xml::elements(description)?;
        let mut described = 0usize;
        for pixels in named(&elements, "Pixels") {
            let size = |axis| {
                pixels
                    .get(&format!("Size{axis}"))?
                    .trim()
                    .parse::<usize>()
                    .ok()
            };
            let count = size('Z')?
                .checked_mul(size('C')?)?
                .checked_mul(size('T')?)?;
            described = described.checked_add(count)?;
            if (size('Y')?, size('X')?) != (rows, columns) {
                return None;
            }
        }
        if described != planes {
            return None;
        }
        if named(&elements, "ROI").next().is_some() {
            unread.push("OME's regions of interest".into());
        }
        // A UUID, and the file name beside it, would lead readers back to the input.
        let stale = elements
            .iter()
            .filter(|element| matches!(element.name, "UUID" | "ROI" | "ROIRef"));
        let mut edits: Vec<_> = stale.map(Element::removed).collect();
        edits.extend(elements.first()?.set("UUID", None));
        Some(Self(xml::edited(description, edits)))
    }

    /// Returns whether it had the size of a pixel.
    pub(super) fn follow(&mut self, motion: Option<Affine>) -> bool {
        let (elements, mut edits) = (xml::elements(&self.0).unwrap_or_default(), Vec::new());
        for pixels in named(&elements, "Pixels") {
            let [width, height] = SIZES.map(|name| pixels.get(name)?.trim().parse::<f64>().ok());
            let sides = width.or(height).zip(height.or(width)).map(<[f64; 2]>::from);
            let units = SIZES.map(|name| pixels.get(&format!("{name}Unit")));
            // Sides in different units can be stretched, but not mixed.
            let motion = motion.filter(|[x, y]| units[0] == units[1] || x[1] == 0.0 && y[0] == 0.0);
            let moved = sides
                .zip(motion)
                .map(|(sides, motion)| moved_sides(sides, motion));
            edits.extend(
                (0..2)
                    .filter_map(|i| pixels.set(SIZES[i], moved.map(|sides| sides[i].to_string()))),
            );
        }
        let had_size = !edits.is_empty();
        self.0 = xml::edited(&self.0, edits);
        had_size
    }

    /// Nothing, unless it describes one image whose pages are in the order that it names.
    pub(super) fn depth(&self) -> Option<Depth> {
        let elements = xml::elements(&self.0)?;
        let [pixels] = named(&elements, "Pixels").collect::<Vec<_>>()[..] else {
            return None;
        };
        let order = pixels.get("DimensionOrder")?.strip_prefix("XY")?;
        let number =
            |element: &Element, name: &str| element.get(name)?.trim().parse::<usize>().ok();
        let size = |axis: char| number(pixels, &format!("Size{axis}"));
        for block in named(&elements, "TiffData") {
            let page = order.chars().rev().try_fold(0usize, |page, axis| {
                let first = number(block, &format!("First{axis}")).unwrap_or(0);
                page.checked_mul(size(axis)?)?.checked_add(first)
            });
            page.filter(|&page| page == number(block, "IFD").unwrap_or(0))?;
        }
        let (faster, slower) = order.split_once('Z').filter(|_| order.len() == 3)?;
        let count = |axes: &str| {
            axes.chars()
                .try_fold(1usize, |count, axis| count.checked_mul(size(axis)?))
        };
        Some(Depth {
            outer: count(slower)?,
            planes: size('Z')?,
            inner: count(faster)?,
        })
    }

    /// `step` is the distance between the new planes, in old ones.
    pub(super) fn follow_depth(&mut self, depth: Depth, step: f64, unread: &mut Vec<String>) {
        let (elements, mut edits) = (xml::elements(&self.0).unwrap_or_default(), Vec::new());
        for pixels in named(&elements, "Pixels") {
            let side = pixels
                .get("PhysicalSizeZ")
                .and_then(|side| side.trim().parse::<f64>().ok());
            edits.extend(pixels.set("PhysicalSizeZ", side.map(|side| (side * step).to_string())));
            edits.extend(pixels.set("SizeZ", Some(depth.planes.to_string())));
        }
        // One block of all pages takes the place of the input's blocks.
        let pages: usize = depth.axes().product();
        let mut all = Some(pages.to_string());
        for block in named(&elements, "TiffData") {
            edits.push(match all.take() {
                Some(pages) => {
                    block.replaced(&format!("IFD=\"0\" PlaneCount=\"{pages}\""), &self.0)
                }
                None => block.removed(),
            });
        }
        if named(&elements, "Plane").next().is_some() {
            unread.push("OME's positions and times of the input's planes".into());
            edits.extend(named(&elements, "Plane").map(Element::removed));
        }
        self.0 = xml::edited(&self.0, edits);
    }

    /// The description of a file that holds `array` in this machine's byte order, with any bands
    /// interleaved.
    pub fn describe(&self, array: &Array, has_bands: bool) -> String {
        let (dtype, (rows, columns)) = (array.dtype(), array.plane());
        let bits = 8 * dtype.size();
        let kind = match dtype {
            DType::F32 => "float".into(),
            DType::F64 => "double".into(),
            _ if dtype.kind() == 'i' => format!("int{bits}"),
            _ => format!("uint{bits}"),
        };
        let (elements, mut edits) = (xml::elements(&self.0).unwrap_or_default(), Vec::new());
        for pixels in named(&elements, "Pixels") {
            let mut values = vec![
                ("SizeX", columns.to_string()),
                ("SizeY", rows.to_string()),
                ("Interleaved", has_bands.to_string()),
                ("BigEndian", cfg!(target_endian = "big").to_string()),
            ];
            if pixels.get("Type") != Some(&kind) {
                values.extend([
                    ("Type", kind.clone()),
                    ("SignificantBits", bits.to_string()),
                ]);
            }
            edits.extend(
                values
                    .into_iter()
                    .filter_map(|(name, value)| pixels.set(name, Some(value))),
            );
        }
        xml::edited(&self.0, edits)
    }
}

fn named<'a, 'b>(
    elements: &'a [Element<'b>],
    name: &'a str,
) -> impl Iterator<Item = &'a Element<'b>> {
    elements.iter().filter(move |element| element.name == name)
}
