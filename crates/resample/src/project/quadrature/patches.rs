//! Cuts an output into patches, each sampled as finely as its own shrink asks, within a budget.

use super::Fineness;
use crate::geometry::{Area, Point, SQUARE, WarpField, grown};

/// Patches start as squares of this side, counted from the first output. Python cuts lazy maps by it.
pub(crate) const PATCH_SIDE: i64 = 128;

/// In samples: what a row of them costs besides, what a patch does, what is not worth cutting, and
/// what is worth sharing among threads.
const ROW_COST: f64 = 48.0;
const PATCH_COST: f64 = 2048.0;
const SMALL: f64 = 16384.0;
const LARGE: f64 = (1 << 21) as f64;

/// Budgets: so many samples for each pixel of the input and the output, and so many more. Beyond
/// the first, reduced inputs are used where they lose nothing. Beyond the second they are used
/// anyway, and blur what is shrunk most.
const PLAIN: [f64; 2] = [8.0, (1 << 20) as f64];
const MOST: [f64; 2] = [24.0, (1 << 24) as f64];

#[derive(Clone)]
pub(crate) struct Patch {
    pub area: Area,
    /// The points to an output, along x and y.
    pub density: [i64; 2],
    /// How many times the input is halved.
    pub level: usize,
}

/// The patches of the output and its margin. `scales` tells how much coarser each level is.
pub(crate) fn patches(field: &WarpField, fineness: Fineness, scales: &[f64]) -> Vec<Patch> {
    let pixels = [field.input, field.output].map(|[x, y]| x as f64 * y as f64);
    let unit = (fineness.density(1.0) / 2.0).powi(2);
    let budget = |[each, more]: [f64; 2]| unit * (each * (pixels[0] + pixels[1]) + more);
    let mut cutter = Cutter {
        field,
        fineness,
        scales: &scales[..1],
        most: f64::INFINITY,
    };
    let (patches, cost) = cutter.all();
    if cost <= budget(PLAIN) {
        return patches;
    }
    let least = fineness.density(2.0 * fineness.ample()).powi(2);
    (cutter.scales, cutter.most) = (scales, 1024.0 * least);
    loop {
        let (patches, cost) = cutter.all();
        if cost <= budget(MOST) || cutter.most <= least {
            return patches;
        }
        cutter.most /= 4.0;
    }
}

struct Cutter<'a> {
    field: &'a WarpField,
    fineness: Fineness,
    scales: &'a [f64],
    /// The most points to an output.
    most: f64,
}

/// A patch, and what speaks for cutting it.
struct Trial {
    patch: Patch,
    cost: f64,
    is_even: bool,
    is_blurred: bool,
}

impl Cutter<'_> {
    fn all(&self) -> (Vec<Patch>, f64) {
        let margin = self.fineness.margin;
        let [columns, rows] = self.field.output.map(|len| {
            let inner = (PATCH_SIDE..len as i64).step_by(PATCH_SIDE as usize);
            let cuts = [-margin]
                .into_iter()
                .chain(inner)
                .chain([len as i64 + margin]);
            cuts.collect::<Vec<_>>()
        });
        let (mut patches, mut cost) = (Vec::new(), 0.0);
        for rows in rows.windows(2) {
            for columns in columns.windows(2) {
                let area = [columns[0]..columns[1], rows[0]..rows[1]];
                cost += self.cut(self.trial(area), &mut patches);
            }
        }
        (patches, cost)
    }

    /// Adds a patch, or its parts if they are better. Returns their cost.
    fn cut(&self, whole: Trial, patches: &mut Vec<Patch>) -> f64 {
        let lens = whole
            .patch
            .area
            .clone()
            .map(|range| range.end - range.start);
        let is_large = whole.cost > LARGE && lens[0].max(lens[1]) >= PATCH_SIDE / 2;
        let is_needed = is_large || whole.is_blurred && !whole.is_even;
        let may_gain = !whole.is_even && whole.cost > SMALL;
        let halves = |axis: usize| {
            let range = &whole.patch.area[axis];
            let middle = range.start + (lens[axis] / 2 + SQUARE - 1) / SQUARE * SQUARE;
            [range.start..middle, middle..range.end].map(|half| {
                let mut area = whole.patch.area.clone();
                area[axis] = half;
                self.trial(area)
            })
        };
        // Without a clear gain, the longer side is cut.
        let merit = |(axis, halves): &(usize, [Trial; 2])| {
            let settled = halves.iter().filter(|half| half.is_even).count() as f64;
            let cost = if whole.is_blurred {
                1.0
            } else {
                (halves[0].cost + halves[1].cost) / whole.cost
            };
            cost - 0.1 * settled - 0.02 * (lens[*axis] as f64).log2()
        };
        let best = (0..2)
            .filter(|&axis| (is_needed || may_gain) && lens[axis] > SQUARE)
            .map(|axis| (axis, halves(axis)))
            .min_by(|a, b| merit(a).total_cmp(&merit(b)));
        if let Some((_, halves)) = best {
            let before = patches.len();
            let cost: f64 = halves.map(|half| self.cut(half, patches)).iter().sum();
            if is_needed || cost < whole.cost {
                return cost;
            }
            patches.truncate(before);
        }
        patches.push(whole.patch);
        whole.cost
    }

    fn trial(&self, area: Area) -> Trial {
        let (field, fineness) = (self.field, &self.fineness);
        let (mut density, mut level, mut is_even, mut is_blurred) = ([1.0; 2], 0, true, false);
        // Far from what is inside, any values of the spline will do that keep a constant.
        if field.insides(&grown(&area, fineness.margin))[0] {
            let (own, around) = (
                field.stretch(&area),
                field.stretch(&grown(&area, fineness.reach())),
            );
            let at = |paces: Point, level: usize| {
                let scale = self.scales[level];
                paces.map(|pace| {
                    fineness.density(if scale.is_finite() { pace / scale } else { 0.0 })
                })
            };
            let count = |[x, y]: Point| x * y;
            let has_spare = |scale: &&f64| around.least >= fineness.ample() * **scale;
            let lossless = self.scales[1..].iter().take_while(has_spare).count();
            let last = self.scales.len() - 1;
            let is_affordable = |&level: &usize| count(at(own.high, level)) <= self.most;
            level = (lossless..last).find(is_affordable).unwrap_or(last);
            let (needed, wanted) = (at(own.high, level), at(around.high, level));
            density = wanted;
            if count(wanted) > self.most {
                let room = (self.most / count(needed)).sqrt();
                density = [0, 1].map(|i| wanted[i].min(needed[i] * room).floor().max(1.0));
            }
            let middle = area.clone().map(|range| (range.start + range.end) / 2);
            if density == [2.0; 2] && fineness.resonates(field.steps(middle)) {
                density[1] = 3.0;
            }
            is_blurred = level > lossless || count(needed) > self.most;
            is_even = (0..2).all(|i| own.high[i] <= 1.25 * own.low[i] + 0.25)
                && (field.insides(&area)[1] || is_blurred);
        }
        let support = (fineness.order.get() + 1) as f64;
        let [columns, rows] =
            [0, 1].map(|i| density[i] * (area[i].clone().count() as f64 + support));
        Trial {
            patch: Patch {
                area,
                density: density.map(|count| count as i64),
                level,
            },
            cost: rows * (columns + ROW_COST) + PATCH_COST,
            is_even,
            is_blurred,
        }
    }
}
