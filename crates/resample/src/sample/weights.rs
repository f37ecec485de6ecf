//! The taps of a whole grid of outputs: worked out a block at a time, and kept as memory allows.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use lanes::{Aligned, List, Real};

use super::{Selection, Tapper, Taps};
use crate::Result;
use crate::geometry::{GROUP, Grid, Mapping, Numbering, Outline, Point, Weigher, floor};

/// The bytes that are kept. The rest is worked out anew at each use.
const KEPT: usize = 200 << 20;

/// Up to so many taps are kept from their first use. More are kept from their second, since
/// fresh pages would slow a job that is done once.
const FEW: usize = 1 << 20;

/// The taps of a block, which stay in cache.
const BLOCK: usize = 1 << 14;

/// So many taps, over all frames, are worth handing to a thread.
const LEAST_TASK: usize = 1 << 20;

/// Which outputs get a value.
pub(crate) enum Wanted {
    /// Those that have an owner.
    Owned(Arc<Vec<u32>>),
    /// Those with a coefficient this near, along each basis vector.
    Within(Point),
    /// The same, but for the coefficients that only a boundary adds.
    NearSamples(Point),
}

/// How a grid of outputs is cut: into bands of rows, and those into blocks.
#[derive(Clone, Copy)]
pub(crate) struct Blocks {
    shape: (usize, usize),
    taps: usize,
    band_rows: usize,
    pub len: usize,
}

impl Blocks {
    pub fn new(shape: (usize, usize), taps: usize) -> Self {
        let len = (BLOCK / taps / GROUP * GROUP).clamp(GROUP, Selection::MOST);
        let band_rows = (4 * len).div_ceil(shape.1).min(shape.0);
        Self {
            shape,
            taps,
            band_rows,
            len,
        }
    }

    fn bands(&self) -> usize {
        self.shape.0.div_ceil(self.band_rows)
    }

    fn in_a_band(&self) -> usize {
        (self.band_rows * self.shape.1).div_ceil(self.len)
    }

    /// The rows of a task with so many frames: whole bands.
    pub fn task_rows(&self, frames: usize) -> usize {
        let band = (self.band_rows * self.shape.1).saturating_mul(self.taps * frames);
        (LEAST_TASK.div_ceil(band) * self.band_rows).min(self.bands() * self.band_rows)
    }

    /// The number and the outputs of each block in so many rows from `top`, which starts a band.
    pub fn of(self, top: usize, rows: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        let (bottom, columns) = ((top + rows).min(self.shape.0), self.shape.1);
        (top..bottom).step_by(self.band_rows).flat_map(move |top| {
            let end = (top + self.band_rows).min(bottom) * columns;
            let blocks = (top * columns..end)
                .step_by(self.len)
                .map(move |first| first..end.min(first + self.len));
            (top / self.band_rows * self.in_a_band()..).zip(blocks)
        })
    }
}

/// A sparse matrix from coefficients to the elements of a grid.
pub(crate) struct Weights<W> {
    weigher: Arc<dyn Weigher<W>>,
    numbering: Numbering,
    averaging: bool,
    grid: Grid,
    mapping: Mapping<'static>,
    wanted: Wanted,
    pub blocks: Blocks,
    kept: Vec<OnceLock<Taps<W>>>,
    keeping: AtomicBool,
    bytes: AtomicUsize,
}

/// Goes through the blocks of [`Weights`] on one thread.
pub(crate) struct Cursor<'a, W> {
    weights: &'a Weights<W>,
    /// Made when the first block is missed.
    tools: Option<(Tapper<'a, W>, Box<Selection>)>,
    taps: Taps<W>,
}

impl<W: Real> Weights<W> {
    /// With `averaging`, each output's weights are positive and have the sum 1.
    pub fn new(
        weigher: Arc<dyn Weigher<W>>,
        numbering: Numbering,
        averaging: bool,
        (grid, mapping): (Grid, Mapping<'static>),
        wanted: Wanted,
    ) -> Self {
        let taps = weigher.stencil().taps();
        let blocks = Blocks::new(grid.shape, taps);
        Self {
            kept: (0..blocks.bands() * blocks.in_a_band())
                .map(|_| OnceLock::new())
                .collect(),
            keeping: AtomicBool::new(taps.saturating_mul(grid.len()) <= FEW),
            bytes: AtomicUsize::new(0),
            weigher,
            numbering,
            averaging,
            grid,
            mapping,
            wanted,
            blocks,
        }
    }

    /// Tells that the weights are used more than once.
    pub fn keep(&self) {
        self.keeping.store(true, Relaxed);
    }

    pub fn cursor(&self) -> Cursor<'_, W> {
        Cursor {
            weights: self,
            tools: None,
            taps: Taps::default(),
        }
    }

    pub fn outputs(&self) -> usize {
        self.grid.len()
    }

