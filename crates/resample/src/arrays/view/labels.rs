//! Reads the elements of a view as labels, which are compared and copied but never added.

use std::hint::select_unpredictable as select;
use std::ops::RangeInclusive;
use std::slice::from_raw_parts_mut;

use lanes::dispatch;

use super::{Run, View};
use crate::arrays::Kind;

/// An array whose last axis holds channels. Its elements are named by their offsets.
pub(crate) struct Labels<'a> {
    first_channel: View<'a>,
    /// The offsets of all elements lie in this.
    span: RangeInclusive<i64>,
    size: usize,
    channels: usize,
}

/// For each column of some weighted rows: the label of the leading row, and one rival.
pub(crate) struct Compared {
    pub bits: Vec<u64>,
    /// The weight of the rows that differ from the lead.
    pub dissent: Vec<f32>,
    /// The label of the first such row, or else the lead's; that row's index, if there is one;
    /// and the part of the dissent which agrees with it.
    pub rivals: Vec<u64>,
    pub rival_rows: Vec<u32>,
    pub rival_weights: Vec<f32>,
    /// Holds the rivals at their own size, where more of them fit in a vector.
    narrow: Vec<u64>,
}

impl Compared {
    pub fn new(columns: usize) -> Self {
        Self {
            bits: vec![0; columns],
            dissent: vec![0.0; columns],
            rivals: vec![0; columns],
            rival_rows: vec![0; columns],
            rival_weights: vec![0.0; columns],
            narrow: vec![0; columns],
        }
    }
}

impl<'a> Labels<'a> {
    pub fn new(view: &View<'a>) -> Self {
        assert!(view.len() > 0);
        let axes = view.shape.iter().zip(&view.strides);
        let lasts = axes.map(|(&len, &stride)| (len as i64 - 1) * stride as i64);
        let (least, most) = lasts.fold((0, 0), |(least, most), last| {
            (least + last.min(0), most + last.max(0))
        });
        Self {
            first_channel: view.some_channels(0..1),
            span: least..=most,
            size: view.kind.size(),
            channels: view.channels(),
        }
    }

    pub fn stride(&self, axis: usize) -> i64 {
        self.first_channel.strides[axis] as i64
    }

    /// The offset at which each channel starts.
    pub fn channels(&self) -> impl ExactSizeIterator<Item = i64> + use<> {
        let apart = self.stride(self.first_channel.strides.len() - 1);
        (0..self.channels).map(move |channel| channel as i64 * apart)
    }

    #[inline(always)]
    pub fn bits(&self, offset: i64) -> u64 {
        assert!(*self.span.start() <= offset && offset <= *self.span.end());
        let (start, offset) = (self.first_channel.start, offset as isize);
        // SAFETY: the offset lies within the array, whose elements have this size.
        unsafe {
            match self.size {
                1 => (*start.offset(offset)).into(),
                2 => (*start.cast::<u16>().offset(offset)).into(),
                4 => (*start.cast::<u32>().offset(offset)).into(),
                _ => *start.cast::<u64>().offset(offset),
            }
        }
    }

    /// A number that orders as the label of these bits does. The two zeros of a float are one
    /// label, and all NaNs are another, the greatest.
    #[inline(always)]
    pub fn rank(&self, bits: u64) -> u64 {
        let of_float = |value: f64| match (value + 0.0).to_bits() {
            _ if value.is_nan() => u64::MAX,
            bits if value < 0.0 => !bits,
            bits => bits | 1 << 63,
        };
        match self.first_channel.kind {
            Kind::F32 => of_float(f32::from_bits(bits as u32).into()),
            Kind::F64 => of_float(f64::from_bits(bits)),
            Kind::I8 | Kind::I16 | Kind::I32 | Kind::I64 => bits ^ 1 << (8 * self.size - 1),
            _ => bits,
        }
    }

