//! ξ for a stencil of sites, as polynomials on small squares of the source's cell.
//!
//! That makes an output's weights a few vector products, where the table takes 36 for each site.

use std::array::from_fn;
use std::sync::Arc;

use boxspline::piecewise::exponents;
use lanes::Real;

use super::chebyshev::Chebyshev;
use super::table::Table;
use crate::geometry::{Footprint, GROUP, Group, Phases, Point, Site, Stencil, Weigher};

pub(super) const DEGREE: usize = 4;

/// Chebyshev nodes along each side of a square. The terms past [`DEGREE`] measure the error.
const NODES: usize = DEGREE + 2;

/// The most polynomials, about 90 MB. A ξ that needs more has kinks, and is read from its table.
const MOST_POLYNOMIALS: usize = 1 << 19;

/// A ξ with kinks, which is read from its table for each site of a stencil.
pub(super) struct Tabled(pub Arc<Table>, pub Stencil);

/// The sites that count, and the weight below which one does not.
///
/// With `trim`, taps far below the table's error are dropped. An array keeps them: its adjoint must
/// agree with its low-rank route, which has them.
pub(super) fn stencil(table: &Table, footprint: &Footprint, trim: bool) -> (Stencil, f64) {
    let stencil = footprint.fixed_stencil(Phases::SHIFT);
    // About as many taps as a side of the stencil has can be just below this.
    let negligible = table.allowed / (stencil.taps() as f64).sqrt();
    match trim {
        true => (trimmed(table, stencil, negligible), negligible),
        false => (stencil, 0.0),
    }
}

/// Halves the squares until their error is within the table's own, unless they get too many. For an
/// array, each row of the stencil is whole quads.
pub(super) fn fitted(table: &Table, footprint: &Footprint, trim: bool) -> Option<Phases> {
    let ((stencil, negligible), chebyshev) =
        (stencil(table, footprint, trim), Chebyshev::new(NODES));
    let padded = if trim {
        stencil.clone()
    } else {
        stencil.in_quads()
    };
    let counts = (0..).map(|level| 1_usize << level);
    let counts = counts.take_while(|count| count * count * stencil.taps() <= MOST_POLYNOMIALS);
    let fit = |square, set: &mut dyn FnMut(Site, &[f64])| {
        fit((table, &chebyshev), &stencil, square, negligible, set)
    };
    // Most counts that are too low show on their diagonal.
    let passes = |&count: &usize| (0..count).all(|k| fit([count, k * (count + 1)], &mut |_, _| ()));
    counts.filter(passes).find_map(|count| {
        let mut phases = Phases::on_squares(padded.clone(), count, DEGREE);
        let is_close = |square: usize| {
            lanes::checkpoint();
            fit([count, square], &mut |site, terms| {
                phases.set(square, padded.tap(site), terms.iter().copied())
            })
        };
        (0..count * count).all(is_close).then_some(phases)
    })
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
    (table, chebyshev): (&Table, &Chebyshev),
    stencil: &Stencil,
    [count, square]: [usize; 2],
    negligible: f64,
    set: &mut dyn FnMut(Site, &[f64]),
) -> bool {
    let transform: [[f64; NODES]; NODES] = from_fn(|k| from_fn(|node| chebyshev.series[k][node]));
    let in_powers: [[f64; DEGREE + 1]; DEGREE + 1] =
        from_fn(|k| from_fn(|i| chebyshev.powers[k][i]));
    let [qs, rs] = stencil.bounds();
    let offsets = |sites: &std::ops::Range<i64>, k: usize| {
        let node = |node: &f64| Phases::SHIFT + (k as f64 + 0.5 + 0.5 * node) / count as f64;
        Vec::from_iter(
            sites
                .clone()
                .flat_map(|site| chebyshev.nodes.iter().map(move |at| site as f64 - node(at))),
        )
    };
    let (us, vs) = (offsets(&qs, square % count), offsets(&rs, square / count));
    let on_grid = table.on_grid(&us, &vs);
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
    for [q, r] in stencil.sites() {
        let [left, top] = [q - qs.start, r - rs.start].map(|k| k as usize * NODES);
        let values: [[f64; NODES]; NODES] = from_fn(|j| from_fn(|i| on_grid(left + i, top + j)));
        let series = transformed(transformed(values));
        let mut powers = [[0.0; DEGREE + 1]; DEGREE + 1];
        for (j, i) in (0..NODES).flat_map(|j| (0..NODES).map(move |i| (j, i))) {
            if i + j > DEGREE {
                error += series[j][i].abs();
                continue;
            }
            for (row, down) in powers.iter_mut().zip(in_powers[j]) {
                row.iter_mut()
                    .zip(in_powers[i])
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
        set([q, r], &terms);
    }
    // The sum of the sizes of all the terms left out is about four times their error.
    error <= 4.0 * table.allowed
}

impl<W: Real> Weigher<W> for Tabled {
    fn stencil(&self) -> &Stencil {
        &self.1
    }

    fn weigh(&self, group: Group<W>) {
        let Self(table, stencil) = self;
        let (corners, within) = group.cells(Phases::SHIFT);
        stencil.place(&corners, group.firsts);
        for (site, weights) in stencil.sites().zip(group.weights) {
            let offset =
                |i: usize| [0, 1].map(|axis| site[axis] as f64 - within[axis][i] - Phases::SHIFT);
            *weights = from_fn::<_, GROUP, _>(|i| W::of(table.value(offset(i))));
        }
    }
}
