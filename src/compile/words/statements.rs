//! Statements to instructions, with procedures inlined and short loops unrolled.

use super::builder::Builder;
use super::fields::chunks;
use super::graph::{Binary, Node, ONE, ZERO};
use super::quantifiers::FEW;
use super::routine::{Instruction, Memory};
use super::value::Val;
use crate::interpret::Finding;
use crate::model::Usage;
use crate::model::ir::{Binder, Claim, Expr, PropertyId, Stmt, Sweep, TableId};

/// A loop of more than a few rounds is unrolled only if it stays within this many operations.
const MAX_UNROLLED: u64 = 400;

impl Builder<'_> {
    pub fn run(&mut self, block: &[Stmt]) {
        for statement in block {
            if self.exhausted() {
                return;
            }
            self.statement(statement);
        }
    }

    /// Evaluates expressions, and breaks the step off if one faults.
    fn values<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Vec<Val> {
        let (values, fault) = self.evaluate_all(exprs);
        self.break_off(Finding::StepFault, fault.node());
        values
    }

    fn statement(&mut self, statement: &Stmt) {
        let model = self.model;
        match statement {
            Stmt::Assign(pairs) => {
                let mut values = self.values(statement.expressions()).into_iter();
                for (place, _) in pairs {
                    let operands: Vec<Val> = values.by_ref().take(place.indices.len() + 1).collect();
                    self.write(place.field, &operands[..place.indices.len()], &operands[place.indices.len()]);
                }
            }
            Stmt::Let(local, value) => {
                let value = self.values([value]).remove(0);
                self.locals.insert(*local, value);
            }
            Stmt::If(condition, then, otherwise) => {
                let condition = self.values([condition])[0].node();
                self.branch(condition, |builder| builder.run(then), |builder| builder.run(otherwise));
            }
            Stmt::For(binder, body) => self.for_loop(binder, body),
            Stmt::Call(procedure, arguments) => {
                let values = self.values(arguments);
                self.locals.extend(model[*procedure].parameters.iter().copied().zip(values));
                self.run(&model[*procedure].body);
            }
            Stmt::Settle(table, sweep) => {
                let running = self.live(ONE);
                self.branch(running, |builder| builder.call_settler(*table, *sweep), |_| {});
            }
            Stmt::Assert(id, claim) => self.assert(*id, claim),
            Stmt::Message { .. } => {}
        }
    }

    pub fn assert(&mut self, id: PropertyId, claim: &Claim) {
        for (finding, condition, wanted) in Finding::step_tests(id, claim) {
            self.test(finding, condition, wanted);
        }
    }

    /// Raises a watched finding if the condition has the wanted value.
    pub fn test(&mut self, finding: Finding, condition: &Expr, wanted: bool) {
        if !self.plan.watch.has(finding) {
            return;
        }
        let outcome = self.evaluate(condition);
        let found = if wanted { outcome.value } else { self.negated(&outcome.value) };
        let sound = self.negated(&outcome.fault);
        let found = self.graph.and(found.node(), sound.node());
        self.raise(finding, found);
        self.raise(finding.fault(), outcome.fault.node());
    }

    fn for_loop(&mut self, binder: &Binder, body: &[Stmt]) {
        let within = self.values(&binder.within).pop();
        let (usage, count) = (Usage::of_block(self.model, body), binder.domain.count());
        let round = |builder: &mut Self, position: Node, first: usize| {
            let value = builder.graph.with(Binary::Add, position, binder.domain.lo + first as i64);
            builder.locals.insert(binder.local, Val::Int(value));
            builder.run(body);
        };
        if count <= FEW || (!usage.settles && (self.is_sliced || usage.size * count as u64 <= MAX_UNROLLED)) {
            for position in 0..count {
                let is_member = within.as_ref().map_or(ONE, |set| self.window(set.words(), position as i64, 1));
                self.branch(is_member, |builder| round(builder, ZERO, position), |_| {});
            }
            return;
        }
        let written = self.model.mask_of(usage.writes);
        let Some(set) = within else {
            return self.count_up(count, Some(&written), |builder, position| round(builder, position, 0));
        };
        for ((first, _), word) in chunks(count).zip(set.words()) {
            self.for_each_bit(*word, Some(&written), |builder, position| round(builder, position, first));
        }
    }

    fn call_settler(&mut self, table: TableId, sweep: Sweep) {
        if self.is_sliced {
            return super::settling::settle_in_place(self, table, sweep);
        }
        let settler = self.settler_for(table, sweep);
        let usage = &self.model[table].usage;
        self.store_working(&self.model.mask_of(usage.reads.union(&usage.writes).copied()));
        self.push(Instruction::Call(self.memory.settlers + settler));
        for (index, changed) in
            self.model.mask_of(self.model[table].usage.writes.iter().copied()).into_iter().enumerate()
        {
            if changed != 0 {
                let word = self.load(self.memory.working + index);
                self.replace_word(index, word, changed);
            }
        }
        let broken = self.load(Memory::BROKEN);
        self.frame.broken = self.graph.within(broken, 0, 1);
    }
}
