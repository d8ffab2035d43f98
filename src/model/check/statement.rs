//! Statements.

use super::convert::number;
use super::expression::single;
use super::properties::claim;
use super::shape::Type;
use super::{Checker, Global, Wanted};
use crate::input::{Error, Result};
use crate::model::ir::{ExprKind, FieldId, Place, PropertyId, Stmt, TableId};
use crate::model::{Field, FieldKind, PropertyKind, Scalar, Storage, Value};
use crate::syntax::ast::{self, Name};

impl Checker<'_> {
    pub(super) fn block(&mut self, block: &[ast::Stmt]) -> Result<Vec<Stmt>> {
        self.scoped(|checker| {
            let first_local = checker.scope.len();
            let mut statements = checker.statements(block)?;
            statements.extend(checker.cleared_locals(first_local)?);
            Ok(statements)
        })
    }

    /// Leaves their locals in scope.
    pub(super) fn statements(&mut self, block: &[ast::Stmt]) -> Result<Vec<Stmt>> {
        let mut statements = Vec::new();
        for statement in block {
            for checked in self.statement(statement)? {
                statements.push(self.unless_left_out(checked));
            }
        }
        Ok(statements)
    }

    /// The statement itself, or a fault in place of an assignment to a variable that its `when` leaves out.
    fn unless_left_out(&mut self, statement: Stmt) -> Stmt {
        let Stmt::Assign(pairs) = &statement else { return statement };
        let Some((place, value)) = pairs.first().filter(|(place, _)| self.left_out.contains(&place.field.0)) else {
            return statement;
        };
        let cause = format!("`{}` is left out by its `when`, and cannot change", self.model[place.field].variable);
        let start = value.span.range().start;
        let (span, zero) = (value.span.source.span(start, start), Scalar::int(0, 0));
        let fault = self.demand(number(1, &zero, &span), &zero, &span, cause);
        Stmt::Let(self.new_local("fault", fault.ty.clone(), &span).0, fault)
    }

    fn statement(&mut self, statement: &ast::Stmt) -> Result<Vec<Stmt>> {
        if let ast::Stmt::Settle(Name { span, .. }, _)
        | ast::Stmt::Assert { name: Name { span, .. }, .. }
        | ast::Stmt::Message { from: ast::Expr { span, .. }, .. } = statement
            && self.own_fields.is_some()
        {
            return Err(self.outside_value_block(span));
        }
        Ok(vec![match statement {
            ast::Stmt::Assign { target, operator, value } => self.assignment(target, *operator, value)?,
            ast::Stmt::Reset(target) => self.reset(target)?,
            ast::Stmt::Let(binding) => {
                return Ok(self.binding(binding)?.into_iter().map(|(local, value)| Stmt::Let(local, value)).collect());
            }
            ast::Stmt::Var(declared, value) => self.changing_local(declared, value.as_ref())?,
            ast::Stmt::If(condition, then, otherwise) => {
                let (condition, then, otherwise) =
                    (self.condition(condition)?, self.block(then)?, self.block(otherwise)?);
                match condition.constant() {
                    Some(known) => return Ok(if known == Value::Int(1) { then } else { otherwise }),
                    None => Stmt::If(condition, then, otherwise),
                }
            }
            ast::Stmt::For(binder, body) => {
                return self.scoped(|checker| {
                    let mut statements = Vec::new();
                    let (ast::Binder::Member(name, _) | ast::Binder::Typed(ast::Parameter { name, .. })) = binder;
                    let binder = checker
                        .binder(binder, |checker, queue| checker.snapshot(queue, &mut statements, &name.span))?;
                    statements.push(Stmt::For(binder, checker.block(body)?));
                    Ok(statements)
                });
            }
            ast::Stmt::Call(name, arguments) => return self.procedure_call(name, arguments),
            ast::Stmt::Settle(table, sweep) => Stmt::Settle(self.rule_table_named(table)?, *sweep),
            ast::Stmt::Assert { name, doc, condition } => {
                let condition = self.condition(condition)?;
                Stmt::Assert(self.assertion(name, doc)?, claim(self.model, condition))
            }
            ast::Stmt::Message { lost, from, to, what } => {
                let parts = [self.leaf(from, None)?, self.leaf(to, None)?, self.leaf(what, None)?];
                Stmt::Message { lost: *lost, parts: parts.into() }
            }
        }])
    }

    fn procedure_call(&mut self, name: &Name, arguments: &[ast::Expr]) -> Result<Vec<Stmt>> {
        let global = self.callee(name)?;
        if let Some(Global::Proc { parameters, id }) = global {
            if self.own_fields.is_some() {
                return Err(self.outside_value_block(&name.span));
            }
            return Ok(vec![Stmt::Call(id, self.arguments(name, arguments, &parameters)?)]);
        }
        match self.queue_statement(name, arguments)? {
            Some(statements) => Ok(statements),
            None if global.is_none() => Err(self.unknown_name(name, Wanted::Procedure)),
            None => Err(Error::at(&name.span, format!("`{}` is not a `proc`", name.text))),
        }
    }

    pub(super) fn rule_table_named(&mut self, name: &Name) -> Result<TableId> {
        match self.global(name)? {
            Global::Rules(table) => Ok(table),
            _ => Err(Error::at(&name.span, format!("`{}` is not a rule table", name.text))),
        }
    }

    fn assertion(&mut self, name: &Name, doc: &str) -> Result<PropertyId> {
        match self.model.properties.iter().position(|property| property.name == name.text) {
            Some(shared) if matches!(self.model.properties[shared].kind, PropertyKind::Assertion) => {
                Ok(PropertyId(shared))
            }
            _ => self.add_property(name, doc, PropertyKind::Assertion),
        }
    }

    fn assignment(&mut self, target: &ast::Expr, operator: Option<ast::Operator>, value: &ast::Expr) -> Result<Stmt> {
        let location = self.target(target)?;
        let span = target.span.to(&value.span);
        let value = match operator {
            None => self.expect(value, &location.ty)?,
            Some(_) if matches!(location.ty, Type::Queue(..)) => {
                return Err(Error::at(&span, "a queue changes by `push(q, item)`, `pop(q)` and `remove(q, position)`"));
            }
            Some(operator) => {
                let old = self.leaf(target, None)?;
                let change = single(self.term(value, old.ty.is_set().then_some(&location.ty))?, &value.span)?;
                let new = self.arithmetic(operator, old, change, &span)?;
                self.convert(new.into(), &location.ty, &span)?
            }
        };
        Ok(Stmt::Assign(self.places(&location, &target.span)?.into_iter().zip(value.parts).collect()))
    }

    fn reset(&mut self, target: &ast::Expr) -> Result<Stmt> {
        let location = self.target(target)?;
        let mut pairs = Vec::new();
        for place in self.places(&location, &target.span)? {
            let field = &self.model[place.field];
            if field.kind == FieldKind::Local {
                return Err(Error::at(&target.span, "a local cannot be reset").hint("assign to it".to_owned()));
            }
            if field.any {
                return Err(Error::at(&target.span, "a variable that starts as `any` has no one value to go back to"));
            }
            let (ty, first) = (field.leaf.clone(), field.initial[0]);
            let kind = if field.initial.iter().all(|value| *value == first) {
                ExprKind::Const(first)
            } else {
                let indices = place.indices.iter().map(|index| self.copy(index)).collect::<Result<_>>()?;
                ExprKind::Read(Place { field: self.initial_values_of(place.field), indices })
            };
            pairs.push((place, self.node(kind, ty, &target.span)));
        }
        Ok(Stmt::Assign(pairs))
    }

    /// A constant field that holds a variable field's initial values.
    fn initial_values_of(&mut self, id: FieldId) -> FieldId {
        let field = &self.model[id];
        let copy =
            Field { variable: format!("initial {}", field.variable), storage: Storage::Constant, ..field.clone() };
        let fields = &mut self.model.fields;
        FieldId(fields.iter().position(|known| *known == copy).unwrap_or_else(|| {
            fields.push(copy);
            fields.len() - 1
        }))
    }
}
