//! Carries out a trace's steps once more, and records each assignment and rule with what it read.

use std::collections::{BTreeSet, HashMap};

use super::graph::{Deed, NOTHING, NodeId};
use super::reads::{Reads, Source};
use crate::input::{Error, Result};
use crate::interpret::Finding;
use crate::interpret::sweeps::{self, Cells, Firing, winner};
use crate::model::eval::Evaluator;
use crate::model::ir::{Expr, Place, Stmt, TableId};
use crate::model::{Event, Model, PropertyKind, State, Storage, Value};
use crate::run::explain;

/// Past this size of the graph, a trace goes unexplained.
const MOST_NODES: usize = 4_000_000;

pub struct Rerun<'m> {
    model: &'m Model,
    pub reads: Reads<'m>,
    /// The finding to explain, once the step that has it is reached.
    wanted: Option<Finding>,
    /// What that finding depends on, if it was met within the step.
    met: Option<NodeId>,
    /// The action and the rules of the present step.
    done: NodeId,
    pub reasons: Vec<String>,
}

impl<'m> Rerun<'m> {
    pub fn new(model: &'m Model, step: usize) -> Self {
        Self { model, reads: Reads::new(model, step), wanted: None, met: None, done: NOTHING, reasons: Vec::new() }
    }

    /// A step that breaks off leaves the state where it did so. `None` if the graph has grown too large.
    pub fn step(&mut self, step: usize, event: Event, state: &mut State, wanted: Option<Finding>) -> Option<()> {
        let (model, action) = (self.model, &self.model[self.model.action_of(event)]);
        (self.reads.graph.step, self.wanted) = (step, wanted);
        let enabled = self.condition_of(event, state);
        self.done = self.reads.graph.record(Deed::Action, [enabled.unwrap_or(NOTHING), NOTHING]);
        let finished = enabled.and_then(|_| self.run(&action.body, self.done, state));
        if let Some(Finding::Failed(id)) = finished.and(wanted)
            && let PropertyKind::Invariant { claim, .. } = &model[id].kind
        {
            self.met = self.reads.whole(&claim.condition, &state.0);
            self.reasons = explain::why_false(Evaluator::new(model), &claim.condition, state);
        }
        for (_, field) in model.variables().filter(|(_, field)| field.storage == Storage::Transient) {
            state.0[field.first_slot..][..field.initial.len()].copy_from_slice(&field.initial);
            self.reads.slots[field.first_slot..][..field.initial.len()].fill(Source::Whole(NOTHING));
        }
        (self.reads.graph.size() <= MOST_NODES).then_some(())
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
            let blocked = self.condition_of(event, state).filter(|_| self.reads.graph.size() <= MOST_NODES);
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

    /// `control` is why the block runs at all. `None` if it breaks off.
    fn run(&mut self, block: &[Stmt], control: NodeId, state: &mut State) -> Option<()> {
        let model = self.model;
        for statement in block {
            match statement {
                Stmt::Assign(pairs) => self.assign(pairs, control, state)?,
                Stmt::Let(local, value) => self.reads.pass(&[*local], std::slice::from_ref(value), &state.0)?,
                Stmt::If(condition, then, otherwise) => {
                    let branch = if self.reads.evaluator.truth(condition, &state.0).ok()? { then } else { otherwise };
                    if !branch.is_empty() {
                        let choice = self.reads.whole(condition, &state.0)?;
                        let control = self.reads.graph.join(control, choice);
                        self.run(branch, control, state)?;
                    }
                }
                Stmt::For(binder, body) => {
                    let range = self.reads.range(binder, &state.0)?;
                    for value in self.reads.evaluator.range_of(binder, &state.0).ok()? {
                        self.reads.choose(binder.local, value);
                        let taken = range.member((value - binder.domain.lowest()) as usize);
                        let control = self.reads.graph.join(control, taken);
                        self.run(body, control, state)?;
                    }
                }
                Stmt::Call(procedure, arguments) => {
                    self.reads.pass(&model[*procedure].parameters, arguments, &state.0)?;
                    self.run(&model[*procedure].body, control, state)?;
                }
                Stmt::Settle(id, order) => {
                    let mut cells = Table { rerun: self, id: *id, control, enabled: HashMap::new() };
                    let mut choose = |enabled: &[Firing]| winner(&model[*id], enabled);
                    let cycle = sweeps::settle(&mut cells, &model[*id], *order, state, &mut choose).ok()?;
                    cycle.is_none().then_some(())?;
                }
                Stmt::Assert(id, claim) if self.met.is_none() && self.wanted == Some(Finding::Failed(*id)) => {
                    if self.reads.evaluator.truth(&claim.condition, &state.0).is_ok_and(|holds| !holds) {
                        let read = self.reads.whole(&claim.condition, &state.0)?;
                        self.met = Some(self.reads.graph.join(read, control));
                    }
                }
                Stmt::Assert(..) | Stmt::Message { .. } => {}
            }
        }
        Some(())
    }

    /// A value, or a member of a set, that stays as it was keeps its earlier history. But a record that changes is
    /// new in all its scalars.
    fn assign(&mut self, pairs: &[(Place, Expr)], control: NodeId, state: &mut State) -> Option<()> {
        let (reads, mut writes) = (&mut self.reads, Vec::new());
        let result = |(place, expr): &(Place, Expr)| {
            Some((reads.slot(place, &state.0)?, reads.evaluator.value(expr, &state.0).ok()?))
        };
        let results: Vec<(usize, Value)> = pairs.iter().map(result).collect::<Option<_>>()?;
        if results.iter().all(|(slot, value)| state.0[*slot] == *value) {
            return Some(());
        }
        for ((place, expr), (slot, value)) in pairs.iter().zip(results) {
            let (indices, source) = (reads.all(&place.indices, &state.0)?, reads.source(expr, &state.0)?);
            let control = reads.graph.join(control, indices);
            let mut written = |bit| reads.graph.record(Deed::Assignment(slot), [source.member(bit), control]);
            let history = match (state.0[slot], value) {
                (Value::Set(old), Value::Set(new)) => {
                    let is_kept = |bit| old.contains(bit) == new.contains(bit);
                    let member = |bit| if is_kept(bit) { reads.slots[slot].member(bit) } else { written(bit) };
                    Source::Members((0..self.model[place.field].leaf.domain().count()).map(member).collect())
                }
                _ => Source::Whole(written(0)),
            };
            writes.push((slot, value, history));
        }
        for (slot, value, history) in writes {
            (state.0[slot], reads.slots[slot]) = (value, history);
        }
        Some(())
    }
}

/// One `settle` of a rule table.
struct Table<'a, 'm> {
    rerun: &'a mut Rerun<'m>,
    id: TableId,
    control: NodeId,
    /// Why each rule of the present pass is enabled, and after it has fired, that deed.
    enabled: HashMap<Firing, NodeId>,
}

impl Table<'_, '_> {
    fn slot(&self, cell: usize) -> usize {
        let model = self.rerun.model;
        model[model[self.id].over.field].first_slot + cell
    }

