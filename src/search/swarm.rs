//! Swarm verification: many small depth-first searches that all differ, to reach violations which lie too deep for a
//! breadth-first search (Holzmann, Joshi and Groce, "Swarm Verification Techniques", 2011).
//!
//! Each run has its own hash functions, bounds and weights for the actions, all drawn from its seed. It depends on
//! nothing else, so the seed repeats it. A swarm covers an unknown part of the states, and proves nothing to hold.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

pub use super::shorten::Find;
use super::shorten::shorten;
use super::{Clock, Enough, Limit, Progress, Resources};
use crate::interpret::{Engine, Finding, Plan, Worker};
use crate::model::{Event, Model, set_bits};
use crate::store::{BitField, Keyer, Visits, scramble};

/// The most memory that one run takes: its bit field and its stack.
const RUN_BYTES: u64 = 8 << 20;
const STACK_WORDS: usize = 1 << 19;

/// So few that even the interpreter, on a long line, expands them within a fraction of a second.
const STATES_BETWEEN_POLLS: u64 = 4;

/// Which runs to make. Run number `n` of the whole swarm has the seed `first_seed + n`.
#[derive(Clone, Copy, Debug)]
pub struct Swarm {
    pub first_seed: u64,
    pub runs: Option<u64>,
    /// This job makes the runs whose number leaves `shard.0` when divided by `shard.1`.
    pub shard: (u64, u64),
}

/// What all the runs of a swarm have found and visited.
#[derive(Clone, Debug, Default)]
pub struct Totals {
    pub finds: BTreeMap<Finding, Find>,
    pub runs: u64,
    /// States are counted once in each run that visits them.
    pub progress: Progress,
}

impl Swarm {
    /// Runs until a limit, or until enough is found. Keeps the shortest way to each of the `wanted` findings.
    pub fn run(
        &self,
        model: &Model,
        plan: &Plan,
        engine: &dyn Engine,
        resources: &Resources,
        wanted: &[Finding],
        enough: Enough,
    ) -> (Totals, Limit) {
        self.run_from(&model.initial_states, model, plan, engine, resources, wanted, enough)
    }

    /// As [`Swarm::run`], with each run starting in one of `starts`, which must not be empty.
    #[allow(clippy::too_many_arguments)]
    pub fn run_from(
        &self,
        starts: &[Vec<u64>],
        model: &Model,
        plan: &Plan,
        engine: &dyn Engine,
        resources: &Resources,
        wanted: &[Finding],
        enough: Enough,
    ) -> (Totals, Limit) {
        let actions: Vec<u32> = model.events().map(|event| model.action_of(event).0 as u32).collect();
        let (next, totals) = (AtomicU64::new(0), Mutex::new(Totals::default()));
        let (clock, max_depth, progress, at_once) =
            (&resources.clock, resources.max_depth, resources.progress, (resources.memory / RUN_BYTES).max(1));
        let mut mask = vec![0; plan.watch.flag_words()];
        wanted.iter().for_each(|finding| plan.watch.raise(*finding, &mut mask));
        let lock = || totals.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        let work = || {
            let (mut worker, mut stack) = (engine.worker(), Vec::new());
            loop {
                let is_decided = enough(&|finding| lock().finds.contains_key(&finding), 0);
                let number =
                    next.fetch_add(1, Ordering::Relaxed).saturating_mul(self.shard.1).saturating_add(self.shard.0);
                let is_past = self.runs.is_some_and(|runs| number >= runs);
                if let Some(limit) =
                    clock.limit().or(is_decided.then_some(Limit::Decided)).or(is_past.then_some(Limit::Runs))
                {
                    return limit;
                }
                let mut run = Run::new(model, plan, self.first_seed.wrapping_add(number), max_depth, mask.clone());
                if run.explore(starts, &actions, &mut stack, &mut *worker, clock).is_err() {
                    return Limit::Memory;
                }
                for (finding, find) in &mut run.finds {
                    find.events =
                        shorten(model, &mut *worker, plan.watch.flag(*finding).unwrap_or_default(), find, clock);
                }
                let mut totals = lock();
                totals.add(run);
                progress(totals.progress);
            }
        };
        let limits = resources.pool.broadcast(|thread| ((thread.index() as u64) < at_once).then(work));
        (std::mem::take(&mut *lock()), limits.into_iter().flatten().min().unwrap_or(Limit::Runs))
    }
}

impl Totals {
    fn add(&mut self, run: Run) {
        self.runs += 1;
        self.progress.states += run.progress.states;
        self.progress.transitions += run.progress.transitions;
        self.progress.depth = self.progress.depth.max(run.progress.depth);
        for (finding, find) in run.finds {
            if self
                .finds
                .get(&finding)
                .is_none_or(|known| (find.events.len(), find.seed) < (known.events.len(), known.seed))
            {
                self.finds.insert(finding, find);
            }
        }
    }
}

struct Run<'a> {
    model: &'a Model,
    plan: &'a Plan,
    seed: u64,
    random: Random,
    visited: BitField,
    most_states: u64,
    most_depth: usize,
    /// For each action, how strongly the run prefers it. Uneven weights carry a run far along one kind of behaviour,
    /// and drawing them anew from time to time joins such stretches.
    weights: Vec<f32>,
    steps_until_new_weights: u64,
    /// The flags that this run has yet to find.
    wanted: Vec<u64>,
    finds: Vec<(Finding, Find)>,
    progress: Progress,
}

