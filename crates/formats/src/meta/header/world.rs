//! The world coordinates in a FITS header.

use super::axis_key::AxisKey;
use super::{Header, Value, sip};
use crate::meta::{Affine, TangentPlane};
use crate::table::list;

/// The starts of keywords for tabulated distortions and plate solutions, which cannot follow a move.
const DISTORTIONS: [&str; 11] = [
    "CPDIS", "CQDIS", "DP1", "DP2", "DQ1", "DQ2", "D2IM", "AMDX", "AMDY", "PLTRA", "PLTDEC",
];
/// The starts of other keywords that count pixels, which any move makes wrong.
const PIXEL_BOUND: [&str; 14] = [
    "LTV", "LTM", "CNPIX", "PPO", "DATASEC", "TRIMSEC", "BIASSEC", "CCDSEC", "DETSEC", "PIXSCAL",
    "SECPIX", "WAT0_", "WAT1_", "WAT2_",
];
/// The keywords for the area of a pixel.
const AREAS: [&str; 3] = ["PIXAR_SR", "PIXAR_A2", "PIXAREA"];
/// The ends of axis types that are defined by a table, or by IRAF's `WAT` cards.
const UNCARRIED_TYPES: [&str; 4] = ["-TAB", "-TNX", "-ZPX", "MULTISPE"];

fn starts_with_any(key: &str, starts: &[&str]) -> bool {
    starts.iter().any(|start| key.starts_with(start))
}

impl Header {
    /// Whether the header places the pixels in the world.
    pub fn has_coordinates(&self) -> bool {
        self.axis_keys().any(|key| key.is_in_plane()) || self.has_distortion()
    }

    fn has_distortion(&self) -> bool {
        self.cards
            .iter()
            .any(|(key, _)| starts_with_any(key, &DISTORTIONS))
    }

    /// Updates the cards for a move of the pixels, or drops them and says why.
    pub fn follow(&mut self, motion: Option<Affine>, notes: &mut Vec<String>) {
        let stale = self.remove(|key| {
            starts_with_any(key, &PIXEL_BOUND) || motion.is_none() && AREAS.contains(&key)
        });
        if !stale.is_empty() {
            notes.push(format!(
                "these FITS cards describe the input's pixels, and are dropped: {}",
                list(stale.into_iter())
            ));
        }
        if let Some([[a, b, _], [c, d, _]]) = motion {
            for key in AREAS {
                if let Some(area) = self.number(key) {
                    self.set(key.into(), Value::Real(area * (a * d - b * c).abs()));
                }
            }
        }
        self.drop_uncarried_axes(notes);
        let reason = match motion {
            _ if !self.has_coordinates() => return,
            None => "the job is not affine from pixels to pixels",
            Some(_) if self.has_distortion() => "their distortion cannot be updated",
            Some(motion) => {
                let in_plane = self.axis_keys().filter(AxisKey::is_in_plane);
                let mut systems: Vec<_> = in_plane.map(|key| key.system.to_owned()).collect();
                systems.sort();
                systems.dedup();
                systems
                    .iter()
                    .for_each(|system| self.move_system(system, motion));
                return sip::transform(self, motion.map(|[x, y, _]| [x, y]));
            }
        };
        self.drop_coordinates();
        notes.push(format!(
            "the input's world coordinates are dropped, because {reason}"
        ));
    }

    /// Removes all that places the pixels in the world.
    pub fn drop_coordinates(&mut self) {
        self.remove(|key| {
            starts_with_any(key, &DISTORTIONS)
                || sip::is_keyword(key)
                || starts_with_any(key, &["LONPOLE", "LATPOLE", "WCSNAME", "WCSAXES"])
                || AxisKey::parse(key).is_some_and(|key| key.is_in_plane())
        });
    }

