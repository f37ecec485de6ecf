//! The lines of `key=value` in the description of an ImageJ file: its axes, unit and spacing.

use super::{Affine, Depth, from_corner, inverse};

#[derive(Clone, Debug, PartialEq)]
pub struct ImageJ(Vec<(String, String)>);

impl ImageJ {
    pub fn new(description: &str) -> Option<Self> {
        // ImageJ spells what is not ASCII as Java does.
        let spell = |c: char| {
            if c.is_ascii() {
                c.to_string()
            } else {
                format!("\\u{:04X}", u32::from(c))
            }
        };
        let entry = |line: &str| {
            let (key, value) = line.split_once('=').filter(|(key, _)| key.is_ascii())?;
            Some((key.to_owned(), value.trim().chars().map(spell).collect()))
        };
        (description.starts_with("ImageJ="))
            .then(|| Self(description.lines().filter_map(entry).collect()))
    }

    fn get<T: std::str::FromStr>(&self, key: &str) -> Option<T> {
        self.0.iter().find(|(own, _)| own == key)?.1.parse().ok()
    }

    fn remove(&mut self, keys: &[&str]) {
        self.0.retain(|(key, _)| !keys.contains(&key.as_str()));
    }

    /// The number of planes that it announces.
    pub fn planes(&self) -> usize {
        self.get("images").unwrap_or(1)
    }

    /// Whether the resolution is in a unit that it names.
    pub fn has_unit(&self) -> bool {
        self.get::<String>("unit").is_some()
    }

    /// For a file that holds other planes than it announces.
    pub fn forget_axes(&mut self) {
        self.remove(&[
            "images",
            "channels",
            "slices",
            "frames",
            "hyperstack",
            "mode",
        ]);
    }

    /// Drops the range that is displayed, and the function that calibrates the values.
    pub(super) fn forget_values(&mut self) {
        self.remove(&["min", "max", "cf", "c0", "c1", "c2", "c3", "c4", "vunit"]);
    }

    /// Returns whether it had the size of a pixel.
    pub(super) fn follow(&mut self, motion: Option<Affine>) -> bool {
        const ORIGIN: [&str; 2] = ["xorigin", "yorigin"];
        let (had_size, given) = (self.has_unit(), ORIGIN.map(|key| self.get::<f64>(key)));
        self.remove(&ORIGIN);
        match motion {
            None => self.remove(&["unit", "yunit", "zunit", "spacing"]),
            // The origin is given in pixels.
            Some(motion) if given != [None; 2] => {
                let [x, y] = given.map(|at| at.unwrap_or(0.0));
                let moved = inverse(from_corner(motion))
                    .map(|[a, b, shift]| (a * x + b * y + shift).to_string());
                self.0
                    .extend(ORIGIN.map(String::from).into_iter().zip(moved));
            }
            Some(_) => {}
        }
        had_size
    }

    /// ImageJ stores the channels of a slice together, and the slices of a frame.
    pub(super) fn depth(&self, pages: usize) -> Option<Depth> {
        let [outer, inner] = ["frames", "channels"].map(|key| self.get(key).unwrap_or(1usize));
        let planes = pages.checked_div(outer.checked_mul(inner)?)?;
        Some(Depth {
            outer,
            planes,
            inner,
        })
    }

    /// `step` is the distance between the new slices, in old ones.
    pub(super) fn follow_depth(&mut self, depth: Depth, step: f64) {
        let counts = [("images", depth.axes().product()), ("slices", depth.planes)];
        let numbers = [
            // With a unit and no spacing, the slices are one unit apart.
            (
                "spacing",
                self.get("spacing").or(self.has_unit().then_some(1.0)),
                step,
            ),
            ("zorigin", self.get::<f64>("zorigin"), step.recip()),
        ];
        for (key, value) in &mut self.0 {
            if let Some((_, count)) = counts.iter().find(|(own, _)| own == key) {
                *value = count.to_string();
            }
        }
        for (key, value, factor) in numbers {
            self.remove(&[key]);
            (self.0).extend(value.map(|value| (key.into(), (value * factor).to_string())));
        }
    }

    pub fn describe(&self) -> String {
        self.0
            .iter()
            .map(|(key, value)| format!("{key}={value}\n"))
            .collect()
    }
}
