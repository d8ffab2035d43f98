//! `settle` as a routine: sweeps until no rule fires, and reports it if the sweeps repeat for ever.

use std::collections::BTreeSet;

use super::code::{Class, Code, Routine, RoutineId, VariableId};
use super::lower::Lowering;
use super::term::{Op, Term};
use crate::input::Result;
use crate::model::ir::{PropertyId, Sweep, TableId};
use crate::model::{PropertyKind, RuleTable, Value};

const MOST_SWEEPS: i64 = 65_536;

/// Nearly every `settle` ends before this sweep, so the search for a cycle starts only here.
const FIRST_WATCHED_SWEEP: i64 = 8;

impl Lowering<'_> {
    pub fn routine(&mut self, name: &str, write: impl FnOnce(&mut Self) -> Result<()>) -> Result<RoutineId> {
        let id = RoutineId(self.program.routines.len());
        let (scope, facts) = (std::mem::replace(&mut self.scope, (Some(id), 0)), std::mem::take(&mut self.facts));
        // A routine may call a function or procedure that its caller is in the middle of.
        let locals = std::mem::take(&mut self.locals);
        let body = self.nested(&true.into(), write)?;
        (self.scope, self.facts, self.locals) = (scope, facts, locals);
        self.program.routines.push(Routine { name: self.names.fresh("do", name), body });
        Ok(id)
    }

    pub fn settle(&mut self, table: TableId, sweep: Sweep) -> Result<()> {
        let routine = match self.settles.iter().find(|(known, _)| *known == (table, sweep)) {
            Some((_, routine)) => *routine,
            None => {
                let name = format!("settle {}", self.model[table].name);
                let routine = self.routine(&name, |this| this.sweeps(table, sweep))?;
                self.settles.push(((table, sweep), routine));
                routine
            }
        };
        self.block.push(Code::Run(routine));
        Ok(())
    }

    fn table_properties(&self, is_wanted: impl Fn(&PropertyKind) -> bool) -> Vec<PropertyId> {
        self.model.property_ids().filter(|id| is_wanted(&self.model[*id].kind)).collect()
    }

    fn sweeps(&mut self, id: TableId, order: Sweep) -> Result<()> {
        let (fired, sweeps) = (self.temporary("fired", (0, 1)), self.temporary("sweeps", (0, MOST_SWEEPS + 1)));
        let has_fired = self.program.read(fired, None);
        self.set(fired, true.into());
        self.set(sweeps, 0.into());
        let body = self.nested(&true.into(), |this| {
            this.set(fired, false.into());
            this.sweep(id, order, fired)?;
            this.facts.0.clear();
            this.when(has_fired.clone(), |this| this.watch_for_cycle(id, sweeps))
        })?;
        self.block.push(Code::While(has_fired, body));
        Ok(())
    }

    fn sweep(&mut self, id: TableId, order: Sweep, fired: VariableId) -> Result<()> {
        let table = &self.model[id];
        let (lo, hi) = (table.cells.lo, table.cells.hi);
        let choices = self.scratch(Class::Temporary, "rule", Some(table.cells.count()), (0, table.rules.len() as i64));
        let at = |this: &mut Self, cell: Term| {
            this.locals.insert(table.cell, vec![cell.clone()]);
            this.program.read(choices, Some(cell.plus(-lo)))
        };
        let fires = |choice: &Term| choice.equals(&0.into()).not();
        self.repeat("cell", (lo, hi), |this, counter| {
            let cell = if order == Sweep::Descending { Term::from(lo + hi).apply(Op::Sub, &counter) } else { counter };
            let choice = at(this, cell.clone());
            this.select(id, |rule| Code::Assign(choices, Some(cell.plus(-lo)), rule))?;
            this.when(fires(&choice), |this| {
                this.set(fired, true.into());
                if order != Sweep::Simultaneous {
                    this.change(table, &choice)?;
                    this.effects(table, &choice)?;
                }
                Ok(())
            })
        })?;
        if order == Sweep::Simultaneous {
            self.when(self.program.read(fired, None), |this| {
                for phase in [Self::change, Self::effects] {
                    this.facts.0.clear();
                    this.repeat("cell", (lo, hi), |this, cell| {
                        let choice = at(this, cell);
                        this.when(fires(&choice), |this| phase(this, table, &choice))
                    })?;
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Stores the number of the rule that fires on the cell, counted from 1, or 0 for none.
    fn select(&mut self, id: TableId, store: impl Fn(Term) -> Code) -> Result<()> {
        let table = &self.model[id];
        let mut judges = self.table_properties(|kind| matches!(kind, PropertyKind::Deterministic(t) if *t == id));
        judges.retain(|property| self.is_watched(*property));
        let clashes = table.unordered_pairs();
        let position = self.locate(&table.over)?;
        let state = self.read(table.over.field, position).remove(0);
        let mut branches = Vec::new();
        for from in table.rules.iter().map(|rule| rule.from).collect::<BTreeSet<_>>() {
            let applies = state.equals(&self.constant(&self.model[table.over.field].leaf, Value::Int(from))[0]);
            let body = self.nested(&applies, |this| {
                let mut enabled = vec![Term::from(false); table.rules.len()];
                for (index, rule) in table.rules.iter().enumerate().filter(|(_, rule)| rule.from == from) {
                    let (from, to) = (table.states.show(from), table.states.show(rule.to));
                    this.block.push(Code::Comment(format!("rule {}, {}: {from} to {to}", index + 1, rule.label)));
                    let guard = this.truth(&rule.guard)?;
                    enabled[index] = this.kept(&format!("rule {}", rule.label), guard);
                }
                if !judges.is_empty() {
                    let clash = Term::any(clashes.iter().map(|(a, b)| enabled[*a].and(&enabled[*b])));
                    this.branch(clash, judges.iter().copied().map(Code::Violate).collect(), Vec::new());
                }
                let winner = table.rules.iter().enumerate().rev().fold(Term::from(0), |later, (index, rule)| {
                    let unbeaten = Term::all(rule.beaten_by.iter().map(|other| enabled[*other].not()));
                    enabled[index].and(&unbeaten).choose(&(index as i64 + 1).into(), &later)
                });
                this.block.push(store(winner));
                Ok(())
            })?;
            if !applies.is(false) {
                branches.push((applies, body));
            }
        }
        self.block.push(Code::Branch(branches, vec![store(0.into())]));
        Ok(())
    }

    fn change(&mut self, table: &RuleTable, choice: &Term) -> Result<()> {
        let targets: Vec<i64> = table.rules.iter().take(1).chain(&table.rules).map(|rule| rule.to).collect();
        let position = self.locate(&table.over)?;
        self.write(table.over.field, position, &[super::lower::looked_up(&targets, choice, 1, table.rules.len())]);
        self.forget(&BTreeSet::from([table.over.field]));
        Ok(())
    }

    fn effects(&mut self, table: &RuleTable, choice: &Term) -> Result<()> {
        let (start, mut end) = (self.scope.1, self.scope.1);
        let mut effects = Vec::new();
        for rule in &table.rules {
            self.scope.1 = start;
            effects.push(self.nested(&true.into(), |this| this.statements(&rule.effect))?);
            end = end.max(self.scope.1);
        }
        self.scope.1 = end;
        // Every effect starts with the table's `on_change`, which is written once.
        let Some(first) = effects.first() else { return Ok(()) };
        let common = |effect: &Vec<Code>| effect.iter().zip(first).take_while(|(a, b)| a == b).count();
        let shared = effects.iter().map(common).min().unwrap_or(0);
        self.block.extend_from_slice(&first[..shared]);
        let mut branches: Vec<(Term, Vec<Code>)> = Vec::new();
        for (number, effect) in (1i64..).zip(&effects).filter(|(_, effect)| effect.len() > shared) {
            let chosen = choice.equals(&number.into());
            match branches.iter_mut().find(|(_, body)| body[..] == effect[shared..]) {
                Some((condition, _)) => *condition = condition.or(&chosen),
                None => branches.push((chosen, effect[shared..].to_vec())),
            }
        }
        if !branches.is_empty() {
            self.block.push(Code::Branch(branches, Vec::new()));
        }
        Ok(())
    }

    /// Brent's method: compare each sweep's result with a copy taken at the last power of two.
    fn watch_for_cycle(&mut self, id: TableId, sweeps: VariableId) -> Result<()> {
        let table = &self.model[id];
        let written: BTreeSet<_> = table.usage.writes.iter().chain([&table.over.field]).collect();
        let originals: Vec<VariableId> = written.iter().flat_map(|field| self.homes[field.0].words.clone()).collect();
        let mut copies = Vec::new();
        for original in &originals {
            let variable = self.program[*original].clone();
            let name = format!("saved {}", variable.name);
            copies.push(self.scratch(Class::Temporary, &name, variable.length, (variable.lo, variable.hi)));
        }
        let elements = |ids: &[VariableId]| ids.iter().flat_map(|id| self.program.elements(*id)).collect::<Vec<_>>();
        let unchanged = Term::all(elements(&originals).iter().zip(&elements(&copies)).map(|(a, b)| a.equals(b)));
        let mut judges = self.table_properties(|kind| matches!(kind, PropertyKind::LoopFree(t) if *t == id));
        let mut endless = vec![Code::Abandon(judges.remove(0))];
        endless.splice(0..0, judges.into_iter().filter(|property| self.is_watched(*property)).map(Code::Violate));

        let count = self.program.read(sweeps, None);
        self.set(sweeps, count.plus(1));
        let first = Term::from(FIRST_WATCHED_SWEEP);
        self.when(first.le(&count), |this| {
            this.branch(first.lt(&count).and(&unchanged), endless, Vec::new());
            this.branch(Term::from(MOST_SWEEPS).le(&count), vec![Code::Abandon(this.no_fault())], Vec::new());
            let count = count.within(FIRST_WATCHED_SWEEP, MOST_SWEEPS);
            this.when(count.apply(Op::BitAnd, &count.plus(-1)).equals(&0.into()), |this| {
                this.fill(&copies, |program, copy, index| program.read(originals[copy.0 - copies[0].0], index))
            })
        })
    }
}
