//! Finds the weights of any linear plan from what it does to impulses.
//!
//! A plan is local, so one frame can hold many impulses whose responses do not meet. A few rows,
//! taken whole from the adjoint, tell how far apart they must be. Each row that comes out is then
//! held to the plan's result on noise, and those that fail are probed again with wider windows.

use ndarray::{ArrayView, ArrayViewMut};

use super::cells::{Cell, Cells, Radius, Space};
use super::layout::{FARTHEST, Layout};
use crate::{Method, Plan, Result};

/// So many rows are taken whole in each round.
const SAMPLES: usize = 16;

/// The most frames of one call, and the most values that they may hold if there are more than two.
const FRAMES: usize = 64;
const VALUES: usize = 1 << 23;

/// Two frames of noise, so that an error rarely hides.
type Noise = [f64; 2];

/// What becomes of the weights.
pub(super) trait Sink {
    /// Tells the number of rows that are still to come, and the weights of some of them.
    fn expect(&mut self, _rows: usize, _samples: &[Vec<f64>]) -> Result<()> {
        Ok(())
    }

    fn add(&mut self, output: usize, input: usize, weight: f64);

    /// Takes back what a row has been given.
    fn forget(&mut self, output: usize);
}

pub(super) struct Prober<'a> {
    plan: &'a Plan,
    /// How much of a row's weights may lie outside its window.
    tolerance: f64,
    space: Space,
    /// The cell of each input, and the cell at the middle of each output's weights.
    inputs: Vec<Cell>,
    outputs: Vec<Cell>,
    noise: Vec<Noise>,
}

impl<'a> Prober<'a> {
    pub fn new(plan: &'a Plan, tolerance: f64) -> Result<Self> {
        let Layout {
            space,
            inputs,
            outputs,
        } = Layout::of(plan)?;
        let mut noise = lanes::zeroed::<Noise>(inputs.len())?;
        (0..)
            .zip(noise.as_flattened_mut())
            .for_each(|(i, value)| *value = scrambled(i));
        lanes::checkpoint();
        Ok(Self {
            plan,
            tolerance,
            space,
            inputs,
            outputs,
            noise,
        })
    }

    /// The numbers of outputs and of inputs.
    pub fn shape(&self) -> (usize, usize) {
        (self.outputs.len(), self.inputs.len())
    }

