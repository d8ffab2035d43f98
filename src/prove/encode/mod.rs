//! Runs a model on unknown values. This mirrors `model/eval.rs` and `interpret/interpreter.rs` case by case, but follows
//! both sides of every condition and gives gates in place of values. `tests/internal/encoding.rs` compares the two.

mod expression;
mod loops;
mod settle;
mod statement;

use ahash::AHashMap;

pub use settle::SweepBounds;

use super::budget::Budget;
use super::logic::{Assignment, Circuit, Lit, Symbolic};
use crate::interpret::{Finding, Watch};
use crate::model::ir::{Expr, FunctionId};
use crate::model::{Leaf, Model, State, Storage};
use crate::search::Limit;

pub type Encoded<T> = Result<T, Limit>;

/// One value for each slot of a [`State`].
pub type Slots = Vec<Symbolic>;

pub fn state_of(slots: &Slots, assignment: &Assignment) -> State {
    State(slots.iter().map(|slot| slot.value(assignment)).collect())
}

/// A lemma or an invariant, which the induction assumes before a step and must show after it.
#[derive(Clone, Copy)]
pub struct Hypothesis<'m> {
    /// The finding of a state in which it is false.
    pub finding: Finding,
    pub condition: &'m Expr,
}

/// Something that must not happen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Failure {
    Found(Finding),
    /// The step's `settle` with this number needs more sweeps than were written out.
    Unsettled(usize),
}

/// One way in which a failure can happen. A proof shows that `happens` cannot be true.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub failure: Failure,
    pub happens: Lit,
    /// True whenever `happens` is, and often easier to rule out.
    pub cause: Lit,
    /// For a goal in or after a loop that was cut, that loop's place in [`Record::rounds`].
    pub round: Option<usize>,
}

/// What has been gathered on the way through a step.
#[derive(Clone, Default)]
pub struct Record {
    /// What the unknowns must meet: their types, and the hypotheses.
    pub assumed: Vec<Lit>,
    pub goals: Vec<Goal>,
    /// For each loop that was cut, the state before the one round that stands for all.
    pub rounds: Vec<Slots>,
    settles: usize,
}

/// What is the same for all steps that are encoded for one proof.
#[derive(Clone, Copy)]
pub struct Setting<'m> {
    pub model: &'m Model,
    pub watch: &'m Watch,
    pub hypotheses: &'m [Hypothesis<'m>],
    pub budget: &'m Budget<'m>,
    /// A loop that settles rules is cut if it would take more operations than this to write out.
    pub longest_loop: u64,
}

pub struct Encoder<'m> {
    pub circuit: Circuit,
    pub record: Record,
    setting: Setting<'m>,
    model: &'m Model,
    bounds: &'m SweepBounds,
    shared_effects: Vec<usize>,
    state: Slots,
    /// The last state in which the hypotheses were assumed without condition.
    assumed_state: Option<Slots>,
    locals: Vec<Symbolic>,
    /// The results of calls since the state last changed.
    calls: AHashMap<(FunctionId, Vec<Symbolic>), (Symbolic, Lit)>,
    /// The branches that lead here were taken.
    path: Lit,
    /// The step has broken off, by a fault or a `settle` that did not end.
    stopped: Lit,
    operations: u64,
}

impl<'m> Encoder<'m> {
    /// Starts in an unknown state, with transients at their initial values.
    pub fn new(setting: Setting<'m>, bounds: &'m SweepBounds) -> Self {
        let model = setting.model;
        let mut encoder = Self {
            circuit: Circuit::default(),
            record: Record::default(),
            setting,
            model,
            bounds,
            shared_effects: model.tables.iter().map(settle::shared_effect).collect(),
            state: model.declared_state().0.into_iter().map(Symbolic::from).collect(),
            assumed_state: None,
            locals: vec![Lit::FALSE.into(); model.locals.len()],
            calls: AHashMap::new(),
            path: Lit::TRUE,
            stopped: Lit::FALSE,
            operations: 0,
        };
        for (_, field) in model.variables().filter(|(_, field)| field.storage == Storage::Stored) {
            for slot in field.first_slot..field.first_slot + field.initial.len() {
                encoder.state[slot] = encoder.unknown(&field.leaf);
            }
        }
        encoder
    }

    pub fn state(&self) -> &Slots {
        &self.state
    }

    pub fn unknown(&mut self, ty: &Leaf) -> Symbolic {
        let (value, is_valid) = self.circuit.unknown(ty);
        self.record.assumed.push(is_valid);
        value
    }

