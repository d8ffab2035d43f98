//! Watches the interpreter carry out a trace's steps, and records each assignment and rule with what it read.

use std::collections::{BTreeSet, HashMap};

use super::graph::{Deed, NOTHING, NodeId};
use super::reads::{Reads, Source};
use crate::interpret::observer::{Block, Observer};
use crate::interpret::sweeps::Firing;
use crate::interpret::{Finding, Interpreter};
use crate::model::eval::Evaluator;
use crate::model::ir::{Claim, Expr, LocalId, Place, PropertyId, TableId};
use crate::model::{Event, Model, PropertyKind, State, Storage, Value};
use crate::run::explain;

/// Past this size of the graph, a trace goes unexplained.
const MOST_NODES: usize = 4_000_000;

pub struct Recorder<'m> {
    model: &'m Model,
    pub reads: Reads<'m>,
    /// The finding to explain, once the step that has it is reached.
    wanted: Option<Finding>,
    /// What that finding depends on, if it was met within the step.
    met: Option<NodeId>,
    /// The action and the rules of the present step.
    done: NodeId,
    /// For each open block, why it runs at all, and for a loop why each value is among its own.
    open: Vec<(NodeId, Source)>,
    /// Why each rule of the present pass is enabled, and after it has fired, that deed.
    enabled: HashMap<(TableId, Firing), NodeId>,
    pub reasons: Vec<String>,
}

impl Interpreter<'_, Recorder<'_>> {
    /// A step that breaks off leaves the state where it did so. `None` if the graph has grown too large.
    pub(super) fn record(
        &mut self,
        number: usize,
        event: Event,
        state: &State,
        wanted: Option<Finding>,
    ) -> Option<State> {
        let (model, recorder) = (self.model, &mut self.observer);
        (recorder.reads.graph.step, recorder.wanted) = (number, wanted);
        let enabled = recorder.condition_of(event, state).unwrap_or(NOTHING);
        recorder.done = recorder.reads.graph.record(Deed::Action, [enabled, NOTHING]);
        recorder.open = vec![(recorder.done, Source::Whole(NOTHING))];
        let step = self.step(event, state)?;
        let recorder = &mut self.observer;
        if let Some(Finding::Failed(id)) = wanted.filter(|_| step.finished)
            && let PropertyKind::Invariant { claim, .. } = &model[id].kind
        {
            recorder.met = recorder.reads.whole(&claim.condition, &step.state.0);
            recorder.reasons = explain::why_false(Evaluator::new(model), &claim.condition, &step.state);
        }
        for (_, field) in model.variables().filter(|(_, field)| field.storage == Storage::Transient) {
            recorder.reads.slots[field.first_slot..][..field.initial.len()].fill(Source::Whole(NOTHING));
        }
        recorder.has_room().then(|| self.successor(&step))
    }
}

impl<'m> Recorder<'m> {
    pub fn new(model: &'m Model, step: usize) -> Self {
        let (open, enabled, reasons) = Default::default();
        Self { model, reads: Reads::new(model, step), wanted: None, met: None, done: NOTHING, open, enabled, reasons }
    }

    fn has_room(&self) -> bool {
        self.reads.graph.size() <= MOST_NODES
    }

    /// Why the present block runs, and `also`.
    fn control(&mut self, also: NodeId) -> NodeId {
        self.reads.graph.join(self.open.last().map_or(NOTHING, |(control, _)| *control), also)
    }

    /// What a condition depends on. One that faults depends on nothing, and the step breaks off there.
    fn behind(&mut self, condition: &Expr, state: &State) -> NodeId {
        self.has_room().then(|| self.reads.whole(condition, &state.0)).flatten().unwrap_or(NOTHING)
    }

    fn at_cell(&mut self, id: TableId, cell: usize) -> usize {
        let table = &self.model[id];
        self.reads.choose(table.cell, table.cells.lo + cell as i64);
        self.model[table.over.field].first_slot + cell
    }

    fn condition_of(&mut self, event: Event, state: &State) -> Option<NodeId> {
        let action = &self.model[self.model.action_of(event)];
        for (local, value) in action.parameters.iter().zip(self.model.arguments_of(event)) {
            self.reads.choose(*local, value);
        }
        self.reads.whole(&action.guard, &state.0)
    }

    /// What the finding depends on. If no condition can be named, it is all that the last step did.
    pub fn culprit(&mut self, finding: Finding, state: &State) -> NodeId {
        let model = self.model;
        if let Finding::BrokenLemma(number) = finding {
            return self.reads.whole(&model.lemmas[number].condition, &state.0).unwrap_or(self.done);
        }
        let (Finding::Violated(id) | Finding::Goal(id)) = finding else { return self.met.unwrap_or(self.done) };
        let tests = Finding::state_tests(model, id);
        if let Some((_, condition, _)) = tests.iter().find(|(tested, ..)| *tested == finding) {
            return self.reads.whole(condition, &state.0).unwrap_or(self.done);
        }
        // A deadlock depends on every condition that is false.
        let mut all = NOTHING;
        for event in model.events() {
            let blocked = self.condition_of(event, state).filter(|_| self.has_room());
            let Some(blocked) = blocked else { break };
            all = self.reads.graph.join(all, blocked);
        }
        all
    }