    /// Removes each axis whose cards would point to a table that the output lacks. Those of the
    /// pixels go together.
    fn drop_uncarried_axes(&mut self, notes: &mut Vec<String>) {
        let uncarried = |(key, value): &(String, Value)| match (AxisKey::parse(key)?, value) {
            (
                AxisKey {
                    stem: "CTYPE",
                    axis,
                    system,
                    ..
                },
                Value::Text(kind),
            ) if UNCARRIED_TYPES.iter().any(|end| kind.ends_with(end)) => {
                Some((axis, system.to_owned(), kind.clone()))
            }
            _ => None,
        };
        while let Some((axis, system, kind)) = self.cards.iter().find_map(uncarried) {
            notes.push(format!(
                "the world coordinates of axis {axis}{system} ({kind}) are dropped, because they rest on a table or a plate solution"
            ));
            if axis <= 2 && system.is_empty() {
                self.remove(sip::is_keyword);
            }
            self.remove(|key| {
                AxisKey::parse(key).is_some_and(|key| {
                    key.system == system && (key.axis == axis || axis <= 2 && key.is_in_plane())
                })
            });
        }
    }

    /// Linear coordinates for pixels of this size from `origin`, in a header that has none.
    pub fn place(&mut self, origin: [f64; 2], pixel: [f64; 2], units: &[String; 2]) {
        for i in 0..2 {
            self.set_axis(
                i + 1,
                [["X", "Y"][i], &units[i]],
                [1.0, origin[i], pixel[i]],
            );
        }
    }

    /// Celestial coordinates for pixels on a tangent plane, in a header that has none.
    pub fn place_on_sky(&mut self, plane: &TangentPlane, origin: [f64; 2], pixel: [f64; 2]) {
        for (i, kind, sense) in [(0, "RA---TAN", -1.0), (1, "DEC--TAN", 1.0)] {
            let numbers = [
                1.0 - origin[i] / pixel[i],
                plane.centre()[i],
                sense * pixel[i],
            ];
            self.set_axis(i + 1, [kind, "deg"], numbers);
        }
        // This is the default, except at the pole itself.
        self.set("LONPOLE".into(), Value::Real(180.0));
        if ["RADESYS", "RADECSYS", "EQUINOX"]
            .iter()
            .all(|key| self.get(key).is_none())
        {
            self.set("RADESYS".into(), Value::Text("ICRS".into()));
        }
    }

    fn set_axis(&mut self, axis: usize, [kind, unit]: [&str; 2], [pixel, value, step]: [f64; 3]) {
        self.set(format!("CTYPE{axis}"), Value::Text(kind.into()));
        self.set_unit_of(format!("CUNIT{axis}"), unit);
        self.set(format!("CRPIX{axis}"), Value::Real(pixel));
        self.set(format!("CRVAL{axis}"), Value::Real(value));
        // Beside one CD card the missing ones mean 0, and CDELT is ignored.
        let has_cd = self
            .axis_keys()
            .any(|key| key.stem == "CD" && key.system.is_empty());
        let key = if has_cd {
            format!("CD{axis}_{axis}")
        } else {
            format!("CDELT{axis}")
        };
        self.set(key, Value::Real(step));
    }

    /// Makes the coordinates of one axis, such as wavelengths, those of a cube's planes, and drops
    /// all others.
    pub fn keep_axis_as_third(&mut self, axis: Option<usize>, notes: &mut Vec<String>) {
        let moved = |(key, value): &(String, Value)| {
            let key =
                AxisKey::parse(key).filter(|key| Some(key.axis) == axis && key.stem != "CROTA")?;
            let second = match (key.stem, key.second) {
                ("PC" | "CD", second) => (second == axis).then_some("_3".into())?,
                (_, second) => second.map_or(String::new(), |second| format!("_{second}")),
            };
            Some((
                format!("{}3{second}{}", key.stem, key.system),
                value.clone(),
            ))
        };
        let kept: Vec<_> = self.cards.iter().filter_map(moved).collect();
        self.drop_coordinates();
        self.cards
            .retain(|(key, _)| AxisKey::parse(key).is_none() && !key.starts_with("WCSAXES"));
        self.cards.extend(kept);
        self.remarks.retain(|key, _| AxisKey::parse(key).is_none());
        self.follow(None, notes);
    }
}
