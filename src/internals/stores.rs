//! A visited set that several threads fill, as a search does it.

use rayon::prelude::*;

use crate::store::{Geometry, Keyer, StoreKind, VisitedSets};

const SHARD_BITS: u32 = 8;
const SHARDS: usize = 1 << SHARD_BITS;
const TASKS: usize = 8;
const ROUND: usize = 4096 * SHARDS;

/// Inserts states of 64 bits into an empty exact store, in rounds of two phases, on the threads of the current pool.
/// Returns how many were new.
pub fn insert_in_rounds(states: &[u64]) -> usize {
    let (keyer, shard_bytes) = (Keyer::new(64), 32 * states.len());
    let geometry =
        Geometry { keyer, kind: StoreKind::Exact, shard_bits: SHARD_BITS, shard_bytes, is_compressed: false };
    let mut groups: Vec<VisitedSets> =
        (0..TASKS).map(|number| VisitedSets::new(&geometry, SHARDS / TASKS, number)).collect();
    let (mut outboxes, mut new) = (vec![vec![Vec::new(); SHARDS]; TASKS], 0);
    for round in states.chunks(ROUND) {
        outboxes.iter_mut().flatten().for_each(Vec::clear);
        outboxes.par_iter_mut().zip(round.par_chunks(ROUND / TASKS)).for_each(|(outboxes, states)| {
            states.iter().map(|state| keyer.key(&[*state])).for_each(|key| outboxes[geometry.shard_of(key)].push(key));
        });
        let absorb = |(number, visited): (usize, &mut VisitedSets)| {
            let (mut candidates, mut new) = (Vec::new(), 0);
            for shard in 0..SHARDS / TASKS {
                candidates.clear();
                outboxes.iter().for_each(|outboxes| candidates.extend(&outboxes[number * SHARDS / TASKS + shard]));
                let arrivals = std::iter::once((shard, candidates.len()));
                visited.reserve(arrivals, shard_bytes, &|| false).expect("the states fit");
                visited.keep_new(shard, &mut candidates);
                new += candidates.len();
            }
            new
        };
        new += groups.par_iter_mut().enumerate().map(absorb).sum::<usize>();
    }
    new
}
