//! One round of the breadth-first search.
//!
//! States are divided among shards by their hash, and each shard has one owner at a time, as in Stern and Dill's
//! "Parallelizing the Murφ Verifier" (1997). The owners do not send single states, though. They work in rounds of two
//! phases with a barrier after each, as in Valiant's bulk-synchronous model (1990):
//!
//! 1. **Expand.** Each worker takes the next segment of the frontier of some shards, computes the successors, and sorts
//!    them into one outbox for each shard. Nothing that workers share is written.
//! 2. **Absorb.** Each shard takes its candidates from all the outboxes, inserts them into its visited set, and appends
//!    the new ones to its log. Nothing else touches that shard.
//!
//! Between the phases, the ranks of a cluster exchange their outboxes, and the tree of wide states learns their new
//! parts.
//!
//! So no visited set needs a lock, and an owner sees thousands of candidates at once and can overlap their cache
//! misses. A round happens wholly or not at all: room is reserved for every candidate before the first is inserted.
//!
//! What a lossy store keeps depends on the order of its candidates. They arrive in the order of the shards that they
//! came from, which is the same for any number of threads and ranks. Only a round in bulk mixes those, and it sorts
//! them instead.

use super::expander::{Expander, Expanders};
use super::outbox::Outboxes;
use super::shards::{ReadBuffer, Shards};
use super::tally::Witness;
use super::threads::gravest_trouble;
use super::{Limit, Resources};
use crate::model::set_bits;
use crate::store::{Keyer, StoreKind};

/// What the workers need to know of a round.
pub struct Round<'a> {
    pub resources: &'a Resources<'a>,
    pub depth: u32,
    /// How many states of each shard are expanded.
    pub segment: u64,
    /// The reductions are audited on the successors of one state in so many.
    pub audit_sample: u64,
    pub in_parallel: bool,
    /// Whether a worker expands all its segments as one batch, as circuits need.
    pub in_bulk: bool,
    /// The flags that no earlier level raised.
    pub wanted: &'a [u64],
}

/// One task of the first phase, with its results. Aligned so that no two share a cache line.
#[repr(align(128))]
pub struct Worker {
    pub outboxes: Outboxes,
    pub transitions: u64,
    /// By flag.
    pub witnesses: Vec<Option<Witness>>,
    buffer: ReadBuffer,
    states: Vec<u64>,
}

/// What the second phase did on this rank.
pub struct Absorbed {
    pub candidates: u64,
    /// What went wrong too late to undo the round.
    pub trouble: Option<Limit>,
}

impl Round<'_> {
    /// The first phase. Returns the workers that took part.
    pub fn expand<'w>(
        &self,
        workers: &'w mut [Worker],
        shards: &Shards,
        expanders: &Expanders,
    ) -> Result<&'w mut [Worker], Limit> {
        let (frontier, count) = (shards.frontier(), if self.in_parallel { workers.len() } else { 1 });
        let share = |index: usize| &frontier[frontier.len() * index / count..frontier.len() * (index + 1) / count];
        let trouble = gravest_trouble(self.in_parallel, workers[..count].iter_mut().enumerate(), |(index, worker)| {
            worker.expand(self, share(index), shards, &mut expanders.mine()).err()
        });
        self.resources.cluster.least(trouble).map_or(Ok(&mut workers[..count]), Err)
    }

    /// The second phase. If it fails, no rank has stored any of the candidates.
    pub fn absorb(&self, workers: &mut [Worker], shards: &mut Shards) -> Result<Absorbed, Limit> {
        let (cluster, clock) = (self.resources.cluster, &self.resources.clock);
        if cluster.size() > 1 {
            self.exchange(workers, shards);
        }
        let coded = self.encode_the_rest(workers, shards);
        let outboxes: Vec<&Outboxes> = workers.iter().map(|worker| &worker.outboxes).collect();
        let arrivals = shards.arrivals(&outboxes);
        let reserved = coded.and_then(|()| shards.reserve(&arrivals, self.in_parallel, clock));
        cluster.least(reserved.err()).map_or(Ok(()), Err)?;
        let sorted = self.in_bulk && shards.geometry.kind != StoreKind::Exact;
        let trouble = shards.insert(&outboxes, &arrivals, self.in_parallel, sorted);
        Ok(Absorbed { candidates: arrivals.iter().map(|(_, count)| *count as u64).sum(), trouble })
    }

    /// Replaces the outboxes' contents by the candidates of all ranks for this rank's shards, keeping their order.
    fn exchange(&self, workers: &mut [Worker], shards: &Shards) {
        let (cluster, geometry) = (self.resources.cluster, shards.geometry);
        let message = |rank: usize| {
            let boxes = cluster.shards_of(rank, 1 << geometry.shard_bits);
            let boxes = boxes.flat_map(|shard| workers.iter().map(move |worker| worker.outboxes.of(shard)));
            boxes.collect::<Vec<_>>().concat()
        };
        let mut received = cluster.exchange((0..cluster.size()).map(message).collect()).concat();
        let share = (received.len() / geometry.keyer.words).div_ceil(workers.len()).max(1) * geometry.keyer.words;
        workers.iter_mut().for_each(|worker| worker.outboxes.clear());
        gravest_trouble(self.in_parallel, workers.iter_mut().zip(received.chunks_mut(share)), |(worker, states)| {
            geometry.keyer.unkey_all(states);
            worker.outboxes.post(states, geometry, shards.tree());
            None
        });
    }

    /// Has the tree learn the candidates that had no code, and posts them again.
    fn encode_the_rest(&self, workers: &mut [Worker], shards: &mut Shards) -> Result<(), Limit> {
        if workers.iter().all(|worker| worker.outboxes.uncoded.is_empty()) {
            return Ok(());
        }
        let uncoded: Vec<&[u64]> = workers.iter().map(|worker| &worker.outboxes.uncoded[..]).collect();
        shards.learn(&uncoded.concat(), &self.resources.clock)?;
        gravest_trouble(self.in_parallel, workers.iter_mut(), |Worker { outboxes, states, .. }| {
            states.clear();
            states.append(&mut outboxes.uncoded);
            outboxes.post(states, shards.geometry, shards.tree());
            assert!(outboxes.uncoded.is_empty(), "the tree has learnt every candidate");
            None
        });
        Ok(())
    }
}

