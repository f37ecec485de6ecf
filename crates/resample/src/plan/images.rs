//! The buffers of the `image` crate.

use std::ops::Deref;

use image::{DynamicImage, ImageBuffer, Pixel};
use ndarray::{ArrayView3, ArrayViewMut3};

use super::Plan;
use super::apply::with_channels;
use crate::arrays::{View, ViewMut};
use crate::{Error, Result, Sample};

impl Plan {
    /// Resamples a buffer of the `image` crate, with the feature `image`. If its pixels have an
    /// opacity, their colours are [weighed](crate::Options::alpha) by it.
    ///
    /// It fails as [`Plan::apply`] does. A plan's shapes are (height, width).
    ///
    /// ```
    /// use resample::{Options, Plan};
    ///
    /// let photo = image::RgbaImage::from_pixel(60, 40, [200, 90, 10, 128].into());
    /// let small = Plan::resize((40, 60), (20, 30), &Options::new())?.apply_image(&photo)?;
    /// assert_eq!((small.dimensions(), small[(7, 7)]), ((30, 20), photo[(0, 0)]));
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn apply_image<P, C>(
        &self,
        image: &ImageBuffer<P, C>,
    ) -> Result<ImageBuffer<P, Vec<P::Subpixel>>>
    where
        P: Pixel<Subpixel: Sample>,
        C: Deref<Target = [P::Subpixel]>,
    {
        let ((rows, columns), channels) = (self.shape(), usize::from(P::CHANNEL_COUNT));
        let shape = (image.height() as usize, image.width() as usize, channels);
        let input = ArrayView3::from_shape(shape, image.as_raw()).expect("it holds its pixels");
        let mut values = lanes::zeroed((rows * columns).saturating_mul(channels))?;
        let output = ArrayViewMut3::from_shape((rows, columns, channels), &mut values[..])
            .expect("it has that length");
        let shapes = [
            ("image", &self.input_shape[..]),
            ("output", &[rows, columns]),
        ];
        let (input, mut output) = with_channels((View::of(input), ViewMut::of(output)), shapes)?;
        let output = match self.output_shape.len() {
            1 => output.at(0, 0),
            2 => output,
            _ => {
                return Err(Error::shape(
                    "output",
                    &self.output_shape,
                    "[rows, columns]",
                ));
            }
        };
        let mut colours = self.colours.clone();
        colours.alpha |= P::HAS_ALPHA;
        self.job.apply(&input, output, &colours)?;
        Ok(ImageBuffer::from_raw(columns as u32, rows as u32, values).expect("it has that length"))
    }

    /// As [`Plan::apply_image`], for an image of any type, which the result keeps.
    ///
    /// ```
    /// use resample::{Options, Plan};
    ///
    /// let photo = image::DynamicImage::new_luma16(60, 40);
    /// let small = Plan::resize((40, 60), (20, 30), &Options::new())?.apply_dynamic_image(&photo)?;
    /// assert_eq!((small.width(), small.color()), (30, photo.color()));
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn apply_dynamic_image(&self, image: &DynamicImage) -> Result<DynamicImage> {
        macro_rules! by_type {
            ($($kind:ident),+) => {
                match image {
                    $(DynamicImage::$kind(buffer) => self.apply_image(buffer).map(DynamicImage::$kind),)+
                    _ => Err(Error::value("type of pixels", "grey or RGB", image.color())),
                }
            };
        }
        by_type!(
            ImageLuma8,
            ImageLumaA8,
            ImageRgb8,
            ImageRgba8,
            ImageLuma16,
            ImageLumaA16,
            ImageRgb16,
            ImageRgba16,
            ImageRgb32F,
            ImageRgba32F
        )
    }
}
