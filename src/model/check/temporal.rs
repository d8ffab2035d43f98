//! `ltl` formulas, and fairness.

use super::Checker;
use super::access::Access;
use super::shape::Type;
use crate::input::{Error, Result};
use crate::model::ir::{Expr, Quantifier};
use crate::model::temporal::{ConditionUse, Fair, Formula, Strength};
use crate::model::{PropertyKind, Value};
use crate::syntax::ast::{self, Operator};
use crate::syntax::temporal as syntax;

/// Each condition is evaluated in every state.
const MOST_CONDITIONS: usize = 1_000;

impl Checker<'_> {
    pub(super) fn ltl(
        &mut self,
        written: &syntax::Formula,
        fair: &[syntax::Fair],
        is_leads_to: bool,
    ) -> Result<PropertyKind> {
        let mut found = Vec::new();
        let formula = self.formula(written, &mut found)?;
        if let syntax::Formula::Condition(condition) = written {
            let remark = "this formula judges only the first state; put `always` before it, or declare an `invariant`";
            self.warn(&condition.span, remark);
        }
        let (conditions, mut uses): (Vec<Expr>, Vec<ConditionUse>) = found.into_iter().unzip();
        formula.note_uses(true, false, &mut uses);
        for (condition, used) in conditions.iter().zip(&mut uses).filter(|(_, used)| used.is_claim) {
            used.premise = super::properties::premise(self.model, condition);
        }
        Ok(PropertyKind::Ltl { formula, conditions, uses, fair: self.fairness(fair)?, is_leads_to })
    }

    pub(super) fn fairness(&mut self, entries: &[syntax::Fair]) -> Result<Vec<Fair>> {
        let mut fair: Vec<Fair> = Vec::new();
        for entry in entries {
            let new = self.fair(entry)?;
            let shares_an_event = |old: &Fair| {
                let mut pairs = old.arguments.iter().zip(&new.arguments);
                old.action == new.action && pairs.all(|(a, b)| a.is_none() || b.is_none() || a == b)
            };
            if fair.iter().any(|old| (old.as_one || new.as_one) && shares_an_event(old)) {
                return Err(Error::at(&entry.action.span, "an event after `any` cannot be fair in a second way too"));
            }
            fair.push(new);
        }
        Ok(fair)
    }

    fn fair(&mut self, entry: &syntax::Fair) -> Result<Fair> {
        let action = self.action_named(&entry.action)?;
        let parameters = self.model[action].parameters.clone();
        let mut arguments = vec![None; parameters.len()];
        if let Some(given) = &entry.arguments {
            if given.len() != parameters.len() {
                let name = &entry.action;
                let message = format!("`{}` takes {} argument(s), not {}", name.text, parameters.len(), given.len());
                return Err(Error::at(&name.span, message).hint("`_` stands for every value".to_owned()));
            }
            for ((argument, given), parameter) in arguments.iter_mut().zip(given).zip(parameters) {
                let domain = self.model[parameter].ty.domain().clone();
                *argument = given.as_ref().map(|value| self.constant_scalar(value, &domain)).transpose()?;
            }
        }
        Ok(Fair {
            strength: if entry.strong { Strength::Strong } else { Strength::Weak },
            as_one: entry.as_one,
            action,
            arguments,
        })
    }

    /// Adds the formula's conditions to `conditions`, and refers to them by number.
    fn formula(&mut self, formula: &syntax::Formula, conditions: &mut Vec<(Expr, ConditionUse)>) -> Result<Formula> {
        let mut part = |part: &syntax::Formula| self.formula(part, conditions);
        Ok(match formula {
            syntax::Formula::Condition(condition) => self.numbered_condition(condition, conditions)?,
            syntax::Formula::Not(operand) => Formula::Not(part(operand)?.into()),
            syntax::Formula::Connected(Operator::And, a, b) => Formula::And(vec![part(a)?, part(b)?]),
            syntax::Formula::Connected(Operator::Or, a, b) => Formula::Or(vec![part(a)?, part(b)?]),
            syntax::Formula::Connected(_, a, b) => Formula::Implies(part(a)?.into(), part(b)?.into()),
            syntax::Formula::Always(body) => Formula::Always(part(body)?.into()),
            syntax::Formula::Eventually(body) => Formula::Eventually(part(body)?.into()),
            syntax::Formula::Until(a, b) => Formula::Until(part(a)?.into(), part(b)?.into()),
            syntax::Formula::Doubtful(span, remark, formula) => {
                self.warn(span, remark);
                self.formula(formula, conditions)?
            }
            syntax::Formula::Quantified(quantifier, binder, body) => {
                self.unrolled_formula(*quantifier, binder, body, conditions)?
            }
        })
    }

    fn numbered_condition(
        &mut self,
        condition: &ast::Expr,
        conditions: &mut Vec<(Expr, ConditionUse)>,
    ) -> Result<Formula> {
        if conditions.len() == MOST_CONDITIONS {
            let message = format!("the number of conditions in a formula goes past the limit of {MOST_CONDITIONS}");
            return Err(Error::at(&condition.span, message));
        }
        let bound = self.scope.iter().filter_map(|(name, access)| match access {
            Access::Value(term) => Some(format!("{name} = {}", term.parts[0].ty.show(term.parts[0].constant()?))),
            Access::Location(_) => None,
        });
        let used = ConditionUse::of(&condition.span, Vec::from_iter(bound).join(", "));
        conditions.push((self.on_states(condition)?, used));
        Ok(Formula::Condition(conditions.len() - 1))
    }

    /// One copy of the body for each value. In `x in S`, the set is read in the state where the quantifier is judged.
    fn unrolled_formula(
        &mut self,
        quantifier: Quantifier,
        binder: &ast::Binder,
        body: &syntax::Formula,
        conditions: &mut Vec<(Expr, ConditionUse)>,
    ) -> Result<Formula> {
        let bound = binder.name();
        let refuse = |_: &mut Self, _| {
            Err(Error::at(&bound.span, "a temporal formula cannot run through a queue")
                .hint("write `forall x: T | x in q implies ...`".to_owned()))
        };
        let domain = self.scoped(|checker| checker.binder(binder, refuse))?.domain;
        let (name, membership) = match binder {
            ast::Binder::Typed(parameter) => (&parameter.name, None),
            ast::Binder::Member(name, set) => {
                let member = ast::Expr { kind: ast::ExprKind::Name(name.clone()), span: name.span.clone() };
                let kind = ast::ExprKind::Binary(Operator::In, member.into(), set.clone().into());
                (name, Some(ast::Expr { kind, span: name.span.to(&set.span) }))
            }
        };
        let mut copies = Vec::new();
        for value in domain.values() {
            copies.push(self.scoped(|checker| {
                let term = Type::scalar(domain.clone()).constant(&[Value::Int(value)], &name.span);
                checker.bind(name, Access::Value(term));
                let body = checker.formula(body, conditions)?;
                let Some(membership) = &membership else { return Ok(body) };
                let is_member = checker.numbered_condition(membership, conditions)?;
                Ok(match quantifier {
                    Quantifier::Forall => Formula::Implies(is_member.into(), body.into()),
                    Quantifier::Exists => Formula::And(vec![is_member, body]),
                })
            })?);
        }
        Ok(if quantifier == Quantifier::Forall { Formula::And(copies) } else { Formula::Or(copies) })
    }
}
