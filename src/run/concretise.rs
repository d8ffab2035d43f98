//! From a path that a search found, perhaps among reduced states, to a real run of the unreduced model.
//!
//! A stored state stands for all the states that reduce to it. So the path is followed depth first, by any event whose
//! successor reduces to the path's next state. Under an abstraction there may be no such run: the path is spurious.

use std::collections::HashSet;

use super::Trace;
use crate::interpret::{Finding, Interpreter, Plan, Watch};
use crate::model::ir::PropertyId;
use crate::model::{Event, Model, State};
use crate::search::{Clock, Grace, Limit, non_commuting};

/// How many states beyond the path's own are tried, where an abstraction leaves a choice.
const DETOURS: usize = 20_000;

pub struct Concretiser<'m> {
    model: &'m Model,
    plan: &'m Plan,
    /// Watches what the plan does.
    pub interpreter: Interpreter<'m>,
    /// Watches nothing, for trying steps out.
    quick: Interpreter<'m>,
    clock: Grace,
}

impl<'m> Concretiser<'m> {
    pub fn new(model: &'m Model, plan: &'m Plan, nothing: &'m Watch) -> Self {
        let (interpreter, quick) = (Interpreter::new(model, &plan.watch), Interpreter::new(model, nothing));
        Self { model, plan, interpreter, quick, clock: Grace::new(&Clock::default(), Grace::TO_REPLAY) }
    }

    /// Makes `concretise` give up a moment after a limit of this clock.
    pub fn within(self, clock: &Clock) -> Self {
        Self { clock: Grace::new(clock, Grace::TO_REPLAY), ..self }
    }

    /// Once this is a limit, a failure of `concretise` says nothing of the path.
    pub fn limit(&self) -> Option<Limit> {
        self.clock.limit()
    }

    fn stands_for(&mut self, state: &State, stored: &[u64]) -> bool {
        if self.plan.reductions.is_empty() {
            return self.model.pack(state) == stored;
        }
        self.quick.reduced(state, &self.plan.reductions).is_some_and(|reduced| self.model.pack(&reduced) == stored)
    }

    /// A real run whose states reduce to those of `path`, and that `finish` accepts.
    pub fn concretise(
        &mut self,
        path: &[Vec<u64>],
        mut finish: impl FnMut(&mut Self, Trace) -> Option<Trace>,
    ) -> Option<Trace> {
        let (model, is_reduced) = (self.model, !self.plan.reductions.is_empty());
        let mut tried: HashSet<(usize, State)> = HashSet::new();
        for initial in model.initial_states.iter().filter(|words| is_reduced || **words == path[0]) {
            let start = model.unpack(initial);
            // Each state so far, with the next event to try from it.
            let mut stack: Vec<(State, u32)> =
                Vec::from_iter(self.stands_for(&start, &path[0]).then(|| (start.clone(), 0)));
            while !stack.is_empty() && tried.len() < path.len() + DETOURS && self.limit().is_none() {
                let depth = stack.len();
                if depth == path.len() {
                    let events = stack[..depth - 1].iter().map(|(_, next)| Event(next - 1));
                    if let Some(trace) = self.replay(&start, events).and_then(|trace| finish(self, trace)) {
                        return Some(trace);
                    }
                }
                let (state, next) = &stack[depth - 1];
                let candidates = if depth == path.len() { 0..0 } else { *next..model.event_count() };
                let found = candidates.into_iter().find_map(|event| {
                    let after = self.quick.after(Event(event), state)?;
                    let fits = self.stands_for(&after, &path[depth]);
                    (fits && (!is_reduced || tried.insert((depth, after.clone())))).then_some((event, after))
                });
                match found {
                    Some((event, after)) => {
                        stack[depth - 1].1 = event + 1;
                        stack.push((after, 0));
                    }
                    None if is_reduced => drop(stack.pop()),
                    // Any other way leads through the same states.
                    None => return None,
                }
            }
        }
        None
    }

    fn replay(&mut self, start: &State, mut events: impl Iterator<Item = Event>) -> Option<Trace> {
        let mut trace = Trace::start(&mut self.interpreter, start);
        events.all(|event| self.limit().is_none() && trace.extend(&mut self.interpreter, event)).then_some(trace)
    }

    /// The trace, with the step that shows the finding if it lies in one. `None` if the interpreter does not find it.
    pub fn show(&mut self, mut trace: Trace, finding: Finding) -> Option<Trace> {
        if let Finding::NotCommuting(id) = finding {
            let [first, second] = self.non_commuting(id, &trace.last().state)?;
            let mut other = trace.clone();
            let both_run = [first, second].iter().all(|event| trace.extend(&mut self.interpreter, *event))
                && [second, first].iter().all(|event| other.extend(&mut self.interpreter, *event));
            trace.other_order = Some(other.into());
            return both_run.then_some(trace);
        }
        if !finding.in_step() {
            return trace.last().findings.contains(&finding).then_some(trace);
        }
        for event in self.model.events() {
            if trace.extend(&mut self.interpreter, event) {
                if trace.last().findings.contains(&finding) {
                    return Some(trace);
                }
                trace.undo();
            }
        }
        None
    }

    fn non_commuting(&mut self, id: PropertyId, state: &State) -> Option<[Event; 2]> {
        non_commuting_in(&mut self.quick, id, state)
    }
}

pub fn non_commuting_in(interpreter: &mut Interpreter, id: PropertyId, state: &State) -> Option<[Event; 2]> {
    let model = interpreter.model;
    non_commuting(model, id, &model.pack(state), |words| {
        let state = model.unpack(words);
        model.events().filter_map(|event| Some((event, model.pack(&interpreter.after(event, &state)?)))).collect()
    })
}
