//! An array of numbers that take only as many bits as the largest needs.

use crate::search::Limit;
use crate::store::{Pages, prefetch};

pub struct Packed {
    /// Owns the bytes, which are eight more than the entries need, so that each entry can be read as one word.
    _pages: Pages,
    /// Their address and their number. Asking the pages each time would double the cost of an access.
    start: *mut u8,
    length: usize,
    bits: u64,
    mask: u64,
}

// SAFETY: `start` points into the mapping that this value owns, and is written through only under `&mut self`.
unsafe impl Send for Packed {}
// SAFETY: as above.
unsafe impl Sync for Packed {}

/// The bits of the numbers up to `largest`.
pub fn bits_for(largest: u64) -> u32 {
    u64::BITS - largest.leading_zeros()
}

impl Packed {
    /// `length` zeros of up to 56 bits. The system provides the memory only as it is used.
    pub fn new(length: u64, bits: u32) -> Result<Self, Limit> {
        assert!(bits <= 56);
        let mut pages = Pages::new((length * u64::from(bits)).div_ceil(8) as usize + 8).map_err(|_| Limit::Memory)?;
        Ok(Self {
            start: pages.as_mut_ptr(),
            length: pages.len(),
            _pages: pages,
            bits: bits.into(),
            mask: (1 << bits) - 1,
        })
    }

    /// The memory that so many entries take.
    pub fn bytes_for(&self, length: u64) -> u64 {
        length * self.bits / 8
    }

    #[inline(always)]
    fn bytes(&self) -> &[u8] {
        // SAFETY: the mapping does not move, and lives as long as `self`.
        unsafe { std::slice::from_raw_parts(self.start, self.length) }
    }

    #[inline(always)]
    fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: as in `bytes`, and `&mut self` shows that nothing else borrows from it.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.length) }
    }

    #[inline(always)]
    fn word(&self, byte: usize) -> u64 {
        u64::from_le_bytes(self.bytes()[byte..byte + 8].try_into().unwrap_or_default())
    }

    #[inline(always)]
    pub fn get(&self, index: u64) -> u64 {
        let bit = index * self.bits;
        self.word((bit / 8) as usize) >> (bit % 8) & self.mask
    }

    #[inline(always)]
    pub fn set(&mut self, index: u64, value: u64) {
        let bit = index * self.bits;
        let (byte, shift) = ((bit / 8) as usize, bit % 8);
        let word = self.word(byte) & !(self.mask << shift) | value << shift;
        self.bytes_mut()[byte..byte + 8].copy_from_slice(&word.to_le_bytes());
    }

    /// Sets the entries from `index` on, beyond which all are still zero. Faster than `set`, since it only writes.
    pub fn append(&mut self, index: u64, values: impl IntoIterator<Item = u64>) {
        let (bits, start) = (self.bits, index * self.bits);
        let (mut byte, mut filled) = ((start / 8) as usize, start % 8);
        let (mut word, bytes) = (self.word(byte), self.bytes_mut());
        for value in values {
            word |= value << filled;
            bytes[byte..byte + 8].copy_from_slice(&word.to_le_bytes());
            let whole = (filled + bits) / 8;
            (byte, word, filled) = (byte + whole as usize, word >> (8 * whole), (filled + bits) % 8);
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, index: u64) {
        prefetch(self.bytes(), (index * self.bits / 8) as usize);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn entries_of_every_width_leave_their_neighbours_alone() {
        let mut random = fastrand::Rng::with_seed(1);
        for bits in 0..=56 {
            let mut values: Vec<u64> = (0..100).map(|_| random.u64(..1 << bits)).collect();
            let mut packed = super::Packed::new(100, bits).unwrap();
            packed.append(0, values[..37].iter().copied());
            packed.append(37, values[37..].iter().copied());
            for index in (0..100).step_by(3) {
                values[index] = random.u64(..1 << bits);
                packed.set(index as u64, values[index]);
            }
            assert_eq!((0..100).map(|index| packed.get(index)).collect::<Vec<_>>(), values, "{bits} bits");
        }
    }
}
