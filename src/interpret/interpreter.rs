//! The reference interpreter: slow, plain, and the judge of every trace that is shown.

use super::observer::{Block, Observer};
use super::orders::{Evidence, Questions};
use super::sweeps::{self, Cells, Firing, overlapping, winner};
use super::{Engine, Expansion, Finding, Pair, Plan, Watch, Worker};
use crate::input::{Error, Result};
use crate::model::eval::Evaluator;
use crate::model::ir::{Claim, Expr, LocalId, PropertyId, ReductionId, Stmt, Sweep, TableId};
use crate::model::{Event, Model, PropertyKind, State, Storage, Value};

/// Something that happened within a step, or was found in a state.
#[derive(Clone, Debug)]
pub enum Note {
    Fired(TableId, Firing),
    Overlap {
        pair: Pair,
        cell: usize,
    },
    /// One round of a `settle` that never ends.
    Cycle(TableId, Vec<Firing>),
    Orders(TableId, Evidence<State>),
    Message {
        lost: bool,
        from: String,
        to: String,
        what: String,
    },
    Fault(Error),
}

/// A state judged, or an event carried out.
#[derive(Clone, Debug)]
pub struct Step {
    /// Where it ended or broke off. Transients still have their values.
    pub state: State,
    /// False after a fault or an endless `settle`: there is no successor.
    pub finished: bool,
    /// The watched findings, each once.
    pub findings: Vec<Finding>,
    pub notes: Vec<Note>,
}

/// Why a step broke off.
enum Stop {
    Fault(Error),
    Endless,
}

impl From<Error> for Stop {
    fn from(fault: Error) -> Self {
        Self::Fault(fault)
    }
}

pub struct Interpreter<'m, O = ()> {
    pub observer: O,
    pub model: &'m Model,
    pub evaluator: Evaluator<'m>,
    watch: &'m Watch,
    findings: Vec<Finding>,
    notes: Vec<Note>,
}

impl<'m> Interpreter<'m> {
    pub fn new(model: &'m Model, watch: &'m Watch) -> Self {
        Self::observed(model, watch, ())
    }
}

impl<'m, O: Observer> Interpreter<'m, O> {
    pub fn observed(model: &'m Model, watch: &'m Watch, observer: O) -> Self {
        Self { observer, model, evaluator: Evaluator::new(model), watch, findings: Vec::new(), notes: Vec::new() }
    }

    pub fn enabled(&mut self, event: Event, state: &State) -> Result<bool> {
        self.evaluator.is_enabled(event, &state.0)
    }

    pub fn enabled_events(&mut self, state: &State) -> Vec<Event> {
        self.evaluator.on_one_state(|evaluator| {
            evaluator.model.events().filter(|event| evaluator.is_enabled(*event, &state.0).unwrap_or(false)).collect()
        })
    }

    /// Whether every action's condition is false, without faulting. A step that breaks off is still a step.
    pub fn is_dead_end(&mut self, state: &State) -> bool {
        self.evaluator.on_one_state(|evaluator| {
            evaluator.model.events().all(|event| matches!(evaluator.is_enabled(event, &state.0), Ok(false)))
        })
    }

    /// Carries out an event. `None` if it is not enabled; a condition that faults gives an unfinished step.
    pub fn step(&mut self, event: Event, before: &State) -> Option<Step> {
        let enabled = self.enabled(event, before);
        if matches!(enabled, Ok(false)) {
            return None;
        }
        let mut state = before.clone();
        let result = enabled.map_err(Stop::Fault).and_then(|_| self.perform(event, &mut state));
        let finished = result.is_ok();
        if let Err(Stop::Fault(fault)) = result {
            self.fault(Finding::StepFault, fault);
        }
        Some(self.finish(state, finished))
    }

    fn perform(&mut self, event: Event, state: &mut State) -> std::result::Result<(), Stop> {
        let (model, action) = (self.model, self.model.action_of(event));
        self.find(Finding::Enabled(action));
        self.run(&model[action].body, state)?;
        for id in model.property_ids() {
            if let PropertyKind::Invariant { claim, each_step: true } = &model[id].kind {
                self.assert(id, claim, state);
            }
        }
        Ok(())
    }

