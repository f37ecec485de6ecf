//! The polynomials of Shupe and others, "The SIP convention for representing distortion in FITS
//! image headers".

use std::collections::BTreeMap;

use super::{Header, Value};

/// The names of the shifts in x and y, from pixels and back to them.
const PAIRS: [[&str; 2]; 2] = [["A", "B"], ["AP", "BP"]];
/// Terms of a higher degree would not fit in a keyword.
const MAX_DEGREE: usize = 99;

/// The polynomial that a keyword like `A_ORDER` or `BP_0_2` belongs to, and the rest of its name.
fn split(key: &str) -> Option<(&str, &str)> {
    let (name, rest) = key.split_once('_')?;
    let is_ours = matches!(rest, "ORDER" | "DMAX") || powers(rest).is_some();
    (is_ours && PAIRS.as_flattened().contains(&name)).then_some((name, rest))
}

fn powers(text: &str) -> Option<[usize; 2]> {
    let (p, q) = text.split_once('_')?;
    let [p, q]: [usize; 2] = [p.parse().ok()?, q.parse().ok()?];
    (p + q <= MAX_DEGREE).then_some([p, q])
}

pub fn is_keyword(key: &str) -> bool {
    split(key).is_some()
}

/// If an offset u from the reference pixel is M·u′, its shift f(u) becomes M⁻¹·f(M·u′).
pub fn transform(header: &mut Header, [[a, b], [c, d]]: [[f64; 2]; 2]) {
    let determinant = a * d - b * c;
    let inverse_columns = [[d, -c], [-b, a]].map(|column| column.map(|each| each / determinant));
    let mut cards = Vec::new();
    for names in PAIRS {
        let mut terms = BTreeMap::<[usize; 2], [f64; 2]>::new();
        let order = names.map(|name| header.number(&format!("{name}_ORDER")));
        for (key, value) in &header.cards {
            let Some(((name, rest), value)) = split(key).zip(value.number()) else {
                continue;
            };
            let axis = names.iter().position(|&each| each == name);
            // Readers ignore the terms beyond the order.
            let Some((axis, [p, q])) = (axis.zip(powers(rest)))
                .filter(|&(axis, [p, q])| Some((p + q) as f64) <= order[axis])
            else {
                continue;
            };
            let factors = std::iter::repeat_n([a, b], p).chain(std::iter::repeat_n([c, d], q));
            for (power, part) in expand(value, factors).into_iter().enumerate() {
                let sums = terms.entry([p + q - power, power]).or_default();
                (0..2).for_each(|i| sums[i] += inverse_columns[axis][i] * part);
            }
        }
        if order == [None; 2] {
            continue;
        }
        let degree = terms.keys().map(|[p, q]| p + q).fold(2, usize::max);
        for (axis, name) in names.into_iter().enumerate() {
            cards.push((format!("{name}_ORDER"), Value::Integer(degree as i128)));
            for ([p, q], sums) in terms.iter().filter(|(_, sums)| sums[axis] != 0.0) {
                cards.push((format!("{name}_{p}_{q}"), Value::Real(sums[axis])));
            }
        }
    }
    header.cards.retain(|(key, _)| !is_keyword(key));
    header.cards.extend(cards);
}

/// The coefficients of a product of factors m·u + n·v, by rising powers of v.
fn expand(coefficient: f64, factors: impl Iterator<Item = [f64; 2]>) -> Vec<f64> {
    factors.fold(vec![coefficient], |product, [m, n]| {
        let (lower, higher) = (
            product.iter().chain([&0.0]),
            [&0.0].into_iter().chain(&product),
        );
        lower.zip(higher).map(|(x, y)| m * x + n * y).collect()
    })
}
