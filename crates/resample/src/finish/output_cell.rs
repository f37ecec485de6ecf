//! The samples that the cell of a coarser output covers, in a Cartesian input.

use crate::geometry::{Linear, PerAxis, TOLERANCE};

/// The offsets from an output's position at which a sample is covered.
pub(crate) struct OutputCell {
    /// Half the box around them.
    pub half: PerAxis<f64>,
    /// An offset is within if its product with each of these is at most 1 in size. A box has none.
    pub normals: Vec<PerAxis<f64>>,
}

impl OutputCell {
    /// That of a pixel or a voxel, if it covers more than the corners around its position. With
    /// `whole_cells`, a sample is covered if any of its cell is. Only a box can have that.
    pub fn of_pixel(linear: &Linear, whole_cells: bool) -> Option<Self> {
        if let Some(lines) = linear.lines() {
            let more = if whole_cells {
                0.5 - 2.0 * TOLERANCE
            } else {
                0.0
            };
            let half = lines.iter().map(|line| line.1.abs() / 2.0 + more).collect();
            return Some(Self {
                half,
                normals: Vec::new(),
            });
        }
        let axes = linear.rows().len();
        if !linear.is_affine() || linear.row(0).len() != axes + 1 {
            return None;
        }
        let half = |row: &[f64]| row[..axes].iter().map(|step| step.abs() / 2.0).sum();
        let (inverse, volume) = inverted(linear)?;
        let normals = inverse
            .iter()
            .map(|row| row.iter().map(|x| 2.0 * x).collect());
        Self::if_wide(linear.rows().map(half).collect(), normals.collect(), volume)
    }

    /// The same for a hexagon with these corners.
    pub fn of_hexagon(corners: &[[f64; 2]]) -> Option<Self> {
        let sides = corners.iter().zip(&corners[1..]).take(corners.len() / 2);
        let sides = sides.map(|(a, b)| ([b[1] - a[1], a[0] - b[0]], a[0] * b[1] - a[1] * b[0]));
        let normals = sides
            .clone()
            .map(|(normal, area)| normal.iter().map(|x| x / area).collect());
        let half = crate::geometry::bounds(corners.iter().copied())[1];
        Self::if_wide(
            PerAxis::from_slice(&half),
            normals.collect(),
            sides.map(|side| side.1.abs()).sum(),
        )
    }

    fn if_wide(half: PerAxis<f64>, normals: Vec<PerAxis<f64>>, volume: f64) -> Option<Self> {
        (volume > 1.0 + 1e-6 || half.iter().any(|&half| half >= 1.0))
            .then_some(Self { half, normals })
    }

    pub(super) fn holds(&self, offset: &[f64]) -> bool {
        let along =
            |normal: &PerAxis<f64>| normal.iter().zip(offset).map(|(a, b)| a * b).sum::<f64>();
        self.normals
            .iter()
            .all(|normal| along(normal).abs() <= 1.0 + TOLERANCE)
    }
}

/// The rows of the inverse of a square matrix, and the size of its determinant, by Gauss and Jordan.
fn inverted(linear: &Linear) -> Option<(Vec<Vec<f64>>, f64)> {
    let axes = linear.rows().len();
    let beside_identity = |(i, row): (usize, &[f64])| {
        Vec::from_iter(
            row[..axes]
                .iter()
                .copied()
                .chain((0..axes).map(|j| f64::from(i == j))),
        )
    };
    let (mut rows, mut volume) = (
        Vec::from_iter(linear.rows().enumerate().map(beside_identity)),
        1.0,
    );
    for column in 0..axes {
        let best = (column..axes)
            .max_by(|&a, &b| rows[a][column].abs().total_cmp(&rows[b][column].abs()))?;
        rows.swap(column, best);
        let pivot = Some(rows[column][column]).filter(|&pivot| pivot != 0.0)?;
        let own: Vec<f64> = rows[column].iter().map(|entry| entry / pivot).collect();
        for row in &mut rows {
            let factor = row[column];
            (row.iter_mut().zip(&own)).for_each(|(entry, own)| *entry -= factor * own);
        }
        (rows[column], volume) = (own, volume * pivot.abs());
    }
    Some((
        rows.into_iter().map(|row| row[axes..].to_vec()).collect(),
        volume,
    ))
}
