//! Successors on their way to the shards that own them.

use crate::model::layout::for_width;
use crate::store::{Geometry, Tree, prefetch};

/// So few states that they stay in the first-level cache between hashing and sorting.
const HASHED_AT_ONCE: usize = 256;

/// One worker's candidates, in the form that a visited set takes: keyed states, or keyed codes.
pub struct Outboxes {
    /// One for each shard of every rank.
    boxes: Vec<Vec<u64>>,
    /// The boxes that are not empty. A round of one state must not take time for each of the others.
    filled: Vec<usize>,
    /// States that have no code yet, and wait for the tree to learn them.
    pub uncoded: Vec<u64>,
    keyed: Vec<u64>,
    keys: Vec<u64>,
}

impl Outboxes {
    pub fn new(shards: usize) -> Self {
        let [uncoded, keyed, keys] = Default::default();
        Self { boxes: vec![Vec::new(); shards], filled: Vec::new(), uncoded, keyed, keys }
    }

    pub fn clear(&mut self) {
        self.filled.drain(..).for_each(|shard| self.boxes[shard].clear());
        self.uncoded.clear();
    }

    pub fn filled(&self) -> &[usize] {
        &self.filled
    }

    pub fn of(&self, shard: usize) -> &[u64] {
        &self.boxes[shard]
    }

    /// Adds states to the boxes of their shards, in order. With a tree, their codes are added in their place.
    pub fn post(&mut self, states: &[u64], geometry: Geometry, tree: Option<&Tree>) {
        for states in states.chunks(HASHED_AT_ONCE * geometry.keyer.words) {
            match tree {
                Some(tree) => self.post_codes(states, geometry, tree),
                None => for_width!(geometry.keyer.words, self.post_states(states, geometry)),
            }
        }
    }

    fn post_states<const W: usize>(&mut self, states: &[u64], geometry: Geometry) {
        states.clone_into(&mut self.keyed);
        geometry.keyer.key_all(&mut self.keyed);
        let boxes = &mut self.boxes[..];
        for state in self.keyed.chunks_exact(geometry.keyer.width::<W>()) {
            add(boxes, &mut self.filled, geometry.shard_of(state[0]), state);
        }
    }

    fn post_codes(&mut self, states: &[u64], geometry: Geometry, tree: &Tree) {
        let (boxes, stored) = (&mut self.boxes[..], geometry.stored());
        geometry.keyer.keys(states, &mut self.keys);
        tree.encode(states, &mut self.keyed);
        for ((state, key), code) in states.chunks_exact(geometry.keyer.words).zip(&self.keys).zip(&self.keyed) {
            if Tree::is_code(*code) {
                add(boxes, &mut self.filled, geometry.shard_of(*key), &[stored.key(&[*code])]);
            } else {
                self.uncoded.extend_from_slice(state);
            }
        }
    }
}

#[inline(always)]
fn add(boxes: &mut [Vec<u64>], filled: &mut Vec<usize>, shard: usize, candidate: &[u64]) {
    let outbox = &mut boxes[shard];
    if outbox.is_empty() {
        filled.push(shard);
    }
    outbox.extend_from_slice(candidate);
    // There are more outboxes than the processor's own prefetching can follow.
    prefetch(outbox, outbox.len() + 16);
}
