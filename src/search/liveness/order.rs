//! The states in slices, roughly from the deepest to the initial ones.

use rayon::prelude::*;

use super::Outcome;
use super::logged::Logged;
use super::numbering::Numbering;
use super::packed::{Packed, bits_for};

/// Each shard is a random sample of the states, by depth. So slices at the same place in each hold like depths.
const MOST_SLICES: u64 = 256;

const SHARDS_IN_A_PIECE: usize = 32;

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

    pub fn slices(&self) -> impl Iterator<Item = u64> + use<> {
        (0..self.slices).rev()
    }

    /// A slice's states, in pieces for several threads.
    pub fn pieces(&self, slice: u64) -> impl IndexedParallelIterator<Item = impl Iterator<Item = u32> + Send> {
        self.shards.par_chunks(SHARDS_IN_A_PIECE).map(move |shards| {
            shards.iter().flat_map(move |(first, size)| {
                let [start, end] = [slice, slice + 1].map(|slice| first + size * slice / self.slices);
                (start..end).rev().map(move |index| (first + self.offsets.get(index)) as u32)
            })
        })
    }
}
