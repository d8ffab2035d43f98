//! Trials of the ascending and descending sweep within a circuit, to see whether they end as the simultaneous one does.
//!
//! Such a sweep takes the cells one at a time, but nothing happens at a cell without an enabled rule. So a trial
//! evaluates all cells at once, and fires the first enabled one that the sweep has yet to pass. If there is none, the
//! next sweep has begun. That takes one round for each firing, however long the table is.

use super::builder::Builder;
use super::graph::{Binary, Node, ONE, ZERO, low_bits};
use super::routine::{Instruction, Register};
use super::suspicion::Suspicion;
use super::tables::{Chunk, Table};
use crate::interpret::Finding;
use crate::model::ir::Sweep;

/// A trial is given up, and its step suspected, after so many firings for each cell, and as many again.
const FIRINGS_PER_CELL: usize = 4;

impl Table<'_> {
    /// Called when the model's `own` sweep has settled the table, which it began on the words `before`.
    pub fn try_other_sweeps(&self, builder: &mut Builder, own: Sweep, before: &[Node]) {
        for (sweep, suspicion) in [(Sweep::Ascending, Suspicion::Ascending), (Sweep::Descending, Suspicion::Descending)]
        {
            if builder.suspicions.is_none() || !builder.plan.watch.has(Finding::SweepDiffers(self.id, sweep)) {
                continue;
            }
            builder.suspect(suspicion, builder.frame.broken);
            if own != Sweep::Simultaneous {
                // There is no simultaneous end to compare with. But if no rule fired, none does in any sweep.
                let has_fired = self.differs_from(builder, before);
                builder.suspect(suspicion, has_fired);
                continue;
            }
            let compare = |builder: &mut Builder| {
                let settled = builder.frame.clone();
                builder.frame.words = before.to_vec();
                builder.frame.broken = ZERO;
                builder.is_trial = true;
                self.trial(builder, sweep);
                builder.is_trial = false;
                let differs = self.differs_from(builder, &settled.words);
                let is_suspect = builder.graph.or(differs, builder.frame.broken);
                builder.suspect(suspicion, is_suspect);
                builder.frame = settled;
            };
            builder.branch(builder.frame.broken, |_| {}, compare);
        }
    }

    /// Settles the table. Breaks off if any cell's condition or an effect faults, or if it takes too long.
    fn trial(&self, builder: &mut Builder, sweep: Sweep) {
        let (count, firings) = (self.table.cells.count(), builder.register(ZERO));
        let most = (FIRINGS_PER_CELL * (count + 1)) as i64;
        let ahead: Vec<Register> = (0..count.div_ceil(64)).map(|_| builder.register(ZERO)).collect();
        builder.repeat(Some(&self.written), |builder| {
            let mut chunks = self.conditions(builder, None);
            let (fired, faults) = (builder.get(firings), builder.graph.or_all(chunks.iter().map(|chunk| chunk.faults)));
            let fired = builder.graph.within(fired, 0, most);
            let (is_late, faults) = (builder.graph.with(Binary::Eq, fired, most), builder.graph.nonzero(faults));
            builder.frame.broken = builder.graph.or(is_late, faults);
            let any = builder.graph.or_all(chunks.iter().flat_map(|chunk| chunk.enabled.iter().copied()));
            let any = builder.graph.nonzero(any);
            let fires = builder.live(any);
            let ends = builder.graph.not(fires);
            builder.break_if(ends);
            builder.frame.broken = ZERO;
            keep_next_cell(builder, &mut chunks, &ahead, sweep);
            self.fire(builder, &chunks);
            builder.add_to(firings, ONE);
            builder.break_if(builder.frame.broken);
        });
    }
}

/// Disables the rules of all cells but the one that is next to fire. `ahead` has each chunk's cells beyond the last.
fn keep_next_cell(builder: &mut Builder, chunks: &mut [Chunk], ahead: &[Register], sweep: Sweep) {
    let busy: Vec<Node> = chunks.iter().map(|chunk| builder.graph.or_all(chunk.enabled.iter().copied())).collect();
    let busy_ahead = busy.iter().zip(ahead).map(|(busy, ahead)| {
        let ahead = builder.get(*ahead);
        builder.graph.and(*busy, ahead)
    });
    let busy_ahead: Vec<Node> = busy_ahead.collect();
    let any_ahead = builder.graph.or_all(busy_ahead.iter().copied());
    let sweep_goes_on = builder.graph.nonzero(any_ahead);
    let (mut order, mut is_chosen) = (Vec::from_iter(0..chunks.len()), ZERO);
    if sweep == Sweep::Descending {
        order.reverse();
    }
    for index in order {
        let chunk = &mut chunks[index];
        let candidates = builder.graph.select(sweep_goes_on, busy_ahead[index], busy[index]);
        let (all, beyond) =
            (builder.graph.word(low_bits(chunk.cells)), beyond_first(builder, candidates, chunk.cells, sweep));
        let beyond = builder.graph.select(is_chosen, all, beyond);
        builder.push(Instruction::Set(ahead[index], beyond));
        let next = builder.graph.and_not(candidates, beyond);
        chunk.enabled.iter_mut().for_each(|cells| *cells = builder.graph.and(*cells, next));
        let has_candidates = builder.graph.nonzero(candidates);
        is_chosen = builder.graph.or(is_chosen, has_candidates);
    }
}

/// Of `count` cells, those that a sweep comes to after the first of `cells`.
fn beyond_first(builder: &mut Builder, cells: Node, count: usize, sweep: Sweep) -> Node {
    let shift = if sweep == Sweep::Ascending { Binary::Shl } else { Binary::Shr };
    let mut beyond = builder.graph.with(shift, cells, 1);
    for distance in (0..6).map(|stage| 1 << stage).take_while(|distance| *distance < count) {
        let further = builder.graph.with(shift, beyond, distance as i64);
        beyond = builder.graph.or(beyond, further);
    }
    builder.graph.masked(beyond, low_bits(count))
}
