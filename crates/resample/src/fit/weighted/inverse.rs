//! The entries of a matrix's inverse at the places of its own entries, by Takahashi's recurrence.
//!
//! With A = UᵀU, a block row of Z = A⁻¹ follows from the later ones. If D is its diagonal block of U,
//! R the rest of the row, and T = D⁻¹R, then the rest of Z's row is −T·Z, and its diagonal block is
//! D⁻¹D⁻ᵀ + T·Z·Tᵀ. So each front needs only its parent's square of Z.

use lanes::dispatch;
use lanes::prelude::*;

use super::blocks::{Line, Shuffle, reset, solve_lower, solve_upper, subtract_product, transpose};
use super::cholesky::Factor;
use super::dissection::{BLOCK, Front};

/// A front's rows and columns of Z, in strips, and how many of its children are still to come.
struct Square {
    lines: Vec<Line>,
    width: usize,
    children: usize,
}

impl Factor {
    /// The inverse, in the form in which the matrix was given.
    pub fn selected_inverse(&self) -> Vec<f64> {
        let mut entries = vec![0.0; self.pattern.entries];
        let (mut parents, mut spare, mut turned) = (Vec::<Square>::new(), Vec::new(), Vec::new());
        for front in self.pattern.fronts.iter().rev() {
            let (mut lines, width) = (spare.pop().unwrap_or_default(), front.width());
            reset(&mut lines, width * width / BLOCK);
            if let Some(parent) = parents.last_mut() {
                dispatch!(simd => copy_border(simd, front, parent, &mut lines));
                parent.children -= 1;
            }
            spare.extend(
                parents
                    .pop_if(|parent| parent.children == 0)
                    .map(|done| done.lines),
            );
            reset(&mut turned, width);
            dispatch!(simd => invert(simd, front, self.panel(front), &mut lines, &mut turned));
            for &(entry, row, column) in &front.entries {
                let (row, column) = (usize::from(row), usize::from(column));
                entries[entry as usize] = lines[column / BLOCK * width + row].0[column % BLOCK];
            }
            match front.children {
                0 => spare.push(lines),
                children => parents.push(Square {
                    lines,
                    width,
                    children,
                }),
            }
        }
        entries
    }
}

#[inline(always)]
fn copy_border<S: Simd>(simd: S, front: &Front, parent: &Square, lines: &mut [Line]) {
    let (height, width, rows, mut next) = (front.height(), front.width(), &front.in_parent, 0);
    while next < rows.len() {
        let columns = Shuffle::of_run(simd, rows, next, false);
        let from = &parent.lines[rows[next] as usize / BLOCK * parent.width..];
        for (to, &row) in lines[(height + next) / BLOCK * width + height..]
            .iter_mut()
            .zip(rows)
        {
            columns.add(simd, &from[row as usize], to);
        }
        next += columns.len;
    }
}

/// Completes the front's square of Z from its border's. `turned` is room for Tᵀ.
#[inline(always)]
fn invert<S: Simd>(simd: S, front: &Front, panel: &[Line], z: &mut [Line], turned: &mut [Line]) {
    let (height, width) = (front.height(), front.width());
    for first in (0..height).step_by(BLOCK).rev() {
        let (number, next) = (first / BLOCK, first + BLOCK);
        let diagonal = &panel[number * height + first..];
        let turned = &mut turned[next..];
        let strips = panel.chunks_exact(height).skip(number + 1);
        for (strip, turned) in strips.zip(turned.chunks_exact_mut(BLOCK)) {
            let mut block = [Line::default(); BLOCK];
            block.copy_from_slice(&strip[first..next]);
            solve_upper(simd, diagonal, &mut block);
            transpose(&block, turned);
        }
        let (own, later) = z[number * width..].split_at_mut(width);
        let (corner, below) = own[first..].split_at_mut(BLOCK);
        for (strip, mirror) in (later.chunks_exact_mut(width)).zip(below.chunks_exact_mut(BLOCK)) {
            let (block, known) = strip[first..].split_at_mut(BLOCK);
            subtract_product(simd, block, turned, known);
            transpose(block, mirror);
        }
        (0..BLOCK).for_each(|i| corner[i].0[i] = 1.0);
        solve_lower(simd, diagonal, corner);
        solve_upper(simd, diagonal, corner);
        subtract_product(simd, corner, turned, below);
    }
}