impl Worker {
    pub fn new(shards: &Shards, flags: usize) -> Self {
        Self {
            outboxes: Outboxes::new(1 << shards.geometry.shard_bits),
            transitions: 0,
            witnesses: vec![None; flags],
            buffer: ReadBuffer::default(),
            states: Vec::new(),
        }
    }

    /// Adds candidates to the outboxes. Codes mean nothing to another rank, so in a cluster it is the owner that
    /// encodes.
    pub fn post(&mut self, states: &[u64], shards: &Shards) {
        let owns_all = shards.own.len() == 1 << shards.geometry.shard_bits;
        self.outboxes.post(states, shards.geometry, shards.tree().filter(|_| owns_all));
    }

    fn expand(
        &mut self,
        round: &Round,
        share: &[usize],
        shards: &Shards,
        expander: &mut Expander,
    ) -> Result<(), Limit> {
        expander.audit_sample = Some(round.audit_sample);
        expander.narrow(round.wanted);
        self.outboxes.clear();
        self.witnesses.fill(None);
        self.transitions = 0;
        let mut states = std::mem::take(&mut self.states);
        for together in share.chunks(if round.in_bulk { usize::MAX } else { 1 }) {
            states.clear();
            for shard in together {
                let segment = shards.all()[*shard].levels.segment(round.segment);
                shards.read(*shard, segment, &mut self.buffer, &mut states)?;
            }
            for batch in expander.batches(&states) {
                expander.poll_clock()?;
                let expansion = expander.expand(batch);
                self.transitions += expansion.transitions;
                self.post(expansion.successors, shards);
                let found = expansion.flags.iter().zip(round.wanted).map(|(flags, wanted)| flags & wanted).enumerate();
                let flags: Vec<usize> =
                    found.flat_map(|(word, flags)| set_bits(flags).map(move |bit| 64 * word + bit)).collect();
                if !flags.is_empty() {
                    self.find_witnesses(batch, &flags, round.depth, shards.geometry.keyer, expander)?;
                }
            }
        }
        self.states = states;
        // An audit that the clock cut short must not count.
        round.resources.clock.limit().map_or(Ok(()), Err)
    }

    /// Finds out which states of a batch raised its flags. This is slow, but a flag is wanted in one level only.
    fn find_witnesses(
        &mut self,
        batch: &[u64],
        flags: &[usize],
        depth: u32,
        keyer: Keyer,
        expander: &mut Expander,
    ) -> Result<(), Limit> {
        for state in batch.chunks_exact(keyer.words) {
            let key = keyer.key(state);
            if flags.iter().any(|flag| Witness::improves(&self.witnesses[*flag], depth, key, state)) {
                expander.poll_clock()?;
                let own = expander.expand(state);
                for flag in flags.iter().filter(|flag| own.has(**flag)) {
                    Witness::offer(&mut self.witnesses[*flag], depth, key, state);
                }
            }
        }
        // A faulty engine might raise a flag for the batch and for none of its states. That must not be lost, so a
        // false witness is named, whose trace then fails to replay.
        for flag in flags {
            if self.witnesses[*flag].is_none() {
                Witness::offer(&mut self.witnesses[*flag], depth, u64::MAX, &batch[..keyer.words]);
            }
        }
        Ok(())
    }
}
