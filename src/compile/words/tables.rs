//! The routines of a rule table. Each rule is evaluated for 64 cells at once.

use super::builder::{Builder, Fragment};
use super::fields::chunks;
use super::graph::{Binary, Node, ONE, ZERO};
use super::job::Job;
use super::routine::{Instruction, Memory, Register, Routine, Settler};
use super::value::Val;
use crate::interpret::orders::Questions;
use crate::interpret::sweeps::MAX_SWEEPS;
use crate::interpret::{Finding, Pair};
use crate::model::ir::{Sweep, TableId};
use crate::model::{Model, RuleTable, set_bits};

/// Up to 64 neighbouring cells, and for each rule the cells among them where it is enabled.
struct Chunk {
    first: usize,
    cells: usize,
    enabled: Vec<Node>,
    faults: Node,
}

struct Table<'m> {
    id: TableId,
    table: &'m RuleTable,
    /// The bits of the working state that settling may change.
    written: Vec<u64>,
}

fn start<'m>(job: &'m Job<'m>, id: TableId) -> (Builder<'m>, Table<'m>) {
    let (model, mut builder) = (job.model, Builder::new(job));
    let working = builder.memory.working;
    builder.load_words(model.layout.working_words, |node, word| Instruction::Load(node, working + word));
    (builder, Table::new(model, id))
}

fn finish(mut builder: Builder) -> Result<Routine, String> {
    builder.store_working();
    builder.push(Instruction::Store(Memory::BROKEN, builder.frame.broken));
    builder.finish()
}

/// Settles the working state.
pub fn settler(job: &Job, settler: &Settler) -> Result<Routine, String> {
    let (mut builder, table) = start(job, settler.table);
    builder.assume(settler);
    table.settle(&mut builder, settler.sweep);
    finish(builder)
}

/// Settles a table within the routine at hand.
pub fn settle_in_place(builder: &mut Builder, table: TableId, sweep: Sweep) {
    Table::new(builder.model, table).settle(builder, sweep);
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
    table.effect(&mut builder, cell, |builder, rules| {
        let tests: Vec<Node> =
            rules.iter().map(|candidate| builder.graph.with(Binary::Eq, rule, *candidate as i64)).collect();
        builder.graph.or_all(tests)
    });
    finish(builder)
}

impl<'m> Table<'m> {
    fn new(model: &'m Model, id: TableId) -> Self {
        Self { id, table: &model[id], written: model.mask_of(model[id].usage.writes.iter().copied()) }
    }

