//! The exact inverse, by the Fourier transform of a whole period of the extended array.

use lattice::{Boundary, Filter, Layout};
use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use super::arrays::{self, Block, Extended, Float, Inversion, Scalar, sealed::Arrays};
use super::stencil::Ratio;
use super::torus::{Torus, complete_line, zero};
use crate::{Error, Result};

/// The lines, or the columns, in one task.
const BAND: usize = 16;

/// The inverse of a filter on a hexagonal array, exact up to rounding.
///
/// It divides the discrete Fourier transform of the extended array by the filter's response, as in
/// appendix E of Van De Ville et al., "Hex-Splines: A Novel Spline Family for Hexagonal Lattices".
/// Every output depends on every sample, so one that is not finite spoils them all. This is the
/// reference for [`InverseFilter`](crate::InverseFilter), which is faster on large arrays.
///
/// A single shifted line has no mirror image in its neighbours. For it, every inverse here solves the
/// equations of [`Filter::apply`] by elimination.
///
/// ```
/// use hexspline::ndarray::Array2;
/// use hexspline::{Boundary, FftInverse, HexSpline, Kernel, Lattice, Layout};
///
/// let stencil = HexSpline::new(3, Lattice::regular())?.sampled();
/// let (layout, boundary) = (Layout::OddR, Boundary::Periodic);
/// let samples = Array2::from_shape_fn((8, 9), |(row, column)| (row + column) as f64);
/// let mut coefficients = Array2::zeros((8, 9));
/// let inverse = FftInverse::new(&stencil)?;
/// inverse.apply_into(samples.view(), layout, boundary, coefficients.view_mut())?;
///
/// let again = stencil.apply(coefficients.view(), layout, boundary)?;
/// assert!((again[[2, 3]] - 5.0).abs() < 1e-12);
/// # Ok::<(), hexspline::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct FftInverse {
    ratio: Ratio,
}

impl FftInverse {
    /// The filter 1/`stencil`. The stencil must be centrally symmetric, with a positive response.
    pub fn new(stencil: &Filter) -> Result<Self> {
        Self::ratio(&Filter::identity(), stencil)
    }

    /// The filter `numerator`/`denominator`. Both must be centrally symmetric, and the response of
    /// the denominator positive.
    pub fn ratio(numerator: &Filter, denominator: &Filter) -> Result<Self> {
        Ok(Self {
            ratio: Ratio::new(numerator, denominator)?,
        })
    }

    /// Filters `samples`, extended by `boundary`, into `out` of the same shape.
    pub fn apply_into<T: Float>(
        &self,
        samples: ArrayView2<T>,
        layout: Layout,
        boundary: Boundary,
        out: ArrayViewMut2<T>,
    ) -> Result<()> {
        self.apply(T::erase(samples, out), layout, boundary)
    }

    fn apply(&self, arrays: Arrays, layout: Layout, boundary: Boundary) -> Result<()> {
        arrays::apply(&self.ratio, arrays, layout, boundary)
    }
}

impl Inversion for Ratio {
    fn run<T: Scalar>(&self, source: &Extended<T>, out: ArrayViewMut2<T>) -> Result<()> {
        if out.nrows() == 1 {
            super::line::solve(self, source, out);
            return Ok(());
        }
        let period @ [lines, places] = source.period();
        let torus = Torus::<T>::new(period);
        // Mirrored lines repeat others, and half of the spectrum of a real line repeats the rest.
        let (distinct, half) = (out.nrows(), places / 2 + 1);
        let mut storage = lanes::zeroed(distinct.saturating_mul(half))
            .map_err(|refused| Error::OutOfMemory(refused.0))?;
        let line_space = || {
            (
                vec![T::zero(); BAND * places],
                vec![zero(); places],
                torus.scratch(),
                lanes::List::new(),
            )
        };

        // Scaling first keeps the sums from overflowing.
        let scale = T::of(1.0 / (lines as f64 * places as f64));
        let bands = (0..).step_by(BAND).zip(storage.chunks_mut(BAND * half));
        lanes::for_each_with(
            bands,
            line_space,
            |(reals, line, scratch, spare), (top, band)| {
                source.read([top, 0], [band.len() / half, places], reals, places, spare);
                for ((i, spectrum), reals) in
                    (top..).zip(band.chunks_mut(half)).zip(reals.chunks(places))
                {
                    line.iter_mut()
                        .zip(reals)
                        .for_each(|(to, &from)| *to = (from * scale).into());
                    torus.forward_line(line, source.is_shifted(i), scratch);
                    spectrum.copy_from_slice(&line[..half]);
                }
            },
        );

        let mut spectra = ArrayViewMut2::from_shape((distinct, half), &mut storage)
            .expect("the storage has this shape");
        let response = self.response(period);
        let strips = (0..)
            .step_by(BAND)
            .zip(spectra.axis_chunks_iter_mut(Axis(1), BAND));
        let column_space = || {
            (
                vec![zero(); BAND * lines],
                vec![0.0; lines],
                torus.scratch(),
            )
        };
        lanes::for_each_with(
            strips,
            column_space,
            |(columns, exact, scratch), (left, mut strip)| {
                let mut columns = ArrayViewMut2::from_shape(
                    (strip.ncols(), lines),
                    &mut columns[..strip.ncols() * lines],
                )
                .expect("the slice has this shape");
                for (i, mut to) in columns.columns_mut().into_iter().enumerate() {
                    to.assign(&strip.row(if i < distinct { i } else { lines - i }));
                }
                for (k, column) in (left..).zip(columns.rows_mut()) {
                    response(k, exact);
                    let gains: Vec<T> = exact.iter().map(|&gain| T::of(gain)).collect();
                    torus.filter_columns(column.into_slice().unwrap_or_default(), &gains, scratch);
                }
                for (mut to, from) in strip.rows_mut().into_iter().zip(columns.columns()) {
                    to.assign(&from);
                }
            },
        );

        let blocks = Block::split(out, [BAND, places])
            .into_iter()
            .zip(storage.chunks(BAND * half));
        lanes::for_each_with(
            blocks,
            line_space,
            |(reals, line, scratch, spare), (mut block, band)| {
                for ((i, spectrum), reals) in (block.corner[0]..)
                    .zip(band.chunks(half))
                    .zip(reals.chunks_mut(places))
                {
                    line[..half].copy_from_slice(spectrum);
                    complete_line(line, source.is_shifted(i));
                    torus.inverse_line(line, source.is_shifted(i), scratch);
                    reals
                        .iter_mut()
                        .zip(&*line)
                        .for_each(|(to, from)| *to = from.re);
                }
                block.write(0..block.out.nrows(), reals, places, spare);
            },
        );
        Ok(())
    }
}
