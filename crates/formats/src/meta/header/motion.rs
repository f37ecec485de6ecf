//! Moves the pixels under one system of world coordinates.
//!
//! By Greisen and Calabretta, "Representations of world coordinates in FITS", the world is a function
//! of M·(p − CRPIX), so the motion's matrix multiplies M from the right. M is `CD`, or `PC` with each
//! row multiplied by its `CDELT`, or a rotation by `CROTA` of pixels whose sides are `CDELT`.

use std::collections::BTreeSet;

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
        // The rest of a row of `PC` must undo the scale that its `CDELT` gains.
        for (row, column) in (1..3).flat_map(|row| (3..10).map(move |column| (row, column))) {
            let key = format!("PC{row}_{column}");
            let entry = self.number(&format!("{key}{system}"));
            cards.extend(entry.map(|entry| (key, entry / scales[row - 1])));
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

    /// Updates every system for a resize along a later `axis`, whose new planes are `step` apart.
    pub fn stretch_axis(&mut self, axis: usize, step: f64) {
        let own = self.axis_keys().filter(|key| key.axis == axis);
        for system in BTreeSet::from_iter(own.map(|key| key.system.to_owned())) {
            let has = |stem| {
                self.axis_keys()
                    .any(|key| key.stem == stem && key.system == system)
            };
            let uses_cd = has("CD") && !has("PC");
            let in_cd = |key: AxisKey| {
                (key.stem, key.system) == ("CD", &system)
                    && (key.axis == axis || key.second == Some(axis))
            };
            let (lacks_cd, step_key) =
                (!self.axis_keys().any(in_cd), format!("CDELT{axis}{system}"));
            // An absent card counts as 1, and must be there to be scaled.
            let absent = match uses_cd {
                true => lacks_cd.then(|| format!("CD{axis}_{axis}{system}")),
                false => self.get(&step_key).is_none().then(|| step_key.clone()),
            };
            if let Some(key) = absent {
                self.set(key, Value::Real(self.number(&step_key).unwrap_or(1.0)));
            }
            for (key, value) in &mut self.cards {
                let Some(key) = AxisKey::parse(key).filter(|key| key.system == system) else {
                    continue;
                };
                // The axis's column of M is multiplied by the step, which `CDELT` takes from `PC`.
                let factor = match (key.stem, key.axis == axis, key.second == Some(axis)) {
                    ("CDELT", true, _) | ("CD", _, true) | ("PC", false, true) => step,
                    ("PC", true, false) => step.recip(),
                    _ => continue,
                };
                if let Some(number) = value.number() {
                    *value = Value::Real(number * factor);
                }
            }
            // The outer edge of the first plane is at ½, and stays there.
            let key = format!("CRPIX{axis}{system}");
            let moved = (self.number(&key).unwrap_or(0.0) - 0.5) / step + 0.5;
            self.set(key, Value::Real(moved));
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
