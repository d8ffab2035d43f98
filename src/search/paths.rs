//! Shortest paths to witnesses, rebuilt from the levels.
//!
//! No state keeps a pointer to its parent, which would take as much memory as many states do. Instead, the level before
//! a state's own is expanded again until a predecessor turns up, and so on back to level 0. Of several predecessors the
//! one with the least key is taken, so a path does not depend on the order in which states were found.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rayon::prelude::*;

use super::expander::{Expander, Expanders};
use super::pace::Grace;
use super::shards::{ReadBuffer, Shards, pieces};
use super::tally::Witness;
use super::{Limit, Resources};
use crate::input::Error;

/// Fewer states than this are scanned on one thread.
const WORTH_THREADS: u64 = 256;

const SIEVE_BITS: u32 = 12;

/// The states from an initial one to a witness.
pub type Path = Vec<Vec<u64>>;

pub enum Failure {
    /// By the clock, or by the scratch file.
    Stopped(Limit),
    NoPredecessor,
}

impl Failure {
    pub fn into_error(self) -> Error {
        match self {
            Self::Stopped(limit) => Error::new(format!("cannot rebuild a trace: {limit}")),
            Self::NoPredecessor => Error::new("internal error: a stored state has no predecessor"),
        }
    }
}

pub struct PathFinder<'a, 'm> {
    pub shards: &'a Shards,
    pub expanders: &'a Expanders<'m>,
    pub resources: &'a Resources<'a>,
    pub clock: Grace,
}

/// The states whose predecessors are sought in one level.
struct Targets {
    sorted: Vec<Vec<u64>>,
    /// A bit for the hash of each one's first word, which rules out nearly every other state at once.
    sieve: [u64; 1 << (SIEVE_BITS - 6)],
}

impl Targets {
    fn new(mut sorted: Vec<Vec<u64>>) -> Self {
        sorted.sort_unstable();
        sorted.dedup();
        let mut sieve = [0; _];
        sorted.iter().map(|state| Self::hash(state)).for_each(|hash| sieve[hash / 64] |= 1 << (hash % 64));
        Self { sorted, sieve }
    }

    #[inline]
    fn hash(state: &[u64]) -> usize {
        (state[0].wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - SIEVE_BITS)) as usize
    }

    #[inline]
    fn position(&self, state: &[u64]) -> Option<usize> {
        let hash = Self::hash(state);
        let may_be_one = self.sieve[hash / 64] >> (hash % 64) & 1 == 1;
        may_be_one.then(|| self.sorted.binary_search_by(|target| target[..].cmp(state)).ok())?
    }
}

/// Tells which shards have states at each depth, from the deepest down, in a time that only those shards add to.
struct LevelsBackwards<'a> {
    shards: &'a Shards,
    /// For each shard, the depth of its deepest level not yet given, and that level's position in its list.
    next: BinaryHeap<(u32, Reverse<usize>, usize)>,
}

impl<'a> LevelsBackwards<'a> {
    fn below(depth: u32, shards: &'a Shards) -> Self {
        let mut levels = Self { shards, next: BinaryHeap::new() };
        for (index, shard) in shards.all().iter().enumerate() {
            levels.queue_before(index, shard.levels.ends.partition_point(|(known, _)| *known < depth));
        }
        levels
    }

    fn queue_before(&mut self, shard: usize, position: usize) {
        let ends = &self.shards.all()[shard].levels.ends;
        self.next.extend(position.checked_sub(1).map(|before| (ends[before].0, Reverse(shard), before)));
    }

    /// The shards with states at this depth, in order.
    fn take(&mut self, depth: u32) -> Vec<usize> {
        let mut shards = Vec::new();
        while let Some((_, Reverse(shard), position)) = self.next.peek().copied().filter(|next| next.0 == depth) {
            self.next.pop();
            self.queue_before(shard, position);
            shards.push(shard);
        }
        shards
    }
}

impl PathFinder<'_, '_> {
    /// The path to each witness. All ranks must ask together.
    pub fn paths(&self, witnesses: &[&Witness]) -> Result<Vec<Path>, Failure> {
        self.resources.pool.install(|| self.walk_back(witnesses))
    }