    /// The state that a finished step leads to.
    pub fn successor(&self, step: &Step) -> State {
        let mut state = step.state.clone();
        for (_, field) in self.model.variables().filter(|(_, field)| field.storage == Storage::Transient) {
            state.0[field.first_slot..][..field.initial.len()].copy_from_slice(&field.initial);
        }
        state
    }

    /// The successor, if the event is enabled and its step finishes.
    pub fn after(&mut self, event: Event, state: &State) -> Option<State> {
        self.step(event, state).filter(|step| step.finished).map(|step| self.successor(&step))
    }

    /// Judges the watched properties of a state.
    pub fn judge(&mut self, state: &State) -> Step {
        let model = self.model;
        for id in model.property_ids() {
            for (finding, condition, wanted) in Finding::state_tests(model, id) {
                self.test(finding, condition, wanted, state);
            }
        }
        for (finding, condition, wanted) in Finding::lemma_tests(model) {
            self.test(finding, condition, wanted, state);
        }
        let deadlocks = self.watch.deadlocks(model);
        if !deadlocks.is_empty() && !self.is_end_state(state) && self.is_dead_end(state) {
            deadlocks.into_iter().for_each(|finding| self.find(finding));
        }
        self.finish(state.clone(), true)
    }

    /// Whether the model may stop here. A condition that faults is reported, and counts as false.
    fn is_end_state(&mut self, state: &State) -> bool {
        let Some(condition) = &self.model.end_states else { return false };
        self.evaluator.truth(condition, &state.0).unwrap_or_else(|fault| {
            self.fault(Finding::StateFault, fault);
            false
        })
    }

    /// The state as reductions rewrite it, or `None` if one faults.
    pub fn reduced(&mut self, state: &State, reductions: &[ReductionId]) -> Option<State> {
        let (model, mut state) = (self.model, state.clone());
        let result = reductions.iter().try_for_each(|id| self.run(&model[*id].body, &mut state));
        let step = self.finish(state, result.is_ok());
        step.finished.then(|| self.successor(&step))
    }

    fn finish(&mut self, state: State, finished: bool) -> Step {
        Step { state, finished, findings: std::mem::take(&mut self.findings), notes: std::mem::take(&mut self.notes) }
    }

    fn find(&mut self, finding: Finding) {
        if self.watch.has(finding) && !self.findings.contains(&finding) {
            self.findings.push(finding);
        }
    }

    fn fault(&mut self, finding: Finding, fault: Error) {
        self.find(finding);
        self.notes.push(Note::Fault(fault));
    }

    /// A property's own fault is reported but stops nothing, so that counts do not depend on properties.
    fn test(&mut self, finding: Finding, condition: &Expr, wanted: bool, state: &State) {
        match self.watch.has(finding).then(|| self.evaluator.truth(condition, &state.0)) {
            Some(Ok(value)) if value == wanted => self.find(finding),
            Some(Err(_)) if finding.fault() == finding => self.find(finding),
            Some(Err(fault)) => self.fault(finding.fault(), fault),
            _ => {}
        }
    }

    fn assert(&mut self, id: PropertyId, claim: &Claim, state: &State) {
        for (finding, condition, wanted) in Finding::step_tests(id, claim) {
            self.test(finding, condition, wanted, state);
        }
    }

    fn pass(&mut self, locals: &[LocalId], arguments: &[Expr], state: &State) -> Result<()> {
        self.observer.pass(locals, arguments, state);
        self.evaluator.pass(locals, arguments, &state.0)
    }

    fn run_within(&mut self, kind: Block, block: &[Stmt], state: &mut State) -> std::result::Result<(), Stop> {
        self.observer.enter(kind, state);
        self.run(block, state).map(|()| self.observer.leave())
    }