    /// The cells of rows with a role that are computed from one of these deeds.
    pub fn cells_showing(&mut self, deeds: &BTreeSet<NodeId>, state: &State) -> BTreeSet<(usize, usize)> {
        let (model, mut cells) = (self.model, BTreeSet::new());
        for (index, row) in model.view.iter().enumerate().filter(|(_, row)| row.role.is_some()) {
            let Some(local) = row.column else { continue };
            row.each.iter().for_each(|(local, value)| self.reads.choose(*local, *value));
            for (column, value) in model[local].ty.domain().values().enumerate() {
                self.reads.choose(local, value);
                let shown = self.reads.whole(&row.cell, &state.0).unwrap_or(NOTHING);
                cells.extend((!self.reads.graph.deeds_behind(shown).is_disjoint(deeds)).then_some((index, column)));
            }
        }
        cells
    }
}

impl Observer for Recorder<'_> {
    /// A value, or a member of a set, that stays as it was keeps its earlier history. But a record that changes is
    /// new in all its scalars.
    fn assign(&mut self, pairs: &[(Place, Expr)], writes: &[(usize, Value)], state: &State) {
        if !self.has_room() || writes.iter().all(|(slot, value)| state.0[*slot] == *value) {
            return;
        }
        let mut histories = Vec::new();
        for ((place, expr), &(slot, value)) in pairs.iter().zip(writes) {
            let read = self.reads.all(&place.indices, &state.0).zip(self.reads.source(expr, &state.0));
            let Some((indices, source)) = read else { return };
            let (control, reads) = (self.control(indices), &mut self.reads);
            let mut written = |bit| reads.graph.record(Deed::Assignment(slot), [source.member(bit), control]);
            let history = match (state.0[slot], value) {
                (Value::Set(old), Value::Set(new)) => {
                    let is_kept = |bit| old.contains(bit) == new.contains(bit);
                    let member = |bit| if is_kept(bit) { reads.slots[slot].member(bit) } else { written(bit) };
                    Source::Members((0..self.model[place.field].leaf.domain().count()).map(member).collect())
                }
                _ => Source::Whole(written(0)),
            };
            histories.push((slot, history));
        }
        histories.into_iter().for_each(|(slot, history)| self.reads.slots[slot] = history);
    }

    fn pass(&mut self, locals: &[LocalId], arguments: &[Expr], state: &State) {
        if self.has_room() {
            self.reads.pass(locals, arguments, &state.0);
        }
    }

    fn assert(&mut self, id: PropertyId, claim: &Claim, state: &State) {
        let is_wanted = self.has_room() && self.met.is_none() && self.wanted == Some(Finding::Failed(id));
        if is_wanted && self.reads.evaluator.truth(&claim.condition, &state.0).is_ok_and(|holds| !holds) {
            let read = self.behind(&claim.condition, state);
            self.met = Some(self.control(read));
        }
    }

    fn choose_among(&mut self, table: TableId, enabled: &[Firing], state: &State) {
        for &firing in enabled {
            let slot = self.at_cell(table, firing.cell);
            let condition = self.behind(&self.model[table].rules[firing.rule].guard, state);
            self.enabled.insert((table, firing), self.reads.graph.join(condition, self.reads.slots[slot].member(0)));
        }
        let Some(Finding::Overlap(pair) | Finding::OverlapMatters(pair)) = self.wanted else { return };
        let sides = |cell| [pair.first, pair.second].map(|rule| Firing { cell, rule });
        let both =
            enabled.iter().map(|firing| sides(firing.cell)).find(|both| both.iter().all(|it| enabled.contains(it)));
        if let Some(both) = both.filter(|_| pair.table == table && self.met.is_none()) {
            let [first, second] = both.map(|firing| self.enabled[&(table, firing)]);
            self.met = Some(self.reads.graph.join(first, second));
        }
    }

    fn fire(&mut self, table: TableId, firing: Firing) {
        if self.has_room() {
            let (slot, control) = (self.at_cell(table, firing.cell), self.control(NOTHING));
            let fired = self.reads.graph.record(Deed::Rule(table, firing), [self.enabled[&(table, firing)], control]);
            self.enabled.insert((table, firing), fired);
            self.reads.slots[slot] = Source::Whole(fired);
            self.done = self.reads.graph.join(self.done, fired);
        }
    }

    fn enter(&mut self, block: Block, state: &State) {
        let mut range = None;
        let control = match block {
            _ if !self.has_room() => NOTHING,
            Block::Branch(condition) => {
                let choice = self.behind(condition, state);
                self.control(choice)
            }
            Block::Loop(binder) => {
                range = self.reads.range(binder, &state.0);
                self.control(NOTHING)
            }
            Block::Round(binder, value) => {
                self.reads.choose(binder.local, value);
                let position = (value - binder.domain.lowest()) as usize;
                self.control(self.open.last().map_or(NOTHING, |(_, range)| range.member(position)))
            }
            Block::Effect(table, firing) => {
                self.at_cell(table, firing.cell);
                self.enabled[&(table, firing)]
            }
        };
        self.open.push((control, range.unwrap_or(Source::Whole(NOTHING))));
    }

    fn leave(&mut self) {
        self.open.pop();
    }
}
