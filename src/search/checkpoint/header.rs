//! What a checkpoint says of its search, whatever its version.

use crate::interpret::Plan;
use crate::model::Model;
use crate::search::shards::Levels;
use crate::search::tally::Tally;
use crate::store::StoreKind;

/// What must be the same for a checkpoint to fit, as the complaint if it is not.
pub const SUBJECTS: [&str; 5] = [
    "the model's files have changed",
    "it was made with other parameters or tables",
    "it was made from other initial states",
    "it was made for other properties",
    "it was made with other reductions",
];

/// One for each of the `SUBJECTS`.
pub type Digests = [u64; SUBJECTS.len()];

pub struct Header {
    pub digests: Digests,
    pub store: StoreKind,
    pub shard_bytes: u64,
    pub tally: Tally,
    /// Each shard's levels and number of states.
    pub shards: Vec<(Levels, u64)>,
}

impl Header {
    /// Whether the counts agree with each other, so that a search can trust them.
    pub fn is_consistent(&self, model: &Model, plan: &Plan) -> bool {
        let tally = &self.tally;
        let shard_is_sound = |(levels, length): &(Levels, u64)| {
            levels.ends.is_sorted_by(|a, b| a.0 < b.0 && a.1 < b.1)
                && levels.ends.last().is_none_or(|(depth, _)| *depth <= tally.depth)
                && levels.cursor <= levels.end()
                && levels.end() <= *length
                && *length < 1 << 44
        };
        let total = |of: fn(&(Levels, u64)) -> u64| self.shards.iter().map(of).fold(0, u64::saturating_add);
        let mut witnesses = tally.witnesses.iter().flatten();
        (256..=1 << 20).contains(&self.shards.len())
            && self.shards.len().is_power_of_two()
            && self.shards.iter().all(shard_is_sound)
            && tally.states == total(|(_, length)| *length)
            && tally.through_level == total(|(levels, _)| levels.end())
            && tally.level_left == total(|(levels, _)| levels.end() - levels.cursor)
            && tally.level_left <= tally.level_size
            && (1..1 << 20).contains(&tally.segment)
            && u64::from(tally.depth) < tally.states
            && tally.transitions < 1 << 63
            && tally.witnesses.len() == plan.watch.findings().len()
            && witnesses.all(|witness| witness.depth <= tally.depth && model.is_valid(&witness.state))
    }
}
