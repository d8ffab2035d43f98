//! The compact hash table, for states, their codes or their fingerprints.
//!
//! It saves memory as Cleary's does ("Compact Hash Tables Using Bidirectional Linear Probing", 1984): the hash is
//! one-to-one, so the bits of it that a state's place implies need not be stored. A [key](super::Keyer) stands in for
//! the state's first word, and is cut in three:
//!
//! | bits of the key | kept |
//! |---|---|
//! | the top ones | nowhere: they are the number of the shard |
//! | the middle ones | in a slot, followed by the state's later words |
//! | the lowest eight | as the slot's tag |
//!
//! It saves time as Abseil's Swiss tables do. Slots come in groups of 15, headed by their 15 tags and a count. One
//! vector instruction compares all the tags, and only a slot whose tag matches is read. A key's home group is in
//! proportion to its middle bits, so a table may have any size. A full group overflows into the next. Nothing is ever
//! removed, so the first group that is not full ends a search.
//!
//! A state of 38 bits in one of 256 shards thus takes four bytes, and a group is one cache line.

use std::io;

use rayon::prelude::*;

use super::pages::{Pages, prefetch, scale, touch};
use super::{Geometry, Occupancy, Stop, StoreKind, Visits};
use crate::model::set_bits;

const SLOTS: usize = 15;
const HEAD: usize = SLOTS + 1;

/// How many candidates are looked up side by side.
const PASS: usize = 64;

/// States to a group at which the table grows, and at which it is full when it can grow no more.
const USUAL_LOAD: usize = 13;
const HIGHEST_LOAD: usize = 14;

/// The bytes of a growing table that are filled before old memory is given back, unless two shards take more.
const MOVED_AT_ONCE: usize = 4 << 20;
const GROUPS_BETWEEN_POLLS: usize = 1 << 14;

/// The tables of some shards, all of one size.
pub struct Table {
    pages: Pages,
    format: Format,
    /// The groups of each shard: now and at first.
    groups: usize,
    first_groups: usize,
    growth: f64,
    lengths: Vec<usize>,
}

#[derive(Clone, Copy)]
struct Format {
    shard_bits: u32,
    /// How many bits of a key are stored; the shard implies those above, and those below are not used.
    short_bits: u32,
    key_bytes: usize,
    /// The bytes of the state after its first word; none for fingerprints.
    tail_bytes: usize,
    slot_bytes: usize,
    group_bytes: usize,
}

pub struct Shard<'a> {
    /// The shard's groups come first.
    bytes: &'a mut [u8],
    format: Format,
    groups: usize,
    length: &'a mut usize,
}

