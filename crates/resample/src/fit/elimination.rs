//! A sparse matrix as the product of two triangular ones, to solve for many frames side by side.
//!
//! The factors of a sampled kernel fall off as fast as its inverse, so a few dozen terms a row hold ε.

use lanes::prelude::*;
use lanes::{Real, Wide, dispatch};

use crate::sparse::Entries;

/// Each line in turn becomes a weighted sum of lines: downwards, and then upwards.
pub(super) struct Elimination {
    /// A line, and how many terms it has.
    steps: Vec<(u32, u32)>,
    /// The line that was set last comes last, so that the others need not wait for it.
    terms: Vec<(u32, f64)>,
}

impl Elimination {
    /// Gauss's elimination, without pivoting, of `count` rows. In each, small entries of up to
    /// `allowed` in all are moved to the diagonal, which keeps the solution for a constant.
    pub fn new(count: usize, allowed: f64, row: impl Fn(usize, &mut Entries)) -> Self {
        let (mut steps, mut terms) = (Vec::new(), Vec::new());
        let mut upper: Vec<(f64, Entries)> = Vec::with_capacity(count);
        let (mut dense, mut entries) = (vec![0.0; count], Entries::new());
        for i in 0..count {
            entries.clear();
            row(i, &mut entries);
            let (mut column, mut end) = (i, i + 1);
            for &(place, weight) in &entries {
                dense[place] += weight;
                (column, end) = (column.min(place), end.max(place + 1));
            }
            let (mut spent, mut moved, mut rest) = (0.0, 0.0, Entries::new());
            let first = terms.len();
            terms.push((i as u32, 1.0));
            while column < end {
                let entry = if column == i {
                    0.0
                } else {
                    std::mem::take(&mut dense[column])
                };
                if entry.abs() <= allowed / 3.0 && spent + entry.abs() <= allowed {
                    (spent, moved) = (spent + entry.abs(), moved + entry);
                } else if column > i {
                    rest.push((column, entry));
                } else {
                    let (pivot, others) = &upper[column];
                    let factor = entry / pivot;
                    terms.push((column as u32, -factor));
                    others
                        .iter()
                        .for_each(|&(place, weight)| dense[place] -= factor * weight);
                    end = end.max(others.last().map_or(0, |last| last.0 + 1));
                }
                column += 1;
            }
            match terms.len() - first {
                1 => terms.truncate(first),
                len => steps.push((i as u32, len as u32)),
            }
            upper.push((std::mem::take(&mut dense[i]) + moved, rest));
        }
        for (i, (pivot, others)) in upper.iter().enumerate().rev() {
            if *pivot != 1.0 || !others.is_empty() {
                steps.push((i as u32, others.len() as u32 + 1));
                terms.push((i as u32, 1.0 / pivot));
                let others = others.iter().rev();
                terms.extend(others.map(|&(place, weight)| (place as u32, -weight / pivot)));
            }
        }
        Self { steps, terms }
    }

    /// Solves in lines of `width`, which is whole cache lines.
    pub fn solve<W: Real>(&self, lines: &mut [W], width: usize) {
        let lanes = 64 / size_of::<W>();
        let fours = width / (4 * lanes) * 4 * lanes;
        dispatch!(simd => {
            for first in (0..fours).step_by(4 * lanes) {
                self.solve_part::<W, _, 4>(simd, &mut lines[first..], width);
            }
            let rest = &mut lines[fours..];
            match (width - fours) / lanes {
                1 => self.solve_part::<W, _, 1>(simd, rest, width),
                2 => self.solve_part::<W, _, 2>(simd, rest, width),
                3 => self.solve_part::<W, _, 3>(simd, rest, width),
                _ => {}
            }
        });
    }

    #[inline(always)]
    fn solve_part<W: Real, S: Simd, const N: usize>(&self, simd: S, lines: &mut [W], width: usize) {
        let (lanes, mut rest) = (Wide::<W, S>::LEN, &self.terms[..]);
        for &(line, count) in &self.steps {
            let terms;
            (terms, rest) = rest.split_at(count as usize);
            let terms = terms.iter().map(|&(place, weight)| (place, W::of(weight)));
            let sums = lanes::sum_lines::<W, S, N>(simd, terms, lines, width);
            let out = &mut lines[line as usize * width..][..N * lanes];
            for (sum, part) in sums.iter().zip(out.chunks_exact_mut(lanes)) {
                sum.store_slice(part);
            }
        }
    }
}
