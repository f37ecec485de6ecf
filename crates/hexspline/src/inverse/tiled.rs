//! A filter with a decaying impulse response, by the Fourier transform of overlapping tiles.
//!
//! The response is real and even, so one tile goes through as the real part and another as the
//! imaginary part. What wraps around falls in the halo, which is dropped.

use lanes::{Aligned, List, dispatch};
use ndarray::ArrayViewMut2;
use num_complex::Complex;

use super::arrays::{Block, Extended, Scalar};
use super::stencil::Ratio;
use super::torus::Torus;

/// The lines, or the columns, that are moved at once.
const BAND: usize = 16;
/// Lengths that `rustfft` is quick at, all multiples of [`BAND`].
const SIDES: [usize; 14] = [
    32, 48, 64, 96, 128, 192, 256, 288, 384, 512, 768, 1024, 1536, 2048,
];

/// The [lines, places] of the tiles that cover `shape` soonest, and the time in nanoseconds.
pub(super) fn best_tile<T>(shape: [usize; 2], halo: [usize; 2]) -> Option<([usize; 2], f64)> {
    let counts = |axis: usize| {
        let sides = SIDES.into_iter().filter(move |&side| side > 2 * halo[axis]);
        sides.map(move |side| (side, shape[axis].div_ceil(side - 2 * halo[axis]) as f64))
    };
    let cost = |(lines, down): (usize, f64), (places, across): (usize, f64)| {
        let area = (lines * places) as f64;
        let bytes = 2.0 * area * size_of::<T>() as f64;
        // Beyond the second-level cache, every doubling costs a little more.
        let per_pair = (1.6 * area + 0.3 * bytes) * (1.0 + 0.12 * (bytes / 6e5).log2().max(0.0));
        let tabulation = 4.0 * area;
        (
            [lines, places],
            (down * across / 2.0).ceil() * (per_pair + 2e3) + tabulation,
        )
    };
    let choices = counts(0).flat_map(|lines| counts(1).map(move |places| cost(lines, places)));
    choices.min_by(|a, b| a.1.total_cmp(&b.1))
}

/// The plans and the response for one size of tile.
pub(super) struct Tiled<T> {
    size: [usize; 2],
    halo: [usize; 2],
    torus: Torus<T>,
    /// Column after column.
    response: Vec<T>,
}

struct Workspace<T> {
    /// Pairs of a real and an imaginary part.
    tile: Aligned<T>,
    columns: Aligned<Complex<T>>,
    /// A band of each of the two tiles.
    reals: [Aligned<T>; 2],
    scratch: List<Complex<T>>,
    spare: List<T>,
}

impl<T: Scalar> Tiled<T> {
    pub fn new(ratio: &Ratio, size: [usize; 2], halo: [usize; 2]) -> Self {
        let [lines, places] = size;
        let exact = ratio.response(size);
        let mut values = vec![0.0; lines];
        let mut response = Vec::with_capacity(lines * places);
        for column in 0..places {
            exact(column, &mut values);
            response.extend(values.iter().map(|&value| T::of(value)));
        }
        Self {
            size,
            halo,
            torus: Torus::new(size),
            response,
        }
    }

    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// A little longer than a line, or a column would keep hitting the same set of the cache.
    fn pitch(&self) -> usize {
        self.size[1] + 8
    }

    pub fn run(&self, source: &Extended<T>, out: ArrayViewMut2<T>) {
        let [lines, places] = self.size;
        let mut blocks = Block::split(
            out,
            [0, 1].map(|axis| self.size[axis] - 2 * self.halo[axis]),
        );
        let workspace = || Workspace {
            tile: Aligned::scratch(2 * lines * self.pitch()),
            columns: Aligned::new(BAND * lines),
            reals: [(); 2].map(|()| Aligned::new(BAND * places)),
            scratch: self.torus.scratch(),
            spare: List::new(),
        };
        lanes::for_each_with(blocks.chunks_mut(2), workspace, |space, pair| {
            self.load(source, pair, space);
            self.filter(space);
            self.store(source, pair, space);
        });
    }

    /// The first line of a block's tile. Blocks are an even number of lines apart, so partners agree
    /// on which lines are shifted.
    fn top(&self, block: &Block<T>) -> i64 {
        block.corner[0] - self.halo[0] as i64
    }

