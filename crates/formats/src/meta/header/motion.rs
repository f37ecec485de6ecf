//! Moves the pixels under one system of world coordinates.
//!
//! By Greisen and Calabretta, "Representations of world coordinates in FITS", the world is a function
//! of M·(p − CRPIX), so the motion's matrix multiplies M from the right. M is `CD`, or `PC` with each
//! row multiplied by its `CDELT`, or a rotation by `CROTA` of pixels whose sides are `CDELT`.

use super::axis_key::AxisKey;
use super::{Header, Value};
use crate::meta::{Affine, inverse};

/// The first two columns of a matrix, with the number of each row.
type Rows = Vec<(usize, [f64; 2])>;

impl Header {
    pub(super) fn move_system(&mut self, system: &str, motion: Affine) {
        let [[a, b, _], [c, d, _]] = motion;
        let has = |stem| {
            self.axis_keys()
                .any(|key| key.stem == stem && key.system == system)
        };
        let (has_pc, has_cd) = (has("PC"), has("CD"));
        let of_axes = |stem| [1, 2].map(|axis| self.number(&format!("{stem}{axis}{system}")));
        let (steps, [x, y]) = (
            of_axes("CDELT"),
            of_axes("CRPIX").map(|at| at.unwrap_or(0.0)),
        );
        let sides = steps.map(|step| step.unwrap_or(1.0));

        // FITS counts pixels from 1.
        let moved = inverse(motion).map(|[p, q, r]| p * (x - 1.0) + q * (y - 1.0) + r + 1.0);
        let mut cards = vec![
            ("CRPIX1".to_owned(), moved[0]),
            ("CRPIX2".to_owned(), moved[1]),
        ];
        let times_motion = |[p, q]: [f64; 2]| [p * a + q * c, p * b + q * d];
        let (has_matrix, is_stretch) = (has_pc || has_cd, b == 0.0 && c == 0.0);
        let pc = match (has_pc, has_cd) {
            (true, _) => self.rows("PC", system),
            (false, false) if !is_stretch => self.rotation(system, sides),
            _ => Rows::new(),
        };
        let cd = if has_cd {
            self.rows("CD", system)
        } else {
            Rows::new()
        };

        // Readers such as sunpy take `CDELT` for the size of a pixel, so that is where a scale goes.
        let scales = [0, 1].map(|axis| match pc.get(axis).or(cd.get(axis)) {
            None => [a, d][axis],
            Some(_) if is_stretch && a == d && a > 0.0 => a,
            Some(&(_, row)) => {
                let length = |[p, q]: [f64; 2]| p.hypot(q);
                Some(length(times_motion(row)) / length(row))
                    .filter(|scale| scale.is_normal())
                    .unwrap_or(1.0)
            }
        });
        for axis in (0..2).filter(|&axis| steps[axis].is_some() || has_pc || !has_cd) {
            cards.push((format!("CDELT{}", axis + 1), sides[axis] * scales[axis]));
        }
        for (stem, rows, scales) in [("PC", pc, scales), ("CD", cd, [1.0; 2])] {
            for (row, entries) in rows {
                let scale = scales.get(row - 1).unwrap_or(&1.0);
                for (column, entry) in (1..).zip(times_motion(entries)) {
                    cards.push((format!("{stem}{row}_{column}"), entry / scale));
                }
            }
        }
        if !is_stretch || has_matrix && (a != d || a < 0.0) {
            self.remove(|key| {
                AxisKey::parse(key).is_some_and(|key| key.stem == "CROTA" && key.system == system)
            });
        }
        for (key, value) in cards {
            self.set(key + system, Value::Real(value));
        }
    }

    /// The first two rows, and those of other axes that depend on the first two.
    fn rows(&self, stem: &str, system: &str) -> Rows {
        let entry =
            |row: usize, column: usize| self.number(&format!("{stem}{row}_{column}{system}"));
        let row = |row: usize| {
            let given = [1, 2].map(|column| entry(row, column));
            // Beside one `CD` card the missing ones are 0, but readers mend an axis that has none.
            let is_unit = stem == "PC"
                || (1..10).all(|other| entry(row, other).or(entry(other, row)).is_none());
            let usual = |column| f64::from(is_unit && row == column + 1);
            (row <= 2 || given != [None; 2])
                .then(|| (row, [0, 1].map(|i| given[i].unwrap_or(usual(i)))))
        };
        (1..10).filter_map(row).collect()
    }

    /// `CROTA` as `PC`. The angle is that of the latitude, and turns the longitude towards it.
    fn rotation(&self, system: &str, [width, height]: [f64; 2]) -> Rows {
        let first = self.text(&format!("CTYPE1{system}")).unwrap_or_default();
        let is_swapped = first.starts_with("DEC-")
            || first.get(1..4) == Some("LAT")
            || first.get(2..4) == Some("LT");
        let (axis, sense) = if is_swapped { (1, -1.0) } else { (2, 1.0) };
        let degrees = self.number(&format!("CROTA{axis}{system}")).unwrap_or(0.0);
        let (sin, cos) = (sense * degrees).to_radians().sin_cos();
        vec![
            (1, [cos, -sin * height / width]),
            (2, [sin * width / height, cos]),
        ]
    }
}
