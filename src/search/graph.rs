//! The whole state graph in memory, for questions about cycles and about sets of states.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::breadth_first::Search;
use super::paths::pieces;
use super::round::disk;
use super::{Limit, Resources};
use crate::interpret::{Engine, Plan, has_flag};
use crate::model::{Event, Model};
use crate::store::Keyer;

/// How many states one task expands.
const BATCH: usize = 4096;

/// The bytes for each state that the graph and the analyses on it take, besides its words, flags and edges.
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
    flags: Vec<u64>,
}

/// States are numbered in the order of their keys, which no detail of the search affects.
pub struct Graph {
    keyer: Keyer,
    states: Vec<u64>,
    /// The first state whose key has each value of the top bits.
    directory: Vec<u32>,
    batches: Vec<Batch>,
    flag_words: usize,
    pub initial: Vec<u32>,
}

impl Search<'_> {
    /// Every state of a complete, exact search on one rank, in the order of their keys.
    pub fn sorted_states(&self) -> Result<Vec<u64>, Limit> {
        let keyer = self.geometry.keyer;
        let needed = self.tally.states * (8 * (keyer.words + self.plan.watch.flag_words()) as u64 + BYTES_PER_STATE)
            + 8 * self.tally.transitions;
        if needed > self.resources.memory || self.tally.states >= u64::from(NONE) {
            return Err(Limit::Memory);
        }
        let mut sorted = Vec::with_capacity(self.tally.states as usize * keyer.words);
        let (mut bytes, mut piece_states) = (Vec::new(), Vec::new());
        for part in &self.parts {
            let mut states = Vec::new();
            for piece in pieces(0..part.log.len()) {
                part.log.read(piece, &self.scratch, &mut bytes, &mut piece_states).map_err(disk)?;
                states.append(&mut piece_states);
            }
            let mut keyed: Vec<(u64, &[u64])> =
                states.chunks_exact(keyer.words).map(|state| (keyer.key(state), state)).collect();
            self.resources.pool.install(|| keyed.par_sort_unstable());
            sorted.extend(keyed.into_iter().flat_map(|(_, state)| state));
        }
        Ok(sorted)
    }
}

impl Graph {
    /// `plan` is labelled, and `states` are as [`Search::sorted_states`] gives them.
    pub fn new(
        model: &Model,
        plan: &Plan,
        engine: &dyn Engine,
        states: Vec<u64>,
        resources: &Resources,
    ) -> Result<Self, Limit> {
        let keyer = Keyer::new(model.layout.bits);
        let mut directory = vec![0u32; (states.len() / keyer.words).next_power_of_two().max(2) + 1];
        let shift = 64 - (directory.len() - 1).ilog2();
        states.chunks_exact(keyer.words).for_each(|state| directory[(keyer.key(state) >> shift) as usize + 1] += 1);
        (1..directory.len()).for_each(|index| directory[index] += directory[index - 1]);
        let mut graph = Self {
            keyer,
            states,
            directory,
            batches: Vec::new(),
            flag_words: plan.watch.flag_words(),
            initial: Vec::new(),
        };

        let clock = &resources.clock;
        let expand = |states: &[u64]| {
            clock.limit().map_or(Ok(()), Err)?;
            let (mut worker, mut batch) =
                (engine.worker(), Batch { ends: Vec::new(), edges: Vec::new(), flags: Vec::new() });
            let mut targets = Vec::new();
            for state in states.chunks_exact(keyer.words) {
                let expansion = worker.expand(state);
                for (event, target) in expansion.labelled(keyer.words) {
                    batch.edges.push(Edge { event, target: NONE });
                    targets.extend_from_slice(target);
                }
                batch.flags.extend_from_slice(expansion.flags);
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

    pub fn has_flag(&self, node: u32, flag: usize) -> bool {
        has_flag(&self.batches[node as usize / BATCH].flags[node as usize % BATCH * self.flag_words..], flag)
    }

    /// A shortest path from one of `starts`, through `allowed` nodes, to a wanted one: its first node and its edges.
    pub(super) fn path(
        &self,
        starts: &[u32],
        allowed: impl Fn(u32) -> bool,
        wanted: impl Fn(u32) -> bool,
    ) -> Option<(u32, Vec<Edge>)> {
        let mut parents = vec![NONE; self.nodes().len()];
        starts.iter().for_each(|start| parents[*start as usize] = *start);
        let mut queue: VecDeque<u32> = starts.iter().copied().collect();
        let mut node = loop {
            let node = queue.pop_front()?;
            if wanted(node) {
                break node;
            }
            for edge in self.edges(node) {
                if parents[edge.target as usize] == NONE && allowed(edge.target) {
                    parents[edge.target as usize] = node;
                    queue.push_back(edge.target);
                }
            }
        };
        let mut edges = Vec::new();
        while parents[node as usize] != node {
            let parent = parents[node as usize];
            edges.push(*self.edges(parent).iter().find(|edge| edge.target == node)?);
            node = parent;
        }
        edges.reverse();
        Some((node, edges))
    }

    /// Visits the strongly connected components among the `allowed` nodes, each after all that it can reach.
    /// `visit` gets the members and every node's component so far. Returns each node's component, counted from 0.
    ///
    /// This is Tarjan's algorithm with a stack of its own, since paths can be millions of states long.
    pub(super) fn components(&self, allowed: impl Fn(u32) -> bool, mut visit: impl FnMut(&[u32], &[u32])) -> Vec<u32> {
        let count = self.nodes().len();
        let (mut component, mut low) = (vec![NONE; count], vec![NONE; count]);
        // The nodes whose component is still open, and the path: each node with its place there and its next edge.
        let (mut open, mut path, mut components) = (Vec::<u32>::new(), Vec::<(u32, u32, u32)>::new(), 0);
        for root in self.nodes().filter(|root| allowed(*root)) {
            let mut next = (low[root as usize] == NONE).then_some(root);
            loop {
                if let Some(node) = next.take() {
                    low[node as usize] = open.len() as u32;
                    path.push((node, open.len() as u32, 0));
                    open.push(node);
                }
                let Some((node, place, cursor)) = path.last_mut() else { break };
                let (node, place) = (*node as usize, *place);
                match self.edges(node as u32).get(*cursor as usize).map(|edge| edge.target as usize) {
                    // The edge is looked at again once its target is finished.
                    Some(target) if low[target] == NONE && allowed(target as u32) => next = Some(target as u32),
                    Some(target) => {
                        if component[target] == NONE {
                            low[node] = low[node].min(low[target]);
                        }
                        *cursor += 1;
                    }
                    None => {
                        path.pop();
                        if low[node] == place {
                            let members = open.split_off(place as usize);
                            members.iter().for_each(|member| component[*member as usize] = components);
                            visit(&members, &component);
                            components += 1;
                        }
                    }
                }
            }
        }
        component
    }
}
