//! Holzmann's bitstate hashing: a state counts as visited if all its bits are set.

use std::io;

use super::pages::{Pages, scale};
use super::{Occupancy, scramble};

pub struct BitField {
    pages: Pages,
    bytes: usize,
    hashes: u32,
    /// Picks one of many sets of hash functions.
    seed: u64,
    ones: u64,
}

impl BitField {
    pub fn new(bytes: usize, hashes: u32, seed: u64) -> Self {
        Self { pages: Pages::default(), bytes: bytes.max(1), hashes, seed, ones: 0 }
    }

    pub fn reserve(&mut self, count: usize) -> io::Result<()> {
        if count > 0 && self.pages.bytes().is_empty() {
            self.pages = Pages::new(self.bytes)?;
        }
        Ok(())
    }

    pub fn occupancy(&self) -> Occupancy {
        Occupancy { bytes: self.bytes as u64, taken: self.ones, places: 8 * self.bytes as u64 }
    }

    #[inline(always)]
    fn positions(&self, key: u64) -> impl Iterator<Item = usize> + use<> {
        let (first, bits) = (scramble(key ^ self.seed), 8 * self.bytes);
        let step = scramble(first);
        (0..u64::from(self.hashes)).map(move |hash| scale(first.wrapping_add(hash.wrapping_mul(step)), bits))
    }

    #[inline(always)]
    pub fn prefetch(&self, key: u64) {
        self.positions(key).for_each(|position| self.pages.prefetch(position / 8));
    }

    /// True if any of the key's bits was still clear.
    #[inline(always)]
    pub fn insert(&mut self, key: u64) -> bool {
        let (positions, bytes, mut added) = (self.positions(key), self.pages.bytes_mut(), 0);
        for position in positions {
            added += u64::from(!bytes[position / 8] >> (position % 8) & 1);
            bytes[position / 8] |= 1 << (position % 8);
        }
        self.ones += added;
        added > 0
    }
}
