//! A number for each state of a complete search, in three bytes a state however wide the states are.
//!
//! States are numbered in the order of their keys, which no detail of the search affects. A key's top bits choose a
//! bucket, and its next 16 bits are stored as a tag. Every state that is looked up is known to be present, so a tag that
//! occurs once in its bucket identifies it with certainty. The few states that share a tag are kept in full.

use ahash::AHashMap;

use super::logged::Logged;
use super::packed::{Packed, bits_for};
use super::{Outcome, Undecided, internal_error};
use crate::search::Limit;
use crate::store::{Keyer, Pages, prefetch};

/// So many tags are compared at once. A bucket has four to eight on average.
const WINDOW: usize = 16;

/// So many lookups overlap their waits for memory.
const IN_FLIGHT: usize = 512;

/// Building the numbering and the letters takes about so many bytes for each state.
const BYTES_TO_BUILD: u64 = 10;

pub struct Numbering {
    keyer: Keyer,
    bucket_bits: u32,
    /// The first number in each bucket, and then the number of states.
    buckets: Packed,
    /// Two bytes for each state, and a window to spare.
    tags: Pages,
    /// By their keyed form.
    sharing_a_tag: AHashMap<Vec<u64>, u32>,
}

impl Numbering {
    pub fn new(logged: &Logged) -> Outcome<Self> {
        let (keyer, count) = (logged.keyer, logged.states);
        if count >= u64::from(u32::MAX) {
            return Err(Undecided::TooLarge);
        }
        logged.keep_limits(count * BYTES_TO_BUILD)?;
        let bucket_bits = (count / 4).max(256).ilog2();
        let mut numbering = Self {
            keyer,
            bucket_bits,
            buckets: Packed::new((1 << bucket_bits) + 1, bits_for(count))?,
            tags: Pages::new(2 * (count as usize + WINDOW)).map_err(|_| Limit::Memory)?,
            sharing_a_tag: AHashMap::new(),
        };
        let keyed = |first: u32, states: &[u64]| {
            let mut states = states.to_vec();
            keyer.key_all(&mut states);
            Ok((first, states))
        };
        let mut next_bucket = 0;
        logged.in_order(keyed, |(first, states)| numbering.add(first, &states, &mut next_bucket))?;
        (next_bucket..=1 << bucket_bits).for_each(|bucket| numbering.buckets.set(bucket, count));
        Ok(numbering)
    }

    /// Adds the keyed states of one shard. No two shards share both a bucket and a tag.
    fn add(&mut self, first: u32, states: &[u64], next_bucket: &mut u64) -> Outcome<()> {
        let mut before: Option<&[u64]> = None;
        for (state, number) in states.chunks_exact(self.keyer.words).zip(first..) {
            let (bucket, tag) = self.place(state[0]);
            if bucket + 1 < *next_bucket {
                return Err(internal_error("the shards are not in the order of their keys"));
            }
            (*next_bucket..=bucket).for_each(|bucket| self.buckets.set(bucket, number.into()));
            *next_bucket = bucket + 1;
            self.tags.as_chunks_mut().0[number as usize] = tag.to_ne_bytes();
            if let Some(before) = before.replace(state).filter(|before| self.place(before[0]) == (bucket, tag)) {
                self.sharing_a_tag.extend([(before.to_vec(), number - 1), (state.to_vec(), number)]);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn place(&self, key: u64) -> (u64, u16) {
        (key >> (64 - self.bucket_bits), (key >> (48 - self.bucket_bits)) as u16)
    }

    /// Replaces `numbers` by those of `states`, and leaves the states in their keyed form.
    pub fn numbers(&self, states: &mut [u64], numbers: &mut Vec<u32>) -> Outcome<()> {
        let (words, tags) = (self.keyer.words, self.tags.as_chunks::<2>().0);
        self.keyer.key_all(states);
        numbers.clear();
        let mut ranges = [(0u32, 0u32); IN_FLIGHT];
        for group in states.chunks(IN_FLIGHT * words) {
            let group = group.chunks_exact(words);
            group.clone().for_each(|state| self.buckets.prefetch(self.place(state[0]).0));
            for (state, range) in group.clone().zip(&mut ranges) {
                let bucket = self.place(state[0]).0;
                *range = (self.buckets.get(bucket) as u32, self.buckets.get(bucket + 1) as u32);
                prefetch(tags, range.0 as usize);
                prefetch(tags, range.0 as usize + WINDOW - 1);
            }
            for (state, range) in group.zip(&ranges) {
                let (start, end) = (range.0 as usize, range.1 as usize);
                let tag = self.place(state[0]).1;
                let window = tags[start..start + WINDOW].iter().enumerate();
                let equal =
                    window.fold(0u16, |mask, (at, found)| mask | u16::from(u16::from_ne_bytes(*found) == tag) << at);
                let equal = u32::from(equal) & ((1 << (end - start).min(WINDOW)) - 1);
                numbers.push(if equal.is_power_of_two() && end - start <= WINDOW {
                    start as u32 + equal.trailing_zeros()
                } else {
                    self.number_in_crowd(state, start..end)?
                });
            }
        }
        Ok(())
    }

    #[cold]
    fn number_in_crowd(&self, state: &[u64], mut bucket: std::ops::Range<usize>) -> Outcome<u32> {
        let (tags, tag) = (self.tags.as_chunks::<2>().0, self.place(state[0]).1.to_ne_bytes());
        let by_tag = || bucket.find(|number| tags[*number] == tag).map(|number| number as u32);
        let number = self.sharing_a_tag.get(state).copied().or_else(by_tag);
        number.ok_or_else(|| internal_error("a successor is not among the states of the search"))
    }
}
