//! The routines that sweep over a rule table until no rule fires.

use super::builder::Builder;
use super::graph::{Binary, Node, ONE, ZERO};
use super::job::Job;
use super::routine::{Instruction, Memory, Register, Routine, Settler};
use super::tables::{Chunk, Table};
use crate::interpret::Finding;
use crate::interpret::orders::Questions;
use crate::interpret::sweeps::MAX_SWEEPS;
use crate::model::ir::{Sweep, TableId};

/// Nearly every `settle` ends before this many sweeps, a power of two, and so never pays for the search for a cycle.
const FIRST_LANDMARK: i64 = 4;

fn start<'m>(job: &'m Job<'m>, id: TableId) -> (Builder<'m>, Table<'m>) {
    let (model, mut builder) = (job.model, Builder::new(job));
    let working = builder.memory.working;
    builder.load_words(model.layout.working_words, |node, word| Instruction::Load(node, working + word));
    (builder, Table::new(model, id))
}

fn finish(mut builder: Builder, table: &Table) -> Result<Routine, String> {
    builder.store_working(&table.written);
    builder.push(Instruction::Store(Memory::BROKEN, builder.frame.broken));
    builder.finish()
}

/// Settles the working state.
pub fn settler(job: &Job, settler: &Settler) -> Result<Routine, String> {
    let (mut builder, table) = start(job, settler.table);
    builder.assume(settler);
    if Questions::new(&job.plan.watch, table.id).is_some() {
        for (offset, argument) in [table.id.0, settler.sweep as usize].into_iter().enumerate() {
            let argument = builder.graph.int(argument as i64);
            builder.push(Instruction::Store(Memory::ARGUMENTS + offset, argument));
        }
        builder.push(Instruction::Call(Memory::OBSERVER));
    }
    table.settle(&mut builder, settler.sweep);
    finish(builder, &table)
}

/// Settles a table within the routine at hand, as a circuit must.
pub fn settle_in_place(builder: &mut Builder, table: TableId, sweep: Sweep) {
    let (table, before) = (Table::new(builder.model, table), builder.frame.words.clone());
    table.settle(builder, sweep);
    table.try_other_sweeps(builder, sweep, &before);
}

/// Stores, for each chunk of the working state, the cells that fault and then each rule's enabled cells.
pub fn enabled_probe(job: &Job, id: TableId) -> Result<Routine, String> {
    let (mut builder, table) = start(job, id);
    let chunks = table.conditions(&mut builder, None);
    for (offset, mask) in
        chunks.into_iter().flat_map(|chunk| [chunk.faults].into_iter().chain(chunk.enabled)).enumerate()
    {
        builder.push(Instruction::Store(builder.memory.masks + offset, mask));
    }
    builder.finish()
}

/// Runs the effect of one rule on one cell, both given as arguments.
pub fn effect_probe(job: &Job, id: TableId) -> Result<Routine, String> {
    let (mut builder, table) = start(job, id);
    let (rule, cell) = (builder.load(Memory::ARGUMENTS), builder.load(Memory::ARGUMENTS + 1));
    let cell = builder.graph.within(cell, 0, table.table.cells.count() as i64 - 1);
    for rules in table.effect_groups(&mut builder, |_| true) {
        let tests: Vec<Node> =
            rules.iter().map(|candidate| builder.graph.with(Binary::Eq, rule, *candidate as i64)).collect();
        let applies = builder.graph.or_all(tests);
        table.effect(&mut builder, rules[0], cell, applies);
    }
    finish(builder, &table)
}

