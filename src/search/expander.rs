//! An engine's successors as a search needs them: reduced, audited, and with pairs of events compared.

use std::collections::BTreeSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::interpret::{Engine, Expansion, Finding, Interpreter, Plan, Watch, Worker};
use crate::model::ir::{ActionId, PropertyId, TableId};
use crate::model::{Event, Model, PropertyKind};
use crate::store::{Keyer, scramble};

/// One expander for each thread of a pool, so that an engine's caches serve all that thread's tasks.
pub struct Expanders<'a>(Vec<Mutex<Expander<'a>>>);

impl<'a> Expanders<'a> {
    pub fn new(model: &'a Model, plan: &'a Plan, engine: &'a dyn Engine, threads: usize) -> Self {
        Self((0..threads).map(|_| Mutex::new(Expander::new(model, plan, engine))).collect())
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
    /// The flags on which a state and its representative must agree.
    essential: Vec<u64>,
    /// The flags of a step without a successor.
    breaking: Vec<u64>,
    successors: Vec<u64>,
    flags: Vec<u64>,
}

impl<'a> Expander<'a> {
    fn new(model: &'a Model, plan: &'a Plan, engine: &'a dyn Engine) -> Self {
        let mut essential = vec![0; plan.watch.flag_words()];
        let is_incidental =
            |finding: &Finding| matches!(finding, Finding::Enabled(_) | Finding::Premise(_) | Finding::StepPremise(_));
        plan.watch
            .findings()
            .iter()
            .filter(|finding| !is_incidental(finding))
            .for_each(|finding| plan.watch.raise(*finding, &mut essential));
        let mut breaking = vec![0; plan.watch.flag_words()];
        let endless = (0..model.tables.len()).map(|table| Finding::Endless(TableId(table)));
        endless.chain([Finding::StepFault]).for_each(|finding| plan.watch.raise(finding, &mut breaking));
        let commuting = model.property_ids().filter(|id| plan.watch.has(Finding::NotCommuting(*id))).collect();
        let (worker, keyer) = (engine.worker(), Keyer::new(model.layout.bits));
        Self {
            model,
            plan,
            worker,
            keyer,
            audit_sample: None,
            commuting,
            essential,
            breaking,
            successors: Vec::new(),
            flags: Vec::new(),
        }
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

    /// Rewrites states to their representatives. False if a reduction faults or fails its audit.
    pub fn reduce(&mut self, states: &mut [u64], audit: bool) -> bool {
        if self.plan.reductions.is_empty() {
            return true;
        }
        let passes = !audit || states.chunks_exact(self.keyer.words).all(|state| self.audit(state));
        self.worker.reduce(states, true) && passes
    }

    /// A reduction must keep a state's findings, and its successors up to reduction. An abstraction may add findings,
    /// but must not make a step break off.
    fn audit(&mut self, state: &[u64]) -> bool {
        let [exact, widened] = [false, true].map(|widen| {
            let mut representative = state.to_vec();
            self.worker.reduce(&mut representative, widen);
            representative
        });
        if exact == state && widened == state {
            return true;
        }
        let own = self.behaviour(state, &exact);
        if exact != state && own != self.behaviour(&exact, &exact) {
            return false;
        }
        widened == exact || {
            let wide = self.behaviour(&widened, &widened).0;
            let may_break_off = wide.iter().zip(&self.breaking).any(|(wide, breaking)| wide & breaking != 0);
            own.0.iter().zip(wide).all(|(own, wide)| own & !wide == 0)
                && !(may_break_off && breaks_a_step(self.model, &exact, &widened))
        }
    }

    /// A state's essential findings, and where it can go besides its own representative.
    fn behaviour(&mut self, state: &[u64], representative: &[u64]) -> (Vec<u64>, BTreeSet<Vec<u64>>) {
        let (mut successors, mut flags) = (Vec::new(), Vec::new());
        self.unreduced(state, &mut successors, &mut flags);
        self.worker.reduce(&mut successors, false);
        flags.iter_mut().zip(&self.essential).for_each(|(flag, essential)| *flag &= essential);
        (
            flags,
            successors
                .chunks_exact(self.keyer.words)
                .filter(|next| *next != representative)
                .map(<[u64]>::to_vec)
                .collect(),
        )
    }
}

/// Whether an event has a successor in a state, and breaks off in the one that stands for it.
fn breaks_a_step(model: &Model, state: &[u64], representative: &[u64]) -> bool {
    let (nothing, [state, representative]) =
        (Watch::default(), [state, representative].map(|words| model.unpack(words)));
    let mut interpreter = Interpreter::new(model, &nothing);
    interpreter.enabled_events(&state).into_iter().any(|event| {
        interpreter.step(event, &representative).is_some_and(|step| !step.finished)
            && interpreter.after(event, &state).is_some()
    })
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
