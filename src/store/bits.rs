//! Bitstate hashing (Holzmann, "An Analysis of Bitstate Hashing", 1998): each state sets a few bits of a large field,
//! and counts as visited if all of them are set already.

use std::io;

use super::pages::{Pages, prefetch, scale, touch};
use super::{Occupancy, Stop, Visits, scramble};

/// A field of bits for each of some shards.
pub struct BitField {
    pages: Pages,
    shards: usize,
    shard_bytes: usize,
    hashes: Hashes,
    ones: u64,
}

#[derive(Clone, Copy)]
struct Hashes {
    count: u32,
    /// Picks one of many sets of hash functions.
    seed: u64,
}

struct Shard<'a> {
    bytes: &'a mut [u8],
    hashes: Hashes,
    ones: &'a mut u64,
}

impl BitField {
    pub fn new(shards: usize, shard_bytes: usize, hashes: u32, seed: u64) -> Self {
        Self {
            pages: Pages::default(),
            shards,
            shard_bytes: shard_bytes.max(1),
            hashes: Hashes { count: hashes, seed },
            ones: 0,
        }
    }

    /// Takes the memory, if that is still to be done.
    pub fn reserve(&mut self) -> io::Result<()> {
        self.reserve_until(&|| false)
    }

    /// The same, but fails once `stop` is true: the system takes seconds to provide many gigabytes.
    pub fn reserve_until(&mut self, stop: Stop) -> io::Result<()> {
        if self.pages.is_empty() {
            self.pages = Pages::new(self.shards * self.shard_bytes)?;
            touch(&mut self.pages, stop)?;
        }
        Ok(())
    }

    pub fn occupancy(&self) -> Occupancy {
        let bytes = (self.shards * self.shard_bytes) as u64;
        Occupancy { bytes, taken: self.ones, places: 8 * bytes }
    }

    pub fn shard(&mut self, shard: usize) -> impl Visits {
        Shard {
            bytes: &mut self.pages[shard * self.shard_bytes..][..self.shard_bytes],
            hashes: self.hashes,
            ones: &mut self.ones,
        }
    }
}

impl Hashes {
    #[inline(always)]
    fn positions(self, key: u64, bytes: usize) -> impl Iterator<Item = usize> {
        let first = scramble(key ^ self.seed);
        let step = first.rotate_left(32);
        (0..u64::from(self.count)).map(move |hash| scale(first.wrapping_add(hash.wrapping_mul(step)), 8 * bytes))
    }
}

impl Visits for Shard<'_> {
    #[inline(always)]
    fn prefetch(&self, key: u64) {
        self.hashes.positions(key, self.bytes.len()).for_each(|position| prefetch(self.bytes, position / 8));
    }

    #[inline(always)]
    fn insert(&mut self, key: u64, _: &[u64]) -> bool {
        let mut added = 0;
        for position in self.hashes.positions(key, self.bytes.len()) {
            added += u64::from(!self.bytes[position / 8] >> (position % 8) & 1);
            self.bytes[position / 8] |= 1 << (position % 8);
        }
        *self.ones += added;
        added > 0
    }
}
