//! Works out the taps of some outputs: their weights, and where their coefficients are.

use lanes::prelude::*;
use lanes::{QUAD, Real, Wide, dispatch};

use super::Selection;
use super::taps::{IDLE, Quad, Taps, follow_each_other};
use crate::geometry::{GROUP, Group, Lanes, Numbering, Site, Stencil, Weigher, floor};

/// Points further out than this are weighed nearer to the origin, in a cell like their own.
const FAR: f64 = 1e9;

pub(crate) struct Tapper<'a, W> {
    weigher: &'a dyn Weigher<W>,
    numbering: &'a Numbering,
    /// Whether weights are held to positive ones, and each output's are scaled to the sum 1.
    averaging: bool,
    firsts: Vec<Lanes>,
    scratch: Vec<[W; GROUP]>,
}

fn quads(stencil: &Stencil) -> impl Iterator<Item = Quad> {
    stencil.rows().enumerate().flat_map(|(row, taps)| {
        taps.clone().step_by(QUAD).map(move |tap| Quad {
            row: row as u32,
            row_len: taps.len() as u32,
            step: (tap - taps.start) as u32,
            first_tap: tap as u32,
            len: QUAD.min(taps.end - tap) as u32,
        })
    })
}

impl<'a, W: Real> Tapper<'a, W> {
    pub fn new(weigher: &'a dyn Weigher<W>, numbering: &'a Numbering, averaging: bool) -> Self {
        let firsts = vec![[[0; GROUP]; 2]; weigher.stencil().rows().len()];
        Self {
            weigher,
            numbering,
            averaging,
            firsts,
            scratch: Vec::new(),
        }
    }

    /// Replaces `taps` by those of a selection. An output that reaches no coefficient is left out.
    pub fn fill(&mut self, selection: &Selection, taps: &mut Taps<W>) {
        let (groups, count) = (selection.groups().len(), self.weigher.stencil().taps());
        if taps.quads.is_empty() {
            taps.quads.extend(quads(self.weigher.stencil()));
        }
        taps.outputs.resize(groups, [IDLE; GROUP]);
        taps.weights.resize(groups * count, [W::zero(); GROUP]);
        taps.strays.clear();
        taps.listed.take();
        taps.starts.refill(groups * taps.quads.len() * GROUP, |starts| {
        let parts = starts.as_chunks_mut().0
            .chunks_mut(taps.quads.len())
            .zip(taps.weights.chunks_mut(count));
        for (((outputs, mut points), lanes), (starts, weights)) in
            selection.groups().zip(&mut taps.outputs).zip(parts)
        {
            *lanes = [IDLE; GROUP];
            lanes[..outputs.len()].copy_from_slice(outputs);
            let moved = dispatch!(_ => is_far(&points)).then(|| bring_near(&mut points));
            self.weigher.weigh(Group {
                points: &points,
                firsts: &mut self.firsts,
                weights,
                scratch: &mut self.scratch,
            });
            let known = taps.strays.len();
            dispatch!(simd => {
                self.place(simd, &taps.quads, moved.as_deref(), starts, weights, &mut taps.strays);
                if !self.weigher.is_derived() {
                    balance(simd, self.averaging, lanes, weights, &mut taps.strays[known..]);
                }
            });
            taps.strays[known..]
                .iter_mut()
                .for_each(|stray| stray.0 = lanes[stray.0 as usize]);
        }
        });
        taps.strays.retain(|stray| stray.0 != IDLE);
        taps.gaps.clear();
        let mut next = 0;
        let mut reach = |first: u32, len: u32| {
            taps.gaps.extend((first > next).then_some(next..first));
            next = first + len;
        };
        for outputs in &taps.outputs {
            match follow_each_other(outputs) {
                true => reach(outputs[0], GROUP as u32),
                false => outputs
                    .iter()
                    .filter(|&&output| output != IDLE)
                    .for_each(|&output| reach(output, 1)),
            }
        }
        reach(selection.among as u32, 0);
    }

    /// Finds the start of each quad, a row of the stencil at a time.
    #[inline(always)]
    fn place<S: Simd>(
        &self,
        simd: S,
        quads: &[Quad],
        moved: Option<&[Site; GROUP]>,
        starts: &mut [[u32; GROUP]],
        weights: &mut [[W; GROUP]],
        strays: &mut Vec<(u32, u32, W)>,
    ) {
        let (mut places, mut all_in_place) = ([Numbering::TORN; GROUP], false);
        for (quad, starts) in quads.iter().zip(starts) {
            let firsts = &self.firsts[quad.row as usize];
            if quad.step == 0 && moved.is_none() {
                all_in_place =
                    self.numbering
                        .stretches(simd, firsts, quad.row_len as usize, &mut places);
            }
            for lane in 0..GROUP {
                starts[lane] = places[lane].wrapping_add(quad.step);
            }
            if all_in_place {
                continue;
            }
            for lane in (0..GROUP).filter(|&lane| places[lane] == Numbering::TORN) {
                let [q, r] = moved.map_or([0; 2], |moved| moved[lane]);
                let site = [
                    q + i64::from(firsts[0][lane]) + i64::from(quad.step),
                    r + i64::from(firsts[1][lane]),
                ];
                starts[lane] = self.mend(site, lane, &mut weights[quad.taps()], strays) as u32;
            }
        }
    }

