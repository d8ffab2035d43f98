//! Locals that can change.
//!
//! Among statements, such a local is a transient that is cleared at the end of its block. So it never tells two states
//! apart, not even two that a `settle` passes through.
//!
//! An expression may write nothing. There the block is first checked in the same way, and then run symbolically: each
//! assignment becomes a new `let`, which takes the new value if the conditions around the assignment hold and the old
//! one if not, and loops are unrolled. This is static single assignment form with predication.

use std::collections::HashMap;

use super::access::{Access, Location};
use super::convert::{number, truth};
use super::shape::{Term, Type};
use super::{Checker, limits};
use crate::input::{Error, Result, Span};
use crate::model::ir::{Binary, Expr, ExprKind, FieldId, LocalId, Place, Stmt};
use crate::model::{FieldKind, Leaf, Scalar, Storage, Value};
use crate::syntax::ast::{self, Parameter};

/// The symbolic run of a block that gives a value.
struct Run {
    /// The present value of each element of the block's own fields.
    elements: HashMap<FieldId, Vec<Expr>>,
    /// The present value of each `let` and loop counter.
    locals: HashMap<LocalId, Expr>,
    bindings: Vec<(LocalId, Expr)>,
}

fn is_false(condition: &Expr) -> bool {
    condition.constant() == Some(Value::Int(0))
}

