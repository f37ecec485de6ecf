//! A plan as a matrix: its entries, and the variances that follow from them.

mod cells;
mod layout;
mod probe;
mod variance;

use lattice::Epsilon;
use ndarray::ArrayD;

use super::Plan;
use crate::geometry::index_of;
use crate::{Error, Result};
use probe::{Prober, Sink, least_weight};

/// With more inputs and outputs, a few tiles tell the size of the matrix before anything is held.
const MANY: usize = 1 << 22;

/// The units in which progress is counted.
const WHOLE: usize = 1 << 30;

/// A matrix in compressed sparse rows, as [`Plan::matrix`] gives it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SparseMatrix {
    /// The numbers of rows and columns.
    pub shape: (usize, usize),
    /// Row i has the entries `starts[i]..starts[i + 1]`.
    pub starts: Vec<usize>,
    /// The column of each entry. They ascend within a row.
    pub columns: Vec<u32>,
    /// The value of each entry.
    pub weights: Vec<f64>,
}

impl SparseMatrix {
    /// The most entries that [`Plan::matrix`] gives. They take 6 GB, and twice that while it works.
    pub const MAX_ENTRIES: usize = 500_000_000;

    /// The columns and weights of a row. It panics if there is no such row.
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let entries = self.starts[row]..self.starts[row + 1];
        entries.map(|entry| (self.columns[entry] as usize, self.weights[entry]))
    }
}

impl Plan {
    /// The plan as a matrix of (outputs, inputs), both numbered in C order, for inputs without missing
    /// samples. An output that gets the fill has an empty row.
    ///
    /// The weights that a row leaves out add up to about ε at most, which is 1e-6 unless one was
    /// set. Time and memory grow with the entries.
    ///
    /// It fails for a plan that is [not linear](Error::NotLinear), and beyond [`SparseMatrix::MAX_ENTRIES`].
    ///
    /// ```
    /// use resample::{Method, Options, Order, Plan};
    ///
    /// let linear = Options::new().method(Method::Interpolate).order(Order::new(1)?);
    /// let plan = Plan::to_points((4, 10), &[[2.25, 1.0], [7.0, 3.0]], &linear)?;
    /// let matrix = plan.matrix()?;
    /// assert_eq!(matrix.shape, (2, 40));
    /// assert_eq!(Vec::from_iter(matrix.row(0)), [(12, 0.75), (13, 0.25)]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn matrix(&self) -> Result<SparseMatrix> {
        self.check_linear()?;
        if let Some(plan) = self.without_fills() {
            return plan.matrix();
        }
        let (rows, columns) = self.shape();
        let shape = (rows * columns, self.input_shape.iter().product());
        let epsilon = self.job.epsilon().unwrap_or(Epsilon::F32).get();
        lanes::counting(WHOLE, || {
            if shape.0 + shape.1 > MANY {
                check_size(self.entries_by_tiles(epsilon))?;
            }
            let mut entries = Entries::new(shape.0, epsilon)?;
            Prober::new(self, epsilon)?.run(&[], WHOLE / 8 * 7, &mut entries)?;
            entries.into_matrix(shape)
        })
    }

    /// About how many entries the matrix has, or 0 if the plan has no tiles.
    fn entries_by_tiles(&self, epsilon: f64) -> usize {
        let (rows, columns) = self.shape();
        let count = |[down, across]: [f64; 2]| {
            let number =
                (down * rows as f64) as usize * columns + (across * columns as f64) as usize;
            let region = Vec::from_iter(
                index_of(number, &self.output_shape)
                    .into_iter()
                    .map(|k| k..k + 1),
            );
            let tile = self.tile_for(&region, true, false).ok()?;
            let weights = tile
                .plan()
                .adjoint(ArrayD::<f64>::ones(tile.plan().output_shape()).view())
                .ok()?;
            let least = least_weight(weights.as_slice()?, epsilon);
            let sizes = weights.iter().map(|weight| weight.abs());
            Some(kept(sizes.filter(|&size| size > least).collect(), epsilon).len())
        };
        let places = [
            [0.13, 0.61],
            [0.37, 0.19],
            [0.53, 0.47],
            [0.71, 0.89],
            [0.83, 0.31],
        ];
        let counts = places.into_iter().filter_map(count).sum::<usize>();
        (rows * columns).saturating_mul(counts) / places.len()
    }
}