/// Up to 8 bytes of a slot. The word that ends with them is loaded, which never touches a line beyond the group.
#[inline(always)]
fn read(bytes: &[u8], at: usize, length: usize) -> u64 {
    let length = length.min(8);
    u64::from_le_bytes(bytes[at + length - 8..][..8].try_into().unwrap_or_default()) >> (64 - 8 * length)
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
    pub fn new(geometry: &Geometry, shards: usize, number: usize) -> Self {
        let keyer = geometry.stored();
        let (key_bits, tail_bits) = match geometry.kind {
            StoreKind::Fingerprint { bits } => (bits.min(keyer.key_bits), 0),
            _ => (keyer.key_bits, keyer.state_bits.saturating_sub(64)),
        };
        // A state's shard says nothing of its code.
        let shard_bits = if geometry.is_compressed { 0 } else { geometry.shard_bits };
        let short_bits = key_bits - shard_bits;
        let (key_bytes, tail_bytes) = ((short_bits as usize - 8).div_ceil(8).max(1), tail_bits.div_ceil(8));
        let slot_bytes = key_bytes + tail_bytes;
        let packed = HEAD + SLOTS * slot_bytes;
        // A group that nearly fills a cache line gets one to itself.
        let group_bytes = if (56..64).contains(&packed) { 64 } else { packed };
        // Narrow states grow in large steps, to be moved less often, and wide ones in small steps, to waste less room.
        let growth: f64 = if tail_bytes == 0 { 2.0 } else { 1.4 };
        Self {
            pages: Pages::default(),
            growth,
            format: Format { shard_bits, short_bits, key_bytes, tail_bytes, slot_bytes, group_bytes },
            groups: 0,
            // Tables start at different sizes, so that they do not all grow at once and the memory in use rises evenly.
            first_groups: (4096.0 * growth.powf((number % 8) as f64 / 8.0) / group_bytes as f64).ceil() as usize,
            lengths: vec![0; shards],
        }
    }

    pub fn occupancy(&self) -> Occupancy {
        let (taken, places) = (self.lengths.iter().sum::<usize>(), self.lengths.len() * self.groups * SLOTS);
        Occupancy { bytes: self.pages.len() as u64, taken: taken as u64, places: places as u64 }
    }

    pub fn shard(&mut self, shard: usize) -> Shard<'_> {
        let bytes = &mut self.pages[shard * self.groups * self.format.group_bytes..];
        Shard { bytes, format: self.format, groups: self.groups, length: &mut self.lengths[shard] }
    }

    pub fn reserve(
        &mut self,
        arrivals: impl Iterator<Item = (usize, usize)>,
        shard_bytes: usize,
        stop: Stop,
    ) -> io::Result<()> {
        let needed = arrivals.map(|(shard, count)| self.lengths[shard] + count).max().unwrap_or(0);
        if needed <= self.groups * USUAL_LOAD {
            return Ok(());
        }
        let (most, mut groups) = ((shard_bytes / self.format.group_bytes).max(1), self.groups);
        while groups * USUAL_LOAD < needed && groups < most {
            groups = ((groups as f64 * self.growth).ceil() as usize).max(self.first_groups).min(most);
        }
        let gains_little = groups - self.groups <= self.groups / 16;
        if needed > groups * HIGHEST_LOAD {
            Err(io::ErrorKind::OutOfMemory.into())
        } else if gains_little && needed <= self.groups * HIGHEST_LOAD {
            Ok(())
        } else {
            self.grow(groups, stop)
        }
    }

    /// Moves a few shards at a time, on any idle threads too, and gives the old memory back as it goes.
    fn grow(&mut self, groups: usize, stop: Stop) -> io::Result<()> {
        let format = self.format;
        let (old_bytes, new_bytes) = (self.groups * format.group_bytes, groups * format.group_bytes);
        let mut old = std::mem::replace(&mut self.pages, Pages::new(self.lengths.len() * new_bytes)?);
        self.groups = groups;
        let at_once = (MOVED_AT_ONCE / new_bytes).max(2);
        for (wave, shards) in self.pages[..self.lengths.len() * new_bytes].chunks_mut(at_once * new_bytes).enumerate() {
            let shards = shards.par_chunks_mut(new_bytes).zip(wave * at_once..usize::MAX);
            shards.try_for_each(|(bytes, shard)| -> io::Result<()> {
                touch(bytes, stop)?;
                let mut new = Shard { bytes, format, groups, length: &mut 0 };
                for (moved, start) in
                    (shard * old_bytes..(shard + 1) * old_bytes).step_by(format.group_bytes).enumerate()
                {
                    if moved.is_multiple_of(GROUPS_BETWEEN_POLLS) && stop() {
                        return Err(io::ErrorKind::Interrupted.into());
                    }
                    new.take_group(&old[start..]);
                }
                Ok(())
            })?;
            old.release(((wave + 1) * at_once * old_bytes).min(old.len()));
        }
        Ok(())
    }
}

