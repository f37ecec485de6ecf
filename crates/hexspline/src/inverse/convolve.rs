//! A finite filter, applied with vectors and threads.

use lanes::{Aligned, List, Real, dispatch};
use lattice::{Boundary, Filter, Layout};
use ndarray::{ArrayView2, ArrayViewMut2};

use super::arrays::{self, Block, Extended, Float, Inversion, Scalar, even_share, sealed::Arrays};
use super::stencil::Stencil;
use crate::Result;

/// The most [lines, places] in a block, which stays in the second-level cache.
const BLOCK: [usize; 2] = [32, 1024];
/// Lines are computed in multiples of this, which is a whole number of vectors of any type.
pub(super) const GRAIN: usize = 16;

/// Convolves `samples`, extended by `boundary`, into `out`: [`Filter::apply`], but fast.
#[doc(hidden)]
pub fn convolve_into<T: Float>(
    filter: &Filter,
    samples: ArrayView2<T>,
    layout: Layout,
    boundary: Boundary,
    out: ArrayViewMut2<T>,
) -> Result<()> {
    convolve(filter, T::erase(samples, out), layout, boundary)
}

fn convolve(filter: &Filter, arrays: Arrays, layout: Layout, boundary: Boundary) -> Result<()> {
    arrays::apply(&Stencil::new(filter)?, arrays, layout, boundary)
}

impl Inversion for Stencil {
    fn run<T: Scalar>(&self, source: &Extended<T>, mut out: ArrayViewMut2<T>) -> Result<()> {
        let reach = self.reach();
        if reach == [0, 0] && self.sum() == 1.0 && out.strides()[1] == source.samples().strides()[1]
        {
            out.assign(&source.samples());
            return Ok(());
        }
        let size = [
            out.nrows().min(BLOCK[0]),
            even_share(out.ncols(), BLOCK[1]).next_multiple_of(GRAIN),
        ];
        let pitch = (size[1] + 2 * reach[1]).next_multiple_of(GRAIN);
        let centre = reach[0] * pitch + reach[1];
        let terms = [false, true].map(|shifted| -> List<_> {
            let offsets = self.offsets(shifted, pitch);
            offsets
                .map(|(offset, weight)| (centre.wrapping_add_signed(offset), T::of(weight)))
                .collect()
        });
        let workspace = || {
            (
                Aligned::new((size[0] + 2 * reach[0]) * pitch),
                Aligned::new(size[0] * size[1]),
                List::new(),
            )
        };
        lanes::for_each_with(
            Block::split(out, size),
            workspace,
            |(window, sums, spare), mut block| {
                let (lines, places) = block.out.dim();
                let corner = [0, 1].map(|axis| block.corner[axis] - reach[axis] as i64);
                source.read(
                    corner,
                    [lines + 2 * reach[0], places + 2 * reach[1]],
                    window,
                    pitch,
                    spare,
                );
                for (i, sums) in sums.chunks_mut(size[1]).take(lines).enumerate() {
                    let shifted = source.is_shifted(block.corner[0] + i as i64);
                    combine(sums, &window[i * pitch..], &terms[usize::from(shifted)]);
                }
                block.write(0..lines, sums, size[1], spare);
            },
        );
        Ok(())
    }
}

/// `out[i] = Σ weight * source[start + i]` over the `(start, weight)` of `terms`.
pub(super) fn combine<T: Real>(out: &mut [T], source: &[T], terms: &[(usize, T)]) {
    dispatch!(simd => lanes::combine(simd, out, source, terms.iter().copied()));
}
