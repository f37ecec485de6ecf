//! A sparse symmetric matrix as UᵀU, by the multifrontal method (Duff and Reid, "The Multifrontal
//! Solution of Indefinite Sparse Symmetric Linear Equations").
//!
//! A front's rows of U are its panel. The panel is a row of strips, each a block wide: first those
//! of its own sites, then those of its border. What eliminating the front adds to its border is its
//! update, a triangle of strips, which it hands to its parent.

use std::sync::Arc;

use lanes::dispatch;
use lanes::prelude::*;
use lanes::simd::f64x8;

use super::blocks::{
    Line, Shuffle, decompose, reset, solve_lower, solve_upper, subtract_product, subtract_square,
};
use super::dissection::{BLOCK, Front, Pattern};

pub(crate) struct Factor {
    pub(super) pattern: Arc<Pattern>,
    panels: Vec<Line>,
}

impl Factor {
    /// Of a matrix that is positive definite, given by the entries that the pattern lists.
    pub fn new(pattern: &Arc<Pattern>, entries: &[f64]) -> Self {
        let mut factor = Self {
            pattern: pattern.clone(),
            panels: Vec::with_capacity(pattern.lines()),
        };
        factor.renew(entries);
        factor
    }

    /// Becomes the factor of another matrix of the same pattern.
    pub fn renew(&mut self, entries: &[f64]) {
        let (mut waiting, mut spare) = (Vec::<(&Front, Vec<Line>)>::new(), Vec::new());
        self.panels.clear();
        for (number, front) in self.pattern.fronts.iter().enumerate() {
            lanes::checkpoint_at(number << 5 | 31);
            (self.panels).resize(front.panel + front.lines(), Line::default());
            let (panel, height) = (&mut self.panels[front.panel..], front.height());
            for &(entry, row, column) in &front.entries {
                let (row, column) = (usize::from(row), usize::from(column));
                panel[column / BLOCK * height + row].0[column % BLOCK] += entries[entry as usize];
            }
            for unused in front.own..height {
                panel[unused / BLOCK * height + unused].0[unused % BLOCK] = 1.0;
            }
            let mut update = spare.pop().unwrap_or_default();
            reset(&mut update, triangle((front.width() - height) / BLOCK));
            for (child, theirs) in waiting.drain(waiting.len() - front.children..) {
                dispatch!(simd => inherit(simd, &child.in_parent, &theirs, height, panel, &mut update));
                spare.push(theirs);
            }
            dispatch!(simd => eliminate(simd, front, panel, &mut update));
            waiting.push((front, update));
        }
    }

    #[inline(always)]
    pub(super) fn panel(&self, front: &Front) -> &[Line] {
        &self.panels[front.panel..][..front.lines()]
    }

    pub fn log_determinant(&self) -> f64 {
        let mut sum = 0.0;
        for front in &self.pattern.fronts {
            let (panel, height) = (self.panel(front), front.height());
            for first in (0..height).step_by(BLOCK) {
                let block = &panel[first / BLOCK * height + first..];
                sum += (0..BLOCK).map(|i| block[i].0[i]).product::<f64>().ln();
            }
        }
        -2.0 * sum
    }

    /// Replaces a line of right-hand sides at each site by the solutions.
    pub fn solve_lines(&self, lines: &mut [Line]) {
        let mut placed = self.forward(lines);
        dispatch!(simd => self.back(simd, &mut placed));
        for (line, &place) in lines.iter_mut().zip(&self.pattern.places) {
            *line = placed[place as usize];
        }
    }

    /// bᵀ·A⁻¹·b for each right-hand side b, in half the time of a solution.
    pub fn energies(&self, lines: &[Line]) -> Line {
        let mut sums = Line::default();
        for line in self.forward(lines) {
            (sums.0.iter_mut().zip(line.0)).for_each(|(sum, value)| *sum += value * value);
        }
        sums
    }