    fn walk_back(&self, witnesses: &[&Witness]) -> Result<Vec<Path>, Failure> {
        let mut paths: Vec<Path> = witnesses.iter().map(|witness| vec![witness.state.clone()]).collect();
        let deepest = witnesses.iter().map(|witness| witness.depth).max().unwrap_or(0);
        let mut levels = LevelsBackwards::below(deepest, self.shards);
        for depth in (0..deepest).rev() {
            let open = paths.iter_mut().zip(witnesses).filter(|(_, witness)| witness.depth > depth);
            let open: Vec<&mut Path> = open.map(|(path, _)| path).collect();
            let targets = Targets::new(open.iter().filter_map(|path| path.last().cloned()).collect());
            let mut ranks = self.resources.cluster.gather(self.predecessors(depth, &levels.take(depth), &targets));
            let mut best = ranks.remove(0).map_err(Failure::Stopped)?;
            for found in ranks {
                Witness::merge(&mut best, &found.map_err(Failure::Stopped)?);
            }
            for path in open {
                let found = path.last().and_then(|state| best[targets.position(state)?].as_ref());
                path.push(found.ok_or(Failure::NoPredecessor)?.state.clone());
            }
        }
        paths.iter_mut().for_each(|path| path.reverse());
        Ok(paths)
    }

    /// The least predecessor of each target among these shards' states at this depth.
    fn predecessors(&self, depth: u32, shards: &[usize], targets: &Targets) -> Result<Vec<Option<Witness>>, Limit> {
        let mut best = vec![None; targets.sorted.len()];
        // Shards are in the order of their keys, so the first few that have a predecessor have the least.
        for together in shards.chunks(2 * self.resources.pool.current_num_threads()) {
            let sizes = together.iter().map(|shard| self.shards.all()[*shard].levels.at(depth));
            if together.len() == 1 || sizes.map(|range| range.end - range.start).sum::<u64>() < WORTH_THREADS {
                together.iter().try_for_each(|shard| self.scan(*shard, depth, targets, &mut best))?;
            } else {
                let scan = |shard: &usize| {
                    let mut found = vec![None; targets.sorted.len()];
                    self.scan(*shard, depth, targets, &mut found).map(|()| found)
                };
                let found: Vec<_> = together.par_iter().map(scan).collect::<Result<_, _>>()?;
                found.iter().for_each(|found| Witness::merge(&mut best, found));
            }
            if best.iter().all(Option::is_some) {
                break;
            }
        }
        Ok(best)
    }

    fn scan(&self, shard: usize, depth: u32, targets: &Targets, best: &mut [Option<Witness>]) -> Result<(), Limit> {
        let (mut expander, mut buffer, mut states) = (self.expanders.mine(), ReadBuffer::default(), Vec::new());
        expander.audit_sample = None;
        let keyer = self.shards.geometry.keyer;
        let reached = |expander: &mut Expander, states: &[u64], positions: &mut Vec<usize>| {
            if expander.poll_clock().is_err() {
                self.clock.limit().map_or(Ok(()), Err)?;
            }
            let successors = expander.expand(states).successors.chunks_exact(keyer.words);
            positions.clear();
            positions.extend(successors.filter_map(|successor| targets.position(successor)));
            Ok::<bool, Limit>(!positions.is_empty())
        };
        let mut positions = Vec::new();
        for piece in pieces(self.shards.all()[shard].levels.at(depth)) {
            states.clear();
            self.shards.read(shard, piece, &mut buffer, &mut states)?;
            for batch in expander.batches(&states) {
                if batch.len() > keyer.words && !reached(&mut expander, batch, &mut positions)? {
                    continue;
                }
                for state in batch.chunks_exact(keyer.words) {
                    reached(&mut expander, state, &mut positions)?;
                    positions
                        .iter()
                        .for_each(|target| Witness::offer(&mut best[*target], depth, keyer.key(state), state));
                }
            }
        }
        Ok(())
    }
}
