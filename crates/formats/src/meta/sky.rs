//! The gnomonic projection, `TAN`, of Calabretta and Greisen, "Representations of celestial
//! coordinates in FITS".

use anyhow::{Result, ensure};

/// A plane that touches the sky, measured in degrees. x grows to the west and y to the north, as
/// the sky is seen. Points on the sky are right ascension and declination, in degrees too.
pub struct TangentPlane {
    centre: [f64; 2],
}

impl TangentPlane {
    /// The plane that touches the mean direction of some points.
    pub fn amid(points: &[[f64; 2]]) -> Self {
        let sum = points
            .iter()
            .map(|&point| direction(point))
            .fold([0.0; 3], |sum, each| [0, 1, 2].map(|i| sum[i] + each[i]));
        Self {
            centre: angles(sum),
        }
    }

    pub fn centre(&self) -> [f64; 2] {
        self.centre
    }

    pub fn project(&self, point @ [ra, dec]: [f64; 2]) -> Result<[f64; 2]> {
        ensure!(
            dec.abs() <= 90.0 && ra.abs() <= 360.0,
            "{ra}, {dec} is no right ascension and declination in degrees"
        );
        let point = direction(point);
        let [west, north, out] = self
            .axes()
            .map(|axis| (0..3).map(|i| axis[i] * point[i]).sum::<f64>());
        ensure!(
            out > 0.5,
            "{ra}, {dec} lies over 60° from the middle of the points, too far for one image"
        );
        Ok([west, north].map(|side| (side / out).to_degrees()))
    }

    pub fn unproject(&self, point: [f64; 2]) -> [f64; 2] {
        let ([west, north, out], [x, y]) = (self.axes(), point.map(f64::to_radians));
        angles([0, 1, 2].map(|i| out[i] + x * west[i] + y * north[i]))
    }

    /// Unit vectors along x, along y and towards the centre.
    fn axes(&self) -> [[f64; 3]; 3] {
        let [ra, dec] = self.centre;
        [[ra - 90.0, 0.0], [ra, dec + 90.0], [ra, dec]].map(direction)
    }
}

fn direction(point: [f64; 2]) -> [f64; 3] {
    let [ra, dec] = point.map(f64::to_radians);
    [dec.cos() * ra.cos(), dec.cos() * ra.sin(), dec.sin()]
}

fn angles([x, y, z]: [f64; 3]) -> [f64; 2] {
    [
        y.atan2(x).to_degrees().rem_euclid(360.0),
        z.atan2(x.hypot(y)).to_degrees(),
    ]
}
