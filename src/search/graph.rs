//! The whole state graph in memory, with every state and event, for tracking a run through sets of states.

use rayon::prelude::*;

use super::breadth_first::Search;
use super::shards::pieces;
use super::{Limit, Resources};
use crate::interpret::Engine;
use crate::model::{Event, Model};
use crate::store::Keyer;

/// How many states one task expands.
const BATCH: usize = 4096;

/// The bytes for each state that the graph and the sets over it take, besides its words and edges.
const BYTES_PER_STATE: u64 = 64;

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub event: Event,
    pub target: u32,
}

struct Batch {
    /// Where each state's edges end.
    ends: Vec<u32>,
    edges: Vec<Edge>,
}

/// States are numbered in the order of their keys, which no detail of the search affects.
pub struct Graph {
    keyer: Keyer,
    states: Vec<u64>,
    /// The first state whose key has each value of the top bits.
    directory: Vec<u32>,
    batches: Vec<Batch>,
    pub initial: Vec<u32>,
}

impl Search<'_> {
    /// Every state of a complete, exact search on one rank, in the order of their keys.
    pub fn sorted_states(&self) -> Result<Vec<u64>, Limit> {
        let keyer = self.shards.geometry.keyer;
        let needed = self.tally.states * (8 * keyer.words as u64 + BYTES_PER_STATE) + 8 * self.tally.transitions;
        if needed > self.resources.memory || self.tally.states >= u64::from(NONE) {
            return Err(Limit::Memory);
        }
        let mut sorted = Vec::with_capacity(self.tally.states as usize * keyer.words);
        for (index, shard) in self.shards.all().iter().enumerate() {
            let mut states = Vec::new();
            pieces(0..shard.log.len()).try_for_each(|piece| self.read_states(index, piece, &mut states))?;
            let mut keyed: Vec<(u64, &[u64])> =
                states.chunks_exact(keyer.words).map(|state| (keyer.key(state), state)).collect();
            self.resources.pool.install(|| keyed.par_sort_unstable());
            sorted.extend(keyed.into_iter().flat_map(|(_, state)| state));
        }
        Ok(sorted)
    }
}

impl Graph {
    /// `engine` follows a labelled plan, and `states` are as [`Search::sorted_states`] gives them.
    pub fn new(model: &Model, engine: &dyn Engine, states: Vec<u64>, resources: &Resources) -> Result<Self, Limit> {
        let keyer = Keyer::new(model.layout.bits);
        let mut directory = vec![0u32; (states.len() / keyer.words).next_power_of_two().max(2) + 1];
        let shift = 64 - (directory.len() - 1).ilog2();
        states.chunks_exact(keyer.words).for_each(|state| directory[(keyer.key(state) >> shift) as usize + 1] += 1);
        (1..directory.len()).for_each(|index| directory[index] += directory[index - 1]);
        let mut graph = Self { keyer, states, directory, batches: Vec::new(), initial: Vec::new() };

        let clock = &resources.clock;
        let expand = |states: &[u64]| {
            clock.limit().map_or(Ok(()), Err)?;
            let (mut worker, mut batch) = (engine.worker(), Batch { ends: Vec::new(), edges: Vec::new() });
            let mut targets = Vec::new();
            for state in states.chunks_exact(keyer.words) {
                let expansion = worker.expand(state);
                for (event, target) in expansion.labelled(keyer.words) {
                    batch.edges.push(Edge { event, target: NONE });
                    targets.extend_from_slice(target);
                }
                batch.ends.push(batch.edges.len() as u32);
            }
            worker.reduce(&mut targets, true);
            batch
                .edges
                .iter_mut()
                .zip(targets.chunks_exact(keyer.words))
                .for_each(|(edge, target)| edge.target = graph.number_of(target));
            batch.edges.shrink_to_fit();
            Ok(batch)
        };
        graph.batches = resources
            .pool
            .install(|| graph.states.par_chunks(BATCH * keyer.words).map(expand).collect::<Result<_, Limit>>())?;
        let mut initial = model.initial_states.concat();
        engine.worker().reduce(&mut initial, true);
        graph.initial = initial.chunks_exact(keyer.words).map(|state| graph.number_of(state)).collect();
        Ok(graph)
    }

    fn number_of(&self, state: &[u64]) -> u32 {
        let slot = (self.keyer.key(state) >> (64 - (self.directory.len() - 1).ilog2())) as usize;
        let found = (self.directory[slot]..self.directory[slot + 1]).find(|number| self.state(*number) == state);
        found.expect("a complete search has stored every successor")
    }

    pub fn nodes(&self) -> std::ops::Range<u32> {
        0..(self.states.len() / self.keyer.words) as u32
    }

    pub fn state(&self, node: u32) -> &[u64] {
        &self.states[node as usize * self.keyer.words..][..self.keyer.words]
    }

    /// In the order of their events.
    pub fn edges(&self, node: u32) -> &[Edge] {
        let (batch, index) = (&self.batches[node as usize / BATCH], node as usize % BATCH);
        &batch.edges[index.checked_sub(1).map_or(0, |before| batch.ends[before] as usize)..batch.ends[index] as usize]
    }
}
