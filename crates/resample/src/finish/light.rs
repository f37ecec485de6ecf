//! Decodes sRGB before a job and encodes it after, so that the job mixes amounts of light.

use lanes::{Aligned, dispatch};

use crate::arrays::{Kind, View, ViewMut, Work, srgb};
use crate::{Error, Result};

/// The values of one task.
const TASK: usize = 1 << 13;

/// What linear light needs to know of the job that it surrounds.
pub(crate) struct Light<'a> {
    /// Resamples arrays whose last axis holds the channels.
    pub run: &'a (dyn Fn(&View, ViewMut) -> Result<()> + Sync),
    /// Whether the last channel is opacity, which is linear already.
    pub has_alpha: bool,
    /// Whether the job should decode integers as it reads them, and encode them as it writes.
    pub takes_codes: bool,
}

impl Light<'_> {
    pub fn apply(&self, input: &View, output: &mut ViewMut) -> Result<()> {
        let white = match input.kind() {
            Kind::U8 => 255.0,
            Kind::U16 => 65535.0,
            Kind::F32 | Kind::F64 => 1.0,
            other => {
                let expected = "u8, u16 or a float, whose white is known";
                let got = format!("{other:?}").to_lowercase();
                return Err(Error::value(
                    "type of sRGB colours",
                    expected,
                    format_args!("{got}"),
                ));
            }
        };
        let is_exact = input.kind().is_double() || output.view().kind().is_double();
        // The steep start of the curve would show the rounding of `f32` in 16 bits.
        match is_exact || input.kind() == Kind::U16 {
            true => self.decoded::<f64>(input, output, (white, is_exact)),
            false => self.decoded::<f32>(input, output, (white, is_exact)),
        }
    }

    /// Integers are decoded as the job reads them and encoded as it writes them, where it can.
    /// Otherwise the job gets floats.
    fn decoded<W: Work>(
        &self,
        input: &View,
        output: &mut ViewMut,
        (white, is_exact): (f64, bool),
    ) -> Result<()> {
        let codes = input
            .as_srgb()
            .filter(|_| self.takes_codes && !self.has_alpha);
        let (channels, mut samples) = (input.channels(), None);
        let (task, has_alpha) = (TASK.next_multiple_of(channels), self.has_alpha);
        let opacities = |len: usize| {
            (channels - 1..len)
                .step_by(channels)
                .filter(move |_| has_alpha)
        };
        let light = match &codes {
            Some(codes) => codes.clone(),
            None => {
                let samples = samples.insert(Aligned::<W>::recycled(input.len())?);
                let tasks = (0..).step_by(task).zip(samples.chunks_mut(task));
                lanes::for_each_with(tasks, Vec::new, |codes, (first, light)| {
                    codes.resize(light.len(), W::zero());
                    input.read(first, codes);
                    scale(codes, white.recip());
                    convert(codes, light, is_exact, srgb::decode_quickly, srgb::decode);
                    opacities(light.len()).for_each(|i| light[i] = codes[i]);
                });
                View::of_reals(samples, input.shape())
            }
        };
        if codes.is_some()
            && output.view().kind() == input.kind()
            && let Some(codes) = output.as_srgb()
        {
            return (self.run)(&light, codes);
        }
        let mut results = Aligned::<W>::recycled(output.view().len())?;
        (self.run)(&light, ViewMut::of_reals(&mut results, output.shape()))?;
        let mut run = output.run();
        let tasks = run.split(task).zip(results.chunks(task));
        lanes::for_each_with(tasks, Vec::new, |codes, (mut task, light)| {
            codes.resize(light.len(), W::zero());
            convert(light, codes, is_exact, srgb::encode_quickly, srgb::encode);
            opacities(light.len()).for_each(|i| codes[i] = light[i]);
            scale(codes, white);
            task.write(0, codes);
        });
        Ok(())
    }
}

fn scale<W: Work>(values: &mut [W], factor: f64) {
    if factor != 1.0 {
        dispatch!(_ => values.iter_mut().for_each(|value| *value *= W::of(factor)));
    }
}

/// Applies a curve: its `quick` form up to 1, unless it must be exact.
fn convert<W: Work>(
    from: &[W],
    to: &mut [W],
    is_exact: bool,
    quick: impl Fn(W) -> W,
    exact: fn(f64) -> f64,
) {
    #[inline(always)]
    fn each<W: Work>(from: &[W], to: &mut [W], quick: &impl Fn(W) -> W) -> bool {
        let mut is_any_beyond = false;
        for (to, &value) in to.iter_mut().zip(from) {
            *to = quick(value);
            is_any_beyond |= value > W::one();
        }
        is_any_beyond
    }
    if is_exact || dispatch!(_ => each(from, to, &quick)) {
        let left = to.iter_mut().zip(from);
        for (to, value) in left.filter(|pair| is_exact || *pair.1 > W::one()) {
            *to = W::of(exact(value.widen()));
        }
    }
}
