//! Exploring a model: breadth first, as a swarm, and for liveness; on one machine or on many.

mod agreement;
mod audit;
mod breadth_first;
mod checkpoint;
pub mod cluster;
mod compression;
mod engine;
mod expander;
mod graph;
pub mod liveness;
pub mod memory;
#[cfg(feature = "mpi")]
mod mpi;
mod outbox;
mod pace;
mod paths;
mod round;
mod shards;
pub mod shorten;
mod summary;
pub mod swarm;
mod tally;
mod threads;
mod traced;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub use breadth_first::Search;
pub use checkpoint::ModelMark;
pub use expander::non_commuting;
pub use graph::Graph;
pub use pace::Grace;
pub use summary::Summary;
pub use tally::{Witness, needs_trace};
pub use threads::{on_deep_stack, thread_pool};

use self::cluster::Cluster;
use crate::interpret::Finding;
use crate::store::StoreKind;

/// Why a search ended before it had seen everything. The gravest reason comes first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, bincode::Encode, bincode::Decode)]
pub enum Limit {
    /// The scratch file failed, with this cause.
    Disk(String),
    Memory,
    Interrupt,
    Time,
    Depth,
    /// Every property was decided.
    Decided,
    /// A swarm did all the runs that it was asked for.
    Runs,
    /// It was given up in favour of another method, or because it would not have fitted.
    TooLong,
}

impl std::fmt::Display for Limit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Disk(cause) => write!(f, "the scratch file failed ({cause}; see `--scratch`)"),
            Self::Memory => f.write_str("the memory is full"),
            Self::Interrupt => f.write_str("it was interrupted"),
            Self::Time => f.write_str("the time limit was reached"),
            Self::Depth => f.write_str("the depth limit was reached"),
            Self::Decided => f.write_str("every property was decided"),
            Self::Runs => f.write_str("all its runs were made"),
            Self::TooLong => f.write_str("it would have taken too long"),
        }
    }
}

/// Tells from what has been found, and the number of states so far, whether a search may stop.
pub type Enough<'a> = &'a (dyn Fn(&dyn Fn(Finding) -> bool, u64) -> bool + Sync);

/// How far a search has come.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    pub depth: u32,
    pub states: u64,
    pub transitions: u64,
    /// How much of the present level is done, and its size.
    pub level: (u64, u64),
    /// In a proof, in place of the rest: how many obligations are met, and how many there are.
    pub obligations: Option<(usize, usize)>,
}

#[derive(Clone, Debug, Default)]
pub struct Checkpoints {
    pub save_to: Option<PathBuf>,
    pub every: Duration,
    pub resume_from: Option<PathBuf>,
}

/// The machine that a search runs on, and its bounds.
#[derive(Clone)]
pub struct Resources<'a> {
    pub pool: &'a rayon::ThreadPool,
    pub cluster: &'a dyn Cluster,
    pub store: StoreKind,
    /// For each process.
    pub memory: u64,
    pub scratch: PathBuf,
    pub max_depth: Option<u32>,
    pub clock: Clock,
    pub checkpoints: Checkpoints,
    /// Audit the reductions on every state, not on a sample.
    pub audit_all: bool,
    pub progress: &'a (dyn Fn(Progress) + Sync),
}

impl<'a> Resources<'a> {
    /// An exact search on this machine, with no bound but its memory.
    pub fn plain(pool: &'a rayon::ThreadPool) -> Self {
        Self {
            pool,
            cluster: &cluster::Alone,
            store: StoreKind::Exact,
            memory: memory::default_budget(),
            scratch: std::env::temp_dir(),
            max_depth: None,
            clock: Clock::default(),
            checkpoints: Checkpoints::default(),
            audit_all: false,
            progress: &|_| {},
        }
    }
}

/// Tells when to stop early.
#[derive(Clone, Debug, Default)]
pub struct Clock {
    pub deadline: Option<Instant>,
    pub interrupted: Arc<AtomicBool>,
}

impl Clock {
    pub fn limit(&self) -> Option<Limit> {
        if self.interrupted.load(Ordering::Relaxed) {
            return Some(Limit::Interrupt);
        }
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline).then_some(Limit::Time)
    }
}

impl Checkpoints {
    pub const USUAL_INTERVAL: std::time::Duration = std::time::Duration::from_secs(600);
}
