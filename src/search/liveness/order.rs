//! The states, roughly from the deepest to the initial ones.
//!
//! A depth-first search waits for memory at every step, since it cannot know where it goes next. But most steps of most
//! models lead deeper. So if the searches start from the deepest states, most find all their successors finished and end
//! at once, and what the next ones need can be fetched ahead. No result depends on this order.

use super::Outcome;
use super::logged::Logged;
use super::numbering::Numbering;
use super::packed::{Packed, bits_for};

/// Each shard is a random sample of the states, by depth. So slices at the same place in each hold like depths.
const MOST_SLICES: u64 = 256;

pub struct DeepestFirst {
    /// Each shard's first number and its size.
    shards: Vec<(u64, u64)>,
    /// For each shard, its states' numbers less the first, by depth.
    offsets: Packed,
    slices: u64,
}

impl DeepestFirst {
    pub fn new(logged: &Logged, numbering: &Numbering) -> Outcome<Self> {
        let largest = logged.largest_shard();
        let (mut shards, mut offsets) = (Vec::new(), Packed::new(logged.states, bits_for(largest))?);
        let numbered = |first: u32, mut states: Vec<u64>| {
            let mut numbers = Vec::new();
            numbering.numbers(&mut states, &mut numbers).map(|()| (first, numbers))
        };
        logged.by_shard(numbered, |(first, numbers)| {
            shards.push((first.into(), numbers.len() as u64));
            offsets.append(first.into(), numbers.iter().map(|number| u64::from(number - first)));
            Ok(())
        })?;
        Ok(Self { shards, offsets, slices: (largest / 16).clamp(1, MOST_SLICES) })
    }

    pub fn slices(&self) -> impl Iterator<Item = impl Iterator<Item = u32>> {
        (0..self.slices).rev().map(move |slice| {
            self.shards.iter().flat_map(move |(first, size)| {
                let [start, end] = [slice, slice + 1].map(|slice| first + size * slice / self.slices);
                (start..end).rev().map(move |index| (first + self.offsets.get(index)) as u32)
            })
        })
    }
}
