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

pub use bits::BitField;
pub use estimate::Coverage;
pub use key::{Keyer, digest, scramble};
pub use log::{Log, Scratch};

use self::table::Table;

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
    pub fn shards(&self) -> usize {
        1 << self.shard_bits
    }

    #[inline]
    pub fn shard_of(&self, key: u64) -> usize {
        (key >> (64 - self.shard_bits)) as usize
    }
}

enum Visited {
    Table(Table),
    Bits(BitField),
}

/// The states whose keys start with the same bits.
pub struct Shard {
    visited: Visited,
    keyer: Keyer,
}

/// How many candidates ahead the memory is asked for.
const PREFETCH_DISTANCE: usize = 16;

/// Calls a function that is generic over the words of a state: compiled for the common widths, with 0 for any other.
macro_rules! for_width {
    ($words:expr, $receiver:ident.$function:ident($($argument:expr),*)) => {
        match $words {
            1 => $receiver.$function::<1>($($argument),*),
            2 => $receiver.$function::<2>($($argument),*),
            3 => $receiver.$function::<3>($($argument),*),
            _ => $receiver.$function::<0>($($argument),*),
        }
    };
}
pub(crate) use for_width;

impl Shard {
    pub fn new(geometry: &Geometry, index: usize) -> Self {
        let visited = match geometry.kind {
            StoreKind::Bitstate { hashes } => Visited::Bits(BitField::new(geometry.shard_bytes, hashes, 0)),
            StoreKind::Exact | StoreKind::Fingerprint { .. } => Visited::Table(Table::new(geometry, index)),
        };
        Self { visited, keyer: geometry.keyer }
    }

    /// Whether `count` more states would fit even if all were new.
    pub fn has_room(&self, count: usize) -> bool {
        match &self.visited {
            Visited::Table(table) => table.has_room(count),
            Visited::Bits(_) => true,
        }
    }

    /// Makes room for `count` more states, for which `has_room` was true.
    pub fn reserve(&mut self, count: usize) -> io::Result<()> {
        match &mut self.visited {
            Visited::Table(table) => table.reserve(count),
            Visited::Bits(bits) => bits.reserve(count),
        }
    }

    /// Inserts states for which room was reserved, and leaves the new ones in `states`, in order.
    pub fn keep_new(&mut self, states: &mut Vec<u64>, keys: &mut Vec<u64>) {
        for_width!(self.keyer.words, self.keep_new_of(states, keys));
    }

    fn keep_new_of<const W: usize>(&mut self, states: &mut Vec<u64>, keys: &mut Vec<u64>) {
        let (keyer, words) = (self.keyer, self.keyer.width::<W>());
        keys.clear();
        keys.extend(states.chunks_exact(words).map(|state| keyer.key(state)));
        match &mut self.visited {
            Visited::Table(table) => {
                filter(table, words, states, keys, Table::prefetch, |table, key, state| table.insert(key, &state[1..]))
            }
            Visited::Bits(bits) => {
                filter(bits, words, states, keys, BitField::prefetch, |bits, key, _| bits.insert(key))
            }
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

#[inline(always)]
fn filter<S>(
    set: &mut S,
    words: usize,
    states: &mut Vec<u64>,
    keys: &[u64],
    prefetch: impl Fn(&S, u64),
    insert: impl Fn(&mut S, u64, &[u64]) -> bool,
) {
    keys.iter().take(PREFETCH_DISTANCE).for_each(|key| prefetch(set, *key));
    let mut kept = 0;
    for (index, key) in keys.iter().enumerate() {
        if let Some(later) = keys.get(index + PREFETCH_DISTANCE) {
            prefetch(set, *later);
        }
        if insert(set, *key, &states[index * words..][..words]) {
            (0..words).for_each(|word| states[kept + word] = states[index * words + word]);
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
