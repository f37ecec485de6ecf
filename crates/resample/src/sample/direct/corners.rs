//! Loads the four pixels around each output of a batch, and combines them.
//!
//! The two pixels of a row are one quad of words, or two. Those of a vector of outputs are
//! transposed, so that each word becomes a vector, from which narrow samples are cut by shifts.

use lanes::simd::{f32x16, i32x16, u32x16};
use lanes::{
    QUAD, Real, Wide, cast_slice, cast_slice_mut, dispatch, load, prelude::*, quad_columns,
};

use super::OUTPUTS;
use super::locate::{Places, any, runs};
use crate::arrays::{Kind, Number, View};
use crate::geometry::TOLERANCE;

/// A type whose samples are loaded as words of `Word`.
trait Packed: Number {
    type Word: Real;

    /// The samples that start at this bit of the words.
    fn cut<S: Simd>(words: Wide<Self::Word, S>, bit: u32) -> Wide<Self::Word, S>;
}

macro_rules! packed {
    ($($kind:ty, $word:ty, |$words:ident, $bit:pat_param| $cut:expr;)+) => {$(
        impl Packed for $kind {
            type Word = $word;

            #[inline(always)]
            fn cut<S: Simd>($words: Wide<$word, S>, $bit: u32) -> Wide<$word, S> {
                $cut
            }
        }
    )+};
}

packed! {
    u8, f32, |words, bit| unsigned(words, bit, 0xff);
    u16, f32, |words, bit| unsigned(words, bit, 0xffff);
    i16, f32, |words, bit| (words.bitcast::<i32x16<S>>() << (16 - bit) >> 16).to_float();
    f32, f32, |words, _| words;
    f64, f64, |words, _| words;
}

#[inline(always)]
fn unsigned<S: Simd>(words: f32x16<S>, bit: u32, mask: u32) -> f32x16<S> {
    (words.bitcast::<u32x16<S>>() >> bit & mask)
        .bitcast::<i32x16<S>>()
        .to_float()
}

/// Takes an image, the channel to start from, the places and their number, and sets the values.
type Kernel<W> = unsafe fn(&Corners<W>, usize, &Places<W>, usize, &mut [[W; OUTPUTS]]);

/// The way to the corners of one image.
pub(super) struct Corners<'a, W> {
    input: &'a View<'a>,
    /// Whether the values are held within the range of the corners, rather than made from them.
    holds: bool,
    /// For pixels that follow each other in a row, with so many channels at a time.
    kernel: Option<(Kernel<W>, usize)>,
    /// From a later offset, the kernel's loads would run past the end of the array.
    pub last_loadable: i64,
}

impl<'a, W: Real> Corners<'a, W> {
    pub fn new(input: &'a View<'a>, holds: bool) -> Self {
        fn of<T: Packed, W: Real>(together: usize) -> Option<Kernel<W>> {
            match together {
                _ if size_of::<T::Word>() != size_of::<W>() => None,
                1 => Some(by_quads::<T, W, 1>),
                3 if T::IS_COMMON => Some(by_quads::<T, W, 3>),
                4 if T::IS_COMMON => Some(by_quads::<T, W, 4>),
                _ => None,
            }
        }
        let ([down, across, apart], shape) = ([0, 1, 2].map(|i| input.strides()[i]), input.shape());
        let together = match across {
            1 => 1,
            _ if apart == 1 && across == shape[2] as isize => shape[2],
            _ => 0,
        };
        let kernel = match input.kind() {
            _ if down < 0 => None,
            Kind::U8 => of::<u8, W>(together),
            Kind::U16 => of::<u16, W>(together),
            Kind::I16 => of::<i16, W>(together),
            Kind::F32 => of::<f32, W>(together),
            Kind::F64 => of::<f64, W>(together),
            _ => None,
        };
        let loaded =
            (2 * together).next_multiple_of((QUAD * size_of::<W>() / input.kind().size()).max(1));
        let last =
            (shape[0] as i64 - 2) * down as i64 + (shape[1] * together) as i64 - loaded as i64;
        // An output that is outside loads from the first pixel.
        let kernel = kernel.filter(|_| last >= 0);
        Self {
            input,
            holds,
            last_loadable: if kernel.is_some() { last } else { i64::MIN },
            kernel: kernel.map(|kernel| (kernel, together)),
        }
    }

