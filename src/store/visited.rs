//! The visited sets of some neighbouring shards, whatever their kind.

use std::io;

use multiversion::multiversion;

use super::bits::BitField;
use super::table::{self, Table};
use super::{Geometry, Keyer, Occupancy, Stop, StoreKind, Visits};
use crate::model::layout::for_width;

/// How many candidates ahead the memory is asked for.
const PREFETCH_DISTANCE: usize = 24;

enum Sets {
    Table(Table),
    Bits(BitField),
}

/// Several shards share one piece of memory, so that it is large enough for huge pages.
pub struct VisitedSets {
    sets: Sets,
    keyer: Keyer,
}

impl VisitedSets {
    /// Those with different values of `number` grow at different times.
    pub fn new(geometry: &Geometry, shards: usize, number: usize) -> Self {
        let sets = match geometry.kind {
            StoreKind::Bitstate { hashes } => Sets::Bits(BitField::new(shards, geometry.shard_bytes, hashes, 0)),
            StoreKind::Exact | StoreKind::Fingerprint { .. } => Sets::Table(Table::new(geometry, shards, number)),
        };
        Self { sets, keyer: geometry.stored() }
    }

    /// Makes room for so many candidates in each of some shards, even if all are new. Fails if a shard would take more
    /// than `shard_bytes`. It also fails once `stop` is true, and the sets must then not be used again.
    pub fn reserve(
        &mut self,
        arrivals: impl Iterator<Item = (usize, usize)>,
        shard_bytes: usize,
        stop: Stop,
    ) -> io::Result<()> {
        match &mut self.sets {
            Sets::Table(table) => table.reserve(arrivals, shard_bytes, stop),
            Sets::Bits(bits) => bits.reserve_until(stop),
        }
    }

    /// Puts candidates into an order that does not depend on the one they were in. `scratch` is room to work in.
    pub fn sort(&self, states: &mut Vec<u64>, scratch: &mut Vec<u64>) {
        match self.keyer.words {
            1 => states.sort_unstable(),
            2 => {
                states.as_chunks_mut().0.sort_unstable_by_key(|[low, high]| u128::from(*high) << 64 | u128::from(*low))
            }
            words => {
                std::mem::swap(states, scratch);
                // Keys nearly always differ, so the states themselves are seldom read.
                let mut sorted: Vec<(u64, &[u64])> =
                    scratch.chunks_exact(words).map(|state| (state[0], state)).collect();
                sorted.sort_unstable();
                sorted.dedup();
                states.clear();
                sorted.into_iter().for_each(|(_, state)| states.extend_from_slice(state));
            }
        }
    }

    /// Inserts [keyed](Keyer::key_all) candidates of one shard, for which room was reserved. Leaves the new ones in
    /// `states`, in order and no longer keyed.
    pub fn keep_new(&mut self, shard: usize, states: &mut Vec<u64>) {
        for_width!(self.keyer.words, self.keep_new_of(shard, states));
        self.keyer.unkey_all(states);
    }

    fn keep_new_of<const W: usize>(&mut self, shard: usize, states: &mut Vec<u64>) {
        match &mut self.sets {
            Sets::Table(table) => filter_by_table::<W>(table.shard(shard), self.keyer, states),
            Sets::Bits(bits) => filter(&mut bits.shard(shard), self.keyer.width::<W>(), states),
        }
    }

    pub fn occupancy(&self) -> Occupancy {
        match &self.sets {
            Sets::Table(table) => table.occupancy(),
            Sets::Bits(bits) => bits.occupancy(),
        }
    }
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2"))]
fn filter_by_table<const W: usize>(mut shard: table::Shard, keyer: Keyer, states: &mut Vec<u64>) {
    shard.drop_most_known(keyer.width::<W>(), states);
    filter(&mut shard, keyer.width::<W>(), states);
}

#[inline(always)]
fn filter(set: &mut impl Visits, words: usize, states: &mut Vec<u64>) {
    states.iter().step_by(words).take(PREFETCH_DISTANCE).for_each(|key| set.prefetch(*key));
    let (mut kept, all) = (0, &mut states[..]);
    for at in (0..all.len() / words).map(|index| index * words) {
        if let Some(later) = all.get(at + PREFETCH_DISTANCE * words) {
            set.prefetch(*later);
        }
        if set.insert(all[at], &all[at..][1..words]) {
            (0..words).for_each(|word| all[kept + word] = all[at + word]);
            kept += words;
        }
    }
    states.truncate(kept);
}
