//! Hands the points of a field of two axes to the sampler of images, which is twice as quick.

use lanes::simd::f64x8;
use lanes::{QUAD, Real, dispatch, prelude::*};

use super::Field;
use crate::sample::nd::positions::Coordinates;
use crate::sample::nd::{BATCH, Flags, Points};
use crate::sample::squares::Frame;
use crate::sample::tensor::Sampler;

pub(super) struct Planar<'a, W> {
    sampler: Box<Sampler<W>>,
    values: &'a [W],
    frame: Frame,
    /// Along each axis, the positions that have a place, and those whose taps are all stored.
    limits: [[[f64; 2]; 2]; 2],
}

impl<'a, W: Real> Planar<'a, W> {
    pub fn new(field: &'a Field, points: Points, ahead: isize) -> Option<Self> {
        let (taps, values) = (field.kernel.taps(), field.coefficients.as_slice()?);
        let (&[rows, pitch], &[top, left]) = (field.coefficients.shape(), field.starts) else {
            return None;
        };
        // In a small array, most points are at the rim.
        if field.derived.is_some() || rows.min(pitch) < 8 * taps {
            return None;
        }
        let spare = [rows - taps, pitch - taps.next_multiple_of(QUAD)];
        let limits = [0, 1].map(|axis| {
            let first = field.starts[axis] as f64 + taps as f64 / 2.0 - 1.0;
            let stored = [first + 1e-3, first + spare[axis] as f64 + 0.999];
            [points.rim.limits(points.lens[axis]), stored]
        });
        let mut sampler = Sampler::new(field.kernel.order());
        sampler.prefetch = Some((ahead + ((taps - 1) * pitch) as isize, 0));
        let (corner, len) = ([left, top], values.len());
        Some(Self {
            sampler,
            values,
            frame: Frame { corner, pitch, len },
            limits,
        })
    }

    /// Flags the points that have no place, and those at the rim. Their values are of no use.
    pub fn sample(&mut self, at: &[Coordinates], values: &mut [W]) -> [Flags; 2] {
        let len = values.len();
        let flags = dispatch!(simd => outside(simd, &self.limits, at, len));
        if (flags[0] | flags[1]).trailing_ones() < len as u32 {
            self.sampler.locate(self.frame, [&at[1], &at[0]], len);
            self.sampler.sample(&[(0, self.values)], len, values, 0);
        }
        flags
    }
}

#[inline(always)]
fn outside<S: Simd>(
    simd: S,
    [down, across]: &[[[f64; 2]; 2]; 2],
    at: &[Coordinates],
    len: usize,
) -> [Flags; 2] {
    // Most batches are wholly inside, which is quicker to see than each point's flags.
    let (mut all, eights) = (
        f64x8::splat(simd, 0.0).simd_eq(0.0),
        len.min(BATCH).div_ceil(8),
    );
    for (&[placed, stored], at) in [down, across].into_iter().zip(at) {
        let (low, high) = (placed[0].max(stored[0]), placed[1].min(stored[1]));
        for i in 0..eights {
            let x = f64x8::from_slice(simd, &at[8 * i..][..8]);
            all &= x.simd_ge(low) & x.simd_le(high);
        }
    }
    if all.all_true() {
        return [0; 2];
    }
    let mut flags = [[0_u8; BATCH / 8]; 2];
    for i in 0..eights {
        let y = f64x8::from_slice(simd, &at[0][8 * i..][..8]);
        let x = f64x8::from_slice(simd, &at[1][8 * i..][..8]);
        for (kind, flags) in flags.iter_mut().enumerate() {
            let ([top, bottom], [left, right]) = (down[kind], across[kind]);
            let within = y.simd_ge(top) & y.simd_le(bottom) & x.simd_ge(left) & x.simd_le(right);
            flags[i] = !within.to_bitmask() as u8;
        }
    }
    [
        Flags::from_le_bytes(flags[0]),
        Flags::from_le_bytes(flags[1]),
    ]
}
