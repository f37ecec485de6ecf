//! Reads and writes samples of any type as `f64`, a block at a time.

use anyhow::Result;
use half::f16;

use super::{Array, DType, image_shape};

/// Samples in a block: few enough to stay in cache.
const BLOCK: usize = 4096;

impl Array {
    fn load(&self, start: usize, values: &mut [f64]) {
        macro_rules! load {
            ($type:ty, $widen:expr) => {
                for (value, &sample) in values.iter_mut().zip(&self.slice::<$type>()[start..]) {
                    *value = $widen(sample);
                }
            };
        }
        match self.dtype {
            DType::Bool | DType::U8 => load!(u8, f64::from),
            DType::U16 => load!(u16, f64::from),
            DType::U32 => load!(u32, f64::from),
            DType::U64 => load!(u64, |sample| sample as f64),
            DType::I8 => load!(i8, f64::from),
            DType::I16 => load!(i16, f64::from),
            DType::I32 => load!(i32, f64::from),
            DType::I64 => load!(i64, |sample| sample as f64),
            DType::F16 => load!(f16, f64::from),
            DType::F32 => load!(f32, f64::from),
            DType::F64 => load!(f64, f64::from),
        }
    }

    /// As in `resample`, integers are rounded with halves to even, are saturated, and take NaN as 0.
    fn store(&mut self, start: usize, values: &[f64]) {
        macro_rules! store {
            ($type:ty) => {
                store!($type, |value: f64| value.round_ties_even() as $type)
            };
            ($type:ty, $narrow:expr) => {
                for (sample, &value) in self.slice_mut::<$type>()[start..].iter_mut().zip(values) {
                    *sample = $narrow(value);
                }
            };
        }
        match self.dtype {
            DType::Bool => store!(u8, |value| u8::from(value > 0.5)),
            DType::U8 => store!(u8),
            DType::U16 => store!(u16),
            DType::U32 => store!(u32),
            DType::U64 => store!(u64),
            DType::I8 => store!(i8),
            DType::I16 => store!(i16),
            DType::I32 => store!(i32),
            DType::I64 => store!(i64),
            DType::F16 => store!(f16, f16::from_f64),
            DType::F32 => store!(f32, |value| value as f32),
            DType::F64 => store!(f64, f64::from),
        }
    }

    /// Visits the samples in order, in blocks of whole groups of `group` samples.
    fn for_each_block(&self, group: usize, mut visit: impl FnMut(usize, &[f64])) {
        let mut block = vec![0.0; BLOCK.next_multiple_of(group)];
        for start in (0..self.len()).step_by(block.len()) {
            let len = block.len().min(self.len() - start);
            self.load(start, &mut block[..len]);
            visit(start, &block[..len]);
        }
    }

    /// Visits the channels of each pixel of an image.
    pub fn for_each_pixel(&self, mut visit: impl FnMut(&[f64])) {
        let channels = self.channels();
        self.for_each_block(channels, |_, block| {
            block.chunks(channels).for_each(&mut visit)
        });
    }

    /// An image of `channels` channels, each pixel computed from the same pixel of this one.
    pub fn map_pixels(
        &self,
        dtype: DType,
        channels: usize,
        mut map: impl FnMut(&[f64], &mut [f64]),
    ) -> Result<Self> {
        let own = self.channels();
        let shape = if channels == own {
            self.shape.clone()
        } else {
            image_shape(self.plane(), channels)
        };
        let mut mapped = Self::zeros(dtype, &shape)?;
        let mut results = Vec::new();
        self.for_each_block(own, |start, block| {
            results.resize(block.len() / own * channels, 0.0);
            for (pixel, result) in block.chunks(own).zip(results.chunks_mut(channels)) {
                map(pixel, result);
            }
            mapped.store(start / own * channels, &results);
        });
        Ok(mapped)
    }

    /// The same values in another type.
    pub fn cast(self, dtype: DType) -> Result<Self> {
        if dtype == self.dtype {
            return Ok(self);
        }
        let mut cast = Self::zeros(dtype, &self.shape)?;
        self.for_each_block(1, |start, block| cast.store(start, block));
        Ok(cast)
    }

    /// Each sample computed from the same sample of this array.
    pub fn map(&self, dtype: DType, map: impl Fn(f64) -> f64) -> Result<Self> {
        let (mut mapped, mut results) = (Self::zeros(dtype, &self.shape)?, Vec::new());
        self.for_each_block(1, |start, block| {
            results.clear();
            results.extend(block.iter().map(|&value| map(value)));
            mapped.store(start, &results);
        });
        Ok(mapped)
    }

    /// The sum of the finite samples.
    pub fn sum(&self) -> f64 {
        let mut sum = 0.0;
        self.for_each_block(1, |_, block| {
            sum += block.iter().filter(|value| value.is_finite()).sum::<f64>();
        });
        sum
    }

    /// The least and the greatest finite sample, if there is one.
    pub fn range(&self) -> Option<[f64; 2]> {
        // Eight of each, without branches, so that the loop vectorises.
        let (mut least, mut most) = ([f64::INFINITY; 8], [f64::NEG_INFINITY; 8]);
        self.for_each_block(1, |_, block| {
            let ((eights, rest), mut last) = (block.as_chunks::<8>(), [f64::NAN; 8]);
            last[..rest.len()].copy_from_slice(rest);
            let (mut low, mut high) = (least, most);
            for eight in eights.iter().chain([&last]) {
                for i in 0..8 {
                    // This makes NaN of an infinity, and NaN loses every comparison.
                    let value = eight[i] * 0.0 + eight[i];
                    low[i] = if value < low[i] { value } else { low[i] };
                    high[i] = if value > high[i] { value } else { high[i] };
                }
            }
            (least, most) = (low, high);
        });
        let least = least.into_iter().fold(f64::INFINITY, f64::min);
        let most = most.into_iter().fold(f64::NEG_INFINITY, f64::max);
        (least <= most).then_some([least, most])
    }

    /// Surveys the first `channels` channels of an image.
    pub fn survey(&self, channels: usize) -> Survey {
        let (mut least, mut most, mut missing) = (f64::INFINITY, f64::NEG_INFINITY, 0);
        self.for_each_pixel(|pixel| {
            for &value in &pixel[..channels] {
                if value.is_finite() {
                    (least, most) = (least.min(value), most.max(value));
                } else {
                    missing += 1;
                }
            }
        });
        Survey {
            range: (least <= most).then_some([least, most]),
            missing,
        }
    }
}

/// What values an array holds.
pub struct Survey {
    /// The least and the greatest finite sample, if there is one.
    pub range: Option<[f64; 2]>,
    /// The number of samples that are not finite.
    pub missing: usize,
}

impl Survey {
    /// Whether `dtype` stores every finite sample without saturating.
    pub fn fits(&self, dtype: DType) -> bool {
        self.range.iter().flatten().all(|&value| dtype.spans(value))
    }
}
