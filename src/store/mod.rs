//! Visited sets: exact, fingerprint and bitstate, and the log of states in the order they were found.
//!
//! States are split into shards by the top bits of their key. A shard has one owner at a time, so no store has a lock,
//! an atomic or a shared counter, and what it accepts never depends on how threads interleave.

mod bits;
mod estimate;
mod key;
mod log;
mod pages;
mod table;

use std::io;

use multiversion::multiversion;

pub use bits::BitField;
pub use estimate::Coverage;
pub use key::{Keyer, digest, scramble};
pub use log::{Log, Scratch};
pub use pages::{Pages, prefetch};

use self::table::Table;
use crate::model::layout::for_width;

/// How visited states are remembered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, bincode::Encode, bincode::Decode)]
pub enum StoreKind {
    Exact,
    /// Only this many bits of each state's hash.
    Fingerprint {
        bits: u32,
    },
    /// This many bits set in a field for each state.
    Bitstate {
        hashes: u32,
    },
}

/// As the command line asks for it.
impl std::fmt::Display for StoreKind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Exact => write!(f, "--store exact"),
            Self::Fingerprint { bits } => write!(f, "--store fingerprint --fingerprint-bits {bits}"),
            Self::Bitstate { hashes } => write!(f, "--store bitstate --hashes {hashes}"),
        }
    }
}

/// What all shards of one search have in common.
#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    pub keyer: Keyer,
    pub kind: StoreKind,
    /// There are `2^shard_bits` shards.
    pub shard_bits: u32,
    /// The memory of one shard.
    pub shard_bytes: usize,
}

impl Geometry {
    #[inline]
    pub fn shard_of(&self, key: u64) -> usize {
        (key >> (64 - self.shard_bits)) as usize
    }
}

enum Visited {
    Table(Table),
    Bits(BitField),
}

/// The visited sets of some neighbouring shards, in one piece of memory that is large enough for huge pages.
pub struct Bank {
    visited: Visited,
    keyer: Keyer,
}

/// How many candidates ahead the memory is asked for.
const PREFETCH_DISTANCE: usize = 24;

impl Bank {
    /// `number` tells a search's banks apart.
    pub fn new(geometry: &Geometry, shards: usize, number: usize) -> Self {
        let visited = match geometry.kind {
            StoreKind::Bitstate { hashes } => Visited::Bits(BitField::new(shards, geometry.shard_bytes, hashes, 0)),
            StoreKind::Exact | StoreKind::Fingerprint { .. } => Visited::Table(Table::new(geometry, shards, number)),
        };
        Self { visited, keyer: geometry.keyer }
    }

    /// Makes room for so many more states in each shard, even if all are new. Fails if the memory does not allow it.
    pub fn reserve(&mut self, counts: &[usize]) -> io::Result<()> {
        match &mut self.visited {
            _ if counts.iter().all(|count| *count == 0) => Ok(()),
            Visited::Table(table) => table.reserve(counts),
            Visited::Bits(bits) => bits.reserve(),
        }
    }

    /// Puts states into an order that does not depend on the one they were in. `scratch` is room to work in.
    pub fn sort(&self, states: &mut Vec<u64>, scratch: &mut Vec<u64>) {
        match self.keyer.words {
            1 => states.sort_unstable(),
            2 => {
                states.as_chunks_mut().0.sort_unstable_by_key(|[low, high]| u128::from(*high) << 64 | u128::from(*low))
            }
            words => {
                std::mem::swap(states, scratch);
                let mut sorted: Vec<&[u64]> = scratch.chunks_exact(words).collect();
                sorted.sort_unstable();
                states.clear();
                sorted.into_iter().for_each(|state| states.extend_from_slice(state));
            }
        }
    }

    /// Inserts [keyed](Keyer::key_all) states of one of the bank's shards, for which room was reserved. Leaves the new
    /// ones in `states`, in order and no longer keyed.
    pub fn keep_new(&mut self, shard: usize, states: &mut Vec<u64>) {
        for_width!(self.keyer.words, self.keep_new_of(shard, states));
        self.keyer.unkey_all(states);
    }

    fn keep_new_of<const W: usize>(&mut self, shard: usize, states: &mut Vec<u64>) {
        match &mut self.visited {
            Visited::Table(table) => filter_by_table::<W>(table.shard(shard), self.keyer, states),
            Visited::Bits(bits) => filter(&mut bits.shard(shard), self.keyer.width::<W>(), states),
        }
    }

    /// The memory in use, and how much of it is taken: slots of a table, or bits of a field.
    pub fn occupancy(&self) -> Occupancy {
        match &self.visited {
            Visited::Table(table) => table.occupancy(),
            Visited::Bits(bits) => bits.occupancy(),
        }
    }
}

/// One shard's visited set.
pub trait Visits {
    /// Asks for the memory that inserting this key will need.
    fn prefetch(&self, key: u64);

    /// True if the state is new. `tail` is its words after the first.
    fn insert(&mut self, key: u64, tail: &[u64]) -> bool;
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

#[derive(Clone, Copy, Debug, Default, bincode::Encode, bincode::Decode)]
pub struct Occupancy {
    pub bytes: u64,
    pub taken: u64,
    pub places: u64,
}

impl Occupancy {
    pub fn fill(&self) -> f64 {
        self.taken as f64 / self.places.max(1) as f64
    }
}

impl std::iter::Sum for Occupancy {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |a, b| Self {
            bytes: a.bytes + b.bytes,
            taken: a.taken + b.taken,
            places: a.places + b.places,
        })
    }
}
