//! Adds up the votes of one output, in a small hash table.

use crate::arrays::Labels;

/// Shares that differ by less than this part of all votes are tied, so that rounding decides nothing.
const TIE: f64 = 1e-6;

pub(super) struct Tally {
    candidates: Vec<Candidate>,
    /// One more than the index of a candidate, or 0. Their number is a power of two.
    slots: Vec<usize>,
    /// The bits of the last vote and its candidate, as the next vote is mostly for the same.
    last: Option<(u64, usize)>,
}

struct Candidate {
    rank: u64,
    share: f64,
    /// One of the samples that have this label.
    offset: i64,
    slot: usize,
}

impl Tally {
    pub fn new() -> Self {
        Self {
            candidates: Vec::new(),
            slots: vec![0; 256],
            last: None,
        }
    }

    #[inline(always)]
    pub fn add(&mut self, labels: &Labels, offset: i64, share: f32) {
        let bits = labels.bits(offset);
        let index = match self.last {
            Some((last, index)) if last == bits => index,
            _ => self.index_of(labels.rank(bits), offset),
        };
        self.last = Some((bits, index));
        self.candidates[index].share += f64::from(share);
    }

    /// A sample of the label that has the largest share. Of tied labels, that of the sample `centre`
    /// wins, and otherwise the least. The tally is empty afterwards.
    pub fn winner(&mut self, labels: &Labels, centre: i64) -> i64 {
        let shares = self.candidates.iter().map(|candidate| candidate.share);
        let least = shares.clone().fold(0.0, f64::max) - TIE * shares.sum::<f64>();
        let own = labels.rank(labels.bits(centre));
        let tied = self.candidates.iter().filter(|tied| tied.share >= least);
        let winner = match tied.min_by_key(|tied| (tied.rank != own, tied.rank)) {
            Some(other) if other.rank != own => other.offset,
            _ => centre,
        };
        for candidate in self.candidates.drain(..) {
            self.slots[candidate.slot] = 0;
        }
        self.last = None;
        winner
    }

    /// The candidate of this rank, who may be new.
    fn index_of(&mut self, rank: u64, offset: i64) -> usize {
        if 4 * self.candidates.len() >= self.slots.len() {
            self.grow();
        }
        let slot = self.slot_of(rank);
        if self.slots[slot] == 0 {
            self.candidates.push(Candidate {
                rank,
                share: 0.0,
                offset,
                slot,
            });
            self.slots[slot] = self.candidates.len();
        }
        self.slots[slot] - 1
    }

    /// The slot that holds a rank, or else the free one where it belongs.
    #[inline]
    fn slot_of(&self, rank: u64) -> usize {
        // The high bits of a product with 2⁶⁴/φ depend on all bits of the rank.
        let hash = rank.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mut slot = (hash >> (64 - self.slots.len().trailing_zeros())) as usize;
        while self.slots[slot] != 0 && self.candidates[self.slots[slot] - 1].rank != rank {
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        slot
    }

    #[cold]
    fn grow(&mut self) {
        self.slots = vec![0; 2 * self.slots.len()];
        for index in 0..self.candidates.len() {
            let slot = self.slot_of(self.candidates[index].rank);
            (self.slots[slot], self.candidates[index].slot) = (index + 1, slot);
        }
    }
}
