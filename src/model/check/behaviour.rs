//! Actions, timers, views and assumptions.

use super::convert::{mismatch, truth};
use super::expression::single;
use super::shape::{Term, Type};
use super::{Checker, all_different, limits};
use crate::input::{Error, Result};
use crate::model::ir::{ActionId, Binary, Expr, ExprKind, LocalId};
use crate::model::{Action, Enum, Leaf, Members, Role, Scalar, Timer, Usage, Value, ViewRow, find_named, set_bits};
use crate::syntax::Program;
use crate::syntax::ast::{self, DeclarationKind, Name, Parameter};

const ROLES: [(&str, Role); 4] =
    [("state", Role::State), ("position", Role::Position), ("belief", Role::Belief), ("authority", Role::Authority)];

impl Checker<'_> {
    pub(super) fn actions(&mut self, program: &Program) {
        for declaration in &program.declarations {
            if let DeclarationKind::Action { name, parameters, guard, body } = &declaration.kind {
                self.apart_from_errors(|checker| {
                    checker.action(name, &declaration.doc, parameters, guard.as_ref(), body)
                });
            }
        }
    }

    pub(super) fn behaviour(&mut self, program: &Program) -> Result<()> {
        for declaration in &program.declarations {
            match &declaration.kind {
                DeclarationKind::Assumption(text, when) if self.applies(when.as_ref())? => {
                    self.model.assumptions.push(text.clone())
                }
                DeclarationKind::View(when, rows) if self.applies(when.as_ref())? => {
                    rows.iter().try_for_each(|row| self.scoped(|checker| checker.row(row)))?
                }
                DeclarationKind::Timer { action, parameters, seconds, restart } => {
                    self.scoped(|checker| checker.timer(action, parameters, seconds, restart.as_ref()))?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn scalar_parameter(&mut self, parameter: &Parameter) -> Result<LocalId> {
        if let Type::Leaf(Leaf::Set(members)) = self.ty(&parameter.ty)? {
            return self.set_parameter(parameter, &members);
        }
        let ty = self.scalar_type(&parameter.ty)?;
        Ok(self.declare(&parameter.name, &Type::scalar(ty))?[0])
    }

    /// An event has scalars only, so the parameter is an enum with a value for each subset, and its name stands for that.
    fn set_parameter(&mut self, parameter: &Parameter, members: &Scalar) -> Result<LocalId> {
        let (span, size) = (&parameter.ty.span, members.count());
        limits::MEMBERS_OF_A_PARAMETER.admit(size as u64, span)?;
        let set_of = |indices: &mut dyn Iterator<Item = usize>| {
            let mut set = Members::EMPTY;
            indices.for_each(|index| set.insert(index));
            Value::Set(set)
        };
        let (ty, subset) = (Leaf::Set(members.clone()), |code: usize| set_of(&mut set_bits(code as u64)));
        let values = (0..1 << size).map(|code| ty.show(subset(code))).collect();
        let codes = Scalar::of_enum(&Enum { name: ty.to_string(), values, rows: Vec::new() }.into());
        let (local, code) = self.new_local(&parameter.name.text, Leaf::Scalar(codes.clone()), span);
        let constant =
            |value: Value, ty: &Leaf| Expr { kind: ExprKind::Const(value), ty: ty.clone(), span: span.clone() };
        let mut set = constant(subset(0), &ty);
        for bit in 0..size {
            let with_bit = set_of(&mut (0..1 << size).filter(|code| code >> bit & 1 == 1));
            let with_bit = constant(with_bit, &Leaf::Set(codes.clone()));
            let has = self.node(ExprKind::Member(code.clone().into(), with_bit.into()), Leaf::BOOL, span);
            let [with, without] = [1 << bit, 0].map(|code| Box::new(constant(subset(code), &ty)));
            let member = self.node(ExprKind::If(has.into(), with, without), ty.clone(), span);
            set = self.node(ExprKind::Binary(Binary::Union, set.into(), member.into()), ty.clone(), span);
        }
        self.bind(&parameter.name, super::Access::Value(set.into()));
        Ok(local)
    }

    pub(super) fn scalar_parameters(&mut self, parameters: &[Parameter]) -> Result<Vec<LocalId>> {
        all_different(parameters.iter().map(|parameter| &parameter.name))?;
        if let Some(last) = parameters.last() {
            limits::PARAMETERS.admit(parameters.len() as u64, &last.name.span)?;
        }
        parameters.iter().map(|parameter| self.scalar_parameter(parameter)).collect()
    }

    fn action(
        &mut self,
        name: &Name,
        doc: &str,
        parameters: &[Parameter],
        guard: Option<&ast::Expr>,
        body: &[ast::Stmt],
    ) -> Result<()> {
        limits::NAMED_THINGS.admit(self.model.actions.len() as u64 + 1, &name.span)?;
        let parameters = self.scalar_parameters(parameters)?;
        let counts = parameters.iter().map(|local| self.model[*local].ty.domain().count() as u64);
        let start = self.model.event_count();
        let end = counts.fold(1, u64::saturating_mul).saturating_add(start.into());
        limits::EVENTS.admit(end, &name.span)?;
        let guard = guard.map_or(Ok(truth(true, &name.span)), |guard| self.condition(guard))?;
        let (guard, body) = (self.within_limits(guard)?, self.block(body)?);
        limits::admit_usage(&Usage::of_block(self.model, &body), &name.span)?;
        let events = start..end as u32;
        let should_fire = guard.constant().is_none() && !self.is_bundled(name);
        self.model.actions.push(Action {
            name: name.text.clone(),
            doc: doc.to_owned(),
            parameters,
            guard,
            body,
            events,
            should_fire,
        });
        Ok(())
    }

    pub(super) fn action_named(&self, name: &Name) -> Result<ActionId> {
        self.model.action_named(&name.text).map_err(|error| error.or_at(&name.span))
    }

    fn timer(
        &mut self,
        name: &Name,
        parameters: &[Parameter],
        seconds: &ast::Expr,
        restart: Option<&ast::Expr>,
    ) -> Result<()> {
        let (action, parameters) = (self.action_named(name)?, self.scalar_parameters(parameters)?);
        let types = |locals: &[LocalId]| locals.iter().map(|local| self.model[*local].ty.clone()).collect::<Vec<_>>();
        if types(&parameters) != types(&self.model[action].parameters) {
            return Err(Error::at(&name.span, "a timer takes the same parameters as its action"));
        }
        let seconds = self.expect_scalar(seconds, &Scalar::int(0, i32::MAX.into()))?;
        let restart = restart.map_or(Ok(truth(false, &name.span)), |restart| self.condition(restart))?;
        let timer =
            Timer { action, parameters, seconds: self.within_limits(seconds)?, restart: self.within_limits(restart)? };
        self.model.timers.push(timer);
        Ok(())
    }

    fn row(&mut self, row: &ast::Row) -> Result<()> {
        let each = row.each.as_ref().map(|each| self.scalar_parameter(each).map(|local| (each, local))).transpose()?;
        let column = row.column.as_ref().map(|column| self.scalar_parameter(column)).transpose()?;
        let count = |local: Option<LocalId>| local.map_or(1, |local| self.model[local].ty.domain().count());
        let (rows, cells) = (count(each.map(|(_, local)| local)), count(column));
        limits::NAMED_THINGS.admit((self.model.view.len() + rows) as u64, &row.name.span)?;
        limits::ELEMENTS.admit((rows * cells) as u64, &row.name.span)?;
        let mut shown = |expr: &ast::Expr| {
            let term = self.term(expr, None)?;
            if !matches!(term.ty, Type::Leaf(_) | Type::Queue(..)) {
                return Err(mismatch("a single value", &term.ty, &expr.span));
            }
            let mut usage = Usage::default();
            term.parts.iter().for_each(|part| usage.add(&Usage::of_expr(self.model, part)));
            usage.repeat(rows * cells);
            limits::admit_usage(&usage, &expr.span).map(|()| term)
        };
        let cell = shown(&row.cell)?;
        let group = row.group.as_ref().map(|group| single(shown(group)?, &group.span)).transpose()?;
        let role = row.role.as_ref().map(|role| {
            find_named("role", &role.text, ROLES.iter().map(|(name, _)| name)).map_err(|error| error.or_at(&role.span))
        });
        let role = role.transpose()?.map(|position| ROLES[position].1);
        let copies: Vec<(String, Option<(LocalId, i64)>)> = match each {
            None => vec![(row.name.text.clone(), None)],
            Some((parameter, local)) => {
                let (domain, hole) = (self.model[local].ty.domain(), format!("{{{}}}", parameter.name.text));
                domain
                    .values()
                    .map(|value| (row.name.text.replace(&hole, &domain.show(value)), Some((local, value))))
                    .collect()
            }
        };
        for (name, each) in copies {
            if self.model.view.iter().any(|known| known.name == name) {
                return Err(Error::at(&row.name.span, format!("two rows are named `{name}`")));
            }
            let parts = cell.parts.iter().map(|part| self.copy(part)).collect::<Result<Vec<_>>>()?;
            let first = parts[0].clone();
            let queue = matches!(cell.ty, Type::Queue(..)).then(|| Term { ty: cell.ty.clone(), parts });
            self.model.view.push(ViewRow {
                name,
                doc: row.doc.clone(),
                role,
                each,
                column,
                group: group.clone(),
                cell: first,
                queue,
            });
        }
        Ok(())
    }
}
