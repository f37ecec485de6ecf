//! ξ for a stencil of sites, as polynomials on small squares of the source's cell.
//!
//! That makes an output's weights a few vector products, where the table takes 36 for each site.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::Arc;

use boxspline::piecewise::exponents;
use lanes::Real;

use super::table::Table;
use crate::geometry::{Footprint, GROUP, Group, Phases, Point, Stencil, Weigher};

const DEGREE: usize = 4;

/// Chebyshev nodes along each side of a square. The terms past [`DEGREE`] measure the error.
const NODES: usize = DEGREE + 2;

/// The most polynomials, about 90 MB. A ξ that needs more has kinks, and is read from its table.
const MOST_POLYNOMIALS: usize = 1 << 19;

/// The coefficients of 1, x, … x⁴ in the Chebyshev polynomials T₀ to T₄.
const CHEBYSHEV: [[f64; DEGREE + 1]; DEGREE + 1] = [
    [1.0, 0.0, 0.0, 0.0, 0.0],
    [0.0, 1.0, 0.0, 0.0, 0.0],
    [-1.0, 0.0, 2.0, 0.0, 0.0],
    [0.0, -3.0, 0.0, 4.0, 0.0],
    [1.0, 0.0, -8.0, 0.0, 8.0],
];

pub(crate) enum Products {
    Fitted(Phases),
    Tabled(Arc<Table>, Stencil),
}

impl Products {
    /// Halves the squares until their error is within the table's own.
    ///
    /// With `trim`, taps far below that error are dropped. An array keeps them: its adjoint must
    /// agree with its low-rank route, which has them.
    pub fn new(table: &Arc<Table>, footprint: &Footprint, trim: bool) -> Self {
        let (mut stencil, mut negligible) = (footprint.fixed_stencil(Phases::SHIFT), 0.0);
        if trim {
            // About as many taps as a side of the stencil has can be just below this.
            negligible = table.allowed / (stencil.taps() as f64).sqrt();
            stencil = trimmed(table, stencil, negligible);
        }
        let counts = (0..).map(|level| 1_usize << level);
        let mut counts =
            counts.take_while(|count| count * count * stencil.taps() <= MOST_POLYNOMIALS);
        // Most counts that are too low show on their diagonal.
        let passes = |&count: &usize| {
            (0..count).all(|k| fit(table, &stencil, [count, k * (count + 1)], 0.0, |_, _| ()))
        };
        let fitted = counts.by_ref().filter(passes).find_map(|count| {
            let mut phases = Phases::on_squares(stencil.clone(), count, DEGREE);
            (0..count * count)
                .all(|square| {
                    fit(
                        table,
                        &stencil,
                        [count, square],
                        negligible,
                        |tap, terms| phases.set(square, tap, terms.iter().copied()),
                    )
                })
                .then_some(phases)
        });
        fitted.map_or_else(
            || Self::Tabled(table.clone(), stencil.clone()),
            Self::Fitted,
        )
    }
}

/// The stencil, less the sites at its edge where ξ stays negligible.
fn trimmed(table: &Table, stencil: Stencil, negligible: f64) -> Stencil {
    // Out there ξ falls steeply, so it is largest on the edge of the cell.
    let edge = (0..8).flat_map(|k| [0.0, 1.0].map(|side| [side, f64::from(k) / 7.0]));
    let edge = edge.flat_map(|[u, v]| [[u, v], [v, u]]);
    stencil.trimmed(|[q, r]| {
        let value = |[u, v]: Point| {
            table.value([q as f64 - Phases::SHIFT - u, r as f64 - Phases::SHIFT - v])
        };
        edge.clone().any(|at| value(at) > negligible) || value([0.5; 2]) > negligible
    })
}

/// Gives `set` each tap's polynomial on a square, and tells whether they are close enough.
fn fit(
    table: &Table,
    stencil: &Stencil,
    [count, square]: [usize; 2],
    negligible: f64,
    mut set: impl FnMut(usize, &[f64]),
) -> bool {
    let angle = |node: usize| PI * (node as f64 + 0.5) / NODES as f64;
    let transform: [[f64; NODES]; NODES] = from_fn(|k| {
        from_fn(|node| {
            (k as f64 * angle(node)).cos() * if k == 0 { 1.0 } else { 2.0 } / NODES as f64
        })
    });
    let [us, vs]: [[f64; NODES]; 2] = [square % count, square / count].map(|k| {
        from_fn(|node| Phases::SHIFT + (k as f64 + 0.5 + 0.5 * angle(node).cos()) / count as f64)
    });
    let transformed = |lines: [[f64; NODES]; NODES]| -> [[f64; NODES]; NODES] {
        from_fn(|k| {
            from_fn(|line| {
                (0..NODES)
                    .map(|node| transform[k][node] * lines[line][node])
                    .sum()
            })
        })
    };
    let (mut error, mut terms) = (0.0, Vec::new());
    for (tap, [q, r]) in stencil.sites().enumerate() {
        let values = vs.map(|v| us.map(|u| table.value([q as f64 - u, r as f64 - v])));
        let series = transformed(transformed(values));
        let mut powers = [[0.0; DEGREE + 1]; DEGREE + 1];
        for (j, i) in (0..NODES).flat_map(|j| (0..NODES).map(move |i| (j, i))) {
            if i + j > DEGREE {
                error += series[j][i].abs();
                continue;
            }
            for (row, down) in powers.iter_mut().zip(CHEBYSHEV[j]) {
                row.iter_mut()
                    .zip(CHEBYSHEV[i])
                    .for_each(|(to, across)| *to += series[j][i] * down * across);
            }
        }
        // Sums over many frames skip the taps that are zero.
        if values
            .as_flattened()
            .iter()
            .all(|value| value.abs() < negligible)
        {
            powers = Default::default();
        }
        terms.clear();
        terms.extend(exponents(DEGREE).map(|[i, j]| powers[j][i]));
        set(tap, &terms);
    }
    // The sum of the sizes of all the terms left out is about four times their error.
    error <= 4.0 * table.allowed
}

impl<W: Real> Weigher<W> for Products {
    fn stencil(&self) -> &Stencil {
        match self {
            Self::Fitted(phases) => Weigher::<W>::stencil(phases),
            Self::Tabled(_, stencil) => stencil,
        }
    }

    fn weigh(&self, group: Group<W>) {
        let (table, stencil) = match self {
            Self::Fitted(phases) => return phases.weigh(group),
            Self::Tabled(table, stencil) => (table, stencil),
        };
        let (corners, within) = group.cells(Phases::SHIFT);
        stencil.place(&corners, group.firsts);
        for (site, weights) in stencil.sites().zip(group.weights) {
            let offset =
                |i: usize| [0, 1].map(|axis| site[axis] as f64 - within[axis][i] - Phases::SHIFT);
            *weights = from_fn::<_, GROUP, _>(|i| W::of(table.value(offset(i))));
        }
    }
}
