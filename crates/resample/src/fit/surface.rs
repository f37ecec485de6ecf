//! The spline coefficients of a few channels.

use bspline1d::internal::Domain;
use lanes::List;
use lattice::{Epsilon, Filter};
use ndarray::{ArrayView2, Axis};

use super::plane::Plane;
use super::{Holes, Prepared};
use crate::arrays::{Input, Survey, Work};
use crate::geometry::{Area, Basis, Site, Source};
use crate::{Prefilter, Result};

pub(crate) struct Surface<W> {
    pub planes: List<Plane<W>>,
    /// For pixels, how x and y fold onto the planes. Hexagons fold by their layout.
    pub domains: Option<[Domain; 2]>,
    pub holes: Holes,
}

impl<W: Work> Surface<W> {
    pub fn fit(source: &Source, prepared: Prepared<W>, epsilon: Epsilon) -> Result<Self> {
        let samples = prepared.input();
        let (mut planes, mut domains) = (List::new(), None);
        for channel in 0..samples.dim().2 {
            planes.push(match &source.basis {
                Basis::Tensor(order) => {
                    let [(across, x), (down, y)] = source.along(*order, epsilon);
                    domains = Some([x, y]);
                    let mut plane = read_plane(samples, channel, (y.pad(), x.pad()))?;
                    let rows = 0..source.grid.shape.0 + 2 * y.pad();
                    plane.filter(&[down, across], rows, &mut Default::default());
                    plane
                }
                Basis::Hex(_) => fit_hexagons(source, samples, channel, epsilon)?,
            });
        }
        Ok(Self {
            planes,
            domains,
            holes: prepared.holes,
        })
    }

    /// For samples that are known to be finite, and far from overflow.
    pub fn of_tame(source: &Source, samples: Input, epsilon: Epsilon) -> Result<Self> {
        Self::fit(
            source,
            Prepared::on_lattice(source, samples, Survey::TAME)?,
            epsilon,
        )
    }

    /// The spline on hexagons whose coefficients are these, convolved with `numerator` and divided
    /// by `denominator`.
    pub fn filtered(
        &self,
        source: &Source,
        numerator: &Filter,
        denominator: Option<&Filter>,
        epsilon: Epsilon,
    ) -> Result<Self> {
        let (layout, boundary) = (source.grid.layout.unwrap_or_default(), source.boundaries[0]);
        let inverse = denominator
            .map(|below| hexspline::InverseFilter::ratio(numerator, below, epsilon))
            .transpose()?;
        let filter = |from: &Plane<W>| {
            let mut plane = Plane::new(from.shape, from.pad)?;
            match &inverse {
                Some(inverse) => {
                    inverse.apply_into(from.view(), layout, boundary, plane.view_mut())?
                }
                None => hexspline::convolve_into(
                    numerator,
                    from.view(),
                    layout,
                    boundary,
                    plane.view_mut(),
                )?,
            }
            plane.extend(|index| source.fold(index));
            Ok(plane)
        };
        Ok(Self {
            planes: self.planes.iter().map(filter).collect::<Result<_>>()?,
            domains: None,
            holes: self.holes.clone(),
        })
    }

    /// Copies the coefficients of any sites, by plane, then r, then q.
    pub fn read_sites(&self, source: &Source, [rs, qs]: &Area, to: &mut [W]) {
        let (grid, plane, width) = (&source.grid, &self.planes[0], (qs.end - qs.start) as usize);
        let column = |q: i64, r: i64| grid.index([q, r])[1];
        let columns = column(qs.start, rs.start)..column(qs.end, rs.end - 1);
        let row_of = |r: i64| self.offset(source, grid.site([r, 0])) / plane.pitch * plane.pitch;
        let is_within = columns.start >= 0 && columns.end <= plane.shape.1 as i64;
        // Where a column folds to depends only on whether its row is odd.
        let folded = [0, 1].map(|row| {
            let (start, all) = (row_of(row), columns.clone().filter(|_| !is_within));
            List::from_iter(all.map(|column| self.offset(source, grid.site([row, column])) - start))
        });
        let mut lines = to.chunks_mut(width);
        for plane in &self.planes {
            for (r, line) in rs.clone().zip(lines.by_ref()) {
                let (row, first) = (&plane.values()[row_of(r)..], column(qs.start, r));
                if is_within {
                    line.copy_from_slice(&row[plane.pad.1 + first as usize..][..width]);
                    continue;
                }
                let places = &folded[r as usize % 2][(first - columns.start) as usize..];
                line.iter_mut()
                    .zip(places)
                    .for_each(|(to, &place)| *to = row[place]);
            }
        }
    }

    /// Where the coefficient of any site is in a plane.
    #[inline]
    pub fn offset(&self, source: &Source, site: Site) -> usize {
        let plane = &self.planes[0];
        match &self.domains {
            Some([x, y]) => y.index(site[1]) * plane.pitch + x.index(site[0]),
            None => plane.offset(source.fold(source.grid.index(site)).map(|k| k as i64)),
        }
    }
}

/// The margin of the planes of a hexagonal source.
pub(crate) fn hexagonal_pad(source: &Source) -> (usize, usize) {
    let [x, y] = match &source.basis {
        Basis::Hex(hex) => hex.reach,
        Basis::Tensor(order) => [(order.get() + 1) as f64 / 2.0; 2],
    };
    (y as usize + 4, x as usize + 6)
}

fn read_plane<W: Work>(samples: Input, channel: usize, pad: (usize, usize)) -> Result<Plane<W>> {
    let (rows, columns, _) = samples.dim();
    let mut plane = Plane::new((rows, columns), pad)?;
    let (pitch, height) = (plane.pitch, (1_usize << 16).div_ceil(columns));
    let bands = (0..)
        .step_by(height)
        .zip(plane.rows_mut().chunks_mut(height * pitch));
    lanes::for_each(bands, |(top, band)| {
        samples.read_rows(
            top..top + band.len() / pitch,
            channel,
            &mut band[pad.1..],
            pitch,
        );
    });
    Ok(plane)
}

fn fit_hexagons<W: Work>(
    source: &Source,
    samples: Input,
    channel: usize,
    epsilon: Epsilon,
) -> Result<Plane<W>> {
    let (shape, layout, boundary) = (
        source.grid.shape,
        source.grid.layout.unwrap_or_default(),
        source.boundaries[0],
    );
    let read = |pad| read_plane::<W>(samples, channel, pad);
    let mut plane = match (&source.basis, source.prefilter) {
        (Basis::Hex(hex), Prefilter::Interpolate | Prefilter::Quasi) => {
            let own = W::borrow(samples).map(|view| view.index_axis_move(Axis(2), channel));
            let converted;
            let from: ArrayView2<W> = match own.filter(|view| view.strides()[1] == 1) {
                Some(view) => view.reborrow(),
                None => {
                    converted = read((0, 0))?;
                    converted.view()
                }
            };
            let mut plane = Plane::new(shape, hexagonal_pad(source))?;
            match source.prefilter {
                Prefilter::Quasi => hexspline::convolve_into(
                    &hex.quasi_prefilter()?,
                    from,
                    layout,
                    boundary,
                    plane.view_mut(),
                )?,
                _ => hex.interpolator(epsilon)?.apply_into(
                    from,
                    layout,
                    boundary,
                    plane.view_mut(),
                )?,
            }
            plane
        }
        _ => read(hexagonal_pad(source))?,
    };
    plane.extend(|index| source.fold(index));
    Ok(plane)
}
