//! Holds each output of a job on lattices within the range of the samples around it.

use std::hint::select_unpredictable;
use std::ops::Range;

use lanes::{Aligned, List, QUAD, dispatch};
use ndarray::{ArrayViewMut3, Axis};

use super::clamp_in_vectors::{LONGEST, Reach, Stretches, corners_around};
use crate::arrays::{Element, Input, Output, Work, with_view};
use crate::fit::missing::{Bits, Filling};
use crate::geometry::{
    Footprint, GROUP, Numbering, Outline, Placement, Point, Site, Source, TOLERANCE, bounds, floor,
    in_basis,
};
use crate::{Fill, Missing, Result};

/// The most frames that share the search for their samples, and the most values that they hold.
const WIDEST: usize = 32;
const VALUES: usize = 1 << 22;

/// Fewer frames are done one at a time, if the vectors can run along a row.
const FEW_FRAMES: usize = 12;

/// The outputs of one task.
const TASK: usize = 1 << 14;

/// So many positions are worked out at once.
const BATCH: usize = 256;

/// Some frames side by side, with a line for each site.
struct Ranges<W> {
    width: usize,
    /// NaN where there is none, and with some to spare.
    samples: Aligned<W>,
    /// The same, with the range of its neighbours for a site that has none. Empty if no output needs it.
    widened: [Vec<W>; 2],
    /// Whether no sample is missing.
    complete: bool,
    numbering: Numbering,
}

/// The corners of an output's cell about its centre, in the source's lattice coordinates, if it
/// can cover more than the corners of its triangle or square.
pub(crate) fn wide_cell(placement: &Placement) -> Option<Vec<Point>> {
    let [u, v] = placement.mapping.affine()?;
    let in_source = |corner| in_basis([[u[0], v[0]], [u[1], v[1]]], corner);
    let cell: Vec<Point> = placement.target.cell().into_iter().map(in_source).collect();
    let [x, y] = bounds(cell.iter().copied())[1];
    ((u[0] * v[1] - u[1] * v[0]).abs() > 1.0 + 1e-6 || x.max(y) >= 1.0).then_some(cell)
}

/// Gives the corners of the cell of the output in a row and column, where cells differ and are wide.
type OwnCell<'a> = &'a (dyn Fn(usize, usize) -> Option<[Point; 4]> + Sync);

pub(crate) struct LatticeClamp<'a> {
    placement: Placement<'a>,
    /// What of a sample an output must reach to cover it: its cell, or else its centre.
    sample: Vec<Point>,
    /// The offsets of the samples that every output covers, if those are more than its corners.
    covered: Option<Footprint>,
    own_cell: OwnCell<'a>,
}

impl<'a> LatticeClamp<'a> {
    /// An output that `projects` feels every sample whose cell overlaps its own.
    pub fn new(placement: Placement<'a>, projects: bool, own_cell: OwnCell<'a>) -> Self {
        let sample = if projects {
            placement.source.grid.cell()
        } else {
            vec![[0.0; 2]]
        };
        Self {
            covered: wide_cell(&placement).map(|cell| footprint(&sample, &cell)),
            placement,
            sample,
            own_cell,
        }
    }

    pub fn hold(&self, input: Input, output: Output) -> Result<()> {
        match matches!(input, Input::F64(_)) || matches!(output, Output::F64(_)) {
            true => self.hold_in::<f64>(input, output),
            false => self.hold_in::<f32>(input, output),
        }
    }

