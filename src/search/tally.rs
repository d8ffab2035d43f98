//! What a breadth-first search has counted and found.

use crate::interpret::Finding;
use crate::model::{Model, PropertyKind};

/// A state in which, or in a step from which, something was found.
///
/// Of all witnesses of a finding the least is reported. That makes it independent of threads and ranks.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, bincode::Encode, bincode::Decode)]
pub struct Witness {
    pub depth: u32,
    pub(super) key: u64,
    pub state: Vec<u64>,
}

impl Witness {
    pub(super) fn improves(best: &Option<Self>, depth: u32, key: u64, state: &[u64]) -> bool {
        best.as_ref().is_none_or(|best| (depth, key, state) < (best.depth, best.key, &best.state))
    }

    /// Keeps the lesser of `best` and the given state.
    pub(super) fn offer(best: &mut Option<Self>, depth: u32, key: u64, state: &[u64]) {
        if Self::improves(best, depth, key, state) {
            *best = Some(Self { depth, key, state: state.to_vec() });
        }
    }

    /// Keeps the lesser witness at each position.
    pub(super) fn merge(best: &mut [Option<Self>], others: &[Option<Self>]) {
        for (best, other) in best.iter_mut().zip(others) {
            other.iter().for_each(|other| Self::offer(best, other.depth, other.key, &other.state));
        }
    }
}

/// Whether a report shows the way to this finding, and not only that it occurred.
pub fn needs_trace(model: &Model, finding: Finding) -> bool {
    use Finding::*;
    match finding {
        Goal(id) => matches!(model[id].kind, PropertyKind::Reachable(_)),
        Premise(_) | StepPremise(_) | Condition(..) | Adverse(..) | InnerPremise(..) | UnsoundReduction
        | TooManyOrders(_) => false,
        Fired(..) | PriorityUsed(..) | Enabled(_) => false,
        _ => true,
    }
}

/// All that a search knows besides its states. It is the same on every rank.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    /// The level being expanded.
    pub depth: u32,
    pub states: u64,
    pub transitions: u64,
    /// The states of all levels up to and including the present one.
    pub through_level: u64,
    /// The states of the present level, and how many of them are still to be expanded.
    pub level_size: u64,
    pub level_left: u64,
    /// How many states each shard expands in the next round.
    pub segment: u64,
    /// For each watched finding, in the order of their flags.
    pub witnesses: Vec<Option<Witness>>,
}
