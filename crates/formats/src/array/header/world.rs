//! The world coordinates in a FITS header.

use super::{Header, Value, sip};

/// Where an output pixel (x, y) lies in the input: each row has the factors of x, y and 1.
pub type Affine = [[f64; 3]; 2];

/// The stems of keywords that belong to one axis, or to a pair of axes.
const AXIS_STEMS: [&str; 13] = [
    "CTYPE", "CUNIT", "CRVAL", "CRPIX", "CDELT", "CROTA", "CNAME", "CRDER", "CSYER", "PC", "CD",
    "PV", "PS",
];
/// The starts of keywords for tabulated distortions and plate solutions, which cannot follow a move.
const DISTORTIONS: [&str; 11] = [
    "CPDIS", "CQDIS", "DP1", "DP2", "DQ1", "DQ2", "D2IM", "AMDX", "AMDY", "PLTRA", "PLTDEC",
];
/// The starts of other keywords that count pixels, which any move makes wrong.
const PIXEL_BOUND: [&str; 14] = [
    "LTV", "LTM", "CNPIX", "PPO", "DATASEC", "TRIMSEC", "BIASSEC", "CCDSEC", "DETSEC", "PIXSCAL",
    "SECPIX", "WAT0_", "WAT1_", "WAT2_",
];
/// The ends of axis types that are defined by a table, or by IRAF's `WAT` cards.
const UNCARRIED_TYPES: [&str; 4] = ["-TAB", "-TNX", "-ZPX", "MULTISPE"];

/// A keyword like `CD1_2A`, taken apart.
struct AxisKey<'a> {
    stem: &'a str,
    axis: usize,
    second: Option<usize>,
    /// The letter of an alternative system, or nothing.
    system: &'a str,
}

impl<'a> AxisKey<'a> {
    fn parse(key: &'a str) -> Option<Self> {
        let (stem, rest) = key.split_at(key.find(|c: char| c.is_ascii_digit())?);
        let numbers = rest
            .strip_suffix(|c: char| c.is_ascii_uppercase())
            .unwrap_or(rest);
        let (axis, second) = match numbers.split_once('_') {
            Some((axis, second)) => (axis, Some(second.parse().ok()?)),
            None => (numbers, None),
        };
        let (axis, system) = (axis.parse().ok()?, &rest[numbers.len()..]);
        (AXIS_STEMS.contains(&stem) && (1..10).contains(&axis)).then_some(Self {
            stem,
            axis,
            second,
            system,
        })
    }

    fn is_in_plane(&self) -> bool {
        self.axis <= 2 || matches!(self.stem, "PC" | "CD") && self.second <= Some(2)
    }
}

fn starts_with_any(key: &str, starts: &[&str]) -> bool {
    starts.iter().any(|start| key.starts_with(start))
}

