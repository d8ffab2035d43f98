//! When a search starts to keep its states [compressed](crate::store::Tree).
//!
//! Compression pays only if the halves of states recur. Where one half alone tells nearly all states apart, it costs
//! both time and memory. So a search starts without it, and tries it on the states that it has each time they have
//! grown fourfold. The first trial that saves enough is kept, for good. Each rank decides by itself, since codes never
//! leave it.

use super::shards::{ReadBuffer, Shards, pieces};
use super::{Limit, Resources};
use crate::store::{Geometry, Tree};

/// The number of states at the first trial, unless the memory is so small that they would not fit.
const FIRST_TRIAL: u64 = 1 << 17;
const GROWTH_BETWEEN_TRIALS: u64 = 4;

/// A trial succeeds if the tree takes at most one part in so many of the states' own bytes.
const LEAST_SAVING: u64 = 3;

/// A trial may be given up after so many states, and one part in so many of all.
const SMALLEST_SAMPLE: u64 = 8192;
const SAMPLE_SHARE: u64 = 32;

pub struct Compression {
    next_trial: u64,
}

impl Compression {
    pub fn new(geometry: &Geometry, memory: u64) -> Self {
        Self { next_trial: FIRST_TRIAL.min(memory / (4 * geometry.keyer.state_bytes() as u64)).max(1) }
    }

    /// Compresses the shards if a trial is due and succeeds. After a failure their logs are as they were, but the
    /// search cannot go on.
    pub fn consider(&mut self, shards: &mut Shards, resources: &Resources) -> Result<(), Limit> {
        if shards.geometry.is_compressed || shards.states() < self.next_trial {
            return Ok(());
        }
        self.next_trial = shards.states() * GROWTH_BETWEEN_TRIALS;
        let (keyer, clock) = (shards.geometry.keyer, &resources.clock);
        let most_bytes = (shards.states() * keyer.state_bytes() as u64 / LEAST_SAVING).min(shards.spare_bytes());
        let mut tree = Tree::new(keyer.words, resources.pool.current_num_threads());
        let (total, mut seen) = (shards.states(), 0);
        let learnt = each_piece(shards, resources, |_, states| {
            let spare = most_bytes.saturating_sub(tree.bytes());
            tree.learn(states, spare, &|| clock.limit().is_some()).map_err(|_| Limit::Memory)?;
            seen += (states.len() / keyer.words) as u64;
            // The first shards are a random sample, since a state's hash chooses its shard.
            let is_sample = seen >= SMALLEST_SAMPLE.max(total / SAMPLE_SHARE);
            let is_hopeless = is_sample && tree.forecast_bytes(seen, seen as f64 / total as f64) > most_bytes;
            if is_hopeless { Err(Limit::Memory) } else { Ok(()) }
        });
        match learnt {
            Err(Limit::Memory) => return Ok(()),
            other => other?,
        }
        let mut compressed = shards.make_way_for(tree, resources);
        for (index, shard) in shards.all().iter().enumerate() {
            compressed.reserve_to_restore(index, shard.log.len(), clock)?;
            compressed.restore_levels(index, shard.levels.clone());
        }
        each_piece(shards, resources, |shard, states| compressed.restore_states(shard, states, clock))?;
        *shards = compressed;
        Ok(())
    }
}

/// Gives `take` all states, a piece of one shard at a time.
fn each_piece(
    shards: &Shards,
    resources: &Resources,
    mut take: impl FnMut(usize, &[u64]) -> Result<(), Limit>,
) -> Result<(), Limit> {
    let (mut buffer, mut states) = (ReadBuffer::default(), Vec::new());
    for (index, shard) in shards.all().iter().enumerate() {
        for piece in pieces(0..shard.log.len()) {
            resources.clock.limit().map_or(Ok(()), Err)?;
            states.clear();
            shards.read(index, piece, &mut buffer, &mut states)?;
            take(index, &states)?;
        }
    }
    Ok(())
}
