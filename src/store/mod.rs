//! Visited sets: exact, fingerprint and bitstate, and the log of states in the order they were found.
//!
//! States are split into shards by the top bits of their key. A shard has one owner at a time, so no store has a lock,
//! an atomic or a shared counter, and what it accepts never depends on how threads interleave.

mod bits;
mod dictionary;
mod estimate;
mod key;
mod log;
mod pages;
mod table;
mod tree;
mod visited;

pub use bits::BitField;
pub use estimate::Coverage;
pub use key::{Keyer, digest, scramble};
pub use log::{Log, Scratch};
pub use pages::{Pages, prefetch};
pub use tree::Tree;
pub use visited::VisitedSets;

/// A state of fewer words takes hardly more room than its code in a [`Tree`] would.
const NARROWEST_COMPRESSED: usize = 4;

/// Asked now and then during long work, which gives up once it is true.
pub type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

/// How visited states are remembered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
    /// The visited sets and logs hold the codes of a [`Tree`] in place of states.
    pub is_compressed: bool,
}

impl Geometry {
    #[inline]
    pub fn shard_of(&self, key: u64) -> usize {
        (key >> (64 - self.shard_bits)) as usize
    }

    pub fn is_compressible(&self) -> bool {
        self.kind == StoreKind::Exact && self.keyer.words >= NARROWEST_COMPRESSED
    }

    /// The keyer for what the visited sets and logs hold: states, or their codes of one word.
    pub fn stored(&self) -> Keyer {
        if self.is_compressed { Keyer::new(64) } else { self.keyer }
    }
}

/// One shard's visited set.
pub trait Visits {
    /// Asks for the memory that inserting this key will need.
    fn prefetch(&self, key: u64);

    /// True if the state is new. `tail` is its words after the first.
    fn insert(&mut self, key: u64, tail: &[u64]) -> bool;
}

/// The memory in use, and how many of its places are taken: slots of a table, or bits of a field.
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