    /// Finds a start for a quad that is not plainly in place, and moves its weights to match. What
    /// does not fit becomes a stray of this lane.
    #[inline(never)]
    fn mend(
        &self,
        [q, r]: Site,
        lane: usize,
        weights: &mut [[W; GROUP]],
        strays: &mut Vec<(u32, u32, W)>,
    ) -> usize {
        if let Some((first, held)) = self.numbering.partial_stretch([q, r], weights.len()) {
            let absent = (0..).zip(weights).filter(|(k, _)| held >> k & 1 == 0);
            absent.for_each(|(_, weights)| weights[lane] = W::zero());
            return first;
        }
        if let Some(place) = self.numbering.stretch([q, r], weights.len()) {
            return place;
        }
        let (len, place) = (weights.len(), |k: usize| {
            self.numbering.place([q + k as i64, r])
        });
        let mut taken = [W::zero(); QUAD];
        for (taken, weights) in taken.iter_mut().zip(&mut *weights) {
            *taken = std::mem::replace(&mut weights[lane], W::zero());
        }
        // A mirror turns a quad round. A short period can give it such ends too, but no such middle.
        if self.numbering.is_total()
            && let (Some(first), Some(last)) = (place(0), place(len - 1))
            && first.abs_diff(last) == len - 1
            && (1..len - 1)
                .all(|k| place(k) == Some(if first > last { first - k } else { first + k }))
        {
            if first > last {
                taken[..len].reverse();
            }
            weights
                .iter_mut()
                .zip(taken)
                .for_each(|(to, weight)| to[lane] = weight);
            return first.min(last);
        }
        for (k, &weight) in taken.iter().enumerate().filter(|tap| *tap.1 != W::zero()) {
            strays.extend(place(k).map(|place| (lane as u32, place as u32, weight)));
        }
        0
    }
}

#[inline(always)]
fn is_far(points: &[[f64; GROUP]; 2]) -> bool {
    let mut far = 0_u64;
    for x in points.as_flattened() {
        far |= u64::from(x.abs() > FAR);
    }
    far != 0
}

/// Moves each point into the first cell, and tells by how many sites.
fn bring_near(points: &mut [[f64; GROUP]; 2]) -> Box<[Site; GROUP]> {
    Box::new(std::array::from_fn(|lane| {
        points.each_mut().map(|along| {
            let whole = floor(along[lane]);
            along[lane] = (along[lane] - whole as f64).clamp(0.0, 1.0);
            whole
        })
    }))
}

/// Idles the lanes whose weights are all zero, and with `averaging` scales the others.
#[inline(always)]
fn balance<W: Real, S: Simd>(
    simd: S,
    averaging: bool,
    outputs: &mut [u32; GROUP],
    weights: &mut [[W; GROUP]],
    strays: &mut [(u32, u32, W)],
) {
    let (least, lanes) = (
        if averaging { W::zero() } else { W::min_value() },
        Wide::<W, S>::LEN,
    );
    let mut sums = [W::zero(); GROUP];
    for stray in &mut *strays {
        stray.2 = stray.2.max(least);
        sums[stray.0 as usize] += stray.2;
    }
    for part in (0..GROUP / lanes).map(|i| i * lanes..(i + 1) * lanes) {
        let mut sum = Wide::<W, S>::from_slice(simd, &sums[part.clone()]);
        for weights in &*weights {
            sum += Wide::<W, S>::from_slice(simd, &weights[part.clone()]).max(least);
        }
        sum.store_slice(&mut sums[part.clone()]);
        let is_idle = sum.simd_lt(W::min_positive_value());
        if is_idle.any_true() {
            let idle = part
                .clone()
                .filter(|&lane| sums[lane] < W::min_positive_value());
            idle.for_each(|lane| outputs[lane] = IDLE);
        }
        if averaging {
            let one = Wide::<W, S>::splat(simd, W::one());
            let scale = one / is_idle.select(one, sum);
            for weights in &mut *weights {
                let weights = &mut weights[part.clone()];
                (Wide::<W, S>::from_slice(simd, weights).max(least) * scale).store_slice(weights);
            }
        }
    }
    if averaging {
        strays
            .iter_mut()
            .for_each(|stray| stray.2 /= sums[stray.0 as usize]);
    }
}
