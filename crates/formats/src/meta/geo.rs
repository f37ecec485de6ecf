//! Where a GeoTIFF's pixels lie: OGC's "GeoTIFF Standard" 1.1.

use super::{Affine, from_corner, inverse, xml};

/// The key that tells where in a pixel its raster coordinates lie, and its value for the centre.
const RASTER_TYPE: u16 = 1025;
const PIXEL_IS_POINT: u16 = 2;

/// The values of GeoTIFF's tags. One that is absent has none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Geo {
    pub scale: Vec<f64>,
    /// Sixes of a raster's column, row and level, and the world's x, y and z there.
    pub tiepoints: Vec<f64>,
    /// Four by four, by rows.
    pub matrix: Vec<f64>,
    /// The reference system, with the numbers and the text that its keys point into.
    pub keys: Vec<u16>,
    pub numbers: Vec<f64>,
    pub text: Vec<u8>,
}

impl Geo {
    pub(super) fn follow(&mut self, motion: Affine) {
        let mut keys = self.keys.chunks_exact(4).skip(1);
        let is_point = keys.any(|key| key == [RASTER_TYPE, 0, 1, PIXEL_IS_POINT]);
        let motion = if is_point {
            motion
        } else {
            from_corner(motion)
        };
        let Some(mut matrix) = self.transform() else {
            // Control points stay on their ground.
            for point in self.tiepoints.chunks_exact_mut(6) {
                let moved =
                    inverse(motion).map(|[a, b, shift]| a * point[0] + b * point[1] + shift);
                point[..2].copy_from_slice(&moved);
            }
            return;
        };
        let [[a, b, left], [c, d, top]] = motion;
        for row in &mut matrix {
            let [p, q, level, shift] = *row;
            *row = [
                p * a + q * c,
                p * b + q * d,
                level,
                p * left + q * top + shift,
            ];
        }
        // Every reader knows the scale and tiepoint of a raster with north up.
        (self.scale, self.tiepoints, self.matrix) = match matrix {
            [
                [width, 0.0, 0.0, x],
                [0.0, height, 0.0, y],
                [0.0, 0.0, depth, z],
                _,
            ] if width > 0.0 && height < 0.0 => (
                vec![width, -height, depth],
                vec![0.0, 0.0, 0.0, x, y, z],
                Vec::new(),
            ),
            _ => (Vec::new(), Vec::new(), matrix.as_flattened().to_vec()),
        };
    }

    /// From raster to world, in the order in which GDAL looks for it.
    fn transform(&self) -> Option<[[f64; 4]; 4]> {
        match (&self.scale[..], &self.tiepoints[..]) {
            (&[width, height, ref rest @ ..], &[column, row, level, x, y, z, ..])
                if width != 0.0 && height != 0.0 =>
            {
                // GDAL takes north to be up, whatever the sign of the height.
                let (height, depth) = (height.abs(), rest.first().copied().unwrap_or(0.0));
                Some([
                    [width, 0.0, 0.0, x - column * width],
                    [0.0, -height, 0.0, y + row * height],
                    [0.0, 0.0, depth, z - level * depth],
                    [0.0, 0.0, 0.0, 1.0],
                ])
            }
            _ => self.matrix.as_chunks().0.try_into().ok(),
        }
    }
}

/// GDAL's metadata without the statistics of the bands, which resampling changes. Nothing if it is
/// not XML, or has no other item.
pub fn without_statistics(metadata: &str) -> Option<String> {
    let elements = xml::elements(metadata)?;
    let items = elements.iter().filter(|element| element.name == "Item");
    let (stale, kept): (Vec<_>, Vec<_>) = items.partition(|item| {
        item.get("name")
            .is_some_and(|name| name.starts_with("STATISTICS_"))
    });
    (!kept.is_empty()).then(|| {
        xml::edited(
            metadata,
            stale.into_iter().map(xml::Element::removed).collect(),
        )
    })
}
