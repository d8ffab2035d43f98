//! The order in which a product's nodes get their marks, and a short cut that spares most of them Tarjan's algorithm.
//!
//! A depth-first search runs on one thread and waits for memory at every step, since it cannot know where it goes next.
//! But a node whose successors are all clear is clear too, unless a run can stay in the node itself. Finding such nodes,
//! which is called *trimming*, needs no search and can be shared among threads. Most steps of most models lead deeper,
//! so the states are taken in slices from the deepest to the initial ones. What trimming leaves of a slice goes to
//! Tarjan's algorithm, so that the next slice finds its successors finished. No result depends on this order.

use rayon::prelude::*;

use super::Outcome;
use super::order::DeepestFirst;
use super::product::{PREFETCH_DISTANCE, Product};
use super::tarjan::{Digraph, Tarjan};

impl Product<'_, '_> {
    /// Whether the automaton may start anywhere, and is doomed in some state. Afterwards `doomed_start` tells in which.
    pub fn is_doomed_anywhere(&mut self, order: &DeepestFirst) -> Outcome<bool> {
        let (mut tarjan, mut is_doomed, anywhere) = (Tarjan::default(), false, self.automaton.starts_anywhere);
        // A filter has so few nodes that trimming them all pays even if it starts only in the initial states.
        let is_worth_trimming = anywhere || self.is_filter;
        for slice in order.slices().filter(|_| is_worth_trimming) {
            self.pause(0)?;
            let roots: Vec<Vec<u32>> = order.pieces(slice).map(|states| self.untrimmed_starts(states)).collect();
            for root in roots.into_iter().flatten().filter(|_| anywhere) {
                tarjan.search(self, root, Self::settle)?;
                is_doomed |= self.is_doomed(root);
            }
        }
        Ok(is_doomed)
    }

    /// Trims what it can of these states' nodes. Returns the others in which the automaton can start.
    fn untrimmed_starts(&self, states: impl Iterator<Item = u32>) -> Vec<u32> {
        let is_open = |node: &u32| !self.is_clear(*node);
        let nodes: Vec<u32> = match self.is_filter {
            true => states.filter(is_open).collect(),
            false => states.flat_map(|state| self.starts(state)).filter(is_open).collect(),
        };
        let mut left = Vec::new();
        for (index, node) in nodes.iter().enumerate() {
            if let Some(ahead) = nodes.get(index + 2 * PREFETCH_DISTANCE) {
                self.graph.prefetch_position(self.split(*ahead).0);
                self.graph.prefetch_edges(self.split(nodes[index + PREFETCH_DISTANCE]).0);
            }
            if self.can_trim(*node) {
                self.set_clear(*node);
            } else if self.starts(self.split(*node).0).any(|start| start == *node) {
                left.push(*node);
            }
        }
        left
    }

    #[inline(always)]
    fn can_trim(&self, node: u32) -> bool {
        let (state, phase) = self.split(node);
        if self.is_recovery {
            return self
                .graph
                .edges(state, 0)
                .any(|edge| self.entered(phase, edge.target).all(|next| self.is_clear(next)));
        }
        let (mut can_stay, mut stays_fairly, mut leaves_fairly, mut is_blocked) = (false, false, false, false);
        for edge in self.graph.edges(state, 0) {
            let mut is_loop = false;
            for next in self.entered(phase, edge.target) {
                is_loop |= next == node;
                is_blocked |= (next != node) & !self.is_clear(next);
            }
            can_stay |= is_loop;
            let is_fair = self.strengths[edge.label as usize].is_some();
            stays_fairly |= is_loop & is_fair;
            leaves_fairly |= !is_loop & is_fair;
        }
        // Events that count as one share a label, so one that stays may keep the promise of one that leaves.
        let must_leave = leaves_fairly && !stays_fairly;
        !is_blocked && (!can_stay || must_leave || self.broken_promise(&[node]).is_some())
    }
}
