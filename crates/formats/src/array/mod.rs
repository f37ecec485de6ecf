//! An array whose element type is known only at run time.

mod convert;
mod dtype;
mod no_data;
mod raster;

use anyhow::{Context, Result};
use bytemuck::Pod;
use ndarray::{ArrayViewD, ArrayViewMutD, Axis};

pub use dtype::DType;
pub use no_data::NoData;
pub use raster::{Channels, Raster};

/// The most samples in one array, over all its channels.
pub const MAX_SAMPLES: usize = 1 << 31;

/// Calls a generic function with the unsigned integer that is as wide as `dtype`.
#[macro_export]
macro_rules! with_bits {
    ($dtype:expr, $function:ident($($argument:expr),*)) => {
        match $dtype.size() {
            1 => $function::<u8>($($argument),*),
            2 => $function::<u16>($($argument),*),
            4 => $function::<u32>($($argument),*),
            _ => $function::<u64>($($argument),*),
        }
    };
}
pub use with_bits;

/// Samples in row-major order and this machine's byte order.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    dtype: DType,
    shape: Vec<usize>,
    /// Whole words, so that the bytes are aligned for every element type.
    words: Vec<u64>,
}

/// The number of samples in an array of this shape, if that is within the limit.
pub fn sample_count(shape: &[usize]) -> Result<usize> {
    let count = shape
        .iter()
        .try_fold(1usize, |count, &len| count.checked_mul(len));
    count
        .filter(|&count| count <= MAX_SAMPLES)
        .with_context(|| format!("an array of shape {shape:?} is over the limit of 2³¹ samples"))
}

/// The samples of an array that holds `value` everywhere, if there is memory for them.
pub fn filled(value: f64, shape: &[usize]) -> Result<Vec<f64>> {
    let (count, mut values) = (sample_count(shape)?, Vec::new());
    let room = values.try_reserve_exact(count).ok();
    room.with_context(|| format!("not enough memory for values of shape {shape:?}"))?;
    values.resize(count, value);
    Ok(values)
}

impl Array {
    pub fn zeros(dtype: DType, shape: &[usize]) -> Result<Self> {
        let bytes = sample_count(shape)?.saturating_mul(dtype.size());
        let words = bytemuck::allocation::try_zeroed_vec(bytes.div_ceil(8))
            .ok()
            .with_context(|| format!("not enough memory for {dtype} samples of shape {shape:?}"))?;
        Ok(Self {
            dtype,
            shape: shape.to_vec(),
            words,
        })
    }

    pub fn from_f64(values: Vec<f64>, shape: &[usize]) -> Self {
        assert_eq!(values.len(), shape.iter().product::<usize>());
        let words = values.into_iter().map(f64::to_bits).collect();
        Self {
            dtype: DType::F64,
            shape: shape.to_vec(),
            words,
        }
    }

    pub fn dtype(&self) -> DType {
        self.dtype
    }

    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The rows and columns of an image.
    pub fn plane(&self) -> (usize, usize) {
        (self.shape[0], self.shape[1])
    }

    /// The channels of an image.
    pub fn channels(&self) -> usize {
        self.shape.get(2).copied().unwrap_or(1)
    }

    #[expect(
        clippy::len_without_is_empty,
        reason = "no reader gives an empty array"
    )]
    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }

    pub fn bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[..self.len() * self.dtype.size()]
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        let len = self.len() * self.dtype.size();
        &mut bytemuck::cast_slice_mut(&mut self.words)[..len]
    }

    /// The samples as `T`, which must be as wide as the element type.
    pub fn slice<T: Pod>(&self) -> &[T] {
        assert_eq!(size_of::<T>(), self.dtype.size());
        bytemuck::cast_slice(self.bytes())
    }

    pub fn slice_mut<T: Pod>(&mut self) -> &mut [T] {
        assert_eq!(size_of::<T>(), self.dtype.size());
        bytemuck::cast_slice_mut(self.bytes_mut())
    }

    pub fn view<T: Pod>(&self) -> ArrayViewD<'_, T> {
        ArrayViewD::from_shape(self.shape(), self.slice()).expect("the shape matches the length")
    }

    pub fn view_mut<T: Pod>(&mut self) -> ArrayViewMutD<'_, T> {
        ArrayViewMutD::from_shape(self.shape.clone(), self.slice_mut())
            .expect("the shape matches the length")
    }

    /// Turns each sample from one byte order to the other.
    pub fn swap_bytes(&mut self) {
        let size = self.dtype.size();
        self.bytes_mut()
            .chunks_exact_mut(size)
            .for_each(<[u8]>::reverse);
    }

    pub fn reshaped(self, shape: &[usize]) -> Self {
        assert_eq!(self.len(), shape.iter().product::<usize>());
        Self {
            shape: shape.to_vec(),
            ..self
        }
    }

    /// A copy whose axes are taken in `order`; the new axes in `reversed` then run backwards.
    pub fn permuted(&self, order: &[usize], reversed: &[usize]) -> Result<Self> {
        fn copy<T: Pod>(from: &Array, order: &[usize], reversed: &[usize]) -> Result<Array> {
            let mut view = from.view::<T>().permuted_axes(order);
            reversed
                .iter()
                .for_each(|&axis| view.invert_axis(Axis(axis)));
            let mut to = Array::zeros(from.dtype, view.shape())?;
            to.view_mut().assign(&view);
            Ok(to)
        }
        with_bits!(self.dtype, copy(self, order, reversed))
    }
}

/// The shape of an image, which has a channel axis only if it has several channels.
pub fn image_shape((rows, columns): (usize, usize), channels: usize) -> Vec<usize> {
    match channels {
        1 => vec![rows, columns],
        _ => vec![rows, columns, channels],
    }
}
