//! `settle`, written out for a bounded number of sweeps. That the bound suffices is a goal like any other.

use super::{Encoded, Encoder, Failure, Slots};
use crate::interpret::{Finding, Pair};
use crate::model::ir::{Stmt, Sweep, TableId};
use crate::model::{Rule, RuleTable, Value};
use crate::prove::logic::{Circuit, Lit, Number, Symbolic};

/// No `settle` is written out for more sweeps. It is well below the number at which the interpreter gives up.
const MOST_SWEEPS: usize = 1024;

/// For each `settle` of a step, in the order in which they are met, how many sweeps may fire a rule.
#[derive(Clone, Debug, Default)]
pub struct SweepBounds(Vec<usize>);

impl SweepBounds {
    fn of(&self, settle: usize) -> usize {
        self.0.get(settle).copied().unwrap_or(0)
    }

    /// Allows a `settle` more sweeps. False if it has the most that any may have.
    pub fn raise(&mut self, settle: usize) -> bool {
        self.0.resize(self.0.len().max(settle + 1), 0);
        let bound = &mut self.0[settle];
        let may_rise = *bound < MOST_SWEEPS;
        *bound = MOST_SWEEPS.min(*bound + (*bound / 4).max(1));
        may_rise
    }

    pub fn most(&self) -> usize {
        self.0.iter().copied().max().unwrap_or(0)
    }
}

