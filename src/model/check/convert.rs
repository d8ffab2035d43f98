//! Building expression nodes: constant folding, locals, and conversions between types.

use super::Checker;
use super::access::Access;
use super::shape::{Term, Type, whole};
use crate::input::{Error, Result, Span};
use crate::model::eval::Evaluator;
use crate::model::ir::{Binary, Expr, ExprKind, FieldId, LocalId};
use crate::model::{FieldKind, Kind, Leaf, Local, Scalar, Storage, Usage, Value};
use crate::syntax::ast;

pub fn number(value: i64, like: &Scalar, span: &Span) -> Expr {
    Expr {
        kind: ExprKind::Const(Value::Int(value)),
        ty: Leaf::Scalar(like.with_range(value, value)),
        span: span.clone(),
    }
}

pub fn truth(value: bool, span: &Span) -> Expr {
    Expr { kind: ExprKind::Const(Value::Int(value.into())), ty: Leaf::BOOL, span: span.clone() }
}

pub fn none_of(optional: &Scalar, span: &Span) -> Expr {
    Expr {
        kind: ExprKind::Const(Value::Int(optional.lowest())),
        ty: Leaf::Scalar(optional.clone()),
        span: span.clone(),
    }
}

pub fn mismatch(expected: impl std::fmt::Display, found: &Type, span: &Span) -> Error {
    let found = match found {
        Type::Leaf(Leaf::Scalar(Scalar { kind: Kind::Int, optional: false, .. })) => "a number".to_owned(),
        other => other.to_string(),
    };
    Error::at(span, format!("expected {expected}, found {found}"))
}

/// The narrowest type that holds both, if they are scalars of one kind; otherwise the first.
pub fn join(first: &Type, second: &Type) -> Type {
    match (first, second) {
        (Type::Leaf(Leaf::Scalar(a)), Type::Leaf(Leaf::Scalar(b))) if a.kind == b.kind => {
            Type::scalar(Scalar { optional: a.optional || b.optional, ..a.with_range(a.lo.min(b.lo), a.hi.max(b.hi)) })
        }
        (Type::Array(index, a), Type::Array(_, b)) => Type::Array(index.clone(), join(a, b).into()),
        _ => first.clone(),
    }
}

