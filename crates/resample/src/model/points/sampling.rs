//! The values, gradients and variances of a table's spline at any points.

use std::sync::{Arc, Mutex};

use lanes::dispatch;
use ndarray::{Array2, ArrayViewMut1};

use super::{Kind, Member, PointSpline, Sheet, each};
use crate::Result;
use crate::fit::weighted::{Meshes, Problem, Taps, covariance_of_counts};
use crate::geometry::{Point, in_basis};

/// The points of one task, whose taps stay in cache from one sheet to the next.
const TASK: usize = 256;

/// A point from the origin of a sheet's region, and the cell of that region which holds it.
#[derive(Clone, Copy)]
struct Located {
    local: Point,
    cell: usize,
    taps: Taps,
}

impl Sheet {
    #[inline]
    fn locate(&self, [x, y]: Point, shift: Point) -> Option<Located> {
        let local = self.region.local([x - shift[0], y - shift[1]]);
        let cell = self.region.cell(local)?;
        let taps = self.net.taps(local)?;
        Some(Located { local, cell, taps })
    }

    /// The runs of members that have the same shift, each with the place of its first.
    fn runs(&self) -> impl Iterator<Item = (usize, &[Member])> {
        let runs = self.members.chunk_by(|a, b| a.shift == b.shift);
        runs.scan(0, |next, run| {
            Some((std::mem::replace(next, *next + run.len()), run))
        })
    }

    /// Writes the values of a run of members into a row of all channels for each point.
    fn write_values(
        &self,
        (first, run): (usize, &[Member]),
        points: &[Option<Located>],
        rows: &mut [f64],
    ) {
        let (rows, mut values) = (
            rows.chunks_mut(rows.len() / points.len()),
            vec![0.0; run.len()],
        );

        dispatch!(_ => for (point, row) in points.iter().zip(rows) {
            if let Some(point) = point.as_ref().filter(|point| self.weights.cover.inside[point.cell]) {
                point.taps.combine(&self.coefficients, self.members.len(), first, &mut values);
                for (member, &value) in run.iter().zip(&values) {
                    row[member.channel] = match &self.kind {
                        Kind::Counts(ceilings) => held(value, ceilings[point.cell]).exp(),
                        _ => value,
                    };
                }
            }
        });
    }

    fn write_slopes(
        &self,
        (first, run): (usize, &[Member]),
        points: &[Option<Located>],
        rows: &mut [f64],
    ) {
        let rows = rows.chunks_mut(rows.len() / points.len());
        let (lattice, mut slopes) = (&self.net.lattice, [(); 2].map(|()| vec![0.0; run.len()]));
        let dual = lattice.dual().basis();
        for (point, row) in points.iter().zip(rows) {
            let Some(point) = point.filter(|point| self.weights.cover.inside[point.cell]) else {
                continue;
            };
            let taps = self.net.knots.slopes(lattice.coordinates(point.local));
            for (taps, slopes) in taps.iter().flatten().zip(&mut slopes) {
                taps.combine(&self.coefficients, self.members.len(), first, slopes);
            }
            let rate = match self.rate(&point) {
                (_, true) => 0.0,
                (rate, false) => rate,
            };
            for (i, member) in run.iter().enumerate() {
                let gradient = in_basis(dual, [rate * slopes[0][i], rate * slopes[1][i]]);
                row[2 * member.channel..][..2].copy_from_slice(&gradient);
            }
        }
    }

    /// What a change of the spline is multiplied by, and whether a ceiling holds the result.
    fn rate(&self, point: &Located) -> (f64, bool) {
        let Kind::Counts(ceilings) = &self.kind else {
            return (1.0, false);
        };
        let (logarithm, ceiling) = (point.taps.dot(&self.coefficients), ceilings[point.cell]);
        (held(logarithm, ceiling).exp(), logarithm > ceiling.into())
    }