impl Table<'_> {
    fn settle(&self, builder: &mut Builder, sweep: Sweep) {
        let sweeps = builder.register(ZERO);
        builder.repeat(Some(&self.written), |builder| {
            // The loop is left as soon as the step breaks off.
            builder.frame.broken = ZERO;
            self.sweep(builder, sweep);
            self.watch_for_cycle(builder, sweeps);
            builder.break_if(builder.frame.broken);
        });
    }

    /// One sweep. Leaves the enclosing loop if no rule fires.
    fn sweep(&self, builder: &mut Builder, sweep: Sweep) {
        if sweep == Sweep::Simultaneous {
            let (chunks, fires) = self.choose(builder, None);
            let is_settled = builder.graph.not(fires);
            builder.break_if(is_settled);
            builder.frame.broken = ZERO;
            return self.fire(builder, &chunks);
        }
        let (fired, count) = (builder.register(ZERO), self.table.cells.count());
        builder.count_up(count, Some(&self.written), |builder, round| {
            let last = builder.graph.int(count as i64 - 1);
            let cell = if sweep == Sweep::Ascending { round } else { builder.graph.binary(Binary::Sub, last, round) };
            let (chunks, fires) = self.choose(builder, Some(cell));
            let fire = |builder: &mut Builder| {
                self.fire(builder, &chunks);
                builder.push(Instruction::Set(fired, ONE));
            };
            builder.branch(fires, fire, |_| {});
        });
        let fired = builder.get_truth(fired);
        let is_settled = builder.graph.not(fired);
        builder.break_if(is_settled);
    }

    /// The enabled rules, and the truth that one fires.
    fn choose(&self, builder: &mut Builder, only: Option<Node>) -> (Vec<Chunk>, Node) {
        let chunks = self.conditions(builder, only);
        let faults = builder.graph.or_all(chunks.iter().map(|chunk| chunk.faults));
        let any = builder.graph.or_all(chunks.iter().flat_map(|chunk| chunk.enabled.iter().copied()));
        let (faults, any) = (builder.graph.nonzero(faults), builder.graph.nonzero(any));
        builder.break_off(Finding::StepFault, faults);
        (chunks, builder.live(any))
    }

    /// Brent's method, as in [`crate::interpret::sweeps::settle`] but without the first few landmarks. A short cycle is
    /// then noticed some sweeps later. Those only repeat earlier ones, so all findings are the same.
    fn watch_for_cycle(&self, builder: &mut Builder, sweeps: Register) {
        builder.add_to(sweeps, ONE);
        let done = builder.get(sweeps);
        let done = builder.graph.within(done, 1, MAX_SWEEPS as i64);
        let written = || self.written.iter().enumerate().filter(|(_, bits)| **bits != 0);
        let compare = |builder: &mut Builder| {
            let mut landmark = builder.frame.words.clone();
            written().for_each(|(index, _)| landmark[index] = builder.load(builder.memory.landmark + index));
            let differs = self.differs_from(builder, &landmark);
            let has_cycled = builder.graph.not(differs);
            builder.push(Instruction::Store(Memory::HAS_CYCLED, has_cycled));
        };
        let renew = |builder: &mut Builder| {
            for (index, _) in written() {
                builder.push(Instruction::Store(builder.memory.landmark + index, builder.frame.words[index]));
            }
        };
        let compare_and_renew = |builder: &mut Builder| {
            let is_first = builder.graph.with(Binary::Eq, done, FIRST_LANDMARK);
            builder.branch(is_first, |_| {}, compare);
            let lower = builder.graph.with(Binary::Add, done, -1);
            let rest = builder.graph.and(done, lower);
            let is_power_of_two = builder.graph.with(Binary::Eq, rest, 0);
            builder.branch(is_power_of_two, renew, |_| {});
        };
        // The result goes through memory, since a circuit would compute a register's new value in every sweep.
        builder.push(Instruction::Store(Memory::HAS_CYCLED, ZERO));
        let is_early = builder.graph.with(Binary::Lt, done, FIRST_LANDMARK);
        builder.branch(is_early, |_| {}, compare_and_renew);
        let has_cycled = builder.load(Memory::HAS_CYCLED);
        let has_cycled = builder.graph.within(has_cycled, 0, 1);
        builder.break_off(Finding::Endless(self.id), has_cycled);
        let is_late = builder.graph.with(Binary::Eq, done, MAX_SWEEPS as i64);
        builder.break_off(Finding::StepFault, is_late);
    }
}