    /// Gives a new state, and returns the old one.
    fn replace_state(&mut self, state: Slots) -> Slots {
        self.calls.clear();
        std::mem::replace(&mut self.state, state)
    }

    fn store(&mut self, slot: usize, value: Symbolic) {
        self.calls.clear();
        self.state[slot] = value;
    }

    /// The state as it would be stored if the step ended here.
    pub fn without_transients(&self) -> Slots {
        let mut state = self.state.clone();
        for (_, field) in self.model.variables().filter(|(_, field)| field.storage == Storage::Transient) {
            for (slot, initial) in state[field.first_slot..].iter_mut().zip(&field.initial) {
                *slot = (*initial).into();
            }
        }
        state
    }

    /// Execution gets here.
    pub fn reached(&mut self) -> Lit {
        self.circuit.and(self.path, !self.stopped)
    }

    /// Only what follows a true `condition` matters from here on.
    pub fn enter(&mut self, condition: Lit) {
        self.path = self.circuit.and(self.path, condition);
    }

    fn fail_if(&mut self, failure: Failure, condition: Lit) {
        self.fail_if_both(failure, condition, Lit::TRUE);
    }

    fn fail_if_both(&mut self, failure: Failure, cause: Lit, detail: Lit) {
        let reached = self.reached();
        let cause = self.circuit.and(reached, cause);
        let happens = self.circuit.and(cause, detail);
        if happens != Lit::FALSE {
            self.record.goals.push(Goal { failure, happens, cause, round: self.record.rounds.len().checked_sub(1) });
        }
    }

    /// Notes that a finding is made where the condition is true, if it is watched.
    pub fn find_if(&mut self, finding: Finding, condition: Lit) {
        if self.setting.watch.has(finding) {
            self.fail_if(Failure::Found(finding), condition);
        }
    }

    fn stop_if(&mut self, condition: Lit) {
        let stops = self.circuit.and(self.path, condition);
        self.stopped = self.circuit.or(self.stopped, stops);
    }

    pub fn fault_if(&mut self, fault: Lit) {
        if fault != Lit::FALSE {
            self.find_if(Finding::StepFault, fault);
            self.stop_if(fault);
        }
    }

    /// Judges a property's condition as the interpreter does: its fault is a finding, and stops nothing.
    pub fn test(&mut self, finding: Finding, condition: &Expr, wanted: bool) -> Encoded<()> {
        if self.setting.watch.has(finding) {
            let (value, fault) = self.truth(condition)?;
            self.find_if(finding.fault(), fault);
            let is_found = self.circuit.and(!fault, if wanted { value } else { !value });
            self.find_if(finding, is_found);
        }
        Ok(())
    }

    /// For each hypothesis, that it is true without a fault once the transients are cleared.
    fn hypotheses(&mut self) -> Encoded<Vec<Lit>> {
        let working = self.replace_state(self.without_transients());
        let hypotheses = self.setting.hypotheses;
        let holds = |hypothesis: &Hypothesis| {
            let (value, fault) = self.truth(hypothesis.condition)?;
            Ok(self.circuit.and(value, !fault))
        };
        let holding = hypotheses.iter().map(holds).collect();
        self.replace_state(working);
        holding
    }

    /// Assumes the hypotheses in the present state, wherever `condition` is true.
    pub fn assume_hypotheses(&mut self, condition: Lit) -> Encoded<()> {
        for holds in self.hypotheses()? {
            for part in self.circuit.conjuncts(holds) {
                let assumed = self.circuit.or(!condition, part);
                self.record.assumed.push(assumed);
            }
        }
        if condition == Lit::TRUE {
            self.assumed_state = Some(self.without_transients());
        }
        Ok(())
    }

    /// Makes the hypotheses goals in the present state. Each part of a conjunction is a goal of its own, so that a
    /// statement about all cells is proved cell by cell.
    pub fn demand_hypotheses(&mut self) -> Encoded<()> {
        let assumed: ahash::AHashSet<Lit> =
            self.record.assumed.iter().flat_map(|assumed| self.circuit.conjuncts(*assumed)).collect();
        for (hypothesis, holds) in self.setting.hypotheses.iter().zip(self.hypotheses()?) {
            for part in self.circuit.conjuncts(holds).into_iter().filter(|part| !assumed.contains(part)) {
                self.fail_if(Failure::Found(hypothesis.finding), !part);
            }
        }
        Ok(())
    }

    /// Counts one operation, and now and then asks whether time or memory has run out.
    pub fn spend(&mut self) -> Encoded<()> {
        self.operations += 1;
        if self.operations.is_multiple_of(256) { self.setting.budget.check() } else { Ok(()) }
    }
}
