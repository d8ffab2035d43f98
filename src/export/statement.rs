//! Statements as code, and the expressions in them that are too large for one term.

use std::collections::BTreeSet;

use super::code::{Code, VariableId};
use super::expression::Inlined;
use super::lower::Lowering;
use super::sets::{self, Words};
use super::term::{Op, Term};
use crate::input::Result;
use crate::model::Usage;
use crate::model::ir::{Binary, Binder, Expr, ExprKind, LocalId, Place, PropertyId, Quantifier, Stmt};

/// Folding constants often shrinks an expression by this much, so it is worth trying to inline it.
const SHRINKAGE: u64 = 4;

impl Lowering<'_> {
    pub fn statements(&mut self, block: &[Stmt]) -> Result<()> {
        for statement in block {
            self.spend(1)?;
            let written = Usage::of_block(self.model, std::slice::from_ref(statement)).writes;
            if matches!(statement, Stmt::For(..)) {
                self.forget(&written);
            }
            self.statement(statement)?;
            self.forget(&written);
        }
        Ok(())
    }

    fn statement(&mut self, statement: &Stmt) -> Result<()> {
        let model = self.model;
        match statement {
            Stmt::Assign(pairs) => self.assign(pairs)?,
            Stmt::Let(local, value) => self.bind(&[*local], std::slice::from_ref(value))?,
            Stmt::If(condition, then, otherwise) => {
                let condition = self.truth(condition)?;
                let then = self.nested(&condition, |this| this.statements(then))?;
                let otherwise = self.nested(&condition.not(), |this| this.statements(otherwise))?;
                self.branch(condition, then, otherwise);
            }
            Stmt::For(binder, body) => self.each(binder, |this, _| this.statements(body))?,
            Stmt::Call(procedure, arguments) => {
                self.bind(&model[*procedure].parameters, arguments)?;
                self.under_name(&model[*procedure].name, |this| this.statements(&model[*procedure].body))?;
            }
            Stmt::Settle(table, sweep) => self.settle(*table, *sweep)?,
            Stmt::Assert(property, claim) => self.demand(*property, &claim.condition)?,
            Stmt::Message { .. } => {}
        }
        Ok(())
    }

    /// Puts a comment before inlined code that names the procedure or function which it came from.
    fn under_name<T>(&mut self, name: &str, write: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let start = self.block.len();
        let result = write(self)?;
        if self.block.len() > start {
            self.block.insert(start, Code::Comment(name.to_owned()));
        }
        Ok(result)
    }

    /// A fault in the condition is reported, but does not stop the step.
    pub fn demand(&mut self, property: PropertyId, condition: &Expr) -> Result<()> {
        if self.is_watched(property) {
            let inlined = self.inline(condition)?;
            self.spend(inlined.size())?;
            self.branch(inlined.fails(), vec![Code::Violate(property)], Vec::new());
            self.branch(inlined.fault, vec![Code::Violate(self.no_fault())], Vec::new());
        }
        Ok(())
    }

    fn assign(&mut self, pairs: &[(Place, Expr)]) -> Result<()> {
        let (mut stores, mut written) = (Vec::new(), BTreeSet::new());
        for (place, value) in pairs {
            let position = self.locate(place)?;
            let value = self.value(value)?;
            let targets = self.homes[place.field.0].words.clone();
            // The stores are simultaneous, so a value that an earlier one would change is saved first.
            let secured = |this: &mut Self, term: Term, written: &BTreeSet<VariableId>| {
                if term.reads(&|id| written.contains(&id)) { this.kept("value", term) } else { term }
            };
            if targets.len() > 1 {
                written.extend(&targets);
            }
            let position = position.map(|term| secured(self, term, &written));
            let words: Words = value.into_iter().map(|word| secured(self, word, &written)).collect();
            written.extend(targets);
            stores.push((place.field, position, words));
        }
        stores.into_iter().for_each(|(field, position, words)| self.write(field, position, &words));
        Ok(())
    }

    pub fn locate(&mut self, place: &Place) -> Result<Option<Term>> {
        let indices = place.indices.iter().map(|index| self.value(index)).collect::<Result<Vec<_>>>()?;
        Ok(self.position(place.field, &indices.concat()))
    }

    fn bind(&mut self, locals: &[LocalId], values: &[Expr]) -> Result<()> {
        let model = self.model;
        let kept = locals.iter().zip(values).map(|(local, value)| self.kept_value(&model[*local].name, value));
        let values = kept.collect::<Result<Vec<_>>>()?;
        self.locals.extend(locals.iter().copied().zip(values));
        Ok(())
    }

    fn kept_value(&mut self, name: &str, expr: &Expr) -> Result<Words> {
        Ok(self.value(expr)?.into_iter().map(|word| self.kept(name, word)).collect())
    }

    fn each(&mut self, binder: &Binder, body: impl FnOnce(&mut Self, Term) -> Result<()>) -> Result<()> {
        let within = binder.within.as_ref().map(|set| self.kept_value("set", set)).transpose()?;
        self.repeat(&self.model[binder.local].name, (binder.domain.lowest(), binder.domain.hi), |this, value| {
            this.locals.insert(binder.local, vec![value.clone()]);
            this.when(this.takes_part(binder, within.as_ref(), &value), |this| body(this, value))
        })
    }

    pub fn truth(&mut self, expr: &Expr) -> Result<Term> {
        Ok(self.value(expr)?.remove(0))
    }

    /// Writes the code that an expression needs, fault checks included, and gives the terms of its value.
    pub fn value(&mut self, expr: &Expr) -> Result<Words> {
        if Usage::of_expr(self.model, expr).size <= self.largest * SHRINKAGE {
            let inlined = self.inline(expr)?;
            if inlined.size() <= self.largest {
                return Ok(self.unless_faulty(inlined));
            }
        }
        let model = self.model;
        match &expr.kind {
            ExprKind::Binary(operator @ (Binary::And | Binary::Or | Binary::Implies), left, right) => {
                let left = self.truth(left)?;
                let goes_on = if *operator == Binary::Or { left.not() } else { left };
                let decided = Term::from(*operator != Binary::And);
                self.either(expr, goes_on, |this| this.value(right), |_| Ok(vec![decided]))
            }
            ExprKind::If(condition, then, otherwise) => {
                let condition = self.truth(condition)?;
                self.either(expr, condition, |this| this.value(then), |this| this.value(otherwise))
            }
            ExprKind::Let(local, value, body) => {
                self.bind(&[*local], std::slice::from_ref(value))?;
                self.value(body)
            }
            ExprKind::Call(function, arguments) => {
                self.bind(&model[*function].parameters, arguments)?;
                self.under_name(&model[*function].name, |this| this.value(&model[*function].body))
            }
            ExprKind::Quantified(quantifier, binder, body) => self.search(*quantifier, binder, body),
            ExprKind::Comprehension(binder, body) => self.gather(expr, binder, body),
            _ => {
                let operands = expr.children().into_iter().map(|operand| self.kept_value("operand", operand));
                let operands = operands.collect::<Result<Vec<_>>>()?;
                let result = self.operate(expr, &operands);
                Ok(self.unless_faulty(result))
            }
        }
    }

    fn unless_faulty(&mut self, Inlined { words, fault }: Inlined) -> Words {
        self.facts.assume(&fault, false);
        self.branch(fault, vec![Code::Abandon(self.no_fault())], Vec::new());
        words
    }

    fn results(&mut self, name: &str, expr: &Expr) -> (Vec<VariableId>, Words) {
        let variables: Vec<_> = sets::bounds(&expr.ty).into_iter().map(|bounds| self.temporary(name, bounds)).collect();
        let words = variables.iter().map(|variable| self.program.read(*variable, None)).collect();
        (variables, words)
    }

    fn either(
        &mut self,
        whole: &Expr,
        condition: Term,
        then: impl FnOnce(&mut Self) -> Result<Words>,
        otherwise: impl FnOnce(&mut Self) -> Result<Words>,
    ) -> Result<Words> {
        match condition.constant() {
            Some(0) => return otherwise(self),
            Some(_) => return then(self),
            None => {}
        }
        let (mut a, mut b) = (Words::new(), Words::new());
        let mut first = self.nested(&condition, |this| then(this).map(|words| a = words))?;
        let mut second = self.nested(&condition.not(), |this| otherwise(this).map(|words| b = words))?;
        if first.is_empty() && second.is_empty() {
            return Ok(a.iter().zip(&b).map(|(a, b)| condition.choose(a, b)).collect());
        }
        let (variables, words) = self.results("result", whole);
        for (block, value) in [(&mut first, a), (&mut second, b)] {
            block.extend(variables.iter().zip(value).map(|(variable, word)| Code::Assign(*variable, None, word)));
        }
        self.branch(condition, first, second);
        Ok(words)
    }

    fn search(&mut self, quantifier: Quantifier, binder: &Binder, body: &Expr) -> Result<Words> {
        let is_forall = quantifier == Quantifier::Forall;
        let variable = self.temporary(if is_forall { "all" } else { "any" }, (0, 1));
        let so_far = self.program.read(variable, None);
        let start = self.block.len();
        self.set(variable, is_forall.into());
        self.each(binder, |this, _| {
            let holds = this.truth(body)?;
            this.set(variable, if is_forall { so_far.and(&holds) } else { so_far.or(&holds) });
            Ok(())
        })?;
        // The remaining values matter only if one of them could fault.
        if !self.program.can_abandon(&self.block[start..])
            && binder.domain.count() > 1
            && let Some(Code::While(condition, _)) = self.block[start..].last_mut()
        {
            *condition = condition.and(&if is_forall { so_far.clone() } else { so_far.not() });
        }
        Ok(vec![so_far])
    }

    fn gather(&mut self, whole: &Expr, binder: &Binder, body: &Expr) -> Result<Words> {
        let members = whole.ty.domain();
        let (variables, result) = self.results("set", whole);
        variables.iter().for_each(|variable| self.set(*variable, 0.into()));
        self.each(binder, |this, value| {
            let holds = this.truth(body)?;
            let added = sets::singleton(members.count(), &value.plus(-members.lo));
            let grown = result.iter().zip(&added).map(|(so_far, added)| so_far.apply(Op::BitOr, added));
            let stores = variables.iter().zip(grown).map(|(variable, word)| Code::Assign(*variable, None, word));
            this.branch(holds, stores.collect(), Vec::new());
            Ok(())
        })?;
        Ok(result)
    }
}