    fn note_overlap(&mut self, cell: usize) {
        let Some(Finding::Overlap(pair) | Finding::OverlapMatters(pair)) = self.rerun.wanted else { return };
        let sides = [pair.first, pair.second].map(|rule| self.enabled.get(&Firing { cell, rule }));
        if let ([Some(first), Some(second)], true, None) = (sides, pair.table == self.id, self.rerun.met) {
            self.rerun.met = Some(self.rerun.reads.graph.join(*first, *second));
        }
    }
}

fn broke_off() -> Error {
    Error::new("the step broke off")
}

impl Cells for Table<'_, '_> {
    type State = State;

    fn enabled(&mut self, state: &State, only: Option<usize>) -> Result<Vec<Firing>> {
        let (table, mut found) = (&self.rerun.model[self.id], Vec::new());
        self.enabled.clear();
        for cell in only.map_or(0..table.cells.count(), |cell| cell..cell + 1) {
            let (slot, reads) = (self.slot(cell), &mut self.rerun.reads);
            reads.choose(table.cell, table.cells.lo + cell as i64);
            for (rule, candidate) in table.rules.iter().enumerate() {
                if candidate.from == state.0[slot].int() && reads.evaluator.truth(&candidate.guard, &state.0)? {
                    let condition = reads.whole(&candidate.guard, &state.0).ok_or_else(broke_off)?;
                    self.enabled
                        .insert(Firing { cell, rule }, reads.graph.join(condition, reads.slots[slot].member(0)));
                    found.push(Firing { cell, rule });
                }
            }
            self.note_overlap(cell);
        }
        (self.rerun.reads.graph.size() <= MOST_NODES).then_some(found).ok_or_else(broke_off)
    }

    fn change(&mut self, firing: Firing, state: &mut State) {
        let (slot, reads) = (self.slot(firing.cell), &mut self.rerun.reads);
        let fired = reads.graph.record(Deed::Rule(self.id, firing), [self.enabled[&firing], self.control]);
        self.enabled.insert(firing, fired);
        state.0[slot] = Value::Int(self.rerun.model[self.id].rules[firing.rule].to);
        reads.slots[slot] = Source::Whole(fired);
        self.rerun.done = reads.graph.join(self.rerun.done, fired);
    }

    fn effect(&mut self, firing: Firing, state: &mut State) -> Result<()> {
        let table = &self.rerun.model[self.id];
        self.rerun.reads.choose(table.cell, table.cells.lo + firing.cell as i64);
        self.rerun.run(&table.rules[firing.rule].effect, self.enabled[&firing], state).ok_or_else(broke_off)
    }
}
