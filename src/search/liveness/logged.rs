//! All that liveness takes from a finished search: its states, shard by shard, and the paths to them.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use fixedbitset::FixedBitSet;
use rayon::prelude::*;

use super::numbering::Numbering;
use super::{Outcome, Undecided, internal_error};
use crate::interpret::{Engine, Finding, Plan, Worker};
use crate::model::Model;
use crate::search::paths::Failure;
use crate::search::{Limit, Resources, Search};
use crate::store::Keyer;

/// So many states are read at once.
const PIECE: u64 = 4096;

/// An exact search that is complete, or complete to a depth. Its shards are in the order of their keys, and each holds its states in the order of their
/// depths.
trait StateLog: Sync {
    fn shards(&self) -> usize;

    fn shard_size(&self, shard: usize) -> u64;

    /// Replaces `states` by a range of the shard's.
    fn read(&self, shard: usize, range: Range<u64>, states: &mut Vec<u64>) -> Result<(), Limit>;

    fn depth_of(&self, shard: usize, position: usize) -> u32;

    /// How many of the shard's states lie within the depth bound, if there is one. They come first.
    fn expanded(&self, shard: usize) -> u64;

    /// The states of a shortest path from an initial state to this one.
    fn path_to(&self, depth: u32, state: &[u64]) -> Outcome<Vec<Vec<u64>>>;
}

impl StateLog for Search<'_> {
    fn shards(&self) -> usize {
        self.shards.all().len()
    }

    fn shard_size(&self, shard: usize) -> u64 {
        self.shards.all()[shard].log.len()
    }

    fn read(&self, shard: usize, range: Range<u64>, states: &mut Vec<u64>) -> Result<(), Limit> {
        states.clear();
        self.read_states(shard, range, states)
    }

    fn depth_of(&self, shard: usize, position: usize) -> u32 {
        let levels = &self.shards.all()[shard].levels.ends;
        levels[levels.partition_point(|(_, end)| *end <= position as u64)].0
    }

    fn expanded(&self, shard: usize) -> u64 {
        self.shards.all()[shard].levels.end()
    }

    fn path_to(&self, depth: u32, state: &[u64]) -> Outcome<Vec<Vec<u64>>> {
        Search::path_to(self, depth, state).map_err(|failure| match failure {
            Failure::Stopped(limit) => Undecided::Limit(limit),
            other => Undecided::Failed(other.into_error()),
        })
    }
}

pub struct Logged<'a> {
    log: &'a dyn StateLog,
    pub model: &'a Model,
    pub plan: &'a Plan,
    pub engine: &'a dyn Engine,
    pub resources: &'a Resources<'a>,
    pub keyer: Keyer,
    pub states: u64,
    pub transitions: u64,
    pub has_step_fault: bool,
    /// One for each thread of the pool.
    workers: Vec<Mutex<Box<dyn Worker + 'a>>>,
}

impl<'a> Logged<'a> {
    pub fn new(search: &'a Search, plan: &'a Plan, engine: &'a dyn Engine) -> Self {
        Self {
            log: search,
            model: search.model,
            plan,
            engine,
            resources: search.resources,
            keyer: Keyer::new(search.model.layout.bits),
            states: search.tally.states,
            transitions: search.tally.transitions,
            has_step_fault: search.witness(Finding::StepFault).is_some(),
            workers: (0..search.resources.pool.current_num_threads()).map(|_| Mutex::new(engine.worker())).collect(),
        }
    }

    fn shard(&self, shard: usize) -> Outcome<Vec<u64>> {
        let (size, mut piece) = (self.log.shard_size(shard), Vec::new());
        let mut states = Vec::with_capacity(size as usize * self.keyer.words);
        for start in (0..size).step_by(PIECE as usize) {
            self.keep_limits(0)?;
            self.log.read(shard, start..size.min(start + PIECE), &mut piece)?;
            states.extend_from_slice(&piece);
        }
        Ok(states)
    }

    /// The numbers of the states just beyond a depth bound, whose successors are not known.
    pub fn frontier(&self, numbering: &Numbering) -> Outcome<FixedBitSet> {
        let (mut frontier, mut states, mut numbers) = (FixedBitSet::new(), Vec::new(), Vec::new());
        for shard in 0..self.log.shards() {
            let size = self.log.shard_size(shard);
            for start in (self.log.expanded(shard)..size).step_by(PIECE as usize) {
                self.log.read(shard, start..size.min(start + PIECE), &mut states)?;
                numbering.numbers(&mut states, &mut numbers)?;
                numbers.iter().for_each(|number| frontier.grow_and_insert(*number as usize));
            }
        }
        Ok(frontier)
    }

