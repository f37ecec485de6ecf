//! Colours for numbers and for labels.

use std::str::FromStr;

use colorous::{Color, Gradient};

/// Nuñez, Anderton and Renslow's cividis and Mikhailov's turbo, which `colorous` only approximates,
/// and Moreland's cool to warm.
const CIVIDIS: &[u32] = &[
    0x00224E, 0x002656, 0x002A5F, 0x002D68, 0x003070, 0x083370, 0x163770, 0x203A6F, 0x273E6E,
    0x2E416D, 0x34456C, 0x3A486C, 0x3F4C6C, 0x444F6C, 0x49536C, 0x4E566C, 0x535A6D, 0x575D6D,
    0x5C616E, 0x60646F, 0x656870, 0x696B71, 0x6D6F72, 0x727274, 0x767676, 0x7A7A78, 0x7E7D78,
    0x838179, 0x888578, 0x8D8878, 0x928C78, 0x969077, 0x9B9476, 0xA09875, 0xA59C74, 0xAAA073,
    0xAFA471, 0xB5A86F, 0xBAAC6D, 0xBFB06B, 0xC4B468, 0xC9B965, 0xCFBD62, 0xD4C15F, 0xDAC65B,
    0xDFCA57, 0xE5CF52, 0xEAD34C, 0xF0D846, 0xF6DD3F, 0xFCE236, 0xFEE838,
];
const TURBO: &[u32] = &[
    0x30123B, 0x392A73, 0x4040A1, 0x4456C7, 0x466BE3, 0x467FF6, 0x4293FF, 0x37A7FA, 0x29BBEC,
    0x1DCDD8, 0x18DCC3, 0x1EE8B0, 0x31F299, 0x4CF97E, 0x6BFD64, 0x8AFF4D, 0xA3FD3C, 0xB8F735,
    0xCCED34, 0xDEE037, 0xEDD03A, 0xF8C03A, 0xFDAE35, 0xFE982C, 0xFB8022, 0xF56817, 0xEC520F,
    0xE04009, 0xD23105, 0xC02302, 0xAC1701, 0x950D01, 0x7A0403,
];
const COOLWARM: &[u32] = &[
    0x3B4CC0, 0x445ACC, 0x4D68D7, 0x5775E1, 0x6282EA, 0x6C8EF1, 0x779AF7, 0x82A5FB, 0x8DB0FE,
    0x98B9FF, 0xA3C2FE, 0xAEC9FC, 0xB8D0F9, 0xC2D5F4, 0xCCD9EE, 0xD5DBE6, 0xDDDDDD, 0xE5D8D1,
    0xECD3C5, 0xF1CCB9, 0xF4C4AD, 0xF7BBA0, 0xF7B194, 0xF7A687, 0xF49A7B, 0xF18D6F, 0xEC7F63,
    0xE57058, 0xDE604D, 0xD55042, 0xCB3E38, 0xC0282F, 0xB40426,
];
const GREY: &[u32] = &[0x000000, 0xFFFFFF];

/// By matplotlib's names, in lower case.
const SCALES: [(&str, Scale); 23] = [
    ("viridis", Scale::Curve(colorous::VIRIDIS)),
    ("magma", Scale::Curve(colorous::MAGMA)),
    ("inferno", Scale::Curve(colorous::INFERNO)),
    ("plasma", Scale::Curve(colorous::PLASMA)),
    ("cividis", Scale::Knots(CIVIDIS)),
    ("turbo", Scale::Knots(TURBO)),
    ("cubehelix", Scale::Curve(colorous::CUBEHELIX)),
    ("grey", Scale::Knots(GREY)),
    ("gray", Scale::Knots(GREY)),
    ("greys", Scale::Curve(colorous::GREYS)),
    ("reds", Scale::Curve(colorous::REDS)),
    ("oranges", Scale::Curve(colorous::ORANGES)),
    ("greens", Scale::Curve(colorous::GREENS)),
    ("blues", Scale::Curve(colorous::BLUES)),
    ("purples", Scale::Curve(colorous::PURPLES)),
    ("ylorrd", Scale::Curve(colorous::YELLOW_ORANGE_RED)),
    ("ylgnbu", Scale::Curve(colorous::YELLOW_GREEN_BLUE)),
    ("coolwarm", Scale::Knots(COOLWARM)),
    ("rdbu", Scale::Curve(colorous::RED_BLUE)),
    ("rdylbu", Scale::Curve(colorous::RED_YELLOW_BLUE)),
    ("brbg", Scale::Curve(colorous::BROWN_GREEN)),
    ("piyg", Scale::Curve(colorous::PINK_GREEN)),
    ("spectral", Scale::Curve(colorous::SPECTRAL)),
];

#[derive(Clone, Copy)]
pub enum Scale {
    Curve(Gradient),
    /// Colours at equal steps, with straight lines between them.
    Knots(&'static [u32]),
}

#[derive(Clone, Copy)]
pub enum Colormap {
    Smooth {
        scale: Scale,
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
        match SCALES.iter().find(|(known, _)| *known == name) {
            Some(&(_, scale)) => Ok(Self::Smooth { scale, reversed }),
            None if matches!(name, "labels" | "tab10") => Ok(Self::Labels),
            None => Err(format!(
                "use {} or labels",
                SCALES.map(|(name, _)| name).join(", ")
            )),
        }
    }
}

impl Colormap {
    pub const USUAL: Self = Self::Smooth {
        scale: SCALES[0].1,
        reversed: false,
    };

    pub fn names() -> impl Iterator<Item = &'static str> {
        SCALES.iter().map(|(name, _)| *name).chain(["labels"])
    }

    /// The colour at a place from 0 to 1, or of the label with this rank.
    pub fn colour(self, place: f64) -> [f64; 3] {
        match self {
            Self::Smooth { scale, reversed } => {
                scale.colour(if reversed { 1.0 - place } else { place }.clamp(0.0, 1.0))
            }
            Self::Labels => label_colour(place as usize),
        }
    }
}

impl Scale {
    fn colour(self, place: f64) -> [f64; 3] {
        match self {
            Self::Curve(gradient) => channels(gradient.eval_continuous(place)),
            Self::Knots(knots) => {
                let along = place * (knots.len() - 1) as f64;
                let index = (along as usize).min(knots.len() - 2);
                let [from, to] =
                    [index, index + 1].map(|at| knots[at].to_be_bytes().map(f64::from));
                [1, 2, 3].map(|i| from[i] + (along - index as f64) * (to[i] - from[i]))
            }
        }
    }
}

/// Ten strong colours and their tints. Further hues are the golden angle apart, in three shades.
fn label_colour(rank: usize) -> [f64; 3] {
    let usual = |rank: usize| channels(colorous::CATEGORY10[rank]);
    match rank {
        0..10 => usual(rank),
        10..20 => usual(rank - 10).map(|value| 0.45 * value + 140.0),
        _ => {
            let hue = colorous::SINEBOW.eval_continuous((rank as f64 * 0.381966).fract());
            let gain = [0.35, 0.6, 1.0][rank % 3];
            channels(hue).map(|value| gain * value)
        }
    }
}

fn channels(colour: Color) -> [f64; 3] {
    colour.as_array().map(f64::from)
}