impl Checker<'_> {
    /// `var name: T = value`
    pub(super) fn changing_local(&mut self, declared: &Parameter, value: Option<&ast::Expr>) -> Result<Stmt> {
        let (name, span) = (&declared.name, &declared.name.span);
        let ty = self.variable_type(name, &declared.ty)?;
        let value = match value {
            Some(value) => self.expect(value, &ty)?,
            None => ty.constant(&ty.defaults(), span),
        };
        let location = Location { first_field: self.fields_of_local(name, &ty)?, ty, indices: Vec::new() };
        let places = self.places(&location, span)?;
        limits::LOCALS.admit(self.scope.len() as u64, span)?;
        self.bind(name, Access::Location(location));
        Ok(Stmt::Assign(places.into_iter().zip(value.parts).collect()))
    }

    fn fields_of_local(&mut self, name: &ast::Name, ty: &Type) -> Result<usize> {
        let is_same = |(span, known, _): &&(Span, Type, usize)| {
            span.range() == name.span.range() && span.source.origin == name.span.source.origin && known == ty
        };
        if let Some((.., first_field)) = self.scratch.iter().find(is_same) {
            return Ok(*first_field);
        }
        let storage = if self.own_fields.is_some() { Storage::Constant } else { Storage::Transient };
        let first_field = self.add_fields(name, ty, &ty.defaults(), storage, false)?;
        self.model.fields[first_field..].iter_mut().for_each(|field| field.kind = FieldKind::Local);
        match &mut self.own_fields {
            Some(own) => own.extend(first_field..self.model.fields.len()),
            None => self.scratch.push((name.span.clone(), ty.clone(), first_field)),
        }
        Ok(first_field)
    }

    /// The statement that clears the changing locals from this place in the scope on, if there are any.
    pub(super) fn cleared_locals(&mut self, first: usize) -> Result<Option<Stmt>> {
        let mut pairs = Vec::new();
        for (_, access) in self.scope.split_off(first) {
            let Access::Location(location) = access else { continue };
            if let Some((span, ..)) = self.scratch.iter().find(|(.., field)| *field == location.first_field).cloned() {
                let defaults = location.ty.constant(&location.ty.defaults(), &span);
                pairs.extend(self.places(&location, &span)?.into_iter().zip(defaults.parts));
            }
        }
        Ok((!pairs.is_empty()).then_some(Stmt::Assign(pairs)))
    }

    pub(super) fn outside_value_block(&self, span: &Span) -> Error {
        Error::at(span, "a block that gives a value can change only its own `var`s")
            .hint("a `proc` can change the state".to_owned())
    }

    /// `{ var ...; statements; value }`
    pub(super) fn value_block(
        &mut self,
        statements: &[ast::Stmt],
        value: &ast::Expr,
        span: &Span,
        hint: Option<&Type>,
    ) -> Result<Term> {
        let outer = self.own_fields.replace(Vec::new());
        let checked = self.scoped(|checker| Ok((checker.statements(statements)?, checker.term(value, hint)?)));
        let own = std::mem::replace(&mut self.own_fields, outer).unwrap_or_default();
        let (statements, mut term) = checked?;

        let mut run = Run { elements: HashMap::new(), locals: HashMap::new(), bindings: Vec::new() };
        for id in own.iter().copied().map(FieldId) {
            let field = &self.model[id];
            let constant =
                |value: &Value| Expr { kind: ExprKind::Const(*value), ty: field.leaf.clone(), span: span.clone() };
            run.elements.insert(id, field.initial.iter().map(constant).collect());
        }
        self.run_block(&mut run, &statements, &truth(true, span))?;
        for part in &mut term.parts {
            let mut whole = self.substituted(&run, part)?;
            for (local, value) in run.bindings.iter().rev() {
                let (ty, value) = (whole.ty.clone(), self.copy(value)?);
                whole = self.node(ExprKind::Let(*local, value.into(), whole.into()), ty, span);
            }
            *part = self.within_limits(whole)?;
        }
        // Nothing reads these fields any more. One that lies before another declaration's must keep its place.
        while own.contains(&self.model.fields.len().wrapping_sub(1)) {
            self.model.fields.pop();
        }
        Ok(term)
    }

    /// Runs statements that take effect only where `active` is true.
    fn run_block(&mut self, run: &mut Run, block: &[Stmt], active: &Expr) -> Result<()> {
        let span = &active.span;
        if is_false(active) {
            return Ok(());
        }
        for statement in block {
            match statement {
                Stmt::Assign(pairs) => self.run_assignment(run, pairs, active)?,
                Stmt::Let(local, value) => {
                    let value = self.evaluated(run, value, active)?;
                    run.locals.insert(*local, value);
                }
                Stmt::If(condition, then, otherwise) => {
                    let condition = self.substituted(run, condition)?;
                    let taken = self.narrowed(run, active, condition)?;
                    self.run_block(run, then, &taken)?;
                    if !otherwise.is_empty() {
                        let not_taken = self.negation(taken, span);
                        let not_taken = self.narrowed(run, active, not_taken)?;
                        self.run_block(run, otherwise, &not_taken)?;
                    }
                }
                Stmt::For(binder, body) => {
                    let within = binder.within.as_ref().map(|set| self.evaluated(run, set, active)).transpose()?;
                    self.spend(binder.domain.count(), span)?;
                    for value in binder.domain.values().map(|value| number(value, &binder.domain, span)) {
                        let member = |set: &Expr| ExprKind::Member(value.clone().into(), set.clone().into());
                        let round = match within.as_ref().map(member) {
                            Some(member) => {
                                let member = self.node(member, Leaf::BOOL, span);
                                self.narrowed(run, active, member)?
                            }
                            None => active.clone(),
                        };
                        run.locals.insert(binder.local, value);
                        self.run_block(run, body, &round)?;
                    }
                }
                Stmt::Call(..) | Stmt::Settle(..) | Stmt::Assert(..) | Stmt::Message { .. } => {
                    return Err(self.outside_value_block(span));
                }
            }
        }
        Ok(())
    }

    fn run_assignment(&mut self, run: &mut Run, pairs: &[(Place, Expr)], active: &Expr) -> Result<()> {
        let mut writes = Vec::new();
        for (place, value) in pairs {
            let indices = place.indices.iter().map(|index| self.evaluated(run, index, active));
            writes.push((place.field, indices.collect::<Result<Vec<_>>>()?, self.evaluated(run, value, active)?));
        }
        for (id, indices, value) in writes {
            let (field, span) = (self.model[id].clone(), &value.span);
            let known: Option<Vec<i64>> = indices.iter().map(|index| index.constant().map(Value::int)).collect();
            let candidates = match known.map(|indices| field.element(indices)) {
                Some(element) => element..element + 1,
                None => 0..field.initial.len(),
            };
            for element in candidates {
                let mut hit = active.clone();
                for ((index, at), dimension) in indices.iter().zip(field.indices(element)).zip(&field.dimensions) {
                    let is_here = self.test(Binary::Eq, index.clone(), number(at, dimension, span), span);
                    hit = self.test(Binary::And, is_here, hit, span);
                }
                let choice = ExprKind::If(hit.into(), value.clone().into(), run.elements[&id][element].clone().into());
                let new = self.node(choice, field.leaf.clone(), span);
                let new = self.named(run, new)?;
                run.elements.entry(id).and_modify(|elements| elements[element] = new);
            }
        }
        Ok(())
    }

    /// The condition under which a branch or a round of a loop runs.
    fn narrowed(&mut self, run: &mut Run, active: &Expr, condition: Expr) -> Result<Expr> {
        if is_false(&condition) {
            return Ok(condition);
        }
        let both = self.test(Binary::And, active.clone(), condition, &active.span);
        self.named(run, both)
    }

    /// An expression's value at this point of the run. Where the run is not active it is not evaluated, and cannot fault.
    fn evaluated(&mut self, run: &mut Run, expr: &Expr, active: &Expr) -> Result<Expr> {
        let value = self.substituted(run, expr)?;
        if matches!(value.kind, ExprKind::Const(_) | ExprKind::Local(_)) {
            return Ok(value);
        }
        let (ty, span) = (value.ty.clone(), value.span.clone());
        let unused = Expr { kind: ExprKind::Const(ty.default_value()), ty: ty.clone(), span: span.clone() };
        let guarded = self.node(ExprKind::If(active.clone().into(), value.into(), unused.into()), ty, &span);
        self.named(run, guarded)
    }

    /// A constant or a local with this value.
    fn named(&mut self, run: &mut Run, value: Expr) -> Result<Expr> {
        if matches!(value.kind, ExprKind::Const(_) | ExprKind::Local(_)) {
            return Ok(value);
        }
        limits::STEPS_IN_VALUE.admit(run.bindings.len() as u64 + 1, &value.span)?;
        let (local, reference) = self.new_local("step", value.ty.clone(), &value.span);
        run.bindings.push((local, value));
        Ok(reference)
    }

    fn substituted(&mut self, run: &Run, expr: &Expr) -> Result<Expr> {
        let mut copy = self.copy(expr)?;
        self.substitute(run, &mut copy)?;
        Ok(copy)
    }

    fn substitute(&mut self, run: &Run, expr: &mut Expr) -> Result<()> {
        expr.children_mut().into_iter().try_for_each(|child| self.substitute(run, child))?;
        expr.kind = match std::mem::replace(&mut expr.kind, ExprKind::Const(Value::Int(0))) {
            ExprKind::Local(local) if run.locals.contains_key(&local) => run.locals[&local].kind.clone(),
            ExprKind::Read(Place { field, indices }) if run.elements.contains_key(&field) => {
                let dimensions = self.model[field].dimensions.clone();
                self.pick(&run.elements[&field], &indices, &dimensions, expr)?.kind
            }
            kind => {
                let folded = self.node(kind, expr.ty.clone(), &expr.span);
                // Folding may leave an operand in the place of the whole, and a fault must still point at that.
                (expr.span, expr.ty) = (folded.span, folded.ty);
                folded.kind
            }
        };
        Ok(())
    }

    /// The element at some indices, in place of the read `like`.
    fn pick(&mut self, elements: &[Expr], indices: &[Expr], dimensions: &[Scalar], like: &Expr) -> Result<Expr> {
        let Some((index, rest)) = indices.split_first() else { return Ok(elements[0].clone()) };
        let rows: Vec<&[Expr]> = elements.chunks(elements.len() / dimensions[0].count()).collect();
        if let Some(known) = index.constant() {
            return self.pick(rows[(known.int() - dimensions[0].lo) as usize], rest, &dimensions[1..], like);
        }
        let picks = rows.iter().map(|row| self.pick(row, rest, &dimensions[1..], like)).collect::<Result<Vec<_>>>()?;
        let index = self.copy(index)?;
        self.sharing(index, |checker, index| {
            checker.choice(&index, dimensions[0].lo, &picks.iter().collect::<Vec<_>>(), &like.ty, &like.span)
        })
    }
}
