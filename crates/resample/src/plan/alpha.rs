//! Weighs colours by the opacity in the last channel, so that hidden ones do not bleed.

use lanes::Aligned;
use ndarray::{ArrayViewMut3, s};

use super::Plan;
use crate::arrays::{Element, Input, Output, Work, with_view};
use crate::{Error, Method, Result};

/// The values of one task.
const TASK: usize = 1 << 16;

/// What opacities mean in an input.
#[derive(Clone, Copy)]
struct Scale {
    opaque: f64,
    /// Below this an opacity is rounding error, and so would a quotient be.
    faintest: f64,
    most: f64,
}

impl Scale {
    fn of(input: Input, channel: usize) -> Self {
        let whole = |opaque: f64| Self {
            opaque,
            faintest: 0.5,
            most: opaque,
        };
        match input {
            Input::U8(_) => whole(u8::MAX.into()),
            Input::U16(_) => whole(u16::MAX.into()),
            Input::I16(_) => whole(i16::MAX.into()),
            Input::F32(_) | Input::F64(_) => {
                // Floats beyond 1 are on a scale of their own, whose top is not known.
                let beyond = input.channels(channel..channel + 1).survey().peak > 1.0;
                Self {
                    opaque: 1.0,
                    faintest: 1e-5,
                    most: if beyond { f64::INFINITY } else { 1.0 },
                }
            }
        }
    }
}

impl Plan {
    pub(super) fn run_with_alpha(&self, input: Input, output: Output) -> Result<()> {
        match (input, &output, input.dim().2) {
            (.., 1) => Err(Error::value(
                "number of channels with alpha",
                "at least 2, of which the last is the opacity",
                1,
            )),
            (Input::F64(_), ..) | (_, Output::F64(_), _) => self.weighed::<f64>(input, output),
            _ => self.weighed::<f32>(input, output),
        }
    }

    fn weighed<W: Work>(&self, input: Input, output: Output) -> Result<()> {
        let ((height, width, channels), (rows, columns, _)) = (input.dim(), output.dim());
        let (last, scale) = (channels - 1, Scale::of(input, channels - 1));
        // `conserve` adds up, so the mean opacity needs the area too, in one more channel.
        let held = channels + usize::from(self.method == Method::Conserve);
        let mut samples = Aligned::<W>::recycled((height * width).saturating_mul(held))?;
        let band = TASK.div_ceil(width * held);
        let bands = (0..)
            .step_by(band)
            .zip(samples.chunks_mut(band * width * held));
        lanes::for_each(bands, |(top, values)| {
            let rows = top..height.min(top + band);
            let mut to = pixels(values, (rows.len(), width, held));
            with_view!(Input, input, view => to.slice_mut(s![.., .., ..channels]).zip_mut_with(
                &view.slice(s![rows, .., ..]),
                |to, &value| *to = W::of(Into::<f64>::into(value)),
            ));
            for pixel in values.chunks_exact_mut(held) {
                let opacity = pixel[last] / W::of(scale.opaque);
                pixel[..last].iter_mut().for_each(|value| *value *= opacity);
                pixel[channels..].fill(W::one());
            }
        });
        let mut results = Aligned::<W>::recycled((rows * columns).saturating_mul(held))?;
        self.run_on_grid(
            W::input(pixels(&mut samples, (height, width, held)).view()),
            W::output(pixels(&mut results, (rows, columns, held))),
        )?;

        let (placement, band) = (self.placement(), TASK.div_ceil(columns * held));
        let fill = W::of(placement.outside_value());
        let bands = output.split(0, band).into_iter();
        let bands = bands.zip(results.chunks_mut(band * columns * held));
        lanes::for_each(bands, |((top, mut output), values)| {
            for (i, pixel) in values.chunks_exact_mut(held).enumerate() {
                let is_fill = fill != W::zero()
                    && pixel.iter().all(|&value| value == fill)
                    && placement.owner(top + i / columns, i % columns).is_none();
                if !is_fill {
                    scale.divide(pixel, last);
                }
            }
            let values = pixels(values, (output.dim().0, columns, held));
            with_view!(Output, &mut output, view => view.zip_mut_with(
                &values.slice(s![.., .., ..channels]),
                |to, &value| *to = Element::from_real(value),
            ));
        });
        Ok(())
    }
}

impl Scale {
    /// Takes the opacity, at `last`, out of the colours of a pixel.
    #[inline(always)]
    fn divide<W: Work>(self, pixel: &mut [W], last: usize) {
        let area = pixel.get(last + 1).filter(|&&area| area > W::zero());
        let opacity = area.map_or(pixel[last], |&area| pixel[last] / area);
        let gain = match opacity < W::of(self.faintest) {
            true => W::zero(),
            false => W::of(self.opaque) / opacity,
        };
        pixel[..last].iter_mut().for_each(|value| *value *= gain);
        pixel[last] = W::of(opacity.widen().clamp(0.0, self.most));
    }
}

fn pixels<W>(values: &mut [W], shape: (usize, usize, usize)) -> ArrayViewMut3<'_, W> {
    ArrayViewMut3::from_shape(shape, values).expect("the values fill the shape")
}