    fn load(&self, source: &Extended<T>, pair: &[Block<T>], space: &mut Workspace<T>) {
        let places = self.size[1];
        // Scaling first keeps the sums from overflowing.
        let scale = T::of(1.0 / (self.size[0] * places) as f64);
        if pair.len() == 1 {
            space.reals[1].fill(T::zero());
        }
        for (first, band) in (0..)
            .step_by(BAND)
            .zip(complex(&mut space.tile).chunks_mut(BAND * self.pitch()))
        {
            for (block, reals) in pair.iter().zip(&mut space.reals) {
                let corner = [
                    self.top(block) + first,
                    block.corner[1] - self.halo[1] as i64,
                ];
                source.read(corner, [BAND, places], reals, places, &mut space.spare);
            }
            let parts = space.reals[0]
                .chunks(places)
                .zip(space.reals[1].chunks(places));
            for ((i, line), (re, im)) in (first..).zip(band.chunks_mut(self.pitch())).zip(parts) {
                dispatch!(_ => join(re, im, scale, line));
                for block in pair {
                    let corner = [
                        self.top(block) + i + BAND as i64,
                        block.corner[1] - self.halo[1] as i64,
                    ];
                    source.prefetch(corner, places);
                }
                self.torus.forward_line(
                    &mut line[..places],
                    source.is_shifted(self.top(&pair[0]) + i),
                    &mut space.scratch,
                );
            }
        }
    }

    fn filter(&self, space: &mut Workspace<T>) {
        let (lines, pitch) = (self.size[0], self.pitch());
        for (left, response) in (0..).step_by(BAND).zip(self.response.chunks(BAND * lines)) {
            transpose(
                &complex(&mut space.tile)[left..],
                pitch,
                &mut space.columns,
                lines,
                (lines, BAND),
            );
            for (column, response) in space.columns.chunks_mut(lines).zip(response.chunks(lines)) {
                self.torus
                    .filter_columns(column, response, &mut space.scratch);
            }
            transpose(
                &space.columns,
                lines,
                &mut complex(&mut space.tile)[left..],
                pitch,
                (BAND, lines),
            );
        }
    }

    fn store(&self, source: &Extended<T>, pair: &mut [Block<T>], space: &mut Workspace<T>) {
        let (places, pitch) = (self.size[1], self.pitch());
        let height = pair
            .iter()
            .map(|block| block.out.nrows())
            .max()
            .unwrap_or(0);
        let kept = &mut complex(&mut space.tile)[self.halo[0] * pitch..][..height * pitch];
        for (first, band) in (0..).step_by(BAND).zip(kept.chunks_mut(BAND * pitch)) {
            let [re, im] = &mut space.reals;
            let parts = re.chunks_mut(places).zip(im.chunks_mut(places));
            for ((i, line), (re, im)) in (first as i64..).zip(band.chunks_mut(pitch)).zip(parts) {
                pair.iter().for_each(|block| block.prefetch(i));
                self.torus.inverse_line(
                    &mut line[..places],
                    source.is_shifted(pair[0].corner[0] + i),
                    &mut space.scratch,
                );
                dispatch!(_ => part(&line[self.halo[1]..], re, im));
            }
            for (block, reals) in pair.iter_mut().zip(&space.reals) {
                let end = block.out.nrows().min(first + BAND);
                block.write(first.min(end)..end, reals, places, &mut space.spare);
            }
        }
    }
}

fn complex<T: Scalar>(pairs: &mut [T]) -> &mut [Complex<T>] {
    bytemuck::cast_slice_mut(pairs)
}

#[inline(always)]
fn join<T: Scalar>(re: &[T], im: &[T], scale: T, line: &mut [Complex<T>]) {
    for i in 0..line.len().min(re.len()).min(im.len()) {
        line[i] = Complex::new(re[i] * scale, im[i] * scale);
    }
}

#[inline(always)]
fn part<T: Scalar>(line: &[Complex<T>], re: &mut [T], im: &mut [T]) {
    for i in 0..line.len().min(re.len()).min(im.len()) {
        (re[i], im[i]) = (line[i].re, line[i].im);
    }
}

/// As [`lanes::transpose`], which moves a complex `f32` as one `f64`.
fn transpose<T: Scalar>(
    from: &[Complex<T>],
    from_pitch: usize,
    to: &mut [Complex<T>],
    to_pitch: usize,
    shape: (usize, usize),
) {
    if size_of::<Complex<T>>() == size_of::<f64>() {
        let (from, to) = (bytemuck::cast_slice(from), bytemuck::cast_slice_mut(to));
        return lanes::transpose::<f64>(from, from_pitch, to, to_pitch, shape);
    }
    // Four lines at a time fill a cache line of the result.
    for top in (0..shape.0).step_by(4) {
        let lines: [_; 4] = std::array::from_fn(|i| &from[(top + i) * from_pitch..][..shape.1]);
        for (j, to) in to[top..].chunks_mut(to_pitch).take(shape.1).enumerate() {
            to[..4].copy_from_slice(&lines.map(|line| line[j]));
        }
    }
}
