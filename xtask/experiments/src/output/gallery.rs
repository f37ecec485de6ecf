//! Grey pictures side by side. They are PNGs inside an SVG, whose viewer has a font for the labels.

use std::fmt::Write;

use anyhow::Result;
use base64::prelude::{BASE64_STANDARD, Engine};
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ExtendedColorType, ImageEncoder};

use crate::scene::Image;

/// The side of a panel, in pixels.
pub const TILE: usize = 192;
pub const GREY_LEVELS: [f64; 2] = [0.0, 255.0];
const GAP: usize = 8;
const LABEL: usize = 22;

pub struct Panel {
    label: String,
    levels: ndarray::Array2<u8>,
}

impl Panel {
    /// Shows the values from `black` to `white`.
    pub fn new(label: impl Into<String>, image: &Image, [black, white]: [f64; 2]) -> Self {
        let levels = image.mapv(|value| (255.0 * (value - black) / (white - black)).round() as u8);
        Self {
            label: label.into(),
            levels,
        }
    }

    fn png(&self) -> Result<Vec<u8>> {
        let (mut png, (rows, columns)) = (Vec::new(), self.levels.dim());
        let bytes: Vec<u8> = self.levels.iter().copied().collect();
        let encoder =
            PngEncoder::new_with_quality(&mut png, CompressionType::Best, FilterType::Adaptive);
        encoder.write_image(&bytes, columns as u32, rows as u32, ExtendedColorType::L8)?;
        Ok(png)
    }
}

/// A function on the square from -`reach` to `reach`, at the pixels of a panel.
pub fn panel_of(reach: f64, function: impl Fn([f64; 2]) -> f64) -> Image {
    let position = |index: usize| reach * ((2 * index + 1) as f64 / TILE as f64 - 1.0);
    Image::from_shape_fn((TILE, TILE), |(row, column)| {
        function([column, row].map(position))
    })
}

pub fn svg(columns: usize, panels: &[Panel]) -> Result<String> {
    let (across, down) = (TILE + GAP, TILE + LABEL + GAP);
    let (width, height) = (
        GAP + columns * across,
        panels.len().div_ceil(columns) * down,
    );
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12" text-anchor="middle">
<rect width="{width}" height="{height}" fill="white"/>
"#
    );
    for (index, panel) in panels.iter().enumerate() {
        let (x, y) = (
            GAP + index % columns * across,
            LABEL + index / columns * down,
        );
        let data = BASE64_STANDARD.encode(panel.png()?);
        writeln!(
            svg,
            r#"<text x="{}" y="{}">{}</text>"#,
            x + TILE / 2,
            y - 6,
            panel.label
        )?;
        writeln!(
            svg,
            r#"<image x="{x}" y="{y}" width="{TILE}" height="{TILE}" href="data:image/png;base64,{data}"/>"#
        )?;
    }
    Ok(svg + "</svg>\n")
}