    fn hold_in<W: Work>(&self, input: Input, output: Output) -> Result<()> {
        let (placement, source, columns) = (
            &self.placement,
            self.placement.source,
            self.placement.target.shape.1,
        );
        let is_narrow = self
            .covered
            .iter()
            .all(|cell| cell.reach[0].max(cell.reach[1]) < (LONGEST / 2 - 1) as f64);
        let is_regular = source.outline.is_none()
            && placement.mapping.affine().is_some()
            && source.grid.has_acute_triangles()
            && is_narrow;
        let corners = corners_around(source.grid.layout.is_some());
        let reaches = [&corners]
            .into_iter()
            .chain(&self.covered)
            .filter(|_| is_regular);
        let reaches = List::from_iter(reaches.map(Reach::new));
        let width = match input.dim().2 {
            ..FEW_FRAMES if is_regular => 1,
            _ => (VALUES / source.count()).clamp(1, WIDEST),
        };
        for (first, output) in output.split(2, width) {
            let ranges = self.ranges::<W>(input.channels(first..first + output.dim().2))?;
            let in_vectors = is_regular && ranges.width == 1 && ranges.complete;
            let scratch = || {
                (
                    [(); 2].map(|()| List::filled(W::zero(), (columns + GROUP) * ranges.width)),
                    Stretches::new(),
                )
            };
            let bands = output.split(0, TASK.div_ceil(columns));
            lanes::for_each_with(
                bands,
                scratch,
                |([lows, highs], stretches), (top, mut band)| {
                    for row in 0..band.dim().0 {
                        match in_vectors {
                            true => self.mostly_in_vectors(
                                (&ranges, &reaches, stretches),
                                top + row,
                                [lows, highs],
                            ),
                            false => self.one_by_one(&ranges, top + row, [lows, highs]),
                        }
                        with_view!(Output, &mut band, view => hold(view, row, [lows, highs]));
                    }
                },
            );
        }
        Ok(())
    }

    /// The range of each output of a row, in a single frame. It is empty for one that has no value.
    fn mostly_in_vectors<W: Work>(
        &self,
        (ranges, reaches, stretches): (&Ranges<W>, &[Reach], &mut Stretches<W>),
        row: usize,
        [lows, highs]: [&mut [W]; 2],
    ) {
        let placement = &self.placement;
        let span = placement.span(row, 0..placement.target.shape.1);
        let mut left = List::from_iter(span.doubtful().into_iter().flatten());
        let inside = (row, span.inside.clone());
        stretches.limits(
            (placement, reaches),
            &ranges.samples,
            inside,
            [lows, highs],
            &mut left,
        );
        let clear = [0..span.needed.start, span.needed.end..lows.len()];
        for columns in clear
            .into_iter()
            .chain(left.iter().map(|&column| column..column + 1))
        {
            lows[columns.clone()].fill(W::infinity());
            highs[columns].fill(W::neg_infinity());
        }
        for column in left {
            if let Some(owner) = placement.owner(row, column) {
                let output = ([row, column], placement.position(row, column), owner);
                self.limit(ranges, 1, output, [lows, highs]);
            }
        }
    }

    /// The same for any source, and for each frame.
    fn one_by_one<W: Work>(&self, ranges: &Ranges<W>, row: usize, [lows, highs]: [&mut [W]; 2]) {
        let Placement {
            target, mapping, ..
        } = self.placement;
        let (mut owners, mut at) = (List::filled(0, target.shape.1), [[0.0; BATCH]; 2]);
        self.placement.owners_of_row(row, &mut owners);
        lows.fill(W::infinity());
        highs.fill(W::neg_infinity());
        for (first, owners) in (0..).step_by(BATCH).zip(owners.chunks(BATCH)) {
            mapping.positions(target, row, first, owners.len(), &mut at);
            dispatch!(_ => for (i, &owner) in owners.iter().enumerate().filter(|own| *own.1 != Outline::NONE) {
                let output = ([row, first + i], [at[0][i], at[1][i]], owner as usize);
                // With the width known, a single frame has no loops over frames.
                match ranges.width {
                    1 => self.limit(ranges, 1, output, [lows, highs]),
                    width => self.limit(ranges, width, output, [lows, highs]),
                }
            });
        }
    }

