//! The weights along a line, as polynomials in one variable.

use super::nearest::{Nearest, TIE};
use super::patches::{Pieces, lowest};
use super::{Affine, Node, Patches};

/// The weights along one line of constant v, for u from 0 to 1. It is reused from row to row.
#[derive(Clone, Debug, Default)]
pub struct RowPieces {
    terms: usize,
    /// The start, end and number of sites of each piece.
    spans: Vec<(f64, f64, usize)>,
    sites: Vec<[i64; 2]>,
    polynomials: Vec<f64>,
}

/// A stretch of a row on which every weight is one polynomial.
#[derive(Clone, Copy, Debug)]
pub struct RowPiece<'a> {
    /// The least u, which is the end of the piece before.
    pub start: f64,
    /// The greatest u, above `start`.
    pub end: f64,
    /// The u about which the polynomials are expanded.
    pub centre: f64,
    /// The sites, relative to the cell's corner.
    pub sites: &'a [[i64; 2]],
    /// For each site, degree + 1 coefficients by rising power of u − `centre`.
    pub polynomials: &'a [f64],
}

impl RowPieces {
    /// The pieces from left to right.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = RowPiece<'_>> + Clone {
        let mut next = 0;
        self.spans.iter().map(move |&(start, end, count)| {
            let first = next;
            next += count;
            RowPiece {
                start,
                end,
                centre: (start + end) / 2.0,
                sites: &self.sites[first..next],
                polynomials: &self.polynomials[first * self.terms..next * self.terms],
            }
        })
    }

    pub(super) fn clear(&mut self, degree: usize) {
        self.terms = degree + 1;
        self.spans.clear();
        self.sites.clear();
        self.polynomials.clear();
    }

    /// Appends a piece, and returns the room for its polynomials.
    pub(super) fn push(&mut self, start: f64, end: f64, sites: &[[i64; 2]]) -> &mut [f64] {
        let used = self.polynomials.len();
        self.spans.push((start, end, sites.len()));
        self.sites.extend_from_slice(sites);
        self.polynomials.resize(self.sites.len() * self.terms, 0.0);
        &mut self.polynomials[used..]
    }
}

impl Patches {
    /// Replaces `row` by the weights along the line at `v`.
    pub fn row(&self, v: f64, row: &mut RowPieces) {
        row.clear(self.degree());
        match &*self.pieces {
            Pieces::Polynomial(root) => root.restrict(v, 0.0, 1.0, row),
            Pieces::Nearest(nearest) => nearest.row(v, row),
        }
    }
}

impl Node {
    /// Appends the pieces from `start` to `end` of the line at `v`, along the lower envelope.
    fn restrict(&self, v: f64, mut start: f64, end: f64, row: &mut RowPieces) {
        let children = match self {
            Self::Patch(patch) => return patch.restrict(v, start, end, row),
            Self::Lowest(children) => children,
        };
        let mut current = Some(&children[lowest(children, [start, v])]);
        while let Some((height, child)) = current {
            let crossings = children.iter().filter_map(|other| {
                let gap = other.0 - *height;
                (gap.slope[0] < 0.0).then(|| (-gap.at([0.0, v]) / gap.slope[0], other))
            });
            let next = crossings
                .filter(|crossing| crossing.0 < end)
                .min_by(|a, b| a.0.total_cmp(&b.0));
            let stop = next.map_or(end, |crossing| crossing.0);
            if stop > start {
                child.restrict(v, start, stop, row);
                start = stop;
            }
            current = next.map(|crossing| crossing.1);
        }
    }
}

impl Nearest {
    fn row(&self, v: f64, row: &mut RowPieces) {
        let spans: Vec<_> = self
            .bisectors
            .iter()
            .map(|bisectors| span(bisectors, v))
            .collect();
        let mut start = 0.0;
        while start < 1.0 {
            let ends = spans.iter().filter(|[from, to]| from < to).flatten();
            let end = ends.filter(|&&u| u > start).fold(1.0, |end, &u| u.min(end));
            let covering = self
                .sites
                .iter()
                .zip(&spans)
                .filter(|(_, [from, to])| *from <= start && end <= *to);
            let sites: Vec<_> = covering.map(|(site, _)| *site).collect();
            row.push(start, end, &sites).fill(1.0 / sites.len() as f64);
            start = end;
        }
    }
}

/// The range of u in which the line at `v` is in a site's cell.
fn span(bisectors: &[Affine], v: f64) -> [f64; 2] {
    bisectors
        .iter()
        .fold([0.0, 1.0], |[from, to]: [f64; 2], beyond| {
            let room = TIE - beyond.at([0.0, v]);
            match beyond.slope[0] {
                slope if slope > 0.0 => [from, to.min(room / slope)],
                slope if slope < 0.0 => [from.max(room / slope), to],
                _ if room < 0.0 => [1.0, 0.0],
                _ => [from, to],
            }
        })
}
