//! The rules of a table: where they are enabled, which of them win, and what they do. Each rule is evaluated for 64 cells
//! at once.

use super::builder::{Builder, Fragment};
use super::fields::chunks;
use super::graph::{Binary, Node, ONE, ZERO};
use super::suspicion::Suspicion;
use super::value::Val;
use crate::interpret::{Finding, Pair};
use crate::model::ir::TableId;
use crate::model::{Model, RuleTable, set_bits};

/// Up to 64 neighbouring cells, and for each rule the cells among them where it is enabled.
pub struct Chunk {
    pub first: usize,
    pub cells: usize,
    pub enabled: Vec<Node>,
    pub faults: Node,
}

pub struct Table<'m> {
    pub id: TableId,
    pub table: &'m RuleTable,
    /// The bits of the working state that settling may change.
    pub written: Vec<u64>,
}

impl<'m> Table<'m> {
    pub fn new(model: &'m Model, id: TableId) -> Self {
        Self { id, table: &model[id], written: model.mask_of(model[id].usage.writes.iter().copied()) }
    }

    /// The truth that the working state differs from these words in a bit that settling may change.
    pub fn differs_from(&self, builder: &mut Builder, words: &[Node]) -> Node {
        let mut difference = ZERO;
        for (index, written) in self.written.iter().enumerate() {
            let differs = builder.graph.binary(Binary::Xor, words[index], builder.frame.words[index]);
            let differs = builder.graph.masked(differs, *written);
            difference = builder.graph.or(difference, differs);
        }
        builder.graph.nonzero(difference)
    }

    /// Where each rule is enabled: in all cells, or `only` in one.
    pub fn conditions(&self, builder: &mut Builder, only: Option<Node>) -> Vec<Chunk> {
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

    /// Fires the winning rule of each cell: first all cells change, and then the effects run, lowest cell first.
    pub fn fire(&self, builder: &mut Builder, chunks: &[Chunk]) {
        let winners: Vec<Vec<Node>> = chunks.iter().map(|chunk| self.winners(builder, &chunk.enabled)).collect();
        for (chunk, winners) in chunks.iter().zip(&winners) {
            if !builder.is_trial {
                self.report(builder, &chunk.enabled, winners);
            }
            self.change_cells(builder, chunk, winners);
        }
        for (chunk, winners) in chunks.iter().zip(&winners) {
            let with_effect = winners.iter().zip(&self.table.rules).filter(|(_, rule)| !rule.effect.is_empty());
            let cells = builder.graph.or_all(with_effect.map(|(cells, _)| *cells));
            let groups = self.effect_groups(builder, |rule| winners[rule] != ZERO);
            let group_cells: Vec<Node> =
                groups.iter().map(|rules| builder.graph.or_all(rules.iter().map(|rule| winners[*rule]))).collect();
            let effect = |builder: &mut Builder, lane: Node| {
                let cell = builder.graph.with(Binary::Add, lane, chunk.first as i64);
                for (rules, cells) in groups.iter().zip(&group_cells) {
                    let applies = builder.has_bit(&[*cells], lane);
                    self.effect(builder, rules[0], cell, applies);
                }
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
        let watch = &builder.plan.watch;
        let is_watched = |pair: &Pair| watch.has(Finding::Overlap(*pair)) || watch.has(Finding::OverlapMatters(*pair));
        let pairs: Vec<Pair> = Pair::all(builder.model, self.id).filter(is_watched).collect();
        let mut overlapping = ZERO;
        for group in pairs.chunk_by(|a, b| a.first == b.first) {
            let partners = builder.graph.or_all(group.iter().rev().map(|pair| enabled[pair.second]));
            let cells = builder.graph.and(enabled[group[0].first], partners);
            overlapping = builder.graph.or(overlapping, cells);
        }
        let any_overlap = builder.graph.nonzero(overlapping);
        builder.suspect(Suspicion::Overlap, any_overlap);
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

    /// Runs a rule's effect on a cell, if `applies` is 1.
    pub fn effect(&self, builder: &mut Builder, rule: usize, cell: Node, applies: Node) {
        let value = Val::Int(builder.graph.with(Binary::Add, cell, self.table.cells.lo));
        builder.locals.insert(self.table.cell, value);
        builder.branch(applies, |builder| builder.run(&self.table.rules[rule].effect), |_| {});
    }

    /// The rules with an effect that `may_fire`, in groups whose effects are the same on every cell and in every state.
    /// `on_change` gives all rules the same one, and a group needs only one copy of it.
    pub fn effect_groups(&self, builder: &mut Builder, may_fire: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
        let mut groups: Vec<(Fragment, Vec<usize>)> = Vec::new();
        let cell = builder.graph.input();
        let cell = builder.graph.within(cell, 0, self.table.cells.count() as i64 - 1);
        let unknown: Vec<Node> = self.written.iter().map(|_| builder.graph.input()).collect();
        for rule in
            (0..self.table.rules.len()).filter(|rule| !self.table.rules[*rule].effect.is_empty() && may_fire(*rule))
        {
            let effect = builder.fragment(|builder| {
                // The effects on earlier cells may have changed all that the table writes.
                for (index, (word, written)) in unknown.iter().zip(&self.written).enumerate() {
                    builder.replace_word(index, *word, *written);
                }
                self.effect(builder, rule, cell, ONE);
            });
            let is_same =
                |known: &Fragment| known.code.is_empty() && effect.code.is_empty() && known.frame == effect.frame;
            match groups.iter_mut().find(|(known, _)| is_same(known)) {
                Some((_, rules)) => rules.push(rule),
                None => groups.push((effect, vec![rule])),
            }
        }
        groups.into_iter().map(|(_, rules)| rules).collect()
    }
}
