//! Rice's code, as section 10.4.1 of the FITS Standard 4.0 and Pence, Seaman and White, "Lossless
//! astronomical image compression and the effects of noise", describe it.

/// Fills `samples` with integers of `size` bytes (1, 2 or 4), without extending their signs.
/// Gives nothing if the stream ends before they do.
pub fn decode(stored: &[u8], size: usize, block: usize, samples: &mut [u64]) -> Option<()> {
    let width = 8 * size as u32;
    // Each block starts with a code: 0 if nothing changes, `raw` if the differences follow in full,
    // and else one more than the number of low bits that each keeps after a count in unary.
    let (code_bits, raw) = match size {
        1 => (3, 7),
        2 => (4, 15),
        _ => (5, 26),
    };
    let mut bits = Bits {
        bytes: stored.iter(),
        window: 0,
        held: 0,
    };
    let mut last = bits.take(width)?;
    for block in samples.chunks_mut(block) {
        let code = bits.take(code_bits)? as u32;
        for sample in block {
            let folded = match code {
                0 => 0,
                _ if code == raw => bits.take(width)?,
                _ => bits.zeros()? << (code - 1) | bits.take(code - 1)?,
            };
            // Even numbers stand for differences from 0 up, and odd ones for those from −1 down.
            let difference = folded >> 1 ^ (folded & 1).wrapping_neg();
            last = last.wrapping_add(difference) & ((1 << width) - 1);
            *sample = last;
        }
    }
    Some(())
}

/// The bits of a stream, the most significant first.
struct Bits<'a> {
    bytes: std::slice::Iter<'a, u8>,
    /// Only its lowest `held` bits can be set.
    window: u64,
    held: u32,
}

impl Bits<'_> {
    fn take(&mut self, count: u32) -> Option<u64> {
        while self.held < count {
            self.window = self.window << 8 | u64::from(*self.bytes.next()?);
            self.held += 8;
        }
        self.held -= count;
        let value = self.window >> self.held;
        self.window ^= value << self.held;
        Some(value)
    }

    /// Counts the zeros up to a one, and passes over that too.
    fn zeros(&mut self) -> Option<u64> {
        let mut count = 0;
        while self.window == 0 {
            count += u64::from(self.held);
            (self.window, self.held) = (u64::from(*self.bytes.next()?), 8);
        }
        let place = self.window.ilog2();
        count += u64::from(self.held - 1 - place);
        (self.window, self.held) = (self.window ^ 1 << place, place);
        Some(count)
    }
}
