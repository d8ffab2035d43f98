//! One round of the breadth-first search.
//!
//! First each crew expands the next segment of its shards' frontiers, and sorts the successors by the shard that owns
//! them. Then each shard takes in its candidates, ordered by the shard they came from. That order does not depend on
//! the number of threads and ranks, so even a lossy store gives the same results. A round in bulk mixes the shards of a
//! crew, so there the candidates of a lossy store are sorted instead.

use std::io;
use std::ops::Range;

use super::Limit;
use super::breadth_first::Witness;
use super::expander::Expander;
use super::{Clock, cluster::Cluster};
use crate::model::layout::for_width;
use crate::model::set_bits;
use crate::store::{Bank, Geometry, Log, Scratch, prefetch};

const KEYED_AT_ONCE: usize = 256;

/// A shard's log, and how far the search has come in it.
pub struct Part {
    pub log: Log,
    pub marks: Marks,
}

#[derive(Clone, Debug, Default, bincode::Encode, bincode::Decode)]
pub struct Marks {
    /// The depth and end of each level that has states in this shard.
    pub levels: Vec<(u32, u64)>,
    /// The first state not yet expanded.
    pub cursor: u64,
}

impl Marks {
    /// Where the present level ends.
    pub fn end(&self) -> u64 {
        self.levels.last().map_or(0, |(_, end)| *end)
    }

    pub fn level(&self, depth: u32) -> Range<u64> {
        let end_of_first = |count: usize| count.checked_sub(1).map_or(0, |index| self.levels[index].1);
        let through = |depth: u32| self.levels.partition_point(|(known, _)| *known < depth);
        end_of_first(through(depth))..end_of_first(through(depth + 1))
    }

    pub fn segment(&self, length: u64) -> Range<u64> {
        self.cursor..self.end().min(self.cursor + length)
    }
}

/// What every crew needs to know of a round.
pub struct Orders<'a> {
    pub geometry: &'a Geometry,
    pub scratch: &'a Scratch,
    pub clock: &'a Clock,
    pub depth: u32,
    pub segment: u64,
    pub audit_sample: u64,
    /// Whether a crew expands all its segments as one batch.
    pub in_bulk: bool,
    /// The flags that no earlier level raised.
    pub wanted: &'a [u64],
}

/// One task's buffers.
#[repr(align(128))]
pub struct Crew {
    /// Keyed successors, by the shard that owns them.
    pub outboxes: Vec<Vec<u64>>,
    pub transitions: u64,
    /// By flag.
    pub witnesses: Vec<Option<Witness>>,
    pub buffers: Buffers,
}

#[derive(Default)]
pub struct Buffers {
    pub bytes: Vec<u8>,
    pub states: Vec<u64>,

    pub batch: Vec<u64>,
}

impl Crew {
    pub fn expand(&mut self, expander: &mut Expander, parts: &[Part], orders: &Orders) -> Result<(), Limit> {
        expander.audit_sample = Some(orders.audit_sample);
        expander.narrow(orders.wanted);
        self.outboxes.iter_mut().for_each(Vec::clear);
        self.witnesses.fill(None);
        self.transitions = 0;
        for parts in parts.chunks(if orders.in_bulk { usize::MAX } else { 1 }) {
            let Buffers { bytes, states, batch, .. } = &mut self.buffers;
            batch.clear();
            for part in parts.iter().filter(|part| part.marks.cursor < part.marks.end()) {
                orders.clock.limit().map_or(Ok(()), Err)?;
                part.log.read(part.marks.segment(orders.segment), orders.scratch, bytes, states).map_err(disk)?;
                batch.extend_from_slice(states);
            }
            for_width!(orders.geometry.keyer.words, self.expand_segment(expander, orders));
        }
        Ok(())
    }