    /// Fails once the time is up, a signal has come, or `bytes` are more than the memory allowed.
    pub fn keep_limits(&self, bytes: u64) -> Outcome<()> {
        let limit = self.resources.clock.limit().or((bytes > self.resources.memory).then_some(Limit::Memory));
        limit.map_or(Ok(()), |limit| Err(limit.into()))
    }

    /// The calling thread's own.
    pub fn worker(&self) -> MutexGuard<'_, Box<dyn Worker + 'a>> {
        let own = &self.workers[rayon::current_thread_index().unwrap_or(0) % self.workers.len()];
        own.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn largest_shard(&self) -> u64 {
        (0..self.log.shards()).map(|shard| self.log.shard_size(shard)).max().unwrap_or(0)
    }

    /// Like `by_shard`, with each shard's states in the order of their numbers.
    pub fn in_order<T: Send>(
        &self,
        work: impl Fn(u32, &[u64]) -> Outcome<T> + Sync,
        gather: impl FnMut(T) -> Outcome<()> + Send,
    ) -> Outcome<()> {
        self.by_shard(|first, states| work(first, &self.sorted(states)), gather)
    }

    /// `work` gets each shard's first number and its states, on any thread; `gather` gets the results in order. Only a
    /// few shards are in memory at a time.
    pub fn by_shard<T: Send>(
        &self,
        work: impl Fn(u32, Vec<u64>) -> Outcome<T> + Sync,
        mut gather: impl FnMut(T) -> Outcome<()> + Send,
    ) -> Outcome<()> {
        let (pool, mut next) = (self.resources.pool, 0);
        let numbered = (0..self.log.shards()).map(|shard| {
            next += self.log.shard_size(shard);
            (shard, (next - self.log.shard_size(shard)) as u32)
        });
        let shards: Vec<(usize, u32)> = numbered.filter(|(shard, _)| self.log.shard_size(*shard) > 0).collect();
        let task = |(shard, first): &(usize, u32)| work(*first, self.shard(*shard)?);
        pool.install(|| {
            for wave in shards.chunks(pool.current_num_threads().max(4)) {
                let results: Vec<T> = wave.par_iter().map(task).collect::<Outcome<_>>()?;
                results.into_iter().try_for_each(&mut gather)?;
            }
            Ok(())
        })
    }

    /// The states in the order of their keys, and of their later words where keys are equal.
    fn sorted(&self, mut states: Vec<u64>) -> Vec<u64> {
        self.keyer.key_all(&mut states);
        match self.keyer.words {
            1 => states.sort_unstable(),
            words => {
                let mut order: Vec<(u64, u32)> = states.iter().step_by(words).copied().zip(0..).collect();
                let state = |(_, index): &(u64, u32)| &states[*index as usize * words..][..words];
                order.sort_unstable_by_key(|(key, _)| *key);
                order.chunk_by_mut(|a, b| a.0 == b.0).for_each(|equal| equal.sort_unstable_by_key(state));
                states = order.iter().flat_map(state).copied().collect();
            }
        }
        self.keyer.unkey_all(&mut states);
        states
    }

    /// A shortest path to a state whose number is `wanted`, and that number. The least number breaks a tie.
    pub fn nearest(&self, numbering: &Numbering, wanted: impl Fn(u32) -> bool + Sync) -> Outcome<(Vec<Vec<u64>>, u32)> {
        let words = self.keyer.words;
        let nearest_in = |shard: usize| {
            let (states, mut numbers) = (self.shard(shard)?, Vec::new());
            numbering.numbers(&mut states.clone(), &mut numbers)?;
            let found = numbers.iter().enumerate().filter(|(_, number)| wanted(**number));
            let mut found =
                found.map(|(position, number)| (self.log.depth_of(shard, position), *number, position)).peekable();
            let least_depth = found.peek().map(|(depth, ..)| *depth);
            let best = found.take_while(|(depth, ..)| Some(*depth) == least_depth).min();
            Ok(best.map(|(depth, number, position)| (depth, number, states[position * words..][..words].to_vec())))
        };
        let found: Outcome<Vec<_>> =
            self.resources.pool.install(|| (0..self.log.shards()).into_par_iter().map(nearest_in).collect());
        let (depth, number, state) =
            found?.into_iter().flatten().min().ok_or_else(|| internal_error("a doomed state is in no shard"))?;
        Ok((self.log.path_to(depth, &state)?, number))
    }
}