    /// Replaces one right-hand side by its solution.
    pub fn solve(&self, values: &mut [f64]) {
        let mut placed = vec![0.0; self.pattern.len];
        let places = self.pattern.places.iter().map(|&place| place as usize);
        (places.clone().zip(&*values)).for_each(|(place, &value)| placed[place] = value);
        dispatch!(simd => {
            self.forward_one(simd, &mut placed);
            self.back_one(simd, &mut placed);
        });
        (places.zip(values)).for_each(|(place, value)| *value = placed[place]);
    }

    /// U⁻ᵀ·`lines`, by places.
    fn forward(&self, lines: &[Line]) -> Vec<Line> {
        let mut placed = vec![Line::default(); self.pattern.len];
        for (line, &place) in lines.iter().zip(&self.pattern.places) {
            placed[place as usize] = *line;
        }
        dispatch!(simd => for front in &self.pattern.fronts {
            let (height, end) = (front.height(), front.first + front.height());
            let (own, later) = placed[front.first..].split_at_mut(height);
            let mut strips = self.panel(front).chunks_exact(height);
            for (first, strip) in (0..height).step_by(BLOCK).zip(&mut strips) {
                let (done, block) = own.split_at_mut(first);
                subtract_product(simd, block, strip, done);
                solve_lower(simd, &strip[first..], block);
            }
            for (places, strip) in front.border.chunks(BLOCK).zip(strips) {
                let mut block = [Line::default(); BLOCK];
                subtract_product(simd, &mut block, strip, &own[..front.own]);
                for (&place, line) in places.iter().zip(&block) {
                    let to = &mut later[place as usize - end];
                    *to = Line::of(to.load(simd) + line.load(simd));
                }
            }
        });
        placed
    }

    #[inline(always)]
    fn back<S: Simd>(&self, simd: S, placed: &mut [Line]) {
        for front in self.pattern.fronts.iter().rev() {
            let (height, end) = (front.height(), front.first + front.height());
            let (own, later) = placed[front.first..].split_at_mut(height);
            let (square, rest) = self.panel(front).split_at(height * height / BLOCK);
            for (places, strip) in front.border.chunks(BLOCK).zip(rest.chunks_exact(height)) {
                let mut block = [Line::default(); BLOCK];
                for (line, &place) in block.iter_mut().zip(places) {
                    *line = later[place as usize - end];
                }
                subtract_square(simd, &mut own[..front.own], strip, &block);
            }
            for (number, strip) in square.chunks_exact(height).enumerate().rev() {
                let (earlier, block) = own.split_at_mut(number * BLOCK);
                solve_upper(simd, &strip[earlier.len()..], block);
                subtract_square(simd, earlier, strip, block);
            }
        }
    }

    #[inline(always)]
    fn forward_one<S: Simd>(&self, simd: S, placed: &mut [f64]) {
        for front in &self.pattern.fronts {
            let (height, end) = (front.height(), front.first + front.height());
            let (own, later) = placed[front.first..].split_at_mut(height);
            let mut strips = self.panel(front).chunks_exact(height);
            for (first, strip) in (0..height).step_by(BLOCK).zip(&mut strips) {
                let (done, block) = own.split_at_mut(first);
                let mut sums = weighted_sum(simd, strip, done);
                for (i, row) in strip[first..][..BLOCK].iter().enumerate() {
                    block[i] = (block[i] - sums[i]) * row.0[i];
                    sums = row.load(simd).mul_add(block[i], sums);
                }
            }
            for (places, strip) in front.border.chunks(BLOCK).zip(strips) {
                let sums: [f64; BLOCK] = weighted_sum(simd, strip, own).into();
                for (&place, sum) in places.iter().zip(sums) {
                    later[place as usize - end] -= sum;
                }
            }
        }
    }

