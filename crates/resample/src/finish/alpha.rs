//! Weighs colours by the opacity in the last channel, so that hidden ones do not bleed.

use lanes::{Aligned, List, dispatch};
use ndarray::ArrayView;

use crate::arrays::{Kind, Number, Survey, View, ViewMut, Work, with_kind};
use crate::geometry::{PerAxis, count_of};
use crate::{Error, Result};

/// The values of one task.
const TASK: usize = 1 << 14;

/// What alpha needs to know of the job that it surrounds.
pub(crate) struct Alpha<'a> {
    /// Resamples arrays whose last axis holds the channels.
    pub run: &'a (dyn Fn(&View, ViewMut) -> Result<()> + Sync),
    /// Whether the job adds up rather than averages.
    pub conserves: bool,
    pub fill: f64,
    /// Whether the output of this number gets a value rather than the fill.
    pub is_inside: &'a (dyn Fn(usize) -> bool + Sync),
}

/// What opacities mean in an input.
#[derive(Clone, Copy)]
struct Scale {
    opaque: f64,
    /// Below this an opacity is rounding error, and so would a quotient be.
    faintest: f64,
    most: f64,
}

impl Scale {
    fn of(opacities: &View) -> Self {
        if !opacities.kind().is_float() {
            let opaque = with_kind!(opacities.kind(), T => T::from_real(f64::MAX).to_real::<f64>());
            return Self {
                opaque,
                faintest: 0.5,
                most: opaque,
            };
        }
        // Floats beyond 1 are on a scale of their own, whose top is not known.
        let is_beyond = Survey::of(opacities).peak > 1.0;
        Self {
            opaque: 1.0,
            faintest: 1e-5,
            most: if is_beyond { f64::INFINITY } else { 1.0 },
        }
    }

    /// Takes the opacity, at `last`, out of the colours of a pixel, whose values are `unit` times too large.
    #[inline(always)]
    fn divide<W: Work>(self, pixel: &mut [W], last: usize, unit: f64) {
        let area = pixel.get(last + 1).filter(|&&area| area > W::zero());
        let opacity = area.map_or(pixel[last], |&area| pixel[last] / area) * W::of(unit.recip());
        let gain = match opacity < W::of(self.faintest) {
            true => W::zero(),
            false => W::of(self.opaque / unit) / opacity,
        };
        pixel[..last].iter_mut().for_each(|value| *value *= gain);
        let raised = if opacity < W::zero() {
            W::zero()
        } else {
            opacity
        };
        pixel[last] = if raised > W::of(self.most) {
            W::of(self.most)
        } else {
            raised
        };
    }
}

