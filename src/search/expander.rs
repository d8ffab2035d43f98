//! An engine's successors as a search needs them: reduced, audited, and with pairs of events compared.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::audit::Auditor;
use super::pace::Poller;
use super::{Limit, Resources};
use crate::interpret::{Engine, Expansion, Finding, Plan, Worker};
use crate::model::ir::{ActionId, PropertyId};
use crate::model::{Event, Model, PropertyKind};
use crate::store::{Keyer, scramble};

/// One expander for each thread of a pool, so that an engine's caches serve all that thread's tasks.
pub struct Expanders<'a>(Vec<Mutex<Expander<'a>>>);

impl<'a> Expanders<'a> {
    pub fn new(model: &'a Model, plan: &'a Plan, engine: &'a dyn Engine, resources: &Resources) -> Self {
        let expander = |_| Mutex::new(Expander::new(model, plan, engine, Poller::new(&resources.clock)));
        Self((0..resources.pool.current_num_threads()).map(expander).collect())
    }

    /// The calling thread's own, which nobody else ever asks for.
    pub fn mine(&self) -> MutexGuard<'_, Expander<'a>> {
        self.0[rayon::current_thread_index().unwrap_or(0) % self.0.len()].lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Aligned so that two threads' expanders share no cache line.
#[repr(align(128))]
pub struct Expander<'a> {
    model: &'a Model,
    plan: &'a Plan,
    worker: Box<dyn Worker + 'a>,
    keyer: Keyer,
    /// One state in this many has its successors' reductions audited.
    pub audit_sample: Option<u64>,
    commuting: Vec<PropertyId>,
    auditor: Auditor<'a>,
    clock: Poller,
    successors: Vec<u64>,
    flags: Vec<u64>,
}

impl<'a> Expander<'a> {
    fn new(model: &'a Model, plan: &'a Plan, engine: &'a dyn Engine, clock: Poller) -> Self {
        let commuting = model.property_ids().filter(|id| plan.watch.has(Finding::NotCommuting(*id))).collect();
        let (worker, keyer) = (engine.worker(), Keyer::new(model.layout.bits));
        Self {
            model,
            plan,
            worker,
            keyer,
            audit_sample: None,
            commuting,
            auditor: Auditor::new(model, plan),
            clock,
            successors: Vec::new(),
            flags: Vec::new(),
        }
    }

    /// Cheap enough to be called before each batch.
    #[inline]
    pub fn poll_clock(&mut self) -> Result<(), Limit> {
        self.clock.poll()
    }

    /// From now on only the `wanted` flags matter.
    pub fn narrow(&mut self, wanted: &[u64]) {
        self.worker.narrow(wanted);
    }

    /// Cuts states into the batches that `expand` takes.
    pub fn batches<'s>(&self, states: &'s [u64]) -> std::slice::Chunks<'s, u64> {
        let words = self.keyer.words;
        states.chunks(words * if self.commuting.is_empty() { self.worker.batch(states.len() / words) } else { 1 })
    }

    /// The reduced successors, without labels.
    #[inline]
    pub fn expand(&mut self, states: &[u64]) -> Expansion<'_> {
        if self.plan.reductions.is_empty() && !self.plan.labelled {
            return self.worker.expand(states);
        }
        let (mut successors, mut flags, mut is_sound) =
            (std::mem::take(&mut self.successors), std::mem::take(&mut self.flags), true);
        for state in states.chunks_exact(self.keyer.words) {
            if !self.plan.reductions.is_empty()
                && self.audit_sample.is_some_and(|sample| scramble(self.keyer.key(state)).is_multiple_of(sample))
                && self.clock.poll().is_ok()
            {
                self.unreduced(state, &mut successors, &mut flags);
                is_sound &= self.reduce(&mut successors, true);
            }
        }
        let transitions = self.unreduced(states, &mut successors, &mut flags);
        if !(self.reduce(&mut successors, false) && is_sound) {
            self.plan.watch.raise(Finding::UnsoundReduction, &mut flags);
        }
        for id in &self.commuting {
            let (worker, words) = (&mut self.worker, self.keyer.words);
            let steps = |state: &[u64]| {
                worker.expand(state).labelled(words).map(|(event, next)| (event, next.to_vec())).collect()
            };
            if non_commuting(self.model, *id, states, steps).is_some() {
                self.plan.watch.raise(Finding::NotCommuting(*id), &mut flags);
            }
        }
        (self.successors, self.flags) = (successors, flags);
        Expansion { successors: &self.successors, transitions, flags: &self.flags }
    }

    fn unreduced(&mut self, state: &[u64], successors: &mut Vec<u64>, flags: &mut Vec<u64>) -> u64 {
        let expansion = self.worker.expand(state);
        successors.clear();
        if self.plan.labelled {
            successors.extend(expansion.labelled(self.keyer.words).flat_map(|(_, next)| next));
        } else {
            successors.extend_from_slice(expansion.successors);
        }
        flags.clear();
        flags.extend_from_slice(expansion.flags);
        expansion.transitions
    }

    /// Rewrites states to their representatives. False if a reduction faults or fails its audit. At a limit of the
    /// clock, only the first state is audited.
    pub fn reduce(&mut self, states: &mut [u64], audit: bool) -> bool {
        if self.plan.reductions.is_empty() {
            return true;
        }
        let (worker, auditor, clock) = (&mut *self.worker, &mut self.auditor, &mut self.clock);
        let audited = states.chunks_exact(self.keyer.words).enumerate();
        let mut audited = audited.take_while(|(index, _)| audit && (*index == 0 || clock.poll().is_ok()));
        let passes = audited.all(|(_, state)| auditor.audit(worker, state).is_ok());
        self.worker.reduce(states, true) && passes
    }
}

/// The first two events that violate a `commutes` property in a state. `steps` gives a state's labelled successors.
pub fn non_commuting(
    model: &Model,
    id: PropertyId,
    state: &[u64],
    mut steps: impl FnMut(&[u64]) -> Vec<(Event, Vec<u64>)>,
) -> Option<[Event; 2]> {
    let PropertyKind::Commutes { first, second, on } = &model[id].kind else { return None };
    let successors = steps(state);
    let of = |action: &ActionId| {
        let events = model[*action].events.clone();
        successors.iter().filter(move |(event, _)| events.contains(&event.0))
    };
    of(first).next().and(of(second).next())?;
    let compared = model.mask_of(on.iter().copied());
    let seconds: Vec<_> = of(second).map(|(event, next)| (*event, steps(next))).collect();
    let end = |steps: &[(Event, Vec<u64>)], wanted: Event| {
        steps.iter().find(|(event, _)| *event == wanted).map(|(_, end)| end.clone())
    };
    for (a, next) in of(first) {
        let after_a = steps(next);
        for (b, after_b) in &seconds {
            let Some((one_way, other_way)) = end(&after_a, *b).zip(end(after_b, *a)) else { continue };
            if one_way.iter().zip(other_way).zip(&compared).any(|((x, y), bits)| (x ^ y) & bits != 0) {
                return Some([*a, *b]);
            }
        }
    }
    None
}