    /// Sets the values of each channel for the outputs that are inside.
    ///
    /// # Safety
    ///
    /// The first `count` places were located in this image, with its last loadable offset.
    pub unsafe fn combine(
        &self,
        places: &mut Places<W>,
        count: usize,
        values: &mut [[W; OUTPUTS]],
    ) {
        if let Some((kernel, together)) = self.kernel.filter(|_| !any(&places.awkward)) {
            for (channel, values) in (0..).step_by(together).zip(values.chunks_mut(together)) {
                // SAFETY: the caller vouches for it, and no offset is awkward.
                unsafe { kernel(self, channel, places, count, values) };
            }
            return;
        }
        let awkward = places.awkward;
        let groups = awkward[..count.div_ceil(16)]
            .iter()
            .enumerate()
            .filter(|group| *group.1 != 0);
        if let Some((kernel, together)) = self.kernel {
            // The groups with an awkward output are left to the loop below.
            let outside = places.outside;
            groups
                .clone()
                .for_each(|(group, _)| places.outside[group] = u16::MAX);
            for (channel, values) in (0..).step_by(together).zip(values.chunks_mut(together)) {
                // SAFETY: the caller vouches for it, and no offset that is used is awkward.
                unsafe { kernel(self, channel, places, count, values) };
            }
            places.outside = outside;
        }
        let mut whole = [0; OUTPUTS / 16];
        groups.for_each(|(group, _)| whole[group] = u16::MAX);
        for run in runs(&whole, true, count.next_multiple_of(16)) {
            for (channel, values) in values.iter_mut().enumerate() {
                // SAFETY: the caller vouches for it.
                unsafe { self.by_elements(channel, places, run.clone(), values) };
            }
        }
    }

    /// The same for whole groups of one channel, of any type and strides.
    unsafe fn by_elements(
        &self,
        channel: usize,
        places: &Places<W>,
        run: std::ops::Range<usize>,
        values: &mut [W; OUTPUTS],
    ) {
        const AT_ONCE: usize = 64;
        let [down, across, apart] = [0, 1, 2].map(|i| self.input.strides()[i] as i64);
        let mut samples = [[W::zero(); AT_ONCE]; 4];
        for first in run.clone().step_by(AT_ONCE) {
            let count = AT_ONCE.min(run.end - first);
            for (step, to) in [0, across, down, down + across]
                .into_iter()
                .zip(&mut samples)
            {
                let steps = [step + channel as i64 * apart; AT_ONCE];
                // SAFETY: each offset has a pixel after it along both axes.
                unsafe {
                    self.input
                        .gather(&places.offsets[first..], &steps, &mut to[..count])
                };
            }
            dispatch!(simd => for i in (0..count).step_by(64 / size_of::<W>()) {
                let (lanes, at) = (64 / size_of::<W>(), first + i);
                let corners = [load(simd, &samples[0][i..]), load(simd, &samples[1][i..]), load(simd, &samples[2][i..]), load(simd, &samples[3][i..])];
                let fractions = [load(simd, &places.fractions[0][at..]), load(simd, &places.fractions[1][at..])];
                mix::<W, _>(simd, self.holds, corners, fractions, &mut values[at..][..lanes]);
            });
        }
    }
}

/// # Safety
///
/// As for [`Corners::combine`], and no group that is not all outside has an awkward output.
unsafe fn by_quads<T: Packed, W: Real, const CHANNELS: usize>(
    corners: &Corners<W>,
    channel: usize,
    places: &Places<W>,
    count: usize,
    values: &mut [[W; OUTPUTS]],
) {
    let strides = corners.input.strides();
    let top = corners
        .input
        .first_byte()
        .cast::<T>()
        .wrapping_offset(channel as isize * strides[2]);
    let rows = [top, top.wrapping_offset(strides[0])];
    let values: &mut [T::Word] = cast_slice_mut(values[..CHANNELS].as_flattened_mut());
    // SAFETY: the caller vouches for it.
    dispatch!(simd => unsafe { each_vector::<T, W, _, CHANNELS>(simd, rows, corners.holds, places, count, values) });
}