impl Header {
    fn axis_keys(&self) -> impl Iterator<Item = AxisKey<'_>> {
        self.0.iter().filter_map(|(key, _)| AxisKey::parse(key))
    }

    /// Whether the header places the pixels in the world.
    pub fn has_coordinates(&self) -> bool {
        self.axis_keys().any(|key| key.is_in_plane()) || self.is_distorted()
    }

    fn is_distorted(&self) -> bool {
        let is_uncarried = |key| {
            let kind = self.text(key).unwrap_or_default();
            UNCARRIED_TYPES.iter().any(|end| kind.ends_with(end))
        };
        ["CTYPE1", "CTYPE2"].into_iter().any(is_uncarried)
            || (self.0.iter()).any(|(key, _)| starts_with_any(key, &DISTORTIONS))
    }

    /// Respells the matrices of the standard's drafts: `PC001002` is `PC1_2`.
    pub fn modernise(&mut self) {
        for (key, _) in &mut self.0 {
            if let [
                stem @ (b'P' | b'C'),
                second,
                b'0',
                b'0',
                i @ b'1'..=b'9',
                b'0',
                b'0',
                j @ b'1'..=b'9',
            ] = *key.as_bytes()
                && matches!(&[stem, second], b"PC" | b"CD")
            {
                *key = format!("{}{}_{}", &key[..2], char::from(i), char::from(j));
            }
        }
    }

    /// Updates the coordinates for a move of the pixels, or drops them and says why.
    pub fn follow(&mut self, motion: Option<Affine>) -> Option<&'static str> {
        self.0
            .retain(|(key, _)| !starts_with_any(key, &PIXEL_BOUND));
        let reason = match motion {
            _ if !self.has_coordinates() => return None,
            None => {
                "the input's world coordinates are dropped, because the job is not affine from pixels to pixels"
            }
            Some(_) if self.is_distorted() => {
                "the input's world coordinates are dropped, because their distortion cannot be updated"
            }
            Some(motion) => {
                let mut systems: Vec<_> =
                    self.axis_keys().map(|key| key.system.to_owned()).collect();
                systems.sort();
                systems.dedup();
                systems
                    .iter()
                    .for_each(|system| self.move_system(system, motion));
                sip::transform(self, motion.map(|[x, y, _]| [x, y]));
                return None;
            }
        };
        self.0.retain(|(key, _)| {
            !starts_with_any(key, &DISTORTIONS)
                && !sip::is_keyword(key)
                && !starts_with_any(key, &["LONPOLE", "LATPOLE", "WCSNAME", "WCSAXES"])
                && AxisKey::parse(key).is_none_or(|key| !key.is_in_plane())
        });
        Some(reason)
    }

    /// Greisen and Calabretta, "Representations of world coordinates in FITS": the world is a
    /// function of M·(p − CRPIX), so the motion's matrix multiplies M from the right.
    fn move_system(&mut self, system: &str, [[a, b, left], [c, d, top]]: Affine) {
        let has = |stem| {
            self.axis_keys()
                .any(|key| key.stem == stem && key.system == system)
        };
        let (has_pc, has_cd) = (has("PC"), has("CD"));
        let axes = self
            .axis_keys()
            .map(|key| key.axis)
            .max()
            .unwrap_or(2)
            .max(2);
        let of_axes = |stem, usual| {
            [1, 2].map(|axis| {
                self.number(&format!("{stem}{axis}{system}"))
                    .unwrap_or(usual)
            })
        };
        let ([x, y], [width, height]) = (of_axes("CRPIX", 0.0), of_axes("CDELT", 1.0));
        let rotation = if has_pc || has_cd {
            0.0
        } else {
            of_axes("CROTA", 0.0)[1]
        };

        // FITS counts pixels from 1.
        let (x, y, determinant) = (x - 1.0 - left, y - 1.0 - top, a * d - b * c);
        let mut cards = vec![
            ("CRPIX1".to_owned(), (d * x - b * y) / determinant + 1.0),
            ("CRPIX2".to_owned(), (a * y - c * x) / determinant + 1.0),
        ];
        if !has_pc && !has_cd && rotation == 0.0 && b == 0.0 && c == 0.0 {
            cards.extend([("CDELT1".into(), width * a), ("CDELT2".into(), height * d)]);
        }
        let (sin, cos) = rotation.to_radians().sin_cos();
        let turned = [[cos, -sin * height / width], [sin * width / height, cos]];
        let writes_pc = has_pc || !has_cd && cards.len() == 2;
        for (stem, usual, _) in [("PC", turned, writes_pc), ("CD", [[0.0; 2]; 2], has_cd)]
            .into_iter()
            .filter(|each| each.2)
        {
            for row in 1..=axes {
                let given =
                    [1, 2].map(|column| self.number(&format!("{stem}{row}_{column}{system}")));
                if row <= 2 || given != [None; 2] {
                    let [p, q] = [0, 1]
                        .map(|i| given[i].unwrap_or(usual.get(row - 1).map_or(0.0, |row| row[i])));
                    cards.push((format!("{stem}{row}_1"), p * a + q * c));
                    cards.push((format!("{stem}{row}_2"), p * b + q * d));
                }
            }
        }
        self.0.retain(|(key, _)| {
            AxisKey::parse(key).is_none_or(|key| key.stem != "CROTA" || key.system != system)
        });
        for (key, value) in cards {
            self.set(key + system, Value::Real(value));
        }
    }

    /// Linear coordinates for pixels of this size from `origin`, in a header that has none.
    pub fn place(&mut self, origin: [f64; 2], pixel: [f64; 2], units: &[String; 2]) {
        // Beside one CD card the missing ones mean 0, and CDELT is ignored.
        let has_cd = self
            .axis_keys()
            .any(|key| key.stem == "CD" && key.system.is_empty());
        for (i, axis) in [(0, 1), (1, 2)] {
            self.set(format!("CTYPE{axis}"), Value::Text(["X", "Y"][i].into()));
            self.set_unit_of(format!("CUNIT{axis}"), &units[i]);
            self.set(format!("CRPIX{axis}"), Value::Real(1.0));
            self.set(format!("CRVAL{axis}"), Value::Real(origin[i]));
            let step = if has_cd {
                format!("CD{axis}_{axis}")
            } else {
                format!("CDELT{axis}")
            };
            self.set(step, Value::Real(pixel[i]));
        }
    }

    /// Makes the coordinates of one axis, such as wavelengths, those of a cube's planes, and drops
    /// all others.
    pub fn keep_axis_as_third(&mut self, axis: Option<usize>) {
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
        let kept: Vec<_> = self.0.iter().filter_map(moved).collect();
        self.follow(None);
        self.0
            .retain(|(key, _)| AxisKey::parse(key).is_none() && !key.starts_with("WCSAXES"));
        self.0.extend(kept);
    }
}