impl Alpha<'_> {
    pub fn apply(&self, input: &View, output: &mut ViewMut) -> Result<()> {
        if input.channels() == 1 {
            let expected = "at least 2 for the last one to be alpha";
            return Err(Error::value("number of channels", expected, 1));
        }
        match [input.kind(), output.view().kind()]
            .into_iter()
            .any(Kind::is_double)
        {
            true => self.weighed::<f64>(input, output),
            false => self.weighed::<f32>(input, output),
        }
    }

    fn weighed<W: Work>(&self, input: &View, output: &mut ViewMut) -> Result<()> {
        let (channels, last) = (input.channels(), input.channels() - 1);
        let (scale, pixels) = (Scale::of(&input.channel(last)), TASK.div_ceil(channels));
        // `conserve` adds up, so the mean opacity needs the area too, in one more channel.
        let held = channels + usize::from(self.conserves);
        let [from, to] = [input.shape(), output.shape()].map(|shape| {
            PerAxis::from_iter(shape[..shape.len() - 1].iter().copied().chain([held]))
        });
        let mut results = Aligned::<W>::recycled(count_of(&to))?;
        let bytes = input
            .as_slice::<u8>()
            .filter(|_| (held, last) == (4, 3) && cfg!(target_endian = "little"));
        let mut samples = Aligned::<W>::recycled(match bytes {
            Some(bytes) => (2 * bytes.len()).div_ceil(size_of::<W>()),
            None => count_of(&from),
        })?;
        let (weighed, unit) = match bytes {
            Some(bytes) => {
                let products = &mut lanes::cast_slice_mut(&mut samples)[..bytes.len()];
                let tasks = bytes.chunks(TASK).zip(products.chunks_mut(TASK));
                lanes::for_each(
                    tasks,
                    |(bytes, products)| dispatch!(_ => multiply_bytes(bytes, products)),
                );
                let products =
                    ArrayView::from_shape(&from[..], &*products).expect("it has that length");
                (View::of::<u16, _>(products), 255.0)
            }
            None => {
                self.premultiply(input, scale, &mut samples);
                (View::of_reals(&samples, &from), 1.0)
            }
        };
        (self.run)(&weighed, ViewMut::of_reals(&mut results, &to))?;

        let (fill, mut run) = (W::of(self.fill), output.run());
        let tasks = run
            .split(pixels * channels)
            .zip(results.chunks_mut(pixels * held));
        lanes::for_each(tasks, |(mut task, values)| {
            let first = task.range().start / channels;
            let is_fill = |&(i, pixel): &(usize, &[W])| {
                pixel.iter().all(|&value| value == fill) && !(self.is_inside)(first + i)
            };
            let all = values.chunks_exact(held).enumerate();
            let filled = List::from_iter(
                all.take(if fill == W::zero() { 0 } else { pixels })
                    .filter(is_fill)
                    .map(|pixel| pixel.0),
            );
            // With a known number of channels, the loop is vectorised.
            dispatch!(_ => match (held, last) {
                (4, 3) => values.as_chunks_mut::<4>().0.iter_mut().for_each(#[inline(always)] |pixel| scale.divide(pixel, 3, unit)),
                _ => values.chunks_exact_mut(held).for_each(|pixel| scale.divide(pixel, last, unit)),
            });
            filled
                .into_iter()
                .for_each(|i| values[i * held..][..held].fill(fill));
            for i in (0..values.len() / held).filter(|_| self.conserves) {
                values.copy_within(i * held..i * held + channels, i * channels);
            }
            task.write(0, &values[..task.range().len()]);
        });
        Ok(())
    }

    fn premultiply<W: Work>(&self, input: &View, scale: Scale, samples: &mut [W]) {
        let (channels, last) = (input.channels(), input.channels() - 1);
        let (held, pixels) = (
            channels + usize::from(self.conserves),
            TASK.div_ceil(channels),
        );
        let tasks = (0..).step_by(pixels).zip(samples.chunks_mut(pixels * held));
        lanes::for_each(tasks, |(first, values)| {
            let count = values.len() / held;
            input.read(first * channels, &mut values[..count * channels]);
            for i in (0..count).rev().filter(|_| self.conserves) {
                values.copy_within(i * channels..(i + 1) * channels, i * held);
                values[i * held + channels] = W::one();
            }
            let share = W::of(scale.opaque.recip());
            // With a known number of channels, the loop is vectorised.
            dispatch!(_ => match (held, last) {
                (4, 3) => premultiply(values, [4, 3], share),
                _ => premultiply(values, [held, last], share),
            });
        });
    }
}

/// Multiplies the colours of RGBA by its opacity, and that by 255. Sixteen bits hold the products
/// exactly, in half the memory of floats.
#[inline(always)]
fn multiply_bytes(bytes: &[u8], products: &mut [u16]) {
    let products: &mut [[u32; 2]] = lanes::cast_slice_mut(products);
    for (to, &pixel) in products.iter_mut().zip(bytes.as_chunks::<4>().0) {
        let word = u32::from_le_bytes(pixel);
        let opacity = word >> 24;
        // Two products fit a word side by side.
        let pairs = [
            word & 0xff | (word & 0xff00) << 8,
            word >> 16 & 0xff | 0xff_0000,
        ];
        *to = [pairs[0] * opacity, pairs[1] * opacity];
    }
}

/// Multiplies the colours of pixels of `held` values by the opacity at `last`, times `share`.
#[inline(always)]
fn premultiply<W: Work>(values: &mut [W], [held, last]: [usize; 2], share: W) {
    for pixel in values.chunks_exact_mut(held) {
        let opacity = pixel[last] * share;
        pixel[..last].iter_mut().for_each(|value| *value *= opacity);
    }
}
