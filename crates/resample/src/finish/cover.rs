//! Missing samples under an output that is coarser than its input.

use crate::arrays::{Run, Work};
use crate::sample::batch::{BATCH, Flags, TASK};

/// A smaller part of a sample's cell is rounding.
pub(crate) const SLIVER: f64 = 1e-7;

/// Sets to NaN the outputs of one channel whose cover is no more than the least. With the `sums` of
/// the samples present, each of the others becomes its sum over its cover.
pub(crate) fn mark_uncovered<W: Work>(
    (cover, least): (&[W], W),
    sums: Option<&[W]>,
    output: &mut Run,
) {
    lanes::for_each(output.split(TASK), |mut task| {
        let (outputs, mut means) = (task.range(), [W::zero(); BATCH]);
        for (at, cover) in (0..)
            .step_by(BATCH)
            .zip(cover[outputs.clone()].chunks(BATCH))
        {
            if let Some(sums) = sums {
                for ((mean, &sum), &cover) in
                    means.iter_mut().zip(&sums[outputs.start + at..]).zip(cover)
                {
                    *mean = if cover > least { sum / cover } else { W::nan() };
                }
                task.write(at, &means[..cover.len()]);
            } else if cover
                .iter()
                .fold(false, |any, &cover| any | (cover <= least))
            {
                let flags = cover
                    .iter()
                    .rfold(0, |flags, &cover| flags << 1 | Flags::from(cover <= least));
                task.set_flagged(at, (flags, cover.len()), f64::NAN);
            }
        }
    });
}
