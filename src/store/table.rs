//! One shard's hash table of packed states, or of their fingerprints.
//!
//! A group holds 15 one-byte tags, a count, and 15 slots. The key's top bits are implied by the shard and its low byte
//! is the tag, so a slot holds only the bits between them, and the state's later words. A full group overflows into the
//! next.

use std::io;

use super::pages::{Pages, scale};
use super::{Geometry, Occupancy, StoreKind};
use crate::model::set_bits;

const SLOTS: usize = 15;
const HEAD: usize = SLOTS + 1;
/// Slots are read and written a whole word at a time, which may reach this far past the last.
const SLACK: usize = 8;

/// States to a group at which the table grows, and at which it is full when it can grow no more.
const USUAL_LOAD: usize = 13;
const HIGHEST_LOAD: usize = 14;

pub struct Table {
    pages: Pages,
    groups: usize,
    len: usize,
    first_groups: usize,
    most_groups: usize,
    shard_bits: u32,
    /// How many of a key's low bits are not stored.
    dropped_bits: u32,
    key_bytes: usize,
    /// The bytes of the state after its first word; none for fingerprints.
    tail_bytes: usize,
    slot_bytes: usize,
    group_bytes: usize,
}

#[inline(always)]
fn read(bytes: &[u8], at: usize, length: usize) -> u64 {
    let word = u64::from_le_bytes(bytes[at..at + 8].try_into().unwrap_or_default());
    word & u64::MAX >> (64 - 8 * length.min(8))
}

/// Writes into zeroed bytes, and leaves those after the value's own as they are.
#[inline(always)]
fn write(bytes: &mut [u8], at: usize, value: u64) {
    let word = read(bytes, at, 8) | value;
    bytes[at..at + 8].copy_from_slice(&word.to_le_bytes());
}

/// One bit for each byte of `head` that equals `tag`.
#[inline(always)]
fn matching(head: &[u8; HEAD], tag: u8) -> u64 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE2, and the load reads exactly the 16 bytes of `head`.
    unsafe {
        use std::arch::x86_64::{_mm_cmpeq_epi8, _mm_loadu_si128, _mm_movemask_epi8, _mm_set1_epi8};
        _mm_movemask_epi8(_mm_cmpeq_epi8(_mm_loadu_si128(head.as_ptr().cast()), _mm_set1_epi8(tag as i8))) as u64
    }
    #[cfg(not(target_arch = "x86_64"))]
    head.iter().enumerate().fold(0, |mask, (index, byte)| mask | u64::from(*byte == tag) << index)
}

impl Table {
    pub fn new(geometry: &Geometry, index: usize) -> Self {
        let (key_bits, tail_bits) = match geometry.kind {
            StoreKind::Fingerprint { bits } => (bits.min(geometry.keyer.key_bits), 0),
            _ => (geometry.keyer.key_bits, geometry.keyer.state_bits.saturating_sub(64)),
        };
        let (key_bytes, tail_bytes) =
            ((key_bits.saturating_sub(geometry.shard_bits + 8) as usize).div_ceil(8).max(1), tail_bits.div_ceil(8));
        let packed = HEAD + SLOTS * (key_bytes + tail_bytes);
        // A group that nearly fills a cache line gets one to itself.
        let group_bytes = if (56..64).contains(&packed) { 64 } else { packed };
        let page = (4096 - SLACK) / group_bytes;
        Self {
            pages: Pages::default(),
            groups: 0,
            len: 0,
            // Shards start at different sizes, so that they do not all grow at once.
            first_groups: (page * (32 + index % 16) / 48).max(1),
            most_groups: (geometry.shard_bytes / group_bytes).max(1),
            shard_bits: geometry.shard_bits,
            dropped_bits: 64 - key_bits,
            key_bytes,
            tail_bytes,
            slot_bytes: key_bytes + tail_bytes,
            group_bytes,
        }
    }

    pub fn has_room(&self, count: usize) -> bool {
        self.len + count <= self.most_groups * HIGHEST_LOAD
    }

    pub fn occupancy(&self) -> Occupancy {
        Occupancy {
            bytes: self.pages.bytes().len() as u64,
            taken: self.len as u64,
            places: (self.groups * SLOTS) as u64,
        }
    }

