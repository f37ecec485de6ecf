//! How the holes of an array get their values, and how far that looks.

use lanes::Real;
use lattice::{Boundary, Epsilon};

use super::{Bits, SEARCH_RADIUS, Volume};
use crate::geometry::{Axis, Grid, PerAxis, Source, shape_of, share_of};
use crate::{Options, Prefilter, Result};

/// Each goes `depth` rings into a hole, and leaves zeros further in.
pub(crate) enum Filler {
    Zeros,
    /// A signal, an image or a hexagonal array, whose first rings are fitted.
    Plane {
        source: Box<Source>,
        depth: usize,
    },
    /// An array that extends along three axes or more.
    Volume {
        volume: Volume,
        depth: usize,
        curves: bool,
    },
}

/// What a job feels of a hole.
#[derive(Clone, Copy)]
pub(crate) enum Felt {
    /// Only the rings that the spline feels from the cell of a sample.
    Shore,
    /// All of it, as the job bridges it.
    Whole,
    /// All of it, as the job is a projection on a grid that is so many times as coarse.
    Projected(f64),
}

impl Filler {
    /// For the array of a source, to the precision of `f32` or of `double`.
    pub fn on_lattice(source: Source, double: bool) -> Result<Self> {
        Ok(Self::Plane {
            depth: source.filled_depth(double)?,
            source: source.into(),
        })
    }

    /// For the array that these axes hold. An axis of one sample does not count.
    pub fn along(axes: &[Axis], felt: Felt, epsilon: Epsilon) -> Result<Self> {
        let depth = match felt {
            Felt::Shore => Self::shore(axes, epsilon),
            _ => usize::MAX,
        };
        let mut wide: PerAxis<Axis> = axes.iter().copied().filter(|axis| axis.len > 1).collect();
        if wide.len() > 2 {
            let curves = wide.iter().any(Axis::is_filtered);
            return Ok(Self::Volume {
                volume: Volume::new(axes),
                depth,
                curves,
            });
        }
        let highest = wide
            .iter()
            .copied()
            .max_by_key(|axis| axis.order)
            .unwrap_or(axes[0]);
        while wide.len() < 2 {
            wide.insert(0, Axis::all(&[1], &Options::new(), false)?[0]);
        }
        let held = [wide[0].held(), wide[1].held()];
        let shape = shape_of(&held);
        let boundaries = [0, 1].map(|i| match wide[i].rim.boundary {
            Boundary::Periodic if shape[i] == wide[i].len => Boundary::Periodic,
            _ => Boundary::HalfSymmetric,
        });
        let prefilter = if highest.interpolates() {
            Prefilter::Interpolate
        } else {
            Prefilter::None
        };
        let options = Options::new()
            .order(highest.order)
            .prefilter(prefilter)
            .boundaries(&boundaries);
        let mut source = Source::array(Grid::image("input", (shape[0], shape[1]))?, &options)?;
        // Holes are fitted in blocks that start where the whole array does.
        source.extent = [0, 1].map(|i| -held[i].start..wide[i].len as i64 - held[i].start);
        if let Felt::Projected(ratio) = felt {
            source.caution = source.caution.for_projection(ratio);
        }
        Ok(Self::Plane {
            source: source.into(),
            depth,
        })
    }

    /// How many rings of a hole the spline feels from the cell of a sample.
    pub fn shore(axes: &[Axis], epsilon: Epsilon) -> usize {
        let (share, wide) = (share_of(axes, epsilon), || {
            axes.iter().filter(|axis| axis.len > 1)
        });
        let radius = wide()
            .map(|axis| axis.poles().radius(share))
            .max()
            .unwrap_or(0);
        let kernels = wide().map(Axis::kernel_reach);
        // The rings of an image take a diagonal in one step, and those of a volume axis by axis.
        radius
            + if wide().count() > 2 {
                kernels.sum()
            } else {
                kernels.max().unwrap_or(0) + 1
            }
    }

    /// How much further than its ring a hole can be from a sample that counts for it.
    pub fn search(axes: &[Axis]) -> usize {
        match axes.iter().filter(|axis| axis.len > 1).count() {
            _ if !axes.iter().any(Axis::is_filtered) => 0,
            ..=2 => SEARCH_RADIUS as usize,
            _ => 2,
        }
    }

    /// The holes of `values` must hold zeros.
    pub fn fill<W: Real>(&self, missing: &Bits, values: &mut [W]) -> Result<()> {
        match self {
            Self::Zeros => {}
            Self::Plane { source, depth } => super::fill(source, missing, *depth, values),
            Self::Volume {
                volume,
                depth,
                curves,
            } => volume.fill(missing, *depth, *curves, values)?,
        }
        Ok(())
    }
}