    fn settle(&self, builder: &mut Builder, sweep: Sweep) {
        if Questions::new(&builder.plan.watch, self.id).is_some() {
            for (offset, argument) in [self.id.0, sweep as usize].into_iter().enumerate() {
                let argument = builder.graph.int(argument as i64);
                builder.push(Instruction::Store(Memory::ARGUMENTS + offset, argument));
            }
            builder.push(Instruction::Call(Memory::OBSERVER));
        }
        let landmark: Vec<Register> =
            builder.frame.words.clone().into_iter().map(|word| builder.register(word)).collect();
        let sweeps = builder.register(ZERO);
        builder.repeat(Some(&self.written), |builder| {
            // The loop is left as soon as the step breaks off.
            builder.frame.broken = ZERO;
            self.sweep(builder, sweep);
            self.watch_for_cycle(builder, &landmark, sweeps);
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

    fn conditions(&self, builder: &mut Builder, only: Option<Node>) -> Vec<Chunk> {
        let table = self.table;
        let chunk = |builder: &mut Builder, first: usize, cells: usize| {
            let cell = if cells == 1 {
                Val::Int(builder.graph.int(table.cells.lo + first as i64))
            } else {
                Val::Counting(table.cells.lo + first as i64)
            };
            builder.locals.insert(table.cell, cell.clone());
            let values = builder.read(table.over.field, &[cell][..table.over.indices.len()]);
            let position = only.map(|cell| builder.graph.with(Binary::Sub, cell, first as i64));
            let considered =
                position.map_or(Val::Int(ONE), |position| Val::Mask(builder.graph.one_at(position, cells)));
            let mut chunk = Chunk { first, cells, enabled: Vec::new(), faults: ZERO };
            for rule in &table.rules {
                let from = Val::Int(builder.graph.int(rule.from));
                let has_from = builder.compare(Binary::Eq, &values, &from);
                let applies = builder.both(&has_from, &considered);
                let guard = builder.evaluate(&rule.guard);
                let (enabled, faults) = (builder.both(&applies, &guard.value), builder.both(&applies, &guard.fault));
                let (enabled, faults) = (builder.mask(&enabled), builder.mask(&faults));
                chunk.enabled.push(enabled);
                chunk.faults = builder.graph.or(chunk.faults, faults);
            }
            chunk
        };
        chunks(table.cells.count())
            .map(|(first, cells)| builder.in_lanes(cells, |builder| chunk(builder, first, cells)))
            .collect()
    }

    fn fire(&self, builder: &mut Builder, chunks: &[Chunk]) {
        let winners: Vec<Vec<Node>> = chunks.iter().map(|chunk| self.winners(builder, &chunk.enabled)).collect();
        for (chunk, winners) in chunks.iter().zip(&winners) {
            self.report(builder, &chunk.enabled, winners);
            self.change_cells(builder, chunk, winners);
        }
        for (chunk, winners) in chunks.iter().zip(&winners) {
            let with_effect = winners.iter().zip(&self.table.rules).filter(|(_, rule)| !rule.effect.is_empty());
            let cells = builder.graph.or_all(with_effect.map(|(cells, _)| *cells));
            let effect = |builder: &mut Builder, lane: Node| {
                let cell = builder.graph.with(Binary::Add, lane, chunk.first as i64);
                self.effect(builder, cell, |builder, rules| {
                    let cells = builder.graph.or_all(rules.iter().map(|rule| winners[*rule]));
                    builder.has_bit(&[cells], lane)
                });
            };
            if !builder.is_sliced {
                builder.for_each_bit(cells, Some(&self.written), effect);
                continue;
            }
            for lane in set_bits(builder.graph.facts(cells).bits) {
                let lane = builder.graph.int(lane as i64);
                effect(builder, lane);
            }
        }
    }

    /// For each rule, the cells where it is the first enabled one that no enabled rule beats.
    fn winners(&self, builder: &mut Builder, enabled: &[Node]) -> Vec<Node> {
        let mut taken: std::collections::HashMap<i64, Node> = std::collections::HashMap::new();
        let mut winners = Vec::new();
        for (rule, cells) in self.table.rules.iter().zip(enabled) {
            let beaten = builder.graph.or_all(rule.beaten_by.iter().map(|higher| enabled[*higher]));
            let (open, taken) = (builder.graph.and_not(*cells, beaten), taken.entry(rule.from).or_insert(ZERO));
            winners.push(builder.graph.and_not(open, *taken));
            *taken = builder.graph.or(*taken, open);
        }
        winners
    }

    fn report(&self, builder: &mut Builder, enabled: &[Node], winners: &[Node]) {
        let together = |builder: &mut Builder, a: usize, b: usize| builder.graph.and(enabled[a], enabled[b]);
        let raise = |builder: &mut Builder, finding: Finding, cells: Node| {
            let any = builder.graph.nonzero(cells);
            builder.raise(finding, any);
        };
        let pairs: Vec<Pair> =
            Pair::all(builder.model, self.id).filter(|pair| builder.plan.watch.has(Finding::Overlap(*pair))).collect();
        let mut overlapping = ZERO;
        for group in pairs.chunk_by(|a, b| a.first == b.first) {
            let partners = builder.graph.or_all(group.iter().rev().map(|pair| enabled[pair.second]));
            let cells = builder.graph.and(enabled[group[0].first], partners);
            overlapping = builder.graph.or(overlapping, cells);
        }
        let any_overlap = builder.graph.nonzero(overlapping);
        let tell_apart = |builder: &mut Builder| {
            for pair in &pairs {
                let cells = together(builder, pair.first, pair.second);
                raise(builder, Finding::Overlap(*pair), cells);
            }
        };
        builder.branch(any_overlap, tell_apart, |_| {});
        for (index, priority) in self.table.priorities.iter().enumerate() {
            let cells: Vec<Node> =
                priority.pairs.iter().map(|(higher, lower)| together(builder, *higher, *lower)).collect();
            let cells = builder.graph.or_all(cells);
            raise(builder, Finding::PriorityUsed(self.id, index), cells);
        }
        winners.iter().enumerate().for_each(|(rule, cells)| raise(builder, Finding::Fired(self.id, rule), *cells));
    }

    fn change_cells(&self, builder: &mut Builder, chunk: &Chunk, winners: &[Node]) {
        let (placement, lowest) = (builder.model.layout.placement(self.table.over.field), self.table.states.lowest());
        for bit in 0..placement.width {
            let flips = |rule: &crate::model::Rule| ((rule.from - lowest) ^ (rule.to - lowest)) >> bit & 1 == 1;
            let flipped = builder
                .graph
                .or_all(winners.iter().zip(&self.table.rules).filter(|(_, rule)| flips(rule)).map(|(cells, _)| *cells));
            let start = placement.bit(chunk.first, bit);
            let plane = builder.state_bits(start, chunk.cells);
            let plane = builder.graph.binary(Binary::Xor, plane, flipped);
            builder.set_state_bits(start, chunk.cells, plane);
        }
    }

    /// Runs the effect of the one rule that fired on `cell`. `is_among` tells whether that is one of some rules.
    fn effect(&self, builder: &mut Builder, cell: Node, is_among: impl Fn(&mut Builder, &[usize]) -> Node) {
        let value = Val::Int(builder.graph.with(Binary::Add, cell, self.table.cells.lo));
        builder.locals.insert(self.table.cell, value);
        // Rules whose effects come to the same, as `on_change` makes them, share one copy.
        let mut groups: Vec<(Fragment, Vec<usize>)> = Vec::new();
        for (index, rule) in self.table.rules.iter().enumerate().filter(|(_, rule)| !rule.effect.is_empty()) {
            let effect = builder.fragment(|builder| builder.run(&rule.effect));
            match groups
                .iter_mut()
                .find(|(known, _)| known.code.is_empty() && effect.code.is_empty() && known.frame == effect.frame)
            {
                Some((_, rules)) => rules.push(index),
                None => groups.push((effect, vec![index])),
            }
        }
        for (_, rules) in groups {
            let applies = is_among(builder, &rules);
            builder.branch(applies, |builder| builder.run(&self.table.rules[rules[0]].effect), |_| {});
        }
    }

    /// The same schedule of landmarks as [`crate::interpret::sweeps::settle`].
    fn watch_for_cycle(&self, builder: &mut Builder, landmark: &[Register], sweeps: Register) {
        builder.add_to(sweeps, ONE);
        let done = builder.get(sweeps);
        let done = builder.graph.within(done, 1, MAX_SWEEPS as i64);
        let lower = builder.graph.with(Binary::Add, done, -1);
        let rest = builder.graph.and(done, lower);
        let is_power_of_two = builder.graph.with(Binary::Eq, rest, 0);
        let mut difference = ZERO;
        for (index, register) in landmark.iter().enumerate().filter(|(index, _)| self.written[*index] != 0) {
            let (old, new) = (builder.get(*register), builder.frame.words[index]);
            let differs = builder.graph.binary(Binary::Xor, old, new);
            let differs = builder.graph.masked(differs, self.written[index]);
            difference = builder.graph.or(difference, differs);
            let kept = builder.graph.select(is_power_of_two, new, old);
            builder.push(Instruction::Set(*register, kept));
        }
        let (repeats, is_late) =
            (builder.graph.with(Binary::Eq, difference, 0), builder.graph.with(Binary::Eq, done, MAX_SWEEPS as i64));
        builder.break_off(Finding::Endless(self.id), repeats);
        builder.break_off(Finding::StepFault, is_late);
    }
}
