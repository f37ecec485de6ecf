//! Which of an array's channels are the planes of a volume.

use anyhow::{Context, Result, ensure};

use super::{Meta, Stack};
use crate::array::{Channels, Raster};

/// An array's channels as three axes, from the slowest to the fastest. The middle one is the depth,
/// and the others are such as the times and stains of a hyperstack.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Depth {
    pub outer: usize,
    pub planes: usize,
    pub inner: usize,
}

impl Depth {
    /// It fails unless the raster is a volume.
    pub fn of(raster: &Raster) -> Result<Self> {
        let (meta, count) = (&raster.meta, raster.array.channels());
        ensure!(count > 1, "it has only one plane, so it is no volume");
        ensure!(
            !matches!(raster.channels, Channels::Complex { .. }),
            "its numbers are complex; save their parts as two volumes"
        );
        ensure!(
            matches!(raster.channels, Channels::Plain | Channels::Planes),
            "it is one picture in colour or with alpha, so it is no volume"
        );
        let depth = match &meta.stack {
            _ if meta.has_unknown_axes => None,
            Some(Stack::ImageJ(imagej)) => imagej.depth(count),
            Some(Stack::Ome(ome)) => ome.depth(),
            None => {
                let planes = fits_depth(meta).map_or(count, |index| meta.plane_axes[index]);
                let (outer, inner) = (count / planes, 1);
                Some(Self {
                    outer,
                    planes,
                    inner,
                })
            }
        };
        let depth = depth.filter(|depth| depth.outer * depth.planes * depth.inner == count);
        let depth = depth.context(
            "it does not say which of its pages form a volume; save it as an ImageJ or OME hyperstack of one image",
        )?;
        ensure!(
            depth.planes > 1,
            "it calls its {count} pages channels or times, and has no depth; save it with the axes ZYX"
        );
        Ok(depth)
    }

    /// The lengths of the depth, and of the other axes that there are.
    pub fn axes(self) -> impl Iterator<Item = usize> {
        let other = |len: usize| (len > 1).then_some(len);
        [other(self.outer), Some(self.planes), other(self.inner)]
            .into_iter()
            .flatten()
    }
}

/// The place among the `plane_axes` of the first FITS axis after x and y that has several planes.
fn fits_depth(meta: &Meta) -> Option<usize> {
    meta.plane_axes.iter().rposition(|&len| len > 1)
}

impl Meta {
    /// Updates what depends on the depth, for a volume that is resized to so many `planes`.
    pub fn follow_depth(&mut self, depth: Depth, planes: usize) {
        if planes == depth.planes {
            return;
        }
        let step = depth.planes as f64 / planes as f64;
        let resized = Depth { planes, ..depth };
        match &mut self.stack {
            Some(Stack::ImageJ(imagej)) => imagej.follow_depth(resized, step),
            Some(Stack::Ome(ome)) => ome.follow_depth(resized, step, &mut self.unread),
            None => {}
        }
        if let Some(index) = fits_depth(self) {
            self.plane_axes[index] = planes;
            let axis = 2 + self.plane_axes.len() - index;
            self.header.stretch_axis(axis, step);
        }
        if self.band_metadata.take().is_some() {
            self.unread
                .push("GDAL's metadata on the input's bands".into());
        }
    }
}