impl Checker<'_> {
    /// Makes a node, or its value if that is already known.
    pub(super) fn node(&mut self, kind: ExprKind, ty: Leaf, span: &Span) -> Expr {
        self.spent += 1;
        let expr = Expr { kind, ty, span: span.clone() };
        let foldable = match &expr.kind {
            ExprKind::Read(place) => self.is_constant(place.field),
            ExprKind::Local(_) | ExprKind::Call(..) | ExprKind::Comprehension(..) | ExprKind::Quantified(..) => false,
            // Kept, so that a premise that is constantly false still gets its warning.
            ExprKind::Binary(Binary::Implies, ..) => false,
            ExprKind::Let(..) | ExprKind::Const(_) => false,
            _ => true,
        };
        if foldable && expr.children().iter().all(|child| child.constant().is_some()) {
            // A fault stays in place: it may lie on a path that is never taken.
            if let Ok(value) = Evaluator::new(self.model).value(&expr, &[]) {
                return Expr { kind: ExprKind::Const(value), ..expr };
            }
        }
        match expr.kind {
            ExprKind::Binary(operator @ (Binary::And | Binary::Or), left, right) if left.constant().is_some() => {
                let decides = left.constant() == Some(Value::Int((operator == Binary::Or).into()));
                if decides { *left } else { *right }
            }
            ExprKind::If(condition, then, otherwise) if condition.constant().is_some() => {
                if condition.constant() == Some(Value::Int(1)) { *then } else { *otherwise }
            }
            kind => Expr { kind, ..expr },
        }
    }

    /// The locals of a block that gives a value count as constant fields, because they take no room in a state.
    fn is_constant(&self, field: FieldId) -> bool {
        self.model[field].storage == Storage::Constant && self.model[field].kind != FieldKind::Local
    }

    pub(super) fn test(&mut self, operator: Binary, left: Expr, right: Expr, span: &Span) -> Expr {
        self.node(ExprKind::Binary(operator, left.into(), right.into()), Leaf::BOOL, span)
    }

    pub(super) fn negation(&mut self, operand: Expr, span: &Span) -> Expr {
        self.node(ExprKind::Not(operand.into()), Leaf::BOOL, span)
    }

    /// Joins a list that is not empty by an associative operator, as a shallow tree.
    pub(super) fn joined(&mut self, operator: Binary, mut operands: Vec<Expr>, span: &Span) -> Expr {
        if operands.len() == 1 {
            return operands.remove(0);
        }
        let right = operands.split_off(operands.len() / 2);
        let (left, right) = (self.joined(operator, operands, span), self.joined(operator, right, span));
        let ty = left.ty.clone();
        self.node(ExprKind::Binary(operator, left.into(), right.into()), ty, span)
    }

    pub(super) fn new_local(&mut self, name: &str, ty: Leaf, span: &Span) -> (LocalId, Expr) {
        let local = LocalId(self.model.locals.len());
        self.model.locals.push(Local { name: name.to_owned(), ty: ty.clone() });
        (local, self.node(ExprKind::Local(local), ty, span))
    }

    /// Brings a name into scope, with a new local for each part of its type.
    pub(super) fn declare(&mut self, name: &ast::Name, ty: &Type) -> Result<Vec<LocalId>> {
        self.spend(ty.part_count(), &name.span)?;
        super::limits::TYPE_NESTING.admit(ty.nesting(), &name.span)?;
        super::limits::LOCALS.admit(self.scope.len() as u64, &name.span)?;
        let (locals, parts) =
            ty.parts().into_iter().map(|part| self.new_local(&name.text, part.leaf, &name.span)).unzip();
        self.bind(name, Access::Value(Term { ty: ty.clone(), parts }));
        Ok(locals)
    }

    /// Builds an expression that uses `value` several times but evaluates it once.
    pub(super) fn sharing(&mut self, value: Expr, build: impl FnOnce(&mut Self, Expr) -> Result<Expr>) -> Result<Expr> {
        if matches!(value.kind, ExprKind::Const(_) | ExprKind::Local(_)) {
            return build(self, value);
        }
        let (local, reference) = self.new_local(&value.span.quoted(), value.ty.clone(), &value.span);
        let body = build(self, reference)?;
        let (ty, span) = (body.ty.clone(), body.span.clone());
        Ok(self.node(ExprKind::Let(local, value.into(), body.into()), ty, &span))
    }

    pub(super) fn convert(&mut self, term: Term, to: &Type, span: &Span) -> Result<Term> {
        if !fits(&term.ty, to) {
            // One value fills a whole array.
            let Type::Array(index, element) = to else { return Err(mismatch(to, &term.ty, span)) };
            let one = self.convert(term, element, span)?;
            let copies = (0..index.count()).flat_map(|_| &one.parts).map(|part| self.copy(part));
            return Ok(Term { ty: to.clone(), parts: copies.collect::<Result<_>>()? });
        }
        let parts = term.parts.into_iter().zip(to.parts()).map(|(part, target)| match &target.leaf {
            Leaf::Scalar(scalar) => self.convert_scalar(part, scalar),
            Leaf::Set(_) => Ok(part),
        });
        Ok(Term { ty: to.clone(), parts: parts.collect::<Result<_>>()? })
    }

    pub(super) fn convert_scalar(&mut self, value: Expr, to: &Scalar) -> Result<Expr> {
        let (from, span) = (value.ty.domain().clone(), value.span.clone());
        let contained = match value.constant() {
            Some(known) => to.values().contains(&known.int()),
            None => to.lo <= from.lo && from.hi <= to.hi,
        };
        Ok(match (from.optional, to.optional) {
            (false, false) if contained => value,
            (true, true) if from.lo == to.lo && contained => value,
            (false, false) => self.checked(value, to),
            (true, true) if from.lo == to.lo => self.checked(value, to),
            (true, false) => {
                let present = self.present(value);
                self.convert_scalar(present, to)?
            }
            (false, true) => {
                let plain = self.convert_scalar(value, &to.with_range(to.lo, to.hi))?;
                self.checked(plain, to)
            }
            (true, true) => self.sharing(value, |checker, value| {
                let is_none = checker.test(Binary::Eq, value.clone(), none_of(&from, &span), &span);
                let present = checker.present(value);
                let converted = checker.convert_scalar(present, to)?;
                let choice = ExprKind::If(is_none.into(), none_of(to, &span).into(), converted.into());
                Ok(checker.node(choice, Leaf::Scalar(to.clone()), &span))
            })?,
        })
    }

    pub(super) fn checked(&mut self, value: Expr, to: &Scalar) -> Expr {
        let span = value.span.clone();
        self.node(ExprKind::Checked(value.into()), Leaf::Scalar(to.clone()), &span)
    }

    /// The scalar itself, or a fault if it is `none`.
    pub(super) fn present(&mut self, value: Expr) -> Expr {
        let from = value.ty.domain().clone();
        if from.optional { self.checked(value, &from.with_range(from.lo, from.hi)) } else { value }
    }

    /// Checks and evaluates an expression that may depend on neither the state nor a local.
    pub(super) fn constant(&mut self, expr: &ast::Expr, ty: Option<&Type>) -> Result<(Type, Vec<Value>)> {
        let first_own_local = self.model.locals.len();
        let term = match ty {
            Some(ty) => self.expect(expr, ty)?,
            None => self.term(expr, None)?,
        };
        let mut usage = Usage::default();
        term.parts.iter().for_each(|part| usage.add(&Usage::of_expr(self.model, part)));
        super::limits::admit_usage(&usage, &expr.span)?;
        let reads_state = usage.reads.iter().any(|field| !self.is_constant(*field));
        if reads_state || term.parts.iter().any(|part| uses_local_before(part, first_own_local)) {
            return Err(Error::at(&expr.span, "this must be a constant, but it depends on a variable"));
        }
        let mut evaluator = Evaluator::new(self.model);
        Ok((term.ty, term.parts.iter().map(|part| evaluator.value(part, &[])).collect::<Result<_>>()?))
    }

    pub(super) fn constant_scalar(&mut self, expr: &ast::Expr, ty: &Scalar) -> Result<i64> {
        Ok(self.constant(expr, Some(&Type::scalar(ty.clone())))?.1[0].int())
    }

    /// Whether the `when` of a declaration lets it apply.
    pub(super) fn applies(&mut self, when: Option<&ast::Expr>) -> Result<bool> {
        when.map_or(Ok(true), |condition| Ok(self.constant_scalar(condition, &Scalar::BOOL)? == 1))
    }
}

/// The optional type that holds a scalar's values, as users would have declared it.
pub fn optional_of(scalar: &Scalar) -> Scalar {
    Scalar { optional: true, ..whole(scalar) }
}

/// Whether a value of one type can stand for the other, range checks aside.
pub fn fits(from: &Type, to: &Type) -> bool {
    match (from, to) {
        (Type::Leaf(Leaf::Scalar(a)), Type::Leaf(Leaf::Scalar(b))) => a.kind == b.kind,
        (Type::Array(i, a), Type::Array(j, b)) => i == j && fits(a, b),
        (Type::Record(a), Type::Record(b)) => a.name == b.name,
        (a, b) => a == b,
    }
}

fn uses_local_before(expr: &Expr, first: usize) -> bool {
    matches!(expr.kind, ExprKind::Local(local) if local.0 < first)
        || expr.children().into_iter().any(|child| uses_local_before(child, first))
}