    #[inline(always)]
    fn back_one<S: Simd>(&self, simd: S, placed: &mut [f64]) {
        let mut known = Vec::new();
        for front in self.pattern.fronts.iter().rev() {
            let (panel, height) = (self.panel(front), front.height());
            reset(&mut known, front.width() / BLOCK);
            for (row, &place) in (height..).zip(&front.border) {
                known[row / BLOCK].0[row % BLOCK] = placed[place as usize];
            }
            for first in (0..height).step_by(BLOCK).rev() {
                let number = first / BLOCK;
                let mut sums = [f64x8::splat(simd, 0.0); BLOCK];
                for (strip, known) in panel.chunks_exact(height).zip(&known).skip(number + 1) {
                    for (sum, row) in sums.iter_mut().zip(&strip[first..][..BLOCK]) {
                        *sum = row.load(simd).mul_add(known.load(simd), *sum);
                    }
                }
                let u = &panel[number * height + first..][..BLOCK];
                let block = &mut placed[front.first + first..][..BLOCK];
                for i in (0..BLOCK).rev() {
                    let [a, b, c, d, e, f, g, h]: [f64; BLOCK] = sums[i].into();
                    let mut rest = block[i] - (((a + e) + (c + g)) + ((b + f) + (d + h)));
                    for k in (i + 1..BLOCK).rev() {
                        rest -= u[i].0[k] * block[k];
                    }
                    block[i] = rest * u[i].0[i];
                }
                known[number].0.copy_from_slice(block);
            }
        }
    }
}

/// The lines of a strip times so many factors, which come in whole blocks.
#[inline(always)]
fn weighted_sum<S: Simd>(simd: S, strip: &[Line], factors: &[f64]) -> f64x8<S> {
    let mut sums = [f64x8::splat(simd, 0.0); 4];
    for (lines, factors) in (strip.as_chunks::<4>().0.iter()).zip(factors.as_chunks::<4>().0) {
        for i in 0..4 {
            sums[i] = lines[i].load(simd).mul_add(factors[i], sums[i]);
        }
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

/// The lines in so many strips of an update, each of which ends at the diagonal.
#[inline(always)]
fn triangle(strips: usize) -> usize {
    BLOCK * strips * (strips + 1) / 2
}

/// Adds a child's update to the `rows` of its parent that it stands for. What lands below the
/// diagonal is never read.
#[inline(always)]
fn inherit<S: Simd>(
    simd: S,
    rows: &[u32],
    theirs: &[Line],
    height: usize,
    panel: &mut [Line],
    update: &mut [Line],
) {
    let (own, mut next) = (rows.partition_point(|&row| (row as usize) < height), 0);
    while next < rows.len() {
        let columns = Shuffle::of_run(simd, rows, next, true);
        let (from, column) = (&theirs[triangle(next / BLOCK)..], rows[next] as usize);
        next += columns.len;
        let (above, below) = rows[..next].split_at(own.min(next));
        let to = &mut panel[column / BLOCK * height..];
        for (&row, line) in above.iter().zip(from) {
            columns.add(simd, line, &mut to[row as usize]);
        }
        let to = &mut update[triangle(column.saturating_sub(height) / BLOCK)..];
        for (&row, line) in below.iter().zip(&from[above.len()..]) {
            columns.add(simd, line, &mut to[row as usize - height]);
        }
    }
}

/// Turns the front's rows of the matrix into those of U, and completes its update.
#[inline(always)]
fn eliminate<S: Simd>(simd: S, front: &Front, panel: &mut [Line], update: &mut [Line]) {
    let height = front.height();
    for first in (0..height).step_by(BLOCK) {
        let (strip, later) = panel[first / BLOCK * height..].split_at_mut(height);
        let (above, diagonal) = strip.split_at_mut(first);
        subtract_product(simd, diagonal, above, above);
        decompose(simd, diagonal);
        for strip in later.chunks_exact_mut(height) {
            let (done, block) = strip.split_at_mut(first);
            subtract_product(simd, block, above, done);
            solve_lower(simd, diagonal, block);
        }
    }
    let border = panel[height * height / BLOCK..].chunks_exact(height);
    for (j, right) in border.clone().enumerate() {
        let blocks = update[triangle(j)..triangle(j + 1)].chunks_exact_mut(BLOCK);
        for (block, left) in blocks.zip(border.clone()) {
            subtract_product(simd, block, left, &right[..front.own]);
        }
    }
}
