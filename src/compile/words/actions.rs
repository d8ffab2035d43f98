//! The routines that expand and reduce a state.

use super::builder::Builder;
use super::fields::chunks;
use super::graph::{Binary, Node, ONE, Unary, ZERO};
use super::guards::conjuncts;
use super::job::Job;
use super::quantifiers::FEW;
use super::routine::{Instruction, Memory, Register, Routine, Settler, admit_size};
use super::value::Val;
use crate::interpret::Finding;
use crate::model::ir::{ActionId, Expr, LocalId, ReductionId};
use crate::model::{Model, PropertyKind, Usage};

/// Actions share a routine, and so their common terms, until it has this many nodes. Routines compile in parallel.
const ROUTINE_NODES: usize = 1_000;

/// An action is unrolled into all its instances if that takes no more operations than this.
const SMALL_ACTION: u64 = 1_500;

/// Otherwise its parameters are unrolled only while there are no more copies than this.
const MAX_COPIES: usize = 16;

/// A body of at most this many nodes is computed even when it is not enabled, which spares a mispredicted branch.
const BRANCH_FREE_NODES: usize = 30;

/// The routines that together judge and expand a batch of states, and the settling routines that they call.
///
/// Each routine goes through the whole batch, so that its code stays in the processor's caches.
pub fn expanders(job: &Job) -> Result<(Vec<Routine>, Vec<Settler>), String> {
    let (model, mut routines, mut settlers) = (job.model, Vec::new(), Vec::new());
    let mut actions = (0..model.actions.len()).map(ActionId).peekable();
    while routines.is_empty() || actions.peek().is_some() {
        let mut builder = Builder::new(job);
        builder.settlers = settlers;
        let so_far = builder.load(Memory::TRANSITIONS);
        let transitions = builder.register(so_far);
        builder.for_each_source(|builder| {
            if routines.is_empty() {
                builder.judge_state();
                let is_end_state = builder.is_end_state();
                if is_end_state != ZERO {
                    builder.push(Instruction::Raise(Memory::NO_DEADLOCK, is_end_state));
                }
            }
            while let Some(action) = actions.next_if(|_| builder.graph.len() < ROUTINE_NODES) {
                Instances::new(model, action, transitions).expand(builder, &model[action].parameters, ZERO, 1);
            }
        });
        let total = builder.get(transitions);
        builder.push(Instruction::Store(Memory::TRANSITIONS, total));
        settlers = std::mem::take(&mut builder.settlers);
        routines.push(builder.finish()?);
        admit_size(&routines)?;
    }
    Ok((routines, settlers))
}

/// The routine that tests the conditions on the state at the output cursor, and takes no step.
pub fn judge(job: &Job) -> Result<Routine, String> {
    let mut builder = Builder::new(job);
    builder.load_words(job.model.layout.words, Instruction::LoadOutput);
    builder.judge_state();
    builder.finish()
}

/// The routine that rewrites the state at the output cursor.
pub fn reducer(job: &Job, reductions: &[ReductionId]) -> Result<Routine, String> {
    let mut builder = Builder::new(job);
    builder.load_words(job.model.layout.words, Instruction::LoadOutput);
    let words = builder.reduced(reductions);
    builder.push(Instruction::Emit { words, keep: ONE });
    builder.push(Instruction::Raise(Memory::BROKEN, builder.frame.broken));
    builder.finish()
}

impl Builder<'_> {
    /// The state's words after some reductions, or as they were if one faults.
    pub fn reduced(&mut self, reductions: &[ReductionId]) -> Vec<Node> {
        let (model, before) = (self.model, self.frame.words.clone());
        reductions.iter().for_each(|id| self.run(&model[*id].body));
        (0..model.layout.words)
            .map(|at| self.graph.select(self.frame.broken, before[at], self.frame.words[at]))
            .collect()
    }

    fn body(&mut self, action: ActionId) {
        let model = self.model;
        self.run(&model[action].body);
        for id in model.property_ids() {
            if let PropertyKind::Invariant { claim, each_step: true } = &model[id].kind {
                self.assert(id, claim);
            }
        }
    }

    /// Runs the body, emits the successor if `keep` is 1, and goes back to the source state. Under a labelled plan,
    /// the event of the instance with this `number` follows the successor.
    pub fn perform(&mut self, action: ActionId, number: Option<Node>, keep: Node) {
        let source = self.frame.clone();
        self.body(action);
        let mut words = self.frame.words[..self.model.layout.words].to_vec();
        let mut keep = self.live(keep);
        if self.plan.labelled {
            let first = self.model[action].events.start.into();
            words.extend(number.map(|number| self.graph.with(Binary::Add, number, first)));
        } else {
            let differences: Vec<Node> =
                words.iter().zip(&source.words).map(|(a, b)| self.graph.binary(Binary::Xor, *a, *b)).collect();
            let difference = self.graph.or_all(differences);
            let changed = self.graph.nonzero(difference);
            keep = self.graph.and(keep, changed);
        }
        self.push(Instruction::Emit { words, keep });
        self.frame = source;
    }

    pub fn judge_state(&mut self) {
        let model = self.model;
        let properties = model.property_ids().flat_map(|id| Finding::state_tests(model, id));
        for (finding, condition, wanted) in properties.chain(Finding::lemma_tests(model)) {
            self.test(finding, condition, wanted);
        }
    }

    /// The truth that the model may stop in this state, if a deadlock is watched for. Reports a condition that faults.
    pub fn is_end_state(&mut self) -> Node {
        let is_watched = !self.plan.watch.deadlocks(self.model).is_empty();
        let Some(condition) = self.model.end_states.as_ref().filter(|_| is_watched) else { return ZERO };
        let outcome = self.evaluate(condition);
        self.raise(Finding::StateFault, outcome.fault.node());
        self.graph.and_not(outcome.value.node(), outcome.fault.node())
    }

    /// Runs `body` on each state of the batch.
    fn for_each_source(&mut self, body: impl FnOnce(&mut Self)) {
        self.repeat(None, |builder| {
            builder.load_words(builder.model.layout.words, Instruction::LoadSource);
            body(builder);
            let (address, end) = (builder.load(Memory::SOURCE), builder.load(Memory::SOURCE_END));
            let next = builder.graph.with(Binary::Add, address, 8 * builder.model.layout.words as i64);
            builder.push(Instruction::Store(Memory::SOURCE, next));
            let is_done = builder.graph.binary(Binary::Eq, next, end);
            builder.break_if(is_done);
        });
    }
}