    fn expand_segment<const W: usize>(&mut self, expander: &mut Expander, orders: &Orders) {
        let geometry = *orders.geometry;
        let words = geometry.keyer.width::<W>();
        for batch in expander.batches(&self.buffers.batch) {
            let expansion = expander.expand(batch);
            self.transitions += expansion.transitions;
            let (outboxes, mut keyed) = (&mut self.outboxes[..], std::mem::take(&mut self.buffers.states));
            for successors in expansion.successors.chunks(KEYED_AT_ONCE * words) {
                successors.clone_into(&mut keyed);
                geometry.keyer.key_all(&mut keyed);
                for successor in keyed.chunks_exact(words) {
                    let outbox = &mut outboxes[geometry.shard_of(successor[0])];
                    outbox.extend_from_slice(successor);
                    // There are more outboxes than the processor can follow.
                    prefetch(outbox, outbox.len() + 16);
                }
            }
            self.buffers.states = keyed;
            // Something is found for the first time in a few levels only. Then the batch is gone through again.
            let found = expansion.flags.iter().zip(orders.wanted).map(|(flags, wanted)| flags & wanted).enumerate();
            let flags: Vec<usize> =
                found.flat_map(|(word, flags)| set_bits(flags).map(move |bit| 64 * word + bit)).collect();
            for state in batch.chunks_exact(words).filter(|_| !flags.is_empty()) {
                let key = geometry.keyer.key(state);
                if flags.iter().any(|flag| Witness::improves(&self.witnesses[*flag], orders.depth, key, state)) {
                    let own = expander.expand(state);
                    flags
                        .iter()
                        .filter(|flag| own.has(**flag))
                        .for_each(|flag| Witness::offer(&mut self.witnesses[*flag], orders.depth, key, state));
                }
            }
            // Were an engine to raise a flag for the batch and for none of its states, this would fail to replay.
            for flag in flags {
                if self.witnesses[flag].is_none() {
                    Witness::offer(&mut self.witnesses[flag], orders.depth, u64::MAX, &batch[..words]);
                }
            }
        }
    }
}

pub fn disk(cause: io::Error) -> Limit {
    Limit::Disk(cause.to_string())
}

/// The candidates of one round, for the shards of this rank.
pub enum Inboxes<'a> {
    Local(Vec<&'a [Vec<u64>]>),
    /// By sending rank, then by shard.
    Received(Vec<Vec<Vec<u64>>>),
}

impl<'a> Inboxes<'a> {
    pub fn deliver(cluster: &dyn Cluster, outboxes: Vec<&'a [Vec<u64>]>) -> Self {
        if cluster.size() == 1 {
            return Self::Local(outboxes);
        }
        let message = |rank: usize| {
            let mut words = Vec::new();
            for shard in cluster.shards_of(rank, outboxes[0].len()) {
                words.push(outboxes.iter().map(|crew| crew[shard].len() as u64).sum());
                outboxes.iter().for_each(|crew| words.extend_from_slice(&crew[shard]));
            }
            words
        };
        let split = |words: Vec<u64>| {
            let (mut rest, mut shards) = (&words[..], Vec::new());
            while let Some((length, after)) = rest.split_first() {
                let (states, after) = after.split_at(*length as usize);
                shards.push(states.to_vec());
                rest = after;
            }
            shards
        };
        Self::Received(cluster.exchange((0..cluster.size()).map(message).collect()).into_iter().map(split).collect())
    }

    /// The candidates of this rank's shard number `index`, in their fixed order.
    pub fn of(&self, index: usize) -> impl Iterator<Item = &[u64]> {
        let (local, received): (&[_], &[_]) = match self {
            Self::Local(crews) => (crews, &[]),
            Self::Received(ranks) => (&[], ranks),
        };
        local.iter().map(move |crew| &crew[index][..]).chain(received.iter().map(move |rank| &rank[index][..]))
    }

    pub fn words_of(&self, index: usize) -> usize {
        self.of(index).map(<[u64]>::len).sum()
    }
}

/// A bank with the logs of its shards, and the number of its first shard within the rank.
pub struct Owner<'a> {
    pub bank: &'a mut Bank,
    pub parts: &'a mut [Part],
    pub first: usize,
    pub sorts: bool,
}

impl Owner<'_> {
    /// Stores and logs the candidates that are new. Room has been reserved for them.
    pub fn absorb(
        self,
        inboxes: &Inboxes,
        counts: &[usize],
        buffers: &mut Buffers,
        scratch: &Scratch,
    ) -> Option<Limit> {
        let mut trouble = None;
        for (shard, part) in self.parts.iter_mut().enumerate().filter(|(shard, _)| counts[self.first + shard] > 0) {
            buffers.states.clear();
            inboxes.of(self.first + shard).for_each(|states| buffers.states.extend_from_slice(states));
            if self.sorts {
                self.bank.sort(&mut buffers.states, &mut buffers.batch);
            }
            self.bank.keep_new(shard, &mut buffers.states);
            trouble = trouble.or(part.log.append(&buffers.states, scratch).err().map(disk));
        }
        trouble
    }
}