impl Shard<'_> {
    /// A quick filter before `insert`: drops each keyed state that the first slot with its tag holds. That is most of
    /// the candidates. It has no branch to mispredict, and works in passes that each ask for the memory of the next.
    #[inline(always)]
    pub fn drop_most_known(&self, words: usize, states: &mut Vec<u64>) {
        let (Format { key_bytes, tail_bytes, slot_bytes, group_bytes, .. }, bytes) = (self.format, &*self.bytes);
        let ask = |key: &u64| {
            let group = self.home(self.shorten(*key));
            prefetch(bytes, group);
            prefetch(bytes, group + SLOTS);
            group
        };
        let (mut groups, mut places, mut kept, all) = ([0; PASS], [0; PASS], 0, &mut states[..]);
        groups.iter_mut().zip(all.iter().step_by(words)).for_each(|(group, key)| *group = ask(key));
        for start in (0..all.len()).step_by(PASS * words) {
            let (pass, later) = all[start..].split_at((PASS * words).min(all.len() - start));
            let mut unknown = 0u64;
            for (index, state) in (0..PASS).zip(pass.chunks_exact(words)) {
                let (group, tag) = (groups[index], self.shorten(state[0]) as u8);
                let slot = (matching(self.head(group), tag) | 1 << HEAD).trailing_zeros() as usize;
                unknown |= u64::from(slot >= usize::from(bytes[group + SLOTS])) << index;
                places[index] = group + HEAD + (slot % HEAD).min(SLOTS - 1) * slot_bytes;
                if group_bytes != 64 {
                    prefetch(bytes, places[index]);
                    prefetch(bytes, places[index] + slot_bytes - 1);
                }
            }
            for (index, state) in (0..PASS).zip(pass.chunks_exact(words)) {
                let mut difference = read(bytes, places[index], key_bytes) ^ self.shorten(state[0]) >> 8;
                for (offset, word) in (0..).step_by(8).zip(&state[1..]).filter(|_| tail_bytes > 0) {
                    difference |= read(bytes, places[index] + key_bytes + offset, tail_bytes - offset) ^ word;
                }
                unknown |= u64::from(difference != 0) << index;
                groups[index] = later.get(index * words).map_or(0, ask);
            }
            for from in set_bits(unknown).map(|index| start + index * words) {
                (0..words).for_each(|word| all[kept + word] = all[from + word]);
                kept += words;
            }
        }
        states.truncate(kept);
    }

    /// Adds the states of a group of a smaller table, which are known to be new.
    fn take_group(&mut self, old: &[u8]) {
        let Format { key_bytes, slot_bytes, .. } = self.format;
        for slot in 0..usize::from(old[SLOTS]) {
            let at = HEAD + slot * slot_bytes;
            let mut group = self.home(read(old, at, key_bytes) << 8 | u64::from(old[slot]));
            while usize::from(self.bytes[group + SLOTS]) == SLOTS {
                group = self.next(group);
            }
            let new = self.claim(group, old[slot]);
            (0..slot_bytes).step_by(8).for_each(|offset| {
                self.write(new + offset, slot_bytes - offset, read(old, at + offset, slot_bytes - offset))
            });
        }
    }

    /// Writes a value's low bytes and no others: reading the word first would stall on the write before it.
    #[inline(always)]
    fn write(&mut self, at: usize, length: usize, value: u64) {
        let (bytes, place) = (value.to_le_bytes(), &mut self.bytes[at..at + length.min(8)]);
        let end = place.len();
        match end {
            4.. => {
                place[..4].copy_from_slice(&bytes[..4]);
                place[end - 4..].copy_from_slice(&(value >> (8 * (end - 4))).to_le_bytes()[..4]);
            }
            2.. => {
                place[..2].copy_from_slice(&bytes[..2]);
                place[end - 1] = (value >> (8 * (end - 1))) as u8;
            }
            _ => place[0] = bytes[0],
        }
    }

    #[inline(always)]
    fn head(&self, group: usize) -> &[u8; HEAD] {
        self.bytes[group..group + HEAD].try_into().unwrap_or(&[0; HEAD])
    }

    /// The bits of a key that are stored.
    #[inline(always)]
    fn shorten(&self, key: u64) -> u64 {
        key << self.format.shard_bits >> (64 - self.format.short_bits)
    }

    /// The start of the first group that may hold a key.
    #[inline(always)]
    fn home(&self, short: u64) -> usize {
        scale(short << (64 - self.format.short_bits), self.groups) * self.format.group_bytes
    }

    #[inline(always)]
    fn next(&self, group: usize) -> usize {
        let next = group + self.format.group_bytes;
        if next == self.groups * self.format.group_bytes { 0 } else { next }
    }

    /// Takes a group's next slot, and returns where it starts.
    #[inline(always)]
    fn claim(&mut self, group: usize, tag: u8) -> usize {
        let slot = usize::from(self.bytes[group + SLOTS]);
        self.bytes[group + slot] = tag;
        self.bytes[group + SLOTS] += 1;
        group + HEAD + slot * self.format.slot_bytes
    }
}

impl Visits for Shard<'_> {
    /// `drop_most_known` has fetched the first group, so this asks for the next.
    #[inline(always)]
    fn prefetch(&self, key: u64) {
        let group = self.home(self.shorten(key));
        prefetch(self.bytes, group + self.format.group_bytes);
        prefetch(self.bytes, group + self.format.group_bytes + HEAD);
    }

    #[inline(always)]
    fn insert(&mut self, key: u64, tail: &[u64]) -> bool {
        let (Format { key_bytes, tail_bytes, slot_bytes, .. }, short) = (self.format, self.shorten(key));
        let (tag, middle, mut group) = (short as u8, short >> 8, self.home(short));
        let tail = if tail_bytes == 0 { &[] } else { tail };
        loop {
            let bytes = &*self.bytes;
            let head = self.head(group);
            for slot in set_bits(matching(head, tag) & ((1 << (head[SLOTS] & 15)) - 1)) {
                let at = group + HEAD + slot * slot_bytes;
                let same_word = |(index, word): (usize, &u64)| {
                    read(bytes, at + key_bytes + 8 * index, tail_bytes - 8 * index) == *word
                };
                if read(bytes, at, key_bytes) == middle && tail.iter().enumerate().all(same_word) {
                    return false;
                }
            }
            if usize::from(head[SLOTS]) < SLOTS {
                break;
            }
            group = self.next(group);
        }
        let at = self.claim(group, tag);
        self.write(at, key_bytes, middle);
        for (index, word) in tail.iter().enumerate() {
            self.write(at + key_bytes + 8 * index, tail_bytes - 8 * index, *word);
        }
        *self.length += 1;
        true
    }
}
