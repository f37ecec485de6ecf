//! How boldly holes and rims are extrapolated.

/// The first ring is the sites next to a sample.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Caution {
    /// How many rings a list of points is given.
    pub rings: u8,
    /// So many rings are fitted, and the last has faded into the mean.
    pub fitted: u8,
    /// So many have not begun to fade.
    pub bold: u8,
    /// The balance of accuracy and noise in extrapolating: more amplifies less.
    pub smoothing: f64,
    /// Whether the depths of a hole count, and not only what the prefilter feels of it.
    pub everywhere: bool,
}

impl Caution {
    /// For a kernel that reads `reach` rings. One that is `positive` has no prefilter and must not
    /// overshoot, so nothing is fitted. `most` rings can be.
    pub fn new(reach: u8, positive: bool, most: u8) -> Self {
        let fitted = if positive { 0 } else { most.min(reach + 5) };
        Self {
            rings: if positive { reach } else { reach + 2 },
            fitted,
            bold: fitted.saturating_sub(3),
            smoothing: 3.5,
            everywhere: false,
        }
    }

    /// For a projection on a target `ratio` times as coarse, which averages over the rings.
    pub fn for_projection(self, ratio: f64) -> Self {
        // A coarser target feels the outer rings more, and their noise too, so its fit is smoother.
        // A round ratio stays on one side of each limit, however a table's pitch was rounded.
        let (bold, fitted, smoother) = match ratio * (1.0 - 1e-6) {
            ..=0.75 => (self.bold, self.fitted, 1.0),
            ..=1.25 => (1, 4, 1.0),
            ..=3.0 => (1, self.fitted, (ratio / 0.75).powi(5)),
            _ => (0, 0, 1.0),
        };
        Self {
            fitted: self.fitted.min(fitted),
            bold,
            smoothing: self.smoothing * smoother,
            everywhere: true,
            ..self
        }
    }

    /// The share of the fit in a ring. A step into the mean would ring back through the prefilter.
    #[inline]
    pub fn boldness(self, ring: usize) -> f64 {
        if ring <= self.bold.into() {
            return 1.0;
        }
        let t = (ring as f64 - f64::from(self.bold)) / f64::from(self.fitted - self.bold);
        1.0 - t * t * (3.0 - 2.0 * t)
    }
}
