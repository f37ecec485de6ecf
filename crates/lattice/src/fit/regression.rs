//! Least squares for the origin and the basis, given the sites.

use crate::vector::{cross, difference, dot, scale, sum};

/// An affine map from sites to positions.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub origin: [f64; 2],
    pub basis: [[f64; 2]; 2],
}

impl Frame {
    pub fn vector(&self, [q, r]: [i64; 2]) -> [f64; 2] {
        sum(
            scale(self.basis[0], q as f64),
            scale(self.basis[1], r as f64),
        )
    }

    pub fn position(&self, site: [i64; 2]) -> [f64; 2] {
        sum(self.origin, self.vector(site))
    }

    /// The site of a point that is near one. In a reduced basis, rounding is enough for that.
    pub fn site(&self, point: [f64; 2]) -> [i64; 2] {
        let [a, b] = self.basis;
        let offset = scale(difference(point, self.origin), 1.0 / cross(a, b));
        // Through i32, so that absurdly far points miss their site rather than overflow.
        [cross(offset, b), cross(a, offset)].map(|x| i64::from((x + 0.5f64.copysign(x)) as i32))
    }

    /// The squared distance from `point` to `site`.
    pub fn squared_misfit(&self, point: [f64; 2], site: [i64; 2]) -> f64 {
        let offset = difference(point, self.position(site));
        dot(offset, offset)
    }

    /// The squared length of the shorter basis vector.
    pub fn squared_spacing(&self) -> f64 {
        let [a, b] = self.basis;
        dot(a, a).min(dot(b, b))
    }
}

/// A running regression, by Welford's updates, of the points' displacements from a first frame.
/// Its rounding errors are relative to those displacements, so a second round is exact.
pub(super) struct Regression {
    start: Frame,
    count: f64,
    mean_site: [f64; 2],
    mean_shift: [f64; 2],
    site_moments: [[f64; 2]; 2],
    shift_moments: [[f64; 2]; 2],
}

impl Regression {
    /// `trust` is the weight of the first basis, counted in pairs of adjacent points.
    pub fn new(start: Frame, trust: f64) -> Self {
        Self {
            start,
            count: 0.0,
            mean_site: [0.0; 2],
            mean_shift: [0.0; 2],
            site_moments: [[trust / 2.0, 0.0], [0.0, trust / 2.0]],
            shift_moments: [[0.0; 2]; 2],
        }
    }

    pub fn add(&mut self, point: [f64; 2], site: [i64; 2]) {
        let shift = difference(
            difference(point, self.start.position(site)),
            self.mean_shift,
        );
        let site = difference(site.map(|k| k as f64), self.mean_site);
        self.count += 1.0;
        let share = 1.0 / self.count;
        self.mean_site = sum(self.mean_site, scale(site, share));
        self.mean_shift = sum(self.mean_shift, scale(shift, share));
        for (axis, weight) in scale(site, 1.0 - share).into_iter().enumerate() {
            self.site_moments[axis] = sum(self.site_moments[axis], scale(site, weight));
            self.shift_moments[axis] = sum(self.shift_moments[axis], scale(shift, weight));
        }
    }

    /// The best frame, unless the sites are on a line as far as f64 can tell.
    pub fn frame(&self) -> Option<Frame> {
        let [[qq, qr], [_, rr]] = self.site_moments;
        let determinant = qq * rr - qr * qr;
        if determinant <= 1e-15 * qq * rr {
            return None;
        }
        let [q, r] = self.shift_moments;
        let da = scale(difference(scale(q, rr), scale(r, qr)), 1.0 / determinant);
        let db = scale(difference(scale(r, qq), scale(q, qr)), 1.0 / determinant);
        let drift = sum(scale(da, self.mean_site[0]), scale(db, self.mean_site[1]));
        Some(Frame {
            origin: sum(self.start.origin, difference(self.mean_shift, drift)),
            basis: [sum(self.start.basis[0], da), sum(self.start.basis[1], db)],
        })
    }

    /// The variance of the position predicted for `site`, over that of one point.
    pub fn leverage(&self, site: [i64; 2]) -> f64 {
        let [[qq, qr], [_, rr]] = self.site_moments;
        let [q, r] = difference(site.map(|k| k as f64), self.mean_site);
        (q * q * rr - 2.0 * q * r * qr + r * r * qq) / (qq * rr - qr * qr)
    }
}