    fn run(&mut self, block: &[Stmt], state: &mut State) -> std::result::Result<(), Stop> {
        let model = self.model;
        for statement in block {
            match statement {
                Stmt::Assign(pairs) => {
                    let mut writes = Vec::with_capacity(pairs.len());
                    for (place, value) in pairs {
                        let slot = model[place.field].first_slot + self.evaluator.element(place, &state.0)?;
                        writes.push((slot, self.evaluator.value(value, &state.0)?));
                    }
                    self.observer.assign(pairs, &writes, state);
                    writes.into_iter().for_each(|(slot, value)| state.0[slot] = value);
                }
                Stmt::Let(local, value) => self.pass(&[*local], std::slice::from_ref(value), state)?,
                Stmt::If(condition, then, otherwise) => {
                    let branch = if self.evaluator.truth(condition, &state.0)? { then } else { otherwise };
                    if !branch.is_empty() {
                        self.run_within(Block::Branch(condition), branch, state)?;
                    }
                }
                Stmt::For(binder, body) => {
                    self.observer.enter(Block::Loop(binder), state);
                    for value in self.evaluator.range_of(binder, &state.0)? {
                        self.evaluator.bind(binder.local, Value::Int(value));
                        self.run_within(Block::Round(binder, value), body, state)?;
                    }
                    self.observer.leave();
                }
                Stmt::Call(procedure, arguments) => {
                    self.pass(&model[*procedure].parameters, arguments, state)?;
                    self.run(&model[*procedure].body, state)?;
                }
                Stmt::Settle(table, order) => self.settle(*table, *order, state)?,
                Stmt::Assert(id, claim) => {
                    self.observer.assert(*id, claim, state);
                    self.assert(*id, claim, state);
                }
                Stmt::Message { lost, parts } => {
                    let show = |part: &Expr| {
                        self.evaluator.value(part, &state.0).map_or("?".into(), |v| model.show(&part.ty, v))
                    };
                    let [from, to, what] = parts.each_ref().map(show);
                    self.notes.push(Note::Message { lost: *lost, from, to, what });
                }
            }
        }
        Ok(())
    }

    fn settle(&mut self, id: TableId, order: Sweep, state: &mut State) -> std::result::Result<(), Stop> {
        let (model, table) = (self.model, &self.model[id]);
        if let Some(questions) = Questions::new(self.watch, id) {
            // The other orders are only tried, so nothing that happens in them is noted.
            let nothing = Watch::default();
            let mut trial = Interpreter::new(model, &nothing);
            for evidence in questions.answer(model, &mut Table { interpreter: &mut trial, id }, order, state) {
                self.find(evidence.finding);
                self.notes.push(Note::Orders(id, evidence));
            }
        }
        let mut choices: Vec<Vec<Firing>> = Vec::new();
        let mut choose = |enabled: &[Firing]| {
            choices.push(enabled.to_vec());
            winner(table, enabled)
        };
        let ending = sweeps::settle(&mut Table { interpreter: self, id }, table, order, state, &mut choose);
        choices.iter().for_each(|enabled| self.note_choice(id, enabled));
        let Some(cycle) = ending? else { return Ok(()) };
        self.find(Finding::Endless(id));
        self.notes.push(Note::Cycle(id, cycle));
        Err(Stop::Endless)
    }

    fn note_choice(&mut self, id: TableId, enabled: &[Firing]) {
        let table = &self.model[id];
        for (a, b) in overlapping(table, enabled) {
            let pair = Pair { table: id, first: a.rule, second: b.rule };
            self.find(Finding::Overlap(pair));
            self.notes.push(Note::Overlap { pair, cell: a.cell });
        }
        let is_enabled = |rule: usize| enabled.iter().any(|firing| firing.rule == rule);
        for (index, priority) in table.priorities.iter().enumerate() {
            if priority.pairs.iter().any(|(higher, lower)| is_enabled(*higher) && is_enabled(*lower)) {
                self.find(Finding::PriorityUsed(id, index));
            }
        }
        let firing = winner(table, enabled);
        self.find(Finding::Fired(id, firing.rule));
        self.notes.push(Note::Fired(id, firing));
    }
}

struct Table<'a, 'm, O> {
    interpreter: &'a mut Interpreter<'m, O>,
    id: TableId,
}