/// Our own generator, so that a seed means the same in every release.
pub struct Random(pub u64);

impl Random {
    #[inline]
    pub fn below(&mut self, count: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        scramble(self.0) % count
    }
}

impl<'a> Run<'a> {
    fn new(model: &'a Model, plan: &'a Plan, seed: u64, max_depth: Option<u32>, wanted: Vec<u64>) -> Self {
        let mut random = Random(scramble(seed));
        let most_states = 1 << (10 + random.below(7));
        let visited = BitField::new(1, 2 * most_states as usize, 1 + random.below(3) as u32, random.below(u64::MAX));
        let most_depth = max_depth.map_or(128 << random.below(6), |most| most as usize);

        Self {
            model,
            plan,
            seed,
            random,
            visited,
            most_states,
            most_depth,
            weights: vec![1.0; model.actions.len()],
            steps_until_new_weights: 0,
            wanted,
            finds: Vec::new(),
            progress: Progress::default(),
        }
    }

    /// Depth first from one of `starts`, until the run has seen its share of states. `actions` has each event's action.
    fn explore(
        &mut self,
        starts: &[Vec<u64>],
        actions: &[u32],
        stack: &mut Vec<u64>,
        worker: &mut dyn Worker,
        clock: &Clock,
    ) -> std::io::Result<()> {
        self.visited.reserve()?;
        let (keyer, words) = (Keyer::new(self.model.layout.bits), self.model.layout.words);
        let start = &starts[self.random.below(starts.len() as u64) as usize];
        self.visited.shard(0).insert(keyer.key(start), &[]);
        // The stack has the untried successors, each followed by its event. Those of each state on the path begin at
        // its base.
        stack.clear();
        let (mut bases, mut path) = (Vec::<usize>::new(), Vec::<Event>::new());
        let (mut state, mut order) = (start.clone(), Vec::new());
        while self.progress.states < self.most_states
            && (!self.progress.states.is_multiple_of(STATES_BETWEEN_POLLS) || clock.limit().is_none())
        {
            let expansion = worker.expand(&state);
            self.progress.states += 1;
            self.progress.transitions += expansion.transitions;
            self.progress.depth = self.progress.depth.max(path.len() as u32);
            self.note(expansion.flags, start, &path);
            bases.push(stack.len());
            let goes_on = self.age_weights();
            if goes_on && path.len() < self.most_depth && stack.len() < STACK_WORDS {
                self.shuffle(expansion.labelled(words).map(|(event, _)| actions[event.0 as usize]), &mut order);
                for index in &order {
                    stack.extend_from_slice(&expansion.successors[*index as usize * (words + 1)..][..words + 1]);
                }
            } else {
                // Backing up one step at a time would spend the whole run below its first few choices.
                let reach = (bases.len() >> self.random.below(u64::from(bases.len().ilog2()) + 1)) as u64;
                let keep = 1 + self.random.below(reach) as usize;
                stack.truncate(bases.get(keep).copied().unwrap_or(stack.len()));
            }
            loop {
                let Some(top) = stack.len().checked_sub(words + 1) else { return Ok(()) };
                bases.truncate(bases.partition_point(|base| *base <= top));
                state.copy_from_slice(&stack[top..top + words]);
                let event = Event(stack[top + words] as u32);
                stack.truncate(top);
                if self.visited.shard(0).insert(keyer.key(&state), &[]) {
                    path.truncate(bases.len() - 1);
                    path.push(event);
                    break;
                }
            }
        }
        Ok(())
    }

    /// Leaves in `order` the positions of a state's successors, given their actions, with the one to try first last.
    fn shuffle(&mut self, actions: impl Iterator<Item = u32>, order: &mut Vec<u64>) {
        order.clear();
        order.extend(actions.map(u64::from));
        let mut position = 0;
        for instances in order.chunk_by_mut(|a, b| a == b) {
            // An action's instances share its weight, or one with many would crowd out all others.
            let weight = self.weights[instances[0] as usize] / instances.len() as f32;
            for entry in instances {
                // The bits of positive numbers sort as the numbers do.
                let priority = weight / (1 + self.random.below(4096)) as f32;
                *entry = u64::from(priority.to_bits()) << 32 | position;
                position += 1;
            }
        }
        order.sort_unstable();
        order.iter_mut().for_each(|entry| *entry &= u64::from(u32::MAX));
    }

    /// Counts a step, and draws new weights when they are due. False if the run is then to backtrack.
    fn age_weights(&mut self) -> bool {
        if let Some(left) = self.steps_until_new_weights.checked_sub(1) {
            self.steps_until_new_weights = left;
            return true;
        }
        self.weights.fill_with(|| (1 << self.random.below(10)) as f32);
        self.steps_until_new_weights = 2 << self.random.below(7);
        self.progress.states == 1 || self.random.below(4) > 0
    }

    fn note(&mut self, flags: &[u64], start: &[u64], path: &[Event]) {
        for (word, (flags, wanted)) in flags.iter().zip(&mut self.wanted).enumerate() {
            for bit in set_bits(flags & *wanted) {
                let finding = self.plan.watch.findings()[64 * word + bit];
                if !finding.in_step() || path.len() < self.most_depth {
                    *wanted &= !(1 << bit);
                    self.finds.push((
                        finding,
                        Find { seed: self.seed, start: start.to_vec(), events: path.to_vec(), found_at: path.len() },
                    ));
                }
            }
        }
    }
}
