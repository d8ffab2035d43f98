//! `enabled(event)`: a call of a function that is made from the action's condition.

use super::convert::truth;
use super::shape::Type;
use super::{Checker, limits};
use crate::input::{Error, Result, Span};
use crate::model::ir::{Binder, Expr, ExprKind, FunctionId, LocalId, Quantifier};
use crate::model::{Function, Leaf, Scalar, Usage, find_named};
use crate::syntax::ast::{self, Name};

impl Checker<'_> {
    pub(super) fn enabled(&mut self, arguments: &[ast::Expr], span: &Span) -> Result<Expr> {
        let (name, given) = match arguments {
            [ast::Expr { kind: ast::ExprKind::Name(name), .. }] => (name, None),
            [ast::Expr { kind: ast::ExprKind::Call(name, given), .. }] => (name, Some(given)),
            _ => {
                return Err(Error::at(span, "`enabled` takes one action or event")
                    .hint("write `enabled(move(1))`, or `enabled(move)` for any of its instances".to_owned()));
            }
        };
        let guard = self.guard_function(name)?;
        let types: Vec<Leaf> = self.model[guard].parameters.iter().map(|local| self.model[*local].ty.clone()).collect();
        if let Some(given) = given {
            let arguments = self.arguments(name, given, &types.into_iter().map(Type::Leaf).collect::<Vec<_>>())?;
            return Ok(self.node(ExprKind::Call(guard, arguments), Leaf::BOOL, span));
        }
        let (mut binders, mut arguments) = (Vec::new(), Vec::new());
        for (parameter, ty) in self.model[guard].parameters.clone().into_iter().zip(&types) {
            // A binder cannot run through an optional type, but it can through the numbers that stand for its values.
            let ty = ty.domain();
            let domain = if ty.optional { Scalar::int(ty.lowest(), ty.hi) } else { ty.clone() };
            let (local, value) =
                self.new_local(&self.model[parameter].name.clone(), Leaf::Scalar(domain.clone()), span);
            arguments.push(if ty.optional { self.checked(value, ty) } else { value });
            binders.push(Binder { local, domain, within: None });
        }
        let call = self.node(ExprKind::Call(guard, arguments), Leaf::BOOL, span);
        Ok(binders.into_iter().rev().fold(call, |body, binder| {
            self.node(ExprKind::Quantified(Quantifier::Exists, binder.into(), body.into()), Leaf::BOOL, span)
        }))
    }

    fn guard_function(&mut self, name: &Name) -> Result<FunctionId> {
        let action = name.text.clone();
        if let Some(known) = self.model.names.guards.get(&action) {
            return Ok(*known);
        }
        let (parameters, body) = self.guard(&action, &name.span)?;
        let usage = Usage::of_expr(self.model, &body);
        limits::admit_usage(&usage, &name.span)?;
        let id = FunctionId(self.model.functions.len());
        self.model.functions.push(Function { name: format!("enabled({action})"), parameters, body, usage });
        self.model.names.guards.insert(action, id);
        Ok(id)
    }

    /// An action's parameters and condition. They are checked anew, so that asking about another instance of an action
    /// within its body leaves that body's parameters alone.
    fn guard(&mut self, action: &str, span: &Span) -> Result<(Vec<LocalId>, Expr)> {
        let Some(&(parameters, guard)) = self.actions.get(action) else {
            // A scenario has no syntax tree of the model, and asks only between steps.
            let mut known: Vec<&str> = self.actions.keys().copied().collect();
            known.extend(self.model.actions.iter().map(|action| action.name.as_str()));
            known.sort_unstable();
            known.dedup();
            find_named("action", action, known.iter()).map_err(|error| error.or_at(span))?;
            let checked = &self.model[self.model.action_named(action)?];
            return Ok((checked.parameters.clone(), checked.guard.clone()));
        };
        if self.guards_being_checked.iter().any(|open| open == action) {
            return Err(Error::at(span, format!("whether `{action}` is enabled depends on itself")));
        }
        self.guards_being_checked.push(action.to_owned());
        let checked = self.apart(span, |checker| {
            let parameters = checker.scalar_parameters(parameters)?;
            Ok((parameters, guard.map_or(Ok(truth(true, span)), |guard| checker.condition(guard))?))
        });
        self.guards_being_checked.pop();
        checked
    }
}