fn check_size(entries: usize) -> Result<()> {
    match entries {
        ..=SparseMatrix::MAX_ENTRIES => Ok(()),
        _ => Err(Error::MatrixTooLarge(entries)),
    }
}

/// Of the sizes of a row's weights, in ascending order, those that are worth an entry.
fn kept(mut sizes: Vec<f64>, epsilon: f64) -> Vec<f64> {
    sizes.sort_unstable_by(f64::total_cmp);
    let mut dropped = 0.0;
    sizes.retain(|size| {
        dropped += size;
        dropped > epsilon / 3.0
    });
    sizes
}

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Entry {
    column: u32,
    weight: f64,
}

#[derive(Clone, Default)]
struct Row {
    entries: Vec<Entry>,
    /// The sum of the sizes of the weights that are left out.
    dropped: f64,
}

struct Entries {
    rows: Vec<Row>,
    epsilon: f64,
    /// A smaller weight is left out, while its row can afford that.
    least: f64,
    count: usize,
}

impl Entries {
    fn new(count: usize, epsilon: f64) -> Result<Self> {
        let mut rows = Vec::new();
        rows.try_reserve_exact(count)
            .map_err(|_| Error::OutOfMemory(count.saturating_mul(size_of::<Row>())))?;
        rows.resize(count, Row::default());
        Ok(Self {
            rows,
            epsilon,
            least: 0.0,
            count: 0,
        })
    }

    fn into_matrix(mut self, shape: (usize, usize)) -> Result<SparseMatrix> {
        check_size(self.count)?;
        lanes::for_each(self.rows.chunks_mut(1 << 10), |rows| {
            for row in rows {
                row.entries.sort_unstable_by_key(|entry| entry.column);
            }
        });
        let mut matrix = SparseMatrix {
            shape,
            starts: lanes::zeroed(shape.0 + 1)?,
            columns: lanes::zeroed(self.count)?,
            weights: lanes::zeroed(self.count)?,
        };
        for (index, row) in self.rows.into_iter().enumerate() {
            let start = matrix.starts[index];
            matrix.starts[index + 1] = start + row.entries.len();
            for (i, entry) in (start..).zip(row.entries) {
                (matrix.columns[i], matrix.weights[i]) = (entry.column, entry.weight);
            }
            lanes::checkpoint_at(index);
        }
        Ok(matrix)
    }
}

impl Sink for Entries {
    fn expect(&mut self, rows: usize, samples: &[Vec<f64>]) -> Result<()> {
        let samples: Vec<_> = (samples.iter())
            .map(|sizes| kept(sizes.clone(), self.epsilon))
            .collect();
        let smallest = samples.iter().filter_map(|sizes| sizes.first());
        self.least = smallest.fold(self.epsilon, |least, &size| least.min(size));
        let entries = samples.iter().map(Vec::len).sum::<usize>();
        check_size(self.count + rows.saturating_mul(entries) / samples.len())
    }

    #[inline]
    fn add(&mut self, output: usize, input: usize, weight: f64) {
        let (row, size) = (&mut self.rows[output], weight.abs());
        if size == 0.0 || size < self.least && row.dropped + size <= self.epsilon / 2.0 {
            row.dropped += size;
            return;
        }
        if row.entries.len() == row.entries.capacity() {
            // Doubling would waste up to as much as the matrix takes.
            row.entries.reserve_exact(4 + row.entries.len() / 3);
        }
        row.entries.push(Entry {
            column: input as u32,
            weight,
        });
        self.count += 1;
    }

    fn forget(&mut self, output: usize) {
        self.count -= std::mem::take(&mut self.rows[output]).entries.len();
    }
}