    /// Fills the columns of its members.
    fn write_variances(
        &self,
        meshes: &Meshes,
        points: &[Point],
        columns: &[Mutex<ArrayViewMut1<f64>>],
    ) -> Result<()> {
        let (mesh, weights, length) = (
            &*meshes.for_length(self.length)?,
            &*self.weights,
            self.length,
        );
        let covariance = match self.kind {
            Kind::Counts(_) => covariance_of_counts(mesh, length, &self.coefficients, weights)?,
            _ => Problem {
                mesh,
                weights,
                length,
            }
            .covariance()?,
        };
        let mut variances = lanes::zeroed::<f64>(points.len())?;
        for (first, run) in self.runs() {
            lanes::for_each(
                points
                    .chunks(16 * TASK)
                    .zip(variances.chunks_mut(16 * TASK)),
                |(points, variances)| {
                    for (&point, variance) in points.iter().zip(variances) {
                        let point = self.locate(point, run[0].shift);
                        let inside = point.filter(|point| weights.cover.inside[point.cell]);
                        *variance = inside.map_or(f64::NAN, |point| {
                            point.taps.quadratic(&covariance.entries).max(0.0)
                                * self.rate(&point).0.powi(2)
                        });
                    }
                },
            );
            for (i, member) in (first..).zip(run) {
                let scale = match &self.kind {
                    Kind::Known => weights.unit.recip(),
                    // Three samples leave no residuals to tell their noise.
                    Kind::Estimated(_) if covariance.freedom < 1e-3 => f64::NAN,
                    Kind::Estimated(misfits) => misfits[i] / covariance.freedom,
                    Kind::Counts(_) => 1.0,
                };
                let mut column = columns[member.channel]
                    .lock()
                    .expect("a channel has one sheet");
                (column.iter_mut().zip(&variances))
                    .for_each(|(to, variance)| *to = scale * variance);
            }
        }
        Ok(())
    }
}

/// Unlike `f64::min`, it keeps a NaN.
#[inline(always)]
fn held(value: f64, ceiling: f32) -> f64 {
    if value > ceiling.into() {
        ceiling.into()
    } else {
        value
    }
}

impl PointSpline {
    /// A row of all channels for each point, with a value or two `slopes` for each.
    pub(super) fn sample(&self, points: &[Point], slopes: bool) -> Result<Vec<f64>> {
        let width = self.lengths.len() * if slopes { 2 } else { 1 };
        let mut result = lanes::zeroed::<f64>(points.len().saturating_mul(width))?;
        let mut runs = Vec::from_iter(
            self.sheets
                .iter()
                .flat_map(|sheet| sheet.runs().map(move |run| (sheet, run))),
        );
        let key = |(sheet, run): &(&Sheet, (usize, &[Member]))| {
            (
                Arc::as_ptr(&sheet.net) as usize,
                run.1[0].shift.map(f64::to_bits),
            )
        };
        runs.sort_by_key(key);
        let tasks = points.chunks(TASK).zip(result.chunks_mut(TASK * width));
        lanes::counting(points.len(), || {
            lanes::for_each_with(tasks, Vec::new, |located, (points, rows)| {
                rows.fill(f64::NAN);
                for alike in runs.chunk_by(|a, b| key(a) == key(b)) {
                    let (sheet, (_, members)) = alike[0];
                    located.clear();
                    located.extend(
                        points
                            .iter()
                            .map(|&point| sheet.locate(point, members[0].shift)),
                    );
                    for &(sheet, run) in alike {
                        match slopes {
                            true => sheet.write_slopes(run, located, rows),
                            false => sheet.write_values(run, located, rows),
                        }
                    }
                }
                lanes::advance(points.len());
            });
        });
        Ok(result)
    }

    pub(super) fn propagate(&self, points: &[Point]) -> Result<Array2<f64>> {
        let shape = (points.len(), self.lengths.len());
        let zeros = lanes::zeroed::<f64>(shape.0.saturating_mul(shape.1))?;
        let mut result = Array2::from_shape_vec(shape, zeros).expect("it has that length");
        result.fill(f64::NAN);
        let columns = Vec::from_iter(result.columns_mut().into_iter().map(Mutex::new));
        let regions = Vec::from_iter(
            self.sheets
                .chunk_by(|a, b| Arc::ptr_eq(&a.region, &b.region)),
        );
        let samples = self.sheets[0].region.len();
        lanes::counting(samples * self.sheets.len(), || {
            each(&regions, samples, &|sheets| {
                let meshes = Meshes::new(sheets[0].region.clone());
                each(sheets, samples, &|sheet| {
                    sheet.write_variances(&meshes, points, &columns)
                })
            })
        })?;
        drop(columns);
        Ok(result)
    }
}