    pub fn reserve(&mut self, count: usize) -> io::Result<()> {
        let mut groups = self.groups;
        while groups * USUAL_LOAD < self.len + count && groups < self.most_groups {
            groups = (groups + groups.div_ceil(2)).max(self.first_groups).min(self.most_groups);
        }
        if groups == self.groups {
            return Ok(());
        }
        let old = std::mem::replace(&mut self.pages, Pages::new(groups * self.group_bytes + SLACK)?);
        let (old_groups, old) = (std::mem::replace(&mut self.groups, groups), old.bytes());
        for start in (0..old_groups * self.group_bytes).step_by(self.group_bytes) {
            for slot in 0..usize::from(old[start + SLOTS]) {
                let at = start + HEAD + slot * self.slot_bytes;
                let short = read(old, at, self.key_bytes) << 8 | u64::from(old[start + slot]);
                let mut group = self.home(short);
                while usize::from(self.pages.bytes()[group + SLOTS]) == SLOTS {
                    group = self.next(group);
                }
                let new = self.claim(group, short as u8);
                for offset in (0..self.slot_bytes).step_by(8) {
                    write(self.pages.bytes_mut(), new + offset, read(old, at + offset, self.slot_bytes - offset));
                }
            }
        }
        Ok(())
    }

    /// The bits of a key that the shard does not imply.
    #[inline(always)]
    fn shorten(&self, key: u64) -> u64 {
        key << self.shard_bits >> (self.shard_bits + self.dropped_bits)
    }

    /// The start of the first group that may hold a key.
    #[inline(always)]
    fn home(&self, short: u64) -> usize {
        scale(short << (self.shard_bits + self.dropped_bits), self.groups) * self.group_bytes
    }

    #[inline(always)]
    fn next(&self, group: usize) -> usize {
        if group + self.group_bytes == self.groups * self.group_bytes { 0 } else { group + self.group_bytes }
    }

    /// Takes a group's next slot, and returns where it starts.
    #[inline(always)]
    fn claim(&mut self, group: usize, tag: u8) -> usize {
        let bytes = self.pages.bytes_mut();
        let slot = usize::from(bytes[group + SLOTS]);
        bytes[group + slot] = tag;
        bytes[group + SLOTS] += 1;
        group + HEAD + slot * self.slot_bytes
    }

    #[inline(always)]
    pub fn prefetch(&self, key: u64) {
        let group = self.home(self.shorten(key));
        self.pages.prefetch(group);
        if self.group_bytes != 64 {
            (1..=self.group_bytes.div_ceil(64).min(3))
                .for_each(|line| self.pages.prefetch(group + (64 * line).min(self.group_bytes - 1)));
        }
    }

    /// True if the state is new. `tail` is its words after the first.
    #[inline(always)]
    pub fn insert(&mut self, key: u64, tail: &[u64]) -> bool {
        let short = self.shorten(key);
        let (tag, middle, mut group) = (short as u8, short >> 8, self.home(short));
        let tail = if self.tail_bytes == 0 { &[] } else { tail };
        loop {
            let bytes = self.pages.bytes();
            let head: &[u8; HEAD] = bytes[group..group + HEAD].try_into().unwrap_or(&[0; HEAD]);
            for slot in set_bits(matching(head, tag) & ((1 << (head[SLOTS] & 15)) - 1)) {
                let at = group + HEAD + slot * self.slot_bytes;
                let same_word = |(index, word): (usize, &u64)| {
                    read(bytes, at + self.key_bytes + 8 * index, self.tail_bytes - 8 * index) == *word
                };
                if read(bytes, at, self.key_bytes) == middle && tail.iter().enumerate().all(same_word) {
                    return false;
                }
            }
            if usize::from(head[SLOTS]) < SLOTS {
                break;
            }
            group = self.next(group);
        }
        let at = self.claim(group, tag);
        write(self.pages.bytes_mut(), at, middle);
        for (index, word) in tail.iter().enumerate() {
            write(self.pages.bytes_mut(), at + self.key_bytes + 8 * index, *word);
        }
        self.len += 1;
        true
    }
}