    fn ranges<W: Work>(&self, input: Input) -> Result<Ranges<W>> {
        let (source, (rows, columns, width)) = (self.placement.source, input.dim());
        let count = source.count();
        let mut samples = Aligned::<W>::recycled(count * width + LONGEST + QUAD)?;
        let slots = source.outline.as_ref().map(|outline| &outline.slots[..]);
        if slots.is_some() {
            samples.fill(W::nan());
        }
        match (slots, width) {
            (None, 1) => input.read_rows(0..rows, 0, &mut samples, columns),
            _ => input.read_lines(slots, &mut samples[..count * width], width),
        }
        let (mut widened, complete) = (<[Vec<W>; 2]>::default(), input.survey().complete);
        for value in samples.iter_mut().filter(|_| !complete) {
            *value = if value.is_finite() { *value } else { W::nan() };
        }
        if (!complete || slots.is_some()) && (!source.marks || self.placement.fill == Fill::Extend)
        {
            widened = [lanes::zeroed(samples.len())?, lanes::zeroed(samples.len())?];
            widened
                .iter_mut()
                .for_each(|ends| ends.copy_from_slice(&samples));
            let mut last: Option<(Bits, Filling)> = None;
            for frame in 0..width {
                let missing = Bits::from_fn(count, |site| samples[site * width + frame].is_nan());
                last.take_if(|last| last.0 != missing);
                let (_, filling) = last
                    .get_or_insert_with(|| (missing.clone(), Filling::by_means(source, &missing)));
                for step in &filling.means {
                    let ([lows, highs], at) = (&mut widened, |site| site * width + frame);
                    let around = step
                        .sources()
                        .map(|other| [lows[at(other)], highs[at(other)]]);
                    [lows[at(step.site)], highs[at(step.site)]] = around.fold(empty(), union);
                }
            }
        }
        Ok(Ranges {
            width,
            samples,
            widened,
            complete,
            numbering: Numbering::plain(source),
        })
    }

    /// Widens the limits of the output in a row and column, which lies at a point that has an owner.
    #[inline(always)]
    fn limit<W: Work>(
        &self,
        ranges: &Ranges<W>,
        width: usize,
        ([row, column], point, owner): ([usize; 2], Point, usize),
        [lows, highs]: [&mut [W]; 2],
    ) {
        let (source, samples) = (self.placement.source, &ranges.samples[..]);
        let [least, most] = match source.missing == Missing::Bridge && !ranges.widened[0].is_empty()
        {
            true => [&ranges.widened[0][..], &ranges.widened[1]],
            false => [samples; 2],
        };
        let (lows, highs) = (
            &mut lows[column * width..][..width],
            &mut highs[column * width..][..width],
        );
        let [a, b, c, d] = corners(source, &ranges.numbering, point, owner);
        // On a stretched lattice, the nearest site need not be a corner.
        widen([lows, highs], [least, most], [a, b, c, d, owner]);
        let own = (self.own_cell)(row, column).map(|cell| footprint(&self.sample, &cell));
        if let Some(cell) = own.as_ref().or(self.covered.as_ref()) {
            covered(source, point, cell, |sites| {
                sites.for_each(|site| widen([lows, highs], [least, most], [site]));
            });
        }
        let is_sample = source.element(owner).is_some();
        if is_sample && ranges.complete {
            return;
        }
        for (i, own) in (owner * width..).take(width).enumerate() {
            if samples[own].is_nan() && source.marks && is_sample {
                [lows[i], highs[i]] = empty();
            } else if [lows[i], highs[i]] == empty() && !ranges.widened[0].is_empty() {
                [lows[i], highs[i]] = [ranges.widened[0][own], ranges.widened[1][own]];
            }
        }
    }
}

#[inline(always)]
fn empty<W: Work>() -> [W; 2] {
    [W::infinity(), W::neg_infinity()]
}

/// NaN in the second range adds nothing.
#[inline(always)]
fn union<W: Work>([low, high]: [W; 2], [least, most]: [W; 2]) -> [W; 2] {
    [
        if least < low { least } else { low },
        if most > high { most } else { high },
    ]
}

fn hold<T: Element, W: Work>(view: &mut ArrayViewMut3<T>, row: usize, [lows, highs]: [&[W]; 2]) {
    /// An empty range, and a value that is NaN, change nothing.
    #[inline(always)]
    fn held<T: Element, W: Work>(value: T, low: W, high: W) -> T {
        let (value, is_range): (W, _) = (value.to_real(), low <= high);
        let value = if is_range & (value < low) { low } else { value };
        T::from_real(if is_range & (value > high) {
            high
        } else {
            value
        })
    }
    #[inline(always)]
    fn hold_all<T: Element, W: Work>(values: &mut [T], lows: &[W], highs: &[W]) {
        for i in 0..values.len().min(lows.len()).min(highs.len()) {
            values[i] = held(values[i], lows[i], highs[i]);
        }
    }
    let mut row = view.index_axis_mut(Axis(0), row);
    if let Some(row) = row.as_slice_mut() {
        return dispatch!(_ => hold_all(row, lows, highs));
    }
    let width = row.ncols();
    if width == 1 {
        let values = row.column_mut(0).into_iter().zip(lows.iter().zip(highs));
        return values.for_each(|(value, (&low, &high))| *value = held(*value, low, high));
    }
    for (mut line, (lows, highs)) in row
        .outer_iter_mut()
        .zip(lows.chunks(width).zip(highs.chunks(width)))
    {
        match line.as_slice_mut() {
            Some(line) => dispatch!(_ => hold_all(line, lows, highs)),
            None => (0..width).for_each(|i| line[i] = held(line[i], lows[i], highs[i])),
        }
    }
}