    /// Compares weighted `rows` with the row at `lead`. Each starts at its offset from `first`, and
    /// steps by `stride`.
    pub fn compare(
        &self,
        (first, stride): (i64, i64),
        (lead, rows): (i64, &[(i64, f32)]),
        to: &mut Compared,
    ) {
        let last = first + (to.narrow.len() as i64 - 1) * stride;
        let is_within = |row: i64| {
            [first, last]
                .iter()
                .all(|end| self.span.contains(&(row + end)))
        };
        assert!(is_within(lead) && rows.iter().all(|row| is_within(row.0)));
        let compare = match self.size {
            1 => compare::<u8>,
            2 => compare::<u16>,
            4 => compare::<u32>,
            _ => compare::<u64>,
        };
        let start = (self.first_channel.start).wrapping_offset(first as isize * self.size as isize);
        // SAFETY: both ends of each row lie within the array, whose elements have this size.
        unsafe { compare((start, stride as isize), (lead, rows), to) };
    }

    /// Copies the labels at `offsets` to a single channel, from its element `at` on.
    pub fn copy(&self, offsets: &[i64], to: &mut Run, at: usize) {
        let (least, most) = (*self.span.start(), *self.span.end());
        let is_within = |all: bool, &offset: &i64| all & (least <= offset) & (offset <= most);
        assert!(dispatch!(_ => offsets.iter().fold(true, is_within)));
        // SAFETY: they lie within the array.
        unsafe { to.copy(at, &self.first_channel, (offsets, false)) };
    }
}

/// # Safety
///
/// As many elements as there are columns can be read in the lead and in each row. `K` is an unsigned
/// integer.
unsafe fn compare<K: Copy + Eq + Into<u64>>(
    (start, stride): (*const u8, isize),
    (lead, rows): (i64, &[(i64, f32)]),
    to: &mut Compared,
) {
    // Only as arguments are the slices known to lie apart.
    #[inline(always)]
    unsafe fn add_row<K: Copy + Eq>(
        lines: [*const K; 2],
        stride: isize,
        (index, weight): (u32, f32),
        rivals: &mut [K],
        rival_rows: &mut [u32],
        dissent: &mut [f32],
        weights: &mut [f32],
    ) {
        let columns = (dissent.iter_mut().zip(weights)).zip(rivals.iter_mut().zip(rival_rows));
        for (i, ((dissent, sum), (rival, rival_row))) in columns.enumerate() {
            let at = i as isize * stride;
            // SAFETY: the caller vouches for it.
            let (own, lead) = unsafe { (*lines[0].offset(at), *lines[1].offset(at)) };
            *rival_row = select(*rival == lead, index, *rival_row);
            *rival = select(*rival == lead, own, *rival);
            *dissent += select(own != lead, weight, 0.0);
            *sum += select((own != lead) & (own == *rival), weight, 0.0);
        }
    }
    #[inline(always)]
    unsafe fn each<K: Copy + Eq + Into<u64>>(
        (start, stride): (*const K, isize),
        (lead, rows): (i64, &[(i64, f32)]),
        to: &mut Compared,
    ) {
        // SAFETY: the caller vouches for it.
        let at = |row: i64, i: usize| unsafe {
            *start
                .wrapping_offset(row as isize)
                .offset(i as isize * stride)
        };
        let len = to.narrow.len();
        // SAFETY: any bits are a `K`, which is no larger than a `u64`.
        let rivals = unsafe { from_raw_parts_mut(to.narrow.as_mut_ptr().cast::<K>(), len) };
        let (dissent, weights) = (&mut to.dissent[..len], &mut to.rival_weights[..len]);
        for (i, (bits, rival)) in to.bits.iter_mut().zip(&mut *rivals).enumerate() {
            *rival = at(lead, i);
            *bits = (*rival).into();
        }
        dissent.fill(0.0);
        weights.fill(0.0);
        for (index, &(row, weight)) in (0..).zip(rows).filter(|row| row.1.0 != lead) {
            let (from, rival_rows) = (
                start.wrapping_offset(row as isize),
                &mut to.rival_rows[..len],
            );
            let leads = start.wrapping_offset(lead as isize);
            // SAFETY: likewise.
            unsafe {
                add_row(
                    [from, leads],
                    stride,
                    (index, weight),
                    rivals,
                    rival_rows,
                    dissent,
                    weights,
                )
            };
        }
        for (wide, &rival) in to.rivals.iter_mut().zip(&*rivals) {
            *wide = rival.into();
        }
    }
    let start = start.cast::<K>();
    // SAFETY: the caller vouches for it. With a known stride, the loops are vectorised.
    unsafe {
        match stride {
            1 => dispatch!(_ => each((start, 1), (lead, rows), to)),
            _ => each((start, stride), (lead, rows), to),
        }
    }
}