impl<O> Table<'_, '_, O> {
    fn slot(&self, cell: usize) -> usize {
        let model = self.interpreter.model;
        model[model[self.id].over.field].first_slot + cell
    }
}

impl<O: Observer> Cells for Table<'_, '_, O> {
    type State = State;

    fn enabled(&mut self, state: &State, only: Option<usize>) -> Result<Vec<Firing>> {
        let (table, first_slot) = (&self.interpreter.model[self.id], self.slot(0));
        let found: Result<Vec<Firing>> = self.interpreter.evaluator.on_one_state(|evaluator| {
            let mut enabled = Vec::new();
            for cell in only.map_or(0..table.cells.count(), |cell| cell..cell + 1) {
                evaluator.bind(table.cell, Value::Int(table.cells.lo + cell as i64));
                let value = state.0[first_slot + cell].int();
                for (rule, candidate) in table.rules.iter().enumerate() {
                    if candidate.from == value && evaluator.truth(&candidate.guard, &state.0)? {
                        enabled.push(Firing { cell, rule });
                    }
                }
            }
            Ok(enabled)
        });
        found.inspect(|enabled| self.interpreter.observer.choose_among(self.id, enabled, state))
    }

    fn change(&mut self, firing: Firing, state: &mut State) {
        self.interpreter.observer.fire(self.id, firing);
        state.0[self.slot(firing.cell)] = Value::Int(self.interpreter.model[self.id].rules[firing.rule].to);
    }

    fn effect(&mut self, firing: Firing, state: &mut State) -> Result<()> {
        let table = &self.interpreter.model[self.id];
        self.interpreter.evaluator.bind(table.cell, Value::Int(table.cells.lo + firing.cell as i64));
        match self.interpreter.run_within(Block::Effect(self.id, firing), &table.rules[firing.rule].effect, state) {
            Err(Stop::Fault(fault)) => Err(fault),
            // An effect cannot settle, so it cannot be endless.
            Ok(()) | Err(Stop::Endless) => Ok(()),
        }
    }
}

/// The interpreter as an engine.
pub struct Reference<'m> {
    pub model: &'m Model,
    pub plan: &'m Plan,
}

struct ReferenceWorker<'m> {
    interpreter: Interpreter<'m>,
    plan: &'m Plan,
    successors: Vec<u64>,
    flags: Vec<u64>,
}

impl Engine for Reference<'_> {
    fn worker(&self) -> Box<dyn Worker + '_> {
        let interpreter = Interpreter::new(self.model, &self.plan.watch);
        let flags = vec![0; self.plan.watch.flag_words()];
        Box::new(ReferenceWorker { interpreter, plan: self.plan, successors: Vec::new(), flags })
    }
}

impl Worker for ReferenceWorker<'_> {
    fn expand(&mut self, words: &[u64]) -> Expansion<'_> {
        let model = self.interpreter.model;
        let state = model.unpack(words);
        let (mut findings, mut transitions) = (self.interpreter.judge(&state).findings, 0);
        self.successors.clear();
        for event in model.events() {
            let Some(step) = self.interpreter.step(event, &state) else { continue };
            transitions += u64::from(step.finished || self.interpreter.enabled(event, &state).is_ok());
            let successor = model.pack(&step.state);
            if step.finished && (self.plan.labelled || successor != words) {
                self.successors.extend(successor);
                self.successors.extend(self.plan.labelled.then_some(u64::from(event.0)));
            }
            findings.extend(step.findings);
        }
        self.flags.fill(0);
        findings.into_iter().for_each(|finding| self.plan.watch.raise(finding, &mut self.flags));
        Expansion { successors: &self.successors, transitions, flags: &self.flags }
    }

    fn reduce(&mut self, states: &mut [u64], widen: bool) -> bool {
        let model = self.interpreter.model;
        let (reductions, mut sound) = (self.plan.reductions(model, widen), true);
        for words in states.chunks_exact_mut(model.layout.words) {
            match self.interpreter.reduced(&model.unpack(words), &reductions) {
                Some(state) => words.copy_from_slice(&model.pack(&state)),
                None => sound = false,
            }
        }
        sound
    }
}
