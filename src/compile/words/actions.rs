//! The routines that expand and reduce a state.

use super::builder::Builder;
use super::fields::chunks;
use super::graph::{Binary, Node, ONE, Unary, ZERO};
use super::job::Job;
use super::quantifiers::FEW;
use super::routine::{Instruction, Memory, Register, Routine, Settler, admit_size};
use super::value::Val;
use crate::interpret::Finding;
use crate::model::ir::{ActionId, LocalId, ReductionId};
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

/// How many of an action's first parameters have so few values that each gets its own copy of the body.
pub fn unrolled_parameters(model: &Model, action: ActionId) -> usize {
    let mut copies = 1;
    let counts = model[action].parameters.iter().map(|parameter| model[*parameter].ty.domain().count());
    counts
        .take_while(|count| {
            copies *= count;
            *count <= FEW && copies <= MAX_COPIES
        })
        .count()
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

    /// The lanes in which an action is enabled, and the truth that its guard faults in any. Reports such a fault.
    pub fn enabled(&mut self, action: ActionId) -> (Node, Node) {
        let guard = self.evaluate(&self.model[action].guard);
        let (passes, faults) = (self.mask(&guard.value), self.mask(&guard.fault));
        let enabled = self.graph.and_not(passes, faults);
        let (any, any_fault) = (self.graph.nonzero(enabled), self.graph.nonzero(faults));
        let report = |builder: &mut Self| {
            builder.raise(Finding::StepFault, ONE);
            if !builder.is_sliced {
                builder.push(Instruction::Raise(Memory::NO_DEADLOCK, ONE));
            }
        };
        self.branch(any_fault, report, |_| {});
        self.raise(Finding::Enabled(action), any);
        (enabled, any_fault)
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

    /// Runs the body, emits the successor if `keep` is 1, and goes back to the source state. A labelled plan needs
    /// the instance's number.
    pub fn perform(&mut self, action: ActionId, number: Option<Node>, keep: Node) {
        let source = self.frame.clone();
        self.body(action);
        let mut words = self.frame.words[..self.model.layout.words].to_vec();
        let mut keep = self.live(keep);
        if let Some(number) = number.filter(|_| self.plan.labelled) {
            words.push(self.graph.with(Binary::Add, number, self.model[action].events.start.into()));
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
struct Instances {
    action: ActionId,
    transitions: Register,
    is_small: bool,
}

impl Instances {
    fn new(model: &Model, action: ActionId, transitions: Register) -> Self {
        let mut usage = Usage::of_block(model, &model[action].body);
        usage.add(&Usage::of_expr(model, &model[action].guard));
        usage.repeat(model[action].events.len());
        Self { action, transitions, is_small: !usage.settles && usage.size <= SMALL_ACTION }
    }

    /// Goes through the values of the `open` parameters. `number` counts the instances of those already bound.
    fn expand(&self, builder: &mut Builder, open: &[LocalId], number: Node, copies: usize) {
        let Some((parameter, rest)) = open.split_first() else {
            let enabled = self.enabled(builder);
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
            // The condition for all values at once; then the body for each value that passes.
            for (first, lanes) in chunks(count) {
                builder.locals.insert(*parameter, Val::Counting(domain.lowest() + first as i64));
                let enabled = builder.in_lanes(lanes, |builder| self.enabled(builder));
                let perform = |builder: &mut Builder, lane: Node, is_enabled: Node| {
                    let position = builder.graph.with(Binary::Add, lane, first as i64);
                    let number = bind(builder, position);
                    self.perform_if(builder, number, is_enabled);
                };
                let each_lane = |builder: &mut Builder| {
                    for lane in 0..lanes {
                        let (position, is_enabled) =
                            (builder.graph.int(lane as i64), builder.graph.bits_of(enabled, lane, 1));
                        perform(builder, position, is_enabled);
                    }
                };
                if self.is_small {
                    let any = builder.graph.nonzero(enabled);
                    builder.branch(any, each_lane, |_| {});
                } else {
                    builder.for_each_bit(enabled, None, |builder, lane| perform(builder, lane, ONE));
                }
            }
        } else {
            builder.count_up(count, None, |builder, position| {
                let number = bind(builder, position);
                self.expand(builder, rest, number, copies);
            });
        }
    }

    /// The lanes in which the action is enabled, which it counts.
    fn enabled(&self, builder: &mut Builder) -> Node {
        let (enabled, _) = builder.enabled(self.action);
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