/// Widens the limits of one output's frames to the ranges of some sites.
#[inline(always)]
fn widen<W: Work, const N: usize>(
    [lows, highs]: [&mut [W]; 2],
    [least, most]: [&[W]; 2],
    sites: [usize; N],
) {
    let width = lows.len();
    for site in sites {
        let (least, most) = (
            &least[site * width..][..width],
            &most[site * width..][..width],
        );
        for i in 0..width.min(highs.len()) {
            [lows[i], highs[i]] = union([lows[i], highs[i]], [least[i], most[i]]);
        }
    }
}

/// The corners of the triangle or square that holds a point. On an edge only its ends count, so that
/// rounding does not choose between two. The `owner` stands for any of the four that does not count.
#[inline(always)]
fn corners(source: &Source, numbering: &Numbering, point: Point, owner: usize) -> [usize; 4] {
    let [q, r] = [floor(point[0]), floor(point[1])];
    let [u, v] = [point[0] - q as f64, point[1] - r as f64];
    let shares = match source.grid.layout {
        None => [1.0 - u.max(v), u.min(1.0 - v), v.min(1.0 - u), u.min(v)],
        Some(_) => [1.0 - u - v, u.min(1.0 - v), v.min(1.0 - u), u + v - 1.0],
    };
    let mut sites = match (
        numbering.stretch([q, r], 2),
        numbering.stretch([q, r + 1], 2),
    ) {
        (Some(above), Some(below)) => [above, above + 1, below, below + 1],
        _ => folded_corners(source, [q, r], owner),
    };
    for i in 0..4 {
        sites[i] = select_unpredictable(shares[i] > TOLERANCE, sites[i], owner);
    }
    sites
}

#[inline(never)]
fn folded_corners(source: &Source, [q, r]: Site, owner: usize) -> [usize; 4] {
    [[0, 0], [1, 0], [0, 1], [1, 1]]
        .map(|[dq, dr]| source.extended([q + dq, r + dr]).unwrap_or(owner))
}

/// The offsets at which a cell reaches a sample. A centre on its edge counts, and a mere touch of
/// two cells does not.
fn footprint(sample: &[Point], cell: &[Point]) -> Footprint {
    Footprint::new(sample, cell).shrunk(if sample.len() > 1 {
        TOLERANCE
    } else {
        -TOLERANCE
    })
}

/// Visits the sites in a footprint about a point, in stretches.
fn covered(source: &Source, [u, v]: Point, cell: &Footprint, mut visit: impl FnMut(Range<usize>)) {
    let whole = |low: f64, high: f64| -floor(-low)..floor(high) + 1;
    let (mut rows, (height, width)) = (
        whole(v - cell.reach[1], v + cell.reach[1]),
        source.grid.shape,
    );
    // However large the cell, no site is visited twice.
    let [wraps_down, wraps_across] = source.wraps();
    if wraps_down {
        rows.end = rows.end.min(rows.start + height as i64);
    } else {
        let own = (source.outline.as_ref()).map_or(0..height as i64, |outline| outline.rows());
        rows = rows.start.max(own.start)..rows.end.min(own.end);
    }
    let longest = if wraps_across { width as i64 } else { i64::MAX };
    for r in rows {
        let [low, high] = cell.row(r as f64 - v);
        let sites = whole(u + low, u + high);
        let len = (sites.end - sites.start).clamp(0, longest) as usize;
        source.stretches([sites.start, r], len, |_, sites| visit(sites));
    }
}