/// The expansion of one action's instances.
struct Instances<'m> {
    action: ActionId,
    guard: Vec<&'m Expr>,
    transitions: Register,
    is_small: bool,
}

impl<'m> Instances<'m> {
    fn new(model: &'m Model, action: ActionId, transitions: Register) -> Self {
        let mut usage = Usage::of_block(model, &model[action].body);
        usage.add(&Usage::of_expr(model, &model[action].guard));
        usage.repeat(model[action].events.len());
        Self {
            action,
            guard: conjuncts(&model[action].guard),
            transitions,
            is_small: !usage.settles && usage.size <= SMALL_ACTION,
        }
    }

    /// Goes through the values of the `open` parameters. `number` counts the instances of those already bound.
    fn expand(&self, builder: &mut Builder, open: &[LocalId], number: Node, copies: usize) {
        let Some((parameter, rest)) = open.split_first() else {
            let enabled = self.enabled(builder, &self.guard);
            return self.perform_if(builder, number, enabled);
        };
        let domain = builder.model[*parameter].ty.domain();
        let count = domain.count();
        let bind = |builder: &mut Builder, position: Node| {
            let value = builder.graph.with(Binary::Add, position, domain.lowest());
            builder.locals.insert(*parameter, Val::Int(value));
            let scaled = builder.graph.with(Binary::Mul, number, count as i64);
            builder.graph.binary(Binary::Add, scaled, position)
        };
        let in_lanes = rest.is_empty() && (FEW + 1..=4 * 64).contains(&count);
        if !in_lanes && (self.is_small || (count <= FEW && copies * count <= MAX_COPIES)) {
            for position in 0..count {
                let position = builder.graph.int(position as i64);
                let number = bind(builder, position);
                self.expand(builder, rest, number, copies * count);
            }
        } else if in_lanes {
            for (first, lanes) in chunks(count) {
                builder.locals.insert(*parameter, Val::Counting(domain.lowest() + first as i64));
                self.expand_lanes(builder, lanes, |builder, lane| {
                    let position = builder.graph.with(Binary::Add, lane, first as i64);
                    bind(builder, position)
                });
            }
        } else {
            builder.count_up(count, None, |builder, position| {
                let number = bind(builder, position);
                self.expand(builder, rest, number, copies);
            });
        }
    }

    /// Evaluates the guard for up to 64 values of the last parameter at once, and then runs the body for each value that
    /// passes. `bind` gives the parameter the value of a lane, and returns the number of that instance.
    fn expand_lanes(&self, builder: &mut Builder, lanes: usize, bind: impl Fn(&mut Builder, Node) -> Node) {
        let cheap = builder.in_lanes(lanes, |builder| builder.cheap_conjuncts(&self.guard));
        if let (cheap, costly @ [_, ..]) = self.guard.split_at(cheap) {
            let (candidates, _) = builder.in_lanes(lanes, |builder| builder.passing(cheap));
            return builder.for_each_bit(candidates, None, |builder, lane| {
                let number = bind(builder, lane);
                let enabled = self.enabled(builder, costly);
                self.perform_if(builder, number, enabled);
            });
        }
        let enabled = builder.in_lanes(lanes, |builder| self.enabled(builder, &self.guard));
        let perform = |builder: &mut Builder, lane: Node, is_enabled: Node| {
            let number = bind(builder, lane);
            self.perform_if(builder, number, is_enabled);
        };
        if !self.is_small || lanes > MAX_COPIES {
            return builder.for_each_bit(enabled, None, |builder, lane| perform(builder, lane, ONE));
        }
        let each_lane = |builder: &mut Builder| {
            for lane in 0..lanes {
                let (position, is_enabled) = (builder.graph.int(lane as i64), builder.graph.bits_of(enabled, lane, 1));
                perform(builder, position, is_enabled);
            }
        };
        let any = builder.graph.nonzero(enabled);
        builder.branch(any, each_lane, |_| {});
    }

    /// The lanes that pass these last conjuncts of the guard. Counts them as transitions.
    fn enabled(&self, builder: &mut Builder, conjuncts: &[&Expr]) -> Node {
        let (enabled, _) = builder.passing(conjuncts);
        let any = builder.graph.nonzero(enabled);
        builder.raise(Finding::Enabled(self.action), any);
        let count = if builder.lanes == 1 { enabled } else { builder.graph.unary(Unary::CountOnes, enabled) };
        builder.add_to(self.transitions, count);
        enabled
    }

    fn perform_if(&self, builder: &mut Builder, number: Node, enabled: Node) {
        if enabled == ZERO {
            return;
        }
        let is_trivial = self.is_small && {
            let body = builder.fragment(|builder| builder.body(self.action));
            body.code.is_empty() && body.size <= BRANCH_FREE_NODES
        };
        if is_trivial {
            builder.perform(self.action, Some(number), enabled);
        } else {
            builder.branch(enabled, |builder| builder.perform(self.action, Some(number), ONE), |_| {});
        }
    }
}