#[inline(always)]
unsafe fn each_vector<T: Packed, W: Real, S: Simd, const CHANNELS: usize>(
    simd: S,
    [top, bottom]: [*const T; 2],
    holds: bool,
    places: &Places<W>,
    count: usize,
    values: &mut [T::Word],
) {
    let (lanes, values) = (Wide::<T::Word, S>::LEN, &mut values[..CHANNELS * OUTPUTS]);
    let fractions: &[T::Word] = &cast_slice(places.fractions.as_flattened())[..2 * OUTPUTS];
    for i in 0..count.div_ceil(lanes).min(OUTPUTS / lanes) {
        let first = i * lanes;
        if places.outside[first / 16] == u16::MAX {
            continue;
        }
        let offsets = &places.offsets[first..][..lanes];
        // SAFETY: the caller vouches for it.
        let (top, bottom) = unsafe {
            (
                words::<T, _, CHANNELS>(simd, top, offsets),
                words::<T, _, CHANNELS>(simd, bottom, offsets),
            )
        };
        let fractions = [
            load(simd, &fractions[first..]),
            load(simd, &fractions[OUTPUTS + first..]),
        ];
        // Written out, so that every shift is a constant.
        macro_rules! each_channel {
            ($($k:literal)+) => {$(
                if $k < CHANNELS {
                    let samples = [sample::<T, _>(&top, $k), sample::<T, _>(&top, CHANNELS + $k), sample::<T, _>(&bottom, $k), sample::<T, _>(&bottom, CHANNELS + $k)];
                    mix::<T::Word, _>(simd, holds, samples, fractions, &mut values[$k * OUTPUTS + first..][..lanes]);
                }
            )+};
        }
        each_channel!(0 1 2 3);
    }
}

/// The words of two pixels of a row, each as a vector across the outputs.
type Words<T, S> = [[Wide<<T as Packed>::Word, S>; QUAD]; 2];

/// A load can reach a few samples past its pixels. They lie within the array, and are not used.
#[inline(always)]
unsafe fn words<T: Packed, S: Simd, const CHANNELS: usize>(
    simd: S,
    row: *const T,
    offsets: &[i64],
) -> Words<T, S> {
    // SAFETY: the caller vouches for it.
    let first = unsafe { quad_of_words::<T, S>(simd, row, offsets) };
    match 2 * CHANNELS * size_of::<T>() > QUAD * size_of::<T::Word>() {
        // SAFETY: likewise.
        true => [first, unsafe {
            quad_of_words::<T, S>(
                simd,
                row.wrapping_byte_add(QUAD * size_of::<T::Word>()),
                offsets,
            )
        }],
        false => [first; 2],
    }
}

#[inline(always)]
unsafe fn quad_of_words<T: Packed, S: Simd>(
    simd: S,
    row: *const T,
    offsets: &[i64],
) -> [Wide<T::Word, S>; QUAD] {
    let mut quads = [[T::Word::of(0.0); QUAD]; 16];
    for lane in 0..Wide::<T::Word, S>::LEN {
        // SAFETY: the caller vouches for it, and any bits are a float.
        quads[lane] = unsafe {
            row.offset(offsets[lane] as isize)
                .cast::<[T::Word; QUAD]>()
                .read_unaligned()
        };
    }
    quad_columns(
        simd,
        #[inline(always)]
        |lane| &quads[lane],
    )
}

#[inline(always)]
fn sample<T: Packed, S: Simd>(words: &Words<T, S>, number: usize) -> Wide<T::Word, S> {
    let (byte, size) = (number * size_of::<T>(), size_of::<T::Word>());
    T::cut::<S>(
        words[byte / size / QUAD][byte / size % QUAD],
        (byte % size * 8) as u32,
    )
}

/// Weighs the corners, which is exact where a fraction is 0 or 1. With `holds`, it holds the values
/// within the range of those corners that are finite and have a weight.
#[inline(always)]
fn mix<W: Real, S: Simd>(
    simd: S,
    holds: bool,
    corners: [Wide<W, S>; 4],
    [down, across]: [Wide<W, S>; 2],
    to: &mut [W],
) {
    let one = Wide::<W, S>::splat(simd, W::one());
    let (down, across) = ([one - down, down], [one - across, across]);
    if !holds {
        let top = corners[1].mul_add(across[1], corners[0] * across[0]);
        let bottom = corners[3].mul_add(across[1], corners[2] * across[0]);
        return bottom.mul_add(down[1], top * down[0]).store_slice(to);
    }
    let (mut low, mut high) = (one * W::infinity(), one * W::neg_infinity());
    for (corner, &sample) in corners.iter().enumerate() {
        let counts = down[corner / 2]
            .min(across[corner % 2])
            .simd_gt(W::of(TOLERANCE))
            & sample.abs().simd_lt(W::infinity());
        (low, high) = (
            counts.select(low.min(sample), low),
            counts.select(high.max(sample), high),
        );
    }
    let (value, is_range) = (Wide::<W, S>::from_slice(simd, to), low.simd_le(high));
    let raised = (is_range & value.simd_lt(low)).select(low, value);
    (is_range & value.simd_gt(high))
        .select(high, raised)
        .store_slice(to);
}