    /// Gives `sink` the weights that the plan has if the inputs `missing` are, and counts `units` as
    /// done meanwhile. Returns what the plan makes of zeros: the fill, and NaN for holes.
    pub fn run(&self, missing: &[u32], mut units: usize, sink: &mut impl Sink) -> Result<Vec<f64>> {
        let (inputs, outputs) = (self.inputs.len(), self.outputs.len());
        let mut noise = self.noise.clone();
        missing
            .iter()
            .for_each(|&input| noise[input as usize] = [0.0; 2]);
        let mut frames = lanes::zeroed::<f64>(3 * inputs)?;
        for (input, noise) in noise.iter().enumerate() {
            lanes::checkpoint_at(input);
            [frames[input], frames[inputs + input]] = *noise;
        }
        let whole = self.respond(&mut frames, &[], false)?;
        let holed = (!missing.is_empty())
            .then(|| self.respond(&mut frames, missing, false))
            .transpose()?;
        let of =
            |results: &[f64], row: u32| [0, outputs].map(|frame| results[frame + row as usize]);
        let results = holed.as_ref().unwrap_or(&whole);
        let offsets = results[2 * outputs..].to_vec();
        let has_weights = |&row: &u32| {
            let offset = offsets[row as usize];
            offset.is_finite() && of(results, row) != [offset; 2]
        };
        let mut pending: Vec<u32> = (0..outputs as u32).filter(has_weights).collect();
        drop(frames);

        let (mut radius, mut sums) = (None::<Radius>, lanes::zeroed::<Noise>(outputs)?);
        let mut all_inputs = None;
        while !pending.is_empty() {
            let sample = self.sample(&pending, &noise, |row| of(&whole, row))?;
            sink.expect(pending.len(), &sample.weights)?;
            let along = |i: usize| {
                let grown = radius
                    .as_ref()
                    .map_or(0, |radius| radius[i] + radius[i] / 3 + 1);
                sample.radius[i].max(grown).min(2 * FARTHEST)
            };
            let mut wanted: Radius = (0..self.space.axes()).map(along).collect();
            let rows = pending.iter().map(|&row| (row, self.outputs[row as usize]));
            let rows = Cells::new(rows, &self.space);
            // If few rows can share a frame, whole ones cost little more, and need no second round.
            if missing.is_empty()
                && 4 * pending.len() < inputs
                && 3 * rows.colours(&wanted).len() > pending.len()
            {
                let extents = self.extents();
                (wanted.iter_mut().zip(extents))
                    .for_each(|(own, extent)| *own = extent.max(*own).min(2 * FARTHEST));
            }
            let reach = &radius.insert(wanted)[..];
            // The plan and its adjoint can differ by what each leaves out.
            let allowed = (self.tolerance / 16.0).max(8.0 * sample.discord);
            let agree = |a: Noise, b: Noise| (0..2).all(|i| (a[i] - b[i]).abs() <= allowed);
            let columns = &*all_inputs.get_or_insert_with(|| {
                let mut cells: Vec<_> = self.inputs.iter().copied().map(Some).collect();
                missing
                    .iter()
                    .for_each(|&input| cells[input as usize] = None);
                let present = (0..)
                    .zip(cells)
                    .filter_map(|(input, cell)| Some((input, cell?)));
                Cells::new(present, &self.space)
            });
            // The adjoint knows no holes.
            let unholed = pending
                .iter()
                .all(|&row| agree(of(&whole, row), of(results, row)));
            let forward = columns.colours(reach);
            let back = (unholed.then(|| rows.colours(reach)))
                .filter(|back| 2 * back.len() < forward.len());
            let mut add = |output: usize, input: usize, weight: f64| {
                let (sum, noise) = (&mut sums[output], noise[input]);
                *sum = [sum[0] + weight * noise[0], sum[1] + weight * noise[1]];
                sink.add(output, input, weight);
            };
            let colours = back.as_ref().unwrap_or(&forward);
            let share = units / 4 * 3 / colours.len().max(1);
            units -= share * colours.len();
            for colours in colours.chunks(self.frames_at_once()) {
                let (own, others) = match back {
                    Some(_) => (&self.outputs, inputs),
                    None => (&self.inputs, outputs),
                };
                let mut frames = impulses(colours, own.len())?;
                let missing = if back.is_some() { &[] } else { missing };
                let responses = self.respond(&mut frames, missing, back.is_some())?;
                for (colour, response) in colours.iter().zip(responses.chunks(others)) {
                    for number in colour.iter().map(|&number| number as usize) {
                        let numbered = |element: &(i32, u32)| element.1 as usize;
                        match back {
                            Some(_) => columns.around(own[number], reach, |near| {
                                near.iter()
                                    .map(numbered)
                                    .for_each(|input| add(number, input, response[input]));
                            }),
                            None => rows.around(own[number], reach, |near| {
                                near.iter()
                                    .map(numbered)
                                    .for_each(|output| add(output, number, response[output]));
                            }),
                        }
                    }
                    lanes::advance(share);
                    lanes::checkpoint();
                }
            }
            let is_exact = self
                .extents()
                .iter()
                .zip(reach)
                .all(|(extent, radius)| extent <= radius);
            pending.retain(|&row| {
                let sum = std::mem::take(&mut sums[row as usize]);
                !is_exact && !agree(sum, of(results, row))
            });
            pending.iter().for_each(|&row| sink.forget(row as usize));
        }
        lanes::advance(units);
        Ok(offsets)
    }

    /// The radius from which every window holds every input.
    fn extents(&self) -> Radius {
        let mut bounds = vec![[i32::MAX, i32::MIN]; self.space.axes()];
        for &cell in self.inputs.iter().chain(&self.outputs) {
            for ([low, high], place) in bounds.iter_mut().zip(self.space.coordinates(cell)) {
                (*low, *high) = (place.min(*low), place.max(*high));
            }
        }
        bounds.iter().map(|[low, high]| high - low).collect()
    }

    fn frames_at_once(&self) -> usize {
        (VALUES / (self.inputs.len() + self.outputs.len())).clamp(2, FRAMES)
    }

    /// What the plan, or going `back` its adjoint, makes of whole frames, one after the other.
    fn respond(&self, frames: &mut [f64], missing: &[u32], back: bool) -> Result<Vec<f64>> {
        let mut shapes = [self.plan.input_shape.clone(), self.plan.output_shape()];
        shapes.rotate_left(back.into());
        let [from, to] = [0, 1].map(|i| shapes[i].iter().product::<usize>());
        let count = frames.len() / from;
        for frame in frames.chunks_mut(from) {
            missing
                .iter()
                .for_each(|&input| frame[input as usize] = f64::NAN);
        }
        let mut results = lanes::zeroed(to.saturating_mul(count))?;
        let [before, after] = shapes.map(|shape| [&[count], &shape[..]].concat());
        let frames_last = |axes: usize| Vec::from_iter((1..axes).chain([0]));
        let values = ArrayView::from_shape(&before[..], frames).expect("they are whole frames");
        let values = values.permuted_axes(frames_last(before.len()));
        let into = ArrayViewMut::from_shape(&after[..], &mut results).expect("it has that length");
        let into = into.permuted_axes(frames_last(after.len()));
        match back {
            true => self.plan.adjoint_into(values, into)?,
            false => self.plan.apply_into(values, into)?,
        }
        Ok(results)
    }

