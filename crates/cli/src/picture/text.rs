//! Smooth black lettering.

use ab_glyph::{Font, FontRef, ScaleFont, point};

fn font() -> FontRef<'static> {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is valid")
}

/// In pixels, for a line `size` high.
pub fn width(text: &str, size: usize) -> usize {
    let font = font().into_scaled(size as f32);
    let advances = text.chars().map(|c| font.h_advance(font.glyph_id(c)));
    advances.sum::<f32>().ceil() as usize
}

/// Visits the row, the column and the share of ink of each pixel of a line with this top left corner.
pub fn draw(
    text: &str,
    size: usize,
    (top, left): (usize, usize),
    mut ink: impl FnMut((usize, usize), f64),
) {
    let font = font().into_scaled(size as f32);
    let mut pen = point(left as f32, (top as f32 + font.ascent()).round());
    for id in text.chars().map(|c| font.glyph_id(c)) {
        if let Some(outline) = font.outline_glyph(id.with_scale_and_position(size as f32, pen)) {
            let corner = outline.px_bounds().min;
            outline.draw(|x, y, share| {
                let at = (
                    (corner.y + y as f32) as usize,
                    (corner.x + x as f32) as usize,
                );
                ink(at, share.min(1.0).into());
            });
        }
        pen.x += font.h_advance(id);
    }
}
