//! Colours for numbers and for labels.

use std::str::FromStr;

use colorous::{Color, Gradient};

const GRADIENTS: [(&str, Gradient); 14] = [
    ("viridis", colorous::VIRIDIS),
    ("magma", colorous::MAGMA),
    ("inferno", colorous::INFERNO),
    ("plasma", colorous::PLASMA),
    ("cividis", colorous::CIVIDIS),
    ("turbo", colorous::TURBO),
    ("cubehelix", colorous::CUBEHELIX),
    ("greys", colorous::GREYS),
    ("reds", colorous::REDS),
    ("greens", colorous::GREENS),
    ("blues", colorous::BLUES),
    ("rdbu", colorous::RED_BLUE),
    ("rdylbu", colorous::RED_YELLOW_BLUE),
    ("spectral", colorous::SPECTRAL),
];

#[derive(Clone, Copy)]
pub enum Colormap {
    Smooth {
        gradient: Gradient,
        reversed: bool,
    },
    Grey {
        reversed: bool,
    },
    /// A distinct colour for each value.
    Labels,
}

impl FromStr for Colormap {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.to_lowercase();
        let (name, reversed) = text
            .strip_suffix("_r")
            .map_or((&*text, false), |name| (name, true));
        match (name, GRADIENTS.iter().find(|(known, _)| *known == name)) {
            (_, Some(&(_, gradient))) => Ok(Self::Smooth { gradient, reversed }),
            ("grey" | "gray", _) => Ok(Self::Grey { reversed }),
            ("labels" | "tab10", _) => Ok(Self::Labels),
            _ => Err(format!(
                "use {}, grey or labels",
                GRADIENTS.map(|(name, _)| name).join(", ")
            )),
        }
    }
}

impl Colormap {
    pub const USUAL: Self = Self::Smooth {
        gradient: colorous::VIRIDIS,
        reversed: false,
    };

    /// The colour at a place from 0 to 1, or of the label with this rank.
    pub fn colour(self, place: f64) -> [f64; 3] {
        let along = |reversed| if reversed { 1.0 - place } else { place }.clamp(0.0, 1.0);
        let channels = |colour: Color| colour.as_array().map(f64::from);
        match self {
            Self::Smooth { gradient, reversed } => {
                channels(gradient.eval_continuous(along(reversed)))
            }
            Self::Grey { reversed } => [255.0 * along(reversed); 3],
            Self::Labels => {
                let rank = place as usize;
                let usual = colorous::CATEGORY10
                    .get(rank)
                    .map(|&colour| channels(colour));
                // Further hues are the golden angle apart, in three shades.
                usual.unwrap_or_else(|| {
                    let hue =
                        channels(colorous::SINEBOW.eval_continuous((place * 0.381966).fract()));
                    let (gain, lift) = [(0.45, 140.0), (0.55, 0.0), (0.9, 20.0)][rank % 3];
                    hue.map(|value| gain * value + lift)
                })
            }
        }
    }
}