    /// Looks at some of the `rows`, of which `result` gives what the plan makes of the noise.
    fn sample(
        &self,
        rows: &[u32],
        noise: &[Noise],
        result: impl Fn(u32) -> Noise,
    ) -> Result<Sample> {
        let count = SAMPLES.min(rows.len());
        let chosen = |k: usize| {
            let within = (scrambled(k as u64) + 1.0) / 2.0;
            vec![
                rows[(((k as f64 + within) / count as f64 * rows.len() as f64) as usize)
                    .min(rows.len() - 1)],
            ]
        };
        let chosen: Vec<_> = (0..count).map(chosen).collect();
        let (mut found, mut discord) = (Vec::new(), 1e-14_f64);
        for chosen in chosen.chunks(self.frames_at_once()) {
            let responses = self.respond(&mut impulses(chosen, self.outputs.len())?, &[], true)?;
            for (row, weights) in chosen.iter().zip(responses.chunks(self.inputs.len())) {
                for (i, result) in result(row[0]).into_iter().enumerate() {
                    let sum: f64 = weights
                        .iter()
                        .zip(noise)
                        .map(|(w, noise)| w * noise[i])
                        .sum();
                    discord = discord.max((sum - result).abs());
                }
                lanes::checkpoint();
                found.push(self.window(self.outputs[row[0] as usize], weights));
            }
        }
        // Rows that are much wider than most get a round of their own.
        let area = |radius: &Radius| {
            radius
                .iter()
                .map(|&along| f64::from(along + 1))
                .product::<f64>()
        };
        found.sort_by(|a, b| area(&a.0).total_cmp(&area(&b.0)));
        let usual = 4.0 * area(&found[found.len() / 2].0);
        let radii = found
            .iter()
            .map(|row| &row.0)
            .filter(|radius| area(radius) <= usual);
        let widest = |i: usize| radii.clone().map(|radius| radius[i]).max().unwrap_or(0);
        Ok(Sample {
            radius: (0..self.space.axes()).map(widest).collect(),
            weights: found.into_iter().map(|row| row.1).collect(),
            discord,
        })
    }

    /// The radius that holds a row, and its weights that are more than rounding.
    fn window(&self, centre: Cell, weights: &[f64]) -> (Radius, Vec<f64>) {
        let least = least_weight(weights, self.tolerance);
        let notable = weights
            .iter()
            .zip(&self.inputs)
            .filter(|pair| pair.0.abs() > least);
        let mut notable: Vec<_> = notable
            .map(|(w, &cell)| (w.abs(), self.space.distance(centre, cell)))
            .collect();
        let along = |i: usize| {
            notable.sort_unstable_by_key(|weight| -weight.1[i]);
            let mut beyond = 0.0;
            let last = notable.iter().find(|weight| {
                beyond += weight.0;
                beyond > self.tolerance / 8.0
            });
            // Another row's centre may lie elsewhere in its cell.
            last.map_or(0, |weight| weight.1[i])
                + i32::from(self.plan.job.method() != Method::Nearest)
        };
        let radius = (0..self.space.axes()).map(along).collect();
        (radius, notable.into_iter().map(|weight| weight.0).collect())
    }
}

/// What a few rows tell of the others.
struct Sample {
    radius: Radius,
    /// The sizes of their weights.
    weights: Vec<Vec<f64>>,
    /// The most by which they miss the plan's result.
    discord: f64,
}

/// The size below which a row's weights are rounding, or add up to far less than `tolerance`.
pub(super) fn least_weight(weights: &[f64], tolerance: f64) -> f64 {
    let peak = weights
        .iter()
        .fold(0.0, |peak, weight| weight.abs().max(peak));
    peak * (tolerance * 1e-4).max(1e-14)
}

/// A frame of `len` for each colour, with ones at its elements.
fn impulses(colours: &[Vec<u32>], len: usize) -> Result<Vec<f64>> {
    let mut frames = lanes::zeroed(len.saturating_mul(colours.len()))?;
    for (frame, colour) in frames.chunks_mut(len).zip(colours) {
        colour
            .iter()
            .for_each(|&number| frame[number as usize] = 1.0);
    }
    Ok(frames)
}

/// A value from -1 to 1 that looks random, by SplitMix64's finaliser.
fn scrambled(seed: u64) -> f64 {
    let mix = |bits: u64, shift: u32, factor: u64| (bits ^ bits >> shift).wrapping_mul(factor);
    let bits = (seed + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let bits = mix(
        mix(bits, 30, 0xbf58_476d_1ce4_e5b9),
        27,
        0x94d0_49bb_1331_11eb,
    );
    (bits ^ bits >> 31) as i64 as f64 / i64::MAX as f64
}