    /// The lines of all outputs, from each of some sets of lines of `width`. Those that are not
    /// reached are zero.
    pub fn apply(&self, sets: &[&[W]], width: usize) -> Result<List<Aligned<W>>> {
        let rows = self.blocks.task_rows(sets.len() * width);
        let len = rows * self.grid.shape.1;
        let blank = |_| Ok(Aligned::recycled(self.outputs().saturating_mul(width))?);
        let mut results = sets.iter().map(blank).collect::<Result<List<_>>>()?;
        let mut parts: List<_> = results
            .iter_mut()
            .map(|result| result.chunks_mut(len * width))
            .collect();
        let bands = (0..self.grid.shape.0.div_ceil(rows)).map(|band| {
            (
                band,
                parts
                    .iter_mut()
                    .flat_map(Iterator::next)
                    .collect::<List<_>>(),
            )
        });
        lanes::for_each_with(
            bands,
            || self.cursor(),
            |cursor, (band, mut outs)| {
                cursor.visit(band * rows, rows, |block, taps| {
                    for (lines, out) in sets.iter().zip(&mut outs) {
                        let out =
                            &mut out[(block.start - band * len) * width..][..block.len() * width];
                        taps.fill_gaps(out, width, W::zero());
                        taps.apply(lines, out, width);
                    }
                });
            },
        );
        drop(parts);
        Ok(results)
    }

    /// Adds the transposed product of each set of `values` to its set of `sums`.
    pub fn add_adjoint(&self, values: &[Aligned<W>], sums: &mut [Aligned<W>], width: usize) {
        self.cursor().visit(0, self.grid.shape.0, |block, taps| {
            lanes::checkpoint();
            for (values, sums) in values.iter().zip(&mut *sums) {
                taps.add_adjoint(&values[block.start * width..], sums, width);
            }
        });
    }

    /// For each output, whether it gets no value. One that lies on a site that has a place does.
    pub fn unreached(&self) -> Vec<bool> {
        let mut unreached = vec![true; self.grid.len()];
        let rows = self.blocks.task_rows(1);
        let len = rows * self.grid.shape.1;
        let bands = unreached.chunks_mut(len).enumerate();
        lanes::for_each_with(
            bands,
            || self.cursor(),
            |cursor, (band, flags)| {
                let flags = Cell::from_mut(flags).as_slice_of_cells();
                for (_, block) in self.blocks.of(band * rows, rows) {
                    cursor.work_out(block.clone(), |output, [u, v]| {
                        let is_off = self
                            .numbering
                            .stretch([floor(u + 0.5), floor(v + 0.5)], 1)
                            .is_none();
                        flags[output - band * len].set(is_off);
                        is_off
                    });
                    cursor
                        .taps
                        .outputs()
                        .for_each(|output| flags[block.start - band * len + output].set(false));
                }
            },
        );
        unreached
    }
}

impl<W: Real> Cursor<'_, W> {
    /// Visits the blocks of some rows. Their taps number the outputs from the block's start.
    pub fn visit(
        &mut self,
        top: usize,
        rows: usize,
        mut visit: impl FnMut(Range<usize>, &Taps<W>),
    ) {
        let Weights {
            blocks,
            kept,
            keeping,
            bytes,
            ..
        } = self.weights;
        for (kept, block) in blocks
            .of(top, rows)
            .map(|(number, block)| (&kept[number], block))
        {
            if kept.get().is_none() {
                self.work_out(block.clone(), |_, _| true);
                if keeping.load(Relaxed) && bytes.load(Relaxed) < KEPT {
                    bytes.fetch_add(self.taps.bytes(), Relaxed);
                    kept.get_or_init(|| self.taps.clone());
                }
            }
            visit(block, kept.get().unwrap_or(&self.taps));
        }
    }

    /// Makes the taps of a block's outputs that are wanted, and for an outline `also`.
    fn work_out(&mut self, block: Range<usize>, also: impl Fn(usize, Point) -> bool) {
        let Weights {
            weigher,
            numbering,
            averaging,
            grid,
            mapping,
            wanted,
            ..
        } = self.weights;
        let make = || {
            (
                Tapper::new(&**weigher, numbering, *averaging),
                Selection::new(),
            )
        };
        let (tapper, selection) = self.tools.get_or_insert_with(make);
        match wanted {
            Wanted::Owned(owners) => selection.make(grid, mapping, (block, false), |i, point| {
                owners[i] != Outline::NONE && also(i, point)
            }),
            Wanted::Within(reach) | Wanted::NearSamples(reach) => {
                let is_near = numbering.nearness(*reach, matches!(wanted, Wanted::NearSamples(_)));
                let convex = numbering.is_array() && mapping.affine().is_some();
                selection.make(grid, mapping, (block, convex), |i, point| {
                    also(i, point) && is_near(point)
                });
            }
        }
        tapper.fill(selection, &mut self.taps);
    }
}