impl Encoder<'_> {
    pub(super) fn settle(&mut self, id: TableId, order: Sweep) -> Encoded<()> {
        let number = self.record.settles;
        self.record.settles += 1;
        let (mut earlier, mut goes_on): (Vec<Slots>, Lit) = (Vec::new(), Lit::TRUE);
        // A sweep in which no rule fires changes nothing, so sweeps past the end do no harm. One more than the bound
        // shows whether the end was reached.
        while earlier.len() <= self.bounds.of(number) && goes_on != Lit::FALSE {
            earlier.push(self.state.clone());
            goes_on = self.sweep(id, order)?;
        }
        let last = earlier[earlier.len() - 1].clone();
        let beyond = self.replace_state(last);
        let repeats: Vec<Lit> = earlier.iter().map(|state| self.same_state(state, &beyond)).collect();
        let is_cycle = self.circuit.any(repeats);
        // Showing cell by cell that no rule fires is much the easiest way to rule out both failures.
        for fires in self.circuit.conjuncts(!goes_on).into_iter().map(|is_quiet| !is_quiet) {
            self.fail_if_both(Failure::Unsettled(number), fires, !is_cycle);
            if self.setting.watch.has(Finding::Endless(id)) {
                self.fail_if_both(Failure::Found(Finding::Endless(id)), fires, is_cycle);
            }
        }
        self.stop_if(goes_on);
        Ok(())
    }

    fn same_state(&mut self, a: &Slots, b: &Slots) -> Lit {
        let same: Vec<Lit> = a.iter().zip(b).filter(|(a, b)| a != b).map(|(a, b)| self.circuit.same(a, b)).collect();
        self.circuit.all(same)
    }

    /// One sweep. Returns whether any rule fired.
    fn sweep(&mut self, id: TableId, order: Sweep) -> Encoded<Lit> {
        let cells: Vec<usize> = (0..self.model[id].cells.count()).collect();
        let passes: Vec<&[usize]> = match order {
            Sweep::Simultaneous => vec![&cells],
            Sweep::Ascending => cells.chunks(1).collect(),
            Sweep::Descending => cells.chunks(1).rev().collect(),
        };
        let fired = passes.into_iter().map(|cells| self.pass_over(id, cells)).collect::<Encoded<Vec<Vec<Lit>>>>()?;
        Ok(self.circuit.any(fired.concat()))
    }

    /// Chooses the rules of these cells on one state, changes the cells, and runs the effects. Returns for each cell
    /// whether a rule fired.
    fn pass_over(&mut self, id: TableId, cells: &[usize]) -> Encoded<Vec<Lit>> {
        let (table, mut faults) = (&self.model[id], Vec::new());
        let enabled = cells.iter().map(|cell| self.enabled(table, *cell, &mut faults)).collect::<Encoded<Vec<_>>>()?;
        let fault = self.circuit.any(faults);
        self.fault_if(fault);
        let pairs: Vec<Pair> = Pair::all(self.model, id).collect();
        for (enabled, pair) in enabled.iter().flat_map(|enabled| pairs.iter().map(move |pair| (enabled, pair))) {
            let both = self.circuit.and(enabled[pair.first], enabled[pair.second]);
            self.find_if(Finding::Overlap(*pair), both);
        }
        let fires: Vec<Vec<Lit>> = enabled.iter().map(|enabled| self.winners(table, enabled)).collect();
        let fired: Vec<Lit> = enabled.iter().map(|enabled| self.circuit.any(enabled.iter().copied())).collect();
        for (index, cell) in cells.iter().enumerate() {
            self.change(table, *cell, &enabled[index], &fires[index]);
        }
        let shared = table.rules.first().map_or(&[][..], |rule| &rule.effect[..self.shared_effects[id.0]]);
        for (index, cell) in cells.iter().enumerate() {
            self.bind_cell(table, *cell);
            self.effect(fired[index], shared)?;
            for (rule, fires) in table.rules.iter().zip(&fires[index]) {
                self.effect(*fires, &rule.effect[shared.len()..])?;
            }
        }
        Ok(fired)
    }

    fn effect(&mut self, condition: Lit, block: &[Stmt]) -> Encoded<()> {
        if block.is_empty() { Ok(()) } else { self.only_if(condition, |encoder| encoder.run(block)) }
    }

    fn bind_cell(&mut self, table: &RuleTable, cell: usize) {
        self.bind(table.cell, Value::Int(table.cells.lo + cell as i64).into());
    }

    fn cell_value(&self, table: &RuleTable, cell: usize) -> Number {
        self.state[self.model[table.over.field].first_slot + cell].number().clone()
    }

    /// For each rule, whether it is enabled on the cell.
    fn enabled(&mut self, table: &RuleTable, cell: usize, faults: &mut Vec<Lit>) -> Encoded<Vec<Lit>> {
        let (value, mut enabled) = (self.cell_value(table, cell), Vec::new());
        self.bind_cell(table, cell);
        for rule in &table.rules {
            let applies = self.circuit.within(&value, rule.from, rule.from);
            let (holds, fault) = if applies == Lit::FALSE { (applies, applies) } else { self.truth(&rule.guard)? };
            faults.push(self.circuit.and(applies, fault));
            enabled.push(self.circuit.and(applies, holds));
        }
        Ok(enabled)
    }

    /// For each rule, whether it is the first enabled one that no enabled rule has priority over.
    fn winners(&mut self, table: &RuleTable, enabled: &[Lit]) -> Vec<Lit> {
        let rules = || table.rules.iter().enumerate();
        let unbeaten: Vec<Lit> = rules()
            .map(|(index, rule)| {
                self.circuit.all(rule.beaten_by.iter().map(|by| !enabled[*by]).chain([enabled[index]]))
            })
            .collect();
        let wins = |(index, rule): (usize, &Rule)| {
            let rivals = rules().take(index).filter(|(_, rival)| rival.from == rule.from);
            self.circuit.all(rivals.map(|(rival, _)| !unbeaten[rival]).chain([unbeaten[index]]))
        };
        rules().map(wins).collect()
    }

    fn change(&mut self, table: &RuleTable, cell: usize, enabled: &[Lit], fires: &[Lit]) {
        let old = self.cell_value(table, cell);
        let possible = || table.rules.iter().zip(fires).filter(|(_, fires)| **fires != Lit::FALSE);
        let (lo, hi) = possible().fold((old.lo(), old.hi()), |(lo, hi), (rule, _)| (lo.min(rule.to), hi.max(rule.to)));
        let circuit = &mut self.circuit;
        let new = if hi.abs_diff(lo) < 64 {
            // The cell ends in a range if it lay there and no rule took it away, or if a rule took it there.
            let ends_within = |circuit: &mut Circuit, from: i64, to: i64| {
                let leaves = table.rules.iter().zip(enabled).filter(|(rule, _)| (from..=to).contains(&rule.from));
                let was_within = circuit.within(&old, from, to);
                let stays = circuit.all(leaves.map(|(_, enabled)| !*enabled).chain([was_within]));
                let arrives = possible().filter(|(rule, _)| (from..=to).contains(&rule.to));
                circuit.any(arrives.map(|(_, fires)| *fires).chain([stays]))
            };
            let new = circuit.unary(lo, hi, |circuit, k| ends_within(circuit, k, hi));
            circuit.with_one_hot(new, |circuit, k| ends_within(circuit, k, k))
        } else {
            possible().fold(old, |value, (rule, fires)| circuit.mux_number(*fires, &Number::Constant(rule.to), &value))
        };
        self.store(self.model[table.over.field].first_slot + cell, Symbolic::Number(new));
    }
}

/// How many statements every rule's effect starts with. They are the table's `on_change`, and need one copy only.
pub(super) fn shared_effect(table: &RuleTable) -> usize {
    let spelt = |rule: &Rule, position: usize| rule.effect.get(position).map(|statement| format!("{statement:?}"));
    let is_shared = |position: &usize| {
        let first = table.rules.first().and_then(|rule| spelt(rule, *position));
        first.is_some() && table.rules.iter().all(|rule| spelt(rule, *position) == first)
    };
    (0..).take_while(is_shared).count()
}
