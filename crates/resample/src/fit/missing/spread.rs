//! Gives sites, ring by ring, the mean of their neighbours that already have a value.

use std::mem::replace;
use std::ops::Range;

use lanes::{Real, combine, dispatch};

use super::Bits;
use super::bits::ones;
use crate::geometry::Source;

/// A site, its neighbours, and a bit for each of them that is of an earlier ring.
pub(crate) struct Step {
    pub site: usize,
    around: [u32; 8],
    known: u8,
}

impl Step {
    /// The neighbours that it is the mean of.
    #[inline(always)]
    pub fn sources(&self) -> impl Iterator<Item = usize> + Clone {
        ones(self.known.into()).map(|i| self.around[i] as usize)
    }

    #[inline(always)]
    fn share<W: Real>(&self) -> W {
        W::of(self.known.count_ones().into()).recip()
    }

    /// Takes the step in one frame, without a branch, as masks are often random.
    #[inline(always)]
    pub(super) fn take<W: Real>(&self, values: &mut [W], width: usize) {
        let (mut sums, mut count) = ([W::zero(); 2], 0);
        for (i, &other) in self.around.iter().enumerate() {
            let known = self.known >> i & 1;
            sums[i % 2] += values[other as usize * width] * W::of(known.into());
            count += known;
        }
        values[self.site * width] = (sums[0] + sums[1]) / W::of(count.into());
    }
}

/// Visits each site of `ring`, and then of further rings of `open` sites up to `depth` in all.
pub(super) fn spread(
    source: &Source,
    mut open: Bits,
    mut ring: Vec<u32>,
    depth: usize,
    mut visit: impl FnMut(Step),
) {
    let (mut unqueued, mut next) = (open.clone(), Vec::new());
    if depth > 1 {
        ring.iter().for_each(|&site| unqueued.remove(site as usize));
    }
    for left in (0..depth).rev() {
        for &site in &ring {
            let (around, mut known) = (source.adjacent(site), 0);
            for (i, &other) in around.iter().enumerate() {
                known |= u8::from(!open.holds(other as usize)) << i;
            }
            visit(Step {
                site: site as usize,
                around,
                known,
            });
            for &other in if left > 0 { &around[..] } else { &[] } {
                if unqueued.holds(other as usize) {
                    unqueued.remove(other as usize);
                    next.push(other);
                }
            }
        }
        if next.is_empty() {
            return;
        }
        ring.drain(..).for_each(|site| open.remove(site as usize));
        std::mem::swap(&mut ring, &mut next);
    }
}

/// Takes kept steps in `lanes` of lines of `width`.
pub(super) fn apply<W: Real>(steps: &[Step], lines: &mut [W], width: usize, lanes: Range<usize>) {
    let lines = &mut lines[lanes.start..];
    if lanes.len() == 1 {
        return steps.iter().for_each(|step| step.take(lines, width));
    }
    let mut line = vec![W::zero(); lanes.len()];
    dispatch!(simd => for step in steps {
        let share = step.share();
        combine(simd, &mut line, lines, step.sources().map(|other| (other * width, share)));
        lines[step.site * width..][..line.len()].copy_from_slice(&line);
    });
}

pub(super) fn adjoint<W: Real>(steps: &[Step], lines: &mut [W], width: usize) {
    for step in steps.iter().rev() {
        for lane in 0..width {
            let share =
                replace(&mut lines[step.site * width + lane], W::zero()) * step.share::<W>();
            step.sources()
                .for_each(|other| lines[other * width + lane] += share);
        }
    }
}
